//! Module expressions and their definitions.

use super::Parser;
use super::attribute::Owner;
use super::item::Place;
use crate::ast::{Attribute, FunctorParameter, Ident, ItemKind, Module, ModuleBinding, ModuleKind};
use crate::source::Span;
use crate::token::Token;

impl Parser<'_> {
    /// After `module` and its `attributes`, which go to the first binding if there is one.
    pub(super) fn module_item(&mut self, start: Span, attributes: &mut Vec<Attribute>) -> ItemKind {
        if self.eat(Token::Type) {
            attributes.extend(self.attributes(Owner::Node));
            return ItemKind::ModuleType(
                self.signature_name(),
                self.eat(Token::Equal).then(|| self.signature()),
            );
        }
        let recursive = self.eat(Token::Rec);
        let mut binding = |parser: &mut Self, start| parser.module_binding(start, std::mem::take(attributes));
        if recursive {
            ItemKind::RecursiveModules(self.joined(start, binding))
        } else {
            ItemKind::Module(binding(self, start))
        }
    }

    fn module_binding(&mut self, start: Span, mut attributes: Vec<Attribute>) -> ModuleBinding {
        attributes.extend(self.attributes(Owner::Node));
        let (name, parameters) = (self.module_name(), self.functor_parameters());
        let signature = self.eat(Token::Colon).then(|| self.signature());
        self.expect(Token::Equal, "`=`");
        let body = self.module();
        let span = self.end_definition(start, &mut attributes);
        ModuleBinding { span, name, parameters, signature, body, attributes }
    }

    /// `None` for `_`.
    pub(super) fn module_name(&mut self) -> Option<Ident> {
        if self.eat(Token::Underscore) {
            return None;
        }
        if !self.at(Token::Upper) {
            self.unexpected_with("a module name", "the name of a module starts with a capital letter");
        }
        Some(self.name(Token::Upper, "a module name"))
    }

    pub(super) fn functor_parameters(&mut self) -> Vec<FunctorParameter> {
        let mut parameters = Vec::new();
        while self.at(Token::LeftParen) {
            let opening = self.advance();
            let (mut name, mut signature) = (None, None);
            if !self.at(Token::RightParen) {
                name = self.module_name();
                if !self.eat(Token::Colon) {
                    self.unexpected_with("`:`", "a functor's parameter needs a signature: `(X : S)`");
                }
                signature = Some(self.signature());
            }
            self.close_bracket(Token::RightParen, opening);
            parameters.push(FunctorParameter { span: self.since(opening), name, signature });
            self.descend();
        }
        parameters
    }

    /// `functor (X : S) … ->`.
    pub(super) fn functor_head(&mut self) -> Vec<FunctorParameter> {
        self.keyword();
        let parameters = self.functor_parameters();
        if parameters.is_empty() {
            self.unexpected("a parameter such as `(X : S)`");
        }
        self.expect(Token::Arrow, "`->`");
        parameters
    }

    pub(super) fn module(&mut self) -> Module {
        self.nested(|parser| {
            let start = parser.span();
            let mut result = parser.simple_module();
            loop {
                if let Some(attribute) = parser.attribute(Owner::Node) {
                    let span = result.span.to(attribute.span);
                    result = Module::new(span, ModuleKind::Attributed(result, Box::new(attribute)));
                } else if parser.at(Token::LeftParen) {
                    let generative = parser.peek_at(1) == Token::RightParen;
                    let argument = (!generative).then(|| parser.simple_module());
                    if generative {
                        parser.advance();
                        parser.advance();
                    }
                    result = Module::new(parser.since(start), ModuleKind::Apply(result, argument));
                } else {
                    return result;
                }
                parser.deepen();
            }
        })
    }

    fn simple_module(&mut self) -> Module {
        let start = self.span();
        let kind = match self.peek() {
            Token::Struct => {
                self.keyword();
                let items = self.structure(Place::Block);
                self.close(Token::End, "end", start);
                ModuleKind::Structure(items)
            }
            Token::Functor => match (self.functor_head(), self.module()) {
                (parameters, _) if parameters.is_empty() => ModuleKind::Error,
                (parameters, body) => ModuleKind::Functor(parameters, body),
            },
            Token::LeftParen => {
                self.advance();
                let kind = self.inside_parentheses();
                self.close_bracket(Token::RightParen, start);
                kind
            }
            Token::LeftExtension => ModuleKind::Extension(Box::new(self.extension())),
            Token::Upper => ModuleKind::Path(self.module_path()),
            _ => {
                self.unexpected("a module");
                ModuleKind::Error
            }
        };
        Module::new(self.since(start), kind)
    }

    fn inside_parentheses(&mut self) -> ModuleKind {
        if self.at(Token::Val) {
            self.keyword();
            return ModuleKind::Unpack {
                value: self.expression(),
                annotation: self.eat(Token::Colon).then(|| self.package_type()),
                coercion: self.eat(Token::Coerce).then(|| self.package_type()),
            };
        }
        let inner = self.module();
        if self.eat(Token::Colon) {
            ModuleKind::Constrained(inner, self.signature())
        } else {
            ModuleKind::Group(inner)
        }
    }
}
