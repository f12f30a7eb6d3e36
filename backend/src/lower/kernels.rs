//! Calls of kernels. Operands and results pass through a record in the caller's frame.

use super::emitter::KERNELS;
use super::values::Values;
use cranelift_codegen::ir::{self as clif, InstBuilder, types};
use cranelift_codegen::isa::CallConv;
use segue_ir::flow::{Atom, KernelId};

/// A kernel keeps every register, so the scalar loop beside it is allocated as if it were alone.
/// For the same reason the record's address goes in the context's register, which is never allocated.
/// Gives the record.
pub(super) fn kernel(values: &mut Values, id: KernelId, operands: &[Atom]) -> clif::StackSlot {
    let end = 8 * operands.len() as i32;
    let record = values.code.stack_area(end as u32 + 8);
    for (index, &atom) in (0..).zip(operands) {
        let word = if matches!(atom, Atom::Float(_)) { values.word(atom) } else { values.atom(atom) };
        values.ins().stack_store(types::I64, word, record, 8 * index);
    }
    let name = clif::UserExternalName::new(KERNELS, id.0);
    let name = clif::ExternalName::user(values.code.builder.func.declare_imported_user_function(name));
    let signature = values.code.builder.import_signature(clif::Signature::new(CallConv::PreserveAll));
    let callee = values.code.builder.import_function(clif::ExtFuncData {
        name,
        signature,
        colocated: true,
        patchable: false,
    });
    let context = values.code.context();
    values.ins().stack_store(types::I64, context, record, end);
    let address = values.ins().stack_addr(types::I64, record, 0);
    values.ins().set_pinned_reg(address);
    values.ins().call(callee, &[]);
    let context = values.ins().stack_load(types::I64, types::I64, record, end);
    values.ins().set_pinned_reg(context);
    record
}
