//! The text form of the IR, for `segue emit ir`. It leaves out positions.

use super::function::{Exit, Function};
use super::module::{Linkage, Optimised, Static};
use super::op::{Atom, Op, Raising};
use std::fmt::{Display, Formatter, Result};

impl Display for Atom {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Atom::Value(value) => value.fmt(out),
            Atom::Int(number) => number.fmt(out),
            Atom::Float(bits) if f64::from_bits(*bits).is_nan() => write!(out, "NaN:{bits:#x}"),
            Atom::Float(bits) => write!(out, "{:?}", f64::from_bits(*bits)),
            Atom::Immediate(tag) => write!(out, "#{tag}"),
            Atom::Static(id) => id.fmt(out),
            Atom::Address(address) => write!(out, "@{address:#x}"),
            Atom::Code(id) => id.fmt(out),
        }
    }
}

impl Display for Op {
    fn fmt(&self, out: &mut Formatter) -> Result {
        match self {
            Op::Call(id) => write!(out, "Call {id}"),
            Op::Assume(id) => write!(out, "Assume {id}"),
            Op::Sibling(id) => write!(out, "Sibling {id}"),
            other => write!(out, "{other:?}"),
        }
    }
}

fn list<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

impl Display for Function {
    fn fmt(&self, out: &mut Formatter) -> Result {
        let typed = |value| format!("{value}: {:?}", self.values[value]);
        for (id, block) in self.blocks.iter() {
            writeln!(out, "  {id}({}):", list(block.parameters.iter().copied().map(typed)))?;
            for instruction in &block.instructions {
                let line = format!("{} {}", instruction.op, list(&instruction.operands));
                writeln!(out, "    {} = {}", typed(instruction.result), line.trim_end())?;
            }
            match &block.exit {
                Exit::Jump(target, atoms) => writeln!(out, "    jump {target}({})", list(atoms)),
                Exit::Branch(condition, targets) => {
                    writeln!(out, "    branch {condition} to {}", list(targets))
                }
                Exit::Switch(index, targets) => writeln!(out, "    switch {index} to {}", list(targets)),
                Exit::Catch([next, handler]) => writeln!(out, "    return to {next}, raise to {handler}"),
                Exit::Return(atom) => writeln!(out, "    return {atom}"),
                Exit::TailCall(op, atoms, _) => writeln!(out, "    tail {op} {}", list(atoms)),
                Exit::Raise(atom, Raising::First, _) => writeln!(out, "    raise {atom}"),
                Exit::Raise(atom, Raising::Held, _) => writeln!(out, "    raise held {atom}"),
                Exit::Raise(atom, Raising::Again, _) => writeln!(out, "    reraise {atom}"),
                Exit::Unreachable => writeln!(out, "    unreachable"),
            }?;
        }
        Ok(())
    }
}

impl Display for Optimised {
    fn fmt(&self, out: &mut Formatter) -> Result {
        for &id in &self.statics {
            match &self.module.statics[id] {
                Static::Object(kind, tag, fields) => writeln!(out, "{id} = {kind:?}({tag}) {}", list(fields)),
                Static::Bytes(bytes) => writeln!(out, "{id} = \"{}\"", bytes.escape_ascii()),
                Static::Site(site) => writeln!(out, "{id} = {site}"),
            }?;
        }
        for &id in &self.functions {
            let declared = &self.module.functions[id];
            match (&declared.body, declared.linkage) {
                (_, Linkage::Imported(_)) | (None, _) => writeln!(out, "import {id} {}", declared.name),
                (Some(body), _) => {
                    let word = if declared.signature.takes_closure { "closure" } else { "function" };
                    write!(out, "{word} {id} {}\n{body}", declared.name)
                }
            }?;
        }
        Ok(())
    }
}
