//! Module expressions.

mod compare;
mod conform;
mod constraint;
mod functor;
mod package;
mod recursive;
mod signature;

use super::Infer;
use crate::modules::members;
use crate::names::{Entry, Module, ModuleOrigin, ModuleType, Names, Space, TypeName};
use crate::typed::Item;
use crate::types::Level;
use segue_syntax::ast::{self, Ident, ModuleBinding, ModuleKind};
use segue_syntax::diagnostic::Code;
use segue_syntax::source::Span;
use std::rc::Rc;

/// Every global carries its module's path, so that path must not grow with the source.
const MAX_PATH: usize = 4096;

impl Infer<'_> {
    /// A module that is defined here.
    pub(super) fn new_module(&mut self, span: Span, ty: ModuleType) -> Rc<Module> {
        let path = self.world.modules.inside(self.here.root, self.type_scope());
        Rc::new(Module { path, span, ty, origin: ModuleOrigin::Defined })
    }

    /// Runs `check` under the module's name, which it then gives to the module.
    pub(super) fn named_module(
        &mut self,
        name: Option<&Ident>,
        items: &mut Vec<Item>,
        check: impl FnOnce(&mut Self, &mut Vec<Item>) -> Rc<Module>,
    ) -> Rc<Module> {
        let Some(name) = name else { return check(self, items) };
        let prefix = format!("{}{}.", self.here.prefix, name.text);
        if prefix.len() - ".".len() > MAX_PATH {
            let message = format!("the path of a module may be at most {MAX_PATH} bytes long");
            self.refuse(Code::NestingTooDeep, name.span, message, "nest fewer modules");
            return self.faulty_module(name.span);
        }
        let (mut own, is_internal) = (Vec::new(), self.here.is_internal);
        let module = self.with(|here| &mut here.prefix, prefix, |infer| check(infer, &mut own));
        self.here.is_internal = is_internal;
        items.extend((!own.is_empty()).then(|| Item::Module(name.text.clone(), own.into())));
        Rc::new(Module { span: name.span, ..Rc::unwrap_or_clone(module) })
    }

    pub(super) fn module_binding(&mut self, binding: &ModuleBinding, items: &mut Vec<Item>) {
        let module = self.named_module(binding.name.as_ref(), items, |infer, items| {
            infer.functor(&binding.parameters, binding.span, items, &mut |infer, items| {
                let module = infer.module_expression(&binding.body, items);
                binding
                    .signature
                    .as_ref()
                    .map_or(module.clone(), |signature| infer.ascribe(&module, signature, items))
            })
        });
        binding.name.iter().for_each(|name| self.define(name, Entry::Module(module.clone())));
    }

    pub(super) fn module_expression(&mut self, syntax: &ast::Module, items: &mut Vec<Item>) -> Rc<Module> {
        let span = syntax.span;
        segue_stack::deeper(|| match &*syntax.kind {
            _ if !self.spend(0, span) => self.faulty_module(span),
            ModuleKind::Error => self.faulty_module(span),
            ModuleKind::Extension(extension) => {
                self.unknown_extension(extension);
                self.faulty_module(span)
            }
            ModuleKind::Group(inner) | ModuleKind::Attributed(inner, _) => {
                self.module_expression(inner, items)
            }
            ModuleKind::Path(path) => self.module(path).map_or_else(|| self.faulty_module(span), alias),
            ModuleKind::Structure(syntax) => self.structure(span, syntax, None, items),
            ModuleKind::Constrained(inner, signature) => {
                let inner = self.module_expression(inner, items);
                self.ascribe(&inner, signature, items)
            }
            ModuleKind::Functor(parameters, body) => {
                self.functor(parameters, span, items, &mut |infer, items| {
                    infer.module_expression(body, items)
                })
            }
            ModuleKind::Apply(..) => self.functor_application(syntax, items),
            ModuleKind::Unpack { value, annotation, coercion } => {
                self.unpack(span, value, [annotation.as_ref(), coercion.as_ref()], items)
            }
        })
    }

    fn ascribe(&mut self, module: &Module, signature: &ast::Signature, items: &mut Vec<Item>) -> Rc<Module> {
        let abstraction = self.signature(signature);
        Rc::new(self.seal(module, &abstraction, signature.span, items))
    }

    /// What `define` defines, in a scope of its own.
    pub(super) fn members_of(&mut self, define: impl FnOnce(&mut Self)) -> ModuleType {
        let outer = std::mem::take(&mut self.here.exports);
        self.scoped(define);
        ModuleType::Structure(Rc::new(std::mem::replace(&mut self.here.exports, outer)))
    }

    /// In a recursive module, each type of the `forward` signature is the structure's own, once that is declared.
    pub(super) fn structure(
        &mut self,
        span: Span,
        syntax: &[ast::Item],
        forward: Option<&Names>,
        items: &mut Vec<Item>,
    ) -> Rc<Module> {
        let ty = self.members_of(|infer| {
            for item in syntax {
                let mark = infer.here.exports.mark();
                infer.item(item, items);
                let declared = infer.here.exports.since(mark).filter_map(|(name, entry)| {
                    match (forward?.get(Space::Type, name)?, entry) {
                        (&Entry::Type(TypeName::Declared(listed)), &Entry::Type(TypeName::Declared(own))) => {
                            Some((listed, own))
                        }
                        _ => None,
                    }
                });
                declared
                    .collect::<Vec<_>>()
                    .into_iter()
                    .for_each(|(listed, own)| infer.identify(listed, own));
            }
        });
        self.new_module(span, ty)
    }

    pub(super) fn include(&mut self, syntax: &ast::Module, span: Span, items: &mut Vec<Item>) {
        let module = self.module_expression(syntax, items);
        let Some(mut names) = self.structure_of(&module, span) else {
            self.here.scope.is_incomplete = true;
            return;
        };
        if self.here.library.is_none() {
            names = self.forced_names(&names, |_, _| true);
        }
        if module.origin == ModuleOrigin::Defined {
            self.here.exports.own_types.extend(&names.own_types);
        } else {
            names = Rc::new(names.map(|_, entry| {
                Some(if let Entry::Module(inner) = entry {
                    Entry::Module(alias(inner.clone()))
                } else {
                    entry.clone()
                })
            }));
        }
        self.include_names(&names, span);
    }

    fn include_names(&mut self, names: &Names, span: Span) {
        if self.spend(2 * names.count(), span) {
            self.here.scope.open(names);
            self.here.exports.open(names);
        }
    }

    /// Keeps the variables that a module has not generalised from being taken for a deeper `let`'s own.
    pub(super) fn lower_weak_variables(&mut self, ty: &ModuleType, level: Level) {
        for member in members(ty) {
            if let crate::modules::Member::Value(value) = member {
                self.types.lower(value.scheme.body, level);
            }
        }
    }
}

/// The same module, under another name.
fn alias(module: Rc<Module>) -> Rc<Module> {
    match module.origin {
        ModuleOrigin::Defined => {
            Rc::new(Module { origin: ModuleOrigin::Alias, ..Rc::unwrap_or_clone(module) })
        }
        ModuleOrigin::Alias | ModuleOrigin::Unit => module,
    }
}
