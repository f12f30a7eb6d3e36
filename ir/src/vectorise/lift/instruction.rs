//! One instruction, under the mask of its block.

use super::Lifter;
use crate::core::{Comparison, IntOp};
use crate::flow::{Access, Atom, Instruction, LeafCall, Op, Repr, Unary};
use crate::vectorise::graph::{Class, Graph, Node, NodeId};
use crate::vectorise::iteration::{Relation, Requirement};
use crate::vectorise::kernel::{Operation, Sign};
use crate::vectorise::range::Range;
use crate::vectorise::report::Obstacle;
use crate::vectorise::survey::has;

/// A kernel converts floats that are nearer to zero than this, and leaves others to the scalar loop.
const CONVERTIBLE: f64 = (1u64 << 31) as f64;

impl Lifter<'_> {
    pub(super) fn instruction(
        &mut self,
        instruction: &Instruction,
        mask: NodeId,
    ) -> Result<NodeId, Obstacle> {
        let (op, repr) = (instruction.op, self.survey.function.values[instruction.result]);
        let operands = self.operands(&instruction.operands)?;
        if !matches!(op, Op::Copy | Op::Check(_) | Op::Length | Op::Compare(_)) {
            self.count_work();
        }
        let is_int = |id: NodeId| matches!(self.graph.class(id), Class::Int(_));
        match (op, &operands[..]) {
            (Op::Copy, &[same]) => return Ok(same),
            (Op::Check(_), &[condition]) => {
                self.check(instruction.operands[0], condition, mask);
                return Ok(self.graph.int(0));
            }
            (Op::Select, &[condition, then, otherwise]) => {
                // An index that is clamped stays linear where the clamp does nothing.
                let moves = [then, otherwise]
                    .map(|arm| self.graph.as_linear(arm).map(|linear| !linear.is_invariant()));
                let wanted = moves[0].filter(|&moves_then| moves[1] == Some(!moves_then));
                let test = self.graph.truth(condition);
                let test = self.inside_borders(test, wanted);
                return self.choose(test, then, otherwise);
            }
            (Op::Compare(test), &[x, y]) if is_int(x) => {
                let holds = self.graph.compare(test, x, y);
                return Ok(self.graph.number(holds));
            }
            (Op::Int(op), &[x, y]) if let Some(linear) = self.graph.linear_result(op, x, y) => {
                return Ok(linear);
            }
            _ => {}
        }
        if let Some(result) = self.memory(op, &operands, repr, mask)? {
            return Ok(result);
        }
        if let Some(result) = self.invariant(op, &operands, repr, mask)? {
            return Ok(result);
        }
        let graph = &mut *self.graph;
        Ok(match (op, &operands[..]) {
            (Op::Length, &[row]) => graph.add(Node::RowLength(row), Class::Int(Range::COUNT)),
            _ if operands.iter().any(|&operand| graph.class(operand) == Class::Pointer) => {
                return Err(Obstacle::Pointers);
            }
            (Op::Int(op), &[x, y]) => graph.integer(op, x, y)?,
            (Op::Float(op), _) => graph.apply(Operation::Float(op), &operands),
            (Op::Relaxed(op), &[x, y]) => graph.add(Node::Relaxed(op, [x, y]), Class::Float),
            (Op::Fma, _) => graph.apply(Operation::Fma, &operands),
            (Op::Binary(op), &[x, y]) => graph.binary(op, x, y),
            (Op::Unary(Unary::IntOfFloat), &[x]) => {
                let (magnitude, limit) = (graph.unary(Unary::FloatAbs, x)?, graph.float(CONVERTIBLE));
                let fits = graph.compare(Comparison::Less, magnitude, limit);
                self.require(fits, mask, false);
                self.graph.unary(Unary::IntOfFloat, x)?
            }
            (Op::Unary(op), &[x]) => graph.unary(op, x)?,
            (Op::Compare(test), &[x, y]) => {
                let holds = graph.compare(test, x, y);
                graph.number(holds)
            }
            (Op::Below, &[x, y]) => {
                let holds = graph.relate(Operation::Less(Sign::Unsigned), x, y);
                graph.number(holds)
            }
            _ => return Err(Obstacle::NoInstruction),
        })
    }

    fn check(&mut self, atom: Atom, condition: NodeId, mask: NodeId) {
        // As a bound, the check of an invariant index merges with those of its neighbours.
        if let Some(Instruction { op: Op::Below, operands, .. }) = self.survey.definition(atom)
            && atom.value().is_some_and(|value| has(self.main, self.survey.homes[value]))
            && let (Ok(index), Ok(length)) = (self.operand(operands[0]), self.operand(operands[1]))
            && let (Some(index), Some(length)) = (self.graph.as_linear(index), self.graph.as_linear(length))
            && length.is_invariant()
        {
            let (index, length) = (index.clone(), length.clone());
            self.bound(&index, Relation::Below, &length, mask != Graph::TRUE);
        } else {
            let holds = self.graph.truth(condition);
            self.require(holds, mask, false);
        }
    }

    /// An operation whose operands no iteration changes runs once, before the kernel.
    fn invariant(
        &mut self,
        op: Op,
        operands: &[NodeId],
        repr: Repr,
        mask: NodeId,
    ) -> Result<Option<NodeId>, Obstacle> {
        let operands: Option<Vec<_>> =
            operands.iter().map(|&operand| self.graph.as_invariant(operand)).collect();
        let Some(operands) = operands.filter(|_| op.is_pure()) else {
            return if let Op::Leaf(_) = op { Err(Obstacle::Call) } else { Ok(None) };
        };
        let invariants = &mut self.graph.invariants;
        match op {
            Op::Int(IntOp::Div | IntOp::Mod) => {
                let divisor = invariants.linear(operands[1]);
                let is_zero = invariants.test(Op::Compare(Comparison::Equal), &divisor, &0.into());
                self.out.requirements.push(Requirement::Flag(is_zero, false));
            }
            // These are safe only after the tests on their path.
            Op::Field(_, Access::Variant) | Op::Tag | Op::IsKind(_) if mask != Graph::TRUE => {
                return Err(Obstacle::Pointers);
            }
            Op::Leaf(leaf) if !matches!(leaf, LeafCall::Math(_)) => return Err(Obstacle::Call),
            _ => {}
        }
        let result = invariants.apply(op, &operands, repr);
        Ok(Some(self.graph.fixed(result)))
    }
}
