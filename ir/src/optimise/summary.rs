//! What a caller needs to know about a finished function.

use super::{Optimiser, Progress};
use crate::flow::*;

const MAX_FIELDS: usize = 4;
const MAX_APPLIED: usize = 6;

pub(super) struct Summary {
    pub size: usize,
    /// It calls itself.
    pub recursive: bool,
    /// It calls itself or has a loop.
    pub repeats: bool,
    /// The closures that it, or a function it calls, applies without knowing them.
    pub applied: Vec<Path>,
}

/// A parameter, and immutable fields to follow from it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Path {
    pub parameter: usize,
    pub fields: Vec<u32>,
}

impl Path {
    /// The path to `atom`, continued by `fields`.
    pub fn of<'f>(
        mut atom: Atom,
        fields: &[u32],
        parameters: &[Value],
        definition: impl Fn(Atom) -> Option<(Op, &'f [Atom])>,
    ) -> Option<Path> {
        let mut fields = fields.to_vec();
        while let Some((op, operands)) = definition(atom) {
            match op {
                Op::Field(index, Access::Product) if fields.len() < MAX_FIELDS => fields.insert(0, index),
                Op::Assume(_) | Op::Sibling(_) if !fields.is_empty() => {}
                _ => return None,
            }
            atom = operands[0];
        }
        Some(Path { parameter: parameters.iter().position(|&value| Atom::Value(value) == atom)?, fields })
    }
}

pub(super) fn calls(function: &Function, callee: FuncId) -> bool {
    function.operations().any(|(op, _)| op == Op::Call(callee))
}

/// The instruction that defines each value; `None` for a parameter.
pub(super) fn definitions(function: &Function) -> Table<Value, Option<&Instruction>> {
    let mut definitions = Table::filled(function.values.len(), None);
    for instruction in function.blocks.values().flat_map(|block| &block.instructions) {
        definitions[instruction.result] = Some(instruction);
    }
    definitions
}

impl Optimiser<'_> {
    pub(super) fn summarise(&self, id: FuncId, function: &Function) -> Summary {
        let definitions = definitions(function);
        let mut applied = Vec::new();
        let mut note = |atom: Atom, fields: &[u32]| {
            let definition =
                |atom: Atom| definitions[atom.value()?].map(|found| (found.op, &found.operands[..]));
            let path = Path::of(atom, fields, function.parameters(), definition);
            applied.extend(path.filter(|path| applied.len() < MAX_APPLIED && !applied.contains(path)));
        };
        for (op, operands) in function.operations() {
            match (op, op.function().and_then(|callee| self.progress.get(&callee))) {
                (Op::Apply, _) => note(operands[operands.len() - 1], &[]),
                (Op::Call(_), Some(Progress::Done(callee))) => {
                    callee.applied.iter().for_each(|path| note(operands[path.parameter], &path.fields));
                }
                _ => {}
            }
        }
        let recursive = calls(function, id);
        Summary { size: function.size(), recursive, repeats: recursive || function.has_loop(), applied }
    }
}
