//! What the compiler may know of the program around it.

use super::Units;
use crate::memory::Object;
use crate::system::Registers;
use rustc_hash::FxHashSet;
use segue_ir::core::{Declarations, GlobalId};
use segue_ir::flow::{Atom, Header, Instance, Loaded, Repr, World};

/// A running program whose nursery is empty.
pub struct Live<'a> {
    pub units: &'a Units,
    pub registers: Registers,
    pub declarations: &'a Declarations,
    /// The slots that the code being compiled is to fill. It can name no other empty one.
    pub unfilled: FxHashSet<GlobalId>,
}

impl Live<'_> {
    fn object(&self, address: u64) -> Object {
        // SAFETY: the compiler has addresses only from this world and from persisted values, and
        // nothing is collected while it works.
        unsafe { Object::at(address) }
    }
}

impl World for Live<'_> {
    fn instance(&self, instance: &Instance) -> Option<u64> {
        self.units.instance(instance)
    }

    fn function(&self, address: u64) -> Option<Loaded<'_>> {
        let unit = self.units.at(address)?;
        let offset = (address - unit.place.start) as u32;
        let index = unit.tables.functions.binary_search_by_key(&offset, |(_, range)| range.start).ok()?;
        let retained = unit.knowledge.functions.get(index)?;
        Some(Loaded {
            name: retained.name.clone(),
            signature: retained.signature,
            body: retained.body.as_deref(),
            functions: &unit.functions,
            statics: &unit.statics,
        })
    }

    fn slot(&self, id: GlobalId) -> Option<u64> {
        let word = self.registers.slot(id).get();
        let is_null = word == 0 && self.declarations.global(id).shape.repr() == Repr::Pointer;
        (!is_null && !self.unfilled.contains(&id)).then_some(word)
    }

    fn header(&self, object: u64) -> Header {
        self.object(object).header()
    }

    fn field(&self, object: u64, index: u32) -> Option<Atom> {
        self.object(object).get(index as usize).map(|word| Atom::of_word(word.bits(), word.repr()))
    }
}
