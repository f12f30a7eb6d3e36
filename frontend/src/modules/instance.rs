//! Copies of module types, in which the types that they bind are new and others are replaced.

use super::{Generated, Modules, Realisation};
use crate::names::{
    Abstraction, Entry, Functor, Module, ModuleOrigin, ModulePath, ModuleType, Names, Sort, TypeName, Value,
};
use crate::types::{
    Constructor, ConstructorKind, Copier, Declaration, Definition, Label, Level, Quantified, Role, Scheme,
    Stage, Supply, TypeId, Types,
};
use rustc_hash::{FxHashMap, FxHashSet};
use segue_ir::core::Symbol;
use std::rc::Rc;

/// A module type may be copied entry by entry this often in one program.
const MAX_COPIES: usize = 2_000_000;

/// What the copy is for, which decides what its abstract types are.
#[derive(Clone, Copy)]
pub enum Purpose<'a> {
    /// A part of another signature, or a functor's parameter.
    Specification,
    /// `module type of`: what the types are is forgotten.
    TypeOf,
    /// They hide the types of a module. Its values have yet to say what omitted braces are.
    Seal(&'a Realisation),
    /// The same, for a module that is passed on, so that whatever its values demand is demanded of
    /// the signature's own. A type that takes a transition is passed at this one.
    Pass(&'a Realisation, Label),
    Unpack,
    /// The result of a functor, whose parameter's types are replaced. Those that took a transition
    /// are at the label, over which the values may be generalised.
    Apply {
        transition: Label,
        generalises: bool,
    },
}

pub struct Instance<'a> {
    types: &'a mut Types,
    modules: &'a mut Modules,
    purpose: Purpose<'a>,
    /// Of the new types.
    scope: Level,
    /// Of the new values.
    stage: Option<Stage>,
    pub declarations: FxHashMap<TypeId, TypeId>,
    pub paths: FxHashMap<ModulePath, ModulePath>,
    /// The types that this copy has made.
    made: FxHashSet<TypeId>,
    /// Those of the module types that have taken the place of abstract ones.
    uncovered: Vec<TypeId>,
    /// How many functors and module types are around the entry being copied.
    depth: u32,
    /// Values there keep their variables, so that each application's demands reach the body.
    in_parameter: bool,
}

impl<'a> Instance<'a> {
    pub fn new(
        types: &'a mut Types,
        modules: &'a mut Modules,
        purpose: Purpose<'a>,
        (scope, stage): (Level, Option<Stage>),
    ) -> Instance<'a> {
        let (declarations, paths, made, uncovered) = Default::default();
        Instance {
            types,
            modules,
            purpose,
            scope,
            stage,
            declarations,
            paths,
            made,
            uncovered,
            depth: 0,
            in_parameter: false,
        }
    }

    /// The copy, with its types in the same order and named under `prefix`. `None` if an abstract
    /// module type would have to become a module's own.
    pub fn of(&mut self, abstraction: &Abstraction, root: ModulePath, prefix: &str) -> Option<Abstraction> {
        self.paths.insert(abstraction.root, root);
        let copy = self.abstraction(abstraction);
        self.rename(&copy.body, prefix);
        let is_sound = self.uncovered.is_empty() || !matches!(self.purpose, Purpose::Apply { .. });
        is_sound.then(|| Abstraction {
            types: copy.types.iter().chain(&self.uncovered).copied().collect(),
            ..copy
        })
    }

    pub fn new_root(&mut self, parent: ModulePath) -> ModulePath {
        self.modules.inside(parent, self.scope)
    }

    fn path(&mut self, path: ModulePath) -> ModulePath {
        self.modules.substitute(path, &mut self.paths)
    }

    fn id(&self, id: TypeId) -> TypeId {
        self.declarations.get(&id).copied().unwrap_or(id)
    }

    fn is_spent(&self) -> bool {
        self.modules.copies > MAX_COPIES || self.types.is_exhausted()
    }

    fn abstraction(&mut self, abstraction: &Abstraction) -> Abstraction {
        let root = self.path(abstraction.root);
        let mut new = Vec::new();
        for (&old, index) in abstraction.types.iter().zip(0..) {
            if self.depth > 0 || !self.declarations.contains_key(&old) {
                new.extend(self.allocate(old, (root, index)).map(|id| (old, id)));
            }
        }
        self.modules.copies += new.len();
        new.iter().for_each(|&(old, id)| self.connect(old, id, &abstraction.types));
        new.iter().for_each(|&(old, id)| self.define(old, id));
        let types = abstraction.types.iter().map(|&old| self.id(old)).collect();
        Abstraction { types, root, body: self.module_type(&abstraction.body) }
    }

    fn realisation(&self) -> Option<&'a Realisation> {
        match self.purpose {
            Purpose::Seal(realisation) | Purpose::Pass(realisation, _) if self.depth == 0 => {
                Some(realisation)
            }
            _ => None,
        }
    }

    /// A new declaration without a definition, unless an earlier application has made it.
    fn allocate(&mut self, old: TypeId, here: Generated) -> Option<TypeId> {
        let is_applied = matches!(self.purpose, Purpose::Apply { .. }) && self.depth == 0;
        let earlier =
            self.modules.origins.get(&old).copied().filter(|_| !matches!(self.purpose, Purpose::TypeOf));
        let origin = earlier.map(|(path, index)| (self.path(path), index)).or(is_applied.then_some(here));
        if let Some(&known) = origin.and_then(|origin| self.modules.generated.get(&origin)) {
            self.declarations.insert(old, known);
            return None;
        }
        let mut declaration = Declaration {
            depends: Rc::default(),
            hidden: None,
            equation: None,
            ..self.types.declaration(old).clone()
        };
        let is_abstract = matches!(declaration.definition, Definition::Abstract);
        match self.purpose {
            Purpose::TypeOf if is_abstract => declaration.role = Role::Parameter,
            _ if self.depth > 0 || !is_abstract => {}
            Purpose::Seal(_) | Purpose::Pass(..) => declaration.role = Role::Plain,
            Purpose::Unpack => declaration.role = Role::Hidden,
            _ => {}
        }
        if self.depth == 0 || matches!(self.purpose, Purpose::TypeOf) {
            declaration.scope =
                origin.filter(|_| is_applied).map_or(self.scope, |(path, _)| self.modules.scope(path));
        }
        let mut has_hidden = false;
        if let Some(actual) =
            self.realisation().and_then(|realisation| self.actual(realisation, old, earlier))
        {
            let hidden = self.types.declaration(actual);
            (declaration.hidden, declaration.revealed, has_hidden) = (Some(actual), true, true);
            declaration.secret |= hidden.secret && is_abstract && !hidden.is_alias();
            let missing = hidden.labels.len().saturating_sub(declaration.labels.len());
            declaration.labels.extend((0..missing).map(|_| self.types.generic_label()));
        }
        if !has_hidden && self.gains_transition(old) {
            declaration.labels.push(self.types.generic_label());
        }
        let id = self.types.declare(declaration);
        self.declarations.insert(old, id);
        self.made.insert(id);
        if let Some(origin) = origin {
            self.modules.generated.insert(origin, id);
            self.modules.origins.insert(id, origin);
        }
        Some(id)
    }

    /// The module's own type for one of the signature's.
    fn actual(
        &mut self,
        realisation: &Realisation,
        old: TypeId,
        origin: Option<Generated>,
    ) -> Option<TypeId> {
        realisation.types.get(&old).copied().or_else(|| {
            let (path, index) = origin?;
            let path = self.modules.substitute(path, &mut realisation.paths.clone());
            self.modules.generated.get(&(path, index)).copied()
        })
    }

    /// Typing rule 7: whether the type may hold one that has been replaced by a type with a transition.
    fn gains_transition(&self, old: TypeId) -> bool {
        let gained = |(&old, &new): (&TypeId, &TypeId)| {
            self.types.declaration(new).labels.len() > self.types.declaration(old).labels.len()
        };
        let declaration = self.types.declaration(old);
        match declaration.definition {
            Definition::ModuleType => false,
            _ if declaration.role == Role::Parameter
                && self.depth == 0
                && matches!(self.purpose, Purpose::Apply { .. }) =>
            {
                self.declarations.iter().any(gained)
            }
            _ => declaration.depends.iter().filter_map(|id| self.declarations.get_key_value(id)).any(gained),
        }
    }

    /// Says what an abstract type depends on, and inherits from.
    fn connect(&mut self, old: TypeId, id: TypeId, siblings: &[TypeId]) {
        let Declaration { hidden, role, span, .. } = *self.types.declaration(id);
        let depends = match (hidden, self.purpose) {
            (Some(actual), _) => self.types.dependencies([actual]),
            // The result of an unknown functor may be any type of its argument.
            (None, Purpose::Apply { .. }) if role == Role::Parameter && self.depth == 0 => self
                .types
                .dependencies(self.declarations.values().copied().filter(|id| !self.made.contains(id))),
            (None, Purpose::TypeOf) if role == Role::Plain => {
                let abstracts = siblings.iter().map(|&sibling| self.id(sibling));
                abstracts.filter(|&id| self.types.declaration(id).role == Role::Parameter).collect()
            }
            _ => Rc::default(),
        };
        self.types.declaration_mut(id).depends = depends;
        if role == Role::Parameter && self.in_parameter {
            let heir = self.types.named(id, Vec::new());
            self.types.inherit_from_type(old, heir, span);
            // What a functor that is passed on demands of its parameter, its receiver must meet.
            if matches!(self.purpose, Purpose::Pass(..)) {
                let original = self.types.named(old, Vec::new());
                self.types.inherit_from_type(id, original, span);
            }
        }
    }

    fn define(&mut self, old: TypeId, id: TypeId) {
        let declaration = self.types.declaration(id);
        let (sealed, implicit) =
            (declaration.hidden, declaration.labels[declaration.written_labels..].last().copied());
        let inherited = self.types.declaration(old).depends.iter().map(|&id| self.id(id));
        let depends = self.types.dependencies(inherited.chain(declaration.depends.iter().copied()));
        let scope =
            depends.iter().map(|&id| self.types.declaration(id).scope).fold(declaration.scope, Level::max);
        let supply = Supply::Label(implicit.unwrap_or(self.types.dynamic()));
        Copier::new(self.types).renaming(&self.declarations, supply).renewing_variables(true).define(old, id);
        let declaration = self.types.declaration_mut(id);
        (declaration.depends, declaration.scope) = (depends, scope);
        if matches!(self.purpose, Purpose::TypeOf) {
            declaration.hidden = None;
        }
        if let Some(actual) = sealed {
            let pairs =
                self.types.declaration(actual).parameters.iter().zip(&self.types.declaration(id).parameters);
            for (actual, own) in pairs.map(|(&actual, &own)| (actual, own)).collect::<Vec<_>>() {
                self.types.inherit(actual, own, None);
            }
        }
        if let Some(definition) = self.modules.signature(old).cloned() {
            let copy = self.nested(&definition, true);
            self.modules.define_signature(id, copy);
        }
    }

    fn nested(&mut self, abstraction: &Abstraction, in_parameter: bool) -> Abstraction {
        let outer = self.in_parameter;
        (self.depth, self.in_parameter) = (self.depth + 1, outer || in_parameter);
        let copy = segue_stack::deeper(|| self.abstraction(abstraction));
        (self.depth, self.in_parameter) = (self.depth - 1, outer);
        copy
    }

    fn module_type(&mut self, ty: &ModuleType) -> ModuleType {
        match ty {
            _ if self.is_spent() => ModuleType::incomplete(),
            ModuleType::Structure(names) => {
                self.modules.copies += names.count() + 1;
                let mut copy = segue_stack::deeper(|| names.map(|_, entry| self.entry(entry)));
                copy.own_types.iter_mut().for_each(|id| *id = self.id(*id));
                ModuleType::Structure(Rc::new(copy))
            }
            ModuleType::Functor(functor) => ModuleType::Functor(Rc::new(Functor {
                id: self.modules.functor_id(),
                parameter: functor.parameter.as_ref().map(|parameter| self.nested(parameter, true)),
                result: self.nested(&functor.result, false),
                stage: self.stage.clone(),
                captures: functor.captures.clone(),
            })),
            &ModuleType::Abstract(old) => {
                let id = self.id(old);
                let id = self
                    .types
                    .declaration(id)
                    .hidden
                    .filter(|_| matches!(self.purpose, Purpose::Pass(..)))
                    .unwrap_or(id);
                let Some(definition) = self.modules.signature(id).cloned() else {
                    return ModuleType::Abstract(id);
                };
                let (root, place) = (self.modules.root(), (self.scope, self.stage.clone()));
                let copy = Instance::new(self.types, self.modules, Purpose::Specification, place).of(
                    &definition,
                    root,
                    "",
                );
                self.uncovered.push(id);
                self.uncovered.extend(copy.iter().flat_map(|copy| copy.types.iter()));
                copy.map_or_else(ModuleType::incomplete, |copy| copy.body)
            }
        }
    }

    fn entry(&mut self, entry: &Entry) -> Option<Entry> {
        Some(match entry {
            Entry::Value(value) => Entry::Value(Rc::new(self.value(value))),
            &Entry::Type(TypeName::Declared(id)) => Entry::Type(TypeName::Declared(self.id(id))),
            &Entry::Signature(id) => Entry::Signature(self.id(id)),
            Entry::Constructor(constructor) => Entry::Constructor(self.constructor(constructor)?),
            Entry::Field(record) => {
                let owner = self.types.original(self.id(record.owner));
                let Definition::Record(record) = &self.types.declaration(owner).definition else {
                    return None;
                };
                Entry::Field(record.clone())
            }
            Entry::Module(module) if module.origin != ModuleOrigin::Unit => Entry::Module(Rc::new(Module {
                path: self.path(module.path),
                ty: self.module_type(&module.ty),
                ..**module
            })),
            Entry::Module(_) | Entry::Type(TypeName::Code) | Entry::Deferred(..) => entry.clone(),
        })
    }

    fn constructor(&mut self, constructor: &Constructor) -> Option<Rc<Constructor>> {
        let owner = self.types.original(self.id(constructor.owner));
        match constructor.kind {
            ConstructorKind::Variant { index, .. } => match &self.types.declaration(owner).definition {
                Definition::Variant(all) => all.get(index as usize).cloned(),
                _ => None,
            },
            ConstructorKind::Extension { private, .. } => {
                let kind = ConstructorKind::Extension {
                    id: self.modules.extension_id(),
                    private,
                    stage: self.stage.clone(),
                };
                let supply = Supply::Label(self.types.dynamic());
                let mut copier =
                    Copier::new(self.types).renaming(&self.declarations, supply).renewing_variables(true);
                Some(Rc::new(Constructor { kind, owner, ..copier.constructor(constructor, &[]) }))
            }
        }
    }

    fn value(&mut self, value: &Value) -> Value {
        let (mut labels, mut omitted) = (value.scheme.quantified.labels.clone(), value.omitted.clone());
        let is_inferred = matches!(self.purpose, Purpose::Seal(_)) && self.depth == 0;
        let own_label = self.types.generic_label();
        let supply = match self.purpose {
            _ if is_inferred => Supply::Fresh,
            Purpose::Pass(_, transition) | Purpose::Apply { transition, .. } => Supply::Label(transition),
            _ => Supply::Label(own_label),
        };
        let renews = !self.in_parameter && !matches!(self.purpose, Purpose::Pass(..));
        let separated = if is_inferred { &value.omitted[..] } else { &[] };
        let mut copier = Copier::new(self.types)
            .renaming(&self.declarations, supply)
            .renewing_variables(renews)
            .separating(separated);
        let (types, body) = (copier.all(&value.scheme.quantified.types), copier.copy(value.scheme.body));
        match self.purpose {
            _ if is_inferred => {
                omitted = copier.supplied;
                labels.retain(|label| !value.omitted.contains(label));
                labels.extend(&omitted);
            }
            Purpose::Apply { transition, generalises: true } => labels.push(transition),
            Purpose::Specification if self.types.free(body).labels.contains(&own_label) => {
                labels.push(own_label);
                omitted.push(own_label);
            }
            _ => {}
        }
        Value {
            id: self.modules.value_id(),
            name: value.name.clone(),
            span: value.span,
            stage: self.stage.clone(),
            scheme: Scheme { quantified: Quantified { types, labels }, body },
            omitted,
            sort: if value.sort == Sort::Released { Sort::Released } else { Sort::Plain },
        }
    }

    /// Names each new type after the first place where the module has it.
    fn rename(&mut self, ty: &ModuleType, prefix: &str) {
        let ModuleType::Structure(names) = ty else { return };
        self.rename_in(names, prefix);
    }

    fn rename_in(&mut self, names: &Names, prefix: &str) {
        for (name, entry) in names.visible() {
            match entry {
                &Entry::Type(TypeName::Declared(id)) | &Entry::Signature(id) if self.made.remove(&id) => {
                    self.types.declaration_mut(id).name = Symbol::from(format!("{prefix}{name}"));
                }
                Entry::Module(module) if module.origin == ModuleOrigin::Defined => {
                    segue_stack::deeper(|| self.rename(&module.ty, &format!("{prefix}{name}.")))
                }
                _ => {}
            }
        }
    }
}

impl Modules {
    pub fn is_exhausted(&self) -> bool {
        self.copies > MAX_COPIES
    }
}
