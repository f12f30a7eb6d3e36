//! Where each value is: a constant, a register, or a root slot that a collection may update.

use super::constants::Constants;
use super::emitter::{Emitter, machine_type};
use crate::roots::{Keeping, Plan};
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, types};
use cranelift_frontend::FuncInstBuilder;
use segue_ir::flow::{Atom, BlockId, Function, Repr, Table, Value};

/// The rooted pointers that are in registers at some point.
#[derive(Clone, Default)]
pub(super) struct Loaded(Vec<(Value, clif::Value)>);

/// Past this, pointers that can be read back from the frame are forgotten.
const MAX_LOADED: usize = 48;

pub(super) struct Values<'a> {
    pub code: Emitter<'a>,
    pub function: &'a Function,
    pub plan: &'a Plan,
    /// The values that no collection moves.
    registers: Table<Value, Option<clif::Value>>,
    loaded: Vec<(Value, clif::Value)>,
    root_area: Option<clif::StackSlot>,
    spill_area: Option<clif::StackSlot>,
    constants: Constants,
}

impl<'a> Values<'a> {
    pub fn new(code: Emitter<'a>, function: &'a Function, plan: &'a Plan) -> Values<'a> {
        let (loaded, root_area, spill_area, constants) = Default::default();
        let registers = Table::filled(function.values.len(), None);
        Values { code, function, plan, registers, loaded, root_area, spill_area, constants }
    }

    pub fn ins(&mut self) -> FuncInstBuilder<'_, 'a> {
        self.code.builder.ins()
    }

    /// `inherited` is what the block's only predecessor had loaded.
    pub fn enter_block(&mut self, block: BlockId, inherited: Loaded) {
        self.loaded = inherited.0;
        self.constants.enter_block(block);
    }

    /// Takes the registers of a block's parameters, and then those of the pointers that it is carried.
    pub fn receive(&mut self, block: BlockId, incoming: &[clif::Value]) {
        let parameters = &self.function.blocks[block].parameters;
        let (own, carried) = incoming.split_at(parameters.len());
        self.loaded.extend(self.plan.carried[block].iter().copied().zip(carried.iter().copied()));
        parameters.iter().zip(own).for_each(|(&parameter, &register)| self.define(parameter, register));
    }

    /// What a jump passes for [`Values::receive`].
    pub fn pass(&mut self, from: BlockId, target: BlockId, atoms: &[Atom]) -> Vec<clif::BlockArg> {
        if target > from {
            self.constants.prepare_loop(&mut self.code, self.function, self.plan, target);
        }
        let carried = self.plan.carried[target].iter().copied().map(Atom::Value);
        atoms.iter().copied().chain(carried).map(|atom| self.atom(atom).into()).collect()
    }

    pub fn loaded(&self) -> Loaded {
        Loaded(self.loaded.clone())
    }

    /// Comes before a call that may collect.
    pub fn forget_registers(&mut self) {
        self.loaded.clear();
        self.constants.forget();
    }

    /// Goes on with `usual`, unless `exhausted` holds. Then a cold path runs `collect`, which gives its
    /// call and a word to go on with instead. The pointers in registers are saved on that path alone.
    pub fn collect_if(
        &mut self,
        exhausted: clif::Value,
        safepoint: Value,
        usual: clif::Value,
        collect: impl FnOnce(&mut Emitter) -> (clif::Inst, clif::Value),
    ) -> clif::Value {
        let live = self.plan.live.as_ref().map_or(&[][..], |live| &live[&safepoint]);
        self.loaded.retain(|(value, _)| live.binary_search(value).is_ok());
        let mut loaded = std::mem::take(&mut self.loaded);
        let (slow, done) = (self.code.builder.create_block(), self.code.builder.create_block());
        self.code.builder.set_cold_block(slow);
        let arguments: Vec<clif::BlockArg> =
            [usual].into_iter().chain(loaded.iter().map(|(_, register)| *register)).map(Into::into).collect();
        self.code.builder.ins().brif(exhausted, slow, &[], done, &arguments);

        self.code.builder.switch_to_block(slow);
        for &(value, register) in &loaded {
            if self.plan.keeping[value] == Keeping::Register {
                self.save(value, register);
            }
        }
        let (call, word) = collect(&mut self.code);
        self.mark_safepoint(call, safepoint);
        let mut arguments: Vec<clif::BlockArg> = vec![word.into()];
        arguments.extend(loaded.iter().map(|(value, _)| clif::BlockArg::from(self.restore(*value))));
        self.code.builder.ins().jump(done, &arguments);

        self.code.builder.switch_to_block(done);
        let word = self.code.builder.append_block_param(done, types::I64);
        loaded
            .iter_mut()
            .for_each(|(_, register)| *register = self.code.builder.append_block_param(done, types::I64));
        self.loaded = loaded;
        word
    }

    /// The test itself if that is at hand, so that it fuses with its use.
    pub fn condition(&mut self, atom: Atom) -> clif::Value {
        let word = self.atom(atom);
        let graph = &self.code.builder.func.dfg;
        match graph.value_def(word).inst().map(|inst| graph.insts[inst]) {
            Some(clif::InstructionData::Unary { opcode: clif::Opcode::Uextend, arg }) => arg,
            _ => word,
        }
    }

    pub fn atom(&mut self, atom: Atom) -> clif::Value {
        match atom {
            Atom::Value(value) if self.plan.keeping[value] == Keeping::Unrooted => {
                self.registers[value].expect("a definition comes before its uses")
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
            _ => self.constants.get(&mut self.code, atom),
        }
    }

    /// An atom as it is passed and returned.
    pub fn word(&mut self, atom: Atom) -> clif::Value {
        if let Atom::Float(bits) = atom {
            return self.code.constant(bits as i64);
        }
        let value = self.atom(atom);
        if self.function.repr(atom) == Repr::Float {
            self.ins().bitcast(types::I64, MemFlagsData::new(), value)
        } else {
            value
        }
    }

    pub fn unpack(&mut self, word: clif::Value, repr: Repr) -> clif::Value {
        if repr == Repr::Float { self.ins().bitcast(types::F64, MemFlagsData::new(), word) } else { word }
    }

    pub fn define(&mut self, value: Value, register: clif::Value) {
        match self.plan.keeping[value] {
            Keeping::Unrooted => return self.registers[value] = Some(register),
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

    fn save(&mut self, value: Value, register: clif::Value) {
        let (area, offset) = self.slot(value);
        self.ins().stack_store(types::I64, register, area, offset);
    }

    fn restore(&mut self, value: Value) -> clif::Value {
        let (area, offset) = self.slot(value);
        self.code.builder.ins().stack_load(
            types::I64,
            machine_type(self.function.values[value]),
            area,
            offset,
        )
    }

    pub fn make_slots(&mut self) {
        self.spill_area =
            (self.plan.spill_count > 0).then(|| self.code.stack_area(8 * self.plan.spill_count));
        let bytes = 8 * self.plan.slot_count;
        self.root_area = (bytes > 0).then(|| self.code.stack_area(bytes));
        let (Some(area), None) = (self.root_area, &self.plan.live) else { return };
        let (clear, done) = (self.code.builder.create_block(), self.code.builder.create_block());
        let cursor = self.code.builder.append_block_param(clear, types::I64);
        let start = self.ins().stack_addr(types::I64, area, 0);
        let (end, zero) = (self.ins().iadd_imm_u(start, i64::from(bytes)), self.code.constant(0));
        self.ins().jump(clear, &[start.into()]);
        self.code.builder.switch_to_block(clear);
        self.code.store(zero, cursor, 0);
        let next = self.ins().iadd_imm_u(cursor, 8);
        let more = self.ins().icmp(clif::condcodes::IntCC::NotEqual, next, end);
        self.ins().brif(more, clear, &[next.into()], done, &[]);
        self.code.builder.switch_to_block(done);
    }

    /// Tells Cranelift which slots hold pointers during `call`, the safepoint of `result`.
    pub fn mark_safepoint(&mut self, call: clif::Inst, result: Value) {
        let Some(slot) = self.root_area else { return };
        let mut mark = |index: u32| {
            let entry = clif::UserStackMapEntry { ty: types::I64, slot, offset: 8 * index };
            self.code.builder.func.dfg.append_user_stack_map_entry(call, entry);
        };
        match &self.plan.live {
            Some(live) => live[&result].iter().for_each(|&value| mark(self.plan.slots[value])),
            None => mark(0),
        }
    }
}
