//! One function of the IR as one Cranelift function.

mod arithmetic;
mod calls;
mod constants;
mod floats;
mod foreign;
mod kernels;
mod memory;
mod values;

use crate::roots::Plan;
use cranelift_codegen::ir::{self as clif, InstBuilder, types};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use rustc_hash::FxHashMap;
use segue_ir::core::Position;
use segue_ir::flow::{
    Atom, BlockId, Exit, FuncId, Function, Instruction, Op, Repr, Signature, StaticId, Table, Trap, Value,
};

/// The namespaces of external names.
pub const FUNCTIONS: u32 = 0;
pub const STATICS: u32 = 1;
pub const KERNELS: u32 = 2;

pub const FAILED_CHECK: clif::TrapCode = clif::TrapCode::unwrap_user(1);
const UNREACHABLE: clif::TrapCode = clif::TrapCode::unwrap_user(2);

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
    pub position: Option<Position>,
    pub check: Option<Trap>,
}

pub struct Lowered {
    /// Indexed by Cranelift's source locations.
    pub marks: Vec<Mark>,
    /// If every slot is a root at every safepoint, their number. The stack maps list only the first.
    pub whole_frame: Option<u32>,
}

struct Lowering<'a> {
    builder: FunctionBuilder<'a>,
    target: &'a dyn TargetIsa,
    environment: &'a Environment,
    function: &'a Function,
    plan: Plan,
    blocks: Table<BlockId, clif::Block>,
    /// The values that no collection moves.
    values: Table<Value, Option<clif::Value>>,
    /// The rooted pointers that are in registers now.
    loaded: values::Loaded,
    root_area: Option<clif::StackSlot>,
    spill_area: Option<clif::StackSlot>,
    handler: Option<clif::StackSlot>,
    /// The record of the last kernel.
    record: Option<clif::StackSlot>,
    /// Nursery space that an earlier allocation of this block took for later ones.
    reserved: Option<(clif::Value, i32)>,
    callees: FxHashMap<FuncId, clif::FuncRef>,
    signatures: FxHashMap<calls::Convention, clif::SigRef>,
    statics: FxHashMap<StaticId, clif::GlobalValue>,
    constants: constants::Constants,
    /// The values that are new objects.
    allocated: Table<Value, bool>,
    marks: Vec<Mark>,
}

fn machine_type(repr: Repr) -> clif::Type {
    if repr == Repr::Float { types::F64 } else { types::I64 }
}

pub fn lower(
    id: FuncId,
    function: &Function,
    environment: &Environment,
    target: &mut clif::Function,
    scratch: &mut FunctionBuilderContext,
    isa: &dyn TargetIsa,
) -> Lowered {
    let signature = environment.signatures[id];
    target.signature = calls::Convention::of(signature).signature();
    target.name = clif::UserFuncName::user(FUNCTIONS, id.0);
    let mut builder = FunctionBuilder::new(target, scratch);
    let plan = Plan::new(function);
    let blocks: Table<BlockId, clif::Block> = function.blocks.ids().map(|_| builder.create_block()).collect();
    for (id, block) in function.blocks.iter().skip(1) {
        for &value in block.parameters.iter().chain(&plan.carried[id]) {
            builder.append_block_param(blocks[id], machine_type(function.values[value]));
        }
        if matches!(block.exit, Exit::Raise(..) | Exit::Unreachable) && block.instructions.len() < 8 {
            builder.set_cold_block(blocks[id]);
        }
    }
    let mut lowering = Lowering {
        builder,
        target: isa,
        environment,
        function,
        plan,
        blocks,
        values: Table::filled(function.values.len(), None),
        loaded: Vec::new(),
        root_area: None,
        spill_area: None,
        handler: None,
        record: None,
        reserved: None,
        callees: FxHashMap::default(),
        signatures: FxHashMap::default(),
        statics: FxHashMap::default(),
        constants: constants::Constants::default(),
        allocated: Table::filled(function.values.len(), false),
        marks: Vec::new(),
    };
    lowering.body(signature);
    let Lowering { mut builder, marks, plan, .. } = lowering;
    builder.seal_all_blocks();
    builder.finalize(isa.frontend_config());
    Lowered { marks, whole_frame: plan.live.is_none().then_some(plan.slot_count) }
}

impl Lowering<'_> {
    fn body(&mut self, signature: Signature) {
        let function = self.function;
        let mut inherited: Table<BlockId, values::Loaded> = Table::filled(function.blocks.len(), Vec::new());
        for (id, block) in function.blocks.iter() {
            self.builder.switch_to_block(self.blocks[id]);
            self.loaded = std::mem::take(&mut inherited[id]);
            self.enter_block(id);
            let incoming = match id {
                Function::ENTRY => self.prologue(signature),
                _ => self.builder.block_params(self.blocks[id]).to_vec(),
            };
            let (own, carried) = incoming.split_at(block.parameters.len());
            self.loaded.extend(self.plan.carried[id].iter().copied().zip(carried.iter().copied()));
            block.parameters.iter().zip(own).for_each(|(&parameter, &value)| self.define(parameter, value));

            for (index, instruction) in block.instructions.iter().enumerate() {
                let rest = &block.instructions[index + 1..];
                let handler = if let (Exit::Catch([_, handler]), []) = (&block.exit, rest) {
                    Some(*handler)
                } else {
                    None
                };
                let result = self.instruction(instruction, rest, handler).unwrap_or_else(|| self.constant(0));
                self.define(instruction.result, result);
            }
            self.exit(id, &block.exit);
            let heirs =
                if let Exit::Catch(targets) = &block.exit { &targets[..1] } else { block.exit.targets() };
            for &heir in heirs.iter().filter(|&&heir| self.plan.predecessors[heir].len() == 1) {
                inherited[heir].clone_from(&self.loaded);
            }
        }
    }

    /// Gives `None` for a result that is `()`.
    fn instruction(
        &mut self,
        instruction: &Instruction,
        rest: &[Instruction],
        handler: Option<BlockId>,
    ) -> Option<clif::Value> {
        let Instruction { op, ref operands, result, position, .. } = *instruction;
        let repr = self.function.values[result];
        Some(match op {
            Op::Int(op) => self.integer(op, operands[0], operands[1]),
            Op::Float(op) | Op::Relaxed(op) => self.float(op, operands[0], operands[1]),
            Op::Unary(op) => self.unary(op, operands[0]),
            Op::Binary(op) => self.binary(op, operands[0], operands[1]),
            Op::Fma => self.fma(operands),
            Op::Compare(_) | Op::Below | Op::IsImmediate | Op::IsKind(_) => {
                let holds = self.test(op, operands);
                self.builder.ins().uextend(types::I64, holds)
            }
            Op::Select => {
                let (condition, [then, otherwise]) =
                    (self.condition(operands[0]), [1, 2].map(|index| self.atom(operands[index])));
                self.builder.ins().select(condition, then, otherwise)
            }
            Op::ImmediateTag => {
                let word = self.atom(operands[0]);
                self.builder.ins().sshr_imm_u(word, 1)
            }
            Op::Copy | Op::Opaque | Op::Assume(_) => self.atom(operands[0]),
            Op::Check(trap) => {
                let condition = self.condition(operands[0]);
                self.marked(position, Some(trap), |this| this.builder.ins().trapz(condition, FAILED_CHECK));
                return None;
            }
            Op::Make(..) | Op::Sibling(_) | Op::Partial => self.allocate(instruction, rest),
            Op::Field(..) | Op::Tag | Op::Length | Op::Element | Op::Byte | Op::Load(_) | Op::Slot(_) => {
                self.read(op, operands, repr)
            }
            Op::SetField(_) | Op::SetElement | Op::SetByte | Op::Store(_) | Op::SetSlot(_) => {
                self.write(op, operands);
                return None;
            }
            Op::Fence => return None,
            Op::HeapFits => self.heap_fits(),
            Op::FreshNames(count) => self.fresh_names(count),
            Op::Call(_) | Op::Apply | Op::Runtime(_) => self.call(instruction, handler),
            Op::Kernel(id) => {
                self.kernel(id, operands);
                return None;
            }
            Op::KernelResult(index) => self.kernel_result(index, repr),
            Op::Leaf(leaf) => self.leaf(leaf, operands, repr),
        })
    }

    /// The test itself if that is at hand, so that it fuses with its use.
    fn condition(&mut self, atom: Atom) -> clif::Value {
        let word = self.atom(atom);
        let graph = &self.builder.func.dfg;
        match graph.value_def(word).inst().map(|inst| graph.insts[inst]) {
            Some(clif::InstructionData::Unary { opcode: clif::Opcode::Uextend, arg }) => arg,
            _ => word,
        }
    }

    fn exit(&mut self, block: BlockId, exit: &Exit) {
        match exit {
            Exit::Jump(target, atoms) => {
                if *target > block {
                    self.prepare_loop(*target);
                }
                let carried = self.plan.carried[*target].iter().copied().map(Atom::Value);
                let atoms: Vec<Atom> = atoms.iter().copied().chain(carried).collect();
                let arguments: Vec<clif::BlockArg> =
                    atoms.into_iter().map(|atom| self.atom(atom).into()).collect();
                self.builder.ins().jump(self.blocks[*target], &arguments);
            }
            Exit::Catch([next, _]) => drop(self.builder.ins().jump(self.blocks[*next], &[])),
            Exit::Branch(condition, targets) => self.branch(block, *condition, *targets),
            Exit::Switch(index, targets) => self.switch(*index, targets),
            Exit::Return(atom) => {
                let word = self.word(*atom);
                self.builder.ins().return_(&[word]);
            }
            Exit::TailCall(op, operands, _) => self.tail_call(*op, operands),
            Exit::Raise(exception, raising, position) => {
                self.raise(*exception, *raising, *position);
                self.builder.ins().trap(UNREACHABLE);
            }
            Exit::Unreachable => drop(self.builder.ins().trap(UNREACHABLE)),
        }
    }

    /// Cranelift lays out the second target of a branch next. That should be the one that stays in
    /// the loop, or else the one that the source has first.
    fn branch(&mut self, block: BlockId, condition: Atom, [then, otherwise]: [BlockId; 2]) {
        let (test, loops) = (self.condition(condition), &self.plan.loops);
        let then_is_next = loops.is_as_deep(then, block) || !loops.is_as_deep(otherwise, block);
        let (test, taken, next) =
            if then_is_next { (self.negated(test), otherwise, then) } else { (test, then, otherwise) };
        self.builder.ins().brif(test, self.blocks[taken], &[], self.blocks[next], &[]);
    }

    fn switch(&mut self, index: Atom, targets: &[BlockId]) {
        let index = self.atom(index);
        let graph = &self.builder.func.dfg;
        let opcode = graph.value_def(index).inst().map(|inst| graph.insts[inst].opcode());
        // A jump table takes 32 bits. A tag or a byte fits; any other integer is clamped first.
        let index = if let Some(clif::Opcode::Uload8 | clif::Opcode::Uload16) = opcode {
            index
        } else {
            let limit = self.constant(targets.len() as i64);
            self.builder.ins().umin(index, limit)
        };
        let index = self.builder.ins().ireduce(types::I32, index);
        let mut calls: Vec<_> = targets
            .iter()
            .map(|&target| self.builder.func.dfg.block_call(self.blocks[target], &[]))
            .collect();
        let default = calls.pop().expect("a switch has a default");
        let table = self.builder.create_jump_table(clif::JumpTableData::new(default, &calls));
        self.builder.ins().br_table(index, table);
    }

    /// Marks what `emit` adds with a source position, for reports of failures.
    fn located<T>(&mut self, position: Position, emit: impl FnOnce(&mut Self) -> T) -> T {
        self.marked(position, None, emit)
    }

    fn marked<T>(&mut self, position: Position, check: Option<Trap>, emit: impl FnOnce(&mut Self) -> T) -> T {
        let is_users =
            position.line > 0 && self.environment.user_files.get(position.file.0 as usize) == Some(&true);
        if is_users || check.is_some() {
            self.builder.set_srcloc(clif::SourceLoc::new(self.marks.len() as u32));
            self.marks.push(Mark { position: is_users.then_some(position), check });
        }
        let emitted = emit(self);
        self.builder.set_srcloc(clif::SourceLoc::default());
        emitted
    }
}
