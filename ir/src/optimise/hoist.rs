//! Reads of immutable memory move out of loops. Cranelift cannot do this itself: to it, any store
//! may change them.

use crate::flow::*;

/// Gives whether there may be dead code now.
pub(super) fn hoist(function: &mut Function) -> bool {
    if function.blocks.len() == 1 {
        return false;
    }
    let predecessors = function.predecessors();
    let loops = function.loops(&predecessors);
    let mut homes = function.homes();
    for body in &loops {
        // Across a call a value sits on the stack, and is no cheaper to read there.
        let calls =
            body.iter().flat_map(|&block| function.blocks[block].operations()).any(|(op, _)| op.is_call());
        let [before, next, ..] = predecessors[body[0]][..] else { continue };
        if calls || next < body[0] {
            continue;
        }
        let mut hoisted = Vec::new();
        for &block in body {
            hoisted.extend(function.blocks[block].instructions.extract_if(.., |instruction| {
                let movable = matches!(
                    instruction.op,
                    Op::Length | Op::Slot(_) | Op::Field(_, Access::Product) | Op::Assume(_)
                );
                let outside = |value: Value| body.binary_search(&homes[value]).is_err();
                let moves =
                    movable && instruction.operands.iter().filter_map(|atom| atom.value()).all(outside);
                if moves {
                    homes[instruction.result] = before;
                }
                moves
            }));
        }
        function.blocks[before].instructions.extend(hoisted);
    }
    super::bounds::remove_checks(function, &loops, &predecessors)
}
