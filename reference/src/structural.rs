//! Comparison and hashing, as OCaml defines them on the structure of values.

use crate::machine::{Evaluated, Machine};
use crate::value::{Value, bytes_of};
use segue_ir::core::BuiltinException;
use segue_ir::hash::{self, Bounds};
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
        Value::Block(block) if !block.fields.is_empty() => {
            let tag = if block.head.is_polymorphic() { 0 } else { hash::exception_tag(block.head.number()) };
            Some((tag, block.fields.len()))
        }
        Value::Array(items) => Some((0, items.borrow().len())),
        _ => None,
    }
}

/// What decides the order of two values before their contents do. Values of a type that hides
/// another may differ in any way.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Number(i64),
    Block { tag: u16, size: usize },
    Exception { has_arguments: bool, number: i64, size: usize },
    String,
    Float,
}

/// `None` for a function or code.
fn rank(value: &Value) -> Option<Rank> {
    match value {
        Value::Block(block) if block.head.is_exception() => {
            let size = block.fields.len();
            Some(Rank::Exception { has_arguments: size > 0, number: block.head.number(), size })
        }
        Value::String(_) | Value::Bytes(_) => Some(Rank::String),
        Value::Float(_) => Some(Rank::Float),
        _ => value
            .immediate()
            .map(Rank::Number)
            .or_else(|| header(value).map(|(tag, size)| Rank::Block { tag, size })),
    }
}

fn field(value: &Value, index: usize) -> Value {
    match value {
        Value::Block(block) => block.field(index),
        Value::Array(items) => items.borrow()[index].untied().clone(),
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
                (Value::String(left) | Value::Bytes(left), Value::String(right) | Value::Bytes(right)) => {
                    Some(left.cmp(right))
                }
                _ => match (rank(&left), rank(&right)) {
                    (Some(first), Some(second)) => {
                        if let Some((_, size)) = header(&left).filter(|_| first == second) {
                            waiting.push((left.clone(), right.clone(), 0..size));
                        }
                        Some(first.cmp(&second))
                    }
                    (Some(Rank::Number(_)), None) => Some(Ordering::Less),
                    (None, Some(Rank::Number(_))) => Some(Ordering::Greater),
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

/// `Hashtbl.seeded_hash_param`.
pub fn hash_of(value: &Value, mut state: u32, bounds: Bounds) -> i64 {
    let mut queue = vec![value.clone()];
    let (mut meaningful, mut next) = (0, 0);
    while next < queue.len() && meaningful < bounds.meaningful {
        let value = queue[next].clone();
        next += 1;
        if let Some((tag, size)) = header(&value) {
            if size > 0 && matches!((&value, field(&value, 0)), (Value::Array(_), Value::Float(_))) {
                let floats = (0..size.min(bounds.meaningful - meaningful)).map(|index| field(&value, index));
                for number in floats.filter_map(|item| item.as_float().ok()) {
                    state = hash::mix_float(state, number);
                    meaningful += 1;
                }
            } else {
                state = hash::mix_header(state, size, u32::from(tag));
                queue.extend((0..size.min(bounds.queue - queue.len())).map(|index| field(&value, index)));
            }
            continue;
        }
        meaningful += 1;
        state = match &value {
            Value::Float(number) => hash::mix_float(state, *number),
            Value::String(text) | Value::Bytes(text) => hash::mix_bytes(state, &bytes_of(text)),
            Value::Block(block) if block.head.is_exception() => {
                hash::mix_int(state, hash::exception_tag(block.head.number()).into())
            }
            _ => value.immediate().map_or(state, |number| hash::mix_int(state, number)),
        };
    }
    hash::finish(state)
}
