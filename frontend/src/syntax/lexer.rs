//! From text to tokens. The lexer finds where each literal ends; [`super::literal`] reads it.
//!
//! OCaml takes the longest run of operator characters as one operator. Here a run also stops
//! before `.<` and `.~`, and inside a quote after a leading `>.`, so that `x*.~y` and `>.>.` mean
//! what they seem to.

use super::MAX_ERRORS;
use super::token::Token;
use crate::diagnostic::{Code, Diagnostic};
use crate::source::{FileId, Span};
use logos::Logos;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Program,
    /// Adds the paper's Unicode notation.
    Calculus,
}

/// The tokens end with one [`Token::EndOfInput`].
pub(super) fn tokenise(text: &str, file: FileId, dialect: Dialect) -> (Vec<(Token, Span)>, Vec<Diagnostic>) {
    let mut lexer = Lexer { inner: Token::lexer(text), file, dialect, open_quotes: 0, errors: Vec::new() };
    if text.starts_with("#!") {
        lexer.inner.bump(text.find('\n').unwrap_or(text.len()));
    }
    let mut tokens: Vec<(Token, Span)> = Vec::new();
    while let Some(token) = lexer.next() {
        let span = lexer.span();
        let token = if token == Token::Attribute { lexer.attribute() } else { token };
        if !matches!(token, Token::Comment | Token::Attribute) {
            tokens.push((token, span));
        }
        if lexer.errors.len() >= MAX_ERRORS {
            tokens.push((Token::Invalid, span));
            break;
        }
    }
    let end = tokens.last().map_or(0, |(_, span)| span.end as usize);
    tokens.push((Token::EndOfInput, Span::new(file, end..end)));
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
        self.errors.push(error);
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
                Some(Token::LeftBracket | Token::Attribute) => depth += 1,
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
            // No one means `'ab'` as a type variable.
            if greek || !self.inner.slice().ends_with('\'') || self.inner.slice().len() <= 3 {
                return Token::TypeVariable;
            }
        } else if let Some((end, '\'')) =
            self.inner.remainder().char_indices().take(12).find(|&(_, next)| next == '\'' || next == '\n')
        {
            self.inner.bump(end + 1);
        }
        let help = if first.is_ascii() {
            "write one character, as in `'a'`, `'\\n'` or `'\\''`; a string takes double quotes"
        } else {
            "a `char` is one byte, and this character takes several in UTF-8: put it in a string"
        };
        let error = Diagnostic::error(Code::InvalidLiteral, "this is not a character literal");
        self.report(error.primary(self.span(), "").help(help))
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
        let continues = |&offset: &usize| match &bytes[offset..] {
            [] | [b'.', b'<' | b'~', ..] => false,
            [next, ..] => b"!$%&*+-./:<=>?@^|~".contains(next),
        };
        self.extend_to(1 + (1..=bytes.len()).take_while(continues).count());
        Token::of_operator(self.inner.slice())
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
            return Token::Comment;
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
        self.report(error)
    }
}

fn describe_stray(character: char) -> (String, &'static str) {
    let (name, help) = match character {
        '“' | '”' | '„' => ("curly quote", "replace it with a straight `\"`"),
        '‘' | '’' => ("curly quote", "replace it with a straight `'`"),
        '‐'..='―' | '−' => ("typographic dash", "replace it with `-`"),
        '→' => ("arrow", "replace it with `->`"),
        'λ' | '\\' => ("character", "a function is written `fun x -> e`"),
        '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2060}'..='\u{2069}' => {
            return ("invisible character".into(), "delete it, or type the line again");
        }
        _ if character.is_control() => {
            return ("control character".into(), "delete it; source files are text");
        }
        _ if character.is_alphabetic() => {
            ("letter", "names are ASCII; other letters can go in strings and comments")
        }
        _ => ("character", "delete it, or put it in a string or a comment"),
    };
    (format!("{name} `{character}`"), help)
}

fn paper_symbol(character: char) -> Option<Token> {
    Some(match character {
        'λ' => Token::Lambda,
        'Λ' => Token::CapitalLambda,
        '▷' | '▹' | '⊳' | '▶' | '▸' => Token::RightTriangle,
        '◁' | '◃' | '⊲' | '◀' | '◂' => Token::LeftTriangle,
        '∀' => Token::ForAll,
        '→' => Token::Arrow,
        'ε' | 'ϵ' => Token::Epsilon,
        '⊥' => Token::Bottom,
        '¬' => Token::Negation,
        '○' | '◯' => Token::Circle,
        '□' | '◻' => Token::Square,
        _ if is_greek(character) => Token::Greek,
        _ => return None,
    })
}

fn is_greek(character: char) -> bool {
    matches!(character, 'α'..='ω' | 'ϕ') && !matches!(character, 'λ' | 'ε')
}

fn is_subscript(character: char) -> bool {
    matches!(character, '₀'..='₉')
}

fn is_word_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_' || character == '\''
}

/// The length of the string literal that `bytes` starts with, if it is closed.
fn string_length(bytes: &[u8]) -> Option<usize> {
    let mut offset = 1;
    loop {
        match bytes.get(offset)? {
            b'"' => return Some(offset + 1),
            b'\\' => offset += 2,
            _ => offset += 1,
        }
    }
}

/// The `id` of an opening `{id|`.
fn quoted_string_tag(text: &str) -> Option<&str> {
    let end = 1 + text.bytes().skip(1).take_while(|byte| matches!(byte, b'a'..=b'z' | b'_')).count();
    text[end..].starts_with('|').then(|| &text[1..end])
}

fn quoted_string_length(text: &str) -> Option<usize> {
    let closing = format!("|{}}}", quoted_string_tag(text)?);
    Some(text[closing.len()..].find(&closing)? + 2 * closing.len())
}

/// The length of the character literal that `bytes` starts with, if it does.
fn char_length(bytes: &[u8]) -> Option<usize> {
    match bytes {
        [_, b'\\', 0..=127, b'\'', ..] => Some(4),
        [_, b'\\', b'0'..=b'9' | b'x', b'0'..=b'z', b'0'..=b'z', b'\'', ..] => Some(6),
        [_, b'\\', b'o', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', b'\'', ..] => Some(7),
        [_, b'\\' | b'\'', ..] => None,
        [_, 0..=127, b'\'', ..] => Some(3),
        _ => None,
    }
}
