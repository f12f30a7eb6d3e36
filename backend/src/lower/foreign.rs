//! Calls to C, on the program's own stack.

use super::values::Values;
use crate::abi::Context;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, AbiParam, InstBuilder, types};
use cranelift_codegen::isa::CallConv;
use segue_ir::flow::{Atom, Repr};
use std::mem::offset_of;

/// Where the contents of an object start.
const HEADER_BYTES: i64 = 8;

fn parameter(repr: Repr) -> AbiParam {
    AbiParam::new(if repr == Repr::Float { types::F64 } else { types::I64 })
}

/// See [`segue_ir::flow::LeafCall::C`].
pub(super) fn call_c(values: &mut Values, operands: &[Atom], result: Repr) -> clif::Value {
    let mut signature = clif::Signature::new(CallConv::SystemV);
    signature.returns.push(parameter(result));
    let (address, mut arguments) = (values.atom(operands[0]), Vec::new());
    let mut rest = operands[1..].iter().copied();
    while let Some(operand) = rest.next() {
        let (repr, mut value) = (values.function.repr(operand), values.atom(operand));
        if repr == Repr::Pointer {
            let (offset, header) =
                (values.atom(rest.next().unwrap_or(Atom::Int(0))), values.code.constant(HEADER_BYTES));
            let contents = values.ins().iadd(value, header);
            value = values.ins().iadd(contents, offset);
        }
        signature.params.push(parameter(repr));
        arguments.push(value);
    }
    let signature = values.code.builder.import_signature(signature);
    let (running, returned) = (values.code.constant(1), values.code.constant(0));
    values.code.set(offset_of!(Context, is_in_c), running);
    let call = values.ins().call_indirect(signature, address, &arguments);
    values.code.set(offset_of!(Context, is_in_c), returned);
    values.code.builder.inst_results(call)[0]
}

pub(super) fn has_stack_for_c(values: &mut Values) -> clif::Value {
    let (top, limit) =
        (values.ins().get_stack_pointer(types::I64), values.code.get(offset_of!(Context, c_stack_limit)));
    let has_room = values.ins().icmp(IntCC::UnsignedGreaterThan, top, limit);
    values.ins().uextend(types::I64, has_room)
}
