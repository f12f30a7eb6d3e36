//! The formulas that a tableau speaks of, each stored once.
//!
//! `φ @ A` and `▷A φ @ ε` follow from each other by the rules ▷ and ◁. A claim is that formula of
//! stage ε, kept as `A` and a `φ` that does not start with ▷, so the tableau needs no rule for ▷.

use crate::budget::{Budget, Limited};
use crate::syntax::*;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Claim(usize);

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Shape {
    Atom(Base),
    False,
    /// Both sides are at the stage of the whole.
    Implies(Claim, Claim),
    /// With its text, to recognise it by.
    Forall(String),
}

pub(super) struct Entry {
    pub stage: Transition,
    pub formula: Type,
    pub shape: Shape,
}

impl Entry {
    /// `▷A φ`.
    pub fn whole(&self) -> Type {
        self.formula.clone().quoted(&self.stage)
    }
}

#[derive(Default)]
pub(super) struct Claims {
    entries: Vec<Entry>,
    known: FxHashMap<(Transition, Shape), Claim>,
}

impl Claims {
    /// The claim `▷stage formula`.
    pub fn add(&mut self, stage: &Transition, formula: &Type, budget: &Budget) -> Limited<Claim> {
        budget.charge(16 + stage.len())?;
        let shape = match formula.kind() {
            TypeKind::Base(base) => Shape::Atom(base.clone()),
            TypeKind::False => Shape::False,
            TypeKind::Arrow(from, to) => {
                Shape::Implies(self.add(stage, from, budget)?, self.add(stage, to, budget)?)
            }
            TypeKind::Modal(Modality::Code(alpha), body) => {
                return self.add(&stage.then(std::slice::from_ref(alpha), budget)?, body, budget);
            }
            TypeKind::Modal(Modality::Forall(_), _) => {
                let text = formula.show(Notation::Paper);
                budget.charge(text.len())?;
                Shape::Forall(text)
            }
        };
        Ok(*self.known.entry((stage.clone(), shape.clone())).or_insert_with(|| {
            self.entries.push(Entry { stage: stage.clone(), formula: formula.clone(), shape });
            Claim(self.entries.len() - 1)
        }))
    }
}

impl std::ops::Index<Claim> for Claims {
    type Output = Entry;

    fn index(&self, claim: Claim) -> &Entry {
        &self.entries[claim.0]
    }
}
