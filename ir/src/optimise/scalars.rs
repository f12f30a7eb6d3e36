//! Objects that never leave a function become SSA values: local refs, and the tuples and constructors
//! that a loop or a conditional passes along.

use crate::flow::{Access, Atom, BlockId, Exit, Function, Instruction, Kind, Op, Repr, Table, Value};
use rustc_hash::FxHashMap;

/// For each value, whether `allowed` accepts every use. It sees the operation and the position of
/// the operand, or `None` for a use by an exit.
fn confined(function: &Function, allowed: impl Fn(Option<(Op, usize)>) -> bool) -> Table<Value, bool> {
    let mut confined = Table::filled(function.values.len(), true);
    for block in function.blocks.values() {
        let by_instructions = block.instructions.iter().flat_map(|instruction| {
            instruction
                .operands
                .iter()
                .enumerate()
                .map(|(position, atom)| (atom, Some((instruction.op, position))))
        });
        for (atom, usage) in by_instructions.chain(block.exit.operands().iter().map(|atom| (atom, None))) {
            if let (Atom::Value(value), false) = (atom, allowed(usage)) {
                confined[*value] = false;
            }
        }
    }
    confined
}

/// Replaces each mutable record that is only read and written by the current values of its fields.
pub(super) fn promote_cells(function: &mut Function) -> bool {
    let is_cell = |op| matches!(op, Op::Make(Kind::Mutable, _));
    if !function.operations().any(|(op, _)| is_cell(op)) {
        return false;
    }
    let confined = confined(function, |usage| matches!(usage, Some((Op::Field(..) | Op::SetField(_), 0))));
    let mut cells: FxHashMap<Value, Vec<Repr>> =
        (function.blocks.values().flat_map(|block| &block.instructions))
            .filter(|instruction| is_cell(instruction.op) && confined[instruction.result])
            .map(|instruction| {
                (instruction.result, instruction.operands.iter().map(|&atom| function.repr(atom)).collect())
            })
            .collect();
    // Under a test of a hidden type that cannot hold, a cell may be used as if it had other fields.
    for Instruction { result, op, operands, .. } in
        function.blocks.values().flat_map(|block| &block.instructions)
    {
        let (cell, index, repr) = match (*op, &operands[..]) {
            (Op::Field(index, _), &[Atom::Value(cell)]) => (cell, index, function.values[*result]),
            (Op::SetField(index), &[Atom::Value(cell), stored]) => (cell, index, function.repr(stored)),
            _ => continue,
        };
        if cells.get(&cell).is_some_and(|fields| fields.get(index as usize) != Some(&repr)) {
            cells.remove(&cell);
        }
    }
    if cells.is_empty() {
        return false;
    }

    // Each cell costs a parameter wherever it is live, so a huge function promotes only so many.
    let predecessors = function.predecessors();
    let mut live_in: Table<BlockId, Vec<Value>> = Table::filled(function.blocks.len(), Vec::new());
    let budget = 32 * function.size();
    function
        .each_live_range(
            &predecessors,
            |value| cells.contains_key(&value),
            budget,
            |cell, blocks| {
                blocks.iter().for_each(|&block| live_in[block].push(cell));
            },
        )
        .iter()
        .for_each(|abandoned| drop(cells.remove(abandoned)));

    let mut inherited: Table<BlockId, FxHashMap<Value, Vec<Atom>>> =
        Table::filled(function.blocks.len(), FxHashMap::default());
    for id in function.blocks.ids() {
        let mut state = std::mem::take(&mut inherited[id]);
        if predecessors[id].len() > 1 {
            for cell in &live_in[id] {
                state.insert(
                    *cell,
                    cells[cell].iter().map(|&repr| function.add_parameter(id, repr)).collect(),
                );
            }
        }
        let block = &mut function.blocks[id];
        for instruction in &mut block.instructions {
            let subject = instruction.operands.first().and_then(|atom| state.get_mut(&atom.value()?));
            let replacement = match (instruction.op, subject) {
                (Op::Field(index, _), Some(fields)) => fields[index as usize],
                (Op::SetField(index), Some(fields)) => {
                    fields[index as usize] = instruction.operands[1];
                    Atom::UNIT
                }
                _ if cells.contains_key(&instruction.result) => {
                    state.insert(instruction.result, instruction.operands.clone());
                    Atom::Immediate(0)
                }
                _ => continue,
            };
            (instruction.op, instruction.operands) = (Op::Copy, vec![replacement]);
        }
        match &mut block.exit {
            Exit::Jump(target, atoms) if predecessors[*target].len() > 1 => {
                atoms.extend(live_in[*target].iter().flat_map(|cell| &state[cell]));
            }
            exit => {
                for &target in exit.targets() {
                    inherited[target] =
                        live_in[target].iter().map(|cell| (*cell, state[cell].clone())).collect();
                }
            }
        }
    }
    !cells.is_empty()
}

/// How an object is made, and the representations of its fields.
type Form = (Op, Vec<Repr>);

/// The block parameters that are only taken apart, and that receive new objects of one form.
fn splits(function: &Function) -> FxHashMap<(BlockId, usize), Form> {
    const MAX_FIELDS: usize = 8;
    let is_immutable = |op| matches!(op, Op::Make(Kind::Product | Kind::Variant, _));
    let mut splits = FxHashMap::default();
    if function.blocks.len() == 1 || !function.operations().any(|(op, _)| is_immutable(op)) {
        return splits;
    }
    let is_read = |usage| matches!(usage, Some((Op::Field(_, Access::Product | Access::Variant), _)));
    let (confined, definitions) = (confined(function, is_read), function.definitions());
    let form = |atom: Atom| {
        let made = definitions[atom.value()?]
            .filter(|made| is_immutable(made.op) && made.operands.len() <= MAX_FIELDS)?;
        Some((made.op, made.operands.iter().map(|&field| function.repr(field)).collect()))
    };
    let arguments = || {
        let jumps = function.blocks.values().filter_map(|block| match &block.exit {
            Exit::Jump(target, atoms) => Some((*target, atoms)),
            _ => None,
        });
        jumps.flat_map(|(target, atoms)| {
            atoms.iter().enumerate().map(move |(index, &atom)| ((target, index), atom))
        })
    };
    for ((target, index), atom) in arguments() {
        if confined[function.blocks[target].parameters[index]] {
            splits.extend(form(atom).map(|form| ((target, index), form)));
        }
    }
    // Any tuple of the type can be read early. Behind a fence, or of a variant, the type does not tell.
    let has_fence = function.has_fence();
    for (parameter, atom) in arguments() {
        if let Some(expected) = splits.get(&parameter)
            && (has_fence || !matches!(expected.0, Op::Make(Kind::Product, _)))
            && form(atom).as_ref() != Some(expected)
        {
            splits.remove(&parameter);
        }
    }
    splits
}

/// Replaces each block parameter that receives a new object, and is only taken apart, by its fields.
pub(super) fn split_parameters(function: &mut Function) -> bool {
    let splits = splits(function);
    if splits.is_empty() {
        return false;
    }

    // The sender reads the fields and the receiver makes the object again; folding removes both.
    let position = Default::default();
    for id in function.blocks.ids() {
        for index in 0..function.blocks[id].parameters.len() {
            let Some((op, reprs)) = splits.get(&(id, index)) else { continue };
            let operands = reprs.iter().map(|&repr| function.add_parameter(id, repr)).collect();
            let unused = function.values.push(Repr::Pointer);
            let block = &mut function.blocks[id];
            let result = std::mem::replace(&mut block.parameters[index], unused);
            block.instructions.insert(0, Instruction::new(result, *op, operands, position));
        }
        let Exit::Jump(target, mut atoms) = function.blocks[id].exit.clone() else { continue };
        for index in 0..atoms.len() {
            for (field, &repr) in
                (0..).zip(splits.get(&(target, index)).into_iter().flat_map(|(_, reprs)| reprs))
            {
                atoms.push(function.append(
                    id,
                    Op::Field(field, Access::Product),
                    vec![atoms[index]],
                    repr,
                    position,
                ));
            }
        }
        function.blocks[id].exit = Exit::Jump(target, atoms);
    }
    true
}
