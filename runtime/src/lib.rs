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
mod image;
mod machine;
mod memory;
mod native;
mod staging;
mod state;
mod statistics;
mod value;

pub use backtrace::{Backtrace, Call, Place};
pub use error::Error;
pub use image::{Image, listing};
pub use machine::{Machine, Options, Outcome};
pub use memory::Reservations;
pub use native::forget_interrupt;
pub use segue_backend::{Cpu, Listing, VectorWidth};
pub use statistics::Statistics;
pub use value::Value;

use segue_ir::core::{Declarations, GlobalId, GlobalKind, Repr};

/// The top-level values that the collector must scan.
fn pointer_slots(declarations: &Declarations) -> Result<Vec<GlobalId>, Error> {
    if declarations.globals.len() > segue_backend::abi::MAX_SLOTS {
        return Err(Error::TooManyDefinitions);
    }
    let globals = declarations.globals.iter().zip((0..).map(GlobalId));
    let slots = globals.filter(|(global, _)| {
        matches!(global.kind, GlobalKind::Slot) && global.shape.repr() == Repr::Pointer
    });
    Ok(slots.map(|(_, id)| id).collect())
}
