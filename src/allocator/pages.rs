//! Blocks too large for the pool, straight from the kernel. The system's allocator would keep many of
//! them after they are freed.

use super::pool;
use std::alloc::Layout;
use std::ptr;

const PAGE: usize = 4096;

#[inline]
pub fn suit(layout: Layout) -> bool {
    layout.size() > pool::MAX_BLOCK && layout.align() <= PAGE
}

fn checked(block: *mut libc::c_void) -> *mut u8 {
    if block == libc::MAP_FAILED { ptr::null_mut() } else { block.cast() }
}

/// Zeroed, or null.
pub fn allocate(bytes: usize) -> *mut u8 {
    let (access, flags) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: a new anonymous mapping overlaps nothing, and the advice changes no contents.
    unsafe {
        let block = checked(libc::mmap(ptr::null_mut(), bytes, access, flags, -1, 0));
        if !block.is_null() {
            libc::madvise(block.cast(), bytes, libc::MADV_HUGEPAGE);
        }
        block
    }
}

/// # Safety
/// The block must be one of these, in use, and of `bytes`.
pub unsafe fn resize(block: *mut u8, bytes: usize, wanted: usize) -> *mut u8 {
    // SAFETY: by the caller's promise.
    checked(unsafe { libc::mremap(block.cast(), bytes, wanted, libc::MREMAP_MAYMOVE) })
}

/// # Safety
/// As for [`resize`].
pub unsafe fn free(block: *mut u8, bytes: usize) {
    // SAFETY: by the caller's promise.
    unsafe { libc::munmap(block.cast(), bytes) };
}
