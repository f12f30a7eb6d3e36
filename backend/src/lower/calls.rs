//! Entering and leaving functions: arguments, calls of every kind, and exception handlers.

use super::access::{field_offset, tag_of};
use super::convention::Convention;
use super::foreign;
use super::values::Values;
use crate::abi::{Context, Handler, LEAF_STACK_BYTES, REGISTER_ARGUMENTS, Request, Routine};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, BlockArg, InstBuilder, types};
use segue_ir::flow::{
    Atom, Exit, Header, Instruction, Kind, LeafCall, Op, Origin, Raising, Repr, RuntimeCall, Signature, field,
};
use std::mem::offset_of;

enum Callee {
    Direct(clif::FuncRef),
    Indirect(clif::Value),
}

fn argument_offset(index: usize) -> usize {
    offset_of!(Context, arguments) + 8 * index
}

#[derive(Default)]
pub(super) struct Calls {
    /// The function's one [`Handler`], if it catches.
    handler: Option<clif::StackSlot>,
}

impl Calls {
    /// Gives the parameters.
    pub fn prologue(
        &mut self,
        values: &mut Values,
        signature: Signature,
        entry: clif::Block,
    ) -> Vec<clif::Value> {
        values.code.builder.append_block_params_for_function_params(entry);
        let mut words = values.code.builder.block_params(entry).to_vec();
        words.extend(
            (REGISTER_ARGUMENTS..signature.arity.into()).map(|index| values.code.get(argument_offset(index))),
        );
        let closure_is_in_memory =
            signature.takes_closure && usize::from(signature.arity) >= REGISTER_ARGUMENTS;
        words.extend(closure_is_in_memory.then(|| values.code.get(offset_of!(Context, closure))));
        values.make_slots();
        let function = values.function;
        if function.blocks.values().any(|block| matches!(block.exit, Exit::Catch(_))) {
            let (top, probe) = (values.ins().get_stack_pointer(types::I64), values.code.constant(0));
            values.code.store(probe, top, -(LEAF_STACK_BYTES as i32));
            self.handler = Some(values.code.stack_area(size_of::<Handler>() as u32));
            let fields = [
                (offset_of!(Handler, outer), values.code.get(offset_of!(Context, handler))),
                (offset_of!(Handler, frame_pointer), values.ins().get_frame_pointer(types::I64)),
                (offset_of!(Handler, stack_pointer), top),
            ];
            let handler = self.handler_address(values);
            fields.into_iter().for_each(|(offset, value)| values.code.store(value, handler, offset as i32));
            // A landing address names the block of its call, and nothing may name the entry.
            let body = values.code.builder.create_block();
            values.ins().jump(body, &[]);
            values.code.builder.switch_to_block(body);
        }
        words
            .into_iter()
            .zip(function.parameters())
            .map(|(word, &value)| values.unpack(word, function.values[value]))
            .collect()
    }

    fn handler_address(&mut self, values: &mut Values) -> clif::Value {
        values.ins().stack_addr(types::I64, self.handler.expect("a function that catches has a handler"), 0)
    }

    pub fn call(
        &mut self,
        values: &mut Values,
        instruction: &Instruction,
        handler: Option<clif::Block>,
    ) -> clif::Value {
        let repr = values.function.values[instruction.result];
        let (callee, words) = prepare(values, instruction.op, &instruction.operands, repr);
        let signature = values.code.signature(Convention::Segue(words.len()));
        values.forget_registers();
        values.code.mark(instruction.origin(), None);
        let with_result = |values: &Values, call| (call, values.code.builder.inst_results(call)[0]);
        let (call, word) = match (handler, callee) {
            (Some(handler), callee) => self.guarded_call(values, callee, signature, &words, handler),
            (None, Callee::Direct(callee)) => {
                let call = values.ins().call(callee, &words);
                with_result(values, call)
            }
            (None, Callee::Indirect(address)) => {
                let call = values.ins().call_indirect(signature, address, &words);
                with_result(values, call)
            }
        };
        values.code.unmark();
        values.mark_safepoint(call, instruction.result);
        values.unpack(word, repr)
    }

    fn guarded_call(
        &mut self,
        values: &mut Values,
        callee: Callee,
        signature: clif::SigRef,
        words: &[clif::Value],
        handler: clif::Block,
    ) -> (clif::Inst, clif::Value) {
        let here = values.code.builder.current_block().expect("a block is open");
        let landing = values.ins().get_exception_handler_address(types::I64, here, 0);
        let record = self.handler_address(values);
        values.code.store(landing, record, offset_of!(Handler, landing) as i32);
        values.code.set(offset_of!(Context, handler), record);

        let (returned, raised) = (values.code.builder.create_block(), values.code.builder.create_block());
        let [result, exception] =
            [returned, raised].map(|block| values.code.builder.append_block_param(block, types::I64));
        let graph = &mut values.code.builder.func.dfg;
        let normal = graph.block_call(returned, &[BlockArg::TryCallRet(0)]);
        let exceptional =
            clif::ExceptionTableItem::Default(graph.block_call(raised, &[BlockArg::TryCallExn(0)]));
        let table =
            graph.exception_tables.push(clif::ExceptionTableData::new(signature, normal, [exceptional]));
        let call = match callee {
            Callee::Direct(callee) => values.ins().try_call(callee, words, table),
            Callee::Indirect(address) => values.ins().try_call_indirect(address, words, table),
        };
        for block in [raised, returned] {
            values.code.builder.switch_to_block(block);
            let record = self.handler_address(values);
            let outer = values.code.load(record, offset_of!(Handler, outer) as i32);
            values.code.set(offset_of!(Context, handler), outer);
            if block == raised {
                values.ins().jump(handler, &[exception.into()]);
            }
        }
        (call, result)
    }
}

/// Stores what does not go in registers. Gives the callee and what does.
fn prepare(values: &mut Values, op: Op, operands: &[Atom], result: Repr) -> (Callee, Vec<clif::Value>) {
    let mut words: Vec<clif::Value> = operands.iter().map(|&atom| values.word(atom)).collect();
    let reprs = operands.iter().map(|&atom| values.function.repr(atom));
    if let Op::Runtime(call) = op {
        let request = Request::new(call, &reprs.collect::<Vec<_>>(), result);
        words.into_iter().enumerate().for_each(|(index, word)| values.code.set(argument_offset(index), word));
        let mut words = vec![values.code.constant(request.0 as i64)];
        let routine = match call {
            RuntimeCall::ArrayMake => {
                words.push(
                    values.code.constant(Header::sequence(Kind::array_of(request.argument(1)), 0).0 as i64),
                );
                Routine::MakeArray
            }
            RuntimeCall::BytesCreate => Routine::CreateBytes,
            _ => Routine::Runtime,
        };
        return (Callee::Indirect(values.code.routine(routine)), words);
    }
    let (callee, takes_closure) = match op {
        Op::Call(id) => {
            (Callee::Direct(values.code.callee(id)), values.code.environment.signatures[id].takes_closure)
        }
        _ => {
            let count = operands.len() - 1;
            let helper = values.code.environment.apply_helpers[&reprs.take(count).collect::<Vec<_>>()];
            let arity = tag_of(values, operands[count]);
            let closure = values.atom(operands[count]);
            let code = values.code.load(closure, field_offset(field::CODE));
            let (helper, exact) =
                (values.atom(Atom::Code(helper)), values.ins().icmp_imm_u(IntCC::Equal, arity, count as i64));
            (Callee::Indirect(values.ins().select(exact, code, helper)), true)
        }
    };
    let closure_is_in_memory = takes_closure && words.len() > REGISTER_ARGUMENTS;
    if let Some(closure) = words.pop_if(|_| closure_is_in_memory) {
        values.code.set(offset_of!(Context, closure), closure);
    }
    words
        .iter()
        .enumerate()
        .skip(REGISTER_ARGUMENTS)
        .for_each(|(index, &word)| values.code.set(argument_offset(index), word));
    words.truncate(REGISTER_ARGUMENTS);
    (callee, words)
}

pub(super) fn tail_call(values: &mut Values, op: Op, operands: &[Atom]) {
    match prepare(values, op, operands, Repr::Int) {
        (Callee::Direct(callee), words) => values.ins().return_call(callee, &words),
        (Callee::Indirect(address), words) => {
            let signature = values.code.signature(Convention::Segue(words.len()));
            values.ins().return_call_indirect(signature, address, &words)
        }
    };
}

pub(super) fn raise(values: &mut Values, exception: Atom, raising: Raising, origin: Origin) {
    let exception = values.atom(exception);
    let routine = match raising {
        Raising::First => Routine::Raise,
        Raising::Held => Routine::RaiseHeld,
        Raising::Again => Routine::RaiseAgain,
    };
    values.code.mark(origin, None);
    values.code.call_routine(routine, Convention::Leaf(1), &[exception]);
    values.code.unmark();
}

/// Tells the runtime of a raise that is only a jump, if backtraces are on.
pub(super) fn trace(values: &mut Values, exception: Atom, raising: Raising, origin: Origin) {
    let (exception, tracing) = (values.atom(exception), values.code.get(offset_of!(Context, tracing)));
    let (on, done) = (values.code.builder.create_block(), values.code.builder.create_block());
    values.code.builder.set_cold_block(on);
    values.ins().brif(tracing, on, &[], done, &[]);
    values.code.builder.switch_to_block(on);
    values.code.mark(origin, None);
    values.code.call_preserving(
        if raising == Raising::First { Routine::Trace } else { Routine::TraceHeld },
        exception,
    );
    values.code.unmark();
    values.ins().jump(done, &[]);
    values.code.builder.switch_to_block(done);
}

pub(super) fn leaf(values: &mut Values, leaf: LeafCall, operands: &[Atom], result: Repr) -> clif::Value {
    let routine = match leaf {
        LeafCall::Math(op) => {
            let arguments =
                [values.code.constant(op as i64), values.atom(operands[0]), values.atom(operands[1])];
            let call = values.code.call_routine(Routine::Math, Convention::Math, &arguments);
            return values.code.builder.inst_results(call)[0];
        }
        LeafCall::Immediate => {
            let tag = values.atom(operands[0]);
            let doubled = values.ins().iadd(tag, tag);
            let one = values.code.constant(1);
            return values.ins().bor(doubled, one);
        }
        LeafCall::C | LeafCall::PureC => return foreign::call_c(values, operands, result),
        LeafCall::HasStackForC => return foreign::has_stack_for_c(values),
        LeafCall::Equal => Routine::Equal,
        LeafCall::Order => Routine::Order,
        LeafCall::Compare => Routine::Compare,
        LeafCall::HashPointer => Routine::HashPointer,
        LeafCall::HashFloat => Routine::HashFloat,
        LeafCall::SeededHash => Routine::SeededHash,
        LeafCall::ArrayBlit => Routine::ArrayBlit,
        LeafCall::BytesBlit => Routine::BytesBlit,
    };
    let mut words: Vec<clif::Value> = operands.iter().map(|&atom| values.word(atom)).collect();
    words.extend((leaf == LeafCall::ArrayBlit).then(|| values.code.context()));
    let call = values.code.call_routine(routine, Convention::Leaf(words.len()), &words);
    values.code.builder.inst_results(call)[0]
}
