//! From written module types to semantic ones.

use super::alias;
use crate::infer::Infer;
use crate::infer::declare::Within;
use crate::modules::{Instance, Modules, Purpose};
use crate::names::{Abstraction, Entry, Functor, Module, ModuleOrigin, ModuleType, Sort, Space, TypeName};
use crate::types::{Declaration, Definition, TypeId};
use segue_syntax::ast::{
    self, FunctorParameter, Ident, ModuleKind, SignatureKind, Specification, SpecificationKind,
};
use segue_syntax::source::Span;
use std::rc::Rc;

impl Infer<'_> {
    /// Runs `check` under a new root and floor, and binds the types that it declares.
    pub(in crate::infer) fn abstracted(
        &mut self,
        check: impl FnOnce(&mut Self) -> ModuleType,
    ) -> Abstraction {
        self.abstracted_after(|infer| (check(infer), Rc::default()))
    }

    /// The same, where `check` also gives the types that are to come first.
    pub(super) fn abstracted_after(
        &mut self,
        check: impl FnOnce(&mut Self) -> (ModuleType, Rc<[TypeId]>),
    ) -> Abstraction {
        let outer = (self.here.root, self.here.floor, self.here.level, self.types.top);
        let level = outer.2.deeper();
        let root = self.world.modules.inside(outer.0, level);
        (self.here.root, self.here.floor, self.here.level) = (root, level, level);
        let (body, first) = check(self);
        (self.here.root, self.here.floor, self.here.level, self.types.top) = outer;
        self.world.modules.abstraction(self.types, body, root, outer.2, &first)
    }

    pub(super) fn signature(&mut self, syntax: &ast::Signature) -> Abstraction {
        self.abstracted(|infer| infer.module_type(syntax))
    }

    /// A copy of a module type, with new types that are declared here.
    pub(super) fn specify(&mut self, abstraction: &Abstraction, purpose: Purpose) -> Abstraction {
        let place = (self.type_scope(), self.item_stage());
        let root = self.world.modules.inside(self.here.root, place.0);
        let copy = Instance::new(self.types, &mut self.world.modules, purpose, place).of(
            abstraction,
            root,
            &self.here.prefix,
        );
        copy.unwrap_or_else(|| Abstraction { types: Rc::default(), root, body: ModuleType::incomplete() })
    }

    /// Its types are declared at the current level.
    pub(super) fn module_type(&mut self, syntax: &ast::Signature) -> ModuleType {
        segue_stack::deeper(|| match &*syntax.kind {
            _ if !self.spend(0, syntax.span) => ModuleType::incomplete(),
            SignatureKind::Error => ModuleType::incomplete(),
            SignatureKind::Extension(extension) => {
                self.unknown_extension(extension);
                ModuleType::incomplete()
            }
            SignatureKind::Group(inner) | SignatureKind::Attributed(inner, _) => self.module_type(inner),
            SignatureKind::Items(specifications) => self.specifications(specifications),
            SignatureKind::Path(path) => match self.lookup(Space::Signature, path) {
                Some(Entry::Signature(id)) => match self.world.modules.signature(id).cloned() {
                    Some(definition) => self.specify(&definition, Purpose::Specification).body,
                    None => ModuleType::Abstract(id),
                },
                _ => ModuleType::incomplete(),
            },
            SignatureKind::Functor(parameters, result) => self.functor_type(parameters, result),
            SignatureKind::With(inner, constraints) => {
                let inner = self.signature(inner);
                let constrained =
                    constraints.iter().fold(inner, |inner, constraint| self.constrain(&inner, constraint));
                self.specify(&constrained, Purpose::Specification).body
            }
            SignatureKind::TypeOf(module) => self.type_of_module(module),
        })
    }

    fn functor_type(&mut self, parameters: &[FunctorParameter], result: &ast::Signature) -> ModuleType {
        let Some((first, rest)) = parameters.split_first() else { return self.module_type(result) };
        let (parameter, result) = self.under_parameter(first, |infer| {
            infer.with(
                |here| &mut here.prefix,
                String::new(),
                |infer| infer.abstracted(|infer| segue_stack::deeper(|| infer.functor_type(rest, result))),
            )
        });
        let (id, stage) = (self.world.modules.functor_id(), self.item_stage());
        ModuleType::Functor(Rc::new(Functor { id, parameter, result, stage, captures: Rc::default() }))
    }

    /// The signature of a module, in which the types that the module declares are declared anew.
    fn type_of_module(&mut self, syntax: &ast::Module) -> ModuleType {
        let abstraction = match &*syntax.bare().kind {
            ModuleKind::Path(path) => {
                let Some(module) = self.module(path) else { return ModuleType::incomplete() };
                let body = self.fully_forced(&module.ty);
                // As in OCaml, where each is an alias, a library module keeps its own types.
                let is_library = module.origin == ModuleOrigin::Unit && self.is_library_span(module.span);
                let mut types = Modules::own_types(&body);
                types.retain(|&id| !(is_library && self.is_library_span(self.types.declaration(id).span)));
                Abstraction { types: types.into(), root: module.path, body }
            }
            _ => self.abstracted(|infer| {
                let module = infer.with(
                    |here| &mut here.is_local,
                    true,
                    |infer| infer.module_expression(syntax, &mut Vec::new()),
                );
                infer.fully_forced(&module.ty)
            }),
        };
        self.specify(&abstraction, Purpose::TypeOf).body
    }

    pub(super) fn fully_forced(&mut self, ty: &ModuleType) -> ModuleType {
        match ty {
            ModuleType::Structure(names) => ModuleType::Structure(self.forced_names(names, |_, _| true)),
            other => other.clone(),
        }
    }

    pub(in crate::infer) fn specifications(&mut self, specifications: &[Specification]) -> ModuleType {
        self.members_of(|infer| {
            specifications.iter().for_each(|specification| infer.specification(specification))
        })
    }

    fn specification(&mut self, specification: &Specification) {
        let span = specification.span;
        if !self.spend(1, span) {
            return;
        }
        self.here.is_internal = false;
        match &specification.kind {
            SpecificationKind::Error => self.here.exports.is_incomplete = true,
            SpecificationKind::Attribute(_) => {}
            SpecificationKind::Extension(extension) => self.unknown_extension(extension),
            SpecificationKind::Value(declaration) => {
                let value = self.declared_value(
                    declaration,
                    self.marked_sort(&specification.attributes).unwrap_or(Sort::Plain),
                );
                self.define(&declaration.name, Entry::Value(value));
            }
            SpecificationKind::Types { recursive, declarations } => {
                let group = self.declare_types(*recursive, declarations, Within::Signature);
                self.define_group(&group);
            }
            SpecificationKind::TypeSubstitutions(declarations) => {
                for member in self.declare_types(false, declarations, Within::Signature).members {
                    self.bind(&member.syntax.name, Entry::Type(TypeName::Declared(member.id)));
                }
            }
            SpecificationKind::TypeExtension(extension) => self.type_extension(extension, &mut Vec::new()),
            SpecificationKind::Exception(constructor) => self.exception(constructor, &mut Vec::new()),
            SpecificationKind::Module(declaration) => {
                let module = self.declared_module(declaration.name.as_ref(), span, |infer| {
                    infer.functor_type(&declaration.parameters, &declaration.signature)
                });
                declaration.name.iter().for_each(|name| self.define(name, Entry::Module(module.clone())));
            }
            SpecificationKind::RecursiveModules(declarations) => {
                let written: Vec<_> =
                    declarations.iter().map(|own| (own.name.as_ref(), &own.signature)).collect();
                for (declaration, module) in declarations.iter().zip(self.recursive_signatures(&written)) {
                    declaration.name.iter().for_each(|name| self.define(name, Entry::Module(module.clone())));
                }
            }
            SpecificationKind::ModuleAlias(name, path)
            | SpecificationKind::ModuleSubstitution(name, path) => {
                let entry =
                    Entry::Module(self.module(path).map_or_else(|| self.faulty_module(path.span), alias));
                if let SpecificationKind::ModuleAlias(..) = specification.kind {
                    self.define(name, entry)
                } else {
                    self.bind(name, entry)
                }
            }
            SpecificationKind::ModuleType(name, definition) => {
                self.module_type_declaration(name, definition.as_ref())
            }
            SpecificationKind::ModuleTypeSubstitution(name, definition) => {
                let id = self.declare_signature(name, Some(definition));
                self.bind(name, Entry::Signature(id));
            }
            SpecificationKind::Open(path) => self.open_path(path),
            SpecificationKind::Include(signature) => {
                let ty = self.module_type(signature);
                let module = Module { path: self.here.root, span, ty, origin: ModuleOrigin::Defined };
                if let Some(names) = self.structure_of(&module, signature.span) {
                    self.here.exports.own_types.extend(&names.own_types);
                    self.include_names(&names, span);
                }
            }
        }
    }

    /// A module of a signature, whose type `check` gives under its name.
    pub(super) fn declared_module(
        &mut self,
        name: Option<&Ident>,
        span: Span,
        check: impl FnOnce(&mut Self) -> ModuleType,
    ) -> Rc<Module> {
        self.named_module(name, &mut Vec::new(), |infer, _| {
            let path = infer.world.modules.inside(infer.here.root, infer.type_scope());
            let ty = infer.with(|here| &mut here.root, path, check);
            Rc::new(Module { path, span, ty, origin: ModuleOrigin::Defined })
        })
    }

    pub(in crate::infer) fn module_type_declaration(
        &mut self,
        name: &Ident,
        definition: Option<&ast::Signature>,
    ) {
        let is_internal = self.here.is_internal;
        let id = self.declare_signature(name, definition);
        self.here.is_internal = is_internal;
        self.here.exports.own_types.push(id);
        self.define(name, Entry::Signature(id));
    }

    pub(super) fn declare_signature(&mut self, name: &Ident, definition: Option<&ast::Signature>) -> TypeId {
        let definition = definition.map(|written| {
            self.with(|here| &mut here.prefix, String::new(), |infer| infer.signature(written))
        });
        let free = definition
            .as_ref()
            .map_or(Vec::new(), |definition| self.world.modules.free_types(self.types, definition));
        let depends = self.types.dependencies(free);
        let scope =
            depends.iter().map(|&id| self.types.declaration(id).scope).fold(self.type_scope(), Ord::max);
        let declaration = Declaration::new(self.qualified(&name.text), name.span, Vec::new());
        let id = self.types.declare(Declaration {
            definition: Definition::ModuleType,
            depends,
            scope,
            ..declaration
        });
        definition.into_iter().for_each(|definition| self.world.modules.define_signature(id, definition));
        id
    }
}
