//! Bytes for allocated code: a frame that keeps every register, the instructions, and the constants.
//!
//! An opcode here serves all three lengths and both vector encodings, which differ only in a prefix.

use super::allocate::Allocated;
use super::code::{Class, Encoding, Field, Immediate, Instruction, Line, Operand, Virtual, transfer};
use crate::vector::emitter::{Address, Label, Register};
use crate::vector::{ALIGNMENT, MAX_FRAME, PADDING};

const RSP: Register = Register(4);
const RBP: Register = Register(5);
/// The registers that a caller may be using, of which it uses only the low part.
const SAVED_VECTORS: u32 = 16;
const SAVED: Virtual = Virtual { class: Class::Vector, bytes: 16, constant: None };

const PUSH: u8 = 0x50;
const POP: u8 = 0x58;
const LEA: u8 = 0x8d;
const VZEROUPPER: [u8; 3] = [0xc5, 0xf8, 0x77];
const RET: u8 = 0xc3;

#[derive(Clone, Copy)]
enum Target {
    Label(Label),
    Pool(u32),
}

struct Encoder {
    bytes: Vec<u8>,
    /// Of a slot, and of a constant.
    size: u32,
    /// Where four bytes hold a distance, and where it counts from.
    references: Vec<(usize, usize, Target)>,
}

/// `None` if the frame would be too large. `size` is that of the widest register.
pub fn encode(code: &Allocated, pool: &[Vec<u8>], size: u32) -> Option<Vec<u8>> {
    let mut encoder = Encoder { bytes: Vec::new(), size, references: Vec::new() };
    let saved: Vec<Register> =
        code.vectors.iter().copied().filter(|register| register.0 < SAVED_VECTORS).collect();
    let frame =
        Some(code.slots * size + saved.len() as u32 * SAVED.bytes).filter(|&frame| frame <= MAX_FRAME)?;
    let keep = |encoder: &mut Encoder, is_store| {
        for (position, &register) in (0..).zip(&saved) {
            let address = Address {
                base: RSP,
                index: None,
                offset: (code.slots * size + position * SAVED.bytes) as i32,
            };
            encoder.instruction(transfer(Encoding::Vex, SAVED, register, Operand::Memory(address), is_store));
        }
    };
    encoder.stack(PUSH, RBP);
    encoder.load_address(RBP, RSP, 0);
    code.words.iter().for_each(|&word| encoder.stack(PUSH, word));
    if frame > 0 {
        encoder.load_address(RSP, RSP, -(frame as i32));
        let and = Instruction::legacy(0x81, None, Operand::Register(RSP), Some(Field::Rm));
        encoder.instruction(Instruction {
            digit: 4,
            immediate: Some(Immediate::Word(-(size as i32))),
            ..and
        });
    }
    keep(&mut encoder, true);
    let mut labels = Vec::new();
    for &line in &code.lines {
        match line {
            Line::Instruction(instruction) => encoder.instruction(instruction),
            Line::Label(label) => labels.push((label, encoder.bytes.len())),
            Line::Jump(condition, label) => {
                encoder.bytes.extend([0x0f, 0x80 | condition]);
                encoder.refer(Target::Label(label), 0);
            }
            Line::Move(..) | Line::Nothing => unreachable!("allocation leaves none"),
        }
    }
    keep(&mut encoder, false);
    encoder.bytes.extend(VZEROUPPER);
    if frame > 0 {
        encoder.load_address(RSP, RBP, -8 * code.words.len() as i32);
    }
    code.words.iter().rev().chain([&RBP]).for_each(|&word| encoder.stack(POP, word));
    encoder.bytes.push(RET);

    let Encoder { mut bytes, references, .. } = encoder;
    let constants = bytes.len().next_multiple_of(ALIGNMENT);
    bytes.resize(if pool.is_empty() { bytes.len() } else { constants }, PADDING);
    bytes.extend(pool.iter().flatten());
    for (at, from, target) in references {
        let to = match target {
            Target::Label(label) => labels.iter().find(|(own, _)| *own == label)?.1,
            Target::Pool(index) => constants + (index * size) as usize,
        };
        bytes[at..at + 4].copy_from_slice(&(to as i32 - from as i32).to_le_bytes());
    }
    Some(bytes)
}

fn bit(number: u32, position: u32) -> u8 {
    (number >> position & 1) as u8
}

impl Encoder {
    fn stack(&mut self, opcode: u8, register: Register) {
        self.bytes.extend((register.0 >= 8).then_some(0x41));
        self.bytes.push(opcode | register.0 as u8 & 7);
    }

    fn load_address(&mut self, target: Register, base: Register, offset: i32) {
        let address = Operand::Memory(Address { base, index: None, offset });
        self.instruction(Instruction::legacy(LEA, Some(target), address, Some(Field::Reg)));
    }

    /// `rest` more bytes of the instruction follow.
    fn refer(&mut self, target: Target, rest: usize) {
        self.references.push((self.bytes.len(), self.bytes.len() + 4 + rest, target));
        self.bytes.extend([0; 4]);
    }

    fn instruction(&mut self, instruction: Instruction) {
        let Instruction { encoding, opcode, .. } = instruction;
        let rm = match instruction.rm {
            Operand::Slot(slot) => {
                Operand::Memory(Address { base: RSP, index: None, offset: (slot * self.size) as i32 })
            }
            other => other,
        };
        let reg = instruction.reg.map_or(instruction.digit.into(), |register| register.0);
        let (vvvv, extra) =
            (instruction.vvvv.map_or(0, |own| own.0), instruction.extra.map(|own| own.0 as u8));
        let (x, b) = match rm {
            Operand::Register(register) => (bit(register.0, 4), bit(register.0, 3)),
            Operand::Memory(Address { base, index, .. }) => {
                (index.map_or(0, |index| bit(index.0, 3)), bit(base.0, 3))
            }
            Operand::Pool(_) | Operand::Slot(_) => (0, 0),
        };
        let rxb = bit(reg, 3) << 2 | x << 1 | b;
        let length = || (instruction.bytes / 16).ilog2() as u8;
        let middle = u8::from(opcode.wide) << 7 | (!vvvv as u8 & 15) << 3 | opcode.prefix as u8;
        let mut tail = match instruction.immediate {
            Some(Immediate::Byte(byte)) => vec![byte],
            Some(Immediate::Word(word)) => word.to_le_bytes().to_vec(),
            None => Vec::new(),
        };
        match encoding {
            Encoding::Legacy => self.bytes.push(0x48 | rxb),
            Encoding::Vex => {
                self.bytes.extend([0xc4, (!rxb & 7) << 5 | opcode.map as u8, middle | length() << 2]);
                tail.extend(extra.map(|register| register << 4));
            }
            Encoding::Evex => self.bytes.extend([
                0x62,
                (!rxb & 7) << 5 | (1 - bit(reg, 4)) << 4 | opcode.map as u8,
                middle | 4,
                length() << 5 | (1 - bit(vvvv, 4)) << 3 | extra.unwrap_or(0),
            ]),
        }
        self.bytes.push(opcode.byte);
        let reg = (reg as u8 & 7) << 3;
        match rm {
            Operand::Register(register) => self.bytes.push(0xc0 | reg | register.0 as u8 & 7),
            Operand::Memory(address) => self.address(reg, address, encoding),
            Operand::Pool(index) | Operand::Slot(index) => {
                self.bytes.push(reg | 5);
                self.refer(Target::Pool(index), tail.len());
            }
        }
        self.bytes.extend(tail);
    }

    /// EVEX scales a short offset by a size that depends on the instruction, so only 0 is short there.
    fn address(&mut self, reg: u8, Address { base, index, offset }: Address, encoding: Encoding) {
        let short = i8::try_from(offset).ok().filter(|&short| short == 0 || encoding != Encoding::Evex);
        let (mode, base) = (if short.is_some() { 0x40 } else { 0x80 }, base.0 as u8 & 7);
        if index.is_some() || base == RSP.0 as u8 {
            self.bytes.extend([mode | reg | 4, (index.unwrap_or(RSP).0 as u8 & 7) << 3 | base]);
        } else {
            self.bytes.push(mode | reg | base);
        }
        self.bytes.extend(&offset.to_le_bytes()[..if short.is_some() { 1 } else { 4 }]);
    }
}
