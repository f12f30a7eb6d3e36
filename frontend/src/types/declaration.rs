//! Declared types: their parameters, constructors and fields.

use super::{Applied, Demand, Label, Level, Node, Quantified, Stage, Substitution, Type, Types, Variance};
use rustc_hash::FxHashMap;
use segue_ir::core::{Base, Symbol};
use segue_syntax::source::Span;
use std::rc::Rc;

/// A type or a module type. Each application of a functor, and each use of a signature, makes new
/// ones for those that it declares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TypeId(u32);

/// An exception, or a constructor of another extensible type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ExtensionId(pub u32);

/// Why an abstract type is abstract.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It is built in, sealed, or no abstract type at all.
    Plain,
    /// It belongs to a functor's parameter, or to a signature that nothing has matched.
    Parameter,
    /// `(type a)`. At the end of its scope it becomes an abbreviation of a variable.
    Rigid,
    /// It comes out of an existential or a first-class module, and so is closed.
    Hidden,
}

#[derive(Clone, Debug)]
pub struct Declaration {
    /// With its module path.
    pub name: Symbol,
    pub span: Span,
    /// Generic variables, unless the declaration is `constrained`. One that carries a [`Demand`]
    /// accepts only closed types.
    pub parameters: Vec<Type>,
    pub variances: Vec<Variance>,
    /// With a `constraint`, all the variables of the parameters.
    pub constrained: Option<Vec<Type>>,
    /// The written transition parameters, then the implicit one if there is one.
    pub labels: Vec<Label>,
    pub written_labels: usize,
    pub definition: Definition,
    /// The representation, unless it is a plain pointer.
    pub base: Option<Base>,
    /// Its values can be read, and neither made nor changed.
    pub private: bool,
    /// An abstract type whose arguments can be told from it.
    pub injective: bool,
    /// A library type whose definition only the library may see.
    pub secret: bool,
    pub role: Role,
    /// No variable of a lower level may come to mention it.
    pub scope: Level,
    /// The types with a [`Role`] that its definition mentions.
    pub depends: Rc<[TypeId]>,
    /// Why a parameter or a rigid type must be closed.
    pub demand: Option<Demand>,
    /// The type that a signature has sealed under this one.
    pub hidden: Option<TypeId>,
    /// Unification sees through to `hidden`, while that signature is being matched.
    pub revealed: bool,
    /// What it equals in the current branch of a match on a GADT.
    pub equation: Option<Type>,
    /// Some branch has given it an equation.
    pub is_refined: bool,
}

impl Declaration {
    pub fn new(name: Symbol, span: Span, parameters: Vec<Type>) -> Declaration {
        Declaration {
            name,
            span,
            variances: vec![Variance::INVARIANT; parameters.len()],
            parameters,
            constrained: None,
            labels: Vec::new(),
            written_labels: 0,
            definition: Definition::Abstract,
            base: None,
            private: false,
            injective: false,
            secret: false,
            role: Role::Plain,
            scope: Level::TOP,
            depends: Rc::default(),
            demand: None,
            hidden: None,
            revealed: false,
            equation: None,
            is_refined: false,
        }
    }

    /// Whether a type that mentions this one has a scope to stay in, or may turn out to be open.
    pub fn is_local(&self) -> bool {
        self.scope > Level::TOP || self.role != Role::Plain || !self.depends.is_empty()
    }

    /// What its name starts with: nothing, or a path with a final dot.
    pub fn module_path(&self) -> &str {
        &self.name[..self.name.rfind('.').map_or(0, |dot| dot + 1)]
    }

    pub fn is_alias(&self) -> bool {
        matches!(self.definition, Definition::Alias(_))
    }

    /// Whether nothing says what other type it might be.
    pub fn is_abstract(&self) -> bool {
        matches!(self.definition, Definition::Abstract | Definition::Private(_))
    }
}

#[derive(Clone, Debug)]
pub enum Definition {
    Abstract,
    /// `int`, `array` and the like.
    Primitive,
    Alias(Type),
    /// `type t = private u`.
    Private(Type),
    Variant(Rc<[Rc<Constructor>]>),
    Record(Rc<Record>),
    Extensible,
    ModuleType,
}

#[derive(Clone, Debug)]
pub struct Constructor {
    /// Without a module path.
    pub name: Symbol,
    pub span: Span,
    pub owner: TypeId,
    pub kind: ConstructorKind,
    /// The variables of the fields and the result.
    pub quantified: Quantified,
    /// An inline record is one field.
    pub fields: Vec<Type>,
    pub result: Type,
    /// It was declared with its result, so matching it may tell something about a type.
    pub refines: bool,
    /// The variables that are not plain arguments of the result. A value holds their witnesses.
    pub witnessed: Vec<Type>,
    pub has_inline_record: bool,
}

#[derive(Clone, Debug)]
pub enum ConstructorKind {
    /// Its position in the declaration, and how many others there are.
    Variant { index: u32, siblings: u32 },
    /// A local one has the stage of its declaration.
    Extension { id: ExtensionId, private: bool, stage: Option<Stage> },
}

#[derive(Debug)]
pub struct Record {
    pub owner: TypeId,
    pub fields: Vec<Field>,
    positions: FxHashMap<Symbol, u32>,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: Symbol,
    pub span: Span,
    pub mutable: bool,
    /// The variables of `'a. t`.
    pub universals: Vec<Type>,
    /// In terms of those and of the owner's parameters.
    pub ty: Type,
}

impl Record {
    pub fn new(owner: TypeId, fields: Vec<Field>) -> Record {
        let positions = fields.iter().zip(0..).map(|(field, index)| (field.name.clone(), index)).collect();
        Record { owner, fields, positions }
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(name).map(|&index| index as usize)
    }
}

impl Types {
    pub fn declare(&mut self, declaration: Declaration) -> TypeId {
        self.declarations.push(declaration);
        self.unknowns += 64;
        TypeId(self.declarations.len() as u32 - 1)
    }

    pub fn declaration(&self, id: TypeId) -> &Declaration {
        &self.declarations[id.0 as usize]
    }

    pub fn declaration_mut(&mut self, id: TypeId) -> &mut Declaration {
        &mut self.declarations[id.0 as usize]
    }

    /// A type without parameters that stands for an unknown one, inside `scope`.
    pub fn skolem(&mut self, name: Symbol, span: Span, role: Role, scope: Level) -> (TypeId, Type) {
        let id = self.declare(Declaration { role, scope, ..Declaration::new(name, span, Vec::new()) });
        (id, self.named(id, Vec::new()))
    }

    /// Ends the scope of a rigid type: from now on it is the variable.
    pub fn release(&mut self, rigid: TypeId, variable: Type) {
        let declaration = self.declaration_mut(rigid);
        declaration.definition = Definition::Alias(variable);
        let (scope, demand) = (declaration.scope, declaration.demand);
        self.lower(variable, scope);
        if let Some(demand) = demand {
            self.demand_closed(variable, demand).ok();
        }
    }

    /// The type with what equations say in place of each type of a scope deeper than `level`.
    pub fn unfolded(&mut self, ty: Type, level: Level) -> Type {
        super::Copier::new(self).unfolding_below(level).copy(ty)
    }

    /// The declared type at its own parameters.
    pub fn own_instance(&self, id: TypeId) -> Rc<Applied> {
        let declaration = self.declaration(id);
        let transitions = declaration.labels.iter().map(|&label| vec![label]).collect();
        Rc::new(Applied { id, types: declaration.parameters.clone(), transitions })
    }

    /// The declared type at fresh arguments.
    pub fn fresh_instance(&mut self, id: TypeId, level: Level) -> Rc<Applied> {
        let declaration = self.declaration(id);
        let (parameters, labels) = (declaration.parameters.clone(), declaration.labels.len());
        let variables = declaration.constrained.clone().unwrap_or_else(|| parameters.clone());
        let types = self.instantiate_all(&variables, &parameters, level).0;
        let transitions = (0..labels).map(|_| vec![self.inferred_label(level)]).collect();
        Rc::new(Applied { id, types, transitions })
    }

    /// What the arguments make of the declaration's variables.
    pub fn arguments_of(&mut self, applied: &Applied) -> Substitution {
        let declaration = self.declaration(applied.id);
        let labels = declaration.labels.iter().copied().zip(applied.transitions.iter().cloned()).collect();
        let parameters = declaration.parameters.clone();
        let Some(variables) = declaration.constrained.clone() else {
            let types = parameters.into_iter().zip(applied.types.iter().copied()).collect();
            return Substitution { types, labels };
        };
        // Whoever made the application has checked the constraints, so this only reads the variables off.
        let (patterns, copies) = self.instantiate_all(&variables, &parameters, Level::GENERIC);
        for (pattern, &argument) in patterns.into_iter().zip(&applied.types) {
            self.read_off(pattern, argument, &copies);
        }
        Substitution { types: variables.into_iter().zip(copies).collect(), labels }
    }

    /// Links each of the `variables` in `pattern` to the part of `ty` that stands in its place.
    fn read_off(&mut self, pattern: Type, ty: Type, variables: &[Type]) {
        let pattern = self.resolve(pattern);
        let (outer, inner) = (self.node(pattern).clone(), self.head(ty));
        if pattern == self.resolve(ty) {
            return;
        } else if variables.contains(&pattern) {
            self.slot(pattern).node = Node::Link(ty);
        } else if matches!(outer, Node::Variant { .. }) {
            return;
        }
        let (mut patterns, mut parts) = (Vec::new(), Vec::new());
        if let (Node::Variant { row: own, .. }, Node::Variant { row, .. }) = (&outer, &inner) {
            let pairs = own.tags.iter().filter_map(|tag| tag.argument.zip(row.tag(&tag.name)?.argument));
            (patterns, parts) = pairs.unzip();
        } else {
            Types::each_part(&outer, |part| patterns.push(part));
            Types::each_part(&inner, |part| parts.push(part));
        }
        for (pattern, part) in patterns.into_iter().zip(parts) {
            segue_stack::deeper(|| self.read_off(pattern, part, variables));
        }
    }

    /// A part of a declaration, such as a field's type, at these arguments.
    pub fn member(&mut self, applied: &Applied, part: Type) -> Type {
        let substitution = self.arguments_of(applied);
        self.substitute(part, &substitution)
    }

    /// Another declaration at the same arguments, less the transitions that it does not take.
    pub fn reapply(&mut self, applied: &Applied, id: TypeId) -> Type {
        let mut transitions = applied.transitions.clone();
        transitions.resize(self.declaration(id).labels.len(), vec![self.dynamic()]);
        self.add(Node::Named(Rc::new(Applied { id, types: applied.types.clone(), transitions })))
    }

    /// The declaration that has the constructors or fields of this one.
    pub fn original(&mut self, id: TypeId) -> TypeId {
        match self.declaration(id).definition {
            Definition::Alias(body) => self.head_id(body).unwrap_or(id),
            _ => id,
        }
    }

    /// The types in a declaration, apart from its parameters.
    pub fn parts_of(&self, id: TypeId) -> Vec<Type> {
        match &self.declaration(id).definition {
            Definition::Alias(body) | Definition::Private(body) => vec![*body],
            Definition::Variant(constructors) => constructors
                .iter()
                .flat_map(|own| own.fields.iter().copied().chain(own.refines.then_some(own.result)))
                .collect(),
            Definition::Record(record) => record.fields.iter().map(|field| field.ty).collect(),
            Definition::Abstract
            | Definition::Primitive
            | Definition::Extensible
            | Definition::ModuleType => Vec::new(),
        }
    }

    /// The types with a [`Role`] that these are or depend on.
    pub fn dependencies(&self, ids: impl IntoIterator<Item = TypeId>) -> Rc<[TypeId]> {
        let mut all = Vec::new();
        for id in ids {
            let declaration = self.declaration(id);
            all.extend(
                declaration.depends.iter().copied().chain((declaration.role != Role::Plain).then_some(id)),
            );
        }
        all.sort_unstable();
        all.dedup();
        if all.is_empty() { Rc::default() } else { all.into() }
    }
}
