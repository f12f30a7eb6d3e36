//! Finds, and so optimises, everything that the entry function can reach.

use super::Optimiser;
use crate::flow::*;
use rustc_hash::FxHashSet;

impl Optimiser<'_> {
    pub(super) fn reach(mut self) -> Optimised {
        let (mut functions, mut statics, mut addresses) = (Vec::new(), Vec::new(), Vec::new());
        let mut seen = FxHashSet::default();
        let mut work = vec![Atom::Code(self.entry)];
        while let Some(atom) = work.pop() {
            match atom {
                Atom::Code(_) | Atom::Static(_) | Atom::Address(_) if !seen.insert(atom) => {}
                Atom::Address(address) => addresses.push(address),
                Atom::Static(id) => {
                    statics.push(id);
                    if let Static::Object(_, _, fields) = &self.module.statics[id] {
                        work.extend(fields);
                    }
                }
                Atom::Code(id) => {
                    functions.push(id);
                    self.references(id, &mut work);
                }
                _ => {}
            }
        }
        let vectorised = self.polish(&mut functions);
        statics.sort_unstable();
        Optimised { module: self.module, entry: self.entry, functions, statics, addresses, vectorised }
    }

    fn references(&mut self, id: FuncId, work: &mut Vec<Atom>) -> Option<()> {
        if let Linkage::Imported(_) = self.module.functions[id].linkage {
            return None;
        }
        self.finish(id);
        let body = self.module.functions[id].body.clone()?;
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
                        self.apply_helper(arguments.iter().map(|&atom| body.repr(atom)).collect()),
                    ));
                }
            }
        }
        Some(())
    }
}
