//! Rule Abs: `fun`, `function`, and the parameters of a `let`.

use super::Infer;
use super::annotation::passing;
use crate::names::{Entry, TypeName};
use crate::typed::{Case, Expr, ExprKind, Function};
use crate::types::{Node, Passing, Role, Type, TypeId};
use segue_syntax::ast::{self, ExprKind as Syntax, Ident, ParameterKind};
use segue_syntax::source::Span;

/// One parameter.
#[derive(Clone, Copy)]
pub enum Step<'e> {
    Value { label: &'e ast::Label, pattern: &'e ast::Pattern, default: Option<&'e ast::Expr> },
    Transition(&'e Ident),
    Type(&'e Ident),
}

/// The parameters of a function, through any nested `fun`, and what follows them.
pub struct Lambda<'e> {
    /// Each with the span of the function that starts there.
    pub steps: Vec<(Span, Step<'e>)>,
    pub annotation: Option<&'e ast::Type>,
    pub coercion: Option<&'e ast::Type>,
    pub body: &'e ast::Expr,
}

impl<'e> Lambda<'e> {
    pub fn of_expression(span: Span, expr: &'e ast::Expr) -> Lambda<'e> {
        Lambda { steps: Vec::new(), annotation: None, coercion: None, body: expr }.flattened(span)
    }

    /// The right side of a binding. Without parameters, its annotation is not a part of that.
    pub fn of_binding(binding: &'e ast::Binding) -> Lambda<'e> {
        let annotation = binding
            .annotation
            .as_ref()
            .filter(|_| !binding.parameters.is_empty() || binding.coercion.is_some());
        let annotation = annotation.map(|scheme| &scheme.body);
        let mut lambda = Lambda {
            steps: Vec::new(),
            annotation,
            coercion: binding.coercion.as_ref(),
            body: &binding.value,
        };
        lambda.add(&binding.parameters, None, binding.value.span);
        lambda.flattened(binding.value.span)
    }

    fn add(&mut self, parameters: &'e [ast::Parameter], mut whole: Option<Span>, end: Span) {
        for parameter in parameters {
            let mut add = |step| self.steps.push((whole.take().unwrap_or(parameter.span.to(end)), step));
            match &parameter.kind {
                ParameterKind::Value { label, pattern, default, .. } => {
                    add(Step::Value { label, pattern, default: default.as_ref() })
                }
                ParameterKind::Types(names) => names.iter().map(Step::Type).for_each(add),
                ParameterKind::Transitions(names) => names.iter().map(Step::Transition).for_each(add),
            }
        }
    }

    fn flattened(mut self, mut span: Span) -> Lambda<'e> {
        let mut inner = self.body;
        while self.annotation.is_none() && self.coercion.is_none() {
            match &*inner.kind {
                Syntax::Group(_, grouped) => inner = grouped,
                Syntax::Lambda { parameters, result, body } => {
                    self.add(parameters, Some(span), body.span);
                    (self.annotation, self.body, inner, span) = (result.as_ref(), body, body, body.span);
                }
                _ => break,
            }
        }
        self
    }

    /// Whether it is a lambda, perhaps under transition abstractions and annotations.
    pub fn is_function(&self) -> bool {
        let mut body = self.body.bare();
        while let Syntax::Annotated(inner, _) = &*body.kind {
            body = inner.bare();
        }
        self.steps.iter().any(|(_, step)| matches!(step, Step::Value { .. }))
            || match &*body.kind {
                Syntax::Lambda { .. } => {
                    segue_stack::deeper(|| Lambda::of_expression(body.span, body).is_function())
                }
                kind => matches!(kind, Syntax::Function(_)),
            }
    }
}

impl Infer<'_> {
    pub(super) fn lambda(&mut self, span: Span, expr: &ast::Expr, expected: Type) -> Expr {
        self.steps(&Lambda::of_expression(span, expr), 0, 0, expected)
    }

    /// Checks a function from its parameter `first` on. Those before `outlined` have their part of
    /// the type already, with the transition variables rigid.
    pub(super) fn steps(&mut self, lambda: &Lambda, first: usize, outlined: usize, expected: Type) -> Expr {
        let Some(&(span, step)) = lambda.steps.get(first) else {
            let span = lambda
                .annotation
                .or(lambda.coercion)
                .map_or(lambda.body.span, |ty| ty.span.to(lambda.body.span));
            return match (lambda.annotation, lambda.coercion) {
                (from, Some(to)) => self.coerced(span, lambda.body, from, to, expected),
                (Some(annotation), None) => self.annotated(span, lambda.body, annotation, expected),
                (None, None) => self.check(lambda.body, expected),
            };
        };
        let rest = |infer: &mut Self, expected| {
            segue_stack::deeper(|| infer.steps(lambda, first + 1, outlined, expected))
        };
        match (step, self.types.head(expected)) {
            (Step::Transition(name), Node::Forall(label, inner)) if first < outlined => {
                self.under_abstraction(span, name, label, expected, |infer| rest(infer, inner))
            }
            (Step::Transition(name), _) => self.transition_abstraction(span, name, expected, rest),
            (Step::Type(name), _) => {
                let variable = self.fresh();
                let (types, body) = self.with_rigid(std::slice::from_ref(name), &[variable], |infer, _| {
                    let ty = infer.fresh();
                    rest(infer, ty)
                });
                self.expect(span, body.ty, expected);
                Expr::new(span, expected, ExprKind::Abstracted { types, scheme: None, body })
            }
            (Step::Value { label, pattern, default }, _) => {
                self.function(span, passing(label), expected, |infer, parameter, result| {
                    infer.parameter(pattern, default, parameter, |infer| rest(infer, result))
                })
            }
        }
    }

    /// Runs `check` with a rigid type for each name, which afterwards is the variable.
    pub(super) fn with_rigid<T>(
        &mut self,
        names: &[Ident],
        variables: &[Type],
        check: impl FnOnce(&mut Self, &[TypeId]) -> T,
    ) -> (Vec<TypeId>, T) {
        let scope = self.here.level.deeper();
        let ids: Vec<_> = names
            .iter()
            .map(|name| self.types.skolem(name.text.clone(), name.span, Role::Rigid, scope).0)
            .collect();
        let result = self.scoped(|infer| {
            names
                .iter()
                .zip(&ids)
                .for_each(|(name, &id)| infer.bind(name, Entry::Type(TypeName::Declared(id))));
            infer.deeper(|infer| check(infer, &ids))
        });
        ids.iter().zip(variables).for_each(|(&id, &variable)| self.types.release(id, variable));
        (ids, result)
    }

    /// One parameter, and what is in its scope.
    pub(super) fn parameter(
        &mut self,
        pattern: &ast::Pattern,
        default: Option<&ast::Expr>,
        parameter: Type,
        body: impl FnOnce(&mut Self) -> Expr,
    ) -> (Option<Expr>, Vec<Case>, Span) {
        let matched = match (default, self.types.head(parameter)) {
            (Some(_), Node::Named(option)) => option.types.first().copied().unwrap_or(parameter),
            _ => parameter,
        };
        self.deeper(|infer| {
            let (typed, bound) = infer.pattern(pattern, matched);
            infer.finish_patterns(&[(&typed, false)]);
            let default = default.map(|default| infer.check(default, matched));
            let body = infer.under_pattern(&bound, body);
            (default, vec![Case { pattern: typed, guard: None, body }], pattern.span)
        })
    }

    /// `check` gets the types of the parameter and the result, and gives the default, the cases,
    /// and the place of a missing one.
    pub(super) fn function(
        &mut self,
        span: Span,
        passing: Passing,
        expected: Type,
        check: impl FnOnce(&mut Self, Type, Type) -> (Option<Expr>, Vec<Case>, Span),
    ) -> Expr {
        let (ty, parameter, result) = match self.types.refined_head(expected) {
            Node::Arrow(own, parameter, result) if own == passing => (expected, parameter, result),
            _ => {
                let (contents, result) = (self.fresh(), self.fresh());
                let parameter = if passing.is_optional() { self.option_of(contents) } else { contents };
                (self.types.add(Node::Arrow(passing.clone(), parameter, result)), parameter, result)
            }
        };
        let (default, cases, place) = self.fitting(span, ty, expected, |infer| {
            infer.with(|here| &mut here.is_applicative, false, |infer| check(infer, parameter, result))
        });
        Expr::new(span, ty, ExprKind::Function(Function { passing, parameter, default, cases, place }))
    }

    /// `function`, which starts `bare`.
    pub(super) fn function_cases(
        &mut self,
        span: Span,
        bare: Span,
        cases: &[ast::Case],
        expected: Type,
    ) -> Expr {
        let keyword = Span { end: bare.end.min(bare.start + "function".len() as u32), ..bare };
        self.function(span, Passing::Positional, expected, |infer, parameter, result| {
            (None, infer.cases(cases, parameter, result), keyword)
        })
    }
}
