//! A function's tail calls of itself become a loop.

use crate::flow::{Block, BlockId, Exit, FuncId, Function, Op};

/// The closure becomes a loop variable like any argument; tidying drops those that never change.
pub(super) fn self_calls_to_loop(id: FuncId, function: &mut Function) {
    let is_self_call = |block: &Block| match &block.exit {
        Exit::TailCall(Op::Call(callee), operands, _) => {
            *callee == id && function.accepts(operands, function)
        }
        _ => false,
    };
    let mut calls: Vec<BlockId> =
        function.blocks.ids().filter(|&id| is_self_call(&function.blocks[id])).collect();
    if calls.is_empty() {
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
    if calls[0] == Function::ENTRY {
        calls[0] = header;
    }
    for id in calls {
        let exit = &mut function.blocks[id].exit;
        *exit = Exit::Jump(header, exit.operands().to_vec());
    }
}
