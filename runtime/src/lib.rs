//! Runs compiled programs: the heap and its collector, the loader, code values and the JIT.
//!
//! This crate is internal to Segue. It never sees source text. It supports x86-64 Linux only.

#[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
compile_error!("Segue runs on x86-64 Linux only");

mod backtrace;
mod calls;
mod code;
mod error;
mod exceptions;
mod failure;
mod image;
mod instantiations;
mod machine;
mod memory;
mod native;
mod options;
mod staging;
mod state;
mod statistics;
mod system;
mod value;

pub use backtrace::{Backtrace, Call, Place};
pub use error::Error;
pub use image::{Image, listing};
pub use machine::{Machine, Outcome};
pub use memory::Reservations;
pub use native::forget_interrupt;
pub use options::Options;
pub use segue_backend::{Cpu, Listing, VectorWidth};
pub use statistics::Statistics;
pub use value::Value;
