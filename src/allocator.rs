//! Rust's own memory, which the compiler and the reference evaluator use.
//!
//! With the system's allocator, allocation and page faults were half of a compilation. So the main
//! thread has a [`Pool`]. Other threads use the system's, and the largest blocks are [`pages`]. `mimalloc` saved less,
//! and added a fifth to the start of every executable.
//!
//! Rust aborts when an allocation is refused, and stable Rust has no hook for that. The allocator
//! cannot end the process itself, because `try_reserve` must see the refusal and go on. So a
//! refusal sets a handler, which turns the abort, if it comes, into a message and a status.

mod pages;
mod pool;

use crate::failure::Status;
use pool::Pool;
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr::{self, NonNull};
use std::sync::atomic::{AtomicPtr, AtomicUsize, Ordering};

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

thread_local! {
    /// Null on every thread but one.
    static POOL: Cell<*mut Pool> = const { Cell::new(ptr::null_mut()) };
}

static POOL_START: AtomicUsize = AtomicUsize::new(0);
static POOL_BYTES: AtomicUsize = AtomicUsize::new(0);

/// A block of the pool that another thread has freed. Every block has room for one.
struct Returned {
    next: *mut Returned,
    bytes: usize,
}

static RETURNED: AtomicPtr<Returned> = AtomicPtr::new(ptr::null_mut());

/// Gives this thread a pool of about this size, unless one has it already.
pub fn start_pool(bytes: usize) {
    let Some(pool) = Pool::new(bytes) else { return };
    let (start, bytes) = pool.extent();
    if POOL_START.compare_exchange(0, start, Ordering::Relaxed, Ordering::Relaxed).is_ok() {
        POOL_BYTES.store(bytes, Ordering::Relaxed);
        POOL.set(Box::leak(Box::new(pool)));
    }
}

#[inline]
fn with_pool<T>(work: impl FnOnce(&mut Pool) -> Option<T>) -> Option<T> {
    // SAFETY: only this thread has the pool, and nothing that the pool does allocates.
    work(unsafe { POOL.get().as_mut() }?)
}

#[inline]
fn is_pooled(block: *mut u8) -> bool {
    block.addr().wrapping_sub(POOL_START.load(Ordering::Relaxed)) < POOL_BYTES.load(Ordering::Relaxed)
}

#[inline(never)]
fn allocate_slowly(layout: Layout) -> *mut u8 {
    if pages::suit(layout) {
        return watched(pages::allocate(layout.size()));
    }
    let pooled = with_pool(|pool| {
        let is_waiting = !RETURNED.load(Ordering::Relaxed).is_null();
        let mut next =
            if is_waiting { RETURNED.swap(ptr::null_mut(), Ordering::Acquire) } else { ptr::null_mut() };
        while !next.is_null() {
            // SAFETY: the list holds blocks of the pool that nothing uses, each with its size.
            unsafe {
                let (block, returned) = (next, next.read());
                pool.free(block.cast(), returned.bytes);
                next = returned.next;
            }
        }
        (layout.align() <= pool::ALIGNMENT).then(|| pool.allocate(layout.size()))?
    });
    // SAFETY: no layout that reaches an allocator is empty.
    pooled.map_or_else(|| watched(unsafe { System.alloc(layout) }), NonNull::as_ptr)
}

/// # Safety
/// The block must be one of the pool's, in use, and of this size.
#[cold]
unsafe fn return_to_pool(block: *mut Returned, bytes: usize) {
    let _ = RETURNED.fetch_update(Ordering::Release, Ordering::Relaxed, |next| {
        // SAFETY: by the caller's promise.
        unsafe { block.write(Returned { next, bytes }) };
        Some(block)
    });
}

/// # Safety
/// The block must be in use, of this layout, and not the pool's.
#[inline(never)]
unsafe fn free_unpooled(block: *mut u8, layout: Layout) {
    // SAFETY: by the caller's promise.
    unsafe {
        if pages::suit(layout) { pages::free(block, layout.size()) } else { System.dealloc(block, layout) }
    }
}

// SAFETY: the address and the layout of a block tell where it came from, and it goes back there.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        with_pool(|pool| (layout.align() <= pool::ALIGNMENT).then(|| pool.allocate_at_once(layout.size()))?)
            .map_or_else(|| allocate_slowly(layout), NonNull::as_ptr)
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that `System` and `alloc` ask for.
        unsafe {
            if pages::suit(layout) {
                return self.alloc(layout);
            }
            NonNull::new(self.alloc(layout)).inspect(|block| block.write_bytes(0, layout.size()))
        }
        .map_or(ptr::null_mut(), NonNull::as_ptr)
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as for `alloc_zeroed`; both blocks have the bytes that are copied.
        unsafe {
            let new = Layout::from_size_align_unchecked(size, layout.align());
            if is_pooled(block) {
                if pool::is_same_block(layout.size(), size) {
                    return block;
                }
            } else if pages::suit(layout) && pages::suit(new) {
                return watched(pages::resize(block, layout.size(), size));
            } else if !pages::suit(layout) && !pages::suit(new) {
                return watched(System.realloc(block, layout, size));
            }
            let moved = self.alloc(new);
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, layout.size().min(size));
                self.dealloc(block, layout);
            }
            moved
        }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller has promised that the block is in use, and of this size.
        unsafe {
            match POOL.get().as_mut() {
                _ if !is_pooled(block) => free_unpooled(block, layout),
                Some(pool) => pool.free(block, layout.size()),
                None => return_to_pool(block.cast(), layout.size()),
            }
        }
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
