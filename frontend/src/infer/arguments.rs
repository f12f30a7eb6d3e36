//! Which argument goes to which parameter, by OCaml's rules for labels.

use super::Infer;
use super::explain::Reason;
use crate::typed::{Argument, Expr, ExprKind, Operand};
use crate::types::{Node, Passing, Type};
use segue_syntax::ast;
use segue_syntax::source::Span;
use std::collections::VecDeque;

/// An argument as the source gives it.
pub struct Given<'e> {
    pub passing: Passing,
    pub span: Span,
    pub source: Source<'e>,
}

type Check<'e> = Box<dyn FnOnce(&mut Infer, Type) -> Expr + 'e>;

pub enum Source<'e> {
    Written(&'e ast::Expr),
    /// The left side of `|>`, which was checked before the function.
    Checked(Expr),
    /// An argument that a form of the language implies.
    Built(Check<'e>),
    Transition(&'e ast::Transition),
}

impl<'e> Given<'e> {
    pub fn written(expr: &'e ast::Expr) -> Given<'e> {
        Given { passing: Passing::Positional, span: expr.span, source: Source::Written(expr) }
    }

    pub fn built(span: Span, check: impl FnOnce(&mut Infer, Type) -> Expr + 'e) -> Given<'e> {
        Given { passing: Passing::Positional, span, source: Source::Built(Box::new(check)) }
    }

    pub fn has_no_label(&self) -> bool {
        self.passing == Passing::Positional
    }

    pub fn as_positional(&self) -> Option<&'e ast::Expr> {
        if let (Source::Written(expr), Passing::Positional) = (&self.source, &self.passing) {
            Some(expr)
        } else {
            None
        }
    }

    fn is_transition(&self) -> bool {
        matches!(self.source, Source::Transition(_))
    }
}

/// A head with the arguments so far.
pub struct Call {
    pub head: Expr,
    arguments: Vec<Argument>,
    pub ty: Type,
    pub span: Span,
    pub head_span: Span,
    /// How many values it has been given.
    pub given: u32,
    /// The head is a name that the source spells.
    pub is_named: bool,
    /// It takes its labelled arguments by position, and no optional one.
    pub is_released: bool,
}

impl Call {
    pub fn new(head: Expr) -> Call {
        let span = head.span;
        Call::at(head, span)
    }

    pub fn at(head: Expr, span: Span) -> Call {
        Call {
            ty: head.ty,
            head,
            arguments: Vec::new(),
            span,
            head_span: span,
            given: 0,
            is_named: false,
            is_released: false,
        }
    }

    pub fn finish(mut self, whole: Span) -> Expr {
        if self.arguments.is_empty() {
            self.head.ty = self.ty;
            return self.head;
        }
        Expr::new(whole, self.ty, ExprKind::Apply(self.head, self.arguments))
    }

    /// Makes the application so far the head of another.
    fn close(&mut self, whole: Span) {
        if !self.arguments.is_empty() {
            let head = std::mem::replace(&mut self.head, Expr::new(whole, self.ty, ExprKind::Error));
            self.head = Expr::new(whole, self.ty, ExprKind::Apply(head, std::mem::take(&mut self.arguments)));
        }
    }

    fn push(&mut self, operand: Operand, result: Type) {
        self.arguments.push(Argument { operand, result });
        self.ty = result;
    }
}

/// The arguments that have no parameter yet, each with its position.
type Waiting<'e> = VecDeque<(u32, Given<'e>)>;

impl Infer<'_> {
    /// The labels of the arrows that are known, and whether more may follow them.
    fn spine(&mut self, mut ty: Type, limit: usize) -> (Vec<Passing>, bool) {
        let mut labels = Vec::new();
        while let Node::Arrow(passing, _, result) = self.types.refined_head(ty)
            && labels.len() < limit
        {
            labels.push(passing);
            ty = result;
        }
        (labels, self.types.is_unknown(ty))
    }

    pub(super) fn has_labels(&mut self, ty: Type) -> bool {
        self.spine(ty, usize::MAX).0.iter().any(|passing| *passing != Passing::Positional)
    }

    pub(super) fn pass_arguments(&mut self, call: &mut Call, arguments: Vec<Given>, whole: Span) {
        let mut arguments = (0..).zip(arguments).peekable();
        loop {
            let values =
                std::iter::from_fn(|| arguments.next_if(|(_, given)| !given.is_transition())).collect();
            self.pass_values(call, values, whole);
            let Some((_, Given { source: Source::Transition(written), .. })) = arguments.next() else {
                return;
            };
            self.pass_transition(call, written);
        }
    }

    /// Rule Ins.
    fn pass_transition(&mut self, call: &mut Call, written: &ast::Transition) {
        let transition = self.transition(written);
        let ty = self.unsealed(call.ty, call.span);
        let result = match self.types.head(ty) {
            Node::Forall(binder, body) => self.types.substitute_label(body, binder, transition.clone()),
            _ => {
                self.not_a_forall(call, written.span);
                self.fresh()
            }
        };
        call.span = call.span.to(written.span);
        call.push(Operand::Transition(transition), result);
    }

    fn pass_values(&mut self, call: &mut Call, mut waiting: Waiting, whole: Span) {
        let is_released = std::mem::take(&mut call.is_released);
        let by_position = is_released || self.is_full_without_labels(call.ty, &waiting);
        // A released function has no optional parameters left, however few arguments it gets.
        let is_unfinished = |infer: &mut Self, call: &Call| {
            let lacks_argument =
                matches!(call.arguments[..], [.., Argument { operand: Operand::Defaulted, .. }])
                    && call.given == 0;
            is_released && (lacks_argument || infer.has_labels(call.ty))
        };
        let mut omitted = Vec::new();
        let mut positional = waiting.iter().filter(|(_, given)| given.has_no_label()).count();
        while !waiting.is_empty() || is_unfinished(self, call) {
            let (passing, parameter, result) = match (self.types.refined_head(call.ty), waiting.front()) {
                (Node::Arrow(passing, parameter, result), _) => (passing, parameter, result),
                (_, Some((_, given))) => self.as_function(call, given, &omitted),
                (_, None) => break,
            };
            let takes_next = by_position && !passing.is_optional();
            let fits = |(_, given): &(u32, Given)| takes_next || given.passing.name() == passing.name();
            let operand = match waiting.iter().position(fits).and_then(|index| waiting.remove(index)) {
                Some((position, given)) => {
                    positional -= usize::from(given.has_no_label());
                    self.operand(call, (position, given), (&passing, parameter, result))
                }
                None if passing.is_optional() && (positional > 0 || is_released) => Operand::Defaulted,
                None => {
                    let passing = if is_released { Passing::Positional } else { passing };
                    omitted.push((passing.clone(), parameter));
                    Operand::Omitted(passing, parameter)
                }
            };
            call.push(operand, result);
            if !self.spend(1, whole) {
                return;
            }
        }
        if !omitted.is_empty() {
            let arrow =
                |result, (passing, parameter)| self.types.add(Node::Arrow(passing, parameter, result));
            call.ty = omitted.into_iter().rfold(call.ty, arrow);
            // What is left of a released function is that function, less its labels.
            if is_released && !call.arguments.iter().any(|own| matches!(own.operand, Operand::Defaulted)) {
                call.arguments.retain(|own| !matches!(own.operand, Operand::Omitted(..)));
            }
            call.close(whole);
        }
    }

    /// An application that gives every argument that is not optional may leave all labels out.
    fn is_full_without_labels(&mut self, ty: Type, waiting: &Waiting) -> bool {
        if waiting.is_empty() || !waiting.iter().all(|(_, given)| given.has_no_label()) {
            return false;
        }
        let (labels, may_go_on) = self.spine(ty, waiting.len() + 64);
        !may_go_on && labels.iter().filter(|passing| !passing.is_optional()).count() == waiting.len()
    }

    fn operand(
        &mut self,
        call: &mut Call,
        (position, given): (u32, Given),
        (own, parameter, result): (&Passing, Type, Type),
    ) -> Operand {
        let wraps = own.is_optional() && !given.passing.is_optional();
        let expected = match self.types.head(parameter) {
            Node::Named(option) if wraps => option.types.first().copied().unwrap_or(parameter),
            _ => parameter,
        };
        let reason = Reason::Argument { function: call.is_named.then_some(call.head_span), result };
        (call.span, call.given) = (call.span.to(given.span), call.given + 1);
        let value = match given.source {
            Source::Written(expr) => self.check_because(expr, expected, Some(reason)),
            Source::Built(check) => check(self, expected),
            Source::Checked(typed) => {
                self.expect(typed.span, typed.ty, expected);
                typed
            }
            Source::Transition(_) => self.erroneous(given.span, expected),
        };
        let passing = if given.passing == Passing::Positional { Passing::Positional } else { own.clone() };
        Operand::Given { passing, value, position, wraps }
    }

    /// The next arrow of a function whose type does not show it.
    fn as_function(
        &mut self,
        call: &Call,
        given: &Given,
        omitted: &[(Passing, Type)],
    ) -> (Passing, Type, Type) {
        let ty = self.unsealed(call.ty, call.span);
        if let Node::Arrow(passing, parameter, result) = self.types.head(ty) {
            return (passing, parameter, result);
        }
        let (contents, result) = (self.fresh(), self.fresh());
        let parameter = if given.passing.is_optional() { self.option_of(contents) } else { contents };
        let function = self.types.add(Node::Arrow(given.passing.clone(), parameter, result));
        if self.types.unify(call.ty, function).is_err() {
            match omitted.is_empty() && (given.has_no_label() || call.arguments.is_empty()) {
                true => self.not_a_function(call, given.span),
                false => self.wrong_label(call.head_span, call.head.ty, given),
            }
        }
        (given.passing.clone(), parameter, result)
    }

    /// Where a function without labels is expected, one that starts with optional parameters gets none of them.
    pub(super) fn fit_optional(&mut self, mut call: Call, whole: Span, expected: Type) -> Expr {
        if matches!(self.types.head(call.ty), Node::Arrow(Passing::Optional(_), ..))
            && matches!(self.types.refined_head(expected), Node::Arrow(Passing::Positional, ..))
        {
            while let Node::Arrow(Passing::Optional(_), _, result) = self.types.head(call.ty) {
                call.push(Operand::Defaulted, result);
            }
            if let Node::Arrow(passing, parameter, result) = self.types.head(call.ty) {
                // It stays a function that waits for its next argument.
                let ty = call.ty;
                call.push(Operand::Omitted(passing, parameter), result);
                call.ty = ty;
            }
        }
        call.finish(whole)
    }
}
