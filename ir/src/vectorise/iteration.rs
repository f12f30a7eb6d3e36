//! What one iteration of a loop does, with its branches turned into masks.

use super::graph::{Graph, Node, NodeId, Place};
use super::invariant::{Invariant, Linear};
use super::kernel::Counter;
use super::survey::Way;
use crate::core::Comparison;
use crate::flow::{Table, Value};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy)]
pub(super) struct Variable {
    /// A [`Node::Carried`].
    pub node: NodeId,
    pub first: NodeId,
    pub next: NodeId,
}

#[derive(Clone)]
pub(super) struct Inner {
    pub parent: Counter,
    pub iterations: Linear,
}

#[derive(Clone)]
pub(super) struct Write {
    pub place: Place,
    pub value: NodeId,
    pub mask: NodeId,
}

#[derive(Clone)]
pub(super) struct Touch {
    pub place: Place,
    pub is_write: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Relation {
    Signed(Comparison),
    Below,
}

/// A relation to an invariant, of `value + n` for some `n` from `least` to `most`.
#[derive(Clone)]
pub(super) struct Bound {
    pub value: Linear,
    pub least: i64,
    pub most: i64,
    pub relation: Relation,
    pub limit: Linear,
    /// Whether it may well fail in late iterations of a program that is right.
    pub may_end: bool,
}

/// What must hold in every iteration that a kernel runs.
#[derive(Clone)]
pub(super) enum Requirement {
    Flag(Invariant, bool),
    Bound(Bound),
}

/// How to stop the scalar loop after its first few iterations: with another limit in its test.
#[derive(Clone)]
pub(super) struct Lead {
    pub way: Way,
    /// Whether the test ends an iteration. Otherwise it begins one.
    pub is_last: bool,
    /// Of the limit, among the test's operands.
    pub position: usize,
    pub early: Invariant,
    /// Unless all hold, the loop keeps its own limit and the kernel is not tried.
    pub tests: Vec<Invariant>,
}

#[derive(Default)]
pub(super) struct Iteration {
    pub lead: Option<Lead>,
    /// In the program's order, since one may make it safe to compute the next.
    pub requirements: Vec<Requirement>,
    /// The test at the end of the iteration, if it is a bound. It is not among the requirements.
    pub last_test: Option<(Way, Bound)>,
    /// Masks that must hold in no lane.
    pub failures: Vec<NodeId>,
    /// Each [`Node::Row`], and indices that must lie in it.
    pub rows: Vec<(NodeId, Linear)>,
    /// One for each place, after all that the iteration does to it.
    pub writes: Vec<Write>,
    /// In the program's order.
    pub touches: Vec<Touch>,
    /// The entry for the main loop says nothing.
    pub loops: Table<Counter, Inner>,
    pub variables: Vec<Variable>,
    /// The places that variables of the main loop stand for.
    pub cells: Vec<(Place, NodeId)>,
    /// What the iteration passes to the next.
    pub passed: Vec<NodeId>,
    /// The parameters of the header.
    pub parameters: Vec<NodeId>,
    pub values: FxHashMap<Value, NodeId>,
    /// About how many scalar instructions it takes.
    pub work: u32,
}

/// How many times an inner loop is supposed to run, for estimates.
pub(super) const TYPICAL_ITERATIONS: u32 = 16;

impl Iteration {
    pub fn variable(&self, node: NodeId) -> Option<Variable> {
        let position = self.variables.binary_search_by_key(&node, |variable| variable.node).ok()?;
        Some(self.variables[position])
    }

    pub fn main_variables(&self, graph: &Graph) -> Vec<Variable> {
        let is_main = |variable: &Variable| matches!(graph[variable.node], Node::Carried(Counter::MAIN, _));
        self.variables.iter().copied().filter(is_main).collect()
    }

    /// All that these nodes need, apart from the values of the main loop's variables.
    pub fn reach(&self, graph: &Graph, roots: impl IntoIterator<Item = NodeId>) -> Vec<NodeId> {
        graph.reach(roots, |node| match graph[node] {
            Node::Carried(counter, _) if counter != Counter::MAIN => {
                self.variable(node).map(|variable| [variable.first, variable.next])
            }
            _ => None,
        })
    }
}
