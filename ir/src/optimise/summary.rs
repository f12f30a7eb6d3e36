//! What a caller needs to know about a finished function.

use crate::flow::{Access, Atom, Block, Exit, FuncId, Function, Op, Value};

const MAX_FIELDS: usize = 4;
const MAX_APPLIED: usize = 6;

pub(super) struct Summary {
    pub size: usize,
    /// It calls itself.
    pub recursive: bool,
    /// It calls itself or has a loop.
    pub repeats: bool,
    /// False if it can only raise, end the program or go on for ever.
    pub returns: bool,
    /// The longest chain of functions inlined one into another that ends in it.
    pub chain: u32,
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

impl Summary {
    /// `finished` gives the summaries of other functions.
    pub fn of<'s>(
        id: FuncId,
        function: &Function,
        chain: u32,
        finished: impl Fn(FuncId) -> Option<&'s Summary>,
    ) -> Summary {
        let (mut definitions, mut applied, mut recursive) = (None, Vec::new(), false);
        let mut note = |atom: Atom, fields: &[u32]| {
            let definitions = definitions.get_or_insert_with(|| function.definitions());
            let definition =
                |atom: Atom| definitions[atom.value()?].map(|found| (found.op, &found.operands[..]));
            let path = Path::of(atom, fields, function.parameters(), definition);
            applied.extend(path.filter(|path| applied.len() < MAX_APPLIED && !applied.contains(path)));
        };
        for (op, operands) in function.operations() {
            match op {
                Op::Apply => note(operands[operands.len() - 1], &[]),
                Op::Call(callee) => {
                    recursive |= callee == id;
                    let paths = finished(callee).into_iter().flat_map(|callee| &callee.applied);
                    paths.for_each(|path| note(operands[path.parameter], &path.fields));
                }
                _ => {}
            }
        }
        let may_return = |block: &Block| match block.exit {
            Exit::TailCall(Op::Call(callee), ..) => finished(callee).is_none_or(|callee| callee.returns),
            Exit::TailCall(..) | Exit::Return(_) => true,
            _ => false,
        };
        Summary {
            returns: function.blocks.values().any(may_return),
            size: function.size(),
            recursive,
            repeats: recursive || function.has_loop(),
            chain,
            applied,
        }
    }
}
