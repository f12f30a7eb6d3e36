//! Expressions. Children are evaluated from left to right, in the order of their fields.

use super::data::{Annotation, Constructor, Literal, Notation, Passing, Record, Symbol};
use super::pattern::{Binder, Case, Pattern};
use super::primitive::Primitive;
use super::program::{GlobalId, Position};
use super::shape::{Arguments, Generics, Name, Shape, Transition};
use serde::{Deserialize, Serialize};
use std::any::Any;
use std::rc::Rc;

/// A shared, immutable expression.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Expr(pub Rc<Node>);

#[derive(Debug, Serialize, Deserialize)]
pub struct Node {
    pub position: Position,
    pub kind: ExprKind,
}

impl Expr {
    pub fn new(position: Position, kind: ExprKind) -> Expr {
        Expr(Rc::new(Node { position, kind }))
    }

    /// The expression without the notations around it.
    pub fn bare(&self) -> &Expr {
        let mut expr = self;
        while let ExprKind::Written(_, inner) = &expr.kind {
            expr = inner;
        }
        expr
    }
}

impl std::ops::Deref for Expr {
    type Target = Node;

    fn deref(&self) -> &Node {
        &self.0
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum ExprKind {
    Literal(Literal),
    /// A local variable. Used at a later stage than its binder's, it is persisted. Inside its own
    /// `let rec` a variable without arguments means the instance that is being defined; one
    /// with arguments is polymorphic recursion.
    Variable {
        name: Name,
        hint: Symbol,
        arguments: Arguments,
    },
    /// A top-level name, at any stage. Recursive uses have arguments like any other.
    Global(GlobalId, Arguments),
    /// A run-time value inside code. The checker never writes one.
    Persisted(Persisted),
    /// `fun p -> e` or `function …`. With no matching case it raises `Match_failure`.
    Lambda {
        passing: Passing,
        parameter: Shape,
        cases: Vec<Case>,
    },
    Apply {
        function: Expr,
        passing: Passing,
        argument: Expr,
        result: Shape,
    },
    /// An `external` applied to all of its arguments.
    Primitive(Box<PrimitiveCall>),
    /// With generics, the pattern is one variable, perhaps annotated.
    Let {
        generics: Generics,
        pattern: Pattern,
        value: Expr,
        body: Expr,
    },
    /// A right side that is no lambda, nor one under transition abstractions, has a closed type.
    /// [`crate::forward`] says how those are evaluated.
    LetRec {
        generics: Generics,
        bindings: Vec<(Binder, Expr)>,
        body: Expr,
    },
    /// `rec (f : t -> u) -> body`. The binder holds a thunk of this whole expression, and each use
    /// of `f` is a [`ExprKind::Force`] of it. The annotation is kept if it has a `forall`.
    Fix {
        thunk: Binder,
        annotation: Option<Annotation>,
        body: Expr,
    },
    /// Evaluates a [`ExprKind::Fix`] again. Prints as its operand.
    Force(Expr),
    /// A missing `else` is `Literal::Unit`.
    If {
        condition: Expr,
        then: Expr,
        otherwise: Expr,
    },
    /// `handlers` are the `exception` cases, which guard the scrutinee only.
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
    For {
        index: Binder,
        from: Expr,
        direction: Direction,
        to: Expr,
        body: Expr,
    },
    /// `assert false` has any type; every other assertion is `unit`.
    Assert(Expr),
    Tuple(Vec<Expr>),
    /// One expression for each field. An inline record is one field that holds a record.
    Construct(Rc<Constructor>, Vec<Expr>),
    /// Fields are in source order. `kept` lists those that are copied from `base`.
    Record {
        record: Rc<Record>,
        base: Option<Expr>,
        fields: Vec<(u32, Expr)>,
        kept: Vec<(u32, Shape)>,
    },
    Field {
        target: Expr,
        record: Rc<Record>,
        index: u32,
        result: Shape,
    },
    SetField {
        target: Expr,
        record: Rc<Record>,
        index: u32,
        value: Expr,
    },
    Array {
        element: Shape,
        items: Vec<Expr>,
    },
    /// ▷α e.
    Quote(Name, Expr),
    /// ◁α e.
    Escape(Name, Expr),
    /// Λα. e, whose body is evaluated at once.
    TransitionAbs {
        name: Name,
        origin: Origin,
        body: Expr,
    },
    /// e A. `result` is the shape after instantiation.
    TransitionApp {
        function: Expr,
        transition: Transition,
        origin: Origin,
        result: Shape,
    },
    /// Means `meaning` and prints as the name `text`.
    Sugar {
        text: Symbol,
        meaning: Expr,
    },
    /// Means its operand, and prints in the notation.
    Written(Notation, Expr),
    /// An integer that says how values of a hidden type are represented. A
    /// [`Pattern::Witness`] reads it.
    Witness(Shape),
    /// A polymorphic value as one object: a polymorphic field, or a value of a first-class module.
    /// The body has no effect, and may be evaluated once for each instance that is asked for.
    TypeAbs {
        generics: Generics,
        body: Expr,
    },
    /// One instance of a [`ExprKind::TypeAbs`].
    TypeApp {
        value: Expr,
        arguments: Arguments,
        result: Shape,
    },
    /// The identity of an exception, or of a constructor of another extensible type, as a value.
    Identity(Identity),
    /// As [`ExprKind::Construct`], for a constructor whose identity is known only at run time.
    /// Its own tag means nothing.
    Extension {
        constructor: Rc<Constructor>,
        identity: Expr,
        fields: Vec<Expr>,
    },
    /// The code that one call of `genlet` returned, without its quote. All nodes with one
    /// `binder.name` are one binding. Only running programs make these.
    Genlet {
        binder: Binder,
        value: Expr,
    },
    /// A copy of a heap object, with other fields. Only the native runtime makes these.
    Rebuild {
        original: Persisted,
        fields: Vec<Expr>,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Identity {
    /// That of a constructor declared at top level.
    Declared(Rc<Constructor>),
    /// A new one at each evaluation. A `let` of this prints as `let exception NAME DECLARATION`,
    /// where the declaration is ` of int`, say, or empty.
    Fresh { name: Symbol, declaration: Symbol },
}

/// Why a transition abstraction or application is there, which decides how it prints.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Origin {
    /// The source spells it out.
    Written,
    /// Inference put it there: `let` of a computation, its uses, and the Λ under `run`.
    Inferred,
    /// The `{}` of `run e`.
    Run,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Direction {
    Up,
    Down,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PrimitiveCall {
    pub primitive: Primitive,
    /// The `external`'s name as printed: `+`, `Array.get`.
    pub name: Symbol,
    pub arguments: Vec<Expr>,
    pub result: Shape,
    /// What the call instantiates the `external`'s transition variable with, if it has one.
    pub transition: Transition,
}

/// A value that code holds by reference. Substitution does not enter it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Persisted {
    /// The variable that held it.
    pub hint: Symbol,
    pub shape: Shape,
    pub value: Foreign,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Foreign {
    /// A machine word of the native runtime.
    Word(u64),
    /// A value of the reference evaluator.
    #[serde(skip)]
    Reference(Rc<dyn Any>),
}
