//! Removes the bounds checks that the range of a `for` loop implies.

use crate::core::{Comparison, IntOp};
use crate::flow::{Atom, BlockId, Exit, Function, Instruction, Op, Table, Trap, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// Offsets this small cannot make a length wrap round.
const MAX_OFFSET: u64 = 1 << 20;

struct Facts<'f> {
    function: &'f Function,
    definitions: Table<Value, Option<&'f Instruction>>,
}

impl Facts<'_> {
    fn operands(&self, atom: Atom, op: Op) -> Option<&[Atom]> {
        self.definitions[atom.value()?].filter(|found| found.op == op).map(|found| &found.operands[..])
    }

    /// `atom` as a base plus a constant. A constant has the base 0.
    fn linear(&self, atom: Atom) -> (Atom, i64) {
        match (atom, self.operands(atom, Op::Int(IntOp::Add))) {
            (Atom::Int(number), _) if number.unsigned_abs() < 1 << 40 => (Atom::Int(0), number),
            (_, Some(&[base, Atom::Int(offset)])) if offset.unsigned_abs() < MAX_OFFSET => (base, offset),
            _ => (atom, 0),
        }
    }

    /// The test that leads to `block`, which has one predecessor, when it holds.
    fn guard(
        &self,
        block: BlockId,
        predecessors: &Table<BlockId, Vec<BlockId>>,
        test: Comparison,
    ) -> Option<&[Atom]> {
        let [from] = predecessors[block][..] else { return None };
        match self.function.blocks[from].exit {
            Exit::Branch(condition, [then, _]) if then == block => {
                self.operands(condition, Op::Compare(test))
            }
            _ => None,
        }
    }

    /// The index of an upward `for` loop, its first value, and the value just past its last.
    fn range(
        &self,
        header: BlockId,
        predecessors: &Table<BlockId, Vec<BlockId>>,
    ) -> Option<(Atom, i64, (Atom, i64))> {
        let [before, latch] = predecessors[header][..] else { return None };
        let &[next, beyond] = self.guard(latch, predecessors, Comparison::NotEqual)? else { return None };
        let (index, 1) = self.linear(next) else { return None };
        let position =
            self.function.blocks[header].parameters.iter().position(|&value| Atom::Value(value) == index)?;
        let passed = |block: BlockId| self.function.blocks[block].exit.operands()[position];
        let (Atom::Int(0), first) = self.linear(passed(before)) else { return None };
        let (base, offset) = self.linear(beyond);
        let entered = match self.guard(before, predecessors, Comparison::LessEqual) {
            Some(&[from, to]) if from == passed(before) && self.linear(to) == (base, offset - 1) => true,
            _ => base == Atom::Int(0) && first < offset,
        };
        (entered && passed(latch) == next).then_some((index, first, (base, offset)))
    }

    fn same(&self, left: Atom, right: Atom) -> bool {
        left == right
            || self
                .operands(left, Op::Length)
                .is_some_and(|array| Some(array) == self.operands(right, Op::Length))
    }
}

/// Gives whether any check went.
pub(super) fn remove_checks(
    function: &mut Function,
    loops: &[Vec<BlockId>],
    predecessors: &Table<BlockId, Vec<BlockId>>,
) -> bool {
    let facts = Facts { function, definitions: function.definitions() };
    let ranges: FxHashMap<Atom, _> = loops
        .iter()
        .filter_map(|body| facts.range(body[0], predecessors))
        .map(|(index, first, beyond)| (index, (first, beyond)))
        .collect();
    let is_implied = |check: &Instruction| {
        let &[index, length] = facts.operands(*check.operands.first()?, Op::Below)? else { return None };
        let (index, shift) = facts.linear(index);
        let &(first, (bound, beyond)) = ranges.get(&index)?;
        let (length, extra) = facts.linear(length);
        (check.op == Op::Check(Trap::Bounds)
            && facts.same(bound, length)
            && first + shift >= 0
            && beyond + shift <= extra)
            .then_some(check.result)
    };
    let implied: FxHashSet<Value> =
        function.blocks.values().flat_map(|block| &block.instructions).filter_map(is_implied).collect();
    for block in function.blocks.values_mut() {
        block.instructions.retain(|instruction| !implied.contains(&instruction.result));
    }
    !implied.is_empty()
}
