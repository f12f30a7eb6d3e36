//! Instantiation with one variable. It compiles nothing and has no effect: data is copied where it
//! changes, and code of any size gets one wrapper.

use super::{captures, name_in, word_of};
use crate::code::Units;
use crate::memory::{Exhausted, Heap, Object, Word};
use crate::state::State;
use crate::system::Registers;
use rustc_hash::FxHashMap;
use segue_ir::core::{Name, NameSupply};
use segue_ir::flow::{Capture, Kind, field};
use segue_stack::deeper;

impl State {
    /// The last result is kept, so that uses of one name at one transition share their code.
    pub fn rename(&mut self, forall: Object, to: Name) -> Result<Word, Exhausted> {
        if name_in(forall.field(field::FORALL_LAST_NAME)) != to {
            let (from, value) =
                (name_in(forall.field(field::FORALL_NAME)), forall.field(field::FORALL_VALUE));
            if !value.object().is_some_and(|object| matches!(object.kind(), Kind::Code | Kind::Renamed)) {
                self.thaw();
            }
            let renamed =
                Renaming::new(&mut self.heap, &self.units, self.registers, from, to).value(value)?;
            self.heap.store(forall, field::FORALL_LAST_VALUE, renamed);
            self.heap.store(forall, field::FORALL_LAST_NAME, word_of(to));
        }
        Ok(forall.field(field::FORALL_LAST_VALUE))
    }
}

struct Renaming<'a> {
    heap: &'a mut Heap,
    units: &'a Units,
    registers: Registers,
    from: Name,
    to: Name,
    copies: FxHashMap<Object, Object>,
    depth: usize,
}

impl<'a> Renaming<'a> {
    fn new(heap: &'a mut Heap, units: &'a Units, registers: Registers, from: Name, to: Name) -> Renaming<'a> {
        Renaming { heap, units, registers, from, to, copies: FxHashMap::default(), depth: 0 }
    }

    fn name(&self, word: Word) -> Word {
        if name_in(word) == self.from { word_of(self.to) } else { word }
    }

    fn value(&mut self, word: Word) -> Result<Word, Exhausted> {
        let entered = |object: &Object| {
            let kind = object.kind();
            !kind.is_sequence()
                && !matches!(kind, Kind::Mutable | Kind::Site)
                && object.header().may_hold_pointers()
        };
        let Some(object) = word.object().filter(|object| self.from != self.to && entered(object)) else {
            return Ok(word);
        };
        if let Some(&copy) = self.copies.get(&object) {
            return Ok(copy.into());
        }
        // `let rec` can make cyclic data, whose way back counts as a cell and keeps to the original.
        if self.depth > 0 || matches!(object.kind(), Kind::Product | Kind::Variant) {
            self.copies.insert(object, object);
        }
        self.depth += 1;
        let copy = deeper(|| self.object(object))?;
        self.depth -= 1;
        if self.depth > 0 {
            self.copies.insert(object, copy);
        }
        Ok(copy.into())
    }

    fn object(&mut self, object: Object) -> Result<Object, Exhausted> {
        let mut fields: Vec<Word> = Vec::new();
        match object.kind() {
            Kind::Code | Kind::Renamed => {
                let label = self.name(object.field(field::LABEL));
                return self.heap.object(
                    Kind::Renamed,
                    0,
                    &[label, word_of(self.from), word_of(self.to), object.into()],
                );
            }
            Kind::Forall => return self.forall(object),
            Kind::Staged | Kind::Suspension => {
                fields.extend(object.fields().take(field::FIRST_CAPTURE as usize));
                for (capture, word) in captures(self.units.site(object), object) {
                    fields.push(if let Capture::Name(_) = capture {
                        self.name(word)
                    } else {
                        self.value(word)?
                    });
                }
            }
            _ => {
                for word in object.fields() {
                    fields.push(self.value(word)?);
                }
            }
        }
        if object.fields().map(Word::bits).eq(fields.iter().map(|word| word.bits())) {
            return Ok(object);
        }
        self.heap.object(object.kind(), object.header().tag(), &fields)
    }

    fn forall(&mut self, forall: Object) -> Result<Object, Exhausted> {
        let (mut bound, original) =
            (name_in(forall.field(field::FORALL_NAME)), forall.field(field::FORALL_VALUE));
        if bound == self.from {
            return Ok(forall);
        }
        let mut value = original;
        if bound == self.to {
            let fresh = self.registers.with_names(NameSupply::fresh);
            value = Renaming::new(self.heap, self.units, self.registers, bound, fresh).value(value)?;
            bound = fresh;
        }
        let value = self.value(value)?;
        if value.bits() == original.bits() {
            return Ok(forall);
        }
        self.heap.object(Kind::Forall, 0, &[word_of(bound), value, word_of(bound), value])
    }
}
