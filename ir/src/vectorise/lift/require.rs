//! Checks and exits. Each is settled before the kernel if it can be, and otherwise in each step.

use super::Lifter;
use super::inner::opposite;
use crate::core::Comparison;
use crate::flow::BlockId;
use crate::vectorise::graph::{Graph, Node, NodeId};
use crate::vectorise::guards::{Countdown, mirrored};
use crate::vectorise::invariant::Linear;
use crate::vectorise::iteration::{Bound, Relation, Requirement};
use crate::vectorise::kernel::{Counter, Operation, Sign};
use crate::vectorise::report::Obstacle;

/// Constants this small cannot carry a bounded value round.
const MAX_OFFSET: u64 = 1 << 32;

fn new_bound(value: &Linear, relation: Relation, limit: &Linear, may_end: bool) -> Bound {
    let is_ordered = relation != Relation::Signed(Comparison::NotEqual);
    let offset = if is_ordered && value.constant.unsigned_abs() < MAX_OFFSET { value.constant } else { 0 };
    Bound {
        value: value.offset(-offset),
        least: offset,
        most: offset,
        relation,
        limit: limit.clone(),
        may_end,
    }
}

impl Lifter<'_> {
    /// Neighbouring values with one limit share a bound.
    pub(super) fn bound(&mut self, value: &Linear, relation: Relation, limit: &Linear, may_end: bool) {
        let new = new_bound(value, relation, limit, may_end);
        for requirement in &mut self.out.requirements {
            if let Requirement::Bound(old) = requirement
                && (old.relation, &old.value, &old.limit) == (relation, &new.value, limit)
            {
                (old.least, old.most) = (old.least.min(new.least), old.most.max(new.most));
                old.may_end |= may_end;
                return;
            }
        }
        self.out.requirements.push(Requirement::Bound(new));
    }

    /// A test of a linear form against an invariant.
    fn as_bound(&self, test: NodeId, holds: bool) -> Option<(Linear, Relation, Linear)> {
        let Node::Apply(operation, operands) = &self.graph[test] else { return None };
        let test = match operation {
            Operation::Not => return self.as_bound(operands[0], !holds),
            Operation::Equal if !holds => Some(Comparison::Equal),
            Operation::Less(Sign::Signed) => Some(Comparison::Less),
            Operation::Less(Sign::Unsigned) if holds => None,
            _ => return None,
        };
        let (x, y) = (self.graph.as_linear(operands[0])?.clone(), self.graph.as_linear(operands[1])?.clone());
        let (value, relation, limit) = match test.map(|test| if holds { test } else { opposite(test) }) {
            None => (x, Relation::Below, y),
            Some(test) if y.is_invariant() => (x, Relation::Signed(test), y),
            Some(test) => (y, Relation::Signed(mirrored(test)), x),
        };
        let is_usable = relation != Relation::Signed(Comparison::NotEqual)
            || Countdown::new(Comparison::NotEqual, &value, &limit, Counter::MAIN).is_some();
        (limit.is_invariant() && is_usable).then_some((value, relation, limit))
    }

    /// The kernel may run only iterations in which `test` holds if `mask` does.
    pub(super) fn require(&mut self, test: NodeId, mask: NodeId, may_end: bool) {
        let mut work = vec![(test, true)];
        while let Some((test, holds)) = work.pop() {
            if let Some((value, relation, limit)) = self.as_bound(test, holds) {
                self.bound(&value, relation, &limit, may_end || mask != Graph::TRUE);
                continue;
            }
            match (self.graph[test].clone(), holds) {
                (Node::Apply(Operation::Not, operands), _) => work.push((operands[0], !holds)),
                (Node::Apply(Operation::Both, operands), true)
                | (Node::Apply(Operation::Either, operands), false) => {
                    work.extend(operands.into_iter().rev().map(|operand| (operand, holds)));
                }
                (Node::Apply(Operation::Less(Sign::Unsigned), operands), true)
                    if let (Some(index), &Node::RowLength(row)) =
                        (self.graph.as_linear(operands[0]), &self.graph[operands[1]]) =>
                {
                    self.out.rows.push((row, index.clone()));
                }
                _ if let Some(flag) = self.graph.as_flag(test) => {
                    self.out.requirements.push(Requirement::Flag(flag, holds))
                }
                _ => {
                    let fails = if holds { self.graph.not(test) } else { test };
                    let failure = self.graph.both(mask, fails);
                    if failure != Graph::FALSE && !self.out.failures.contains(&failure) {
                        self.out.failures.push(failure);
                    }
                }
            }
        }
    }

    /// The edge from `from` to `target` leaves the main loop when `test` holds.
    pub(super) fn forbid(
        &mut self,
        from: BlockId,
        target: BlockId,
        test: NodeId,
        mask: NodeId,
    ) -> Result<(), Obstacle> {
        let way = self.survey.ways_out(self.main).find(|way| way.from == from);
        if let Some(way) = way.filter(|&way| self.survey.is_last(self.main, way))
            && let Some((value, relation @ Relation::Signed(stays), limit)) = self.as_bound(test, false)
            && Countdown::new(stays, &value, &limit, Counter::MAIN).is_some()
        {
            self.out.last_test = Some((way, new_bound(&value, relation, &limit, true)));
            return Ok(());
        }
        let (stays, failures, raises) =
            (self.graph.not(test), self.out.failures.len(), self.survey.raises(target));
        self.require(stays, mask, !raises);
        // A search is often over after a few elements, and then a kernel only costs.
        if self.out.failures.len() > failures && !raises { Err(Obstacle::Search) } else { Ok(()) }
    }
}
