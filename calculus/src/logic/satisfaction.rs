//! The satisfaction relation `T, v, ρ; s ⊩ φ` on a finite model, for all states at once.
//!
//! `∀α` ranges over infinitely many sequences of labels, but a sequence matters only through the
//! function on states that it makes. Those functions form a finite monoid, so `∀` is decided exactly.

use super::{Model, State};
use crate::budget::{Budget, Limited};
use crate::failure::Checked;
use crate::syntax::*;
use rustc_hash::{FxHashMap, FxHashSet};
use segue_syntax::diagnostic::{Code, Diagnostic};
use std::collections::BTreeSet;
use std::rc::Rc;

/// What a sequence of labels does to each state.
type Action = Rc<[Option<State>]>;
/// Whether a formula holds, at each state.
type Truth = Vec<bool>;

const MAX_REMEMBERED: usize = 100_000;

/// A free variable that the model does not assign stands for the label of its own name.
pub fn satisfying_states(model: &Model, formula: &Type, budget: &Budget) -> Checked<Vec<bool>> {
    let mut checker =
        Satisfaction { model, budget, rho: Vec::new(), monoid: None, remembered: FxHashMap::default() };
    for alpha in formula.free_variables(budget)? {
        let namesake =
            || Some(vec![model.labels.iter().position(|label| Variable::new(&label.name) == alpha)?]);
        let word =
            model.assignment.get(&alpha).cloned().or_else(namesake).ok_or_else(|| unassigned(&alpha))?;
        budget.charge_copy(model.labels.len() + word.len())?;
        let action = word
            .iter()
            .try_fold(checker.identity()?, |action, &label| checker.followed_by(&action, label))?;
        checker.rho.push((alpha, action));
    }
    Ok(checker.truth(formula)?)
}

#[cold]
fn unassigned(alpha: &Variable) -> Diagnostic {
    let shown = alpha.show(Notation::Segue);
    Diagnostic::error(Code::CalculusModel, format!("the model does not say what `{shown}` stands for"))
        .help(format!("add a line with its labels, such as `{shown} = a b`, or `{shown} = {{}}` for none"))
}

/// A quantified subformula, by its address, and the actions of its free variables.
type Instance = (*const TypeKind<Triangle>, Vec<Action>);

struct Satisfaction<'a> {
    model: &'a Model,
    budget: &'a Budget,
    /// Innermost last.
    rho: Vec<(Variable, Action)>,
    monoid: Option<Rc<[Action]>>,
    /// Without this, nested quantifiers would multiply even where they are independent.
    remembered: FxHashMap<Instance, Truth>,
}

impl Satisfaction<'_> {
    fn states(&self) -> impl Iterator<Item = State> + use<> {
        (0..self.model.states.len() as u32).map(State)
    }

    fn identity(&self) -> Limited<Action> {
        self.budget.charge_copy(self.model.states.len())?;
        Ok(self.states().map(Some).collect())
    }

    fn followed_by(&self, action: &Action, label: usize) -> Limited<Action> {
        self.budget.charge(8 + 2 * action.len())?;
        Ok(action.iter().map(|state| self.model.labels[label].next[(*state)?.index()]).collect())
    }

    /// The actions of all sequences of labels.
    fn monoid(&mut self) -> Limited<Rc<[Action]>> {
        if let Some(monoid) = &self.monoid {
            return Ok(monoid.clone());
        }
        let mut actions = vec![self.identity()?];
        let mut seen: FxHashSet<Action> = actions.iter().cloned().collect();
        let mut done = 0;
        while let Some(action) = actions.get(done).cloned() {
            for label in 0..self.model.labels.len() {
                let longer = self.followed_by(&action, label)?;
                if seen.insert(longer.clone()) {
                    self.budget.charge(24)?;
                    actions.push(longer);
                }
            }
            done += 1;
        }
        Ok(self.monoid.insert(actions.into()).clone())
    }

    fn action(&self, alpha: &Variable) -> Limited<Action> {
        self.budget.charge(self.rho.len())?;
        let found = self.rho.iter().rfind(|(variable, _)| variable == alpha);
        Ok(found.expect("every free variable has an action").1.clone())
    }

    fn truth(&mut self, formula: &Type) -> Limited<Truth> {
        self.budget.charge(4 + self.model.states.len())?;
        Ok(match formula.kind() {
            TypeKind::Base(base) => {
                let mut truth = vec![false; self.model.states.len()];
                self.model
                    .valuation
                    .get(base)
                    .into_iter()
                    .flatten()
                    .for_each(|state| truth[state.index()] = true);
                truth
            }
            TypeKind::False => vec![false; self.model.states.len()],
            TypeKind::Arrow(premise, conclusion) => {
                let (premise, conclusion) = (self.truth(premise)?, self.truth(conclusion)?);
                premise
                    .into_iter()
                    .zip(conclusion)
                    .map(|(premise, conclusion)| !premise || conclusion)
                    .collect()
            }
            // Where ρ(α) leads nowhere, ▷α φ holds.
            TypeKind::Modal(Modality::Code(alpha), body) => {
                let later = self.truth(body)?;
                self.action(alpha)?.iter().map(|next| next.is_none_or(|next| later[next.index()])).collect()
            }
            TypeKind::Modal(Modality::Forall(binder), body) => {
                self.quantified(formula, &binder.variable, body)?
            }
        })
    }

    #[inline(never)]
    fn quantified(&mut self, formula: &Type, alpha: &Variable, body: &Type) -> Limited<Truth> {
        let mut free: BTreeSet<_> = body.free_variables(self.budget)?;
        if !free.remove(alpha) {
            return self.truth(body);
        }
        self.budget.charge_copy(1 + free.len() * self.model.states.len())?;
        let actions = free.iter().map(|beta| self.action(beta)).collect::<Limited<_>>()?;
        let instance: Instance = (formula.kind(), actions);
        if let Some(truth) = self.remembered.get(&instance) {
            return Ok(truth.clone());
        }
        let truth = match body.kind() {
            TypeKind::Modal(Modality::Code(beta), inner)
                if beta == alpha && !inner.free_variables(self.budget)?.contains(alpha) =>
            {
                let inner = self.truth(inner)?;
                self.always(inner)?
            }
            _ => self.for_every_action(alpha, body)?,
        };
        if self.remembered.len() < MAX_REMEMBERED {
            self.remembered.insert(instance, truth.clone());
        }
        Ok(truth)
    }

    fn for_every_action(&mut self, alpha: &Variable, body: &Type) -> Limited<Truth> {
        let mut all = vec![true; self.model.states.len()];
        for action in self.monoid()?.iter() {
            self.rho.push((alpha.clone(), action.clone()));
            let truth = self.truth(body)?;
            self.rho.pop();
            all.iter_mut().zip(truth).for_each(|(all, this)| *all &= this);
            if !all.contains(&true) {
                break;
            }
        }
        Ok(all)
    }

    /// `∀α. ▷α φ` with α not free in φ says that φ holds at every reachable state. Deciding that
    /// needs no monoid, which can have `nⁿ` elements.
    #[inline(never)]
    fn always(&self, mut truth: Truth) -> Limited<Truth> {
        self.budget.charge(2 * truth.len() * (2 + self.model.labels.len()))?;
        let mut predecessors = vec![Vec::new(); truth.len()];
        for label in &self.model.labels {
            for (from, to) in self.states().zip(&label.next) {
                to.iter().for_each(|to| predecessors[to.index()].push(from));
            }
        }
        let mut failing: Vec<State> = self.states().filter(|state| !truth[state.index()]).collect();
        while let Some(state) = failing.pop() {
            failing.extend(
                predecessors[state.index()].iter().filter(|from| std::mem::take(&mut truth[from.index()])),
            );
        }
        Ok(truth)
    }
}
