//! Copies a block that ends in a test into a predecessor, and keeps the body in SSA form.

use super::memory::Regions;
use crate::flow::{Atom, Block, BlockId, Exit, Function, Instruction, Op, Table, Value};
use rustc_hash::FxHashMap;

const MAX_LOOKED_BACK: usize = 16;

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

/// What an instruction gives at the end of a block, if its operands or the last steps of the block tell.
/// No simplification follows the last passes.
fn known_result(before: &[Instruction], instruction: &Instruction, function: &Function) -> Option<Atom> {
    let (op, operands, repr) =
        (instruction.op, &instruction.operands[..], function.values[instruction.result]);
    match (op, operands) {
        (Op::Int(op), &[Atom::Int(left), Atom::Int(right)]) => return op.apply(left, right).map(Atom::Int),
        (Op::Compare(test), &[Atom::Int(left), Atom::Int(right)]) => {
            return Some(Atom::Int(test.holds(left.partial_cmp(&right)).into()));
        }
        (Op::Below, &[Atom::Int(left), Atom::Int(right)]) => {
            return Some(Atom::Int(((left as u64) < right as u64).into()));
        }
        (Op::Check(_), &[Atom::Int(1)]) => return Some(Atom::UNIT),
        _ => {}
    }
    let region = Regions::read_by(op, repr);
    (op.is_pure() || region.is_some() || matches!(op, Op::Check(_))).then_some(())?;
    for earlier in before.iter().rev().take(MAX_LOOKED_BACK) {
        if earlier.op == op && earlier.operands == operands && function.values[earlier.result] == repr {
            return Some(Atom::Value(earlier.result));
        }
        if region
            .is_some_and(|region| region.meets(Regions::written_by(earlier.op, &earlier.operands, function)))
        {
            let (&stored, place) = earlier.operands.split_last()?;
            let is_its_store = (op, earlier.op) == (Op::Element, Op::SetElement) && place == operands;
            return (is_its_store && function.repr(stored) == repr).then_some(stored);
        }
    }
    None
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
        if let Some(known) = known_result(&function.blocks[from].instructions, &instruction, function) {
            atoms.insert(instruction.result, known);
            continue;
        }
        let copy = function.values.push(function.values[instruction.result]);
        atoms.insert(std::mem::replace(&mut instruction.result, copy), Atom::Value(copy));
        function.blocks[from].instructions.push(instruction);
    }
    let exit_of = |function: &Function, block: BlockId| {
        let mut exit = function.blocks[block].exit.clone();
        translate(&atoms, exit.operands_mut());
        exit
    };
    let side = side.or_else(|| match exit_of(function, test) {
        Exit::Branch(Atom::Int(condition), _) => Some(usize::from(condition == 0)),
        _ => None,
    });
    function.blocks[from].exit = match side {
        Some(side) => exit_of(function, function.blocks[test].exit.targets()[side]),
        None => {
            let mut exit = exit_of(function, test);
            redirect(function, &mut exit, exit_of);
            exit
        }
    };
}
