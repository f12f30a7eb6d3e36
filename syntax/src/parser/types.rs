//! Type expressions.

use super::Parser;
use super::attribute::Owner;
use crate::ast::{Ident, Label, PackageType, Path, RowBound, RowField, Scheme, Type, TypeKind};
use crate::cursor::Cursor;
use crate::token::Token;

impl Parser<'_> {
    pub(super) fn type_expression(&mut self) -> Type {
        let mut result = self.unattributed_type();
        while let Some(attribute) = self.attribute(Owner::Node) {
            result =
                Type::new(result.span.to(attribute.span), TypeKind::Attributed(result, Box::new(attribute)));
            self.deepen();
        }
        result
    }

    /// A type that leaves the attributes after it to the field or tag that it is part of.
    pub(super) fn unattributed_type(&mut self) -> Type {
        self.nested(|parser| {
            let mut result = parser.arrow_type();
            while parser.at(Token::As) && parser.peek_at(1) == Token::TypeVariable {
                parser.advance();
                let name = parser.ident();
                result = Type::new(parser.since(result.span), TypeKind::Alias(result, name));
                parser.deepen();
            }
            result
        })
    }

    pub(super) fn optional_annotation(&mut self) -> Option<Type> {
        self.eat(Token::Colon).then(|| self.type_expression())
    }

    /// `t`, `'a. t` or `type a. t`.
    pub(super) fn scheme(&mut self) -> Scheme {
        let start = self.span();
        if !self.eat(Token::Type) {
            return self.polymorphic_type(Self::type_expression);
        }
        let variables = self.type_names();
        self.expect(Token::Dot, "`.`");
        let body = self.type_expression();
        Scheme { span: self.since(start), variables, locally_abstract: true, body }
    }

    /// `t` or `'a. t`.
    pub(super) fn polymorphic_type(&mut self, body: fn(&mut Self) -> Type) -> Scheme {
        let start = self.span();
        let (variables, body) = (self.quantified_variables(), body(self));
        Scheme { span: self.since(start), variables, locally_abstract: false, body }
    }

    pub(super) fn plain_scheme(&mut self) -> Scheme {
        let body = self.type_expression();
        Scheme { span: body.span, variables: Vec::new(), locally_abstract: false, body }
    }

    /// `'a 'b.`, if that comes next.
    pub(super) fn quantified_variables(&mut self) -> Vec<Ident> {
        let mut variables = Vec::new();
        if self.at(Token::TypeVariable) && matches!(self.peek_at(1), Token::TypeVariable | Token::Dot) {
            while self.at(Token::TypeVariable) {
                variables.push(self.ident());
            }
            self.expect(Token::Dot, "`.`");
        }
        variables
    }

    /// `(type a b)`.
    pub(super) fn abstract_types(&mut self) -> Vec<Ident> {
        let opening = self.advance();
        self.advance();
        let names = self.type_names();
        self.close_bracket(Token::RightParen, opening);
        names
    }

    fn type_names(&mut self) -> Vec<Ident> {
        let mut names = vec![self.name(Token::Lower, "a type name")];
        while self.at(Token::Lower) {
            names.push(self.ident());
            self.descend();
        }
        names
    }

    fn arrow_type(&mut self) -> Type {
        let start = self.span();
        let label = self.arrow_label();
        let first = self.span();
        let left = match <[Type; 1]>::try_from(self.separated(Token::Star, Self::applied_type)) {
            Ok([only]) => only,
            Err(factors) => Type::new(self.since(first), TypeKind::Tuple(factors)),
        };
        if !self.eat(Token::Arrow) {
            if label != Label::None {
                self.unexpected_with("`->`", "a label belongs to a function's parameter: `name:t -> u`");
            }
            return left;
        }
        let right = self.nested(Self::arrow_type);
        Type::new(self.since(start), TypeKind::Arrow(label, left, right))
    }

    fn arrow_label(&mut self) -> Label {
        let label = match self.peek() {
            Token::OptionalLabel => return Label::Optional(self.label_name()),
            Token::Question => {
                self.advance();
                Label::Optional(self.name(Token::Lower, "a label's name"))
            }
            Token::Lower if self.peek_at(1) == Token::Colon => Label::Named(self.ident()),
            Token::Label => {
                self.unexpected_with("a type", "in a type, a label has no `~`: `name:t -> u`");
                return Label::None;
            }
            _ => return Label::None,
        };
        self.expect(Token::Colon, "`:`");
        label
    }

    /// An atom and the type constructors after it: `int list code{'a}`.
    pub(super) fn applied_type(&mut self) -> Type {
        self.nested(|parser| {
            let start = parser.span();
            let kind = parser.atomic_type();
            let mut result = Type::new(parser.since(start), kind);
            while parser.at(Token::Lower) || parser.at_applied_qualifier() {
                let kind = parser.named_type(vec![result]);
                result = Type::new(parser.since(start), kind);
                parser.deepen();
            }
            result
        })
    }

    fn atomic_type(&mut self) -> TypeKind {
        match self.peek() {
            Token::TypeVariable => TypeKind::Variable(self.ident()),
            Token::Underscore => {
                self.advance();
                TypeKind::Any
            }
            Token::Lower if self.at_forall() => {
                self.advance();
                let variables = self.transition_binders();
                self.expect(Token::Dot, "`.`");
                TypeKind::Forall(variables, self.arrow_type())
            }
            Token::Lower | Token::Upper => self.named_type(Vec::new()),
            Token::LeftParen => self.parenthesised_type(),
            Token::LeftBracket | Token::LeftAtMost | Token::LeftAtLeast => self.variant_type(),
            Token::LeftExtension => TypeKind::Extension(Box::new(self.extension())),
            Token::Infix(_) if self.text().starts_with('<') => {
                self.fail(Cursor::refuse_objects);
                TypeKind::Error
            }
            _ => {
                self.unexpected("a type");
                TypeKind::Error
            }
        }
    }

    fn parenthesised_type(&mut self) -> TypeKind {
        let opening = self.advance();
        if self.at(Token::Module) {
            self.keyword();
            let package = self.package_type();
            self.close_bracket(Token::RightParen, opening);
            return TypeKind::Package(package);
        }
        let arguments = self.separated(Token::Comma, Self::type_expression);
        self.close_bracket(Token::RightParen, opening);
        match <[Type; 1]>::try_from(arguments) {
            Ok([only]) => TypeKind::Group(only),
            Err(arguments) => {
                if !matches!(self.peek(), Token::Lower | Token::Upper) {
                    self.unexpected_with("a type name", "a tuple type is written `a * b`");
                }
                self.named_type(arguments)
            }
        }
    }

    /// `forall` is an ordinary name unless a transition and a dot follow it.
    fn at_forall(&self) -> bool {
        if self.text() != "forall" || self.peek_at(1) != Token::LeftBrace {
            return false;
        }
        let is_step =
            |&distance: &usize| matches!(self.peek_at(distance), Token::TypeVariable | Token::Question);
        self.peek_at((2..).take_while(is_step).count() + 3) == Token::Dot
    }

    fn named_type(&mut self, arguments: Vec<Type>) -> TypeKind {
        let path = self.type_path();
        if &*path.name.text == "forall" && self.at(Token::TypeVariable) {
            self.unexpected_with("`{`", "a transition stands in braces: `forall {'a}. t`");
        }
        TypeKind::Named { path, arguments, transition: self.optional_transition() }
    }

    pub(super) fn type_path(&mut self) -> Path {
        let modules = self.applied_qualifiers();
        if self.at(Token::Upper) {
            self.unexpected_with("a type name", "the name of a type starts with a small letter");
        }
        Path { modules, name: self.name(Token::Lower, "a type name") }
    }

    fn variant_type(&mut self) -> TypeKind {
        let (bracket, opening) = (self.peek(), self.advance());
        let mut fields = Vec::new();
        if self.eat(Token::Bar) || !(bracket == Token::LeftAtLeast && self.at(Token::RightBracket)) {
            fields = self.separated(Token::Bar, Self::row_field);
        }
        let bound = match bracket {
            Token::LeftBracket => RowBound::Exact,
            Token::LeftAtLeast => RowBound::AtLeast,
            _ => {
                let mut present = Vec::new();
                if self.eat_text(">") {
                    while self.at(Token::Backquote) {
                        present.push(self.tag());
                    }
                    if present.is_empty() {
                        self.unexpected("a tag");
                    }
                }
                RowBound::AtMost(present)
            }
        };
        self.close_bracket(Token::RightBracket, opening);
        TypeKind::Variant(fields, bound)
    }

    fn row_field(&mut self) -> RowField {
        if !self.at(Token::Backquote) {
            return RowField::Inherit(self.type_expression());
        }
        let name = self.tag();
        let (mut constant, mut arguments) = (true, Vec::new());
        if self.eat(Token::Of) {
            constant = self.eat_text("&");
            arguments.push(self.unattributed_type());
            while self.eat_text("&") {
                arguments.push(self.unattributed_type());
            }
        }
        RowField::Tag { span: self.since(name.span), name, constant, arguments }
    }

    /// Takes an operator that has a meaning of its own in types.
    pub(super) fn eat_text(&mut self, operator: &str) -> bool {
        let found = self.text() == operator;
        if found {
            self.advance();
        }
        found
    }

    pub(super) fn package_type(&mut self) -> PackageType {
        let start = self.span();
        if self.eat(Token::LeftParen) {
            let inner = self.nested(Self::package_type);
            self.close_bracket(Token::RightParen, start);
            return inner;
        }
        let path = self.signature_path();
        let mut constraints = Vec::new();
        if self.eat(Token::With) {
            constraints = self.separated(Token::And, |parser| {
                parser.expect(Token::Type, "`type`");
                let name = parser.path(Token::Lower, "a type name");
                parser.expect(Token::Equal, "`=`");
                (name, parser.type_expression())
            });
        }
        PackageType { span: self.since(start), path, constraints }
    }
}
