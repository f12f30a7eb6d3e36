//! Turns code as generators build it into code that can be compiled or printed.
//!
//! The input is a graph: splicing shares subtrees, so one binder may occur many times. The output
//! is a tree in which every binder has a fresh name, one transition has been substituted, every
//! [`ExprKind::Genlet`] has become a `let`, and every group of `letrec` a `let rec`. The time is
//! linear in the size of the output.
//!
//! A `genlet` is a virtual binding. Its first occurrence adds a `let` to the outermost insertion
//! point of its stage at which all of its free names are in scope, and the occurrences that follow
//! inside that point use the variable.

mod letrec;
mod scopes;
mod size;
#[cfg(test)]
mod tests;

pub use size::{MAX_CODE_DEPTH, MAX_CODE_NODES, TooLarge};

use crate::core::*;
use crate::rewrite::{self, Rewriter, node, rewrite_shape};
use scopes::Scopes;
use size::Budget;

pub struct Settled {
    pub expr: Expr,
    /// Some name made at run time, of any sort, is free in `expr`.
    pub free_dynamic_names: bool,
}

/// `expr[α := B]`, settled, where `substitution` is `(α, B)`.
pub fn settle(
    expr: &Expr,
    substitution: Option<(Name, &[Name])>,
    names: &mut NameSupply,
) -> Result<Settled, TooLarge> {
    let mut settler = Settler {
        substitution,
        names,
        scopes: Scopes::new(),
        groups: letrec::Groups::default(),
        budget: Budget::new(expr),
        sealed: false,
        free_dynamic_names: false,
    };
    let expr = settler.insertion_point(expr);
    settler.budget.verdict(&expr)?;
    Ok(Settled { expr, free_dynamic_names: settler.free_dynamic_names })
}

struct Settler<'a> {
    substitution: Option<(Name, &'a [Name])>,
    names: &'a mut NameSupply,
    scopes: Scopes,
    groups: letrec::Groups,
    budget: Budget<'a>,
    /// The current expression must stay a syntactic value, so it takes no `let`.
    sealed: bool,
    free_dynamic_names: bool,
}

impl Rewriter for Settler<'_> {
    fn expr(&mut self, expr: &Expr) -> Expr {
        if !self.budget.enter() {
            return expr.clone();
        }
        let settled = match &expr.kind {
            ExprKind::Quote(name, body) => self.quote(expr.position, *name, body),
            ExprKind::Escape(name, body) => self.escape(expr.position, *name, body),
            ExprKind::Genlet { binder, value } => self.genlet(expr.position, binder, value),
            ExprKind::Primitive(call) => match self.rec_primitive(expr.position, call) {
                Some(settled) => settled,
                None => rewrite::walk(self, expr),
            },
            _ => self.binding_form(expr),
        };
        self.budget.leave();
        settled
    }

    fn case(&mut self, case: &Case) -> Case {
        self.scopes.open();
        let sealed = std::mem::replace(&mut self.sealed, false);
        let case = Case {
            pattern: rewrite::rewrite_pattern(self, &case.pattern),
            guard: case.guard.as_ref().map(|guard| self.insertion_point(guard)),
            body: self.insertion_point(&case.body),
        };
        self.sealed = sealed;
        self.scopes.close();
        case
    }

    fn binder(&mut self, binder: &Binder) -> Binder {
        let shape = rewrite_shape(self, &binder.shape);
        Binder { name: self.bound_name(binder.name), hint: binder.hint.clone(), shape }
    }

    fn bound_name(&mut self, name: Name) -> Name {
        let fresh = self.names.fresh();
        self.scopes.bind(name, fresh);
        fresh
    }

    fn variable(&mut self, name: Name) -> Name {
        self.scopes.use_name(name).unwrap_or_else(|| {
            self.free_dynamic_names |= name.is_dynamic();
            name
        })
    }

    fn transition(&mut self, name: Name) -> Transition {
        match self.replacement(name) {
            Some(transition) => {
                self.free_dynamic_names |= transition.iter().any(|name| name.is_dynamic());
                transition.to_vec()
            }
            None => vec![self.variable(name)],
        }
    }

    fn type_variable(&mut self, name: Name) -> Option<Shape> {
        self.replacement(name).is_none().then(|| Shape::of(Base::Variable(self.variable(name))))
    }
}

impl<'a> Settler<'a> {
    fn replacement(&self, name: Name) -> Option<&'a [Name]> {
        let (target, transition) = self.substitution?;
        (name == target && self.scopes.renamed(name).is_none()).then_some(transition)
    }

    /// Settles `body`, and wraps it in the bindings that float to it.
    fn insertion_point(&mut self, body: &Expr) -> Expr {
        if self.sealed {
            return self.expr(body);
        }
        self.scopes.open_insertion_point();
        let body = self.expr(body);
        self.scopes.close_insertion_point(body)
    }

    fn with_seal<T>(&mut self, sealed: bool, settle: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.sealed, sealed);
        let result = settle(self);
        self.sealed = outer;
        result
    }

    /// Builds a node whose binders go out of scope at its end.
    fn scoped(&mut self, position: Position, build: impl FnOnce(&mut Self) -> ExprKind) -> Expr {
        self.scopes.open();
        let built = node(position, || build(self));
        self.scopes.close();
        built
    }

    fn binding_form(&mut self, expr: &Expr) -> Expr {
        use ExprKind::*;
        let at = expr.position;
        match &expr.kind {
            Let { generics, pattern, value, body } => self.scoped(at, |this| Let {
                generics: rewrite::rewrite_generics(this, generics),
                value: this.with_seal(this.sealed || !generics.is_empty(), |this| this.expr(value)),
                pattern: rewrite::rewrite_pattern(this, pattern),
                body: this.insertion_point(body),
            }),
            LetRec { generics, bindings, body } => self.scoped(at, |this| {
                let generics = rewrite::rewrite_generics(this, generics);
                let binders: Vec<_> = bindings.iter().map(|(binder, _)| this.binder(binder)).collect();
                let values = bindings.iter().map(|(_, value)| this.with_seal(true, |this| this.expr(value)));
                let bindings = binders.into_iter().zip(values).collect();
                LetRec { generics, bindings, body: this.insertion_point(body) }
            }),
            Fix { thunk, annotation, body } => self.scoped(at, |this| Fix {
                thunk: this.binder(thunk),
                annotation: annotation.as_ref().map(|written| rewrite::rewrite_annotation(this, written)),
                body: this.insertion_point(body),
            }),
            For { index, from, direction, to, body } => self.scoped(at, |this| For {
                from: this.expr(from),
                direction: *direction,
                to: this.expr(to),
                index: this.binder(index),
                body: this.insertion_point(body),
            }),
            TransitionAbs { name, origin, body } => self.scoped(at, |this| TransitionAbs {
                name: this.bound_name(*name),
                origin: *origin,
                body: this.insertion_point(body),
            }),
            _ => rewrite::walk(self, expr),
        }
    }

    /// Stages are those before the substitution, so a quote that vanishes still holds its bindings.
    #[inline(never)]
    fn quote(&mut self, position: Position, name: Name, body: &Expr) -> Expr {
        let transition = self.transition(name);
        let outer = self.scopes.enter_quote(name);
        let body = self.with_seal(self.sealed && transition.is_empty(), |this| this.insertion_point(body));
        self.scopes.return_to(outer);
        rewrite::quotes(position, &transition, body)
    }

    #[inline(never)]
    fn escape(&mut self, position: Position, name: Name, body: &Expr) -> Expr {
        let transition = self.transition(name);
        let outer = self.scopes.enter_escape();
        let body = self.insertion_point(body);
        self.scopes.return_to(outer);
        rewrite::escapes(position, &transition, body)
    }

    #[inline(never)]
    fn genlet(&mut self, position: Position, binder: &Binder, value: &Expr) -> Expr {
        if let Some(variable) = self.placed_variable(position, binder) {
            return variable;
        }
        self.scopes.start_floating();
        let value = self.with_seal(false, |this| this.expr(value));
        self.place(position, binder, value)
    }

    #[inline(never)]
    fn placed_variable(&mut self, position: Position, binder: &Binder) -> Option<Expr> {
        let shape = rewrite_shape(self, &binder.shape);
        let name = self.scopes.use_placed(binder.name, shape)?;
        Some(plain_variable(position, name, &binder.hint))
    }

    #[inline(never)]
    fn place(&mut self, position: Position, binder: &Binder, value: Expr) -> Expr {
        let shape = rewrite_shape(self, &binder.shape);
        // As in MetaOCaml, naming a name or a constant is pointless.
        let is_atom = match &value.kind {
            ExprKind::Variable { arguments, .. } | ExprKind::Global(_, arguments) => arguments.is_empty(),
            kind => matches!(kind, ExprKind::Literal(_) | ExprKind::Persisted(_)),
        };
        let Some(point) = self.scopes.finish_floating().filter(|_| !is_atom) else { return value };
        let name = self.names.fresh();
        self.scopes.place(point, binder.name, Binder { name, hint: binder.hint.clone(), shape }, value);
        self.budget.count_binding();
        plain_variable(position, name, &binder.hint)
    }
}

fn plain_variable(position: Position, name: Name, hint: &Symbol) -> Expr {
    Expr::new(position, ExprKind::Variable { name, hint: hint.clone(), arguments: Arguments::default() })
}
