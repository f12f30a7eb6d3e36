//! Structural comparison and hashing: in line for numbers, and by the runtime for the rest.

use super::builder::Builder;
use crate::core::{Comparison, IntOp, Repr};
use crate::flow::{Atom, LeafCall, Op, Trap};

fn checked_leaf(builder: &mut Builder, leaf: LeafCall, left: Atom, right: Atom) -> Atom {
    let answer = builder.emit(Op::Leaf(leaf), [left, right], Repr::Int);
    for (code, trap) in
        [(LeafCall::FUNCTIONAL, Trap::FunctionalValue), (LeafCall::TOO_DEEP, Trap::StackOverflow)]
    {
        let usual = builder.compare(Comparison::NotEqual, answer, Atom::Int(code));
        builder.check(usual, trap);
    }
    answer
}

pub(super) fn structural_test(builder: &mut Builder, test: Comparison, left: Atom, right: Atom) -> Atom {
    if builder.repr(left) != Repr::Pointer {
        return builder.compare(test, left, right);
    }
    if let Comparison::Equal | Comparison::NotEqual = test {
        let equal = checked_leaf(builder, LeafCall::Equal, left, right);
        return if test == Comparison::Equal {
            equal
        } else {
            builder.compare(Comparison::Equal, equal, Atom::Int(0))
        };
    }
    let order = checked_leaf(builder, LeafCall::Order, left, right);
    match test {
        Comparison::Greater => builder.compare(Comparison::Equal, order, Atom::Int(1)),
        Comparison::GreaterEqual => {
            builder.emit(Op::Below, [order, Atom::Int(LeafCall::UNORDERED)], Repr::Int)
        }
        _ => builder.compare(test, order, Atom::Int(0)),
    }
}

pub(super) fn three_way(builder: &mut Builder, left: Atom, right: Atom) -> Atom {
    let repr = builder.repr(left);
    if repr == Repr::Pointer {
        return checked_leaf(builder, LeafCall::Compare, left, right);
    }
    let above = builder.compare(Comparison::Greater, left, right);
    let below = builder.compare(Comparison::Less, left, right);
    let order = builder.int(IntOp::Sub, above, below);
    if repr == Repr::Int {
        return order;
    }
    // NaN is equal to itself and below everything else.
    let [left, right] = [left, right].map(|number| builder.compare(Comparison::Equal, number, number));
    let numeric = builder.int(IntOp::Sub, left, right);
    builder.int(IntOp::Add, order, numeric)
}

/// `hash::finish(hash::mix_int(0, value))`, in line.
pub(super) fn hash_int(builder: &mut Builder, value: Atom) -> Atom {
    use IntOp::{Add, And, Asr, Lsl, Lsr, Mul, Or, Xor};
    let with = |this: &mut Builder, op, atom, constant: i64| this.int(op, atom, Atom::Int(constant));
    let multiply = |this: &mut Builder, atom, factor| {
        let product = with(this, Mul, atom, factor);
        with(this, And, product, 0xffff_ffff)
    };
    let rotate = |this: &mut Builder, atom, count: i64| {
        let (high, low) = (with(this, Lsl, atom, count), with(this, Lsr, atom, 32 - count));
        this.int(Or, high, low)
    };
    let spread = |this: &mut Builder, atom, count| {
        let shifted = with(this, Lsr, atom, count);
        this.int(Xor, atom, shifted)
    };
    let doubled = with(builder, Lsl, value, 1);
    let tagged = with(builder, Or, doubled, 1);
    let (folded, sign) = (spread(builder, tagged, 32), with(builder, Asr, tagged, 63));
    let mut hash = builder.int(Xor, folded, sign);
    for (factor, count) in [(0xcc9e_2d51, 15), (0x1b87_3593, 13)] {
        hash = multiply(builder, hash, factor);
        hash = rotate(builder, hash, count);
    }
    hash = with(builder, Mul, hash, 5);
    hash = with(builder, Add, hash, 0xe654_6b64);
    hash = with(builder, And, hash, 0xffff_ffff);
    for (count, factor) in [(16, 0x85eb_ca6b), (13, 0xc2b2_ae35)] {
        hash = spread(builder, hash, count);
        hash = multiply(builder, hash, factor);
    }
    hash = spread(builder, hash, 16);
    with(builder, And, hash, 0x3fff_ffff)
}
