//! Internal to Segue: from source text to typed core.

pub mod diagnostic;
pub mod source;
pub mod syntax;
