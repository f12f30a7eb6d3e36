//! Copies a block that ends in a test into a predecessor, and keeps the body in SSA form.

use crate::flow::{Atom, Block, BlockId, Exit, Function, Table, Value};
use rustc_hash::FxHashMap;

/// Prepares blocks of a tidied body for [`copy_into`]. Each side of their tests becomes a jump that passes
/// on all that is needed later, and tidying drops the parameters that this adds for nothing. Gives false,
/// and changes nothing, if there would be too many.
pub(super) fn open(
    function: &mut Function,
    predecessors: &Table<BlockId, Vec<BlockId>>,
    tests: &[BlockId],
) -> bool {
    let mut chosen = Table::filled(function.values.len(), false);
    let mut is_join: Table<BlockId, bool> = predecessors.values().map(|from| from.len() > 1).collect();
    for block in tests.iter().map(|&test| &function.blocks[test]) {
        block.definitions().for_each(|value| chosen[value] = true);
        block.exit.targets().iter().for_each(|&side| is_join[side] = true);
    }
    let mut live = Vec::new();
    let record = |value, blocks: &[BlockId]| live.extend(blocks.iter().map(|&block| (block, value)));
    if !function
        .each_live_range(predecessors, |value| chosen[value], 8 * function.size() + 256, record)
        .is_empty()
    {
        return false;
    }

    // What each value is called in each block that it is live into, and what each join now receives.
    live.sort_unstable();
    let mut names: FxHashMap<(BlockId, Value), Atom> = FxHashMap::default();
    let mut received: FxHashMap<BlockId, Vec<Value>> = FxHashMap::default();
    let name = |names: &FxHashMap<_, Atom>, block, value| {
        names.get(&(block, value)).copied().unwrap_or(Atom::Value(value))
    };
    for (block, value) in live {
        let atom = if is_join[block] {
            received.entry(block).or_default().push(value);
            function.add_parameter(block, function.values[value])
        } else {
            name(&names, predecessors[block][0], value)
        };
        names.insert((block, value), atom);
    }
    let passed = |from, target| {
        received
            .get(&target)
            .into_iter()
            .flatten()
            .map(|&value| name(&names, from, value))
            .collect::<Vec<_>>()
    };
    for id in function.blocks.ids() {
        let block = &mut function.blocks[id];
        for atom in block.operands_mut() {
            *atom =
                atom.value().filter(|&value| chosen[value]).map_or(*atom, |value| name(&names, id, value));
        }
        if let Exit::Jump(target, atoms) = &mut block.exit {
            atoms.extend(passed(id, *target));
        }
    }
    for &test in tests {
        let mut exit = std::mem::take(&mut function.blocks[test].exit);
        redirect(function, &mut exit, |_, side| Exit::Jump(side, passed(test, side)));
        function.blocks[test].exit = exit;
    }
    true
}

/// Gives each distinct target of `exit` a new block in its place, which ends in `jump`.
fn redirect(function: &mut Function, exit: &mut Exit, jump: impl Fn(&Function, BlockId) -> Exit) {
    let mut made = FxHashMap::default();
    for target in exit.targets_mut() {
        *target = *made.entry(*target).or_insert_with(|| {
            let exit = jump(function, *target);
            function.blocks.push(Block { exit, ..Block::default() })
        });
    }
}

/// Replaces the jump that ends `from` by a copy of the block that it leads to. If the outcome of the test
/// is known, `side` is its position among the targets.
pub(super) fn copy_into(function: &mut Function, from: BlockId, side: Option<usize>) {
    let Exit::Jump(test, arguments) = std::mem::take(&mut function.blocks[from].exit) else {
        unreachable!("only a jump leads to a join")
    };
    let parameters = function.blocks[test].parameters.iter().copied();
    let mut atoms: FxHashMap<Value, Atom> = parameters.zip(arguments).collect();
    let translate = |atoms: &FxHashMap<Value, Atom>, operands: &mut [Atom]| {
        for atom in operands {
            *atom = atom.value().and_then(|value| atoms.get(&value)).copied().unwrap_or(*atom);
        }
    };
    for mut instruction in function.blocks[test].instructions.clone() {
        translate(&atoms, &mut instruction.operands);
        let copy = function.values.push(function.values[instruction.result]);
        atoms.insert(std::mem::replace(&mut instruction.result, copy), Atom::Value(copy));
        function.blocks[from].instructions.push(instruction);
    }
    let exit_of = |function: &Function, block: BlockId| {
        let mut exit = function.blocks[block].exit.clone();
        translate(&atoms, exit.operands_mut());
        exit
    };
    function.blocks[from].exit = match side {
        Some(side) => exit_of(function, function.blocks[test].exit.targets()[side]),
        None => {
            let mut exit = exit_of(function, test);
            redirect(function, &mut exit, exit_of);
            exit
        }
    };
}
