//! The typed core language, and everything that transforms it short of machine code.
//!
//! This crate is internal to Segue. It never names Cranelift and never sees surface syntax.

#![forbid(unsafe_code)]

pub mod core;
pub mod erase;
pub mod flow;
pub mod forward;
pub mod hash;
pub mod optimise;
pub mod print;
pub mod rewrite;
pub mod settle;
pub mod specialise;
pub mod vectorise;
