//! Patterns.

use super::{Attribute, Ident, Literal, ModulePath, PackageType, Path, Type, node};
use crate::source::Span;

node!(Pattern, PatternKind);

impl Pattern {
    /// The pattern inside any parentheses and attributes.
    pub fn bare(&self) -> &Pattern {
        let mut pattern = self;
        while let PatternKind::Group(inner) | PatternKind::Attributed(inner, _) = &*pattern.kind {
            pattern = inner;
        }
        pattern
    }

    /// Calls `visit` on each value variable that the pattern binds, from left to right.
    pub fn each_variable<'a>(&'a self, visit: &mut impl FnMut(&'a Ident)) {
        segue_stack::deeper(|| match &*self.kind {
            PatternKind::Error
            | PatternKind::Any
            | PatternKind::Literal(_)
            | PatternKind::CharRange(..)
            | PatternKind::Tags(_)
            | PatternKind::Unpack(..)
            | PatternKind::Extension(_) => {}
            PatternKind::Variable(name) => visit(name),
            PatternKind::Alias(inner, name) => {
                inner.each_variable(visit);
                visit(name);
            }
            PatternKind::Cons(head, _, tail) => {
                head.each_variable(visit);
                tail.each_variable(visit);
            }
            PatternKind::Tuple(items) | PatternKind::List(items) | PatternKind::Array(items) => {
                items.iter().for_each(|item| item.each_variable(visit))
            }
            PatternKind::Record { fields, .. } => {
                fields.iter().for_each(|field| field.pattern.each_variable(visit))
            }
            PatternKind::Construct { argument, .. } | PatternKind::Variant(_, argument) => {
                argument.iter().for_each(|inner| inner.each_variable(visit))
            }
            PatternKind::Or(inner, _)
            | PatternKind::Group(inner)
            | PatternKind::Annotated(inner, _)
            | PatternKind::Lazy(inner)
            | PatternKind::Exception(inner)
            | PatternKind::Open(_, inner)
            | PatternKind::Attributed(inner, _) => inner.each_variable(visit),
        })
    }
}

#[derive(Clone, Debug)]
pub enum PatternKind {
    Error,
    Any,
    Variable(Ident),
    Alias(Pattern, Ident),
    Literal(Literal),
    /// Both ends included, the lower first.
    CharRange(u8, u8),
    /// At least two. Parentheses around them are a `Group`.
    Tuple(Vec<Pattern>),
    /// `C`, `C p` or `C (type a b) p`.
    Construct {
        path: Path,
        existentials: Vec<Ident>,
        argument: Option<Pattern>,
    },
    /// `` `A `` or `` `A p ``.
    Variant(Ident, Option<Pattern>),
    /// `#t`: any tag of a polymorphic variant type.
    Tags(Path),
    /// `p :: q`. The name is the `::`.
    Cons(Pattern, Ident, Pattern),
    /// `[a; b]` or `[]`.
    List(Vec<Pattern>),
    Array(Vec<Pattern>),
    /// At least one field, unless an error was reported. `open` says that it ends in `; _`.
    Record {
        fields: Vec<FieldPattern>,
        open: bool,
    },
    Or(Pattern, Pattern),
    /// `(p)`.
    Group(Pattern),
    /// `(p : t)`, parentheses included.
    Annotated(Pattern, Type),
    Lazy(Pattern),
    /// `(module M)` or `(module M : S)`. The name is `None` for `_`.
    Unpack(Option<Ident>, Option<PackageType>),
    /// `exception p`. Only in a case of a `match`, under nothing but `Or`, `Group`, `Annotated`,
    /// `Open` and `Attributed`, unless an error was reported.
    Exception(Pattern),
    /// `M.(p)`, `M.[p]`, `M.{ x }`. The pattern includes the brackets.
    Open(ModulePath, Pattern),
    Attributed(Pattern, Box<Attribute>),
    Extension(Box<Attribute>),
}

/// `x = p` or `x : t = p`. The pattern of a pun (`x`, `M.x`) is the variable `x`.
#[derive(Clone, Debug)]
pub struct FieldPattern {
    pub span: Span,
    pub field: Path,
    pub annotation: Option<Type>,
    pub pattern: Pattern,
    pub punned: bool,
}
