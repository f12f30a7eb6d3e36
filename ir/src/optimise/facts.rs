//! What is known at the point that a [`Builder`] has reached: results that can be used again, the
//! outcomes of tests, and the indices that have been checked.

use super::builder::Builder;
use super::memory::{Regions, Version};
use super::ranges::upper_bound;
use crate::core::{Comparison, IntOp};
use crate::flow::{Access, Atom, BlockId, Header, Op, Repr, Scalar, Value};
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;

/// Offsets this small cannot make an index wrap round.
const MAX_OFFSET: u64 = 1 << 20;

/// A load, at a version of the memory that it reads.
type Load = (Op, [Atom; 2], Version);

/// Each fact holds from its block on.
#[derive(Default)]
pub(super) struct Facts {
    /// Pure instructions, each with the hash of its operation and operands, which the body has.
    results: HashTable<(u32, Value)>,
    loads: FxHashMap<Load, (Atom, BlockId)>,
    /// An integer is, or is not, other than 0.
    truths: FxHashMap<(Value, bool), BlockId>,
    /// For a base and a length, the least and the greatest offset that is known to be inside.
    checked: FxHashMap<(Atom, Atom), [(i64, BlockId); 2]>,
}

/// A table takes some bits from each end of a hash.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

fn load(body: &Builder, op: Op, operands: &[Atom], repr: Repr) -> Option<Load> {
    let version = body.version(Regions::read_by(op, repr)?);
    Some((op, [0, 1].map(|index| operands.get(index).copied().unwrap_or(Atom::UNIT)), version))
}

impl Facts {
    /// Emits an operation, unless its result is at hand.
    pub fn share(&mut self, body: &mut Builder, op: Op, operands: Vec<Atom>, repr: Repr) -> Atom {
        if op.is_pure() {
            return self.share_pure(body, op, operands, repr);
        }
        if let Some(load) = load(body, op, &operands, repr) {
            let is_usable =
                |&&(atom, home): &&(Atom, BlockId)| body.has_passed(home) && body.repr(atom) == repr;
            if let Some(&(earlier, _)) = self.loads.get(&load).filter(is_usable) {
                return earlier;
            }
            let result = body.emit(op, operands, repr);
            self.loads.insert(load, (result, body.block()));
            return result;
        }
        let stored = match (op, &operands[..]) {
            (Op::SetField(index), &[object, stored]) => {
                Some((Op::Field(index, Access::Mutable), [object, Atom::UNIT], stored))
            }
            (Op::SetElement, &[array, index, stored]) => Some((Op::Element, [array, index], stored)),
            (Op::Store(scalar @ (Scalar::I64 | Scalar::F64)), &[bytes, offset, stored]) => {
                Some((Op::Load(scalar), [bytes, offset], stored))
            }
            _ => None,
        };
        let result = body.emit(op, operands, repr);
        let is_unit =
            matches!(op, Op::SetField(_) | Op::SetElement | Op::SetByte | Op::Store(_) | Op::SetSlot(_));
        let result = if is_unit && repr == Repr::Int { Atom::UNIT } else { result };
        if let Some((op, place, stored)) = stored {
            self.loads
                .extend(load(body, op, &place, body.repr(stored)).map(|load| (load, (stored, body.block()))));
        }
        result
    }

    fn share_pure(&mut self, body: &mut Builder, op: Op, operands: Vec<Atom>, repr: Repr) -> Atom {
        let hash = FxBuildHasher.hash_one((op, &operands)) as u32;
        let is_same = |&(other, value): &(u32, Value)| {
            other == hash
                && body.definition(Atom::Value(value)) == Some((op, &operands))
                && body.repr(Atom::Value(value)) == repr
        };
        let entry = self.results.entry(spread(hash), is_same, |&(hash, _)| spread(hash));
        if let Entry::Occupied(found) = &entry
            && body.place(found.get().1).is_some_and(|(home, _)| body.has_passed(home))
        {
            return Atom::Value(found.get().1);
        }
        let result = body.emit(op, operands, repr);
        if let Atom::Value(value) = result {
            entry.insert((hash, value));
        }
        result
    }

    pub fn truth(&self, body: &Builder, condition: Atom) -> Option<bool> {
        let Atom::Value(value) = condition else { return Some(condition != Atom::Int(0)) };
        if let Some((Op::Compare(Comparison::NotEqual), &[inner, Atom::Int(0)])) = body.definition(condition)
            && let Some(truth) = segue_stack::deeper(|| self.truth(body, inner))
        {
            return Some(truth);
        }
        let holds =
            |&truth: &bool| self.truths.get(&(value, truth)).is_some_and(|&home| body.has_passed(home));
        [true, false]
            .into_iter()
            .find(holds)
            .or_else(|| self.is_inside(body, condition).filter(|&inside| inside))
    }

    pub fn assume(&mut self, body: &Builder, condition: Atom, truth: bool) {
        self.truths.extend(condition.value().map(|value| ((value, truth), body.block())));
        let Some((base, offset, length)) = bounds_test(body, condition).filter(|_| truth) else { return };
        let new = (offset, body.block());
        for (known, sign) in self.checked.entry((base, length)).or_insert([new; 2]).iter_mut().zip([-1, 1]) {
            if sign * known.0 < sign * offset || !body.has_passed(known.1) {
                *known = new;
            }
        }
    }

    /// Whether this is a bounds test of an index that lies between two that have passed theirs.
    fn is_inside(&self, body: &Builder, condition: Atom) -> Option<bool> {
        let (base, offset, length) = bounds_test(body, condition)?;
        let [lowest, highest] =
            self.checked.get(&(base, length))?.map(|(offset, home)| body.has_passed(home).then_some(offset));
        Some((if base == Atom::Int(0) { 0 } else { lowest? }..=highest?).contains(&offset))
    }
}

/// `base + offset < length`, unsigned, where the length is too small to let the sum wrap.
fn bounds_test(body: &Builder, condition: Atom) -> Option<(Atom, i64, Atom)> {
    let (Op::Below, &[index, length]) = body.definition(condition)? else { return None };
    upper_bound(body, length).filter(|&bound| bound <= Header::MAX_LENGTH)?;
    Some(match (index, body.definition(index)) {
        (Atom::Int(offset), _) if offset.unsigned_abs() < MAX_OFFSET => (Atom::Int(0), offset, length),
        (_, Some((Op::Int(IntOp::Add), &[base, Atom::Int(offset)])))
            if offset.unsigned_abs() < MAX_OFFSET =>
        {
            (base, offset, length)
        }
        _ => (index, 0, length),
    })
}
