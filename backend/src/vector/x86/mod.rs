//! Kernels for AVX2 and AVX-512, which Cranelift does not reach. This knows only what a kernel needs.

mod allocate;
mod code;
mod encode;
mod operations;
mod shuffle;
mod tighten;

use super::emitter::{Address, Emitter, Label, Pick, Register, Term, Test};
use super::expand::expand;
use code::Map::{X0F, X0F3A, X0F38};
use code::{
    Class, Code, Encoding, Field, Immediate, Instruction, LOAD_VECTOR, Line, Opcode, Operand, Prefix, RECORD,
    STORE_VECTOR, Virtual, transfer,
};
use operations::{is_larger, packed};
use rustc_hash::FxHashMap;
use segue_ir::flow::Scalar;
use segue_ir::vectorise::{Kernel, Lane, MIN_BYTES, Operation};

const NOT_ZERO: u8 = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extension {
    Avx2,
    Avx512,
}

impl Extension {
    /// The first processors with AVX-512 lack VBMI, and slow down when they use the rest. They get AVX2.
    pub fn is_supported(self) -> bool {
        let has_avx2 = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
        has_avx2
            && (self == Extension::Avx2
                || is_x86_feature_detected!("avx512f")
                    && is_x86_feature_detected!("avx512bw")
                    && is_x86_feature_detected!("avx512dq")
                    && is_x86_feature_detected!("avx512vl")
                    && is_x86_feature_detected!("avx512vbmi"))
    }
}

struct Assembler {
    encoding: Encoding,
    code: Code,
    bytes: u32,
    heat: u32,
    labels: u32,
    /// Each is loaded before all else.
    constants: FxHashMap<(Vec<u8>, bool), Register>,
    preamble: Vec<(Line, u32)>,
}

/// `None` if the kernel is too large.
pub fn compile(kernel: &Kernel, extension: Extension) -> Option<Vec<u8>> {
    let encoding = if extension == Extension::Avx512 { Encoding::Evex } else { Encoding::Vex };
    let mut assembler = Assembler {
        encoding,
        code: Code::default(),
        bytes: MIN_BYTES,
        heat: 1,
        labels: 0,
        constants: FxHashMap::default(),
        preamble: Vec::new(),
    };
    assembler.fresh(Class::Word);
    expand(kernel, &mut assembler)?;
    let (size, mut code) = (assembler.widest(), assembler.code);
    code.lines.splice(0..0, assembler.preamble);
    tighten::tighten(&mut code);
    encode::encode(&allocate::allocate(&code, encoding), &code.pool, size)
}

impl Assembler {
    fn is_evex(&self) -> bool {
        self.encoding == Encoding::Evex
    }

    fn fresh(&mut self, class: Class) -> Register {
        self.code.registers.push(Virtual { class, bytes: self.bytes, constant: None });
        Register(self.code.registers.len() as u32 - 1)
    }

    fn push(&mut self, line: Line) {
        self.code.lines.push((line, self.heat));
    }

    fn emit(&mut self, instruction: Instruction) {
        self.push(Line::Instruction(instruction));
    }

    /// Gives an instruction a new register to write.
    fn define_as(&mut self, class: Class, mut instruction: Instruction) -> Register {
        let result = self.fresh(class);
        match instruction.writes {
            Some(Field::Vvvv) => instruction.vvvv = Some(result),
            Some(Field::Rm) => instruction.rm = Operand::Register(result),
            _ => instruction.reg = Some(result),
        }
        self.emit(instruction);
        result
    }

    fn define(&mut self, instruction: Instruction) -> Register {
        self.define_as(Class::Vector, instruction)
    }

    fn unary(&self, opcode: Opcode, operand: Register) -> Instruction {
        Instruction::new(self.encoding, opcode, self.bytes, Operand::Register(operand))
    }

    fn binary(&self, opcode: Opcode, first: Register, second: Register) -> Instruction {
        Instruction { vvvv: Some(first), ..self.unary(opcode, second) }
    }

    fn pooled(&mut self, class: Class, bytes: &[u8]) -> Register {
        let key =
            (bytes.iter().copied().cycle().take(self.widest() as usize).collect(), class == Class::Mask);
        if let Some(&known) = self.constants.get(&key) {
            return known;
        }
        let (register, index) = (self.fresh(class), self.code.pool.len() as u32);
        let own = Virtual { class, bytes: self.widest(), constant: Some(index) };
        self.code.registers[register.0 as usize] = own;
        self.code.pool.push(key.0.clone());
        self.preamble.push((
            Line::Instruction(transfer(self.encoding, own, register, Operand::Pool(index), false)),
            0,
        ));
        self.constants.insert(key, register);
        register
    }

    /// Of a constant.
    fn bytes_of(&self, register: Register) -> Option<&[u8]> {
        Some(&self.code.pool[self.code.registers[register.0 as usize].constant? as usize])
    }

    /// A mask register may have anything in its other bits.
    fn first_lanes(&mut self, count: u32) -> Register {
        self.pooled(Class::Mask, &(u64::MAX >> (64 - count)).to_le_bytes())
    }

    fn repeat(&mut self, lane: Lane, source: Operand) -> Register {
        let byte = [0x78, 0x79, 0x58, 0x59][lane.bytes().ilog2() as usize];
        let opcode = packed(X0F38, byte).wide_if(lane == Lane::B64 && self.is_evex());
        self.define(Instruction {
            reads: lane.bytes(),
            ..Instruction::new(self.encoding, opcode, self.bytes, source)
        })
    }

    /// The form of an arithmetic instruction that takes this term, from its number among the eight.
    fn arithmetic(number: u8, word: Register, term: Term) -> (Instruction, Field) {
        match term {
            Term::Number(amount) => {
                let instruction = Instruction::legacy(0x81, None, Operand::Register(word), None);
                (
                    Instruction { digit: number, immediate: Some(Immediate::Word(amount)), ..instruction },
                    Field::Rm,
                )
            }
            Term::Word(address) => {
                (Instruction::legacy(number << 3 | 3, Some(word), Operand::Memory(address), None), Field::Reg)
            }
        }
    }
}

impl Emitter for Assembler {
    fn widest(&self) -> u32 {
        if self.is_evex() { 64 } else { 32 }
    }

    fn vector_registers(&self) -> u32 {
        if self.is_evex() { 32 } else { 16 }
    }

    fn set_bytes(&mut self, bytes: u32) {
        self.bytes = bytes;
    }

    fn set_heat(&mut self, heat: u32) {
        self.heat = heat;
    }

    fn record(&self) -> Register {
        RECORD
    }

    fn word(&mut self, term: Term) -> Register {
        let instruction = match term {
            Term::Number(number) => {
                let instruction = Instruction::legacy(0xc7, None, Operand::Register(RECORD), Some(Field::Rm));
                Instruction { immediate: Some(Immediate::Word(number)), ..instruction }
            }
            Term::Word(address) => {
                Instruction::legacy(0x8b, None, Operand::Memory(address), Some(Field::Reg))
            }
        };
        self.define_as(Class::Word, instruction)
    }

    fn sum(&mut self, address: Address) -> Register {
        self.define_as(
            Class::Word,
            Instruction::legacy(0x8d, None, Operand::Memory(address), Some(Field::Reg)),
        )
    }

    fn advance(&mut self, word: Register, term: Term) {
        let (add, field) = Self::arithmetic(0, word, term);
        self.emit(Instruction { writes: Some(field), tied: Some(word), ..add });
    }

    fn advance_by(&mut self, word: Register, count: Register, factor: i32) {
        let multiply = Instruction::legacy(0x69, None, Operand::Register(count), Some(Field::Reg));
        let amount =
            self.define_as(Class::Word, Instruction { immediate: Some(Immediate::Word(factor)), ..multiply });
        let add = Instruction::legacy(0x03, Some(word), Operand::Register(amount), Some(Field::Reg));
        self.emit(Instruction { tied: Some(word), ..add });
    }

    fn store_word(&mut self, address: Address, word: Register) {
        self.emit(Instruction::legacy(0x89, Some(word), Operand::Memory(address), Some(Field::Rm)));
    }

    fn label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels)
    }

    fn place(&mut self, label: Label) {
        self.push(Line::Label(label));
    }

    fn branch(&mut self, test: Test, word: Register, term: Term, target: Label) {
        self.emit(Self::arithmetic(7, word, term).0);
        let condition = match test {
            Test::Below => 2,
            Test::NotBelow => 3,
            Test::Equal => 4,
            Test::NotEqual => NOT_ZERO,
        };
        self.push(Line::Jump(condition, target));
    }

    fn branch_if_any(&mut self, mask: Register, lane: Lane, target: Label) {
        let test = if self.is_evex() {
            Self::on_masks(0x99, None, self.first_lanes(self.bytes / lane.bytes()))
        } else {
            self.unary(packed(X0F38, 0x17), mask)
        };
        self.emit(Instruction { reg: Some(mask), writes: None, ..test });
        self.push(Line::Jump(NOT_ZERO, target));
    }

    fn variable(&mut self, first: Register) -> Register {
        let variable = self.fresh(Class::Vector);
        self.assign(variable, first);
        variable
    }

    fn assign(&mut self, variable: Register, value: Register) {
        self.push(Line::Move(variable, value));
    }

    fn constant(&mut self, bytes: &[u8]) -> Register {
        self.pooled(Class::Vector, bytes)
    }

    fn broadcast(&mut self, lane: Lane, address: Address) -> Register {
        self.repeat(lane, Operand::Memory(address))
    }

    fn spread(&mut self, lane: Lane, word: Register) -> Register {
        let moved =
            Instruction { bytes: MIN_BYTES, reads: 8, ..self.unary(packed(X0F, 0x6e).wide_if(true), word) };
        let moved = self.define(moved);
        self.repeat(lane, Operand::Register(moved))
    }

    fn load(&mut self, address: Address, bytes: u32) -> Register {
        let opcode = match bytes {
            2 => packed(X0F38, 0x79),
            4 => packed(X0F, 0x6e),
            8 => Opcode::new(Prefix::XF3, X0F, 0x7e).wide_if(true),
            _ => LOAD_VECTOR,
        };
        let load = Instruction::new(self.encoding, opcode, bytes.max(MIN_BYTES), Operand::Memory(address));
        self.define(Instruction { reads: bytes, is_load: true, ..load })
    }

    fn store(&mut self, address: Address, value: Register, bytes: u32) {
        let (opcode, immediate) = match bytes {
            2 => (packed(X0F3A, 0x15), Some(Immediate::Byte(0))),
            4 => (packed(X0F, 0x7e), None),
            8 => (packed(X0F, 0xd6).wide_if(true), None),
            _ => (STORE_VECTOR, None),
        };
        let store = Instruction::new(self.encoding, opcode, bytes.max(MIN_BYTES), Operand::Memory(address));
        self.emit(Instruction { reg: Some(value), writes: Some(Field::Rm), immediate, ..store });
    }

    fn store_where(
        &mut self,
        address: Address,
        value: Register,
        mut mask: Register,
        size: Lane,
        count: u32,
    ) -> bool {
        if !self.is_evex() {
            return false;
        }
        let bytes = size.bytes() * count;
        if bytes < MIN_BYTES {
            let operands = [mask, self.first_lanes(count)];
            mask = self.operation(Operation::Both, size, &operands).expect("masks combine");
        }
        let prefix = if size <= Lane::B16 { Prefix::XF2 } else { Prefix::XF3 };
        let opcode = Opcode { prefix, ..STORE_VECTOR }.wide_if(is_larger(size));
        let store = Instruction::new(self.encoding, opcode, bytes.max(MIN_BYTES), Operand::Memory(address));
        self.emit(Instruction { reg: Some(value), extra: Some(mask), writes: Some(Field::Rm), ..store });
        true
    }

    fn widen(&mut self, scalar: Scalar, lane: Lane, value: Register) -> Register {
        let steps = (lane.bytes() / scalar.bytes()).ilog2() as u8;
        let opcode = match scalar {
            Scalar::I8 => packed(X0F38, 0x1f + steps),
            Scalar::I16 => packed(X0F38, 0x22 + steps),
            Scalar::I32 => packed(X0F38, 0x25),
            Scalar::U8 => packed(X0F38, 0x2f + steps),
            Scalar::U16 => packed(X0F38, 0x32 + steps),
            Scalar::U32 => packed(X0F38, 0x35),
            Scalar::F32 => Opcode::new(Prefix::None, X0F, 0x5a),
            Scalar::I64 | Scalar::F64 => return value,
        };
        self.define(Instruction { reads: self.bytes >> steps, ..self.unary(opcode, value) })
    }

    fn demote(&mut self, value: Register) -> Register {
        self.define(self.unary(packed(X0F, 0x5a).wide_if(true), value))
    }

    fn shuffle(&mut self, sources: &[Register], picks: &[Pick]) -> Register {
        self.rearrange(sources, picks)
    }

    fn slides(&self, bytes: u32) -> bool {
        bytes == 64
    }

    fn slide(&mut self, first: Register, second: Register, bytes: u32) -> Register {
        let align = self.binary(packed(X0F3A, 0x03), second, first);
        self.define(Instruction { immediate: Some(Immediate::Byte((bytes / 4) as u8)), ..align })
    }

    fn sum_bytes(&mut self, value: Register) -> Option<Register> {
        let zero = self.constant(&[0]);
        Some(self.define(self.binary(packed(X0F, 0xf6), zero, value)))
    }

    fn native(&mut self, operation: Operation, lane: Lane, operands: &[Register]) -> Option<Register> {
        self.operation(operation, lane, operands)
    }
}
