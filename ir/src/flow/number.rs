//! The operations on numbers that core has no name for, each with its exact result.

use super::op::Atom;
use crate::core::Repr;
pub use crate::core::Scalar;
use serde::{Deserialize, Serialize};
use strum::{EnumString, VariantArray};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, EnumString, VariantArray)]
pub enum Unary {
    FloatNegate,
    FloatAbs,
    FloatSqrt,
    FloatFloor,
    FloatCeil,
    FloatTrunc,
    /// To the nearest integer, and away from zero if two are as near.
    FloatRound,
    FloatOfInt,
    /// Truncates; saturates out of range, and gives 0 for NaN.
    IntOfFloat,
    FloatOfBits,
    BitsOfFloat,
    /// The nearest float32, as a float.
    RoundToSingle,
    /// The float32 whose bits are the low half of an integer, as a float.
    SingleOfBits,
    /// The bits of the nearest float32, extended by their sign.
    BitsOfSingle,
    /// All eight bytes, in the other order.
    SwapBytes,
}

/// Of two floats.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, EnumString, VariantArray)]
pub enum Binary {
    /// A NaN if either is one. `-0.` is below `0.`.
    FloatMin,
    FloatMax,
    /// The first, with the sign of the second.
    CopySign,
}

fn float(number: f64) -> Atom {
    Atom::Float(number.to_bits())
}

impl Unary {
    pub fn operand(self) -> Repr {
        match self {
            Unary::FloatOfInt | Unary::FloatOfBits | Unary::SingleOfBits | Unary::SwapBytes => Repr::Int,
            _ => Repr::Float,
        }
    }

    pub fn result(self) -> Repr {
        match self {
            Unary::IntOfFloat | Unary::BitsOfFloat | Unary::BitsOfSingle | Unary::SwapBytes => Repr::Int,
            _ => Repr::Float,
        }
    }

    /// `None` unless the operand is a constant.
    pub fn apply(self, operand: Atom) -> Option<Atom> {
        let bits = match (operand, self.operand()) {
            (Atom::Int(number), Repr::Int) => number as u64,
            (Atom::Float(bits), Repr::Float) => bits,
            _ => return None,
        };
        let x = f64::from_bits(bits);
        Some(match self {
            Unary::FloatNegate => float(-x),
            Unary::FloatAbs => float(x.abs()),
            Unary::FloatSqrt => float(x.sqrt()),
            Unary::FloatFloor => float(x.floor()),
            Unary::FloatCeil => float(x.ceil()),
            Unary::FloatTrunc => float(x.trunc()),
            Unary::FloatRound => float(x.round()),
            Unary::FloatOfInt => float(bits as i64 as f64),
            Unary::IntOfFloat => Atom::Int(x as i64),
            Unary::FloatOfBits => Atom::Float(bits),
            Unary::BitsOfFloat => Atom::Int(bits as i64),
            Unary::RoundToSingle => float((x as f32).into()),
            Unary::SingleOfBits => float(f32::from_bits(bits as u32).into()),
            Unary::BitsOfSingle => Atom::Int(((x as f32).to_bits() as i32).into()),
            Unary::SwapBytes => Atom::Int(bits.swap_bytes() as i64),
        })
    }
}

impl Binary {
    pub fn apply(self, x: f64, y: f64) -> f64 {
        match self {
            Binary::CopySign => x.copysign(y),
            _ if x.is_nan() || y.is_nan() => x + y,
            Binary::FloatMin => std::cmp::min_by(x, y, f64::total_cmp),
            Binary::FloatMax => std::cmp::max_by(x, y, f64::total_cmp),
        }
    }
}
