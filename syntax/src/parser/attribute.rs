//! Attributes and extension nodes.
//!
//! An attribute lies between the tokens, like a comment, so it is allowed anywhere. The grammar picks
//! it up at the places where OCaml gives it a meaning.

use super::item::Place;
use super::{MAX_DEPTH, Parser};
use crate::ast::{Attribute, Ident, Payload};
use crate::cursor::Cursor;
use crate::diagnostic::{Code, Diagnostic};
use crate::lexer::Dialect;
use crate::source::Span;
use crate::token::Token;

/// What an attribute belongs to, by its number of `@`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Owner {
    Node,
    Definition,
    Nothing,
}

/// How far the attributes among the cursor's trivia have been taken.
pub(super) struct Attributes {
    next: usize,
}

impl Attributes {
    pub fn read() -> Attributes {
        Attributes { next: 0 }
    }

    /// For the inside of an attribute, whose text would else be read once for each level.
    fn ignored() -> Attributes {
        Attributes { next: usize::MAX }
    }
}

impl Parser<'_> {
    /// Takes an attribute that stands before the next token.
    pub(super) fn attribute(&mut self, wanted: Owner) -> Option<Attribute> {
        loop {
            let &(token, span) = self.trivia().get(self.attributes.next)?;
            if span.start > self.span().start && !self.at(Token::EndOfInput) || self.is_halted() {
                return None;
            }
            let passed = span.start < self.gap().start;
            if token != Token::Attribute || passed {
                self.attributes.next += 1;
                continue;
            }
            let (owner, marks) = match self.text_of(span).as_bytes() {
                [_, _, b'@', b'@', ..] => (Owner::Nothing, 3),
                [_, _, b'@', ..] => (Owner::Definition, 2),
                _ => (Owner::Node, 1),
            };
            if owner != wanted {
                return None;
            }
            self.attributes.next += 1;
            self.cursor.take_trivia(span);
            return Some(self.attribute_at(span, marks));
        }
    }

    /// Whether a `[@@…]` comes next, and then a `let`, which therefore starts a new definition.
    pub(super) fn at_end_of_definition(&self) -> bool {
        let between = self.gap().start..self.span().start;
        let trivia = self.trivia().get(self.attributes.next..).unwrap_or_default();
        self.at(Token::Let)
            && trivia[trivia.partition_point(|(_, span)| span.start < between.start)..]
                .iter()
                .take_while(|(_, span)| span.start < between.end)
                .any(|&(_, span)| self.text_of(span).starts_with("[@@"))
    }

    #[cold]
    fn attribute_at(&self, span: Span, marks: usize) -> Attribute {
        let inside = span.start as usize + 1 + marks..span.end as usize - 1;
        let cursor = Cursor::within(self.source(), inside, span.file, Dialect::Program, MAX_DEPTH);
        let mut parser = Parser::new(cursor, Attributes::ignored());
        let (name, payload) = (parser.attribute_name(), parser.payload());
        let payload = parser.cursor.finish(Ok(payload)).unwrap_or_else(|_| Payload::Structure([].into()));
        Attribute { span, name, payload }
    }

    pub(super) fn attributes(&mut self, wanted: Owner) -> Vec<Attribute> {
        std::iter::from_fn(|| self.attribute(wanted)).collect()
    }

    /// Adds the `[@@…]` that end a definition to the attributes after its keyword, and gives its span.
    pub(super) fn end_definition(&mut self, start: Span, attributes: &mut Vec<Attribute>) -> Span {
        // One `@` too few is left over where a definition does not end in an expression or a type.
        attributes.extend(self.attributes(Owner::Node));
        attributes.extend(self.attributes(Owner::Definition));
        self.since(start)
    }

    /// Takes a keyword, and the attributes after it.
    pub(super) fn keyword(&mut self) -> (Span, Vec<Attribute>) {
        let span = self.advance();
        self.refuse_extension_suffix();
        (span, self.attributes(Owner::Node))
    }

    /// The `%name` of `let%name`.
    pub(super) fn refuse_extension_suffix(&mut self) {
        if matches!(self.peek(), Token::Infix(_)) && self.text() == "%" {
            let error =
                Diagnostic::error(Code::UnsupportedFeature, "extension nodes (ppx) are not supported")
                    .primary(self.span(), "")
                    .help("write out the code that the extension would generate");
            self.fail(|cursor| cursor.report(error));
        }
    }

    /// `[%name payload]` or `[%%name payload]`.
    pub(super) fn extension(&mut self) -> Attribute {
        let opening = self.advance();
        let name = self.attribute_name();
        self.rest_of_extension(opening, name)
    }

    pub(super) fn rest_of_extension(&mut self, opening: Span, name: Ident) -> Attribute {
        let payload = self.nested(Self::payload);
        self.close_bracket(Token::RightBracket, opening);
        Attribute { span: self.since(opening), name, payload }
    }

    /// Words with dots between them. They may be keywords.
    pub(super) fn attribute_name(&mut self) -> Ident {
        let (start, mut text) = (self.span(), String::new());
        loop {
            if !self.text().starts_with(|first: char| first.is_ascii_alphabetic() || first == '_') {
                return self.missing_name("a name");
            }
            text += self.text();
            self.advance();
            if !self.eat(Token::Dot) {
                return Ident { text: text.into(), span: self.since(start) };
            }
            text.push('.');
        }
    }

    fn payload(&mut self) -> Payload {
        if self.eat(Token::Question) {
            return Payload::Pattern(self.pattern(), self.eat(Token::When).then(|| self.sequence()));
        }
        if !self.eat(Token::Colon) {
            return Payload::Structure(self.structure(Place::Payload).into());
        }
        if self.at_item_keyword() || matches!(self.peek(), Token::RightBracket | Token::EndOfInput) {
            Payload::Signature(self.specifications(Place::Payload).into())
        } else {
            Payload::Type(self.type_expression())
        }
    }
}
