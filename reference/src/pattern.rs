//! Pattern matching, one case after another.

use crate::environment::Environment;
use crate::eval::Step;
use crate::machine::{Evaluated, Machine};
use crate::value::Value;
use segue_ir::core::*;
use std::cell::Cell;

impl Machine<'_> {
    /// The body of the first case that accepts `value`.
    pub fn select(
        &mut self,
        cases: &[Case],
        value: &Value,
        environment: &Environment,
    ) -> Evaluated<Option<Step>> {
        for case in cases {
            let mut extended = environment.clone();
            if !matches(&case.pattern, value, &mut extended)? {
                continue;
            }
            match &case.guard {
                Some(guard) if !self.eval(guard, &extended)?.as_bool()? => {}
                _ => return Ok(Some(Step::Tail(case.body.clone(), extended))),
            }
        }
        Ok(None)
    }

    #[inline(never)]
    pub fn select_or_fail(
        &mut self,
        cases: &[Case],
        value: &Value,
        environment: &Environment,
        position: Position,
    ) -> Evaluated<Step> {
        self.select(cases, value, environment)?
            .ok_or_else(|| self.raise_at(BuiltinException::MatchFailure, position))
    }

    /// `let pattern = value`.
    #[inline(never)]
    pub fn bind(
        &mut self,
        pattern: &Pattern,
        value: &Value,
        environment: &Environment,
        position: Position,
    ) -> Evaluated<Environment> {
        let mut extended = environment.clone();
        match matches(pattern, value, &mut extended)? {
            true => Ok(extended),
            false => Err(self.raise_at(BuiltinException::MatchFailure, position)),
        }
    }
}

/// A failed match may leave bindings behind. The other side of an or-pattern shadows them all.
fn matches(pattern: &Pattern, value: &Value, environment: &mut Environment) -> Evaluated<bool> {
    if let Value::Cell(hole) = value {
        return matches(pattern, &hole.borrow().clone(), environment);
    }
    Ok(match pattern {
        Pattern::Any => true,
        Pattern::Bind(binder) => {
            *environment = environment.with_value(binder.name, value.clone());
            true
        }
        Pattern::Alias(inner, binder) => {
            *environment = environment.with_value(binder.name, value.clone());
            matches(inner, value, environment)?
        }
        Pattern::Literal(Literal::Float(number)) => value.as_float()? == *number,
        Pattern::Literal(Literal::String(bytes)) => {
            value.as_text()?.iter().map(Cell::get).eq(bytes.iter().copied())
        }
        Pattern::Literal(literal) => value.as_int()? == Value::literal(literal).as_int()?,
        Pattern::CharRange(low, high) => (i64::from(*low)..=i64::from(*high)).contains(&value.as_int()?),
        Pattern::Tuple(items) => all_match(items, &value.as_block()?.fields, environment)?,
        Pattern::Construct(constructor, fields) => {
            let block = value.as_block()?;
            block.tag() == constructor.tag && all_match(fields, &block.fields, environment)?
        }
        Pattern::Record(_, fields) => {
            for (index, field) in fields {
                if !matches(field, &value.as_block()?.field(*index as usize), environment)? {
                    return Ok(false);
                }
            }
            true
        }
        Pattern::Array(items) => all_match(items, &value.as_array()?.borrow(), environment)?,
        Pattern::Or(left, right) => matches(left, value, environment)? || matches(right, value, environment)?,
        Pattern::Annotated(inner, _) => matches(inner, value, environment)?,
        _ => todo!(),
    })
}

fn all_match(patterns: &[Pattern], values: &[Value], environment: &mut Environment) -> Evaluated<bool> {
    if patterns.len() != values.len() {
        return Ok(false);
    }
    for (pattern, value) in patterns.iter().zip(values) {
        if !matches(pattern, value, environment)? {
            return Ok(false);
        }
    }
    Ok(true)
}
