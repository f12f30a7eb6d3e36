//! Which hidden types an expression needs decided before it can be compiled.
//!
//! An expression needs the representations of its own result and of its operands. The operands'
//! operands, the bodies of its branches and the body of a function ask for themselves, so a test
//! of a witness lands as deep as it can.

use super::copy::instance_shape;
use super::definition::curried;
use super::hidden::{Head, Undecided};
use super::scope::Scope;
use crate::core::{
    Arguments, Base, Case, Declarations, Expr, ExprKind, Family, Generics, GlobalKind, Literal, Name,
    Pattern, Primitive, Repr, Shape,
};
use rustc_hash::{FxHashMap, FxHashSet};

/// `Err` is the first type that must be decided.
pub(super) type Need = Result<(), Undecided>;

pub(super) struct Demand<'a> {
    pub scope: &'a Scope,
    pub declarations: &'a Declarations,
    /// The shape of an instance of a generalised local variable.
    pub local_instance: &'a dyn Fn(Name, &Arguments) -> Option<Shape>,
}

/// The ways in which an expression may end.
#[derive(Default)]
struct Endings<'e> {
    results: Vec<Shape>,
    /// The sides of the equations that hold on the way to them.
    sides: Vec<&'e Shape>,
    /// The variables that are bound on the way, with the generics of their definitions.
    variables: FxHashMap<Name, (&'e Shape, Option<&'e Generics>)>,
    hidden: FxHashSet<Name>,
}

impl<'e> Endings<'e> {
    fn enter(&mut self, pattern: &'e Pattern, generics: Option<&'e Generics>) {
        pattern.each_binder(&mut |binder| self.variables.extend([(binder.name, (&binder.shape, generics))]));
        pattern.each_certain(&mut |part| match part {
            Pattern::Witness { name, .. } => self.hidden.extend([*name]),
            Pattern::Assuming(_, equations) => self.sides.extend(equations.iter().flat_map(|(a, b)| [a, b])),
            _ => {}
        });
    }

    fn enter_cases(&mut self, cases: &'e [Case], pending: &mut Vec<&'e Expr>) {
        for case in cases {
            self.enter(&case.pattern, None);
            pending.push(&case.body);
        }
    }
}

impl Demand<'_> {
    pub fn of(&self, expr: &Expr) -> Need {
        use ExprKind::*;
        match &expr.kind {
            Variable { arguments, .. } | Global(_, arguments) => {
                self.arguments(arguments)?;
                self.result(expr)
            }
            Lambda { .. } => curried(expr).iter().try_for_each(|(parameter, ..)| self.shape(parameter)),
            Apply { .. } => {
                let mut head = expr;
                while let Apply { function, argument, result, .. } = &head.kind {
                    self.shape(result)?;
                    self.result(argument)?;
                    head = function.bare();
                }
                if let Variable { .. } | Global(..) = head.kind { self.of(head) } else { self.result(head) }
            }
            Primitive(call) => {
                self.results(&call.arguments)?;
                self.result(expr)
            }
            Let { value, .. } => {
                self.result(value)?;
                // A function or a cell that is made before the answers join stays in registers.
                let is_worth_copying = self.scope.repeats == 0
                    && match &value.bare().kind {
                        Primitive(call) => call.primitive == crate::core::Primitive::Ref,
                        kind => matches!(kind, Lambda { .. }),
                    };
                if is_worth_copying { self.of(value.bare()) } else { Ok(()) }
            }
            LetRec { bindings, .. } => bindings.iter().try_for_each(|(binder, value)| {
                self.shape(&binder.shape)?;
                self.recursive_value(value)
            }),
            Match { scrutinee: operand, .. }
            | Try { body: operand, .. }
            | TransitionAbs { body: operand, .. } => self.result(operand),
            Tuple(items) | Construct(_, items) | Extension { fields: items, .. } => self.results(items),
            Array { element, items } => self.shape(element).and_then(|()| self.results(items)),
            Record { base, fields, kept, .. } => {
                kept.iter().try_for_each(|(_, shape)| self.shape(shape))?;
                base.iter()
                    .chain(fields.iter().map(|(_, field)| field))
                    .try_for_each(|part| self.result(part))
            }
            Field { target: operand, result, .. }
            | TransitionApp { function: operand, result, .. }
            | TypeApp { value: operand, result, .. } => {
                self.shape(result).and_then(|()| self.result(operand))
            }
            SetField { target, value, .. } => self.result(target).and_then(|()| self.result(value)),
            _ => Ok(()),
        }
    }

    /// Cyclic data is made in one piece, so the test may not lie inside it.
    fn recursive_value(&self, mut value: &Expr) -> Need {
        loop {
            self.of(value)?;
            match &value.kind {
                ExprKind::Let { body: rest, .. }
                | ExprKind::LetRec { body: rest, .. }
                | ExprKind::Sequence(_, rest)
                | ExprKind::Written(_, rest) => value = rest,
                _ => return Ok(()),
            }
        }
    }

    fn shape(&self, shape: &Shape) -> Need {
        self.scope.repr(shape).map(drop)
    }

    /// A witness stands for a hidden type in an instance, but it cannot describe open code.
    pub fn arguments(&self, arguments: &Arguments) -> Need {
        arguments.types.iter().try_for_each(|shape| match self.scope.head(&Shape::of(shape.base.clone())) {
            Head::Hidden(undecided, term) if term.names().any(|name| self.scope.varies(name)) => {
                Err(undecided)
            }
            _ => Ok(()),
        })
    }

    fn results(&self, exprs: &[Expr]) -> Need {
        exprs.iter().try_for_each(|expr| self.result(expr))
    }

    /// What the representation of the value of `expr` depends on. Branches that differ in it do so
    /// because of an equation: `match ty with Int -> 0 | Float -> 0.`.
    pub fn result(&self, expr: &Expr) -> Need {
        let Endings { results, sides, hidden, .. } = self.endings(expr);
        let is_inner = |shape: &Shape| shape.head_variable().is_some_and(|(name, _)| hidden.contains(&name));
        let outer = |shape: &Shape| match self.scope.repr(shape) {
            Err(undecided) if !hidden.contains(&undecided.name) => Err(undecided),
            known => Ok(known.ok().filter(|_| !is_inner(shape))),
        };
        let reprs: Vec<Option<Repr>> = results.iter().map(outer).collect::<Result<_, _>>()?;
        if reprs.iter().all(|repr| repr.is_some() && *repr == reprs[0]) {
            return Ok(());
        }
        sides.into_iter().try_for_each(|side| outer(side).map(drop))
    }

    fn endings<'e>(&self, expr: &'e Expr) -> Endings<'e> {
        use ExprKind::*;
        let (mut endings, mut pending) = (Endings::default(), vec![expr]);
        while let Some(expr) = pending.pop() {
            match &expr.kind {
                Let { generics, pattern, body, .. } => {
                    endings.enter(pattern, Some(generics));
                    pending.push(body);
                }
                LetRec { generics, bindings, body } => {
                    let bound =
                        bindings.iter().map(|(binder, _)| (binder.name, (&binder.shape, Some(generics))));
                    endings.variables.extend(bound);
                    pending.push(body);
                }
                If { then, otherwise, .. } => pending.extend([then, otherwise]),
                Match { cases, handlers, .. } => {
                    endings.enter_cases(cases, &mut pending);
                    endings.enter_cases(handlers, &mut pending);
                }
                Try { body, handlers } => {
                    pending.push(body);
                    endings.enter_cases(handlers, &mut pending);
                }
                Sequence(_, inner)
                | Written(_, inner)
                | Sugar { meaning: inner, .. }
                | Genlet { value: inner, .. } => {
                    pending.push(inner);
                }
                _ => {
                    let result = self.simple_result(expr, &endings);
                    endings.results.extend(result);
                }
            }
        }
        endings
    }

    /// `None` if the expression never gives a value.
    fn simple_result(&self, expr: &Expr, endings: &Endings) -> Option<Shape> {
        use ExprKind::{
            Apply, Assert, Construct, Field, For, Global, Persisted, SetField, TransitionApp, TypeApp,
        };
        use ExprKind::{Variable, While, Witness};
        Some(match &expr.kind {
            Variable { name, arguments, .. } => match endings.variables.get(name) {
                Some((shape, Some(generics))) => instance_shape(shape, generics, arguments),
                Some((shape, None)) => (*shape).clone(),
                None => (self.local_instance)(*name, arguments)
                    .or_else(|| Some(self.scope.get(*name)?.binder()?.shape.clone()))?,
            },
            Global(id, arguments) => {
                let declared = self.declarations.global(*id);
                match &declared.kind {
                    GlobalKind::Definition { generics, .. } => {
                        instance_shape(&declared.shape, generics, arguments)
                    }
                    GlobalKind::Slot => declared.shape.clone(),
                }
            }
            ExprKind::Primitive(call) if call.primitive == Primitive::Raise => return None,
            ExprKind::Primitive(call) => call.result.clone(),
            Assert(condition) if matches!(condition.kind, ExprKind::Literal(Literal::Bool(false))) => {
                return None;
            }
            Persisted(persisted) => persisted.shape.clone(),
            Apply { result, .. }
            | Field { result, .. }
            | TransitionApp { result, .. }
            | TypeApp { result, .. } => result.clone(),
            ExprKind::Literal(Literal::Float(_)) => Shape::of(Base::Float),
            ExprKind::Literal(Literal::String(_)) => Shape::pointer(),
            Construct(constructor, _) if matches!(constructor.family, Family::Variant { blocks: 0, .. }) => {
                Shape::of(Base::Enum)
            }
            ExprKind::Literal(_) | While { .. } | For { .. } | Assert(_) | SetField { .. } | Witness(_) => {
                Shape::of(Base::Enum)
            }
            _ => Shape::pointer(),
        })
    }
}
