//! Declarations of types, constructors and values, which structures and signatures share.

use super::Parser;
use super::attribute::Owner;
use crate::ast::{
    Attribute, ConstructorArguments, ConstructorDeclaration, ExtensionConstructor, FieldDeclaration, Ident,
    Literal, Path, Type, TypeConstraint, TypeDeclaration, TypeDefinition, TypeExtension, TypeParameter,
    ValueDeclaration, Variance,
};
use crate::source::Span;
use crate::token::Token;

const CAPITAL_CONSTRUCTOR: &str = "the name of a constructor starts with a capital letter";

/// What starts with `type`.
pub(super) enum TypeItem {
    Declarations { recursive: bool, declarations: Vec<TypeDeclaration> },
    Substitutions(Vec<TypeDeclaration>),
    Extension(TypeExtension),
}

/// Which list of items a declaration is in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Within {
    Structure,
    Signature,
}

impl Parser<'_> {
    /// After `type` and its `attributes`, which go to the first declaration if there is one.
    pub(super) fn type_item(
        &mut self,
        start: Span,
        attributes: &mut Vec<Attribute>,
        within: Within,
    ) -> TypeItem {
        let recursive = !self.eat(Token::Nonrec);
        let (path, mut first) = self.type_head(start);
        if self.eat_text("+=") {
            let private = self.eat(Token::Private);
            self.eat(Token::Bar);
            let constructors = self.separated(Token::Bar, |parser| parser.extension_constructor(within));
            let TypeDeclaration { parameters, transitions, .. } = first;
            return TypeItem::Extension(TypeExtension {
                path,
                parameters,
                transitions,
                private,
                constructors,
            });
        }
        let sign = if within == Within::Signature && self.text() == ":=" { ":=" } else { "=" };
        first.attributes = std::mem::take(attributes);
        let mut head = Some((path, first));
        let declarations = self.joined(start, |parser, start| {
            let (path, declaration) = head.take().unwrap_or_else(|| parser.type_head(start));
            if !path.modules.is_empty() {
                let help = "declare it in its module, or extend it with `+=`";
                parser.syntax_error(path.span(), "the name of a new type has no module before it", help);
            }
            parser.type_declaration(declaration, sign)
        });
        if sign == "=" {
            TypeItem::Declarations { recursive, declarations }
        } else {
            TypeItem::Substitutions(declarations)
        }
    }

    /// `('a, 'b) M.t{'c}`, as an abstract type.
    pub(super) fn type_head(&mut self, start: Span) -> (Path, TypeDeclaration) {
        let attributes = self.attributes(Owner::Node);
        let opening = self.span();
        let parameters = if self.eat(Token::LeftParen) {
            let parameters = self.separated(Token::Comma, Self::type_parameter);
            self.close_bracket(Token::RightParen, opening);
            parameters
        } else if matches!(self.peek(), Token::TypeVariable | Token::Underscore) || self.at_variance() {
            vec![self.type_parameter()]
        } else {
            Vec::new()
        };
        let path = self.type_path();
        let transitions = self.at_transition().then(|| self.transition_parameters());
        let declaration = TypeDeclaration {
            span: self.since(start),
            name: path.name.clone(),
            parameters,
            transitions,
            manifest: None,
            private: false,
            definition: TypeDefinition::None,
            constraints: Vec::new(),
            attributes,
        };
        (path, declaration)
    }

    fn type_declaration(&mut self, mut declaration: TypeDeclaration, sign: &str) -> TypeDeclaration {
        if self.eat_text(sign) {
            declaration.private = self.eat(Token::Private);
            if !self.at_definition() {
                declaration.manifest = Some(self.type_expression());
            }
            if declaration.manifest.is_none() || self.eat(Token::Equal) {
                declaration.private |= self.eat(Token::Private);
                declaration.definition = self.type_definition();
            } else if matches!(self.peek(), Token::Bar | Token::Of) {
                self.syntax_error(self.previous_span(), "this is not a constructor", CAPITAL_CONSTRUCTOR);
            }
        } else if sign != "=" {
            self.unexpected("`:=`");
        }
        declaration.constraints = self.type_constraints();
        declaration.span = self.end_definition(declaration.span, &mut declaration.attributes);
        declaration
    }

    pub(super) fn type_constraints(&mut self) -> Vec<TypeConstraint> {
        let mut constraints = Vec::new();
        while self.at(Token::Constraint) {
            let (start, left) = (self.advance(), self.type_expression());
            self.expect(Token::Equal, "`=`");
            let right = self.type_expression();
            constraints.push(TypeConstraint { span: self.since(start), left, right });
        }
        constraints
    }

    fn at_variance(&self) -> bool {
        matches!(self.text(), "+" | "-" | "!" | "+!" | "-!" | "!+" | "!-")
    }

    fn type_parameter(&mut self) -> TypeParameter {
        let (start, mut variance, mut injective) = (self.span(), None, false);
        while self.at_variance() {
            let marks = self.text();
            injective |= marks.contains('!');
            variance = variance
                .or(marks.contains('+').then_some(Variance::Covariant))
                .or(marks.contains('-').then_some(Variance::Contravariant));
            self.advance();
        }
        let name = (!self.eat(Token::Underscore)).then(|| self.name(Token::TypeVariable, "a type variable"));
        TypeParameter { span: self.since(start), name, variance, injective }
    }

    fn at_definition(&self) -> bool {
        matches!(self.peek(), Token::Bar | Token::LeftBrace | Token::DotDot)
            || self.at_constructor_name() && !self.at_applied_qualifier()
    }

    fn at_constructor_name(&self) -> bool {
        match (self.peek(), self.peek_at(1)) {
            (Token::Upper | Token::True | Token::False, _)
            | (Token::LeftBracket, Token::RightBracket)
            | (Token::LeftParen, Token::RightParen) => true,
            _ => self.at_cons_name(),
        }
    }

    fn type_definition(&mut self) -> TypeDefinition {
        if self.at(Token::LeftBrace) {
            return TypeDefinition::Record(self.field_declarations());
        }
        if self.eat(Token::DotDot) {
            return TypeDefinition::Extensible;
        }
        if self.eat(Token::Bar) && !self.at_constructor_name() && !self.at(Token::Lower) {
            return TypeDefinition::Variant(Vec::new());
        }
        TypeDefinition::Variant(self.separated(Token::Bar, |parser| {
            let name = parser.constructor_name();
            parser.constructor_declaration(name)
        }))
    }

    fn constructor_name(&mut self) -> Ident {
        match self.peek() {
            _ if !self.at_constructor_name() => {
                self.unexpected_with("a constructor", CAPITAL_CONSTRUCTOR);
                self.missing_name("a constructor")
            }
            _ if self.at_cons_name() => self.parenthesised_name(),
            Token::LeftBracket => Ident { text: "[]".into(), span: self.advance().to(self.advance()) },
            Token::LeftParen => Ident { text: "()".into(), span: self.advance().to(self.advance()) },
            _ => self.ident(),
        }
    }

    pub(super) fn extension_constructor(&mut self, within: Within) -> ExtensionConstructor {
        let name = self.constructor_name();
        if within == Within::Structure && self.eat(Token::Equal) {
            let modules = self.qualifiers();
            return ExtensionConstructor::Rebound(name, Path { modules, name: self.constructor_name() });
        }
        ExtensionConstructor::Declared(self.constructor_declaration(name))
    }

    fn constructor_declaration(&mut self, name: Ident) -> ConstructorDeclaration {
        let (mut variables, mut arguments, mut result) =
            (Vec::new(), ConstructorArguments::Tuple(Vec::new()), None);
        if self.eat(Token::Of) {
            arguments = self.constructor_arguments();
        } else if self.eat(Token::Colon) {
            variables = self.quantified_variables();
            (arguments, result) = self.constructor_signature();
        }
        if self.at(Token::Arrow) {
            let help = "put the function type in parentheses: `C of (a -> b)`";
            self.syntax_error(self.span(), "a constructor's field cannot be a bare function type", help);
        }
        let attributes = self.attributes(Owner::Node);
        let span = self.since(name.span);
        ConstructorDeclaration { span, name, variables, arguments, result, attributes }
    }

    /// `a * b -> t` or `t`.
    fn constructor_signature(&mut self) -> (ConstructorArguments, Option<Type>) {
        match self.constructor_arguments() {
            ConstructorArguments::Tuple(mut types) if types.len() == 1 && !self.at(Token::Arrow) => {
                let result = types.pop();
                (ConstructorArguments::Tuple(types), result)
            }
            arguments => {
                self.expect(Token::Arrow, "`->`");
                (arguments, Some(self.applied_type()))
            }
        }
    }

    fn constructor_arguments(&mut self) -> ConstructorArguments {
        if self.at(Token::LeftBrace) {
            ConstructorArguments::Record(self.field_declarations())
        } else {
            ConstructorArguments::Tuple(self.separated(Token::Star, Self::applied_type))
        }
    }

    fn field_declarations(&mut self) -> Vec<FieldDeclaration> {
        let opening = self.advance();
        if self.at(Token::RightBrace) {
            self.unexpected("a field");
        }
        self.semicolon_list(opening, Token::RightBrace, |parser| {
            let start = parser.span();
            let mutable = parser.eat(Token::Mutable);
            let name = parser.name(Token::Lower, "a field name");
            parser.expect(Token::Colon, "`:`");
            let annotation = parser.polymorphic_type(Self::unattributed_type);
            if matches!(parser.peek(), Token::Colon | Token::Comma | Token::Mutable) {
                parser.unexpected_with("`;` or `}`", "separate the fields with `;`");
            }
            let attributes = parser.attributes(Owner::Node);
            FieldDeclaration { span: parser.since(start), name, mutable, annotation, attributes }
        })
    }

    /// After `val` or `external`.
    pub(super) fn value_declaration(&mut self, keyword: Token) -> ValueDeclaration {
        let name = self.value_name();
        self.expect(Token::Colon, "`:`");
        let annotation = self.polymorphic_type(Self::type_expression);
        let mut primitives = Vec::new();
        if keyword == Token::External {
            self.expect(Token::Equal, "`=`");
            while matches!(self.peek(), Token::String | Token::QuotedString) {
                let span = self.span();
                if let Some(Literal::String(bytes)) = self.literal() {
                    primitives.push(Ident { text: String::from_utf8_lossy(&bytes).into(), span });
                }
            }
            if primitives.is_empty() {
                primitives.push(self.missing_name("the primitive, as a string"));
            }
        }
        ValueDeclaration { name, annotation, primitives }
    }
}
