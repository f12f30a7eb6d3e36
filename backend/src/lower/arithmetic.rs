//! Integer arithmetic, and comparisons.

use super::values::Values;
use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, types};
use segue_ir::core::{Comparison, IntOp};
use segue_ir::flow::{Atom, Op, Repr};

/// The smallest `(m, s)` with `m = ⌈2^(64 + s) / divisor⌉` whose error no signed word can bring out.
fn reciprocal(divisor: i64) -> (u64, u32) {
    let divisor = divisor as u128;
    let rounded = |shift: u32| (1u128 << (64 + shift)).div_ceil(divisor);
    let is_exact = |&shift: &u32| rounded(shift) * divisor - (1 << (64 + shift)) <= 1 << (shift + 1);
    let shift = (0..divisor.ilog2()).find(is_exact).unwrap_or(divisor.ilog2());
    (rounded(shift) as u64, shift)
}

pub(super) fn integer(values: &mut Values, op: IntOp, left: Atom, right: Atom) -> clif::Value {
    if let Some(extended) = extension(values, op, left, right) {
        return extended;
    }
    if let (Atom::Int(constant), IntOp::Mul | IntOp::Div | IntOp::Mod) = (right, op) {
        let x = values.atom(left);
        match (op, constant) {
            (IntOp::Mul, _) => return multiply(values, x, constant),
            (IntOp::Div, 2..) => return divide(values, x, constant),
            (IntOp::Mod, 2..) => {
                let quotient = divide(values, x, constant);
                let multiple = multiply(values, quotient, constant);
                return values.ins().isub(x, multiple);
            }
            _ => {}
        }
    }
    let (x, y) = (values.atom(left), values.atom(right));
    let builder = values.ins();
    match op {
        IntOp::Add => builder.iadd(x, y),
        IntOp::Sub => builder.isub(x, y),
        IntOp::Mul => builder.imul(x, y),
        IntOp::Div if matches!(right, Atom::Int(divisor) if divisor != -1) => builder.sdiv(x, y),
        IntOp::Div => {
            // `min_int / -1` wraps, where the processor would fault.
            let negating = builder.icmp_imm_s(IntCC::Equal, y, -1);
            let (one, negated) = (values.code.constant(1), values.ins().ineg(x));
            let dividend = values.ins().select(negating, negated, x);
            let divisor = values.ins().select(negating, one, y);
            values.ins().sdiv(dividend, divisor)
        }
        IntOp::Mod => builder.srem(x, y),
        IntOp::And => builder.band(x, y),
        IntOp::Or => builder.bor(x, y),
        IntOp::Xor => builder.bxor(x, y),
        IntOp::Lsl => builder.ishl(x, y),
        IntOp::Lsr => builder.ushr(x, y),
        IntOp::Asr => builder.sshr(x, y),
    }
}

/// A mask of the low bits, or a pair of shifts that spreads their sign, is one move.
fn extension(values: &mut Values, op: IntOp, left: Atom, right: Atom) -> Option<clif::Value> {
    let (narrow, x) = match (op, right) {
        (IntOp::And, Atom::Int(0xffff_ffff)) => (types::I32, values.atom(left)),
        (IntOp::Asr, Atom::Int(count @ (32 | 48 | 56))) => {
            let shifted = values.atom(left);
            let graph = &values.code.builder.func.dfg;
            let definition = |value| graph.value_def(value).inst().map(|inst| graph.insts[inst]);
            let clif::InstructionData::Binary { opcode: clif::Opcode::Ishl, args: [x, by] } =
                definition(shifted)?
            else {
                return None;
            };
            let clif::InstructionData::UnaryImm { imm, .. } = definition(by)? else { return None };
            (clif::Type::int(64 - count as u16).filter(|_| imm.bits() == count)?, x)
        }
        _ => return None,
    };
    let low = values.ins().ireduce(narrow, x);
    Some(if op == IntOp::And {
        values.ins().uextend(types::I64, low)
    } else {
        values.ins().sextend(types::I64, low)
    })
}

fn multiply(values: &mut Values, x: clif::Value, factor: i64) -> clif::Value {
    match factor {
        -1 => values.ins().ineg(x),
        1.. if factor.count_ones() == 1 => values.ins().ishl_imm_u(x, i64::from(factor.ilog2())),
        3 | 5 | 9 => {
            let shifted = values.ins().ishl_imm_u(x, i64::from(factor.ilog2()));
            values.ins().iadd(x, shifted)
        }
        _ => {
            let factor = values.atom(Atom::Int(factor));
            values.ins().imul(x, factor)
        }
    }
}

/// Granlund and Montgomery's multiplication by a reciprocal, for a divisor of at least 2.
fn divide(values: &mut Values, x: clif::Value, divisor: i64) -> clif::Value {
    let bits = (divisor - 1).ilog2() + 1;
    if divisor.count_ones() == 1 {
        let sign = if bits == 1 { x } else { values.ins().sshr_imm_u(x, 63) };
        let bias = values.ins().ushr_imm_u(sign, i64::from(64 - bits));
        let biased = values.ins().iadd(x, bias);
        return values.ins().sshr_imm_u(biased, i64::from(bits));
    }
    let (reciprocal, shift) = reciprocal(divisor);
    let factor = values.code.constant(reciprocal as i64);
    let mut high = values.ins().smulhi(x, factor);
    if (reciprocal as i64) < 0 {
        high = values.ins().iadd(high, x);
    }
    let (floor, sign) = (values.ins().sshr_imm_u(high, i64::from(shift)), values.ins().sshr_imm_u(x, 63));
    values.ins().isub(floor, sign)
}

/// The opposite of what [`Values::condition`] gave.
pub(super) fn negated(values: &mut Values, test: clif::Value) -> clif::Value {
    let graph = &values.code.builder.func.dfg;
    let definition = |value| graph.value_def(value).inst().map(|inst| graph.insts[inst]);
    match definition(test) {
        Some(clif::InstructionData::IntCompare { args: [x, y], cond, .. }) => {
            values.ins().icmp(cond.complement(), x, y)
        }
        Some(clif::InstructionData::FloatCompare { args: [x, y], cond, .. }) => {
            values.ins().fcmp(cond.complement(), x, y)
        }
        _ => values.ins().icmp_imm_u(IntCC::Equal, test, 0),
    }
}

/// Gives one byte.
pub(super) fn test(values: &mut Values, op: Op, operands: &[Atom]) -> clif::Value {
    let x = values.atom(operands[0]);
    let (integer, float) = match op {
        Op::IsImmediate => {
            let low = values.ins().band_imm_u(x, 1);
            return values.ins().icmp_imm_u(IntCC::NotEqual, low, 0);
        }
        Op::IsKind(kind) => {
            let low = values.ins().uload8(types::I64, MemFlagsData::trusted(), x, 0);
            return values.ins().icmp_imm_u(IntCC::Equal, low, (kind as i64) << 1 | 1);
        }
        Op::Compare(Comparison::Equal) => (IntCC::Equal, FloatCC::Equal),
        Op::Compare(Comparison::NotEqual) => (IntCC::NotEqual, FloatCC::NotEqual),
        Op::Compare(Comparison::Less) => (IntCC::SignedLessThan, FloatCC::LessThan),
        Op::Compare(Comparison::LessEqual) => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
        Op::Compare(Comparison::Greater) => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
        Op::Compare(Comparison::GreaterEqual) => {
            (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual)
        }
        _ => (IntCC::UnsignedLessThan, FloatCC::LessThan),
    };
    let y = values.atom(operands[1]);
    match values.function.repr(operands[0]) {
        Repr::Float => values.ins().fcmp(float, x, y),
        _ => values.ins().icmp(integer, x, y),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn reciprocals_divide_exactly() {
        let divisors = (3..2000).chain([1_000_000_007, (1 << 40) + 1, i64::MAX - 1, i64::MAX]);
        for divisor in divisors.filter(|divisor: &i64| divisor.count_ones() > 1) {
            let (reciprocal, shift) = super::reciprocal(divisor);
            let edges = [
                0,
                divisor,
                -divisor,
                i64::MAX / divisor * divisor,
                i64::MIN / divisor * divisor,
                i64::MAX,
                i64::MIN,
            ];
            for x in edges.into_iter().flat_map(|edge| [-1, 0, 1].map(|step| edge.saturating_add(step))) {
                let floor = (i128::from(x) * i128::from(reciprocal)) >> (64 + shift);
                assert_eq!(floor as i64 - (x >> 63), x / divisor, "{x} / {divisor}");
            }
        }
    }
}
