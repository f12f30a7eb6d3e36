//! Searches the models of one size for a countermodel.
//!
//! Each free variable gets a label of its own. That loses no model, since a label that acts as a
//! sequence of others adds nothing to the range of `∀`.

use super::{Functions, Label, Model, State, satisfying_states};
use crate::budget::Budget;
use crate::failure::Checked;
use crate::syntax::*;
use std::collections::BTreeSet;

/// The most labels that no variable names.
const EXTRA_LABELS: usize = 2;
/// Where one shape of model has more members than this, as many are drawn at random.
const SAMPLE: usize = 20_000;
const WORK_PER_SHAPE: u64 = 4_000_000;

pub(super) fn refutes(model: &Model, formula: &Type, budget: &Budget) -> Checked<bool> {
    Ok(!satisfying_states(model, formula, budget)?[0])
}

/// A model with this many states whose first state refutes `formula`.
pub(super) fn search(
    formula: &Type,
    variables: &BTreeSet<Variable>,
    states: usize,
    functions: Functions,
) -> Option<Model> {
    let mut atoms = BTreeSet::new();
    formula.for_each(&mut |part| {
        if let TypeKind::Base(base) = part.kind() {
            atoms.insert(base.clone());
        }
    });
    (0..=EXTRA_LABELS).find_map(|extra| {
        let family = Family::new(variables, &atoms, states, extra, functions);
        family.search(formula, &Budget::of_work(WORK_PER_SHAPE)).ok().flatten()
    })
}

/// The models with given states, labels and propositional variables.
struct Family<'a> {
    blank: Model,
    atoms: &'a BTreeSet<Base>,
    /// The number of choices for a successor; one beyond the states means none.
    targets: usize,
}

impl<'a> Family<'a> {
    fn new(
        variables: &BTreeSet<Variable>,
        atoms: &'a BTreeSet<Base>,
        states: usize,
        extra: usize,
        functions: Functions,
    ) -> Family<'a> {
        let mut blank = Model::with_states(states);
        variables.iter().for_each(|alpha| blank.add_label(alpha, vec![None; states]));
        let unused = (0..).map(Variable::numbered).filter(|alpha| !variables.contains(alpha)).take(extra);
        blank
            .labels
            .extend(unused.map(|alpha| Label { name: alpha.text().into(), next: vec![None; states] }));
        Family { blank, atoms, targets: states + usize::from(functions == Functions::Partial) }
    }

    /// Fills in the model. `choose(n)` gives a number below `n`.
    fn fill(&self, model: &mut Model, mut choose: impl FnMut(usize) -> usize) {
        let states = model.states.len();
        for next in model.labels.iter_mut().flat_map(|label| &mut label.next) {
            *next = Some(choose(self.targets))
                .filter(|&target| target < states)
                .map(|target| State(target as u32));
        }
        for atom in self.atoms {
            model
                .valuation
                .insert(atom.clone(), (0..states as u32).map(State).filter(|_| choose(2) == 1).collect());
        }
    }

    fn search(&self, formula: &Type, budget: &Budget) -> Checked<Option<Model>> {
        let mut model = self.blank.clone();
        let mut members = 1_usize;
        self.fill(&mut model, |choices| {
            members = members.saturating_mul(choices);
            0
        });
        let mut random = fastrand::Rng::with_seed(0);
        for mut index in 0..members.min(SAMPLE) {
            budget.charge(model.states.len() * (model.labels.len() + 4 * self.atoms.len()))?;
            self.fill(&mut model, |choices| {
                let digit =
                    if members <= SAMPLE { index % choices } else { random.u32(..choices as u32) as usize };
                index /= choices;
                digit
            });
            if refutes(&model, formula, budget)? {
                return Ok(Some(model));
            }
        }
        Ok(None)
    }
}
