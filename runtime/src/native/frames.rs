//! The stack of compiled code, and the chain of frames on it.

use crate::memory::{Mapping, Protection};
use std::io;
use std::ops::Range;

/// Larger than the step at which a big frame probes the stack.
const GUARD_BYTES: u64 = 1 << 20;

/// A function that is waiting for a call to return.
#[derive(Clone, Copy)]
pub struct Frame {
    pub return_address: u64,
    pub pointer: u64,
}

impl Frame {
    /// # Safety
    /// `pointer` must be a frame pointer: the address of a saved one, with a return address above.
    #[inline]
    pub unsafe fn caller_of(pointer: u64) -> Frame {
        // SAFETY: by the caller's promise.
        let [pointer, return_address] = unsafe { *(pointer as *const [u64; 2]) };
        Frame { return_address, pointer }
    }
}

pub struct Stack(Mapping);

impl Stack {
    pub fn new(bytes: u64) -> io::Result<Stack> {
        let stack = Stack(Mapping::new(GUARD_BYTES + bytes, Protection::Write)?);
        stack.0.protect(stack.guard(), Protection::None)?;
        Ok(stack)
    }

    pub fn top(&self) -> u64 {
        self.0.range().end
    }

    pub fn guard(&self) -> Range<u64> {
        self.0.range().start..self.0.range().start + GUARD_BYTES
    }

    pub fn contains(&self, address: u64) -> bool {
        self.0.range().contains(&address)
    }

    /// `innermost` and its callers. After a signal the first pointer may be anything, so the walk
    /// stops at one that does not lead up this stack.
    #[inline]
    pub fn frames(&self, innermost: Option<Frame>) -> impl Iterator<Item = Frame> + use<> {
        let readable = self.guard().end..self.top() - 8;
        std::iter::successors(innermost, move |frame| {
            // SAFETY: both words are on the stack.
            let read = || unsafe { Frame::caller_of(frame.pointer) };
            (readable.contains(&frame.pointer) && frame.pointer % 8 == 0)
                .then(read)
                .filter(|caller| caller.pointer > frame.pointer)
        })
    }
}
