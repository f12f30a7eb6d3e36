//! Structural comparison. It recurses on the program's stack, so a value that is too deep, or
//! cyclic in any field but the last, raises `Stack_overflow`.

use crate::memory::Object;
use segue_ir::flow::{Kind, LeafCall, Repr};

/// `=`: only whether the result is 0 matters.
const EQUALITY: u8 = 0;
/// `<` and its kin: NaN is unordered.
const PARTIAL: u8 = 1;
/// `compare`: NaN equals itself, and is below every other float.
const TOTAL: u8 = 2;

pub(super) unsafe extern "C" fn equal(left: u64, right: u64) -> i64 {
    // SAFETY: compiled code passes two values of one boxed type.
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
/// Both words must be live values of one boxed type.
#[inline(always)]
unsafe fn pointers<const MODE: u8>(left: u64, right: u64) -> i64 {
    if (left | right) & 1 == 1 {
        let rank = |word: u64| if word & 1 == 1 { word } else { u64::MAX };
        return rank(left).cmp(&rank(right)) as i64;
    }
    // SAFETY: by the caller's promise.
    unsafe {
        let (left, right) = (Object::at(left), Object::at(right));
        if left.kind() == Kind::Bytes { strings::<MODE>(left, right) } else { objects::<MODE>(left, right) }
    }
}

/// # Safety
/// Both objects must be of one type, and not strings.
unsafe fn objects<const MODE: u8>(mut left: Object, mut right: Object) -> i64 {
    if super::frames::is_stack_nearly_full() {
        return LeafCall::TOO_DEEP;
    }
    'last_field: loop {
        let (header, other) = (left.header(), right.header());
        let kind = header.kind();
        if MODE == TOTAL && left == right {
            return 0;
        }
        if !(kind <= Kind::Exception || kind.is_sequence()) {
            return LeafCall::FUNCTIONAL;
        }
        let length = header.length();
        if header != other {
            let (is_block, other_is_block) = (length > 1, other.length() > 1);
            let order = match kind {
                // An exception with no argument is a constant constructor, whatever its tag.
                Kind::Exception => (is_block, header.tag()).cmp(&(other_is_block, other.tag())),
                _ => (header.tag(), length).cmp(&(other.tag(), other.length())),
            };
            if order.is_ne() {
                return order as i64;
            }
        }
        for index in 0..length {
            // SAFETY: objects of one type, tag and length have the same fields.
            let order = unsafe {
                let (mine, theirs) = (*left.slot(index), *right.slot(index));
                match header.repr(index, |word| *left.slot(word)) {
                    Repr::Int => (mine as i64).cmp(&(theirs as i64)) as i64,
                    Repr::Float => floats::<MODE>(mine, theirs),
                    Repr::Pointer
                        if index + 1 == length
                            && (mine | theirs) & 1 == 0
                            && Object::at(mine).kind() != Kind::Bytes =>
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
