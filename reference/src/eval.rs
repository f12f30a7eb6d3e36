//! ⊢ε M ⇓ v: evaluation at the present stage, from left to right.
//!
//! A rule whose last premise has the rule's own result returns that premise as a [`Step::Tail`],
//! so tail calls take no stack. Each rule has its own stack frame, which keeps deep recursion cheap.

use crate::environment::{Entry, Environment, Meaning};
use crate::machine::{Evaluated, Machine, Signal, persisted_value, stuck};
use crate::value::{Block, Forall, Head, Scheme, Value};
use segue_ir::core::{
    Arguments, Binder, BuiltinException, Case, Direction, Expr, ExprKind, Field, Generics, GlobalId,
    GlobalKind, Identity, Name, Primitive, Record,
};
use segue_ir::forward::{Group, is_function};
use std::cell::OnceCell;
use std::rc::Rc;

pub enum Step {
    Done(Value),
    Tail(Expr, Environment),
}

fn tail(expr: &Expr, environment: &Environment) -> Evaluated<Step> {
    Ok(Step::Tail(expr.clone(), environment.clone()))
}

/// A program's recursion is the evaluator's, so its depth is set by the size of these frames.
#[inline(never)]
fn rule(premises: impl FnOnce() -> Evaluated<Step>) -> Evaluated<Step> {
    premises()
}

fn value_rule(premises: impl FnOnce() -> Evaluated) -> Evaluated<Step> {
    rule(|| premises().map(Step::Done))
}

impl Machine<'_> {
    pub fn eval(&mut self, expr: &Expr, environment: &Environment) -> Evaluated {
        self.check_stack()?;
        if self.trace.is_on {
            return self.eval_tracing(expr, environment);
        }
        let mut step = self.step(expr, environment)?;
        loop {
            match step {
                Step::Done(value) => return Ok(value),
                Step::Tail(expr, environment) => step = self.step(&expr, &environment)?,
            }
        }
    }

    /// Only the first call of an evaluation waits for its result. The later ones are tail calls.
    #[cold]
    #[inline(never)]
    fn eval_tracing(&mut self, expr: &Expr, environment: &Environment) -> Evaluated {
        let (mut expr, mut environment, mut call) = (expr.clone(), environment.clone(), None);
        loop {
            match self.step(&expr, &environment) {
                Ok(Step::Done(value)) => return Ok(value),
                Ok(Step::Tail(next, inner)) => {
                    if let ExprKind::Apply { .. } | ExprKind::TransitionApp { .. } = expr.kind {
                        call.get_or_insert(expr.position);
                    }
                    (expr, environment) = (next, inner);
                }
                Err(signal) => {
                    self.trace.leave(&signal, call, self.declarations);
                    return Err(signal);
                }
            }
        }
    }

    pub fn eval_all(&mut self, items: &[Expr], environment: &Environment) -> Evaluated<Vec<Value>> {
        let mut values = Vec::with_capacity(items.len());
        for item in items {
            values.push(self.eval(item, environment)?);
        }
        Ok(values)
    }

    #[inline(never)]
    fn step(&mut self, expr: &Expr, env: &Environment) -> Evaluated<Step> {
        match &expr.kind {
            // Constants and abstractions evaluate to themselves.
            ExprKind::Literal(literal) => value_rule(|| Ok(Value::literal(literal))),
            ExprKind::Lambda { .. } => value_rule(|| Ok(self.closure(expr, env.clone()))),
            ExprKind::Persisted(persisted) => {
                value_rule(|| persisted_value(persisted).cloned().ok_or_else(|| stuck("a native value")))
            }
            ExprKind::Variable { name, arguments, .. } => value_rule(|| {
                let mut value = self.scheme(*name, arguments, env)?;
                for transition in &arguments.transitions {
                    value = self.instantiate(&value, env.transitions(transition))?;
                }
                Ok(value)
            }),
            ExprKind::Global(id, arguments) => value_rule(|| self.global(*id, arguments, env)),
            // App: M ⇓ λx. P, N ⇓ v, and P[x := v] gives the result.
            ExprKind::Apply { function, argument, .. } => rule(|| {
                let function = self.eval(function, env)?;
                let argument = self.eval(argument, env)?;
                self.reach(expr.position);
                self.apply(&function, &argument)
            }),
            // Fix: M[f := fix f. M] gives the result.
            ExprKind::Fix { thunk, body, .. } => rule(|| {
                Ok(Step::Tail(body.clone(), env.with_value(thunk.name, self.closure(expr, env.clone()))))
            }),
            ExprKind::Force(thunk) => rule(|| match &self.eval(thunk, env)? {
                Value::Closure(fix) => tail(&fix.expr, &fix.environment),
                _ => Err(stuck("a recursive name is not a fixed point")),
            }),
            // Gen: M ⇓ v gives Λα. v. The fresh name is the rule's α-conversion.
            ExprKind::TransitionAbs { name, body, .. } => value_rule(|| {
                let fresh = self.names.fresh();
                let body = self.eval(body, &env.with(Entry::Transition(*name, vec![fresh])))?;
                Ok(Value::Forall(Rc::new(Forall { name: fresh, body })))
            }),
            // Ins: M ⇓ Λα. v, and v[α := B] gives the result.
            ExprKind::TransitionApp { function, transition, .. } => rule(|| {
                let function = self.eval(function, env)?;
                self.reach(expr.position);
                self.instantiate_in_tail(&function, env.transitions(transition))
            }),
            // ▷: M ⇓ v at stage α gives ▷α v. Where α stands for ε, there is no quote.
            ExprKind::Quote(name, body) => rule(|| match env.transition(*name).as_slice() {
                [] => tail(body, env),
                transition => self.quote(expr.position, transition, body, env).map(Step::Done),
            }),
            ExprKind::Escape(name, body) => rule(|| match env.transition(*name).as_slice() {
                [] => tail(body, env),
                _ => Err(stuck("an escape outside every quote")),
            }),
            ExprKind::If { condition, then, otherwise } => {
                rule(|| tail(if self.eval(condition, env)?.as_bool()? { then } else { otherwise }, env))
            }
            ExprKind::Primitive(call) => rule(|| match (call.primitive, call.arguments.as_slice()) {
                (Primitive::And | Primitive::Or, [left, right]) => {
                    let left = self.eval(left, env)?;
                    let is_decided = left.as_bool()? == (call.primitive == Primitive::Or);
                    if is_decided { Ok(Step::Done(left)) } else { tail(right, env) }
                }
                (Primitive::RelaxedFloats, [only]) => tail(only, env),
                (Primitive::Code(operation), _) => self.code_op(operation, call, expr.position, env),
                (_, operands) => {
                    let operands = self.eval_all(operands, env)?;
                    self.reach(expr.position);
                    self.primitive(call, &operands).map(Step::Done)
                }
            }),
            ExprKind::Let { generics, body, .. } | ExprKind::LetRec { generics, body, .. }
                if !generics.transitions.is_empty() =>
            {
                rule(|| Ok(Step::Tail(body.clone(), self.generalise(expr, env))))
            }
            ExprKind::Let { pattern, value, body, .. } => rule(|| {
                let value = self.eval(value, env)?;
                Ok(Step::Tail(body.clone(), self.bind(pattern, &value, env, expr.position)?))
            }),
            ExprKind::LetRec { bindings, body, .. }
                if !bindings.iter().all(|(_, value)| is_function(value)) =>
            {
                rule(|| Ok(Step::Tail(body.clone(), self.recursive_values(bindings, body, env)?)))
            }
            ExprKind::LetRec { body, .. } => {
                rule(|| Ok(Step::Tail(body.clone(), env.with(Entry::Recursive(expr.clone())))))
            }
            ExprKind::Match { scrutinee, cases, handlers } => rule(|| match self.eval(scrutinee, env) {
                Ok(value) => self.select_or_fail(cases, &value, env, expr.position),
                Err(signal) => self.handle(handlers, signal, env),
            }),
            ExprKind::Try { body, handlers } => rule(|| match self.eval(body, env) {
                Ok(value) => Ok(Step::Done(value)),
                Err(signal) => self.handle(handlers, signal, env),
            }),
            ExprKind::Sequence(first, second) => rule(|| {
                self.eval(first, env)?;
                tail(second, env)
            }),
            ExprKind::While { condition, body } => value_rule(|| {
                while self.eval(condition, env)?.as_bool()? {
                    self.eval(body, env)?;
                }
                Ok(Value::Unit)
            }),
            ExprKind::For { index, from, direction, to, body } => value_rule(|| {
                let (from, to) = (self.eval(from, env)?.as_int()?, self.eval(to, env)?.as_int()?);
                let iterate =
                    |count| self.eval(body, &env.with_value(index.name, Value::Int(count))).map(drop);
                match direction {
                    Direction::Up => (from..=to).try_for_each(iterate)?,
                    Direction::Down => (to..=from).rev().try_for_each(iterate)?,
                }
                Ok(Value::Unit)
            }),
            ExprKind::Assert(condition) => value_rule(|| match self.eval(condition, env)?.as_bool()? {
                true => Ok(Value::Unit),
                false => Err(self.raise_at(BuiltinException::AssertFailure, expr.position)),
            }),
            ExprKind::Tuple(items) => {
                value_rule(|| Ok(Value::block(Head::Product, self.eval_all(items, env)?)))
            }
            ExprKind::Construct(constructor, fields) => {
                value_rule(|| Ok(Value::constructed(constructor, self.eval_all(fields, env)?)))
            }
            ExprKind::Array { items, .. } => value_rule(|| Ok(Value::array(self.eval_all(items, env)?))),
            ExprKind::Record { record, base, fields, kept } => value_rule(|| {
                let base = base.as_ref().map(|base| self.eval(base, env)).transpose()?;
                let mut values = vec![Value::Unit; record.fields.len()];
                for (index, field) in fields {
                    values[*index as usize] = self.eval(field, env)?;
                }
                if let Some(base) = base {
                    for (index, _) in kept {
                        values[*index as usize] = base.as_block()?.field(*index as usize);
                    }
                }
                Ok(make_record(record, values))
            }),
            ExprKind::Field { target, index, .. } => {
                value_rule(|| Ok(self.eval(target, env)?.as_block()?.field(*index as usize)))
            }
            ExprKind::SetField { target, index, value, .. } => value_rule(|| {
                let (target, value) = (self.eval(target, env)?, self.eval(value, env)?);
                target.as_block()?.set_field(*index as usize, value)
            }),
            ExprKind::Sugar { meaning, .. } | ExprKind::Written(_, meaning) => tail(meaning, env),
            // Values carry their own representations here, so types need no evidence.
            ExprKind::Witness(_) => Ok(Step::Done(Value::Unit)),
            ExprKind::TypeAbs { .. } => value_rule(|| Ok(self.closure(expr, env.clone()))),
            ExprKind::TypeApp { value, arguments, .. } => rule(|| {
                if let Value::Closure(closure) = &self.eval(value, env)?
                    && let ExprKind::TypeAbs { generics, body } = &closure.expr.kind
                {
                    return Ok(Step::Tail(
                        body.clone(),
                        with_transitions(&closure.environment, generics, arguments, env),
                    ));
                }
                Err(stuck("an instance of something that is not polymorphic"))
            }),
            ExprKind::Identity(identity) => value_rule(|| {
                let head = match identity {
                    Identity::Declared(constructor) => Head::Declared(constructor.clone()),
                    Identity::Fresh { name, .. } => Head::Fresh(Rc::new((name.clone(), self.names.fresh()))),
                };
                Ok(Value::block(head, Vec::new()))
            }),
            ExprKind::Extension { identity, fields, .. } => value_rule(|| {
                let head = self.eval(identity, env)?.as_block()?.head.clone();
                Ok(Value::block(head, self.eval_all(fields, env)?))
            }),
            ExprKind::Genlet { .. } | ExprKind::Rebuild { .. } => Err(stuck("code that is not settled")),
        }
    }

    pub fn apply(&mut self, function: &Value, argument: &Value) -> Evaluated<Step> {
        if let Value::Closure(closure) = function
            && let ExprKind::Lambda { cases, .. } = &closure.expr.kind
        {
            return self.select_or_fail(cases, argument, &closure.environment, closure.expr.position);
        }
        Err(stuck("an application of something that is not a function"))
    }

    fn handle(
        &mut self,
        handlers: &[Case],
        signal: Box<Signal>,
        environment: &Environment,
    ) -> Evaluated<Step> {
        match &*signal {
            Signal::Raise(exception, _) => self.select(handlers, exception, environment)?.ok_or(signal),
            Signal::Exit(_) | Signal::Stuck(_) => Err(signal),
        }
    }

    /// A variable stands for its value under the substitutions made since it was bound. That term
    /// may have lost its quotes, so each use evaluates it again.
    pub fn variable(&mut self, name: Name, environment: &Environment) -> Evaluated {
        let (meaning, pending) = environment.find(name);
        let value = match meaning {
            Meaning::Value(value) => value.untied().clone(),
            Meaning::Recursive(function, environment) => self.eval(function, environment)?,
            Meaning::Transition(_) | Meaning::Later(_) | Meaning::Unbound => return Err(self.open_code()),
        };
        if pending.is_empty() {
            return Ok(value);
        }
        self.substitute(&value, &pending.into_iter().rev().cloned().collect::<Vec<_>>())
    }

    /// The value of a variable, before it is given the transitions in `arguments`. Inside its own
    /// `let rec` a function has had some already, so polymorphic recursion starts again.
    pub fn scheme(&mut self, name: Name, arguments: &Arguments, environment: &Environment) -> Evaluated {
        if !arguments.transitions.is_empty()
            && let (Meaning::Recursive(_, inner), pending) = environment.find(name)
            && let Some((definition, member)) = inner.recursive_member(name)
        {
            let (definition, environment) = (definition.clone(), inner.clone());
            let scheme = Scheme { definition, member, supplied: 0, environment, horizon: self.names.next };
            return self.substitute(
                &Value::Scheme(Rc::new(scheme)),
                &pending.into_iter().rev().cloned().collect::<Vec<_>>(),
            );
        }
        self.variable(name, environment)
    }

    fn recursive_values(
        &mut self,
        bindings: &[(Binder, Expr)],
        body: &Expr,
        outer: &Environment,
    ) -> Evaluated<Environment> {
        let Group { cells, functions, values } = Group::new(bindings, &mut self.names);
        let mut environment = outer.clone();
        for (cell, empty) in &cells {
            environment = environment.with_value(cell.name, self.eval(empty, outer)?);
        }
        let knots: Vec<Rc<OnceCell<Value>>> = values.iter().map(|_| Rc::default()).collect();
        for (value, knot) in values.iter().zip(&knots) {
            environment = environment.with_value(value.binder.name, Value::Knot(knot.clone()));
        }
        let functions =
            ExprKind::LetRec { generics: Generics::default(), bindings: functions, body: body.clone() };
        environment = environment.with(Entry::Recursive(Expr::new(body.position, functions)));
        for (value, knot) in values.iter().zip(knots) {
            let made = self.eval(&value.expr, &environment)?;
            knot.get_or_init(|| made);
            value.publish.iter().try_for_each(|publish| self.eval(publish, &environment).map(drop))?;
        }
        Ok(environment)
    }

    fn global(&mut self, id: GlobalId, arguments: &Arguments, environment: &Environment) -> Evaluated {
        if let Some(value) = &self.globals[id.0 as usize] {
            return Ok(value.clone());
        }
        let GlobalKind::Definition { generics, value } = &self.declarations.global(id).kind else {
            return Err(stuck("a top-level name is used before its definition"));
        };
        let value =
            self.eval(value, &with_transitions(&Environment::default(), generics, arguments, environment))?;
        if generics.transitions.is_empty() {
            self.globals[id.0 as usize] = Some(value.clone());
        }
        Ok(value)
    }

    /// Binds the names of a `let` that generalises transitions. Its right sides are syntactic
    /// values, so nothing is lost by evaluating them at each use.
    fn generalise(&self, definition: &Expr, environment: &Environment) -> Environment {
        let mut names = Vec::new();
        match &definition.kind {
            ExprKind::Let { pattern, .. } => pattern.each_binder(&mut |binder| names.push(binder.name)),
            ExprKind::LetRec { bindings, .. } => names.extend(bindings.iter().map(|(binder, _)| binder.name)),
            _ => {}
        }
        names.into_iter().enumerate().fold(environment.clone(), |extended, (member, name)| {
            let (definition, environment) = (definition.clone(), environment.clone());
            let scheme = Scheme { definition, member, supplied: 0, environment, horizon: self.names.next };
            extended.with_value(name, Value::Scheme(Rc::new(scheme)))
        })
    }
}

/// Binds the transitions of a definition to those that a use gives them in its own environment.
fn with_transitions(
    defined: &Environment,
    generics: &Generics,
    arguments: &Arguments,
    used: &Environment,
) -> Environment {
    let given = generics.transitions.iter().zip(&arguments.transitions);
    given.fold(defined.clone(), |inner, (name, transition)| {
        inner.with(Entry::Transition(*name, used.transitions(transition)))
    })
}

fn make_record(record: &Record, values: Vec<Value>) -> Value {
    let wrap = |(field, value): (&Field, Value)| if field.mutable { Value::cell(value) } else { value };
    let fields = record.fields.iter().zip(values).map(wrap).collect();
    let head = record.tag.map_or(Head::Product, Head::Inline);
    if record.fields.iter().any(|field| field.mutable) && !record.separate_cells {
        // The record is itself a mutable cell, which substitution does not enter.
        return Value::Block(Rc::new(Block { head, fields, horizon: Name(0) }));
    }
    Value::block(head, fields)
}
