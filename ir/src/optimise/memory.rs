//! Which stores may change what a load reads.
//!
//! Mutable memory is divided into regions that types keep apart: the elements of each kind of array,
//! bytes, and record fields by position and representation. Each region has a version, which any
//! store to it replaces, so two loads of one place at one version give the same value.

use crate::flow::{Access, Atom, BlockId, Function, Op, Repr};

const REGIONS: usize = 16;
const FIRST_FIELD: usize = 4;

/// A set of regions.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Regions(u16);

impl Regions {
    pub const ALL: Regions = Regions(u16::MAX);

    fn of(op: Op, repr: Repr) -> Regions {
        Regions(
            1 << match op {
                Op::Element | Op::SetElement => repr as usize,
                Op::Field(index, _) | Op::SetField(index) => {
                    FIRST_FIELD + (index as usize + 4 * repr as usize) % (REGIONS - FIRST_FIELD)
                }
                _ => FIRST_FIELD - 1,
            },
        )
    }

    /// The one region that a load of mutable memory reads.
    pub fn read_by(op: Op, result: Repr) -> Option<Regions> {
        matches!(op, Op::Element | Op::Byte | Op::Load(_) | Op::Field(_, Access::Mutable))
            .then(|| Regions::of(op, result))
    }

    pub fn written_by(op: Op, operands: &[Atom], function: &Function) -> Regions {
        match (op, operands) {
            (Op::SetField(_) | Op::SetElement | Op::SetByte | Op::Store(_), &[.., stored]) => {
                Regions::of(op, function.repr(stored))
            }
            (Op::Check(_) | Op::SetSlot(_) | Op::Fence | Op::Trace(_), _) => Regions::default(),
            _ if op.has_effect() => Regions::ALL,
            _ => Regions::default(),
        }
    }

    pub fn written_in(blocks: &[BlockId], function: &Function) -> Regions {
        let operations = blocks.iter().flat_map(|&block| function.blocks[block].operations());
        Regions(operations.fold(0, |set, (op, operands)| set | Regions::written_by(op, operands, function).0))
    }

    pub fn meets(self, other: Regions) -> bool {
        self.0 & other.0 != 0
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Version(u32);

/// The version of each region at one point.
#[derive(Clone, Copy, Default)]
pub(super) struct Versions([Version; REGIONS]);

impl Version {
    pub fn next(&mut self) -> Version {
        self.0 += 1;
        *self
    }
}

impl Versions {
    pub fn of(&self, region: Regions) -> Version {
        self.0[region.0.trailing_zeros() as usize]
    }

    pub fn replace(&mut self, regions: Regions, fresh: Version) {
        (0..REGIONS).filter(|index| regions.0 >> index & 1 == 1).for_each(|index| self.0[index] = fresh);
    }

    /// Keeps what both ways into a block agree on.
    pub fn meet(self, other: Versions, fresh: Version) -> Versions {
        Versions(std::array::from_fn(
            |index| if self.0[index] == other.0[index] { self.0[index] } else { fresh },
        ))
    }
}
