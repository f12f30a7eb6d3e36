//! Chooses the narrowest lane in which a kernel gives exact results.
//!
//! Sums, products and bitwise operations are right modulo any lane. Only what looks at the high bits
//! of an operand needs it to fit.

use super::graph::{Class, Graph, Node, NodeId};
use super::invariant::Expression;
use super::iteration::Write;
use super::kernel::{Lane, Operation, Shift, Sign};
use super::range::Range;
use crate::flow::{Op, Scalar, Unary};
use rustc_hash::{FxHashMap, FxHashSet};

/// Every integer up to this is a float32.
const EXACT_IN_SINGLE: Range = Range { low: -(1 << 24), high: 1 << 24 };

/// The operation on lanes of this size that stands for one on words.
pub(super) fn in_lane(operation: Operation, ranges: &[Range], lane: Lane) -> Option<Operation> {
    let (x, y) = (ranges[0], ranges[ranges.len() - 1]);
    if lane == Lane::B64 {
        return Some(match operation {
            Operation::Mul => x.union(y).sign_in(Lane::B32).map_or(operation, Operation::MulHalves),
            Operation::FloatOfInt if x.sign_in(Lane::B32) == Some(Sign::Signed) => Operation::FloatOfSmallInt,
            Operation::Shift(Shift::Right(_), count) if x.low >= 0 => {
                Operation::Shift(Shift::Right(Sign::Unsigned), count)
            }
            Operation::Less(_) if x.union(y).low >= 0 => Operation::Less(Sign::Signed),
            _ => operation,
        });
    }
    Some(match operation {
        Operation::Mul | Operation::Shift(..) if lane == Lane::B8 => return None,
        Operation::MulHigh(half) if lane < half => return None,
        Operation::ShiftBy(_) => return None,
        Operation::Shift(Shift::Right(sign), count) => match x.sign_in(lane)? {
            _ if x.low >= 0 => Operation::Shift(Shift::Right(Sign::Unsigned), count),
            _ if sign == Sign::Signed => operation,
            _ => return None,
        },
        Operation::Equal if x.union(y).span() > lane.ones() => return None,
        // A negative number stays above the limit when its high bits go.
        Operation::Less(Sign::Unsigned) => {
            let wrapped = Range { low: y.high.saturating_sub(1 << lane.bits()), high: lane.ones() as i64 };
            (y.is_within(Range::of_lane(lane, Sign::Unsigned)) && x.is_within(wrapped))
                .then_some(operation)?
        }
        Operation::Less(Sign::Signed) => Operation::Less(x.union(y).sign_in(lane)?),
        Operation::Min(_) => Operation::Min(x.union(y).sign_in(lane)?),
        Operation::Max(_) => Operation::Max(x.union(y).sign_in(lane)?),
        Operation::FloatOfInt => x.is_within(EXACT_IN_SINGLE).then_some(Operation::FloatOfSmallInt)?,
        _ => operation,
    })
}

/// For each node, how many of its low bits matter. Those of `whole` all do.
fn used_bits(graph: &Graph, nodes: &[NodeId], writes: &[Write], whole: &[NodeId]) -> FxHashMap<NodeId, u32> {
    let mut used: FxHashMap<NodeId, u32> = whole.iter().map(|&id| (id, u64::BITS)).collect();
    let raise = |used: &mut FxHashMap<NodeId, u32>, id, bits: u32| {
        let known = used.entry(id).or_default();
        *known = bits.max(*known);
    };
    writes.iter().for_each(|write| raise(&mut used, write.value, Lane::of(write.place.scalar).bits()));
    for &id in nodes.iter().rev() {
        let (own, operands) = (used.get(&id).copied().unwrap_or(u64::BITS), graph[id].operands());
        let bits = match graph[id] {
            Node::Apply(Operation::And, _) if let Some(mask @ 1..) = graph.as_int(operands[1]) => {
                own.min(mask.ilog2() + 1)
            }
            Node::Apply(Operation::Shift(Shift::Right(_), count), _) => own + u32::from(count),
            Node::Apply(
                Operation::Add
                | Operation::Sub
                | Operation::Mul
                | Operation::And
                | Operation::Or
                | Operation::Xor
                | Operation::Select
                | Operation::Shift(..),
                _,
            ) => own,
            _ => u64::BITS,
        };
        operands.iter().for_each(|&operand| raise(&mut used, operand, bits));
    }
    used
}

/// `nodes` is in order, and has all that `writes`, `terms` and the variables of inner loops need.
/// `whole` has the values of those variables, and the terms.
pub(super) fn narrowest(
    graph: &Graph,
    nodes: &[NodeId],
    writes: &[Write],
    terms: &[(Operation, NodeId)],
    whole: &[NodeId],
) -> Lane {
    let used = used_bits(graph, nodes, writes, whole);
    let has_floats = nodes.iter().any(|&id| graph.class(id) == Class::Float);
    let fits = |&lane: &Lane| {
        let node_fits = |&id: &NodeId| match &graph[id] {
            Node::Load(place) => Lane::of(place.scalar) <= lane,
            Node::Bits(_) => false,
            &Node::Apply(Operation::Shift(Shift::Right(_), count), _)
                if lane > Lane::B8
                    && used.get(&id).is_some_and(|bits| bits + u32::from(count) <= lane.bits()) =>
            {
                true
            }
            Node::Linear(linear) if lane == Lane::B8 => {
                linear.counters().iter().all(|&counter| linear.step(counter) == 1.into())
            }
            Node::Apply(operation, operands) => {
                let ranges: Vec<Range> = operands.iter().map(|&operand| graph.range(operand)).collect();
                in_lane(*operation, &ranges, lane).is_some()
            }
            _ => true,
        };
        let term_fits = |&(operation, term): &(Operation, NodeId)| match operation {
            Operation::Add => graph.range(term).span() <= lane.ones(),
            _ => graph.range(term).sign_in(lane).is_some(),
        };
        writes.iter().all(|write| Lane::of(write.place.scalar) <= lane)
            && terms.iter().all(term_fits)
            && nodes.iter().all(node_fits)
            && (!has_floats || lane == Lane::B32 && singles_suffice(graph, nodes))
    };
    [Lane::B8, Lane::B16, Lane::B32].into_iter().find(fits).unwrap_or(Lane::B64)
}

/// One sum, product, quotient or root of float32s rounds to the same float32 by way of a float as it
/// does directly. So it may be done in float32 if nothing but that rounding, or a store, sees its result.
fn singles_suffice(graph: &Graph, nodes: &[NodeId]) -> bool {
    use Operation::{BitsOfSingle, Float, Fma, RoundToSingle, Select, Sqrt};
    let mut unrounded = FxHashSet::default();
    for &id in nodes {
        let takes_unrounded = graph[id].operands().iter().any(|operand| unrounded.contains(operand));
        let is_unrounded = match graph[id] {
            Node::Apply(RoundToSingle | BitsOfSingle, _) => false,
            Node::Apply(Select, _) => takes_unrounded,
            Node::Apply(Fma, _) => return false,
            Node::Carried(..) if graph.class(id) == Class::Float => return false,
            _ if takes_unrounded => return false,
            Node::Apply(Float(_) | Sqrt, _) | Node::Relaxed(..) => true,
            Node::Fixed(invariant) if graph.class(id) == Class::Float => {
                match graph.invariants.expression(invariant) {
                    Expression::Apply(
                        Op::Load(Scalar::F32) | Op::Unary(Unary::RoundToSingle | Unary::SingleOfBits),
                        _,
                    ) => false,
                    _ => graph.as_float(id).is_none_or(|constant| f64::from(constant as f32) != constant),
                }
            }
            _ => false,
        };
        if is_unrounded {
            unrounded.insert(id);
        }
    }
    true
}
