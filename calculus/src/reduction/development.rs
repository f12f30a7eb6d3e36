//! The complete development `M*`: the parallel step `M ⇒ M*` that contracts every redex of `M`.

use super::*;
use crate::fault::{Fault, broken};

pub fn develop(term: &Term, budget: &Budget) -> Limited<Term> {
    budget.charge(2)?;
    // (◁A ▷A M)* = M*. One variable may have become the whole of A, so a nest counts as one redex.
    if let Some(inside) = inside_cancelling_nest(term, budget)? {
        return develop(inside, budget);
    }
    let developed = term.map_children(|child| develop(child, budget))?.within_limit()?;
    // ((λx. M) N)* = M*[x := N*], ((Λα. M) A)* = M*[α := A], and likewise for MiniML▷. A redex that
    // appears only in `developed` is left for the next step.
    if head_redex(term).is_some() { contract_head(&developed, budget) } else { Ok(developed) }
}

/// `M`, if `term` is `◁A ▷A M` and `A` is not empty.
#[inline(never)]
fn inside_cancelling_nest<'a>(mut term: &'a Term, budget: &Budget) -> Limited<Option<&'a Term>> {
    let mut escapes = Vec::new();
    while let Kind::Form(Form::Escape(alpha), body) = term.kind() {
        budget.charge(1)?;
        escapes.push(alpha);
        term = body;
    }
    if escapes.is_empty() || escapes.len() > 1 && broken(Fault::DevelopsOnePair) {
        return Ok(None);
    }
    Ok(escapes.into_iter().try_rfold(term, |term, alpha| match term.kind() {
        Kind::Form(Form::Quote(beta), body) if alpha == beta => Some(body),
        _ => None,
    }))
}
