//! Builds comparisons, their combinations, and the choices that they make.

use super::graph::{Class, Graph, Node, NodeId};
use super::invariant::Invariant;
use super::kernel::{Operation, Sign};
use super::logic::Formula;
use super::range::Range;
use crate::core::{Comparison, IntOp};
use crate::flow::{Op, Repr};

const LESS: Operation = Operation::Less(Sign::Signed);
const MIN: Operation = Operation::Min(Sign::Signed);
const MAX: Operation = Operation::Max(Sign::Signed);

/// How far into a mask it is worth looking.
const MAX_DEPTH: u32 = 6;

impl Graph {
    fn formula(&self, mask: NodeId) -> Formula {
        let Class::Mask(formula) = self.class(mask) else { unreachable!("only masks are combined") };
        formula
    }

    pub fn not(&mut self, mask: NodeId) -> NodeId {
        let formula = self.logic.not(self.formula(mask));
        self.mask_for(formula, Node::Apply(Operation::Not, vec![mask]))
    }

    fn combine(&mut self, formula: Formula, operation: Operation, operands: [NodeId; 2]) -> NodeId {
        let opposite = self.logic.not(formula);
        let node = match self.find_mask(opposite) {
            Some(opposite) => Node::Apply(Operation::Not, vec![opposite]),
            None => Node::Apply(operation, operands.to_vec()),
        };
        self.mask_for(formula, node)
    }

    pub fn both(&mut self, left: NodeId, right: NodeId) -> NodeId {
        let formula = self.logic.select(self.formula(left), self.formula(right), Formula::FALSE);
        self.combine(formula, Operation::Both, [left, right])
    }

    pub fn either(&mut self, left: NodeId, right: NodeId) -> NodeId {
        let formula = self.logic.select(self.formula(left), Formula::TRUE, self.formula(right));
        let failed = self.not(left);
        let right = self.given(right, failed);
        self.combine(formula, Operation::Either, [left, right])
    }

    pub fn implies(&mut self, premise: NodeId, conclusion: NodeId) -> bool {
        self.logic.implies(self.formula(premise), self.formula(conclusion))
    }

    /// A mask that agrees with this one wherever `known` holds, and may be simpler.
    pub fn given(&mut self, mut mask: NodeId, known: NodeId) -> NodeId {
        while let Some([path, test]) = self.as_applied(mask, Operation::Both)
            && self.implies(known, path)
        {
            mask = test;
        }
        if self.implies(known, mask) { Graph::TRUE } else { mask }
    }

    pub fn flag(&mut self, invariant: Invariant) -> NodeId {
        match self.invariants.as_int(invariant) {
            Some(0) => Graph::FALSE,
            Some(_) => Graph::TRUE,
            None => self.test(Node::Flag(invariant)),
        }
    }

    /// A mask as 1 or 0, if no iteration changes it.
    pub fn as_flag(&mut self, mask: NodeId) -> Option<Invariant> {
        self.flag_within(mask, MAX_DEPTH)
    }

    fn flag_within(&mut self, mask: NodeId, depth: u32) -> Option<Invariant> {
        let (operation, operands) = match self[mask].clone() {
            Node::Truth(holds) => return Some(self.invariants.int(holds.into())),
            Node::Flag(invariant) => return Some(invariant),
            Node::Apply(operation @ (Operation::Not | Operation::Both | Operation::Either), operands) => {
                (operation, operands)
            }
            _ => return None,
        };
        let first = self.flag_within(operands[0], depth.checked_sub(1)?)?;
        Some(match operands.get(1) {
            None => self.invariants.with(IntOp::Xor, first, 1),
            Some(&second) => {
                let second = self.flag_within(second, depth - 1)?;
                let op = if operation == Operation::Both { IntOp::And } else { IntOp::Or };
                self.invariants.integer(op, first, second)
            }
        })
    }

    /// Whether an integer is not 0.
    pub fn truth(&mut self, number: NodeId) -> NodeId {
        let zero = self.int(0);
        self.compare(Comparison::NotEqual, number, zero)
    }

    /// 1 or 0.
    pub fn number(&mut self, mask: NodeId) -> NodeId {
        let (one, zero) = (self.int(1), self.int(0));
        self.select(mask, one, zero)
    }

    /// The mask of an integer that is 1 or 0 by construction.
    pub fn as_mask(&mut self, number: NodeId) -> Option<NodeId> {
        if let Some(invariant) = self.as_invariant(number) {
            let linear = self.invariants.linear(invariant);
            return self.invariants.range(&linear).is_within(Range::TRUTH).then(|| self.flag(invariant));
        }
        let [mask, then, otherwise] = self.as_applied(number, Operation::Select)?;
        match (self.as_int(then)?, self.as_int(otherwise)?) {
            (1, 0) => Some(mask),
            (0, 1) => Some(self.not(mask)),
            _ => None,
        }
    }

    /// Of two integers or two floats.
    pub fn compare(&mut self, test: Comparison, x: NodeId, y: NodeId) -> NodeId {
        use Comparison::{Equal, Greater, GreaterEqual, Less, LessEqual, NotEqual};
        if self.class(x) == Class::Float {
            let (test, x, y) = match test {
                Greater => (Less, y, x),
                GreaterEqual => (LessEqual, y, x),
                _ => (test, x, y),
            };
            return self.test(Node::Apply(Operation::FloatCompare(test), vec![x, y]));
        }
        let mask = match test {
            Equal | NotEqual => self.relate(Operation::Equal, x, y),
            Less | GreaterEqual => self.relate(LESS, x, y),
            Greater | LessEqual => self.relate(LESS, y, x),
        };
        if matches!(test, Equal | Less | Greater) { mask } else { self.not(mask) }
    }

    /// `Equal` or `Less`, of integers.
    pub fn relate(&mut self, operation: Operation, x: NodeId, y: NodeId) -> NodeId {
        if let (Operation::Equal, Some(constant @ (0 | 1))) = (operation, self.as_int(y))
            && let Some(mask) = self.as_mask(x)
        {
            return if constant == 1 { mask } else { self.not(mask) };
        }
        let is_linear = |id| matches!(self[id], Node::Linear(_) | Node::RowLength(_));
        let [a, b] = if is_linear(x) && is_linear(y) {
            [x, y].map(|id| self.range(id))
        } else {
            [x, y].map(|id| self.lane_range(id))
        };
        let is_ordered = operation == LESS || a.low >= 0 && b.low >= 0;
        match operation {
            Operation::Equal if a.high < b.low || b.high < a.low => return Graph::FALSE,
            Operation::Less(_) if is_ordered && a.high < b.low => return Graph::TRUE,
            Operation::Less(_) if is_ordered && a.low >= b.high => return Graph::FALSE,
            _ => {}
        }
        if let (Some(x), Some(y)) = (self.as_invariant(x), self.as_invariant(y)) {
            let op = match operation {
                Operation::Equal => Op::Compare(Comparison::Equal),
                LESS => Op::Compare(Comparison::Less),
                _ => Op::Below,
            };
            let holds = self.invariants.apply(op, &[x, y], Repr::Int);
            return self.flag(holds);
        }
        self.test(Node::Apply(operation, vec![x, y]))
    }

    /// Of two numbers, or of two invariant pointers under an invariant mask.
    pub fn select(&mut self, mask: NodeId, then: NodeId, otherwise: NodeId) -> NodeId {
        if mask == Graph::TRUE || then == otherwise {
            return then;
        } else if mask == Graph::FALSE {
            return otherwise;
        } else if let Some([opposite]) = self.as_applied(mask, Operation::Not) {
            return self.select(opposite, otherwise, then);
        }
        if let (Some(x), Some(y)) = (self.as_invariant(then), self.as_invariant(otherwise))
            && let Some(flag) = self.as_flag(mask)
        {
            let is_number = (self.as_int(then), self.as_int(otherwise)) == (Some(1), Some(0));
            let repr = self.invariants.repr(x);
            let chosen =
                if is_number { flag } else { self.invariants.apply(Op::Select, &[flag, x, y], repr) };
            return self.fixed(chosen);
        }
        let failed = self.not(mask);
        let (then, otherwise) = (self.under(then, mask), self.under(otherwise, failed));
        let is_plain = self.as_int(then).is_some() && self.as_int(otherwise).is_some();
        if let (false, Some(x), Some(y)) = (is_plain, self.as_mask(then), self.as_mask(otherwise)) {
            let (x, y) = (self.both(mask, x), self.both(failed, y));
            let whole = self.either(x, y);
            return self.number(whole);
        }
        self.extreme(mask, then, otherwise)
            .unwrap_or_else(|| self.apply(Operation::Select, &[mask, then, otherwise]))
    }

    /// A value without the choices at its top that `known` decides.
    pub fn under(&mut self, mut value: NodeId, known: NodeId) -> NodeId {
        while let Some([mask, then, otherwise]) = self.as_applied(value, Operation::Select) {
            let failed = self.not(mask);
            value = match (self.implies(known, mask), self.implies(known, failed)) {
                (true, _) => then,
                (_, true) => otherwise,
                _ => break,
            };
        }
        value
    }

    /// A choice that is a minimum, a maximum, a clamp or a magnitude.
    fn extreme(&mut self, mask: NodeId, then: NodeId, otherwise: NodeId) -> Option<NodeId> {
        if let Some([x, y]) = self.as_applied(mask, Operation::FloatCompare(Comparison::Less)) {
            let operation = [(Operation::Lesser, [x, y]), (Operation::Greater, [y, x])]
                .into_iter()
                .find_map(|(operation, arms)| (arms == [then, otherwise]).then_some(operation))?;
            return Some(self.apply(operation, &[then, otherwise]));
        }
        let [x, y] = self.as_applied(mask, LESS)?;
        if [then, otherwise] == [x, y] {
            return Some(self.apply(MIN, &[x, y]));
        } else if [then, otherwise] == [y, x] {
            return Some(self.apply(MAX, &[x, y]));
        }
        // `if x < y then y else min x z` where `y <= z`, and its mirror image.
        for (inner, outer, value, limit) in [(MIN, MAX, x, y), (MAX, MIN, y, x)] {
            if let Some(operands) = self.as_applied::<2>(otherwise, inner)
                && let Some(position) = operands.iter().position(|&operand| operand == value)
                && let (Some(near), Some(far)) = (self.as_int(limit), self.as_int(operands[1 - position]))
                && then == limit
                && (inner == MIN) == (near <= far)
            {
                return Some(self.apply(outer, &[otherwise, limit]));
            }
        }
        let zero = self.int(0);
        let (value, negated) = if y == zero { (x, then) } else { (y, otherwise) };
        let is_magnitude = [x, y].contains(&zero)
            && [then, otherwise].contains(&value)
            && self.as_applied(negated, Operation::Sub) == Some([zero, value]);
        let range = self.range(value);
        let high = range.low.checked_abs().filter(|_| is_magnitude)?.max(range.high);
        Some(self.add(Node::Apply(MAX, vec![value, negated]), Class::Int(Range { low: 0, high })))
    }
}
