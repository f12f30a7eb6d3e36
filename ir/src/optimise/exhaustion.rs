//! Which tests of [`Op::HeapFits`] a handler can notice.
//!
//! Most handlers only pass `Out_of_memory` on, and a test would cost their loops a branch and an edge.

use super::builder::Builder;
use super::fold::Folder;
use crate::flow::{Atom, Block, BlockId, Exit, Function, Instruction, Op, Raising, Trap, Value};
use rustc_hash::FxHashMap;

/// A handler that takes longer than this to decide is taken to catch the exception.
const MAX_STEPS: usize = 32;

/// Whether `Out_of_memory`, arriving at this block of `source`, may do more than leave the function.
pub(super) fn is_noticed(folder: &mut Folder, source: &Function, handler: BlockId) -> bool {
    follow(folder, source, handler).is_none()
}

/// Whether the test that ends this block of `source` must stay.
pub(super) fn needs_test(folder: &mut Folder, source: &Function, block: &Block) -> bool {
    let Exit::Branch(_, [fits, full]) = block.exit else { return true };
    !has_just_tested(folder.body)
        && source.blocks[fits].instructions.iter().any(|later| later.op.allocates())
        && is_noticed(folder, source, full)
}

pub(super) fn has_just_tested(body: &Builder) -> bool {
    let since = &body.function().blocks[body.block()].instructions;
    matches!(body.guard().and_then(|guard| body.definition(guard)), Some((Op::HeapFits, _)))
        && since.len() <= MAX_STEPS
        && !since.iter().any(|instruction| instruction.op.is_call())
}

fn follow(folder: &mut Folder, source: &Function, mut id: BlockId) -> Option<()> {
    let exception = folder.known.module.trap_exception(Trap::OutOfMemory);
    let mut known: FxHashMap<Value, Atom> =
        source.blocks[id].parameters.iter().map(|&value| (value, exception)).collect();
    let constant = |known: &FxHashMap<Value, Atom>, atom: Atom| {
        atom.value().map_or(Some(atom), |value| known.get(&value).copied())
    };
    for _ in 0..MAX_STEPS {
        let block = &source.blocks[id];
        for &Instruction { result, op, ref operands, .. } in block.instructions.iter().take(MAX_STEPS) {
            (op.is_pure() || matches!(op, Op::Trace(_))).then_some(())?;
            let operands: Option<Vec<Atom>> = operands.iter().map(|&atom| constant(&known, atom)).collect();
            let found = operands.and_then(|operands| folder.evaluate(op, &operands, source.values[result]));
            known.extend(found.map(|atom| (result, atom)));
        }
        (block.instructions.len() <= MAX_STEPS).then_some(())?;
        id = match &block.exit {
            Exit::Jump(target, atoms) if *target > id => {
                for (&parameter, &atom) in source.blocks[*target].parameters.iter().zip(atoms) {
                    known.extend(constant(&known, atom).map(|atom| (parameter, atom)));
                }
                *target
            }
            Exit::Branch(test, targets) => targets[usize::from(constant(&known, *test)? == Atom::Int(0))],
            Exit::Switch(index, targets) => {
                let Atom::Int(index) = constant(&known, *index)? else { return None };
                targets[(index as usize).min(targets.len() - 1)]
            }
            Exit::Raise(raised, Raising::Again, _) => {
                return (constant(&known, *raised)? == exception).then_some(());
            }
            _ => return None,
        };
    }
    None
}
