//! From core to the closure-converted IR, for whole programs and for generated code alike.
//!
//! One walk does three jobs that need each other: it copies each generalised definition for the
//! shapes it is used at, lifts every lambda to a function, and turns each quote into an
//! allocation. Only what the entry reaches is visited.
//!
//! | part | owns |
//! | --- | --- |
//! | `builder` | The module, the functions being built, and the budget of work. |
//! | `scope` | What each name stands for, and through `hidden` what is known of hidden types. |
//! | `instances` | The instances of top-level definitions that are still to be built. |
//! | `matching` | The decision tree of one match. |
//! | `walk` | The recursion over expressions. It alone sees the other parts together. |
//!
//! The other files have no state.

mod builder;
mod canonical;
mod compare;
mod confined;
mod copy;
mod data;
mod definition;
mod demand;
mod external;
mod hidden;
mod instances;
mod matching;
mod operands;
mod primitive;
mod refusal;
mod scope;
mod walk;
mod witness;

pub use definition::{defined, redefine};
pub use refusal::{Limit, MAX_ARGUMENTS, MAX_COPIES, MAX_INSTRUCTIONS, Refusal};
pub use walk::{Source, specialise};
