//! Calls to C, on the program's own stack.

use super::Lowering;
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

impl Lowering<'_> {
    /// See [`segue_ir::flow::LeafCall::C`].
    pub(super) fn call_c(&mut self, operands: &[Atom], result: Repr) -> clif::Value {
        let mut signature = clif::Signature::new(CallConv::SystemV);
        signature.returns.push(parameter(result));
        let (address, mut arguments) = (self.atom(operands[0]), Vec::new());
        let mut rest = operands[1..].iter().copied();
        while let Some(operand) = rest.next() {
            let (repr, mut value) = (self.function.repr(operand), self.atom(operand));
            if repr == Repr::Pointer {
                let (offset, header) =
                    (self.atom(rest.next().unwrap_or(Atom::Int(0))), self.constant(HEADER_BYTES));
                let contents = self.builder.ins().iadd(value, header);
                value = self.builder.ins().iadd(contents, offset);
            }
            signature.params.push(parameter(repr));
            arguments.push(value);
        }
        let signature = self.builder.import_signature(signature);
        let (running, returned) = (self.constant(1), self.constant(0));
        self.set(offset_of!(Context, is_in_c), running);
        let call = self.builder.ins().call_indirect(signature, address, &arguments);
        self.set(offset_of!(Context, is_in_c), returned);
        self.builder.inst_results(call)[0]
    }

    pub(super) fn has_stack_for_c(&mut self) -> clif::Value {
        let (top, limit) =
            (self.builder.ins().get_stack_pointer(types::I64), self.get(offset_of!(Context, c_stack_limit)));
        let has_room = self.builder.ins().icmp(IntCC::UnsignedGreaterThan, top, limit);
        self.builder.ins().uextend(types::I64, has_room)
    }
}
