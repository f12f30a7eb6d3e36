//! Loops inside the main one. Each must run equally often in every iteration. A short one is unrolled.

use super::{Arrival, Course, Lifter};
use crate::core::{Comparison, IntOp};
use crate::flow::{Atom, BlockId, Op};
use crate::vectorise::graph::{Node, NodeId};
use crate::vectorise::guards::{Countdown, MAX_GUARDED_COUNT};
use crate::vectorise::invariant::Linear;
use crate::vectorise::iteration::{Inner, Relation};
use crate::vectorise::kernel::Counter;
use crate::vectorise::report::Obstacle;
use crate::vectorise::survey::{Way, has};

/// With the main loop.
const MAX_NESTING: usize = 4;
/// A loop that only reads is unrolled up to this many iterations.
const MAX_UNROLLED_READS: i64 = 8;
/// One that writes has no other way into a kernel.
const MAX_UNROLLED_WRITES: i64 = 64;
const MAX_UNROLLED_SIZE: usize = 3000;
/// How many definitions are followed from a test back to the loop's parameters.
const MAX_DEPTH: u32 = 6;

impl Lifter<'_> {
    pub(super) fn inner_loop(&mut self, body: &[BlockId], arrival: Arrival) -> Result<(), Obstacle> {
        let survey = self.survey;
        let ways: Vec<Way> = survey.ways_out(body).filter(|way| has(self.main, way.outside)).collect();
        let (&[way], Some(_)) = (&ways[..], survey.entrance(body)) else { return Err(Obstacle::InnerLoop) };
        let counter = Counter(self.out.loops.len() as u32);
        let parameters = self.begin(body, counter, &arrival.values)?;
        self.forget(body);
        let header = &survey.function.blocks[body[0]];
        self.out.values.extend(header.parameters.iter().copied().zip(parameters.iter().copied()));
        let rounds = self.rounds(way, counter).ok_or(Obstacle::InnerLoop)?;

        let writes = survey
            .instructions(body)
            .any(|own| matches!(own.op, Op::SetElement | Op::SetByte | Op::Store(_)));
        let most = if writes { MAX_UNROLLED_WRITES } else { MAX_UNROLLED_READS };
        let is_last = survey.is_last(body, way);
        let fits = |&rounds: &i64| {
            (0..=most - i64::from(is_last)).contains(&rounds)
                && rounds as usize * survey.size(body) <= MAX_UNROLLED_SIZE
        };
        let Arrival { mask, mut values } = arrival;
        if let Some(rounds) = rounds.as_constant().filter(fits) {
            for _ in 0..rounds {
                values =
                    segue_stack::deeper(|| self.pass(body, values, mask, Some(Course { way, stays: true })))?
                        .ok_or(Obstacle::InnerLoop)?;
            }
        } else {
            values =
                self.repeat(body, way, Arrival { mask, values }, &parameters, rounds.offset(is_last.into()))?;
            if is_last {
                let latch = survey.function.blocks[way.inside].exit.operands();
                let own = latch.iter().zip(values).filter_map(|(atom, node)| Some((atom.value()?, node)));
                self.out.values.extend(own.filter(|&(value, _)| has(body, survey.homes[value])));
                self.send(way.outside, mask, Vec::new());
                return Ok(());
            }
        }
        segue_stack::deeper(|| self.pass(body, values, mask, Some(Course { way, stays: false }))).map(drop)
    }

    /// Gives what the last of these whole iterations passes on.
    fn repeat(
        &mut self,
        body: &[BlockId],
        way: Way,
        Arrival { mask, values: firsts }: Arrival,
        parameters: &[NodeId],
        iterations: Linear,
    ) -> Result<Vec<NodeId>, Obstacle> {
        if self.nest.len() == MAX_NESTING {
            return Err(Obstacle::Large);
        }
        self.bound(&iterations.offset(-1), Relation::Below, &MAX_GUARDED_COUNT.into(), false);
        let counter = self.out.loops.push(Inner { parent: self.innermost(), iterations: iterations.clone() });
        self.open_cells(counter, mask);
        self.nest.push(counter);
        let passed = self.pass(body, parameters.to_vec(), mask, Some(Course { way, stays: true }))?;
        self.nest.pop();
        self.end(parameters, &firsts, &passed.ok_or(Obstacle::InnerLoop)?);
        self.close_cells(counter, mask)?;
        self.forget(body);
        let after = |&parameter: &NodeId| match self.graph.as_linear(parameter).cloned() {
            Some(linear) => {
                let last = self.graph.invariants.at(&linear, counter, &iterations);
                self.graph.linear(last)
            }
            None => self.graph.add(Node::After(parameter), self.graph.class(parameter)),
        };
        Ok(parameters.iter().map(after).collect())
    }

    pub(super) fn innermost(&self) -> Counter {
        self.nest[self.nest.len() - 1]
    }

    fn forget(&mut self, body: &[BlockId]) {
        for value in body.iter().flat_map(|&block| self.survey.function.blocks[block].definitions()) {
            self.out.values.remove(&value);
        }
    }

    pub(super) fn countdown(&mut self, way: Way, counter: Counter) -> Option<Countdown> {
        let definition = self.survey.definition(way.condition)?;
        let Op::Compare(test) = definition.op else { return None };
        let [x, y] = [0, 1].map(|index| self.ahead(definition.operands[index]));
        let (x, y) = (self.graph.as_linear(x?)?.clone(), self.graph.as_linear(y?)?.clone());
        Countdown::new(if way.stays_if { test } else { opposite(test) }, &x, &y, counter)
    }

    /// How often the test lets the loop go on.
    fn rounds(&mut self, way: Way, counter: Counter) -> Option<Linear> {
        let countdown = self.countdown(way, counter)?;
        if let Some((value, limit)) = countdown.no_wrapping() {
            self.bound(&value, Relation::Below, &limit, false);
        } else {
            let room = self.graph.invariants.value(&countdown.room);
            let remainder = self.graph.invariants.with(IntOp::Mod, room, countdown.stride);
            let remainder =
                if countdown.stride == 1 { 0.into() } else { self.graph.invariants.linear(remainder) };
            self.bound(&remainder, Relation::Below, &1.into(), false);
        }
        self.bound(&countdown.room, Relation::Below, &MAX_GUARDED_COUNT.into(), false);
        Some(countdown.rounds(&mut self.graph.invariants))
    }

    /// A linear value, before the block that defines it has been read.
    pub(super) fn ahead(&mut self, atom: Atom) -> Option<NodeId> {
        self.ahead_within(atom, MAX_DEPTH)
    }

    fn ahead_within(&mut self, atom: Atom, depth: u32) -> Option<NodeId> {
        self.operand(atom).ok().or_else(|| {
            let definition = self.survey.definition(atom)?;
            let (Op::Int(op), depth) = (definition.op, depth.checked_sub(1)?) else { return None };
            let [x, y] = [0, 1].map(|index| self.ahead_within(definition.operands[index], depth));
            self.graph.linear_result(op, x?, y?)
        })
    }
}

/// Of integers.
pub(super) fn opposite(test: Comparison) -> Comparison {
    match test {
        Comparison::Equal => Comparison::NotEqual,
        Comparison::NotEqual => Comparison::Equal,
        Comparison::Less => Comparison::GreaterEqual,
        Comparison::LessEqual => Comparison::Greater,
        Comparison::Greater => Comparison::LessEqual,
        Comparison::GreaterEqual => Comparison::Less,
    }
}
