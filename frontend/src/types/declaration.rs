//! Declared types: their parameters, constructors and fields.

use super::*;
use segue_ir::core::{self, Base};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TypeId(u32);

#[derive(Clone, Debug)]
pub struct Declaration {
    /// With its module path.
    pub name: Symbol,
    /// Generic variables. One that carries a [`Demand`] accepts only closed types.
    pub parameters: Vec<Type>,
    /// The written transition parameters, then the implicit one if there is one.
    pub labels: Vec<Label>,
    pub written_labels: usize,
    pub definition: Definition,
    /// The representation, unless it is a plain pointer.
    pub base: Option<Base>,
    /// A library type whose constructors and fields only the library may name.
    pub sealed: bool,
}

impl Declaration {
    pub fn opaque(name: Symbol, parameters: Vec<Type>) -> Declaration {
        let definition = Definition::Opaque;
        Declaration {
            name,
            parameters,
            labels: vec![],
            written_labels: 0,
            definition,
            base: None,
            sealed: false,
        }
    }
}

#[derive(Clone, Debug)]
pub enum Definition {
    Opaque,
    Alias(Type),
    Variant(Rc<[Rc<Constructor>]>),
    Record(Rc<Record>),
}

#[derive(Debug)]
pub struct Constructor {
    /// Without a module path.
    pub name: Symbol,
    pub owner: TypeId,
    /// In terms of the owner's parameters.
    pub fields: Vec<Type>,
    pub core: Rc<core::Constructor>,
}

#[derive(Debug)]
pub struct Record {
    pub owner: TypeId,
    /// In terms of the owner's parameters.
    pub fields: Vec<Type>,
    pub core: Rc<core::Record>,
}

impl Record {
    pub fn position(&self, name: &str) -> Option<usize> {
        self.core.fields.iter().position(|field| &*field.name == name)
    }
}

impl Types {
    pub fn declare(&mut self, declaration: Declaration) -> TypeId {
        self.declarations.push(declaration);
        TypeId(self.declarations.len() as u32 - 1)
    }

    pub fn declaration(&self, id: TypeId) -> &Declaration {
        &self.declarations[id.0 as usize]
    }

    pub fn declaration_mut(&mut self, id: TypeId) -> &mut Declaration {
        &mut self.declarations[id.0 as usize]
    }

    /// The declared type at fresh arguments.
    pub fn fresh_instance(&mut self, id: TypeId, level: Level) -> Rc<Applied> {
        let declaration = self.declaration(id);
        let (mut types, labels) = (declaration.parameters.clone(), declaration.labels.len());
        for parameter in &mut types {
            let demand = self.demand(*parameter);
            *parameter = self.add(Node::Variable { level, demand });
        }
        let transitions = (0..labels).map(|_| vec![self.label(LabelKind::Flexible(level), None)]).collect();
        Rc::new(Applied { id, types, transitions })
    }

    /// A part of a declaration, such as a field's type, at these arguments.
    pub fn member(&mut self, applied: &Applied, part: Type) -> Type {
        let declaration = self.declaration(applied.id);
        let substitution = Substitution {
            types: declaration.parameters.iter().copied().zip(applied.types.iter().copied()).collect(),
            labels: declaration.labels.iter().copied().zip(applied.transitions.iter().cloned()).collect(),
        };
        self.substitute(part, &substitution)
    }

    pub fn members(&mut self, applied: &Applied, parts: &[Type]) -> Vec<Type> {
        parts.iter().map(|&part| self.member(applied, part)).collect()
    }

    /// The type that a name with these arguments means.
    pub fn apply(&mut self, applied: Rc<Applied>) -> Type {
        let Definition::Alias(body) = self.declaration(applied.id).definition else {
            return self.add(Node::Named(applied));
        };
        let actual = self.member(&applied, body);
        // Traversals look only at the expansion, so the name is kept only if they reach every
        // argument there.
        let used = self.free(body);
        let declaration = self.declaration(applied.id);
        if used.variables.len() == declaration.parameters.len()
            && used.labels.len() == declaration.labels.len()
        {
            self.add(Node::Alias(applied, actual))
        } else {
            actual
        }
    }
}
