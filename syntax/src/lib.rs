//! Internal to Segue: source files, diagnostics and the syntax tree.

#![forbid(unsafe_code)]

pub mod ast;
pub mod diagnostic;
pub mod source;
