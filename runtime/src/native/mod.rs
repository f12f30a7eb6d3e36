//! The border between compiled code and Rust: the stubs, the leaf routines and signals.
//!
//! Compiled code runs on a stack of its own. A stub goes back to the system's stack for every call
//! that may take long or recurse, and Rust never calls back into compiled code, so raising an
//! exception has no Rust frame to cross.

mod compare;
mod hash;
mod interrupts;
mod leaves;
mod partial;
mod preserving;
mod raise;
mod signals;
mod stubs;

pub use interrupts::{catch_interrupts, forget_interrupt};
pub use stubs::{enter, install_routines};
