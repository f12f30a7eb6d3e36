//! Names, paths, transitions and literals.

use super::Parser;
use crate::ast::{Ident, Literal, ModulePath, Path, Qualifier, Transition, TransitionStep};
use crate::literal;
use crate::source::Span;
use crate::token::Token;

impl Parser<'_> {
    /// Takes the next token as a name.
    pub(super) fn ident(&mut self) -> Ident {
        self.cursor.ident()
    }

    pub(super) fn name(&mut self, token: Token, expected: &str) -> Ident {
        if self.at(token) { self.ident() } else { self.missing_name(expected) }
    }

    pub(super) fn missing_name(&mut self, expected: &str) -> Ident {
        self.unexpected(expected);
        Ident { text: "".into(), span: self.gap() }
    }

    /// The name in the token `~name:` or `?name:`.
    pub(super) fn label_name(&mut self) -> Ident {
        let token = self.advance();
        let span = Span { start: token.start + 1, end: token.end - 1, ..token };
        Ident { text: self.text_of(span).into(), span }
    }

    /// `` `A ``. The span includes the backquote.
    pub(super) fn tag(&mut self) -> Ident {
        let start = self.advance();
        let name = if self.at(Token::Lower) { self.ident() } else { self.name(Token::Upper, "a tag's name") };
        Ident { span: self.since(start), ..name }
    }

    /// Takes each `M.`.
    pub(super) fn qualifiers(&mut self) -> Vec<Qualifier> {
        let mut modules = Vec::new();
        while self.at(Token::Upper) && self.peek_at(1) == Token::Dot {
            modules.push(Qualifier { name: self.ident(), arguments: Vec::new() });
            self.advance();
        }
        modules
    }

    pub(super) fn path(&mut self, last: Token, expected: &str) -> Path {
        Path { modules: self.qualifiers(), name: self.name(last, expected) }
    }

    /// `A.B`.
    pub(super) fn module_path(&mut self) -> ModulePath {
        let start = self.span();
        let mut modules = self.qualifiers();
        modules.push(Qualifier { name: self.name(Token::Upper, "a module"), arguments: Vec::new() });
        ModulePath { span: self.since(start), modules }
    }

    /// `A.F(X).B`.
    pub(super) fn applied_module_path(&mut self) -> ModulePath {
        let start = self.span();
        let modules = self.separated(Token::Dot, Self::applied_qualifier);
        ModulePath { span: self.since(start), modules }
    }

    /// Takes each `M.` and `F(X).`.
    pub(super) fn applied_qualifiers(&mut self) -> Vec<Qualifier> {
        let mut modules = Vec::new();
        while self.at_applied_qualifier() {
            modules.push(self.applied_qualifier());
            self.expect(Token::Dot, "`.`");
        }
        modules
    }

    pub(super) fn at_applied_qualifier(&self) -> bool {
        self.at(Token::Upper)
            && matches!(
                (self.peek_at(1), self.peek_at(2)),
                (Token::Dot, _) | (Token::LeftParen, Token::Upper)
            )
    }

    fn applied_qualifier(&mut self) -> Qualifier {
        let (name, mut arguments) = (self.name(Token::Upper, "a module"), Vec::new());
        while self.at(Token::LeftParen) {
            let opening = self.advance();
            // Such paths are no shared nodes, so dropping one recurses unguarded.
            arguments.push(self.nested(|parser| {
                (1..PATH_LEVEL).for_each(|_| parser.descend());
                parser.applied_module_path()
            }));
            self.close_bracket(Token::RightParen, opening);
        }
        Qualifier { name, arguments }
    }

    /// Whether `( + )`, `( .%() )` or the like comes next.
    pub(super) fn at_operator_name(&self) -> bool {
        self.at(Token::LeftParen)
            && match self.peek_at(1) {
                Token::Infix(_)
                | Token::Prefix
                | Token::Sign
                | Token::Star
                | Token::Equal
                | Token::QuoteClose
                | Token::HashOperator
                | Token::LetOperator
                | Token::AndOperator => self.peek_at(2) == Token::RightParen,
                // `(.! ())` and `(.! [])` would not be well typed.
                Token::DotOperator => {
                    matches!(self.peek_at(2), Token::LeftParen | Token::LeftBracket | Token::LeftBrace)
                        && matches!(
                            self.peek_at(3),
                            Token::RightParen | Token::RightBracket | Token::RightBrace | Token::Semicolon
                        )
                }
                _ => false,
            }
    }

    pub(super) fn at_cons_name(&self) -> bool {
        (self.peek(), self.peek_at(1), self.peek_at(2)) == (Token::LeftParen, Token::Cons, Token::RightParen)
    }

    pub(super) fn parenthesised_name(&mut self) -> Ident {
        let opening = self.advance();
        let is_index = self.at(Token::DotOperator);
        let mut text = self.ident().text;
        if is_index {
            let (bracket, closing) = match self.peek() {
                Token::LeftParen => ("()", Token::RightParen),
                Token::LeftBracket => ("[]", Token::RightBracket),
                _ => ("{}", Token::RightBrace),
            };
            let inner = self.advance();
            let several = self.eat(Token::Semicolon);
            if several {
                self.expect(Token::DotDot, "`..`");
            }
            self.close_bracket(closing, inner);
            text = index_operator_name(&text, bracket, several, self.eat(Token::LeftArrow)).into();
        }
        self.close_bracket(Token::RightParen, opening);
        Ident { text, span: self.since(opening) }
    }

    pub(super) fn value_name(&mut self) -> Ident {
        if self.at_operator_name() { self.parenthesised_name() } else { self.name(Token::Lower, "a name") }
    }

    /// Whether a `{` opens a transition rather than a record.
    pub(super) fn at_transition(&self) -> bool {
        self.at(Token::LeftBrace)
            && matches!(self.peek_at(1), Token::TypeVariable | Token::Question | Token::RightBrace)
    }

    /// `{'a 'b}`. Each step counts as a level, since it stands for a quote or a binder.
    pub(super) fn transition(&mut self) -> Transition {
        let opening = self.advance();
        let mut steps = Vec::new();
        while matches!(self.peek(), Token::TypeVariable | Token::Question) {
            let step = if self.at(Token::Question) {
                TransitionStep::Dynamic(self.advance())
            } else {
                self.writes_static_transition = true;
                TransitionStep::Variable(self.ident())
            };
            steps.push(step);
            if steps.len() > 1 {
                self.deepen();
                self.descend();
            }
        }
        self.writes_static_transition |= steps.is_empty();
        if !self.eat(Token::RightBrace) {
            let help = "a transition is a list of variables with only spaces between them: `{'a 'b}`";
            self.unexpected_with("a transition variable or `}`", help);
        }
        Transition { steps, span: self.since(opening) }
    }

    pub(super) fn optional_transition(&mut self) -> Option<Transition> {
        self.at_transition().then(|| self.transition())
    }

    /// Braces that declare their variables.
    pub(super) fn transition_parameters(&mut self) -> Vec<Ident> {
        let mut variables = Vec::new();
        for step in self.transition().steps {
            match step {
                TransitionStep::Variable(name) => variables.push(name),
                TransitionStep::Dynamic(span) => {
                    let help = "name a transition variable, as in `{'a}`, and pass `{?}` for it";
                    self.syntax_error(span, "`?` is a constant, so nothing binds it", help);
                }
            }
        }
        variables
    }

    /// The variables after `fun` or `forall`: at least one.
    pub(super) fn transition_binders(&mut self) -> Vec<Ident> {
        let start = self.span();
        let variables = self.transition_parameters();
        if variables.is_empty() {
            let help = "name the transition variable, as in `{'a}`; for no argument write `()`";
            self.syntax_error(self.since(start), "`{}` binds nothing", help);
        }
        variables
    }

    /// A faulty literal is reported, and parsing goes on.
    pub(super) fn literal(&mut self) -> Option<Literal> {
        let (token, text) = (self.peek(), self.text());
        let after_minus = self.text_of(self.previous_span()) == "-";
        let span = self.advance();
        let value = match token {
            Token::Int => literal::suffixed_integer(text, after_minus, span),
            Token::Float => literal::float(text, span).map(Literal::Float),
            Token::Char => literal::character(text, span).map(Literal::Char),
            Token::String => literal::string(text, span).map(|bytes| Literal::String(bytes.into())),
            Token::QuotedString => Ok(Literal::String(literal::quoted_string(text).into())),
            _ => Ok(Literal::Bool(token == Token::True)),
        };
        value.map_err(|error| self.cursor.report(*error)).ok()
    }
}

/// How many levels of nesting one application in a path counts as.
const PATH_LEVEL: u32 = 1000;

pub(super) fn is_literal(token: Token) -> bool {
    matches!(
        token,
        Token::Int
            | Token::Float
            | Token::Char
            | Token::String
            | Token::QuotedString
            | Token::True
            | Token::False
    )
}

/// `.%(;..)<-` for `.%` and `()`.
pub(super) fn index_operator_name(operator: &str, brackets: &str, several: bool, assigns: bool) -> String {
    let (opening, closing) = brackets.split_at(1);
    [operator, opening, if several { ";.." } else { "" }, closing, if assigns { "<-" } else { "" }].concat()
}

/// The literal that a sign makes of a number, if it makes one.
pub(super) fn signed(sign: &str, literal: &Literal) -> Option<Literal> {
    Some(match (sign, literal) {
        ("-", Literal::Int(value)) => Literal::Int(value.wrapping_neg()),
        ("-", Literal::Int32(value)) => Literal::Int32(value.wrapping_neg()),
        ("-", Literal::Int64(value)) => Literal::Int64(value.wrapping_neg()),
        ("-", Literal::NativeInt(value)) => Literal::NativeInt(value.wrapping_neg()),
        ("-" | "-.", Literal::Float(value)) => Literal::Float(-value),
        ("+", Literal::Int(_) | Literal::Int32(_) | Literal::Int64(_) | Literal::NativeInt(_))
        | ("+" | "+.", Literal::Float(_)) => literal.clone(),
        _ => return None,
    })
}
