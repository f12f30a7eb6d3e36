//! Turns code as generators build it into code that can be compiled or printed.
//!
//! The input is a graph: splicing shares subtrees, so one binder may occur many times. The output
//! is a tree in which every binder has a fresh name, one transition has been substituted, every
//! `genlet` has become a `let`, and the library's marks are gone. The time is linear in the
//! size of the output.

mod evidence;
mod marks;
mod persisted;
mod scope_check;
mod scopes;
mod settler;
mod size;
#[cfg(test)]
mod tests;

pub use evidence::tie_to_equations;
pub use marks::is_atom;
pub use persisted::first_heap_value;
pub use scope_check::{OutOfScope, check_scope};
pub use settler::{Settled, settle, settle_body};
pub use size::{Limit, MAX_CODE_DEPTH, MAX_CODE_NODES, TooLarge};
