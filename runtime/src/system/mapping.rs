//! Anonymous address ranges. Pages cost memory only once they are touched.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::FromRawFd;

pub const PAGE: u64 = 4096;
pub const HUGE_PAGE: u64 = 2 << 20;

/// Nothing is both writable and executable.
#[derive(Clone, Copy)]
#[repr(i32)]
pub enum Protection {
    None = libc::PROT_NONE,
    Write = libc::PROT_READ | libc::PROT_WRITE,
    Execute = libc::PROT_READ | libc::PROT_EXEC,
}

pub struct Mapping {
    start: u64,
    bytes: u64,
}

impl Mapping {
    pub fn new(bytes: u64, protection: Protection) -> io::Result<Mapping> {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: a new anonymous mapping at an address of the kernel's choice overlaps nothing.
        let start =
            unsafe { libc::mmap(std::ptr::null_mut(), bytes as usize, protection as i32, flags, -1, 0) };
        if start == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        Ok(Mapping { start: start as u64, bytes })
    }

    #[inline]
    pub fn range(&self) -> Range<u64> {
        self.start..self.start + self.bytes
    }

    /// Puts a new file in memory behind the unused pages from `start` on, to be read and run.
    pub fn execute_file_from(&self, start: u64) -> Option<File> {
        assert!(self.range().contains(&start) && start.is_multiple_of(PAGE));
        let bytes = self.range().end - start;
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: the descriptor is new, so the file owns it. The pages that are replaced are this
        // mapping's, and hold nothing.
        unsafe {
            // A file past `ulimit -f` would bring a signal.
            libc::getrlimit(libc::RLIMIT_FSIZE, &mut limit);
            let made = (bytes <= limit.rlim_cur)
                .then(|| libc::memfd_create(c"segue-code".as_ptr(), libc::MFD_CLOEXEC));
            let descriptor = made.filter(|&descriptor| descriptor >= 0)?;
            let file = File::from_raw_fd(descriptor);
            file.set_len(bytes).ok()?;
            let (protection, flags) = (Protection::Execute as i32, libc::MAP_SHARED | libc::MAP_FIXED);
            let mapped = libc::mmap(start as *mut _, bytes as usize, protection, flags, descriptor, 0);
            (mapped != libc::MAP_FAILED).then_some(file)
        }
    }

    /// Changes every page that `range` touches.
    pub fn protect(&self, range: Range<u64>, protection: Protection) -> io::Result<()> {
        assert!(self.start <= range.start && range.end <= self.range().end);
        let start = range.start / PAGE * PAGE;
        // SAFETY: the pages are this mapping's, and no Rust reference points into it.
        match unsafe { libc::mprotect(start as *mut _, (range.end - start) as usize, protection as i32) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: the range is this mapping's, and its owner is done with it.
        unsafe { libc::munmap(self.start as *mut _, self.bytes as usize) };
    }
}

/// Asks for 2 MiB pages, which save faults and misses. The kernel may refuse.
pub fn prefer_huge_pages(range: Range<u64>) {
    let start = range.start / PAGE * PAGE;
    // SAFETY: the advice changes no contents, whatever the range.
    unsafe { libc::madvise(start as *mut _, range.end.saturating_sub(start) as usize, libc::MADV_HUGEPAGE) };
}

/// Starts to bring an address into the cache.
#[inline(always)]
pub fn prefetch(address: u64) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: a prefetch has no effect, whatever the address.
    unsafe { _mm_prefetch(address as *const i8, _MM_HINT_T0) };
}
