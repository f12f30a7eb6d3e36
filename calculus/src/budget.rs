//! Limits on time and space.
//!
//! Normalisation is not elementary even without `rec`, and validity is exponential, so small
//! inputs can ask for any amount of work. Every pass charges a [`Budget`] as it goes. The limits
//! count work and not seconds, so a command gives the same answer on every machine.

use segue_syntax::diagnostic::{Code, Diagnostic};
use std::cell::Cell;

/// The most nodes in one term or type. It also bounds the depth of every recursion over one.
pub const MAX_SIZE: usize = 500_000;
/// The deepest nesting of unfinished evaluations.
pub const MAX_EVALUATION_DEPTH: usize = 250_000;
pub const MAX_STATES: usize = 10_000;
pub const MAX_LABELS: usize = 1_000;
const MAX_LIVE_NODES: usize = 5_000_000;
const MAX_OUTPUT_BYTES: usize = 64 << 20;
/// One unit is about one visit to a node.
const DEFAULT_WORK: u64 = 100_000_000;
/// A step limit above the default brings this much work for each step.
const WORK_PER_STEP: u64 = 100;
/// Copies are charged more than visits, so that the limit on work bounds their memory too.
const WORK_PER_COPIED_ITEM: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Steps(u64),
    Work,
    Size,
    Memory,
    Depth,
    Model,
    Output,
}

pub type Limited<T> = Result<T, Limit>;

impl Limit {
    pub fn diagnostic(self) -> Diagnostic {
        let smaller = "try a smaller input";
        let (message, help) = match self {
            Limit::Steps(steps) => (
                format!("the step limit of {steps} is exhausted"),
                "the term may diverge; if it does not, raise the limit with `--steps`",
            ),
            Limit::Work => ("the limit on work is exhausted".into(), smaller),
            Limit::Size => (format!("a term or type passes the size limit of {MAX_SIZE} nodes"), smaller),
            Limit::Memory => (format!("the terms in use pass the limit of {MAX_LIVE_NODES} nodes"), smaller),
            Limit::Depth => (
                format!("evaluation passes the depth limit of {MAX_EVALUATION_DEPTH}"),
                "look for a recursion that never ends",
            ),
            Limit::Model => {
                (format!("a model passes the limit of {MAX_STATES} states or {MAX_LABELS} labels"), smaller)
            }
            Limit::Output => {
                (format!("the output passes the limit of {} MiB", MAX_OUTPUT_BYTES >> 20), smaller)
            }
        };
        Diagnostic::error(Code::CalculusLimit, message).help(help)
    }
}

pub struct Budget {
    work_left: Cell<u64>,
    steps_taken: Cell<u64>,
    step_limit: Option<u64>,
    printed: Cell<usize>,
}

impl Default for Budget {
    fn default() -> Budget {
        Budget::of_work(DEFAULT_WORK)
    }
}

impl Budget {
    pub fn of_work(work: u64) -> Budget {
        Budget { work_left: work.into(), steps_taken: 0.into(), step_limit: None, printed: 0.into() }
    }

    pub fn of_steps(steps: u64) -> Budget {
        let work = steps.saturating_mul(WORK_PER_STEP).max(DEFAULT_WORK);
        Budget { step_limit: Some(steps), ..Budget::of_work(work) }
    }

    pub fn charge(&self, work: usize) -> Limited<()> {
        self.work_left.set(self.work_left.get().checked_sub(work as u64).ok_or(Limit::Work)?);
        if LIVE_NODES.get() > MAX_LIVE_NODES { Err(Limit::Memory) } else { Ok(()) }
    }

    /// Pays for a new sequence of this many items.
    pub fn charge_copy(&self, items: usize) -> Limited<()> {
        self.charge(items.saturating_mul(WORK_PER_COPIED_ITEM))
    }

    /// Pays for one step of reduction or evaluation.
    pub fn step(&self) -> Limited<()> {
        let taken = self.steps_taken.get();
        self.steps_taken.set(taken + 1);
        if self.step_limit == Some(taken) { Err(Limit::Steps(taken)) } else { Ok(()) }
    }

    /// Pays for text that is to be printed.
    pub fn charge_output(&self, bytes: usize) -> Limited<()> {
        self.printed.set(self.printed.get() + bytes);
        if self.printed.get() > MAX_OUTPUT_BYTES { Err(Limit::Output) } else { Ok(()) }
    }
}

thread_local! {
    static LIVE_NODES: Cell<usize> = const { Cell::new(0) };
}

/// A part of every node of a term or type, which counts the nodes that exist.
#[derive(Debug)]
pub(crate) struct Counted(());

impl Counted {
    pub(crate) fn new() -> Counted {
        LIVE_NODES.set(LIVE_NODES.get() + 1);
        Counted(())
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        LIVE_NODES.set(LIVE_NODES.get() - 1);
    }
}
