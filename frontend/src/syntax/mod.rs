//! From text to the surface syntax tree.

pub mod ast;

/// No syntax tree is deeper than this, so later passes may recurse freely.
pub const MAX_DEPTH: u32 = 250_000;
