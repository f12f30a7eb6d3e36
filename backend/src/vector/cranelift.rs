//! Kernels in Cranelift's vectors of 128 bits.

use super::emitter::{Address, Emitter, Label, Pick, Register, Term, Test};
use super::expand::expand;
use crate::target::{Cpu, Error};
use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{self as clif, Endianness, InstBuilder, MemFlagsData, types};
use cranelift_codegen::isa::{self, CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};
use segue_ir::core::{Comparison, FloatOp};
use segue_ir::flow::{Repr, Scalar};
use segue_ir::vectorise::{Kernel, Lane, MIN_BYTES, Operation, Shift, Sign};

/// Without these, Cranelift calls library functions for shuffles and rounding.
pub fn is_supported() -> bool {
    is_x86_feature_detected!("ssse3")
        && is_x86_feature_detected!("sse4.1")
        && is_x86_feature_detected!("sse4.2")
}

pub fn target(cpu: Cpu) -> OwnedTargetIsa {
    let mut flags = settings::builder();
    let verifies = if cfg!(debug_assertions) { "true" } else { "false" };
    for (name, value) in
        [("enable_verifier", verifies), ("enable_pinned_reg", "true"), ("unwind_info", "false")]
    {
        flags.set(name, value).expect("Cranelift has this setting");
    }
    let mut target = isa::lookup(target_lexicon::Triple::host()).expect("Cranelift supports the host");
    for feature in ["has_sse3", "has_ssse3", "has_sse41", "has_sse42"] {
        target.enable(feature).expect("Cranelift has this setting");
    }
    if cpu == Cpu::Host {
        cranelift_native::infer_native_flags(&mut target).expect("Cranelift supports the host");
    }
    target.finish(settings::Flags::new(flags)).expect("the settings agree")
}

/// `None` if the processor lacks an operation.
pub fn compile(kernel: &Kernel, target: &OwnedTargetIsa) -> Result<Option<Vec<u8>>, Error> {
    let (mut context, mut scratch) = (Context::new(), FunctionBuilderContext::new());
    context.func.signature = clif::Signature::new(CallConv::PreserveAll);
    let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
    let entry = builder.create_block();

    builder.switch_to_block(entry);
    let registers = vec![Held::Value(builder.ins().get_pinned_reg(types::I64))];
    let mut lowering = Lowering { builder, registers, labels: Vec::new(), has_fma: target.has_native_fma() };
    if expand(kernel, &mut lowering).is_none() {
        return Ok(None);
    }
    let mut builder = lowering.builder;
    builder.ins().return_(&[]);
    builder.seal_all_blocks();
    builder.finalize(target.frontend_config());
    match context.compile(&**target, &mut ControlPlane::default()) {
        Ok(code) => {
            let frame = code.buffer.frame_layout().map_or(0, |layout| layout.frame_to_fp_offset);
            Ok((code.buffer.relocs().is_empty() && frame <= super::MAX_FRAME)
                .then(|| code.buffer.data().to_vec()))
        }
        Err(error) => Err(Error(format!("Cranelift refused a kernel: {:?}", error.inner))),
    }
}

#[derive(Clone, Copy)]
enum Held {
    Value(clif::Value),
    Variable(Variable),
}

struct Lowering<'a> {
    builder: FunctionBuilder<'a>,
    /// The first is the record.
    registers: Vec<Held>,
    labels: Vec<clif::Block>,
    has_fma: bool,
}

const BYTES: clif::Type = types::I8X16;

fn integers(lane: Lane) -> clif::Type {
    [types::I8X16, types::I16X8, types::I32X4, types::I64X2][lane.bytes().ilog2() as usize]
}

fn floats(lane: Lane) -> clif::Type {
    if lane == Lane::B64 { types::F64X2 } else { types::F32X4 }
}

fn unaligned() -> MemFlagsData {
    MemFlagsData::new().with_notrap()
}

impl Lowering<'_> {
    fn hold(&mut self, held: Held) -> Register {
        self.registers.push(held);
        Register(self.registers.len() as u32 - 1)
    }

    fn value(&mut self, register: Register) -> clif::Value {
        match self.registers[register.0 as usize] {
            Held::Value(value) => value,
            Held::Variable(variable) => self.builder.use_var(variable),
        }
    }

    fn cast(&mut self, value: clif::Value, wanted: clif::Type) -> clif::Value {
        if self.builder.func.dfg.value_type(value) == wanted {
            return value;
        }
        self.builder.ins().bitcast(wanted, MemFlagsData::new().with_endianness(Endianness::Little), value)
    }

    fn vector(&mut self, register: Register, wanted: clif::Type) -> clif::Value {
        let value = self.value(register);
        self.cast(value, wanted)
    }

    fn declare(&mut self, first: clif::Value) -> Register {
        let variable = self.builder.declare_var(self.builder.func.dfg.value_type(first));
        self.builder.def_var(variable, first);
        self.hold(Held::Variable(variable))
    }

    fn define(&mut self, register: Register, value: clif::Value) {
        let Held::Variable(variable) = self.registers[register.0 as usize] else {
            unreachable!("only variables change")
        };
        self.builder.def_var(variable, value);
    }

    fn pointer(&mut self, address: Address) -> clif::Value {
        let (base, index) = (self.value(address.base), address.index.map(|index| self.value(index)));
        index.map_or(base, |index| self.builder.ins().iadd(base, index))
    }

    fn read(&mut self, kind: clif::Type, address: Address) -> clif::Value {
        let pointer = self.pointer(address);
        self.builder.ins().load(kind, unaligned(), pointer, address.offset)
    }

    fn write(&mut self, value: clif::Value, address: Address) {
        let pointer = self.pointer(address);
        self.builder.ins().store(unaligned(), value, pointer, address.offset);
    }

    fn term(&mut self, term: Term) -> clif::Value {
        match term {
            Term::Number(number) => self.builder.ins().iconst(types::I64, i64::from(number)),
            Term::Word(address) => self.read(types::I64, address),
        }
    }

    fn branch_if(&mut self, condition: clif::Value, target: Label) {
        let next = self.builder.create_block();
        self.builder.ins().brif(condition, self.labels[target.0 as usize], &[], next, &[]);
        self.builder.switch_to_block(next);
    }

    fn on_integers(
        &mut self,
        operation: Operation,
        lane: Lane,
        operands: &[Register],
    ) -> Option<clif::Value> {
        let values: Vec<clif::Value> =
            operands.iter().map(|&operand| self.vector(operand, integers(lane))).collect();
        let (x, y, builder) = (values[0], values[values.len() - 1], &mut self.builder);
        let shift = |builder: &mut FunctionBuilder, shift, x, count| match shift {
            Shift::Left => builder.ins().ishl(x, count),
            Shift::Right(Sign::Unsigned) => builder.ins().ushr(x, count),
            Shift::Right(Sign::Signed) => builder.ins().sshr(x, count),
        };
        Some(match operation {
            Operation::Add => builder.ins().iadd(x, y),
            Operation::Sub => builder.ins().isub(x, y),
            Operation::Mul | Operation::MulHalves(Sign::Signed) => builder.ins().imul(x, y),
            // Cranelift finds its instruction in this form.
            Operation::MulHalves(Sign::Unsigned) => {
                let low_halves = [0, 1, 2, 3, 8, 9, 10, 11].map(|byte| Some((0, byte)));
                let [x, y] = [0, 1].map(|index| {
                    let halves = self.shuffle(&operands[index..=index], &low_halves);
                    let halves = self.vector(halves, types::I32X4);
                    self.builder.ins().uwiden_low(halves)
                });
                self.builder.ins().imul(x, y)
            }
            Operation::MulHigh(_) if lane == Lane::B16 => {
                let low = [x, y].map(|factor| builder.ins().uwiden_low(factor));
                let high = [x, y].map(|factor| builder.ins().uwiden_high(factor));
                let [low, high] = [low, high].map(|[x, y]| {
                    let product = builder.ins().imul(x, y);
                    builder.ins().ushr_imm_u(product, 16)
                });
                builder.ins().unarrow(low, high)
            }
            Operation::And | Operation::Both => builder.ins().band(x, y),
            Operation::AndNot | Operation::Unless => {
                let absent = builder.ins().bnot(x);
                builder.ins().band(y, absent)
            }
            Operation::Or | Operation::Either => builder.ins().bor(x, y),
            Operation::Xor => builder.ins().bxor(x, y),
            Operation::Not => builder.ins().bnot(x),
            Operation::Shift(direction, count) => {
                let count = builder.ins().iconst(types::I32, i64::from(count));
                shift(builder, direction, x, count)
            }
            Operation::ShiftBy(direction) => (0..2).fold(x, |result, position| {
                let [word, count] = [x, y].map(|vector| builder.ins().extractlane(vector, position));
                let shifted = shift(builder, direction, word, count);
                builder.ins().insertlane(result, shifted, position)
            }),
            Operation::Min(Sign::Signed) => builder.ins().smin(x, y),
            Operation::Min(Sign::Unsigned) => builder.ins().umin(x, y),
            Operation::Max(Sign::Signed) => builder.ins().smax(x, y),
            Operation::Max(Sign::Unsigned) => builder.ins().umax(x, y),
            Operation::Equal => builder.ins().icmp(IntCC::Equal, x, y),
            Operation::Less(Sign::Signed) => builder.ins().icmp(IntCC::SignedLessThan, x, y),
            Operation::Less(Sign::Unsigned) => builder.ins().icmp(IntCC::UnsignedLessThan, x, y),
            Operation::Select => builder.ins().bitselect(x, values[1], y),
            Operation::FloatOfSmallInt if lane == Lane::B32 => builder.ins().fcvt_from_sint(types::F32X4, x),
            _ => return None,
        })
    }

    fn on_floats(&mut self, operation: Operation, lane: Lane, operands: &[Register]) -> Option<clif::Value> {
        let values: Vec<clif::Value> =
            operands.iter().map(|&operand| self.vector(operand, floats(lane))).collect();
        let (x, y, builder) = (values[0], values[values.len() - 1], self.builder.ins());
        Some(match operation {
            Operation::Float(FloatOp::Add) => builder.fadd(x, y),
            Operation::Float(FloatOp::Sub) => builder.fsub(x, y),
            Operation::Float(FloatOp::Mul) => builder.fmul(x, y),
            Operation::Float(FloatOp::Div) => builder.fdiv(x, y),
            Operation::Fma | Operation::MulAdd if self.has_fma => builder.fma(x, values[1], y),
            Operation::Sqrt => builder.sqrt(x),
            Operation::Floor => builder.floor(x),
            Operation::Ceil => builder.ceil(x),
            Operation::Trunc => builder.trunc(x),
            Operation::IntOfFloat if lane == Lane::B32 => builder.fcvt_to_sint_sat(types::I32X4, x),
            Operation::Lesser | Operation::Greater => {
                let (low, high) = if operation == Operation::Lesser { (x, y) } else { (y, x) };
                let mask = builder.fcmp(FloatCC::LessThan, low, high);
                let mask = self.cast(mask, floats(lane));
                self.builder.ins().bitselect(mask, x, y)
            }
            Operation::FloatCompare(test) => {
                let condition = match test {
                    Comparison::Equal => FloatCC::Equal,
                    Comparison::NotEqual => FloatCC::NotEqual,
                    Comparison::Less => FloatCC::LessThan,
                    Comparison::LessEqual => FloatCC::LessThanOrEqual,
                    Comparison::Greater => FloatCC::GreaterThan,
                    Comparison::GreaterEqual => FloatCC::GreaterThanOrEqual,
                };
                builder.fcmp(condition, x, y)
            }
            _ => return None,
        })
    }
}

impl Emitter for Lowering<'_> {
    fn widest(&self) -> u32 {
        MIN_BYTES
    }

    fn vector_registers(&self) -> u32 {
        16
    }

    fn set_bytes(&mut self, _: u32) {}

    fn set_heat(&mut self, _: u32) {}

    fn record(&self) -> Register {
        Register(0)
    }

    fn word(&mut self, term: Term) -> Register {
        let value = self.term(term);
        self.declare(value)
    }

    fn sum(&mut self, address: Address) -> Register {
        let pointer = self.pointer(address);
        let value = self.builder.ins().iadd_imm_s(pointer, i64::from(address.offset));
        self.declare(value)
    }

    fn advance(&mut self, word: Register, term: Term) {
        let (old, amount) = (self.value(word), self.term(term));
        let new = self.builder.ins().iadd(old, amount);
        self.define(word, new);
    }

    fn advance_by(&mut self, word: Register, count: Register, factor: i32) {
        let (old, count, factor) = (self.value(word), self.value(count), self.term(Term::Number(factor)));
        let amount = self.builder.ins().imul(count, factor);
        let new = self.builder.ins().iadd(old, amount);
        self.define(word, new);
    }

    fn store_word(&mut self, address: Address, word: Register) {
        let value = self.value(word);
        self.write(value, address);
    }

    fn label(&mut self) -> Label {
        self.labels.push(self.builder.create_block());
        Label(self.labels.len() as u32 - 1)
    }

    fn place(&mut self, label: Label) {
        self.builder.ins().jump(self.labels[label.0 as usize], &[]);
        self.builder.switch_to_block(self.labels[label.0 as usize]);
    }

    fn branch(&mut self, test: Test, word: Register, term: Term, target: Label) {
        let condition = match test {
            Test::Equal => IntCC::Equal,
            Test::NotEqual => IntCC::NotEqual,
            Test::Below => IntCC::UnsignedLessThan,
            Test::NotBelow => IntCC::UnsignedGreaterThanOrEqual,
        };
        let (x, y) = (self.value(word), self.term(term));
        let holds = self.builder.ins().icmp(condition, x, y);
        self.branch_if(holds, target);
    }

    fn branch_if_any(&mut self, mask: Register, _: Lane, target: Label) {
        let mask = self.vector(mask, BYTES);
        let holds = self.builder.ins().vany_true(mask);
        self.branch_if(holds, target);
    }

    fn variable(&mut self, first: Register) -> Register {
        let first = self.vector(first, BYTES);
        self.declare(first)
    }

    fn assign(&mut self, variable: Register, value: Register) {
        let value = self.vector(value, BYTES);
        self.define(variable, value);
    }

    fn constant(&mut self, bytes: &[u8]) -> Register {
        let bytes: Vec<u8> = bytes.iter().copied().cycle().take(MIN_BYTES as usize).collect();
        let constant = self.builder.func.dfg.constants.insert(bytes.into());
        let value = self.builder.ins().vconst(BYTES, constant);
        self.hold(Held::Value(value))
    }

    fn broadcast(&mut self, lane: Lane, address: Address) -> Register {
        let element = self.read(integers(lane).lane_type(), address);
        let value = self.builder.ins().splat(integers(lane), element);
        self.hold(Held::Value(value))
    }

    fn spread(&mut self, lane: Lane, word: Register) -> Register {
        let word = self.value(word);
        let element = if lane == Lane::B64 {
            word
        } else {
            self.builder.ins().ireduce(integers(lane).lane_type(), word)
        };
        let value = self.builder.ins().splat(integers(lane), element);
        self.hold(Held::Value(value))
    }

    fn load(&mut self, address: Address, bytes: u32) -> Register {
        match Lane::ALL.into_iter().find(|lane| lane.bytes() == bytes) {
            Some(Lane::B16) => self.broadcast(Lane::B16, address),
            Some(lane) => {
                let element = self.read(floats(lane).lane_type(), address);
                let value = self.builder.ins().scalar_to_vector(floats(lane), element);
                self.hold(Held::Value(value))
            }
            None => {
                let value = self.read(BYTES, address);
                self.hold(Held::Value(value))
            }
        }
    }

    fn store(&mut self, address: Address, value: Register, bytes: u32) {
        let lane = Lane::ALL.into_iter().find(|lane| lane.bytes() == bytes);
        let vector = self.vector(value, lane.map_or(BYTES, integers));
        let stored = lane.map_or(vector, |_| self.builder.ins().extractlane(vector, 0));
        self.write(stored, address);
    }

    fn store_where(&mut self, _: Address, _: Register, _: Register, _: Lane, _: u32) -> bool {
        false
    }

    fn widen(&mut self, scalar: Scalar, lane: Lane, value: Register) -> Register {
        let widened = if scalar.repr() == Repr::Float {
            let singles = self.vector(value, types::F32X4);
            self.builder.ins().fvpromote_low(singles)
        } else {
            let first = self.vector(value, integers(Lane::of(scalar)));
            (scalar.bytes().ilog2()..lane.bytes().ilog2()).fold(first, |vector, _| match scalar {
                Scalar::U8 | Scalar::U16 | Scalar::U32 => self.builder.ins().uwiden_low(vector),
                _ => self.builder.ins().swiden_low(vector),
            })
        };
        self.hold(Held::Value(widened))
    }

    fn demote(&mut self, value: Register) -> Register {
        let floats = self.vector(value, types::F64X2);
        let singles = self.builder.ins().fvdemote(floats);
        self.hold(Held::Value(singles))
    }

    fn shuffle(&mut self, sources: &[Register], picks: &[Pick]) -> Register {
        let mut merged = self.vector(sources[0], BYTES);
        for turn in 1..sources.len().max(2) {
            let mask: Vec<u8> = (0..MIN_BYTES as u8)
                .map(|position| match picks.get(usize::from(position)).copied().flatten() {
                    Some((source, byte)) if source == turn => MIN_BYTES as u8 + byte,
                    Some((0, byte)) if turn == 1 => byte,
                    _ => position,
                })
                .collect();
            let mask = self.builder.func.dfg.immediates.push(mask.into());
            let other = sources.get(turn).map_or(merged, |&source| self.vector(source, BYTES));
            merged = self.builder.ins().shuffle(merged, other, mask);
        }
        self.hold(Held::Value(merged))
    }

    fn sum_bytes(&mut self, _: Register) -> Option<Register> {
        None
    }

    fn native(&mut self, operation: Operation, lane: Lane, operands: &[Register]) -> Option<Register> {
        let value = self
            .on_integers(operation, lane, operands)
            .or_else(|| self.on_floats(operation, lane, operands))?;
        Some(self.hold(Held::Value(value)))
    }
}
