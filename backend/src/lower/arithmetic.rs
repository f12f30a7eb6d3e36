//! Integer arithmetic, and comparisons.

use super::Lowering;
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

impl Lowering<'_> {
    pub(super) fn integer(&mut self, op: IntOp, left: Atom, right: Atom) -> clif::Value {
        if let (Atom::Int(constant), IntOp::Mul | IntOp::Div | IntOp::Mod) = (right, op) {
            let x = self.atom(left);
            match (op, constant) {
                (IntOp::Mul, _) => return self.multiply(x, constant),
                (IntOp::Div, 2..) => return self.divide(x, constant),
                (IntOp::Mod, 2..) => {
                    let quotient = self.divide(x, constant);
                    let multiple = self.multiply(quotient, constant);
                    return self.builder.ins().isub(x, multiple);
                }
                _ => {}
            }
        }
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

    fn multiply(&mut self, x: clif::Value, factor: i64) -> clif::Value {
        match factor {
            -1 => self.builder.ins().ineg(x),
            1.. if factor.count_ones() == 1 => self.builder.ins().ishl_imm_u(x, i64::from(factor.ilog2())),
            3 | 5 | 9 => {
                let shifted = self.builder.ins().ishl_imm_u(x, i64::from(factor.ilog2()));
                self.builder.ins().iadd(x, shifted)
            }
            _ => {
                let factor = self.atom(Atom::Int(factor));
                self.builder.ins().imul(x, factor)
            }
        }
    }

    /// Granlund and Montgomery's multiplication by a reciprocal, for a divisor of at least 2.
    fn divide(&mut self, x: clif::Value, divisor: i64) -> clif::Value {
        let bits = (divisor - 1).ilog2() + 1;
        if divisor.count_ones() == 1 {
            let sign = if bits == 1 { x } else { self.builder.ins().sshr_imm_u(x, 63) };
            let bias = self.builder.ins().ushr_imm_u(sign, i64::from(64 - bits));
            let biased = self.builder.ins().iadd(x, bias);
            return self.builder.ins().sshr_imm_u(biased, i64::from(bits));
        }
        let (reciprocal, shift) = reciprocal(divisor);
        let factor = self.constant(reciprocal as i64);
        let mut high = self.builder.ins().smulhi(x, factor);
        if (reciprocal as i64) < 0 {
            high = self.builder.ins().iadd(high, x);
        }
        let (floor, sign) =
            (self.builder.ins().sshr_imm_u(high, i64::from(shift)), self.builder.ins().sshr_imm_u(x, 63));
        self.builder.ins().isub(floor, sign)
    }

    /// The opposite of what [`Lowering::condition`] gave.
    pub(super) fn negated(&mut self, test: clif::Value) -> clif::Value {
        let graph = &self.builder.func.dfg;
        let definition = |value| graph.value_def(value).inst().map(|inst| graph.insts[inst]);
        match definition(test) {
            Some(clif::InstructionData::IntCompare { args: [x, y], cond, .. }) => {
                self.builder.ins().icmp(cond.complement(), x, y)
            }
            Some(clif::InstructionData::FloatCompare { args: [x, y], cond, .. }) => {
                self.builder.ins().fcmp(cond.complement(), x, y)
            }
            _ => self.builder.ins().icmp_imm_u(IntCC::Equal, test, 0),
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
