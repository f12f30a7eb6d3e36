//! Calls of kernels. Operands and results pass through a record in the caller's frame.

use super::convention::Convention;
use super::emitter::KERNELS;
use super::values::Values;
use cranelift_codegen::ir::{self as clif, InstBuilder, types};
use segue_ir::flow::{Atom, KernelId};

/// A kernel keeps every register, so the scalar loop beside it is allocated as if it were alone.
/// Gives the record.
pub(super) fn kernel(values: &mut Values, id: KernelId, operands: &[Atom]) -> clif::StackSlot {
    let record = values.code.stack_area(8 * operands.len() as u32);
    for (index, &atom) in (0..).zip(operands) {
        let word = if matches!(atom, Atom::Float(_)) { values.word(atom) } else { values.atom(atom) };
        values.ins().stack_store(types::I64, word, record, 8 * index);
    }
    let name = clif::UserExternalName::new(KERNELS, id.0);
    let name = clif::ExternalName::user(values.code.builder.func.declare_imported_user_function(name));
    let signature = values.code.signature(Convention::Preserving);
    let callee = values.code.builder.import_function(clif::ExtFuncData {
        name,
        signature,
        colocated: true,
        patchable: false,
    });
    let address = values.ins().stack_addr(types::I64, record, 0);
    values.ins().call(callee, &[address]);
    record
}
