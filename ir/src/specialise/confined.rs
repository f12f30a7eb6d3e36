//! Local functions that are only ever called. No value can hold such a function, so substitution
//! never meets it, and it needs no site even if it mentions a transition.

use super::definition::curried;
use crate::core::{Expr, ExprKind, Name, Pattern};

/// How many expressions one question may look at.
const BUDGET: usize = 2000;

/// Whether each function of this `let` or `let rec` gets all of its arguments wherever it is named,
/// and no closure that might outlive the call names it.
pub(super) fn is_confined(definition: &Expr) -> bool {
    let mut budget = BUDGET;
    confined(definition, &mut budget)
}

/// The functions of a definition that generalises nothing, and its scope.
fn functions(definition: &Expr) -> Option<(Vec<(Name, &Expr)>, &Expr)> {
    let (functions, body) = match &definition.kind {
        ExprKind::Let { generics, pattern: Pattern::Bind(binder), value, body } if generics.is_empty() => {
            (vec![(binder.name, value)], body)
        }
        ExprKind::LetRec { generics, bindings, body } if generics.is_empty() && bindings.len() < BUDGET => {
            (bindings.iter().map(|(binder, value)| (binder.name, value)).collect(), body)
        }
        _ => return None,
    };
    functions
        .iter()
        .all(|(_, value)| matches!(value.bare().kind, ExprKind::Lambda { .. }))
        .then_some((functions, body))
}

fn confined(definition: &Expr, budget: &mut usize) -> bool {
    let Some((functions, body)) = functions(definition) else { return false };
    let arities = functions.iter().map(|(name, value)| (*name, curried(value).len())).collect();
    Uses { arities, budget }.in_definition(&functions, body)
}

/// Where an expression stands, seen from the definition.
#[derive(Clone, Copy, PartialEq)]
enum Context {
    /// It runs while the definition's frame does. This many quotes enclose it.
    InPlace(usize),
    InClosure,
}

struct Uses<'b> {
    arities: Vec<(Name, usize)>,
    budget: &'b mut usize,
}

impl Uses<'_> {
    fn in_definition(&mut self, functions: &[(Name, &Expr)], body: &Expr) -> bool {
        let innermost = functions.iter().filter_map(|(_, value)| curried(value).pop());
        let cases = innermost.flat_map(|(_, cases, _)| cases);
        let mut parts = cases.flat_map(|case| case.guard.iter().chain([&case.body])).chain([body]);
        parts.all(|part| self.are_calls(part, Context::InPlace(0), 0))
    }

    /// `expr` is applied to that many `arguments`.
    fn are_calls(&mut self, expr: &Expr, context: Context, arguments: usize) -> bool {
        segue_stack::deeper(|| self.are_calls_here(expr, context, arguments))
    }

    fn are_calls_here(&mut self, expr: &Expr, mut context: Context, arguments: usize) -> bool {
        let Some(left) = self.budget.checked_sub(1) else { return false };
        *self.budget = left;
        match (&expr.kind, context) {
            (ExprKind::Variable { name, .. }, _) => {
                let is_call = |arity| context == Context::InPlace(0) && arguments >= arity;
                return self.arities.iter().all(|&(function, arity)| function != *name || is_call(arity));
            }
            (ExprKind::Apply { function, argument, .. }, _) => {
                return self.are_calls(function, context, arguments + 1)
                    && self.are_calls(argument, context, 0);
            }
            (ExprKind::Written(_, inner), _) => return self.are_calls(inner, context, arguments),
            (ExprKind::Quote(..), Context::InPlace(quotes)) => context = Context::InPlace(quotes + 1),
            (ExprKind::Escape(..), Context::InPlace(quotes @ 1..)) => context = Context::InPlace(quotes - 1),
            (
                ExprKind::Lambda { .. }
                | ExprKind::Fix { .. }
                | ExprKind::TransitionAbs { .. }
                | ExprKind::TypeAbs { .. },
                Context::InPlace(0),
            ) => {
                context = Context::InClosure;
            }
            (
                ExprKind::Let { generics, body, .. } | ExprKind::LetRec { generics, body, .. },
                Context::InPlace(0),
            ) => {
                if let Some((functions, _)) = functions(expr).filter(|_| confined(expr, self.budget)) {
                    return self.in_definition(&functions, body);
                }
                // A site may capture a generalised definition, with all that it names.
                if !generics.is_empty() {
                    let mut holds = true;
                    expr.each_child(|child| {
                        let inner = if std::ptr::eq(child, body) { context } else { Context::InClosure };
                        holds = holds && self.are_calls(child, inner, 0);
                    });
                    return holds;
                }
            }
            _ => {}
        }
        let mut holds = true;
        expr.each_child(|child| holds = holds && self.are_calls(child, context, 0));
        holds
    }
}
