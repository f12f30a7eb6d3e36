//! The heap: a bump-allocated nursery, and an old generation that never moves.
//!
//! Generated code holds old objects by their addresses, which is why they stay put. The nursery is
//! emptied before each compilation, so that every value the compiler can see is old.

mod control_groups;
mod heap;
mod large;
mod limit;
mod major;
mod minor;
mod object;
mod old;

pub use heap::{Collection, Exhausted, Heap, HeapStatistics};
pub use limit::Reservations;
pub use major::Code;
pub use object::{Object, Word};

/// Calls its last argument with the address of every word outside the heap that may point into it.
/// Such a word may also be 0 or a constant constructor.
pub type Roots<'a> = &'a mut dyn FnMut(Scan, &mut dyn FnMut(*mut u64));

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scan {
    /// Words that have not changed since the last collection may be left out.
    Changed,
    All,
}
