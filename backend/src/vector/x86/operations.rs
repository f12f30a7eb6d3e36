//! The instruction for each operation on lanes.

use super::Assembler;
use super::code::Map::{X0F, X0F3A, X0F38};
use super::code::{Class, Encoding, Field, Immediate, Instruction, Map, Opcode, Operand, Prefix};
use crate::vector::emitter::{Emitter, Register};
use segue_ir::core::{Comparison, FloatOp};
use segue_ir::vectorise::{Lane, Operation, Shift, Sign};

/// With the prefix that most have.
pub const fn packed(map: Map, byte: u8) -> Opcode {
    Opcode::new(Prefix::X66, map, byte)
}

pub const OR: Opcode = packed(X0F, 0xeb);
const XOR: Opcode = packed(X0F, 0xef);

/// An instruction of two operands that AVX2 and AVX-512 share, or only the latter has.
fn plain(operation: Operation, lane: Lane, is_evex: bool) -> Option<Opcode> {
    let by_size = |choices: [(Map, u8); 4]| {
        let (map, byte) = choices[lane.bytes().ilog2() as usize];
        packed(map, byte)
    };
    let is_word = lane == Lane::B64;
    let opcode = match operation {
        Operation::Mul | Operation::Min(_) | Operation::Max(_) if is_word && !is_evex => return None,
        Operation::Add => by_size([(X0F, 0xfc), (X0F, 0xfd), (X0F, 0xfe), (X0F, 0xd4)]),
        Operation::Sub => by_size([(X0F, 0xf8), (X0F, 0xf9), (X0F, 0xfa), (X0F, 0xfb)]),
        Operation::Mul if lane == Lane::B16 => packed(X0F, 0xd5),
        Operation::Mul if lane >= Lane::B32 => packed(X0F38, 0x40),
        Operation::MulHalves(Sign::Signed) => packed(X0F38, 0x28),
        Operation::MulHalves(Sign::Unsigned) => packed(X0F, 0xf4),
        Operation::MulHigh(_) if lane == Lane::B16 => packed(X0F, 0xe4),
        Operation::And => packed(X0F, 0xdb),
        Operation::AndNot => packed(X0F, 0xdf),
        Operation::Or => OR,
        Operation::Xor => XOR,
        Operation::ShiftBy(Shift::Left) => packed(X0F38, 0x47),
        Operation::ShiftBy(Shift::Right(Sign::Unsigned)) => packed(X0F38, 0x45),
        Operation::ShiftBy(Shift::Right(Sign::Signed)) if is_evex => packed(X0F38, 0x46),
        Operation::Min(Sign::Signed) => by_size([(X0F38, 0x38), (X0F, 0xea), (X0F38, 0x39), (X0F38, 0x39)]),
        Operation::Min(Sign::Unsigned) => by_size([(X0F, 0xda), (X0F38, 0x3a), (X0F38, 0x3b), (X0F38, 0x3b)]),
        Operation::Max(Sign::Signed) => by_size([(X0F38, 0x3c), (X0F, 0xee), (X0F38, 0x3d), (X0F38, 0x3d)]),
        Operation::Max(Sign::Unsigned) => by_size([(X0F, 0xde), (X0F38, 0x3e), (X0F38, 0x3f), (X0F38, 0x3f)]),
        Operation::Equal if !is_evex => by_size([(X0F, 0x74), (X0F, 0x75), (X0F, 0x76), (X0F38, 0x29)]),
        Operation::Float(FloatOp::Add) => on_floats(0x58, lane),
        Operation::Float(FloatOp::Mul) => on_floats(0x59, lane),
        Operation::Float(FloatOp::Sub) => on_floats(0x5c, lane),
        Operation::Float(FloatOp::Div) => on_floats(0x5e, lane),
        Operation::Lesser => on_floats(0x5d, lane),
        Operation::Greater => on_floats(0x5f, lane),
        _ => return None,
    };
    Some(opcode.wide_if(is_word))
}

fn on_floats(byte: u8, lane: Lane) -> Opcode {
    Opcode::new(if lane == Lane::B64 { Prefix::X66 } else { Prefix::None }, X0F, byte)
        .wide_if(lane == Lane::B64)
}

fn commutes(operation: Operation) -> bool {
    use Operation::{Add, And, Equal, Float, Max, Min, Mul, MulHalves, MulHigh, Or, Xor};
    matches!(
        operation,
        Add | Mul
            | MulHalves(_)
            | MulHigh(_)
            | And
            | Or
            | Xor
            | Min(_)
            | Max(_)
            | Equal
            | Float(FloatOp::Add | FloatOp::Mul)
    )
}

/// The `W` bit of an instruction whose opcode serves two sizes of lane.
pub fn is_larger(lane: Lane) -> bool {
    matches!(lane, Lane::B16 | Lane::B64)
}

impl Assembler {
    pub(super) fn operation(
        &mut self,
        operation: Operation,
        lane: Lane,
        operands: &[Register],
    ) -> Option<Register> {
        let (x, y, is_word) = (operands[0], operands[operands.len() - 1], lane == Lane::B64);
        if let Some(opcode) = plain(operation, lane, self.is_evex()) {
            return Some(
                self.define(Instruction { commutes: commutes(operation), ..self.binary(opcode, x, y) }),
            );
        }
        let with = |instruction, byte| Instruction { immediate: Some(Immediate::Byte(byte)), ..instruction };
        let instruction = match operation {
            Operation::Shift(shift, count) => {
                let (byte, digit) = match (shift, 0x70 + lane.bytes().ilog2() as u8) {
                    (Shift::Left, byte) => (byte, 6),
                    (Shift::Right(Sign::Unsigned), byte) => (byte, 2),
                    (Shift::Right(Sign::Signed), _) if is_word && !self.is_evex() => return None,
                    (Shift::Right(Sign::Signed), byte) => (byte.min(0x72), 4),
                };
                let shift = self.unary(packed(X0F, byte).wide_if(is_word), x);
                with(Instruction { digit, writes: Some(Field::Vvvv), reads: 0, ..shift }, count)
            }
            Operation::Fma | Operation::MulAdd => Instruction {
                tied: Some(y),
                commutes: true,
                ..self.binary(packed(X0F38, 0xb8).wide_if(is_word), x, operands[1])
            },
            Operation::Sqrt => self.unary(on_floats(0x51, lane), x),
            Operation::Floor | Operation::Ceil | Operation::Trunc => {
                let mode = [Operation::Floor, Operation::Ceil, Operation::Trunc]
                    .iter()
                    .position(|&own| own == operation)?;
                with(self.unary(packed(X0F3A, 0x08 + u8::from(is_word)).wide_if(is_word), x), 9 + mode as u8)
            }
            Operation::FloatOfSmallInt if !is_word => self.unary(Opcode::new(Prefix::None, X0F, 0x5b), x),
            Operation::IntOfFloat if !is_word => self.unary(Opcode::new(Prefix::XF3, X0F, 0x5b), x),
            Operation::FloatOfInt | Operation::FloatOfSmallInt if self.is_evex() => {
                self.unary(Opcode::new(Prefix::XF3, X0F, 0xe6).wide_if(true), x)
            }
            Operation::IntOfFloat if self.is_evex() => self.unary(packed(X0F, 0x7a).wide_if(true), x),
            Operation::FloatCompare(test) => {
                let predicate = match test {
                    Comparison::Equal => 0,
                    Comparison::Less => 1,
                    Comparison::LessEqual => 2,
                    Comparison::NotEqual => 4,
                    Comparison::GreaterEqual => 13,
                    Comparison::Greater => 14,
                };
                let class = if self.is_evex() { Class::Mask } else { Class::Vector };
                return Some(
                    self.define_as(class, with(self.binary(on_floats(0xc2, lane), x, y), predicate)),
                );
            }
            _ if self.is_evex() => return self.with_mask_registers(operation, lane, operands),
            _ => return self.with_vector_masks(operation, lane, operands),
        };
        Some(self.define(instruction))
    }

    /// An instruction on the whole of mask registers. One with two operands counts as long.
    pub(super) fn on_masks(byte: u8, first: Option<Register>, second: Register) -> Instruction {
        let (opcode, bytes) =
            (Opcode::new(Prefix::None, X0F, byte).wide_if(true), if first.is_some() { 32 } else { 16 });
        Instruction {
            vvvv: first,
            reads: 0,
            ..Instruction::new(Encoding::Vex, opcode, bytes, Operand::Register(second))
        }
    }

    fn with_mask_registers(
        &mut self,
        operation: Operation,
        lane: Lane,
        operands: &[Register],
    ) -> Option<Register> {
        let (x, y, is_narrow) = (operands[0], operands[operands.len() - 1], lane <= Lane::B16);
        let instruction = match operation {
            Operation::Equal | Operation::Less(_) => {
                let byte = if is_narrow { 0x3f } else { 0x1f }
                    - u8::from(operation == Operation::Less(Sign::Unsigned));
                let immediate = Some(Immediate::Byte((operation != Operation::Equal).into()));
                let compare = self.binary(packed(X0F3A, byte).wide_if(is_larger(lane)), x, y);
                Instruction { immediate, commutes: commutes(operation), ..compare }
            }
            Operation::Not => Self::on_masks(0x44, None, x),
            Operation::Both => Self::on_masks(0x41, Some(x), y),
            Operation::Unless => Self::on_masks(0x42, Some(x), y),
            Operation::Either => Self::on_masks(0x45, Some(x), y),
            Operation::Select => {
                let opcode = packed(X0F38, if is_narrow { 0x66 } else { 0x64 }).wide_if(is_larger(lane));
                return Some(
                    self.define(Instruction { extra: Some(x), ..self.binary(opcode, y, operands[1]) }),
                );
            }
            _ => return None,
        };
        Some(self.define_as(Class::Mask, instruction))
    }

    fn with_vector_masks(
        &mut self,
        operation: Operation,
        lane: Lane,
        operands: &[Register],
    ) -> Option<Register> {
        let (x, y) = (operands[0], operands[operands.len() - 1]);
        let is_zero =
            |register| self.bytes_of(register).is_some_and(|bytes| bytes.iter().all(|&byte| byte == 0));
        match operation {
            Operation::Less(Sign::Signed) => {
                let (map, byte) =
                    [(X0F, 0x64), (X0F, 0x65), (X0F, 0x66), (X0F38, 0x37)][lane.bytes().ilog2() as usize];
                Some(self.define(self.binary(packed(map, byte), y, x)))
            }
            Operation::Less(Sign::Unsigned) => {
                let flipped = [x, y].map(|operand| self.flip_signs(operand, lane));
                self.operation(Operation::Less(Sign::Signed), lane, &flipped)
            }
            Operation::Not => {
                let ones = self.constant(&[u8::MAX]);
                self.operation(Operation::Xor, lane, &[x, ones])
            }
            Operation::Both => self.operation(Operation::And, lane, operands),
            Operation::Unless => self.operation(Operation::AndNot, lane, operands),
            Operation::Either => self.operation(Operation::Or, lane, operands),
            Operation::Select if is_zero(y) => self.operation(Operation::And, lane, &operands[..2]),
            Operation::Select if is_zero(operands[1]) => self.operation(Operation::AndNot, lane, &[x, y]),
            Operation::Select => {
                Some(self.define(Instruction {
                    extra: Some(x),
                    ..self.binary(packed(X0F3A, 0x4c), y, operands[1])
                }))
            }
            _ => None,
        }
    }

    fn flip_signs(&mut self, value: Register, lane: Lane) -> Register {
        let signs = &(1u64 << (lane.bits() - 1)).to_le_bytes()[..lane.bytes() as usize];
        if let Some(bytes) = self.bytes_of(value) {
            let flipped: Vec<u8> =
                bytes.iter().zip(signs.iter().cycle()).map(|(byte, sign)| byte ^ sign).collect();
            return self.constant(&flipped);
        }
        let signs = self.constant(signs);
        self.define(Instruction { commutes: true, ..self.binary(XOR, value, signs) })
    }
}
