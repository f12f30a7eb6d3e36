//! `let rec`. Inside its own definition a function is monomorphic, with two exceptions.
//!
//! - The variables of an annotation `'a. t` are instantiated at each use, at top level.
//! - A function with transition parameters has an *outline*: its type with those parameters still
//!   rigid, so that the parts not yet known may come to mention them. `f {'a}` at the function's
//!   own `'a` uses the outline. Any other use closes it, which fixes the unknown parts as not
//!   mentioning `'a`. The functions of one group share their first, second, ... parameter.

use super::apply::Argument;
use super::binding::{Defined, Promised, Storage};
use super::pattern::Variable;
use super::step::Member;
use super::*;
use ast::ExprKind as Syntax;
use std::cell::{OnceCell, RefCell};

/// A function while its group is being checked.
#[derive(Default)]
pub struct Recursive {
    /// The parameters up to the last transition: `None` for a value. Empty without an outline.
    outline: Vec<Option<Label>>,
    level: Level,
    promised: Promised,
    /// The other variables of an annotation that has promised ones.
    inferred: Vec<Type>,
    /// What each use has put for the promised variables.
    instances: RefCell<Vec<(Span, Vec<Type>)>>,
    pub persisted_at: RefCell<Vec<Span>>,
    /// The first use that has closed the outline.
    closed_at: OnceCell<Span>,
    quantified: OnceCell<Quantified>,
}

struct Function<'e> {
    binding: &'e ast::Binding,
    variable: Rc<Variable>,
    /// The variable's type, or its outline.
    ty: Type,
    place: Place,
    state: Rc<Recursive>,
}

pub fn is_function(expr: &ast::Expr) -> bool {
    match &*expr.kind {
        Syntax::Lambda(..) | Syntax::Function(_) => true,
        Syntax::Annotated(inner, _) | Syntax::NewType(_, inner) | Syntax::TransitionAbs(_, inner) => {
            is_function(inner)
        }
        _ => false,
    }
}

/// How many leading parameters there are, up to the last that is a transition.
fn outline_length(expr: &ast::Expr) -> usize {
    let parameters = std::iter::successors(Some(expr), |expr| match &*expr.kind {
        Syntax::Lambda(_, body) | Syntax::TransitionAbs(_, body) => Some(body),
        _ => None,
    });
    let transitions =
        parameters.enumerate().filter(|(_, expr)| matches!(*expr.kind, Syntax::TransitionAbs(..)));
    transitions.last().map_or(0, |(index, _)| index + 1)
}

impl Checker<'_> {
    pub(super) fn recursive_functions(
        &mut self,
        bindings: &[&ast::Binding],
        storage: Storage,
        defined: &mut Defined,
    ) {
        let (functions, bodies) = self.right_side(|checker| {
            let mut labels = Vec::new();
            let functions: Vec<_> = bindings
                .iter()
                .filter_map(|binding| checker.announce(binding, storage, &mut labels))
                .collect();
            let bodies = checker.scoped(|checker| {
                for Function { variable, ty, place, state, .. } in &functions {
                    let value = Variable { ty: *ty, ..Variable::clone(variable) };
                    let value =
                        value.value(place.clone(), Quantified::default(), Sort::Recursive(state.clone()));
                    checker.context.scope.bind(value.name.clone(), Entry::Value(value));
                }
                functions.iter().map(|function| checker.recursive_body(function)).collect::<Vec<_>>()
            });
            functions.iter().for_each(|function| checker.finish_function(function, storage));
            (functions, bodies)
        });
        self.conclude_group(functions, bodies, defined);
    }

    #[inline(never)]
    fn announce<'e>(
        &mut self,
        binding: &'e ast::Binding,
        storage: Storage,
        labels: &mut Vec<Label>,
    ) -> Option<Function<'e>> {
        let annotation = binding.annotation.as_ref();
        let promised = self.promised(annotation);
        let (pattern, _, mut ty) =
            self.with_promised(annotation, &promised, |checker| checker.left_side(binding));
        let Some(variable) = pattern.as_variable().cloned() else {
            self.recursion_without_a_name(binding.pattern.span);
            return None;
        };
        let mut outline = Vec::new();
        if self.types.level(ty).is_some() && promised.is_empty() {
            ty = self
                .outline(&binding.value, outline_length(&binding.value), labels, &mut outline)
                .unwrap_or(ty);
        }
        let place = self.place(&variable, storage, &mut Vec::new());
        let mut inferred = if promised.is_empty() { Vec::new() } else { self.types.free(ty).variables };
        inferred.retain(|&variable| promised.iter().all(|&(_, own)| self.types.resolve(own) != variable));
        let state = Rc::new(Recursive {
            outline,
            level: self.context.level,
            promised,
            inferred,
            ..Recursive::default()
        });
        Some(Function { binding, variable, ty, place, state })
    }

    #[cold]
    pub(super) fn recursion_without_a_name(&mut self, span: Span) {
        self.refuse(Code::RecursiveValue, span, "`let rec` must define a name", "remove `rec`");
    }

    /// As much of a function's type as its parameters and annotations show.
    fn outline(
        &mut self,
        expr: &ast::Expr,
        length: usize,
        labels: &mut Vec<Label>,
        outline: &mut Vec<Option<Label>>,
    ) -> Option<Type> {
        Some(match &*expr.kind {
            _ if length == 0 => return None,
            Syntax::Lambda(pattern, body) => {
                if outline.len() < length {
                    outline.push(None);
                }
                let parameter = match &*pattern.kind {
                    ast::PatternKind::Annotated(_, annotation) => self.annotation(annotation),
                    _ => self.fresh(),
                };
                let result = self.outline(body, length, labels, outline)?;
                self.types.arrow(parameter, result)
            }
            Syntax::TransitionAbs(name, body) => {
                let index = outline.iter().flatten().count();
                if index == labels.len() {
                    labels.push(self.rigid(name, self.context.level.deeper()));
                }
                let label = labels[index];
                outline.push(Some(label));
                let inner = |checker: &mut Self| {
                    checker.deeper(|checker| checker.outline(body, length, labels, outline))
                };
                let body = self.under_label(name, label, inner)??;
                self.types.add(Node::Forall(label, body))
            }
            Syntax::Annotated(_, annotation) => self.annotation(annotation),
            _ => self.fresh(),
        })
    }

    fn recursive_body(&mut self, function: &Function) -> Typed {
        let Function { binding, ty, state, .. } = function;
        if let Some(trace) = &mut self.trace {
            trace.types.push(*ty);
        }
        let reported = self.diagnostics.len();
        let body = self.with_promised(binding.annotation.as_ref(), &state.promised, |checker| {
            checker.check_outlined(&binding.value, *ty, state.outline.len())
        });
        if let (Some(&span), Some(first)) =
            (state.closed_at.get(), self.diagnostics.iter_mut().skip(reported).find(|own| own.is_error()))
        {
            *first = first.clone()
.secondary(span, "used at another transition before its type is known")
.note("the unknown parts of that type cannot mention its transition parameter: add an annotation to the parameters and the result");
        }
        body
    }

    fn check_outlined(&mut self, expr: &ast::Expr, ty: Type, length: usize) -> Typed {
        match (&*expr.kind, self.types.head(ty)) {
            (Syntax::Lambda(pattern, body), Node::Arrow(parameter, result)) if length > 0 => {
                self.lambda(expr.span, pattern, parameter, |checker| {
                    checker.check_outlined(body, result, length - 1)
                })
            }
            (Syntax::TransitionAbs(name, body), Node::Forall(label, inner)) if length > 0 => self
                .under_abstraction(expr.span, name, label, |checker| {
                    checker.check_outlined(body, inner, length - 1)
                }),
            _ => self.check(expr, ty),
        }
    }

    /// Rule Gen for each transition parameter of an outline.
    fn close_outline(&mut self, ty: Type, length: usize, level: Level) -> Type {
        match self.types.head(ty) {
            Node::Arrow(parameter, result) if length > 0 => {
                let result = self.close_outline(result, length - 1, level);
                self.types.arrow(parameter, result)
            }
            Node::Forall(label, inner) if length > 0 => {
                let inner = self.close_outline(inner, length - 1, level.deeper());
                self.types.forall(label, inner, level)
            }
            _ => ty,
        }
    }

    /// Whether the arguments, the last first, pass each transition parameter on as it is.
    pub(super) fn follows_outline(&self, function: &Recursive, arguments: &[Argument]) -> bool {
        arguments.len() >= function.outline.len()
            && function.outline.iter().zip(arguments.iter().rev()).all(|pair| match pair {
                (Some(label), Argument::Transition(transition)) => {
                    matches!(&transition.variables[..], [name] if self.bound_label(&name.text) == Some(*label))
                }
                (None, Argument::Value(_) | Argument::Piped(..)) => true,
                _ => false,
            })
    }

    pub(super) fn use_recursive(
        &mut self,
        value: &Rc<Value>,
        state: &Rc<Recursive>,
        span: Span,
        keeps_outline: bool,
    ) -> (Typed, Type) {
        let mut ty = value.scheme.body;
        if !keeps_outline {
            if !state.outline.is_empty() && !self.types.free(ty).variables.is_empty() {
                state.closed_at.get_or_init(|| span);
            }
            ty = self.close_outline(ty, state.outline.len(), state.level);
        }
        let types: Vec<_> = state.promised.iter().map(|&(_, variable)| (variable, self.fresh())).collect();
        if !types.is_empty() {
            state.instances.borrow_mut().push((span, types.iter().map(|&(_, copy)| copy).collect()));
        }
        let substitution = Substitution { types, labels: Vec::new() };
        let ty = self.types.substitute(ty, &substitution);
        let (value, state) = (value.clone(), state.clone());
        let typed = Typed::new(span, true, move |output| {
            let mut instance = state.quantified.get().cloned().unwrap_or_default();
            instance.types.iter_mut().for_each(|ty| *ty = output.types.substitute(*ty, &substitution));
            value.place.reference(value.name.clone(), output.arguments(&instance))
        });
        (typed, ty)
    }

    #[inline(never)]
    fn finish_function(&mut self, function: &Function, storage: Storage) {
        let Function { variable, ty, state, .. } = function;
        let closed = self.close_outline(*ty, state.outline.len(), state.level);
        self.expect(variable.written.span, closed, variable.ty);
        if storage == Storage::Global {
            return;
        }
        // A local function persists as the instance that is being defined, not as its scheme.
        for span in state.persisted_at.take() {
            self.persist(&variable.value(function.place.clone(), Quantified::default(), Sort::Plain), span);
        }
        for (span, instance) in state.instances.take() {
            if state.promised.iter().zip(instance).any(|(&(_, own), copy)| {
                self.types.unify(copy, own).is_err() || self.types.level(own).is_none()
            }) {
                let message =
                    format!("the local function `{}` calls itself at another type", variable.written.text);
                self.refuse(
                    Code::LocalPolymorphicRecursion,
                    span,
                    message,
                    "polymorphic recursion works at top level; move the function there",
                );
            }
        }
    }

    /// Each use of a promised variable must meet what the whole group has come to demand of it.
    fn check_instances(&mut self, functions: &[Function]) {
        let mut known = 0;
        loop {
            let mut demanded = 0;
            for Function { state, .. } in functions {
                for (index, &(_, variable)) in state.promised.iter().enumerate() {
                    let Some(demand) = self.types.demand(variable) else { continue };
                    demanded += 1;
                    for (span, instance) in state.instances.borrow().iter() {
                        if self.types.demand_closed(instance[index], demand).is_err() {
                            self.not_closed(*span, demand, instance[index]);
                        }
                    }
                }
            }
            if demanded == std::mem::replace(&mut known, demanded) {
                return;
            }
        }
    }

    /// A use copied the annotation as it stood then, so what was left to inference in it must not
    /// have come to mention a promised variable.
    fn check_promise(&mut self, function: &Function) {
        let Recursive { promised, inferred, .. } = &*function.state;
        self.require_general(promised, Some(Level::GENERIC));
        let mentioned: Vec<_> = inferred.iter().flat_map(|&ty| self.types.free(ty).variables).collect();
        if let Some((name, _)) =
            promised.iter().find(|&&(_, variable)| mentioned.contains(&self.types.resolve(variable)))
        {
            let message =
                "a part of this annotation that is left to inference depends on a quantified variable";
            self.refuse(
                Code::NotGeneral,
                name.span,
                message,
                "write the whole type, and list all of its variables before the dot",
            );
        }
    }

    #[inline(never)]
    fn conclude_group(&mut self, functions: Vec<Function>, bodies: Vec<Typed>, defined: &mut Defined) {
        self.check_instances(&functions);
        let (mut all, mut members) = (Quantified::default(), Vec::new());
        let each: Vec<_> = functions
            .iter()
            .map(|function| self.generalise(function.variable.written.span, function.variable.ty, true))
            .collect();
        let (mut types, mut labels) = (FxHashSet::default(), FxHashSet::default());
        for own in &each {
            all.types.extend(own.types.iter().filter(|&&variable| types.insert(variable)));
            all.labels.extend(own.labels.iter().filter(|&&label| labels.insert(label)));
        }
        for ((function, value), own) in functions.iter().zip(bodies).zip(each) {
            let Function { variable, place, state, .. } = function;
            let (global, quantified) = match *place {
                Place::Global(id) => {
                    self.check_promise(function);
                    (Some((id, state.quantified.get_or_init(|| own.clone()).clone())), own)
                }
                Place::Local(..) => {
                    self.require_general(&state.promised, Some(Level::GENERIC));
                    (None, all.clone())
                }
            };
            let generalised = variable.value(place.clone(), quantified, Sort::Plain);
            // Only now is it known which transitions of the type are bound.
            for span in state.persisted_at.take() {
                self.persist(&generalised, span);
            }
            defined.values.push(generalised);
            members.push(Member { variable: variable.clone(), value, global });
        }
        defined.steps.push(Step::Recursive { quantified: all, members });
    }
}
