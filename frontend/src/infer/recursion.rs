//! `let rec`. Inside its own definition a name is monomorphic, with two exceptions.
//!
//! - The variables of an annotation `'a. t` or `type a. t` are instantiated at each use.
//! - A function with transition parameters has an *outline*: its type with those parameters still
//!   rigid, so that the parts not yet known may come to mention them. `f {'a}` at the function's
//!   own `'a` uses the outline. Any other use closes it, which fixes the unknown parts as not
//!   mentioning `'a`. The functions of one group share their first, second, ... parameter.

use super::Infer;
use super::annotation::passing;
use super::arguments::{Given, Source};
use super::binding::{Defined, Promise};
use super::function::{Lambda, Step};
use crate::lint::{Mode, Recursion as Uses};
use crate::names::{Entry, Sort, Value};
use crate::typed::{Expr, Instance, Item, Pattern, Recursion, RecursiveValue, Variable};
use crate::types::{Dialect, Label, Level, Node, Quantified, Substitution, Type};
use rustc_hash::FxHashSet;
use segue_syntax::ast::{self, Ident, TransitionStep};
use segue_syntax::diagnostic::{Code, Diagnostic};
use segue_syntax::source::Span;
use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

/// A name while its group is being checked.
pub struct Recursive {
    /// The parameters up to the last transition: `None` for a value. Empty without an outline.
    outline: Vec<Option<Label>>,
    level: Level,
    promises: Vec<Promise>,
    /// The other variables of an annotation that has promised ones.
    inferred: Vec<Type>,
    /// What each use has put for the promised variables.
    instances: RefCell<Vec<(Span, Vec<Type>)>>,
    pub persisted_at: RefCell<Vec<Span>>,
    /// The first use that has closed the outline.
    closed_at: OnceCell<Span>,
}

struct Announced<'e> {
    binding: &'e ast::Binding,
    pattern: Pattern,
    variable: Rc<Variable>,
    /// The variable's type, or its outline.
    ty: Type,
    state: Rc<Recursive>,
}

impl Infer<'_> {
    pub(super) fn recursive_bindings(&mut self, bindings: &[ast::Binding], defined: &mut Defined) {
        let members = self.right_side(|infer| {
            let mut labels = Vec::new();
            let announced: Vec<_> =
                bindings.iter().filter_map(|binding| infer.announce(binding, &mut labels)).collect();
            let values = infer.scoped(|infer| {
                for Announced { variable, ty, state, .. } in &announced {
                    let mut value = Rc::unwrap_or_clone(variable.value(
                        infer.item_stage(),
                        Quantified::default(),
                        Sort::Recursive,
                    ));
                    value.scheme.body = *ty;
                    infer.recursive.insert(variable.id, state.clone());
                    infer.here.scope.bind(variable.name.clone(), Entry::Value(Rc::new(value)));
                }
                announced.iter().map(|member| infer.recursive_body(member)).collect::<Vec<_>>()
            });
            for Announced { variable, ty, state, .. } in &announced {
                let closed = infer.close_outline(*ty, state.outline.len(), state.level);
                infer.expect(variable.span, closed, variable.ty);
                infer.recursive.remove(&variable.id);
            }
            announced.into_iter().zip(values).collect::<Vec<_>>()
        });
        match members.iter().all(|(_, value)| value.is_function()) {
            true => self.conclude_group(members, false, defined),
            false => self.conclude_values(members, defined),
        }
    }

    fn announce<'e>(&mut self, binding: &'e ast::Binding, labels: &mut Vec<Label>) -> Option<Announced<'e>> {
        let (mut ty, promises) = self.promised_type(binding);
        let (pattern, _) = self.left_side(binding, ty);
        let Some(variable) = pattern.as_variable().cloned() else {
            self.refuse(
                Code::RecursiveValue,
                binding.pattern.span,
                "`let rec` must define a name",
                "remove `rec`",
            );
            return None;
        };
        let (mut outline, lambda) = (Vec::new(), Lambda::of_binding(binding));
        if self.types.is_unknown(ty) && promises.is_empty() {
            let steps =
                lambda.steps.iter().take_while(|(_, step)| !matches!(step, Step::Type(_))).enumerate();
            match steps.filter(|(_, (_, step))| matches!(step, Step::Transition(_))).last() {
                Some((last, _)) => {
                    ty = self.outline(&lambda, 0, last + 1, labels, &mut outline).unwrap_or(ty)
                }
                None => self.approximate(&lambda, ty),
            }
        }
        let mut inferred = if promises.is_empty() { Vec::new() } else { self.types.free(ty).variables };
        inferred.retain(|&variable| promises.iter().all(|promise| promise.variable != variable));
        let (level, instances, persisted_at, closed_at) =
            (self.here.level, RefCell::default(), RefCell::default(), OnceCell::new());
        let state =
            Rc::new(Recursive { outline, level, promises, inferred, instances, persisted_at, closed_at });
        Some(Announced { binding, pattern, variable, ty, state })
    }

    /// Gives a function the labels of its parameters, for the uses that come before its body.
    fn approximate(&mut self, lambda: &Lambda, ty: Type) {
        let labels = lambda.steps.iter().filter_map(|(_, step)| {
            if let Step::Value { label, .. } = step { Some(passing(label)) } else { None }
        });
        let mut labels: Vec<_> = labels.collect();
        if labels.iter().all(|label| label.name().is_none()) {
            return;
        }
        labels.extend(
            matches!(*lambda.body.bare().kind, ast::ExprKind::Function(_))
                .then_some(crate::types::Passing::Positional),
        );
        let result = self.fresh();
        let arrows = labels.into_iter().rfold(result, |result, label| {
            let parameter = self.fresh();
            let parameter = if label.is_optional() { self.option_of(parameter) } else { parameter };
            self.types.add(Node::Arrow(label, parameter, result))
        });
        self.types.unify(arrows, ty).ok();
    }

    /// As much of a function's type, from its parameter `first` on, as parameters and annotations show.
    fn outline(
        &mut self,
        lambda: &Lambda,
        first: usize,
        length: usize,
        labels: &mut Vec<Label>,
        outline: &mut Vec<Option<Label>>,
    ) -> Option<Type> {
        Some(match lambda.steps.get(first).map(|&(_, step)| step) {
            Some(Step::Value { label, pattern, .. }) => {
                outline.extend((first < length).then_some(None));
                let label = passing(label);
                let parameter = match &*pattern.bare().kind {
                    ast::PatternKind::Annotated(_, annotation) if !label.is_optional() => {
                        self.annotation(annotation)
                    }
                    _ => self.fresh(),
                };
                let parameter = if label.is_optional() { self.option_of(parameter) } else { parameter };
                let result =
                    segue_stack::deeper(|| self.outline(lambda, first + 1, length, labels, outline))?;
                self.types.add(Node::Arrow(label, parameter, result))
            }
            Some(Step::Transition(name)) => {
                let index = outline.iter().flatten().count();
                if index == labels.len() {
                    labels.push(self.rigid(name, self.here.level.deeper()));
                }
                let label = labels[index];
                outline.push(Some(label));
                let inner = |infer: &mut Self| {
                    infer.deeper(|infer| infer.outline(lambda, first + 1, length, labels, outline))
                };
                let body = self.under_label(name, label, inner)??;
                self.types.add(Node::Forall(label, body))
            }
            None => match (lambda.coercion.or(lambda.annotation), &*lambda.body.bare().kind) {
                (Some(annotation), _)
                | (_, ast::ExprKind::Annotated(_, ast::Constraint::Type(annotation))) => {
                    self.annotation(annotation)
                }
                _ => self.fresh(),
            },
            Some(Step::Type(_)) => self.fresh(),
        })
    }

    fn recursive_body(&mut self, Announced { binding, ty, state, variable, .. }: &Announced) -> Expr {
        self.trace.iter_mut().for_each(|trace| trace.types.push(*ty));
        let reported = self.report.count();
        let outer = self
            .here
            .hints
            .start_definition(Some((Ident { text: variable.name.clone(), span: variable.span }, false)));
        let value = self.promised_value(binding, *ty, &state.promises, state.outline.len());
        self.here.hints.end_definition(outer);
        if let Some(&span) = state.closed_at.get() {
            let note = "the unknown parts of that type cannot mention its transition parameter: add an annotation to the parameters and the result";
            self.report.amend_first(reported, |first| {
                first.secondary(span, "used at another transition before its type is known").note(note)
            });
        }
        value
    }

    /// Rule Gen for each transition parameter of an outline.
    fn close_outline(&mut self, ty: Type, length: usize, level: Level) -> Type {
        match self.types.head(ty) {
            Node::Arrow(passing, parameter, result) if length > 0 => {
                let result = segue_stack::deeper(|| self.close_outline(result, length - 1, level));
                self.types.add(Node::Arrow(passing, parameter, result))
            }
            Node::Forall(label, inner) if length > 0 => {
                let inner = self.close_outline(inner, length - 1, level.deeper());
                self.types.forall(label, inner, level)
            }
            _ => ty,
        }
    }

    /// Whether the arguments, the last first, pass each transition parameter on as it is.
    pub(super) fn follows_outline(&self, value: &Value, arguments: &[Given]) -> bool {
        let Some(Recursive { outline, .. }) = self.recursive.get(&value.id).map(Rc::as_ref) else {
            return false;
        };
        arguments.len() >= outline.len()
            && outline.iter().zip(arguments.iter().rev()).all(|(own, given)| match &given.source {
                Source::Transition(transition) => {
                    matches!(&transition.steps[..], [TransitionStep::Variable(name)] if own.is_some() && self.here.variables.bound_label(&name.text) == *own)
                }
                _ => own.is_none(),
            })
    }

    pub(super) fn use_recursive(
        &mut self,
        value: &Value,
        span: Span,
        keeps_outline: bool,
    ) -> (Type, Instance) {
        let mut ty = value.scheme.body;
        let Some(state) = self.recursive.get(&value.id).cloned() else {
            return (ty, Instance::Recursive(Vec::new()));
        };
        if !keeps_outline && !state.outline.is_empty() {
            if !self.types.free(ty).variables.is_empty() {
                state.closed_at.get_or_init(|| span);
            }
            ty = self.close_outline(ty, state.outline.len(), state.level);
        }
        if state.promises.is_empty() {
            return (ty, Instance::Recursive(Vec::new()));
        }
        let variables: Vec<_> = state.promises.iter().map(|promise| promise.variable).collect();
        let (types, copies) =
            self.types.instantiate_under(&Substitution::default(), &variables, &[ty], self.here.level);
        state.instances.borrow_mut().push((span, copies.clone()));
        (types[0], Instance::Recursive(variables.into_iter().zip(copies).collect()))
    }

    /// A use copied the annotation as it stood then, so what was left to inference in it must not
    /// have come to mention a promised variable. And each use must meet what is demanded of those.
    fn check_promises(&mut self, state: &Recursive) {
        self.require_general(&state.promises, "the definition");
        let mentioned = self.types.free_in(&state.inferred).variables;
        if let Some(promise) =
            state.promises.iter().find(|promise| mentioned.contains(&self.types.resolve(promise.variable)))
        {
            let message =
                "a part of this annotation that is left to inference depends on a quantified variable";
            self.refuse(
                Code::NotGeneral,
                promise.span(),
                message,
                "write the whole type, and list all of its variables before the dot",
            );
        }
        for (span, instance) in state.instances.take() {
            state
                .promises
                .iter()
                .zip(instance)
                .for_each(|(promise, copy)| self.types.inherit(promise.variable, copy, Some(span)));
            self.settle(span);
        }
    }

    fn conclude_group(&mut self, members: Vec<(Announced, Expr)>, has_prefix: bool, defined: &mut Defined) {
        let (stage, is_plain) = (self.item_stage(), members.iter().all(|(_, value)| value.is_function()));
        let are_values = members.iter().all(|(_, value)| value.is_value());
        for (member, _) in &members {
            if !are_values {
                self.types.restrict(member.variable.ty, self.here.level);
            }
            // A local function persists as the instance that is being defined, not as its scheme.
            if stage.is_some() || !is_plain {
                let instance = member.variable.value(stage.clone(), Quantified::default(), Sort::Plain);
                member
                    .state
                    .persisted_at
                    .take()
                    .into_iter()
                    .for_each(|span| _ = self.persist(&instance, span));
            }
        }
        let each: Vec<_> = members
            .iter()
            .map(|(member, _)| self.generalise(member.variable.span, member.variable.ty))
            .collect();
        let (mut all, mut types, mut labels) =
            (Quantified::default(), FxHashSet::default(), FxHashSet::default());
        for own in &each {
            all.types.extend(own.types.iter().filter(|&&variable| types.insert(variable)));
            all.labels.extend(own.labels.iter().filter(|&&label| labels.insert(label)));
        }
        let mut group = Recursion { quantified: all, members: Vec::new(), has_prefix };
        for ((Announced { binding, variable, state, .. }, value), quantified) in members.into_iter().zip(each)
        {
            self.check_promises(&state);
            let generalised = variable.value(
                stage.clone(),
                quantified.clone(),
                self.marked_sort(&binding.attributes).unwrap_or_default(),
            );
            // Only now is it known which transitions of the type are bound.
            state.persisted_at.take().into_iter().for_each(|span| _ = self.persist(&generalised, span));
            defined.values.push(generalised);
            group.members.push(RecursiveValue { variable, quantified, value });
        }
        defined.items.push(Item::Recursion(Rc::new(group)));
    }

    /// A group in which some right side is not a function. One that uses none of the group is a
    /// plain `let`, and comes first.
    fn conclude_values(&mut self, members: Vec<(Announced, Expr)>, defined: &mut Defined) {
        let names: Vec<_> = members.iter().map(|(member, _)| member.variable.id).collect();
        let mut judged = Vec::new();
        for (member, value) in members {
            let uses = Uses::of(&value, &names);
            self.spend(uses.work, member.variable.span);
            judged.push((member, value, uses));
        }
        let (plain, mut tied): (Vec<_>, Vec<_>) =
            judged.into_iter().partition(|(_, value, uses)| !value.is_function() && uses.found.is_empty());
        let (first, finished) =
            (defined.values.len(), plain.iter().map(|(member, ..)| member.variable.id).collect::<Vec<_>>());
        let is_used = |id| tied.iter().any(|(.., uses)| uses.found.iter().any(|found| found.value.id == id));
        for (Announced { pattern, variable, state, .. }, value, _) in plain {
            if is_used(variable.id) {
                self.types.lower(variable.ty, self.here.level);
            }
            self.conclude(pattern, vec![variable], value, Sort::Plain, defined);
            self.require_general(&state.promises, "the definition");
            let value = defined.values[defined.values.len() - 1].clone();
            state.persisted_at.take().into_iter().for_each(|span| _ = self.persist(&value, span));
        }
        tied.iter().for_each(|(_, value, uses)| self.require_constructive(value, uses, &finished));
        let has_prefix =
            matches!(&tied[..], [(_, value, uses)] if !value.is_function() && uses.is_only_in_final_function);
        for (member, value, _) in tied.iter().filter(|(_, value, _)| !value.is_function() && !has_prefix) {
            self.demand_storable(member.variable.ty, value.span);
        }
        // What only delays its uses is made before the data that stores it.
        tied.sort_by_key(|(.., uses)| uses.is_data);
        if !tied.is_empty() {
            self.conclude_group(
                tied.into_iter().map(|(member, value, _)| (member, value)).collect(),
                has_prefix,
                defined,
            );
        }
        defined.values[first..].sort_by_key(|value| value.span.start);
    }

    /// OCaml's rule: a right side may store or delay the names of its group, but not look at them.
    /// A `.sg` file may also do what released programs did, with a warning.
    fn require_constructive(&mut self, value: &Expr, uses: &Uses, finished: &[crate::names::ValueId]) {
        let limit = if uses.has_known_size { Mode::Guard } else { Mode::Unused };
        let is_lenient = self.types.dialect == Dialect::Segue;
        for found in uses.found.iter().filter(|found| found.mode > limit && !value.is_function()) {
            let name = &found.value.name;
            let is_harmless = found.is_under_function || finished.contains(&found.value.id);
            let diagnostic = match is_lenient && is_harmless {
                true => Diagnostic::warning(
                    Code::EarlyUse,
                    format!("`{name}` may be used before it is defined"),
                )
                .primary(found.span, "OCaml does not allow this use")
                .note("if the use is reached while the definition is being evaluated, it raises `Failure`"),
                false => {
                    Diagnostic::error(Code::RecursiveValue, format!("`{name}` is used before it is defined"))
                        .primary(found.span, "its value is needed here")
                        .secondary(found.value.span, "while this definition is being evaluated")
                }
            };
            self.report.add(diagnostic.help(format!(
                "make it a function, as in `let rec {name} () = ...`, or delay the use with `fun () -> ...`"
            )));
        }
    }
}
