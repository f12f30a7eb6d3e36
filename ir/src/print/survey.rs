//! Decides, before anything is printed, which transitions and annotations the text must show.

use crate::core::{Annotation, Declarations, Expr, ExprKind, Name, Notation, Origin, Pattern, Symbol};
use rustc_hash::FxHashSet;
use segue_stack::deeper;

#[derive(Default)]
pub(super) struct Survey {
    /// Show all that inference added.
    explicit: bool,
    dynamic: Option<Name>,
    /// Some of the code comes from a file in which `{?}` has to be written.
    writes_dynamic: bool,
    /// The transitions that the text names somewhere, and that a quote must therefore name too.
    named: FxHashSet<Name>,
    /// Those that a `fun {'a}` of the text binds.
    written: FxHashSet<Name>,
    /// Those that inference generalises in the text. A name would keep it from doing so again.
    generalised: FxHashSet<Name>,
    /// The variables that stand directly under an escape.
    spliced: FxHashSet<Name>,
}

impl Annotation {
    /// Whether the type has a `forall`, a transition parameter that is not one variable, or a
    /// transition that only braces can give it.
    pub fn defies_inference(&self, is_written: &dyn Fn(Name) -> bool) -> bool {
        let any = |items: &[Annotation]| items.iter().any(|item| item.defies_inference(is_written));
        deeper(|| match self {
            Annotation::Any | Annotation::Printed(_) => false,
            Annotation::Named { types, transitions, .. } => {
                any(types) || transitions.iter().any(|names| names.len() != 1 || is_written(names[0]))
            }
            Annotation::Arrow(parameter, result) => {
                parameter.defies_inference(is_written) || result.defies_inference(is_written)
            }
            Annotation::Tuple(items) => any(items),
            Annotation::Code(name, inner) => is_written(*name) || inner.defies_inference(is_written),
            Annotation::Forall(..) => true,
        })
    }
}

/// Calls `visit` on a pattern and on every pattern inside it.
pub(crate) fn each_subpattern<'p>(pattern: &'p Pattern, visit: &mut impl FnMut(&'p Pattern)) {
    visit(pattern);
    deeper(|| pattern.each_part(|part| each_subpattern(part, visit)));
}

impl Survey {
    /// Also gives the names that the text takes from outside.
    pub fn of(code: &Expr, declarations: &Declarations) -> (Survey, FxHashSet<Symbol>) {
        let survey = Survey { dynamic: declarations.dynamic, ..Survey::default() };
        let mut surveyor =
            Surveyor { survey, declarations, stage: Vec::new(), outside: FxHashSet::default() };
        surveyor.expr(code);
        (surveyor.survey, surveyor.outside)
    }

    pub fn explicit(declarations: &Declarations) -> (Survey, FxHashSet<Symbol>) {
        (Survey { explicit: true, dynamic: declarations.dynamic, ..Survey::default() }, FxHashSet::default())
    }

    pub fn is_explicit(&self) -> bool {
        self.explicit
    }

    pub fn is_dynamic(&self, transition: Name) -> bool {
        self.dynamic == Some(transition)
    }

    /// Whether a quote or a type of this transition has braces.
    pub fn names(&self, transition: Name) -> bool {
        self.explicit
            || if self.is_dynamic(transition) {
                self.writes_dynamic
            } else {
                self.named.contains(&transition)
            }
    }

    pub fn shows(&self, annotation: &Annotation) -> bool {
        let is_written = |name| self.written.contains(&name) || self.is_dynamic(name) && self.writes_dynamic;
        self.explicit || annotation.defies_inference(&is_written)
    }

    /// Splicing a variable says what its outer transition is.
    pub fn shows_on(&self, pattern: &Pattern, annotation: &Annotation) -> bool {
        match (pattern, annotation) {
            (Pattern::Bind(binder), Annotation::Code(_, inner)) if self.spliced.contains(&binder.name) => {
                self.shows(inner)
            }
            _ => self.shows(annotation),
        }
    }
}

struct Surveyor<'a> {
    survey: Survey,
    declarations: &'a Declarations,
    stage: Vec<Name>,
    outside: FxHashSet<Symbol>,
}

impl Surveyor<'_> {
    /// A node comes after its children, which decide what it must show.
    fn expr(&mut self, expr: &Expr) {
        let (survey, mut left) = (&mut self.survey, None);
        let file = self.declarations.files.get(expr.position.file.0 as usize);
        survey.writes_dynamic |=
            expr.position.line > 0 && file.is_some_and(|file| !file.library && !file.dynamic);
        match &expr.kind {
            ExprKind::Quote(name, _) => {
                // Inference gives a quote inside a quote a transition of its own.
                if self.stage.contains(name) {
                    survey.named.insert(*name);
                }
                self.stage.push(*name);
            }
            ExprKind::Escape(..) => left = self.stage.pop(),
            ExprKind::TransitionAbs { name, origin: Origin::Written, .. } => {
                survey.written.insert(*name);
                survey.named.insert(*name);
            }
            ExprKind::TransitionAbs { name, .. } => drop(survey.generalised.insert(*name)),
            ExprKind::Let { generics, .. }
            | ExprKind::LetRec { generics, .. }
            | ExprKind::TypeAbs { generics, .. } => survey.generalised.extend(&generics.transitions),
            _ => {}
        }
        expr.each_child(|child| deeper(|| self.expr(child)));
        match &expr.kind {
            ExprKind::Quote(..) => drop(self.stage.pop()),
            ExprKind::Escape(_, body) => {
                self.stage.extend(left);
                if let ExprKind::Variable { name, .. } = body.kind {
                    self.survey.spliced.insert(name);
                }
            }
            ExprKind::Global(id, _) => drop(self.outside.insert(self.declarations.global(*id).name.clone())),
            ExprKind::Persisted(original) | ExprKind::Rebuild { original, .. } => {
                self.outside.insert(original.hint.clone());
            }
            ExprKind::Construct(constructor, _) => drop(self.outside.insert(constructor.name.clone())),
            ExprKind::Extension { constructor, identity, .. } => self.extension(&constructor.name, identity),
            ExprKind::TransitionApp { transition, origin: Origin::Written, .. } => {
                self.survey.named.extend(transition);
            }
            ExprKind::Fix { annotation: Some(annotation), .. } if self.survey.shows(annotation) => {
                self.annotation(annotation);
            }
            ExprKind::Written(notation, _) => self.notation(notation),
            ExprKind::Let { pattern, .. } => self.pattern(pattern),
            ExprKind::Lambda { cases, .. } | ExprKind::Try { handlers: cases, .. } => {
                cases.iter().for_each(|case| self.pattern(&case.pattern));
            }
            ExprKind::Match { cases, handlers, .. } => {
                cases.iter().chain(handlers).for_each(|case| self.pattern(&case.pattern));
            }
            _ => {}
        }
    }

    fn extension(&mut self, name: &Symbol, identity: &Expr) {
        if !matches!(identity.kind, ExprKind::Variable { .. }) {
            self.outside.insert(name.clone());
        }
    }

    fn pattern(&mut self, pattern: &Pattern) {
        each_subpattern(pattern, &mut |part| match part {
            Pattern::Annotated(inner, annotation) if self.survey.shows_on(inner, annotation) => {
                self.annotation(annotation);
            }
            Pattern::Written(notation, _) => self.notation(notation),
            Pattern::Construct(constructor, _) => drop(self.outside.insert(constructor.name.clone())),
            Pattern::Extension { constructor, identity, .. } => self.extension(&constructor.name, identity),
            _ => {}
        });
    }

    fn notation(&mut self, notation: &Notation) {
        match notation {
            Notation::Annotated(annotation) | Notation::Scheme(_, annotation) => self.annotation(annotation),
            Notation::Coerced(from, to) => from.iter().chain([to]).for_each(|side| self.annotation(side)),
            _ => {}
        }
    }

    fn annotation(&mut self, annotation: &Annotation) {
        deeper(|| match annotation {
            Annotation::Any | Annotation::Printed(_) => {}
            Annotation::Named { types, transitions, .. } => {
                types.iter().for_each(|item| self.annotation(item));
                let is_generalised = |name| self.survey.generalised.contains(name);
                if !transitions.iter().all(|names| matches!(&names[..], [name] if is_generalised(name))) {
                    self.survey.named.extend(transitions.iter().flatten());
                }
            }
            Annotation::Arrow(parameter, result) => {
                self.annotation(parameter);
                self.annotation(result);
            }
            Annotation::Tuple(items) => items.iter().for_each(|item| self.annotation(item)),
            Annotation::Code(name, inner) | Annotation::Forall(name, inner) => {
                if !self.survey.generalised.contains(name) {
                    self.survey.named.insert(*name);
                }
                self.annotation(inner);
            }
        });
    }
}
