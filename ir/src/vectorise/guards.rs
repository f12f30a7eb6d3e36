//! The tests before a kernel, which settle how many iterations it may run, and prove them in bounds.

use super::invariant::{Invariant, Invariants, Linear};
use super::iteration::{Bound, Iteration, Relation, Requirement};
use super::kernel::Counter;
use super::range::Range;
use super::report::Obstacle;
use crate::core::{Comparison, IntOp};
use crate::flow::Op;

// A loop moves a value by less than 2^60: either its step is small, or both step and count are guarded.
// So a value that starts within `MODERATE` of zero cannot wrap round.
const SMALL_STEP: u64 = 1 << 20;
const MAX_GUARDED_STEP: i64 = 1 << 29;
pub(super) const MAX_GUARDED_COUNT: i64 = (1 << 31) - 1;
const MODERATE: i64 = 1 << 60;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Guard {
    pub test: Invariant,
    pub expected: bool,
    /// If this is true the test is skipped.
    pub unless: Option<Invariant>,
}

/// The same test with its operands exchanged.
pub(super) fn mirrored(test: Comparison) -> Comparison {
    match test {
        Comparison::Less => Comparison::Greater,
        Comparison::LessEqual => Comparison::GreaterEqual,
        Comparison::Greater => Comparison::Less,
        Comparison::GreaterEqual => Comparison::LessEqual,
        Comparison::Equal | Comparison::NotEqual => test,
    }
}

/// A test that holds until a loop has used up some room, a stride at a time.
#[derive(Clone)]
pub(super) struct Countdown {
    pub room: Linear,
    pub stride: i64,
    /// Where the value starts, if the test is of order.
    start: Option<Linear>,
}

impl Countdown {
    pub fn new(test: Comparison, x: &Linear, y: &Linear, counter: Counter) -> Option<Countdown> {
        let is_moving = |linear: &Linear| linear.counters().contains(&counter);
        let (test, value, limit) = if is_moving(y) { (mirrored(test), y, x) } else { (test, x, y) };
        let step = value.step(counter);
        let start = value.minus(&step.each(counter));
        let step = step.as_constant().filter(|step| (1..SMALL_STEP).contains(&step.unsigned_abs()))?;
        let extra = match (if step > 0 { test } else { mirrored(test) }, is_moving(limit)) {
            (Comparison::Less | Comparison::NotEqual, false) => 0,
            (Comparison::LessEqual, false) => 1,
            _ => return None,
        };
        let room = limit.minus(&start).scaled(step.signum()).offset(extra);
        let start = (test != Comparison::NotEqual).then_some(start);
        room.is_invariant().then_some(Countdown { room, stride: step.abs(), start })
    }

    /// For a test of order, a value and what it must be below for `room` to be the true distance.
    pub fn no_wrapping(&self) -> Option<(Linear, Linear)> {
        Some((self.start.as_ref()?.offset(MODERATE), (2 * MODERATE).into()))
    }

    /// The room must not be negative.
    pub fn rounds(&self, invariants: &mut Invariants) -> Linear {
        self.room
            .divided(self.stride)
            .filter(|rounds| self.stride == 1 || rounds.as_constant().is_some())
            .unwrap_or_else(|| {
                let padded = invariants.value(&self.room.offset(self.stride - 1));
                let rounds = match self.stride.count_ones() {
                    1 => invariants.with(IntOp::Lsr, padded, self.stride.ilog2().into()),
                    _ => invariants.with(IntOp::Div, padded, self.stride),
                };
                invariants.linear(rounds)
            })
    }
}

/// How many iterations are worth a kernel, and what their number must be a multiple of.
#[derive(Clone, Copy)]
pub(super) struct Demand {
    pub least: i64,
    /// A power of two.
    pub multiple: i64,
    /// Whether the kernel may run the iteration whose last test fails.
    pub finishes: bool,
}

pub(super) struct Guards<'a> {
    pub invariants: &'a mut Invariants,
    iteration: &'a Iteration,
    pub list: Vec<Guard>,
    pub count: Linear,
}

impl Bound {
    /// If it is sure to fail some time, and that may be the loop's way to end.
    fn countdown(&self) -> Option<Countdown> {
        let rises = !self.value.step(Counter::MAIN).looks_negative();
        let value = self.value.offset(if rises { self.most } else { self.least });
        let (test, limit) = match self.relation {
            Relation::Signed(test) => (test, self.limit.clone()),
            Relation::Below if rises => (Comparison::Less, self.limit.clone()),
            Relation::Below => (Comparison::GreaterEqual, 0.into()),
        };
        let is_needed = self.may_end || test == Comparison::NotEqual;
        Countdown::new(test, &value, &limit, Counter::MAIN).filter(|_| is_needed)
    }
}

impl<'a> Guards<'a> {
    /// The first guard is the one that a short loop fails.
    pub fn new(
        invariants: &'a mut Invariants,
        iteration: &'a Iteration,
        demand: Demand,
    ) -> Result<Self, Obstacle> {
        let mut guards = Guards { invariants, iteration, list: Vec::new(), count: Linear::default() };
        let bounds = || {
            iteration.requirements.iter().filter_map(|requirement| match requirement {
                Requirement::Bound(bound) => Some(bound),
                Requirement::Flag(..) => None,
            })
        };
        let last = iteration.last_test.iter().map(|(_, bound)| (bound, i64::from(demand.finishes)));
        let limits: Vec<(Countdown, i64)> = last
            .chain(bounds().map(|bound| (bound, 0)))
            .filter_map(|(bound, extra)| Some((bound.countdown()?, extra)))
            .collect();
        let is_long = |guards: &mut Guards, (countdown, extra): &(Countdown, i64)| {
            let least = ((demand.least - extra - 1) * countdown.stride + 1).max(0);
            guards.invariants.test(Op::Compare(Comparison::GreaterEqual), &countdown.room, &least.into())
        };
        let first = is_long(&mut guards, limits.first().ok_or(Obstacle::Uncounted)?);
        if guards.invariants.is_safe(first) {
            guards.add(first, true, Obstacle::Short)?;
        }
        for requirement in &iteration.requirements {
            match requirement {
                &Requirement::Flag(test, expected) => guards.add(test, expected, Obstacle::Short)?,
                Requirement::Bound(bound) if bound.value.is_invariant() => {
                    guards.bound(bound, &bound.value)?
                }
                Requirement::Bound(_) => {}
            }
        }
        for (position, limit @ (countdown, extra)) in limits.iter().enumerate() {
            let test = is_long(&mut guards, limit);
            guards.add(test, true, Obstacle::Short)?;
            guards.below(&countdown.room, &Range::COUNT.high.into())?;
            if let Some((value, limit)) = countdown.no_wrapping() {
                guards.below(&value, &limit)?;
            }
            let count = countdown.rounds(guards.invariants).offset(*extra);
            guards.count = if position == 0 {
                count
            } else {
                guards.invariants.pick(Comparison::Less, &count, &guards.count)
            };
        }

        if demand.multiple > 1 {
            let count = guards.invariants.value(&guards.count);
            let count = guards.invariants.with(IntOp::And, count, -demand.multiple);
            guards.count = guards.invariants.linear(count);
        }
        for bound in bounds().filter(|bound| !bound.value.is_invariant()) {
            match (bound.countdown(), bound.relation) {
                (None, _) => guards.bound(bound, &bound.value)?,
                (Some(_), Relation::Below) => guards.bound(bound, &bound.value.start())?,
                (Some(_), Relation::Signed(_)) => {}
            }
        }
        Ok(guards)
    }

    fn add(&mut self, test: Invariant, expected: bool, obstacle: Obstacle) -> Result<(), Obstacle> {
        self.push(Guard { test, expected, unless: None }, obstacle)
    }

    /// A guard that cannot pass gives the obstacle.
    pub fn push(&mut self, guard: Guard, obstacle: Obstacle) -> Result<(), Obstacle> {
        let known = |invariant| self.invariants.as_int(invariant).map(|number| number != 0);
        let guard = match (guard.unless.map_or(Some(false), known), known(guard.test)) {
            (Some(true), _) => return Ok(()),
            (_, Some(outcome)) if outcome == guard.expected => return Ok(()),
            (Some(false), Some(_)) => return Err(obstacle),
            (Some(false), None) => Guard { unless: None, ..guard },
            (None, Some(_)) => {
                Guard { test: guard.unless.unwrap_or(guard.test), expected: true, unless: None }
            }
            (None, None) => guard,
        };
        if !self.list.contains(&guard) {
            self.list.push(guard);
        }
        Ok(())
    }

    pub fn below(&mut self, value: &Linear, limit: &Linear) -> Result<(), Obstacle> {
        let (value_range, limit_range) = (self.invariants.range(value), self.invariants.range(limit));
        if value_range.low >= 0 && value_range.high < limit_range.low {
            return Ok(());
        }
        let test = self.invariants.test(Op::Below, value, limit);
        self.add(test, true, Obstacle::Short)
    }

    /// Proves a bound for all that `value` may be.
    fn bound(&mut self, bound: &Bound, value: &Linear) -> Result<(), Obstacle> {
        let (low, high) = self.extent(value)?;
        let (low, high, limit) = (low.offset(bound.least), high.offset(bound.most), &bound.limit);
        let (test, value) = match bound.relation {
            Relation::Below => {
                self.below(&low, limit)?;
                self.below(&high, limit)?;
                if low == high || self.invariants.range(limit).low >= 0 {
                    return Ok(());
                }
                (Comparison::LessEqual, 0.into())
            }
            Relation::Signed(test) => {
                self.below(&low.offset(MODERATE), &(2 * MODERATE).into())?;
                (test, if matches!(test, Comparison::Less | Comparison::LessEqual) { high } else { low })
            }
        };
        let test = self.invariants.test(Op::Compare(test), &value, limit);
        self.add(test, true, Obstacle::Short)
    }

    /// The least and the greatest value of a form, in the iterations that the kernel may run.
    pub fn extent(&mut self, value: &Linear) -> Result<(Linear, Linear), Obstacle> {
        let (mut low, mut high) = (value.start(), value.start());
        for counter in value.counters() {
            let is_main = counter == Counter::MAIN;
            let count =
                if is_main { self.count.clone() } else { self.iteration.loops[counter].iterations.clone() };
            let step = value.step(counter);
            let falls = step.looks_negative();
            if step.as_constant().is_none_or(|step| step.unsigned_abs() >= SMALL_STEP) {
                self.below(&step.scaled(if falls { -1 } else { 1 }), &MAX_GUARDED_STEP.into())?;
                if is_main {
                    self.below(&count, &MAX_GUARDED_COUNT.into())?;
                }
            }
            let distance = self.invariants.product(&step, &count.offset(-1)).expect("a step has no counter");
            let end = if falls { &mut low } else { &mut high };
            *end = end.plus(&distance);
        }
        Ok((low, high))
    }
}
