//! Names, and the part of a type that decides how its values are represented.

use serde::{Deserialize, Serialize};

/// A variable, a type variable or a transition variable. All three share one space.
///
/// The checker hands out the names below [`Name::FIRST_DYNAMIC`]. Such a transition name may be
/// bound nowhere: it is then a constant that nothing ever substitutes. The names above are made
/// while the program runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Name(pub u64);

impl Name {
    pub const FIRST_DYNAMIC: Name = Name(1 << 30);

    pub fn is_dynamic(self) -> bool {
        self >= Self::FIRST_DYNAMIC
    }
}

/// A source of names that nothing else uses.
#[derive(Clone, Debug)]
pub struct NameSupply {
    pub next: Name,
}

impl NameSupply {
    pub fn fresh(&mut self) -> Name {
        let name = self.next;
        self.next.0 += 1;
        name
    }
}

/// A sequence of transition variables, outermost first. Empty is ε.
pub type Transition = Vec<Name>;

/// A type, seen as `base code{labels}`.
///
/// Shapes commute with substitution: the shape of `t[a := B]` is that of `t` under `[a := B]`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Shape {
    /// The `code` layers, outermost first: ▷α ▷β int has `[α, β]`.
    pub labels: Transition,
    pub base: Base,
}

/// The head of a type that is not a code type.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Base {
    Int,
    Bool,
    Char,
    Unit,
    /// A variant type whose constructors are all constant.
    Enum,
    Float,
    String,
    /// Any other type, `forall` included, with the type variables and transition variables that
    /// are free in it, each once. A type variable that nothing binds or constrains is
    /// `Pointer([])` too.
    Pointer(Vec<Name>),
    /// A type variable, bound by an enclosing [`Generics`] or [`super::Pattern::Witness`].
    Variable(Name),
    /// A hidden type with parameters, bound by a [`super::Pattern::Witness`], and its arguments.
    Applied(Name, Vec<Shape>),
    /// Stands only in a [`super::ExprKind::Witness`], or in the argument for a type with parameters:
    /// that type is the same as the one at this position, as `type 'a t = 'a` is.
    Parameter(u32),
    /// An [`Base::Enum`] that instances tell apart from the others, so that a match on a GADT that
    /// it indexes is decided at compile time. The element types of Bigarray are markers.
    Marker(Marker),
    /// Stands only in the key of an instance: a hidden type, whose witness the instance is passed,
    /// and its representation if the caller has decided that.
    Witnessed(Option<Repr>),
}

/// The identity of a marker type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Marker(pub u32);

/// What a machine word holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Repr {
    Int,
    Float,
    /// A heap address, or an odd number for a constant constructor.
    Pointer,
}

impl Shape {
    pub const fn of(base: Base) -> Shape {
        Shape { labels: Vec::new(), base }
    }

    /// The shape of a boxed type in which no variable is free.
    pub const fn pointer() -> Shape {
        Shape::of(Base::Pointer(Vec::new()))
    }

    pub fn repr(&self) -> Repr {
        match self.base {
            _ if !self.labels.is_empty() => Repr::Pointer,
            Base::Int | Base::Bool | Base::Char | Base::Unit | Base::Enum | Base::Marker(_) => Repr::Int,
            Base::Float => Repr::Float,
            Base::String | Base::Pointer(_) | Base::Variable(_) => Repr::Pointer,
            Base::Witnessed(Some(repr)) => repr,
            Base::Applied(..) | Base::Parameter(_) | Base::Witnessed(None) => Repr::Pointer,
        }
    }

    /// The type variable or hidden type that decides the representation, with its arguments.
    pub fn head_variable(&self) -> Option<(Name, &[Shape])> {
        match &self.base {
            _ if !self.labels.is_empty() => None,
            Base::Variable(name) => Some((*name, &[])),
            Base::Applied(name, arguments) => Some((*name, arguments)),
            _ => None,
        }
    }

    /// Every name that the shape mentions.
    pub fn names(&self) -> impl Iterator<Item = Name> + '_ {
        let (own, nested): (&[Name], Vec<Name>) = match &self.base {
            Base::Pointer(free) => (free, Vec::new()),
            Base::Variable(name) => (std::slice::from_ref(name), Vec::new()),
            Base::Applied(name, arguments) => (
                std::slice::from_ref(name),
                segue_stack::deeper(|| arguments.iter().flat_map(Shape::names).collect()),
            ),
            _ => (&[], Vec::new()),
        };
        self.labels.iter().chain(own).copied().chain(nested)
    }
}

/// The variables that a `let` generalises. Only syntactic values have any: a `let` of a
/// computation generalises transitions through an implicit [`super::ExprKind::TransitionAbs`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Generics {
    pub types: Vec<Name>,
    pub transitions: Vec<Name>,
}

impl Generics {
    pub fn is_empty(&self) -> bool {
        self.types.is_empty() && self.transitions.is_empty()
    }
}

/// What one use of a generalised name supplies for its [`Generics`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Arguments {
    pub types: Vec<Shape>,
    /// The checker writes one variable in each; substitution may make any length.
    pub transitions: Vec<Transition>,
}

impl Arguments {
    pub fn is_empty(&self) -> bool {
        self.types.is_empty() && self.transitions.is_empty()
    }
}
