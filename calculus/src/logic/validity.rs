//! Decides `Γ ⊩ φ`, or searches for an answer within a bound. No answer is given on trust: a proof
//! has passed the proof checker, and a countermodel the model checker.

use super::countermodel::{self, refutes};
use super::tableau::{self, Effort, Outcome};
use super::tidy::tidy;
use super::{Functions, Model};
use crate::budget::{Budget, Limit, Limited, MAX_LABELS, MAX_STATES};
use crate::failure::{Checked, Failure};
use crate::syntax::*;
use crate::typing::{Setting, check_proof};
use segue_syntax::diagnostic::{Code, Diagnostic};
use std::collections::BTreeSet;

/// For each bounded search for a proof.
const WORK_PER_ATTEMPT: u64 = 8_000_000;

#[derive(Debug)]
pub enum Verdict {
    /// With a proof.
    Valid(Term),
    /// The formula is false at the first state of the model.
    Invalid(Model),
    /// There are quantifiers, and nothing was found within the bound.
    Unknown,
}

/// `▷A1 φ1 → … → ▷An φn → goal`, which holds at a state when the goal follows from the context there.
pub fn consequence(context: &[Assumption], goal: &Type) -> Limited<Type> {
    context.iter().try_rfold(goal.clone(), |rest, assumption| {
        assumption.ty.clone().quoted(&assumption.stage).arrow(rest).within_limit()
    })
}

/// With quantifiers, `bound` limits the states of a model, and the rounds of instantiation in a proof
/// and the length of the transitions that they try. The names in `context` are distinct.
pub fn decide(context: &[Assumption], goal: &Type, functions: Functions, bound: usize) -> Checked<Verdict> {
    let formula = consequence(context, goal)?;
    let variables = formula.free_variables(&Budget::default())?;
    let mut has_quantifier = false;
    formula.for_each(&mut |part| {
        has_quantifier |= matches!(part.kind(), TypeKind::Modal(Modality::Forall(_), _))
    });
    let question = Question { context, goal, formula, variables, functions };

    if !has_quantifier {
        let answer = question.attempt(Effort { rounds: 0, length: 0 }, &Budget::default())?;
        return answer.ok_or_else(|| internal("a countermodel that does not refute the formula"));
    }
    let countermodel = |size| countermodel::search(&question.formula, &question.variables, size, functions);
    for size in 1..=bound {
        if let Some(model) = countermodel(size) {
            return Ok(Verdict::Invalid(model));
        }
        for length in [0, size] {
            match question.attempt(Effort { rounds: size, length }, &Budget::of_work(WORK_PER_ATTEMPT)) {
                // A tableau makes a tree of states, and a model with cycles is often smaller.
                Ok(Some(Verdict::Invalid(tree))) => {
                    let smaller = (size + 1..tree.states.len().min(bound + 1)).find_map(countermodel);
                    return Ok(Verdict::Invalid(smaller.unwrap_or(tree)));
                }
                Ok(Some(verdict)) => return Ok(verdict),
                Ok(None) | Err(Failure::Limit(_)) => {}
                Err(fault) => return Err(fault),
            }
        }
    }
    Ok(Verdict::Unknown)
}

struct Question<'a> {
    context: &'a [Assumption],
    goal: &'a Type,
    /// The context and the goal as one formula.
    formula: Type,
    variables: BTreeSet<Variable>,
    functions: Functions,
}

impl Question<'_> {
    fn attempt(&self, effort: Effort, budget: &Budget) -> Checked<Option<Verdict>> {
        match tableau::search(self.context, self.goal, &self.variables, self.functions, effort, budget)? {
            Outcome::Open(model) if model.states.len() > MAX_STATES || model.labels.len() > MAX_LABELS => {
                Err(Limit::Model.into())
            }
            Outcome::Open(mut model) => {
                model.assignment.retain(|alpha, _| self.variables.contains(alpha));
                Ok(refutes(&model, &self.formula, budget)?.then_some(Verdict::Invalid(*model)))
            }
            Outcome::Closed(proof) => {
                let budget = Budget::default();
                let term = tidy(&proof, &budget)?.within_limit()?;
                let judgement =
                    Judgement { context: self.context.to_vec(), stage: Transition::default(), term };
                match check_proof(&judgement, self.functions, Setting::new(&budget)) {
                    Ok(typed) if Triangle::same_type(&typed.ty, self.goal, &budget)? => {
                        Ok(Some(Verdict::Valid(judgement.term)))
                    }
                    Err(Failure::Limit(limit)) => Err(limit.into()),
                    _ => Err(internal("a proof that the checker refuses")),
                }
            }
        }
    }
}

fn internal(found: &str) -> Failure {
    Diagnostic::error(Code::CalculusProof, format!("internal error: the search found {found}"))
        .note("this is a fault of Segue, and not of the formula")
        .into()
}
