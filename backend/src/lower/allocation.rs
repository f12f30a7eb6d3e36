//! Allocation in the nursery.

use super::access::{field_offset, tag_of};
use super::emitter::Emitter;
use super::values::Values;
use crate::abi::{Context, REGISTER_ARGUMENTS, Routine};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, InstBuilder, types};
use segue_ir::flow::{Atom, Header, Instruction, Kind, Op, Repr, Value, field};
use std::mem::offset_of;

/// Allocations stop sharing one check of the heap limit at this many bytes.
const MAX_COMBINED: i32 = 2048;

#[derive(Default)]
pub(super) struct Allocations {
    /// Nursery space that an earlier allocation of this block took for later ones.
    reserved: Option<(clif::Value, i32)>,
}

impl Allocations {
    pub fn allocate(
        &mut self,
        values: &mut Values,
        instruction: &Instruction,
        rest: &[Instruction],
    ) -> clif::Value {
        let (header, trailer) = layout(values, instruction);
        let size = 8 * header.words() as i32;
        let (base, left) = self.reserved.take().unwrap_or_else(|| {
            let later = rest
                .iter()
                .take(64)
                .take_while(|later| !later.op.is_call())
                .filter(|later| later.op.allocates());
            let totals = later.scan(size, |total, later| {
                *total += bytes(values, later);
                Some(*total)
            });
            let total = totals.take_while(|&total| total <= MAX_COMBINED).last().unwrap_or(size);
            (reserve(values, total, instruction.result), total)
        });
        let start = left - size;
        self.reserved = (start > 0).then_some((base, start));

        let mut header = values.code.constant(header.0 as i64);
        let mut next = start + 8;
        let mut put = |values: &mut Values, word| {
            values.code.store(word, base, next);
            next += 8;
        };
        let mut operands = &instruction.operands[..];
        match instruction.op {
            Op::Sibling(id) => {
                let (code, any) = (values.atom(Atom::Code(id)), values.atom(operands[0]));
                let shared = values.code.load(any, field_offset(field::SHARED));
                [code, shared].into_iter().for_each(|word| put(values, word));
                operands = &[];
            }
            Op::Partial => {
                let arity = tag_of(values, operands[0]);
                let remaining = values.ins().iadd_imm_s(arity, -1);
                let tag = values.ins().ishl_imm_u(remaining, i64::from(Header::TAG_SHIFT));
                header = values.ins().bor(header, tag);
                let (most, context) =
                    (values.code.constant(REGISTER_ARGUMENTS as i64), values.code.context());
                let index = values.ins().umin(remaining, most);
                let offset = values.ins().ishl_imm_u(index, 3);
                let entry = values.ins().iadd(context, offset);
                let code = values.code.load(entry, offset_of!(Context, partials) as i32);
                put(values, code);
            }
            _ => {}
        }
        for &atom in operands {
            let value = if matches!(atom, Atom::Float(_)) { values.word(atom) } else { values.atom(atom) };
            put(values, value);
        }
        for word in trailer {
            let word = values.code.constant(word as i64);
            put(values, word);
        }
        values.code.store(header, base, start);
        if start == 0 { base } else { values.ins().iadd_imm_u(base, i64::from(start)) }
    }
}

/// The header of what an instruction allocates, and the words after its fields.
fn layout(values: &Values, instruction: &Instruction) -> (Header, Vec<u64>) {
    let reprs = instruction.operands.iter().map(|&atom| values.function.repr(atom));
    let with_code = || [Repr::Int].into_iter().chain(reprs.clone()).collect::<Vec<_>>();
    match instruction.op {
        Op::Make(kind, tag) => Header::of(kind, tag, &reprs.collect::<Vec<_>>()),
        Op::Sibling(id) => {
            Header::of(Kind::Closure, values.code.environment.signatures[id].arity, &with_code())
        }
        _ => Header::of(Kind::Partial, 0, &with_code()),
    }
}

fn bytes(values: &Values, instruction: &Instruction) -> i32 {
    8 * layout(values, instruction).0.words() as i32
}

/// Takes bytes from the nursery. The collector never reads them before they are written, since
/// it reaches young objects only through pointers.
fn reserve(values: &mut Values, bytes: i32, safepoint: Value) -> clif::Value {
    let context = values.code.context();
    let old = values.code.load(context, offset_of!(Context, heap_pointer) as i32);
    let new = values.ins().iadd_imm_s(old, -i64::from(bytes));
    values.code.store(new, context, offset_of!(Context, heap_pointer) as i32);
    let limit = values.code.load(context, offset_of!(Context, heap_limit) as i32);
    let exhausted = values.ins().icmp(IntCC::UnsignedLessThan, new, limit);

    values.collect_if(exhausted, safepoint, new, |code: &mut Emitter| {
        let bytes = code.constant(bytes.into());
        (code.call_preserving(Routine::Collect, bytes), code.get(offset_of!(Context, heap_pointer)))
    })
}

pub(super) fn fresh_names(values: &mut Values, count: u32) -> clif::Value {
    let first = values.code.get(offset_of!(Context, next_name));
    let next = values.ins().iadd_imm_u(first, i64::from(count));
    values.code.set(offset_of!(Context, next_name), next);
    first
}

pub(super) fn heap_fits(values: &mut Values) -> clif::Value {
    let (exhausted, zero) = (values.code.get(offset_of!(Context, exhausted)), values.code.constant(0));
    values.code.set(offset_of!(Context, exhausted), zero);
    let fits = values.ins().icmp(IntCC::Equal, exhausted, zero);
    values.ins().uextend(types::I64, fits)
}
