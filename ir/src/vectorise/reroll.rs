//! Finds the loop that a generator has unrolled: one whose iteration is several copies of a shorter
//! one, each a fraction of a step further on.

use super::graph::{Graph, Node, NodeId, Place};
use super::invariant::Linear;
use super::iteration::Write;
use super::kernel::{Counter, Operation};
use super::reduce::Gathered;
use crate::core::FloatOp;
use rustc_hash::FxHashMap;

const MAX_COPIES: usize = 64;

/// One copy's part of an iteration.
pub(super) struct Rerolled {
    pub copies: u32,
    pub writes: Vec<Write>,
    pub gathered: Vec<Gathered>,
}

struct Shifter<'a> {
    graph: &'a Graph,
    copies: usize,
    shifted: FxHashMap<NodeId, Option<NodeId>>,
}

pub(super) fn reroll(graph: &Graph, writes: &[Write], gathered: &[Gathered]) -> Option<Rerolled> {
    let gathered: Vec<Gathered> = gathered.iter().map(|gathered| flattened(graph, gathered)).collect();
    let counts = || gathered.iter().map(|gathered| gathered.terms.len()).chain([writes.len()]);
    let most = counts().max()?.min(MAX_COPIES);
    (2..=most).rev().filter(|copies| counts().all(|count| count % copies == 0)).find_map(|copies| {
        let mut shifter = Shifter { graph, copies, shifted: FxHashMap::default() };
        let parts: Vec<_> =
            writes.iter().map(|write| (write.place.clone(), write.value, write.mask)).collect();
        let writes = shifter.firsts(&parts, |shifter, (place, value, mask)| {
            Some((shifter.place(place)?, shifter.node(*value)?, shifter.node(*mask)?))
        })?;
        let mut first_terms = |gathered: &Gathered| {
            let terms = shifter.firsts(&gathered.terms, |shifter, &term| shifter.node(term))?;
            Some(Gathered { terms, ..*gathered })
        };
        Some(Rerolled {
            copies: copies as u32,
            writes: writes.into_iter().map(|(place, value, mask)| Write { place, value, mask }).collect(),
            gathered: gathered.iter().map(&mut first_terms).collect::<Option<_>>()?,
        })
    })
}

/// With each term that is itself a sum, or the like, taken apart.
fn flattened(graph: &Graph, gathered: &Gathered) -> Gathered {
    let (mut work, mut terms) = (gathered.terms.clone(), Vec::new());
    while let Some(term) = work.pop() {
        let is_same = match graph[term] {
            Node::Apply(operation, _) => {
                operation == gathered.operation && !matches!(operation, Operation::Float(_))
            }
            Node::Relaxed(op @ (FloatOp::Add | FloatOp::Mul), _) => {
                Operation::Float(op) == gathered.operation
            }
            _ => false,
        };
        if is_same && work.len() + terms.len() < 4 * MAX_COPIES {
            work.extend(graph[term].operands())
        } else {
            terms.push(term)
        }
    }
    Gathered { terms, ..*gathered }
}

impl Shifter<'_> {
    /// The items of the first copy, if each item is in exactly one run of copies.
    fn firsts<T: Clone + PartialEq>(
        &mut self,
        items: &[T],
        shift: impl Fn(&mut Self, &T) -> Option<T>,
    ) -> Option<Vec<T>> {
        let position = |item: T| items.iter().position(|other| *other == item);
        let next: Vec<Option<usize>> =
            items.iter().map(|item| shift(self, item).and_then(position)).collect();
        let firsts: Vec<usize> = (0..items.len()).filter(|&index| !next.contains(&Some(index))).collect();
        let run = |&first: &usize| std::iter::successors(Some(first), |&index| next[index]).take(self.copies);
        let mut covered: Vec<usize> = firsts.iter().flat_map(run).collect();
        covered.sort_unstable();
        let is_exact = firsts.len() * self.copies == items.len() && covered.into_iter().eq(0..items.len());
        is_exact.then(|| firsts.into_iter().map(|index| items[index].clone()).collect())
    }

    fn linear(&self, linear: &Linear) -> Option<Linear> {
        Some(linear.plus(&linear.step(Counter::MAIN).divided(self.copies as i64)?))
    }

    fn place(&self, place: &Place) -> Option<Place> {
        let is_fixed = matches!(self.graph[place.object], Node::Fixed(_));
        Some(Place { offset: self.linear(&place.offset).filter(|_| is_fixed)?, ..place.clone() })
    }

    /// What the next copy has in this node's place.
    fn node(&mut self, id: NodeId) -> Option<NodeId> {
        if let Some(&known) = self.shifted.get(&id) {
            return known;
        }
        let shifted = segue_stack::deeper(|| {
            self.graph.find(&match &self.graph[id] {
                Node::Fixed(_) | Node::Truth(_) | Node::Flag(_) => return Some(id),
                Node::Linear(linear) => Node::Linear(self.linear(linear)?),
                Node::Load(place) => Node::Load(self.place(place)?),
                &Node::Bits(operand) => Node::Bits(self.node(operand)?),
                &Node::Relaxed(op, [x, y]) => Node::Relaxed(op, [self.node(x)?, self.node(y)?]),
                Node::Apply(operation, operands) => Node::Apply(
                    *operation,
                    operands.iter().map(|&operand| self.node(operand)).collect::<Option<_>>()?,
                ),
                Node::Row(_) | Node::RowLength(_) | Node::Carried(..) | Node::After(_) => return None,
            })
        });
        self.shifted.insert(id, shifted);
        shifted
    }
}
