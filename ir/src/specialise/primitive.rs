//! Primitives, each specialised to the representation of its operands.

use super::builder::Builder;
use super::compare::{hash_int, structural_test, three_way};
use crate::core::{Comparison, IntOp, Primitive, Repr, Stride};
use crate::flow::{Access, Atom, Binary, Edge, Kind, LeafCall, Op, RuntimeCall, Trap, Unary};

pub(super) fn strict(
    builder: &mut Builder,
    primitive: Primitive,
    mut operands: Vec<Atom>,
    result: Repr,
) -> Option<Atom> {
    use Primitive::*;
    let first = *operands.first()?;
    let second = operands.get(1).copied().unwrap_or(first);
    let op = match primitive {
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
        PhysicalEqual | PhysicalNotEqual => {
            if builder.repr(first) == Repr::Float {
                operands = [first, second]
                    .map(|number| builder.emit(Op::Unary(Unary::BitsOfFloat), [number], Repr::Int))
                    .into();
            }
            Op::Compare(if primitive == PhysicalEqual { Comparison::Equal } else { Comparison::NotEqual })
        }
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
        FloatMin => Op::Binary(Binary::FloatMin),
        FloatMax => Op::Binary(Binary::FloatMax),
        FloatFma => Op::Fma,
        RoundToSingle => Op::Unary(Unary::RoundToSingle),
        SingleOfBits => Op::Unary(Unary::SingleOfBits),
        BitsOfSingle => Op::Unary(Unary::BitsOfSingle),
        SwapBytes => Op::Unary(Unary::SwapBytes),
        Load(scalar, stride) | Store(scalar, stride) => {
            if stride == Stride::Element {
                operands[1] = builder.int(IntOp::Mul, second, Atom::Int(scalar.bytes().into()));
            }
            if let Load(..) = primitive { Op::Load(scalar) } else { Op::Store(scalar) }
        }
        CheckIndex => {
            let inside = builder.emit(Op::Below, operands, Repr::Int);
            builder.check(inside, Trap::Bounds);
            return Some(Atom::UNIT);
        }
        Magic => return magic(builder, first, result),
        SeededHash => {
            let value = operands.pop()?;
            operands.push(builder.make(Kind::Product, 0, vec![value]));
            Op::Leaf(LeafCall::SeededHash)
        }
        HeapFigure => Op::Runtime(RuntimeCall::HeapFigure),
        Backtrace => Op::Runtime(RuntimeCall::Backtrace),
        RecordBacktraces => Op::Runtime(RuntimeCall::RecordBacktraces),
        And | Or | Raise | RelaxedFloats | Code(_) | External(_) => unreachable!("the walk compiles these"),
    };
    if matches!(primitive, ArrayGet | ArraySet | BytesGet | BytesSet) {
        let length = builder.emit(Op::Length, [first], Repr::Int);
        let inside = builder.emit(Op::Below, [second, length], Repr::Int);
        builder.check(inside, Trap::Bounds);
    }
    Some(builder.emit(op, operands, result))
}

/// See [`Primitive::Magic`]. The collector must never meet a number where it expects a pointer.
fn magic(builder: &mut Builder, value: Atom, wanted: Repr) -> Option<Atom> {
    let unary = |builder: &mut Builder, unary: Unary, operand| {
        builder.emit(Op::Unary(unary), [operand], unary.result())
    };
    Some(match (builder.repr(value), wanted) {
        (Repr::Int, Repr::Int) | (Repr::Float, Repr::Float) => value,
        (Repr::Int, Repr::Float) => unary(builder, Unary::FloatOfBits, value),
        (Repr::Float, Repr::Int) => unary(builder, Unary::BitsOfFloat, value),
        (Repr::Pointer, Repr::Pointer) => {
            builder.fence();
            value
        }
        (Repr::Float, Repr::Pointer) => builder.make(Kind::Product, 0, vec![value]),
        (Repr::Int, Repr::Pointer) => {
            let biased = builder.int(IntOp::Sub, value, Atom::Int(i32::MIN.into()));
            let fits = builder.emit(Op::Below, [biased, Atom::Int(1 << 32)], Repr::Int);
            let large = builder.branch(fits);
            let immediate = builder.emit(Op::Leaf(LeafCall::Immediate), [value], Repr::Pointer);
            let small = builder.edge(vec![immediate]);
            builder.frame().block = large;
            let boxed = builder.make(Kind::Product, 0, vec![value]);
            let large = builder.edge(vec![boxed]);
            builder.gather(vec![small, large])?
        }
        (Repr::Pointer, _) => {
            // The optimiser would take a read of a known field as another kind for dead code.
            let value = builder.emit(Op::Opaque, [value], Repr::Pointer);
            let is_immediate = builder.emit(Op::IsImmediate, [value], Repr::Int);
            let boxed = builder.branch(is_immediate);
            let tag = builder.emit(Op::ImmediateTag, [value], Repr::Int);
            let small = builder.edge(vec![tag]);
            builder.frame().block = boxed;
            let word = builder.emit(Op::Field(0, Access::Variant), [value], Repr::Int);
            let word = builder.gather(vec![small, Edge { from: boxed, atoms: vec![word] }])?;
            return magic(builder, word, wanted);
        }
    })
}
