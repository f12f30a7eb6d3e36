//! The definitions that only the theorems need, written as the relations that they are.

use super::*;
use crate::fault::broken;
use crate::reduction::{Letter, Path};
use std::cell::Cell;

/// Every `N` with `M ⇒ N`, for a term of pure λ▷.
pub fn parallel_reducts(term: &Term, budget: &Budget) -> Case<Vec<Term>> {
    let reducts = |term| parallel_reducts(term, budget);
    let mut all = Vec::new();
    match term.kind() {
        // P-Lam
        Kind::Abs(parameter, body) => {
            all.extend(
                reducts(body)?.into_iter().map(|body| term.replaced(Kind::Abs(parameter.clone(), body))),
            );
        }
        Kind::App(function, argument) => {
            let arguments = reducts(argument)?;
            for reduct in reducts(function)? {
                for argument in &arguments {
                    // P-App
                    all.push(reduct.clone().applied_to(argument.clone()));
                    // P-Beta
                    if let (Kind::Abs(..), Kind::Abs(parameter, body)) = (function.kind(), reduct.kind()) {
                        all.push(body.substitute(&parameter.name, argument, budget)?);
                    }
                }
            }
        }
        Kind::Form(form, body) => {
            // P-Gen, P-TApp, P-▷ and P-◁
            all.extend(reducts(body)?.into_iter().map(|body| body.under(form.clone())));
            // P-Ins
            if let (Form::Ins(transition), Kind::Form(Form::Gen(binder), body)) = (form, body.kind()) {
                for body in reducts(body)? {
                    all.push(body.instantiate(&binder.variable, transition, budget)?);
                }
            }
            // P-◁▷
            if let Some(inside) = cancelled(term) {
                all.extend(reducts(inside)?);
            }
        }
        // P-Var
        _ => all.push(term.clone()),
    }
    given(all.len() <= 300)?;
    Ok(all)
}

/// The `M` of `◁A ▷A M`, where `A` is not empty.
fn cancelled(term: &Term) -> Option<&Term> {
    let Kind::Form(Form::Escape(alpha), body) = term.kind() else { return None };
    match cancelled(body).unwrap_or(body).kind() {
        Kind::Form(Form::Quote(beta), inside) if alpha == beta => Some(inside),
        _ => None,
    }
}

/// A definition of the paper, or the same with what it leaves out.
#[derive(Clone, Copy, PartialEq)]
pub enum Reading {
    AsPrinted,
    Completed,
}

/// The appendix's `Δ ⊢ ⇓T M`. As printed, no `◁α M` is neutral by its shape.
pub fn is_normal_by_rules(term: &Term, path: &Path, bound: &mut Vec<Variable>, reading: Reading) -> bool {
    let is_neutral = |term: &Term, path: &Path, bound: &[Variable]| {
        !bound.iter().fold(path.clone(), |path, alpha| path.without(alpha)).is_positive()
            || matches!(term.kind(), Kind::Var(_) | Kind::App(..) | Kind::Form(Form::Ins(_), _))
            || reading == Reading::Completed && matches!(term.kind(), Kind::Form(Form::Escape(_), _))
    };
    let after = |letter| Path::from_iter([letter]).then(path);
    match term.kind() {
        Kind::Form(Form::Quote(alpha), body) => {
            is_normal_by_rules(body, &after(Letter::backward(alpha)), bound, reading)
        }
        Kind::Form(Form::Escape(alpha), body) => {
            let path = after(Letter::forward(alpha));
            is_neutral(body, &path, bound) && is_normal_by_rules(body, &path, bound, reading)
        }
        Kind::Form(Form::Gen(binder), body) => {
            let fresh = Variable::new(&format!("bound{}", bound.len()));
            let body = body.instantiate(&binder.variable, &fresh.clone().into(), &Budget::default()).unwrap();
            bound.push(fresh);
            let is_normal = is_normal_by_rules(&body, path, bound, reading);
            bound.pop();
            is_normal
        }
        Kind::App(head, _) | Kind::Form(_, head) if !is_neutral(head, path, bound) => false,
        _ => term.children().all(|child| is_normal_by_rules(child, path, bound, reading)),
    }
}

/// `M ∈ V^A`. As printed, the grammar has neither operators nor `if`.
pub fn is_value(stage: &[Variable], term: &Term, reading: Reading) -> bool {
    match (term.kind(), stage) {
        (Kind::Form(Form::Quote(alpha), body), _) => {
            is_value(&[stage, std::slice::from_ref(alpha)].concat(), body, reading)
        }
        (Kind::Form(Form::Escape(alpha), body), [earlier @ .., last]) => {
            alpha == last && !earlier.is_empty() && is_value(earlier, body, reading)
        }
        (Kind::Form(Form::Gen(_), body), _) => is_value(stage, body, reading),
        (kind, []) => matches!(kind, Kind::Int(_) | Kind::Bool(_) | Kind::Abs(..)),
        (Kind::Operation(..) | Kind::If(..), _) if reading == Reading::AsPrinted => false,
        _ => term.children().all(|child| is_value(stage, child, reading)),
    }
}

/// A value, or `None` for `err`.
pub type Outcome = Option<Term>;

/// `⊢A M ⇓ R` as a relation: every rule is tried, whether or not another applies.
pub struct BigStep {
    budget: Budget,
    fuel: Cell<u32>,
}

impl BigStep {
    pub fn results(stage: &[Variable], term: &Term) -> Case<Vec<Outcome>> {
        BigStep { budget: Budget::default(), fuel: Cell::new(2_000) }.derive(stage, term)
    }

    /// Applies `rule` to each value of a premise, and propagates each `err`.
    fn premise(
        &self,
        stage: &[Variable],
        term: &Term,
        rule: &dyn Fn(Term) -> Case<Vec<Outcome>>,
    ) -> Case<Vec<Outcome>> {
        let results = self.derive(stage, term)?.into_iter().map(|result| result.map_or(Ok(vec![None]), rule));
        Ok(results.collect::<Case<Vec<_>>>()?.concat())
    }

    /// Keeps the constructor of `term`, whose first subterms have the `values`.
    fn congruence(&self, stage: &[Variable], term: &Term, values: &[Term]) -> Case<Vec<Outcome>> {
        match term.children().nth(values.len()) {
            Some(next) => {
                self.premise(stage, next, &|value| self.congruence(stage, term, &[values, &[value]].concat()))
            }
            None => {
                let mut values = values.iter().cloned();
                Ok(vec![term.map_children(|_| values.next().ok_or(())).ok()])
            }
        }
    }

    fn derive(&self, stage: &[Variable], term: &Term) -> Case<Vec<Outcome>> {
        self.fuel.set(self.fuel.get().checked_sub(1).ok_or(Miss::Vacuous)?);
        let (budget, err) = (&self.budget, || Ok(vec![None]));
        let mut results = Vec::new();
        let mut rule = |found: Case<Vec<Outcome>>| found.map(|found| results.extend(found));
        match (term.kind(), stage) {
            (Kind::Form(Form::Quote(alpha), _), _) => {
                rule(self.congruence(&[stage, std::slice::from_ref(alpha)].concat(), term, &[]))?
            }
            (Kind::Form(Form::Gen(binder), body), _) => {
                let (binder, body) = binder.renamed(body, &stage.iter().cloned().collect(), budget)?;
                rule(self.congruence(stage, &body.under(Form::Gen(binder)), &[]))?;
            }
            (Kind::Form(Form::Escape(alpha), body), [earlier @ .., last]) => {
                if alpha == last && earlier.is_empty() {
                    rule(self.premise(&[], body, &|code| match code.kind() {
                        Kind::Form(Form::Quote(beta), value) if alpha == beta => {
                            Ok(vec![Some(value.clone())])
                        }
                        _ => err(),
                    }))?;
                }
                if alpha == last && (!earlier.is_empty() || broken(Fault::EscapeRulesOverlap)) {
                    rule(self.congruence(earlier, term, &[]))?;
                }
            }
            (_, [_, ..]) | (Kind::Int(_) | Kind::Bool(_), []) => rule(self.congruence(stage, term, &[]))?,
            (Kind::Abs(..), []) => rule(Ok(vec![Some(term.clone())]))?,
            (Kind::Var(_) | Kind::Form(Form::Escape(_) | Form::Absurd(_), _), []) => rule(err())?,
            (Kind::Fix(function, body), []) => {
                rule(self.derive(&[], &body.substitute(&function.name, term, budget)?))?
            }
            (Kind::If(condition, then, otherwise), []) => {
                rule(self.premise(&[], condition, &|value| match value.kind() {
                    Kind::Bool(holds) => self.derive(&[], if *holds { then } else { otherwise }),
                    _ => err(),
                }))?
            }
            (Kind::Form(Form::Ins(transition), subject), []) => {
                rule(self.premise(&[], subject, &|value| match value.kind() {
                    Kind::Form(Form::Gen(binder), body) => {
                        self.derive(&[], &body.instantiate(&binder.variable, transition, budget)?)
                    }
                    _ => err(),
                }))?
            }
            (Kind::Operation(_, left, right) | Kind::App(left, right), []) => {
                rule(self.premise(&[], left, &|first| {
                    let is_apt = matches!(
                        (term.kind(), first.kind()),
                        (Kind::App(..), Kind::Abs(..)) | (Kind::Operation(..), Kind::Int(_))
                    );
                    let mut results = self.premise(&[], right, &|second| match (
                        term.kind(),
                        first.kind(),
                        second.kind(),
                    ) {
                        _ if !is_apt => Ok(vec![]),
                        (Kind::Operation(operator, ..), Kind::Int(m), Kind::Int(n)) => {
                            Ok(vec![Some(term.replaced(operator.apply(*m, *n)))])
                        }
                        (_, Kind::Abs(parameter, body), _) => {
                            self.derive(&[], &body.substitute(&parameter.name, &second, budget)?)
                        }
                        _ => err(),
                    })?;
                    results.extend((!is_apt).then_some(None));
                    Ok(results)
                }))?
            }
        }
        Ok(results)
    }
}
