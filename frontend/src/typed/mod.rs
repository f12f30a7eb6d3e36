//! The typed tree: plain data, in which every name is resolved to its definition.
//!
//! Inference builds it. Its types belong to the session's [`crate::types::Types`], and are final
//! once the whole program has been checked. Lints, elaboration and the editor's queries read it.
//!
//! Modules are flat here. A module expression is the [`Item`]s that it runs, and what it exports is
//! in its signature. Where a signature has been copied, an item says what the new names stand for.

mod expression;
mod index;
mod item;
mod pattern;

pub use expression::{
    Argument, Case, Expr, ExprKind, Function, Instance, Match, Operand, Purity, RecordValue, Use,
};
pub use index::{Index, Occurrence, Referent};
pub use item::{
    Application, CFunction, Definition, External, FunctorBody, Interface, Item, Operation, Package,
    PackedFunctor, Recursion, RecursiveModules, RecursiveValue,
};
pub use pattern::{Head, Matched, Pattern, PatternKind, Variable};
