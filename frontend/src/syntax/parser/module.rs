//! Modules and signatures.

use super::*;

impl Parser<'_> {
    #[inline(never)]
    pub(super) fn module_item(&mut self) -> Parsed<ItemKind> {
        self.advance();
        if self.eat(Token::Type) {
            let name = self.module_name()?;
            self.expect(Token::Equal, "`=`")?;
            return Ok(ItemKind::ModuleType(name, self.signature()?));
        }
        let name = self.module_name()?;
        let signature = if self.eat(Token::Colon) { Some(self.signature()?) } else { None };
        self.expect(Token::Equal, "`=`")?;
        Ok(ItemKind::Module(name, signature.into_iter().fold(self.module()?, constrained)))
    }

    fn module_name(&mut self) -> Parsed<Ident> {
        match self.peek() {
            Token::Rec => Err(self.unsupported_here(Feature::RecursiveModules)),
            Token::Upper if self.peek_at(1) == Token::LeftParen => {
                Err(self.unsupported_here(Feature::Functors))
            }
            Token::Upper | Token::Underscore => Ok(self.ident()),
            _ => {
                Err(self
                    .unexpected_with("a module name", "the name of a module starts with a capital letter"))
            }
        }
    }

    #[inline(never)]
    pub(super) fn module(&mut self) -> Parsed<Module> {
        let level = self.enter()?;
        let start = self.span();
        let kind = if self.eat(Token::Struct) {
            let items = self.structure()?;
            self.close(Token::End, "end", start)?;
            ModuleKind::Structure(items)
        } else if self.eat(Token::LeftParen) {
            if self.at(Token::Val) {
                return Err(self.unsupported_here(Feature::FirstClassModules));
            }
            let mut inner = self.module()?;
            if self.eat(Token::Colon) {
                inner = constrained(inner, self.signature()?);
            }
            self.close(Token::RightParen, ")", start)?;
            inner.kind
        } else {
            ModuleKind::Path(self.path(Token::Upper, "a module")?)
        };
        let span = self.since(start);
        if self.at(Token::LeftParen) {
            return Err(self.unsupported(Feature::Functors, span));
        }
        self.leave(level);
        Ok(Module { span, kind })
    }

    #[inline(never)]
    fn signature(&mut self) -> Parsed<Signature> {
        let level = self.enter()?;
        let start = self.span();
        let mut kind = if self.eat(Token::Sig) {
            let specifications = self.specifications()?;
            self.close(Token::End, "end", start)?;
            SignatureKind::Items(specifications)
        } else if self.eat(Token::LeftParen) {
            let inner = self.signature()?;
            self.close(Token::RightParen, ")", start)?;
            inner.kind
        } else if self.at(Token::Module) {
            return Err(self.unsupported_here(Feature::SignatureForm));
        } else {
            SignatureKind::Path(self.path(Token::Upper, "a signature")?)
        };
        while self.at(Token::With) {
            self.deepen()?;
            let base = Signature { span: self.since(start), kind };
            self.advance();
            kind = SignatureKind::With(Box::new(base), self.separated(Token::And, Self::type_equation)?);
        }
        if self.at(Token::Arrow) {
            return Err(self.unsupported_here(Feature::Functors));
        }
        self.leave(level);
        Ok(Signature { span: self.since(start), kind })
    }

    /// The `type t = u` after `with`. It cannot be a full declaration, whose second `=` would
    /// swallow that of `module M : S with type t = u = struct … end`.
    #[inline(never)]
    fn type_equation(&mut self) -> Parsed<TypeDeclaration> {
        if self.at(Token::Module) {
            return Err(self.unsupported_here(Feature::SignatureForm));
        }
        self.expect(Token::Type, "`type`")?;
        let mut declaration = self.type_head()?;
        self.expect(Token::Equal, "`=`")?;
        declaration.manifest = Some(self.type_expression()?);
        declaration.span = self.since(declaration.span);
        Ok(declaration)
    }

    fn specifications(&mut self) -> Parsed<Vec<Specification>> {
        let mut specifications = Vec::new();
        loop {
            while self.eat(Token::DoubleSemicolon) {}
            if matches!(self.peek(), Token::End | Token::EndOfInput) {
                return Ok(specifications);
            }
            let start = self.span();
            let kind = self.specification()?;
            specifications.push(Specification { span: self.since(start), kind });
        }
    }

    #[inline(never)]
    fn specification(&mut self) -> Parsed<SpecificationKind> {
        Ok(match self.peek() {
            keyword @ (Token::Val | Token::External) => {
                let (name, annotation) = self.value_description()?;
                if keyword == Token::External {
                    self.primitive_name()?;
                }
                SpecificationKind::Value(name, annotation)
            }
            Token::Open => {
                self.open_keyword();
                SpecificationKind::Open(self.path(Token::Upper, "a module")?)
            }
            Token::Module if self.peek_at(1) == Token::Type => {
                return Err(self.unsupported_here(Feature::SignatureForm));
            }
            _ if self.eat(Token::Type) => {
                let (recursive, declarations) = self.type_declarations()?;
                SpecificationKind::Types { recursive, declarations }
            }
            _ if self.eat(Token::Exception) => SpecificationKind::Exception(self.constructor_declaration()?),
            _ if self.eat(Token::Include) => SpecificationKind::Include(self.signature()?),
            _ if self.eat(Token::Module) => {
                let name = self.module_name()?;
                self.expect(Token::Colon, "`:`")?;
                SpecificationKind::Module(name, self.signature()?)
            }
            _ => {
                let help =
                    "a signature lists `val x : t`, `type`, `exception` and `module` items, then `end`";
                return Err(self.unexpected_with("a specification", help));
            }
        })
    }
}

fn constrained(module: Module, signature: Signature) -> Module {
    Module {
        span: module.span.to(signature.span),
        kind: ModuleKind::Constrained(Box::new(module), signature),
    }
}
