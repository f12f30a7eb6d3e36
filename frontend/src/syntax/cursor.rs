//! What every recursive-descent grammar over our tokens needs: look-ahead, errors and a bound on
//! the depth of the tree. The grammar of programs and that of the calculus both build on it.

use super::ast::{Ident, Transition};
use super::lexer::{Dialect, tokenise};
use super::token::Token;
use crate::diagnostic::{Code, Diagnostic};
use crate::source::{FileId, MAX_SOURCE_BYTES, SourceMap, Span, too_large};

/// Parsing stopped, and the reason is among the cursor's diagnostics. It holds no data, which
/// keeps the frames of deep recursion small.
#[derive(Clone, Copy, Debug)]
pub struct Reported;

pub type Parsed<T> = Result<T, Reported>;

/// What [`Cursor::leave`] restores.
#[derive(Clone, Copy)]
pub struct Level {
    depth: u32,
    reach: u32,
}

pub struct Cursor<'a> {
    text: &'a str,
    tokens: Vec<(Token, Span)>,
    index: usize,
    pub(super) errors: Vec<Diagnostic>,
    /// How many of the errors more input could mend.
    pub(super) errors_at_end: usize,
    max_depth: u32,
    /// The depth of the node being parsed.
    depth: u32,
    /// The depth of the deepest node since the innermost [`Cursor::enter`].
    reach: u32,
}

impl<'a> Cursor<'a> {
    pub fn new(sources: &'a SourceMap, file: FileId, dialect: Dialect, max_depth: u32) -> Cursor<'a> {
        let text: &str = sources.text(file);
        let (tokens, errors) = if text.len() > 2 * MAX_SOURCE_BYTES {
            // Decoding can make a file of the largest size half as long again.
            let nowhere = Span::new(file, 0..0);
            (
                vec![(Token::Invalid, nowhere), (Token::EndOfInput, nowhere)],
                vec![too_large(sources.path(file))],
            )
        } else {
            tokenise(text, file, dialect)
        };
        let errors_at_end = errors.iter().filter(|error| error.code == Code::Unterminated).count();
        Cursor { text, tokens, index: 0, errors, errors_at_end, max_depth, depth: 0, reach: 0 }
    }

    /// The result, if the input is used up and nothing was reported; else the errors in order.
    pub fn finish<T>(&mut self, result: Parsed<T>) -> Result<T, Vec<Diagnostic>> {
        match result.and_then(|value| self.expect(Token::EndOfInput, "the end of the input").map(|_| value)) {
            Ok(value) if self.errors.is_empty() => Ok(value),
            _ => {
                let mut errors = std::mem::take(&mut self.errors);
                errors.sort_by_key(|error| error.span().map(|span| span.start));
                Err(errors)
            }
        }
    }

    pub fn peek(&self) -> Token {
        self.tokens[self.index].0
    }

    pub fn peek_at(&self, distance: usize) -> Token {
        self.tokens.get(self.index + distance).map_or(Token::EndOfInput, |&(token, _)| token)
    }

    pub fn at(&self, token: Token) -> bool {
        self.peek() == token
    }

    pub fn span(&self) -> Span {
        self.tokens[self.index].1
    }

    pub(super) fn span_at(&self, distance: usize) -> Span {
        self.tokens[(self.index + distance).min(self.tokens.len() - 1)].1
    }

    /// The text of the next token.
    pub fn text(&self) -> &'a str {
        self.text_of(self.span())
    }

    pub fn text_of(&self, span: Span) -> &'a str {
        &self.text[span.range()]
    }

    pub fn previous_span(&self) -> Span {
        self.tokens[self.index.saturating_sub(1)].1
    }

    /// From `start` to the end of the last token taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.previous_span())
    }

    pub(super) fn at_line_start(&self) -> bool {
        self.text[..self.span().start as usize].ends_with('\n')
    }

    pub fn advance(&mut self) -> Span {
        let span = self.span();
        self.index = (self.index + 1).min(self.tokens.len() - 1);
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
        Ident { text: text.strip_prefix('\'').unwrap_or(text).into(), span: self.advance() }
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

    /// Whether a `{` opens a transition rather than a record.
    pub fn at_transition(&self) -> bool {
        self.at(Token::LeftBrace) && matches!(self.peek_at(1), Token::TypeVariable | Token::RightBrace)
    }

    /// `{'a 'b}`. Each variable counts as a level, since it stands for a quote or a binder.
    pub(super) fn transition(&mut self) -> Parsed<Transition> {
        let opening = self.advance();
        let mut variables = Vec::new();
        while self.at(Token::TypeVariable) {
            if !variables.is_empty() {
                self.deepen()?;
                self.descend()?;
            }
            variables.push(self.ident());
        }
        if !self.at(Token::RightBrace) {
            let help = "a transition is a list of variables with only spaces between them: `{'a 'b}`";
            return Err(self.unexpected_with("a transition variable or `}`", help));
        }
        Ok(Transition { variables, span: opening.to(self.advance()) })
    }

    pub(super) fn optional_transition(&mut self) -> Parsed<Option<Transition>> {
        self.at_transition().then(|| self.transition()).transpose()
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

    pub(super) fn reset_depth(&mut self) {
        (self.depth, self.reach) = (0, 0);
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
        self.errors.push(error);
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
    fn unclosed(&mut self, closing: &str, opening: Span) -> Reported {
        let error = self
            .mismatch(Code::UnclosedDelimiter, &format!("`{closing}`"))
            .secondary(opening, format!("this `{}` is still open", self.text_of(opening)))
            .help(format!("add `{closing}` where it should end"));
        self.report_at_token(error)
    }

    pub(super) fn mismatch(&self, code: Code, expected: &str) -> Diagnostic {
        Diagnostic::error(code, format!("expected {expected}, found {}", self.found()))
            .primary(self.span(), format!("expected {expected}"))
    }

    /// Reports that the next token is wrong, unless there is something better to say about it.
    pub(super) fn report_at_token(&mut self, error: Diagnostic) -> Reported {
        if let Some(feature) = super::unsupported::Feature::starting_with(self.peek()) {
            return self.unsupported(feature, self.span());
        }
        if self.at(Token::Invalid) {
            return Reported;
        }
        self.errors_at_end += usize::from(self.at(Token::EndOfInput));
        self.report(error)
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
