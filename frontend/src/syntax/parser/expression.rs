//! Sequences, operators, applications and control flow.

use super::*;

impl Parser<'_> {
    /// A whole expression, with nothing left unclaimed in it.
    pub fn whole_expression(&mut self) -> Parsed<Expr> {
        let expression = self.sequence()?;
        self.eat(Token::DoubleSemicolon);
        self.refuse_exception_patterns()?;
        Ok(expression)
    }

    /// `a; b; c`, with a last `;` allowed.
    pub(super) fn sequence(&mut self) -> Parsed<Expr> {
        let first = self.expression()?;
        if self.at(Token::Semicolon) { self.rest_of_sequence(first) } else { Ok(first) }
    }

    #[inline(never)]
    fn rest_of_sequence(&mut self, mut last: Expr) -> Parsed<Expr> {
        let level = self.enter()?;
        let mut earlier = Vec::new();
        while self.eat(Token::Semicolon) && (starts_expression(self.peek()) || self.at_classic_run()) {
            if !earlier.is_empty() {
                self.descend()?;
            }
            earlier.push(std::mem::replace(&mut last, self.expression()?));
        }
        self.leave(level);
        let chain =
            |rest: Expr, first: Expr| Expr::new(first.span.to(rest.span), ExprKind::Sequence(first, rest));
        Ok(earlier.into_iter().rev().fold(last, chain))
    }

    /// An expression without `;` at its top.
    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        self.operators(Precedence::Assign)
    }

    /// Precedence climbing over the operators that bind at least as tightly as `loosest`.
    #[inline(never)]
    fn operators(&mut self, loosest: Precedence) -> Parsed<Expr> {
        let level = self.enter()?;
        let mut left = self.operand()?;
        while let Some(precedence) = self.infix_precedence().filter(|&found| found >= loosest) {
            self.deepen()?;
            left = if precedence == Precedence::Comma {
                self.tuple(left)?
            } else {
                self.infix(left, precedence)?
            };
        }
        self.leave(level);
        Ok(left)
    }

    fn infix_precedence(&self) -> Option<Precedence> {
        // Outside quotes, OCaml programs may use `>.` as their own operator.
        let plain = self.at(Token::QuoteClose) && self.open_quotes == 0 && starts_argument(self.peek_at(1));
        if plain { Some(Precedence::Compare) } else { self.peek().precedence() }
    }

    #[inline(never)]
    fn tuple(&mut self, first: Expr) -> Parsed<Expr> {
        let start = first.span;
        let mut items = vec![first];
        while self.eat(Token::Comma) {
            items.push(self.operators(Precedence::Or)?);
        }
        Ok(Expr::new(self.since(start), ExprKind::Tuple(items)))
    }

    #[inline(never)]
    fn infix(&mut self, left: Expr, precedence: Precedence) -> Parsed<Expr> {
        let operator = Path::unqualified(self.ident());
        let right = self.operators(precedence.of_right_operand())?;
        let span = left.span.to(right.span);
        let kind = match precedence {
            Precedence::Cons => {
                ExprKind::Construct(operator, Some(Expr::new(span, ExprKind::Tuple(vec![left, right]))))
            }
            _ => ExprKind::Apply(variable(operator), vec![left, right]),
        };
        Ok(Expr::new(span, kind))
    }

    fn operand(&mut self) -> Parsed<Expr> {
        match self.peek() {
            Token::Let => self.let_expression(),
            Token::LetOperator => self.binding_operators(),
            Token::Fun => self.lambda(),
            Token::Rec => self.fix(),
            Token::Function => self.function(),
            Token::Match | Token::Try => self.match_or_try(),
            Token::If => self.conditional(),
            Token::While => self.while_loop(),
            Token::For => self.for_loop(),
            Token::Sign => self.sign(),
            Token::Assert => self.assertion(),
            Token::Dot if self.at_classic_run() => self.classic_run(),
            _ => self.application(),
        }
    }

    #[inline(never)]
    fn sign(&mut self) -> Parsed<Expr> {
        let sign = self.text();
        let start = self.advance();
        let operand = self.operators(Precedence::Unary)?;
        let kind = match &*operand.kind {
            ExprKind::Literal(literal) if let Some(value) = signed(sign, literal) => ExprKind::Literal(value),
            _ => ExprKind::Apply(variable(implied(&format!("~{sign}"), start)), vec![operand]),
        };
        Ok(Expr::new(self.since(start), kind))
    }

    /// The `.` of a case that no value reaches is `assert false`.
    #[inline(never)]
    fn refutation(&mut self) -> Expr {
        let span = self.advance();
        Expr::new(span, ExprKind::Assert(Expr::new(span, ExprKind::Literal(Literal::Bool(false)))))
    }

    pub(super) fn at_classic_run(&self) -> bool {
        self.at(Token::Dot) && self.text_of(self.span_at(1)) == "!"
    }

    /// `.! e`, which is how the older papers spell `run e`.
    #[inline(never)]
    fn classic_run(&mut self) -> Parsed<Expr> {
        let operator = self.advance().to(self.advance());
        let operand = self.operators(Precedence::Unary)?;
        Ok(Expr::new(self.since(operator), ExprKind::Apply(variable(implied("!.", operator)), vec![operand])))
    }

    #[inline(never)]
    fn assertion(&mut self) -> Parsed<Expr> {
        let start = self.advance();
        let condition = self.simple()?;
        if starts_argument(self.peek()) {
            let help = "put the condition in parentheses: `assert (f x)`";
            return Err(self.cursor.syntax_error(self.cursor.span(), "`assert` takes one argument", help));
        }
        Ok(Expr::new(self.since(start), ExprKind::Assert(condition)))
    }

    #[inline(never)]
    fn application(&mut self) -> Parsed<Expr> {
        let bare = self.at(Token::Upper) || self.at_cons_name();
        let head = self.simple_or_assignment()?;
        if !starts_argument(self.peek()) {
            return Ok(head);
        }
        match *head.kind {
            ExprKind::Construct(_, None) if bare && !self.at_transition() => self.constructor_argument(head),
            _ => self.arguments(head),
        }
    }

    #[inline(never)]
    fn constructor_argument(&mut self, mut constructor: Expr) -> Parsed<Expr> {
        let argument = self.simple()?;
        if starts_argument(self.peek()) {
            return Err(self.extra_constructor_argument(constructor.span));
        }
        constructor.span = self.since(constructor.span);
        if let ExprKind::Construct(_, slot) = &mut *constructor.kind {
            *slot = Some(argument);
        }
        Ok(constructor)
    }

    #[cold]
    pub(super) fn extra_constructor_argument(&mut self, constructor: Span) -> Reported {
        let (name, span) = (self.text_of(constructor), self.span());
        let help = format!("write `{name} (a, b)` for several fields, or `{name} (f x)` for one");
        self.syntax_error(span, "a constructor takes one argument", &help)
    }

    #[inline(never)]
    fn arguments(&mut self, mut function: Expr) -> Parsed<Expr> {
        while starts_argument(self.peek()) {
            let start = function.span;
            let kind = if self.at_transition() {
                self.deepen()?;
                ExprKind::TransitionApp(function, self.transition()?)
            } else {
                let mut arguments = Vec::new();
                while starts_argument(self.peek()) && !self.at_transition() {
                    self.deepen()?;
                    arguments.push(self.simple()?);
                }
                ExprKind::Apply(function, arguments)
            };
            function = Expr::new(self.since(start), kind);
        }
        Ok(function)
    }

    #[inline(never)]
    fn conditional(&mut self) -> Parsed<Expr> {
        let start = self.advance();
        let condition = self.sequence()?;
        self.close(Token::Then, "then", start)?;
        let then = self.expression()?;
        let otherwise = if self.eat(Token::Else) { Some(self.expression()?) } else { None };
        Ok(Expr::new(self.since(start), ExprKind::If { condition, then, otherwise }))
    }

    #[inline(never)]
    fn while_loop(&mut self) -> Parsed<Expr> {
        let start = self.advance();
        let kind = ExprKind::While { condition: self.sequence()?, body: self.loop_body()? };
        Ok(Expr::new(self.since(start), kind))
    }

    #[inline(never)]
    fn for_loop(&mut self) -> Parsed<Expr> {
        let start = self.advance();
        let index = if self.eat(Token::Underscore) { None } else { Some(self.value_name()?) };
        self.expect(Token::Equal, "`=`")?;
        let from = self.sequence()?;
        let direction = if self.eat(Token::Downto) {
            Direction::Down
        } else {
            self.expect(Token::To, "`to` or `downto`")?;
            Direction::Up
        };
        let kind = ExprKind::For { index, from, direction, to: self.sequence()?, body: self.loop_body()? };
        Ok(Expr::new(self.since(start), kind))
    }

    fn loop_body(&mut self) -> Parsed<Expr> {
        let opening = self.expect(Token::Do, "`do`")?;
        let body = self.sequence()?;
        self.end_of_sequence(Token::Done, "done", opening)?;
        Ok(body)
    }

    /// Closes a bracket around a sequence.
    pub(super) fn end_of_sequence(&mut self, token: Token, closing: &str, opening: Span) -> Parsed<Span> {
        if self.at(Token::Else) {
            return Err(self.unexpected_with(&format!("`{closing}`"), STRAY_ELSE));
        }
        self.close(token, closing, opening)
    }

    #[inline(never)]
    fn function(&mut self) -> Parsed<Expr> {
        let start = self.advance();
        let cases = self.cases(None)?;
        Ok(Expr::new(self.since(start), ExprKind::Function(cases)))
    }

    #[inline(never)]
    fn match_or_try(&mut self) -> Parsed<Expr> {
        let is_match = self.at(Token::Match);
        let start = self.advance();
        let subject = self.sequence()?;
        self.end_of_sequence(Token::With, "with", start)?;
        let mut handlers = Vec::new();
        let cases = self.cases(is_match.then_some(&mut handlers))?;
        if cases.is_empty() {
            let help = "add a case for values, or use `try … with`";
            return Err(self.syntax_error(start, "this `match` has only `exception` cases", help));
        }
        let kind = match is_match {
            true => ExprKind::Match { scrutinee: subject, cases, handlers },
            false => ExprKind::Try { body: subject, handlers: cases },
        };
        Ok(Expr::new(self.since(start), kind))
    }

    /// The cases for values. `exception` cases go to `handlers`, where there is a place for them.
    fn cases(&mut self, mut handlers: Option<&mut Vec<Case>>) -> Parsed<Vec<Case>> {
        let mut cases = Vec::new();
        self.eat(Token::Bar);
        loop {
            let (value, exception) = match handlers {
                Some(_) => self.value_and_exception_patterns()?,
                None => (Some(self.pattern()?), None),
            };
            let start = self.span();
            let guard = if self.eat(Token::When) { Some(self.sequence()?) } else { None };
            self.expect(Token::Arrow, "`->`")?;
            let body = if self.at(Token::Dot) && !self.at_classic_run() {
                self.refutation()
            } else {
                self.sequence()?
            };
            match (value, exception.zip(handlers.as_deref_mut())) {
                (Some(pattern), None) => cases.push(Case { pattern, guard, body }),
                (value, Some((pattern, handlers))) => {
                    if let Some(pattern) = value {
                        self.charge_for_copy(start)?;
                        cases.push(Case { pattern, guard: guard.clone(), body: body.clone() });
                    }
                    handlers.push(Case { pattern, guard, body });
                }
                (None, None) => {}
            }
            if !self.eat(Token::Bar) {
                return Ok(cases);
            }
        }
    }

    /// `p | exception q -> e` becomes two cases. Nesting these doubles the tree each time, so the
    /// size of a copy is bounded, with the copies inside it counted.
    #[cold]
    fn charge_for_copy(&mut self, start: Span) -> Parsed<()> {
        let span = self.since(start);
        let inner = self.copies.iter().rev().take_while(|(at, _)| *at >= span.start);
        let size = span.range().len() + inner.map(|(_, size)| size).sum::<usize>();
        self.copies.push((span.start, size));
        if size <= MAX_COPIED_BYTES {
            return Ok(());
        }
        let message = "this case for both values and exceptions is too large";
        let error = Diagnostic::error(Code::NestingTooDeep, message);
        Err(self.report(error.primary(span, "").help("move its body into a function")))
    }
}

/// The most source that one case for both values and exceptions may stand for.
const MAX_COPIED_BYTES: usize = 1 << 18;

pub(super) const STRAY_ELSE: &str =
    "a `;` ends an `if`: put the statements after `then` in `begin … end`, with no `;` before `else`";

fn starts_argument(token: Token) -> bool {
    use Token::*;
    matches!(token, Lower | Upper | Int | Float | Char | String | QuotedString | True | False)
        || matches!(
            token,
            LeftParen | LeftBracket | LeftArray | LeftBrace | Begin | Prefix | QuoteOpen | Escape
        )
}

pub(super) fn starts_expression(token: Token) -> bool {
    use Token::*;
    starts_argument(token)
        || matches!(
            token,
            Let | LetOperator | Fun | Rec | Function | Match | Try | If | While | For | Sign | Assert
        )
}
