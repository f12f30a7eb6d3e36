//! The values that an integer may have.

use super::kernel::{Lane, Operation, Shift, Sign};
use crate::flow::Scalar;

/// Both ends are included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Range {
    pub low: i64,
    pub high: i64,
}

impl Range {
    pub const ANY: Range = Range { low: i64::MIN, high: i64::MAX };
    pub const TRUTH: Range = Range { low: 0, high: 1 };
    /// Of a length, and so of the iterations of a kernel.
    pub const COUNT: Range = Range { low: 0, high: 1 << 40 };

    pub fn only(number: i64) -> Range {
        Range { low: number, high: number }
    }

    /// What may wrap round may be anything.
    fn between(low: i128, high: i128) -> Range {
        match (low.try_into(), high.try_into()) {
            (Ok(low), Ok(high)) => Range { low, high },
            _ => Range::ANY,
        }
    }

    pub fn of_lane(lane: Lane, sign: Sign) -> Range {
        let half = 1i128 << (lane.bits() - 1);
        match sign {
            Sign::Signed => Range::between(-half, half - 1),
            Sign::Unsigned => Range::between(0, (2 * half - 1).min(i64::MAX.into())),
        }
    }

    pub fn of_scalar(scalar: Scalar) -> Range {
        let is_unsigned = matches!(scalar, Scalar::U8 | Scalar::U16 | Scalar::U32);
        Range::of_lane(Lane::of(scalar), if is_unsigned { Sign::Unsigned } else { Sign::Signed })
    }

    fn ends(self) -> [i128; 2] {
        [self.low.into(), self.high.into()]
    }

    pub fn is_within(self, other: Range) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    /// A way to read a lane that gives back any of these numbers from its low bits.
    pub fn sign_in(self, lane: Lane) -> Option<Sign> {
        [Sign::Signed, Sign::Unsigned].into_iter().find(|&sign| self.is_within(Range::of_lane(lane, sign)))
    }

    pub fn span(self) -> u64 {
        self.high.abs_diff(self.low)
    }

    pub fn union(self, other: Range) -> Range {
        Range { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn plus(self, other: Range) -> Range {
        let ([a, b], [c, d]) = (self.ends(), other.ends());
        Range::between(a + c, b + d)
    }

    pub fn times(self, other: Range) -> Range {
        let ([a, b], [c, d]) = (self.ends(), other.ends());
        let products = [a * c, a * d, b * c, b * d];
        Range::between(
            products.into_iter().fold(a * c, i128::min),
            products.into_iter().fold(a * c, i128::max),
        )
    }

    /// The smallest range of whole bits round both, which bitwise operations do not leave.
    fn bits(self, other: Range) -> Range {
        let Range { low, high } = self.union(other);
        let ones = u64::MAX.unbounded_shr((high.max(0) | (!low).max(0)).leading_zeros()) as i64;
        Range { low: if low < 0 { !ones } else { 0 }, high: ones }
    }

    /// Of an operation that gives an integer.
    pub fn of(operation: Operation, operands: &[Range]) -> Range {
        let (x, y) = (operands[0], operands[operands.len() - 1]);
        match operation {
            Operation::Add => x.plus(y),
            Operation::Sub => Range::between(x.ends()[0] - y.ends()[1], x.ends()[1] - y.ends()[0]),
            Operation::Mul => x.times(y),
            Operation::MulHigh(half) => Range::between(0, (x.ends()[1] * y.ends()[1]) >> half.bits()),
            Operation::And => {
                let natural = [x, y].into_iter().filter(|range| range.low >= 0).map(|range| range.high).min();
                natural.map_or(x.bits(y), |high| Range { low: 0, high })
            }
            Operation::Or | Operation::Xor => x.bits(y),
            Operation::Shift(Shift::Left, count) => {
                Range::between(x.ends()[0] << count, x.ends()[1] << count)
            }
            Operation::Shift(Shift::Right(Sign::Unsigned), count @ 1..) if x.low < 0 => {
                Range { low: 0, high: (u64::MAX >> count) as i64 }
            }
            Operation::Shift(_, count) => Range { low: x.low >> count, high: x.high >> count },
            Operation::ShiftBy(Shift::Right(sign)) if sign == Sign::Signed || x.low >= 0 => {
                x.union(Range::only(0))
            }
            Operation::Min(_) => Range { low: x.low.min(y.low), high: x.high.min(y.high) },
            Operation::Max(_) => Range { low: x.low.max(y.low), high: x.high.max(y.high) },
            Operation::IntOfFloat | Operation::BitsOfSingle => Range::of_scalar(Scalar::I32),
            Operation::Select => operands[1].union(y),
            _ => Range::ANY,
        }
    }
}
