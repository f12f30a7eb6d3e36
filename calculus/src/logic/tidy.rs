//! Shortens the proofs that the tableau builds. Each rewrite keeps the formula that is proved.

use crate::budget::{Budget, Limited};
use crate::syntax::*;

pub(super) fn tidy(proof: &Term, budget: &Budget) -> Limited<Term> {
    budget.charge(2)?;
    shortened(proof.map_children(|child| tidy(child, budget))?, budget)
}

/// Rewrites only the last step of the proof.
pub(super) fn shortened(proof: Term, budget: &Budget) -> Limited<Term> {
    Ok(shorter(&proof, budget)?.cloned().unwrap_or(proof))
}

#[inline(never)]
fn shorter<'a>(proof: &'a Term, budget: &Budget) -> Limited<Option<&'a Term>> {
    let is_variable = |term: &Term, name| matches!(term.kind(), Kind::Var(found) if found == name);
    let unless_it_uses = |name, part: &'a Term| Ok((part.occurrences(name, budget)? == 0).then_some(part));
    match proof.kind() {
        Kind::Form(form, body) => match (form, body.kind()) {
            // ◁α ▷α M and ▷α ◁α M are M.
            (Form::Escape(_), Kind::Form(Form::Quote(_), inner))
            | (Form::Quote(_), Kind::Form(Form::Escape(_), inner)) => Ok(Some(inner)),
            (Form::Absurd(None), Kind::Abs(Parameter { name: k, annotation, .. }, contradiction)) => {
                let proves_falsity =
                    annotation.as_ref().and_then(Type::as_negation) == Some(&Type::falsity());
                match contradiction.kind() {
                    // absurd k. k M is M.
                    Kind::App(function, argument) if is_variable(function, k) => unless_it_uses(k, argument),
                    // absurd (k : ¬⊥). M is M.
                    _ if proves_falsity => unless_it_uses(k, contradiction),
                    _ => Ok(None),
                }
            }
            _ => Ok(None),
        },
        _ => Ok(None),
    }
}
