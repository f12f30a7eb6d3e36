//! `module rec`. The signatures are read with stand-ins for each other's types, and the bodies see
//! the modules at those signatures.

use super::conform::{Matching, Site};
use crate::infer::Infer;
use crate::infer::library::STDLIB;
use crate::modules::{Member, Modules, Realisation, members};
use crate::names::{Abstraction, Entry, Module, ModuleType, Space, TypeName};
use crate::typed::{Item, RecursiveModules};
use crate::types::{Declaration, Definition, Level, Node, Role, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};
use segue_syntax::ast::{self, Ident, ModuleBinding, ModuleKind, SignatureKind, SpecificationKind};
use segue_syntax::diagnostic::Code;
use segue_syntax::source::Span;
use std::rc::Rc;

impl Infer<'_> {
    /// The types and modules that a signature declares, all abstract.
    fn approximation(&mut self, syntax: &ast::Signature) -> ModuleType {
        let mut approximate = segue_stack::deeper(|| match &*syntax.kind {
            SignatureKind::Group(inner)
            | SignatureKind::Attributed(inner, _)
            | SignatureKind::With(inner, _) => self.approximation(inner),
            SignatureKind::Path(_) | SignatureKind::TypeOf(_) => self.module_type(syntax),
            SignatureKind::Items(all) => {
                self.members_of(|infer| all.iter().for_each(|own| infer.approximate_specification(own)))
            }
            _ => ModuleType::incomplete(),
        });
        if let ModuleType::Structure(names) = &mut approximate {
            Rc::make_mut(names).is_incomplete = true;
        }
        approximate
    }

    fn approximate_specification(&mut self, specification: &ast::Specification) {
        match &specification.kind {
            SpecificationKind::Types { declarations, .. } => {
                for ast::TypeDeclaration { name, parameters, .. } in declarations {
                    let parameters = parameters.iter().map(|_| self.types.variable(Level::GENERIC)).collect();
                    let declaration = Declaration {
                        scope: self.type_scope(),
                        ..Declaration::new(self.qualified(&name.text), name.span, parameters)
                    };
                    let id = self.types.declare(declaration);
                    self.here.exports.own_types.push(id);
                    self.define(name, Entry::Type(TypeName::Declared(id)));
                }
            }
            SpecificationKind::Module(own) if own.parameters.is_empty() => {
                let module = self.declared_module(own.name.as_ref(), own.span, |infer| {
                    infer.approximation(&own.signature)
                });
                own.name.iter().for_each(|name| self.define(name, Entry::Module(module.clone())));
            }
            SpecificationKind::Include(signature) => {
                if let ModuleType::Structure(names) = self.approximation(signature) {
                    self.here.exports.own_types.extend(&names.own_types);
                    self.include_names(&names, specification.span);
                }
            }
            _ => {}
        }
    }

    pub(super) fn recursive_signatures(
        &mut self,
        written: &[(Option<&Ident>, &ast::Signature)],
    ) -> Vec<Rc<Module>> {
        let declare = |infer: &mut Self, check: fn(&mut Self, &ast::Signature) -> ModuleType| -> Vec<_> {
            written
                .iter()
                .map(|&(name, signature)| {
                    infer.declared_module(name, signature.span, |infer| check(infer, signature))
                })
                .collect()
        };
        let rough = declare(self, Self::approximation);
        let modules = self.scoped(|infer| {
            for ((name, _), module) in written.iter().zip(&rough) {
                name.iter()
                    .for_each(|name| infer.here.scope.bind(name.text.clone(), Entry::Module(module.clone())));
            }
            declare(infer, Self::module_type)
        });
        let mut ties = FxHashMap::default();
        for (rough, module) in rough.iter().zip(&modules) {
            let signature = Abstraction {
                types: Modules::own_types(&rough.ty).into(),
                root: rough.path,
                body: rough.ty.clone(),
            };
            ties.extend(Realisation::find(self.types, &signature, (module.path, &module.ty)).types);
        }
        let mut ordered: Vec<_> = ties.iter().map(|(&rough, &own)| (rough, own)).collect();
        ordered.sort_unstable();
        for (stand_in, own) in ordered {
            if self.abbreviates(own, stand_in, &mut FxHashSet::default()) {
                let Declaration { name, span, .. } = self.types.declaration(own).clone();
                let message = format!("the abbreviation `{name}` stands for a type that contains itself");
                self.refuse(
                    Code::InvalidDeclaration,
                    span,
                    message,
                    "a recursive type needs a constructor or a field",
                );
                continue;
            }
            let applied = self.types.own_instance(stand_in);
            let body = self.types.reapply(&applied, own);
            let declaration = self.types.declaration_mut(stand_in);
            (declaration.definition, declaration.role) = (Definition::Alias(body), Role::Plain);
        }
        // The stand-ins have made the paths that applications inside the signatures are known by.
        modules
            .into_iter()
            .zip(rough)
            .map(|(module, rough)| Rc::new(Module { path: rough.path, ..Rc::unwrap_or_clone(module) }))
            .collect()
    }

    /// Whether expanding the type would lead to `target`.
    fn abbreviates(&mut self, id: TypeId, target: TypeId, seen: &mut FxHashSet<TypeId>) -> bool {
        let (Definition::Alias(body), true) =
            (self.types.declaration(id).definition.clone(), seen.insert(id))
        else {
            return id == target;
        };
        let mut mentioned = Vec::new();
        self.types.each_node(body, |_, node| {
            mentioned.extend(if let Node::Named(applied) = node { Some(applied.id) } else { None })
        });
        mentioned.into_iter().any(|id| segue_stack::deeper(|| self.abbreviates(id, target, seen)))
    }

    /// Lets unification see that a type of a recursive module's signature is the body's own.
    pub(super) fn identify(&mut self, listed: TypeId, own: TypeId) {
        let own_type = self.types.add(Node::Named(self.types.own_instance(own)));
        let mut chain = std::iter::successors(self.types.head_id(own_type), |&id| {
            let hidden = self.types.declaration(id).hidden?;
            Some(self.types.original(hidden))
        });
        let is_circular = chain.any(|id| id == listed);
        let takes_the_same =
            self.types.declaration(own).parameters.len() == self.types.declaration(listed).parameters.len();
        if !is_circular && takes_the_same {
            let declaration = self.types.declaration_mut(listed);
            (declaration.hidden, declaration.revealed) = (Some(own), true);
        }
    }

    pub(in crate::infer) fn recursive_modules(
        &mut self,
        span: Span,
        bindings: &[ModuleBinding],
        items: &mut Vec<Item>,
    ) {
        let Some(written) = bindings
            .iter()
            .map(|own| Some((own.name.as_ref(), own.signature.as_ref()?)))
            .collect::<Option<Vec<_>>>()
        else {
            self.here.scope.is_incomplete = true;
            return self.refuse(
                Code::ModuleMisuse,
                span,
                "each recursive module needs a signature",
                "write `module rec M : S = ...`",
            );
        };
        let forward = self.recursive_signatures(&written);
        let declared: Vec<_> = forward.iter().map(|module| Modules::own_types(&module.ty)).collect();
        declared.iter().flatten().for_each(|&id| self.types.declaration_mut(id).role = Role::Plain);
        let conceal = |infer: &mut Self| {
            declared.iter().flatten().for_each(|&id| infer.types.declaration_mut(id).revealed = false)
        };
        let mut bodies = self.scoped(|infer| {
            for (binding, module) in bindings.iter().zip(&forward) {
                binding
                    .name
                    .iter()
                    .for_each(|name| infer.here.scope.bind(name.text.clone(), Entry::Module(module.clone())));
            }
            let body = |(binding, forward): (&ModuleBinding, &Rc<Module>)| {
                let body = infer.recursive_body_of(binding, forward);
                conceal(infer);
                body
            };
            bindings.iter().zip(&forward).map(body).collect::<Vec<_>>()
        });
        for (((actual, ..), module), types) in bodies.iter().zip(&forward).zip(&declared) {
            let signature =
                Abstraction { types: types[..].into(), root: module.path, body: module.ty.clone() };
            let mut found: Vec<_> = Realisation::find(self.types, &signature, (actual.path, &actual.ty))
                .types
                .into_iter()
                .collect();
            found.sort_unstable();
            found.into_iter().for_each(|(listed, own)| self.identify(listed, own));
        }
        let mut modules = Vec::new();
        for ((binding, module), (actual, own, _)) in bindings.iter().zip(&forward).zip(&mut bodies) {
            let site = Site {
                matching: Matching::Seal,
                span: binding.signature.as_ref().map_or(span, |signature| signature.span),
            };
            let listed = self.specify(
                &Abstraction { types: Rc::default(), root: self.here.root, body: module.ty.clone() },
                crate::modules::Purpose::Specification,
            );
            let ty = self.match_types(actual, &listed.body, site, own);
            let pairs: Vec<_> = members(&module.ty).into_iter().zip(members(&ty)).collect();
            pairs.iter().for_each(|(forward, defined)| self.pass_demands_back(forward, defined));
            modules.push((std::mem::take(own), pairs));
            binding.name.iter().for_each(|name| {
                self.define(name, Entry::Module(Rc::new(Module { ty: ty.clone(), ..**module })))
            });
        }
        conceal(self);
        let all: Vec<_> = forward.iter().map(|module| members(&module.ty)).collect();
        let order =
            self.evaluation_order(&all, &bodies.iter().map(|(.., used)| used).collect::<Vec<_>>(), span);
        let mut modules: Vec<_> = modules.into_iter().map(Some).collect();
        let modules = order.into_iter().filter_map(|index| modules[index].take()).collect();
        if let Some(Entry::Constructor(undefined)) =
            self.library_entry(STDLIB, Space::Constructor, "Undefined_recursive_module")
        {
            items.push(Item::RecursiveModules(Rc::new(RecursiveModules {
                span,
                forward: all.concat(),
                modules,
                undefined,
            })));
        }
    }

    /// Typing rule 7: the uses that saw only the signature must meet what the definition demands.
    fn pass_demands_back(&mut self, forward: &Member, defined: &Member) {
        let (Member::Value(forward), Member::Value(defined)) = (forward, defined) else { return };
        for (&variable, &heir) in defined.scheme.quantified.types.iter().zip(&forward.scheme.quantified.types)
        {
            self.types.inherit(variable, heir, Some(forward.span));
        }
        self.settle(forward.span);
    }

    /// The module, its items, and the values that it uses.
    fn recursive_body_of(
        &mut self,
        binding: &ModuleBinding,
        forward: &Module,
    ) -> (Rc<Module>, Vec<Item>, FxHashSet<crate::names::ValueId>) {
        let mut items = Vec::new();
        let check = |infer: &mut Self| {
            infer.named_module(binding.name.as_ref(), &mut items, |infer, items| {
                match (&*binding.body.bare().kind, &forward.ty) {
                    (ModuleKind::Structure(syntax), ModuleType::Structure(names)) => {
                        infer.structure(binding.body.span, syntax, Some(names), items)
                    }
                    _ => infer.module_expression(&binding.body, items),
                }
            })
        };
        let (module, used) = self.watching(check, |infer, module, first| {
            (module, infer.uses_since(first).iter().map(|(value, _)| value.id).collect())
        });
        (module, items, used)
    }

    /// As in OCaml, the modules that have something other than functions come first, each after
    /// those that it uses, and the others follow in their order.
    fn evaluation_order(
        &mut self,
        members: &[Vec<Member>],
        uses: &[&FxHashSet<crate::names::ValueId>],
        span: Span,
    ) -> Vec<usize> {
        let can_wait = |member: &Member| match member {
            Member::Value(value) => {
                self.persist(value, value.span);
                let is_lazy = self
                    .types
                    .head_id(value.scheme.body)
                    .is_some_and(|id| Some(id) == self.library_type(STDLIB, "lazy_t"));
                is_lazy || matches!(self.types.head(value.scheme.body), Node::Arrow(..))
            }
            Member::Extension(_) | Member::Functor(_) => false,
        };
        let mut can_wait = can_wait;
        let is_safe: Vec<_> =
            members.iter().map(|own| own.iter().filter(|member| !can_wait(member)).count() == 0).collect();
        let needs = |user: usize, used: usize| {
            members[used]
                .iter()
                .any(|member| matches!(member, Member::Value(value) if uses[user].contains(&value.id)))
        };
        let (mut order, mut waiting): (Vec<usize>, Vec<_>) =
            (Vec::new(), (0..members.len()).filter(|&index| !is_safe[index]).collect());
        while !waiting.is_empty() && self.spend(waiting.len() * waiting.len(), span) {
            let Some(next) = waiting.iter().position(|&user| waiting.iter().all(|&used| !needs(user, used)))
            else {
                let message = "these recursive modules cannot be evaluated in any order";
                self.refuse(
                    Code::RecursiveValue,
                    span,
                    message,
                    "make every value of one module of the cycle a function",
                );
                break;
            };
            order.push(waiting.remove(next));
        }
        order.extend((0..members.len()).filter(|&index| is_safe[index]));
        order
    }
}
