//! Arithmetic and comparisons.

use super::Lowering;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, types};
use segue_ir::core::{Comparison, FloatOp, IntOp};
use segue_ir::flow::{Atom, Op, Repr, Unary};

impl Lowering<'_> {
    pub(super) fn integer(&mut self, op: IntOp, left: Atom, right: Atom) -> clif::Value {
        let (x, y) = (self.atom(left), self.atom(right));
        let builder = self.builder.ins();
        match op {
            IntOp::Add => builder.iadd(x, y),
            IntOp::Sub => builder.isub(x, y),
            IntOp::Mul => builder.imul(x, y),
            IntOp::Div if matches!(right, Atom::Int(divisor) if divisor != -1) => builder.sdiv(x, y),
            IntOp::Div => {
                // `min_int / -1` wraps, where the processor would fault.
                let negating = builder.icmp_imm_s(IntCC::Equal, y, -1);
                let (one, negated) = (self.constant(1), self.builder.ins().ineg(x));
                let dividend = self.builder.ins().select(negating, negated, x);
                let divisor = self.builder.ins().select(negating, one, y);
                self.builder.ins().sdiv(dividend, divisor)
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

    pub(super) fn float(&mut self, op: FloatOp, left: Atom, right: Atom) -> clif::Value {
        let (x, y) = (self.atom(left), self.atom(right));
        let builder = self.builder.ins();
        match op {
            FloatOp::Add => builder.fadd(x, y),
            FloatOp::Sub => builder.fsub(x, y),
            FloatOp::Mul => builder.fmul(x, y),
            FloatOp::Div => builder.fdiv(x, y),
        }
    }

    pub(super) fn unary(&mut self, op: Unary, operand: Atom) -> clif::Value {
        let x = self.atom(operand);
        let builder = self.builder.ins();
        match op {
            Unary::FloatNegate => builder.fneg(x),
            Unary::FloatAbs => builder.fabs(x),
            Unary::FloatSqrt => builder.sqrt(x),
            Unary::FloatOfInt => builder.fcvt_from_sint(types::F64, x),
            Unary::IntOfFloat => builder.fcvt_to_sint_sat(types::I64, x),
            Unary::FloatOfBits => builder.bitcast(types::F64, MemFlagsData::new(), x),
            Unary::BitsOfFloat => builder.bitcast(types::I64, MemFlagsData::new(), x),
        }
    }

    /// Gives one byte.
    pub(super) fn test(&mut self, op: Op, operands: &[Atom]) -> clif::Value {
        let x = self.atom(operands[0]);
        let (integer, float) = match op {
            Op::IsImmediate => {
                let low = self.builder.ins().band_imm_u(x, 1);
                return self.builder.ins().icmp_imm_u(IntCC::NotEqual, low, 0);
            }
            Op::IsKind(kind) => {
                let low = self.builder.ins().uload8(types::I64, MemFlagsData::trusted(), x, 0);
                return self.builder.ins().icmp_imm_u(IntCC::Equal, low, (kind as i64) << 1 | 1);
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
        let y = self.atom(operands[1]);
        match self.function.repr(operands[0]) {
            Repr::Float => self.builder.ins().fcmp(float, x, y),
            _ => self.builder.ins().icmp(integer, x, y),
        }
    }
}
