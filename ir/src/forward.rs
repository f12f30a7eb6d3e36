//! The plan for a `let rec` in which some right side is not a function.
//!
//! The functions are defined first, and then the values, in order. A function may be called at any
//! time, so where one mentions a value that does not exist yet, it reads a cell instead.

use crate::core::{
    Arguments, Base, Binder, BuiltinException, Case, Constructor, Expr, ExprKind, Family, Generics, Literal,
    Name, NameSupply, Pattern, Position, Primitive, PrimitiveCall, Shape,
};
use crate::rewrite::{Rewriter, walk};
use rustc_hash::FxHashMap;
use std::rc::Rc;

pub struct Group {
    /// Each is bound before everything else.
    pub cells: Vec<(Binder, Expr)>,
    pub functions: Vec<(Binder, Expr)>,
    pub values: Vec<Value>,
}

pub struct Value {
    pub binder: Binder,
    pub expr: Expr,
    /// Data holds it before it exists.
    pub is_stored: bool,
    /// Fills its cell, once it is bound.
    pub publish: Option<Expr>,
}

/// Whether a right side is a lambda, perhaps under transition abstractions.
pub fn is_function(value: &Expr) -> bool {
    match &value.bare().kind {
        ExprKind::TransitionAbs { body, .. } => is_function(body),
        kind => matches!(kind, ExprKind::Lambda { .. }),
    }
}

/// `let rec f = let t = e in fun …` defines the same as `let t = e in let rec f = fun … in f`, unless
/// `e` mentions `f`. There the function needs no cell to call itself.
fn with_inner_recursion(binder: &Binder, value: &Expr) -> Option<Expr> {
    let mentions = |expr: &Expr| {
        let mut pending = vec![expr];
        std::iter::from_fn(|| pending.pop().inspect(|expr| expr.each_child(|child| pending.push(child))))
            .any(|expr| matches!(expr.kind, ExprKind::Variable { name, .. } if name == binder.name))
    };
    let mut kind = value.bare().kind.clone();
    let rest = match &mut kind {
        ExprKind::Let { value: first, body: rest, .. } | ExprKind::Sequence(first, rest)
            if !mentions(first) =>
        {
            rest
        }
        ExprKind::LetRec { bindings, body, .. } if !bindings.iter().any(|(_, value)| mentions(value)) => body,
        ExprKind::Lambda { .. } => {
            let (bindings, body) =
                (vec![(binder.clone(), value.clone())], Core(value.position).variable(binder));
            return Some(Expr::new(
                value.position,
                ExprKind::LetRec { generics: Generics::default(), bindings, body },
            ));
        }
        _ => return None,
    };
    *rest = segue_stack::deeper(|| with_inner_recursion(binder, rest))?;
    Some(Expr::new(value.position, kind))
}

impl Group {
    pub fn new(bindings: &[(Binder, Expr)], names: &mut NameSupply) -> Group {
        if let [(binder, value)] = bindings
            && let Some(expr) = with_inner_recursion(binder, value)
        {
            let value = Value { binder: binder.clone(), expr, is_stored: false, publish: None };
            return Group { cells: Vec::new(), functions: Vec::new(), values: vec![value] };
        }
        let (functions, values): (Vec<_>, Vec<_>) =
            bindings.iter().partition(|(_, value)| is_function(value));
        let forward = |(binder, _): &&(Binder, Expr)| {
            (binder.name, Forward { binder: binder.clone(), cell: None, is_stored: false, exists: false })
        };
        let mut uses = Uses { values: values.iter().map(forward).collect(), names, is_delayed: false };
        let functions = functions.iter().map(|(binder, value)| (binder.clone(), uses.expr(value))).collect();
        let mut exprs = Vec::new();
        for (binder, value) in &values {
            exprs.push(uses.expr(value));
            uses.values.entry(binder.name).and_modify(|forward| forward.exists = true);
        }
        let mut group = Group { cells: Vec::new(), functions, values: Vec::new() };
        for ((binder, _), expr) in values.into_iter().zip(exprs) {
            let (Forward { cell, is_stored, .. }, at) = (&uses.values[&binder.name], Core(expr.position));
            let publish = cell.as_ref().map(|cell| {
                let empty = at.node(ExprKind::Construct(Constructor::option(0), Vec::new()));
                group
                    .cells
                    .push((cell.clone(), at.call(Primitive::Ref, "ref", vec![empty], Shape::pointer())));
                let full = at.node(ExprKind::Construct(Constructor::option(1), vec![at.variable(binder)]));
                at.call(Primitive::Assign, ":=", vec![at.variable(cell), full], Shape::of(Base::Unit))
            });
            group.values.push(Value { binder: binder.clone(), expr, is_stored: *is_stored, publish });
        }
        group
    }
}

struct Forward {
    binder: Binder,
    /// Holds an option of the value.
    cell: Option<Binder>,
    is_stored: bool,
    exists: bool,
}

struct Uses<'n> {
    values: FxHashMap<Name, Forward>,
    names: &'n mut NameSupply,
    /// Inside a function.
    is_delayed: bool,
}

impl Rewriter for Uses<'_> {
    fn expr(&mut self, expr: &Expr) -> Expr {
        if let ExprKind::Variable { name, .. } = &expr.kind
            && let Some(forward) = self.values.get_mut(name).filter(|forward| !forward.exists)
        {
            if !self.is_delayed {
                forward.is_stored = true;
                return expr.clone();
            }
            let fresh = |name, shape| Binder { name, hint: forward.binder.hint.clone(), shape };
            let held = fresh(self.names.fresh(), forward.binder.shape.clone());
            let cell = fresh(self.names.fresh(), Shape::pointer());
            return Core(expr.position).read(forward.cell.get_or_insert(cell), held);
        }
        let delays =
            matches!(expr.kind, ExprKind::Lambda { .. } | ExprKind::TypeAbs { .. } | ExprKind::Fix { .. });
        let outer = self.is_delayed;
        self.is_delayed |= delays;
        let copy = walk(self, expr);
        self.is_delayed = outer;
        copy
    }
}

/// Builds core at one position.
struct Core(Position);

impl Core {
    fn node(&self, kind: ExprKind) -> Expr {
        Expr::new(self.0, kind)
    }

    fn variable(&self, binder: &Binder) -> Expr {
        self.node(ExprKind::Variable {
            name: binder.name,
            hint: binder.hint.clone(),
            arguments: Arguments::default(),
        })
    }

    fn call(&self, primitive: Primitive, name: &str, arguments: Vec<Expr>, result: Shape) -> Expr {
        let call = PrimitiveCall { primitive, name: name.into(), arguments, result, transition: Vec::new() };
        self.node(ExprKind::Primitive(Box::new(call)))
    }

    /// `match !cell with Some held -> held | _ -> failwith "…"`.
    fn read(&self, cell: &Binder, held: Binder) -> Expr {
        let message = format!("{} is used before it is defined", held.hint);
        let message = self.node(ExprKind::Literal(Literal::String(message.as_bytes().into())));
        let (name, tag) = (<&str>::from(BuiltinException::Failure).into(), BuiltinException::Failure as u16);
        let failure = Rc::new(Constructor {
            name,
            tag,
            arity: 1,
            witnesses: 0,
            is_flat: false,
            family: Family::Exception,
        });
        let failure = self.node(ExprKind::Construct(failure, vec![message]));
        let raise = self.call(Primitive::Raise, "raise", vec![failure], held.shape.clone());
        let cases = vec![
            Case {
                body: self.variable(&held),
                guard: None,
                pattern: Pattern::Construct(Constructor::option(1), vec![Pattern::Bind(held)]),
            },
            Case { body: raise, guard: None, pattern: Pattern::Any },
        ];
        let scrutinee = self.call(Primitive::Deref, "!", vec![self.variable(cell)], Shape::pointer());
        self.node(ExprKind::Match { scrutinee, cases, handlers: Vec::new() })
    }
}
