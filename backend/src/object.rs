//! Machine code that has no address yet, and the tables that go with it. Offsets are into the code.

use segue_ir::core::Position;
use segue_ir::flow::{CallerId, FuncId, Origin, StaticId, Table};
use serde::{Deserialize, Serialize};
use std::ops::Range;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Object {
    /// An executable stores this apart, so that loading is one copy.
    #[serde(skip)]
    pub code: Vec<u8>,
    pub relocations: Vec<Relocation>,
    /// Calls of kernels that were compiled at several widths.
    pub kernel_calls: Vec<KernelCall>,
    /// In order of offset, like each table below.
    pub functions: Vec<(FuncId, Range<u32>)>,
    /// The return addresses at which a frame holds pointers.
    pub safepoints: Vec<(u32, Roots)>,
    /// Distances below the frame pointer, in words.
    pub root_lists: Vec<u32>,

    /// Calls and checks in the user's files.
    pub positions: Vec<(Range<u32>, Origin)>,
    /// The inlined calls that those lie in.
    pub callers: Table<CallerId, Origin>,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Roots {
    /// A range of [`Object::root_lists`].
    Listed(Range<u32>),
    /// Every distance in this range. Such a word may also be 0.
    All(Range<u32>),
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Relocation {
    /// Eight bytes that hold the object's address.
    Static { offset: u32, target: StaticId },
    /// Four bytes that hold the distance from their own start to this address.
    Relative { offset: u32, target: u64 },
}

impl Object {
    pub fn roots(&self, return_offset: u32) -> Option<&Roots> {
        let index = self.safepoints.binary_search_by_key(&return_offset, |(offset, _)| *offset).ok()?;
        Some(&self.safepoints[index].1)
    }

    /// The place of an instruction, and then those of the inlined calls that it lies in.
    pub fn positions(&self, offset: u32) -> impl Iterator<Item = Position> {
        let found = self.positions.get(self.positions.partition_point(|(range, _)| range.end <= offset));
        let first = found.filter(|(range, _)| range.contains(&offset)).map(|(_, origin)| *origin);
        std::iter::successors(first, |origin| Some(self.callers[origin.caller?]))
            .map(|origin| origin.position)
    }

    pub fn function_at(&self, offset: u32) -> Option<FuncId> {
        let index = self.functions.binary_search_by_key(&offset, |(_, range)| range.start).ok()?;
        Some(self.functions[index].0)
    }
}

/// A call of a kernel that was compiled at every width.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct KernelCall {
    /// Of the four bytes that hold the distance.
    pub(crate) offset: u32,
    /// By width.
    pub(crate) distances: [u32; 4],
}

impl KernelCall {
    pub(crate) fn moved_by(self, distance: u32) -> KernelCall {
        KernelCall { offset: self.offset + distance, ..self }
    }
}
