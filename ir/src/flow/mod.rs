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
mod parse;
mod verify;

pub use crate::core::Repr;
pub use function::{Block, Edge, Exit, Function, Instruction, Origin};
pub use index::{BlockId, CallerId, FuncId, Id, KernelId, SiteId, StaticId, Table, Value};
pub use layout::{FIELD_CELL_TAG, Header, Kind, field, immediate};
pub use module::{
    Capture, Declared, EmptyWorld, Instance, Linkage, Loaded, Module, Optimised, Signature, Site, Static,
    World,
};
pub use nesting::{Dominators, Loops};
pub use number::{Binary, Scalar, Unary};
pub use op::{Access, Atom, LeafCall, Op, Raising, RuntimeCall, Trap};
pub use parse::ParseError;
