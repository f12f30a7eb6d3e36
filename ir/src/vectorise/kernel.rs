//! A kernel: the vector form of one loop, free of any register width.
//!
//! It is a leaf. It takes the address of a record of words, runs some of the iterations that
//! [`Word::COUNT`] allows, and leaves there how many it ran. Its caller has proved every access
//! in bounds. Each step reads all that it needs before it writes, so it may give up at any point
//! before its stores, and leave the rest to the scalar loop.
//!
//! Every value has lanes of one size. An integer is kept modulo the size of its lane, and a float in a
//! lane of four bytes is a float32.

use crate::core::{Comparison, FloatOp};
use crate::flow::{Id, Scalar, Table};

macro_rules! index {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl Id for $name {
            fn from_index(index: usize) -> Self {
                $name(index as u32)
            }

            fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}
pub(super) use index;

index! {
    VectorId,
    StreamId,
    /// Names a loop, and the number of iterations that it has finished.
    Counter,
    /// A position in the record.
    Word,
}

impl Counter {
    /// The loop that the kernel stands for. The others lie inside it.
    pub const MAIN: Counter = Counter(0);
}

impl Word {
    pub const COUNT: Word = Word(0);
}

/// The narrowest vector, in bytes.
pub const MIN_BYTES: u32 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Lane {
    B8 = 1,
    B16 = 2,
    B32 = 4,
    B64 = 8,
}

impl Lane {
    pub const ALL: [Lane; 4] = [Lane::B8, Lane::B16, Lane::B32, Lane::B64];

    pub fn of(scalar: Scalar) -> Lane {
        Lane::ALL[scalar.bytes().ilog2() as usize]
    }

    pub fn bytes(self) -> u32 {
        self as u32
    }

    pub fn bits(self) -> u32 {
        8 * self.bytes()
    }

    /// Every bit of a lane.
    pub fn ones(self) -> u64 {
        u64::MAX >> (64 - self.bits())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sign {
    Signed,
    Unsigned,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shift {
    Left,
    Right(Sign),
}

/// What is done to each lane. A mask holds a truth for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Add,
    Sub,
    Mul,
    /// The whole product of the low halves of two lanes of 64 bits.
    MulHalves(Sign),
    /// The high half of the product of two unsigned numbers of 16 or 32 bits. The second is a constant.
    MulHigh(Lane),
    And,
    /// The bits of the second that the first lacks.
    AndNot,
    Or,
    Xor,
    /// By less than the size of a lane.
    Shift(Shift, u8),
    /// By the second operand, which is from 0 to 63.
    ShiftBy(Shift),
    Min(Sign),
    Max(Sign),
    Float(FloatOp),
    Fma,
    /// As `Fma`, rounded once or twice.
    MulAdd,
    Sqrt,
    Floor,
    Ceil,
    Trunc,
    /// `if x < y then x else y`, of floats.
    Lesser,
    /// `if x > y then x else y`, of floats.
    Greater,
    FloatOfInt,
    /// Of an integer that fits in 32 bits.
    FloatOfSmallInt,
    /// Of a float that is less than 2^31 from zero.
    IntOfFloat,
    RoundToSingle,
    SingleOfBits,
    BitsOfSingle,
    Equal,
    Less(Sign),
    FloatCompare(Comparison),
    Not,
    Both,
    /// The second mask without the first.
    Unless,
    Either,
    /// `mask, then, otherwise`.
    Select,
}

/// A number of bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Amount {
    Fixed(i32),
    Given(Word),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    Object(Word),
    /// A [`Vector::Row`].
    Row(VectorId),
}

/// An address that moves: an object, a distance into it, and a step for each iteration of some loops.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Stream {
    pub origin: Origin,
    pub start: Amount,
    /// Outer loops first.
    pub steps: Vec<(Counter, Amount)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    pub stream: StreamId,
    pub scalar: Scalar,
    /// From the stream, for each lane of one iteration.
    pub offsets: Vec<i32>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Vector {
    Constant(u64),
    /// One word in every lane.
    Splat(Word),
    /// A word for each lane, from this one on.
    Words(Word),
    Counter(Counter),
    Load(Access),
    /// No vector, but an array that is read from another. The kernel gives up unless its header is
    /// at least `header`, and it is none of `written`.
    Row {
        from: Access,
        header: Word,
        written: Vec<Word>,
    },
    /// See [`Loop::carried`].
    Carried(u32),
    /// What a carried vector holds when its loop is over.
    After(VectorId),
    Apply(Operation, Vec<VectorId>),
}

#[derive(Clone, Copy, Debug)]
pub struct Carried {
    pub vector: VectorId,
    pub first: VectorId,
    pub next: VectorId,
}

#[derive(Clone, Copy, Debug)]
pub enum Step {
    Compute(VectorId),
    /// Gives up if the mask holds in any lane.
    GiveUp(VectorId),
    /// An inner loop, which runs this many times, and at least once.
    Repeat(Counter, Word),
}

#[derive(Clone, Debug, Default)]
pub struct Loop {
    /// Those of the main loop start as [`Vector::Words`], and end in the same words.
    pub carried: Vec<Carried>,
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug)]
pub struct Store {
    pub access: Access,
    pub value: VectorId,
    /// Only where lanes are neighbours in memory.
    pub mask: Option<VectorId>,
}

/// Combines a term over every lane of every step, and leaves that in the low bytes of a word.
#[derive(Clone, Copy, Debug)]
pub struct Reduction {
    /// `Add` takes its terms as unsigned, and sums them in 64 bits.
    pub operation: Operation,
    pub term: VectorId,
    /// How many terms can be combined within a lane.
    pub headroom: u32,
    pub result: Word,
}

/// Combines the terms of each iteration with a float in the record, one at a time and in order.
#[derive(Clone, Debug)]
pub struct Chain {
    /// It takes the term first.
    pub operation: Operation,
    pub terms: Vec<VectorId>,
    pub variable: Word,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lanes {
    /// Each lane is an iteration, and a step may take up to this many.
    Iterations(u32),
    /// A step is one iteration, whose like statements fill this many lanes.
    Statements(u32),
}

#[derive(Clone, Debug)]
pub struct Kernel {
    pub lane: Lane,
    pub lanes: Lanes,
    pub vectors: Table<VectorId, Vector>,
    pub streams: Table<StreamId, Stream>,
    /// What no iteration changes, in an order to compute it.
    pub fixed: Vec<VectorId>,
    pub loops: Table<Counter, Loop>,
    pub stores: Vec<Store>,
    pub reductions: Vec<Reduction>,
    pub chains: Vec<Chain>,
    /// If this word is not 0, running an iteration again does no harm, so the last step may overlap the one before.
    pub may_repeat: Option<Word>,
}

impl Vector {
    pub fn operands(&self) -> &[VectorId] {
        if let Vector::Apply(_, operands) = self { operands } else { &[] }
    }
}

impl Stream {
    /// How far apart neighbouring iterations of the main loop are, if that is a constant.
    pub fn stride(&self) -> Option<i32> {
        match self.steps.first() {
            Some(&(Counter::MAIN, Amount::Fixed(bytes))) => Some(bytes),
            Some((Counter::MAIN, Amount::Given(_))) => None,
            _ => Some(0),
        }
    }
}
