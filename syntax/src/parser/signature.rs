//! Signatures and their items.

use super::Parser;
use super::attribute::Owner;
use super::declaration::{TypeItem, Within};
use super::item::Place;
use crate::ast::{
    Attribute, FunctorParameter, Ident, ModuleDeclaration, Path, Signature, SignatureKind, Specification,
    SpecificationKind, WithConstraint,
};
use crate::source::Span;
use crate::token::Token;

impl Parser<'_> {
    pub(super) fn signature(&mut self) -> Signature {
        self.nested(|parser| {
            let start = parser.span();
            let kind = parser.simple_signature();
            let mut result = Signature::new(parser.since(start), kind);
            loop {
                if let Some(attribute) = parser.attribute(Owner::Node) {
                    let span = result.span.to(attribute.span);
                    result = Signature::new(span, SignatureKind::Attributed(result, Box::new(attribute)));
                } else if parser.eat(Token::With) {
                    let constraints = parser.with_constraints();
                    result = Signature::new(parser.since(start), SignatureKind::With(result, constraints));
                } else if parser.eat(Token::Arrow) {
                    let parameter =
                        FunctorParameter { span: result.span, name: None, signature: Some(result) };
                    let kind = SignatureKind::Functor(vec![parameter], parser.signature());
                    return Signature::new(parser.since(start), kind);
                } else {
                    return result;
                }
                parser.deepen();
            }
        })
    }

    fn simple_signature(&mut self) -> SignatureKind {
        let start = self.span();
        match self.peek() {
            Token::Sig => {
                self.keyword();
                let specifications = self.specifications(Place::Block);
                self.close(Token::End, "end", start);
                SignatureKind::Items(specifications)
            }
            Token::Functor => match (self.functor_head(), self.signature()) {
                (parameters, _) if parameters.is_empty() => SignatureKind::Error,
                (parameters, result) => SignatureKind::Functor(parameters, result),
            },
            Token::LeftParen => {
                self.advance();
                let inner = self.signature();
                self.close_bracket(Token::RightParen, start);
                SignatureKind::Group(inner)
            }
            Token::Module => {
                self.advance();
                self.expect(Token::Type, "`type of`");
                self.expect(Token::Of, "`of`");
                SignatureKind::TypeOf(self.module())
            }
            Token::LeftExtension => SignatureKind::Extension(Box::new(self.extension())),
            Token::Upper | Token::Lower => SignatureKind::Path(self.signature_path()),
            _ => {
                self.unexpected("a signature");
                SignatureKind::Error
            }
        }
    }

    pub(super) fn signature_path(&mut self) -> Path {
        Path { modules: self.applied_qualifiers(), name: self.signature_name() }
    }

    /// It may start with a small letter.
    pub(super) fn signature_name(&mut self) -> Ident {
        if self.at(Token::Lower) { self.ident() } else { self.name(Token::Upper, "the name of a signature") }
    }

    /// An `and` before anything else belongs to a `module rec`.
    fn with_constraints(&mut self) -> Vec<WithConstraint> {
        let mut constraints = vec![self.with_constraint()];
        while matches!(self.peek_at(1), Token::Type | Token::Module) && self.eat(Token::And) {
            constraints.push(self.with_constraint());
        }
        constraints
    }

    fn with_constraint(&mut self) -> WithConstraint {
        let start = self.span();
        if self.eat(Token::Module) {
            if self.eat(Token::Type) {
                let (path, destructive) = (self.signature_path(), self.equation_sign());
                return WithConstraint::ModuleType { path, destructive, signature: self.signature() };
            }
            let (path, destructive) = (self.module_path(), self.equation_sign());
            return WithConstraint::Module { path, destructive, target: self.applied_module_path() };
        }
        self.expect(Token::Type, "`type` or `module`");
        // No full declaration, whose second `=` would swallow that of `module M : S with … = struct`.
        let (path, mut declaration) = self.type_head(start);
        let destructive = self.equation_sign();
        declaration.private = !destructive && self.eat(Token::Private);
        declaration.manifest = Some(self.unattributed_type());
        declaration.constraints = self.type_constraints();
        declaration.span = self.since(start);
        WithConstraint::Type { path, declaration: Box::new(declaration), destructive }
    }

    /// Takes `=` or `:=`, and says whether it is the second.
    fn equation_sign(&mut self) -> bool {
        let destructive = self.eat_text(":=");
        if !destructive {
            self.expect(Token::Equal, "`=`");
        }
        destructive
    }

    pub(super) fn specifications(&mut self, place: Place) -> Vec<Specification> {
        let floating = |attribute: Attribute| Specification {
            span: attribute.span,
            kind: SpecificationKind::Attribute(attribute),
            attributes: Vec::new(),
        };
        self.items(place, floating, |parser, _| {
            let (start, mut attributes) = (parser.span(), Vec::new());
            let kind = parser.specification(&mut attributes);
            Specification { span: parser.end_definition(start, &mut attributes), kind, attributes }
        })
    }

    fn specification(&mut self, attributes: &mut Vec<Attribute>) -> SpecificationKind {
        if self.at(Token::LeftItemExtension) {
            return SpecificationKind::Extension(self.extension());
        }
        if !self.at_item_keyword() || self.at(Token::Let) {
            let help = "a signature lists `val x : t`, `type`, `exception` and `module` items, then `end`";
            self.unexpected_with("a specification", help);
            return SpecificationKind::Error;
        }
        let (keyword, start);
        (keyword, (start, *attributes)) = (self.peek(), self.keyword());
        match keyword {
            Token::Type => match self.type_item(start, attributes, Within::Signature) {
                TypeItem::Declarations { recursive, declarations } => {
                    SpecificationKind::Types { recursive, declarations }
                }
                TypeItem::Substitutions(declarations) => SpecificationKind::TypeSubstitutions(declarations),
                TypeItem::Extension(extension) => SpecificationKind::TypeExtension(extension),
            },
            Token::Exception => SpecificationKind::Exception(self.extension_constructor(Within::Signature)),
            Token::Module => self.module_specification(start, attributes),
            Token::Open => {
                self.eat_text("!");
                SpecificationKind::Open(self.applied_module_path())
            }
            Token::Include => SpecificationKind::Include(self.signature()),
            _ => SpecificationKind::Value(self.value_declaration(keyword)),
        }
    }

    fn module_specification(&mut self, start: Span, attributes: &mut Vec<Attribute>) -> SpecificationKind {
        if self.eat(Token::Type) {
            attributes.extend(self.attributes(Owner::Node));
            let name = self.signature_name();
            if self.eat_text(":=") {
                return SpecificationKind::ModuleTypeSubstitution(name, self.signature());
            }
            return SpecificationKind::ModuleType(name, self.eat(Token::Equal).then(|| self.signature()));
        }
        if self.at(Token::Upper) && matches!(self.text_of(self.span_at(1)), "=" | ":=") {
            return match (self.ident(), self.equation_sign()) {
                (name, true) => SpecificationKind::ModuleSubstitution(name, self.applied_module_path()),
                (name, false) => SpecificationKind::ModuleAlias(name, self.module_path()),
            };
        }
        let recursive = self.eat(Token::Rec);
        let mut declaration =
            |parser: &mut Self, start| parser.module_declaration(start, std::mem::take(attributes));
        match recursive {
            true => SpecificationKind::RecursiveModules(self.joined(start, declaration)),
            false => SpecificationKind::Module(declaration(self, start)),
        }
    }

    fn module_declaration(&mut self, start: Span, mut attributes: Vec<Attribute>) -> ModuleDeclaration {
        attributes.extend(self.attributes(Owner::Node));
        let (name, parameters) = (self.module_name(), self.functor_parameters());
        self.expect(Token::Colon, "`:`");
        let signature = self.signature();
        ModuleDeclaration {
            span: self.end_definition(start, &mut attributes),
            name,
            parameters,
            signature,
            attributes,
        }
    }
}
