//! Moves out of each loop what is the same in every iteration.

use super::memory::Regions;
use crate::core::IntOp;
use crate::flow::{Access, Atom, BlockId, Function, Instruction, Loops, Op, Table, Trap, Value};

/// What a loop may have computed for it in advance, in case it needs it. Each takes a register.
const MAX_SPECULATED: usize = 10;

/// Whether it may run where the program would not have run it.
pub(super) fn is_speculable(instruction: &Instruction) -> bool {
    match instruction.op {
        Op::Int(IntOp::Div | IntOp::Mod) => {
            matches!(instruction.operands[1], Atom::Int(divisor) if divisor != 0)
        }
        Op::Field(_, Access::Variant) | Op::Tag | Op::IsKind(_) | Op::Leaf(_) => false,
        op => op.is_pure(),
    }
}

pub(super) fn hoist(function: &mut Function, loops: &Loops, predecessors: &Table<BlockId, Vec<BlockId>>) {
    let mut homes = function.homes();
    for body in &loops.bodies {
        let [before, next, ..] = predecessors[body[0]][..] else { continue };
        // Across a call a value sits on the stack, and is no cheaper to read there.
        if next < body[0] || function.calls_in(body) {
            continue;
        }
        let written = Regions::written_in(body, function);
        let (mut hoisted, mut speculated) = (Vec::new(), 0);
        let mut is_fenced = false;
        for &block in body {
            // While this holds, the first iteration is sure to get here, with nothing to show for it
            // but perhaps a failed bounds check. One of those is like another.
            let mut is_reached = block == body[0];
            let values = &function.values;
            hoisted.extend(function.blocks[block].instructions.extract_if(.., |instruction| {
                let Instruction { op, result, .. } = *instruction;
                let outside = |value: Value| body.binary_search(&homes[value]).is_err();
                let is_invariant = instruction.operands.iter().filter_map(|atom| atom.value()).all(outside)
                    && Regions::read_by(op, values[result]).is_none_or(|region| !region.meets(written));
                let is_read = op.is_pure() || Regions::read_by(op, values[result]).is_some();
                let is_needed = is_reached && (is_read || op == Op::Check(Trap::Bounds));
                is_fenced |= op == Op::Fence;
                let is_held = is_fenced && matches!(op, Op::Field(..) | Op::Length);
                let moves = is_invariant
                    && (is_needed
                        || speculated < MAX_SPECULATED
                            && !is_held
                            && (is_speculable(instruction) || matches!(op, Op::Field(_, Access::Mutable))));
                is_reached &= !op.has_effect() || op == Op::Check(Trap::Bounds);
                if moves {
                    homes[result] = before;
                    speculated += usize::from(!is_needed);
                }
                moves
            }));
        }
        function.blocks[before].instructions.extend(hoisted);
    }
}
