//! From text to tokens. The lexer finds where each literal ends; [`crate::literal`] reads it.
//!
//! OCaml takes the longest run of operator characters as one operator. Here a run also stops
//! before `.<` and `.~`, and inside a quote after a leading `>.`, so that `x*.~y` and `>.>.` mean
//! what they seem to.

mod extent;
mod unicode;

use crate::diagnostic::{Code, Diagnostic};
use crate::source::{FileId, Span};
use crate::token::Token;
use crate::tokens::Tokens;
use extent::{char_length, is_word_character, quoted_string_length, quoted_string_tag, string_length};
use logos::Logos;
use std::ops::Range;
use unicode::{describe_stray, is_greek, is_subscript, paper_symbol, plain_spelling};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Program,
    /// Adds the paper's Unicode notation.
    Calculus,
}

/// One file gets at most this many syntax errors.
pub(crate) const MAX_ERRORS: usize = 20;

/// Reads the part `range` of `text`.
pub(crate) fn tokenise(
    text: &str,
    range: Range<usize>,
    file: FileId,
    dialect: Dialect,
) -> (Tokens, Vec<Diagnostic>) {
    let inner = Token::lexer(&text[..range.end]);
    let mut lexer = Lexer { inner, file, dialect, open_quotes: 0, errors: Vec::new() };
    lexer.inner.bump(range.start);
    let mut tokens = Tokens { code: Vec::with_capacity(range.len() / 5), trivia: Vec::new() };
    while let Some(token) = lexer.next() {
        let start = lexer.span();
        let token = if token == Token::Attribute { lexer.attribute() } else { token };
        let span = start.to(lexer.span());
        match token {
            Token::Space => {}
            Token::Comment | Token::Attribute | Token::IgnoredLine => tokens.trivia.push((token, span)),
            _ => tokens.code.push((token, span)),
        }
    }
    let end = tokens.code.last().map_or(range.start, |(_, span)| span.end as usize);
    tokens.code.push((Token::EndOfInput, Span::new(file, end..end)));
    (tokens, lexer.errors)
}

struct Lexer<'a> {
    inner: logos::Lexer<'a, Token>,
    file: FileId,
    dialect: Dialect,
    open_quotes: usize,
    errors: Vec<Diagnostic>,
}

impl<'a> Lexer<'a> {
    fn next(&mut self) -> Option<Token> {
        let Ok(token) = self.inner.next()? else { return Some(self.other_character()) };
        Some(match token {
            Token::Comment => self.comment(),
            Token::String => self.string(),
            Token::LeftBrace => self.brace(),
            Token::TypeVariable => self.apostrophe(),
            Token::Int => self.number(),
            Token::Prefix => self.operator(),
            Token::Hash => self.hash(),
            Token::Dot if self.dialect == Dialect::Program => self.dot(),
            Token::Let if self.binding_operator() => Token::LetOperator,
            Token::And if self.binding_operator() => Token::AndOperator,
            Token::QuoteOpen => {
                self.open_quotes += 1;
                token
            }
            _ => token,
        })
    }

    fn span(&self) -> Span {
        Span::new(self.file, self.inner.span())
    }

    /// The text from the start of the current token on.
    fn rest(&self) -> &'a str {
        &self.inner.source()[self.inner.span().start..]
    }

    /// Makes the current token `length` bytes long.
    fn extend_to(&mut self, length: usize) {
        self.inner.bump(length - self.inner.span().len());
    }

    fn extend_while(&mut self, wanted: impl Fn(char) -> bool) {
        let rest = self.inner.remainder();
        self.inner.bump(rest.find(|character| !wanted(character)).unwrap_or(rest.len()));
    }

    fn report(&mut self, error: Diagnostic) -> Token {
        if self.errors.len() < MAX_ERRORS {
            self.errors.push(error);
        }
        Token::Invalid
    }

    fn unterminated(&mut self, what: &str, opening: Span, help: &str) -> Token {
        self.inner.bump(self.inner.remainder().len());
        let error = Diagnostic::error(Code::Unterminated, format!("this {what} is never closed"));
        self.report(error.primary(opening, "it starts here").help(help))
    }

    fn comment(&mut self) -> Token {
        let text = self.rest();
        let bytes = text.as_bytes();
        let (mut offset, mut depth) = (2, 1);
        while depth > 0 {
            let rest = &bytes[offset..];
            let length = match rest {
                [] if text.starts_with("(*)") => {
                    let help = "`(*)` opens a comment; write the operator with spaces: `( * )`";
                    return self.unterminated("comment", self.span(), help);
                }
                [] => return self.unterminated("comment", self.span(), "close it with `*)`; comments nest"),
                [b'(', b'*', ..] => {
                    depth += 1;
                    Some(2)
                }
                [b'*', b')', ..] => {
                    depth -= 1;
                    Some(2)
                }
                [b'"', ..] => string_length(rest),
                [b'{', ..] if quoted_string_tag(&text[offset..]).is_some() => {
                    quoted_string_length(&text[offset..])
                }
                [b'\'', b'\'', ..] => Some(2),
                [b'\'', ..] => char_length(rest).or(Some(1)),
                // A whole word, so that the apostrophe of `f'"'"` opens no character.
                [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => {
                    Some(rest.iter().take_while(|&&byte| is_word_character(byte.into())).count())
                }
                _ => Some(1),
            };
            let Some(length) = length else {
                let start = self.inner.span().start + offset;
                let help = "strings are read inside comments too: close the string, or remove its quote mark";
                return self.unterminated(
                    "string in a comment",
                    Span::new(self.file, start..start + 1),
                    help,
                );
            };
            offset += length;
        }
        self.extend_to(offset);
        Token::Comment
    }

    fn attribute(&mut self) -> Token {
        let (opening, open_quotes) = (self.span(), self.open_quotes);
        let mut depth = 1_usize;
        while depth > 0 {
            match self.next() {
                Some(Token::LeftBracket | Token::LeftAtMost | Token::LeftAtLeast) => depth += 1,
                Some(Token::Attribute | Token::LeftExtension | Token::LeftItemExtension) => depth += 1,
                Some(Token::RightBracket) => depth -= 1,
                Some(Token::Invalid) => return Token::Invalid,
                Some(_) => {}
                None => return self.unterminated("attribute", opening, "close it with `]`"),
            }
        }
        self.open_quotes = open_quotes;
        Token::Attribute
    }

    fn string(&mut self) -> Token {
        let Some(length) = string_length(self.rest().as_bytes()) else {
            let help = if self.rest().lines().next().is_some_and(|line| line.contains('”')) {
                "close it with a straight `\"`; the curly quote `”` does not end a string"
            } else {
                "close it with `\"`; a quote mark inside a string is written `\\\"`"
            };
            return self.unterminated("string", self.span(), help);
        };
        self.extend_to(length);
        Token::String
    }

    fn brace(&mut self) -> Token {
        let Some(tag) = quoted_string_tag(self.rest()) else { return Token::LeftBrace };
        let Some(length) = quoted_string_length(self.rest()) else {
            return self.unterminated("string", self.span(), &format!("close it with `|{tag}}}`"));
        };
        self.extend_to(length);
        Token::QuotedString
    }

    fn apostrophe(&mut self) -> Token {
        if let Some(length) = char_length(self.rest().as_bytes()) {
            self.extend_to(length);
            return Token::Char;
        }
        // `''a` is a type variable that stands for closed types.
        if let [b'\'', b'a'..=b'z' | b'_', ..] = self.inner.remainder().as_bytes() {
            self.extend_while(is_word_character);
            return Token::TypeVariable;
        }
        let first = self.inner.remainder().chars().next().unwrap_or(' ');
        let greek = self.dialect == Dialect::Calculus && is_greek(first);
        if first.is_ascii_alphabetic() || first == '_' || greek {
            self.extend_while(|next| {
                is_word_character(next) || greek && (is_greek(next) || is_subscript(next))
            });
            return Token::TypeVariable;
        }
        if let Some((end, '\'')) =
            self.inner.remainder().char_indices().take(12).find(|&(_, next)| next == '\'' || next == '\n')
        {
            self.inner.bump(end + 1);
        }
        self.report(not_a_character(self.span(), first.is_ascii()))
    }

    /// Takes trailing letters too, so that `12ab` is one bad number and not an application.
    fn number(&mut self) -> Token {
        let hexadecimal = matches!(self.rest().as_bytes(), [b'0', b'x' | b'X', ..]);
        let exponent = if hexadecimal { ['p', 'P'] } else { ['e', 'E'] };
        let digit = |next: char| next.is_ascii_alphanumeric() || next == '_';
        self.extend_while(digit);
        // `f 3.~x` passes an escape, since nothing else can follow a float with a tilde.
        if matches!(self.inner.remainder().as_bytes(), [b'.', rest @ ..] if rest.first() != Some(&b'~')) {
            self.inner.bump(1);
            self.extend_while(digit);
        }
        let signed = matches!(self.inner.remainder().as_bytes(), [b'+' | b'-', b'0'..=b'9', ..]);
        if signed && self.inner.slice().ends_with(exponent) {
            self.inner.bump(1);
            self.extend_while(digit);
        }
        let text = self.inner.slice();
        if text.contains('.') || text.contains(exponent) { Token::Float } else { Token::Int }
    }

    fn operator(&mut self) -> Token {
        let bytes = self.rest().as_bytes();
        if self.open_quotes > 0 && bytes.starts_with(b">.") && !bytes.starts_with(b">.~") {
            self.open_quotes -= 1;
            self.extend_to(2);
            return Token::QuoteClose;
        }
        if let [mark @ (b'~' | b'?'), b'a'..=b'z' | b'_', rest @ ..] = bytes
            && let length = rest.iter().take_while(|&&byte| is_word_character(byte.into())).count()
            && rest.get(length) == Some(&b':')
            && self.dialect == Dialect::Program
        {
            self.extend_to(length + 3);
            return if *mark == b'~' { Token::Label } else { Token::OptionalLabel };
        }
        self.extend_to(operator_length(bytes));
        Token::of_operator(self.inner.slice())
    }

    fn hash(&mut self) -> Token {
        let (rest, start) = (self.rest(), self.inner.span().start);
        let is_program = self.dialect == Dialect::Program;
        let starts_line = start == 0 || self.inner.source()[..start].ends_with('\n');
        if start == 0 && rest.starts_with("#!") || is_program && starts_line && is_line_number(rest) {
            self.extend_while(|next| next != '\n');
            return Token::IgnoredLine;
        }
        match operator_length(rest.as_bytes()) {
            length @ 2.. if is_program => {
                self.extend_to(length);
                Token::HashOperator
            }
            _ => Token::Hash,
        }
    }

    /// A dot starts an operator only before a bracket, so that `-> .>.` ends a quote.
    fn dot(&mut self) -> Token {
        let rest = self.rest();
        if !rest[1..].starts_with(|next| "!$%&*+-/:=>?@^|".contains(next)) {
            return Token::Dot;
        }
        let length = operator_length(rest.as_bytes());
        let after = rest[length..].trim_start();
        if &rest[..length] != ".!" && !after.starts_with(['(', '[', '{']) {
            return Token::Dot;
        }
        self.extend_to(length);
        Token::DotOperator
    }

    fn binding_operator(&mut self) -> bool {
        let found = self.inner.remainder().starts_with(|next| "$&*+-/<=>@^|".contains(next));
        if found {
            self.inner.bump(1);
            self.extend_while(|next| "!$%&*+-/:=>?@^|".contains(next));
        }
        found
    }

    fn other_character(&mut self) -> Token {
        let character = self.rest().chars().next().unwrap_or_default();
        self.extend_to(character.len_utf8().max(self.inner.span().len()));
        // No-break spaces and stray byte-order marks come with text pasted from the web.
        if character.is_whitespace() || character == '\u{FEFF}' {
            return Token::Space;
        }
        if let (Dialect::Calculus, Some(token)) = (self.dialect, paper_symbol(character)) {
            if token == Token::Greek {
                self.extend_while(|next| next.is_ascii_digit() || next == '\'' || is_subscript(next));
            }
            return token;
        }
        let (name, help) = describe_stray(character);
        let message = format!("unexpected {name} (U+{:04X})", character as u32);
        let error = Diagnostic::error(Code::UnexpectedCharacter, message).primary(self.span(), "").help(help);
        // One report is enough for a curly-quoted string or a foreign word.
        let closing =
            self.inner.remainder().char_indices().take(200).find(|(_, next)| "”’\"\n".contains(*next));
        match closing {
            Some((offset, next)) if "“”„‘’".contains(character) && next != '\n' => {
                self.inner.bump(offset + next.len_utf8())
            }
            _ => self.extend_while(|next| next.is_alphanumeric() || next == character),
        }
        match plain_spelling(self.inner.slice()) {
            Some(text) => self.report(error.replacing(self.span(), text)),
            None => self.report(error),
        }
    }
}

pub(crate) fn not_a_character(span: Span, is_ascii: bool) -> Diagnostic {
    let help = if is_ascii {
        "write one character, as in `'a'`, `'\\n'` or `'\\''`; a string takes double quotes"
    } else {
        "a `char` is one byte, and this character takes several in UTF-8: put it in a string"
    };
    Diagnostic::error(Code::InvalidLiteral, "this is not a character literal").primary(span, "").help(help)
}

fn operator_length(bytes: &[u8]) -> usize {
    let takes_hash = matches!(bytes[0], b'!' | b'~' | b'?' | b'#');
    let continues = |&offset: &usize| match &bytes[offset..] {
        [] | [b'.', b'<' | b'~', ..] => false,
        [b'#', ..] => takes_hash,
        [next, ..] => b"!$%&*+-./:<=>?@^|~".contains(next),
    };
    1 + (1..=bytes.len()).take_while(continues).count()
}

/// Whether the text starts like `# 12 "file"`.
fn is_line_number(text: &str) -> bool {
    let number = text[1..].trim_start_matches([' ', '\t']);
    let rest = number.trim_start_matches(|next: char| next.is_ascii_digit());
    rest.len() < number.len() && rest.trim_start_matches([' ', '\t']).starts_with('"')
}
