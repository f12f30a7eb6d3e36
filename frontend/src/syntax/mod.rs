//! From text to the surface syntax tree: OCaml's grammar, with quotes, escapes and transitions.
//!
//! Parsing takes linear time. It recurses as deep as the source nests, so input near
//! [`MAX_DEPTH`] needs a large stack.

pub mod ast;
mod cursor;
mod lexer;
pub mod literal;
mod parser;
#[cfg(test)]
mod tests;
mod token;
mod unsupported;

pub use cursor::{Cursor, Parsed, Reported};
pub use lexer::Dialect;
pub use token::{Precedence, Token};

use crate::diagnostic::Diagnostic;
use crate::source::{FileId, SourceMap};
use parser::Parser;

/// No syntax tree is deeper than this, give or take a constant factor for the nodes that one
/// construct expands to, so later passes may recurse freely.
pub const MAX_DEPTH: u32 = 250_000;

/// Reading stops after this many errors in one file.
const MAX_ERRORS: usize = 20;

/// What has been typed at the prompt so far.
#[derive(Debug)]
pub enum Phrase {
    Complete(Vec<ast::Item>),
    /// More lines could complete it. The errors are for when none come.
    Incomplete(Vec<Diagnostic>),
    Wrong(Vec<Diagnostic>),
}

pub fn parse_file(sources: &SourceMap, file: FileId) -> Result<Vec<ast::Item>, Vec<Diagnostic>> {
    let mut parser = Parser::new(sources, file);
    let items = parser.file();
    parser.finish(items)
}

/// Like [`parse_file`]; a closing `;;` is optional.
pub fn parse_phrase(sources: &SourceMap, file: FileId) -> Phrase {
    let mut parser = Parser::new(sources, file);
    let items = parser.file();
    match parser.finish(items) {
        Ok(items) => Phrase::Complete(items),
        Err(errors) if errors.len() == parser.errors_at_end => Phrase::Incomplete(errors),
        Err(errors) => Phrase::Wrong(errors),
    }
}

pub fn parse_expression(sources: &SourceMap, file: FileId) -> Result<ast::Expr, Vec<Diagnostic>> {
    let mut parser = Parser::new(sources, file);
    let expression = parser.whole_expression();
    parser.finish(expression)
}

pub fn parse_type(sources: &SourceMap, file: FileId) -> Result<ast::Type, Vec<Diagnostic>> {
    let mut parser = Parser::new(sources, file);
    let parsed = parser.type_expression();
    parser.finish(parsed)
}
