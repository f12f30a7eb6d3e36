//! The typed core language, and everything that transforms it short of machine code.
//!
//! This crate is internal to Segue. It never names Cranelift and never sees surface syntax.

pub mod core;
pub mod hash;
pub mod rewrite;
