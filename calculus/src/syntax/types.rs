//! Types, which are also the formulas of the logic.

use super::{Calculus, Name, Triangle};
use crate::budget::{Counted, Limit, Limited, MAX_SIZE};
use std::fmt;
use std::rc::Rc;

/// A base type, or a propositional variable.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Base {
    Int,
    Bool,
    Named(Name),
}

impl Base {
    pub fn new(text: &str) -> Base {
        match text {
            "int" => Base::Int,
            "bool" => Base::Bool,
            _ => Base::Named(Name::new(text)),
        }
    }
}

impl fmt::Display for Base {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Base::Int => "int",
            Base::Bool => "bool",
            Base::Named(name) => name.text(),
        })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum TypeKind<C: Calculus> {
    Base(Base),
    /// ⊥.
    False,
    Arrow(Type<C>, Type<C>),
    Modal(C::Modality, Type<C>),
}

/// `==` tells bound variables apart by name; the rules use [`Calculus::same_type`].
#[derive(Clone, Debug)]
pub struct Type<C: Calculus = Triangle>(Rc<Node<C>>);

#[derive(Debug)]
struct Node<C: Calculus> {
    kind: TypeKind<C>,
    size: usize,
    _counted: Counted,
}

impl<C: Calculus> Type<C> {
    pub fn new(kind: TypeKind<C>) -> Type<C> {
        let inner = match &kind {
            TypeKind::Base(_) | TypeKind::False => 0,
            TypeKind::Arrow(from, to) => from.size().saturating_add(to.size()),
            TypeKind::Modal(_, body) => body.size(),
        };
        Type(Rc::new(Node { kind, size: inner.saturating_add(1), _counted: Counted::new() }))
    }

    pub fn base(base: Base) -> Type<C> {
        Type::new(TypeKind::Base(base))
    }

    pub fn falsity() -> Type<C> {
        Type::new(TypeKind::False)
    }

    pub fn arrow(self, to: Type<C>) -> Type<C> {
        Type::new(TypeKind::Arrow(self, to))
    }

    /// `φ → ⊥`.
    pub fn negated(self) -> Type<C> {
        self.arrow(Type::falsity())
    }

    pub fn under(self, modality: C::Modality) -> Type<C> {
        Type::new(TypeKind::Modal(modality, self))
    }

    pub fn kind(&self) -> &TypeKind<C> {
        &self.0.kind
    }

    /// The number of nodes, with shared ones counted each time.
    pub fn size(&self) -> usize {
        self.0.size
    }

    pub fn within_limit(self) -> Limited<Type<C>> {
        if self.size() > MAX_SIZE { Err(Limit::Size) } else { Ok(self) }
    }

    /// `φ`, if this is `φ → ⊥`.
    pub fn as_negation(&self) -> Option<&Type<C>> {
        match self.kind() {
            TypeKind::Arrow(from, to) if matches!(to.kind(), TypeKind::False) => Some(from),
            _ => None,
        }
    }

    /// Calls `visit` on this type and on every type inside it.
    pub fn for_each(&self, visit: &mut impl FnMut(&Type<C>)) {
        visit(self);
        match self.kind() {
            TypeKind::Base(_) | TypeKind::False => {}
            TypeKind::Arrow(from, to) => {
                from.for_each(visit);
                to.for_each(visit);
            }
            TypeKind::Modal(_, body) => body.for_each(visit),
        }
    }

    /// The same type in another calculus, given what each modality becomes.
    pub fn translate<D: Calculus, E>(
        &self,
        modal: &mut impl FnMut(&C::Modality, &Type<C>) -> Result<Type<D>, E>,
    ) -> Result<Type<D>, E> {
        match self.kind() {
            TypeKind::Base(base) => Ok(Type::base(base.clone())),
            TypeKind::False => Ok(Type::falsity()),
            TypeKind::Arrow(from, to) => Ok(from.translate(modal)?.arrow(to.translate(modal)?)),
            TypeKind::Modal(modality, body) => modal(modality, body),
        }
    }
}

impl<C: Calculus> PartialEq for Type<C> {
    fn eq(&self, other: &Type<C>) -> bool {
        self.kind() == other.kind()
    }
}
