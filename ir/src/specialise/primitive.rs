//! Primitives, each specialised to the representation of its operands.

use super::{Place, Specialiser};
use crate::core::*;
use crate::flow::{Access, Atom, Kind, LeafCall, Op, Raising, RuntimeCall, Trap, Unary};

impl Specialiser<'_> {
    #[inline(never)]
    pub(super) fn primitive(&mut self, call: &PrimitiveCall, place: Place) -> Option<Atom> {
        let position = self.position;
        match (call.primitive, call.arguments.as_slice()) {
            (Primitive::And, [left, right]) => self.conditional(left, [Ok(right), Err(Atom::Int(0))], place),
            (Primitive::Or, [left, right]) => self.conditional(left, [Err(Atom::Int(1)), Ok(right)], place),
            (Primitive::Genlet, [code]) if !call.transition.is_empty() => self.genlet(code, &call.result),
            (Primitive::Genlet, [value]) => self.expr(value, place),
            (_, arguments) => {
                let operands = self.values(arguments)?;
                self.position = position;
                self.strict_primitive(call, operands)
            }
        }
    }

    #[inline(never)]
    fn strict_primitive(&mut self, call: &PrimitiveCall, operands: Vec<Atom>) -> Option<Atom> {
        use Primitive::*;
        let first = *operands.first()?;
        let second = operands.get(1).copied().unwrap_or(first);
        let op = match call.primitive {
            Int(op) => {
                if matches!(op, IntOp::Div | IntOp::Mod) {
                    let usable = self.compare(Comparison::NotEqual, second, Atom::Int(0));
                    self.check(usable, Trap::DivisionByZero);
                }
                Op::Int(op)
            }
            Float(op) => Op::Float(op),
            Math(op) => return Some(self.emit(Op::Leaf(LeafCall::Math(op)), [first, second], Repr::Float)),
            Test(test) => return Some(self.structural_test(test, first, second)),
            Compare => return Some(self.three_way(first, second)),
            PhysicalEqual => Op::Compare(Comparison::Equal),
            PhysicalNotEqual => Op::Compare(Comparison::NotEqual),
            Hash => match self.repr(first) {
                Repr::Int => return Some(self.hash_int(first)),
                Repr::Float => Op::Leaf(LeafCall::HashFloat),
                Repr::Pointer => Op::Leaf(LeafCall::HashPointer),
            },
            Not => return Some(self.compare(Comparison::Equal, first, Atom::Int(0))),
            IntNegate => return Some(self.int(IntOp::Sub, Atom::Int(0), first)),
            FloatNegate => Op::Unary(Unary::FloatNegate),
            FloatAbs => Op::Unary(Unary::FloatAbs),
            FloatSqrt => Op::Unary(Unary::FloatSqrt),
            FloatOfInt => Op::Unary(Unary::FloatOfInt),
            IntOfFloat => Op::Unary(Unary::IntOfFloat),
            FloatOfBits => Op::Unary(Unary::FloatOfBits),
            BitsOfFloat => Op::Unary(Unary::BitsOfFloat),
            Identity => return Some(first),
            Opaque => Op::Opaque,
            Ignore => return Some(Atom::UNIT),
            Raise => return self.raise(first, Raising::First),
            Ref => Op::Make(Kind::Mutable, 0),
            Deref => Op::Field(0, Access::Mutable),
            Assign => Op::SetField(0),
            ArrayMake => Op::Runtime(RuntimeCall::ArrayMake),
            BytesCreate => Op::Runtime(RuntimeCall::BytesCreate),
            ArrayLength | BytesLength => Op::Length,
            ArrayGet | ArrayUncheckedGet => Op::Element,
            ArraySet | ArrayUncheckedSet => Op::SetElement,
            BytesGet | BytesUncheckedGet => Op::Byte,
            BytesSet | BytesUncheckedSet => Op::SetByte,
            ArrayBlit => Op::Leaf(LeafCall::ArrayBlit),
            BytesBlit => Op::Leaf(LeafCall::BytesBlit),
            Collect => Op::Runtime(RuntimeCall::Collect),
            ExceptionText => Op::Runtime(RuntimeCall::ExceptionText),
            Host(service) => Op::Runtime(RuntimeCall::Host(service)),
            StringOfCode if call.transition.is_empty() => return Some(self.module.string(b"<unstaged>")),
            StringOfCode => Op::Runtime(RuntimeCall::StringOfCode),
            IsStaged => return Some(Atom::Int((!call.transition.is_empty()).into())),
            // Settling replaces these. They are left only in the branch of `letrec` that an empty
            // transition never takes, or in code that has outlived its group.
            And | Or | Genlet | RecGroup | RecDefine | RecBody | RecVariable => {
                let message = self.module.string(b"open code: a function of letrec is used outside it");
                let failure = self.module.exception(BuiltinException::Failure, Some(message));
                return self.raise(failure, Raising::First);
            }
            Primitive::Code(_) => todo!(),
        };
        if matches!(call.primitive, ArrayGet | ArraySet | BytesGet | BytesSet) {
            let length = self.emit(Op::Length, [first], Repr::Int);
            let inside = self.emit(Op::Below, [second, length], Repr::Int);
            self.check(inside, Trap::Bounds);
        }
        Some(self.emit(op, operands, call.result.repr()))
    }

    pub(super) fn int(&mut self, op: IntOp, left: Atom, right: Atom) -> Atom {
        self.emit(Op::Int(op), [left, right], Repr::Int)
    }

    pub(super) fn compare(&mut self, test: Comparison, left: Atom, right: Atom) -> Atom {
        self.emit(Op::Compare(test), [left, right], Repr::Int)
    }

    fn checked_leaf(&mut self, leaf: LeafCall, left: Atom, right: Atom) -> Atom {
        let answer = self.emit(Op::Leaf(leaf), [left, right], Repr::Int);
        let comparable = self.compare(Comparison::NotEqual, answer, Atom::Int(LeafCall::FUNCTIONAL));
        self.check(comparable, Trap::FunctionalValue);
        answer
    }

    pub(super) fn structural_test(&mut self, test: Comparison, left: Atom, right: Atom) -> Atom {
        if self.repr(left) != Repr::Pointer {
            return self.compare(test, left, right);
        }
        if let Comparison::Equal | Comparison::NotEqual = test {
            let equal = self.checked_leaf(LeafCall::Equal, left, right);
            return if test == Comparison::Equal {
                equal
            } else {
                self.compare(Comparison::Equal, equal, Atom::Int(0))
            };
        }
        let order = self.checked_leaf(LeafCall::Order, left, right);
        match test {
            Comparison::Greater => self.compare(Comparison::Equal, order, Atom::Int(1)),
            Comparison::GreaterEqual => {
                self.emit(Op::Below, [order, Atom::Int(LeafCall::UNORDERED)], Repr::Int)
            }
            _ => self.compare(test, order, Atom::Int(0)),
        }
    }

    fn three_way(&mut self, left: Atom, right: Atom) -> Atom {
        let repr = self.repr(left);
        if repr == Repr::Pointer {
            return self.checked_leaf(LeafCall::Compare, left, right);
        }
        let above = self.compare(Comparison::Greater, left, right);
        let below = self.compare(Comparison::Less, left, right);
        let order = self.int(IntOp::Sub, above, below);
        if repr == Repr::Int {
            return order;
        }
        // NaN is equal to itself and below everything else.
        let [left, right] = [left, right].map(|number| self.compare(Comparison::Equal, number, number));
        let numeric = self.int(IntOp::Sub, left, right);
        self.int(IntOp::Add, order, numeric)
    }

    /// `hash::finish(hash::mix_int(0, value))`, in line.
    fn hash_int(&mut self, value: Atom) -> Atom {
        use IntOp::*;
        let with = |this: &mut Self, op, atom, constant: i64| this.int(op, atom, Atom::Int(constant));
        let multiply = |this: &mut Self, atom, factor| {
            let product = with(this, Mul, atom, factor);
            with(this, And, product, 0xffff_ffff)
        };
        let rotate = |this: &mut Self, atom, count: i64| {
            let (high, low) = (with(this, Lsl, atom, count), with(this, Lsr, atom, 32 - count));
            this.int(Or, high, low)
        };
        let spread = |this: &mut Self, atom, count| {
            let shifted = with(this, Lsr, atom, count);
            this.int(Xor, atom, shifted)
        };
        let doubled = with(self, Lsl, value, 1);
        let tagged = with(self, Or, doubled, 1);
        let (folded, sign) = (spread(self, tagged, 32), with(self, Asr, tagged, 63));
        let mut hash = self.int(Xor, folded, sign);
        for (factor, count) in [(0xcc9e_2d51, 15), (0x1b87_3593, 13)] {
            hash = multiply(self, hash, factor);
            hash = rotate(self, hash, count);
        }
        hash = with(self, Mul, hash, 5);
        hash = with(self, Add, hash, 0xe654_6b64);
        hash = with(self, And, hash, 0xffff_ffff);
        for (count, factor) in [(16, 0x85eb_ca6b), (13, 0xc2b2_ae35)] {
            hash = spread(self, hash, count);
            hash = multiply(self, hash, factor);
        }
        hash = spread(self, hash, 16);
        with(self, And, hash, 0x3fff_ffff)
    }
}
