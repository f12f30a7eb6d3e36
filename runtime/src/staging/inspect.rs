//! What a program may ask about a code value: its text, its scope, and what it holds.

use super::captures;
use super::reify::Reifier;
use crate::failure::Failure;
use crate::memory::{Object, Word};
use crate::state::State;
use segue_ir::core::{
    Base, CodeCall, Declarations, Expr, ExprKind, Foreign, GlobalId, Literal, Persisted, Shape,
};
use segue_ir::flow::{Capture, Kind, field};
use segue_ir::print::{Content, Margin, Values, code_to_lines, code_to_string, code_to_tree, unquoted};
use segue_ir::settle::{TooLarge, check_scope, first_heap_value, is_atom, settle};

impl State {
    /// `number` reads an operand after the code, which is the first.
    pub fn inspect(
        &mut self,
        call: CodeCall,
        code: Object,
        number: impl Fn(usize) -> i64,
    ) -> Result<Word, Failure> {
        self.thaw();
        let text = match call {
            CodeCall::Text => code_to_string(&self.settled(code)?, self),
            CodeCall::Tree => code_to_tree(unquoted(&self.settled(code)?), self),
            CodeCall::Layout => {
                let quote = self.settled(code)?;
                let shown = if number(2) == 0 { unquoted(&quote) } else { &quote };
                code_to_lines(shown, self, Margin::of_width(number(1)))
            }
            CodeCall::HeapValue => {
                first_heap_value(&self.reified(code)?, self).unwrap_or_default().to_string()
            }
            CodeCall::CheckScope => {
                return check_scope(&self.reified(code)?, self)
                    .map(|()| Word::Int(0))
                    .map_err(Failure::message);
            }
            CodeCall::IsAtom => return Ok(Word::Int(self.is_atom(code).into())),
            CodeCall::Run => unreachable!("running is more than looking"),
        };
        Ok(self.heap.string(text.as_bytes())?.into())
    }

    fn reified(&self, code: Object) -> Result<Expr, TooLarge> {
        self.registers.with_names(|names| Reifier::new(self, names).code(code))
    }

    /// The program's sites must have been thawed.
    pub fn settled(&self, code: Object) -> Result<Expr, TooLarge> {
        let quote = self.reified(code)?;
        Ok(self.registers.with_names(|names| settle(&quote, None, self, names))?.expr)
    }

    /// Looks at the outermost node alone.
    fn is_atom(&self, mut code: Object) -> bool {
        loop {
            if code.kind() == Kind::Renamed {
                code = code.child(field::RENAMED_CODE);
                continue;
            }
            let site = self.units.site(code);
            let hole = captures(site, code).find_map(|(capture, word)| match (capture, &site.expr.kind) {
                (Capture::Hole(hole), ExprKind::Variable { name, .. }) if hole == name => word.object(),
                _ => None,
            });
            match hole {
                Some(spliced) => code = spliced,
                None => return is_atom(&site.expr),
            }
        }
    }
}

impl Values for State {
    fn declarations(&self) -> &Declarations {
        &self.declarations
    }

    fn persisted(&self, persisted: &Persisted) -> Content {
        let Foreign::Word(bits) = persisted.value else { return Content::Object };
        // SAFETY: the code value that is being read holds it, and nothing has been collected.
        content(unsafe { Word::new(bits, persisted.shape.repr()) }, &persisted.shape)
    }

    fn slot(&self, slot: GlobalId) -> Content {
        let (bits, shape) = (self.registers.slot(slot).get(), &self.declarations.global(slot).shape);
        // SAFETY: code can name only a slot that has been filled, and slots are roots.
        content(unsafe { Word::new(bits, shape.repr()) }, shape)
    }
}

fn content(word: Word, shape: &Shape) -> Content {
    Content::Literal(match (&shape.base, word) {
        _ if !shape.labels.is_empty() => return Content::Object,
        (Base::Unit, _) => Literal::Unit,
        (Base::Int, Word::Int(number)) => Literal::Int(number),
        (Base::Bool, Word::Int(truth)) => Literal::Bool(truth != 0),
        (Base::Char, Word::Int(byte)) => Literal::Char(byte as u8),
        (Base::Float, Word::Float(number)) => Literal::Float(number),
        (Base::String, Word::Object(string)) => Literal::String(string.to_bytes().into()),
        (_, Word::Object(_)) => return Content::Object,
        _ => return Content::Constant,
    })
}
