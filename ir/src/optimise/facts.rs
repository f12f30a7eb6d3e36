//! What the simplifier knows at the point it has reached: results that it can use again, the
//! outcomes of tests, and ranges.

use super::memory::{Regions, Version};
use super::simplify::Simplifier;
use crate::core::{Comparison, IntOp};
use crate::flow::*;

/// Offsets this small cannot make an index wrap round.
const MAX_OFFSET: u64 = 1 << 20;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Fact {
    /// The result of an operation, at a version of the memory that it reads.
    Result(Op, [Atom; 2], Version),
    /// An integer is, or is not, other than 0.
    Truth(Atom, bool),
    /// The least and the greatest offset from `base` that is known to be below `length`.
    Lowest {
        base: Atom,
        length: Atom,
    },
    Highest {
        base: Atom,
        length: Atom,
    },
}

impl Simplifier<'_, '_> {
    pub(super) fn remember(&mut self, fact: Fact, answer: Atom) {
        self.facts.insert(fact, (answer, self.block));
    }

    pub(super) fn recall(&self, fact: Fact) -> Option<Atom> {
        let &(answer, home) = self.facts.get(&fact)?;
        self.dominators.dominates(home, self.block).then_some(answer)
    }

    /// `None` for an operation whose result cannot be used again.
    fn result_of(&self, op: Op, operands: &[Atom], repr: Repr) -> Option<Fact> {
        let version = match Regions::read_by(op, repr) {
            Some(region) => self.versions[self.block].of(region),
            None if op.is_pure() && operands.len() <= 2 => Version::default(),
            None => return None,
        };
        Some(Fact::Result(
            op,
            [0, 1].map(|index| operands.get(index).copied().unwrap_or(Atom::UNIT)),
            version,
        ))
    }

    /// Emits an operation, unless its result is at hand.
    pub(super) fn share(&mut self, op: Op, operands: Vec<Atom>, repr: Repr) -> Atom {
        if let Some(fact) = self.result_of(op, &operands, repr) {
            return self.recall(fact).filter(|&earlier| self.out.repr(earlier) == repr).unwrap_or_else(
                || {
                    let result = self.emit(op, operands, repr);
                    self.remember(fact, result);
                    result
                },
            );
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
        let result = self.emit(op, operands, repr);
        if let Some((load, place, stored)) = stored
            && let Some(fact) = self.result_of(load, &place, self.out.repr(stored))
        {
            self.remember(fact, stored);
        }
        result
    }

    pub(super) fn truth(&self, condition: Atom) -> Option<bool> {
        if condition.value().is_none() {
            return Some(condition != Atom::Int(0));
        }
        if let Some((Op::Compare(Comparison::NotEqual), &[inner, Atom::Int(0)])) = self.definition(condition)
            && let Some(truth) = self.truth(inner)
        {
            return Some(truth);
        }
        let known =
            [true, false].into_iter().find(|&truth| self.recall(Fact::Truth(condition, truth)).is_some());
        known.or_else(|| self.is_between_checked_indices(condition).filter(|&inside| inside))
    }

    pub(super) fn assume(&mut self, condition: Atom, truth: bool) {
        self.remember(Fact::Truth(condition, truth), Atom::UNIT);
        let Some((base, offset, length)) = self.bounds_test(condition).filter(|_| truth) else { return };
        for (fact, sign) in [(Fact::Lowest { base, length }, -1), (Fact::Highest { base, length }, 1)] {
            if !matches!(self.recall(fact), Some(Atom::Int(known)) if sign * known >= sign * offset) {
                self.remember(fact, Atom::Int(offset));
            }
        }
    }

    /// `base + offset < length`, unsigned, where the length is too small to let the sum wrap.
    fn bounds_test(&self, condition: Atom) -> Option<(Atom, i64, Atom)> {
        let (Op::Below, &[index, length]) = self.definition(condition)? else { return None };
        self.upper_bound(length).filter(|&bound| bound <= Header::MAX_LENGTH)?;
        Some(match (index, self.definition(index)) {
            (Atom::Int(offset), _) if offset.unsigned_abs() < MAX_OFFSET => (Atom::Int(0), offset, length),
            (_, Some((Op::Int(IntOp::Add), &[base, Atom::Int(offset)])))
                if offset.unsigned_abs() < MAX_OFFSET =>
            {
                (base, offset, length)
            }
            _ => (index, 0, length),
        })
    }

    fn is_between_checked_indices(&self, condition: Atom) -> Option<bool> {
        let (base, offset, length) = self.bounds_test(condition)?;
        let lowest = if base == Atom::Int(0) { base } else { self.recall(Fact::Lowest { base, length })? };
        let (Atom::Int(lowest), Atom::Int(highest)) = (lowest, self.recall(Fact::Highest { base, length })?)
        else {
            return None;
        };
        Some((lowest..=highest).contains(&offset))
    }

    /// The most that an integer can be, if it cannot be negative.
    pub(super) fn upper_bound(&self, atom: Atom) -> Option<u64> {
        self.bound_within(atom, 4)
    }

    fn bound_within(&self, atom: Atom, depth: u32) -> Option<u64> {
        if let Atom::Int(number) = atom {
            return u64::try_from(number).ok();
        }
        let bound = |atom| self.bound_within(atom, depth.checked_sub(1)?);
        let found = match self.definition(atom)? {
            (Op::Byte, _) => u8::MAX.into(),
            (Op::Tag | Op::Load(Scalar::U16), _) => u16::MAX.into(),
            (Op::Load(Scalar::U32), _) => u32::MAX.into(),
            (Op::Length, _) => Header::MAX_LENGTH,
            (Op::Compare(_) | Op::Below | Op::IsImmediate, _) => 1,
            (Op::Int(IntOp::And), &[left, right]) => [right, left].into_iter().filter_map(bound).min()?,
            (Op::Int(IntOp::Lsr | IntOp::Asr), &[left, Atom::Int(count @ 1..64)])
                if bound(left).is_some() =>
            {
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
}
