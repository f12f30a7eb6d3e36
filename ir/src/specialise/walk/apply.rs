//! Applications. `f a b` is `(f a) b`, so two arguments share a call only when nothing can tell.

use super::Walker;
use crate::core::{Expr, ExprKind, IntOp, Primitive};
use crate::flow::{Atom, Op};
use crate::specialise::builder::Place;
use crate::specialise::refusal::MAX_ARGUMENTS;

/// Whether evaluating `expr` early is invisible. Looks at no more than `budget` nodes.
fn is_inert(expr: &Expr, budget: &mut u32) -> bool {
    let Some(left) = budget.checked_sub(1) else { return false };
    *budget = left;
    let mut all = |items: &[Expr]| items.iter().all(|item| is_inert(item, budget));
    match &expr.bare().kind {
        ExprKind::Literal(_)
        | ExprKind::Witness(_)
        | ExprKind::Variable { .. }
        | ExprKind::Global(..)
        | ExprKind::Persisted(_)
        | ExprKind::Lambda { .. } => true,
        ExprKind::Tuple(items) | ExprKind::Construct(_, items) => all(items),
        ExprKind::Field { target, record, index, .. } => {
            !record.fields[*index as usize].mutable && is_inert(target, budget)
        }
        ExprKind::Primitive(call) => match call.primitive {
            Primitive::Int(IntOp::Div | IntOp::Mod) => false,
            Primitive::Int(_)
            | Primitive::Float(_)
            | Primitive::IntNegate
            | Primitive::FloatNegate
            | Primitive::FloatOfInt
            | Primitive::Identity
            | Primitive::Not => all(&call.arguments),
            _ => false,
        },
        _ => false,
    }
}

impl Walker<'_> {
    pub(super) fn application(&mut self, expr: &Expr, place: Place) -> Option<Atom> {
        let mut spine = Vec::new();
        let mut head = expr;
        while let ExprKind::Apply { function, argument, result, .. } = &head.kind {
            spine.push((argument, self.repr(result)));
            head = function.bare();
        }
        let (mut closure, mut hidden) = match self.saturated(head, spine.len()) {
            Some(instance) => instance,
            None => (self.value(head)?, Vec::new()),
        };
        while let Some((first, mut result)) = spine.pop() {
            let arity = self.arity(closure);
            let mut operands = std::mem::take(&mut hidden);
            operands.push(self.value(first)?);
            while let Some((next, repr)) = spine.pop_if(|(next, _)| match arity {
                Some(arity) => operands.len() < arity,
                None => operands.len() < MAX_ARGUMENTS && is_inert(next, &mut 16),
            }) {
                operands.push(self.value(next)?);
                result = repr;
            }
            operands.push(closure);
            self.builder.position = expr.position;
            closure = self.builder.call(
                Op::Apply,
                operands,
                result,
                if spine.is_empty() { place } else { Place::Inner },
            )?;
        }
        Some(closure)
    }

    fn arity(&mut self, closure: Atom) -> Option<usize> {
        match closure {
            Atom::Address(address) => Some(self.world.header(address).tag().into()),
            _ => self
                .builder
                .known_function(closure)
                .map(|id| self.builder.module.functions[id].signature.arity.into()),
        }
    }
}
