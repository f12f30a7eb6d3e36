//! A result, for a printer that knows its type.

use crate::memory::{Object, Word};
use crate::state::State;
use segue_ir::core::Expr;
use segue_ir::flow::{Kind, field};
use segue_ir::print::{Margin, code_to_lines, code_to_string};

/// It borrows the machine, so nothing moves while it exists. A question that does not suit the
/// value's type gets a harmless answer.
#[derive(Clone, Copy)]
pub struct Value<'a> {
    pub(crate) state: &'a State,
    pub(crate) word: Word,
}

impl<'a> Value<'a> {
    pub fn int(self) -> i64 {
        self.word.bits() as i64
    }

    pub fn float(self) -> f64 {
        f64::from_bits(self.word.bits())
    }

    pub fn bytes(self) -> Vec<u8> {
        self.word.object().map_or_else(Vec::new, Object::to_bytes)
    }

    /// The tag of a constant constructor, in a type that also has constructors with fields.
    pub fn constant(self) -> Option<u16> {
        self.immediate().and_then(|tag| tag.try_into().ok())
    }

    /// The same, or the hash of a polymorphic variant that has no argument.
    pub fn immediate(self) -> Option<i32> {
        if let Word::Immediate(tag) = self.word { Some(tag) } else { None }
    }

    /// The tag of a constructor with fields, or of an exception.
    pub fn tag(self) -> u16 {
        self.word.object().map_or(0, |object| match object.kind() {
            Kind::Exception => segue_ir::hash::exception_tag(crate::exceptions::number(object)),
            _ => object.header().tag(),
        })
    }

    /// An exception as `Printexc.to_string` gives it, which serves for one that has no declaration in scope.
    pub fn exception_text(self) -> Option<String> {
        self.word.object().filter(|object| object.kind() == Kind::Exception).map(crate::exceptions::text)
    }

    /// The number of fields or elements.
    pub fn len(self) -> usize {
        self.word.object().map_or(0, Object::length)
    }

    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    pub fn field(self, index: usize) -> Value<'a> {
        Value {
            word: self.word.object().and_then(|object| object.get(index)).unwrap_or(Word::Int(0)),
            ..self
        }
    }

    /// An argument of an exception.
    pub fn argument(self, index: usize) -> Value<'a> {
        self.field(index + 1)
    }

    /// The same for two values that are physically equal.
    pub fn address(self) -> u64 {
        self.word.bits()
    }

    /// The machine code of a function, and of those that were compiled with it.
    pub fn machine_code(self) -> Option<String> {
        let object = self.word.object().filter(|object| object.kind().is_callable())?;
        if object.kind() == Kind::Partial {
            return self.field(field::PARTIAL_FUNCTION as usize).machine_code();
        }
        Some(self.state.units.at(object.field(field::CODE).bits())?.listing())
    }

    /// What `string_of_code` gives, or why it gives nothing.
    pub fn code_text(self) -> String {
        self.printed(|code| code_to_string(code, self.state))
    }

    /// The same, in lines of at most `width` characters, for text that starts at the column `indent`.
    pub fn code_layout(self, width: usize, indent: usize) -> String {
        self.printed(|code| code_to_lines(code, self.state, Margin { width, indent }))
    }

    fn printed(self, print: impl FnOnce(&Expr) -> String) -> String {
        match self.word.object().filter(|object| matches!(object.kind(), Kind::Code | Kind::Renamed)) {
            Some(code) => {
                self.state.settled(code).map_or_else(|refusal| format!("<{refusal}>"), |code| print(&code))
            }
            None => "<code>".to_owned(),
        }
    }
}
