//! Patterns.

use super::Parser;
use super::atom::opened;
use super::attribute::Owner;
use super::name::{is_literal, signed};
use crate::ast::{FieldPattern, Ident, Literal, Path, Pattern, PatternKind};
use crate::token::Token;

/// Loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binds {
    Alias,
    Or,
    Tuple,
    Cons,
    Constructor,
}

impl Parser<'_> {
    pub(super) fn pattern(&mut self) -> Pattern {
        self.pattern_from(Binds::Alias)
    }

    /// Accepts the `exception` patterns at the top of a case of a `match`, unless there are others
    /// after the `earlier` ones. Says whether the case matches values too.
    pub(super) fn claim_exceptions(&mut self, pattern: &Pattern, earlier: usize) -> bool {
        if self.exception_patterns.len() <= earlier {
            return true;
        }
        let (mut pending, mut claimed, mut matches_values) = (vec![pattern], 0, false);
        while let Some(pattern) = pending.pop() {
            match &*pattern.bare().kind {
                PatternKind::Exception(_) => claimed += 1,
                PatternKind::Or(left, right) => pending.extend([left, right]),
                PatternKind::Annotated(inner, _) | PatternKind::Open(_, inner) => pending.push(inner),
                _ => matches_values = true,
            }
        }
        if self.exception_patterns.len() == earlier + claimed {
            self.exception_patterns.truncate(earlier);
        }
        matches_values
    }

    /// Reports an `exception` pattern that came after the `earlier` ones and was not claimed.
    pub(super) fn refuse_exception_patterns(&mut self, earlier: usize) {
        if let Some(span) = self.exception_patterns.drain(earlier..).next_back() {
            let help =
                "`exception p` must be a whole case of a `match`; in `try … with`, leave the keyword out";
            self.cursor.syntax_error(span, "an `exception` pattern is not allowed here", help);
        }
    }

    fn pattern_from(&mut self, loosest: Binds) -> Pattern {
        self.nested(|parser| {
            let mut left = parser.constructor_pattern();
            loop {
                if loosest <= Binds::Tuple
                    && let Some(attribute) = parser.attribute(Owner::Node)
                {
                    let span = left.span.to(attribute.span);
                    left = Pattern::new(span, PatternKind::Attributed(left, Box::new(attribute)));
                    parser.deepen();
                    continue;
                }
                let binds = match parser.peek() {
                    Token::As => Binds::Alias,
                    Token::Bar => Binds::Or,
                    Token::Comma => Binds::Tuple,
                    Token::Cons => Binds::Cons,
                    _ => return left,
                };
                if binds < loosest {
                    return left;
                }
                parser.deepen();
                left = parser.infix_pattern(left, binds);
            }
        })
    }

    fn infix_pattern(&mut self, left: Pattern, binds: Binds) -> Pattern {
        let (start, operator) = (left.span, self.advance());
        let kind = match binds {
            Binds::Alias => PatternKind::Alias(left, self.value_name()),
            Binds::Or => PatternKind::Or(left, self.pattern_from(Binds::Tuple)),
            Binds::Tuple => {
                let mut items = self.separated(Token::Comma, |parser| parser.pattern_from(Binds::Cons));
                items.insert(0, left);
                PatternKind::Tuple(items)
            }
            Binds::Cons | Binds::Constructor => {
                let name = Ident { text: "::".into(), span: operator };
                PatternKind::Cons(left, name, self.pattern_from(Binds::Cons))
            }
        };
        Pattern::new(self.since(start), kind)
    }

    fn constructor_pattern(&mut self) -> Pattern {
        let start = self.span();
        let kind = match self.peek() {
            Token::Exception => {
                self.keyword();
                self.exception_patterns.push(start);
                PatternKind::Exception(self.pattern_from(Binds::Constructor))
            }
            Token::Lazy => {
                self.keyword();
                PatternKind::Lazy(self.simple_pattern())
            }
            _ => {
                let head = self.simple_pattern();
                if !self.at_simple_pattern() && !self.at(Token::Lazy) {
                    return head;
                }
                let kind = match &*head.kind {
                    PatternKind::Construct { path, .. } => {
                        let has_types = self.at(Token::LeftParen) && self.peek_at(1) == Token::Type;
                        let existentials = if has_types { self.abstract_types() } else { Vec::new() };
                        let argument = Some(self.pattern_from(Binds::Constructor));
                        PatternKind::Construct { path: path.clone(), existentials, argument }
                    }
                    PatternKind::Variant(tag, _) => {
                        PatternKind::Variant(tag.clone(), Some(self.pattern_from(Binds::Constructor)))
                    }
                    _ => return head,
                };
                if self.at_simple_pattern() {
                    self.extra_constructor_argument(head.span);
                }
                kind
            }
        };
        Pattern::new(self.since(start), kind)
    }

    pub(super) fn at_simple_pattern(&self) -> bool {
        match self.peek() {
            Token::Lower
            | Token::Upper
            | Token::Underscore
            | Token::Backquote
            | Token::Hash
            | Token::LeftParen
            | Token::LeftBracket
            | Token::LeftArray
            | Token::LeftBrace
            | Token::LeftExtension => true,
            Token::Sign => matches!(self.peek_at(1), Token::Int | Token::Float),
            token => is_literal(token),
        }
    }

    pub(super) fn simple_pattern(&mut self) -> Pattern {
        let start = self.span();
        let kind = match self.peek() {
            _ if !self.at_simple_pattern() => {
                self.unexpected("a pattern");
                PatternKind::Error
            }
            Token::Lower => PatternKind::Variable(self.ident()),
            Token::Underscore => {
                self.advance();
                PatternKind::Any
            }
            Token::Upper => self.qualified_pattern(),
            Token::Backquote => PatternKind::Variant(self.tag(), None),
            Token::Hash => {
                self.advance();
                PatternKind::Tags(self.type_path())
            }
            Token::LeftParen if self.at_operator_name() => PatternKind::Variable(self.parenthesised_name()),
            Token::LeftParen if self.at_cons_name() => self.qualified_pattern(),
            Token::LeftParen => self.parenthesised_pattern(),
            Token::LeftBrace => self.record_pattern(),
            Token::LeftArray => {
                self.advance();
                PatternKind::Array(self.semicolon_list(start, Token::RightArray, Self::pattern))
            }
            Token::LeftBracket => {
                self.advance();
                PatternKind::List(self.semicolon_list(start, Token::RightBracket, Self::pattern))
            }
            Token::LeftExtension => PatternKind::Extension(Box::new(self.extension())),
            _ => self.constant_pattern().unwrap_or(PatternKind::Error),
        };
        Pattern::new(self.since(start), kind)
    }

    fn constant_pattern(&mut self) -> Option<PatternKind> {
        let (start, sign) = (self.span(), self.text());
        let first = if self.eat(Token::Sign) {
            let number = signed(sign, &self.literal()?);
            if number.is_none() {
                self.syntax_error(start, "this sign needs a float", "write `-` before an integer");
            }
            number
        } else {
            self.literal()
        };
        if !self.eat(Token::DotDot) {
            return first.map(PatternKind::Literal);
        }
        if !is_literal(self.peek()) && matches!(first, Some(Literal::Char(_))) {
            self.unexpected("a character");
        }
        let last = if is_literal(self.peek()) { Some(self.literal()?) } else { None };
        if let (Literal::Char(from), Some(Literal::Char(to))) = (first?, last) {
            return Some(PatternKind::CharRange(from.min(to), from.max(to)));
        }
        let help = "use a guard: `n when low <= n && n <= high`";
        self.syntax_error(self.since(start), "only characters form ranges in patterns", help);
        None
    }

    fn qualified_pattern(&mut self) -> PatternKind {
        let modules = self.qualifiers();
        let name = match self.peek() {
            _ if self.at_cons_name() => self.parenthesised_name(),
            Token::LeftParen | Token::LeftBracket | Token::LeftArray | Token::LeftBrace => {
                return PatternKind::Open(opened(modules), self.simple_pattern());
            }
            _ => self.name(Token::Upper, "a constructor"),
        };
        PatternKind::Construct { path: Path { modules, name }, existentials: Vec::new(), argument: None }
    }

    fn parenthesised_pattern(&mut self) -> PatternKind {
        let opening = self.advance();
        let kind = match self.peek() {
            Token::RightParen => PatternKind::Literal(Literal::Unit),
            Token::Module => {
                self.keyword();
                PatternKind::Unpack(self.module_name(), self.eat(Token::Colon).then(|| self.package_type()))
            }
            _ => match (self.pattern(), self.optional_annotation()) {
                (inner, Some(annotation)) => PatternKind::Annotated(inner, annotation),
                (inner, None) => PatternKind::Group(inner),
            },
        };
        self.close_bracket(Token::RightParen, opening);
        kind
    }

    fn record_pattern(&mut self) -> PatternKind {
        let opening = self.advance();
        if matches!(self.peek(), Token::RightBrace | Token::Underscore) {
            self.unexpected("a field");
        }
        let fields = self.semicolon_list(opening, Token::RightBrace, |parser| {
            (!parser.eat(Token::Underscore)).then(|| parser.field_pattern())
        });
        let open = fields.iter().any(Option::is_none);
        PatternKind::Record { fields: fields.into_iter().flatten().collect(), open }
    }

    fn field_pattern(&mut self) -> FieldPattern {
        let start = self.span();
        let field = self.path(Token::Lower, "a field name");
        let annotation = self.optional_annotation();
        let punned = !self.eat(Token::Equal);
        let pattern = match punned {
            true => Pattern::new(field.name.span, PatternKind::Variable(field.name.clone())),
            false => self.pattern(),
        };
        FieldPattern { span: self.since(start), field, annotation, pattern, punned }
    }
}
