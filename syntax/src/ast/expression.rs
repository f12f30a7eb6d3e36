//! Expressions, and the bindings, parameters and cases in them.

use super::{
    Attribute, Ident, Item, Label, Module, ModulePath, PackageType, Path, Pattern, Scheme, Transition, Type,
    node,
};
use crate::source::Span;
use std::rc::Rc;

/// A sign is part of the number that it stands before, as in OCaml: `-1`, `-. 2.0`, `- (3)`.
#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    /// `()` or `begin end`.
    Unit,
    Bool(bool),
    Int(i64),
    /// `1l`.
    Int32(i32),
    /// `1L`.
    Int64(i64),
    /// `1n`.
    NativeInt(i64),
    Float(f64),
    Char(u8),
    String(Rc<[u8]>),
}

node!(Expr, ExprKind);

impl Expr {
    /// The expression inside any parentheses, `begin … end` and attributes.
    pub fn bare(&self) -> &Expr {
        let mut expression = self;
        while let ExprKind::Group(_, inner) | ExprKind::Attributed(inner, _) = &*expression.kind {
            expression = inner;
        }
        expression
    }
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Error,
    Literal(Literal),
    /// `x`, `M.x`, `( + )`.
    Variable(Path),
    /// `C` or `C e`. Several fields arrive as one tuple, an inline record as one record, both under
    /// [`Expr::bare`]. The name is `::` in `( :: )`.
    Construct(Path, Option<Expr>),
    /// `` `A `` or `` `A e ``.
    Variant(Ident, Option<Expr>),
    /// A function and at least one argument.
    Apply(Expr, Vec<Argument>),
    /// `a + b`, `a && b`, `r := v`, `a mod b`, `a ## b`: the variable of that name, applied.
    Infix(Expr, Ident, Expr),
    /// `!r`, `~-x`, `!. e`: the variable of that name, applied. `.! e` means `!. e`, and `!.` means
    /// `run` unless the program defines it.
    Prefix(Ident, Expr),
    /// `-e`, `-.e`, `+e`, `+.e`: the variable `~-`, `~-.`, `~+` or `~+.`, applied.
    Sign(Ident, Expr),
    /// `a :: b`. The name is the `::`, which a program may declare as a constructor.
    Cons(Expr, Ident, Expr),
    /// `fun p ~l {'a} (type t) : result -> body`, with at least one parameter.
    Lambda {
        parameters: Vec<Parameter>,
        result: Option<Type>,
        body: Expr,
    },
    /// `function p -> e | …`.
    Function(Vec<Case>),
    Let {
        recursive: bool,
        bindings: Vec<Binding>,
        body: Expr,
    },
    /// `let* p = a and* q = b in body`.
    LetOperator {
        bindings: Vec<OperatorBinding>,
        body: Expr,
    },
    /// `let open m in e`, `let module M = m in e` and `let exception E in e`: the item is an `Open`,
    /// a `Module` or an `Exception`.
    LetItem(Box<Item>, Expr),
    /// `M.(e)`, `M.[a; b]`, `M.[|a|]`, `M.{ x = a }`, `M.()`. The expression includes the brackets.
    Open(ModulePath, Expr),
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
    /// `exception` cases are among the others, in order.
    Match {
        scrutinee: Expr,
        cases: Vec<Case>,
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
    Lazy(Expr),
    /// At least two. Parentheses around them are a `Group`.
    Tuple(Vec<Expr>),
    /// `[a; b]` or `[]`.
    List(Vec<Expr>),
    Array(Vec<Expr>),
    /// At least one field, unless an error was reported.
    Record {
        base: Option<Expr>,
        fields: Vec<FieldValue>,
    },
    Field(Expr, Path),
    SetField(Expr, Path, Expr),
    Index(Index),
    /// `a.(i) <- v`.
    SetIndex(Index, Expr),
    /// `(e)` or `begin e end`.
    Group(Grouping, Expr),
    /// `(e : t)`, `(e :> u)` or `(e : t :> u)`, parentheses included.
    Annotated(Expr, Constraint),
    /// `(module m)` or `(module m : S with type t = u)`.
    Pack(Module, Option<PackageType>),
    /// `.< e >.`, `.<{'a 'b} e >.` or `[%metaocaml.bracket e]`.
    Quote(Option<Transition>, Expr),
    /// `.~e`, `.~{'a 'b} e` or `[%metaocaml.escape e]`.
    Escape(Option<Transition>, Expr),
    /// `e {'a}`. In `f a {'a} b` it is the function of the outer `Apply`.
    TransitionApp(Expr, Transition),
    /// `e [@name]`, and `fun[@name] …` and the like.
    Attributed(Expr, Box<Attribute>),
    /// Any other `[%name …]`. Segue gives none of them a meaning.
    Extension(Box<Attribute>),
    /// The `.` of a refutation case, `p -> .`. Only ever the body of a [`Case`].
    Unreachable,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grouping {
    Parentheses,
    BeginEnd,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Up,
    Down,
}

#[derive(Clone, Debug)]
pub enum Constraint {
    /// `: t`.
    Type(Type),
    /// `:> to` or `: from :> to`.
    Coercion { from: Option<Type>, to: Type },
}

/// `e`, `~l:e`, `?l:e`. The value of a pun (`~l`, `?l`, `~(l : t)`) is the variable, or the annotated
/// variable, at the place of the label.
#[derive(Clone, Debug)]
pub struct Argument {
    pub span: Span,
    pub label: Label,
    pub value: Expr,
    pub punned: bool,
}

/// `x = e` or `x : t = e`. The value of a pun (`x`, `M.x`) is the variable `x`.
#[derive(Clone, Debug)]
pub struct FieldValue {
    pub span: Span,
    pub field: Path,
    pub constraint: Option<Constraint>,
    pub value: Expr,
    pub punned: bool,
}

/// `a.(i)`, `s.[i]`, `a.{i, j}`, or with an operator of the program: `a.%(i)`, `a.M.%{i; j}`.
#[derive(Clone, Debug)]
pub struct Index {
    pub target: Expr,
    pub bracket: Bracket,
    /// The function to call, named as where it is defined: `.%()`, `M.( .%{;..}<- )`.
    pub operator: Option<Path>,
    /// Without an operator there is one, and that of `a.{i, j}` is a `Tuple`. With an operator,
    /// several are passed as one array.
    pub indices: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bracket {
    Round,
    Square,
    Curly,
}

#[derive(Clone, Debug)]
pub struct Case {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

/// A parameter of `fun`, or of a function that a `let` defines.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub span: Span,
    pub kind: ParameterKind,
}

#[derive(Clone, Debug)]
pub enum ParameterKind {
    /// `p`, `~l:p`, `?l:p`, `?l:(p : t = default)`. The pattern of a pun (`~l`, `~(l : t)`, `?(l = e)`)
    /// is the variable, or the annotated variable, at the place of the label.
    Value { label: Label, pattern: Pattern, default: Option<Expr>, punned: bool },
    /// `(type a b)`.
    Types(Vec<Ident>),
    /// `{'a 'b}`, with at least one variable.
    Transitions(Vec<Ident>),
}

/// `pattern parameters : annotation :> coercion = value`. With parameters the pattern is a variable,
/// and the annotation and the coercion are of the result.
#[derive(Clone, Debug)]
pub struct Binding {
    /// From the `let` or `and` to the last attribute.
    pub span: Span,
    pub pattern: Pattern,
    pub parameters: Vec<Parameter>,
    /// It binds variables only if the pattern is a variable with no parameters.
    pub annotation: Option<Scheme>,
    pub coercion: Option<Type>,
    pub value: Expr,
    pub attributes: Vec<Attribute>,
}

/// `let* p = e` or `and* p = e`. The value of a pun (`let* x in …`) is the variable.
#[derive(Clone, Debug)]
pub struct OperatorBinding {
    /// `let*`, `and+`.
    pub operator: Ident,
    pub binding: Binding,
    pub punned: bool,
}
