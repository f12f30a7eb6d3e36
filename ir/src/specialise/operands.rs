//! The representation that each operation expects of its operands.
//!
//! Core is typed, so an operand of another representation lies in code that never runs: after a
//! call that cannot return, whose result the relaxed value restriction let be any type, or in a
//! copy for a hidden type that an earlier equation has ruled out. Such code must still be valid.

use crate::core::Repr;
use crate::flow::{Atom, Function, Kind, LeafCall, Op, RuntimeCall};

pub(super) fn placeholder(repr: Repr) -> Atom {
    match repr {
        Repr::Int => Atom::Int(0),
        Repr::Float => Atom::Float(0),
        Repr::Pointer => Atom::Immediate(0),
    }
}

pub(super) fn conform(function: &Function, atom: Atom, repr: Repr) -> Atom {
    if function.repr(atom) == repr { atom } else { placeholder(repr) }
}

pub(super) fn conform_all(function: &Function, op: Op, operands: &mut [Atom]) {
    use Repr::{Float, Int, Pointer};
    let Some(&first) = operands.first() else { return };
    let mut all = |repr| operands.iter_mut().for_each(|atom| *atom = conform(function, *atom, repr));
    let leading: &[Repr] = match op {
        Op::Int(_) | Op::Below | Op::Check(_) | Op::Make(Kind::IntArray, _) => return all(Int),
        Op::Float(_) | Op::Relaxed(_) | Op::Binary(_) | Op::Fma | Op::Make(Kind::FloatArray, _) => {
            return all(Float);
        }
        Op::Leaf(LeafCall::Math(_)) => return all(Float),
        Op::Make(Kind::PointerArray, _) | Op::Leaf(LeafCall::Equal | LeafCall::Order | LeafCall::Compare) => {
            return all(Pointer);
        }
        Op::Compare(_) => return all(function.repr(first)),
        Op::Unary(unary) => return all(unary.operand()),
        Op::Field(..) | Op::SetField(_) | Op::IsImmediate | Op::ImmediateTag | Op::Tag | Op::IsKind(_) => {
            &[Pointer]
        }
        Op::Length | Op::Runtime(RuntimeCall::ExceptionText) => &[Pointer],
        Op::Element | Op::SetElement | Op::Byte | Op::Load(_) => &[Pointer, Int],
        Op::Leaf(LeafCall::SeededHash) => &[Int, Int, Int],
        Op::SetByte => &[Pointer, Int, Int],
        Op::Store(scalar) => &[Pointer, Int, scalar.repr()],
        Op::Leaf(LeafCall::ArrayBlit | LeafCall::BytesBlit) => &[Pointer, Int, Pointer, Int, Int],
        Op::Runtime(RuntimeCall::ArrayMake | RuntimeCall::BytesCreate) => &[Int],
        Op::Apply => {
            let closure = operands.len() - 1;
            return operands[closure] = conform(function, operands[closure], Pointer);
        }
        _ => &[],
    };
    operands.iter_mut().zip(leading).for_each(|(atom, repr)| *atom = conform(function, *atom, *repr));
}
