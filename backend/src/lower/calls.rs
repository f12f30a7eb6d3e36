//! Entering and leaving functions: arguments, calls of every kind, and exception handlers.

use super::{FUNCTIONS, Lowering};
use crate::abi::{Context, Handler, LEAF_STACK_BYTES, REGISTER_ARGUMENTS, Request, Routine};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, AbiParam, BlockArg, InstBuilder, types};
use cranelift_codegen::isa::CallConv;
use segue_ir::core::Position;
use segue_ir::flow::{
    Access, Atom, BlockId, Exit, FuncId, Function, Header, Instruction, Kind, LeafCall, Op, Raising, Repr,
    RuntimeCall, Signature, field,
};
use std::mem::offset_of;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Convention {
    /// This many words in, one out.
    Segue(usize),
    Leaf(usize),
    /// An integer and two floats in, a float out.
    Math,
    /// Three floats in, one out.
    Fma,
    /// One word in, and no register changed.
    Preserving,
}

impl Convention {
    pub fn of(signature: Signature) -> Convention {
        Convention::Segue(
            (usize::from(signature.arity) + usize::from(signature.takes_closure)).min(REGISTER_ARGUMENTS),
        )
    }

    pub fn signature(self) -> clif::Signature {
        let (word, float) = (AbiParam::new(types::I64), AbiParam::new(types::F64));
        let (call_conv, params, returns) = match self {
            Convention::Segue(count) => (CallConv::Tail, vec![word; count], vec![word]),
            Convention::Leaf(count) => (CallConv::SystemV, vec![word; count], vec![word]),
            Convention::Math => (CallConv::SystemV, vec![word, float, float], vec![float]),
            Convention::Fma => (CallConv::SystemV, vec![float; 3], vec![float]),
            Convention::Preserving => (CallConv::PreserveAll, vec![word], vec![]),
        };
        clif::Signature { params, returns, call_conv }
    }
}

enum Callee {
    Direct(clif::FuncRef),
    Indirect(clif::Value),
}

fn argument_offset(index: usize) -> usize {
    offset_of!(Context, arguments) + 8 * index
}

impl Lowering<'_> {
    pub(super) fn signature(&mut self, convention: Convention) -> clif::SigRef {
        *self
            .signatures
            .entry(convention)
            .or_insert_with(|| self.builder.import_signature(convention.signature()))
    }

    /// All code lies in one region, so every function is in reach of a near call.
    pub(super) fn callee(&mut self, id: FuncId) -> clif::FuncRef {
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

    pub(super) fn routine(&mut self, routine: Routine) -> clif::Value {
        self.get(offset_of!(Context, routines) + 8 * routine as usize)
    }

    pub(super) fn call_routine(
        &mut self,
        routine: Routine,
        convention: Convention,
        arguments: &[clif::Value],
    ) -> clif::Inst {
        let (address, signature) = (self.routine(routine), self.signature(convention));
        self.builder.ins().call_indirect(signature, address, arguments)
    }

    pub(super) fn call_preserving(&mut self, routine: Routine, argument: clif::Value) -> clif::Inst {
        self.call_routine(routine, Convention::Preserving, &[argument])
    }

    /// Gives the parameters.
    pub(super) fn prologue(&mut self, signature: Signature) -> Vec<clif::Value> {
        let entry = self.blocks[Function::ENTRY];
        self.builder.append_block_params_for_function_params(entry);
        let mut words = self.builder.block_params(entry).to_vec();
        words.extend(
            (REGISTER_ARGUMENTS..signature.arity.into()).map(|index| self.get(argument_offset(index))),
        );
        let closure_is_in_memory =
            signature.takes_closure && usize::from(signature.arity) >= REGISTER_ARGUMENTS;
        words.extend(closure_is_in_memory.then(|| self.get(offset_of!(Context, closure))));
        self.make_slots();
        let function = self.function;
        if function.blocks.values().any(|block| matches!(block.exit, Exit::Catch(_))) {
            let (top, probe) = (self.builder.ins().get_stack_pointer(types::I64), self.constant(0));
            self.store(probe, top, -(LEAF_STACK_BYTES as i32));
            self.handler = Some(self.stack_area(size_of::<Handler>() as u32));
            let fields = [
                (offset_of!(Handler, outer), self.get(offset_of!(Context, handler))),
                (offset_of!(Handler, frame_pointer), self.builder.ins().get_frame_pointer(types::I64)),
                (offset_of!(Handler, stack_pointer), top),
            ];
            let handler = self.handler_address();
            fields.into_iter().for_each(|(offset, value)| self.store(value, handler, offset as i32));
            // A landing address names the block of its call, and nothing may name the entry.
            let body = self.builder.create_block();
            self.builder.ins().jump(body, &[]);
            self.builder.switch_to_block(body);
        }
        words
            .into_iter()
            .zip(function.parameters())
            .map(|(word, &value)| self.unpack(word, function.values[value]))
            .collect()
    }

    fn handler_address(&mut self) -> clif::Value {
        self.builder.ins().stack_addr(
            types::I64,
            self.handler.expect("a function that catches has a handler"),
            0,
        )
    }

    /// Stores what does not go in registers. Gives the callee and what does.
    fn prepare(&mut self, op: Op, operands: &[Atom], result: Repr) -> (Callee, Vec<clif::Value>) {
        let mut words: Vec<clif::Value> = operands.iter().map(|&atom| self.word(atom)).collect();
        let reprs = operands.iter().map(|&atom| self.function.repr(atom));
        if let Op::Runtime(call) = op {
            let request = Request::new(call, &reprs.collect::<Vec<_>>(), result);
            words.into_iter().enumerate().for_each(|(index, word)| self.set(argument_offset(index), word));
            let mut words = vec![self.constant(request.0 as i64)];
            let routine = match call {
                RuntimeCall::ArrayMake => {
                    words.push(
                        self.constant(Header::sequence(Kind::array_of(request.argument(1)), 0).0 as i64),
                    );
                    Routine::MakeArray
                }
                RuntimeCall::BytesCreate => Routine::CreateBytes,
                _ => Routine::Runtime,
            };
            return (Callee::Indirect(self.routine(routine)), words);
        }
        let (callee, takes_closure) = match op {
            Op::Call(id) => (Callee::Direct(self.callee(id)), self.environment.signatures[id].takes_closure),
            _ => {
                let count = operands.len() - 1;
                let helper = self.environment.apply_helpers[&reprs.take(count).collect::<Vec<_>>()];
                let arity = self.read(Op::Tag, &operands[count..], Repr::Int);
                let code = self.read(Op::Field(field::CODE, Access::Product), &operands[count..], Repr::Int);
                let (helper, exact) = (
                    self.atom(Atom::Code(helper)),
                    self.builder.ins().icmp_imm_u(IntCC::Equal, arity, count as i64),
                );
                (Callee::Indirect(self.builder.ins().select(exact, code, helper)), true)
            }
        };
        let closure_is_in_memory = takes_closure && words.len() > REGISTER_ARGUMENTS;
        if let Some(closure) = words.pop_if(|_| closure_is_in_memory) {
            self.set(offset_of!(Context, closure), closure);
        }
        words
            .iter()
            .enumerate()
            .skip(REGISTER_ARGUMENTS)
            .for_each(|(index, &word)| self.set(argument_offset(index), word));
        words.truncate(REGISTER_ARGUMENTS);
        (callee, words)
    }

    pub(super) fn tail_call(&mut self, op: Op, operands: &[Atom]) {
        match self.prepare(op, operands, Repr::Int) {
            (Callee::Direct(callee), words) => self.builder.ins().return_call(callee, &words),
            (Callee::Indirect(address), words) => {
                let signature = self.signature(Convention::Segue(words.len()));
                self.builder.ins().return_call_indirect(signature, address, &words)
            }
        };
    }

    pub(super) fn call(&mut self, instruction: &Instruction, handler: Option<BlockId>) -> clif::Value {
        let repr = self.function.values[instruction.result];
        let (callee, words) = self.prepare(instruction.op, &instruction.operands, repr);
        let signature = self.signature(Convention::Segue(words.len()));
        self.loaded.clear();
        self.constants.forget();
        let (call, word) = self.located(instruction.position, |this| {
            let call = match (handler, callee) {
                (Some(handler), callee) => return this.guarded_call(callee, signature, &words, handler),
                (None, Callee::Direct(callee)) => this.builder.ins().call(callee, &words),
                (None, Callee::Indirect(address)) => {
                    this.builder.ins().call_indirect(signature, address, &words)
                }
            };
            (call, this.builder.inst_results(call)[0])
        });
        self.mark_safepoint(call, instruction.result);
        self.unpack(word, repr)
    }

    fn guarded_call(
        &mut self,
        callee: Callee,
        signature: clif::SigRef,
        words: &[clif::Value],
        handler: BlockId,
    ) -> (clif::Inst, clif::Value) {
        let here = self.builder.current_block().expect("a block is open");
        let landing = self.builder.ins().get_exception_handler_address(types::I64, here, 0);
        let record = self.handler_address();
        self.store(landing, record, offset_of!(Handler, landing) as i32);
        self.set(offset_of!(Context, handler), record);

        let (returned, raised) = (self.builder.create_block(), self.builder.create_block());
        let [result, exception] =
            [returned, raised].map(|block| self.builder.append_block_param(block, types::I64));
        let graph = &mut self.builder.func.dfg;
        let normal = graph.block_call(returned, &[BlockArg::TryCallRet(0)]);
        let exceptional =
            clif::ExceptionTableItem::Default(graph.block_call(raised, &[BlockArg::TryCallExn(0)]));
        let table =
            graph.exception_tables.push(clif::ExceptionTableData::new(signature, normal, [exceptional]));
        let call = match callee {
            Callee::Direct(callee) => self.builder.ins().try_call(callee, words, table),
            Callee::Indirect(address) => self.builder.ins().try_call_indirect(address, words, table),
        };
        for block in [raised, returned] {
            self.builder.switch_to_block(block);
            let record = self.handler_address();
            let outer = self.load(record, offset_of!(Handler, outer) as i32);
            self.set(offset_of!(Context, handler), outer);
            if block == raised {
                self.builder.ins().jump(self.blocks[handler], &[exception.into()]);
            }
        }
        (call, result)
    }

    pub(super) fn raise(&mut self, exception: Atom, raising: Raising, position: Position) {
        let exception = self.atom(exception);
        let routine = if raising == Raising::First { Routine::Raise } else { Routine::RaiseAgain };
        self.located(position, |this| this.call_routine(routine, Convention::Leaf(1), &[exception]));
    }

    pub(super) fn leaf(&mut self, leaf: LeafCall, operands: &[Atom], result: Repr) -> clif::Value {
        let routine = match leaf {
            LeafCall::Math(op) => {
                let arguments = [self.constant(op as i64), self.atom(operands[0]), self.atom(operands[1])];
                let call = self.call_routine(Routine::Math, Convention::Math, &arguments);
                return self.builder.inst_results(call)[0];
            }
            LeafCall::Immediate => {
                let tag = self.atom(operands[0]);
                let doubled = self.builder.ins().iadd(tag, tag);
                let one = self.constant(1);
                return self.builder.ins().bor(doubled, one);
            }
            LeafCall::C | LeafCall::PureC => return self.call_c(operands, result),
            LeafCall::HasStackForC => return self.has_stack_for_c(),
            LeafCall::Equal => Routine::Equal,
            LeafCall::Order => Routine::Order,
            LeafCall::Compare => Routine::Compare,
            LeafCall::HashPointer => Routine::HashPointer,
            LeafCall::HashFloat => Routine::HashFloat,
            LeafCall::SeededHash => Routine::SeededHash,
            LeafCall::ArrayBlit => Routine::ArrayBlit,
            LeafCall::BytesBlit => Routine::BytesBlit,
        };
        let mut words: Vec<clif::Value> = operands.iter().map(|&atom| self.word(atom)).collect();
        words.extend((leaf == LeafCall::ArrayBlit).then(|| self.context()));
        let call = self.call_routine(routine, Convention::Leaf(words.len()), &words);
        self.builder.inst_results(call)[0]
    }
}
