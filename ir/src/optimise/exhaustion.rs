//! Keeps the tests of [`Op::HeapFits`] that a handler can notice, and adds them to inlined code.
//!
//! Most handlers only pass `Out_of_memory` on, and a test would cost their loops a branch and an edge.

use super::simplify::{Context, Simplifier};
use crate::flow::*;
use rustc_hash::FxHashMap;

/// A handler that takes longer than this to decide is taken to catch the exception.
const MAX_STEPS: usize = 32;

impl Simplifier<'_, '_> {
    /// Whether `Out_of_memory`, arriving at this block of `source`, only leaves the function.
    pub(super) fn passes_exhaustion_on(&mut self, source: &Function, handler: BlockId) -> bool {
        self.follow_exhaustion(source, handler).is_some()
    }

    fn follow_exhaustion(&mut self, source: &Function, mut id: BlockId) -> Option<()> {
        let exception = self.optimiser.module.trap_exception(Trap::OutOfMemory);
        let mut known: FxHashMap<Value, Atom> =
            source.blocks[id].parameters.iter().map(|&value| (value, exception)).collect();
        let constant = |known: &FxHashMap<Value, Atom>, atom: Atom| {
            atom.value().map_or(Some(atom), |value| known.get(&value).copied())
        };
        for _ in 0..MAX_STEPS {
            let block = &source.blocks[id];
            for &Instruction { result, op, ref operands, .. } in block.instructions.iter().take(MAX_STEPS) {
                op.is_pure().then_some(())?;
                let operands: Option<Vec<Atom>> =
                    operands.iter().map(|&atom| constant(&known, atom)).collect();
                let found = operands.and_then(|operands| self.evaluate(op, &operands, source.values[result]));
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

    /// Whether the test that ends `block` must stay.
    pub(super) fn needs_heap_test(&mut self, source: &Function, block: &Block) -> bool {
        let Exit::Branch(_, [fits, full]) = block.exit else { return true };
        !self.has_tested_heap()
            && source.blocks[fits].instructions.iter().any(|later| later.op.allocates())
            && !self.passes_exhaustion_on(source, full)
    }

    /// Comes before an allocation that may have been inlined into a `try`.
    pub(super) fn test_heap(&mut self, context: Context) {
        if let Some(handler) = context.exhaustion.filter(|_| !self.has_tested_heap()) {
            let fits = self.emit(Op::HeapFits, Vec::new(), Repr::Int);
            self.check(fits, Trap::OutOfMemory, Context { handler: Some(handler), ..context });
        }
    }

    fn has_tested_heap(&self) -> bool {
        let Exit::Branch(condition, [fits, _]) = self.out.blocks[self.dominators.parent(self.block)].exit
        else {
            return false;
        };
        let since = &self.out.blocks[self.block].instructions;
        fits == self.block
            && matches!(self.definition(condition), Some((Op::HeapFits, _)))
            && since.len() <= MAX_STEPS
            && !since.iter().any(|instruction| instruction.op.is_call())
    }
}
