//! Questions about the form of a definition or a lambda.

use super::refusal::MAX_ARGUMENTS;
use crate::core::{
    Arguments, Base, Binder, Case, Expr, ExprKind, Generics, Literal, Pattern, Position, Repr, Shape,
};

/// The variables that a `let` or a `let rec` binds.
pub fn defined(definition: &Expr) -> Vec<&Binder> {
    let mut binders = Vec::new();
    match &definition.kind {
        ExprKind::Let { pattern, .. } => pattern.each_binder(&mut |binder| binders.push(binder)),
        ExprKind::LetRec { bindings, .. } => binders.extend(bindings.iter().map(|(binder, _)| binder)),
        _ => {}
    }
    binders
}

/// The same `let` or `let rec` with other parts.
pub fn redefine(definition: &Expr, edit: impl FnOnce(&mut Generics, &mut Expr)) -> Expr {
    let mut kind = definition.kind.clone();
    if let ExprKind::Let { generics, body, .. } | ExprKind::LetRec { generics, body, .. } = &mut kind {
        edit(generics, body);
    }
    Expr::new(definition.position, kind)
}

/// The lambdas that become one function: each but the last only binds its argument.
pub(super) fn curried(mut lambda: &Expr) -> Vec<(&Shape, &[Case], Position)> {
    let mut layers = Vec::new();
    while let ExprKind::Lambda { parameter, cases, .. } = &lambda.kind {
        layers.push((parameter, cases.as_slice(), lambda.position));
        match cases.as_slice() {
            [Case { pattern, guard: None, body }] if only_binds(pattern) && layers.len() < MAX_ARGUMENTS => {
                lambda = body
            }
            _ => break,
        }
    }
    layers
}

/// Whether matching can neither fail nor read mutable state, and so may happen later.
fn only_binds(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Any | Pattern::Bind(_) | Pattern::Literal(Literal::Unit) => true,
        Pattern::Alias(inner, _) | Pattern::Annotated(inner, _) => only_binds(inner),
        Pattern::Tuple(items) => items.iter().all(only_binds),
        Pattern::Record(record, fields) => {
            fields.iter().all(|(index, item)| !record.fields[*index as usize].mutable && only_binds(item))
        }
        _ => false,
    }
}

/// Transitions beyond those that a definition generalises are for its own `fun {'a}`s.
pub(super) fn under_abstractions(
    generics: &Generics,
    value: &Expr,
    arguments: &Arguments,
) -> (Generics, Expr) {
    let (mut generics, mut value) = (generics.clone(), value);
    while generics.transitions.len() < arguments.transitions.len()
        && let ExprKind::TransitionAbs { name, body, .. } = &value.kind
    {
        generics.transitions.push(*name);
        value = body;
    }
    (generics, value.clone())
}

pub(super) fn instance_repr(shape: &Shape, generics: &Generics, arguments: &Arguments) -> Repr {
    let vanishes = |label| {
        generics
            .transitions
            .iter()
            .zip(&arguments.transitions)
            .any(|(name, given)| name == label && given.is_empty())
    };
    if !shape.labels.iter().all(vanishes) {
        return Repr::Pointer;
    }
    let given =
        generics.types.iter().zip(&arguments.types).find(|(name, _)| shape.base == Base::Variable(**name));
    given.map_or_else(|| Shape::of(shape.base.clone()).repr(), |(_, shape)| shape.repr())
}
