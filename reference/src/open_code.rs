//! The one run-time check that typing leaves: a closure of closed type can carry a variable of a
//! later stage out of its scope, through a cell. Instantiation with ε must not bring such a variable
//! to the present stage, where it has no value.

use crate::environment::{Entry, Environment, Meaning, Substitution};
use crate::value::{Closure, Value};
use rustc_hash::FxHashSet;
use segue_ir::core::{Binder, Case, Expr, ExprKind, Name, Node};
use segue_stack::deeper;
use std::rc::Rc;

/// Whether `value[α := ε]` has a free variable at stage ε.
pub fn has_open_code(value: &Value, substitution: &Rc<Substitution>) -> bool {
    let mut search =
        Search { waiting: vec![(value.clone(), vec![substitution.clone()])], ..Search::default() };
    // Everything met is part of `value`, so no address is reused during the search.
    let mut seen = FxHashSet::default();
    while let Some((value, pending)) = search.waiting.pop() {
        let (expr, environment) = match &value {
            _ if value.horizon() <= substitution.name => continue,
            Value::Closure(closure) => (&closure.expr, closure.environment.clone()),
            Value::Code(code) => (&code.quote, Environment::default()),
            Value::Scheme(scheme) => (right_side(&scheme.definition), scheme.environment.clone()),
            Value::Forall(forall) => {
                search.waiting.push((forall.body.clone(), pending));
                continue;
            }
            Value::Block(block) if seen.insert((Rc::as_ptr(block).addr(), 0)) => {
                search.waiting.extend(block.fields.iter().map(|field| (field.clone(), pending.clone())));
                continue;
            }
            _ => continue,
        };
        if seen.insert((Rc::as_ptr(&expr.0).addr(), environment.address())) {
            let entries = pending.into_iter().map(Entry::Substitution);
            search.seen.clear();
            search.expr(expr, &entries.fold(environment, |environment, entry| environment.with(entry)), 0);
        }
    }
    search.found
}

fn right_side(definition: &Expr) -> &Expr {
    match &definition.kind {
        ExprKind::Let { value, .. } => value,
        _ => definition,
    }
}

#[derive(Default)]
struct Search {
    /// Captured values, each with the substitutions to make in it, in order.
    waiting: Vec<(Value, Vec<Rc<Substitution>>)>,
    /// The binders met so far, and the shared nodes of the current term.
    bound: FxHashSet<Name>,
    seen: FxHashSet<*const Node>,
    found: bool,
}

impl Search {
    /// `depth` is the length of the stage.
    fn expr(&mut self, expr: &Expr, environment: &Environment, mut depth: usize) {
        if Rc::strong_count(&expr.0) > 1 && !self.seen.insert(Rc::as_ptr(&expr.0)) {
            return;
        }
        match &expr.kind {
            ExprKind::Quote(name, _) => depth += environment.transition(*name).len(),
            ExprKind::Escape(name, _) => depth = depth.saturating_sub(environment.transition(*name).len()),
            ExprKind::Variable { name, .. } => self.variable(*name, environment, depth),
            _ => self.note_binders(expr),
        }
        expr.each_child(|child| deeper(|| self.expr(child, environment, depth)));
    }

    fn variable(&mut self, name: Name, environment: &Environment, depth: usize) {
        let (meaning, pending) = environment.find(name);
        let value = match meaning {
            Meaning::Value(value) => value.clone(),
            Meaning::Recursive(function, environment) => {
                let (expr, environment) = (function.clone(), environment.clone());
                Value::Closure(Rc::new(Closure { expr, environment, horizon: Name(u64::MAX) }))
            }
            Meaning::Later(_) => return self.found |= depth == 0,
            Meaning::Unbound | Meaning::Transition(_) => {
                return self.found |= depth == 0 && !self.bound.contains(&name);
            }
        };
        self.waiting.push((value, pending.into_iter().rev().cloned().collect()));
    }

    fn note_binders(&mut self, expr: &Expr) {
        let mut note = |binder: &Binder| {
            self.bound.insert(binder.name);
        };
        let mut note_cases =
            |cases: &[Case]| cases.iter().for_each(|case| case.pattern.each_binder(&mut note));
        match &expr.kind {
            ExprKind::Lambda { cases, .. } | ExprKind::Try { handlers: cases, .. } => note_cases(cases),
            ExprKind::Match { cases, handlers, .. } => {
                note_cases(cases);
                note_cases(handlers);
            }
            ExprKind::Let { pattern, .. } => pattern.each_binder(&mut note),
            ExprKind::LetRec { bindings, .. } => bindings.iter().for_each(|(binder, _)| note(binder)),
            ExprKind::Fix { thunk: binder, .. } | ExprKind::For { index: binder, .. } => note(binder),
            _ => {}
        }
    }
}
