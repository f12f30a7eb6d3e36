//! From the closure-converted IR to x86-64 machine code, through Cranelift.
//!
//! This crate is internal to Segue. It never sees surface syntax or core, and it maps no memory:
//! it gives a relocatable [`Object`], which the runtime loads at once or from an executable.

#![forbid(unsafe_code)]

pub mod abi;
mod checks;
mod compiler;
mod listing;
mod lower;
mod object;
mod roots;
mod spills;
mod target;
mod vector;

pub use compiler::Compiler;
pub use listing::{Listing, disassemble_loaded};
pub use object::{Object, Relocation, Roots};
pub use target::{Cpu, Error, has_float_instructions};
pub use vector::VectorWidth;
