//! The grammar of programs, by recursive descent. This file holds what its parts share: names,
//! paths, literals and lists.
//!
//! Functions on a recursive path are kept apart with `#[inline(never)]`, so that a level of
//! nesting pays only for the frames of the constructs that it uses.

mod atom;
mod binding;
mod expression;
mod item;
mod module;
mod pattern;
mod types;

use super::ast::*;
use super::cursor::{Cursor, Parsed, Reported};
use super::lexer::Dialect;
use super::token::{Precedence, Token};
use super::unsupported::Feature;
use super::{MAX_DEPTH, literal};
use crate::diagnostic::{Code, Diagnostic};
use crate::source::{FileId, SourceMap, Span};

pub(super) struct Parser<'a> {
    cursor: Cursor<'a>,
    open_quotes: u32,
    /// The `exception` patterns that no `match` has claimed yet.
    exception_patterns: Vec<Span>,
    /// The offset and size of each case that was copied to match both values and exceptions.
    copies: Vec<(u32, usize)>,
}

impl<'a> std::ops::Deref for Parser<'a> {
    type Target = Cursor<'a>;

    fn deref(&self) -> &Cursor<'a> {
        &self.cursor
    }
}

impl std::ops::DerefMut for Parser<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.cursor
    }
}

impl<'a> Parser<'a> {
    pub fn new(sources: &'a SourceMap, file: FileId) -> Parser<'a> {
        let cursor = Cursor::new(sources, file, Dialect::Program, MAX_DEPTH);
        Parser { cursor, open_quotes: 0, exception_patterns: Vec::new(), copies: Vec::new() }
    }

    /// Takes each `M.` that is followed by a name.
    fn module_prefix(&mut self) -> Vec<Ident> {
        let mut modules = Vec::new();
        while self.at(Token::Upper)
            && self.peek_at(1) == Token::Dot
            && matches!(self.peek_at(2), Token::Upper | Token::Lower)
        {
            modules.push(self.ident());
            self.advance();
        }
        modules
    }

    fn path(&mut self, last: Token, expected: &str) -> Parsed<Path> {
        Ok(Path { modules: self.module_prefix(), name: self.expect_ident(last, expected)? })
    }

    /// Whether `( + )` or the like starts `distance` tokens ahead.
    fn operator_name_at(&self, distance: usize) -> bool {
        use Token::*;
        self.peek_at(distance) == LeftParen
            && self.peek_at(distance + 2) == RightParen
            && matches!(
                self.peek_at(distance + 1),
                Infix(_) | Prefix | Sign | Star | Equal | QuoteClose | LetOperator | AndOperator
            )
    }

    /// `( .%() )` and the like.
    fn at_index_operator_name(&self) -> bool {
        self.at(Token::LeftParen) && self.peek_at(1) == Token::Dot && self.text_of(self.span_at(2)) != "!"
    }

    fn at_cons_name(&self) -> bool {
        (self.peek(), self.peek_at(1), self.peek_at(2)) == (Token::LeftParen, Token::Cons, Token::RightParen)
    }

    fn parenthesised_name(&mut self) -> Ident {
        let opening = self.advance();
        Ident { text: self.ident().text, span: opening.to(self.advance()) }
    }

    fn value_name(&mut self) -> Parsed<Ident> {
        if self.operator_name_at(0) {
            Ok(self.parenthesised_name())
        } else {
            self.expect_ident(Token::Lower, "a name")
        }
    }

    fn at_literal(&self) -> bool {
        use Token::*;
        matches!(self.peek(), Int | Float | Char | String | QuotedString | True | False)
    }

    /// A faulty literal is reported, and parsing goes on.
    fn literal(&mut self) -> Literal {
        let (token, text) = (self.peek(), self.text());
        let after_minus = self.text_of(self.previous_span()) == "-";
        let span = self.advance();
        let value = match token {
            Token::Int => literal::integer(text, after_minus, span).map(Literal::Int),
            Token::Float => literal::float(text, span).map(Literal::Float),
            Token::Char => literal::character(text, span).map(Literal::Char),
            Token::String => literal::string(text, span).map(|bytes| Literal::String(bytes.into())),
            Token::QuotedString => Ok(Literal::String(literal::quoted_string(text).into())),
            _ => Ok(Literal::Bool(token == Token::True)),
        };
        value.unwrap_or_else(|error| {
            self.report(*error);
            if token == Token::Char { Literal::Char(0) } else { Literal::Int(0) }
        })
    }

    /// `[a; b]`, `[|a; b|]` or the rest of `{a; b}`, after `opening`; a last `;` is allowed.
    fn semicolon_list<T>(
        &mut self,
        opening: Span,
        closing: Token,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let level = self.enter()?;
        let mut items = Vec::new();
        while !self.at(closing) {
            items.push(item(self)?);
            if !self.eat(Token::Semicolon) {
                break;
            }
            if closing == Token::RightBracket {
                self.descend()?;
            }
        }
        self.leave(level);
        let spelling = match closing {
            Token::RightBracket => "]",
            Token::RightArray => "|]",
            _ => "}",
        };
        self.close(closing, spelling, opening)?;
        Ok(items)
    }

    /// One or more of `item`, with `separator` between them.
    fn separated<T>(
        &mut self,
        separator: Token,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }
}

/// A name that the source implies at `span`.
fn implied(text: &str, span: Span) -> Path {
    Path::unqualified(Ident { text: text.into(), span })
}

fn variable(path: Path) -> Expr {
    Expr::new(path.span(), ExprKind::Variable(path))
}

/// The literal that a sign makes of a number, if it makes one.
fn signed(sign: &str, literal: &Literal) -> Option<Literal> {
    match (sign, literal) {
        ("-", Literal::Int(value)) => Some(Literal::Int(value.wrapping_neg())),
        ("-" | "-.", Literal::Float(value)) => Some(Literal::Float(-value)),
        ("+", Literal::Int(_)) | ("+" | "+.", Literal::Float(_)) => Some(literal.clone()),
        _ => None,
    }
}
