//! Primitives, each specialised to the representation of its operands.

use super::builder::Builder;
use super::compare::{hash_int, structural_test, three_way};
use crate::core::{Comparison, IntOp, Primitive, PrimitiveCall, Repr};
use crate::flow::{Access, Atom, Kind, LeafCall, Op, Raising, RuntimeCall, Trap, Unary};

pub(super) fn strict(builder: &mut Builder, call: &PrimitiveCall, operands: Vec<Atom>) -> Option<Atom> {
    use Primitive::*;
    let first = *operands.first()?;
    let second = operands.get(1).copied().unwrap_or(first);
    let op = match call.primitive {
        Int(op) => {
            if matches!(op, IntOp::Div | IntOp::Mod) {
                let usable = builder.compare(Comparison::NotEqual, second, Atom::Int(0));
                builder.check(usable, Trap::DivisionByZero);
            }
            Op::Int(op)
        }
        Float(op) => Op::Float(op),
        Math(op) => return Some(builder.emit(Op::Leaf(LeafCall::Math(op)), [first, second], Repr::Float)),
        Test(test) => return Some(structural_test(builder, test, first, second)),
        Compare => return Some(three_way(builder, first, second)),
        PhysicalEqual => Op::Compare(Comparison::Equal),
        PhysicalNotEqual => Op::Compare(Comparison::NotEqual),
        Hash => match builder.repr(first) {
            Repr::Int => return Some(hash_int(builder, first)),
            Repr::Float => Op::Leaf(LeafCall::HashFloat),
            Repr::Pointer => Op::Leaf(LeafCall::HashPointer),
        },
        Not => return Some(builder.compare(Comparison::Equal, first, Atom::Int(0))),
        IntNegate => return Some(builder.int(IntOp::Sub, Atom::Int(0), first)),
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
        Raise => return builder.raise(first, Raising::First),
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
        And | Or | Primitive::Code(_) => unreachable!("the walk evaluates their operands itself"),
    };
    if matches!(call.primitive, ArrayGet | ArraySet | BytesGet | BytesSet) {
        let length = builder.emit(Op::Length, [first], Repr::Int);
        let inside = builder.emit(Op::Below, [second, length], Repr::Int);
        builder.check(inside, Trap::Bounds);
    }
    Some(builder.emit(op, operands, call.result.repr()))
}
