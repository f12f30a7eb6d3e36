//! What a compilation knows of objects: its own constants, those of the running program, the values of
//! top-level names, and what the body in hand has just made.

use super::builder::Builder;
use crate::core::{Declarations, GlobalId, Position};
use crate::flow::{Atom, FuncId, Kind, Module, Op, Repr, RuntimeCall, Static, World, field};
use rustc_hash::FxHashMap;

pub(super) struct Known<'a> {
    pub module: Module,
    pub world: &'a dyn World,
    declarations: &'a Declarations,
    /// A slot is filled once, before any function that reads it can be reached.
    slot_constants: FxHashMap<GlobalId, Atom>,
    slot_closures: FxHashMap<GlobalId, FuncId>,
}

/// A closure with the same captures, looking through what only names its function.
pub(super) fn environment(body: &Builder, mut closure: Atom) -> Atom {
    while let Some((Op::Assume(_) | Op::Sibling(_), &[inner])) = body.definition(closure) {
        closure = inner;
    }
    closure
}

impl<'a> Known<'a> {
    pub fn new(module: Module, declarations: &'a Declarations, world: &'a dyn World) -> Known<'a> {
        let (slot_constants, slot_closures) = Default::default();
        Known { module, world, declarations, slot_constants, slot_closures }
    }

    pub fn is_library(&self, position: Position) -> bool {
        position.line == 0
            || self.declarations.files.get(position.file.0 as usize).is_none_or(|file| file.library)
    }

    pub fn slot(&self, slot: GlobalId, repr: Repr) -> Option<Atom> {
        let filled = self.world.slot(slot).map(|word| Atom::of_word(word, repr));
        filled.or_else(|| self.slot_constants.get(&slot).copied())
    }

    pub fn fill_slot(&mut self, body: &Builder, slot: GlobalId, value: Atom) {
        if value.value().is_none() {
            self.slot_constants.insert(slot, value);
        } else if let Some((Op::Make(Kind::Closure, _), &[Atom::Code(id), ..])) = body.definition(value) {
            self.slot_closures.insert(slot, id);
        }
    }

    /// The function of a closure.
    pub fn function(&mut self, body: &Builder, closure: Atom) -> Option<FuncId> {
        match body.definition(closure) {
            Some((Op::Assume(id) | Op::Sibling(id), _)) => return Some(id),
            Some((Op::Slot(slot), _)) => return self.slot_closures.get(&slot).copied(),
            _ => {}
        }
        let (Kind::Closure | Kind::Staged, _) = self.header(body, closure)? else { return None };
        match self.field(body, closure, field::CODE)? {
            Atom::Code(id) => Some(id),
            Atom::Int(address) => self.module.import(address as u64, self.world),
            _ => None,
        }
    }

    pub fn header(&self, body: &Builder, object: Atom) -> Option<(Kind, u16)> {
        match object {
            Atom::Address(address) => {
                Some(self.world.header(address)).map(|header| (header.kind(), header.tag()))
            }
            Atom::Static(id) => match self.module.statics[id] {
                Static::Object(kind, tag, _) => Some((kind, tag)),
                _ => None,
            },
            _ => match body.definition(object)?.0 {
                Op::Make(kind, tag) => Some((kind, tag)),
                _ => None,
            },
        }
    }

    /// A field that never changes.
    pub fn field(&self, body: &Builder, object: Atom, index: u32) -> Option<Atom> {
        let fields = match object {
            Atom::Address(address) => return self.world.field(address, index),
            Atom::Static(id) => match &self.module.statics[id] {
                Static::Object(_, _, fields) => fields,
                _ => return None,
            },
            _ => body.definition(object).filter(|(op, _)| matches!(op, Op::Make(..)))?.1,
        };
        fields.get(index as usize).copied()
    }

    pub fn length(&self, body: &Builder, object: Atom) -> Option<Atom> {
        let length = match object {
            Atom::Address(address) => self.world.header(address).length(),
            Atom::Static(id) => match &self.module.statics[id] {
                Static::Bytes(bytes) => bytes.len(),
                _ => return None,
            },
            _ => match body.definition(object)? {
                (Op::Make(..), items) => items.len(),
                (Op::Runtime(RuntimeCall::ArrayMake | RuntimeCall::BytesCreate), operands) => {
                    return Some(operands[0]);
                }
                _ => return None,
            },
        };
        Some(Atom::Int(length as i64))
    }
}
