//! The grammar of programs, by recursive descent. This file holds the entries and the handling of
//! errors.
//!
//! No rule fails. An error halts the cursor, and each open construct then finishes its node with
//! `Error` nodes for what it lacks. A construct that finds the token it waits for (`in`, `)`, `|`)
//! where the cursor halted resumes there, and otherwise the list of items skips to its next item.
//! One item gets one error, since a second is most often an echo of the first.

mod atom;
mod attribute;
mod binding;
mod declaration;
mod expression;
mod item;
mod module;
mod name;
mod pattern;
mod signature;
mod types;

use crate::ast::{Item, Specification, Type};
use crate::cursor::{Cursor, Reported};
use crate::diagnostic::Diagnostic;
use crate::lexer::Dialect;
use crate::source::{FileId, SourceMap, Span};
use crate::token::Token;
use crate::tokens::Tokens;
use attribute::Attributes;
use item::Place;

/// No syntax tree is deeper than a small multiple of this, with each item of a list literal, each
/// argument and each parameter counted as a level.
pub const MAX_DEPTH: u32 = 250_000;

/// The items are [`Item`]s in an implementation and [`Specification`]s in an interface.
#[derive(Clone, Debug)]
pub struct ParsedFile<T> {
    pub file: FileId,
    pub items: Vec<T>,
    pub tokens: Tokens,
    /// In the order of the text. The tree has `Error` nodes and missing names only if there are some.
    pub errors: Vec<Diagnostic>,
    /// There are errors, and more lines could mend each of them.
    pub incomplete: bool,
    /// Some braces hold a transition variable, or nothing.
    pub writes_static_transition: bool,
}

pub fn parse_file(sources: &SourceMap, file: FileId) -> ParsedFile<Item> {
    parse(sources, file, |parser| parser.structure(Place::File))
}

pub fn parse_interface(sources: &SourceMap, file: FileId) -> ParsedFile<Specification> {
    parse(sources, file, |parser| parser.specifications(Place::File))
}

/// What has been typed at the prompt so far: see [`ParsedFile::incomplete`]. A phrase has the
/// grammar of a file, so its closing `;;` is optional.
pub fn parse_phrase(sources: &SourceMap, file: FileId) -> ParsedFile<Item> {
    parse_file(sources, file)
}

/// A text that is one type expression.
pub fn parse_type(sources: &SourceMap, file: FileId) -> Result<Type, Vec<Diagnostic>> {
    let mut parser = Parser::new(Cursor::new(sources, file, Dialect::Program, MAX_DEPTH), Attributes::read());
    let parsed = parser.type_expression();
    parser.cursor.finish(Ok(parsed))
}

fn parse<T>(sources: &SourceMap, file: FileId, items: fn(&mut Parser) -> Vec<T>) -> ParsedFile<T> {
    let mut parser = Parser::new(Cursor::new(sources, file, Dialect::Program, MAX_DEPTH), Attributes::read());
    let items = items(&mut parser);
    let (tokens, errors, incomplete) = parser.cursor.into_parts();
    let writes_static_transition = parser.writes_static_transition;
    ParsedFile { file, items, tokens, errors, incomplete, writes_static_transition }
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    attributes: Attributes,
    open_quotes: u32,
    /// The `exception` patterns that no `match` has claimed yet.
    exception_patterns: Vec<Span>,
    /// The indentation of the innermost item that starts a line. Only recovery looks at it.
    item_column: usize,
    writes_static_transition: bool,
}

/// For looking only: what moves the cursor or reports goes through the parser's own methods.
impl<'a> std::ops::Deref for Parser<'a> {
    type Target = Cursor<'a>;

    fn deref(&self) -> &Cursor<'a> {
        &self.cursor
    }
}

impl<'a> Parser<'a> {
    fn new(cursor: Cursor<'a>, attributes: Attributes) -> Parser<'a> {
        Parser {
            cursor,
            attributes,
            open_quotes: 0,
            exception_patterns: Vec::new(),
            item_column: 0,
            writes_static_transition: false,
        }
    }

    fn advance(&mut self) -> Span {
        self.cursor.advance()
    }

    fn eat(&mut self, token: Token) -> bool {
        self.cursor.eat(token)
    }

    /// Like `eat`, for a token at which reading may go on after an error.
    fn rejoin(&mut self, token: Token) -> bool {
        self.cursor.resumes_at(token) && self.cursor.eat(token)
    }

    fn expect(&mut self, token: Token, expected: &str) {
        if !self.rejoin(token) {
            self.unexpected(expected);
        }
    }

    /// Takes the token, spelled `closing`, that ends what `opening` began.
    fn close(&mut self, token: Token, closing: &str, opening: Span) {
        if !self.rejoin(token) {
            self.fail(|cursor| cursor.unclosed(closing, opening));
        }
    }

    #[cold]
    fn fail(&mut self, report: impl FnOnce(&mut Cursor<'a>) -> Reported) {
        if !self.is_halted() {
            report(&mut self.cursor);
            self.cursor.halt();
        }
    }

    fn unexpected(&mut self, expected: &str) {
        self.fail(|cursor| cursor.unexpected(expected));
    }

    fn unexpected_with(&mut self, expected: &str, help: &str) {
        self.fail(|cursor| cursor.unexpected_with(expected, help));
    }

    fn syntax_error(&mut self, span: Span, message: &str, help: &str) {
        self.fail(|cursor| cursor.syntax_error(span, message, help));
    }

    /// Parses a child of the current node. Every cycle of the grammar passes through here.
    fn nested<T>(&mut self, child: impl FnOnce(&mut Self) -> T) -> T {
        let level = self.cursor.enter();
        if level.is_err() {
            self.cursor.abandon();
        }
        let result = segue_stack::deeper(|| child(self));
        if let Ok(level) = level {
            self.cursor.leave(level);
        }
        result
    }

    /// See [`Cursor::descend`].
    fn descend(&mut self) {
        if self.cursor.descend().is_err() {
            self.cursor.abandon();
        }
    }

    /// See [`Cursor::deepen`].
    fn deepen(&mut self) {
        if self.cursor.deepen().is_err() {
            self.cursor.abandon();
        }
    }

    /// The rest of `[a; b]`, `[|a; b|]`, `{a; b}` or `(a; b)`, after `opening`; a last `;` is allowed.
    fn semicolon_list<T>(
        &mut self,
        opening: Span,
        closing: Token,
        mut item: impl FnMut(&mut Self) -> T,
    ) -> Vec<T> {
        let mut items = Vec::new();
        self.nested(|parser| {
            while !parser.at(closing) && !parser.is_halted() {
                items.push(item(parser));
                if !parser.rejoin(Token::Semicolon) {
                    break;
                }
                if closing == Token::RightBracket {
                    parser.descend();
                }
            }
        });
        self.close_bracket(closing, opening);
        items
    }

    fn close_bracket(&mut self, closing: Token, opening: Span) {
        let spelling = match closing {
            Token::RightParen => ")",
            Token::RightBracket => "]",
            Token::RightArray => "|]",
            _ => "}",
        };
        self.close(closing, spelling, opening);
    }

    /// One or more of `item`, with `separator` between them.
    fn separated<T>(&mut self, separator: Token, mut item: impl FnMut(&mut Self) -> T) -> Vec<T> {
        let mut items = vec![item(self)];
        while self.eat(separator) {
            items.push(item(self));
        }
        items
    }

    /// One or more of `item`, joined by `and`. Each is given the keyword before it.
    fn joined<T>(&mut self, keyword: Span, mut item: impl FnMut(&mut Self, Span) -> T) -> Vec<T> {
        let mut items = vec![item(self, keyword)];
        while self.rejoin(Token::And) {
            let keyword = self.previous_span();
            items.push(item(self, keyword));
        }
        items
    }
}
