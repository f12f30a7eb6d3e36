//! Instructions by their fields, with as many registers as they like.

use crate::vector::emitter::{Address, Label, Register};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Word,
    Vector,
    /// One of AVX-512's.
    Mask,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    /// With `REX.W`, and a one-byte opcode.
    Legacy,
    Vex,
    Evex,
}

#[derive(Clone, Copy)]
pub enum Prefix {
    None,
    X66,
    XF3,
    XF2,
}

#[derive(Clone, Copy)]
pub enum Map {
    X0F = 1,
    X0F38,
    X0F3A,
}

#[derive(Clone, Copy)]
pub struct Opcode {
    pub prefix: Prefix,
    pub map: Map,
    pub byte: u8,
    /// The `W` bit.
    pub wide: bool,
}

impl Opcode {
    pub const fn new(prefix: Prefix, map: Map, byte: u8) -> Opcode {
        Opcode { prefix, map, byte, wide: false }
    }

    pub const fn wide_if(self, wide: bool) -> Opcode {
        Opcode { wide, ..self }
    }
}

/// The `r/m` field.
#[derive(Clone, Copy)]
pub enum Operand {
    Register(Register),
    Memory(Address),
    /// A constant after the code.
    Pool(u32),
    /// A place in the frame.
    Slot(u32),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Field {
    Reg,
    Vvvv,
    Rm,
}

#[derive(Clone, Copy)]
pub enum Immediate {
    Byte(u8),
    Word(i32),
}

#[derive(Clone, Copy)]
pub struct Instruction {
    pub encoding: Encoding,
    pub opcode: Opcode,
    /// The length of the vectors.
    pub bytes: u32,
    /// Without one, `digit` extends the opcode.
    pub reg: Option<Register>,
    pub digit: u8,
    pub vvvv: Option<Register>,
    pub rm: Operand,
    /// Under EVEX a mask, and under VEX a fourth operand.
    pub extra: Option<Register>,
    pub immediate: Option<Immediate>,
    pub writes: Option<Field>,
    /// What the written register must hold beforehand.
    pub tied: Option<Register>,
    /// How many bytes it reads if `rm` is memory, or 0 if a register there must stay one.
    pub reads: u32,
    /// Whether `vvvv` and `rm` may change places.
    pub commutes: bool,
    /// Whether it only loads `reads` bytes.
    pub is_load: bool,
}

#[derive(Clone, Copy)]
pub enum Line {
    Instruction(Instruction),
    /// To the first from the second.
    Move(Register, Register),
    Label(Label),
    /// With this condition code.
    Jump(u8, Label),
    Nothing,
}

#[derive(Clone, Copy)]
pub struct Virtual {
    pub class: Class,
    pub bytes: u32,
    /// Its place in the pool, if it is a constant.
    pub constant: Option<u32>,
}

/// The first register is the record.
#[derive(Default)]
pub struct Code {
    /// Each with its heat.
    pub lines: Vec<(Line, u32)>,
    pub registers: Vec<Virtual>,
    pub pool: Vec<Vec<u8>>,
}

pub const RECORD: Register = Register(0);
pub const LOAD_VECTOR: Opcode = Opcode::new(Prefix::XF3, Map::X0F, 0x6f);
pub const STORE_VECTOR: Opcode = Opcode::new(Prefix::XF3, Map::X0F, 0x7f);

impl Instruction {
    /// It writes `reg`, and has no other operand yet than `rm`.
    pub fn new(encoding: Encoding, opcode: Opcode, bytes: u32, rm: Operand) -> Instruction {
        Instruction {
            encoding,
            opcode,
            bytes,
            reg: None,
            digit: 0,
            vvvv: None,
            rm,
            extra: None,
            immediate: None,
            writes: Some(Field::Reg),
            tied: None,
            reads: bytes,
            commutes: false,
            is_load: false,
        }
    }

    pub fn legacy(byte: u8, reg: Option<Register>, rm: Operand, writes: Option<Field>) -> Instruction {
        let plain = Instruction::new(Encoding::Legacy, Opcode::new(Prefix::None, Map::X0F, byte), 0, rm);
        Instruction { reg, writes, ..plain }
    }

    pub fn field(&mut self, field: Field) -> Option<&mut Register> {
        match (field, &mut self.rm) {
            (Field::Reg, _) => self.reg.as_mut(),
            (Field::Vvvv, _) => self.vvvv.as_mut(),
            (Field::Rm, Operand::Register(register)) => Some(register),
            (Field::Rm, _) => None,
        }
    }

    pub fn result(&mut self) -> Option<&mut Register> {
        self.field(self.writes?)
    }

    /// The registers that it reads, apart from the tied one.
    pub fn sources(&mut self) -> impl Iterator<Item = &mut Register> {
        let is_read = |field| self.writes != Some(field);
        let (reads_reg, reads_vvvv, reads_rm) =
            (is_read(Field::Reg), is_read(Field::Vvvv), is_read(Field::Rm));
        let rm = match &mut self.rm {
            Operand::Register(register) if reads_rm => [Some(register), None],
            Operand::Memory(Address { base, index, .. }) => [Some(base), index.as_mut()],
            _ => [None, None],
        };
        let others = [
            self.reg.as_mut().filter(|_| reads_reg),
            self.vvvv.as_mut().filter(|_| reads_vvvv),
            self.extra.as_mut(),
        ];
        others.into_iter().chain(rm).flatten()
    }
}

impl Line {
    pub fn result(mut self) -> Option<Register> {
        match &mut self {
            Line::Instruction(instruction) => instruction.result().copied(),
            Line::Move(target, _) => Some(*target),
            _ => None,
        }
    }

    /// The register that its result had best share.
    pub fn tied(self) -> Option<Register> {
        match self {
            Line::Instruction(instruction) => instruction.tied,
            Line::Move(_, source) => Some(source),
            _ => None,
        }
    }

    /// Apart from the tied one.
    pub fn each_source(mut self, visit: impl FnMut(Register)) {
        if let Line::Instruction(instruction) = &mut self {
            instruction.sources().map(|source| *source).for_each(visit);
        }
    }

    pub fn each_use(self, mut visit: impl FnMut(Register)) {
        self.tied().into_iter().for_each(&mut visit);
        self.each_source(visit);
    }

    pub fn rename(&mut self, from: Register, to: Register) {
        let rename = |register: &mut Register| *register = if *register == from { to } else { *register };
        match self {
            Line::Instruction(instruction) => {
                instruction.sources().for_each(rename);
                instruction.result().into_iter().for_each(rename);
                instruction.tied.iter_mut().for_each(rename);
            }
            Line::Move(target, source) => [target, source].into_iter().for_each(rename),
            _ => {}
        }
    }
}

/// Moves a register of this class from `place`, or to it.
pub fn transfer(
    vectors: Encoding,
    of: Virtual,
    register: Register,
    place: Operand,
    is_store: bool,
) -> Instruction {
    let instruction = match of.class {
        Class::Word => Instruction::legacy(if is_store { 0x89 } else { 0x8b }, None, place, None),
        Class::Vector => {
            Instruction::new(vectors, if is_store { STORE_VECTOR } else { LOAD_VECTOR }, of.bytes, place)
        }
        Class::Mask => {
            let opcode = Opcode::new(Prefix::None, Map::X0F, 0x90 + u8::from(is_store)).wide_if(true);
            Instruction::new(Encoding::Vex, opcode, 16, place)
        }
    };
    Instruction {
        reg: Some(register),
        writes: Some(if is_store { Field::Rm } else { Field::Reg }),
        ..instruction
    }
}
