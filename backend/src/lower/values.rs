//! Where each value is: a constant, a register, or a root slot that a collection may update.

use super::{Lowering, STATICS, machine_type};
use crate::roots::Keeping;
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, types};
use segue_ir::flow::{Atom, Repr, Value, immediate};

pub(super) type Loaded = Vec<(Value, clif::Value)>;

/// Past this, pointers that can be read back from the frame are forgotten.
const MAX_LOADED: usize = 48;

impl Lowering<'_> {
    pub(super) fn constant(&mut self, number: i64) -> clif::Value {
        self.builder.ins().iconst(types::I64, number)
    }

    pub(super) fn atom(&mut self, atom: Atom) -> clif::Value {
        match atom {
            Atom::Value(value) if self.plan.keeping[value] == Keeping::Unrooted => {
                self.values[value].expect("a definition comes before its uses")
            }
            Atom::Value(value) if self.plan.keeping[value] == Keeping::Spilled => self.restore(value),
            Atom::Value(value) => match self.loaded.iter().rfind(|(loaded, _)| *loaded == value) {
                Some(&(_, register)) => register,
                None => {
                    debug_assert!(self.plan.keeping[value] == Keeping::Frame, "{value} was lost");
                    let register = self.restore(value);
                    self.note_loaded(value, register);
                    register
                }
            },
            _ => self.constant_atom(atom),
        }
    }

    /// Computes a constant here.
    pub(super) fn materialise(&mut self, atom: Atom) -> clif::Value {
        match atom {
            Atom::Value(_) => self.atom(atom),
            Atom::Int(number) => self.constant(number),
            Atom::Float(bits) => self.builder.ins().f64const(clif::immediates::Ieee64::with_bits(bits)),
            Atom::Immediate(tag) => self.constant(immediate(tag) as i64),
            Atom::Address(address) => self.constant(address as i64),
            Atom::Static(id) => {
                let symbol = *self.statics.entry(id).or_insert_with(|| {
                    let name = self
                        .builder
                        .func
                        .declare_imported_user_function(clif::UserExternalName::new(STATICS, id.0));
                    let name = clif::ExternalName::user(name);
                    self.builder.create_global_value(clif::GlobalValueData::Symbol {
                        name,
                        offset: 0.into(),
                        colocated: false,
                        tls: false,
                    })
                });
                self.builder.ins().symbol_value(types::I64, symbol)
            }
            Atom::Code(id) => {
                let callee = self.callee(id);
                self.builder.ins().func_addr(types::I64, callee)
            }
        }
    }

    /// An atom as it is passed and returned.
    pub(super) fn word(&mut self, atom: Atom) -> clif::Value {
        if let Atom::Float(bits) = atom {
            return self.constant(bits as i64);
        }
        let value = self.atom(atom);
        if self.function.repr(atom) == Repr::Float {
            self.builder.ins().bitcast(types::I64, MemFlagsData::new(), value)
        } else {
            value
        }
    }

    pub(super) fn unpack(&mut self, word: clif::Value, repr: Repr) -> clif::Value {
        if repr == Repr::Float {
            self.builder.ins().bitcast(types::F64, MemFlagsData::new(), word)
        } else {
            word
        }
    }

    pub(super) fn define(&mut self, value: Value, register: clif::Value) {
        match self.plan.keeping[value] {
            Keeping::Unrooted => return self.values[value] = Some(register),
            Keeping::Spilled => return self.save(value, register),
            Keeping::Frame => self.save(value, register),
            Keeping::Register => {}
        }
        self.note_loaded(value, register);
    }

    fn note_loaded(&mut self, value: Value, register: clif::Value) {
        if self.loaded.len() >= MAX_LOADED {
            self.loaded.retain(|(loaded, _)| self.plan.keeping[*loaded] == Keeping::Register);
        }
        self.loaded.push((value, register));
    }

    fn slot(&self, value: Value) -> (clif::StackSlot, i32) {
        let area =
            if self.plan.keeping[value] == Keeping::Spilled { self.spill_area } else { self.root_area };
        (area.expect("the plan has counted the slot"), 8 * self.plan.slots[value] as i32)
    }

    pub(super) fn save(&mut self, value: Value, register: clif::Value) {
        let (area, offset) = self.slot(value);
        self.builder.ins().stack_store(types::I64, register, area, offset);
    }

    pub(super) fn restore(&mut self, value: Value) -> clif::Value {
        let (area, offset) = self.slot(value);
        self.builder.ins().stack_load(types::I64, machine_type(self.function.values[value]), area, offset)
    }

    pub(super) fn stack_area(&mut self, bytes: u32) -> clif::StackSlot {
        self.builder.create_sized_stack_slot(clif::StackSlotData::new(
            clif::StackSlotKind::ExplicitSlot,
            bytes,
            3,
        ))
    }

    pub(super) fn make_slots(&mut self) {
        self.spill_area = (self.plan.spill_count > 0).then(|| self.stack_area(8 * self.plan.spill_count));
        let bytes = 8 * self.plan.slot_count;
        self.root_area = (bytes > 0).then(|| self.stack_area(bytes));
        let (Some(area), None) = (self.root_area, &self.plan.live) else { return };
        let (clear, done) = (self.builder.create_block(), self.builder.create_block());
        let cursor = self.builder.append_block_param(clear, types::I64);
        let start = self.builder.ins().stack_addr(types::I64, area, 0);
        let (end, zero) = (self.builder.ins().iadd_imm_u(start, i64::from(bytes)), self.constant(0));
        self.builder.ins().jump(clear, &[start.into()]);
        self.builder.switch_to_block(clear);
        self.store(zero, cursor, 0);
        let next = self.builder.ins().iadd_imm_u(cursor, 8);
        let more = self.builder.ins().icmp(clif::condcodes::IntCC::NotEqual, next, end);
        self.builder.ins().brif(more, clear, &[next.into()], done, &[]);
        self.builder.switch_to_block(done);
    }

    /// Tells Cranelift which slots hold pointers during `call`, the safepoint of `result`.
    pub(super) fn mark_safepoint(&mut self, call: clif::Inst, result: Value) {
        let Some(slot) = self.root_area else { return };
        let mut mark = |index: u32| {
            let entry = clif::UserStackMapEntry { ty: types::I64, slot, offset: 8 * index };
            self.builder.func.dfg.append_user_stack_map_entry(call, entry);
        };
        match &self.plan.live {
            Some(live) => live[&result].iter().for_each(|&value| mark(self.plan.slots[value])),
            None => mark(0),
        }
    }
}
