//! Comparison and hashing, as OCaml defines them on the structure of values.

use crate::machine::{Evaluated, Machine};
use crate::value::{Value, bytes_of};
use segue_ir::core::BuiltinException;
use segue_ir::hash;
use std::cmp::Ordering;
use std::rc::Rc;

/// Comparing cyclic values would fill any memory; OCaml gives up in the same way.
const MAX_WAITING_FIELDS: usize = 1 << 24;

#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    /// That of `compare`: NaN equals itself, and is below every other float.
    Total,
    /// That of `=` and `<`: NaN is unordered.
    Ieee,
}

/// The tag and the number of fields of a value that has fields.
fn header(value: &Value) -> Option<(u16, usize)> {
    match value {
        Value::Block(block) if !block.fields.is_empty() => Some((block.tag(), block.fields.len())),
        Value::Array(items) => Some((0, items.borrow().len())),
        _ => None,
    }
}

fn field(value: &Value, index: usize) -> Value {
    match value {
        Value::Block(block) => block.field(index),
        Value::Array(items) => items.borrow()[index].clone(),
        _ => Value::Unit,
    }
}

pub fn physically_equal(left: &Value, right: &Value) -> bool {
    match (left, right) {
        _ if left.immediate().is_some() => left.immediate() == right.immediate(),
        (Value::Float(left), Value::Float(right)) => left.to_bits() == right.to_bits(),
        (Value::String(left) | Value::Bytes(left), Value::String(right) | Value::Bytes(right)) => {
            Rc::ptr_eq(left, right)
        }
        (Value::Block(left), Value::Block(right)) => Rc::ptr_eq(left, right),
        (Value::Array(left), Value::Array(right)) => Rc::ptr_eq(left, right),
        (Value::Code(left), Value::Code(right)) => Rc::ptr_eq(&left.quote.0, &right.quote.0),
        (Value::Forall(left), Value::Forall(right)) => Rc::ptr_eq(left, right),
        // Each use of a recursive function closes it anew.
        (Value::Closure(left), Value::Closure(right)) => {
            Rc::ptr_eq(&left.expr.0, &right.expr.0)
                && left.environment.address() == right.environment.address()
        }
        _ => false,
    }
}

impl Machine<'_> {
    /// `None` if the first difference is an unordered pair of floats.
    pub fn compare(&self, left: &Value, right: &Value, order: Order) -> Evaluated<Option<Ordering>> {
        let (mut left, mut right) = (left.clone(), right.clone());
        let mut waiting = Vec::new();
        loop {
            let result = match (&left, &right) {
                _ if order == Order::Total && physically_equal(&left, &right) => Some(Ordering::Equal),
                (Value::Float(left), Value::Float(right)) => match left.partial_cmp(right) {
                    None if order == Order::Total => Some(right.is_nan().cmp(&left.is_nan())),
                    result => result,
                },
                (Value::String(text) | Value::Bytes(text), _) => Some(text[..].cmp(right.as_text()?)),
                _ => match (left.immediate(), right.immediate(), header(&left), header(&right)) {
                    (Some(left), Some(right), ..) => Some(left.cmp(&right)),
                    (Some(_), None, ..) => Some(Ordering::Less),
                    (None, Some(_), ..) => Some(Ordering::Greater),
                    (.., Some(first), Some(second)) if first != second => Some(first.cmp(&second)),
                    (.., Some((_, size)), _) => {
                        waiting.push((left.clone(), right.clone(), 0..size));
                        Some(Ordering::Equal)
                    }
                    _ => {
                        return Err(
                            self.raise_with(BuiltinException::InvalidArgument, "compare: functional value")
                        );
                    }
                },
            };
            if result != Some(Ordering::Equal) {
                return Ok(result);
            }
            if waiting.len() > MAX_WAITING_FIELDS {
                return Err(self.raise(BuiltinException::OutOfMemory));
            }
            (left, right) = loop {
                let Some((left, right, mut indices)) = waiting.pop() else { return Ok(result) };
                if let Some(index) = indices.next() {
                    let fields = (field(&left, index), field(&right, index));
                    if !indices.is_empty() {
                        waiting.push((left, right, indices));
                    }
                    break fields;
                }
            };
        }
    }
}

/// `Hashtbl.hash`.
pub fn hash_of(value: &Value) -> i64 {
    let mut queue = vec![value.clone()];
    let (mut state, mut meaningful, mut next) = (0, 0, 0);
    while next < queue.len() && meaningful < hash::MEANINGFUL {
        let value = queue[next].clone();
        next += 1;
        if let Some((tag, size)) = header(&value) {
            if size > 0 && matches!((&value, field(&value, 0)), (Value::Array(_), Value::Float(_))) {
                let floats = (0..size.min(hash::MEANINGFUL - meaningful)).map(|index| field(&value, index));
                for number in floats.filter_map(|item| item.as_float().ok()) {
                    state = hash::mix_float(state, number);
                    meaningful += 1;
                }
            } else {
                state = hash::mix_header(state, size, u32::from(tag));
                queue.extend((0..size.min(hash::QUEUE - queue.len())).map(|index| field(&value, index)));
            }
            continue;
        }
        meaningful += 1;
        state = match &value {
            Value::Float(number) => hash::mix_float(state, *number),
            Value::String(text) | Value::Bytes(text) => hash::mix_bytes(state, &bytes_of(text)),
            _ => value.immediate().map_or(state, |number| hash::mix_int(state, number)),
        };
    }
    hash::finish(state)
}
