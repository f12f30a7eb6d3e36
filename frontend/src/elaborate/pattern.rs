//! Patterns and cases.

use super::Elaborator;
use super::build::case;
use super::functor::Closure;
use super::layout::{self, Layout};
use super::reference::{Form, Place, Reference};
use super::sink::Slots;
use crate::modules::Member;
use crate::names::ValueId;
use crate::typed::{self, Head, Matched, PackedFunctor, PatternKind, Variable};
use crate::types::{Constructor, Quantified};
use rustc_hash::FxHashMap;
use segue_ir::core::{self, Arguments, Binder, Case, ExprKind, Notation, Passing, Pattern, Shape};
use std::rc::Rc;

/// What a pattern binds. It comes into scope once the places of the binders are known.
#[derive(Default)]
pub struct Opened {
    variables: Vec<Rc<Variable>>,
    binders: FxHashMap<ValueId, Binder>,
    pub members: Vec<(Member, Binder, Option<Rc<PackedFunctor>>)>,
}

impl Opened {
    pub fn binder_of(&self, id: ValueId) -> Option<Binder> {
        self.binders.get(&id).cloned()
    }
}

impl Elaborator<'_> {
    pub(super) fn binder_for(&mut self, variable: &Variable) -> Binder {
        let shape =
            if variable.universals.is_empty() { self.shape(variable.ty) } else { self.pointer(variable.ty) };
        self.binder(variable.name.clone(), shape)
    }

    pub(super) fn stored_reference(&mut self, variable: &Variable, place: Place) -> Reference {
        self.table_reference(place, &Quantified { types: variable.universals.clone(), labels: Vec::new() })
    }

    /// For a place that holds the value, or the table of its instances if it has variables.
    fn table_reference(&mut self, place: Place, own: &Quantified) -> Reference {
        if own.is_empty() {
            Reference::plain(place, Form::Direct)
        } else {
            self.reference((place, Form::Table), own, own, false)
        }
    }

    pub(super) fn bind_opened(&mut self, opened: Opened, slots: &Slots) {
        let span = self.span;
        for variable in &opened.variables {
            self.span = variable.span;
            let reference =
                self.stored_reference(variable, self.place_in(slots, &opened.binders[&variable.id]));
            self.bind_variable(variable, reference);
        }
        self.span = span;
        for (member, binder, packed) in opened.members {
            let place = self.place_in(slots, &binder);
            match (member, packed) {
                (Member::Value(value), _) => {
                    let reference = self.table_reference(place, &value.scheme.quantified);
                    self.bind(value.id, reference);
                }
                (Member::Extension(own), _) => self.bind_identity(&own, binder.hint, place),
                (Member::Functor(functor), Some(packed)) => self.emitted.functors.bind(
                    self.site.frame,
                    functor.id,
                    Closure::Packed(place, functor.clone(), packed),
                ),
                (Member::Functor(_), None) => {}
            }
        }
    }

    pub(super) fn bind_identity(&mut self, own: &Constructor, name: core::Symbol, place: Place) {
        let constructor = layout::extension(name, core::Constructor::DYNAMIC_TAG, own);
        self.emitted.bind_extension(self.site.frame, own, Layout { constructor, identity: Some(place) });
    }

    /// The pattern, whose variables are in scope from now on.
    pub(super) fn local_pattern(&mut self, pattern: &typed::Pattern) -> Pattern {
        let mut opened = Opened::default();
        let pattern = self.pattern(pattern, &mut opened);
        self.bind_opened(opened, &Slots::default());
        pattern
    }

    /// The pattern of a `let`, less an annotation that the right side prints.
    pub(super) fn left_side(
        &mut self,
        pattern: &typed::Pattern,
        value: &typed::Expr,
        opened: &mut Opened,
    ) -> Pattern {
        match (&*pattern.kind, &*value.kind) {
            (PatternKind::Annotated(inner, _), typed::ExprKind::Abstracted { scheme: Some(_), .. }) => {
                self.pattern(inner, opened)
            }
            _ => self.pattern(pattern, opened),
        }
    }

    pub(super) fn pattern(&mut self, pattern: &typed::Pattern, opened: &mut Opened) -> Pattern {
        self.goes_on();
        segue_stack::deeper(|| self.pattern_form(pattern, opened))
    }

    fn opened_binder(&mut self, variable: &Rc<Variable>, opened: &mut Opened) -> Binder {
        opened.binder_of(variable.id).unwrap_or_else(|| {
            let binder = self.binder_for(variable);
            opened.variables.push(variable.clone());
            opened.binders.insert(variable.id, binder.clone());
            binder
        })
    }

    fn patterns(&mut self, parts: &[typed::Pattern], opened: &mut Opened) -> Vec<Pattern> {
        parts.iter().map(|part| self.pattern(part, opened)).collect()
    }

    fn pattern_form(&mut self, pattern: &typed::Pattern, opened: &mut Opened) -> Pattern {
        match &*pattern.kind {
            PatternKind::Any => Pattern::Any,
            PatternKind::Bind(variable) => Pattern::Bind(self.opened_binder(variable, opened)),
            PatternKind::Alias(inner, variable) => {
                Pattern::Alias(self.pattern(inner, opened).into(), self.opened_binder(variable, opened))
            }
            PatternKind::Or(left, right) => {
                Pattern::Or(self.pattern(left, opened).into(), self.pattern(right, opened).into())
            }
            PatternKind::Annotated(inner, ty) => {
                let inner = self.pattern(inner, opened);
                self.annotated_pattern(inner, *ty)
            }
            PatternKind::Test(Head::Literal(literal), _) => Pattern::Literal(literal.clone()),
            PatternKind::Test(Head::CharRange(low, high), _) => Pattern::CharRange(*low, *high),
            PatternKind::Test(Head::Tuple, parts) => Pattern::Tuple(self.patterns(parts, opened)),
            PatternKind::Test(Head::Array, parts) => Pattern::Array(self.patterns(parts, opened)),
            PatternKind::Test(Head::Variant(name), parts) => {
                Pattern::Construct(layout::tag(name, parts.len() as u32), self.patterns(parts, opened))
            }
            PatternKind::Test(Head::Construct(own, matched), parts) => {
                self.constructor_pattern(own, matched.as_deref(), parts, opened)
            }
            PatternKind::Record(record, fields) => Pattern::Record(
                self.record(record),
                fields.iter().map(|(index, field)| (*index, self.pattern(field, opened))).collect(),
            ),
            PatternKind::Instance(types, inner) => {
                let (shape, result) = (self.pointer(inner.ty), self.shape(inner.ty));
                let (table, arguments) = (
                    self.binder("field", shape),
                    self.arguments(&Quantified { types: types.clone(), labels: Vec::new() }),
                );
                let instance = self.node(ExprKind::TypeApp {
                    value: self.variable(&table),
                    arguments,
                    result: result.clone(),
                });
                Pattern::View {
                    function: self.lambda(Passing::Positional, table, instance),
                    result,
                    pattern: self.pattern(inner, opened).into(),
                }
            }
            PatternKind::Lazy(force, inner) => {
                let view = Pattern::View {
                    function: self.expr(force),
                    result: self.shape(inner.ty),
                    pattern: self.pattern(inner, opened).into(),
                };
                Pattern::Written(Notation::Lazy, view.into())
            }
            PatternKind::Unpack(package) => self.package_pattern(package, opened),
        }
    }

    fn constructor_pattern(
        &mut self,
        own: &Constructor,
        matched: Option<&Matched>,
        parts: &[typed::Pattern],
        opened: &mut Opened,
    ) -> Pattern {
        let Layout { constructor, identity } = self.constructor(own);
        let hidden = |index| matched.and_then(|matched| *matched.hidden.get(index)?);
        let mut fields: Vec<_> = (0..own.witnessed.len())
            .map(|index: usize| hidden(index).map_or(Pattern::Any, |id| self.witness_pattern(id)))
            .collect();
        let mut equations: Vec<(Shape, Shape)> = Vec::new();
        for &(id, ty) in matched.iter().flat_map(|matched| &matched.equations) {
            let own = self.types.named(id, Vec::new());
            equations.push((self.shape(own), self.shape(ty)));
        }
        fields.extend(self.patterns(parts, opened));
        let pattern = match identity {
            Some(place) => {
                Pattern::Extension { constructor, identity: self.read(&place, Arguments::default()), fields }
            }
            None => Pattern::Construct(constructor, fields),
        };
        if equations.is_empty() {
            return pattern;
        }
        self.quoted.note_equations();
        Pattern::Assuming(pattern.into(), equations)
    }

    pub(super) fn cases(&mut self, cases: &[typed::Case]) -> Vec<Case> {
        let case = |own: &typed::Case| Case {
            pattern: self.local_pattern(&own.pattern),
            guard: own.guard.as_ref().map(|guard| self.expr(guard)),
            body: self.expr(&own.body),
        };
        cases.iter().map(case).collect()
    }

    /// A case whose variables are polymorphic: each instance of one matches the scrutinee again.
    pub(super) fn polymorphic_case(&mut self, matched: &typed::Match, own: &typed::Case) -> Case {
        let mut opened = Opened::default();
        let pattern = self.pattern(&own.pattern, &mut opened);
        let mut variables = opened.variables.clone();
        variables.retain(|variable| {
            self.types.free(variable.ty).variables.iter().any(|own| matched.quantified.types.contains(own))
        });
        self.bind_opened(opened, &Slots::default());
        let mut under_instances = |body: &typed::Expr| {
            self.block(|this| {
                for variable in &variables {
                    let (generics, (binder, value)) = this.copying(|this| {
                        this.under(&matched.quantified, |this| this.rematched(matched, own, variable))
                    });
                    let place = this.emit_variable(generics, binder, value);
                    let reference = this.reference(
                        (place, Form::Direct),
                        &matched.quantified,
                        &matched.quantified,
                        false,
                    );
                    this.bind(variable.id, reference);
                }
                this.expr(body)
            })
        };
        Case {
            pattern,
            guard: own.guard.as_ref().map(&mut under_instances),
            body: under_instances(&own.body),
        }
    }

    fn rematched(
        &mut self,
        matched: &typed::Match,
        own: &typed::Case,
        variable: &Rc<Variable>,
    ) -> (Binder, core::Expr) {
        let (scrutinee, mut opened) = (self.expr(&matched.scrutinee), Opened::default());
        let (pattern, inner) =
            (self.pattern(&own.pattern, &mut opened), self.opened_binder(variable, &mut opened));
        let cases = vec![case(pattern, self.variable(&inner))];
        (self.binder_for(variable), self.node(ExprKind::Match { scrutinee, cases, handlers: Vec::new() }))
    }
}
