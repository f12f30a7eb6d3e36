//! The operations that the standard library reaches through `external name : type = "%spelling"`.
//!
//! A primitive's type is the one its `external` declares, so only the library may declare one.

use super::scalar::{Scalar, Stride};
use segue_host::Service;
use serde::{Deserialize, Serialize};
use std::str::FromStr;
use strum::EnumString;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, EnumString)]
#[strum(serialize_all = "snake_case")]
pub enum Primitive {
    /// `%int_add` and so on.
    #[strum(disabled)]
    Int(IntOp),
    /// `%float_add` and so on.
    #[strum(disabled)]
    Float(FloatOp),
    /// `%math_sin` and so on: `float -> float`, or `float -> float -> float`.
    #[strum(disabled)]
    Math(MathOp),
    /// `%equal`, `%less` and so on: structural, at any type, IEEE on floats. Reaching a function
    /// or code raises `Invalid_argument "compare: functional value"`.
    #[strum(disabled)]
    Test(Comparison),
    /// `%host_NAME`: a call into `segue-host`.
    #[strum(disabled)]
    Host(Service),
    /// A function of C.
    #[strum(disabled)]
    External(super::ExternalId),
    /// `%code_run` and so on.
    #[strum(disabled)]
    Code(super::CodeOp),
    /// `bytes -> int -> number`, unchecked: `%bytes_load_i16` and so on count elements, and
    /// `%bytes_read_i16` and so on count bytes.
    #[strum(disabled)]
    Load(Scalar, Stride),
    /// `bytes -> int -> number -> unit`: `%bytes_store_i16` and `%bytes_write_i16`, likewise.
    #[strum(disabled)]
    Store(Scalar, Stride),
    /// A total order: -1, 0 or 1.
    Compare,
    /// Floats are the same if their bits are.
    PhysicalEqual,
    PhysicalNotEqual,
    /// OCaml's `Hashtbl.hash`, with the same results.
    Hash,
    /// `meaningful -> total -> seed -> value -> int`: OCaml's `Hashtbl.seeded_hash_param`.
    SeededHash,
    /// `&&`: the second operand is evaluated only if needed, in tail position.
    And,
    /// `||`, likewise.
    Or,
    Not,
    IntNegate,
    FloatNegate,
    FloatAbs,
    FloatSqrt,
    /// A NaN if either is one. `-0.` is below `0.`.
    FloatMin,
    FloatMax,
    /// `x * y + z`, rounded once.
    FloatFma,
    /// The nearest float32, as a float.
    RoundToSingle,
    /// The float32 whose bits are the low half of an integer, as a float.
    SingleOfBits,
    /// The bits of the nearest float32, extended by their sign.
    BitsOfSingle,
    /// All eight bytes of an integer, in the other order.
    SwapBytes,
    /// The identity, in the place of its operand. Float arithmetic written there may be reordered
    /// and fused.
    RelaxedFloats,
    FloatOfInt,
    /// Truncates; saturates out of range, and gives 0 for NaN.
    IntOfFloat,
    FloatOfBits,
    BitsOfFloat,
    /// Between types of one representation: `char` and `int`, `string` and `bytes`.
    Identity,
    /// `'a -> 'b`. The identity between equal representations, and keeps the bits between an integer
    /// and a float. As a pointer, an integer of 32 bits is a constant constructor, and any other
    /// number is an object with one field.
    Magic,
    /// The identity, hidden from the optimiser.
    Opaque,
    Ignore,
    Raise,
    /// `exn -> string`: the text that reports it when uncaught, such as `Failure("no")`.
    ExceptionText,
    /// `'a ref` is the record `{ mutable contents : 'a }`.
    Ref,
    Deref,
    Assign,
    /// `length -> item -> array`. A negative or absurd length raises
    /// `Invalid_argument "Array.make"`, and one that does not fit raises `Out_of_memory`.
    ArrayMake,
    ArrayLength,
    /// Raises `Invalid_argument "index out of bounds"`, as do the other checked accesses.
    ArrayGet,
    ArraySet,
    /// `index -> length -> unit`: fails as those do, unless the index is below the length.
    CheckIndex,
    /// The unchecked operations trust the library to have checked, and users never see them.
    ArrayUncheckedGet,
    ArrayUncheckedSet,
    /// `source -> start -> target -> start -> length -> unit`, unchecked; the two may overlap.
    ArrayBlit,
    /// `length -> bytes`, zeroed; fails like `ArrayMake`, with `"Bytes.create"`.
    /// The bytes operations serve strings too.
    BytesCreate,
    BytesLength,
    BytesGet,
    BytesSet,
    BytesUncheckedGet,
    BytesUncheckedSet,
    /// As `ArrayBlit`.
    BytesBlit,
    /// `unit -> unit`: a full collection.
    Collect,
    /// `int -> int`: the words allocated (0) or promoted (1), the minor (2) or major (3) collections,
    /// or the words of the heap (4).
    HeapFigure,
    /// `unit -> string`: the calls that the last exception has left, one on each line.
    Backtrace,
    /// `int -> bool`: stops (0) or starts (1) the recording of those, or only asks (2). Gives whether it was on.
    RecordBacktraces,
}

/// `int -> int -> int`, wrapping. Division raises `Division_by_zero`; shifts count modulo 64.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, EnumString)]
#[strum(serialize_all = "snake_case")]
pub enum IntOp {
    Add,
    Sub,
    Mul,
    Div,
    Mod,
    And,
    Or,
    Xor,
    Lsl,
    Lsr,
    Asr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, EnumString)]
#[strum(serialize_all = "snake_case")]
pub enum FloatOp {
    Add,
    Sub,
    Mul,
    Div,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, EnumString)]
#[strum(serialize_all = "snake_case")]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, EnumString, strum::FromRepr)]
#[strum(serialize_all = "snake_case")]
pub enum MathOp {
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Exp,
    Exp2,
    Expm1,
    Log,
    Log2,
    Log10,
    Log1p,
    Cbrt,
    Floor,
    Ceil,
    Trunc,
    Round,
    Pow,
    Atan2,
    Hypot,
    Rem,
    CopySign,
}

impl Primitive {
    /// `library -> symbol -> address`: finds a function of C.
    pub const C_SYMBOL: Primitive = Primitive::Host(Service::CSymbol);

    /// The primitive that an `external` names, without its `%`.
    pub fn from_spelling(spelling: &str) -> Option<Primitive> {
        fn family<T: FromStr>(spelling: &str, prefix: &str) -> Option<T> {
            spelling.strip_prefix(prefix)?.parse().ok()
        }
        (spelling.parse().ok())
            .or_else(|| family(spelling, "int_").map(Primitive::Int))
            .or_else(|| family(spelling, "float_").map(Primitive::Float))
            .or_else(|| family(spelling, "math_").map(Primitive::Math))
            .or_else(|| {
                spelling.strip_prefix("code_").and_then(super::CodeOp::from_spelling).map(Primitive::Code)
            })
            .or_else(|| {
                family(spelling, "bytes_load_").map(|scalar| Primitive::Load(scalar, Stride::Element))
            })
            .or_else(|| family(spelling, "bytes_read_").map(|scalar| Primitive::Load(scalar, Stride::Byte)))
            .or_else(|| {
                family(spelling, "bytes_store_").map(|scalar| Primitive::Store(scalar, Stride::Element))
            })
            .or_else(|| family(spelling, "bytes_write_").map(|scalar| Primitive::Store(scalar, Stride::Byte)))
            .or_else(|| family(spelling, "host_").map(Primitive::Host))
            .or_else(|| family(spelling, "").map(Primitive::Test))
    }
}

impl IntOp {
    /// `None` for a division by zero.
    pub fn apply(self, left: i64, right: i64) -> Option<i64> {
        Some(match self {
            IntOp::Div | IntOp::Mod if right == 0 => return None,
            IntOp::Add => left.wrapping_add(right),
            IntOp::Sub => left.wrapping_sub(right),
            IntOp::Mul => left.wrapping_mul(right),
            IntOp::Div => left.wrapping_div(right),
            IntOp::Mod => left.wrapping_rem(right),
            IntOp::And => left & right,
            IntOp::Or => left | right,
            IntOp::Xor => left ^ right,
            IntOp::Lsl => left.wrapping_shl(right as u32),
            IntOp::Lsr => (left as u64).wrapping_shr(right as u32) as i64,
            IntOp::Asr => left.wrapping_shr(right as u32),
        })
    }
}

impl FloatOp {
    pub fn apply(self, left: f64, right: f64) -> f64 {
        match self {
            FloatOp::Add => left + right,
            FloatOp::Sub => left - right,
            FloatOp::Mul => left * right,
            FloatOp::Div => left / right,
        }
    }
}

impl Comparison {
    /// Whether the test holds of two values in this order; `None` is IEEE's "unordered".
    pub fn holds(self, order: Option<std::cmp::Ordering>) -> bool {
        let Some(order) = order else { return self == Comparison::NotEqual };
        match self {
            Comparison::Equal => order.is_eq(),
            Comparison::NotEqual => order.is_ne(),
            Comparison::Less => order.is_lt(),
            Comparison::LessEqual => order.is_le(),
            Comparison::Greater => order.is_gt(),
            Comparison::GreaterEqual => order.is_ge(),
        }
    }
}

impl MathOp {
    /// The functions of one argument ignore `y`.
    pub fn apply(self, x: f64, y: f64) -> f64 {
        match self {
            MathOp::Sin => x.sin(),
            MathOp::Cos => x.cos(),
            MathOp::Tan => x.tan(),
            MathOp::Asin => x.asin(),
            MathOp::Acos => x.acos(),
            MathOp::Atan => x.atan(),
            MathOp::Sinh => x.sinh(),
            MathOp::Cosh => x.cosh(),
            MathOp::Tanh => x.tanh(),
            MathOp::Exp => x.exp(),
            MathOp::Exp2 => x.exp2(),
            MathOp::Expm1 => x.exp_m1(),
            MathOp::Log => x.ln(),
            MathOp::Log2 => x.log2(),
            MathOp::Log10 => x.log10(),
            MathOp::Log1p => x.ln_1p(),
            MathOp::Cbrt => x.cbrt(),
            MathOp::Floor => x.floor(),
            MathOp::Ceil => x.ceil(),
            MathOp::Trunc => x.trunc(),
            MathOp::Round => x.round(),
            MathOp::Pow => x.powf(y),
            MathOp::Atan2 => x.atan2(y),
            MathOp::Hypot => x.hypot(y),
            MathOp::Rem => x % y,
            MathOp::CopySign => x.copysign(y),
        }
    }
}
