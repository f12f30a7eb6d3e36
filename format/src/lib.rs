//! Internal to Segue: the source formatter.
//!
//! The formatter decides only what stands between tokens. It walks the tree while it copies the
//! file's own tokens and comments in order, so it cannot lose one. Its only changes to the tokens are
//! the `|` before a first case and the `;` after a last item, neither of which has a meaning.

#![forbid(unsafe_code)]

mod declaration;
mod expression;
mod layout;
mod module;
mod operators;
mod page;
mod spacing;

use page::Page;
use segue_syntax::diagnostic::Diagnostic;
use segue_syntax::source::{FileId, SourceMap};
use segue_syntax::walk::Node;
use segue_syntax::{ParsedFile, Token, parse_file, parse_interface};
use std::path::Path;

/// Lines are kept within this many columns, where a break is possible.
pub const WIDTH: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    Implementation,
    Interface,
}

impl FileKind {
    pub fn of(path: &Path) -> FileKind {
        let is_interface = path.extension().is_some_and(|extension| extension == "mli" || extension == "sgi");
        if is_interface { FileKind::Interface } else { FileKind::Implementation }
    }
}

#[derive(Debug)]
pub enum Refusal {
    Syntax(Vec<Diagnostic>),
    /// The result would not read back as the same program. That is a fault in the formatter.
    Unfaithful,
}

/// The formatted text of a file.
pub fn format(sources: &SourceMap, file: FileId, kind: FileKind) -> Result<String, Refusal> {
    match kind {
        FileKind::Implementation => format_with(sources, file, parse_file, |item| Node::Item(item)),
        FileKind::Interface => format_with(sources, file, parse_interface, |item| Node::Specification(item)),
    }
}

fn format_with<T>(
    sources: &SourceMap,
    file: FileId,
    parse: fn(&SourceMap, FileId) -> ParsedFile<T>,
    node: fn(&T) -> Node,
) -> Result<String, Refusal> {
    let (text, parsed) = (sources.text(file), parse(sources, file));
    if !parsed.errors.is_empty() {
        return Err(Refusal::Syntax(parsed.errors));
    }
    let arena = pretty::Arena::new();
    let mut page = Page::new(&arena, text, &parsed.tokens);
    module::file(&mut page, parsed.items.iter().map(node));
    let formatted = page.finish();

    let mut again = SourceMap::new();
    let copy = again.add("", formatted.as_str());
    let copy = parse(&again, copy);
    let faithful = copy.errors.is_empty() && content(text, &parsed).eq(content(&formatted, &copy));
    if faithful { Ok(formatted) } else { Err(Refusal::Unfaithful) }
}

/// What formatting must keep: the tokens that have a meaning, then the words of the comments.
fn content<'a, T>(text: &'a str, parsed: &'a ParsedFile<T>) -> impl Iterator<Item = &'a str> {
    let code = &parsed.tokens.code;
    let is_optional = |index: usize| match code[index].0 {
        Token::Semicolon => {
            matches!(code[index + 1].0, Token::RightBracket | Token::RightArray | Token::RightBrace)
        }
        Token::Bar => {
            matches!(&text[code[index - 1].1.range()], "with" | "function" | "=" | ":=" | "+=" | "private")
        }
        _ => false,
    };
    let kept = (0..code.len()).filter(move |&index| !is_optional(index));
    let words = parsed.tokens.trivia.iter().flat_map(|(_, span)| text[span.range()].split_whitespace());
    kept.map(|index| &text[code[index].1.range()]).chain(words)
}
