//! Calls to C. The call itself passes whole registers, so narrower types are converted here.

use super::builder::Builder;
use super::operands::conform;
use crate::core::{CParameter, CResult, CScalar, Comparison, External, IntOp, Repr};
use crate::flow::{Access, Atom, Edge, Kind, LeafCall, Op, RuntimeCall, Trap, Unary};
use segue_host::Service;

pub(super) fn call(builder: &mut Builder, external: &External, arguments: &[Atom]) -> Option<Atom> {
    let mut operands = vec![builder.emit(Op::Slot(external.address), [], Repr::Int)];
    for (&parameter, &argument) in external.parameters.iter().zip(arguments) {
        pass(builder, parameter, argument, &mut operands)?;
    }
    let has_room = builder.emit(Op::Leaf(LeafCall::HasStackForC), [], Repr::Int);
    builder.check(has_room, Trap::StackOverflow);
    let leaf = if external.is_function_of_arguments() { LeafCall::PureC } else { LeafCall::C };
    let is_float = matches!(external.result, CResult::Scalar(CScalar::Single | CScalar::Double));
    let word = builder.emit(Op::Leaf(leaf), operands, if is_float { Repr::Float } else { Repr::Int });
    let copy = |builder: &mut Builder| {
        builder.emit(Op::Runtime(RuntimeCall::Host(Service::CString)), [word], Repr::Pointer)
    };
    Some(match external.result {
        CResult::Scalar(scalar) => widen(builder, scalar, word),
        CResult::String => copy(builder),
        CResult::OptionalString => {
            let null = builder.branch(word);
            let string = copy(builder);
            let some = builder.make(Kind::Variant, 0, vec![string]);
            let some = builder.edge(vec![some]);
            builder.gather(vec![some, Edge { from: null, atoms: vec![Atom::Immediate(0)] }])?
        }
    })
}

fn unary(builder: &mut Builder, unary: Unary, operand: Atom) -> Atom {
    builder.emit(Op::Unary(unary), [operand], unary.result())
}

fn pass(
    builder: &mut Builder,
    parameter: CParameter,
    argument: Atom,
    operands: &mut Vec<Atom>,
) -> Option<()> {
    let repr = match parameter {
        CParameter::Scalar(CScalar::Single | CScalar::Double) => Repr::Float,
        CParameter::Scalar(_) => Repr::Int,
        _ => Repr::Pointer,
    };
    let argument = conform(&builder.frame().function, argument, repr);
    match parameter {
        CParameter::Scalar(CScalar::Unit) => {}
        CParameter::Scalar(CScalar::Single) => {
            let bits = unary(builder, Unary::BitsOfSingle, argument);
            operands.push(unary(builder, Unary::FloatOfBits, bits));
        }
        CParameter::Scalar(_) => operands.push(argument),
        CParameter::String => operands.extend([terminated(builder, argument)?, Atom::Int(0)]),
        CParameter::Bytes | CParameter::IntArray | CParameter::FloatArray => {
            operands.extend([argument, Atom::Int(0)])
        }
        CParameter::Bigarray(layout) => {
            let mut field = |index, repr| builder.emit(Op::Field(index, Access::Product), [argument], repr);
            let (kind, data, offset) = (
                field(layout.kind, Repr::Int),
                field(layout.data, Repr::Pointer),
                field(layout.offset, Repr::Int),
            );
            let position = builder.int(IntOp::Lsl, kind, Atom::Int(2));
            let shifts = builder.int(IntOp::Lsr, Atom::Int(layout.shifts), position);
            let shift = builder.int(IntOp::And, shifts, Atom::Int(15));
            operands.extend([data, builder.int(IntOp::Lsl, offset, shift)]);
        }
    }
    Some(())
}

/// A string is padded with zeros to a whole word, so only one that fills its last word is copied.
fn terminated(builder: &mut Builder, string: Atom) -> Option<Atom> {
    let length = builder.emit(Op::Length, [string], Repr::Int);
    let in_last_word = builder.int(IntOp::And, length, Atom::Int(7));
    let is_full = builder.compare(Comparison::Equal, in_last_word, Atom::Int(0));
    let padded = Edge { from: builder.branch(is_full), atoms: vec![string] };
    let longer = builder.int(IntOp::Add, length, Atom::Int(1));
    let copy = builder.emit(Op::Runtime(RuntimeCall::BytesCreate), [longer], Repr::Pointer);
    builder.emit(
        Op::Leaf(LeafCall::BytesBlit),
        [string, Atom::Int(0), copy, Atom::Int(0), length],
        Repr::Int,
    );
    let copied = builder.edge(vec![copy]);
    builder.gather(vec![padded, copied])
}

/// C leaves the high bits of a narrow result undefined.
fn widen(builder: &mut Builder, scalar: CScalar, word: Atom) -> Atom {
    match scalar {
        CScalar::Unit => Atom::UNIT,
        CScalar::Int64 | CScalar::Double => word,
        CScalar::Char => builder.int(IntOp::And, word, Atom::Int(255)),
        CScalar::Bool => {
            let byte = widen(builder, CScalar::Char, word);
            builder.compare(Comparison::NotEqual, byte, Atom::Int(0))
        }
        CScalar::Int32 => {
            let high = builder.int(IntOp::Lsl, word, Atom::Int(32));
            builder.int(IntOp::Asr, high, Atom::Int(32))
        }
        CScalar::Single => {
            let bits = unary(builder, Unary::BitsOfFloat, word);
            unary(builder, Unary::SingleOfBits, bits)
        }
    }
}
