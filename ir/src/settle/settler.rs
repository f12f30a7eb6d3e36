//! The walk that settles code.
//!
//! A `genlet` is a virtual binding. Its first occurrence adds a `let` to the outermost insertion
//! point of its stage at which everything that it needs is ready, and the occurrences that follow
//! inside that point use the variable.

use super::marks::{Marked, Marks, is_atom, plain_variable, spliced};
use super::scopes::Scopes;
use super::size::{Budget, TooLarge};
use crate::core::{
    Base, Binder, Case, Expr, ExprKind, Generics, Name, NameSupply, Pattern, Position, Shape, Transition,
};
use crate::print::Values;
use crate::rewrite::{self, Rewriter, rewrite_generics, rewrite_pattern, rewrite_shape};
use segue_stack::{apart, deeper};

pub struct Settled {
    pub expr: Expr,
    /// Some name made at run time, of any sort, was free in the code.
    pub free_dynamic_names: bool,
}

/// `expr[α := B]`, settled, where `substitution` is `(α, B)`.
pub fn settle(
    expr: &Expr,
    substitution: Option<(Name, &[Name])>,
    values: &dyn Values,
    names: &mut NameSupply,
) -> Result<Settled, TooLarge> {
    let mut settler = Settler {
        substitution,
        names,
        marks: Marks(values),
        scopes: Scopes::new(),
        budget: Budget::new(expr),
        sealed: false,
        free_dynamic_names: false,
    };
    let settled = settler.insertion_point(expr);
    settler.budget.verdict(&settled).map_err(|limit| limit.passed_by(expr, values.declarations()))?;
    Ok(Settled { expr: settled, free_dynamic_names: settler.free_dynamic_names })
}

/// What a code value has inside its quote, settled for evaluation.
pub fn settle_body(body: &Expr, values: &dyn Values, names: &mut NameSupply) -> Result<Settled, TooLarge> {
    // Quotes inside may have the code's own transition, and they stay.
    let label = names.fresh();
    settle(&Expr::new(body.position, ExprKind::Quote(label, body.clone())), Some((label, &[])), values, names)
}

struct Settler<'a> {
    substitution: Option<(Name, &'a [Name])>,
    names: &'a mut NameSupply,
    marks: Marks<'a>,
    scopes: Scopes,
    budget: Budget<'a>,
    /// The current expression must stay a syntactic value, so it takes no `let`.
    sealed: bool,
    free_dynamic_names: bool,
}

impl Rewriter for Settler<'_> {
    fn expr(&mut self, expr: &Expr) -> Expr {
        if !self.budget.enter(expr) {
            return expr.clone();
        }
        let settled = deeper(|| match &expr.kind {
            ExprKind::Quote(name, body) => self.quote(expr.position, *name, body),
            ExprKind::Escape(name, body) => self.escape(expr.position, *name, body),
            ExprKind::Genlet { binder, value } => self.genlet(expr.position, binder, spliced(value)),
            ExprKind::Global(_, arguments) if arguments.is_empty() => expr.clone(),
            ExprKind::Persisted(persisted) if persisted.shape.names().next().is_none() => expr.clone(),
            ExprKind::Primitive(_) => apart(|| self.marks.read(expr).map(|marked| self.marked(marked)))
                .unwrap_or_else(|| rewrite::walk(self, expr)),
            ExprKind::Let { .. } => apart(|| self.lets(expr)),
            _ => apart(|| self.binding_form(expr)),
        });
        self.budget.leave();
        settled
    }

    fn case(&mut self, case: &Case) -> Case {
        self.scoped(|this| Case {
            pattern: rewrite_pattern(this, &case.pattern),
            guard: case.guard.as_ref().map(|guard| this.insertion_point(guard)),
            body: this.insertion_point(&case.body),
        })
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

    /// The right side of a definition, which must stay a value if it is generalised.
    fn right_side(&mut self, generics: &Generics, value: &Expr) -> Expr {
        self.with_seal(self.sealed || !generics.is_empty(), |this| this.expr(value))
    }

    /// What `build` binds goes out of scope at its end.
    fn scoped<T>(&mut self, build: impl FnOnce(&mut Self) -> T) -> T {
        self.scopes.open();
        let built = build(self);
        self.scopes.close();
        built
    }

    /// A chain of `let`s, in a loop, since generators make very long ones.
    fn lets(&mut self, mut expr: &Expr) -> Expr {
        let mut heads = Vec::new();
        while let ExprKind::Let { generics, pattern, value, body } = &expr.kind
            && (heads.is_empty() || self.budget.enter(expr))
        {
            self.scopes.open();
            let (generics, hint) = (rewrite_generics(self, generics), self.marks.requested_hint(value));
            let (value, mut pattern) = (self.right_side(&generics, value), rewrite_pattern(self, pattern));
            if let (Pattern::Bind(binder), Some(hint)) = (&mut pattern, hint) {
                binder.hint = hint;
            }
            heads.push((expr.position, generics, pattern, value));
            if !self.sealed {
                self.scopes.open_insertion_point();
            }
            expr = body;
        }
        let mut body = self.expr(expr);
        (1..heads.len()).for_each(|_| self.budget.leave());
        while let Some((position, generics, pattern, value)) = heads.pop() {
            if !self.sealed {
                body = self.scopes.close_insertion_point(body);
            }
            self.scopes.close();
            body = Expr::new(position, ExprKind::Let { generics, pattern, value, body });
        }
        body
    }

    fn binding_form(&mut self, expr: &Expr) -> Expr {
        let kind = match &expr.kind {
            ExprKind::Lambda { .. } => {
                let unfinished = self.scopes.enter_function();
                let function = self.with_seal(false, |this| rewrite::walk(this, expr));
                self.scopes.leave_function(unfinished);
                return function;
            }
            ExprKind::LetRec { generics, bindings, body } => self.scoped(|this| {
                let generics = rewrite_generics(this, generics);
                let binders: Vec<_> = bindings.iter().map(|(binder, _)| this.binder(binder)).collect();
                this.scopes.start_group();
                let values = bindings.iter().map(|(_, value)| this.right_side(&generics, value));
                let bindings = binders.into_iter().zip(values).collect();
                this.scopes.finish_group();
                ExprKind::LetRec { generics, bindings, body: this.insertion_point(body) }
            }),
            ExprKind::TypeAbs { generics, body } => self.scoped(|this| ExprKind::TypeAbs {
                generics: rewrite_generics(this, generics),
                body: this.with_seal(true, |this| this.expr(body)),
            }),
            ExprKind::Fix { thunk, annotation, body } => self.scoped(|this| ExprKind::Fix {
                thunk: this.binder(thunk),
                annotation: annotation.as_ref().map(|written| rewrite::rewrite_annotation(this, written)),
                body: this.insertion_point(body),
            }),
            ExprKind::For { index, from, direction, to, body } => self.scoped(|this| ExprKind::For {
                from: this.expr(from),
                direction: *direction,
                to: this.expr(to),
                index: this.binder(index),
                body: this.insertion_point(body),
            }),
            ExprKind::TransitionAbs { name, origin, body } => self.scoped(|this| ExprKind::TransitionAbs {
                name: this.bound_name(*name),
                origin: *origin,
                body: this.insertion_point(body),
            }),
            _ => return rewrite::walk(self, expr),
        };
        Expr::new(expr.position, kind)
    }

    fn marked(&mut self, marked: Marked) -> Expr {
        match marked {
            Marked::Core(expr) => self.expr(&expr),
            Marked::Named(value) => self.expr(value),
            Marked::Locus(name, body) => self.scoped(|this| {
                this.scopes.bind(name, name);
                this.insertion_point(body)
            }),
            // A locus that is not around here sets no ceiling. Only the scope check minds that.
            Marked::Below(name, value) => {
                self.variable(name);
                self.expr(value)
            }
            Marked::Closed(body) => {
                let outer = self.scopes.enter_closed();
                let body = self.insertion_point(body);
                self.scopes.return_to(outer);
                body
            }
        }
    }

    /// Stages are those before the substitution, so a quote that vanishes still holds its bindings.
    fn quote(&mut self, position: Position, name: Name, body: &Expr) -> Expr {
        let transition = self.transition(name);
        let outer = self.scopes.enter_quote(name);
        let body = self.with_seal(self.sealed && transition.is_empty(), |this| this.insertion_point(body));
        self.scopes.return_to(outer);
        rewrite::quotes(position, &transition, body)
    }

    fn escape(&mut self, position: Position, name: Name, body: &Expr) -> Expr {
        let transition = self.transition(name);
        let outer = self.scopes.enter_escape();
        let body = self.insertion_point(body);
        self.scopes.return_to(outer);
        rewrite::escapes(position, &transition, body)
    }

    fn genlet(&mut self, position: Position, binder: &Binder, value: &Expr) -> Expr {
        let hint = self.marks.requested_hint(value).unwrap_or_else(|| binder.hint.clone());
        let shape = rewrite_shape(self, &binder.shape);
        if let Some(name) = self.scopes.use_placed(binder.name, shape) {
            return plain_variable(position, name, &hint);
        }
        self.scopes.start_floating();
        let value = self.with_seal(false, |this| this.expr(value));
        let shape = rewrite_shape(self, &binder.shape);
        let Some(point) = self.scopes.finish_floating().filter(|_| !is_atom(&value)) else { return value };
        let name = self.names.fresh();
        let variable = plain_variable(position, name, &hint);
        self.scopes.place(point, binder.name, Binder { name, hint, shape }, value);
        self.budget.count_binding();
        variable
    }
}
