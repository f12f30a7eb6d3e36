//! The limits on generated code.

use crate::core::{Declarations, Expr, ExprKind, Name, Node};
use crate::print::user_place;
use rustc_hash::{FxHashMap, FxHashSet};
use segue_stack::deeper;
use std::collections::VecDeque;
use std::rc::Rc;

/// How many expressions one piece of code may have, with every splice counted anew.
pub const MAX_CODE_NODES: usize = 5_000_000;
/// How deep it may be. Every later pass recurses this far.
pub const MAX_CODE_DEPTH: usize = 500_000;

/// A graph is measured once its tree has entered shared pieces this often, or has grown this large
/// with any. Code that shares nothing is as large as it looks, and never pays for that.
const MEASURE_AFTER_SHARED: usize = 5_000;
const MEASURE_AFTER_NODES: usize = 1_000_000;

/// How many expressions are searched for the place of a refusal.
const PLACES: usize = 20_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Nodes,
    Depth,
}

/// Code that is past a limit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TooLarge {
    pub limit: Limit,
    /// Of its outermost expression that is not the library's.
    place: Option<String>,
}

impl Limit {
    pub fn passed_by(self, code: &Expr, declarations: &Declarations) -> TooLarge {
        let mut waiting = VecDeque::from([code]);
        let outermost_first = std::iter::from_fn(|| {
            waiting.pop_front().inspect(|expr| expr.each_child(|child| waiting.push_back(child)))
        });
        let place = outermost_first
            .take(PLACES)
            .filter(|expr| !matches!(expr.kind, ExprKind::Quote(..)))
            .find_map(|expr| user_place(expr.position, declarations));
        TooLarge { limit: self, place }
    }
}

impl std::fmt::Display for TooLarge {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match &self.place {
            Some(place) => write!(out, "the code generated at {place} is too large: ")?,
            None => out.write_str("generated code is too large: ")?,
        }
        match self.limit {
            Limit::Nodes => {
                write!(out, "more than {MAX_CODE_NODES} expressions; share repeated code with genlet")
            }
            Limit::Depth => write!(out, "more than {MAX_CODE_DEPTH} deep"),
        }
    }
}

impl std::error::Error for TooLarge {}

/// Counts the output as it is built.
pub(super) struct Budget<'a> {
    input: &'a Expr,
    nodes: usize,
    shared: usize,
    is_measured: bool,
    depth: usize,
    deepest: usize,
    bindings: usize,
    refusal: Option<Limit>,
}

impl<'a> Budget<'a> {
    pub fn new(input: &'a Expr) -> Budget<'a> {
        Budget {
            input,
            nodes: 0,
            shared: 0,
            is_measured: false,
            depth: 0,
            deepest: 0,
            bindings: 0,
            refusal: None,
        }
    }

    /// Whether one more node may be built. If so, [`Budget::leave`] must follow.
    pub fn enter(&mut self, expr: &Expr) -> bool {
        if self.refusal.is_some() {
            return false;
        }
        self.nodes += 1;
        self.depth += 1;
        self.deepest = self.deepest.max(self.depth);
        if Rc::strong_count(&expr.0) > 1 && !matches!(expr.kind, ExprKind::Genlet { .. }) {
            expr.each_child(|_| self.shared += 1);
        }
        let is_suspect =
            self.shared >= MEASURE_AFTER_SHARED || self.shared > 0 && self.nodes >= MEASURE_AFTER_NODES;
        if is_suspect && !std::mem::replace(&mut self.is_measured, true) {
            self.refusal = measure(self.input).err();
        } else if self.nodes > MAX_CODE_NODES {
            self.refusal = Some(Limit::Nodes);
        } else if self.depth > MAX_CODE_DEPTH {
            self.refusal = Some(Limit::Depth);
        }
        self.refusal.is_none()
    }

    pub fn leave(&mut self) {
        self.depth -= 1;
    }

    pub fn count_binding(&mut self) {
        self.bindings += 1;
    }

    pub fn verdict(&self, output: &Expr) -> Result<(), Limit> {
        match self.refusal {
            Some(refusal) => Err(refusal),
            // Each inserted `let` may have made the output one deeper than the input.
            None if self.deepest + self.bindings > MAX_CODE_DEPTH => measure(output),
            None => Ok(()),
        }
    }
}

/// Refuses a graph whose tree would pass a limit, in time linear in the graph.
fn measure(expr: &Expr) -> Result<(), Limit> {
    let mut measure = Measure::default();
    let nodes = measure.tree_size(expr, 1);
    match nodes.saturating_add(measure.floated) {
        _ if measure.too_deep => Err(Limit::Depth),
        total if total > MAX_CODE_NODES => Err(Limit::Nodes),
        _ => Ok(()),
    }
}

#[derive(Default)]
struct Measure {
    shared: FxHashMap<*const Node, usize>,
    genlets: FxHashSet<Name>,
    /// The right sides of `genlet`s, each counted once.
    floated: usize,
    too_deep: bool,
}

impl Measure {
    fn tree_size(&mut self, expr: &Expr, depth: usize) -> usize {
        self.too_deep |= depth > MAX_CODE_DEPTH;
        if self.too_deep {
            return 0;
        }
        let address = (Rc::strong_count(&expr.0) > 1).then_some(Rc::as_ptr(&expr.0));
        if let Some(size) = address.and_then(|address| self.shared.get(&address)) {
            return *size;
        }
        let mut size = 1usize;
        deeper(|| match &expr.kind {
            ExprKind::Genlet { binder, value } => {
                if self.genlets.insert(binder.name) {
                    let value = self.tree_size(value, depth + 1);
                    self.floated = self.floated.saturating_add(value);
                }
            }
            _ => expr.each_child(|child| size = size.saturating_add(self.tree_size(child, depth + 1))),
        });
        if let Some(address) = address {
            self.shared.insert(address, size);
        }
        size
    }
}
