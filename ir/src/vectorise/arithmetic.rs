//! Builds the program's arithmetic from what lanes can do.

use super::graph::{Class, Graph, Node, NodeId};
use super::kernel::{Lane, Operation, Shift, Sign};
use super::range::Range;
use super::report::Obstacle;
use crate::core::{Comparison, FloatOp, IntOp};
use crate::flow::{Binary, Repr, Scalar, Unary};

const LOGICAL: Shift = Shift::Right(Sign::Unsigned);
const ARITHMETIC: Shift = Shift::Right(Sign::Signed);

impl Graph {
    /// If it is a linear form.
    pub fn linear_result(&mut self, op: IntOp, x: NodeId, y: NodeId) -> Option<NodeId> {
        let (x, y) = (self.as_linear(x)?.clone(), self.as_linear(y)?.clone());
        let result = match op {
            IntOp::Add => x.plus(&y),
            IntOp::Sub => x.minus(&y),
            IntOp::Mul => self.invariants.product(&x, &y)?,
            IntOp::Lsl => x.scaled(1i64.wrapping_shl(y.as_constant()? as u32)),
            _ => return None,
        };
        Some(self.linear(result))
    }

    pub fn integer(&mut self, op: IntOp, x: NodeId, y: NodeId) -> Result<NodeId, Obstacle> {
        if let Some(linear) = self.linear_result(op, x, y) {
            return Ok(linear);
        }
        if let (IntOp::And | IntOp::Or | IntOp::Xor, Some(x), Some(y)) =
            (op, self.as_mask(x), self.as_mask(y))
        {
            let mask = match op {
                IntOp::And => self.both(x, y),
                IntOp::Or => self.either(x, y),
                _ => {
                    let (any, all) = (self.either(x, y), self.both(x, y));
                    let not_all = self.not(all);
                    self.both(any, not_all)
                }
            };
            return Ok(self.number(mask));
        }
        Ok(match op {
            IntOp::Add if let Some(range) = self.mixture(x, y) => {
                self.add(Node::Apply(Operation::Add, vec![x, y]), Class::Int(range))
            }
            IntOp::Add => self.sum(x, y),
            IntOp::Sub => self.apply(Operation::Sub, &[x, y]),
            IntOp::Mul => self.product(x, y),
            IntOp::And => self.and(x, y),
            IntOp::Or => self.apply(Operation::Or, &[x, y]),
            IntOp::Xor => self.apply(Operation::Xor, &[x, y]),
            IntOp::Lsl => self.shift_by(Shift::Left, x, y),
            IntOp::Lsr => self.shift_by(LOGICAL, x, y),
            IntOp::Asr => self.shift_by(ARITHMETIC, x, y),
            IntOp::Div => self.quotient(x, y).ok_or(Obstacle::Division)?,
            IntOp::Mod => {
                let quotient = self.quotient(x, y).ok_or(Obstacle::Division)?;
                let multiple = self.product(quotient, y);
                let high = self.range(y).high - 1;
                let low = if self.range(x).low < 0 { -high } else { 0 };
                self.add(Node::Apply(Operation::Sub, vec![x, multiple]), Class::Int(Range { low, high }))
            }
        })
    }

    pub fn sum(&mut self, x: NodeId, y: NodeId) -> NodeId {
        match (self.as_int(x), self.as_int(y)) {
            (Some(0), _) => y,
            (_, Some(0)) => x,
            _ => self.linear_result(IntOp::Add, x, y).unwrap_or_else(|| self.apply(Operation::Add, &[x, y])),
        }
    }

    /// The range of `a * x + (c - a) * y`, which is half what its two terms suggest.
    fn mixture(&self, left: NodeId, right: NodeId) -> Option<Range> {
        let orders = |product| self.as_applied(product, Operation::Mul).map(|[x, y]| [[x, y], [y, x]]);
        let whole = |a: NodeId, b: NodeId| match self.as_applied(b, Operation::Sub) {
            Some([whole, part]) => self.as_int(whole).filter(|_| part == a),
            None => self.as_linear(a)?.plus(self.as_linear(b)?).as_constant(),
        };
        let rights = orders(right)?;
        orders(left)?.into_iter().flat_map(|left| rights.map(|right| (left, right))).find_map(
            |([a, x], [b, y])| {
                let whole = whole(a, b)
                    .or_else(|| whole(b, a))
                    .filter(|&whole| whole >= 0 && self.range(a).union(self.range(b)).low >= 0)?;
                Some(self.range(x).union(self.range(y)).times(Range::only(whole)))
            },
        )
    }

    fn product(&mut self, x: NodeId, y: NodeId) -> NodeId {
        let (x, y) = if self.as_int(x).is_some() { (y, x) } else { (x, y) };
        match self.as_int(y) {
            Some(0) => y,
            Some(factor @ 1..) if factor.count_ones() == 1 => self.shift(Shift::Left, x, factor.ilog2()),
            _ => self.apply(Operation::Mul, &[x, y]),
        }
    }

    fn and(&mut self, mut x: NodeId, y: NodeId) -> NodeId {
        if let Some(mask @ 0..) = self.as_int(y) {
            if mask.count_ones() == mask.trailing_ones()
                && self.range(x).is_within(Range { low: 0, high: mask })
            {
                return x;
            }
            // The bits that are shifted in do not count, and with copies of the sign the lanes stay narrow.
            if let Node::Apply(Operation::Shift(LOGICAL, count), ref operands) = self[x]
                && mask.leading_zeros() >= count.into()
            {
                x = self.shift(ARITHMETIC, operands[0], count.into());
            }
        }
        self.apply(Operation::And, &[x, y])
    }

    fn shift_by(&mut self, shift: Shift, x: NodeId, count: NodeId) -> NodeId {
        if let Some(count) = self.as_int(count) {
            return self.shift(shift, x, count as u32 % 64);
        }
        let limit = self.int(63);
        let count = self.and(count, limit);
        self.apply(Operation::ShiftBy(shift), &[x, count])
    }

    fn shift(&mut self, shift: Shift, x: NodeId, count: u32) -> NodeId {
        if count == 0 {
            return x;
        }
        // `Int32` and its like wrap round by shifting up and down again.
        if let (ARITHMETIC, Some([value])) =
            (shift, self.as_applied(x, Operation::Shift(Shift::Left, count as u8)))
            && let Some(scalar) =
                [Scalar::I8, Scalar::I16, Scalar::I32].into_iter().find(|own| 8 * own.bytes() + count == 64)
        {
            return self.as_stored(value, scalar);
        }
        if let (Shift::Right(_), Some([value, factor])) = (shift, self.as_applied(x, Operation::Mul)) {
            for half in [Lane::B16, Lane::B32] {
                let fits = |range: Range| range.is_within(Range::of_lane(half, Sign::Unsigned));
                let factor =
                    self.as_int(factor).and_then(|by| by.checked_mul(1 << half.bits().saturating_sub(count)));
                if let Some(factor) = factor.filter(|&factor| fits(Range::only(factor)))
                    && fits(self.range(value))
                    && !fits(self.range(x))
                {
                    let factor = self.int(factor);
                    let high = self.apply(Operation::MulHigh(half), &[value, factor]);
                    return self.shift(shift, high, count.saturating_sub(half.bits()));
                }
            }
        }
        self.apply(Operation::Shift(shift, count as u8), &[x])
    }

    /// By a constant: a shift, or a product with a reciprocal that fits in a word.
    fn quotient(&mut self, x: NodeId, divisor: NodeId) -> Option<NodeId> {
        let (divisor, range) = (self.as_int(divisor).filter(|&divisor| divisor > 0)?, self.lane_range(x));
        let zero = self.int(0);
        let is_negative = self.compare(Comparison::Less, x, zero);
        if divisor.count_ones() == 1 {
            let bias = self.int(divisor - 1);
            let bias = self.select(is_negative, bias, zero);
            let biased = self.sum(x, bias);
            return Some(self.shift(ARITHMETIC, biased, divisor.ilog2()));
        }
        // Exact once the error of the reciprocal, times the largest magnitude, is below one unit.
        let bound = i128::from(range.low.unsigned_abs().max(range.high.unsigned_abs()));
        let (count, reciprocal) =
            (1..63).map(|count| (count, (1i128 << count) / i128::from(divisor) + 1)).find(
                |&(count, reciprocal)| (reciprocal * i128::from(divisor) - (1 << count)) * bound < 1 << count,
            )?;
        i64::try_from(reciprocal * bound).ok()?;
        let with_sign = |graph: &mut Graph, value| {
            let negated = graph.apply(Operation::Sub, &[zero, value]);
            graph.select(is_negative, negated, value)
        };
        let (magnitude, reciprocal) = (with_sign(self, x), self.int(reciprocal as i64));
        let product = self.product(magnitude, reciprocal);
        let floor = self.shift(ARITHMETIC, product, count);
        Some(with_sign(self, floor))
    }

    pub fn unary(&mut self, op: Unary, x: NodeId) -> Result<NodeId, Obstacle> {
        let sign = self.float(-0.);
        let operation = match op {
            Unary::FloatNegate => return Ok(self.apply(Operation::Xor, &[sign, x])),
            Unary::FloatAbs => return Ok(self.apply(Operation::AndNot, &[sign, x])),
            Unary::FloatOfBits | Unary::BitsOfFloat => {
                return Ok(self.add(Node::Bits(x), Class::of(op.result())));
            }
            Unary::FloatRound => {
                // Adding 0.5 itself would carry the float just below it up to 1.
                let half = self.float(0.5f64.next_down());
                let half = self.binary(Binary::CopySign, half, x);
                let beyond = self.apply(Operation::Float(FloatOp::Add), &[x, half]);
                return self.unary(Unary::FloatTrunc, beyond);
            }
            Unary::SingleOfBits if let Some([float]) = self.as_applied(x, Operation::BitsOfSingle) => {
                return self.unary(Unary::RoundToSingle, float);
            }
            Unary::FloatSqrt => Operation::Sqrt,
            Unary::FloatFloor => Operation::Floor,
            Unary::FloatCeil => Operation::Ceil,
            Unary::FloatTrunc => Operation::Trunc,
            Unary::FloatOfInt => Operation::FloatOfInt,
            Unary::IntOfFloat => Operation::IntOfFloat,
            Unary::RoundToSingle => Operation::RoundToSingle,
            Unary::SingleOfBits => Operation::SingleOfBits,
            Unary::BitsOfSingle => Operation::BitsOfSingle,
            Unary::SwapBytes => return Err(Obstacle::NoInstruction),
        };
        Ok(self.apply(operation, &[x]))
    }

    pub fn binary(&mut self, op: Binary, x: NodeId, y: NodeId) -> NodeId {
        let (pick, merge) = match op {
            Binary::FloatMin => (Operation::Lesser, Operation::Or),
            Binary::FloatMax => (Operation::Greater, Operation::And),
            Binary::CopySign => {
                let bit = self.float(-0.);
                let parts = [self.apply(Operation::AndNot, &[bit, x]), self.apply(Operation::And, &[bit, y])];
                return self.apply(Operation::Or, &parts);
            }
        };
        // A pick gives its second operand when they are equal or unordered.
        let (x, y) = if self.as_float(y).is_some() { (y, x) } else { (x, y) };
        if self.as_float(x).is_some_and(|constant| constant != 0. && !constant.is_nan()) {
            return self.apply(pick, &[x, y]);
        }
        let picks = [self.apply(pick, &[x, y]), self.apply(pick, &[y, x])];
        let mut result = self.apply(merge, &picks);
        for operand in [x, y] {
            if self.as_float(operand).is_none_or(f64::is_nan) {
                let is_nan = self.compare(Comparison::NotEqual, operand, operand);
                result = self.select(is_nan, operand, result);
            }
        }
        result
    }

    /// What a load gives after a store of this value.
    pub fn as_stored(&mut self, value: NodeId, scalar: Scalar) -> NodeId {
        let range = Range::of_scalar(scalar);
        match scalar {
            Scalar::F32 => self.apply(Operation::RoundToSingle, &[value]),
            _ if scalar.repr() == Repr::Float || self.range(value).is_within(range) => value,
            _ => {
                let (bias, mask) = (self.int(-range.low), self.int(range.span() as i64));
                let biased = self.sum(value, bias);
                let (kept, low) = (self.apply(Operation::And, &[biased, mask]), self.int(range.low));
                self.sum(kept, low)
            }
        }
    }
}
