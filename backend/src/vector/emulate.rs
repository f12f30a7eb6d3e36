//! Operations that a target lacks, from those that it has.

use super::emitter::{Emitter, Register};
use segue_ir::core::FloatOp;
use segue_ir::flow::Scalar;
use segue_ir::vectorise::{Lane, Operation, Shift, Sign};

/// The bits of 2^52 + 2^51. Adding a small integer to them adds it to the float.
const INTEGRAL: u64 = 0x4338 << 48;
const LOGICAL: Shift = Shift::Right(Sign::Unsigned);

/// `None` if the target cannot do it at all. `bytes` is the size of the vectors.
pub fn apply(
    emitter: &mut dyn Emitter,
    operation: Operation,
    (lane, bytes): (Lane, u32),
    operands: &[Register],
) -> Option<Register> {
    use Operation::{Add, And, Float, Less, MulHalves, Or, Select, Sub, Xor};
    if let Some(result) = emitter.native(operation, lane, operands) {
        return Some(result);
    }
    let (x, y) = (operands[0], operands[operands.len() - 1]);
    let mut constant = |bits: &[u64]| bits.iter().map(|&bits| emitter.splat(lane, bits)).collect::<Vec<_>>();
    let constants = match operation {
        Operation::Shift(_, count) => constant(&[1 << (63 - count)]),
        Operation::ShiftBy(_) => constant(&[1 << 63]),
        Operation::FloatOfSmallInt | Operation::IntOfFloat => constant(&[INTEGRAL]),
        Operation::FloatOfInt => {
            constant(&[u32::MAX.into(), 0x4330 << 48, 0x4530_0000_8000_0000, 0x4530_0000_8010_0000])
        }
        _ => Vec::new(),
    };
    match operation {
        Operation::RoundToSingle | Operation::BitsOfSingle => {
            let singles = emitter.demote(x);
            let scalar = if operation == Operation::RoundToSingle { Scalar::F32 } else { Scalar::I32 };
            return Some(emitter.widen(scalar, lane, singles));
        }
        Operation::MulHigh(Lane::B32) if lane == Lane::B32 => return high_products(emitter, x, y),
        Operation::SingleOfBits => {
            let singles = emitter.narrow(x, 8, 4, bytes / 8);
            return Some(emitter.widen(Scalar::F32, lane, singles));
        }
        _ => {}
    }
    let mut with = |operation, operands: &[Register]| emitter.native(operation, lane, operands);
    match operation {
        Operation::Mul => {
            let [x_high, y_high] = [x, y].map(|word| with(Operation::Shift(LOGICAL, 32), &[word]));
            let [low, left, right] =
                [[x, y], [x_high?, y], [x, y_high?]].map(|pair| with(MulHalves(Sign::Unsigned), &pair));
            let middle = with(Add, &[left?, right?])?;
            let middle = with(Operation::Shift(Shift::Left, 32), &[middle])?;
            with(Add, &[low?, middle])
        }
        Operation::MulHigh(half) => {
            let product =
                with(if lane == Lane::B64 { MulHalves(Sign::Unsigned) } else { Operation::Mul }, operands)?;
            with(Operation::Shift(LOGICAL, half.bits() as u8), &[product])
        }
        // The sign, wherever a logical shift leaves it, is spread upwards by a borrow.
        Operation::Shift(..) | Operation::ShiftBy(_) => {
            let (shifted, sign) = match operation {
                Operation::Shift(_, count) => (with(Operation::Shift(LOGICAL, count), &[x])?, constants[0]),
                _ => (
                    with(Operation::ShiftBy(LOGICAL), &[x, y])?,
                    with(Operation::ShiftBy(LOGICAL), &[constants[0], y])?,
                ),
            };
            let flipped = with(Xor, &[shifted, sign])?;
            with(Sub, &[flipped, sign])
        }
        Operation::Min(sign) | Operation::Max(sign) => {
            let is_less = with(Less(sign), &[x, y])?;
            with(Select, &if operation == Operation::Min(sign) { [is_less, x, y] } else { [is_less, y, x] })
        }
        Operation::MulAdd => {
            let product = with(Float(FloatOp::Mul), &operands[..2])?;
            with(Float(FloatOp::Add), &[product, y])
        }
        Operation::FloatOfSmallInt => {
            let biased = with(Add, &[x, constants[0]])?;
            with(Float(FloatOp::Sub), &[biased, constants[0]])
        }
        Operation::IntOfFloat => {
            let whole = with(Operation::Trunc, &[x])?;
            let biased = with(Float(FloatOp::Add), &[whole, constants[0]])?;
            with(Sub, &[biased, constants[0]])
        }
        // Each half is exact in a float beside a power of two. Only the last sum rounds.
        Operation::FloatOfInt => {
            let low = with(And, &[x, constants[0]])?;
            let low = with(Or, &[low, constants[1]])?;
            let high = with(Operation::Shift(LOGICAL, 32), &[x])?;
            let high = with(Xor, &[high, constants[2]])?;
            let high = with(Float(FloatOp::Sub), &[high, constants[3]])?;
            with(Float(FloatOp::Add), &[high, low])
        }
        _ => None,
    }
}

/// The even lanes and the odd ones are multiplied apart, each as words.
fn high_products(emitter: &mut dyn Emitter, x: Register, factor: Register) -> Option<Register> {
    let high_halves = emitter.splat(Lane::B64, u64::MAX << 32);
    let mut with = |operation, operands: &[Register]| emitter.native(operation, Lane::B64, operands);
    let (multiply, lower) = (Operation::MulHalves(Sign::Unsigned), Operation::Shift(LOGICAL, 32));
    let (even, odd) = (with(multiply, &[x, factor])?, with(lower, &[x])?);
    let (even, odd) = (with(lower, &[even])?, with(multiply, &[odd, factor])?);
    let odd = with(Operation::And, &[odd, high_halves])?;
    with(Operation::Or, &[even, odd])
}
