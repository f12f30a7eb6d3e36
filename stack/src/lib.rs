//! The one guard on recursion. This crate is internal to Segue.
//!
//! Source text may nest 250,000 levels deep and generated code 500,000, and every pass recurses
//! as deep as its input. So each recursive entry of a pass goes through [`deeper`], which moves to
//! a new stack segment when the current one is nearly full. The size of a frame then decides only
//! how much memory a deep input takes, and never whether it overflows.

#![forbid(unsafe_code)]

/// More than any pass uses between two calls of [`deeper`], unoptimised builds included.
const RESERVE: usize = 256 << 10;
const SEGMENT: usize = 16 << 20;

/// Runs one level of a recursion.
#[inline]
pub fn deeper<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(RESERVE, SEGMENT, level)
}

#[cfg(test)]
mod tests {
    #[test]
    fn recursion_outgrows_the_stack_of_a_thread() {
        fn count(levels: u32) -> u32 {
            let ballast = std::hint::black_box([1; 256]);
            if levels == 0 { 0 } else { super::deeper(|| count(levels - 1)) + ballast[0] }
        }
        assert_eq!(count(50_000), 50_000);
    }
}
