//! A `let rec` in which some right side is not a function.
//!
//! [`crate::forward`] sends early uses inside functions through cells. A value that is
//! stored in data before it exists is allocated first, as a blank, and filled in afterwards. The
//! layout of the blank is copied from the instruction that makes the value.

use super::Walker;
use crate::core::{Arguments, Binder, Expr, Repr};
use crate::flow::{Atom, BlockId, Op};
use crate::forward::Group;
use crate::specialise::operands::placeholder;
use crate::specialise::refusal::Refusal;

struct Blank {
    object: Atom,
    /// Where the instruction that allocates it stands.
    block: BlockId,
    index: usize,
    /// A word of each representation that is no constant, so that no two blanks are shared.
    fillers: [Atom; 3],
}

impl Walker<'_> {
    pub(super) fn recursive_values(&mut self, bindings: &[(Binder, Expr)]) -> Option<()> {
        let group = Group::new(bindings, self.names);
        for (cell, empty) in &group.cells {
            let empty = self.value(empty)?;
            self.bind(cell, empty);
        }
        let blanks: Vec<_> =
            group.values.iter().map(|value| value.is_stored.then(|| self.blank(&value.binder))).collect();
        if !group.functions.is_empty() {
            self.recursive(&group.functions, false)?;
        }
        for (value, blank) in group.values.iter().zip(&blanks) {
            let mut atom = self.value(&value.expr)?;
            if let Some(blank) = blank {
                atom = self.fill(blank, atom, &value.binder)?;
            }
            self.bind(&value.binder, atom);
            if let Some(publish) = &value.publish {
                self.value(publish)?;
            }
        }
        if blanks.iter().any(Option::is_some) {
            // Immutable fields have been written, so no read of them may come from before this.
            for value in &group.values {
                let atom = self.variable(value.binder.name, &value.binder.hint, &Arguments::default())?;
                let atom = self.opaque(atom);
                self.bind(&value.binder, atom);
            }
        }
        Some(())
    }

    fn opaque(&mut self, atom: Atom) -> Atom {
        let repr = self.builder.repr(atom);
        self.builder.emit(Op::Opaque, [atom], repr)
    }

    fn blank(&mut self, binder: &Binder) -> Blank {
        let fillers = [Repr::Int, Repr::Float, Repr::Pointer].map(|repr| self.opaque(placeholder(repr)));
        let repr = self.repr(&binder.shape);
        let allocated = self.builder.emit(Op::Copy, [placeholder(repr)], repr);
        let frame = self.builder.frame();
        let (block, index) = (frame.block, frame.function.blocks[frame.block].instructions.len() - 1);
        let object = self.opaque(allocated);
        self.bind(binder, object);
        Blank { object, block, index, fillers }
    }

    /// Makes the blank equal to `value`, and gives it.
    fn fill(&mut self, blank: &Blank, value: Atom, binder: &Binder) -> Option<Atom> {
        let function = &mut self.builder.frame().function;
        let Some(result) = value.value() else {
            function.blocks[blank.block].instructions[blank.index].operands = vec![value];
            return Some(value);
        };
        let mut instructions =
            function.blocks.ids().rev().flat_map(|id| function.blocks[id].instructions.iter().rev());
        let made = instructions.find(|instruction| instruction.result == result);
        let Some((Op::Make(kind, tag), fields)) = made.map(|made| (made.op, made.operands.clone())) else {
            return self.builder.refuse(Refusal::CyclicValue(binder.hint.clone()));
        };
        let filler = |&field: &Atom| {
            let alike =
                blank.fillers.into_iter().find(|&filler| function.repr(filler) == function.repr(field));
            field.value().and(alike).unwrap_or(field)
        };
        let operands = fields.iter().map(filler).collect();
        let allocation = &mut function.blocks[blank.block].instructions[blank.index];
        (allocation.op, allocation.operands) = (Op::Make(kind, tag), operands);
        for (index, field) in (0..).zip(fields).filter(|(_, field)| field.value().is_some()) {
            match kind.is_sequence() {
                true => self.builder.emit(
                    Op::SetElement,
                    [blank.object, Atom::Int(index.into()), field],
                    Repr::Int,
                ),
                false => self.builder.emit(Op::SetField(index), [blank.object, field], Repr::Int),
            };
        }
        Some(self.opaque(blank.object))
    }
}
