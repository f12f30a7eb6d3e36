//! Structural comparison. It recurses on the program's stack, so a value that is too deep, or
//! cyclic in any field but the last, raises `Stack_overflow`.
//!
//! Two values of one type may have different layouts, if the type hides another. So only objects
//! with equal headers are read alike, and all others are ordered as OCaml orders their tags.

use crate::exceptions;
use crate::memory::{Object, Word};
use segue_ir::flow::{Kind, LeafCall, Repr};

/// `=`: only whether the result is 0 matters.
const EQUALITY: u8 = 0;
/// `<` and its kin: NaN is unordered.
const PARTIAL: u8 = 1;
/// `compare`: NaN equals itself, and is below every other float.
const TOTAL: u8 = 2;

pub(super) unsafe extern "C" fn equal(left: u64, right: u64) -> i64 {
    // SAFETY: compiled code passes two live pointers or immediates.
    match unsafe { pointers::<EQUALITY>(left, right) } {
        failure @ (LeafCall::FUNCTIONAL | LeafCall::TOO_DEEP) => failure,
        order => i64::from(order == 0),
    }
}

pub(super) unsafe extern "C" fn order(left: u64, right: u64) -> i64 {
    // SAFETY: as above.
    unsafe { pointers::<PARTIAL>(left, right) }
}

pub(super) unsafe extern "C" fn compare(left: u64, right: u64) -> i64 {
    // SAFETY: as above.
    unsafe { pointers::<TOTAL>(left, right) }
}

#[inline(always)]
fn floats<const MODE: u8>(left: u64, right: u64) -> i64 {
    let (left, right) = (f64::from_bits(left), f64::from_bits(right));
    match left.partial_cmp(&right) {
        Some(order) => order as i64,
        None if MODE == TOTAL => right.is_nan().cmp(&left.is_nan()) as i64,
        None => LeafCall::UNORDERED,
    }
}

/// A word at a time: the padding of a string is zeros.
#[inline(always)]
fn strings<const MODE: u8>(left: Object, right: Object) -> i64 {
    let lengths = (left.cells().len(), right.cells().len());
    if MODE == EQUALITY && lengths.0 != lengths.1 {
        return 1;
    }
    for index in 0..lengths.0.min(lengths.1).div_ceil(8) {
        // SAFETY: both strings have this word.
        let (left, right) = unsafe { (*left.slot(index), *right.slot(index)) };
        if left != right {
            return left.swap_bytes().cmp(&right.swap_bytes()) as i64;
        }
    }
    lengths.0.cmp(&lengths.1) as i64
}

/// # Safety
/// Both words must be live pointers or immediates.
#[inline(always)]
unsafe fn pointers<const MODE: u8>(left: u64, right: u64) -> i64 {
    if (left | right) & 1 == 1 {
        let rank = |word: u64| if word & 1 == 1 { word as i64 } else { i64::MAX };
        return rank(left).cmp(&rank(right)) as i64;
    }
    // SAFETY: by the caller's promise.
    let (left, right) = unsafe { (Object::at(left), Object::at(right)) };
    if are_strings(left, right) { strings::<MODE>(left, right) } else { objects::<MODE>(left, right) }
}

#[inline(always)]
fn are_strings(left: Object, right: Object) -> bool {
    left.kind() == Kind::Bytes && right.kind() == Kind::Bytes
}

fn is_data(kind: Kind) -> bool {
    kind <= Kind::Exception || kind.is_sequence()
}

/// Of any two objects but two strings.
fn objects<const MODE: u8>(mut left: Object, mut right: Object) -> i64 {
    if crate::system::is_stack_nearly_full() {
        return LeafCall::TOO_DEEP;
    }
    'last_field: loop {
        let (header, other) = (left.header(), right.header());
        if MODE == TOTAL && left == right {
            return 0;
        }
        if !is_data(header.kind()) || !is_data(other.kind()) {
            return LeafCall::FUNCTIONAL;
        }
        let length = header.length();
        let is_alike = header == other && (header.is_narrow() || header.kind().is_sequence());
        if !is_alike || header.kind() == Kind::Exception {
            let order = rank(Word::Object(left)).cmp(&rank(Word::Object(right)));
            if order.is_ne() {
                return order as i64;
            }
        }
        for index in usize::from(header.kind() == Kind::Exception)..length {
            // SAFETY: objects of one rank have as many fields, and each header says what they hold.
            let order = unsafe {
                let (mine, theirs) = (*left.slot(index), *right.slot(index));
                let repr = header.repr(index, |word| *left.slot(word));
                let their_repr = if is_alike { repr } else { other.repr(index, |word| *right.slot(word)) };
                match repr {
                    _ if repr != their_repr => {
                        rank(Word::new(mine, repr)).cmp(&rank(Word::new(theirs, their_repr))) as i64
                    }
                    Repr::Int => (mine as i64).cmp(&(theirs as i64)) as i64,
                    Repr::Float => floats::<MODE>(mine, theirs),
                    Repr::Pointer
                        if index + 1 == length
                            && (mine | theirs) & 1 == 0
                            && !are_strings(Object::at(mine), Object::at(theirs)) =>
                    {
                        (left, right) = (Object::at(mine), Object::at(theirs));
                        continue 'last_field;
                    }
                    Repr::Pointer => pointers::<MODE>(mine, theirs),
                }
            };
            if order != 0 {
                return order;
            }
        }
        return 0;
    }
}

/// What decides the order of two values before their contents do.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Number(i64),
    Block { tag: u16, length: usize },
    Exception { has_arguments: bool, number: i64, length: usize },
    String,
    Float,
}

#[inline]
fn rank(word: Word) -> Rank {
    match word {
        Word::Int(number) => Rank::Number(number),
        Word::Immediate(tag) => Rank::Number(tag.into()),
        Word::Float(_) => Rank::Float,
        Word::Object(object) => match (object.kind(), object.length()) {
            (Kind::Bytes, _) => Rank::String,
            (Kind::Exception, length) => {
                Rank::Exception { has_arguments: length > 1, number: exceptions::number(object), length }
            }
            (_, length) => Rank::Block { tag: object.header().tag(), length },
        },
    }
}
