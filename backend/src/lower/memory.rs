//! Allocation, loads, and stores with their write barrier.

use super::{Lowering, machine_type};
use crate::abi::{Context, REGISTER_ARGUMENTS, Routine, YOUNG_BYTES};
use crate::roots::Keeping;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, types};
use segue_ir::flow::{Atom, Header, Instruction, Kind, Op, Repr, Scalar, Value, field};
use std::mem::offset_of;

/// Allocations stop sharing one check of the heap limit at this many bytes.
const MAX_COMBINED: i32 = 2048;

fn field_offset(index: u32) -> i32 {
    8 + 8 * index as i32
}

impl Lowering<'_> {
    pub(super) fn load(&mut self, base: clif::Value, offset: i32) -> clif::Value {
        self.builder.ins().load(types::I64, MemFlagsData::trusted(), base, offset)
    }

    pub(super) fn store(&mut self, value: clif::Value, base: clif::Value, offset: i32) {
        self.builder.ins().store(MemFlagsData::trusted(), value, base, offset);
    }

    pub(super) fn context(&mut self) -> clif::Value {
        self.builder.ins().get_pinned_reg(types::I64)
    }

    pub(super) fn get(&mut self, offset: usize) -> clif::Value {
        let context = self.context();
        self.load(context, offset as i32)
    }

    pub(super) fn set(&mut self, offset: usize, value: clif::Value) {
        let context = self.context();
        self.store(value, context, offset as i32);
    }

    pub(super) fn fresh_names(&mut self, count: u32) -> clif::Value {
        let first = self.get(offset_of!(Context, next_name));
        let next = self.builder.ins().iadd_imm_u(first, i64::from(count));
        self.set(offset_of!(Context, next_name), next);
        first
    }

    pub(super) fn heap_fits(&mut self) -> clif::Value {
        let (exhausted, zero) = (self.get(offset_of!(Context, exhausted)), self.constant(0));
        self.set(offset_of!(Context, exhausted), zero);
        let fits = self.builder.ins().icmp(IntCC::Equal, exhausted, zero);
        self.builder.ins().uextend(types::I64, fits)
    }

    /// The header of what an instruction allocates, and the words after its fields.
    fn layout(&self, instruction: &Instruction) -> (Header, Vec<u64>) {
        let reprs = instruction.operands.iter().map(|&atom| self.function.repr(atom));
        let with_code = || [Repr::Int].into_iter().chain(reprs.clone()).collect::<Vec<_>>();
        match instruction.op {
            Op::Make(kind, tag) => Header::of(kind, tag, &reprs.collect::<Vec<_>>()),
            Op::Sibling(id) => Header::of(Kind::Closure, self.environment.signatures[id].arity, &with_code()),
            _ => Header::of(Kind::Partial, 0, &with_code()),
        }
    }

    fn bytes(&self, instruction: &Instruction) -> i32 {
        8 * self.layout(instruction).0.words() as i32
    }

    pub(super) fn allocate(&mut self, instruction: &Instruction, rest: &[Instruction]) -> clif::Value {
        self.allocated[instruction.result] = true;
        let (header, trailer) = self.layout(instruction);
        let size = 8 * header.words() as i32;
        let (base, left) = self.reserved.take().unwrap_or_else(|| {
            let later = rest
                .iter()
                .take(64)
                .take_while(|later| !later.op.is_call())
                .filter(|later| later.op.allocates());
            let totals = later.scan(size, |total, later| {
                *total += self.bytes(later);
                Some(*total)
            });
            let total = totals.take_while(|&total| total <= MAX_COMBINED).last().unwrap_or(size);
            (self.reserve(total, instruction.result), total)
        });
        let start = left - size;
        self.reserved = (start > 0).then_some((base, start));

        let mut header = self.constant(header.0 as i64);
        let mut next = start + 8;
        let mut put = |this: &mut Self, word| {
            this.store(word, base, next);
            next += 8;
        };
        let mut operands = &instruction.operands[..];
        match instruction.op {
            Op::Sibling(id) => {
                let (code, any) = (self.atom(Atom::Code(id)), self.atom(operands[0]));
                let shared = self.load(any, field_offset(field::SHARED));
                [code, shared].into_iter().for_each(|word| put(self, word));
                operands = &[];
            }
            Op::Partial => {
                let arity = self.read(Op::Tag, operands, Repr::Int);
                let remaining = self.builder.ins().iadd_imm_s(arity, -1);
                let tag = self.builder.ins().ishl_imm_u(remaining, i64::from(Header::TAG_SHIFT));
                header = self.builder.ins().bor(header, tag);
                let (most, context) = (self.constant(REGISTER_ARGUMENTS as i64), self.context());
                let index = self.builder.ins().umin(remaining, most);
                let offset = self.builder.ins().ishl_imm_u(index, 3);
                let entry = self.builder.ins().iadd(context, offset);
                let code = self.load(entry, offset_of!(Context, partials) as i32);
                put(self, code);
            }
            _ => {}
        }
        for &atom in operands {
            let value = if matches!(atom, Atom::Float(_)) { self.word(atom) } else { self.atom(atom) };
            put(self, value);
        }
        for word in trailer {
            let word = self.constant(word as i64);
            put(self, word);
        }
        self.store(header, base, start);
        if start == 0 { base } else { self.builder.ins().iadd_imm_u(base, i64::from(start)) }
    }

    /// Takes bytes from the nursery. The collector never reads them before they are written, since
    /// it reaches young objects only through pointers.
    fn reserve(&mut self, bytes: i32, safepoint: Value) -> clif::Value {
        let context = self.context();
        let old = self.load(context, offset_of!(Context, heap_pointer) as i32);
        let new = self.builder.ins().iadd_imm_s(old, -i64::from(bytes));
        self.store(new, context, offset_of!(Context, heap_pointer) as i32);
        let limit = self.load(context, offset_of!(Context, heap_limit) as i32);
        let exhausted = self.builder.ins().icmp(IntCC::UnsignedLessThan, new, limit);

        let live = self.plan.live.as_ref().map_or(&[][..], |live| &live[&safepoint]);
        self.loaded.retain(|(value, _)| live.binary_search(value).is_ok());
        let mut loaded = std::mem::take(&mut self.loaded);
        let (slow, done) = (self.builder.create_block(), self.builder.create_block());
        self.builder.set_cold_block(slow);
        let arguments: Vec<clif::BlockArg> =
            [new].into_iter().chain(loaded.iter().map(|(_, register)| *register)).map(Into::into).collect();
        self.builder.ins().brif(exhausted, slow, &[], done, &arguments);

        self.builder.switch_to_block(slow);
        for &(value, register) in &loaded {
            if self.plan.keeping[value] == Keeping::Register {
                self.save(value, register);
            }
        }
        let bytes = self.constant(bytes.into());
        let call = self.call_preserving(Routine::Collect, bytes);
        self.mark_safepoint(call, safepoint);
        let mut arguments: Vec<clif::BlockArg> = vec![self.get(offset_of!(Context, heap_pointer)).into()];
        arguments.extend(loaded.iter().map(|(value, _)| clif::BlockArg::from(self.restore(*value))));
        self.builder.ins().jump(done, &arguments);

        self.builder.switch_to_block(done);
        let base = self.builder.append_block_param(done, types::I64);
        loaded
            .iter_mut()
            .for_each(|(_, register)| *register = self.builder.append_block_param(done, types::I64));
        self.loaded = loaded;
        base
    }

    /// A base and an offset. Such a derived pointer never lives across a safepoint.
    fn address(&mut self, op: Op, operands: &[Atom]) -> (clif::Value, i32) {
        let scale = match op {
            Op::Slot(slot) | Op::SetSlot(slot) => {
                return (self.context(), offset_of!(Context, slots) as i32 + 8 * slot.0 as i32);
            }
            Op::Field(index, _) | Op::SetField(index) => {
                return (self.atom(operands[0]), field_offset(index));
            }
            Op::Tag => return (self.atom(operands[0]), Header::TAG_SHIFT as i32 / 8),
            Op::Length => return (self.atom(operands[0]), 0),
            Op::Element | Op::SetElement => 3,
            _ => 0,
        };
        let object = self.atom(operands[0]);
        if let Atom::Int(index @ 0..0x100_0000) = operands[1] {
            return (object, 8 + ((index as i32) << scale));
        }
        let index = self.atom(operands[1]);
        let offset = if scale == 0 { index } else { self.builder.ins().ishl_imm_u(index, scale) };
        (self.builder.ins().iadd(object, offset), 8)
    }

    pub(super) fn read(&mut self, op: Op, operands: &[Atom], repr: Repr) -> clif::Value {
        let (base, offset) = self.address(op, operands);
        let flags = MemFlagsData::new().with_notrap();
        match op {
            Op::Tag | Op::Load(Scalar::U16) => self.builder.ins().uload16(types::I64, flags, base, offset),
            Op::Byte | Op::Load(Scalar::U8) => self.builder.ins().uload8(types::I64, flags, base, offset),
            Op::Load(Scalar::I8) => self.builder.ins().sload8(types::I64, flags, base, offset),
            Op::Load(Scalar::I16) => self.builder.ins().sload16(types::I64, flags, base, offset),
            Op::Load(Scalar::I32) => self.builder.ins().sload32(flags, base, offset),
            Op::Load(Scalar::U32) => self.builder.ins().uload32(flags, base, offset),
            Op::Load(Scalar::F32) => {
                let single = self.builder.ins().load(types::F32, flags, base, offset);
                self.builder.ins().fpromote(types::F64, single)
            }
            Op::Load(_) => self.builder.ins().load(machine_type(repr), flags, base, offset),
            Op::Length => {
                let header = self.load(base, offset);
                self.builder.ins().ushr_imm_u(header, i64::from(Header::LENGTH_SHIFT))
            }
            _ => self.builder.ins().load(machine_type(repr), MemFlagsData::trusted(), base, offset),
        }
    }

    pub(super) fn write(&mut self, op: Op, operands: &[Atom]) {
        let (base, offset) = self.address(op, operands);
        let stored = operands[operands.len() - 1];
        let value = self.atom(stored);
        match op {
            Op::SetByte => return self.store_scalar(Scalar::U8, value, base, offset),
            Op::Store(scalar) => return self.store_scalar(scalar, value, base, offset),
            _ => {}
        }
        // Constants are never young, and every collection scans the slots.
        if stored.value().is_some()
            && self.function.repr(stored) == Repr::Pointer
            && !matches!(op, Op::SetSlot(_))
        {
            let is_new = stored.value().is_some_and(|stored| self.allocated[stored]);
            self.barrier((!is_new).then_some(value), base, offset);
        }
        self.store(value, base, offset);
    }

    fn store_scalar(&mut self, scalar: Scalar, value: clif::Value, base: clif::Value, offset: i32) {
        let narrow = match scalar {
            Scalar::I8 | Scalar::U8 => self.builder.ins().ireduce(types::I8, value),
            Scalar::I16 | Scalar::U16 => self.builder.ins().ireduce(types::I16, value),
            Scalar::I32 | Scalar::U32 => self.builder.ins().ireduce(types::I32, value),
            Scalar::F32 => self.builder.ins().fdemote(types::F32, value),
            Scalar::I64 | Scalar::F64 => value,
        };
        self.builder.ins().store(MemFlagsData::new().with_notrap(), narrow, base, offset);
    }

    /// Remembers a field outside the nursery that gets a young value. A new object, `None`, is taken
    /// to be young. This comes before the store, so that an interrupt between the two loses nothing.
    fn barrier(&mut self, value: Option<clif::Value>, base: clif::Value, offset: i32) {
        let young_start = self.get(offset_of!(Context, young_start));
        let done = self.builder.create_block();
        for (word, skipped) in value
            .map(|value| (value, IntCC::UnsignedGreaterThanOrEqual))
            .into_iter()
            .chain([(base, IntCC::UnsignedLessThan)])
        {
            let distance = self.builder.ins().isub(word, young_start);
            let (skips, next) = (
                self.builder.ins().icmp_imm_u(skipped, distance, YOUNG_BYTES as i64),
                self.builder.create_block(),
            );
            self.builder.ins().brif(skips, done, &[], next, &[]);
            self.builder.switch_to_block(next);
            if skipped == IntCC::UnsignedLessThan {
                self.builder.set_cold_block(next);
            }
        }
        let address = self.builder.ins().iadd_imm_s(base, i64::from(offset));
        self.call_preserving(Routine::Remember, address);
        self.builder.ins().jump(done, &[]);
        self.builder.switch_to_block(done);
    }
}
