//! How the address space is shared out, and how large the heap may grow before `Out_of_memory`.

use super::control_groups;
use crate::system::PAGE;
use segue_backend::abi::YOUNG_BYTES;

const MIB: u64 = 1 << 20;

/// The executable, its libraries, the context, and the compiler's own data and threads.
const OTHER_ADDRESSES: u64 = 256 * MIB;
/// No system refuses a heap this small, so the limit need not be looked up.
pub const MIN_HEAP: u64 = 16 * MIB;

/// The address space that is set aside at the start, in bytes. It costs no memory until it is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reservations {
    /// For the compiler and the reference evaluator.
    pub system_stack: u64,
    pub program_stack: u64,
    pub code: u64,
    /// For the pool of the compiler's own data. Past it, those come from the system.
    pub pool: u64,
}

impl Reservations {
    pub fn of_process() -> Reservations {
        Reservations::within(address_limit())
    }

    fn within(addresses: u64) -> Reservations {
        let share = |parts: u64, most: u64| (addresses / parts / MIB).clamp(1, most) * MIB;
        Reservations {
            system_stack: share(4, 1024),
            program_stack: share(4, 512),
            code: share(16, 256),
            pool: share(64, 8192),
        }
    }
}

/// The lower of `ulimit -v` and `ulimit -d`.
fn address_limit() -> u64 {
    let limits = [libc::RLIMIT_AS, libc::RLIMIT_DATA].map(|resource| {
        let mut limit = libc::rlimit { rlim_cur: u64::MAX, rlim_max: u64::MAX };
        // SAFETY: `limit` is a valid place for the answer.
        unsafe { libc::getrlimit(resource, &mut limit) };
        limit.rlim_cur
    });
    limits[0].min(limits[1])
}

pub fn heap_limit() -> u64 {
    // SAFETY: `sysconf` only reads.
    let pages = unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) };
    let physical = u64::try_from(pages).map_or(u64::MAX, |pages| pages * PAGE);
    let container = control_groups::memory_limit(|path| std::fs::read_to_string(path).ok());
    heap_within(physical.min(container.unwrap_or(u64::MAX)), address_limit())
}

/// The fractions leave room for one promotion past the limit, and for the collector's own lists.
fn heap_within(memory: u64, addresses: u64) -> u64 {
    let Reservations { system_stack, program_stack, code, pool } = Reservations::within(addresses);
    let left =
        addresses.saturating_sub(system_stack + program_stack + code + pool + YOUNG_BYTES + OTHER_ADDRESSES);
    (memory / 4 * 3).min(left / 8 * 7).max(MIN_HEAP)
}

#[cfg(test)]
mod tests {
    use super::{MIB, heap_within};

    /// The figures of docs/limits.md.
    #[test]
    fn the_heap_gets_what_is_left() {
        let heap = |mebibytes| heap_within(u64::MAX, mebibytes * MIB) / MIB;
        assert_eq!([1024, 2048, 4096, 8192].map(heap), [42, 420, 1624, 5152]);
        assert_eq!(heap_within(1024 * MIB, u64::MAX), 768 * MIB);
    }
}
