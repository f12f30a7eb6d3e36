//! The surface syntax tree. Every node has a span, and no name is resolved.
//!
//! The parser removes the sugar that needs no scope:
//!
//! | source | tree |
//! | --- | --- |
//! | `let f p {'a} : t = e` | `let f = fun p -> fun {'a} -> (e : t)` |
//! | `let x : t = e` | a [`Binding`] with an annotation |
//! | `a + b`, `a && b`, `r := v`, `!r` | [`ExprKind::Apply`] of the variable `+`, `&&`, `:=`, `!` |
//! | `-e`, `-.e`, `+e`, `+.e` | `Apply` of `~-`, `~-.`, `~+`, `~+.`; folded into a literal operand |
//! | `a.(i)`, `a.(i) <- v`, `s.[i]`, `s.[i] <- c` | `Apply` of `Array.get`, `Array.set`, `String.get`, `Bytes.set` |
//! | `!. e` | `Apply` of the variable `!.`, which means `run` unless the program defines it |
//! | `.! e` | the same as `!. e` |
//! | `let* p = a and* q = b in e` | `( let* ) (( and* ) a b) (fun (p, q) -> e)` |
//! | `a :: b`, `[]` | `Construct` of `::` with a pair, and of `[]` |
//! | `{ x; y }`, `{ x : t = e }` | `{ x = x; y = y }`, `{ x = (e : t) }` |
//! | `(e)`, `begin e end` | `e`, with the wider span |
//!
//! No tree is deeper than [`super::MAX_DEPTH`], counting each item of a list literal and each
//! argument of an application as one level.

use crate::source::Span;
use std::rc::Rc;

pub type Text = Rc<str>;

/// A name as written. Type and transition variables are kept without their apostrophe.
#[derive(Clone, Debug, PartialEq)]
pub struct Ident {
    pub text: Text,
    pub span: Span,
}

/// `x`, `List.map`, `A.B.C`.
#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    pub modules: Vec<Ident>,
    pub name: Ident,
}

impl Path {
    pub fn unqualified(name: Ident) -> Path {
        Path { modules: Vec::new(), name }
    }

    pub fn span(&self) -> Span {
        self.modules.first().map_or(self.name.span, |first| first.span.to(self.name.span))
    }
}

impl std::fmt::Display for Path {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.modules.iter().try_for_each(|module| write!(out, "{}.", module.text))?;
        out.write_str(&self.name.text)
    }
}

/// `{'a 'b}` or `{}`.
#[derive(Clone, Debug, PartialEq)]
pub struct Transition {
    pub variables: Vec<Ident>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Unit,
    Bool(bool),
    Int(i64),
    Float(f64),
    Char(u8),
    String(Rc<[u8]>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub span: Span,
    pub kind: Box<ExprKind>,
}

impl Expr {
    pub fn new(span: Span, kind: ExprKind) -> Expr {
        Expr { span, kind: Box::new(kind) }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    Literal(Literal),
    Variable(Path),
    /// `C` or `C e`. Several fields arrive as one tuple, an inline record as one record.
    Construct(Path, Option<Expr>),
    /// A function and at least one argument. `(f a) b` stays nested.
    Apply(Expr, Vec<Expr>),
    /// `fun p -> e`, one parameter at a time.
    Lambda(Pattern, Expr),
    /// `function p -> e | …`.
    Function(Vec<Case>),
    /// `fun (type a) -> e`.
    NewType(Ident, Expr),
    Let {
        recursive: bool,
        bindings: Vec<Binding>,
        body: Expr,
    },
    /// `let open M in e`, `M.(e)`, `let module M = … in e` and `let exception E in e`: the item is
    /// an [`ItemKind::Open`], [`ItemKind::Module`] or [`ItemKind::Exception`].
    LetItem(Box<Item>, Expr),
    /// `rec (f : t) -> e`, or `rec f -> e`.
    Fix {
        name: Ident,
        annotation: Option<Type>,
        body: Expr,
    },
    If {
        condition: Expr,
        then: Expr,
        otherwise: Option<Expr>,
    },
    /// `handlers` are the `exception` cases, without the keyword.
    Match {
        scrutinee: Expr,
        cases: Vec<Case>,
        handlers: Vec<Case>,
    },
    Try {
        body: Expr,
        handlers: Vec<Case>,
    },
    Sequence(Expr, Expr),
    While {
        condition: Expr,
        body: Expr,
    },
    /// `index` is `None` for `_`.
    For {
        index: Option<Ident>,
        from: Expr,
        direction: Direction,
        to: Expr,
        body: Expr,
    },
    Assert(Expr),
    Tuple(Vec<Expr>),
    /// `[a; b]`, never empty.
    List(Vec<Expr>),
    Array(Vec<Expr>),
    /// At least one field.
    Record {
        base: Option<Expr>,
        fields: Vec<(Path, Expr)>,
    },
    Field(Expr, Path),
    SetField(Expr, Path, Expr),
    Annotated(Expr, Type),
    /// `.< e >.` or `.<{'a 'b} e >.`.
    Quote(Option<Transition>, Expr),
    /// `.~e` or `.~{'a 'b} e`.
    Escape(Option<Transition>, Expr),
    /// `fun {'a} -> e`; `fun {'a 'b}` is two of these.
    TransitionAbs(Ident, Expr),
    TransitionApp(Expr, Transition),
}

pub use segue_ir::core::Direction;

#[derive(Clone, Debug, PartialEq)]
pub struct Case {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Binding {
    pub pattern: Pattern,
    /// From `let x : t = e`. `let (x : t) = e` is an annotated pattern instead.
    pub annotation: Option<Scheme>,
    pub value: Expr,
}

/// `t`, `'a 'b. t` or `type a b. t`.
#[derive(Clone, Debug, PartialEq)]
pub struct Scheme {
    pub variables: Vec<Ident>,
    /// Written `type a b. t`: the variables are used as type names, in the bound value too.
    pub locally_abstract: bool,
    pub body: Type,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Pattern {
    pub span: Span,
    pub kind: Box<PatternKind>,
}

impl Pattern {
    pub fn new(span: Span, kind: PatternKind) -> Pattern {
        Pattern { span, kind: Box::new(kind) }
    }

    /// Calls `visit` on each variable that the pattern binds.
    pub fn each_variable(&self, visit: &mut impl FnMut(&Ident)) {
        match &*self.kind {
            PatternKind::Any
            | PatternKind::Literal(_)
            | PatternKind::CharRange(..)
            | PatternKind::Construct(_, None) => {}
            PatternKind::Variable(name) => visit(name),
            PatternKind::Alias(inner, name) => {
                inner.each_variable(visit);
                visit(name);
            }
            PatternKind::Tuple(items) | PatternKind::List(items) | PatternKind::Array(items) => {
                items.iter().for_each(|item| item.each_variable(visit))
            }
            PatternKind::Record(fields) => fields.iter().for_each(|(_, item)| item.each_variable(visit)),
            PatternKind::Construct(_, Some(inner))
            | PatternKind::Or(inner, _)
            | PatternKind::Annotated(inner, _)
            | PatternKind::Open(_, inner) => inner.each_variable(visit),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum PatternKind {
    Any,
    Variable(Ident),
    Alias(Pattern, Ident),
    Literal(Literal),
    /// Both ends included, the lower first.
    CharRange(u8, u8),
    Tuple(Vec<Pattern>),
    Construct(Path, Option<Pattern>),
    /// `[a; b]`, never empty.
    List(Vec<Pattern>),
    Array(Vec<Pattern>),
    /// At least one field. A closing `; _` is dropped.
    Record(Vec<(Path, Pattern)>),
    Or(Pattern, Pattern),
    Annotated(Pattern, Type),
    /// `M.(p)`.
    Open(Path, Pattern),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Type {
    pub span: Span,
    pub kind: Box<TypeKind>,
}

impl Type {
    pub fn new(span: Span, kind: TypeKind) -> Type {
        Type { span, kind: Box::new(kind) }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum TypeKind {
    /// `_`.
    Any,
    Variable(Ident),
    Arrow(Type, Type),
    Tuple(Vec<Type>),
    /// `int`, `'a list`, `(k, v) Hashtbl.t`, `t{'a}`, and `t code{'a}` too, since `code` is an
    /// ordinary name.
    Named {
        path: Path,
        arguments: Vec<Type>,
        transition: Option<Transition>,
    },
    /// `forall {'a}. t`; `forall {'a 'b}. t` is two of these.
    Forall(Ident, Type),
    /// `t as 'a`.
    Alias(Type, Ident),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Item {
    pub span: Span,
    pub kind: ItemKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ItemKind {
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
    Exception(ConstructorDeclaration),
    /// `exception E = F`.
    ExceptionAlias(Ident, Path),
    /// `external name : t = "primitive"`.
    External {
        name: Ident,
        annotation: Type,
        primitive: Ident,
    },
    /// `module M : S = m` has a [`ModuleKind::Constrained`]. The name may be `_`.
    Module(Ident, Module),
    ModuleType(Ident, Signature),
    Open(Module),
    Include(Module),
}

#[derive(Clone, Debug, PartialEq)]
pub struct TypeDeclaration {
    pub span: Span,
    pub name: Ident,
    /// An unnamed parameter has the text `_`. Variance marks are dropped.
    pub parameters: Vec<Ident>,
    /// From `type t{'a} = …`.
    pub transition: Option<Transition>,
    /// The `u` of `type t = u` and of `type t = u = A | B`.
    pub manifest: Option<Type>,
    pub definition: TypeDefinition,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TypeDefinition {
    /// An alias if there is a manifest, and otherwise abstract.
    None,
    Variant(Vec<ConstructorDeclaration>),
    Record(Vec<FieldDeclaration>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct ConstructorDeclaration {
    /// May be `[]` or `::`.
    pub name: Ident,
    pub arguments: ConstructorArguments,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ConstructorArguments {
    /// `C` has none, `C of a * b` two, and `C of (a * b)` one.
    Tuple(Vec<Type>),
    Record(Vec<FieldDeclaration>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct FieldDeclaration {
    pub name: Ident,
    pub mutable: bool,
    pub annotation: Type,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Module {
    pub span: Span,
    pub kind: ModuleKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ModuleKind {
    Path(Path),
    Structure(Vec<Item>),
    Constrained(Box<Module>, Signature),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Signature {
    pub span: Span,
    pub kind: SignatureKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum SignatureKind {
    Path(Path),
    Items(Vec<Specification>),
    /// `S with type t = u and type …`; each declaration has a manifest.
    With(Box<Signature>, Vec<TypeDeclaration>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Specification {
    pub span: Span,
    pub kind: SpecificationKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum SpecificationKind {
    /// `val x : t`, or an `external`.
    Value(Ident, Type),
    Types {
        recursive: bool,
        declarations: Vec<TypeDeclaration>,
    },
    Exception(ConstructorDeclaration),
    Module(Ident, Signature),
    Open(Path),
    Include(Signature),
}
