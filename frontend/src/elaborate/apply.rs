//! Functions and applications. Labels end here: core passes every argument by position.

use super::Elaborator;
use super::build::case;
use super::reference::{Form, PrimitiveTransition};
use super::sink::Step;
use crate::typed::{self, Argument, ExprKind as Typed, Function, Operand};
use crate::types;
use segue_ir::core::{Arguments, Expr, ExprKind, Generics, Origin, Passing, Pattern};

pub fn passing(own: &types::Passing) -> Passing {
    match own {
        types::Passing::Positional => Passing::Positional,
        types::Passing::Labelled(name) => Passing::Labelled(name.clone()),
        types::Passing::Optional(name) => Passing::Optional(name.clone()),
    }
}

impl Elaborator<'_> {
    /// As in OCaml, the defaults of optional parameters are evaluated after the last parameter.
    pub(super) fn function(&mut self, function: &Function, mut defaults: Vec<Step>) -> Expr {
        let (passing, parameter) = (passing(&function.passing), self.shape(function.parameter));
        let (pattern, body) = match (&function.cases[..], &function.default) {
            ([only], Some(default)) => {
                let (option, otherwise, shape) =
                    (self.binder("option", parameter.clone()), self.expr(default), self.shape(default.ty));
                let value = self.contents_or(self.variable(&option), shape, otherwise);
                defaults.push(Step::Let {
                    generics: Generics::default(),
                    pattern: self.local_pattern(&only.pattern),
                    value,
                });
                (Pattern::Bind(option), self.function_body(&only.body, defaults))
            }
            _ if defaults.is_empty() => {
                let cases = self.cases(&function.cases);
                return self.node(ExprKind::Lambda { passing, parameter, cases });
            }
            ([only @ typed::Case { guard: None, .. }], _) => {
                (self.local_pattern(&only.pattern), self.function_body(&only.body, defaults))
            }
            (cases, _) => {
                let (binder, cases) = (self.binder("x", parameter.clone()), self.cases(cases));
                let body = self.node(ExprKind::Match {
                    scrutinee: self.variable(&binder),
                    cases,
                    handlers: Vec::new(),
                });
                (Pattern::Bind(binder), self.wrap(defaults, body))
            }
        };
        self.node(ExprKind::Lambda { passing, parameter, cases: vec![case(pattern, body)] })
    }

    fn function_body(&mut self, body: &typed::Expr, defaults: Vec<Step>) -> Expr {
        if let Typed::Function(function) = &*body.kind {
            return segue_stack::deeper(|| self.function(function, defaults));
        }
        let body = self.expr(body);
        self.wrap(defaults, body)
    }

    pub(super) fn application(&mut self, function: &typed::Expr, arguments: &[Argument]) -> Expr {
        let position = |argument: &Argument| {
            if let Operand::Given { position, .. } = argument.operand { Some(position) } else { None }
        };
        let omitted = arguments.iter().position(|argument| matches!(argument.operand, Operand::Omitted(..)));
        let has_transition =
            || arguments.iter().any(|argument| matches!(argument.operand, Operand::Transition(_)));
        if omitted.is_none() && (arguments.iter().filter_map(position).is_sorted() || has_transition()) {
            return self.applied(function, None, arguments, &mut vec![None; arguments.len()]);
        }
        self.block(|own| {
            let head = own.evaluated(function);
            let mut order: Vec<_> = (0..arguments.len()).collect();
            order.sort_by_key(|&index| position(&arguments[index]));
            let mut operands = vec![None; arguments.len()];
            for index in order {
                operands[index] = arguments[index].value().and_then(|value| own.evaluated(value));
            }
            let Some(first) = omitted else { return own.applied(function, head, arguments, &mut operands) };
            let mut parameters = Vec::new();
            for (argument, operand) in arguments.iter().zip(&mut operands) {
                if let Operand::Omitted(label, ty) = &argument.operand {
                    let shape = own.shape(*ty);
                    let binder = own.binder(label.name().cloned().unwrap_or_else(|| "x".into()), shape);
                    *operand = Some(own.variable(&binder));
                    parameters.push((passing(label), binder));
                }
            }
            let body = match Argument::waits(arguments) {
                true => own.applied(function, head, arguments, &mut operands),
                false => {
                    let (partial, shape) = (
                        own.applied(function, head, &arguments[..first], &mut operands),
                        own.shape(arguments[first - 1].result),
                    );
                    let place = own.temporary("partial", shape, partial);
                    let partial = own.read(&place, Arguments::default());
                    own.applied(function, Some(partial), &arguments[first..], &mut operands[first..])
                }
            };
            let lambda = parameters
                .into_iter()
                .rfold(body, |body, (passing, binder)| own.lambda(passing, binder, body));
            own.as_its_name(function, arguments, lambda)
        })
    }

    /// A function that has only lost its labels and optional parameters prints as its name.
    fn as_its_name(&mut self, function: &typed::Expr, arguments: &[Argument], meaning: Expr) -> Expr {
        let is_unwritten = |argument: &Argument| {
            matches!(argument.operand, Operand::Defaulted | Operand::Omitted(types::Passing::Positional, _))
        };
        if self.quoted.is_inside()
            && matches!(*function.kind, Typed::Variable(_))
            && arguments.iter().all(is_unwritten)
            && let ExprKind::Global(id, _) = self.expr(function).kind
        {
            let text = self.emitted.declarations.global(id).name.clone();
            return self.node(ExprKind::Sugar { text, meaning });
        }
        meaning
    }

    /// A variable for the result, unless the expression may be evaluated at any time.
    fn evaluated(&mut self, expr: &typed::Expr) -> Option<Expr> {
        (!expr.is_value()).then(|| {
            let (value, shape) = (self.expr(expr), self.shape(expr.ty));
            let place = self.temporary("argument", shape, value);
            self.read(&place, Arguments::default())
        })
    }

    fn operand(&mut self, argument: &Argument, ready: Option<Expr>) -> (Passing, Expr) {
        match &argument.operand {
            Operand::Given { passing: label, value, wraps, .. } => {
                let value = ready.unwrap_or_else(|| self.expr(value));
                match wraps {
                    true => (
                        label.name().cloned().map_or(Passing::Positional, Passing::Wrapped),
                        self.option(Some(value)),
                    ),
                    false => (passing(label), value),
                }
            }
            Operand::Omitted(label, _) if let Some(parameter) = ready => (passing(label), parameter),
            _ => (Passing::Defaulted, self.option(None)),
        }
    }

    /// `head` and `ready` are the parts that have been elaborated already.
    fn applied(
        &mut self,
        function: &typed::Expr,
        head: Option<Expr>,
        arguments: &[Argument],
        ready: &mut [Option<Expr>],
    ) -> Expr {
        let (mut value, used) = match head {
            Some(head) => (head, 0),
            None => self.callee(function, arguments, ready),
        };
        for (argument, ready) in arguments.iter().zip(ready).skip(used) {
            let kind = match &argument.operand {
                Operand::Transition(labels) => ExprKind::TransitionApp {
                    function: value,
                    transition: self.transition(labels),
                    origin: Origin::Written,
                    result: self.shape(argument.result),
                },
                _ => {
                    let (passing, operand) = self.operand(argument, ready.take());
                    ExprKind::Apply {
                        function: value,
                        passing,
                        argument: operand,
                        result: self.shape(argument.result),
                    }
                }
            };
            value = self.node(kind);
        }
        value
    }

    /// The function, or the call of a primitive and how many arguments that takes.
    fn callee(
        &mut self,
        function: &typed::Expr,
        arguments: &[Argument],
        ready: &mut [Option<Expr>],
    ) -> (Expr, usize) {
        let resolved = if let Typed::Variable(used) = &*function.kind { self.resolve(used) } else { None };
        let Some((reference, given)) = resolved else { return (self.expr(function), 0) };
        let is_plain = |argument: &Argument| !matches!(argument.operand, Operand::Transition(_));
        match reference.form {
            Form::Primitive { primitive, ref name, arity, transition }
                if (1..=arguments.len()).contains(&arity) && arguments[..arity].iter().all(is_plain) =>
            {
                let operands = arguments[..arity]
                    .iter()
                    .zip(ready)
                    .map(|(argument, ready)| self.operand(argument, ready.take()).1)
                    .collect();
                let (result, transition) =
                    (self.shape(arguments[arity - 1].result), self.primitive_transition(transition, &given));
                (self.primitive((primitive, name), operands, result, transition), arity)
            }
            _ => {
                let span = std::mem::replace(&mut self.span, function.span);
                let value = self.instance(&reference, given, function.ty);
                self.span = span;
                (value, 0)
            }
        }
    }

    pub(super) fn primitive_transition(
        &mut self,
        transition: PrimitiveTransition,
        given: &Arguments,
    ) -> segue_ir::core::Transition {
        match transition {
            PrimitiveTransition::Empty => Vec::new(),
            PrimitiveTransition::FirstArgument => given.transitions.first().cloned().unwrap_or_default(),
            PrimitiveTransition::Dynamic => vec![self.dynamic()],
        }
    }
}
