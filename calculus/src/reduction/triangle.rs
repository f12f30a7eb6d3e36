//! The annotated reduction of λ▷'s own constructs.

use super::*;
use crate::fault::{Fault, broken};

impl Reduces for Triangle {
    fn redex(form: &Form, body: &Term) -> Option<(Contraction, Path)> {
        match (form, body.kind()) {
            // AR-Ins
            (Form::Ins(_), Kind::Form(Form::Gen(_), _)) => Some((Contraction::Ins, Path::default())),
            // AR-Quote: the quote that goes stands one stage earlier than the redex.
            (Form::Escape(alpha), Kind::Form(Form::Quote(beta), _)) if alpha == beta => {
                Some((Contraction::Quote, Path::from_iter([Letter::backward(alpha)])))
            }
            _ => None,
        }
    }

    fn contract(form: &Form, inner: &Form, body: &Term, budget: &Budget) -> Limited<Term> {
        match (form, inner) {
            (Form::Ins(transition), Form::Gen(binder)) => {
                body.instantiate(&binder.variable, transition, budget)
            }
            _ => Ok(body.clone()),
        }
    }

    fn under(form: &Form, path: &mut Path) {
        match form {
            // AR-▷
            Form::Quote(alpha) if !broken(Fault::PathIgnoresQuote) => path.prepend(Letter::forward(alpha)),
            // AR-◁
            Form::Escape(alpha) => path.prepend(Letter::backward(alpha)),
            // AR-Gen
            Form::Gen(binder) if !broken(Fault::PathKeepsBoundVariable) => {
                *path = path.without(&binder.variable)
            }
            _ => {}
        }
    }
}

/// The shortest stage at which every escape of `term` has a quote to leave.
pub fn least_stage(term: &Term) -> Transition {
    /// `left` holds the variables of the quotes outside the term that have been left, innermost first.
    fn visit(term: &Term, depth: isize, left: &mut Vec<Variable>) {
        let depth = match term.kind() {
            Kind::Form(Form::Quote(_), _) => depth + 1,
            Kind::Form(Form::Escape(alpha), _) => {
                if depth + left.len() as isize == 0 {
                    left.push(alpha.clone());
                }
                depth - 1
            }
            _ => depth,
        };
        term.children().for_each(|child| visit(child, depth, left));
    }
    let mut left = Vec::new();
    visit(term, 0, &mut left);
    left.into_iter().rev().collect()
}
