//! From core to the closure-converted IR, for whole programs and for generated code alike.
//!
//! One walk does three jobs that need each other: it copies each generalised definition for the
//! shapes it is used at, lifts every lambda to a function, and turns each quote into an
//! allocation. Only what the entry reaches is visited.
//!
//! | part | owns |
//! | --- | --- |
//! | `builder` | The module, the functions being built, and the budget of work. |
//! | `scope` | What each name stands for. |
//! | `instances` | The instances of top-level definitions that are still to be built. |
//! | `matching` | The decision tree of one match. |
//! | `walk` | The recursion over expressions. It alone sees the other parts together. |
//!
//! The other files have no state.

mod builder;
mod compare;
mod confined;
mod copy;
mod data;
mod definition;
mod instances;
mod matching;
mod primitive;
mod refusal;
mod scope;
mod walk;

pub use definition::{defined, redefine};
pub use refusal::{MAX_ARGUMENTS, MAX_INSTRUCTIONS, Refusal};
pub use walk::{Source, specialise};
