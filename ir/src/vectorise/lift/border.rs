//! Tests that only the first or the last few iterations pass, as at the borders of a stencil. The
//! scalar loop runs those, and the kernel has the test's outcome as a constant.

use super::Lifter;
use crate::core::Comparison;
use crate::flow::Atom;
use crate::flow::Op;
use crate::vectorise::graph::{Graph, Node, NodeId};
use crate::vectorise::guards::Countdown;
use crate::vectorise::invariant::Linear;
use crate::vectorise::iteration::Lead;
use crate::vectorise::kernel::{Counter, Operation, Sign};
use crate::vectorise::range::Range;
use crate::vectorise::report::Obstacle;
use crate::vectorise::survey::{Way, has};

/// The most iterations that a border may have.
const MAX_BORDER: i64 = 16;
/// A loop is split only if this many iterations follow its first ones.
const MIN_REST: i64 = 8;

impl Lifter<'_> {
    /// The main loop's variables after the iterations that are left to the scalar loop. Those that
    /// are not known go by the names of the header's parameters.
    pub(super) fn after_lead(&mut self, firsts: &[NodeId]) -> Vec<NodeId> {
        let function = self.survey.function;
        let parameters = function.blocks[self.main[0]].parameters.iter().zip(firsts).enumerate();
        let later = parameters.map(|(position, (&parameter, &first))| {
            if let Some(linear) = self.induction(self.main, Counter::MAIN, position, first) {
                let later = self.graph.invariants.at(&linear, Counter::MAIN, &self.lead.into());
                return self.graph.linear(later);
            }
            let unknown =
                self.graph.invariants.atom(Atom::Value(parameter), function.values[parameter], Range::ANY);
            self.graph.fixed(unknown)
        });
        later.collect()
    }

    /// Finds the test that counts the main loop, which must come first or last in an iteration.
    pub(super) fn find_end(&mut self, parameters: &[NodeId]) -> Result<(), Obstacle> {
        let (survey, header) = (self.survey, self.main[0]);
        self.out.values.extend(
            survey.function.blocks[header].parameters.iter().copied().zip(parameters.iter().copied()),
        );
        let is_first =
            |way: &Way| way.from == header && survey.instructions(&[header]).all(|own| !own.op.has_effect());
        let last = survey.ways_out(self.main).find(|&way| survey.is_last(self.main, way));
        let way = last.or_else(|| survey.ways_out(self.main).find(is_first));
        self.end = way.and_then(|way| self.countdown(way, Counter::MAIN));
        if self.lead > 0 {
            self.out.lead =
                Some(way.and_then(|way| self.stop_early(way, last.is_some())).ok_or(Obstacle::Uncounted)?);
        }
        Ok(())
    }

    fn stop_early(&mut self, way: Way, is_last: bool) -> Option<Lead> {
        let (Countdown { room, stride, .. }, no_wrapping) =
            (self.end.clone()?, self.end.as_ref()?.no_wrapping());
        let (survey, test) = (self.survey, self.survey.definition(way.condition)?);
        let is_outside = |atom: &Atom| atom.value().is_none_or(|value| !has(self.main, survey.homes[value]));
        let position =
            test.operands.iter().position(is_outside).filter(|_| survey.homes[test.result] == way.from)?;
        let (limit, value) = (self.ahead(test.operands[position])?, self.ahead(test.operands[1 - position])?);
        let direction = self.graph.as_linear(value)?.step(Counter::MAIN).as_constant()?.signum();
        // The limit moves back by all the room that is left, and by one more iteration if that ends in the test.
        let early =
            self.graph.as_linear(limit)?.minus(&room.offset(stride * i64::from(is_last)).scaled(direction));
        let invariants = &mut self.graph.invariants;
        let is_long =
            invariants.test(Op::Compare(Comparison::GreaterEqual), &room, &(MIN_REST * stride).into());
        let is_true = no_wrapping.map(|(value, limit)| invariants.test(Op::Below, &value, &limit));
        Some(Lead {
            way,
            is_last,
            position,
            early: invariants.value(&early),
            tests: [is_long].into_iter().chain(is_true).collect(),
        })
    }

    /// The outcome of a test away from the borders, if it has one. `wanted` is the outcome to suppose
    /// when it is not known where the test changes.
    pub(super) fn inside_borders(&mut self, test: NodeId, wanted: Option<bool>) -> NodeId {
        let (operation, x, y) = match self.graph[test] {
            Node::Apply(Operation::Not, ref operands) => {
                let opposite = self.inside_borders(operands[0], wanted.map(|wanted| !wanted));
                return self.graph.not(opposite);
            }
            Node::Apply(Operation::Less(Sign::Unsigned), ref operands)
                if self.graph.range(operands[1]).low >= 0 =>
            {
                let (x, limit, zero) = (operands[0], operands[1], self.graph.int(0));
                if self.graph.as_linear(x).is_none() {
                    return test;
                }
                let ends = [
                    self.graph.compare(Comparison::GreaterEqual, x, zero),
                    self.graph.compare(Comparison::Less, x, limit),
                ];
                let [low, high] = ends.map(|end| self.inside_borders(end, wanted.filter(|&wanted| wanted)));
                return if [low, high] == ends { test } else { self.graph.both(low, high) };
            }
            Node::Apply(operation @ (Operation::Equal | Operation::Less(Sign::Signed)), ref operands) => {
                (operation, operands[0], operands[1])
            }
            _ => return test,
        };
        let Some(is_less) = self.steady_order(x, y, operation, wanted) else { return test };
        let steady = match operation {
            Operation::Equal if !is_less => self.graph.compare(Comparison::Greater, x, y),
            _ => self.graph.compare(if is_less { Comparison::Less } else { Comparison::GreaterEqual }, x, y),
        };
        self.require(steady, Graph::TRUE, true);
        if is_less && operation != Operation::Equal { Graph::TRUE } else { Graph::FALSE }
    }

    /// Whether `x < y` in nearly all iterations.
    fn steady_order(
        &mut self,
        x: NodeId,
        y: NodeId,
        operation: Operation,
        wanted: Option<bool>,
    ) -> Option<bool> {
        let (x, y) = (self.graph.as_linear(x)?, self.graph.as_linear(y)?);
        let difference = Some(x.minus(y)).filter(|own| own.counters() == [Counter::MAIN])?;
        let step =
            difference.step(Counter::MAIN).as_constant().filter(|step| step.unsigned_abs() < 1 << 20)?;
        if !x.is_invariant() && !y.is_invariant() {
            return None;
        }
        // How far the difference must go before the outcome is final.
        let passes_zero = operation == Operation::Equal || step < 0;
        let distance = difference.start().scaled(-step.signum()).offset(passes_zero.into());
        let is_near =
            |distance: &Linear, unit: i64| distance.as_constant().is_some_and(|own| own <= MAX_BORDER * unit);
        if distance.as_constant().is_some_and(|distance| distance <= 0) {
            return Some(step < 0);
        } else if is_near(&distance, step.abs()) {
            *self.wanted_lead = (distance.constant.unsigned_abs().div_ceil(step.unsigned_abs()) as i64)
                .max(*self.wanted_lead);
            return None;
        }
        let is_near_end = self.end.as_ref().is_some_and(|end| {
            is_near(&end.room.scaled(step.abs()).minus(&distance.scaled(end.stride)), step.abs() * end.stride)
        });
        if is_near_end { Some(step > 0) } else { wanted.filter(|_| operation != Operation::Equal) }
    }
}
