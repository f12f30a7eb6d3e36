//! How large an integer can be, from the operations that make it.

use super::builder::Builder;
use crate::core::IntOp;
use crate::flow::{Atom, Header, Op, Scalar};

/// The most that an integer can be, if it cannot be negative.
pub(super) fn upper_bound(body: &Builder, atom: Atom) -> Option<u64> {
    bound_within(body, atom, 4)
}

fn bound_within(body: &Builder, atom: Atom, depth: u32) -> Option<u64> {
    if let Atom::Int(number) = atom {
        return u64::try_from(number).ok();
    }
    let bound = |atom| bound_within(body, atom, depth.checked_sub(1)?);
    let found = match body.definition(atom)? {
        (Op::Byte, _) => u8::MAX.into(),
        (Op::Tag | Op::Load(Scalar::U16), _) => u16::MAX.into(),
        (Op::Load(Scalar::U32), _) => u32::MAX.into(),
        (Op::Length, _) => Header::MAX_LENGTH,
        (Op::Compare(_) | Op::Below | Op::IsImmediate, _) => 1,
        (Op::Int(IntOp::And), &[left, right]) => [right, left].into_iter().filter_map(bound).min()?,
        (Op::Int(IntOp::Lsr | IntOp::Asr), &[left, Atom::Int(count @ 1..64)]) if bound(left).is_some() => {
            bound(left)? >> count
        }
        (Op::Int(IntOp::Lsr), &[_, Atom::Int(count @ 1..64)]) => u64::MAX >> count,
        (Op::Int(IntOp::Add), &[left, right]) => bound(right)?.checked_add(bound(left)?)?,
        (Op::Int(IntOp::Mul), &[left, right]) => bound(right)?.checked_mul(bound(left)?)?,
        (Op::Int(IntOp::Div), &[left, Atom::Int(divisor @ 1..)]) => bound(left)? / divisor as u64,
        (Op::Int(IntOp::Mod), &[left, Atom::Int(divisor @ 1..)]) => bound(left)?.min(divisor as u64 - 1),
        _ => return None,
    };
    (found <= i64::MAX as u64).then_some(found)
}
