//! Simple expressions: those that can be an argument without parentheses.

use super::Parser;
use super::expression::variable;
use super::name::{index_operator_name, is_literal};
use crate::ast::{
    Bracket, Constraint, Expr, ExprKind, FieldValue, Grouping, Ident, Index, Literal, ModulePath, Path,
    Qualifier,
};
use crate::token::Token;

impl Parser<'_> {
    pub(super) fn simple(&mut self) -> Expr {
        let first = self.selections(false);
        self.hash_operators(first)
    }

    /// As in OCaml, `a.x <- e` is an operand whose right side reaches as far as it can.
    pub(super) fn simple_or_assignment(&mut self) -> Expr {
        let first = self.selections(true);
        self.hash_operators(first)
    }

    fn hash_operators(&mut self, mut left: Expr) -> Expr {
        while self.at(Token::HashOperator) {
            let (operator, right) = (self.ident(), self.selections(false));
            left = Expr::new(self.since(left.span), ExprKind::Infix(left, operator, right));
            self.deepen();
        }
        left
    }

    /// An atom, and any number of `.field`, `.(i)`, `.%[i]` and the like.
    fn selections(&mut self, assignable: bool) -> Expr {
        let mut target = self.atom();
        while self.at(Token::Dot) || self.at(Token::DotOperator) && opens_index(self.peek_at(1)) {
            let start = target.span;
            let kind = if !self.eat(Token::Dot) {
                self.index(target, Some(Vec::new()), assignable)
            } else if opens_index(self.peek()) {
                self.index(target, None, assignable)
            } else {
                self.qualified_selection(target, assignable)
            };
            target = Expr::new(self.since(start), kind);
            self.deepen();
        }
        target
    }

    /// The `M.x` of `r.M.x`, or the `M.%(i)` of `a.M.%(i)`.
    fn qualified_selection(&mut self, target: Expr, assignable: bool) -> ExprKind {
        let mut modules = self.qualifiers();
        if self.at(Token::Upper) && self.peek_at(1) == Token::DotOperator && opens_index(self.peek_at(2)) {
            modules.push(Qualifier { name: self.ident(), arguments: Vec::new() });
            return self.index(target, Some(modules), assignable);
        }
        let field = Path { modules, name: self.name(Token::Lower, "a field name") };
        if assignable && self.eat(Token::LeftArrow) {
            ExprKind::SetField(target, field, self.expression())
        } else {
            ExprKind::Field(target, field)
        }
    }

    /// `modules` are those before an operator, if there is an operator.
    fn index(&mut self, target: Expr, modules: Option<Vec<Qualifier>>, assignable: bool) -> ExprKind {
        let operator = modules.map(|modules| (modules, self.ident()));
        let (bracket, brackets, closing) = match self.peek() {
            Token::LeftParen => (Bracket::Round, "()", Token::RightParen),
            Token::LeftBracket => (Bracket::Square, "[]", Token::RightBracket),
            _ => (Bracket::Curly, "{}", Token::RightBrace),
        };
        let opening = self.advance();
        let indices = if operator.is_some() && !self.at(closing) {
            self.semicolon_list(opening, closing, Self::expression)
        } else {
            let index = self.sequence();
            self.close_bracket(closing, opening);
            vec![index]
        };
        let assigns = assignable && self.eat(Token::LeftArrow);
        let operator = operator.map(|(modules, Ident { text, span })| {
            let text = index_operator_name(&text, brackets, indices.len() > 1, assigns).into();
            Path { modules, name: Ident { text, span } }
        });
        let index = Index { target, bracket, operator, indices };
        if assigns { ExprKind::SetIndex(index, self.expression()) } else { ExprKind::Index(index) }
    }

    fn atom(&mut self) -> Expr {
        let start = self.span();
        let kind = match self.peek() {
            Token::Lower => ExprKind::Variable(Path::unqualified(self.ident())),
            Token::Upper => self.qualified(),
            Token::LeftParen if self.at_operator_name() || self.at_cons_name() => self.qualified(),
            Token::LeftParen => self.parenthesised(),
            Token::Begin => return self.block(),
            Token::Backquote => ExprKind::Variant(self.tag(), None),
            Token::LeftBracket => {
                self.advance();
                ExprKind::List(self.semicolon_list(start, Token::RightBracket, Self::expression))
            }
            Token::LeftArray => {
                self.advance();
                ExprKind::Array(self.semicolon_list(start, Token::RightArray, Self::expression))
            }
            Token::LeftBrace if self.at_transition() => {
                let help =
                    "a transition follows what it instantiates, as in `f {'a}`; a record needs a field";
                self.unexpected_with("an expression", help);
                ExprKind::Error
            }
            Token::LeftBrace => self.record(),
            // `!r.x` is `(!r).x`, but `.~r.x` is `.~(r.x)`.
            Token::Prefix => ExprKind::Prefix(self.ident(), self.nested(Self::atom)),
            Token::Escape => {
                self.advance();
                self.nested(|parser| ExprKind::Escape(parser.optional_transition(), parser.simple()))
            }
            Token::QuoteOpen => self.quote(),
            Token::LeftExtension => self.extension_expression(),
            token if is_literal(token) => self.literal().map_or(ExprKind::Error, ExprKind::Literal),
            Token::TypeVariable => {
                let help =
                    "a character ends with an apostrophe, as in `'a'`; a transition stands in braces: `{'a}`";
                self.unexpected_with("an expression", help);
                ExprKind::Error
            }
            _ => {
                self.refuse_extension_suffix();
                self.unexpected("an expression");
                ExprKind::Error
            }
        };
        Expr::new(self.since(start), kind)
    }

    fn parenthesised(&mut self) -> ExprKind {
        let opening = self.advance();
        let kind = match self.peek() {
            Token::RightParen => ExprKind::Literal(Literal::Unit),
            Token::Module => {
                self.keyword();
                ExprKind::Pack(self.module(), self.eat(Token::Colon).then(|| self.package_type()))
            }
            _ => match (self.sequence(), self.optional_constraint()) {
                (inner, Some(constraint)) => ExprKind::Annotated(inner, constraint),
                (inner, None) => ExprKind::Group(Grouping::Parentheses, inner),
            },
        };
        self.end_of_sequence(Token::RightParen, ")", opening);
        kind
    }

    fn block(&mut self) -> Expr {
        let (opening, attributes) = self.keyword();
        let kind = match self.peek() {
            Token::End => ExprKind::Literal(Literal::Unit),
            _ => ExprKind::Group(Grouping::BeginEnd, self.sequence()),
        };
        self.end_of_sequence(Token::End, "end", opening);
        self.attributed_expression(opening, kind, attributes)
    }

    pub(super) fn optional_constraint(&mut self) -> Option<Constraint> {
        let from = self.optional_annotation();
        if self.eat(Token::Coerce) {
            return Some(Constraint::Coercion { from, to: self.type_expression() });
        }
        from.map(Constraint::Type)
    }

    fn record(&mut self) -> ExprKind {
        let opening = self.advance();
        self.refuse_extension_suffix();
        let base = (!self.at_field()).then(|| {
            let base = self.nested(Self::simple);
            if !self.rejoin(Token::With) {
                let help =
                    "write `{ field = e }`, or `{ r with field = e }` with parentheses around a complex `r`";
                self.unexpected_with("`=` or `with`", help);
            }
            base
        });
        if self.at(Token::RightBrace) {
            self.unexpected("a field");
        }
        ExprKind::Record { base, fields: self.semicolon_list(opening, Token::RightBrace, Self::field) }
    }

    fn at_field(&self) -> bool {
        let mut distance = 0;
        while self.peek_at(distance) == Token::Upper && self.peek_at(distance + 1) == Token::Dot {
            distance += 2;
        }
        self.peek_at(distance) == Token::Lower
            && matches!(
                self.peek_at(distance + 1),
                Token::Equal | Token::Semicolon | Token::RightBrace | Token::Colon | Token::Coerce
            )
    }

    fn field(&mut self) -> FieldValue {
        let start = self.span();
        let field = self.path(Token::Lower, "a field name");
        let constraint = self.optional_constraint();
        let punned = !self.eat(Token::Equal);
        let value = if punned { variable(&field.name) } else { self.expression() };
        FieldValue { span: self.since(start), field, constraint, value, punned }
    }

    /// `C`, `M.C`, `M.x`, `( + )`, `M.( :: )` or `M.(e)`.
    fn qualified(&mut self) -> ExprKind {
        let modules = self.qualifiers();
        match self.peek() {
            Token::Upper => ExprKind::Construct(Path { modules, name: self.ident() }, None),
            _ if self.at_cons_name() => {
                ExprKind::Construct(Path { modules, name: self.parenthesised_name() }, None)
            }
            Token::LeftParen | Token::LeftBracket | Token::LeftArray | Token::LeftBrace
                if !self.at_operator_name() =>
            {
                ExprKind::Open(opened(modules), self.atom())
            }
            _ => ExprKind::Variable(Path { modules, name: self.value_name() }),
        }
    }

    fn quote(&mut self) -> ExprKind {
        let opening = self.advance();
        let transition = self.optional_transition();
        self.open_quotes += 1;
        let body = self.sequence();
        self.open_quotes -= 1;
        self.end_of_sequence(Token::QuoteClose, ">.", opening);
        ExprKind::Quote(transition, body)
    }

    fn extension_expression(&mut self) -> ExprKind {
        let opening = self.advance();
        let name = self.attribute_name();
        let staged = match &*name.text {
            "metaocaml.bracket" => ExprKind::Quote,
            "metaocaml.escape" => ExprKind::Escape,
            _ => return ExprKind::Extension(Box::new(self.rest_of_extension(opening, name))),
        };
        let body = self.sequence();
        self.end_of_sequence(Token::RightBracket, "]", opening);
        staged(None, body)
    }
}

/// The path of a local open. There is at least one module.
pub(super) fn opened(modules: Vec<Qualifier>) -> ModulePath {
    ModulePath { span: modules[0].name.span.to(modules[modules.len() - 1].name.span), modules }
}

fn opens_index(token: Token) -> bool {
    matches!(token, Token::LeftParen | Token::LeftBracket | Token::LeftBrace)
}
