//! What a target must do for a kernel, one register at a time.

use segue_ir::flow::Scalar;
use segue_ir::vectorise::{Lane, Operation};

/// A word, a vector or a mask. There are as many as are needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Register(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(pub u32);

#[derive(Clone, Copy, Debug)]
pub struct Address {
    pub base: Register,
    pub index: Option<Register>,
    pub offset: i32,
}

impl Address {
    pub fn plus(self, bytes: i32) -> Address {
        Address { offset: self.offset + bytes, ..self }
    }
}

#[derive(Clone, Copy)]
pub enum Term {
    Number(i32),
    Word(Address),
}

#[derive(Clone, Copy)]
pub enum Test {
    Equal,
    NotEqual,
    Below,
    NotBelow,
}

/// Where a byte of a shuffle comes from: which source, and which byte of it. `None` if it does not matter.
pub type Pick = Option<(usize, u8)>;

pub trait Emitter {
    /// The bytes in the widest register.
    fn widest(&self) -> u32;
    fn vector_registers(&self) -> u32;
    /// Operations on vectors from now on work on this many bytes, the lowest of wider registers.
    fn set_bytes(&mut self, bytes: u32);
    /// How often what follows runs, in any unit.
    fn set_heat(&mut self, heat: u32);

    fn record(&self) -> Register;
    /// A word that may be advanced.
    fn word(&mut self, term: Term) -> Register;
    /// So may this.
    fn sum(&mut self, address: Address) -> Register;
    fn advance(&mut self, word: Register, term: Term);
    /// Adds the product of a word and a number.
    fn advance_by(&mut self, word: Register, count: Register, factor: i32);
    fn store_word(&mut self, address: Address, word: Register);

    fn label(&mut self) -> Label;
    fn place(&mut self, label: Label);
    fn branch(&mut self, test: Test, word: Register, term: Term, target: Label);
    fn branch_if_any(&mut self, mask: Register, lane: Lane, target: Label);

    /// A vector that may be assigned.
    fn variable(&mut self, first: Register) -> Register;
    fn assign(&mut self, variable: Register, value: Register);
    /// These bytes, repeated to fill any register.
    fn constant(&mut self, bytes: &[u8]) -> Register;
    fn broadcast(&mut self, lane: Lane, address: Address) -> Register;
    fn spread(&mut self, lane: Lane, word: Register) -> Register;

    /// The size is a power of two, and at least 2.
    fn load(&mut self, address: Address, bytes: u32) -> Register;
    fn store(&mut self, address: Address, value: Register, bytes: u32);
    /// Stores the first `count` elements of a size where the mask holds, if the target can.
    fn store_where(
        &mut self,
        address: Address,
        value: Register,
        mask: Register,
        size: Lane,
        count: u32,
    ) -> bool;

    /// Makes lanes of the first elements of a vector, which are narrower.
    fn widen(&mut self, scalar: Scalar, lane: Lane, value: Register) -> Register;
    /// Makes the first half of a vector of float32s from one of floats.
    fn demote(&mut self, value: Register) -> Register;
    fn shuffle(&mut self, sources: &[Register], picks: &[Pick]) -> Register;
    /// Whether [`Emitter::slide`] beats a load of this size that straddles cache lines.
    fn slides(&self, _bytes: u32) -> bool {
        false
    }

    /// The vector that starts some bytes into one, and goes on into the next. They are a multiple of 4.
    fn slide(&mut self, first: Register, second: Register, bytes: u32) -> Register {
        let size = self.widest();
        let picks: Vec<Pick> =
            (bytes..bytes + size).map(|byte| Some(((byte / size) as usize, (byte % size) as u8))).collect();
        self.shuffle(&[first, second], &picks)
    }

    /// The sum of each eight bytes, if the target has an instruction for it.
    fn sum_bytes(&mut self, value: Register) -> Option<Register>;
    /// `None` if the target has no better way than [`super::emulate`].
    fn native(&mut self, operation: Operation, lane: Lane, operands: &[Register]) -> Option<Register>;
}

impl dyn Emitter + '_ {
    pub fn splat(&mut self, lane: Lane, bits: u64) -> Register {
        self.constant(&bits.to_le_bytes()[..lane.bytes() as usize])
    }

    /// The first `size` bytes of each of the first `count` lanes, side by side.
    pub fn narrow(&mut self, value: Register, lane: u32, size: u32, count: u32) -> Register {
        let picks: Vec<Pick> =
            (0..count * size).map(|byte| Some((0, (byte / size * lane + byte % size) as u8))).collect();
        if size == lane { value } else { self.shuffle(&[value], &picks) }
    }
}
