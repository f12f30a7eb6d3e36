//! Finds the variables that only gather a term from each iteration, so that lanes can gather apart.

use super::graph::{Class, Graph, Node, NodeId};
use super::invariant::Linear;
use super::iteration::Variable;
use super::kernel::{Counter, Operation, Sign};
use super::report::Obstacle;
use crate::core::FloatOp;
use rustc_hash::FxHashMap;

const MAX: Operation = Operation::Max(Sign::Signed);

/// How a variable ends up.
#[derive(Clone)]
pub(super) enum Summary {
    Unchanged,
    /// This invariant or linear node, in the last iteration.
    Last(NodeId),
    /// Its first value, combined with the terms.
    Combined(Gathered),
    /// Its first value, combined with each term in the program's order.
    Chained(Gathered),
    /// Its first value if the terms give 0. Otherwise this node, in the iteration before the one
    /// whose number they give.
    LastChosen(Gathered, NodeId),
}

#[derive(Clone)]
pub(super) struct Gathered {
    pub operation: Operation,
    pub terms: Vec<NodeId>,
}

impl Summary {
    pub fn gathered(&self) -> Option<&Gathered> {
        if let Summary::Combined(gathered) | Summary::LastChosen(gathered, _) = self {
            Some(gathered)
        } else {
            None
        }
    }
}

impl Gathered {
    /// The terms as one.
    pub fn whole(&self, graph: &mut Graph) -> NodeId {
        let identity = match self.operation {
            Operation::Float(FloatOp::Add) => graph.float(-0.),
            Operation::Float(_) => graph.float(1.),
            Operation::Lesser => graph.float(f64::INFINITY),
            Operation::Greater => graph.float(f64::NEG_INFINITY),
            Operation::And => graph.int(-1),
            Operation::Min(_) => graph.int(i64::MAX),
            Operation::Max(_) => graph.int(i64::MIN),
            _ => graph.int(0),
        };
        let whole = self.terms.iter().copied().reduce(|x, y| match self.operation {
            Operation::Float(op) => graph.add(Node::Relaxed(op, [x, y]), Class::Float),
            operation => graph.apply(operation, &[x, y]),
        });
        whole.unwrap_or(identity)
    }
}

struct Finder<'a> {
    graph: &'a mut Graph,
    variable: NodeId,
    operation: Option<Operation>,
    is_ordered: bool,
    mentions: FxHashMap<NodeId, bool>,
    terms: FxHashMap<NodeId, Vec<NodeId>>,
}

/// The caller must see that no term, and nothing else, uses a variable of the main loop.
pub(super) fn summarise(
    graph: &mut Graph,
    Variable { node, next, .. }: Variable,
) -> Result<Summary, Obstacle> {
    let is_scalar = |graph: &Graph, id| matches!(graph[id], Node::Linear(_) | Node::Fixed(_));
    if next == node {
        return Ok(Summary::Unchanged);
    } else if is_scalar(graph, next) {
        return Ok(Summary::Last(next));
    }
    if let Some([mask, then, otherwise]) = graph.as_applied(next, Operation::Select)
        && [then, otherwise].contains(&node)
        && let (mask, chosen) = if otherwise == node { (mask, then) } else { (graph.not(mask), otherwise) }
        && is_scalar(graph, chosen)
    {
        let is_fixed = graph.as_invariant(chosen).is_some();
        let number = if is_fixed { 1.into() } else { Linear::from(1).each(Counter::MAIN).offset(1) };
        let (number, zero) = (graph.linear(number), graph.int(0));
        let terms = vec![graph.select(mask, number, zero)];
        return Ok(Summary::LastChosen(Gathered { operation: MAX, terms }, chosen));
    }
    let mut finder = Finder {
        graph,
        variable: node,
        operation: None,
        is_ordered: false,
        mentions: FxHashMap::default(),
        terms: FxHashMap::default(),
    };
    let terms = finder.terms(next)?;
    let gathered = Gathered { operation: finder.operation.ok_or(Obstacle::Recurrence)?, terms };
    Ok(if finder.is_ordered { Summary::Chained(gathered) } else { Summary::Combined(gathered) })
}

impl Finder<'_> {
    fn mentions(&mut self, id: NodeId) -> bool {
        if id <= self.variable {
            return id == self.variable;
        }
        self.mentions.get(&id).copied().unwrap_or_else(|| {
            let operands = self.graph[id].operands().to_vec();
            let mentions = segue_stack::deeper(|| operands.into_iter().any(|operand| self.mentions(operand)));
            self.mentions.insert(id, mentions);
            mentions
        })
    }

    /// What the variable must be combined with to give this node.
    fn terms(&mut self, id: NodeId) -> Result<Vec<NodeId>, Obstacle> {
        if id == self.variable {
            return Ok(Vec::new());
        } else if let Some(known) = self.terms.get(&id) {
            return Ok(known.clone());
        }
        let terms = segue_stack::deeper(|| self.split(id))?;
        self.terms.insert(id, terms.clone());
        Ok(terms)
    }

    fn split(&mut self, id: NodeId) -> Result<Vec<NodeId>, Obstacle> {
        use Operation::{Add, And, Float, Greater, Lesser, Max, Min, Or, Sub, Xor};
        if !self.mentions(id) {
            return Err(Obstacle::Recurrence);
        }
        let (operation, [x, y]) = match self.graph[id].clone() {
            Node::Apply(Operation::Select, operands) => {
                return self.choice(operands[0], operands[1], operands[2]);
            }
            Node::Relaxed(op, operands) if op != FloatOp::Div => (Float(op), operands),
            Node::Apply(operation @ (Add | Sub | And | Or | Xor | Min(_) | Max(_)), operands)
                if self.graph.class(id) != Class::Float =>
            {
                (operation, [operands[0], operands[1]])
            }
            Node::Apply(operation @ (Float(FloatOp::Add | FloatOp::Sub) | Lesser | Greater), operands)
                if matches!(operation, Float(_)) || !self.mentions(operands[0]) =>
            {
                self.is_ordered = true;
                (operation, [operands[0], operands[1]])
            }
            _ => return Err(Obstacle::Recurrence),
        };
        let (operation, rest, term) = match operation {
            Sub => {
                let zero = self.graph.int(0);
                (Add, x, self.graph.apply(Sub, &[zero, y]))
            }
            Float(FloatOp::Sub) => {
                let sign = self.graph.float(-0.);
                (Float(FloatOp::Add), x, self.graph.apply(Xor, &[sign, y]))
            }
            _ if self.mentions(x) => (operation, x, y),
            _ => (operation, y, x),
        };
        if *self.operation.get_or_insert(operation) != operation {
            return Err(Obstacle::Recurrence);
        }
        let mut terms = self.terms(rest)?;
        terms.push(term);
        Ok(terms)
    }

    fn choice(&mut self, mask: NodeId, then: NodeId, otherwise: NodeId) -> Result<Vec<NodeId>, Obstacle> {
        let (mut mask, mut then) = (mask, then);
        // `if wanted && x > best then x else best` is a maximum under a mask.
        if self.mentions(mask) {
            let [first, second] = self.graph.as_applied(mask, Operation::Both).ok_or(Obstacle::Recurrence)?;
            let (outer, inner) = if self.mentions(first) { (second, first) } else { (first, second) };
            (mask, then) = (outer, self.graph.select(inner, then, otherwise));
        }
        let (mut then, mut otherwise) = (self.terms(then)?, self.terms(otherwise)?);
        let operation = self.operation.ok_or(Obstacle::Recurrence)?;
        let shared = then.iter().zip(&otherwise).take_while(|(x, y)| x == y).count();
        let mut sides = [then.split_off(shared), otherwise.split_off(shared)];
        // Floats keep their terms apart, in case their order turns out to matter.
        let is_float = self.graph.class(self.variable) == Class::Float;
        while sides.iter().any(|terms| !terms.is_empty()) {
            let [x, y] = sides.each_mut().map(|terms| {
                let count = if is_float { terms.len().min(1) } else { terms.len() };
                Gathered { operation, terms: terms.drain(..count).collect() }.whole(self.graph)
            });
            then.push(self.graph.select(mask, x, y));
        }
        Ok(then)
    }
}
