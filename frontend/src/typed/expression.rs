//! Typed expressions.

use super::{Item, Package, Pattern, Variable};
use crate::names::Value;
use crate::types::{Constructor, Label, Passing, Quantified, Record, Type, TypeId};
use segue_ir::core::{Direction, Literal, Origin, Symbol};
use segue_syntax::source::Span;
use std::rc::Rc;

pub struct Expr {
    pub span: Span,
    pub ty: Type,
    pub purity: Purity,
    pub kind: Box<ExprKind>,
}

/// What the value restriction needs to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Purity {
    /// It has no effect and makes no mutable cell, so it may be evaluated once for each instance of
    /// its type, or not at all.
    Value,
    /// Statements and conditions, and then a value.
    Prefixed,
    Computation,
}

impl Drop for Expr {
    fn drop(&mut self) {
        segue_stack::deeper(|| *self.kind = ExprKind::Error);
    }
}

pub enum ExprKind {
    /// No program that has one is elaborated.
    Error,
    Literal(Literal),
    /// A format literal, and the value of the library's format type that it means.
    Format {
        text: Rc<[u8]>,
        meaning: Expr,
    },
    Variable(Use),
    Function(Function),
    /// The arguments are in the order of the function's parameters.
    Apply(Expr, Vec<Argument>),
    /// `operand |> f`, where `f` must wait: the body applies it to the variable.
    Pipe {
        operand: Expr,
        variable: Rc<Variable>,
        body: Expr,
    },
    Let(Vec<Item>, Expr),
    Fix {
        variable: Rc<Variable>,
        is_annotated: bool,
        body: Expr,
    },
    If {
        condition: Expr,
        then: Expr,
        otherwise: Option<Expr>,
    },
    Match(Match),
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
        index: Rc<Variable>,
        from: Expr,
        direction: Direction,
        to: Expr,
        body: Expr,
    },
    Assert(Expr),
    /// `suspend` is the library's function from a thunk to a lazy value, or, if the body is
    /// evaluated already, from that.
    Lazy {
        suspend: Expr,
        body: Expr,
        is_evaluated: bool,
    },
    Tuple(Vec<Expr>),
    List(Vec<Expr>),
    Array(Type, Vec<Expr>),
    Construct {
        constructor: Rc<Constructor>,
        witnesses: Vec<Type>,
        fields: Vec<Expr>,
    },
    Variant(Symbol, Option<Expr>),
    Record(RecordValue),
    /// `instance` is for the variables of a polymorphic field.
    Field {
        target: Expr,
        record: Rc<Record>,
        index: u32,
        instance: Vec<Type>,
    },
    SetField {
        target: Expr,
        record: Rc<Record>,
        index: u32,
        value: Expr,
    },
    /// The value of a polymorphic field, for all of these variables.
    Polymorphic(Vec<Type>, Expr),
    /// `(e : t)`, with the type as it is written.
    Annotated(Expr, Type),
    /// `(e :> t)`, with the type of `e` if that is written.
    Coerced(Expr, Option<Type>),
    /// `fun (type a) -> e`, or with `is_scheme` the right side of `let f : type a. t = e`.
    Abstracted {
        types: Vec<TypeId>,
        scheme: Option<Type>,
        body: Expr,
    },
    /// `[@relaxed_floats]`.
    RelaxedFloats(Expr),
    Pack(Vec<Item>, Box<Package>),
    Quote(Label, Expr),
    Escape(Label, Expr),
    TransitionAbs(Label, Origin, Expr),
    /// `run e`, where `e` has a `forall` type or is code at `?`.
    Run(Expr),
    /// `run` without its argument.
    RunFunction,
    /// The body of a refutation case.
    Unreachable,
}

pub struct Use {
    pub value: Rc<Value>,
    pub instance: Instance,
}

pub enum Instance {
    /// For each variable of the value's scheme.
    Of(Quantified),
    /// Inside its own `let rec`: the instance that is being defined, except for these variables.
    Recursive(Vec<(Type, Type)>),
}

pub struct Function {
    pub passing: Passing,
    pub parameter: Type,
    /// With a default, there is one case, whose pattern matches the contents of the option.
    pub default: Option<Expr>,
    pub cases: Vec<Case>,
    /// Where a missing case is reported.
    pub place: Span,
}

pub struct Case {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

pub struct Match {
    pub scrutinee: Expr,
    /// What the scrutinee's type is generalised over, if a case needs it at several instances.
    pub quantified: Quantified,
    pub cases: Vec<Case>,
    pub handlers: Vec<Case>,
    /// Where a missing case is reported.
    pub place: Span,
}

pub struct RecordValue {
    pub record: Rc<Record>,
    pub base: Option<Expr>,
    /// In source order.
    pub fields: Vec<(u32, Expr)>,
    /// The fields that are copied from the base.
    pub kept: Vec<(u32, Type)>,
}

pub struct Argument {
    pub operand: Operand,
    /// The type of the function after this argument.
    pub result: Type,
}

pub enum Operand {
    /// `position` counts the arguments as they are written, which is the order of their evaluation.
    /// `wraps` says that the parameter is optional and the argument is not an option.
    Given {
        passing: Passing,
        value: Expr,
        position: u32,
        wraps: bool,
    },
    /// An optional parameter that gets no argument.
    Defaulted,
    /// A parameter that the application leaves for later.
    Omitted(Passing, Type),
    Transition(Vec<Label>),
}

impl Expr {
    pub fn new(span: Span, ty: Type, kind: ExprKind) -> Expr {
        Expr { span, ty, purity: kind.purity(), kind: Box::new(kind) }
    }

    pub fn is_value(&self) -> bool {
        self.purity == Purity::Value
    }

    /// The expression inside any annotations.
    pub fn bare(&self) -> &Expr {
        let mut expr = self;
        while let ExprKind::Annotated(inner, _)
        | ExprKind::Coerced(inner, _)
        | ExprKind::Abstracted { body: inner, .. } = &*expr.kind
        {
            expr = inner;
        }
        expr
    }

    /// Whether it is a lambda, perhaps under transition abstractions.
    pub fn is_function(&self) -> bool {
        let mut expr = self.bare();
        while let ExprKind::TransitionAbs(_, _, body) = &*expr.kind {
            expr = body.bare();
        }
        matches!(*expr.kind, ExprKind::Function(_))
    }

    /// Calls `visit` on each expression directly inside, those of items and cases too.
    pub fn each_child<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        use ExprKind::*;
        fn parts(cases: &[Case]) -> impl Iterator<Item = &Expr> {
            cases.iter().flat_map(|case| case.guard.iter().chain([&case.body]))
        }
        match &*self.kind {
            Error | Literal(_) | Variable(_) | RunFunction | Unreachable => {}
            Format { meaning: only, .. }
            | Fix { body: only, .. }
            | Assert(only)
            | Lazy { body: only, .. }
            | Field { target: only, .. }
            | Polymorphic(_, only)
            | Annotated(only, _)
            | Coerced(only, _)
            | Abstracted { body: only, .. }
            | RelaxedFloats(only)
            | Quote(_, only)
            | Escape(_, only)
            | TransitionAbs(_, _, only)
            | Run(only) => visit(only),
            Pipe { operand: first, body: second, .. }
            | Sequence(first, second)
            | While { condition: first, body: second }
            | SetField { target: first, value: second, .. } => [first, second].into_iter().for_each(visit),
            Function(function) => function.default.iter().chain(parts(&function.cases)).for_each(visit),
            Apply(function, arguments) => {
                visit(function);
                arguments.iter().filter_map(Argument::value).for_each(visit);
            }
            Let(items, body) => {
                items.iter().for_each(|item| item.each_expression(visit));
                visit(body);
            }
            Pack(items, _) => items.iter().for_each(|item| item.each_expression(visit)),
            If { condition, then, otherwise } => {
                [condition, then].into_iter().chain(otherwise).for_each(visit)
            }
            Match(matched) => [&matched.scrutinee]
                .into_iter()
                .chain(parts(&matched.cases))
                .chain(parts(&matched.handlers))
                .for_each(visit),
            Try { body, handlers } => [body].into_iter().chain(parts(handlers)).for_each(visit),
            For { from, to, body, .. } => [from, to, body].into_iter().for_each(visit),
            Tuple(items) | List(items) | Array(_, items) | Construct { fields: items, .. } => {
                items.iter().for_each(visit)
            }
            Variant(_, argument) => argument.iter().for_each(visit),
            Record(record) => {
                record.base.iter().chain(record.fields.iter().map(|(_, field)| field)).for_each(visit)
            }
        }
    }
}

impl Argument {
    /// Whether an application does not call its function yet, for want of a first argument.
    pub fn waits(arguments: &[Argument]) -> bool {
        let mut operands = arguments.iter().map(|argument| &argument.operand);
        matches!(operands.find(|operand| !matches!(operand, Operand::Defaulted)), Some(Operand::Omitted(..)))
    }

    pub fn value(&self) -> Option<&Expr> {
        match &self.operand {
            Operand::Given { value, .. } => Some(value),
            _ => None,
        }
    }
}

fn all_values<'a>(mut parts: impl Iterator<Item = &'a Expr>) -> Purity {
    if parts.all(Expr::is_value) { Purity::Value } else { Purity::Computation }
}

impl ExprKind {
    /// A quote is a value only if it has no escape, which inference knows and sets.
    fn purity(&self) -> Purity {
        use ExprKind::*;
        match self {
            Variable(used) if used.value.sort == crate::names::Sort::Thunk => Purity::Computation,
            Error | Literal(_) | Format { .. } | Variable(_) | Function(_) | RunFunction => Purity::Value,
            Annotated(inner, _) | Coerced(inner, _) | Abstracted { body: inner, .. } => inner.purity,
            Polymorphic(_, inner) | Quote(_, inner) | TransitionAbs(_, _, inner) => {
                all_values([inner].into_iter())
            }
            Apply(function, arguments) if Argument::waits(arguments) => {
                all_values([function].into_iter().chain(arguments.iter().filter_map(Argument::value)))
            }
            Let(items, body) if items.iter().all(Item::is_value) => body.purity,
            Pack(items, _) if items.iter().all(Item::is_value) => Purity::Value,
            Sequence(_, second) => second.purity.max(Purity::Prefixed),
            If { then, otherwise: Some(otherwise), .. } => {
                then.purity.max(otherwise.purity).max(Purity::Prefixed)
            }
            Match(matched) => match (&matched.cases[..], &matched.handlers[..]) {
                ([Case { pattern, guard: None, body }], []) if pattern.is_inert() => {
                    all_values([&matched.scrutinee, body].into_iter())
                }
                _ => Purity::Computation,
            },
            Tuple(items) | List(items) | Construct { fields: items, .. } => all_values(items.iter()),
            Variant(_, argument) => all_values(argument.iter()),
            Array(_, items) if items.is_empty() => Purity::Value,
            Record(value) if value.record.fields.iter().all(|field| !field.mutable) => {
                all_values(value.base.iter().chain(value.fields.iter().map(|(_, field)| field)))
            }
            Field { target, record, index, .. } if !record.fields[*index as usize].mutable => {
                all_values([target].into_iter())
            }
            _ => Purity::Computation,
        }
    }
}
