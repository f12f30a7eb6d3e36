//! How a call between compiled code and the runtime ends.

use segue_host::INTERRUPTED;
use std::sync::atomic::Ordering;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u64)]
pub enum Status {
    Returned,
    /// The word is the exception.
    Raised,
    /// The word is the exit status.
    Exited,
    Interrupted,
}

/// Comes back in `rax` and `rdx`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Return {
    pub word: u64,
    pub status: Status,
}

/// Whether Ctrl-C has been pressed since this was last asked.
#[inline]
pub fn take_interrupt() -> bool {
    INTERRUPTED.load(Ordering::Relaxed) && INTERRUPTED.swap(false, Ordering::Relaxed)
}
