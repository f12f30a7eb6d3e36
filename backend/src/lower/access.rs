//! Loads, and stores with their write barrier.

use super::emitter::machine_type;
use super::values::Values;
use crate::abi::{Context, Routine, YOUNG_BYTES};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, types};
use segue_ir::core::IntOp;
use segue_ir::flow::{Atom, Function, Header, Instruction, Op, Repr, Scalar, Table, Value};
use std::mem::offset_of;

/// Scaled, an index below this still fits in an instruction.
const MAX_CONSTANT_INDEX: u64 = 1 << 24;

pub(super) fn field_offset(index: u32) -> i32 {
    8 + 8 * index as i32
}

pub(super) fn tag_of(values: &mut Values, object: Atom) -> clif::Value {
    let (object, flags) = (values.atom(object), MemFlagsData::new().with_notrap());
    values.ins().uload16(types::I64, flags, object, Header::TAG_SHIFT as i32 / 8)
}

pub(super) struct Accesses<'a> {
    definitions: Table<Value, Option<&'a Instruction>>,
    /// The values that a jump passes on. Each is in a register anyway, and what it came from may not be.
    passed: Table<Value, bool>,
    /// The last object, index and shift in this block, and the address that they made. Cranelift changes
    /// memory in place only if the load and the store name one address.
    last: Option<((clif::Value, clif::Value, i64), clif::Value)>,
}

impl<'a> Accesses<'a> {
    pub fn new(function: &'a Function) -> Accesses<'a> {
        let mut passed = Table::filled(function.values.len(), false);
        let exits = function.blocks.values().flat_map(|block| block.exit.operands());
        exits.filter_map(|atom| atom.value()).for_each(|value| passed[value] = true);
        Accesses { definitions: function.definitions(), passed, last: None }
    }

    pub fn enter_block(&mut self) {
        self.last = None;
    }

    /// An index, shifted left, as a smaller index, its shift, and a number of bytes.
    fn split(&self, mut index: Atom, mut shift: i64) -> (Atom, i64, i64) {
        let mut bytes = 0;
        for _ in 0..3 {
            let made =
                index.value().filter(|&value| !self.passed[value]).and_then(|value| self.definitions[value]);
            let Some((Op::Int(op), &[inner, Atom::Int(number)])) =
                made.map(|made| (made.op, &made.operands[..]))
            else {
                break;
            };
            match (op, number) {
                (IntOp::Add, _) if number.unsigned_abs() < MAX_CONSTANT_INDEX => bytes += number << shift,
                (IntOp::Lsl, 1..=3) if shift == 0 => shift = number,
                (IntOp::Mul, 2 | 4 | 8) if shift == 0 => shift = number.ilog2().into(),
                _ => break,
            }
            index = inner;
        }
        (index, shift, bytes)
    }

    /// A base and an offset. Such a derived pointer never lives across a safepoint.
    fn address(&mut self, values: &mut Values, op: Op, operands: &[Atom]) -> (clif::Value, i32) {
        let scale = match op {
            Op::Slot(slot) | Op::SetSlot(slot) => {
                return (values.code.context(), offset_of!(Context, slots) as i32 + 8 * slot.0 as i32);
            }
            Op::Field(index, _) | Op::SetField(index) => {
                return (values.atom(operands[0]), field_offset(index));
            }
            Op::Length => return (values.atom(operands[0]), 0),
            Op::Element | Op::SetElement => 3,
            _ => 0,
        };
        let object = values.atom(operands[0]);
        let (index, shift, bytes) = match operands[1] {
            Atom::Int(index) if index.unsigned_abs() < MAX_CONSTANT_INDEX => {
                return (object, 8 + (index << scale) as i32);
            }
            index => self.split(index, scale),
        };
        let is_passed = index.value().is_some_and(|value| self.passed[value]);
        let key @ (_, index, _) = (object, values.atom(index), shift);
        let sum = self.last.filter(|(last, _)| *last == key).map_or_else(
            || {
                // Cranelift would fold the step of a loop's index in, and keep the old index alive for it.
                let index = if is_passed { values.code.pinned(index) } else { index };
                let scaled = if shift == 0 { index } else { values.ins().ishl_imm_u(index, shift) };
                values.ins().iadd(object, scaled)
            },
            |(_, sum)| sum,
        );
        self.last = Some((key, sum));
        (sum, 8 + bytes as i32)
    }

    pub fn read(&mut self, values: &mut Values, op: Op, operands: &[Atom], repr: Repr) -> clif::Value {
        let (base, offset) = self.address(values, op, operands);
        let flags = MemFlagsData::new().with_notrap();
        match op {
            Op::Load(Scalar::U16) => values.ins().uload16(types::I64, flags, base, offset),
            Op::Byte | Op::Load(Scalar::U8) => values.ins().uload8(types::I64, flags, base, offset),
            Op::Load(Scalar::I8) => values.ins().sload8(types::I64, flags, base, offset),
            Op::Load(Scalar::I16) => values.ins().sload16(types::I64, flags, base, offset),
            Op::Load(Scalar::I32) => values.ins().sload32(flags, base, offset),
            Op::Load(Scalar::U32) => values.ins().uload32(flags, base, offset),
            Op::Load(Scalar::F32) => {
                let single = values.ins().load(types::F32, flags, base, offset);
                values.ins().fpromote(types::F64, single)
            }
            Op::Load(_) => values.ins().load(machine_type(repr), flags, base, offset),
            Op::Length => {
                let header = values.code.load(base, offset);
                values.ins().ushr_imm_u(header, i64::from(Header::LENGTH_SHIFT))
            }
            _ => values.ins().load(machine_type(repr), MemFlagsData::trusted(), base, offset),
        }
    }

    pub fn write(&mut self, values: &mut Values, op: Op, operands: &[Atom]) {
        let (base, offset) = self.address(values, op, operands);
        let stored = operands[operands.len() - 1];
        let value = values.atom(stored);
        match op {
            Op::SetByte => return store_scalar(values, Scalar::U8, value, base, offset),
            Op::Store(scalar) => return store_scalar(values, scalar, value, base, offset),
            _ => {}
        }
        // Constants are never young, and every collection scans the slots.
        if stored.value().is_some()
            && values.function.repr(stored) == Repr::Pointer
            && !matches!(op, Op::SetSlot(_))
        {
            let is_new = stored
                .value()
                .is_some_and(|stored| self.definitions[stored].is_some_and(|made| made.op.allocates()));
            barrier(values, (!is_new).then_some(value), base, offset);
        }
        values.code.store(value, base, offset);
    }
}

fn store_scalar(values: &mut Values, scalar: Scalar, value: clif::Value, base: clif::Value, offset: i32) {
    let narrow = match scalar {
        Scalar::I8 | Scalar::U8 => values.ins().ireduce(types::I8, value),
        Scalar::I16 | Scalar::U16 => values.ins().ireduce(types::I16, value),
        Scalar::I32 | Scalar::U32 => values.ins().ireduce(types::I32, value),
        Scalar::F32 => values.ins().fdemote(types::F32, value),
        Scalar::I64 | Scalar::F64 => value,
    };
    values.ins().store(MemFlagsData::new().with_notrap(), narrow, base, offset);
}

/// Remembers a field outside the nursery that gets a young value. A new object, `None`, is taken
/// to be young. This comes before the store, so that an interrupt between the two loses nothing.
fn barrier(values: &mut Values, value: Option<clif::Value>, base: clif::Value, offset: i32) {
    let young_start = values.code.get(offset_of!(Context, young_start));
    let done = values.code.builder.create_block();
    for (word, skipped) in value
        .map(|value| (value, IntCC::UnsignedGreaterThanOrEqual))
        .into_iter()
        .chain([(base, IntCC::UnsignedLessThan)])
    {
        let distance = values.ins().isub(word, young_start);
        let (skips, next) = (
            values.ins().icmp_imm_u(skipped, distance, YOUNG_BYTES as i64),
            values.code.builder.create_block(),
        );
        values.ins().brif(skips, done, &[], next, &[]);
        values.code.builder.switch_to_block(next);
        if skipped == IntCC::UnsignedLessThan {
            values.code.builder.set_cold_block(next);
        }
    }
    let address = values.ins().iadd_imm_s(base, i64::from(offset));
    values.code.call_preserving(Routine::Remember, address);
    values.ins().jump(done, &[]);
    values.code.builder.switch_to_block(done);
}
