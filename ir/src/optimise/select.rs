//! A short conditional with no effect becomes a conditional move, which cannot be mispredicted.

use super::hoist::is_speculable;
use crate::core::IntOp;
use crate::flow::{Atom, BlockId, Exit, Function, Instruction, Op, Repr, Table};

/// Both arms now always run, so together they may cost only about this many simple instructions.
const MAX_COST: usize = 7;

fn cost(instruction: &Instruction, function: &Function) -> usize {
    match (instruction.op, &instruction.operands[..]) {
        (Op::Copy, _) => 0,
        _ if !is_speculable(instruction) || function.values[instruction.result] == Repr::Float => MAX_COST,
        (Op::Int(IntOp::Div), &[_, Atom::Int(divisor)]) if divisor.count_ones() == 1 => 3,
        (Op::Int(IntOp::Div | IntOp::Mod), _) => MAX_COST,
        (Op::Int(_) | Op::Select | Op::Compare(_) | Op::Below, _) => 1,
        _ => MAX_COST,
    }
}

/// Gives whether anything changed. The result needs tidying.
pub(super) fn branches_to_selects(function: &mut Function) -> bool {
    let mut entries = Table::filled(function.blocks.len(), 0);
    function.blocks.values().flat_map(|block| block.exit.targets()).for_each(|&target| entries[target] += 1);
    let mut changed = false;
    for id in function.blocks.ids().rev() {
        let Exit::Branch(condition, arms) = function.blocks[id].exit else { continue };
        let [then, otherwise] = arms.map(|arm| &function.blocks[arm]);
        let (Exit::Jump(target, left), Exit::Jump(other, right)) = (&then.exit, &otherwise.exit) else {
            continue;
        };
        let differing = || left.iter().zip(right).filter(|(left, right)| left != right);
        let work = then
            .instructions
            .iter()
            .chain(&otherwise.instructions)
            .map(|instruction| cost(instruction, function));
        if target != other
            || work.sum::<usize>() + differing().count().max(1) > MAX_COST
            || differing().any(|(&atom, _)| function.repr(atom) == Repr::Float)
        {
            continue;
        }

        let (target, pairs): (BlockId, Vec<_>) =
            (*target, left.iter().copied().zip(right.iter().copied()).collect());
        for arm in arms {
            let instructions = std::mem::take(&mut function.blocks[arm]).instructions;
            function.blocks[id].instructions.extend(instructions);
        }
        let position = Default::default();
        let mut select = |(left, right): (Atom, Atom)| match left == right {
            true => left,
            false => {
                function.append(id, Op::Select, vec![condition, left, right], function.repr(left), position)
            }
        };
        let atoms: Vec<Atom> = pairs.into_iter().map(&mut select).collect();
        changed = true;
        entries[target] -= 1;
        if entries[target] > 1 || function.blocks[target].instructions.len() > MAX_COST {
            function.blocks[id].exit = Exit::Jump(target, atoms);
            continue;
        }
        // Taking in the block where the arms met lets an enclosing conditional go the same way.
        let rest = std::mem::take(&mut function.blocks[target]);
        let copies = rest.parameters.into_iter().zip(atoms);
        let block = &mut function.blocks[id];
        block
            .instructions
            .extend(copies.map(|(result, atom)| Instruction::new(result, Op::Copy, vec![atom], position)));
        block.instructions.extend(rest.instructions);
        (block.exit, block.exit_caller) = (rest.exit, rest.exit_caller);
    }
    changed
}
