//! Questions about a module type: what it binds, what it holds, and where a module has its types.

use super::Modules;
use crate::names::{
    Abstraction, Entry, Functor, ModuleOrigin, ModulePath, ModuleType, Space, TypeName, Value,
};
use crate::types::{Constructor, ConstructorKind, Level, Node, Type, TypeId, Types};
use rustc_hash::{FxHashMap, FxHashSet};
use segue_ir::core::Symbol;
use std::rc::Rc;

/// What a module has at run time.
#[derive(Clone)]
pub enum Member {
    Value(Rc<Value>),
    Extension(Rc<Constructor>),
    Functor(Rc<Functor>),
}

/// In an order that every copy of the module type keeps.
pub fn members(ty: &ModuleType) -> Vec<Member> {
    let mut all = Vec::new();
    each_entry(ty, false, &mut Vec::new(), &mut |_, part| all.extend(part.member()));
    all
}

/// A field of a first-class module.
#[derive(Clone)]
pub enum Component {
    Witness(TypeId),
    Member(Member),
}

/// The witnesses, then the members, each with its path. Equivalent signatures give one order.
pub fn components(types: &Types, abstraction: &Abstraction) -> Vec<(Vec<Symbol>, Component)> {
    let mut bound: FxHashSet<_> = abstraction.types.iter().copied().collect();
    let mut all = Vec::new();
    each_entry(&abstraction.body, true, &mut Vec::new(), &mut |path, part| match part {
        Part::Entry(&Entry::Type(TypeName::Declared(id)))
            if types.declaration(id).is_abstract() && bound.remove(&id) =>
        {
            all.push((path.to_vec(), Component::Witness(id)))
        }
        _ => all.extend(part.member().map(|member| (path.to_vec(), Component::Member(member)))),
    });
    all.sort_by_key(|(_, component)| matches!(component, Component::Member(_)));
    all
}

#[derive(Clone, Copy)]
enum Part<'a> {
    Entry(&'a Entry),
    Functor(&'a Rc<Functor>),
}

impl Part<'_> {
    fn member(self) -> Option<Member> {
        match self {
            Part::Functor(functor) => Some(Member::Functor(functor.clone())),
            Part::Entry(Entry::Value(value)) => Some(Member::Value(value.clone())),
            Part::Entry(Entry::Constructor(own)) if matches!(own.kind, ConstructorKind::Extension { .. }) => {
                Some(Member::Extension(own.clone()))
            }
            Part::Entry(_) => None,
        }
    }
}

/// Visits the entries that are not shadowed, those of inner modules too.
fn each_entry(
    ty: &ModuleType,
    sorted: bool,
    path: &mut Vec<Symbol>,
    visit: &mut impl FnMut(&[Symbol], Part),
) {
    let names = match ty {
        ModuleType::Structure(names) => names,
        ModuleType::Functor(functor) => return visit(path, Part::Functor(functor)),
        ModuleType::Abstract(_) => return,
    };
    let mut entries: Vec<_> = names.visible().collect();
    if sorted {
        entries.sort_by_key(|&(name, entry)| (entry.space(), name));
    }
    for (name, entry) in entries {
        path.push(name.clone());
        match entry {
            Entry::Module(module) if module.origin == ModuleOrigin::Unit => {}
            Entry::Module(module) => segue_stack::deeper(|| each_entry(&module.ty, sorted, path, visit)),
            _ => visit(path, Part::Entry(entry)),
        }
        path.pop();
    }
}

/// What a module has in the places where a signature declares its types and modules.
#[derive(Default)]
pub struct Realisation {
    pub types: FxHashMap<TypeId, TypeId>,
    pub paths: FxHashMap<ModulePath, ModulePath>,
}

impl Realisation {
    /// Leaves out what is missing or has other parameters, which matching then reports.
    ///
    /// A functor's path is left out, because one that a signature lists generates other types than
    /// the module's own.
    pub fn find(
        types: &Types,
        signature: &Abstraction,
        (path, actual): (ModulePath, &ModuleType),
    ) -> Realisation {
        let mut found = Realisation::default();
        found.paths.extend(matches!(actual, ModuleType::Structure(_)).then_some((signature.root, path)));
        found.add(types, &signature.types.iter().copied().collect(), &signature.body, actual);
        found
    }

    fn add(&mut self, types: &Types, bound: &FxHashSet<TypeId>, wanted: &ModuleType, actual: &ModuleType) {
        let (ModuleType::Structure(wanted), ModuleType::Structure(actual)) = (wanted, actual) else { return };
        for (name, entry) in wanted.visible() {
            match (entry, actual.get(entry.space(), name)) {
                (&Entry::Type(TypeName::Declared(id)), Some(&Entry::Type(TypeName::Declared(own))))
                | (&Entry::Signature(id), Some(&Entry::Signature(own)))
                    if bound.contains(&id)
                        && types.declaration(id).parameters.len()
                            == types.declaration(own).parameters.len() =>
                {
                    self.types.entry(id).or_insert(own);
                }
                (Entry::Module(inner), Some(Entry::Module(own))) if inner.origin == ModuleOrigin::Defined => {
                    self.paths
                        .extend(matches!(own.ty, ModuleType::Structure(_)).then_some((inner.path, own.path)));
                    segue_stack::deeper(|| self.add(types, bound, &inner.ty, &own.ty));
                }
                _ => {}
            }
        }
    }
}

/// Finds the declared types that a module type reaches and that no part of it binds.
struct Reach<'a> {
    types: &'a mut Types,
    modules: &'a Modules,
    /// Types of this scope or an outer one are of no interest.
    outer: Level,
    seen: FxHashSet<TypeId>,
    found: Vec<TypeId>,
    waiting: Vec<TypeId>,
}

impl Reach<'_> {
    fn id(&mut self, id: TypeId) {
        if self.types.declaration(id).scope > self.outer && self.seen.insert(id) {
            self.found.push(id);
            self.waiting.push(id);
        }
    }

    fn ty(&mut self, ty: Type) {
        let mut ids = Vec::new();
        self.types.each_node(ty, |_, node| {
            if let Node::Named(applied) | Node::Alias(applied, _) | Node::Package(applied, _) = node {
                ids.push(applied.id);
            }
        });
        // A rigid type that has become a variable is no more than its name.
        ids.retain(|&id| {
            self.types.declaration(id).role != crate::types::Role::Rigid
                || !self.types.declaration(id).is_alias()
        });
        ids.into_iter().for_each(|id| self.id(id));
    }

    fn nested(&mut self, abstraction: &Abstraction) {
        for &id in abstraction.types.iter() {
            if self.seen.insert(id) {
                self.waiting.push(id);
            }
        }
        self.module_type(&abstraction.body);
    }

    fn module_type(&mut self, ty: &ModuleType) {
        segue_stack::deeper(|| match ty {
            ModuleType::Abstract(id) => self.id(*id),
            ModuleType::Functor(functor) => {
                functor.parameter.iter().chain([&functor.result]).for_each(|part| self.nested(part))
            }
            ModuleType::Structure(names) => names.iter().for_each(|(_, entry)| self.entry(entry)),
        })
    }

    fn entry(&mut self, entry: &Entry) {
        match entry {
            _ if self.types.is_exhausted() => {}
            Entry::Value(value) => self.ty(value.scheme.body),
            &Entry::Type(TypeName::Declared(id)) | &Entry::Signature(id) => self.id(id),
            Entry::Constructor(own) if matches!(own.kind, ConstructorKind::Extension { .. }) => {
                own.fields.iter().chain([&own.result]).for_each(|&ty| self.ty(ty))
            }
            Entry::Constructor(own) => self.id(own.owner),
            Entry::Field(record) => self.id(record.owner),
            Entry::Module(module) if module.origin != ModuleOrigin::Unit => self.module_type(&module.ty),
            Entry::Module(_) | Entry::Type(TypeName::Code) | Entry::Deferred(..) => {}
        }
    }

    fn finish(mut self) -> Vec<TypeId> {
        while let Some(id) = self.waiting.pop() {
            let declaration = self.types.declaration(id);
            let (hidden, parameters) = (declaration.hidden, declaration.parameters.clone());
            hidden.into_iter().for_each(|hidden| self.id(hidden));
            self.types.parts_of(id).into_iter().chain(parameters).for_each(|ty| self.ty(ty));
            if let Some(definition) = self.modules.signature(id) {
                self.nested(definition);
            }
        }
        self.found
    }
}

impl Modules {
    fn reach<'a>(&'a self, types: &'a mut Types, outer: Level) -> Reach<'a> {
        Reach {
            types,
            modules: self,
            outer,
            seen: FxHashSet::default(),
            found: Vec::new(),
            waiting: Vec::new(),
        }
    }

    /// Binds the types of a scope deeper than `outer`, after those that are `first`.
    pub fn abstraction(
        &self,
        types: &mut Types,
        body: ModuleType,
        root: ModulePath,
        outer: Level,
        first: &[TypeId],
    ) -> Abstraction {
        let mut reach = self.reach(types, outer);
        reach.seen.extend(first);
        (reach.found, reach.waiting) = (first.to_vec(), first.to_vec());
        reach.module_type(&body);
        Abstraction { types: reach.finish().into(), root, body }
    }

    /// Makes a functor's result also bind the types of applications to its parameter, such as
    /// `Map.Make (X).t`. They have the parameter's scope, which is deeper than `outer`.
    pub fn bind_generated(
        &self,
        types: &mut Types,
        parameter: &Abstraction,
        result: &mut Abstraction,
        outer: Level,
    ) {
        let mut reach = self.reach(types, outer);
        reach.seen.extend(parameter.types.iter());
        reach.nested(result);
        let generated = reach.finish().into_iter().filter(|id| self.origins.contains_key(id));
        result.types = result.types.iter().copied().chain(generated).collect();
    }

    /// The local types that a module type mentions and does not bind.
    pub fn free_types(&self, types: &mut Types, abstraction: &Abstraction) -> Vec<TypeId> {
        let mut reach = self.reach(types, Level::TOP);
        reach.nested(abstraction);
        reach.finish()
    }

    /// The types that a module and its inner modules declare themselves.
    pub fn own_types(ty: &ModuleType) -> Vec<TypeId> {
        let (mut all, mut waiting) = (Vec::new(), vec![ty]);
        while let Some(ty) = waiting.pop() {
            let ModuleType::Structure(names) = ty else { continue };
            all.extend(&names.own_types);
            waiting.extend(names.visible().filter_map(|(_, entry)| match entry {
                Entry::Module(module) if module.origin == ModuleOrigin::Defined => Some(&module.ty),
                _ => None,
            }));
        }
        all
    }

    /// The types of a module and its inner modules, each with its path.
    pub fn type_entries(ty: &ModuleType) -> Vec<(Vec<Symbol>, TypeId)> {
        let mut all = Vec::new();
        each_entry(ty, false, &mut Vec::new(), &mut |path, part| {
            if let Part::Entry(&Entry::Type(TypeName::Declared(id))) = part {
                all.push((path.to_vec(), id));
            }
        });
        all
    }

    /// The entry at a path inside a module type.
    pub fn entry_at<'a>(mut ty: &'a ModuleType, path: &[Symbol], space: Space) -> Option<&'a Entry> {
        let (last, modules) = path.split_last()?;
        for name in modules {
            let ModuleType::Structure(names) = ty else { return None };
            let Entry::Module(module) = names.get(Space::Module, name)? else { return None };
            ty = &module.ty;
        }
        let ModuleType::Structure(names) = ty else { return None };
        names.get(space, last)
    }
}
