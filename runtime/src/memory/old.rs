//! The old generation: blocks with one mark bit for each word, and large objects apart.
//!
//! Marking sets the bits of all the words of a live object, so every run of clear bits is a hole to
//! bump-allocate in. There is no sweep of objects, and no size classes.

use super::large::Large;
use crate::system::{HUGE_PAGE, Mapping, Protection, prefer_huge_pages};
use std::ops::Range;

const BLOCK: u64 = 1 << 16;
const BLOCK_WORDS: usize = BLOCK as usize / 8;
/// The marks are the first words of their block.
const MARK_WORDS: usize = BLOCK_WORDS / 64;
const ARENA: u64 = 32 << 20;

/// A larger object has an allocation of its own, with its mark in the word before it.
pub const MAX_SMALL_WORDS: usize = 1024;
/// A larger object goes in an empty block, so that it does not make the allocator skip small holes.
const MAX_TINY_WORDS: usize = 32;
/// A block with fewer free words than this is not worth searching.
const MIN_REUSED_WORDS: usize = BLOCK_WORDS / 8;

#[derive(Clone, Copy)]
struct Block(u64);

impl Block {
    fn marks(&mut self) -> &mut [u64; MARK_WORDS] {
        // SAFETY: a block starts with its marks, and only `OldSpace` touches them, under `&mut`.
        unsafe { &mut *(self.0 as *mut [u64; MARK_WORDS]) }
    }

    fn address(self, word: usize) -> u64 {
        self.0 + 8 * word as u64
    }

    fn space(self) -> Range<u64> {
        self.address(MARK_WORDS)..self.address(BLOCK_WORDS)
    }

    /// The first word from `from` on whose mark is `wanted`, or the end of the block.
    fn find(mut self, mut from: usize, wanted: bool) -> usize {
        while from < BLOCK_WORDS {
            let marks = self.marks()[from / 64];
            let candidates = (if wanted { marks } else { !marks }) >> (from % 64);
            if candidates != 0 {
                return from + candidates.trailing_zeros() as usize;
            }
            from = (from / 64 + 1) * 64;
        }
        BLOCK_WORDS
    }

    fn hole_from(self, word: usize) -> Range<usize> {
        let start = self.find(word, false);
        start..self.find(start, true)
    }
}

#[derive(Default)]
pub struct OldSpace {
    /// Where the next tiny object goes.
    pub hole: Range<u64>,
    medium_hole: Range<u64>,
    /// The block being searched for holes, and the word to go on from.
    searched: Option<(Block, usize)>,
    used: Vec<Block>,
    /// Those of the used blocks that have holes.
    reusable: Vec<Block>,
    empty: Vec<Block>,
    untouched: Range<u64>,
    arenas: Vec<Mapping>,
    large: Vec<Large>,
    large_bytes: u64,
    /// Bytes that have been opened for allocation since the last sweep.
    opened: u64,
}

impl OldSpace {
    /// Uninitialised space for an object of at most [`MAX_SMALL_WORDS`].
    #[inline(always)]
    pub fn allocate_small(&mut self, words: usize) -> u64 {
        let (start, end) = (self.hole.start, self.hole.start + 8 * words as u64);
        if end > self.hole.end {
            return self.allocate_elsewhere(words);
        }
        self.hole.start = end;
        start
    }

    #[inline(never)]
    fn allocate_elsewhere(&mut self, words: usize) -> u64 {
        let bytes = 8 * words as u64;
        if words <= MAX_TINY_WORDS {
            self.hole = self.next_hole(words);
            return self.allocate_small(words);
        }
        if self.medium_hole.start + bytes > self.medium_hole.end {
            self.medium_hole = self.empty_block();
        }
        self.medium_hole.start += bytes;
        self.medium_hole.start - bytes
    }

    fn next_hole(&mut self, words: usize) -> Range<u64> {
        while let Some((block, from)) =
            self.searched.take().or_else(|| Some((self.reusable.pop()?, MARK_WORDS)))
        {
            let hole = block.hole_from(from);
            self.searched = (hole.end < BLOCK_WORDS).then_some((block, hole.end));
            if hole.len() >= words {
                self.opened += 8 * hole.len() as u64;
                return block.address(hole.start)..block.address(hole.end);
            }
        }
        self.empty_block()
    }

    fn empty_block(&mut self) -> Range<u64> {
        let block = self.empty.pop().unwrap_or_else(|| {
            if self.untouched.is_empty() {
                self.add_arena();
            }
            self.untouched.start += BLOCK;
            Block(self.untouched.start - BLOCK)
        });
        self.used.push(block);
        self.opened += BLOCK;
        block.space()
    }

    fn add_arena(&mut self) {
        let Ok(arena) = Mapping::new(ARENA + HUGE_PAGE, Protection::Write) else { out_of_memory() };
        let start = arena.range().start.next_multiple_of(HUGE_PAGE);
        self.untouched = start..start + ARENA;
        // A small program should not pay for clearing a huge page.
        let skipped = if self.arenas.is_empty() { HUGE_PAGE } else { 0 };
        prefer_huge_pages(start + skipped..start + ARENA);
        self.arenas.push(arena);
    }

    /// Zeroed space for an object of more than [`MAX_SMALL_WORDS`].
    pub fn allocate_large(&mut self, words: usize) -> Option<u64> {
        let large = Large::new(words, self.large.len())?;
        let (address, bytes) = (large.address(), large.bytes());
        self.large.push(large);
        self.large_bytes += bytes;
        self.opened += bytes;
        Some(address)
    }

    /// Uninitialised space, for a caller that has no way to fail.
    pub fn allocate(&mut self, words: usize) -> u64 {
        match words {
            ..=MAX_SMALL_WORDS => self.allocate_small(words),
            _ => self.allocate_large(words).unwrap_or_else(|| out_of_memory()),
        }
    }

    pub fn clear_marks(&mut self) {
        self.used.iter_mut().for_each(|block| block.marks().fill(0));
    }

    /// Gives whether the object was unmarked.
    ///
    /// # Safety
    /// An object of this size must have been allocated here at `address`.
    #[inline(always)]
    pub unsafe fn mark(&mut self, address: u64, words: usize) -> bool {
        if words > MAX_SMALL_WORDS {
            // SAFETY: a large object follows its mark.
            return unsafe { (address as *mut u64).sub(1).replace(1) } == 0;
        }
        let mut block = Block(address & !(BLOCK - 1));
        let (marks, first) = (block.marks(), (address % BLOCK / 8) as usize);
        let (index, shift) = (first / 64, first % 64);
        if marks[index] >> shift & 1 == 1 {
            return false;
        }
        if shift + words < 64 {
            marks[index] |= ((1 << words) - 1) << shift;
        } else {
            let last = first + words - 1;
            let before = marks[index] & !(u64::MAX << shift);
            let after = marks[last / 64] & !(u64::MAX >> (63 - last % 64));
            marks[index..=last / 64].fill(u64::MAX);
            marks[index] &= before | u64::MAX << shift;
            marks[last / 64] &= after | u64::MAX >> (63 - last % 64);
        }
        true
    }

    /// Frees what is not marked, and gives the number of bytes that are.
    pub fn sweep(&mut self) -> u64 {
        (self.hole, self.medium_hole, self.searched, self.opened) = (0..0, 0..0, None, 0);
        self.reusable.clear();
        let mut live = 0;
        self.used.retain_mut(|block| {
            let marked: usize = block.marks().iter().map(|marks| marks.count_ones() as usize).sum();
            live += 8 * marked as u64;
            if marked == 0 {
                self.empty.push(*block);
            } else if BLOCK_WORDS - MARK_WORDS - marked >= MIN_REUSED_WORDS {
                self.reusable.push(*block);
            }
            marked > 0
        });
        self.large.retain_mut(Large::take_mark);
        self.large_bytes = self.large.iter().map(Large::bytes).sum();
        live + self.large_bytes
    }

    /// Overwrites the holes of the last sweep, so that a test meets a dangling pointer at once.
    pub fn poison_holes(&mut self, recently_emptied: usize, poison: u64) {
        for &block in self.used.iter().chain(self.empty.iter().rev().take(recently_emptied)) {
            let mut hole = block.hole_from(MARK_WORDS);
            while !hole.is_empty() {
                // SAFETY: the words of a hole are mapped, and belong to no object.
                unsafe { std::slice::from_raw_parts_mut(block.address(hole.start) as *mut u64, hole.len()) }
                    .fill(poison);
                hole = block.hole_from(hole.end);
            }
        }
    }

    /// Bytes allocated since the last sweep.
    #[inline]
    pub fn allocated(&self) -> u64 {
        self.opened - (self.hole.end - self.hole.start)
    }

    /// The size of the blocks and large objects in use.
    pub fn occupied(&self) -> u64 {
        self.used.len() as u64 * BLOCK + self.large_bytes
    }
}

/// The heap's limit is meant to come first. In the middle of a collection nothing can be raised.
#[cold]
fn out_of_memory() -> ! {
    use std::io::Write;
    let _ = writeln!(std::io::stderr(), "Fatal error: out of memory");
    std::process::exit(3)
}
