//! `let`, and typing rule 2: type variables are generalised for values, transitions always.

use super::pattern::{Pattern, Variable};
use super::recursive_value::Forward;
use super::step::Definition;
use super::*;
use ast::ExprKind as Syntax;

/// Whether a `let` defines globals or local variables.
#[derive(Clone, Copy, PartialEq)]
pub enum Storage {
    Global,
    Local,
}

/// What a `let` adds.
#[derive(Default)]
pub struct Defined {
    pub steps: Vec<Step>,
    pub values: Vec<Rc<Value>>,
}

/// The variables of `'a 'b. t` or `type a b. t`, which the value must leave unknown.
pub type Promised = Vec<(ast::Ident, Type)>;

/// A `let` whose two sides have been checked.
pub struct Sides {
    pub span: Span,
    pub pattern: Pattern,
    pub variables: Vec<Rc<Variable>>,
    pub value: Typed,
    pub ty: Type,
}

impl Checker<'_> {
    #[inline(never)]
    pub(super) fn let_in(
        &mut self,
        span: Span,
        recursive: bool,
        bindings: &[ast::Binding],
        body: &ast::Expr,
        expected: Type,
    ) -> Typed {
        let mark = self.context.scope.mark();
        let Defined { steps, values } = self.bindings(recursive, bindings, Storage::Local);
        values.into_iter().for_each(|value| self.context.scope.bind(value.name.clone(), Entry::Value(value)));
        let body = self.check(body, expected);
        self.context.scope.restore(mark);
        step::wrap(span, steps, body)
    }

    #[inline(never)]
    pub(super) fn bindings(
        &mut self,
        recursive: bool,
        bindings: &[ast::Binding],
        storage: Storage,
    ) -> Defined {
        let mut defined = Defined::default();
        if !recursive {
            bindings.iter().for_each(|binding| self.binding(binding, None, storage, &mut defined));
        } else if bindings.iter().all(|binding| recursion::is_function(&binding.value)) {
            self.recursive_functions(&bindings.iter().collect::<Vec<_>>(), storage, &mut defined);
        } else {
            self.recursive_values(bindings, storage, &mut defined);
        }
        if bindings.len() > 1 {
            let names =
                defined.values.iter().map(|value| ast::Ident { text: value.name.clone(), span: value.span });
            self.require_distinct("variable", names.collect::<Vec<_>>().iter());
        }
        defined
    }

    /// Checks right sides one level deeper. Inside a quote, the type variables that cross between
    /// stages there come back to this level, so that they are not generalised.
    pub(super) fn right_side<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        if self.context.stage.is_empty() {
            return self.deeper(check);
        }
        let outer = self.context.crossing.replace(Vec::new());
        let result = self.deeper(check);
        self.hold_back_crossing(outer);
        result
    }

    #[inline(never)]
    fn hold_back_crossing(&mut self, outer: Option<Vec<Type>>) {
        let crossing = std::mem::replace(&mut self.context.crossing, outer).unwrap_or_default();
        let mut variables: Vec<_> =
            crossing.into_iter().flat_map(|ty| self.types.free(ty).variables).collect();
        let mut seen = FxHashSet::default();
        variables.retain(|&variable| seen.insert(variable));
        for variable in variables {
            self.types.lower_variable(variable, self.context.level);
            self.crosses_stages(variable);
        }
    }

    /// Makes the variables that an annotation promises to be general.
    pub(super) fn promised(&mut self, annotation: Option<&ast::Scheme>) -> Promised {
        let names = annotation.iter().flat_map(|scheme| &scheme.variables);
        names.map(|name| (name.clone(), self.fresh())).collect()
    }

    /// Runs `check` with those variables in scope.
    pub(super) fn with_promised<T>(
        &mut self,
        annotation: Option<&ast::Scheme>,
        promised: &Promised,
        check: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let (mark, mut shadowed) = (self.context.scope.mark(), Vec::new());
        for (name, variable) in promised {
            if annotation.is_some_and(|scheme| scheme.locally_abstract) {
                self.context.scope.bind(name.text.clone(), Entry::Type(TypeName::Variable(*variable)));
            } else {
                shadowed.push((&name.text, self.context.named.types.insert(name.text.clone(), *variable)));
            }
        }
        let result = check(self);
        for (name, earlier) in shadowed.into_iter().rev() {
            match earlier {
                Some(earlier) => self.context.named.types.insert(name.clone(), earlier),
                None => self.context.named.types.remove(name),
            };
        }
        self.context.scope.restore(mark);
        result
    }

    /// The left side of a binding, and its type.
    #[inline(never)]
    pub(super) fn left_side(&mut self, binding: &ast::Binding) -> (Pattern, Vec<Rc<Variable>>, Type) {
        let ty = match &binding.annotation {
            Some(scheme) => self.annotation(&scheme.body),
            None => self.fresh(),
        };
        let (pattern, variables) = self.pattern(&binding.pattern, ty);
        self.refuse_stamps(&pattern, binding.pattern.span);
        self.check_coverage(
            Some(binding.pattern.span),
            [(&pattern, false, binding.pattern.span)].into_iter(),
        );
        (
            if binding.annotation.is_some() { Pattern::Annotated(pattern.into(), ty) } else { pattern },
            variables,
            ty,
        )
    }

    /// `forward` is what a `let rec` has used for the value before it was defined.
    pub(super) fn binding(
        &mut self,
        binding: &ast::Binding,
        forward: Option<&Rc<Forward>>,
        storage: Storage,
        defined: &mut Defined,
    ) {
        let annotation = binding.annotation.as_ref();
        let (promised, sides) = self.right_side(|checker| {
            let promised = checker.promised(annotation);
            let sides = checker.with_promised(annotation, &promised, |checker| {
                let (pattern, variables, ty) = checker.left_side(binding);
                let defining = checker.context.defining.len();
                if let (
                    Some(variable),
                    Syntax::Lambda(..) | Syntax::Function(_) | Syntax::TransitionAbs(..),
                ) = (pattern.as_variable(), &*binding.value.kind)
                {
                    checker.context.defining.push(variable.written.clone());
                }
                let reason = annotation.map(|scheme| Reason::Annotation(scheme.body.span));
                let mut value = checker.check_because(&binding.value, ty, reason);
                if let Some(forward) = forward {
                    value = checker.meet_forward(forward, binding.value.span, value, ty);
                }
                checker.context.defining.truncate(defining);
                Box::new(Sides { span: binding.pattern.span, pattern, variables, value, ty })
            });
            (promised, sides)
        });
        let inherited = self.inherited_sort(binding, storage);
        self.conclude(*sides, inherited, storage, defined);
        self.require_general(&promised, Some(Level::GENERIC));
    }

    /// Another name for a primitive, or for `run`, is as special as the first.
    #[inline(never)]
    fn inherited_sort(&mut self, binding: &ast::Binding, storage: Storage) -> Option<Sort> {
        let (Syntax::Variable(path), ast::PatternKind::Variable(_)) =
            (&*binding.value.kind, &*binding.pattern.kind)
        else {
            return None;
        };
        let original = self.value(path)?;
        match original.sort {
            Sort::Run | Sort::Apply | Sort::Pipe if binding.annotation.is_none() => {
                Some(original.sort.clone())
            }
            Sort::External { .. }
                if storage == Storage::Global && original.scheme.quantified.labels.is_empty() =>
            {
                let takes_a_transition = binding.annotation.is_some()
                    && !original.scheme.quantified.types.is_empty()
                    && !self.context.in_library;
                (!takes_a_transition).then(|| original.sort.clone())
            }
            _ => None,
        }
    }

    pub(super) fn generalise(&mut self, span: Span, ty: Type, is_value: bool) -> Quantified {
        self.types.generalise(ty, self.context.level, is_value).unwrap_or_else(|_| {
            self.too_large(span);
            Quantified::default()
        })
    }

    /// Generalises, and defines the variables.
    #[inline(never)]
    pub(super) fn conclude(
        &mut self,
        sides: Sides,
        sort: Option<Sort>,
        storage: Storage,
        defined: &mut Defined,
    ) {
        let Sides { span, pattern, variables, value, ty } = sides;
        let mut each: Vec<_> =
            variables.iter().map(|variable| self.generalise(span, variable.ty, value.is_value)).collect();
        if pattern.as_variable().is_some() {
            let value =
                self.define_variable(pattern, each.remove(0), value, sort, storage, &mut defined.steps);
            defined.values.push(value);
        } else if each.iter().all(Quantified::is_empty) {
            let mut definition = Definition::plain(span, pattern, value);
            for variable in variables {
                let place = self.place(&variable, storage, &mut definition.globals);
                defined.values.push(variable.value(place, Quantified::default(), Sort::Plain));
            }
            defined.steps.push(Step::Let(definition));
        } else {
            self.project(Sides { span, pattern, variables, value, ty }, each, storage, defined);
        }
    }

    /// Core generalises single variables only. So `let (a, b) = e` becomes `let whole = e`,
    /// `let a = (let (a, _) = whole in a)`, and so on.
    fn project(&mut self, sides: Sides, each: Vec<Quantified>, storage: Storage, defined: &mut Defined) {
        let Sides { span, pattern, variables, value, ty } = sides;
        if !self.spend(variables.len() * span.range().len(), span) {
            return;
        }
        let quantified = self.generalise(span, ty, value.is_value);
        let whole = Pattern::Bind(self.new_variable(&ast::Ident { text: "whole".into(), span }, ty));
        let is_value = value.is_value;
        let whole = self.define_variable(whole, quantified.clone(), value, None, storage, &mut defined.steps);
        let taking =
            |part: Pattern| Step::Let(Definition::plain(span, part, whole.at(span, quantified.clone(), ty)));
        if !pattern.is_irrefutable() {
            defined.steps.push(taking(pattern.only(None)));
        }
        for (variable, own) in variables.into_iter().zip(each) {
            let inner = self.new_variable(&variable.written, variable.ty);
            let place = Place::Local(inner.name, Stage::default());
            let result = inner.value(place, Quantified::default(), Sort::Plain).at(
                span,
                Quantified::default(),
                inner.ty,
            );
            let mut projection =
                step::wrap(span, vec![taking(pattern.only(Some((variable.name, &inner))))], result);
            // The match cannot fail any more. A part of a computation is taken once, here.
            projection.is_value = is_value;
            let value = self.define_variable(
                Pattern::Bind(variable),
                own,
                projection,
                None,
                storage,
                &mut defined.steps,
            );
            defined.values.push(value);
        }
    }

    fn define_variable(
        &mut self,
        pattern: Pattern,
        quantified: Quantified,
        value: Typed,
        sort: Option<Sort>,
        storage: Storage,
        steps: &mut Vec<Step>,
    ) -> Rc<Value> {
        let variable = pattern.as_variable().expect("the pattern is a variable").clone();
        let abstracted = !value.is_value && !quantified.is_empty();
        let mut globals = Vec::new();
        let place = self.place(&variable, storage, &mut globals);
        steps.push(Step::Let(Definition {
            span: variable.written.span,
            pattern,
            quantified: quantified.clone(),
            value,
            globals,
        }));
        let sort = match (&*variable.written.text, sort) {
            ("@@", _) if self.context.in_library => Sort::Apply,
            ("|>", _) if self.context.in_library => Sort::Pipe,
            _ if abstracted => Sort::Abstracted,
            (_, Some(Sort::Run)) if quantified.types.len() != 1 => Sort::Plain,
            (_, sort) => sort.unwrap_or(Sort::Plain),
        };
        variable.value(place, quantified, sort)
    }

    pub(super) fn place(
        &mut self,
        variable: &Variable,
        storage: Storage,
        globals: &mut Vec<(Name, GlobalId)>,
    ) -> Place {
        if storage == Storage::Local {
            return Place::Local(variable.name, self.context.stage.clone());
        }
        let name = self.qualified(&variable.written.text);
        let all = &mut self.world.emitted.declarations.globals;
        let id = GlobalId(all.len() as u32);
        all.push(core::Global { name, shape: core::Shape::pointer(), kind: core::GlobalKind::Slot });
        globals.push((variable.name, id));
        Place::Global(id)
    }

    /// The promised variables must still be distinct variables, at `level` if one is given.
    #[inline(never)]
    pub(super) fn require_general(&mut self, promised: &[(ast::Ident, Type)], level: Option<Level>) {
        let mut seen = FxHashMap::default();
        for (name, variable) in promised {
            let reason =
                match (self.types.level(*variable), seen.insert(self.types.resolve(*variable), &name.text)) {
                    _ if self.item_has_errors() => return,
                    (None, _) => format!(
                        "it works only for `{}`",
                        Printer::for_message(self.types, &[*variable], &[]).print(*variable)
                    ),
                    (_, Some(other)) => format!("it needs this to be the same as `{other}`"),
                    (own, _) if level.is_some() && own != level => "this cannot be generalised".to_string(),
                    _ => continue,
                };
            let diagnostic =
                Diagnostic::error(Code::NotGeneral, "the definition is less general than its annotation")
                    .primary(name.span, format!("promises any type, but {reason}"))
                    .help(
                        "weaken the annotation; or, if the right side is a computation, make it a function",
                    );
            self.report(diagnostic);
        }
    }
}

impl Variable {
    pub fn value(&self, place: Place, quantified: Quantified, sort: Sort) -> Rc<Value> {
        let scheme = Scheme { quantified, body: self.ty };
        Rc::new(Value { name: self.written.text.clone(), span: self.written.span, place, scheme, sort })
    }
}
