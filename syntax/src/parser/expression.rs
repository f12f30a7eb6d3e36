//! Sequences, operators, applications and control flow.

use super::Parser;
use super::attribute::Owner;
use super::name::{is_literal, signed};
use crate::ast::{Argument, Attribute, Case, Direction, Expr, ExprKind, Ident, Label, Path, Pattern};
use crate::source::Span;
use crate::token::{Precedence, Token};

pub(super) const STRAY_ELSE: &str =
    "a `;` ends an `if`: put the statements after `then` in `begin … end`, with no `;` before `else`";

impl Parser<'_> {
    /// `a; b; c`, with a last `;` allowed.
    pub(super) fn sequence(&mut self) -> Expr {
        let mut last = self.expression();
        if !self.cursor.resumes_at(Token::Semicolon) {
            return last;
        }
        let mut earlier = Vec::new();
        self.nested(|parser| {
            while parser.rejoin(Token::Semicolon) && parser.at_expression() && !parser.at_end_of_definition()
            {
                if !earlier.is_empty() {
                    parser.descend();
                }
                earlier.push(std::mem::replace(&mut last, parser.expression()));
            }
        });
        let chain =
            |rest: Expr, first: Expr| Expr::new(first.span.to(rest.span), ExprKind::Sequence(first, rest));
        earlier.into_iter().rev().fold(last, chain)
    }

    /// An expression without `;` at its top.
    pub(super) fn expression(&mut self) -> Expr {
        self.operators(Precedence::Assign)
    }

    /// Precedence climbing over the operators that bind at least as tightly as `loosest`.
    fn operators(&mut self, loosest: Precedence) -> Expr {
        self.nested(|parser| {
            let mut left = parser.operand();
            loop {
                if loosest <= Precedence::Append
                    && let Some(attribute) = parser.attribute(Owner::Node)
                {
                    parser.deepen();
                    left = attributed(left, attribute);
                    continue;
                }
                match parser.infix_precedence().filter(|&found| found >= loosest) {
                    Some(Precedence::Comma) => left = parser.tuple(left),
                    Some(precedence) => left = parser.infix(left, precedence),
                    None => return left,
                }
            }
        })
    }

    fn infix_precedence(&self) -> Option<Precedence> {
        // Outside quotes, OCaml programs may use `>.` as their own operator.
        let plain = self.at(Token::QuoteClose) && self.open_quotes == 0 && starts_expression(self.peek_at(1));
        let plain = plain && self.peek_at(1) != Token::Let;
        if plain { Some(Precedence::Compare) } else { self.peek().precedence() }
    }

    fn tuple(&mut self, first: Expr) -> Expr {
        self.deepen();
        let (mut span, mut items) = (first.span, vec![first]);
        while self.eat(Token::Comma) {
            let item = self.operators(Precedence::Or);
            span = span.to(item.span);
            items.push(item);
        }
        Expr::new(span, ExprKind::Tuple(items))
    }

    fn infix(&mut self, left: Expr, precedence: Precedence) -> Expr {
        self.deepen();
        let operator = self.ident();
        let right = self.operators(precedence.of_right_operand());
        let node = if precedence == Precedence::Cons { ExprKind::Cons } else { ExprKind::Infix };
        Expr::new(left.span.to(right.span), node(left, operator, right))
    }

    fn operand(&mut self) -> Expr {
        let rest: fn(&mut Self, Span) -> ExprKind = match self.peek() {
            Token::Let => return self.let_expression(),
            Token::LetOperator => return self.binding_operators(),
            Token::Sign => return self.sign(),
            Token::DotOperator if self.text() == ".!" => {
                let (operator, operand) = (self.ident(), self.operators(Precedence::Unary));
                return Expr::new(self.since(operator.span), ExprKind::Prefix(operator, operand));
            }
            Token::Fun => Self::lambda,
            Token::Rec => Self::fix,
            Token::Function => |parser, _| ExprKind::Function(parser.cases(|_, _| {})),
            Token::Match => Self::match_expression,
            Token::Try => Self::try_expression,
            Token::If => Self::conditional,
            Token::While => {
                |parser, _| ExprKind::While { condition: parser.sequence(), body: parser.loop_body() }
            }
            Token::For => Self::for_loop,
            Token::Assert => |parser, keyword| ExprKind::Assert(parser.only_argument(keyword)),
            Token::Lazy => |parser, keyword| ExprKind::Lazy(parser.only_argument(keyword)),
            _ => return self.application(),
        };
        let (start, attributes) = self.keyword();
        let kind = rest(self, start);
        self.attributed_expression(start, kind, attributes)
    }

    pub(super) fn attributed_expression(&mut self, start: Span, kind: ExprKind, all: Vec<Attribute>) -> Expr {
        all.iter().for_each(|_| self.deepen());
        all.into_iter().fold(Expr::new(self.since(start), kind), attributed)
    }

    fn sign(&mut self) -> Expr {
        let (sign, operand) = (self.ident(), self.operators(Precedence::Unary));
        let span = self.since(sign.span);
        match &*operand.bare().kind {
            ExprKind::Literal(literal) if let Some(value) = signed(&sign.text, literal) => {
                Expr::new(span, ExprKind::Literal(value))
            }
            _ => Expr::new(span, ExprKind::Sign(sign, operand)),
        }
    }

    /// What follows `assert` or `lazy`.
    fn only_argument(&mut self, keyword: Span) -> Expr {
        let argument = self.simple();
        if starts_argument(self.peek()) {
            let keyword = self.text_of(keyword);
            let what = if keyword == "assert" { "condition" } else { "expression" };
            let help = format!("put the {what} in parentheses: `{keyword} (f x)`");
            self.syntax_error(self.span(), &format!("`{keyword}` takes one argument"), &help);
        }
        argument
    }

    fn application(&mut self) -> Expr {
        let head = self.simple_or_assignment();
        if !starts_argument(self.peek()) {
            return head;
        }
        let takes_argument = starts_simple(self.peek()) && !self.at_transition();
        let kind = match &*head.kind {
            ExprKind::Construct(path, None) if takes_argument => {
                ExprKind::Construct(path.clone(), Some(self.simple()))
            }
            ExprKind::Variant(tag, None) if takes_argument => {
                ExprKind::Variant(tag.clone(), Some(self.simple()))
            }
            _ => return self.arguments(head),
        };
        if starts_argument(self.peek()) {
            self.extra_constructor_argument(head.span);
        }
        Expr::new(self.since(head.span), kind)
    }

    #[cold]
    pub(super) fn extra_constructor_argument(&mut self, constructor: Span) {
        let name = self.text_of(constructor);
        let help = format!("write `{name} (a, b)` for several fields, or `{name} (f x)` for one");
        self.syntax_error(self.span(), "a constructor takes one argument", &help);
    }

    fn arguments(&mut self, mut function: Expr) -> Expr {
        while starts_argument(self.peek()) {
            let start = function.span;
            let kind = if self.at_transition() {
                self.deepen();
                ExprKind::TransitionApp(function, self.transition())
            } else {
                let mut arguments = Vec::with_capacity(2);
                while starts_argument(self.peek()) && !self.at_transition() {
                    arguments.push(self.argument());
                    self.deepen();
                }
                ExprKind::Apply(function, arguments)
            };
            function = Expr::new(self.since(start), kind);
        }
        function
    }

    fn argument(&mut self) -> Argument {
        let (start, token) = (self.span(), self.peek());
        let label = if matches!(token, Token::Label | Token::Tilde) { Label::Named } else { Label::Optional };
        let punned = matches!(token, Token::Tilde | Token::Question);
        let (label, value) = match token {
            Token::Label | Token::OptionalLabel => (label(self.label_name()), self.simple()),
            Token::Tilde | Token::Question => {
                self.advance();
                let opening = self.span();
                let parenthesised = self.eat(Token::LeftParen);
                let name = self.name(Token::Lower, "a label's name");
                let mut value = variable(&name);
                if parenthesised {
                    let constraint = self.optional_constraint();
                    self.close_bracket(Token::RightParen, opening);
                    if let Some(constraint) = constraint {
                        value = Expr::new(self.since(opening), ExprKind::Annotated(value, constraint));
                    }
                }
                (label(name), value)
            }
            _ => (Label::None, self.simple()),
        };
        Argument { span: self.since(start), label, value, punned }
    }

    fn conditional(&mut self, start: Span) -> ExprKind {
        let condition = self.sequence();
        self.close(Token::Then, "then", start);
        let then = self.expression();
        ExprKind::If { condition, then, otherwise: self.rejoin(Token::Else).then(|| self.expression()) }
    }

    fn for_loop(&mut self, _: Span) -> ExprKind {
        let index = (!self.eat(Token::Underscore)).then(|| self.value_name());
        self.expect(Token::Equal, "`=`");
        let from = self.sequence();
        let direction = if self.rejoin(Token::Downto) {
            Direction::Down
        } else {
            self.expect(Token::To, "`to` or `downto`");
            Direction::Up
        };
        ExprKind::For { index, from, direction, to: self.sequence(), body: self.loop_body() }
    }

    fn loop_body(&mut self) -> Expr {
        let opening = self.span();
        self.expect(Token::Do, "`do`");
        let body = self.sequence();
        self.end_of_sequence(Token::Done, "done", opening);
        body
    }

    /// Closes a bracket around a sequence.
    pub(super) fn end_of_sequence(&mut self, token: Token, closing: &str, opening: Span) {
        if self.at(Token::Else) {
            self.unexpected_with(&format!("`{closing}`"), STRAY_ELSE);
        }
        self.close(token, closing, opening);
    }

    fn match_expression(&mut self, start: Span) -> ExprKind {
        let scrutinee = self.sequence();
        self.end_of_sequence(Token::With, "with", start);
        let (earlier, mut matches_values) = (self.exception_patterns.len(), false);
        let cases = self.cases(|parser, pattern| matches_values |= parser.claim_exceptions(pattern, earlier));
        if !matches_values {
            let help = "add a case for values, or use `try … with`";
            self.syntax_error(start, "this `match` has only `exception` cases", help);
        }
        ExprKind::Match { scrutinee, cases }
    }

    fn try_expression(&mut self, start: Span) -> ExprKind {
        let body = self.sequence();
        self.end_of_sequence(Token::With, "with", start);
        ExprKind::Try { body, handlers: self.cases(|_, _| {}) }
    }

    fn cases(&mut self, mut inspect: impl FnMut(&mut Self, &Pattern)) -> Vec<Case> {
        let mut cases = Vec::new();
        self.eat(Token::Bar);
        loop {
            let pattern = self.pattern();
            inspect(self, &pattern);
            let guard = self.eat(Token::When).then(|| self.sequence());
            self.expect(Token::Arrow, "`->`");
            let body = if self.at(Token::Dot) {
                Expr::new(self.advance(), ExprKind::Unreachable)
            } else {
                self.sequence()
            };
            cases.push(Case { pattern, guard, body });
            if !self.rejoin(Token::Bar) {
                return cases;
            }
        }
    }

    pub(super) fn at_expression(&self) -> bool {
        starts_expression(self.peek()) || self.at(Token::DotOperator) && self.text() == ".!"
    }
}

pub(super) fn variable(name: &Ident) -> Expr {
    Expr::new(name.span, ExprKind::Variable(Path::unqualified(name.clone())))
}

fn attributed(inner: Expr, attribute: Attribute) -> Expr {
    Expr::new(inner.span.to(attribute.span), ExprKind::Attributed(inner, Box::new(attribute)))
}

fn starts_simple(token: Token) -> bool {
    is_literal(token)
        || matches!(
            token,
            Token::Lower
                | Token::Upper
                | Token::Backquote
                | Token::LeftParen
                | Token::LeftBracket
                | Token::LeftArray
                | Token::LeftBrace
                | Token::LeftExtension
                | Token::Begin
                | Token::Prefix
                | Token::QuoteOpen
                | Token::Escape
        )
}

fn starts_argument(token: Token) -> bool {
    starts_simple(token)
        || matches!(token, Token::Label | Token::OptionalLabel | Token::Tilde | Token::Question)
}

fn starts_expression(token: Token) -> bool {
    starts_simple(token)
        || matches!(
            token,
            Token::Let
                | Token::LetOperator
                | Token::Fun
                | Token::Rec
                | Token::Function
                | Token::Match
                | Token::Try
                | Token::If
                | Token::While
                | Token::For
                | Token::Sign
                | Token::Assert
                | Token::Lazy
        )
}
