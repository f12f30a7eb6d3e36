//! The Cranelift function being written, and what it refers to: the context, routines, other functions,
//! static objects and places in the source.

use super::convention::Convention;
use crate::abi::{Context, Routine};
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, types};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::FunctionBuilder;
use rustc_hash::FxHashMap;
use segue_ir::flow::{Atom, FuncId, Origin, Repr, Signature, StaticId, Table, Trap, immediate};
use std::mem::offset_of;

/// The namespaces of external names.
pub const FUNCTIONS: u32 = 0;
pub const STATICS: u32 = 1;
pub const KERNELS: u32 = 2;

pub const FAILED_CHECK: clif::TrapCode = clif::TrapCode::unwrap_user(1);
pub const UNREACHABLE: clif::TrapCode = clif::TrapCode::unwrap_user(2);

/// What every function of a module needs to know about the rest. Threads share it.
pub struct Environment {
    pub signatures: Table<FuncId, Signature>,
    /// The slow path of an application, by its arguments.
    pub apply_helpers: FxHashMap<Vec<Repr>, FuncId>,
    /// For each file, whether its positions are worth reporting.
    pub user_files: Vec<bool>,
}

/// What is to be known later about some machine instructions.
#[derive(Clone, Copy)]
pub struct Mark {
    /// Only places in the user's files are kept.
    pub origin: Option<Origin>,
    pub check: Option<Trap>,
}

pub(super) fn machine_type(repr: Repr) -> clif::Type {
    if repr == Repr::Float { types::F64 } else { types::I64 }
}

pub(super) struct Emitter<'a> {
    pub builder: FunctionBuilder<'a>,
    pub target: &'a dyn TargetIsa,
    pub environment: &'a Environment,
    callees: FxHashMap<FuncId, clif::FuncRef>,
    signatures: FxHashMap<Convention, clif::SigRef>,
    statics: FxHashMap<StaticId, clif::GlobalValue>,
    marks: Vec<Mark>,
}

impl<'a> Emitter<'a> {
    pub fn new(
        builder: FunctionBuilder<'a>,
        target: &'a dyn TargetIsa,
        environment: &'a Environment,
    ) -> Self {
        let (callees, signatures, statics, marks) = Default::default();
        Emitter { builder, target, environment, callees, signatures, statics, marks }
    }

    /// Gives the marks, which Cranelift's source locations index.
    pub fn finish(mut self) -> Vec<Mark> {
        self.builder.seal_all_blocks();
        self.builder.finalize(self.target.frontend_config());
        self.marks
    }

    pub fn constant(&mut self, number: i64) -> clif::Value {
        self.builder.ins().iconst(types::I64, number)
    }

    /// Computes a constant here.
    pub fn materialise(&mut self, atom: Atom) -> clif::Value {
        match atom {
            Atom::Value(_) => unreachable!("a value is no constant"),
            Atom::Int(number) => self.constant(number),
            Atom::Float(bits) => self.builder.ins().f64const(clif::immediates::Ieee64::with_bits(bits)),
            Atom::Immediate(tag) => self.constant(immediate(tag) as i64),
            Atom::Address(address) => self.constant(address as i64),
            Atom::Static(id) => {
                let symbol = *self.statics.entry(id).or_insert_with(|| {
                    let name = self
                        .builder
                        .func
                        .declare_imported_user_function(clif::UserExternalName::new(STATICS, id.0));
                    let name = clif::ExternalName::user(name);
                    self.builder.create_global_value(clif::GlobalValueData::Symbol {
                        name,
                        offset: 0.into(),
                        colocated: false,
                        tls: false,
                    })
                });
                self.builder.ins().symbol_value(types::I64, symbol)
            }
            Atom::Code(id) => {
                let callee = self.callee(id);
                self.builder.ins().func_addr(types::I64, callee)
            }
        }
    }

    /// The same value, which instruction selection cannot see through: it would compute a constant
    /// again for each use, and fold a load into its user.
    pub fn pinned(&mut self, value: clif::Value) -> clif::Value {
        let machine_type = self.builder.func.dfg.value_type(value);
        self.builder.ins().bitcast(machine_type, MemFlagsData::new(), value)
    }

    pub fn load(&mut self, base: clif::Value, offset: i32) -> clif::Value {
        self.builder.ins().load(types::I64, MemFlagsData::trusted(), base, offset)
    }

    pub fn store(&mut self, value: clif::Value, base: clif::Value, offset: i32) {
        self.builder.ins().store(MemFlagsData::trusted(), value, base, offset);
    }

    pub fn context(&mut self) -> clif::Value {
        self.builder.ins().get_pinned_reg(types::I64)
    }

    pub fn get(&mut self, offset: usize) -> clif::Value {
        let context = self.context();
        self.load(context, offset as i32)
    }

    pub fn set(&mut self, offset: usize, value: clif::Value) {
        let context = self.context();
        self.store(value, context, offset as i32);
    }

    pub fn stack_area(&mut self, bytes: u32) -> clif::StackSlot {
        self.builder.create_sized_stack_slot(clif::StackSlotData::new(
            clif::StackSlotKind::ExplicitSlot,
            bytes,
            3,
        ))
    }

    pub fn signature(&mut self, convention: Convention) -> clif::SigRef {
        *self
            .signatures
            .entry(convention)
            .or_insert_with(|| self.builder.import_signature(convention.signature()))
    }

    /// All code lies in one region, so every function is in reach of a near call.
    pub fn callee(&mut self, id: FuncId) -> clif::FuncRef {
        let signature = self.signature(Convention::of(self.environment.signatures[id]));
        *self.callees.entry(id).or_insert_with(|| {
            let name = self
                .builder
                .func
                .declare_imported_user_function(clif::UserExternalName::new(FUNCTIONS, id.0));
            self.builder.import_function(clif::ExtFuncData {
                name: clif::ExternalName::user(name),
                signature,
                colocated: true,
                patchable: false,
            })
        })
    }

    pub fn routine(&mut self, routine: Routine) -> clif::Value {
        self.get(offset_of!(Context, routines) + 8 * routine as usize)
    }

    pub fn call_routine(
        &mut self,
        routine: Routine,
        convention: Convention,
        arguments: &[clif::Value],
    ) -> clif::Inst {
        let (address, signature) = (self.routine(routine), self.signature(convention));
        self.builder.ins().call_indirect(signature, address, arguments)
    }

    pub fn call_preserving(&mut self, routine: Routine, argument: clif::Value) -> clif::Inst {
        self.call_routine(routine, Convention::Preserving, &[argument])
    }

    /// Marks what is added until [`Emitter::unmark`] with its place, for reports of failures.
    pub fn mark(&mut self, origin: Origin, check: Option<Trap>) {
        let position = origin.position;
        let is_users =
            position.line > 0 && self.environment.user_files.get(position.file.0 as usize) == Some(&true);
        if is_users || check.is_some() {
            self.builder.set_srcloc(clif::SourceLoc::new(self.marks.len() as u32));
            self.marks.push(Mark { origin: is_users.then_some(origin), check });
        }
    }

    pub fn unmark(&mut self) {
        self.builder.set_srcloc(clif::SourceLoc::default());
    }
}
