//! `string_of_code`.

use super::reify::Reifier;
use crate::memory::{Object, Word};
use crate::state::State;
use segue_ir::core::{Base, Foreign, GlobalId, Literal, Persisted, Shape};
use segue_ir::print::{Values, code_to_string};
use segue_ir::settle::{TooLarge, settle};

impl State {
    /// The program's sites must have been thawed.
    pub fn code_text(&self, code: Object) -> Result<String, TooLarge> {
        let settled = self.registers.with_names(|names| {
            let quote = Reifier::new(&self.units, names).printable(code)?;
            settle(&quote, None, names)
        })?;
        Ok(code_to_string(&settled.expr, &self.declarations, self))
    }
}

impl Values for State {
    fn persisted(&self, persisted: &Persisted) -> Option<Literal> {
        let Foreign::Word(bits) = persisted.value else { return None };
        // SAFETY: the code value that is being printed holds it, and nothing has been collected.
        literal(unsafe { Word::new(bits, persisted.shape.repr()) }, &persisted.shape)
    }

    fn slot(&self, slot: GlobalId) -> Option<Literal> {
        let (bits, shape) = (self.registers.slot(slot).get(), &self.declarations.global(slot).shape);
        // SAFETY: code can name only a slot that has been filled, and slots are roots.
        literal(unsafe { Word::new(bits, shape.repr()) }, shape)
    }
}

fn literal(word: Word, shape: &Shape) -> Option<Literal> {
    Some(match (&shape.base, word) {
        _ if !shape.labels.is_empty() => return None,
        (Base::Unit, _) => Literal::Unit,
        (Base::Int, Word::Int(number)) => Literal::Int(number),
        (Base::Bool, Word::Int(truth)) => Literal::Bool(truth != 0),
        (Base::Char, Word::Int(byte)) => Literal::Char(byte as u8),
        (Base::Float, Word::Float(number)) => Literal::Float(number),
        (Base::String, Word::Object(string)) => Literal::String(string.to_bytes().into()),
        _ => return None,
    })
}
