//! Simple expressions: those that can be an argument without parentheses.

use super::*;

impl Parser<'_> {
    pub(super) fn simple(&mut self) -> Parsed<Expr> {
        let atom = self.atom()?;
        if self.at(Token::Dot) { self.selections(atom, false) } else { Ok(atom) }
    }

    /// As in OCaml, `a.x <- e` is an operand whose right side reaches as far as it can.
    pub(super) fn simple_or_assignment(&mut self) -> Parsed<Expr> {
        let atom = self.atom()?;
        if self.at(Token::Dot) { self.selections(atom, true) } else { Ok(atom) }
    }

    /// Any number of `.field`, `.(i)` and `.[i]`.
    #[inline(never)]
    fn selections(&mut self, mut target: Expr, assignable: bool) -> Parsed<Expr> {
        while self.eat(Token::Dot) {
            self.deepen()?;
            let start = target.span;
            let kind = match self.peek() {
                Token::LeftParen | Token::LeftBracket => self.index(target, assignable)?,
                Token::LeftBrace | Token::Infix(_) | Token::Prefix => {
                    return Err(self.unsupported_here(Feature::IndexOperators));
                }
                _ => {
                    let field = self.path(Token::Lower, "a field name")?;
                    if assignable && self.eat(Token::LeftArrow) {
                        ExprKind::SetField(target, field, self.expression()?)
                    } else {
                        ExprKind::Field(target, field)
                    }
                }
            };
            target = Expr::new(self.since(start), kind);
        }
        Ok(target)
    }

    fn index(&mut self, target: Expr, assignable: bool) -> Parsed<ExprKind> {
        let is_array = self.at(Token::LeftParen);
        let opening = self.advance();
        let mut arguments = vec![target, self.sequence()?];
        let (token, closing) = if is_array { (Token::RightParen, ")") } else { (Token::RightBracket, "]") };
        let span = self.close(token, closing, opening)?;
        let assigns = assignable && self.eat(Token::LeftArrow);
        if assigns {
            arguments.push(self.expression()?);
        }
        let module = match (is_array, assigns) {
            (true, _) => "Array",
            (false, false) => "String",
            (false, true) => "Bytes",
        };
        let mut function = implied(if assigns { "set" } else { "get" }, span);
        function.modules.push(Ident { text: module.into(), span });
        Ok(ExprKind::Apply(variable(function), arguments))
    }

    fn atom(&mut self) -> Parsed<Expr> {
        match self.peek() {
            Token::LeftParen if self.at_index_operator_name() => {
                Err(self.unsupported_here(Feature::IndexOperators))
            }
            Token::LeftParen if !self.operator_name_at(0) && !self.at_cons_name() => self.parenthesised(),
            Token::Begin => self.parenthesised(),
            Token::LeftBracket | Token::LeftArray => self.list_or_array(),
            Token::LeftBrace => self.record(),
            Token::Upper => self.qualified(),
            Token::Prefix => self.prefixed(),
            Token::QuoteOpen => self.quote(),
            Token::Escape => self.escape(),
            _ => self.leaf(),
        }
    }

    #[inline(never)]
    fn leaf(&mut self) -> Parsed<Expr> {
        let start = self.span();
        let kind = match self.peek() {
            _ if self.at_literal() => ExprKind::Literal(self.literal()),
            _ if self.at_cons_name() => {
                ExprKind::Construct(Path::unqualified(self.parenthesised_name()), None)
            }
            Token::Lower | Token::LeftParen => ExprKind::Variable(Path::unqualified(self.value_name()?)),
            Token::Infix(_) if self.text().starts_with('%') => {
                return Err(self.unsupported_here(Feature::Extensions));
            }
            Token::TypeVariable => {
                let help =
                    "a character ends with an apostrophe, as in `'a'`; a transition stands in braces: `{'a}`";
                return Err(self.unexpected_with("an expression", help));
            }
            _ => return Err(self.unexpected("an expression")),
        };
        Ok(Expr::new(self.since(start), kind))
    }

    #[inline(never)]
    fn parenthesised(&mut self) -> Parsed<Expr> {
        let (token, closing) =
            if self.at(Token::Begin) { (Token::End, "end") } else { (Token::RightParen, ")") };
        let opening = self.advance();
        if self.at(Token::Module) {
            return Err(self.unsupported_here(Feature::FirstClassModules));
        }
        let mut inner = if self.at(token) {
            Expr::new(opening, ExprKind::Literal(Literal::Unit))
        } else {
            self.sequence()?
        };
        if token == Token::RightParen && self.eat(Token::Colon) {
            inner = annotated(inner, self.type_expression()?);
        }
        inner.span = self.end_of_sequence(token, closing, opening)?;
        Ok(inner)
    }

    #[inline(never)]
    fn list_or_array(&mut self) -> Parsed<Expr> {
        let closing = if self.at(Token::LeftArray) { Token::RightArray } else { Token::RightBracket };
        let opening = self.advance();
        let items = self.semicolon_list(opening, closing, Self::expression)?;
        let span = self.since(opening);
        let kind = match closing {
            Token::RightArray => ExprKind::Array(items),
            _ if items.is_empty() => ExprKind::Construct(implied("[]", span), None),
            _ => ExprKind::List(items),
        };
        Ok(Expr::new(span, kind))
    }

    #[inline(never)]
    fn record(&mut self) -> Parsed<Expr> {
        if self.at_transition() {
            let help = "a transition follows what it instantiates, as in `f {'a}`; a record needs a field";
            return Err(self.unexpected_with("an expression", help));
        }
        let opening = self.advance();
        let base = if self.at_field() {
            None
        } else {
            let level = self.enter()?;
            let base = self.simple()?;
            self.leave(level);
            if !self.eat(Token::With) {
                let help =
                    "write `{ field = e }`, or `{ r with field = e }` with parentheses around a complex `r`";
                return Err(self.unexpected_with("`=` or `with`", help));
            }
            Some(base)
        };
        if self.at(Token::RightBrace) {
            return Err(self.unexpected("a field"));
        }
        let fields = self.semicolon_list(opening, Token::RightBrace, Self::field)?;
        Ok(Expr::new(self.since(opening), ExprKind::Record { base, fields }))
    }

    fn at_field(&self) -> bool {
        let mut distance = 0;
        while self.peek_at(distance) == Token::Upper && self.peek_at(distance + 1) == Token::Dot {
            distance += 2;
        }
        self.peek_at(distance) == Token::Lower
            && matches!(
                self.peek_at(distance + 1),
                Token::Equal | Token::Semicolon | Token::RightBrace | Token::Colon
            )
    }

    fn field(&mut self) -> Parsed<(Path, Expr)> {
        let path = self.path(Token::Lower, "a field name")?;
        let annotation = self.optional_annotation()?;
        let value = if self.eat(Token::Equal) {
            self.expression()?
        } else {
            variable(Path::unqualified(path.name.clone()))
        };
        Ok((path, annotation.into_iter().fold(value, annotated)))
    }

    /// `C`, `M.C`, `M.x`, `M.( + )` or `M.(e)`.
    #[inline(never)]
    fn qualified(&mut self) -> Parsed<Expr> {
        let mut modules = self.module_prefix();
        let is_value = self.at(Token::Lower);
        let name = self.ident();
        if is_value {
            return Ok(variable(Path { modules, name }));
        }
        if !self.eat(Token::Dot) {
            let path = Path { modules, name };
            return Ok(Expr::new(path.span(), ExprKind::Construct(path, None)));
        }
        if self.at_cons_name() {
            modules.push(name);
            let path = Path { modules, name: self.parenthesised_name() };
            return Ok(Expr::new(path.span(), ExprKind::Construct(path, None)));
        }
        if self.operator_name_at(0) {
            modules.push(name);
            return Ok(variable(Path { modules, name: self.parenthesised_name() }));
        }
        if !matches!(self.peek(), Token::LeftParen | Token::LeftBracket | Token::LeftArray | Token::LeftBrace)
        {
            return Err(self.unexpected("a name"));
        }
        let path = Path { modules, name };
        let span = path.span();
        let open = Item { span, kind: ItemKind::Open(Module { span, kind: ModuleKind::Path(path) }) };
        let body = self.atom()?;
        Ok(Expr::new(self.since(span), ExprKind::LetItem(Box::new(open), body)))
    }

    /// `!r.x` is `(!r).x`.
    #[inline(never)]
    fn prefixed(&mut self) -> Parsed<Expr> {
        let operator = variable(Path::unqualified(self.ident()));
        let level = self.enter()?;
        let operand = self.atom()?;
        self.leave(level);
        Ok(Expr::new(self.since(operator.span), ExprKind::Apply(operator, vec![operand])))
    }

    #[inline(never)]
    fn quote(&mut self) -> Parsed<Expr> {
        let opening = self.advance();
        let transition = self.optional_transition()?;
        self.open_quotes += 1;
        let body = self.sequence()?;
        self.open_quotes -= 1;
        let span = self.end_of_sequence(Token::QuoteClose, ">.", opening)?;
        Ok(Expr::new(span, ExprKind::Quote(transition, body)))
    }

    /// `.~r.x` is `.~(r.x)`.
    #[inline(never)]
    fn escape(&mut self) -> Parsed<Expr> {
        let start = self.advance();
        let level = self.enter()?;
        let kind = ExprKind::Escape(self.optional_transition()?, self.simple()?);
        self.leave(level);
        Ok(Expr::new(self.since(start), kind))
    }
}

#[inline(never)]
pub(super) fn annotated(value: Expr, annotation: Type) -> Expr {
    Expr::new(value.span, ExprKind::Annotated(value, annotation))
}
