//! The document being built, and the place in the file's tokens that it has reached.
//!
//! Between two tokens stands one [`Gap`], which also places the comments there. A comment that
//! starts a line goes on starting one, and any other stays behind its token. One that ends a line
//! goes on ending one wherever the layout could break. A second run therefore sees each comment as
//! the first one did.

use crate::WIDTH;
use crate::spacing::{self, Neighbours};
use pretty::{Arena, Doc, DocAllocator, DocBuilder};
use segue_syntax::source::Span;
use segue_syntax::{Token, Tokens};

type Piece<'a> = DocBuilder<'a, Arena<'a>>;

/// Deeper nesting is not indented further, which keeps the output linear in the input.
const MAX_INDENT: isize = 72;

/// What stands between two tokens.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
pub enum Gap {
    Nothing,
    Space,
    /// Nothing, or a line end if the group does not fit.
    Seam,
    /// A space, or a line end if the group does not fit.
    Line,
    /// A `Line` that keeps an empty line of the source.
    Paragraph,
    /// A line end, which keeps an empty line of the source.
    Break,
}

pub struct Page<'a> {
    arena: &'a Arena<'a>,
    text: &'a str,
    tokens: &'a Tokens,
    /// The pieces of the open groups, outermost first.
    pieces: Vec<Piece<'a>>,
    indent: isize,
    next_token: usize,
    next_trivia: usize,
    /// The last token that was written.
    previous: Option<usize>,
    /// Where the last token or comment that was written ends in the source.
    written: usize,
    /// The gap before the next token has been written.
    settled: bool,
    /// The last thing written is a comment, and this is the least that must follow it.
    after_comment: Option<Gap>,
    /// Inside parentheses or a quote, where `let … in` and `;` need not end their line.
    pub bracketed: bool,
}

impl<'a> Page<'a> {
    pub fn new(arena: &'a Arena<'a>, text: &'a str, tokens: &'a Tokens) -> Page<'a> {
        Page {
            arena,
            text,
            tokens,
            pieces: Vec::new(),
            indent: 0,
            next_token: 0,
            next_trivia: 0,
            previous: None,
            written: 0,
            settled: false,
            after_comment: None,
            bracketed: false,
        }
    }

    pub fn finish(mut self) -> String {
        self.comments();
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = self.arena.concat(self.pieces).render_fmt(WIDTH, &mut text);
        if !text.is_empty() {
            text.push('\n');
        }
        text
    }

    pub fn peek(&self) -> Token {
        self.peek_at(0)
    }

    pub fn peek_at(&self, distance: usize) -> Token {
        self.tokens.code.get(self.next_token + distance).map_or(Token::EndOfInput, |&(token, _)| token)
    }

    pub fn token_at(&self, span: Span) -> Token {
        self.tokens.code[self.tokens.index_at(span.start)].0
    }

    /// Whether the next token starts before `offset`.
    pub fn is_before(&self, offset: u32) -> bool {
        self.peek() != Token::EndOfInput && self.next_span().start < offset
    }

    /// Whether the next token is on a later line of the source than the last thing written.
    pub fn starts_line(&self) -> bool {
        self.line_ends(self.written, self.next_span().start as usize) > 0
    }

    /// Whether a comment before the next token starts a line.
    pub fn at_leading_comment(&self) -> bool {
        let comments = self.tokens.trivia[self.next_trivia..].iter().map(|(_, span)| span);
        let mut end = self.written;
        comments.take_while(|span| span.start < self.next_span().start).any(|span| {
            self.line_ends(std::mem::replace(&mut end, span.end as usize), span.start as usize) > 0
        })
    }

    /// Whether the tokens in `span` take at most `limit` bytes with a space after each. The tokens
    /// that formatting may add or drop do not count.
    pub fn is_within(&self, span: Span, limit: usize) -> bool {
        let tokens = self.tokens.code[self.tokens.index_at(span.start)..].iter();
        let mut lengths = tokens
            .take_while(|(_, found)| found.start < span.end)
            .filter(|(token, _)| !matches!(token, Token::Bar | Token::Semicolon))
            .map(|(_, found)| found.range().len() + 1);
        lengths.try_fold(limit, usize::checked_sub).is_some()
    }

    /// Its `Line`s are all spaces if that fits, and otherwise all line ends.
    pub fn group(&mut self, content: impl FnOnce(&mut Self)) {
        let piece = self.collect(content).group();
        self.pieces.push(piece);
    }

    pub fn indent(&mut self, by: isize, content: impl FnOnce(&mut Self)) {
        let by = by.min(MAX_INDENT - self.indent);
        self.indent += by;
        let piece = self.collect(content).nest(by);
        self.indent -= by;
        self.pieces.push(piece);
    }

    fn collect(&mut self, content: impl FnOnce(&mut Self)) -> Piece<'a> {
        let start = self.pieces.len();
        content(self);
        self.arena.concat(self.pieces.drain(start..))
    }

    /// Writes the next token, after the usual gap unless one has been written.
    pub fn token(&mut self) {
        self.settle(false);
        let span = self.next_span();
        self.copy(span, self.next_token + 1);
    }

    /// Writes the tokens that start before `offset`.
    pub fn until(&mut self, offset: u32) {
        while self.is_before(offset) {
            let length = spacing::index_operator_length(&self.tokens.code[self.next_token..]);
            self.token();
            for position in 1..length {
                self.gap(if position == 1 || position == length - 1 { Gap::Space } else { Gap::Nothing });
                self.token();
            }
        }
    }

    /// Writes the source from the next token to `end` as it is.
    pub fn verbatim(&mut self, end: u32) {
        self.settle(true);
        let next = self.tokens.index_at(end);
        let span = self.next_span().to(self.tokens.code[next - 1].1);
        self.next_trivia = self.tokens.trivia.partition_point(|(_, trivia)| trivia.start < span.end);
        self.copy(span, next);
    }

    fn copy(&mut self, span: Span, next: usize) {
        self.lines(&self.text[span.range()], true);
        (self.previous, self.next_token) = (Some(next - 1), next);
        (self.written, self.settled) = (span.end as usize, false);
    }

    /// Drops the next token if it is `token`. The comments around it stay.
    pub fn skip(&mut self, token: Token) {
        self.next_token += usize::from(self.peek() == token);
    }

    /// Adds text that the source need not have, if the group is broken.
    pub fn if_broken(&mut self, text: &'static str) {
        self.pieces.push(self.arena.text(text).flat_alt(self.arena.nil()));
    }

    /// Writes the usual gap, unless one has been written.
    pub fn settle(&mut self, starts_node: bool) {
        if !self.settled {
            let previous = self.previous.unwrap_or(self.next_token);
            let around = Neighbours::new(self.text, &self.tokens.code, previous, self.next_token);
            self.gap(if around.are_spaced(starts_node) { Gap::Space } else { Gap::Nothing });
        }
    }

    /// Writes the gap before the next token, with its comments, unless one has been written.
    pub fn gap(&mut self, wanted: Gap) {
        if self.settled {
            return;
        }
        self.place_comments(wanted);
        let line_ends = self.line_ends(self.written, self.next_span().start as usize);
        let gap = match self.after_comment.take() {
            Some(least) if least == Gap::Space && wanted == Gap::Nothing && self.at_punctuation() => wanted,
            Some(Gap::Break) if line_ends > 0 => Gap::Break,
            // A comment that starts a line is followed by its token.
            Some(Gap::Break) => Gap::Space,
            Some(_) if wanted >= Gap::Seam && line_ends > 0 => Gap::Break,
            Some(_) if wanted == Gap::Nothing => Gap::Space,
            Some(_) if wanted == Gap::Seam => Gap::Line,
            _ if wanted == Gap::Paragraph && line_ends > 1 => Gap::Break,
            _ if wanted == Gap::Nothing && self.would_fuse() => Gap::Space,
            _ => wanted,
        };
        match gap {
            _ if self.written == 0 => {}
            Gap::Nothing => {}
            Gap::Space => self.pieces.push(self.arena.space()),
            Gap::Seam => self.pieces.push(self.line_end().flat_alt(self.arena.nil())),
            Gap::Line | Gap::Paragraph => self.pieces.push(self.line_end().flat_alt(self.arena.space())),
            Gap::Break => self.new_line(line_ends > 1 && !self.at_closing()),
        }
        self.settled = true;
    }

    /// Writes the comments before the next token, at the present indentation.
    pub fn comments(&mut self) {
        self.place_comments(Gap::Line);
    }

    fn place_comments(&mut self, before: Gap) {
        while let Some(&(kind, span)) = self.tokens.trivia.get(self.next_trivia)
            && (span.start < self.next_span().start || self.peek() == Token::EndOfInput)
        {
            let (start, text) = (span.start as usize, &self.text[span.range()]);
            let line_ends = self.line_ends(self.written, start);
            if kind == Token::IgnoredLine {
                let piece = self.collect(|page| page.new_line(line_ends > 1));
                self.pieces.extend([piece.nest(isize::MIN), self.arena.text(text.trim_end())]);
                self.after_comment = Some(Gap::Break);
            } else if line_ends > 0 || self.written == 0 {
                self.new_line(line_ends > 1);
                self.leading(kind, start, text);
                self.after_comment = Some(Gap::Break);
            } else {
                if kind == Token::Comment || start > self.written {
                    self.pieces.push(self.piece(" ", before < Gap::Seam));
                }
                // A remark at the end of a line is no reason to break the code before it.
                self.lines(text, kind != Token::Comment || before < Gap::Seam);
                self.after_comment.get_or_insert(Gap::Space);
            }
            (self.written, self.next_trivia) = (span.end as usize, self.next_trivia + 1);
        }
    }

    /// The lines of a comment move together with its first, if none starts to the left of that.
    fn leading(&mut self, kind: Token, start: usize, text: &'a str) {
        let before = &self.text[..start];
        let margin = &before[before.trim_end_matches([' ', '\t']).len()..];
        let movable = kind == Token::Comment
            && text.split('\n').skip(1).all(|line| line.starts_with(margin) || line.trim().is_empty());
        if !movable {
            return self.lines(text, true);
        }
        let mut lines = text.split('\n').map(str::trim_end);
        self.pieces.push(self.arena.text(lines.next().unwrap_or_default()));
        for line in lines {
            self.pieces.push(match line.strip_prefix(margin).filter(|rest| !rest.is_empty()) {
                Some(rest) => self.line_end().append(rest),
                None => self.line_end().nest(isize::MIN),
            });
        }
    }

    /// Text whose later lines stay where they are.
    fn lines(&mut self, text: &'a str, counts: bool) {
        for (index, line) in text.split('\n').enumerate() {
            if index > 0 {
                self.pieces.push(self.line_end().nest(isize::MIN));
            }
            self.pieces.push(self.piece(line, counts));
        }
    }

    fn piece(&self, text: &'a str, counts: bool) -> Piece<'a> {
        if counts {
            return self.arena.text(text);
        }
        DocBuilder(self.arena, Doc::RenderLen(0, self.arena.alloc(Doc::BorrowedText(text))).into())
    }

    fn new_line(&mut self, after_empty_line: bool) {
        if self.written > 0 {
            if after_empty_line {
                self.pieces.push(self.line_end().nest(isize::MIN));
            }
            self.pieces.push(self.line_end());
        }
    }

    /// `pretty` indents a line as the piece after its line end asks, so that piece is given here.
    fn line_end(&self) -> Piece<'a> {
        self.arena.hardline().append(DocBuilder(self.arena, Doc::BorrowedText("").into()))
    }

    fn next_span(&self) -> Span {
        self.tokens.code[self.next_token].1
    }

    /// One, or two if there is an empty line.
    fn line_ends(&self, from: usize, to: usize) -> usize {
        let mut lines = self.text.get(from..to).unwrap_or_default().split('\n');
        match (lines.next(), lines.next_back()) {
            (_, None) => 0,
            _ => 1 + usize::from(lines.any(|line| line.trim().is_empty())),
        }
    }

    fn at_punctuation(&self) -> bool {
        matches!(self.peek(), Token::RightParen | Token::Comma | Token::Semicolon)
    }

    fn at_closing(&self) -> bool {
        matches!(
            self.peek(),
            Token::End
                | Token::Done
                | Token::RightParen
                | Token::RightBrace
                | Token::RightBracket
                | Token::RightArray
        )
    }

    fn would_fuse(&self) -> bool {
        let previous = self.previous.unwrap_or(self.next_token);
        Neighbours::new(self.text, &self.tokens.code, previous, self.next_token).would_fuse()
    }
}
