//! First-class modules. By typing rule 7 the types that one hides are closed.

use super::conform::{Matching, Site};
use crate::infer::Infer;
use crate::infer::pattern::Bound;
use crate::modules::{Component, Instance, Member, Modules, Purpose, components};
use crate::names::{Abstraction, Entry, Functor, Module, ModuleOrigin, ModuleType, Space, TypeName};
use crate::typed::{Expr, ExprKind, Item, Package, PackedFunctor, PatternKind};
use crate::types::{Applied, Declaration, Definition, Demand, Node, Type, TypeId};
use segue_ir::core::Symbol;
use segue_syntax::ast::{self, Ident, PackageType};
use segue_syntax::diagnostic::Code;
use segue_syntax::source::Span;
use std::rc::Rc;

/// A package type, taken apart.
struct Described {
    ty: Type,
    signature: Abstraction,
    /// Each constrained type of the signature, with what it is.
    constraints: Vec<(TypeId, Type)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Making,
    Opening,
}

impl Infer<'_> {
    pub(in crate::infer) fn package_type(&mut self, syntax: &PackageType) -> Option<Type> {
        let Entry::Signature(id) = self.lookup(Space::Signature, &syntax.path)? else { return None };
        let mut constraints = Vec::new();
        for (path, written) in &syntax.constraints {
            let names: Rc<[Symbol]> = path
                .modules
                .iter()
                .map(|module| &module.name)
                .chain([&path.name])
                .map(|name| name.text.clone())
                .collect();
            let body = self
                .world
                .modules
                .signature(id)
                .map_or_else(ModuleType::incomplete, |definition| definition.body.clone());
            let entry = self.constrained_entry(&body, &names, Space::Type, path.span())?;
            self.note(&path.name, &entry);
            let is_plain = |own: &Declaration| {
                matches!(own.definition, Definition::Abstract) && own.parameters.is_empty()
            };
            if !matches!(entry, Entry::Type(TypeName::Declared(own)) if is_plain(self.types.declaration(own)))
                || constraints.iter().any(|(known, _)| *known == names)
            {
                let message = format!("`{path}` cannot be constrained here");
                self.refuse(
                    Code::InvalidDeclaration,
                    path.span(),
                    message,
                    "constrain each abstract type without parameters at most once",
                );
                return None;
            }
            constraints.push((names, self.annotation(written)));
        }
        constraints.sort_by(|(left, _), (right, _)| left.cmp(right));
        let (names, types): (Vec<_>, _) = constraints.into_iter().unzip();
        Some(
            self.types
                .add(Node::Package(Rc::new(Applied { id, types, transitions: Vec::new() }), names.into())),
        )
    }

    fn describe(&mut self, ty: Type, span: Span) -> Option<Described> {
        let known = self.unsealed(ty, span);
        let head = self.types.head(known);
        let Some((Node::Package(applied, names), signature)) = (if let Node::Package(applied, _) = &head {
            self.world.modules.signature(applied.id).cloned()
        } else {
            None
        })
        .map(|signature| (head, signature)) else {
            if !self.report.item_has_errors() {
                let message = match self.types.is_unknown(ty) {
                    true => "the signature of this first-class module is not known here".to_string(),
                    false => format!(
                        "`{}` is not the type of a first-class module with a known signature",
                        self.show(ty)
                    ),
                };
                self.refuse(
                    Code::TypeMismatch,
                    span,
                    message,
                    "write it: `(module M : S)`, or `(val e : S)`",
                );
            }
            return None;
        };
        let constraints =
            names.iter().zip(&applied.types).filter_map(|(path, &ty)| {
                match Modules::entry_at(&signature.body, path, Space::Type)? {
                    &Entry::Type(TypeName::Declared(id)) => Some((id, ty)),
                    _ => None,
                }
            });
        Some(Described { ty, constraints: constraints.collect(), signature })
    }

    /// The type that is written, or else the expected one.
    fn written_package(
        &mut self,
        span: Span,
        written: Option<&PackageType>,
        expected: Type,
    ) -> Option<Described> {
        let Some(written) = written else { return self.describe(expected, span) };
        let ty = self.package_type(written)?;
        self.expect(span, ty, expected);
        self.describe(ty, span)
    }

    pub(in crate::infer) fn pack(
        &mut self,
        span: Span,
        syntax: &ast::Module,
        written: Option<&PackageType>,
        expected: Type,
    ) -> Expr {
        let Some(described) = self.written_package(span, written, expected) else {
            return self.erroneous(span, expected);
        };
        let (mut items, transition) = (Vec::new(), self.fresh_label());
        let package = self.deeper(|infer| {
            infer.in_functor_body(false, |infer| {
                let module = infer.module_expression(syntax, &mut items);
                let site = Site { matching: Matching::Pass(transition), span: syntax.span };
                let (matched, _) = infer.conform(&module, &described.signature, site, &mut items);
                for (&listed, &own) in described.signature.types.iter().zip(matched.types.iter()) {
                    let (is_abstract, labels) = (
                        infer.types.declaration(listed).is_abstract(),
                        infer.types.declaration(listed).labels.len(),
                    );
                    let Some(actual) = infer.types.declaration(own).hidden.filter(|_| is_abstract) else {
                        continue;
                    };
                    let actual = infer.without_arguments(actual, labels, transition);
                    match described.constraints.iter().find(|(id, _)| *id == listed) {
                        Some(&(_, wanted)) => infer.expect(syntax.span, actual, wanted),
                        None => infer.demand_closed(actual, Demand::Hiding, syntax.span),
                    }
                }
                infer.package(described.ty, &described.signature, &matched.body, Direction::Making, span)
            })
        });
        Expr::new(span, described.ty, ExprKind::Pack(items, Box::new(package)))
    }

    /// The components that the signature has, as `instance` has them.
    fn package(
        &mut self,
        ty: Type,
        signature: &Abstraction,
        instance: &ModuleType,
        direction: Direction,
        span: Span,
    ) -> Package {
        let mut package = Package {
            ty,
            components: Vec::new(),
            functors: Vec::new(),
            types: Modules::type_entries(instance),
        };
        for (path, listed) in components(self.types, signature) {
            let space = match &listed {
                Component::Witness(_) => Space::Type,
                Component::Member(Member::Value(_)) => Space::Value,
                Component::Member(Member::Extension(_)) => Space::Constructor,
                Component::Member(Member::Functor(_)) => Space::Module,
            };
            let component = match (Modules::entry_at(instance, &path, space), instance) {
                (Some(&Entry::Type(TypeName::Declared(id))), _) => Component::Witness(id),
                (Some(Entry::Value(value)), _) => Component::Member(Member::Value(value.clone())),
                (Some(Entry::Constructor(own)), _) => Component::Member(Member::Extension(own.clone())),
                (Some(Entry::Module(module)), _) if let ModuleType::Functor(functor) = &module.ty => {
                    Component::Member(Member::Functor(functor.clone()))
                }
                (None, ModuleType::Functor(functor)) => Component::Member(Member::Functor(functor.clone())),
                _ => listed.clone(),
            };
            if let (Component::Member(Member::Functor(functor)), Component::Member(Member::Functor(listed))) =
                (&component, &listed)
            {
                package.functors.push(Rc::new(segue_stack::deeper(|| {
                    self.packed_functor(functor, listed, ty, direction, span)
                })));
            }
            package.components.push((path, component));
        }
        package
    }

    fn packed_functor(
        &mut self,
        functor: &Rc<Functor>,
        listed: &Functor,
        ty: Type,
        direction: Direction,
        span: Span,
    ) -> PackedFunctor {
        let nothing = Abstraction {
            types: Rc::default(),
            root: self.here.root,
            body: ModuleType::Structure(Rc::default()),
        };
        let parameter = functor.parameter.as_ref().unwrap_or(&nothing);
        if direction == Direction::Opening {
            for &id in parameter.types.iter() {
                let own = self.without_arguments(id, usize::MAX, self.types.dynamic());
                self.demand_closed(own, Demand::Hiding, span);
            }
            return PackedFunctor {
                parameter: self.package(ty, parameter, &parameter.body, Direction::Making, span),
                items: Vec::new(),
                result: self.package(ty, &functor.result, &functor.result.body, Direction::Opening, span),
            };
        }
        self.deeper(|infer| {
            let (opened, mut items) = (infer.specify(parameter, Purpose::Unpack), Vec::new());
            let argument = Rc::new(Module {
                path: opened.root,
                span,
                ty: opened.body.clone(),
                origin: ModuleOrigin::Defined,
            });
            let module = infer.new_module(span, ModuleType::Functor(functor.clone()));
            let applied = infer.apply_functor(
                module,
                span,
                vec![(span, functor.parameter.as_ref().map(|_| argument))],
                &mut items,
            );
            let parameter = infer.package(ty, parameter, &opened.body, Direction::Opening, span);
            PackedFunctor {
                parameter,
                items,
                result: infer.package(ty, &listed.result, &applied.ty, Direction::Making, span),
            }
        })
    }

    /// The module inside a value of the type, with hidden types of the current level.
    fn open_package(&mut self, described: &Described, span: Span) -> (Rc<Module>, Package) {
        let (scope, stage) = (self.here.level, self.item_stage());
        let mut known = rustc_hash::FxHashMap::default();
        for &(listed, ty) in &described.constraints {
            let locals = self.types.free(ty).locals;
            let (depends, declaration) = (self.types.dependencies(locals), self.types.declaration(listed));
            let name = self.qualified(&declaration.name);
            let own = Declaration {
                definition: Definition::Alias(ty),
                depends,
                scope,
                ..Declaration::new(name, declaration.span, Vec::new())
            };
            known.insert(listed, self.types.declare(own));
        }
        let path = self.world.modules.inside(self.here.root, scope);
        let mut instance =
            Instance::new(self.types, &mut self.world.modules, Purpose::Unpack, (scope, stage));
        instance.declarations = known;
        let ty = instance
            .of(&described.signature, path, &self.here.prefix)
            .map_or_else(ModuleType::incomplete, |opened| opened.body);
        let package = self.package(described.ty, &described.signature, &ty, Direction::Opening, span);
        (Rc::new(Module { path, span, ty, origin: ModuleOrigin::Defined }), package)
    }

    /// `(val e : S :> T)`. What follows it is one level deeper, so that no earlier variable can mention its types.
    pub(super) fn unpack(
        &mut self,
        span: Span,
        value: &ast::Expr,
        [annotation, coercion]: [Option<&PackageType>; 2],
        items: &mut Vec<Item>,
    ) -> Rc<Module> {
        let expected =
            annotation.and_then(|written| self.package_type(written)).unwrap_or_else(|| self.fresh());
        let mut value = self.check(value, expected);
        if let Some(ty) = coercion.and_then(|written| self.package_type(written)) {
            self.expect_subtype(span, value.ty, ty);
            value.ty = ty;
        }
        let Some(described) = self.describe(value.ty, span) else { return self.faulty_module(span) };
        let is_hidden = |&id: &TypeId| {
            self.types.declaration(id).is_abstract()
                && described.constraints.iter().all(|(known, _)| *known != id)
        };
        if described.signature.types.iter().any(is_hidden) {
            self.require_generative(span);
            self.here.level = self.here.level.deeper();
            if !self.here.is_local {
                (self.types.top, self.here.floor) = (self.here.level, self.here.level);
            }
        }
        let (module, package) = self.open_package(&described, span);
        items.push(Item::Unpack(Rc::new((value, package))));
        module
    }

    pub(in crate::infer) fn unpack_pattern(
        &mut self,
        span: Span,
        name: Option<&Ident>,
        written: Option<&PackageType>,
        expected: Type,
        bound: &mut Bound,
    ) -> PatternKind {
        let Some(described) = self.written_package(span, written, expected) else {
            let module = self.faulty_module(span);
            bound.names.extend(name.map(|name| (name.clone(), Entry::Module(module))));
            return PatternKind::Any;
        };
        let Some(name) = name else { return PatternKind::Any };
        let (module, package) = self.in_functor_body(false, |infer| {
            infer.here.prefix = format!("{}.", name.text);
            infer.open_package(&described, name.span)
        });
        self.here.scope.bind(name.text.clone(), Entry::Module(module.clone()));
        bound.names.push((name.clone(), Entry::Module(module)));
        PatternKind::Unpack(Box::new(package))
    }
}
