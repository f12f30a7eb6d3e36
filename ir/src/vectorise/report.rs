//! What became of each loop.

use crate::core::Position;
use crate::flow::{FuncId, KernelId};
use std::fmt::{self, Display, Formatter};

pub struct LoopReport {
    pub function: FuncId,
    /// The places of its tests, and then of what it does.
    pub positions: Vec<Position>,
    /// The kernels in the order in which they are tried.
    pub outcome: Result<Vec<KernelId>, Obstacle>,
}

/// Why a loop has no kernel of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    Call,
    Allocation,
    Pointers,
    NoInstruction,
    Division,
    Uncounted,
    Search,
    InnerLoop,
    InnerKernel,
    OuterKernel,
    Index,
    Stride,
    Recurrence,
    FloatOrder,
    Dependence,
    Short,
    Large,
    NoGain,
}

impl Display for Obstacle {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.write_str(match self {
            Obstacle::Call => "it calls a function",
            Obstacle::Allocation => "it allocates",
            Obstacle::Pointers => "it works on values that are not numbers",
            Obstacle::NoInstruction => "it has an operation that vectors lack",
            Obstacle::Division => "it divides by a variable, or divides an integer that may be very large",
            Obstacle::Uncounted => "its number of iterations is not known when it starts",
            Obstacle::Search => "the data decides when it stops",
            Obstacle::InnerLoop => {
                "a loop inside it differs between iterations, or writes a range of elements"
            }
            Obstacle::InnerKernel => "a loop inside it is vectorised instead",
            Obstacle::OuterKernel => "it runs inside the kernel of the loop round it",
            Obstacle::Index => "an index is not a linear function of the loop's counter",
            Obstacle::Stride => "neighbouring iterations use elements that are far apart",
            Obstacle::Recurrence => "each iteration needs a result of the one before",
            Obstacle::FloatOrder => "it would reorder floats, which needs [@relaxed_floats]",
            Obstacle::Dependence => "an iteration uses an element that a nearby one writes",
            Obstacle::Short => "it has too few iterations",
            Obstacle::Large => "it is too large",
            Obstacle::NoGain => "vectors would be no faster",
        })
    }
}
