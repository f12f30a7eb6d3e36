//! The closure-converted IR: first-order functions, each a graph of blocks in SSA form.
//!
//! It has no types but [`Repr`], no polymorphism, no patterns and no nested functions. A closure
//! is an object whose first field is an [`Atom::Code`], and a quote is an object that points to
//! its [`Site`].

mod analysis;
mod display;
mod function;
mod index;
mod layout;
mod module;
mod nesting;
mod number;
mod op;
mod verify;

pub use crate::core::Repr;
pub use function::*;
pub use index::*;
pub use layout::*;
pub use module::*;
pub use nesting::*;
pub use number::{Binary, Scalar, Unary};
pub use op::*;
