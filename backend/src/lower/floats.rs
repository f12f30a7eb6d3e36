//! Arithmetic on floats, and conversions. A processor that lacks an instruction gets the same result
//! from SSE2, or from a call.

use super::constants::{ALMOST_HALF, MAGNITUDE, SIGN};
use super::convention::Convention;
use super::values::Values;
use crate::abi::Routine;
use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, types};
use segue_ir::core::FloatOp;
use segue_ir::flow::{Atom, Binary, Unary};

const ONE: Atom = Atom::Float(1f64.to_bits());
/// From here on every float is an integer.
const INTEGRAL: Atom = Atom::Float(((1u64 << 52) as f64).to_bits());

pub(super) fn float(values: &mut Values, op: FloatOp, left: Atom, right: Atom) -> clif::Value {
    let (x, y) = (values.atom(left), values.atom(right));
    // One operand may come from memory. A constant gains more by that than a load does.
    let x = if matches!(right, Atom::Float(_)) { values.code.pinned(x) } else { x };
    let builder = values.ins();
    match op {
        FloatOp::Add => builder.fadd(x, y),
        FloatOp::Sub => builder.fsub(x, y),
        FloatOp::Mul => builder.fmul(x, y),
        FloatOp::Div => builder.fdiv(x, y),
    }
}

pub(super) fn binary(values: &mut Values, op: Binary, left: Atom, right: Atom) -> clif::Value {
    let (x, y) = (values.atom(left), values.atom(right));
    match op {
        Binary::FloatMin => values.ins().fmin(x, y),
        Binary::FloatMax => values.ins().fmax(x, y),
        Binary::CopySign => {
            let magnitude = masked(values, x, MAGNITUDE);
            signed_like(values, magnitude, y)
        }
    }
}

pub(super) fn fma(values: &mut Values, operands: &[Atom]) -> clif::Value {
    let [x, y, z] = [0, 1, 2].map(|index| values.atom(operands[index]));
    if values.code.target.has_native_fma() {
        return values.ins().fma(x, y, z);
    }
    let call = values.code.call_routine(Routine::Fma, Convention::Fma, &[x, y, z]);
    values.code.builder.inst_results(call)[0]
}

pub(super) fn unary(values: &mut Values, op: Unary, operand: Atom) -> clif::Value {
    let (x, plain) = (values.atom(operand), MemFlagsData::new());
    match op {
        Unary::FloatNegate => {
            let sign = values.atom(SIGN);
            values.ins().bxor(x, sign)
        }
        Unary::FloatAbs => masked(values, x, MAGNITUDE),
        Unary::FloatSqrt => values.ins().sqrt(x),
        Unary::FloatFloor | Unary::FloatCeil | Unary::FloatTrunc => integral(values, op, x),
        Unary::FloatRound => {
            let half = values.atom(ALMOST_HALF);
            let half = signed_like(values, half, x);
            let beyond = values.ins().fadd(x, half);
            integral(values, Unary::FloatTrunc, beyond)
        }
        Unary::FloatOfInt => values.ins().fcvt_from_sint(types::F64, x),
        Unary::IntOfFloat => values.ins().fcvt_to_sint_sat(types::I64, x),
        Unary::FloatOfBits => values.ins().bitcast(types::F64, plain, x),
        Unary::BitsOfFloat => values.ins().bitcast(types::I64, plain, x),
        Unary::RoundToSingle => {
            let single = values.ins().fdemote(types::F32, x);
            values.ins().fpromote(types::F64, single)
        }
        Unary::SingleOfBits => {
            let bits = values.ins().ireduce(types::I32, x);
            let single = values.ins().bitcast(types::F32, plain, bits);
            values.ins().fpromote(types::F64, single)
        }
        Unary::BitsOfSingle => {
            let single = values.ins().fdemote(types::F32, x);
            let bits = values.ins().bitcast(types::I32, plain, single);
            values.ins().sextend(types::I64, bits)
        }
        Unary::SwapBytes => values.ins().bswap(x),
    }
}

fn masked(values: &mut Values, x: clif::Value, mask: Atom) -> clif::Value {
    let mask = values.atom(mask);
    values.ins().band(x, mask)
}

/// `magnitude` has no sign of its own.
fn signed_like(values: &mut Values, magnitude: clif::Value, model: clif::Value) -> clif::Value {
    let sign = masked(values, model, SIGN);
    values.ins().bor(magnitude, sign)
}

/// The floor, the ceiling or the integer part.
fn integral(values: &mut Values, op: Unary, x: clif::Value) -> clif::Value {
    match (op, values.code.target.has_round()) {
        (Unary::FloatFloor, true) => return values.ins().floor(x),
        (Unary::FloatCeil, true) => return values.ins().ceil(x),
        (_, true) => return values.ins().trunc(x),
        (_, false) => {}
    }
    // The sum with 2^52 has no bits for a fraction, so the addition rounds to the nearest integer.
    let (magnitude, integral) = (masked(values, x, MAGNITUDE), values.atom(INTEGRAL));
    let shifted = values.ins().fadd(magnitude, integral);
    let nearest = values.ins().fsub(shifted, integral);
    let (nearest, exact) =
        if op == Unary::FloatTrunc { (nearest, magnitude) } else { (signed_like(values, nearest, x), x) };
    let rounded = if op == Unary::FloatCeil {
        let step = one_if_less(values, nearest, exact);
        values.ins().fadd(nearest, step)
    } else {
        let step = one_if_less(values, exact, nearest);
        values.ins().fsub(nearest, step)
    };
    let rounded = masked(values, rounded, MAGNITUDE);
    let rounded = signed_like(values, rounded, x);
    let is_integral = values.ins().fcmp(FloatCC::GreaterThanOrEqual, magnitude, integral);
    values.ins().select(is_integral, x, rounded)
}

/// Through vectors, since the scalar comparison would need a branch that cannot be predicted.
fn one_if_less(values: &mut Values, x: clif::Value, y: clif::Value) -> clif::Value {
    let [x, y] = [x, y].map(|number| values.ins().scalar_to_vector(types::F64X2, number));
    let mask = values.ins().fcmp(FloatCC::LessThan, x, y);
    let mask = values.ins().bitcast(types::F64X2, MemFlagsData::new(), mask);
    let mask = values.ins().extractlane(mask, 0);
    masked(values, mask, ONE)
}
