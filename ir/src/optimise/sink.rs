//! Moves what has no effect down to the paths that use it. Matching and closures read their fields
//! early, and most paths need only some of them.

use crate::flow::{Atom, BlockId, Dominators, Function, Instruction, Loops, Op, Table, Value};

const MAX_JOINS: usize = 8;

pub(super) fn sink(function: &mut Function, loops: &Loops, predecessors: &Table<BlockId, Vec<BlockId>>) {
    if !loops.complete {
        return;
    }
    let dominators = Dominators::new(predecessors);
    // For each value, a block that dominates the uses seen so far.
    let mut needed: Table<Value, Option<BlockId>> = Table::filled(function.values.len(), None);
    let mut arrivals: Table<BlockId, Vec<Instruction>> = Table::filled(function.blocks.len(), Vec::new());
    let note = |needed: &mut Table<Value, Option<BlockId>>, operands: &[Atom], block| {
        for value in operands.iter().filter_map(|atom| atom.value()) {
            needed[value] = Some(needed[value].map_or(block, |other| dominators.common(block, other)));
        }
    };
    for home in function.blocks.ids().rev() {
        let block = &mut function.blocks[home];
        note(&mut needed, block.exit.operands(), home);
        for instruction in std::mem::take(&mut block.instructions).into_iter().rev() {
            let is_movable = instruction.op.is_pure() || instruction.op.allocates();
            let mut target = needed[instruction.result].filter(|_| is_movable).unwrap_or(home);
            // It must not land in a loop that it was outside of.
            while target > home && !loops.is_as_deep(home, target) {
                target = dominators.parent(loops.around(target).map_or(target, |body| body[0]));
            }
            // Past a join every path still runs it. That pays only for a step such as `i + 1`, which then
            // shares its operand's register.
            let is_step =
                matches!((instruction.op, &instruction.operands[..]), (Op::Int(_), [_, Atom::Int(_)]));
            let is_after_join = |target: BlockId| !is_step && predecessors[target].len() > 1;
            for _ in 0..MAX_JOINS {
                if target > home && is_after_join(target) {
                    target = dominators.parent(target);
                }
            }
            if target < home || is_after_join(target) || !loops.is_as_deep(home, target) {
                target = home;
            }
            note(&mut needed, &instruction.operands, target);
            arrivals[target].push(instruction);
        }
    }
    for (block, mut instructions) in
        function.blocks.values_mut().zip(arrivals.values_mut().map(std::mem::take))
    {
        instructions.reverse();
        block.instructions = instructions;
    }
}
