//! Calls of kernels. Operands and results pass through a record in the caller's frame.

use super::calls::Convention;
use super::{KERNELS, Lowering, machine_type};
use cranelift_codegen::ir::{self as clif, InstBuilder, types};
use segue_ir::flow::{Atom, KernelId, Repr};

impl Lowering<'_> {
    /// A kernel keeps every register, so the scalar loop beside it is allocated as if it were alone.
    pub(super) fn kernel(&mut self, id: KernelId, operands: &[Atom]) {
        let record = self.stack_area(8 * operands.len() as u32);
        self.record = Some(record);
        for (index, &atom) in (0..).zip(operands) {
            let word = if matches!(atom, Atom::Float(_)) { self.word(atom) } else { self.atom(atom) };
            self.builder.ins().stack_store(types::I64, word, record, 8 * index);
        }
        let name = clif::UserExternalName::new(KERNELS, id.0);
        let name = clif::ExternalName::user(self.builder.func.declare_imported_user_function(name));
        let signature = self.signature(Convention::Preserving);
        let callee = self.builder.import_function(clif::ExtFuncData {
            name,
            signature,
            colocated: true,
            patchable: false,
        });
        let address = self.builder.ins().stack_addr(types::I64, record, 0);
        self.builder.ins().call(callee, &[address]);
    }

    pub(super) fn kernel_result(&mut self, index: u32, repr: Repr) -> clif::Value {
        let record = self.record.expect("a kernel's results follow it");
        self.builder.ins().stack_load(types::I64, machine_type(repr), record, 8 * index as i32)
    }
}
