//! A recursive function that passes itself fresh tuples, and only takes them apart, gets their
//! fields as arguments instead. The original becomes a wrapper, small enough to inline everywhere.

use crate::flow::{
    Access, Atom, BlockId, Declared, Exit, FuncId, Function, Kind, Module, Op, Repr, Signature,
};
use std::collections::BTreeMap;

const MAX_ARITY: usize = 10;

/// The fields that are read of each flattened parameter, by its position.
type Plan = BTreeMap<usize, BTreeMap<u32, Repr>>;

fn plan(id: FuncId, arity: usize, function: &Function) -> Plan {
    let definitions = function.definitions();
    let is_fresh = |atom: Atom| {
        atom.value()
            .and_then(|value| definitions[value])
            .is_some_and(|made| made.op == Op::Make(Kind::Product, 0))
    };
    let calls = || function.operations().filter(|(op, _)| *op == Op::Call(id));
    let counts = function.use_counts();
    let fields = |position: usize| {
        let parameter = function.parameters()[position];
        let reads = definitions.values().flatten().filter(|read| read.operands == [Atom::Value(parameter)]);
        let reads: Vec<(u32, Repr)> = reads
            .filter_map(|read| {
                if let Op::Field(index, Access::Product) = read.op {
                    Some((index, function.values[read.result]))
                } else {
                    None
                }
            })
            .collect();
        (!reads.is_empty() && reads.len() == counts[parameter] as usize)
            .then(|| (position, reads.into_iter().collect()))
    };
    (0..arity)
        .filter(|&position| calls().any(|(_, operands)| is_fresh(operands[position])))
        .filter_map(fields)
        .collect()
}

/// The operands of a call of the worker, for those of a call of the original.
fn spread(plan: &Plan, operands: &[Atom], function: &mut Function, block: BlockId) -> Vec<Atom> {
    let mut spread = Vec::new();
    for (position, &atom) in operands.iter().enumerate() {
        let Some(fields) = plan.get(&position) else {
            spread.push(atom);
            continue;
        };
        let read = |(&index, &repr)| {
            function.append(block, Op::Field(index, Access::Product), vec![atom], repr, Default::default())
        };
        spread.extend(fields.iter().map(read));
    }
    spread
}

/// Makes `function` the wrapper, and gives the worker, which is yet to be simplified.
pub(super) fn flatten(
    module: &mut Module,
    id: FuncId,
    function: &mut Function,
) -> Option<(FuncId, Function)> {
    let Declared { signature, .. } = &module.functions[id];
    let plan = plan(id, signature.arity.into(), function);
    let arity = usize::from(signature.arity) + plan.values().map(|fields| fields.len() - 1).sum::<usize>();
    if plan.is_empty() || function.has_fence() || arity > MAX_ARITY {
        return None;
    }
    let worker = module.derive(id, Signature { arity: arity as u16, ..*signature });

    let mut wrapper = Function::default();
    let originals = std::mem::take(&mut function.blocks[Function::ENTRY].parameters);
    let given: Vec<Atom> = originals
        .iter()
        .map(|&value| wrapper.add_parameter(Function::ENTRY, function.values[value]))
        .collect();
    let operands = spread(&plan, &given, &mut wrapper, Function::ENTRY);
    wrapper.blocks[Function::ENTRY].exit = Exit::TailCall(Op::Call(worker), operands, Default::default());

    let mut fields = BTreeMap::new();
    for (position, parameter) in originals.into_iter().enumerate() {
        match plan.get(&position) {
            Some(read) => {
                fields.extend(read.iter().map(|(&index, &repr)| {
                    ((parameter, index), function.add_parameter(Function::ENTRY, repr))
                }))
            }
            None => function.blocks[Function::ENTRY].parameters.push(parameter),
        }
    }
    for block in function.blocks.ids() {
        for mut instruction in std::mem::take(&mut function.blocks[block].instructions) {
            match (instruction.op, &instruction.operands[..]) {
                (Op::Field(index, _), &[Atom::Value(object)]) if fields.contains_key(&(object, index)) => {
                    (instruction.op, instruction.operands) = (Op::Copy, vec![fields[&(object, index)]]);
                }
                (Op::Call(callee), operands) if callee == id => {
                    (instruction.op, instruction.operands) =
                        (Op::Call(worker), spread(&plan, operands, function, block));
                }
                _ => {}
            }
            function.blocks[block].instructions.push(instruction);
        }
    }
    Some((worker, std::mem::replace(function, wrapper)))
}
