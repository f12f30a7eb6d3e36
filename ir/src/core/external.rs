//! Functions of C that a program declares with `external`.

use super::program::GlobalId;
use serde::{Deserialize, Serialize};

/// The most parameters that a C function may have.
pub const MAX_C_PARAMETERS: usize = segue_host::c::MAX_ARGUMENTS;

/// A position in [`super::Declarations::externals`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ExternalId(pub u32);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct External {
    /// The slot that holds its address. The first statements of a program fill these, with
    /// [`segue_host::Service::CSymbol`].
    pub address: GlobalId,
    pub parameters: Vec<CParameter>,
    pub result: CResult,
    /// The declaration says that a call has no effect.
    pub is_pure: bool,
}

/// A type that C takes and gives by value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum CScalar {
    /// No argument, or `void`.
    Unit,
    Bool,
    Char,
    Int32,
    Int64,
    Single,
    Double,
}

/// A pointer is to the first element, and is valid during the call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum CParameter {
    Scalar(CScalar),
    /// Ended by a zero byte.
    String,
    Bytes,
    IntArray,
    FloatArray,
    Bigarray(BigarrayLayout),
}

/// Where the library's record for a Bigarray keeps what C needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BigarrayLayout {
    /// The positions of three fields. The offset into the data counts elements.
    pub kind: u32,
    pub data: u32,
    pub offset: u32,
    /// Four bits for each constructor of `kind`, from the lowest: the logarithm of its size in bytes.
    pub shifts: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum CResult {
    Scalar(CScalar),
    /// Copied. A null pointer raises `Failure`.
    String,
    /// A `string option`, which is `None` for a null pointer.
    OptionalString,
}

impl External {
    /// Whether equal arguments give an equal result at any time. That is not so of a function that
    /// reads memory.
    pub fn is_function_of_arguments(&self) -> bool {
        self.is_pure
            && matches!(self.result, CResult::Scalar(_))
            && self.parameters.iter().all(|parameter| matches!(parameter, CParameter::Scalar(_)))
    }
}
