//! Finds, and so optimises, everything that the entry function can reach.

use super::program::Functions;
use crate::flow::{Atom, FuncId, Op, Static, StaticId};
use rustc_hash::FxHashSet;

#[derive(Default)]
pub(super) struct Reached {
    pub functions: Vec<FuncId>,
    /// In ascending order.
    pub statics: Vec<StaticId>,
    pub addresses: Vec<u64>,
}

pub(super) fn reach(program: &mut Functions, entry: FuncId) -> Reached {
    let (mut reached, mut seen) = (Reached::default(), FxHashSet::default());
    let mut work = vec![Atom::Code(entry)];
    while let Some(atom) = work.pop() {
        match atom {
            Atom::Code(_) | Atom::Static(_) | Atom::Address(_) if !seen.insert(atom) => {}
            Atom::Address(address) => reached.addresses.push(address),
            Atom::Static(id) => {
                reached.statics.push(id);
                if let Static::Object(_, _, fields) = &program.module().statics[id] {
                    work.extend(fields);
                }
            }
            Atom::Code(id) => {
                reached.functions.push(id);
                references(program, id, &mut work);
            }
            _ => {}
        }
    }
    reached.statics.sort_unstable();
    reached
}

fn references(program: &mut Functions, id: FuncId, work: &mut Vec<Atom>) {
    let Some(body) = program.body_to_compile(id) else { return };
    for block in body.blocks.values() {
        work.extend(
            block
                .operands()
                .filter(|atom| matches!(atom, Atom::Code(_) | Atom::Static(_) | Atom::Address(_))),
        );
        for (op, operands) in block.operations() {
            work.extend(op.function().map(Atom::Code));
            if let (Op::Apply, [arguments @ .., _]) = (op, operands) {
                work.push(Atom::Code(
                    program.apply_helper(arguments.iter().map(|&atom| body.repr(atom)).collect()),
                ));
            }
        }
    }
}
