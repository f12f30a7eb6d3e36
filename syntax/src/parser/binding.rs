//! The expressions that bind names: `let`, `fun` and `rec`.

use super::Parser;
use super::attribute::Owner;
use super::expression::{STRAY_ELSE, variable};
use crate::ast::{
    Attribute, Binding, Expr, ExprKind, Label, OperatorBinding, Parameter, ParameterKind, Pattern,
    PatternKind,
};
use crate::diagnostic::Code;
use crate::source::Span;
use crate::token::Token;

impl Parser<'_> {
    pub(super) fn let_expression(&mut self) -> Expr {
        if self.at_local_item() {
            return self.local_item();
        }
        let after_semicolon = self.text_of(self.previous_span()) == ";";
        let start = self.span();
        let (recursive, bindings) = self.bindings();
        if !self.rejoin(Token::In) {
            self.missing_in(start, after_semicolon);
        }
        let body = self.sequence();
        Expr::new(self.since(start), ExprKind::Let { recursive, bindings, body })
    }

    #[cold]
    fn missing_in(&mut self, start: Span, after_semicolon: bool) {
        let help = match self.peek() {
            Token::Else => STRAY_ELSE,
            _ if after_semicolon => {
                "add `in` and a body; if this `let` is a new definition, remove the `;` before it"
            }
            _ => "a `let` inside an expression has the form `let x = e in body`",
        };
        self.fail(|cursor| {
            let error =
                cursor.mismatch(Code::Syntax, "`in`").secondary(start, "this `let` is inside an expression");
            cursor.report_at_token(error.help(help).replacing(cursor.gap(), " in"))
        });
        // A line that is indented further than the item is most likely the body.
        if self.indentation().is_some_and(|column| column > self.item_column)
            && self.cursor.resume()
            && !self.at_expression()
        {
            self.cursor.halt();
        }
    }

    pub(super) fn at_local_item(&self) -> bool {
        self.at(Token::Let) && matches!(self.peek_at(1), Token::Open | Token::Module | Token::Exception)
    }

    fn local_item(&mut self) -> Expr {
        let start = self.advance();
        if self.at(Token::Module) && matches!(self.peek_at(1), Token::Rec | Token::Type) {
            let help = "put it in a structure: `let open struct … end in e`";
            self.syntax_error(self.span_at(1), "`let module` defines one plain module", help);
        }
        let item = Box::new(self.item(false));
        self.expect(Token::In, "`in`");
        let body = self.sequence();
        Expr::new(self.since(start), ExprKind::LetItem(item, body))
    }

    /// `let rec … and …`, and whether it has the `rec`.
    pub(super) fn bindings(&mut self) -> (bool, Vec<Binding>) {
        let (start, mut first) = self.keyword();
        let recursive = self.eat(Token::Rec);
        (recursive, self.joined(start, |parser, start| parser.binding(start, std::mem::take(&mut first))))
    }

    fn binding(&mut self, start: Span, mut attributes: Vec<Attribute>) -> Binding {
        attributes.extend(self.attributes(Owner::Node));
        if !self.at_simple_pattern() && !self.at(Token::Lazy) {
            self.unexpected("a name or a pattern");
        }
        let pattern = self.pattern();
        let (mut parameters, mut annotation, mut coercion) = (Vec::new(), None, None);
        let value = if self.eat(Token::Equal) {
            self.sequence()
        } else {
            self.nested(|parser| {
                if matches!(*pattern.kind, PatternKind::Variable(_)) {
                    parameters = parser.parameters();
                }
                if parser.eat(Token::Colon) {
                    annotation =
                        Some(if parameters.is_empty() { parser.scheme() } else { parser.plain_scheme() });
                }
                coercion = parser.eat(Token::Coerce).then(|| parser.type_expression());
                parser.expect(Token::Equal, "`=`");
                parser.sequence()
            })
        };
        let span = self.end_definition(start, &mut attributes);
        Binding { span, pattern, parameters, annotation, coercion, value, attributes }
    }

    fn parameters(&mut self) -> Vec<Parameter> {
        let mut parameters = Vec::new();
        loop {
            let start = self.span();
            let kind = match self.peek() {
                Token::LeftBrace if self.at_transition() => {
                    ParameterKind::Transitions(self.transition_binders())
                }
                Token::LeftParen if self.peek_at(1) == Token::Type => {
                    ParameterKind::Types(self.abstract_types())
                }
                Token::Label | Token::OptionalLabel | Token::Tilde | Token::Question => {
                    self.labelled_parameter()
                }
                _ if self.at_simple_pattern() => {
                    let pattern = self.simple_pattern();
                    ParameterKind::Value { label: Label::None, pattern, default: None, punned: false }
                }
                _ => return parameters,
            };
            parameters.push(Parameter { span: self.since(start), kind });
            if parameters.len() > 1 {
                self.descend();
            }
        }
    }

    fn labelled_parameter(&mut self) -> ParameterKind {
        let optional = matches!(self.peek(), Token::OptionalLabel | Token::Question);
        let label = if optional { Label::Optional } else { Label::Named };
        let punned = self.eat(Token::Tilde) || self.eat(Token::Question);
        let written = (!punned).then(|| self.label_name());
        let opening = self.span();
        let may_have_default = optional
            && self.at(Token::LeftParen)
            && !self.at_operator_name()
            && !matches!(self.peek_at(1), Token::RightParen | Token::Module);
        let parenthesised = (punned || may_have_default) && self.eat(Token::LeftParen);
        let (name, mut pattern) = match written {
            Some(name) if parenthesised => (name, self.pattern()),
            Some(name) => (name, self.simple_pattern()),
            None => {
                let name = self.name(Token::Lower, "a label's name");
                (name.clone(), Pattern::new(name.span, PatternKind::Variable(name)))
            }
        };
        let mut default = None;
        if parenthesised {
            if let Some(annotation) = self.optional_annotation() {
                pattern = Pattern::new(self.since(pattern.span), PatternKind::Annotated(pattern, annotation));
            }
            default = (optional && self.eat(Token::Equal)).then(|| self.sequence());
            self.close_bracket(Token::RightParen, opening);
        }
        ParameterKind::Value { label: label(name), pattern, default, punned }
    }

    pub(super) fn lambda(&mut self, _: Span) -> ExprKind {
        let parameters = self.parameters();
        if parameters.is_empty() {
            self.unexpected("a parameter name or pattern");
        }
        let result = self.eat(Token::Colon).then(|| self.applied_type());
        if !self.rejoin(Token::Arrow) {
            let help =
                "write `fun x y -> e`, with parentheses around a pattern such as `(x, y)` or `(x :: rest)`";
            self.unexpected_with("`->`", help);
        }
        let body = self.sequence();
        if parameters.is_empty() { ExprKind::Error } else { ExprKind::Lambda { parameters, result, body } }
    }

    pub(super) fn fix(&mut self, _: Span) -> ExprKind {
        let opening = self.span();
        let parenthesised = self.eat(Token::LeftParen);
        let name = self.value_name();
        let mut annotation = None;
        if parenthesised {
            annotation = self.optional_annotation();
            self.close_bracket(Token::RightParen, opening);
        }
        if !self.rejoin(Token::Arrow) {
            self.unexpected_with("`->`", "write `rec (f : t -> u) -> e`, or `let rec f x = e`");
        }
        ExprKind::Fix { name, annotation, body: self.sequence() }
    }

    pub(super) fn binding_operators(&mut self) -> Expr {
        let start = self.span();
        let mut bindings = vec![self.operator_binding()];
        while self.at(Token::AndOperator) {
            bindings.push(self.operator_binding());
            self.deepen();
        }
        self.expect(Token::In, "`in`");
        self.descend();
        let body = self.sequence();
        Expr::new(self.since(start), ExprKind::LetOperator { bindings, body })
    }

    fn operator_binding(&mut self) -> OperatorBinding {
        let operator = self.ident();
        let punned = self.at(Token::Lower) && matches!(self.peek_at(1), Token::In | Token::AndOperator);
        if !punned {
            return OperatorBinding { binding: self.binding(operator.span, Vec::new()), operator, punned };
        }
        let name = self.ident();
        let binding = Binding {
            span: self.since(operator.span),
            value: variable(&name),
            pattern: Pattern::new(name.span, PatternKind::Variable(name)),
            parameters: Vec::new(),
            annotation: None,
            coercion: None,
            attributes: Vec::new(),
        };
        OperatorBinding { operator, binding, punned }
    }
}
