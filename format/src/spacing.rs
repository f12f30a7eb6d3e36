//! Whether two tokens have a space between them, where the layout does not say.

use segue_syntax::Token;
use segue_syntax::source::Span;

pub struct Neighbours<'a> {
    text: &'a str,
    code: &'a [(Token, Span)],
    left: usize,
    right: usize,
}

impl<'a> Neighbours<'a> {
    pub fn new(text: &'a str, code: &'a [(Token, Span)], left: usize, right: usize) -> Neighbours<'a> {
        Neighbours { text, code, left, right }
    }

    fn token(&self, index: usize) -> Token {
        self.code.get(index).map_or(Token::EndOfInput, |&(token, _)| token)
    }

    fn spelling(&self, index: usize) -> &'a str {
        &self.text[self.code[index].1.range()]
    }

    /// `starts_node` says that the right token is the first of an expression, a type or the like.
    pub fn are_spaced(&self, starts_node: bool) -> bool {
        let (earlier, later) = (self.token(self.left.wrapping_sub(1)), self.token(self.right + 1));
        match (self.token(self.left), self.token(self.right)) {
            (Token::LeftParen, right) => later == Token::RightParen && is_operator(right),
            (left, Token::RightParen) => earlier == Token::LeftParen && is_operator(left),
            (_, Token::Comma | Token::Semicolon)
            | (Token::LeftBracket | Token::LeftAtLeast, Token::RightBracket)
            | (Token::LeftArray, Token::RightArray)
            | (Token::LeftBrace, Token::TypeVariable | Token::Question | Token::RightBrace)
            | (Token::Sign, Token::TypeVariable | Token::Underscore)
            | (Token::Open, Token::Prefix) => false,
            (Token::TypeVariable | Token::Question, Token::RightBrace) => !self.ends_transition(),
            (Token::Question, right) => matches!(right, Token::TypeVariable | Token::Question),
            (Token::Prefix, _) => earlier == Token::Open || self.spelling(self.left) == "!.",
            (Token::DotOperator, _) => starts_node,
            (Token::QuoteOpen, Token::LeftBrace) => starts_node,
            (Token::Escape, Token::LeftBrace)
            | (Token::Backquote | Token::Escape | Token::Tilde | Token::Label | Token::OptionalLabel, _)
            | (Token::Dot | Token::Hash | Token::HashOperator | Token::LeftExtension, _)
            | (_, Token::HashOperator) => false,
            (_, Token::Dot | Token::DotOperator) => starts_node,
            // `t{'a}` and `F(X)(Y).t`.
            (Token::Lower, Token::LeftBrace) => starts_node || self.spelling(self.left) == "forall",
            (Token::Upper | Token::RightParen, Token::LeftParen) => starts_node || later != Token::Upper,
            _ => true,
        }
    }

    fn ends_transition(&self) -> bool {
        let mut before = self.code[..self.right].iter().rev().map(|&(token, _)| token);
        before.find(|token| !matches!(token, Token::TypeVariable | Token::Question)) == Some(Token::LeftBrace)
    }

    /// Whether the two might be read otherwise with nothing between them.
    pub fn would_fuse(&self) -> bool {
        let is_symbol = |byte: &u8| b"!$%&*+-./:<=>?@^|~#".contains(byte);
        let (left, right) = (self.spelling(self.left).as_bytes(), self.spelling(self.right).as_bytes());
        let (Some(last), Some(first)) = (left.last(), right.first()) else { return false };
        self.code[self.left].1.end != self.code[self.right].1.start
            && match (last, first) {
                (b'(', b'*') | (b'*', b')') | (b';', b';') => true,
                (b'[', _) => b"<>%@|".contains(first),
                (_, b'.') if matches!(self.token(self.left), Token::Int | Token::Float) => true,
                (_, b':') if self.token(self.left.wrapping_sub(1)) == Token::Question => true,
                _ => is_symbol(last) && is_symbol(first),
            }
    }
}

fn is_operator(token: Token) -> bool {
    token.precedence().is_some()
        || matches!(
            token,
            Token::Prefix | Token::QuoteClose | Token::HashOperator | Token::LetOperator | Token::AndOperator
        )
}

/// The number of tokens in the name `( .%{;..}<- )` that `code` starts with, or else 1.
pub fn index_operator_length(code: &[(Token, Span)]) -> usize {
    let tokens = || code.iter().map(|&(token, _)| token);
    let after = match code {
        [(Token::LeftParen, _), (Token::DotOperator, _), _, (Token::Semicolon, _), ..] => 6,
        [
            (Token::LeftParen, _),
            (Token::DotOperator, _),
            _,
            (Token::RightParen | Token::RightBracket | Token::RightBrace, _),
            ..,
        ] => 4,
        _ => return 1,
    };
    tokens().skip(after).position(|token| token == Token::RightParen).map_or(1, |found| after + found + 1)
}
