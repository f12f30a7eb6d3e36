//! Definitions, and recovery between them.

use super::expression::{STRAY_ELSE, starts_expression};
use super::*;
use crate::syntax::MAX_ERRORS;

impl Parser<'_> {
    /// After an error, reading starts again at the next `;;` or unindented definition.
    pub fn file(&mut self) -> Parsed<Vec<Item>> {
        let mut items = Vec::new();
        let mut expression_allowed = true;
        loop {
            // After an error, a stray `end` most likely closes the module that the error was in.
            while self.eat(Token::DoubleSemicolon) || !self.errors.is_empty() && self.eat(Token::End) {
                expression_allowed = true;
            }
            if self.at(Token::EndOfInput) {
                return Ok(items);
            }
            let start = self.span();
            self.reset_depth();
            let item = self.item(expression_allowed);
            match item.and_then(|item| self.refuse_exception_patterns().map(|()| item)) {
                Ok(item) => {
                    items.push(item);
                    expression_allowed = false;
                }
                Err(reported) => {
                    let too_deep = self.errors.last().is_some_and(|error| error.code == Code::NestingTooDeep);
                    if too_deep || self.errors.len() >= MAX_ERRORS {
                        return Err(reported);
                    }
                    self.recover(start);
                    expression_allowed = true;
                }
            }
        }
    }

    fn recover(&mut self, start: Span) {
        use Token::*;
        self.open_quotes = 0;
        self.exception_patterns.clear();
        if self.span() == start {
            self.advance();
        }
        loop {
            let continues_expression =
                matches!(self.text_of(self.previous_span()), "in" | "->" | "then" | "else");
            match self.peek() {
                EndOfInput | DoubleSemicolon => return,
                Let | Type | Exception | External | Module | Open | Include
                    if self.at_line_start() && !continues_expression =>
                {
                    return;
                }
                _ => self.advance(),
            };
        }
    }

    /// The items of a `struct`, up to its `end`.
    pub(super) fn structure(&mut self) -> Parsed<Vec<Item>> {
        let mut items = Vec::new();
        loop {
            let mut expression_allowed = items.is_empty();
            while self.eat(Token::DoubleSemicolon) {
                expression_allowed = true;
            }
            if matches!(self.peek(), Token::End | Token::EndOfInput) {
                return Ok(items);
            }
            items.push(self.item(expression_allowed)?);
        }
    }

    /// As in OCaml, an expression is an item only at the start or after `;;`. Allowing more would
    /// turn a forgotten `;` or `in` into a program with another meaning.
    #[inline(never)]
    pub(super) fn item(&mut self, expression_allowed: bool) -> Parsed<Item> {
        let level = self.enter()?;
        let start = self.span();
        let kind = match self.peek() {
            Token::Let if !self.at_local_item() => self.let_item(expression_allowed)?,
            Token::Type => {
                self.advance();
                let (recursive, declarations) = self.type_declarations()?;
                ItemKind::Types { recursive, declarations }
            }
            Token::Exception => self.exception_item()?,
            Token::External => self.external()?,
            Token::Module => self.module_item()?,
            Token::Open => {
                self.open_keyword();
                ItemKind::Open(self.module()?)
            }
            Token::Include => {
                self.advance();
                ItemKind::Include(self.module()?)
            }
            token if expression_allowed && (starts_expression(token) || self.at_classic_run()) => {
                ItemKind::Expr(self.sequence()?)
            }
            _ => return Err(self.not_an_item()),
        };
        self.leave(level);
        Ok(Item { span: self.since(start), kind })
    }

    /// `open` or `open!`.
    pub(super) fn open_keyword(&mut self) {
        self.advance();
        if self.text() == "!" {
            self.advance();
        }
    }

    #[cold]
    fn not_an_item(&mut self) -> Reported {
        let starts_line = self.at_line_start() || self.span().start == 0;
        let help = match self.peek() {
            Token::Hash if starts_line => return self.unsupported_here(Feature::Directives),
            Token::Else => STRAY_ELSE,
            Token::In => "this `in` has no `let`: look for one `in` too many, or a `;;` before it",
            Token::QuoteClose => "this `>.` closes no quote: remove it, or add the `.<` that it belongs to",
            Token::RightParen
            | Token::RightBracket
            | Token::RightArray
            | Token::RightBrace
            | Token::End
            | Token::Done => "nothing is open here: remove it, or add what it should close",
            Token::Bar | Token::Arrow => "cases belong after `match … with`, `try … with` or `function`",
            Token::Colon => "put an annotated expression in parentheses: `(e : t)`",
            Token::Val => "`val` belongs in a signature; define a value with `let`",
            token if starts_expression(token) => {
                "to continue the expression before it, add `;`; at top level, write `let () = …` or put `;;` before it"
            }
            _ => return self.unexpected("a definition"),
        };
        self.unexpected_with("a definition", help)
    }

    #[inline(never)]
    fn let_item(&mut self, expression_allowed: bool) -> Parsed<ItemKind> {
        let start = self.advance();
        let recursive = self.eat(Token::Rec);
        let bindings = self.bindings()?;
        if !self.at(Token::In) {
            return Ok(ItemKind::Let { recursive, bindings });
        }
        if !expression_allowed {
            let error = Diagnostic::error(Code::Syntax, "a top-level definition has no `in`")
                .primary(self.span(), "")
                .secondary(start, "this `let` starts a new definition")
                .help("to continue the code before the `let`, end that with `;`; otherwise remove `in`, or put `;;` before the `let`");
            return Err(self.report(error));
        }
        self.advance();
        let body = self.sequence()?;
        Ok(ItemKind::Expr(Expr::new(self.since(start), ExprKind::Let { recursive, bindings, body })))
    }

    #[inline(never)]
    fn exception_item(&mut self) -> Parsed<ItemKind> {
        self.advance();
        if self.at(Token::Upper) && self.peek_at(1) == Token::Equal {
            let name = self.ident();
            self.advance();
            return Ok(ItemKind::ExceptionAlias(name, self.path(Token::Upper, "an exception")?));
        }
        Ok(ItemKind::Exception(self.constructor_declaration()?))
    }

    #[inline(never)]
    fn external(&mut self) -> Parsed<ItemKind> {
        let (name, annotation) = self.value_description()?;
        Ok(ItemKind::External { name, annotation, primitive: self.primitive_name()? })
    }

    /// `val x : t` or `external x : t`.
    pub(super) fn value_description(&mut self) -> Parsed<(Ident, Type)> {
        self.advance();
        let name = self.value_name()?;
        self.expect(Token::Colon, "`:`")?;
        Ok((name, self.scheme()?.body))
    }

    /// `= "name"`. OCaml allows further strings, which mean nothing here.
    pub(super) fn primitive_name(&mut self) -> Parsed<Ident> {
        self.expect(Token::Equal, "`=`")?;
        let span = self.expect(Token::String, "the primitive, as a string")?;
        while self.eat(Token::String) {}
        Ok(Ident { text: self.text_of(span).trim_matches('"').into(), span })
    }
}
