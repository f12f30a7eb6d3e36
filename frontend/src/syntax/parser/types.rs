//! Type expressions and type declarations.

use super::*;

impl Parser<'_> {
    pub fn type_expression(&mut self) -> Parsed<Type> {
        let level = self.enter()?;
        let mut result = self.arrow_type()?;
        while self.at(Token::As) && self.peek_at(1) == Token::TypeVariable {
            self.advance();
            self.deepen()?;
            let name = self.ident();
            result = Type::new(self.since(result.span), TypeKind::Alias(result, name));
        }
        self.leave(level);
        Ok(result)
    }

    pub(super) fn optional_annotation(&mut self) -> Parsed<Option<Type>> {
        self.eat(Token::Colon).then(|| self.type_expression()).transpose()
    }

    pub(super) fn scheme(&mut self) -> Parsed<Scheme> {
        let locally_abstract = self.eat(Token::Type);
        let mut variables = if locally_abstract { self.type_names()? } else { Vec::new() };
        if !locally_abstract && self.at_quantified_variables() {
            while self.at(Token::TypeVariable) {
                variables.push(self.ident());
            }
        }
        if !variables.is_empty() {
            self.expect(Token::Dot, "`.`")?;
        }
        Ok(Scheme { variables, locally_abstract, body: self.type_expression()? })
    }

    fn at_quantified_variables(&self) -> bool {
        self.at(Token::TypeVariable) && matches!(self.peek_at(1), Token::TypeVariable | Token::Dot)
    }

    /// The `a b` of `type a b`.
    pub(super) fn type_names(&mut self) -> Parsed<Vec<Ident>> {
        let mut names = vec![self.expect_ident(Token::Lower, "a type name")?];
        while self.at(Token::Lower) {
            self.descend()?;
            names.push(self.ident());
        }
        Ok(names)
    }

    fn arrow_type(&mut self) -> Parsed<Type> {
        if self.at(Token::Lower) && self.peek_at(1) == Token::Colon {
            return Err(self.unsupported_here(Feature::Labels));
        }
        let start = self.span();
        let factors = self.separated(Token::Star, Self::applied_type)?;
        let left = match <[Type; 1]>::try_from(factors) {
            Ok([only]) => only,
            Err(factors) => Type::new(self.since(start), TypeKind::Tuple(factors)),
        };
        if !self.eat(Token::Arrow) {
            return Ok(left);
        }
        self.descend()?;
        let right = self.arrow_type()?;
        Ok(Type::new(self.since(start), TypeKind::Arrow(left, right)))
    }

    /// An atom and the type constructors after it: `int list code{'a}`.
    #[inline(never)]
    pub(super) fn applied_type(&mut self) -> Parsed<Type> {
        let level = self.enter()?;
        let start = self.span();
        let mut result = self.atomic_type()?;
        while self.at(Token::Lower) || self.at(Token::Upper) && self.peek_at(1) == Token::Dot {
            self.deepen()?;
            result = self.named_type(start, vec![result])?;
        }
        self.leave(level);
        Ok(result)
    }

    fn atomic_type(&mut self) -> Parsed<Type> {
        let start = self.span();
        match self.peek() {
            Token::TypeVariable => Ok(Type::new(start, TypeKind::Variable(self.ident()))),
            Token::Underscore => Ok(Type::new(self.advance(), TypeKind::Any)),
            Token::Lower if self.at_forall() => self.forall_type(),
            Token::Lower | Token::Upper => self.named_type(start, Vec::new()),
            Token::LeftParen if self.peek_at(1) == Token::Module => {
                Err(self.unsupported_here(Feature::FirstClassModules))
            }
            Token::LeftParen => {
                self.advance();
                let arguments = self.separated(Token::Comma, Self::type_expression)?;
                let span = self.close(Token::RightParen, ")", start)?;
                match <[Type; 1]>::try_from(arguments) {
                    Ok([only]) => Ok(Type { span, ..only }),
                    Err(arguments) if matches!(self.peek(), Token::Lower | Token::Upper) => {
                        self.named_type(start, arguments)
                    }
                    Err(_) => Err(self.unexpected_with("a type name", "a tuple type is written `a * b`")),
                }
            }
            Token::LeftBracket => Err(self.unsupported_here(Feature::PolymorphicVariants)),
            Token::Infix(_) if self.text().starts_with('<') => Err(self.unsupported_here(Feature::Objects)),
            _ => Err(self.unexpected("a type")),
        }
    }

    /// `forall` is an ordinary name unless a transition and a dot follow it.
    fn at_forall(&self) -> bool {
        if self.text() != "forall" || self.peek_at(1) != Token::LeftBrace {
            return false;
        }
        let variables = (2..).take_while(|&distance| self.peek_at(distance) == Token::TypeVariable).count();
        self.peek_at(variables + 3) == Token::Dot
    }

    #[inline(never)]
    fn forall_type(&mut self) -> Parsed<Type> {
        let start = self.advance();
        let variables = self.binder_transition()?;
        self.advance();
        let body = self.arrow_type()?;
        let span = self.since(start);
        Ok(variables.into_iter().rev().fold(body, |body, name| Type::new(span, TypeKind::Forall(name, body))))
    }

    #[inline(never)]
    fn named_type(&mut self, start: Span, arguments: Vec<Type>) -> Parsed<Type> {
        let modules = self.module_prefix();
        if self.at(Token::Upper) && self.peek_at(1) == Token::LeftParen {
            return Err(self.unsupported_here(Feature::Functors));
        }
        let path = Path { modules, name: self.type_name()? };
        if &*path.name.text == "forall" && self.at(Token::TypeVariable) {
            return Err(self.unexpected_with("`{`", "a transition stands in braces: `forall {'a}. t`"));
        }
        let transition = self.optional_transition()?;
        Ok(Type::new(self.since(start), TypeKind::Named { path, arguments, transition }))
    }

    fn type_name(&mut self) -> Parsed<Ident> {
        if self.at(Token::Upper) {
            return Err(self.unexpected_with("a type name", "the name of a type starts with a small letter"));
        }
        self.expect_ident(Token::Lower, "a type name")
    }

    /// What follows `type`: whether the declarations are recursive, and each of them.
    #[inline(never)]
    pub(super) fn type_declarations(&mut self) -> Parsed<(bool, Vec<TypeDeclaration>)> {
        Ok((!self.eat(Token::Nonrec), self.separated(Token::And, Self::type_declaration)?))
    }

    /// `('a, 'b) t{'c}`, as an abstract type.
    pub(super) fn type_head(&mut self) -> Parsed<TypeDeclaration> {
        let start = self.span();
        let parameters = if self.eat(Token::LeftParen) {
            let parameters = self.separated(Token::Comma, Self::type_parameter)?;
            self.close(Token::RightParen, ")", start)?;
            parameters
        } else if matches!(self.peek(), Token::TypeVariable | Token::Underscore | Token::Sign | Token::Prefix)
        {
            vec![self.type_parameter()?]
        } else {
            Vec::new()
        };
        let name = self.type_name()?;
        let transition = self.optional_transition()?;
        match self.text() {
            "+=" => return Err(self.unsupported_here(Feature::ExtensibleVariants)),
            ":=" => return Err(self.unsupported_here(Feature::SignatureForm)),
            _ => {}
        }
        let (span, definition) = (self.since(start), TypeDefinition::None);
        Ok(TypeDeclaration { span, name, parameters, transition, manifest: None, definition })
    }

    fn type_declaration(&mut self) -> Parsed<TypeDeclaration> {
        let head = self.type_head()?;
        let (mut manifest, mut definition) = (None, TypeDefinition::None);
        if self.eat(Token::Equal) {
            self.eat(Token::Private);
            if !self.at_definition() {
                manifest = Some(self.type_expression()?);
            }
            if manifest.is_none() || self.eat(Token::Equal) {
                self.eat(Token::Private);
                definition = self.type_definition()?;
            } else if matches!(self.peek(), Token::Bar | Token::Of) {
                let span = self.previous_span();
                return Err(self.syntax_error(span, "this is not a constructor", CAPITAL_CONSTRUCTOR));
            }
        }
        Ok(TypeDeclaration { span: self.since(head.span), manifest, definition, ..head })
    }

    fn type_parameter(&mut self) -> Parsed<Ident> {
        if matches!(self.text(), "+" | "-" | "!" | "+!" | "-!" | "!+" | "!-") {
            self.advance();
        }
        if self.at(Token::Underscore) {
            Ok(self.ident())
        } else {
            self.expect_ident(Token::TypeVariable, "a type variable")
        }
    }

    fn at_definition(&self) -> bool {
        match self.peek() {
            Token::Upper => !matches!(self.peek_at(1), Token::Dot | Token::LeftParen),
            Token::LeftBracket => self.peek_at(1) == Token::RightBracket,
            Token::Bar | Token::LeftBrace | Token::DotDot => true,
            _ => self.at_cons_name(),
        }
    }

    fn type_definition(&mut self) -> Parsed<TypeDefinition> {
        match self.peek() {
            Token::LeftBrace => Ok(TypeDefinition::Record(self.field_declarations()?)),
            Token::DotDot => Err(self.unsupported_here(Feature::ExtensibleVariants)),
            _ => {
                use Token::*;
                if self.eat(Bar)
                    && matches!(
                        self.peek(),
                        Let | Type | And | Module | Exception | End | DoubleSemicolon | EndOfInput
                    )
                {
                    // A variant without constructors has no values, like a type without a definition.
                    return Ok(TypeDefinition::None);
                }
                Ok(TypeDefinition::Variant(self.separated(Token::Bar, Self::constructor_declaration)?))
            }
        }
    }

    pub(super) fn constructor_declaration(&mut self) -> Parsed<ConstructorDeclaration> {
        let name = match self.peek() {
            Token::Upper => self.ident(),
            Token::LeftBracket if self.peek_at(1) == Token::RightBracket => {
                Ident { text: "[]".into(), span: self.advance().to(self.advance()) }
            }
            _ if self.at_cons_name() => self.parenthesised_name(),
            _ => return Err(self.unexpected_with("a constructor", CAPITAL_CONSTRUCTOR)),
        };
        if self.at(Token::Colon) {
            return Err(self.unsupported(Feature::Gadts, name.span));
        }
        let arguments = if !self.eat(Token::Of) {
            ConstructorArguments::Tuple(Vec::new())
        } else if self.at(Token::LeftBrace) {
            ConstructorArguments::Record(self.field_declarations()?)
        } else {
            ConstructorArguments::Tuple(self.separated(Token::Star, Self::applied_type)?)
        };
        if self.at(Token::Arrow) {
            let (span, help) = (self.span(), "put the function type in parentheses: `C of (a -> b)`");
            return Err(self.syntax_error(
                span,
                "a constructor's field cannot be a bare function type",
                help,
            ));
        }
        Ok(ConstructorDeclaration { name, arguments })
    }

    fn field_declarations(&mut self) -> Parsed<Vec<FieldDeclaration>> {
        let opening = self.advance();
        if self.at(Token::RightBrace) {
            return Err(self.unexpected("a field"));
        }
        self.semicolon_list(opening, Token::RightBrace, |parser| {
            let mutable = parser.eat(Token::Mutable);
            let name = parser.expect_ident(Token::Lower, "a field name")?;
            parser.expect(Token::Colon, "`:`")?;
            if parser.at_quantified_variables() {
                return Err(parser.unsupported_here(Feature::PolymorphicFields));
            }
            let annotation = parser.type_expression()?;
            if matches!(parser.peek(), Token::Colon | Token::Comma | Token::Mutable) {
                return Err(parser.unexpected_with("`;` or `}`", "separate the fields with `;`"));
            }
            Ok(FieldDeclaration { name, mutable, annotation })
        })
    }
}

const CAPITAL_CONSTRUCTOR: &str = "the name of a constructor starts with a capital letter";
