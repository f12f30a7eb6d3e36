//! Declarations of types, constructors and values, which structures and signatures share.

use super::{Attribute, Ident, Path, Scheme, Type};
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct TypeDeclaration {
    /// From the `type` or `and` to the last attribute.
    pub span: Span,
    pub name: Ident,
    pub parameters: Vec<TypeParameter>,
    /// From `type t{'a} = …`. `type t{} = …` has an empty list.
    pub transitions: Option<Vec<Ident>>,
    /// The `u` of `type t = u` and of `type t = u = A | B`.
    pub manifest: Option<Type>,
    pub private: bool,
    pub definition: TypeDefinition,
    pub constraints: Vec<TypeConstraint>,
    pub attributes: Vec<Attribute>,
}

/// `'a`, `_`, `+'a`, `-!'a`.
#[derive(Clone, Debug)]
pub struct TypeParameter {
    pub span: Span,
    /// `None` for `_`.
    pub name: Option<Ident>,
    pub variance: Option<Variance>,
    pub injective: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variance {
    Covariant,
    Contravariant,
}

/// `constraint left = right`.
#[derive(Clone, Debug)]
pub struct TypeConstraint {
    pub span: Span,
    pub left: Type,
    pub right: Type,
}

#[derive(Clone, Debug)]
pub enum TypeDefinition {
    /// An alias if there is a manifest, and otherwise abstract.
    None,
    /// Empty for `type t = |`.
    Variant(Vec<ConstructorDeclaration>),
    Record(Vec<FieldDeclaration>),
    /// `..`.
    Extensible,
}

#[derive(Clone, Debug)]
pub struct ConstructorDeclaration {
    pub span: Span,
    /// May be `[]`, `::`, `()`, `true` or `false`.
    pub name: Ident,
    /// From `C : 'a 'b. … -> t`.
    pub variables: Vec<Ident>,
    pub arguments: ConstructorArguments,
    /// From `C : t` or `C : … -> t`.
    pub result: Option<Type>,
    pub attributes: Vec<Attribute>,
}

#[derive(Clone, Debug)]
pub enum ConstructorArguments {
    /// `C` has none, `C of a * b` two, and `C of (a * b)` one.
    Tuple(Vec<Type>),
    Record(Vec<FieldDeclaration>),
}

#[derive(Clone, Debug)]
pub struct FieldDeclaration {
    pub span: Span,
    pub name: Ident,
    pub mutable: bool,
    /// Never locally abstract.
    pub annotation: Scheme,
    pub attributes: Vec<Attribute>,
}

/// `type 'a t += private A | B = M.C`.
#[derive(Clone, Debug)]
pub struct TypeExtension {
    pub path: Path,
    pub parameters: Vec<TypeParameter>,
    pub transitions: Option<Vec<Ident>>,
    pub private: bool,
    pub constructors: Vec<ExtensionConstructor>,
}

/// An exception, or a constructor that is added to an extensible type.
#[derive(Clone, Debug)]
pub enum ExtensionConstructor {
    Declared(ConstructorDeclaration),
    /// `E = M.F`. Never in a signature.
    Rebound(Ident, Path),
}

/// `val name : t`, or `external name : t = "primitive" …`.
#[derive(Clone, Debug)]
pub struct ValueDeclaration {
    pub name: Ident,
    /// Never locally abstract.
    pub annotation: Scheme,
    /// The contents of the strings: none for a `val`, and at least one for an `external`.
    pub primitives: Vec<Ident>,
}
