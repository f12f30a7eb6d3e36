//! Internal to Segue: from source text to typed core.

pub mod diagnostic;
pub mod library_sources;
pub mod source;
pub mod syntax;
