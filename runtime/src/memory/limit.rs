//! How large the heap may grow before `Out_of_memory`.

/// What the stacks, the nursery and the code region take of a limited address space, with room for
/// the compiler and for one promotion past the limit.
const RESERVED_ADDRESSES: u64 = 2400 << 20;

/// Three quarters of the memory of the machine or of the container, or what `ulimit -v` leaves.
pub fn heap_limit() -> u64 {
    // SAFETY: `sysconf` only reads.
    let pages = unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) };
    let physical = u64::try_from(pages).map_or(u64::MAX, |pages| pages * super::PAGE);
    let read = |path| std::fs::read_to_string(path).ok()?.trim().parse::<u64>().ok();
    let container = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    let memory = container.into_iter().filter_map(read).fold(physical, u64::min) / 4 * 3;
    let addresses = [libc::RLIMIT_AS, libc::RLIMIT_DATA].map(|resource| {
        let mut limit = libc::rlimit { rlim_cur: u64::MAX, rlim_max: u64::MAX };
        // SAFETY: `limit` is a valid place for the answer.
        unsafe { libc::getrlimit(resource, &mut limit) };
        limit.rlim_cur.saturating_sub(RESERVED_ADDRESSES).max(limit.rlim_cur / 16)
    });
    addresses.into_iter().fold(memory, u64::min)
}
