//! The stack of compiled code, and the chain of frames on it.
//!
//! A frame that has not been returned to since the last collection holds no young object. To find
//! where those begin, a collection replaces some return addresses by that of a stub, which goes on to
//! the real one. The first such *mark* that a later walk meets is still in force, and so are all above
//! it. An exception that skips marks needs no care, since no walk can meet them any more.

use super::mapping::{Mapping, Protection, prefer_huge_pages};
use super::registers::{Private, Registers};
use segue_backend::abi::LEAF_STACK_BYTES;
use std::arch::naked_asm;
use std::cell::Cell;
use std::io;
use std::ops::Range;

/// Larger than the step at which a big frame probes the stack.
const GUARD_BYTES: u64 = 1 << 20;

/// Below this depth a recursion is likely to go on, and huge pages save most of its page faults.
const SHALLOW_BYTES: u64 = 1 << 20;
/// The frames from one mark to the next.
const MARK_DISTANCE: usize = 64;

thread_local! {
    /// The lowest address that a leaf routine may recurse to.
    static LEAF_LIMIT: Cell<u64> = const { Cell::new(0) };
}

/// Whether a leaf routine must stop recursing. It cannot raise, since the handler of a `try` is not
/// linked while it runs.
#[inline]
pub fn is_stack_nearly_full() -> bool {
    let marker = std::mem::MaybeUninit::<u8>::uninit();
    (marker.as_ptr().addr() as u64) < LEAF_LIMIT.get()
}

#[derive(Clone, Copy)]
#[repr(C)]
struct Mark {
    /// Where the return address was.
    slot: u64,
    return_address: u64,
}

/// Where a marked frame returns. Only `rax` and the registers that a callee keeps are live.
#[unsafe(naked)]
unsafe extern "C" fn marked_return() {
    naked_asm!(
        "mov rcx, [r15 + {last}]",
        "lea rdx, [rsp - 8]",
        "2:",
        "sub rcx, 16",
        "cmp rdx, [rcx]",
        "jne 2b",
        "mov [r15 + {last}], rcx",
        "jmp [rcx + 8]",
        last = const Private::LastMark.offset(),
    )
}

fn is_marked(frame: &Frame) -> bool {
    frame.return_address == marked_return as *const () as u64
}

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

pub struct Stack {
    memory: Mapping,
    /// Outermost first. Some at the end may have been returned to, or skipped.
    marks: Vec<Mark>,
}

impl Stack {
    pub fn new(bytes: u64) -> io::Result<Stack> {
        let stack =
            Stack { memory: Mapping::new(GUARD_BYTES + bytes, Protection::Write)?, marks: Vec::new() };
        stack.memory.protect(stack.guard(), Protection::None)?;
        prefer_huge_pages(stack.guard().end..stack.top() - SHALLOW_BYTES);
        Ok(stack)
    }

    /// Gives the top, for this thread to run compiled code from.
    pub fn enter(&self) -> u64 {
        LEAF_LIMIT.set(self.guard().end + LEAF_STACK_BYTES / 2);
        self.top()
    }

    /// C gets the stack that a process starts with, or a quarter of a small one.
    pub fn c_limit(&self) -> u64 {
        const C_STACK_BYTES: u64 = 8 << 20;
        self.guard().end + C_STACK_BYTES.min((self.top() - self.guard().end) / 4)
    }

    pub fn top(&self) -> u64 {
        self.memory.range().end
    }

    pub fn guard(&self) -> Range<u64> {
        self.memory.range().start..self.memory.range().start + GUARD_BYTES
    }

    pub fn contains(&self, address: u64) -> bool {
        self.memory.range().contains(&address)
    }

    /// `innermost` and its callers.
    #[inline]
    pub fn frames(&self, innermost: Option<Frame>) -> impl Iterator<Item = Frame> {
        let mut callee = 0;
        self.chain(innermost).map(move |frame| {
            let slot = std::mem::replace(&mut callee, frame.pointer) + 8;
            let mark = is_marked(&frame).then(|| self.marks.binary_search_by(|mark| slot.cmp(&mark.slot)));
            match mark {
                Some(Ok(index)) => Frame { return_address: self.marks[index].return_address, ..frame },
                _ => frame,
            }
        })
    }

    /// Those that may have run since the last call of [`Stack::mark`].
    #[inline]
    pub fn changed_frames(&self, innermost: Option<Frame>) -> impl Iterator<Item = Frame> + use<> {
        self.chain(innermost).take_while(|frame| !is_marked(frame))
    }

    /// # Safety
    /// `innermost` must be the innermost frame of the compiled code that uses `registers`.
    pub unsafe fn mark(&mut self, innermost: Option<Frame>, registers: Registers) {
        let (mut new, mut slot, mut oldest) = (Vec::new(), 0, u64::MAX);
        for (index, frame) in (1..).zip(self.chain(innermost)) {
            if is_marked(&frame) {
                oldest = slot;
                break;
            }
            if index % MARK_DISTANCE == 0 {
                new.push(Mark { slot, return_address: frame.return_address });
            }
            slot = frame.pointer + 8;
        }
        self.marks.truncate(self.marks.partition_point(|mark| mark.slot >= oldest));
        for mark in &new {
            // SAFETY: the slot holds the return address of a frame, and the stub will find the mark.
            unsafe { *(mark.slot as *mut u64) = marked_return as *const () as u64 };
        }
        self.marks.extend(new.into_iter().rev());
        registers.private(Private::LastMark).set(self.marks.as_ptr_range().end as u64);
    }

    /// The frames as they are written. After a signal the first pointer may be anything, so the walk
    /// stops at one that does not lead up this stack.
    #[inline]
    fn chain(&self, innermost: Option<Frame>) -> impl Iterator<Item = Frame> + use<> {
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
