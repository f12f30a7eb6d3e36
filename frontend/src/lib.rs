//! Internal to Segue: from the syntax tree to typed core.
//!
//! A [`Session`] finds the files of a program (`load`), infers their types (`infer`) into a typed
//! tree (`typed`), checks that for likely mistakes (`lint`), and turns it into core (`elaborate`).
//! A pass reads its input tree and nothing before it.

#![forbid(unsafe_code)]

pub mod diagnostic;
mod elaborate;
pub mod format_string;
pub mod ide;
mod infer;
pub mod library_sources;
mod lint;
mod load;
mod modules;
mod names;
mod session;
mod typed;
mod types;

pub use load::{FileSystem, Loader, NoFiles};
pub use segue_syntax::source;
pub use session::{Binding, CheckedProgram, Description, Phrase, Session};
pub use types::Type;
