//! One function of the IR as one Cranelift function.
//!
//! `emitter` writes instructions, and `values` knows where each value is. The other files lower one
//! family of operations each, through those two.

mod access;
mod allocation;
mod arithmetic;
mod calls;
mod constants;
mod convention;
mod emitter;
mod floats;
mod foreign;
mod kernels;
mod values;

pub use emitter::{Environment, FAILED_CHECK, KERNELS, Mark};

use crate::roots::Plan;
use cranelift_codegen::ir::{self as clif, InstBuilder, types};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use emitter::{Emitter, FUNCTIONS, UNREACHABLE, machine_type};
use segue_ir::flow::{
    Atom, Block, BlockId, Exit, FuncId, Function, Instruction, Op, Origin, Signature, Table,
};
use values::{Loaded, Values};

pub struct Lowered {
    /// Indexed by Cranelift's source locations.
    pub marks: Vec<Mark>,
    /// If every slot is a root at every safepoint, their number. The stack maps list only the first.
    pub whole_frame: Option<u32>,
}

struct Lowering<'a> {
    values: Values<'a>,
    blocks: Table<BlockId, clif::Block>,
    accesses: access::Accesses<'a>,
    allocations: allocation::Allocations,
    calls: calls::Calls,
    /// The record of the last kernel.
    record: Option<clif::StackSlot>,
}

/// The blocks from which the function can only fail. If that is so from its start, they are no rarer than
/// the rest.
fn doomed_blocks(function: &Function) -> Table<BlockId, bool> {
    let mut doomed = Table::filled(function.blocks.len(), false);
    for (id, block) in function.blocks.iter().rev() {
        doomed[id] = match &block.exit {
            Exit::Return(_) | Exit::TailCall(..) => false,
            Exit::Catch([next, _]) => doomed[*next],
            exit => exit.targets().iter().all(|&target| doomed[target]),
        };
    }
    if doomed[Function::ENTRY] { Table::filled(function.blocks.len(), false) } else { doomed }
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
    target.signature = convention::Convention::of(signature).signature();
    target.name = clif::UserFuncName::user(FUNCTIONS, id.0);
    let mut builder = FunctionBuilder::new(target, scratch);
    let plan = Plan::new(function);
    let blocks: Table<BlockId, clif::Block> = function.blocks.ids().map(|_| builder.create_block()).collect();
    let is_doomed = doomed_blocks(function);
    for (id, block) in function.blocks.iter().skip(1) {
        for &value in block.parameters.iter().chain(&plan.carried[id]) {
            builder.append_block_param(blocks[id], machine_type(function.values[value]));
        }
        if is_doomed[id] {
            builder.set_cold_block(blocks[id]);
        }
    }
    let values = Values::new(Emitter::new(builder, isa, environment), function, &plan);
    let (allocations, calls, record) = Default::default();
    let mut lowering =
        Lowering { values, blocks, accesses: access::Accesses::new(function), allocations, calls, record };
    lowering.body(signature);
    Lowered {
        marks: lowering.values.code.finish(),
        whole_frame: plan.live.is_none().then_some(plan.slot_count),
    }
}

impl Lowering<'_> {
    fn body(&mut self, signature: Signature) {
        let (function, plan) = (self.values.function, self.values.plan);
        let mut inherited: Table<BlockId, Loaded> = Table::filled(function.blocks.len(), Loaded::default());
        let uses = function.use_counts();
        for (id, block) in function.blocks.iter() {
            let values = &mut self.values;
            values.code.builder.switch_to_block(self.blocks[id]);
            values.enter_block(id, std::mem::take(&mut inherited[id]));
            self.accesses.enter_block();
            let incoming = match id {
                Function::ENTRY => self.calls.prologue(values, signature, self.blocks[id]),
                _ => values.code.builder.block_params(self.blocks[id]).to_vec(),
            };
            values.receive(id, &incoming);
            for (index, instruction) in block.instructions.iter().enumerate() {
                let rest = &block.instructions[index + 1..];
                let handler = match (&block.exit, rest) {
                    (Exit::Catch([_, handler]), []) => Some(self.blocks[*handler]),
                    _ => None,
                };
                let result = self.instruction(instruction, rest, handler);
                if uses[instruction.result] > 0 {
                    let result = result.unwrap_or_else(|| self.values.code.constant(0));
                    self.values.define(instruction.result, result);
                }
            }
            self.exit(id, block);
            let heirs =
                if let Exit::Catch(targets) = &block.exit { &targets[..1] } else { block.exit.targets() };
            for &heir in heirs.iter().filter(|&&heir| plan.predecessors[heir].len() == 1) {
                inherited[heir] = self.values.loaded();
            }
        }
    }

    /// Gives `None` for a result that is `()`.
    fn instruction(
        &mut self,
        instruction: &Instruction,
        rest: &[Instruction],
        handler: Option<clif::Block>,
    ) -> Option<clif::Value> {
        let (values, Instruction { op, operands, .. }) = (&mut self.values, instruction);
        let repr = values.function.values[instruction.result];
        Some(match *op {
            Op::Int(op) => arithmetic::integer(values, op, operands[0], operands[1]),
            Op::Float(op) | Op::Relaxed(op) => floats::float(values, op, operands[0], operands[1]),
            Op::Unary(op) => floats::unary(values, op, operands[0]),
            Op::Binary(op) => floats::binary(values, op, operands[0], operands[1]),
            Op::Fma => floats::fma(values, operands),
            Op::Compare(_) | Op::Below | Op::IsImmediate | Op::IsKind(_) => {
                let holds = arithmetic::test(values, *op, operands);
                values.ins().uextend(types::I64, holds)
            }
            Op::Select => {
                let condition = values.condition(operands[0]);
                let [then, otherwise] = [1, 2].map(|index| values.atom(operands[index]));
                values.ins().select(condition, then, otherwise)
            }
            Op::ImmediateTag => {
                let word = values.atom(operands[0]);
                values.ins().sshr_imm_u(word, 1)
            }
            Op::Copy | Op::Opaque | Op::Assume(_) => values.atom(operands[0]),
            Op::Fence => return None,
            Op::Check(trap) => {
                let condition = values.condition(operands[0]);
                values.code.mark(instruction.origin(), Some(trap));
                values.ins().trapz(condition, FAILED_CHECK);
                values.code.unmark();
                return None;
            }
            Op::Make(..) | Op::Sibling(_) | Op::Partial => {
                self.allocations.allocate(values, instruction, rest)
            }
            Op::HeapFits => allocation::heap_fits(values),
            Op::FreshNames(count) => allocation::fresh_names(values, count),
            Op::Tag => access::tag_of(values, operands[0]),
            Op::Field(..) | Op::Length | Op::Element | Op::Byte | Op::Load(_) | Op::Slot(_) => {
                self.accesses.read(values, *op, operands, repr)
            }
            Op::SetField(_) | Op::SetElement | Op::SetByte | Op::Store(_) | Op::SetSlot(_) => {
                self.accesses.write(values, *op, operands);
                return None;
            }
            Op::Call(_) | Op::Apply | Op::Runtime(_) => self.calls.call(values, instruction, handler),
            Op::Leaf(leaf) => calls::leaf(values, leaf, operands, repr),
            Op::Trace(raising) => {
                calls::trace(values, operands[0], raising, instruction.origin());
                return None;
            }
            Op::Kernel(id) => {
                self.record = Some(kernels::kernel(values, id, operands));
                return None;
            }
            Op::KernelResult(index) => {
                let record = self.record.expect("a kernel's results follow it");
                values.ins().stack_load(types::I64, machine_type(repr), record, 8 * index as i32)
            }
        })
    }

    fn exit(&mut self, id: BlockId, block: &Block) {
        let values = &mut self.values;
        match &block.exit {
            Exit::Jump(target, atoms) => {
                let arguments = values.pass(id, *target, atoms);
                values.ins().jump(self.blocks[*target], &arguments);
            }
            Exit::Catch([next, _]) => drop(values.ins().jump(self.blocks[*next], &[])),
            Exit::Branch(condition, targets) => self.branch(id, *condition, *targets),
            Exit::Switch(index, targets) => self.switch(*index, targets),
            Exit::Return(atom) => {
                let word = values.word(*atom);
                values.ins().return_(&[word]);
            }
            Exit::TailCall(op, operands, _) => calls::tail_call(values, *op, operands),
            &Exit::Raise(exception, raising, position) => {
                calls::raise(values, exception, raising, Origin { position, caller: block.exit_caller });
                values.ins().trap(UNREACHABLE);
            }
            Exit::Unreachable => drop(values.ins().trap(UNREACHABLE)),
        }
    }

    /// Cranelift lays out the second target of a branch next. That should be the one that stays in
    /// the loop, or else the one that the source has first.
    fn branch(&mut self, block: BlockId, condition: Atom, [then, otherwise]: [BlockId; 2]) {
        let values = &mut self.values;
        let (test, loops) = (values.condition(condition), &values.plan.loops);
        let then_is_next = loops.is_as_deep(then, block) || !loops.is_as_deep(otherwise, block);
        let (test, taken, next) = if then_is_next {
            (arithmetic::negated(values, test), otherwise, then)
        } else {
            (test, then, otherwise)
        };
        values.ins().brif(test, self.blocks[taken], &[], self.blocks[next], &[]);
    }

    fn switch(&mut self, index: Atom, targets: &[BlockId]) {
        let values = &mut self.values;
        let index = values.atom(index);
        let graph = &values.code.builder.func.dfg;
        let opcode = graph.value_def(index).inst().map(|inst| graph.insts[inst].opcode());
        // A jump table takes 32 bits. A tag or a byte fits; any other integer is clamped first.
        let index = if let Some(clif::Opcode::Uload8 | clif::Opcode::Uload16) = opcode {
            index
        } else {
            let limit = values.code.constant(targets.len() as i64);
            values.ins().umin(index, limit)
        };
        let index = values.ins().ireduce(types::I32, index);
        let mut calls: Vec<_> = targets
            .iter()
            .map(|&target| values.code.builder.func.dfg.block_call(self.blocks[target], &[]))
            .collect();
        let default = calls.pop().expect("a switch has a default");
        let table = values.code.builder.create_jump_table(clif::JumpTableData::new(default, &calls));
        values.ins().br_table(index, table);
    }
}
