//! The outermost test of a pattern: its sort, its keys, and the parts that it uncovers.

use crate::core::{Constructor, Family, Literal, Pattern, Shape};
use crate::flow::{Access, field};
use crate::specialise::data::VARIANT_HASH;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// Heads of one sort are told apart by one test. Under the equations of a GADT, one subject may
/// have heads of several sorts.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sort {
    Product,
    Int,
    Bool,
    Char,
    Float,
    String,
    Array,
    Constructor(Family),
}

/// What the test of a sort finds. A float or a string is keyed by its position in [`Literals`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Key {
    /// A constant constructor of a type that has other constructors too.
    Immediate(i64),
    Plain(i64),
}

/// From an object to one of its parts.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Step {
    Field(u32, Access),
    /// A mutable field that has a cell of its own.
    Cell(u32),
    Element(u32),
    /// From a flat constructor to its record.
    Itself,
}

#[derive(Default)]
pub(super) struct Literals<'p> {
    pub all: Vec<&'p Literal>,
    strings: FxHashMap<Rc<[u8]>, usize>,
    floats: FxHashMap<u64, usize>,
}

impl<'p> Literals<'p> {
    fn position(&mut self, literal: &'p Literal) -> usize {
        let next = self.all.len();
        let position = match literal {
            Literal::String(text) => *self.strings.entry(text.clone()).or_insert(next),
            // The sum makes the two zeros one.
            Literal::Float(number) => *self.floats.entry((number + 0.0).to_bits()).or_insert(next),
            _ => next,
        };
        if position == next {
            self.all.push(literal);
        }
        position
    }
}

/// A pattern without the equations around it.
pub(super) fn peel(pattern: &Pattern) -> (&Pattern, &[(Shape, Shape)]) {
    match pattern {
        Pattern::Assuming(inner, equations) => (inner.bare(), equations),
        _ => (pattern, &[]),
    }
}

/// `None` for a pattern that must be tested alone.
pub(super) fn sort(pattern: &Pattern) -> Option<Sort> {
    Some(match peel(pattern).0 {
        Pattern::Tuple(_) | Pattern::Record(..) => Sort::Product,
        Pattern::Literal(Literal::Int(_)) => Sort::Int,
        Pattern::Literal(Literal::Bool(_)) => Sort::Bool,
        Pattern::Literal(Literal::Char(_)) | Pattern::CharRange(..) => Sort::Char,
        Pattern::Literal(Literal::Float(_)) => Sort::Float,
        Pattern::Literal(Literal::String(_)) => Sort::String,
        Pattern::Array(_) => Sort::Array,
        Pattern::Construct(constructor, _) => Sort::Constructor(match constructor.family {
            Family::Polymorphic(_) => Family::Polymorphic(0),
            family => family,
        }),
        _ => return None,
    })
}

pub(super) fn keys<'p>(head: &'p Pattern, literals: &mut Literals<'p>) -> impl Iterator<Item = Key> + use<> {
    let mut is_immediate = false;
    let low = match head {
        Pattern::CharRange(byte, _) | Pattern::Literal(Literal::Char(byte)) => i64::from(*byte),
        Pattern::Literal(Literal::Int(number)) => *number,
        Pattern::Literal(Literal::Bool(truth)) => i64::from(*truth),
        Pattern::Literal(literal) => literals.position(literal) as i64,
        Pattern::Construct(constructor, fields) => {
            let (has_blocks, key) = match constructor.family {
                Family::Variant { blocks, .. } => (blocks > 0, constructor.tag.into()),
                Family::Polymorphic(hash) => (true, hash.into()),
                Family::Exception => (false, constructor.tag.into()),
            };
            is_immediate = has_blocks && fields.is_empty();
            key
        }
        Pattern::Array(items) => items.len() as i64,
        _ => 0,
    };
    let high = if let Pattern::CharRange(_, high) = head { i64::from(*high) } else { low };
    (low..=high).map(move |key| if is_immediate { Key::Immediate(key) } else { Key::Plain(key) })
}

fn first_argument(constructor: &Constructor) -> u32 {
    match constructor.family {
        Family::Variant { .. } => 0,
        Family::Exception => field::EXCEPTION_NAME + 1,
        Family::Polymorphic(_) => VARIANT_HASH + 1,
    }
}

/// The parts that the pattern looks at, from left to right.
pub(super) fn parts(head: &Pattern) -> Vec<(Step, &Pattern)> {
    fn steps(first: u32, items: &[Pattern], step: fn(u32) -> Step) -> Vec<(Step, &Pattern)> {
        (first..).map(step).zip(items).collect()
    }
    let mut parts = match head {
        Pattern::Tuple(items) => steps(0, items, |index| Step::Field(index, Access::Product)),
        Pattern::Array(items) => steps(0, items, Step::Element),
        Pattern::Construct(constructor, record) if constructor.is_flat => steps(0, record, |_| Step::Itself),
        Pattern::Construct(constructor, fields) | Pattern::Extension { constructor, fields, .. } => {
            steps(first_argument(constructor), fields, |index| Step::Field(index, Access::Variant))
        }
        Pattern::Record(record, fields) => {
            let step = |index: u32| match record.fields[index as usize].mutable {
                false => Step::Field(index, Access::Product),
                true if record.separate_cells => Step::Cell(index),
                true => Step::Field(index, Access::Mutable),
            };
            fields.iter().map(|(index, item)| (step(*index), item)).collect()
        }
        _ => Vec::new(),
    };
    parts.retain(|(_, part)| !matches!(part, Pattern::Any));
    parts
}

fn any_part(pattern: &Pattern, test: impl Fn(&Pattern) -> bool) -> bool {
    let mut pending = vec![pattern];
    std::iter::from_fn(|| pending.pop().inspect(|pattern| pattern.each_part(|part| pending.push(part))))
        .any(test)
}

/// Whether a guard could change what the pattern finds.
pub(super) fn reads_cells(pattern: &Pattern) -> bool {
    any_part(pattern, |part| match part {
        Pattern::Array(items) => !items.is_empty(),
        Pattern::Record(record, fields) => {
            fields.iter().any(|(index, _)| record.fields[*index as usize].mutable)
        }
        _ => false,
    })
}

pub(super) fn has_equations(pattern: &Pattern) -> bool {
    any_part(pattern, |part| matches!(part, Pattern::Assuming(..)))
}
