//! Type expressions.

use super::{Attribute, Ident, Label, Path, Transition, node};
use crate::source::Span;

node!(Type, TypeKind);

impl Type {
    /// The type inside any parentheses and attributes.
    pub fn bare(&self) -> &Type {
        let mut bare = self;
        while let TypeKind::Group(inner) | TypeKind::Attributed(inner, _) = &*bare.kind {
            bare = inner;
        }
        bare
    }
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    Error,
    /// `_`.
    Any,
    Variable(Ident),
    /// `t -> u`, `l:t -> u`, `?l:t -> u`.
    Arrow(Label, Type, Type),
    Tuple(Vec<Type>),
    /// `int`, `'a list`, `(k, v) Hashtbl.t`, `t{'a}`, and `t code{'a}` too, since `code` is an
    /// ordinary name.
    Named {
        path: Path,
        arguments: Vec<Type>,
        transition: Option<Transition>,
    },
    /// `forall {'a 'b}. t`, with at least one variable.
    Forall(Vec<Ident>, Type),
    /// `t as 'a`.
    Alias(Type, Ident),
    /// ``[ `A | `B of t | u ]``, `[> … ]`, ``[< … > `A ]``.
    Variant(Vec<RowField>, RowBound),
    /// `(module S with type t = u)`.
    Package(PackageType),
    /// `(t)`.
    Group(Type),
    Attributed(Type, Box<Attribute>),
    Extension(Box<Attribute>),
}

#[derive(Clone, Debug)]
pub enum RowField {
    /// `` `A `` is constant and has no arguments, `` `A of t & u `` has two, and `` `A of & t `` is
    /// constant and has one.
    Tag { span: Span, name: Ident, constant: bool, arguments: Vec<Type> },
    /// The tags of another type.
    Inherit(Type),
}

#[derive(Clone, Debug)]
pub enum RowBound {
    /// `[ … ]`.
    Exact,
    /// `[> … ]`.
    AtLeast,
    /// `[< … ]`, with the tags after its `>`.
    AtMost(Vec<Ident>),
}

/// `S with type t = u and type M.v = w`.
#[derive(Clone, Debug)]
pub struct PackageType {
    pub span: Span,
    pub path: Path,
    pub constraints: Vec<(Path, Type)>,
}

/// `t`, `'a 'b. t` or `type a b. t`.
#[derive(Clone, Debug)]
pub struct Scheme {
    pub span: Span,
    pub variables: Vec<Ident>,
    /// Written `type a b. t`: the variables are used as type names, in the bound value too.
    pub locally_abstract: bool,
    pub body: Type,
}
