//! An object too large for a block. It has an allocation of its own, with its mark in the word before it.

use std::alloc::{GlobalAlloc, Layout, System};

/// The first element starts a cache line, so that no aligned vector lies in two.
const LINE: usize = 64;
/// The mark and the header.
const BEFORE_CONTENTS: usize = 16;
/// From this size the system gives whole pages. Arrays that all began at one offset in their page would
/// compete for the same few lines of the cache.
const STAGGERED_BYTES: usize = 128 << 10;

pub struct Large {
    block: *mut u8,
    layout: Layout,
    mark: *mut u64,
}

impl Large {
    /// Zeroed space. `serial` only has to differ between neighbours.
    pub fn new(words: usize, serial: usize) -> Option<Large> {
        let bytes = words.checked_mul(8)?;
        let stagger = if bytes >= STAGGERED_BYTES { serial * 7 % 64 * LINE } else { 0 };
        // The system would clear an over-aligned block by writing to every page of it.
        let layout = Layout::from_size_align(bytes + stagger + LINE + BEFORE_CONTENTS, 8).ok()?;
        // SAFETY: the layout is not empty.
        let block = std::ptr::NonNull::new(unsafe { System.alloc_zeroed(layout) })?.as_ptr();
        let mark = block
            .map_addr(|start| (start + BEFORE_CONTENTS).next_multiple_of(LINE) + stagger - BEFORE_CONTENTS);
        Some(Large { block, layout, mark: mark.cast() })
    }

    pub fn address(&self) -> u64 {
        self.mark as u64 + 8
    }

    pub fn bytes(&self) -> u64 {
        self.layout.size() as u64
    }

    /// Whether it was marked. It no longer is.
    pub fn take_mark(&mut self) -> bool {
        // SAFETY: the mark is inside the block.
        unsafe { self.mark.replace(0) == 1 }
    }
}

impl Drop for Large {
    fn drop(&mut self) {
        // SAFETY: it was allocated with this layout, and nothing live points to it.
        unsafe { System.dealloc(self.block, self.layout) }
    }
}
