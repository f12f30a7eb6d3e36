//! Proves that a step's order, all loads and then all stores, gives what the program's order does.
//!
//! Two objects are the same or disjoint. Within one, accesses are compared by their offsets: here if
//! those differ by a constant, and otherwise by a guard.

use super::graph::{Graph, NodeId, Place, Region};
use super::guards::{Guard, Guards};
use super::invariant::{Invariant, Invariants, Linear};
use super::iteration::Iteration;
use super::kernel::Counter;
use super::report::Obstacle;
use crate::core::{Comparison, IntOp};
use crate::flow::{Op, Repr};

const MAX_GUARDED_PAIRS: usize = 256;
/// Offsets further apart than this are left to the scalar loop.
const MAX_OFFSET: u64 = 1 << 40;

/// The accesses of one object whose offsets differ by constants.
struct Family<'a> {
    object: NodeId,
    /// `None` for a row.
    invariant: Option<Invariant>,
    region: Region,
    base: Linear,
    /// Each with its position in the program's order.
    reads: Vec<(usize, &'a Place)>,
    writes: Vec<(usize, &'a Place)>,
}

pub(super) struct Families<'a>(Vec<Family<'a>>);

/// From the first byte to just past the last.
fn hull(accesses: &[(usize, &Place)]) -> Option<(i64, i64)> {
    let ends =
        accesses.iter().map(|(_, place)| (place.offset.constant, place.offset.constant + place.bytes()));
    ends.reduce(|(low, high), (start, end)| (low.min(start), high.max(end)))
}

/// In how many iterations `later` first touches what `write` does now, if ever. The stride is not 0.
fn iterations_until(write: &Place, later: &Place, stride: i64) -> Option<i64> {
    let gap = write.offset.constant - later.offset.constant;
    let (near, far) = match stride {
        1.. => (gap - later.bytes(), gap + write.bytes()),
        _ => (-gap - write.bytes(), later.bytes() - gap),
    };
    let count = (near.div_euclid(stride.saturating_abs()) + 1).max(1);
    (count.saturating_mul(stride.saturating_abs()) < far).then_some(count)
}

impl<'a> Families<'a> {
    pub fn new(graph: &mut Graph, iteration: &'a Iteration) -> Result<Families<'a>, Obstacle> {
        let mut families: Vec<Family> = Vec::new();
        for (position, touch) in iteration.touches.iter().enumerate() {
            let place @ &Place { object, region, ref offset, .. } = &touch.place;
            if offset.constant.unsigned_abs() > MAX_OFFSET {
                return Err(Obstacle::Stride);
            }
            let base = offset.without_constant();
            let is_own =
                |family: &Family| (family.object, family.region, &family.base) == (object, region, &base);
            let index = families.iter().position(is_own).unwrap_or(families.len());
            if index == families.len() {
                let invariant = graph.as_invariant(object);
                families.push(Family {
                    object,
                    invariant,
                    region,
                    base,
                    reads: Vec::new(),
                    writes: Vec::new(),
                });
            }
            let Family { reads, writes, .. } = &mut families[index];
            if touch.is_write { writes } else { reads }.push((position, place));
        }
        Ok(Families(families))
    }

    /// The objects that a row of this region must not be.
    pub fn written(&self, region: Region) -> impl Iterator<Item = Invariant> {
        let written =
            self.0.iter().filter(move |family| family.region == region && !family.writes.is_empty());
        written.filter_map(|family| family.invariant)
    }

    /// Whether nothing that is written is read, unless that cannot be so.
    pub fn may_repeat(&self, invariants: &mut Invariants) -> Option<Invariant> {
        let mut pairs = Vec::new();
        for read in self.0.iter().filter(|family| !family.reads.is_empty()) {
            pairs
                .extend(self.written(read.region).filter_map(|written| {
                    Some([written.min(read.invariant?), written.max(read.invariant?)])
                }));
        }
        pairs.sort_unstable();
        pairs.dedup();
        let mut all = None;
        for objects in pairs {
            let differ = invariants.apply(Op::Compare(Comparison::NotEqual), &objects, Repr::Int);
            if invariants.as_int(differ) == Some(0) {
                return None;
            }
            all = Some(all.map_or(differ, |all| invariants.integer(IntOp::And, all, differ)));
        }
        Some(all.unwrap_or_else(|| invariants.int(1)))
    }

    /// How many iterations a step may take, as far as constant distances tell.
    pub fn independent_iterations(&self) -> Result<i64, Obstacle> {
        let mut most = i64::MAX;
        for family in &self.0 {
            let stride = family.base.step(Counter::MAIN).as_constant();
            let reads = family.reads.iter().map(|&(position, place)| (Some(position), place));
            let others: Vec<_> = reads.chain(family.writes.iter().map(|&(_, place)| (None, place))).collect();
            for &(position, write) in &family.writes {
                for &(read_at, other) in &others {
                    let gap = other.offset.constant - write.offset.constant;
                    // An invariant place is read once, before any write.
                    let is_reordered = stride == Some(0) || read_at.is_none_or(|read_at| read_at > position);
                    if is_reordered && write != other && -other.bytes() < gap && gap < write.bytes() {
                        return Err(Obstacle::Dependence);
                    }
                    let until = match stride {
                        Some(0) => None,
                        Some(stride) => iterations_until(write, other, stride),
                        None => Some(1),
                    };
                    most = most.min(until.unwrap_or(most));
                }
            }
        }
        Ok(most)
    }

    /// Guards each pair of families, for steps of up to `window` iterations.
    pub fn guard(&self, guards: &mut Guards, window: i64) -> Result<(), Obstacle> {
        let mut found = Vec::new();
        for (index, family) in self.0.iter().enumerate() {
            let (Some(written), Some(object)) = (hull(&family.writes), family.invariant) else { continue };
            for (other_index, other) in self.0.iter().enumerate() {
                let Some(other_object) = other.invariant else { continue };
                if other_index == index || other.region != family.region {
                    continue;
                }
                let objects = [object.min(other_object), object.max(other_object)];
                let differ = guards.invariants.apply(Op::Compare(Comparison::NotEqual), &objects, Repr::Int);
                if guards.invariants.as_int(differ) == Some(1) {
                    continue;
                }
                let follows = other.reads.last().is_some_and(|last| last.0 > family.writes[0].0);
                let reads = hull(&other.reads).map(|hull| (hull, i64::from(!follows)));
                let writes =
                    hull(&other.writes).filter(|_| other_index < index).map(|hull| (hull, 1 - window));
                for (touched, soonest) in reads.into_iter().chain(writes) {
                    let sides = [(&family.base, written), (&other.base, touched)];
                    if let Some(test) = meet(guards, sides, soonest..window)? {
                        found.push(Guard { test, expected: false, unless: Some(differ) });
                    }
                }
                if found.len() > MAX_GUARDED_PAIRS {
                    return Err(Obstacle::Large);
                }
            }
        }
        found.sort_by_key(|guard| guard.unless);
        found.into_iter().try_for_each(|guard| guards.push(guard, Obstacle::Dependence))
    }
}

/// Whether the second side may touch what the first does, `lag` iterations later.
fn meet(
    guards: &mut Guards,
    sides @ [(first, _), (second, _)]: [(&Linear, (i64, i64)); 2],
    lag: std::ops::Range<i64>,
) -> Result<Option<Invariant>, Obstacle> {
    let stride = first.step(Counter::MAIN);
    let is_in_step = second.minus(first).is_invariant() && !first.is_invariant();
    let stride = if lag.end == 1 { Some(0) } else { stride.as_constant() };
    let [(a_low, a_high), (b_low, b_high)] = match stride.filter(|_| is_in_step) {
        Some(_) if lag.is_empty() => return Ok(None),
        Some(stride) => {
            let moves = [stride * lag.start, stride * (lag.end - 1)];
            let (back, on) = (moves[0].min(moves[1]), moves[0].max(moves[1]));
            [(first.start(), first.start()), (second.start().offset(back), second.start().offset(on))]
        }
        None => [guards.extent(first)?, guards.extent(second)?],
    };
    let [(_, (a_start, a_end)), (_, (b_start, b_end))] = sides;
    let (a_low, a_high) = (a_low.offset(a_start), a_high.offset(a_end));
    let (b_low, b_high) = (b_low.offset(b_start), b_high.offset(b_end));
    let sizes = a_high.minus(&a_low).plus(&b_high.minus(&b_low));
    Ok(Some(guards.invariants.test(Op::Below, &a_high.minus(&b_low).offset(-1), &sizes.offset(-1))))
}
