//! Rust's own memory, which the compiler and the reference evaluator use.
//!
//! Rust aborts when an allocation is refused, and stable Rust has no hook for that. The allocator
//! cannot end the process itself, because `try_reserve` must see the refusal and go on. So a
//! refusal sets a handler, which turns the abort, if it comes, into a message and a status.

use crate::failure::Status;
use std::alloc::{GlobalAlloc, Layout, System};

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

// SAFETY: every call is passed to `System` unchanged, and so is its result.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that `System` asks for.
        watched(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as for `alloc`.
        watched(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as for `alloc`.
        watched(unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as for `alloc`.
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline]
fn watched(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        // SAFETY: the handler makes only calls that are allowed in one.
        unsafe { libc::signal(libc::SIGABRT, out_of_memory as *const () as libc::sighandler_t) };
    }
    block
}

extern "C" fn out_of_memory(_signal: libc::c_int) {
    let _ = rustix::io::write(rustix::stdio::stderr(), b"Fatal error: out of memory\n");
    // SAFETY: `_exit` runs nothing that could allocate or take a lock.
    unsafe { libc::_exit(Status::PROGRAM_FAILED.0.into()) }
}
