//! A copying traversal of core, from which renaming, substitution and erasure are built.
//!
//! [`walk`] rebuilds one node. It visits children in evaluation order and each binding occurrence
//! before any use of it, and it applies the rewriter's substitution to every shape, argument,
//! annotation, quote and escape. It never enters a persisted value.

use crate::core::{
    Annotation, Arguments, Base, Binder, Case, Expr, ExprKind, Generics, Name, Notation, Pattern, Persisted,
    Position, PrimitiveCall, Shape, Transition,
};
use segue_stack::{apart, deeper};

/// What to do at each kind of occurrence. Every default copies.
pub trait Rewriter {
    fn expr(&mut self, expr: &Expr) -> Expr {
        walk(self, expr)
    }

    /// One case, which is the scope of its pattern's variables.
    fn case(&mut self, case: &Case) -> Case {
        walk_case(self, case)
    }

    /// The binding occurrence of a variable, shape included: an override calls [`rewrite_shape`].
    /// The right side of an or-pattern repeats the left's names, and counts as a use of them.
    fn binder(&mut self, binder: &Binder) -> Binder {
        Binder { name: binder.name, hint: binder.hint.clone(), shape: rewrite_shape(self, &binder.shape) }
    }

    /// The binding occurrence of a type variable or a transition variable.
    fn bound_name(&mut self, name: Name) -> Name {
        name
    }

    /// A use of a variable. The name of a [`ExprKind::Genlet`] node is one too.
    fn variable(&mut self, name: Name) -> Name {
        name
    }

    /// A use of a transition variable. The free names of a [`Base::Pointer`] have no sort, so this
    /// also sees those type variables for which [`Rewriter::type_variable`] gave `None`.
    fn transition(&mut self, name: Name) -> Transition {
        vec![name]
    }

    /// A use of a type variable or a hidden type; `None` leaves it. For one with parameters, a
    /// [`Base::Variable`] is a new name, and any other shape may mention [`Base::Parameter`]s.
    fn type_variable(&mut self, _name: Name) -> Option<Shape> {
        None
    }
}

/// Builds one node, as one level of a recursion.
fn node(position: Position, build: impl FnOnce() -> ExprKind) -> Expr {
    deeper(|| apart(|| Expr::new(position, build())))
}

/// Rebuilds `expr`, handing each child to the rewriter.
pub fn walk<R: Rewriter + ?Sized>(rewriter: &mut R, expr: &Expr) -> Expr {
    let ExprKind::Primitive(call) = &expr.kind else { return apart(|| walk_form(rewriter, expr)) };
    // Generated arithmetic nests deepest, so nothing of the new node waits on the stack.
    let arguments = deeper(|| rewrite_all(rewriter, &call.arguments));
    node(expr.position, || {
        ExprKind::Primitive(Box::new(PrimitiveCall {
            arguments,
            primitive: call.primitive,
            name: call.name.clone(),
            result: rewrite_shape(rewriter, &call.result),
            transition: rewrite_transition(rewriter, &call.transition),
        }))
    })
}

fn walk_form<R: Rewriter + ?Sized>(rewriter: &mut R, expr: &Expr) -> Expr {
    use ExprKind::*;
    let at = expr.position;
    match &expr.kind {
        Literal(_) => expr.clone(),
        Variable { name, hint, arguments } => node(at, || Variable {
            name: rewriter.variable(*name),
            hint: hint.clone(),
            arguments: rewrite_arguments(rewriter, arguments),
        }),
        Global(id, arguments) => node(at, || Global(*id, rewrite_arguments(rewriter, arguments))),
        Persisted(persisted) => node(at, || Persisted(rewrite_persisted(rewriter, persisted))),
        Lambda { passing, parameter, cases } => node(at, || Lambda {
            passing: passing.clone(),
            parameter: rewrite_shape(rewriter, parameter),
            cases: rewrite_cases(rewriter, cases),
        }),
        Apply { function, passing, argument, result } => node(at, || Apply {
            passing: passing.clone(),
            function: rewriter.expr(function),
            argument: rewriter.expr(argument),
            result: rewrite_shape(rewriter, result),
        }),
        Primitive(_) => walk(rewriter, expr),
        Let { generics, pattern, value, body } => node(at, || Let {
            generics: rewrite_generics(rewriter, generics),
            value: rewriter.expr(value),
            pattern: rewrite_pattern(rewriter, pattern),
            body: rewriter.expr(body),
        }),
        LetRec { generics, bindings, body } => node(at, || {
            let generics = rewrite_generics(rewriter, generics);
            let binders: Vec<_> = bindings.iter().map(|(binder, _)| rewriter.binder(binder)).collect();
            let values = bindings.iter().map(|(_, value)| rewriter.expr(value));
            let bindings = binders.into_iter().zip(values).collect();
            LetRec { generics, bindings, body: rewriter.expr(body) }
        }),
        Fix { thunk, annotation, body } => node(at, || Fix {
            thunk: rewriter.binder(thunk),
            annotation: annotation.as_ref().map(|annotation| rewrite_annotation(rewriter, annotation)),
            body: rewriter.expr(body),
        }),
        Force(thunk) => node(at, || Force(rewriter.expr(thunk))),
        If { condition, then, otherwise } => node(at, || If {
            condition: rewriter.expr(condition),
            then: rewriter.expr(then),
            otherwise: rewriter.expr(otherwise),
        }),
        Match { scrutinee, cases, handlers } => node(at, || Match {
            scrutinee: rewriter.expr(scrutinee),
            cases: rewrite_cases(rewriter, cases),
            handlers: rewrite_cases(rewriter, handlers),
        }),
        Try { body, handlers } => {
            node(at, || Try { body: rewriter.expr(body), handlers: rewrite_cases(rewriter, handlers) })
        }
        Sequence(first, second) => node(at, || Sequence(rewriter.expr(first), rewriter.expr(second))),
        While { condition, body } => {
            node(at, || While { condition: rewriter.expr(condition), body: rewriter.expr(body) })
        }
        For { index, from, direction, to, body } => node(at, || For {
            from: rewriter.expr(from),
            direction: *direction,
            to: rewriter.expr(to),
            index: rewriter.binder(index),
            body: rewriter.expr(body),
        }),
        Assert(condition) => node(at, || Assert(rewriter.expr(condition))),
        Tuple(items) => node(at, || Tuple(rewrite_all(rewriter, items))),
        Construct(constructor, fields) => {
            node(at, || Construct(constructor.clone(), rewrite_all(rewriter, fields)))
        }
        Record { record, base, fields, kept } => node(at, || Record {
            record: record.clone(),
            base: base.as_ref().map(|base| rewriter.expr(base)),
            fields: fields.iter().map(|(index, field)| (*index, rewriter.expr(field))).collect(),
            kept: kept.iter().map(|(index, shape)| (*index, rewrite_shape(rewriter, shape))).collect(),
        }),
        Field { target, record, index, result } => node(at, || Field {
            target: rewriter.expr(target),
            record: record.clone(),
            index: *index,
            result: rewrite_shape(rewriter, result),
        }),
        SetField { target, record, index, value } => node(at, || SetField {
            target: rewriter.expr(target),
            record: record.clone(),
            index: *index,
            value: rewriter.expr(value),
        }),
        Array { element, items } => node(at, || Array {
            element: rewrite_shape(rewriter, element),
            items: rewrite_all(rewriter, items),
        }),
        Quote(name, body) => {
            let transition = rewriter.transition(*name);
            quotes(at, &transition, deeper(|| rewriter.expr(body)))
        }
        Escape(name, body) => {
            let transition = rewriter.transition(*name);
            escapes(at, &transition, deeper(|| rewriter.expr(body)))
        }
        TransitionAbs { name, origin, body } => node(at, || TransitionAbs {
            name: rewriter.bound_name(*name),
            origin: *origin,
            body: rewriter.expr(body),
        }),
        TransitionApp { function, transition, origin, result } => node(at, || TransitionApp {
            function: rewriter.expr(function),
            transition: rewrite_transition(rewriter, transition),
            origin: *origin,
            result: rewrite_shape(rewriter, result),
        }),
        Sugar { text, meaning } => node(at, || Sugar { text: text.clone(), meaning: rewriter.expr(meaning) }),
        Written(notation, inner) => {
            node(at, || Written(rewrite_notation(rewriter, notation), rewriter.expr(inner)))
        }
        Witness(shape) => node(at, || Witness(rewrite_shape(rewriter, shape))),
        TypeAbs { generics, body } => {
            node(at, || TypeAbs { generics: rewrite_generics(rewriter, generics), body: rewriter.expr(body) })
        }
        TypeApp { value, arguments, result } => node(at, || TypeApp {
            value: rewriter.expr(value),
            arguments: rewrite_arguments(rewriter, arguments),
            result: rewrite_shape(rewriter, result),
        }),
        Identity(_) => expr.clone(),
        Extension { constructor, identity, fields } => node(at, || Extension {
            constructor: constructor.clone(),
            identity: rewriter.expr(identity),
            fields: rewrite_all(rewriter, fields),
        }),
        Genlet { binder, value } => {
            node(at, || Genlet { value: rewriter.expr(value), binder: repeated_binder(rewriter, binder) })
        }
        Rebuild { original, fields } => node(at, || Rebuild {
            original: rewrite_persisted(rewriter, original),
            fields: rewrite_all(rewriter, fields),
        }),
    }
}

/// ▷βγ M, which is ▷β ▷γ M.
pub fn quotes(position: Position, transition: &[Name], body: Expr) -> Expr {
    transition.iter().rev().fold(body, |body, name| Expr::new(position, ExprKind::Quote(*name, body)))
}

/// ◁βγ M, which is ◁γ ◁β M.
pub fn escapes(position: Position, transition: &[Name], body: Expr) -> Expr {
    transition.iter().fold(body, |body, name| Expr::new(position, ExprKind::Escape(*name, body)))
}

pub fn walk_case<R: Rewriter + ?Sized>(rewriter: &mut R, case: &Case) -> Case {
    Case {
        pattern: rewrite_pattern(rewriter, &case.pattern),
        guard: case.guard.as_ref().map(|guard| rewriter.expr(guard)),
        body: rewriter.expr(&case.body),
    }
}

fn rewrite_cases<R: Rewriter + ?Sized>(rewriter: &mut R, cases: &[Case]) -> Vec<Case> {
    let mut rewritten = Vec::with_capacity(cases.len());
    for case in cases {
        rewritten.push(rewriter.case(case));
    }
    rewritten
}

fn rewrite_all<R: Rewriter + ?Sized>(rewriter: &mut R, items: &[Expr]) -> Vec<Expr> {
    let mut rewritten = Vec::with_capacity(items.len());
    for item in items {
        rewritten.push(rewriter.expr(item));
    }
    rewritten
}

fn rewrite_persisted<R: Rewriter + ?Sized>(rewriter: &mut R, persisted: &Persisted) -> Persisted {
    let shape = rewrite_shape(rewriter, &persisted.shape);
    Persisted { hint: persisted.hint.clone(), shape, value: persisted.value.clone() }
}

fn repeated_binder<R: Rewriter + ?Sized>(rewriter: &mut R, binder: &Binder) -> Binder {
    let shape = rewrite_shape(rewriter, &binder.shape);
    Binder { name: rewriter.variable(binder.name), hint: binder.hint.clone(), shape }
}

pub fn rewrite_generics<R: Rewriter + ?Sized>(rewriter: &mut R, generics: &Generics) -> Generics {
    Generics {
        types: generics.types.iter().map(|name| rewriter.bound_name(*name)).collect(),
        transitions: generics.transitions.iter().map(|name| rewriter.bound_name(*name)).collect(),
    }
}

pub fn rewrite_transition<R: Rewriter + ?Sized>(rewriter: &mut R, transition: &[Name]) -> Transition {
    match transition {
        [] => Vec::new(),
        [name] => rewriter.transition(*name),
        names => names.iter().flat_map(|name| rewriter.transition(*name)).collect(),
    }
}

pub fn rewrite_arguments<R: Rewriter + ?Sized>(rewriter: &mut R, arguments: &Arguments) -> Arguments {
    Arguments {
        types: arguments.types.iter().map(|shape| rewrite_shape(rewriter, shape)).collect(),
        transitions: arguments.transitions.iter().map(|names| rewrite_transition(rewriter, names)).collect(),
    }
}

pub fn rewrite_shape<R: Rewriter + ?Sized>(rewriter: &mut R, shape: &Shape) -> Shape {
    let labels = rewrite_transition(rewriter, &shape.labels);
    let inner = match &shape.base {
        Base::Variable(name) => rewriter.type_variable(*name).unwrap_or(Shape::of(Base::Variable(*name))),
        Base::Applied(name, arguments) => {
            let function = rewriter.type_variable(*name).unwrap_or(Shape::of(Base::Variable(*name)));
            let arguments: Vec<Shape> =
                deeper(|| arguments.iter().map(|shape| rewrite_shape(rewriter, shape)).collect());
            match function.base {
                Base::Variable(name) => under(function.labels, Shape::of(Base::Applied(name, arguments))),
                _ => apply(&function, &arguments),
            }
        }
        Base::Pointer(free) => {
            let mut names = Vec::new();
            for name in free {
                match rewriter.type_variable(*name) {
                    Some(replacement) => add_names(&mut names, replacement.names()),
                    None => add_names(&mut names, rewriter.transition(*name)),
                }
            }
            Shape::of(Base::Pointer(names))
        }
        scalar => Shape::of(scalar.clone()),
    };
    under(labels, inner)
}

fn under(mut labels: Transition, inner: Shape) -> Shape {
    labels.extend(inner.labels);
    Shape { labels, base: inner.base }
}

fn add_names(names: &mut Vec<Name>, more: impl IntoIterator<Item = Name>) {
    for name in more {
        if !names.contains(&name) {
            names.push(name);
        }
    }
}

/// Puts `arguments` for the [`Base::Parameter`]s of a type. A boxed type may hold any of them.
fn apply(function: &Shape, arguments: &[Shape]) -> Shape {
    let inner = match &function.base {
        Base::Parameter(position) => arguments.get(*position as usize).cloned().unwrap_or(Shape::pointer()),
        Base::Applied(name, own) => {
            Shape::of(Base::Applied(*name, own.iter().map(|shape| apply(shape, arguments)).collect()))
        }
        Base::Pointer(free) => {
            let mut names = free.clone();
            add_names(&mut names, arguments.iter().flat_map(Shape::names));
            Shape::of(Base::Pointer(names))
        }
        other => Shape::of(other.clone()),
    };
    under(function.labels.clone(), inner)
}

fn rewrite_notation<R: Rewriter + ?Sized>(rewriter: &mut R, notation: &Notation) -> Notation {
    let mut annotation = |written| rewrite_annotation(rewriter, written);
    match notation {
        Notation::Annotated(written) => Notation::Annotated(annotation(written)),
        Notation::Coerced(from, to) => Notation::Coerced(from.as_ref().map(&mut annotation), annotation(to)),
        Notation::Scheme(names, written) => Notation::Scheme(names.clone(), annotation(written)),
        other => other.clone(),
    }
}

pub fn rewrite_annotation<R: Rewriter + ?Sized>(rewriter: &mut R, annotation: &Annotation) -> Annotation {
    let all = |rewriter: &mut R, items: &[Annotation]| {
        items.iter().map(|item| rewrite_annotation(rewriter, item)).collect()
    };
    match annotation {
        Annotation::Any | Annotation::Printed(_) => annotation.clone(),
        Annotation::Named { path, types, transitions } => Annotation::Named {
            path: path.clone(),
            types: all(rewriter, types),
            transitions: transitions.iter().map(|names| rewrite_transition(rewriter, names)).collect(),
        },
        Annotation::Arrow(parameter, result) => Annotation::Arrow(
            Box::new(rewrite_annotation(rewriter, parameter)),
            Box::new(rewrite_annotation(rewriter, result)),
        ),
        Annotation::Tuple(items) => Annotation::Tuple(all(rewriter, items)),
        Annotation::Code(name, inner) => {
            let transition = rewriter.transition(*name);
            let inner = rewrite_annotation(rewriter, inner);
            transition.into_iter().rev().fold(inner, |inner, name| Annotation::Code(name, Box::new(inner)))
        }
        Annotation::Forall(name, inner) => {
            Annotation::Forall(rewriter.bound_name(*name), Box::new(rewrite_annotation(rewriter, inner)))
        }
    }
}

pub fn rewrite_pattern<R: Rewriter + ?Sized>(rewriter: &mut R, pattern: &Pattern) -> Pattern {
    copy_pattern(rewriter, pattern, false)
}

/// `repeated` holds on the right of an or-pattern.
fn copy_pattern<R: Rewriter + ?Sized>(rewriter: &mut R, pattern: &Pattern, repeated: bool) -> Pattern {
    deeper(|| copy_pattern_node(rewriter, pattern, repeated))
}

fn copy_pattern_node<R: Rewriter + ?Sized>(rewriter: &mut R, pattern: &Pattern, repeated: bool) -> Pattern {
    let all = |rewriter: &mut R, items: &[Pattern]| {
        items.iter().map(|item| copy_pattern(rewriter, item, repeated)).collect()
    };
    let bind = |rewriter: &mut R, binder| {
        if repeated { repeated_binder(rewriter, binder) } else { rewriter.binder(binder) }
    };
    match pattern {
        Pattern::Any | Pattern::Literal(_) | Pattern::CharRange(..) => pattern.clone(),
        Pattern::Bind(binder) => Pattern::Bind(bind(rewriter, binder)),
        Pattern::Alias(inner, binder) => {
            Pattern::Alias(Box::new(copy_pattern(rewriter, inner, repeated)), bind(rewriter, binder))
        }
        Pattern::Tuple(items) => Pattern::Tuple(all(rewriter, items)),
        Pattern::Construct(constructor, items) => {
            Pattern::Construct(constructor.clone(), all(rewriter, items))
        }
        Pattern::Record(record, fields) => Pattern::Record(
            record.clone(),
            fields.iter().map(|(index, item)| (*index, copy_pattern(rewriter, item, repeated))).collect(),
        ),
        Pattern::Array(items) => Pattern::Array(all(rewriter, items)),
        Pattern::Or(left, right) => Pattern::Or(
            Box::new(copy_pattern(rewriter, left, repeated)),
            Box::new(copy_pattern(rewriter, right, true)),
        ),
        Pattern::Annotated(inner, annotation) => Pattern::Annotated(
            Box::new(copy_pattern(rewriter, inner, repeated)),
            rewrite_annotation(rewriter, annotation),
        ),
        Pattern::Written(notation, inner) => Pattern::Written(
            rewrite_notation(rewriter, notation),
            Box::new(copy_pattern(rewriter, inner, repeated)),
        ),
        Pattern::Witness { name, parameters } => {
            Pattern::Witness { name: rewriter.bound_name(*name), parameters: *parameters }
        }
        Pattern::Assuming(inner, equations) => Pattern::Assuming(
            Box::new(copy_pattern(rewriter, inner, repeated)),
            equations
                .iter()
                .map(|(left, right)| (rewrite_shape(rewriter, left), rewrite_shape(rewriter, right)))
                .collect(),
        ),
        Pattern::Extension { constructor, identity, fields } => Pattern::Extension {
            constructor: constructor.clone(),
            identity: rewriter.expr(identity),
            fields: all(rewriter, fields),
        },
        Pattern::View { function, result, pattern } => Pattern::View {
            function: rewriter.expr(function),
            result: rewrite_shape(rewriter, result),
            pattern: Box::new(copy_pattern(rewriter, pattern, repeated)),
        },
    }
}

impl Expr {
    /// Calls `visit` on each immediate subexpression, in the order of [`walk`].
    pub fn each_child<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        use ExprKind::*;
        fn parts(cases: &[Case]) -> impl Iterator<Item = &Expr> {
            cases.iter().flat_map(|case| case.guard.iter().chain([&case.body]))
        }
        match &self.kind {
            Literal(_) | Variable { .. } | Global(..) | Persisted(_) | Witness(_) | Identity(_) => {}
            Extension { identity, fields, .. } => [identity].into_iter().chain(fields).for_each(visit),
            Fix { body: only, .. }
            | Force(only)
            | Written(_, only)
            | TypeAbs { body: only, .. }
            | TypeApp { value: only, .. }
            | Assert(only)
            | Field { target: only, .. }
            | Quote(_, only)
            | Escape(_, only)
            | TransitionAbs { body: only, .. }
            | TransitionApp { function: only, .. }
            | Sugar { meaning: only, .. }
            | Genlet { value: only, .. } => visit(only),
            Apply { function: first, argument: second, .. }
            | Let { value: first, body: second, .. }
            | Sequence(first, second)
            | While { condition: first, body: second }
            | SetField { target: first, value: second, .. } => {
                visit(first);
                visit(second);
            }
            If { condition: first, then: second, otherwise: third }
            | For { from: first, to: second, body: third, .. } => {
                visit(first);
                visit(second);
                visit(third);
            }
            Tuple(items) | Construct(_, items) | Array { items, .. } | Rebuild { fields: items, .. } => {
                items.iter().for_each(visit);
            }
            Primitive(call) => call.arguments.iter().for_each(visit),
            Lambda { cases, .. } => parts(cases).for_each(visit),
            LetRec { bindings, body, .. } => {
                bindings.iter().for_each(|(_, value)| visit(value));
                visit(body);
            }
            Match { scrutinee, cases, handlers } => {
                visit(scrutinee);
                parts(cases).chain(parts(handlers)).for_each(visit);
            }
            Try { body, handlers } => {
                visit(body);
                parts(handlers).for_each(visit);
            }
            Record { base, fields, .. } => {
                base.iter().chain(fields.iter().map(|(_, field)| field)).for_each(visit);
            }
        }
    }
}
