//! The syntax tree: OCaml 4.14 without objects, and the staging forms. No name is resolved.
//!
//! The tree says what was written. The parser removes no sugar and invents no name, so every
//! [`Ident`] is text of the file. Spellings that mean the same (`.< e >.` and
//! `[%metaocaml.bracket e]`, `0x10` and `16`) share a node, and differ only in the file's tokens.
//!
//! An `Error` node stands where the parser has reported something; a later pass says no more about
//! it. A name that is missing after `M.` or `r.` is an [`Ident`] for which `is_missing` holds.
//!
//! Expressions, patterns, types, modules and signatures are shared, so a clone takes constant time.

mod declaration;
mod expression;
mod module;
mod name;
mod pattern;
mod types;

pub use declaration::{
    ConstructorArguments, ConstructorDeclaration, ExtensionConstructor, FieldDeclaration, TypeConstraint,
    TypeDeclaration, TypeDefinition, TypeExtension, TypeParameter, ValueDeclaration, Variance,
};
pub use expression::{
    Argument, Binding, Bracket, Case, Constraint, Direction, Expr, ExprKind, FieldValue, Grouping, Index,
    Literal, OperatorBinding, Parameter, ParameterKind,
};
pub use module::{
    Attribute, Directive, DirectiveArgument, FunctorParameter, Item, ItemKind, Module, ModuleBinding,
    ModuleDeclaration, ModuleKind, Payload, Signature, SignatureKind, Specification, SpecificationKind,
    WithConstraint,
};
pub use name::{Ident, Label, ModulePath, Path, Qualifier, Text, Transition, TransitionStep};
pub use pattern::{FieldPattern, Pattern, PatternKind};
pub use types::{PackageType, RowBound, RowField, Scheme, Type, TypeKind};

/// Declares a node that holds a span and a shared kind, and that may nest to any depth.
macro_rules! node {
    ($node:ident, $kind:ident) => {
        #[derive(Clone, Debug)]
        pub struct $node {
            pub span: $crate::source::Span,
            pub kind: std::rc::Rc<$kind>,
        }

        impl $node {
            pub fn new(span: $crate::source::Span, kind: $kind) -> $node {
                $node { span, kind: std::rc::Rc::new(kind) }
            }
        }

        impl Drop for $node {
            fn drop(&mut self) {
                if let Some(kind) = std::rc::Rc::get_mut(&mut self.kind) {
                    segue_stack::deeper(|| *kind = $kind::Error);
                }
            }
        }
    };
}
use node;
