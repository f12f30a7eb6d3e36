//! Blocks of up to 2 MiB for one thread, from one range of addresses.
//!
//! The range is cut into slabs. A small block lies in a slab of its size class, and a larger one takes a
//! run of slabs. Rust says how large a block is when it frees it, so no block has a header. A slab that
//! empties serves any class next, and a huge page of empty slabs goes back to the system, so the phases
//! of a compilation reuse each other's memory.

use std::ptr::{self, NonNull};

const SLAB: usize = 32 << 10;
/// The slabs of one huge page, which one word describes.
const CHUNK: usize = 64 * SLAB;
pub const MAX_BLOCK: usize = CHUNK;
pub const ALIGNMENT: usize = 16;
const MAX_SMALL: usize = SLAB / 4;
const CLASSES: usize = class_of(MAX_SMALL) + 1;
/// These have small pages: a short process should not pay for clearing a huge one.
const PLAIN_CHUNKS: usize = 2;
/// These are never given back.
const KEPT_CHUNKS: usize = 4;

/// Steps of 16 bytes up to 128, and then four to each doubling.
#[inline]
const fn class_of(bytes: usize) -> usize {
    let last = bytes - 1;
    if last < 128 { last / 16 } else { 4 * last.ilog2() as usize - 24 + (last >> (last.ilog2() - 2)) }
}

const fn size_of_class(class: usize) -> usize {
    if class < 8 { 16 * (class + 1) } else { (class % 4 + 5) << (class / 4 + 3) }
}

/// Whether a block of one size is a block of the other too.
#[inline]
pub fn is_same_block(bytes: usize, other: usize) -> bool {
    match bytes.max(other) {
        ..=MAX_SMALL => class_of(bytes) == class_of(other),
        _ => bytes.min(other) > MAX_SMALL && bytes.div_ceil(SLAB) == other.div_ceil(SLAB),
    }
}

/// Zeros are one with no room.
struct Slab {
    /// The blocks that have been freed, each holding the next.
    free: *mut u8,
    /// Where the blocks that have never been used start.
    unused: *mut u8,
    unused_count: u16,
    live: u16,
    /// Whether it is in the list of its class, as every slab with room is.
    is_listed: bool,
    next: *mut Slab,
    previous: *mut Slab,
}

pub struct Pool {
    start: *mut u8,
    slabs: *mut Slab,
    /// For each chunk, the slabs in use.
    used: &'static mut [u64],
    /// Every earlier chunk is full.
    first_open: usize,
    /// The chunk that emptied last. It stays, in case it is needed again at once.
    spare: Option<usize>,
    lists: [*mut Slab; CLASSES],
}

impl Pool {
    /// Reserves about this many bytes of addresses, for good.
    pub fn new(bytes: usize) -> Option<Pool> {
        let chunks = bytes / CHUNK;
        let tables = chunks * (8 + 64 * size_of::<Slab>());
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: a new anonymous mapping overlaps nothing, is zeroed, and is never freed. The tables and
        // the aligned chunks lie apart inside it.
        unsafe {
            let (total, access) = (tables + (chunks + 1) * CHUNK, libc::PROT_READ | libc::PROT_WRITE);
            let mapping = libc::mmap(ptr::null_mut(), total, access, flags, -1, 0).cast::<u8>();
            if chunks == 0 || mapping.cast() == libc::MAP_FAILED {
                return None;
            }
            let start = mapping.map_addr(|address| (address + tables).next_multiple_of(CHUNK));
            let plain = PLAIN_CHUNKS.min(chunks);
            libc::madvise(start.add(plain * CHUNK).cast(), (chunks - plain) * CHUNK, libc::MADV_HUGEPAGE);
            let used = std::slice::from_raw_parts_mut(mapping.cast(), chunks);
            let slabs = mapping.add(8 * chunks).cast();
            Some(Pool { start, slabs, used, first_open: 0, spare: None, lists: [ptr::null_mut(); CLASSES] })
        }
    }

    /// Where its blocks start, and how far they may reach from there.
    pub fn extent(&self) -> (usize, usize) {
        (self.start.addr(), self.used.len() * CHUNK)
    }

    /// A small block that takes no search. `bytes` is not 0.
    #[inline]
    pub fn allocate_at_once(&mut self, bytes: usize) -> Option<NonNull<u8>> {
        if bytes > MAX_SMALL {
            return None;
        }
        let class = class_of(bytes);
        // SAFETY: a list holds slabs of the table, and a free block holds a pointer.
        unsafe {
            let slab = self.lists[class].as_mut()?;
            let mut block = slab.free;
            if block.is_null() {
                slab.unused_count = slab.unused_count.checked_sub(1)?;
                block = slab.unused;
                slab.unused = block.add(size_of_class(class));
            } else {
                slab.free = *block.cast();
            }
            slab.live += 1;
            Some(NonNull::new_unchecked(block))
        }
    }

    /// `None` if the range is full. `bytes` is from 1 to [`MAX_BLOCK`].
    pub fn allocate(&mut self, bytes: usize) -> Option<NonNull<u8>> {
        if bytes > MAX_SMALL {
            return self.take_run(bytes.div_ceil(SLAB));
        }
        let class = class_of(bytes);
        loop {
            if let Some(block) = self.allocate_at_once(bytes) {
                return Some(block);
            }
            let first = self.lists[class];
            if !first.is_null() {
                // SAFETY: it is in that list.
                unsafe { self.unlist(first, class) };
                continue;
            }
            let unused = self.take_run(1)?.as_ptr();
            let slab = self.slab_of(unused);
            // SAFETY: the slab was in no use, and so in no list.
            unsafe {
                ((*slab).free, (*slab).unused) = (ptr::null_mut(), unused);
                (*slab).unused_count = (SLAB / size_of_class(class)) as u16;
                self.list(slab, class);
            }
        }
    }

    /// # Safety
    /// The block must be one of this pool's, in use, and of this size.
    #[inline]
    pub unsafe fn free(&mut self, block: *mut u8, bytes: usize) {
        if bytes > MAX_SMALL {
            return self.return_run(block, bytes.div_ceil(SLAB));
        }
        let slab = self.slab_of(block);
        // SAFETY: by the caller's promise.
        unsafe {
            *block.cast() = std::mem::replace(&mut (*slab).free, block);
            (*slab).live -= 1;
            if (*slab).live == 0 || !(*slab).is_listed {
                self.refile(block, class_of(bytes));
            }
        }
    }

    /// # Safety
    /// The block's slab must be of this class, and either empty or in no list.
    #[inline(never)]
    unsafe fn refile(&mut self, block: *mut u8, class: usize) {
        let slab = self.slab_of(block);
        // SAFETY: by the caller's promise. A slab has several blocks, so one that empties is listed.
        unsafe {
            if !(*slab).is_listed {
                self.list(slab, class);
            } else if self.lists[class] != slab || !(*slab).next.is_null() {
                self.unlist(slab, class);
                self.return_run(block, 1);
            }
        }
    }

    #[inline]
    fn slab_of(&self, block: *mut u8) -> *mut Slab {
        self.slabs.wrapping_add((block.addr() - self.start.addr()) / SLAB)
    }

    /// # Safety
    /// The slab must be in no list.
    unsafe fn list(&mut self, slab: *mut Slab, class: usize) {
        let next = std::mem::replace(&mut self.lists[class], slab);
        // SAFETY: both are slabs of the table.
        unsafe {
            ((*slab).is_listed, (*slab).previous, (*slab).next) = (true, ptr::null_mut(), next);
            if let Some(next) = next.as_mut() {
                next.previous = slab;
            }
        }
    }

    /// # Safety
    /// The slab must be in the list of this class.
    unsafe fn unlist(&mut self, slab: *mut Slab, class: usize) {
        // SAFETY: all three are slabs of the table.
        unsafe {
            let (previous, next) = ((*slab).previous, (*slab).next);
            (*slab).is_listed = false;
            *previous.as_mut().map_or(&mut self.lists[class], |previous| &mut previous.next) = next;
            if let Some(next) = next.as_mut() {
                next.previous = previous;
            }
        }
    }

    /// The lowest run that fits, so that high chunks stay empty.
    fn take_run(&mut self, count: usize) -> Option<NonNull<u8>> {
        self.first_open += self.used[self.first_open..].iter().position(|&used| used != u64::MAX)?;
        let (chunk, first) = (self.first_open..self.used.len()).find_map(|chunk| {
            // The slabs at which `length` free ones begin.
            let (mut starts, mut length) = (!self.used[chunk], 1);
            while length < count {
                let step = length.min(count - length);
                (starts, length) = (starts & starts >> step, length + step);
            }
            (starts != 0).then(|| (chunk, starts.trailing_zeros() as usize))
        })?;
        self.used[chunk] |= u64::MAX >> (64 - count) << first;
        NonNull::new(self.start.wrapping_add(chunk * CHUNK + first * SLAB))
    }

    #[inline(never)]
    fn return_run(&mut self, block: *mut u8, count: usize) {
        let slab = (block.addr() - self.start.addr()) / SLAB;
        let chunk = slab / 64;
        self.used[chunk] &= !(u64::MAX >> (64 - count) << (slab % 64));
        self.first_open = self.first_open.min(chunk);
        if chunk >= KEPT_CHUNKS
            && self.used[chunk] == 0
            && let Some(spare) = self.spare.replace(chunk).filter(|&old| old != chunk && self.used[old] == 0)
        {
            // SAFETY: no block in the chunk is in use.
            unsafe { libc::madvise(self.start.add(spare * CHUNK).cast(), CHUNK, libc::MADV_DONTNEED) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_size_gets_the_least_class_that_holds_it() {
        for bytes in 1..=MAX_SMALL {
            let class = class_of(bytes);
            assert!(size_of_class(class) >= bytes && size_of_class(class).is_multiple_of(ALIGNMENT));
            assert!(class == 0 || size_of_class(class - 1) < bytes, "{bytes}");
        }
    }

    #[test]
    fn blocks_never_overlap_and_all_come_back() {
        let (mut pool, mut live, mut state) = (Pool::new(16 * CHUNK).unwrap(), Vec::new(), 1u64);
        let mut random = |bound: usize| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (state >> 33) as usize % bound
        };
        let mut refusals = 0;
        for step in 0..60_000 {
            let is_growing = step % 20_000 < 8_000;
            if is_growing && random(4) > 0 {
                let scale = if random(20) == 0 { 1 + random(21) } else { 1 + random(13) };
                let bytes = 1 + random(1 << scale);
                let Some(block) = pool.allocate(bytes) else {
                    refusals += 1;
                    continue;
                };
                // SAFETY: the block is this large, and stays until it is freed below.
                let block = unsafe { std::slice::from_raw_parts_mut(block.as_ptr(), bytes) };
                block.fill(step as u8);
                live.push((block, step as u8));
            } else if !live.is_empty() {
                let (block, stamp) = live.swap_remove(random(live.len()));
                assert!(*block == *vec![stamp; block.len()]);
                // SAFETY: it is in use, and of this size.
                unsafe { pool.free(block.as_mut_ptr(), block.len()) };
            }
        }
        let slabs: u32 = pool.used.iter().map(|used| used.count_ones()).sum();
        assert!(live.is_empty() && slabs as usize <= CLASSES && refusals < 1000, "{slabs} {refusals}");
    }
}
