//! Typed core: what the checker produces, what a quote holds, and what `run` compiles.
//!
//! Core keeps enough of the source to print back as source, and just enough of the types
//! ([`Shape`]) to choose a machine representation after any substitution of transitions.
//! Modules are gone, and every name is resolved.
//!
//! Within one definition or statement, every binder has its own [`Name`]; only the two sides of
//! an or-pattern share theirs.

mod code_op;
mod data;
mod expr;
mod external;
mod pattern;
mod primitive;
mod program;
mod scalar;
mod shape;
mod witness;

pub use code_op::*;
pub use data::*;
pub use expr::*;
pub use external::*;
pub use pattern::*;
pub use primitive::*;
pub use program::*;
pub use scalar::*;
pub use shape::*;
pub use witness::*;
