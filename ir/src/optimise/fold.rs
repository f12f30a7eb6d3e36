//! What an operation gives when enough is known about its operands.

use super::builder::Builder;
use super::facts::Facts;
use super::known::{Known, environment};
use super::ranges::upper_bound;
use crate::core::{Comparison, FloatOp, IntOp, MathOp};
use crate::flow::{Access, Atom, Binary, LeafCall, Op, Repr, Scalar, Static, Unary};

fn truth(holds: bool) -> Atom {
    Atom::Int(holds.into())
}

fn is_object(atom: Atom) -> bool {
    matches!(atom, Atom::Static(_) | Atom::Address(_))
}

/// The operation that does the work of a mathematical function without a call.
fn instruction_for(function: MathOp) -> Option<Op> {
    Some(match function {
        MathOp::Floor => Op::Unary(Unary::FloatFloor),
        MathOp::Ceil => Op::Unary(Unary::FloatCeil),
        MathOp::Trunc => Op::Unary(Unary::FloatTrunc),
        MathOp::Round => Op::Unary(Unary::FloatRound),
        MathOp::CopySign => Op::Binary(Binary::CopySign),
        _ => return None,
    })
}

/// Adds operations to a body, each in its simplest form.
pub(super) struct Folder<'f, 'a> {
    pub body: &'f mut Builder,
    pub facts: &'f mut Facts,
    pub known: &'f mut Known<'a>,
}

impl Folder<'_, '_> {
    /// An operation that is neither a call nor a check.
    pub fn fold(&mut self, op: Op, mut operands: Vec<Atom>, repr: Repr) -> Atom {
        if let (Op::Field(1.., Access::Product) | Op::Sibling(_), Some(object)) = (op, operands.first_mut()) {
            *object = environment(self.body, *object);
        }
        self.evaluate(op, &operands, repr).unwrap_or_else(|| self.facts.share(self.body, op, operands, repr))
    }

    /// `None` if the operation is as simple as it gets. Constant operands add nothing to the body.
    pub fn evaluate(&mut self, op: Op, operands: &[Atom], repr: Repr) -> Option<Atom> {
        use Atom::{Float, Immediate, Int};
        Some(match (op, operands) {
            (Op::Copy, &[atom]) => atom,
            (
                Op::Float(op @ (FloatOp::Add | FloatOp::Mul)),
                &[constant @ Float(bits), other @ Atom::Value(_)],
            ) if !f64::from_bits(bits).is_nan() => self.fold(Op::Float(op), vec![other, constant], repr),
            (Op::Float(FloatOp::Div), &[left @ Atom::Value(_), Float(bits)]) => {
                // The reciprocal of a power of two is exact.
                let reciprocal = Some(f64::from_bits(bits).recip())
                    .filter(|reciprocal| bits << 12 == 0 && reciprocal.is_normal())?;
                self.fold(Op::Float(FloatOp::Mul), vec![left, Float(reciprocal.to_bits())], repr)
            }
            (Op::Int(op), &[left, right]) => return self.arithmetic(op, left, right),
            (Op::Float(op), &[Float(left), Float(right)]) => {
                Float(op.apply(f64::from_bits(left), f64::from_bits(right)).to_bits())
            }
            (Op::Leaf(LeafCall::Math(op)), &[Float(x), Float(y)]) => {
                Float(op.apply(f64::from_bits(x), f64::from_bits(y)).to_bits())
            }
            (Op::Unary(op), &[operand]) => return op.apply(operand),
            (Op::Leaf(LeafCall::Math(function)), _) => {
                let op = instruction_for(function)?;
                self.fold(op, operands[..if matches!(op, Op::Unary(_)) { 1 } else { 2 }].to_vec(), repr)
            }
            (Op::Binary(op), &[Float(x), Float(y)]) => {
                Float(op.apply(f64::from_bits(x), f64::from_bits(y)).to_bits())
            }
            (Op::Fma, &[Float(x), Float(y), Float(z)]) => {
                Float(f64::from_bits(x).mul_add(f64::from_bits(y), f64::from_bits(z)).to_bits())
            }
            (Op::Load(Scalar::U8), _) => self.fold(Op::Byte, operands.to_vec(), repr),
            (Op::Store(Scalar::U8 | Scalar::I8), _) => self.fold(Op::SetByte, operands.to_vec(), repr),
            (Op::Compare(test), &[left, right]) => return self.comparison(test, left, right),
            (Op::Below, &[Int(left), Int(right)]) => truth((left as u64) < right as u64),
            (Op::Below, &[left, Int(right)]) if upper_bound(self.body, left)? < right as u64 => Int(1),
            (Op::Select, &[Int(condition), then, otherwise]) => {
                [then, otherwise][usize::from(condition == 0)]
            }
            (Op::Leaf(LeafCall::Equal), &[_, Immediate(_)] | &[Immediate(_), _]) => {
                self.fold(Op::Compare(Comparison::Equal), operands.to_vec(), Repr::Int)
            }
            (Op::Make(kind, tag), _)
                if kind.is_immutable() && operands.iter().all(|atom| atom.value().is_none()) =>
            {
                self.known.module.intern(Static::Object(kind, tag, operands.to_vec()))
            }
            (Op::Field(index, Access::Product | Access::Variant), &[object]) => {
                return self
                    .known
                    .field(self.body, object, index)
                    .filter(|&field| self.body.repr(field) == repr);
            }
            (Op::IsImmediate, &[Immediate(_)]) => Int(1),
            (Op::IsImmediate, &[object]) => self.known.header(self.body, object).map(|_| Int(0))?,
            (Op::ImmediateTag, &[Immediate(tag)]) => Int(tag.into()),
            (Op::Tag, &[object]) => Int(self.known.header(self.body, object)?.1.into()),
            (Op::IsKind(kind), &[object]) => truth(self.known.header(self.body, object)?.0 == kind),
            (Op::Length, &[object]) => return self.known.length(self.body, object),
            (Op::Assume(_), &[closure]) => self.known.function(self.body, closure).map(|_| closure)?,
            (Op::Sibling(id), _) if !self.known.module.functions[id].signature.takes_closure => {
                self.known.module.closure(id)
            }
            (Op::Slot(slot), _) => return self.known.slot(slot, repr),
            (Op::SetSlot(slot), &[value]) => {
                self.known.fill_slot(self.body, slot, value);
                return None;
            }
            _ => return None,
        })
    }

    fn arithmetic(&mut self, op: IntOp, left: Atom, right: Atom) -> Option<Atom> {
        use IntOp::*;
        match (op, left, right) {
            (_, Atom::Int(left), Atom::Int(right)) => Some(Atom::Int(op.apply(left, right).unwrap_or(0))),
            (Add | Mul | And | Or | Xor, Atom::Int(_), _) => {
                Some(self.fold(Op::Int(op), vec![right, left], Repr::Int))
            }
            (Add | Sub | Or | Xor | Lsl | Lsr | Asr, _, Atom::Int(0)) | (Mul | Div, _, Atom::Int(1)) => {
                Some(left)
            }
            (Mul | And, _, Atom::Int(0)) => Some(right),
            (Sub, _, Atom::Int(number)) => {
                Some(self.fold(Op::Int(Add), vec![left, Atom::Int(number.wrapping_neg())], Repr::Int))
            }
            (Sub | Xor, ..) if left == right => Some(Atom::Int(0)),
            (Mod, _, Atom::Int(1 | -1)) => Some(Atom::Int(0)),
            (And, _, Atom::Int(mask @ 0..))
                if mask & mask.wrapping_add(1) == 0 && upper_bound(self.body, left)? <= mask as u64 =>
            {
                Some(left)
            }
            (Div | Mod, _, Atom::Int(divisor @ 2..)) => self.natural_division(op, left, divisor as u64),
            (Add, _, Atom::Int(second)) => {
                let (Op::Int(Add), &[base, Atom::Int(first)]) = self.body.definition(left)? else {
                    return None;
                };
                Some(self.fold(Op::Int(Add), vec![base, Atom::Int(first.wrapping_add(second))], Repr::Int))
            }
            _ => None,
        }
    }

    /// A dividend that cannot be negative needs no correction of its sign, and a small one needs only
    /// the low half of the product with the reciprocal.
    fn natural_division(&mut self, op: IntOp, left: Atom, divisor: u64) -> Option<Atom> {
        let bound = upper_bound(self.body, left)?;
        let mut with = |op, atom, constant: u64| {
            self.fold(Op::Int(op), vec![atom, Atom::Int(constant as i64)], Repr::Int)
        };
        if divisor.is_power_of_two() {
            return Some(if op == IntOp::Div {
                with(IntOp::Lsr, left, divisor.ilog2().into())
            } else {
                with(IntOp::And, left, divisor - 1)
            });
        }
        // Exact, since the error of the reciprocal times the bound stays below 2^shift.
        let shift = bound.checked_mul(divisor)?.checked_next_power_of_two()?.ilog2();
        let reciprocal = (1u64 << shift).div_ceil(divisor);
        bound.checked_mul(reciprocal)?;
        let product = with(IntOp::Mul, left, reciprocal);
        let quotient = with(IntOp::Lsr, product, shift.into());
        if op == IntOp::Div {
            return Some(quotient);
        }
        let multiple = with(IntOp::Mul, quotient, divisor);
        Some(self.fold(Op::Int(IntOp::Sub), vec![left, multiple], Repr::Int))
    }

    /// A cheaper test of two integers that has the same outcome.
    fn integer_test(&mut self, test: Comparison, left: Atom, right: Atom) -> Option<Atom> {
        use Comparison::*;
        let Atom::Int(constant) = right else { return None };
        let (test, left) = match (test, self.body.definition(left)?, constant) {
            (Less, _, 0) | (GreaterEqual, _, 0) if upper_bound(self.body, left).is_some() => {
                return Some(truth(test == GreaterEqual));
            }
            (Equal | NotEqual, (Op::Int(IntOp::Mod), &[dividend, Atom::Int(divisor @ 2..)]), 0)
                if divisor.count_ones() == 1 =>
            {
                (test, self.fold(Op::Int(IntOp::And), vec![dividend, Atom::Int(divisor - 1)], Repr::Int))
            }
            (Equal | NotEqual, _, 1) if upper_bound(self.body, left) == Some(1) => {
                (if test == Equal { NotEqual } else { Equal }, left)
            }
            // The sign of `compare a b` on integers.
            (_, (Op::Int(IntOp::Sub), &[above, below]), 0) => {
                let (Op::Compare(Greater), compared @ &[first, _]) = self.body.definition(above)? else {
                    return None;
                };
                let is_three_way = self.body.definition(below)? == (Op::Compare(Less), compared)
                    && self.body.repr(first) == Repr::Int;
                let compared = is_three_way.then(|| compared.to_vec())?;
                return Some(self.fold(Op::Compare(test), compared, Repr::Int));
            }
            _ => return None,
        };
        Some(self.fold(Op::Compare(test), vec![left, Atom::Int(0)], Repr::Int))
    }

    fn comparison(&mut self, test: Comparison, left: Atom, right: Atom) -> Option<Atom> {
        if let Some(cheaper) = self.integer_test(test, left, right) {
            return Some(cheaper);
        }
        let order = match (left, right) {
            (Atom::Int(left), Atom::Int(right)) => left.partial_cmp(&right),
            (Atom::Float(left), Atom::Float(right)) => {
                f64::from_bits(left).partial_cmp(&f64::from_bits(right))
            }
            (Atom::Immediate(left), Atom::Immediate(right)) => left.partial_cmp(&right),
            (Atom::Immediate(_), object) | (object, Atom::Immediate(_)) => {
                self.known.header(self.body, object).map(|_| None)?
            }
            (_, Atom::Int(2..)) if matches!(self.body.definition(left)?.0, Op::Compare(_)) => {
                Some(std::cmp::Ordering::Less)
            }
            _ if left == right && is_object(left) => Some(std::cmp::Ordering::Equal),
            _ => return None,
        };
        Some(truth(test.holds(order)))
    }
}
