//! Pattern matching, one case after another.

use crate::environment::Environment;
use crate::eval::Step;
use crate::machine::{Evaluated, Machine};
use crate::value::Value;
use segue_ir::core::{BuiltinException, Case, Family, Literal, Pattern, Position};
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
            if !self.matches(&case.pattern, value, &mut extended)? {
                continue;
            }
            match &case.guard {
                Some(guard) if !self.eval(guard, &extended)?.as_bool()? => {}
                _ => return Ok(Some(Step::Tail(case.body.clone(), extended))),
            }
        }
        Ok(None)
    }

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
    pub fn bind(
        &mut self,
        pattern: &Pattern,
        value: &Value,
        environment: &Environment,
        position: Position,
    ) -> Evaluated<Environment> {
        let mut extended = environment.clone();
        match self.matches(pattern, value, &mut extended)? {
            true => Ok(extended),
            false => Err(self.raise_at(BuiltinException::MatchFailure, position)),
        }
    }

    /// Goes from left to right, so a GADT's constructor has matched before the parts that it gives a
    /// type. A failed match may leave bindings behind. The other side of an or-pattern shadows them all.
    fn matches(
        &mut self,
        pattern: &Pattern,
        value: &Value,
        environment: &mut Environment,
    ) -> Evaluated<bool> {
        self.check_stack()?;
        let value = value.untied();
        Ok(match pattern {
            Pattern::Any | Pattern::Witness { .. } => true,
            Pattern::Bind(binder) => {
                *environment = environment.with_value(binder.name, value.clone());
                true
            }
            Pattern::Alias(inner, binder) => {
                *environment = environment.with_value(binder.name, value.clone());
                self.matches(inner, value, environment)?
            }
            Pattern::Literal(Literal::Float(number)) => value.as_float()? == *number,
            Pattern::Literal(Literal::String(bytes)) => {
                value.as_text()?.iter().map(Cell::get).eq(bytes.iter().copied())
            }
            Pattern::Literal(literal) => value.as_int()? == Value::literal(literal).as_int()?,
            Pattern::CharRange(low, high) => (i64::from(*low)..=i64::from(*high)).contains(&value.as_int()?),
            Pattern::Tuple(items) => self.all_match(items, &value.as_block()?.fields, environment)?,
            Pattern::Construct(constructor, fields) => {
                let (number, skipped) = match constructor.family {
                    Family::Polymorphic(hash) => (hash.into(), 1),
                    _ => (constructor.tag.into(), 0),
                };
                match value.immediate() {
                    Some(found) => fields.is_empty() && found == number,
                    None => {
                        let block = value.as_block()?;
                        let parts = if constructor.is_flat {
                            std::slice::from_ref(value)
                        } else {
                            &block.fields[skipped..]
                        };
                        !fields.is_empty()
                            && block.head.number() == number
                            && self.all_match(fields, parts, environment)?
                    }
                }
            }
            Pattern::Extension { identity, fields, .. } => {
                let (block, identity) = (value.as_block()?, self.eval(identity, environment)?);
                block.head.number() == identity.as_int()?
                    && self.all_match(fields, &block.fields, environment)?
            }
            Pattern::Record(_, fields) => {
                for (index, field) in fields {
                    if !self.matches(field, &value.as_block()?.field(*index as usize), environment)? {
                        return Ok(false);
                    }
                }
                true
            }
            Pattern::Array(items) => {
                let values = Some(value.as_array()?.borrow())
                    .filter(|values| values.len() == items.len())
                    .map(|values| values.clone());
                values.map_or(Ok(false), |values| self.all_match(items, &values, environment))?
            }
            Pattern::Or(left, right) => {
                self.matches(left, value, environment)? || self.matches(right, value, environment)?
            }
            Pattern::Annotated(inner, _) | Pattern::Written(_, inner) | Pattern::Assuming(inner, _) => {
                self.matches(inner, value, environment)?
            }
            Pattern::View { function, pattern, .. } => {
                let function = self.eval(function, environment)?;
                let seen = match self.apply(&function, value)? {
                    Step::Done(seen) => seen,
                    Step::Tail(body, inner) => self.eval(&body, &inner)?,
                };
                self.matches(pattern, &seen, environment)?
            }
        })
    }

    fn all_match(
        &mut self,
        patterns: &[Pattern],
        values: &[Value],
        environment: &mut Environment,
    ) -> Evaluated<bool> {
        for (pattern, value) in patterns.iter().zip(values) {
            if !self.matches(pattern, value, environment)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
