//! The border between compiled code and Rust: the context, the stubs, signals and stack frames.
//!
//! Compiled code runs on a stack of its own. A stub goes back to the system's stack for every call
//! that may take long or recurse, and Rust never calls back into compiled code, so raising an
//! exception has no Rust frame to cross.

mod compare;
mod frames;
mod hash;
mod interrupts;
mod leaves;
mod partial;
mod raise;
mod registers;
mod signals;
mod stubs;

pub use frames::{Frame, Stack};
pub use interrupts::{catch_interrupts, forget_interrupt, take_interrupt};
pub use raise::{Return, Status};
pub use registers::{Private, Registers};
pub use stubs::enter;
