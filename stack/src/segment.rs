//! Stack segments, and the bounds of the one that a thread is on.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::{io, ptr};

const GUARD: usize = 64 << 10;
/// Below this depth a recursion is likely to go on, and huge pages save most of its page faults.
const SHALLOW: usize = 512 << 10;

thread_local! {
    /// The lowest address of the current stack, and its size. Both are 0 until they are needed.
    static BOUNDS: Cell<(usize, usize)> = const { Cell::new((0, 0)) };
    static IS_ON_SEGMENT: Cell<bool> = const { Cell::new(false) };
}

/// The bytes below the stack pointer, or 0 if that is outside the known bounds.
#[inline]
pub fn room() -> usize {
    let (marker, (bottom, size)) = (std::mem::MaybeUninit::<u8>::uninit(), BOUNDS.get());
    let room = marker.as_ptr().addr().wrapping_sub(bottom);
    if room < size { room } else { 0 }
}

/// Finds the bounds of the thread's own stack, unless some are known.
pub fn measure_thread() {
    if BOUNDS.get() != (0, 0) {
        return;
    }
    // SAFETY: the attributes are read and freed only if the first call has made them.
    unsafe {
        let (mut attributes, mut bottom, mut size) = (std::mem::zeroed(), ptr::null_mut(), 0);
        if libc::pthread_getattr_np(libc::pthread_self(), &mut attributes) == 0 {
            libc::pthread_attr_getstack(&attributes, &mut bottom, &mut size);
            libc::pthread_attr_destroy(&mut attributes);
        }
        BOUNDS.set((bottom.addr(), size));
    }
}

/// Keeps the pages that are near.
pub fn release() {
    let (bottom, _) = BOUNDS.get();
    let unused = room().saturating_sub(SHALLOW) / GUARD * GUARD;
    // Only a segment is sure to be all mapped, and aligned.
    if IS_ON_SEGMENT.get() {
        // SAFETY: nothing lives this far below the stack pointer.
        unsafe { libc::madvise(ptr::without_provenance_mut(bottom), unused, libc::MADV_DONTNEED) };
    }
}

/// Guard pages, and then a stack of `size` bytes.
pub struct Segment {
    start: *mut u8,
    size: usize,
}

impl Segment {
    pub fn new(bytes: usize) -> io::Result<Segment> {
        let size = bytes.next_multiple_of(GUARD);
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE | libc::MAP_STACK;
        // SAFETY: a new anonymous mapping at an address of the kernel's choice overlaps nothing.
        let start = unsafe { libc::mmap(ptr::null_mut(), GUARD + size, libc::PROT_NONE, flags, -1, 0) };
        if start == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        let segment = Segment { start: start.cast(), size };
        // SAFETY: the advice changes no contents.
        unsafe { libc::madvise(segment.bottom().cast(), size.saturating_sub(SHALLOW), libc::MADV_HUGEPAGE) };
        // SAFETY: the pages are the segment's own.
        match unsafe { libc::mprotect(segment.bottom().cast(), size, libc::PROT_READ | libc::PROT_WRITE) } {
            0 => Ok(segment),
            _ => Err(io::Error::last_os_error()),
        }
    }

    fn bottom(&self) -> *mut u8 {
        self.start.wrapping_add(GUARD)
    }

    pub fn run(&mut self, work: &mut dyn FnMut()) {
        let outer = BOUNDS.replace((self.bottom().addr(), self.size));
        let was_on_segment = IS_ON_SEGMENT.replace(true);
        let caught = || panic::catch_unwind(AssertUnwindSafe(work));
        // SAFETY: the memory is aligned and writable, nothing else is using it, and no panic unwinds
        // out of it.
        let ended = unsafe { psm::on_stack(self.bottom(), self.size, caught) };
        BOUNDS.set(outer);
        IS_ON_SEGMENT.set(was_on_segment);
        ended.unwrap_or_else(|panic| panic::resume_unwind(panic));
    }
}

impl Drop for Segment {
    fn drop(&mut self) {
        // SAFETY: the range is the segment's, and `run` is over.
        unsafe { libc::munmap(self.start.cast(), GUARD + self.size) };
    }
}
