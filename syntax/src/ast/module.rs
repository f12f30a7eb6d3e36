//! Modules and signatures, their items, and attributes.

use super::{
    Binding, Expr, ExtensionConstructor, Ident, Literal, ModulePath, PackageType, Path, Pattern, Type,
    TypeDeclaration, TypeExtension, ValueDeclaration, node,
};
use crate::source::Span;
use std::rc::Rc;

/// An item of a structure.
#[derive(Clone, Debug)]
pub struct Item {
    pub span: Span,
    pub kind: ItemKind,
    /// Those of a `let`, a `type` or a `module` are on its bindings and declarations instead.
    pub attributes: Vec<Attribute>,
}

#[derive(Clone, Debug)]
pub enum ItemKind {
    Error,
    Let {
        recursive: bool,
        bindings: Vec<Binding>,
    },
    Expr(Expr),
    /// `recursive` is false for `type nonrec`.
    Types {
        recursive: bool,
        declarations: Vec<TypeDeclaration>,
    },
    TypeExtension(TypeExtension),
    Exception(ExtensionConstructor),
    External(ValueDeclaration),
    Module(ModuleBinding),
    RecursiveModules(Vec<ModuleBinding>),
    /// `module type S = s`, or the abstract `module type S`.
    ModuleType(Ident, Option<Signature>),
    /// `open m` or `open! m`.
    Open(Module),
    Include(Module),
    /// Only at the top of a file or a phrase.
    Directive(Directive),
    /// `[@@@name …]`.
    Attribute(Attribute),
    /// `[%%name …]`.
    Extension(Attribute),
}

/// `module name parameters : signature = body`.
#[derive(Clone, Debug)]
pub struct ModuleBinding {
    /// From the `module` or `and` to the last attribute.
    pub span: Span,
    /// `None` for `_`.
    pub name: Option<Ident>,
    pub parameters: Vec<FunctorParameter>,
    pub signature: Option<Signature>,
    pub body: Module,
    pub attributes: Vec<Attribute>,
}

/// `(X : S)`, `(_ : S)` or `()`.
#[derive(Clone, Debug)]
pub struct FunctorParameter {
    pub span: Span,
    pub name: Option<Ident>,
    /// `None` for `()`.
    pub signature: Option<Signature>,
}

node!(Module, ModuleKind);

#[derive(Clone, Debug)]
pub enum ModuleKind {
    Error,
    /// It has no applications.
    Path(ModulePath),
    Structure(Vec<Item>),
    /// `functor (X : S) (Y : T) -> m`, with at least one parameter.
    Functor(Vec<FunctorParameter>, Module),
    /// `F (m)`, or `F ()`. The argument includes its parentheses.
    Apply(Module, Option<Module>),
    /// `(m : S)`, parentheses included.
    Constrained(Module, Signature),
    /// `(val e)`, `(val e : S)`, `(val e :> T)` or `(val e : S :> T)`.
    Unpack {
        value: Expr,
        annotation: Option<PackageType>,
        coercion: Option<PackageType>,
    },
    /// `(m)`.
    Group(Module),
    Attributed(Module, Box<Attribute>),
    Extension(Box<Attribute>),
}

impl Module {
    /// The module inside any parentheses and attributes.
    pub fn bare(&self) -> &Module {
        let mut module = self;
        while let ModuleKind::Group(inner) | ModuleKind::Attributed(inner, _) = &*module.kind {
            module = inner;
        }
        module
    }
}

node!(Signature, SignatureKind);

#[derive(Clone, Debug)]
pub enum SignatureKind {
    Error,
    Path(Path),
    Items(Vec<Specification>),
    /// `functor (X : S) (Y : T) -> R`. The parameter of `S -> R` has no name.
    Functor(Vec<FunctorParameter>, Signature),
    With(Signature, Vec<WithConstraint>),
    /// `module type of m`.
    TypeOf(Module),
    /// `(S)`.
    Group(Signature),
    Attributed(Signature, Box<Attribute>),
    Extension(Box<Attribute>),
}

/// `destructive` says that it is written with `:=`.
#[derive(Clone, Debug)]
pub enum WithConstraint {
    /// `type 'a M.t = u`. The declaration is named as the path ends, and has a manifest.
    Type { path: Path, declaration: Box<TypeDeclaration>, destructive: bool },
    /// `module M.N = P`.
    Module { path: ModulePath, target: ModulePath, destructive: bool },
    /// `module type M.S = T`.
    ModuleType { path: Path, signature: Signature, destructive: bool },
}

/// An item of a signature.
#[derive(Clone, Debug)]
pub struct Specification {
    pub span: Span,
    pub kind: SpecificationKind,
    /// Those of a `type` or a `module` are on its declarations instead.
    pub attributes: Vec<Attribute>,
}

#[derive(Clone, Debug)]
pub enum SpecificationKind {
    Error,
    /// A `val` or an `external`.
    Value(ValueDeclaration),
    Types {
        recursive: bool,
        declarations: Vec<TypeDeclaration>,
    },
    /// `type t := u and …`.
    TypeSubstitutions(Vec<TypeDeclaration>),
    TypeExtension(TypeExtension),
    Exception(ExtensionConstructor),
    Module(ModuleDeclaration),
    RecursiveModules(Vec<ModuleDeclaration>),
    /// `module M = P`.
    ModuleAlias(Ident, ModulePath),
    /// `module M := P`.
    ModuleSubstitution(Ident, ModulePath),
    /// `module type S = s`, or the abstract `module type S`.
    ModuleType(Ident, Option<Signature>),
    /// `module type S := s`.
    ModuleTypeSubstitution(Ident, Signature),
    Open(ModulePath),
    Include(Signature),
    Attribute(Attribute),
    Extension(Attribute),
}

/// `module name parameters : signature`.
#[derive(Clone, Debug)]
pub struct ModuleDeclaration {
    /// From the `module` or `and` to the last attribute.
    pub span: Span,
    /// `None` for `_`.
    pub name: Option<Ident>,
    pub parameters: Vec<FunctorParameter>,
    pub signature: Signature,
    pub attributes: Vec<Attribute>,
}

/// `#use "file.ml"`, `#print_depth 100`, `#show List.map`.
#[derive(Clone, Debug)]
pub struct Directive {
    pub name: Ident,
    pub argument: Option<DirectiveArgument>,
}

#[derive(Clone, Debug)]
pub enum DirectiveArgument {
    /// A string, an integer or a boolean.
    Literal(Span, Literal),
    /// The last name may be of either case.
    Path(Path),
}

/// `[@name payload]` with any number of `@`, or the extension `[%name payload]`.
#[derive(Clone, Debug)]
pub struct Attribute {
    pub span: Span,
    /// With its dots: `ocaml.inline`.
    pub name: Ident,
    pub payload: Payload,
}

#[derive(Clone, Debug)]
pub enum Payload {
    /// Empty if there is no payload, or if that of an attribute does not parse. That of
    /// `[@inline never]` is one `Expr`.
    Structure(Rc<[Item]>),
    /// `: val x : t`.
    Signature(Rc<[Specification]>),
    /// `: t`.
    Type(Type),
    /// `? p` or `? p when e`.
    Pattern(Pattern, Option<Expr>),
}
