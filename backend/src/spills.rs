//! Which values of a huge function wait in the frame from the start.
//!
//! Either register allocator does some work for each value in each block that it is live across.
//! Generated code can have tens of thousands of both.

use segue_ir::flow::{Function, Loops, Op, Table, Value};

/// A smaller function cannot cost much.
const MIN_SIZE: usize = 2000;
/// The live values per instruction that are left to the allocator.
const BUDGET: usize = 32;
/// A value that crosses no more blocks than this is never worth a slot.
const SHORT_SPAN: usize = 32;

/// The values that are live across many machine blocks, if there are too many of those. Spans are
/// measured along the order of the blocks, which is near enough.
pub fn long_lived(function: &Function, loops: &Loops) -> Vec<Value> {
    let size = function.size();
    if size < MIN_SIZE {
        return Vec::new();
    }
    let homes = function.homes();
    let mut spans = Table::filled(function.values.len(), 0..0);
    let mut clock = 0;
    for (id, block) in function.blocks.iter() {
        clock += 1;
        block.parameters.iter().for_each(|&value| spans[value] = clock..clock);
        let steps =
            block.instructions.iter().map(|instruction| (Some(instruction), &instruction.operands[..]));
        for (instruction, operands) in steps.chain([(None, block.exit.operands())]) {
            // These are lowered with a slow path.
            let branches = |op: Op| op.allocates() || matches!(op, Op::SetField(_) | Op::SetElement);
            clock += usize::from(instruction.is_some_and(|instruction| branches(instruction.op)));
            for value in operands.iter().filter_map(|atom| atom.value()) {
                let rest_of_loop =
                    loops.around(id).filter(|body| homes[value] < body[0]).map_or(0, <[_]>::len);
                spans[value].end = spans[value].end.max(clock + rest_of_loop);
            }
            if let Some(instruction) = instruction {
                spans[instruction.result] = clock..clock;
            }
        }
    }
    if spans.values().map(|span| span.len()).sum::<usize>() <= BUDGET * size {
        return Vec::new();
    }
    spans.iter().filter(|(_, span)| span.len() > SHORT_SPAN).map(|(value, _)| value).collect()
}
