//! A function's tail calls of itself become a loop.

use crate::flow::*;

/// The closure becomes a loop variable like any argument; tidying drops those that never change.
pub(super) fn self_calls_to_loop(id: FuncId, function: &mut Function) {
    let is_self_call =
        |block: &Block| matches!(block.exit, Exit::TailCall(Op::Call(callee), ..) if callee == id);
    if !function.blocks.values().any(is_self_call) {
        return;
    }
    let body = std::mem::take(&mut function.blocks[Function::ENTRY]);
    let arguments = body
        .parameters
        .iter()
        .map(|&value| function.add_parameter(Function::ENTRY, function.values[value]))
        .collect();
    let header = function.blocks.push(body);
    function.blocks[Function::ENTRY].exit = Exit::Jump(header, arguments);
    for block in function.blocks.values_mut().filter(|block| is_self_call(block)) {
        block.exit = Exit::Jump(header, block.exit.operands().to_vec());
    }
}
