//! Arithmetic on floats, and conversions. A processor that lacks an instruction gets the same result
//! from SSE2, or from a call.

use super::Lowering;
use super::calls::Convention;
use crate::abi::Routine;
use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, types};
use segue_ir::core::FloatOp;
use segue_ir::flow::{Atom, Binary, Op, Unary};

const SIGN: Atom = Atom::Float(1 << 63);
const MAGNITUDE: Atom = Atom::Float(u64::MAX >> 1);
const ONE: Atom = Atom::Float(1f64.to_bits());
/// From here on every float is an integer.
const INTEGRAL: Atom = Atom::Float(((1u64 << 52) as f64).to_bits());
/// Adding 0.5 itself would carry the float just below it up to 1.
const ALMOST_HALF: Atom = Atom::Float(0.5f64.next_down().to_bits());

/// The constants that an operation needs, which a loop may hold for it.
pub(super) fn implicit_constants(op: Op) -> &'static [Atom] {
    match op {
        Op::Unary(Unary::FloatNegate) => &[SIGN],
        Op::Unary(Unary::FloatAbs) => &[MAGNITUDE],
        Op::Unary(Unary::FloatRound) => &[SIGN, ALMOST_HALF],
        Op::Binary(Binary::CopySign) => &[SIGN, MAGNITUDE],
        _ => &[],
    }
}

impl Lowering<'_> {
    pub(super) fn float(&mut self, op: FloatOp, left: Atom, right: Atom) -> clif::Value {
        let (x, y) = (self.atom(left), self.atom(right));
        // One operand may come from memory. A constant gains more by that than a load does.
        let x = if matches!(right, Atom::Float(_)) { self.pinned(x) } else { x };
        let builder = self.builder.ins();
        match op {
            FloatOp::Add => builder.fadd(x, y),
            FloatOp::Sub => builder.fsub(x, y),
            FloatOp::Mul => builder.fmul(x, y),
            FloatOp::Div => builder.fdiv(x, y),
        }
    }

    pub(super) fn binary(&mut self, op: Binary, left: Atom, right: Atom) -> clif::Value {
        let (x, y) = (self.atom(left), self.atom(right));
        match op {
            Binary::FloatMin => self.builder.ins().fmin(x, y),
            Binary::FloatMax => self.builder.ins().fmax(x, y),
            Binary::CopySign => {
                let magnitude = self.masked(x, MAGNITUDE);
                self.signed_like(magnitude, y)
            }
        }
    }

    pub(super) fn fma(&mut self, operands: &[Atom]) -> clif::Value {
        let [x, y, z] = [0, 1, 2].map(|index| self.atom(operands[index]));
        if self.target.has_native_fma() {
            return self.builder.ins().fma(x, y, z);
        }
        let call = self.call_routine(Routine::Fma, Convention::Fma, &[x, y, z]);
        self.builder.inst_results(call)[0]
    }

    pub(super) fn unary(&mut self, op: Unary, operand: Atom) -> clif::Value {
        let (x, plain) = (self.atom(operand), MemFlagsData::new());
        match op {
            Unary::FloatNegate => {
                let sign = self.atom(SIGN);
                self.builder.ins().bxor(x, sign)
            }
            Unary::FloatAbs => self.masked(x, MAGNITUDE),
            Unary::FloatSqrt => self.builder.ins().sqrt(x),
            Unary::FloatFloor | Unary::FloatCeil | Unary::FloatTrunc => self.integral(op, x),
            Unary::FloatRound => {
                let half = self.atom(ALMOST_HALF);
                let half = self.signed_like(half, x);
                let beyond = self.builder.ins().fadd(x, half);
                self.integral(Unary::FloatTrunc, beyond)
            }
            Unary::FloatOfInt => self.builder.ins().fcvt_from_sint(types::F64, x),
            Unary::IntOfFloat => self.builder.ins().fcvt_to_sint_sat(types::I64, x),
            Unary::FloatOfBits => self.builder.ins().bitcast(types::F64, plain, x),
            Unary::BitsOfFloat => self.builder.ins().bitcast(types::I64, plain, x),
            Unary::RoundToSingle => {
                let single = self.builder.ins().fdemote(types::F32, x);
                self.builder.ins().fpromote(types::F64, single)
            }
            Unary::SingleOfBits => {
                let bits = self.builder.ins().ireduce(types::I32, x);
                let single = self.builder.ins().bitcast(types::F32, plain, bits);
                self.builder.ins().fpromote(types::F64, single)
            }
            Unary::BitsOfSingle => {
                let single = self.builder.ins().fdemote(types::F32, x);
                let bits = self.builder.ins().bitcast(types::I32, plain, single);
                self.builder.ins().sextend(types::I64, bits)
            }
            Unary::SwapBytes => self.builder.ins().bswap(x),
        }
    }

    fn masked(&mut self, x: clif::Value, mask: Atom) -> clif::Value {
        let mask = self.atom(mask);
        self.builder.ins().band(x, mask)
    }

    /// `magnitude` has no sign of its own.
    fn signed_like(&mut self, magnitude: clif::Value, model: clif::Value) -> clif::Value {
        let sign = self.masked(model, SIGN);
        self.builder.ins().bor(magnitude, sign)
    }

    /// The floor, the ceiling or the integer part.
    fn integral(&mut self, op: Unary, x: clif::Value) -> clif::Value {
        match (op, self.target.has_round()) {
            (Unary::FloatFloor, true) => return self.builder.ins().floor(x),
            (Unary::FloatCeil, true) => return self.builder.ins().ceil(x),
            (_, true) => return self.builder.ins().trunc(x),
            (_, false) => {}
        }
        // The sum with 2^52 has no bits for a fraction, so the addition rounds to the nearest integer.
        let (magnitude, integral) = (self.masked(x, MAGNITUDE), self.atom(INTEGRAL));
        let shifted = self.builder.ins().fadd(magnitude, integral);
        let nearest = self.builder.ins().fsub(shifted, integral);
        let (nearest, exact) =
            if op == Unary::FloatTrunc { (nearest, magnitude) } else { (self.signed_like(nearest, x), x) };
        let rounded = if op == Unary::FloatCeil {
            let step = self.one_if_less(nearest, exact);
            self.builder.ins().fadd(nearest, step)
        } else {
            let step = self.one_if_less(exact, nearest);
            self.builder.ins().fsub(nearest, step)
        };
        let rounded = self.masked(rounded, MAGNITUDE);
        let rounded = self.signed_like(rounded, x);
        let is_integral = self.builder.ins().fcmp(FloatCC::GreaterThanOrEqual, magnitude, integral);
        self.builder.ins().select(is_integral, x, rounded)
    }

    /// Through vectors, since the scalar comparison would need a branch that cannot be predicted.
    fn one_if_less(&mut self, x: clif::Value, y: clif::Value) -> clif::Value {
        let [x, y] = [x, y].map(|number| self.builder.ins().scalar_to_vector(types::F64X2, number));
        let mask = self.builder.ins().fcmp(FloatCC::LessThan, x, y);
        let mask = self.builder.ins().bitcast(types::F64X2, MemFlagsData::new(), mask);
        let mask = self.builder.ins().extractlane(mask, 0);
        self.masked(mask, ONE)
    }
}
