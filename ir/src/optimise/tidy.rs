//! Clears up after other passes: unreachable blocks, needless parameters and dead code. It leaves
//! the blocks in reverse postorder and the values numbered densely.

use crate::flow::{Atom, Block, BlockId, Exit, Function, Table, Value};

/// Gives whether it has replaced a parameter by its argument.
pub(super) fn tidy(function: &mut Function) -> bool {
    if function.blocks.len() > 1 {
        sort_blocks(function);
    }
    let mut jumps: Table<BlockId, Vec<BlockId>> = Table::filled(function.blocks.len(), Vec::new());
    for (id, block) in function.blocks.iter() {
        if let Exit::Jump(target, atoms) = &block.exit
            && !atoms.is_empty()
        {
            jumps[*target].push(id);
        }
    }
    let has_forwarded = forward_parameters(function, &jumps);
    sweep(function, &jumps);
    has_forwarded
}

fn sort_blocks(function: &mut Function) {
    let order = function.reverse_postorder();
    if order.iter().copied().eq(function.blocks.ids()) {
        return;
    }
    let mut renumbered = Table::filled(function.blocks.len(), Function::ENTRY);
    let mut blocks = Table::with_capacity(order.len());
    for old in order {
        renumbered[old] = blocks.push(std::mem::take(&mut function.blocks[old]));
    }
    for target in blocks.values_mut().flat_map(|block: &mut Block| block.exit.targets_mut()) {
        *target = renumbered[*target];
    }
    function.blocks = blocks;
}

/// Replaces each parameter that only ever receives one atom, or itself.
fn forward_parameters(function: &mut Function, jumps: &Table<BlockId, Vec<BlockId>>) -> bool {
    let mut forwarded: rustc_hash::FxHashMap<Value, Atom> = Default::default();
    let resolve = |forwarded: &rustc_hash::FxHashMap<Value, Atom>, mut atom: Atom| {
        while let Some(&next) = atom.value().and_then(|value| forwarded.get(&value)) {
            atom = next;
        }
        atom
    };
    // Each round peels one level of loop nesting.
    for _ in 0..12 {
        let before = forwarded.len();
        for (id, sources) in jumps.iter().filter(|(_, sources)| !sources.is_empty()) {
            for (index, &parameter) in function.blocks[id].parameters.iter().enumerate() {
                if forwarded.contains_key(&parameter) {
                    continue;
                }
                let mut incoming = (sources.iter())
                    .map(|&from| resolve(&forwarded, function.blocks[from].exit.operands()[index]))
                    .filter(|&atom| atom != Atom::Value(parameter));
                if let Some(only) = incoming.next().filter(|&first| incoming.all(|atom| atom == first)) {
                    forwarded.insert(parameter, only);
                }
            }
        }
        if forwarded.len() == before {
            break;
        }
    }
    if !forwarded.is_empty() {
        for atom in function.blocks.values_mut().flat_map(Block::operands_mut) {
            *atom = resolve(&forwarded, *atom);
        }
    }
    !forwarded.is_empty()
}

fn sweep(function: &mut Function, jumps: &Table<BlockId, Vec<BlockId>>) {
    #[derive(Clone, Copy)]
    enum Source {
        Parameter(BlockId, u32),
        Instruction(BlockId, u32),
    }
    let mut sources = Table::filled(function.values.len(), Source::Parameter(Function::ENTRY, 0));
    let mut work: Vec<Atom> = Vec::new();
    for (id, block) in function.blocks.iter() {
        for (index, &parameter) in (0..).zip(&block.parameters) {
            sources[parameter] = Source::Parameter(id, index);
            if jumps[id].is_empty() {
                work.push(Atom::Value(parameter));
            }
        }
        for (index, instruction) in (0..).zip(&block.instructions) {
            sources[instruction.result] = Source::Instruction(id, index);
            if instruction.op.has_effect() {
                work.push(Atom::Value(instruction.result));
            }
        }
        if !matches!(block.exit, Exit::Jump(..)) {
            work.extend(block.exit.operands());
        }
    }
    let mut live = Table::filled(function.values.len(), false);
    while let Some(atom) = work.pop() {
        let Some(value) = atom.value().filter(|&value| !std::mem::replace(&mut live[value], true)) else {
            continue;
        };
        match sources[value] {
            Source::Instruction(block, index) => {
                work.extend(&function.blocks[block].instructions[index as usize].operands)
            }
            Source::Parameter(block, index) => {
                work.extend(
                    jumps[block].iter().map(|&from| function.blocks[from].exit.operands()[index as usize]),
                );
            }
        }
    }

    for (id, sources) in jumps.iter().filter(|(_, sources)| !sources.is_empty()) {
        let kept = function.blocks[id].parameters.iter().map(|&parameter| live[parameter]);
        if kept.clone().all(|is_kept| is_kept) {
            continue;
        }
        let kept: Vec<bool> = kept.collect();
        for &from in sources {
            if let Exit::Jump(_, atoms) = &mut function.blocks[from].exit {
                let mut kept = kept.iter();
                atoms.retain(|_| kept.next() == Some(&true));
            }
        }
    }
    let mut values = Table::with_capacity(live.values().filter(|&&live| live).count());
    let mut renumbered = Table::filled(function.values.len(), Value(0));
    for block in function.blocks.values_mut() {
        block.parameters.retain(|&parameter| live[parameter]);
        block.instructions.retain(|instruction| live[instruction.result]);
        for value in block
            .parameters
            .iter_mut()
            .chain(block.instructions.iter_mut().map(|instruction| &mut instruction.result))
        {
            renumbered[*value] = values.push(function.values[*value]);
            *value = renumbered[*value];
        }
        for atom in block.operands_mut() {
            if let Atom::Value(value) = atom {
                *value = renumbered[*value];
            }
        }
    }
    function.values = values;
}
