//! Questions about the form of a definition or a lambda.

use super::refusal::MAX_ARGUMENTS;
use crate::core::{
    Arguments, Binder, Case, Expr, ExprKind, Generics, Literal, Name, Pattern, Position, Shape,
};
use crate::forward::is_function;
use rustc_hash::FxHashSet;

/// One lambda of a function: the shape of its parameter, its cases and its position.
pub(super) type Layer<'e> = (&'e Shape, &'e [Case], Position);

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
pub(super) fn curried(mut lambda: &Expr) -> Vec<Layer<'_>> {
    let mut layers = Vec::new();
    while let ExprKind::Lambda { parameter, cases, .. } = &lambda.bare().kind {
        layers.push((parameter, cases.as_slice(), lambda.bare().position));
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
        Pattern::Any | Pattern::Bind(_) | Pattern::Witness { .. } | Pattern::Literal(Literal::Unit) => true,
        Pattern::Alias(inner, _) | Pattern::Annotated(inner, _) | Pattern::Written(_, inner) => {
            segue_stack::deeper(|| only_binds(inner))
        }
        Pattern::Tuple(items) => segue_stack::deeper(|| items.iter().all(only_binds)),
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
        && let ExprKind::TransitionAbs { name, body, .. } = &value.bare().kind
    {
        generics.transitions.push(*name);
        value = body;
    }
    (generics, value.clone())
}

pub(super) fn generics_of(definition: &Expr) -> &Generics {
    static NONE: Generics = Generics { types: Vec::new(), transitions: Vec::new() };
    match &definition.kind {
        ExprKind::Let { generics, .. } | ExprKind::LetRec { generics, .. } => generics,
        _ => &NONE,
    }
}

/// Whether this is a `let rec` of functions, one of which names an instance of one of them.
pub(super) fn is_polymorphic_recursion(definition: &Expr) -> bool {
    let ExprKind::LetRec { bindings, .. } = &definition.kind else { return false };
    let members: FxHashSet<Name> = bindings.iter().map(|(binder, _)| binder.name).collect();
    let mut pending: Vec<&Expr> = bindings.iter().map(|(_, value)| value).collect();
    if !pending.iter().all(|value| is_function(value)) {
        return false;
    }
    while let Some(expr) = pending.pop() {
        match &expr.kind {
            ExprKind::Variable { name, arguments, .. } if !arguments.is_empty() && members.contains(name) => {
                return true;
            }
            _ => expr.each_child(|child| pending.push(child)),
        }
    }
    false
}
