//! The base case of a recursive function, to inline at its own calls. Half the calls on a tree are
//! of leaves, and would save registers only to return at once.

use super::tidy::tidy;
use crate::flow::{Atom, Block, BlockId, Exit, FuncId, Function, Op, Table};

const MAX_INSTRUCTIONS: usize = 4;
const MAX_TESTS: usize = 2;

/// A body that does what `function` does if that is short and has no effect, and otherwise calls it.
pub(super) fn base_case(id: FuncId, function: &Function) -> Option<Function> {
    let mut short = Function {
        blocks: Table::filled(function.blocks.len(), Block::default()),
        values: function.values.clone(),
        callers: function.callers.clone(),
    };
    let arguments: Vec<Atom> = function.parameters().iter().copied().map(Atom::Value).collect();
    // For each block that is reached, the instructions and tests on the way to it.
    let mut spent: Table<BlockId, Option<(usize, usize)>> = Table::filled(function.blocks.len(), None);
    spent[Function::ENTRY] = Some((0, 0));
    let mut returns = false;
    for (index, block) in function.blocks.iter() {
        let Some((instructions, tests)) = spent[index] else { continue };
        let is_test = matches!(block.exit, Exit::Branch(..));
        let (instructions, tests) = (instructions + block.instructions.len(), tests + usize::from(is_test));
        let goes_on = match block.exit {
            Exit::Jump(target, _) => target > index,
            // A second test is worth repeating only on the way to the first base case.
            Exit::Branch(..) => !returns && tests <= MAX_TESTS,
            Exit::Return(_) => true,
            _ => false,
        };
        if goes_on
            && instructions <= MAX_INSTRUCTIONS
            && block
                .instructions
                .iter()
                .all(|instruction| instruction.op.is_pure() || instruction.op == Op::Fence)
        {
            returns |= matches!(block.exit, Exit::Return(_));
            block.exit.targets().iter().for_each(|&target| spent[target] = Some((instructions, tests)));
            short.blocks[index] = block.clone();
        } else {
            let exit = Exit::TailCall(Op::Call(id), arguments.clone(), Default::default());
            short.blocks[index] = Block { parameters: block.parameters.clone(), exit, ..Block::default() };
        }
    }
    returns.then(|| {
        tidy(&mut short);
        short
    })
}
