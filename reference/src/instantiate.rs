//! The last premise of Ins: ⊢ε v[α := B] ⇓ R.
//!
//! The substituted term is never written down. Each kind of value says what evaluating it gives.

use crate::environment::{Entry, Environment, Substitution};
use crate::eval::Step;
use crate::machine::{Evaluated, Machine, stuck};
use crate::open_code::has_open_code;
use crate::value::{Forall, Scheme, Value};
use rustc_hash::FxHashMap;
use segue_ir::core::{Expr, ExprKind, Name, Node, Transition};
use segue_ir::rewrite::{Rewriter, walk};
use segue_ir::settle::{Limit, MAX_CODE_DEPTH};
use std::rc::Rc;

impl Machine<'_> {
    pub fn instantiate(&mut self, function: &Value, transition: Transition) -> Evaluated {
        match self.instantiate_in_tail(function, transition)? {
            Step::Done(value) => Ok(value),
            Step::Tail(expr, environment) => self.eval(&expr, &environment),
        }
    }

    pub fn instantiate_in_tail(&mut self, function: &Value, transition: Transition) -> Evaluated<Step> {
        let forall = match function {
            Value::Forall(forall) => forall,
            Value::Scheme(scheme) => return self.supply(scheme, transition),
            _ => return Err(stuck("an instantiation of something that is not a transition abstraction")),
        };
        let substitution = Rc::new(Substitution { name: forall.name, transition });
        if let Value::Code(code) = &forall.body {
            return self.substitute_in_code(&code.quote, &[substitution]);
        }
        if substitution.transition.is_empty() && has_open_code(&forall.body, &substitution) {
            return Err(self.open_code());
        }
        self.substitute(&forall.body, &[substitution]).map(Step::Done)
    }

    /// Gives a generalised name its next transition, and evaluates its right side after the last.
    fn supply(&mut self, scheme: &Scheme, transition: Transition) -> Evaluated<Step> {
        let definition = scheme.definition.clone();
        let (ExprKind::Let { generics, .. } | ExprKind::LetRec { generics, .. }) = &definition.kind else {
            return Err(stuck("a scheme without a definition"));
        };
        let environment =
            scheme.environment.with(Entry::Transition(generics.transitions[scheme.supplied], transition));
        let supplied = scheme.supplied + 1;
        let is_complete = supplied == generics.transitions.len();
        Ok(match &scheme.definition.kind {
            ExprKind::Let { value, .. } if is_complete => Step::Tail(value.clone(), environment),
            ExprKind::LetRec { bindings, .. } if is_complete => {
                Step::Tail(bindings[scheme.member].1.clone(), environment.with(Entry::Recursive(definition)))
            }
            _ => {
                let scheme = Scheme {
                    definition,
                    member: scheme.member,
                    supplied,
                    environment,
                    horizon: self.names.next,
                };
                Step::Done(Value::Scheme(Rc::new(scheme)))
            }
        })
    }

    /// Makes all the substitutions, in order, and only then evaluates: the effects of the quotes that
    /// they remove come in the order of the term.
    pub fn substitute(&mut self, value: &Value, mut substitutions: &[Rc<Substitution>]) -> Evaluated {
        while let [first, rest @ ..] = substitutions
            && value.horizon() <= first.name
        {
            substitutions = rest;
        }
        if substitutions.is_empty() {
            return Ok(value.clone());
        }
        self.check_stack()?;
        let under = |environment: &Environment| {
            let entries = substitutions.iter().cloned().map(Entry::Substitution);
            entries.fold(environment.clone(), |environment, entry| environment.with(entry))
        };
        match value {
            // An abstraction evaluates to itself, so the substitution waits for each use of a name.
            Value::Closure(closure) => Ok(self.closure(&closure.expr, under(&closure.environment))),
            Value::Scheme(scheme) => Ok(Value::Scheme(Rc::new(Scheme {
                definition: scheme.definition.clone(),
                environment: under(&scheme.environment),
                horizon: self.names.next,
                ..**scheme
            }))),
            Value::Block(block) => {
                let mut fields = Vec::with_capacity(block.fields.len());
                for field in &block.fields {
                    fields.push(self.substitute(field, substitutions)?);
                }
                Ok(Value::block(block.head.clone(), fields))
            }
            Value::Forall(forall) => self.substitute_in_forall(forall, substitutions),
            Value::Code(code) => match self.substitute_in_code(&code.quote, substitutions)? {
                Step::Done(value) => Ok(value),
                Step::Tail(expr, environment) => self.eval(&expr, &environment),
            },
            _ => Ok(value.clone()),
        }
    }

    /// Gen evaluates under Λβ, after an α-conversion if a substitution mentions β.
    fn substitute_in_forall(&mut self, forall: &Forall, substitutions: &[Rc<Substitution>]) -> Evaluated {
        let (mut name, mut substitutions) = (forall.name, substitutions.to_vec());
        if substitutions.iter().any(|other| other.name == name || other.transition.contains(&name)) {
            name = self.names.fresh();
            substitutions.insert(0, Rc::new(Substitution { name: forall.name, transition: vec![name] }));
        }
        Ok(Value::Forall(Rc::new(Forall { name, body: self.substitute(&forall.body, &substitutions)? })))
    }

    fn substitute_in_code(&mut self, quote: &Expr, substitutions: &[Rc<Substitution>]) -> Evaluated<Step> {
        let (mut term, mut is_value, mut may_be_open) = (quote.clone(), true, false);
        for Substitution { name, transition } in substitutions.iter().map(Rc::as_ref) {
            // A renaming leaves a value, and code without α is one already. Neither is settled, since
            // its `genlet`s may still float into the code that splices it.
            match (transition.as_slice(), &term.kind) {
                ([renamed], _) => {
                    term = self.rename(&term, *name, *renamed)?.unwrap_or(term);
                    continue;
                }
                (_, ExprKind::Quote(label, _)) if label == name => {}
                _ if self.rename(&term, *name, *name)?.is_none() => continue,
                _ => {}
            }
            let settled = self.settle(&term, Some((*name, transition)))?;
            (term, is_value, may_be_open) = (settled.expr, false, settled.free_dynamic_names);
        }
        if is_value {
            return Ok(Step::Done(self.code(term)));
        }
        let nothing = Rc::new(Substitution { name: Name(0), transition: Vec::new() });
        if may_be_open && has_open_code(&self.closure(&term, Environment::default()), &nothing) {
            return Err(self.open_code());
        }
        Ok(Step::Tail(term, Environment::default()))
    }

    /// `None` if the code does not mention `from`.
    fn rename(&self, quote: &Expr, from: Name, to: Name) -> Evaluated<Option<Expr>> {
        let mut renaming =
            Renaming { from, to, copies: FxHashMap::default(), depth: 0, found: false, too_deep: false };
        let renamed = renaming.expr(quote);
        if renaming.too_deep {
            return Err(self.failure(Limit::Depth.passed_by(quote, self.declarations)));
        }
        Ok(renaming.found.then_some(renamed))
    }
}

/// Keeps the sharing of spliced code. The binders in code are fresh, so none captures.
struct Renaming {
    from: Name,
    to: Name,
    copies: FxHashMap<*const Node, Expr>,
    depth: usize,
    found: bool,
    too_deep: bool,
}

impl Rewriter for Renaming {
    fn expr(&mut self, expr: &Expr) -> Expr {
        self.too_deep |= self.depth > MAX_CODE_DEPTH;
        if let Some(copy) = self.copies.get(&Rc::as_ptr(&expr.0)).or(self.too_deep.then_some(expr)) {
            return copy.clone();
        }
        self.depth += 1;
        let copy = segue_stack::deeper(|| walk(self, expr));
        self.depth -= 1;
        if Rc::strong_count(&expr.0) > 1 {
            self.copies.insert(Rc::as_ptr(&expr.0), copy.clone());
        }
        copy
    }

    fn transition(&mut self, name: Name) -> Transition {
        self.found |= name == self.from;
        vec![if name == self.from { self.to } else { name }]
    }
}
