//! Rules App and Ins. An application is checked as one head with all of its arguments, which is
//! where `run`, `@@`, `|>` and saturated primitives are recognised.

use super::variable::Use;
use super::*;
use ast::ExprKind as Syntax;
use segue_ir::core::{Binder, Primitive, PrimitiveCall};

pub enum Argument<'e> {
    Value(&'e ast::Expr),
    /// The left side of `|>`, which was checked before the function.
    Piped(Typed, Type, Span),
    Transition(&'e ast::Transition),
}

impl Argument<'_> {
    fn span(&self) -> Span {
        match self {
            Argument::Value(expr) => expr.span,
            Argument::Piped(_, _, span) => *span,
            Argument::Transition(transition) => transition.span,
        }
    }
}

/// A head with the arguments so far.
struct Call {
    typed: Typed,
    ty: Type,
    span: Span,
    /// Where the head is, and how many values it has been given.
    head: Span,
    given: usize,
}

impl Checker<'_> {
    #[inline(never)]
    pub(super) fn application(&mut self, expr: &ast::Expr, expected: Type) -> Typed {
        let (typed, ty) = self.apply(expr, Vec::new(), expr.span, Some(expected));
        self.expect(expr.span, ty, expected);
        typed
    }

    /// `arguments` holds the last one first. Every node gets the place of the `whole`.
    fn apply<'e>(
        &mut self,
        mut head: &'e ast::Expr,
        mut arguments: Vec<Argument<'e>>,
        whole: Span,
        expected: Option<Type>,
    ) -> (Typed, Type) {
        let mut call = loop {
            match &*head.kind {
                Syntax::Apply(function, operands) => {
                    arguments.extend(operands.iter().rev().map(Argument::Value));
                    head = function;
                }
                Syntax::TransitionApp(function, transition) => {
                    arguments.push(Argument::Transition(transition));
                    head = function;
                }
                Syntax::Variable(path) => {
                    let Some(value) = self.value(path) else {
                        break self.call(Typed::erroneous(), None, head.span);
                    };
                    let value = self.with_formatter(value, head.span, arguments.len(), expected);
                    match (&value.sort, &arguments[..]) {
                        (Sort::Apply, &[.., Argument::Value(_), Argument::Value(function)]) => {
                            arguments.pop();
                            head = function;
                        }
                        (Sort::Pipe, &[.., Argument::Value(function), Argument::Value(operand)]) => {
                            arguments.truncate(arguments.len() - 2);
                            let (typed, ty) = self.pipe(operand, function, whole);
                            break self.call(typed, Some(ty), operand.span.to(function.span));
                        }
                        (Sort::Run, &[.., Argument::Value(operand)]) => {
                            arguments.pop();
                            let span = head.span.to(operand.span);
                            let (typed, ty) = self.run(span, operand);
                            break self.call(typed, Some(ty), span);
                        }
                        _ => break self.named_head(&value, head.span, &mut arguments, whole, expected),
                    }
                }
                Syntax::Lambda(..) | Syntax::Function(_)
                    if let [Argument::Piped(_, operand, _)] = arguments[..] =>
                {
                    let result = self.fresh();
                    let ty = self.types.arrow(operand, result);
                    let typed = self.check(head, ty);
                    break self.call(typed, Some(ty), head.span);
                }
                _ => {
                    let (typed, ty) = self.infer(head);
                    break self.call(typed, Some(ty), head.span);
                }
            }
        };
        while let Some(argument) = arguments.pop() {
            call = match argument {
                Argument::Transition(transition) => self.instantiate(call, transition, whole),
                _ => {
                    let argument = self.argument(&mut call, argument);
                    apply_node(call, argument, whole)
                }
            };
        }
        (call.typed, call.ty)
    }

    fn call(&mut self, typed: Typed, ty: Option<Type>, span: Span) -> Call {
        Call { typed, ty: ty.unwrap_or_else(|| self.fresh()), span, head: span, given: 0 }
    }

    /// MetaOCaml's `print_code` takes a formatter before the code, and Segue's does not. Where it
    /// has to take two arguments, it means the former.
    #[inline(never)]
    fn with_formatter(
        &mut self,
        value: Rc<Value>,
        span: Span,
        mut count: usize,
        mut expected: Option<Type>,
    ) -> Rc<Value> {
        if &*value.name != "print_code" || !self.is_library_span(value.span) {
            return value;
        }
        while let Some(Node::Arrow(_, result)) = expected.map(|ty| self.types.head(ty)) {
            (count, expected) = (count + 1, Some(result));
        }
        let format = if count == 2 { self.load_library("Format", span).flatten() } else { None };
        const NAME: &str = "pp_print_code";
        format.and_then(|format| self.force(NAME, format.get(Space::Value, NAME)?)).unwrap_or(value)
    }

    /// A variable as the head. A primitive takes its arguments too, if they are all there.
    #[inline(never)]
    fn named_head(
        &mut self,
        value: &Rc<Value>,
        span: Span,
        arguments: &mut Vec<Argument>,
        whole: Span,
        expected: Option<Type>,
    ) -> Call {
        let keeps_outline =
            matches!(&value.sort, Sort::Recursive(own) if self.follows_outline(own, arguments));
        let Use { typed, ty, instance } = self.use_value(value, span, keeps_outline);
        if !instance.types.is_empty() {
            self.anticipate(ty, arguments, expected);
        }
        let mut call = self.call(typed, Some(ty), span);
        if let (&Sort::External { primitive, arity }, &Place::Global(id)) = (&value.sort, &value.place)
            && let Some(first) = arguments.len().checked_sub(arity)
            && !arguments[first..].iter().any(|argument| matches!(argument, Argument::Transition(_)))
        {
            let mut operands = Vec::with_capacity(arity);
            for argument in arguments.drain(first..).rev() {
                operands.push(self.argument(&mut call, argument));
            }
            call.typed =
                primitive_call(whole, primitive, id, operands, call.ty, instance.labels.first().copied());
        }
        call
    }

    /// Tells a polymorphic function what is known before its arguments are checked. In `x |> f g`,
    /// the type of `x` chooses among the fields that `g` names; and an expected `forall` reaches
    /// the `fun {'a}` in `ref (fun {'a} -> e)`. A mismatch is reported later, in its place.
    #[inline(never)]
    fn anticipate(&mut self, mut function: Type, arguments: &[Argument], expected: Option<Type>) {
        for argument in arguments.iter().rev() {
            let Node::Arrow(parameter, result) = self.types.head(function) else { return };
            match argument {
                Argument::Value(_) => {}
                Argument::Piped(_, operand, _) => {
                    self.types.unify(*operand, parameter).ok();
                }
                Argument::Transition(_) => return,
            }
            function = result;
        }
        if let Some(expected) = expected
            && self.types.free(expected).has_forall
        {
            self.types.unify(function, expected).ok();
        }
    }

    /// Checks the next argument, and advances the call's type past it.
    fn argument(&mut self, call: &mut Call, argument: Argument) -> Typed {
        let (parameter, result) = match self.types.head(call.ty) {
            Node::Arrow(parameter, result) => (parameter, result),
            _ => self.as_function(call, argument.span()),
        };
        let reason = Reason::Argument { function: call.head, result };
        (call.ty, call.span, call.given) = (result, call.span.to(argument.span()), call.given + 1);
        match argument {
            Argument::Value(expr) => self.check_because(expr, parameter, Some(reason)),
            Argument::Piped(typed, ty, span) => {
                self.expect(span, ty, parameter);
                typed
            }
            Argument::Transition(_) => unreachable!("the caller takes transitions"),
        }
    }

    #[inline(never)]
    fn as_function(&mut self, call: &Call, argument: Span) -> (Type, Type) {
        let (parameter, result) = (self.fresh(), self.fresh());
        let function = self.types.arrow(parameter, result);
        if self.types.unify(call.ty, function).is_err() {
            self.not_a_function(call.head, call.span, call.ty, call.given, argument);
        }
        (parameter, result)
    }

    /// Rule Ins.
    #[inline(never)]
    fn instantiate(&mut self, call: Call, written: &ast::Transition, whole: Span) -> Call {
        let transition = self.transition(written);
        let span = call.span.to(written.span);
        let Node::Forall(binder, body) = self.types.head(call.ty) else {
            self.not_a_forall(call.span, call.ty, written.span);
            return self.call(Typed::erroneous(), None, span);
        };
        let ty = self.types.substitute_label(body, binder, transition.clone());
        Call {
            typed: staging::instantiation(whole, call.typed, transition, Origin::Written, ty),
            ty,
            span,
            ..call
        }
    }

    /// `operand |> function`, as an application that still evaluates the operand first.
    #[inline(never)]
    fn pipe(&mut self, operand: &ast::Expr, function: &ast::Expr, whole: Span) -> (Typed, Type) {
        if let Syntax::Variable(path) = &*function.kind
            && self.value(path).is_some_and(|value| matches!(value.sort, Sort::Run))
        {
            return self.run(whole, operand);
        }
        let escapes = self.context.escapes;
        let (typed, ty) = self.infer(operand);
        let is_inert = matches!(&*function.kind, Syntax::Variable(path)
            if self.value(path).is_some_and(|value| !matches!(value.sort, Sort::Thunk | Sort::Forward(_))));
        let may_swap = is_inert || (typed.is_value && escapes == self.context.escapes);
        // Quoted code must print as a pipe, or `function` would not learn the operand's type again.
        if may_swap && self.context.stage.is_empty() {
            return self.apply(function, vec![Argument::Piped(typed, ty, operand.span)], whole, None);
        }
        let variable = self.new_variable(&ast::Ident { text: Binder::PIPED.into(), span: operand.span }, ty);
        let reference =
            Place::Local(variable.name, Stage::default()).reference(Binder::PIPED.into(), Default::default());
        let argument = Argument::Piped(Typed::new(operand.span, true, |_| reference), ty, operand.span);
        let (body, result) = self.apply(function, vec![argument], whole, None);
        let definition = step::Definition::plain(whole, pattern::Pattern::Bind(variable), typed);
        (step::wrap(whole, vec![Step::Let(definition)], body), result)
    }
}

#[inline(never)]
fn apply_node(call: Call, argument: Typed, whole: Span) -> Call {
    let Call { typed: function, ty, .. } = call;
    let typed = Typed::new(whole, false, move |output| ExprKind::Apply {
        passing: core::Passing::Positional,
        function: function.build(output),
        argument: argument.build(output),
        result: output.shape(ty),
    });
    Call { typed, ..call }
}

pub fn primitive_call(
    span: Span,
    primitive: Primitive,
    id: GlobalId,
    operands: Vec<Typed>,
    result: Type,
    label: Option<Label>,
) -> Typed {
    Typed::new(span, false, move |output| {
        ExprKind::Primitive(Box::new(PrimitiveCall {
            primitive,
            arguments: Typed::build_all(operands, output),
            name: output.emitted.declarations.global(id).name.clone(),
            result: output.shape(result),
            transition: output.transition(label.as_slice()),
        }))
    })
}
