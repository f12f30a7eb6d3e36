//! Internal to Segue: source files, diagnostics, and the way from text to the syntax tree.
//!
//! Parsing takes linear time and always gives a tree. With the file's [`Tokens`] nothing of the text
//! is lost.

#![forbid(unsafe_code)]

pub mod ast;
mod cursor;
pub mod diagnostic;
mod lexer;
pub mod literal;
mod parser;
pub mod source;
mod token;
mod tokens;
pub mod walk;

pub use cursor::{Cursor, Parsed, Reported};
pub use lexer::Dialect;
pub use parser::{MAX_DEPTH, ParsedFile, parse_file, parse_interface, parse_phrase, parse_type};
pub use token::{Precedence, Token};
pub use tokens::Tokens;
