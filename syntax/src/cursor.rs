//! What every recursive-descent grammar over our tokens needs: look-ahead, errors and a bound on
//! the depth of the tree. The grammar of programs and that of the calculus both build on it.

use crate::ast::{Ident, Text};
use crate::diagnostic::{Code, Diagnostic};
use crate::lexer::{Dialect, MAX_ERRORS, not_a_character, tokenise};
use crate::source::{FileId, MAX_SOURCE_BYTES, SourceMap, Span, too_large};
use crate::token::Token;
use crate::tokens::Tokens;
use std::ops::Range;

/// Parsing stopped, and the reason is among the cursor's diagnostics.
#[derive(Clone, Copy, Debug)]
pub struct Reported;

pub type Parsed<T> = Result<T, Reported>;

/// What [`Cursor::leave`] restores.
#[derive(Clone, Copy)]
pub struct Level {
    depth: u32,
    reach: u32,
}

/// Whether the cursor shows its tokens. The grammar of programs halts it at an error, so that each
/// open construct sees the end of the input and finishes its node with what it has.
#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Reading,
    Halted,
    /// Halted for good.
    Abandoned,
}

pub struct Cursor<'a> {
    text: &'a str,
    tokens: Tokens,
    index: usize,
    /// Where the last token or attribute that was taken ends.
    taken: u32,
    state: State,
    /// Further errors are dropped, because they may only follow from the last.
    muted: bool,
    errors: Vec<Diagnostic>,
    /// How many of the errors more input could mend.
    errors_at_end: usize,
    /// By their hashes. Most names come again soon, and then need no allocation.
    recent_names: Box<[Option<Text>; 256]>,
    max_depth: u32,
    /// The depth of the node being parsed.
    depth: u32,
    /// The depth of the deepest node since the innermost [`Cursor::enter`].
    reach: u32,
}

impl<'a> Cursor<'a> {
    pub fn new(sources: &'a SourceMap, file: FileId, dialect: Dialect, max_depth: u32) -> Cursor<'a> {
        let text: &str = sources.text(file);
        // Decoding can make a file of the largest size half as long again.
        if text.len() <= 2 * MAX_SOURCE_BYTES {
            return Cursor::within(text, 0..text.len(), file, dialect, max_depth);
        }
        let mut cursor = Cursor::within(text, 0..0, file, dialect, max_depth);
        cursor.report(too_large(sources.path(file)));
        cursor.abandon();
        cursor
    }

    pub(crate) fn within(
        text: &'a str,
        range: Range<usize>,
        file: FileId,
        dialect: Dialect,
        max_depth: u32,
    ) -> Cursor<'a> {
        let taken = range.start as u32;
        let (tokens, errors) = tokenise(text, range, file, dialect);
        let errors_at_end = errors.iter().filter(|error| error.code == Code::Unterminated).count();
        let (state, muted) = (State::Reading, false);
        Cursor {
            text,
            tokens,
            index: 0,
            taken,
            state,
            muted,
            errors,
            errors_at_end,
            recent_names: Box::new([const { None }; 256]),
            max_depth,
            depth: 0,
            reach: 0,
        }
    }

    /// The tokens, the errors in order, and whether more input could mend each of them.
    pub(crate) fn into_parts(mut self) -> (Tokens, Vec<Diagnostic>, bool) {
        let incomplete = self.has_errors() && self.errors_at_end == self.errors.len();
        let errors = self.take_errors();
        (self.tokens, errors, incomplete)
    }

    fn take_errors(&mut self) -> Vec<Diagnostic> {
        self.errors.sort_by_key(|error| error.span().map(|span| span.start));
        std::mem::take(&mut self.errors)
    }

    pub(crate) fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    pub(crate) fn source(&self) -> &'a str {
        self.text
    }

    pub(crate) fn trivia(&self) -> &[(Token, Span)] {
        &self.tokens.trivia
    }

    pub(crate) fn halt(&mut self) {
        self.muted = true;
        if self.state == State::Reading {
            self.state = State::Halted;
        }
    }

    pub(crate) fn abandon(&mut self) {
        (self.state, self.muted) = (State::Abandoned, true);
    }

    pub(crate) fn is_halted(&self) -> bool {
        self.state != State::Reading
    }

    /// Shows the tokens again if it was halted and can, and says whether it does now.
    pub(crate) fn resume(&mut self) -> bool {
        if self.state == State::Halted {
            self.state = State::Reading;
        }
        self.state == State::Reading
    }

    /// Whether the next token is `token`. A cursor that was halted there resumes.
    pub(crate) fn resumes_at(&mut self, token: Token) -> bool {
        self.tokens.code[self.index].0 == token && self.resume()
    }

    pub(crate) fn unmute(&mut self) {
        self.muted = self.is_halted();
    }

    /// The result, if the input is used up and nothing was reported; else the errors in order.
    pub fn finish<T>(&mut self, result: Parsed<T>) -> Result<T, Vec<Diagnostic>> {
        match result.and_then(|value| self.expect(Token::EndOfInput, "the end of the input").map(|_| value)) {
            Ok(value) if self.errors.is_empty() => Ok(value),
            _ => Err(self.take_errors()),
        }
    }

    pub fn peek(&self) -> Token {
        self.peek_at(0)
    }

    pub fn peek_at(&self, distance: usize) -> Token {
        match self.tokens.code.get(self.index + distance) {
            Some(&(token, _)) if self.state == State::Reading => token,
            _ => Token::EndOfInput,
        }
    }

    pub fn at(&self, token: Token) -> bool {
        self.peek() == token
    }

    pub fn span(&self) -> Span {
        self.tokens.code[self.index].1
    }

    pub(crate) fn span_at(&self, distance: usize) -> Span {
        self.tokens.code[(self.index + distance).min(self.tokens.code.len() - 1)].1
    }

    /// The text of the next token.
    pub fn text(&self) -> &'a str {
        if self.is_halted() { "" } else { self.text_of(self.span()) }
    }

    pub fn text_of(&self, span: Span) -> &'a str {
        &self.text[span.range()]
    }

    pub fn previous_span(&self) -> Span {
        self.tokens.code[self.index.saturating_sub(1)].1
    }

    /// The empty span after the last token or attribute taken.
    pub(crate) fn gap(&self) -> Span {
        Span { start: self.taken, end: self.taken, ..self.span() }
    }

    pub(crate) fn take_trivia(&mut self, span: Span) {
        self.taken = span.end;
    }

    /// From `start` to the end of the last token taken.
    pub fn since(&self, start: Span) -> Span {
        let gap = self.gap();
        Span { start: start.start.min(gap.start), ..gap }
    }

    /// The column of the next token, from 0, if it is the first thing on its line.
    pub(crate) fn indentation(&self) -> Option<usize> {
        let before = &self.text[..self.span().start as usize];
        let line = before.trim_end_matches([' ', '\t']);
        (line.is_empty() || line.ends_with('\n')).then_some(before.len() - line.len())
    }

    pub fn advance(&mut self) -> Span {
        let span = self.span();
        if self.state == State::Reading {
            self.taken = self.taken.max(span.end);
            self.index = (self.index + 1).min(self.tokens.code.len() - 1);
        }
        span
    }

    pub fn eat(&mut self, token: Token) -> bool {
        let found = self.at(token);
        if found {
            self.advance();
        }
        found
    }

    /// Takes the next token as a name.
    pub fn ident(&mut self) -> Ident {
        let text = self.text();
        let text = text.strip_prefix('\'').unwrap_or(text);
        let hash = text.bytes().fold(0_u8, |hash, byte| hash.wrapping_mul(31).wrapping_add(byte));
        let text = match &mut self.recent_names[usize::from(hash)] {
            Some(known) if **known == *text => known.clone(),
            slot => slot.insert(text.into()).clone(),
        };
        Ident { text, span: self.advance() }
    }

    pub fn expect(&mut self, token: Token, expected: &str) -> Parsed<Span> {
        if self.at(token) { Ok(self.advance()) } else { Err(self.unexpected(expected)) }
    }

    pub fn expect_ident(&mut self, token: Token, expected: &str) -> Parsed<Ident> {
        if self.at(token) { Ok(self.ident()) } else { Err(self.unexpected(expected)) }
    }

    /// Takes the token, spelled `closing`, that ends what `opening` began.
    pub fn close(&mut self, token: Token, closing: &str, opening: Span) -> Parsed<Span> {
        if self.at(token) { Ok(opening.to(self.advance())) } else { Err(self.unclosed(closing, opening)) }
    }

    /// Starts a child of the current node.
    pub fn enter(&mut self) -> Parsed<Level> {
        let outer = Level { depth: self.depth, reach: self.reach };
        self.reach = self.depth;
        self.descend()?;
        Ok(outer)
    }

    pub fn leave(&mut self, outer: Level) {
        self.depth = outer.depth;
        self.reach = self.reach.max(outer.reach);
    }

    /// What follows, up to the next `leave`, lies one level deeper: a chain that nests to the right.
    pub fn descend(&mut self) -> Parsed<()> {
        self.depth += 1;
        self.reach = self.reach.max(self.depth);
        self.check_depth()
    }

    /// What was read since the last `enter` lies one level deeper: a chain that nests to the left.
    pub fn deepen(&mut self) -> Parsed<()> {
        self.reach += 1;
        self.check_depth()
    }

    fn check_depth(&mut self) -> Parsed<()> {
        if self.reach > self.max_depth { Err(self.too_deep()) } else { Ok(()) }
    }

    #[cold]
    fn too_deep(&mut self) -> Reported {
        let message = format!("this is nested more than {} levels deep", self.max_depth);
        let error = Diagnostic::error(Code::NestingTooDeep, message)
            .primary(self.span(), "the limit is reached here")
            .note("each bracket, operator, argument, `let`, `;` and list item counts as a level")
            .help("split it into several definitions");
        self.report(error)
    }

    #[cold]
    pub fn report(&mut self, error: Diagnostic) -> Reported {
        if !self.muted && self.errors.len() < MAX_ERRORS {
            self.errors.push(error);
        }
        Reported
    }

    #[cold]
    pub fn syntax_error(&mut self, span: Span, message: &str, help: &str) -> Reported {
        self.report(Diagnostic::error(Code::Syntax, message).primary(span, "").help(help))
    }

    #[cold]
    pub fn unexpected(&mut self, expected: &str) -> Reported {
        let help = match self.peek() {
            Token::EndOfInput => format!("the input stops too early: add {expected}"),
            Token::QuoteClose => "`>.` closes a quote: complete the expression between `.<` and `>.`".into(),
            Token::LeftArrow => {
                "`<-` sets a field or an element, as in `r.x <- e`; set a `ref` with `:=`".into()
            }
            _ if self.at_keyword() && expected.contains("name") => {
                format!("`{0}` is a reserved word: choose another name, such as `{0}_`", self.text())
            }
            _ => format!("write {expected} here, or remove {}", self.found()),
        };
        self.unexpected_with(expected, &help)
    }

    #[cold]
    pub fn unexpected_with(&mut self, expected: &str, help: &str) -> Reported {
        let error = self.mismatch(Code::Syntax, expected).help(help);
        self.report_at_token(error)
    }

    #[cold]
    pub(crate) fn unclosed(&mut self, closing: &str, opening: Span) -> Reported {
        let error = self
            .mismatch(Code::UnclosedDelimiter, &format!("`{closing}`"))
            .secondary(opening, format!("this `{}` is still open", self.text_of(opening)))
            .help(format!("add `{closing}` where it should end"))
            .replacing(
                self.gap(),
                if matches!(closing, ")" | "]" | "|]") { closing.into() } else { format!(" {closing}") },
            );
        self.report_at_token(error)
    }

    pub(crate) fn mismatch(&self, code: Code, expected: &str) -> Diagnostic {
        Diagnostic::error(code, format!("expected {expected}, found {}", self.found()))
            .primary(self.span(), format!("expected {expected}"))
    }

    /// Reports that the next token is wrong, unless there is something better to say about it.
    pub(crate) fn report_at_token(&mut self, error: Diagnostic) -> Reported {
        if matches!(self.peek(), Token::ObjectKeyword | Token::Hash) {
            return self.refuse_objects();
        }
        // `'ab'` is a type variable, but where none can stand it was meant as a string.
        if self.at(Token::TypeVariable) && self.text().ends_with('\'') {
            return self.report(not_a_character(self.span(), true));
        }
        if self.at(Token::Invalid) {
            return Reported;
        }
        self.errors_at_end += usize::from(self.at(Token::EndOfInput) && !self.muted);
        self.report(error)
    }

    #[cold]
    pub(crate) fn refuse_objects(&mut self) -> Reported {
        let mut error = Diagnostic::error(Code::UnsupportedFeature, "objects and classes are not supported");
        if self.at(Token::ObjectKeyword) {
            let word = self.text();
            error = error.note(format!("`{word}` is reserved for them, as in OCaml, so it cannot be a name"));
        }
        self.report(error.primary(self.span(), "").help("use a record of functions"))
    }

    fn at_keyword(&self) -> bool {
        !self.at(Token::Lower) && self.text().starts_with(|first: char| first.is_ascii_lowercase())
    }

    fn found(&self) -> String {
        match self.peek() {
            Token::EndOfInput => "the end of the input".into(),
            Token::String | Token::QuotedString => "a string".into(),
            Token::Char => "a character".into(),
            _ if self.text().len() > 40 => {
                format!("`{}…`", &self.text()[..self.text().floor_char_boundary(40)])
            }
            _ => format!("`{}`", self.text()),
        }
    }
}
