//! What the rest of the runtime stands on: mappings, the context, the program's stack, and the ways in
//! which a call ends.

mod ending;
mod frames;
mod mapping;
mod registers;

pub use ending::{Return, Status, take_interrupt};
pub use frames::{Frame, Stack, is_stack_nearly_full};
pub use mapping::{HUGE_PAGE, Mapping, PAGE, Protection, prefer_huge_pages, prefetch};
pub use registers::{Private, Registers};
