//! Numbers inside byte sequences.

use super::shape::Repr;
use serde::{Deserialize, Serialize};
use strum::{EnumString, VariantArray};

/// How a number lies in bytes, least significant byte first. A load widens it to an integer or a
/// float. A store keeps the low bits of an integer, and rounds a float to the nearest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, EnumString, VariantArray)]
#[strum(ascii_case_insensitive)]
pub enum Scalar {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    F32,
    F64,
}

/// What an index into bytes counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Stride {
    Byte,
    Element,
}

impl Scalar {
    pub fn bytes(self) -> u32 {
        match self {
            Scalar::I8 | Scalar::U8 => 1,
            Scalar::I16 | Scalar::U16 => 2,
            Scalar::I32 | Scalar::U32 | Scalar::F32 => 4,
            Scalar::I64 | Scalar::F64 => 8,
        }
    }

    /// Of the value that is loaded or stored.
    pub fn repr(self) -> Repr {
        if matches!(self, Scalar::F32 | Scalar::F64) { Repr::Float } else { Repr::Int }
    }
}
