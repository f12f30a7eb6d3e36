//! Truth functions as binary decision diagrams, so that the paths through a loop's branches are seen
//! to add up, however the branches were written.

use super::kernel::index;
use crate::flow::{Id, Table};
use rustc_hash::FxHashMap;

index! {
    /// Equal functions have one name.
    Formula,
}

/// Past this many results, each new one is an unknown about which nothing can be proved.
const MAX_RESULTS: usize = 20_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Decision {
    /// Later unknowns are decided first.
    unknown: u32,
    then: Formula,
    otherwise: Formula,
}

pub(super) struct Logic {
    decisions: Table<Formula, Decision>,
    known: FxHashMap<Decision, Formula>,
    results: FxHashMap<[Formula; 3], Formula>,
    unknowns: u32,
}

impl Formula {
    pub const FALSE: Formula = Formula(0);
    pub const TRUE: Formula = Formula(1);
}

impl Logic {
    pub fn new() -> Logic {
        let leaf = |formula| Decision { unknown: 0, then: formula, otherwise: formula };
        Logic {
            decisions: [Formula::FALSE, Formula::TRUE].into_iter().map(leaf).collect(),
            known: FxHashMap::default(),
            results: FxHashMap::default(),
            unknowns: 0,
        }
    }

    pub fn unknown(&mut self) -> Formula {
        self.unknowns += 1;
        self.decide(Decision { unknown: self.unknowns, then: Formula::TRUE, otherwise: Formula::FALSE })
    }

    fn decide(&mut self, decision: Decision) -> Formula {
        if decision.then == decision.otherwise {
            return decision.then;
        }
        *self.known.entry(decision).or_insert_with(|| self.decisions.push(decision))
    }

    fn choose(&mut self, parts @ [test, then, otherwise]: [Formula; 3]) -> Option<Formula> {
        if test == Formula::TRUE || then == otherwise {
            return Some(then);
        } else if test == Formula::FALSE {
            return Some(otherwise);
        } else if (then, otherwise) == (Formula::TRUE, Formula::FALSE) {
            return Some(test);
        } else if let Some(&result) = self.results.get(&parts) {
            return Some(result);
        } else if self.results.len() > MAX_RESULTS {
            return None;
        }
        let unknown = parts.iter().map(|&part| self.decisions[part].unknown).max()?;
        let mut side = |pick: fn(Decision) -> Formula| {
            let decided = parts.map(|part| {
                Some(self.decisions[part]).filter(|top| top.unknown == unknown).map_or(part, pick)
            });
            segue_stack::deeper(|| self.choose(decided))
        };
        let (then, otherwise) = (side(|top| top.then)?, side(|top| top.otherwise)?);
        let result = self.decide(Decision { unknown, then, otherwise });
        self.results.insert(parts, result);
        Some(result)
    }

    pub fn select(&mut self, test: Formula, then: Formula, otherwise: Formula) -> Formula {
        self.choose([test, then, otherwise]).unwrap_or_else(|| self.unknown())
    }

    pub fn not(&mut self, formula: Formula) -> Formula {
        self.select(formula, Formula::FALSE, Formula::TRUE)
    }

    /// May say no when the answer is yes.
    pub fn implies(&mut self, premise: Formula, conclusion: Formula) -> bool {
        self.choose([premise, conclusion, Formula::TRUE]) == Some(Formula::TRUE)
    }
}
