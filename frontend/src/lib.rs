//! Internal to Segue: from source text to typed core.
//!
//! A [`Session`] reads a file, parses it ([`syntax`]), infers its types and elaborates it to core.

mod check;
pub mod diagnostic;
mod elaborate;
pub mod format_string;
pub mod library_sources;
mod session;
pub mod syntax;
mod types;

pub use segue_syntax::source;
pub use session::{Binding, CheckedProgram, Description, FileSystem, Loader, NoFiles, Phrase, Session};
pub use types::Type;
