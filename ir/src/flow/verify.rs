//! Checks the invariants that passes rely on. Debug builds run it on every optimised function;
//! Cranelift's own verifier then checks dominance.

use super::{Atom, Exit, Function, Table};

impl Function {
    pub fn verify(&self) -> Result<(), String> {
        let mut defined = Table::filled(self.values.len(), false);
        let predecessors = self.predecessors();
        for (id, block) in self.blocks.iter() {
            for value in block.definitions() {
                if std::mem::replace(&mut defined[value], true) {
                    return Err(format!("{value} is defined twice"));
                }
            }
            if let Some(value) = block.operands().filter_map(Atom::value).find(|&value| !defined[value]) {
                return Err(format!("{id} uses {value} before its definition"));
            }
            match &block.exit {
                Exit::Jump(target, atoms) => {
                    let expected = self.blocks[*target].parameters.iter().map(|&value| self.values[value]);
                    if !expected.eq(atoms.iter().map(|&atom| self.repr(atom))) {
                        return Err(format!("{id} passes the wrong arguments to {target}"));
                    }
                }
                Exit::Catch(_) if !block.instructions.last().is_some_and(|last| last.op.is_call()) => {
                    return Err(format!("{id} guards no call"));
                }
                exit => {
                    if let Some(target) =
                        exit.targets().iter().find(|&&target| predecessors[target].len() > 1)
                    {
                        return Err(format!("the edge from {id} to {target} is critical"));
                    }
                }
            }
        }
        Ok(())
    }
}
