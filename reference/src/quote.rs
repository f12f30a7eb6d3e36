//! ⊢A M ⇓ v for A ≠ ε: evaluation inside a quote.
//!
//! Every form but an escape keeps its constructor and evaluates its parts from left to right, under
//! binders too. That is the copying traversal of core, so only the exceptions are written here.

use crate::environment::{Entry, Environment, Meaning};
use crate::machine::{Evaluated, Machine, Signal, stuck};
use segue_ir::core::{
    Arguments, Base, Binder, Expr, ExprKind, Foreign, Name, Origin, Persisted, Position, Shape, Symbol,
    Transition,
};
use segue_ir::rewrite::{Rewriter, escapes, quotes, rewrite_shape, rewrite_transition, walk};
use std::rc::Rc;

impl Machine<'_> {
    /// ▷A body, for A ≠ ε.
    pub fn quote(
        &mut self,
        at: Position,
        stage: &[Name],
        body: &Expr,
        environment: &Environment,
    ) -> Evaluated {
        let mut later =
            Later { machine: self, environment: environment.clone(), depth: stage.len(), signal: None };
        let body = later.expr(body);
        match later.signal {
            Some(signal) => Err(signal),
            None => Ok(self.code(quotes(at, stage, body))),
        }
    }
}

struct Later<'m, 'a> {
    machine: &'m mut Machine<'a>,
    environment: Environment,
    /// The length of the stage.
    depth: usize,
    /// What an escape raised. Nothing is evaluated after it.
    signal: Option<Box<Signal>>,
}

impl Rewriter for Later<'_, '_> {
    fn expr(&mut self, expr: &Expr) -> Expr {
        if self.signal.is_some() {
            return expr.clone();
        }
        let outer = (self.environment.clone(), self.depth);
        let result = self.machine.check_stack().and_then(|()| self.step(expr));
        (self.environment, self.depth) = outer;
        result.unwrap_or_else(|signal| {
            self.signal = Some(signal);
            expr.clone()
        })
    }

    fn binder(&mut self, binder: &Binder) -> Binder {
        let shape = rewrite_shape(self, &binder.shape);
        Binder { name: self.bound_name(binder.name), hint: binder.hint.clone(), shape }
    }

    /// Hygiene: each evaluation of a binder takes a fresh name.
    fn bound_name(&mut self, name: Name) -> Name {
        let fresh = self.machine.names.fresh();
        self.environment = self.environment.with(Entry::Later(name, fresh));
        fresh
    }

    fn variable(&mut self, name: Name) -> Name {
        match self.environment.find(name).0 {
            Meaning::Later(fresh) => fresh,
            _ => name,
        }
    }

    fn transition(&mut self, name: Name) -> Transition {
        self.environment.transition(name)
    }

    fn type_variable(&mut self, name: Name) -> Option<Shape> {
        match self.environment.find(name) {
            (Meaning::Later(fresh), pending)
                if pending.iter().all(|substitution| substitution.name != fresh) =>
            {
                Some(Shape::of(Base::Variable(fresh)))
            }
            _ => None,
        }
    }
}

impl Later<'_, '_> {
    fn step(&mut self, expr: &Expr) -> Evaluated<Expr> {
        match &expr.kind {
            // ▷: M is evaluated one stage later.
            ExprKind::Quote(name, _) => self.depth += self.environment.transition(*name).len(),
            ExprKind::Escape(name, body) => {
                let transition = self.environment.transition(*name);
                if transition.len() >= self.depth {
                    return self.splice(expr.position, &transition, body);
                }
                // ◁ at stage Aα, A ≠ ε: M is evaluated one stage earlier, and the escape stays.
                self.depth -= transition.len();
            }
            ExprKind::Variable { name, hint, arguments } if self.is_present(*name) => {
                return self.persist(expr.position, *name, hint, arguments);
            }
            _ => {}
        }
        Ok(walk(self, expr))
    }

    /// ◁ at stage α: M ⇓ ▷α v at stage ε gives v. Of ◁αB M, only the innermost escape goes.
    fn splice(&mut self, at: Position, transition: &[Name], body: &Expr) -> Evaluated<Expr> {
        match &self.machine.eval(body, &self.environment)?.as_code()?.kind {
            ExprKind::Quote(label, code) if transition.len() == self.depth && *label == transition[0] => {
                Ok(escapes(at, &transition[1..], code.clone()))
            }
            _ => Err(stuck("an escape of code for another stage")),
        }
    }

    fn is_present(&self, name: Name) -> bool {
        matches!(self.environment.find(name).0, Meaning::Value(_) | Meaning::Recursive(..))
    }

    /// Persistence: a variable of stage ε leaves its value in the code. The transitions of a
    /// generalised one may be bound or substituted later, so they stay beside it.
    fn persist(&mut self, at: Position, name: Name, hint: &Symbol, arguments: &Arguments) -> Evaluated<Expr> {
        let value = Foreign::Reference(Rc::new(self.machine.scheme(name, arguments, &self.environment)?));
        let kind = ExprKind::Persisted(Persisted { hint: hint.clone(), shape: Shape::pointer(), value });
        Ok(arguments.transitions.iter().fold(Expr::new(at, kind), |function, transition| {
            let (transition, origin) = (rewrite_transition(self, transition), Origin::Inferred);
            Expr::new(at, ExprKind::TransitionApp { function, transition, origin, result: Shape::pointer() })
        }))
    }
}
