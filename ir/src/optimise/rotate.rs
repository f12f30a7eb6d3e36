//! A loop that tests at its top gets a copy of the test at its bottom. An iteration then takes one branch
//! where it took two, and the first test is predicted apart from the others.

use super::duplicate;
use crate::flow::{BlockId, Exit, Function, Instruction, Loops, Op};

const MAX_INSTRUCTIONS: usize = 8;
const MAX_LATCHES: usize = 3;

/// Gives whether anything changed. The result needs tidying.
pub(super) fn rotate_loops(function: &mut Function) -> bool {
    let predecessors = function.predecessors();
    let loops = Loops::new(&predecessors);
    let is_cheap = |instruction: &Instruction| {
        let op = instruction.op;
        !(op.allocates() || matches!(op, Op::Leaf(_)) || op.has_effect() && !matches!(op, Op::Check(_)))
    };
    // A block that only jumps back is a side of a test, which can branch to the header itself.
    let ends_in_jump =
        |&latch: &BlockId| !function.blocks[latch].instructions.is_empty() || predecessors[latch].len() > 1;
    let suits = |body: &&Vec<BlockId>| {
        let (header, [_, latches @ ..]) = (&function.blocks[body[0]], &predecessors[body[0]][..]) else {
            return false;
        };
        matches!(header.exit, Exit::Branch(_, sides) if sides.iter().any(|side| body.binary_search(side).is_err()))
            && header.instructions.len() <= MAX_INSTRUCTIONS
            && header.instructions.iter().all(is_cheap)
            && latches.len() <= MAX_LATCHES
            && latches.iter().all(|&latch| latch > body[0])
            && latches.iter().any(ends_in_jump)
    };
    let headers: Vec<BlockId> = loops.bodies.iter().filter(suits).map(|body| body[0]).collect();
    if headers.is_empty() || !duplicate::open(function, &predecessors, &headers) {
        return false;
    }
    for &from in headers.iter().flat_map(|&header| &predecessors[header]) {
        duplicate::copy_into(function, from, None);
    }
    true
}
