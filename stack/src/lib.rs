//! The one guard on recursion. This crate is internal to Segue.
//!
//! Source text may nest 250,000 levels deep and generated code 500,000, and every pass recurses
//! as deep as its input. So each recursive entry of a pass goes through [`deeper`], which moves to
//! a new stack segment when the current one is nearly full. The size of a frame then decides only
//! how much memory a deep input takes, and never whether it overflows.
//!
//! `stacker` does the same, but the kernel counts each of its segments as memory in use, and a
//! small machine then refuses a large one.

#![deny(unsafe_code)]

#[allow(unsafe_code)]
mod segment;

use segment::Segment;
use std::cell::Cell;
use std::io::{self, Write};

/// More than any pass uses between two calls of [`deeper`], unoptimised builds included.
const RESERVE: usize = 256 << 10;
const SEGMENT: usize = 16 << 20;

thread_local! {
    /// Saves two system calls each time that a loop crosses the end of a segment.
    static SPARE: Cell<Option<Segment>> = const { Cell::new(None) };
}

/// Runs one level of a recursion.
#[inline]
pub fn deeper<T>(level: impl FnOnce() -> T) -> T {
    with_room(RESERVE, level)
}

/// Runs `work` with at least this many bytes of stack.
#[inline]
pub fn with_room<T>(bytes: usize, work: impl FnOnce() -> T) -> T {
    if segment::room() >= bytes { work() } else { once(work, |work| find_room(bytes, work)) }
}

/// Runs one arm of a recursive function in a frame of its own. This guards nothing: it keeps the
/// variables of all the other arms out of each level, which were most of the memory of deep code.
#[inline(never)]
pub fn apart<T>(arm: impl FnOnce() -> T) -> T {
    arm()
}

/// Gives back the memory that a deep recursion has left below this point.
pub fn release() {
    segment::release();
}

/// Runs `work` on a new stack of this size. Only the pages that it touches cost memory.
pub fn on_new_stack<T>(bytes: usize, work: impl FnOnce() -> T) -> io::Result<T> {
    let mut segment = Segment::new(bytes)?;
    Ok(once(work, |work| segment.run(work)))
}

/// The bytes that are left of the current stack; 0 on one that this crate does not know.
pub fn remaining() -> usize {
    segment::measure_thread();
    segment::room()
}

/// Hides the types of `work` from `runner`, so that each caller of [`deeper`] adds little code.
#[cold]
#[inline(never)]
fn once<T>(work: impl FnOnce() -> T, runner: impl FnOnce(&mut dyn FnMut())) -> T {
    let (mut work, mut result) = (Some(work), None);
    runner(&mut || result = work.take().map(|work| work()));
    result.expect("the work has run once")
}

fn find_room(bytes: usize, work: &mut dyn FnMut()) {
    if remaining() >= bytes {
        return work();
    }
    let is_usual = bytes <= RESERVE;
    let spare = is_usual.then(|| SPARE.take()).flatten();
    let Ok(mut segment) = spare.map_or_else(|| Segment::new(bytes.max(SEGMENT)), Ok) else {
        // As when the heap is refused: no pass can go on, and none has a way to say so.
        let _ = writeln!(io::stderr(), "Fatal error: out of memory");
        std::process::exit(3)
    };
    segment.run(work);
    if is_usual {
        SPARE.set(Some(segment));
    }
}

#[cfg(test)]
mod tests {
    use super::{deeper, on_new_stack, remaining};

    fn count(levels: u32) -> u32 {
        let ballast = std::hint::black_box([1; 256]);
        if levels == 0 { 0 } else { deeper(|| count(levels - 1)) + ballast[0] }
    }

    #[test]
    fn recursion_outgrows_the_stack_of_a_thread() {
        assert_eq!(count(50_000), 50_000);
    }

    #[test]
    fn a_panic_crosses_segments_and_leaves_the_bounds_right() {
        // An inlined call would measure from another place in this frame.
        let remaining = std::hint::black_box(remaining as fn() -> usize);
        let before = remaining();
        let ended = std::panic::catch_unwind(|| on_new_stack(1 << 20, || assert_eq!(count(5_000), 0)));
        assert!(ended.is_err() && before > 0);
        assert_eq!(remaining(), before);
    }

    /// `nr` is how the kernel marks a mapping that it has not set memory aside for.
    #[test]
    fn a_stack_commits_no_memory() {
        let look = || std::fs::read_to_string("/proc/self/smaps").unwrap();
        let maps = on_new_stack(3 << 30, look).unwrap();
        // The advice on huge pages parts the top of the stack from the rest.
        let sizes = [3 << 20, (3 << 20) - 512].map(|size: u32| size.to_string());
        let is_size = |line: &str| sizes.iter().any(|size| line.split_whitespace().eq(["Size:", size, "kB"]));
        let flags = maps.lines().skip_while(|line| !is_size(line)).find(|line| line.starts_with("VmFlags"));
        assert!(flags.unwrap().split(' ').any(|flag| flag == "nr"), "{flags:?}");
    }
}
