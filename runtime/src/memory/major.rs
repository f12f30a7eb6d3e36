//! Marks the old generation, and the machine code that it uses. The nursery must be empty.

use super::old::OldSpace;
use super::{Object, Roots, Scan};
use crate::system::prefetch;
use segue_ir::flow::{Kind, field};

/// Machine code, as the collector sees it.
pub trait Code {
    /// Keeps what is running and what is never freed, and adds the objects that those use.
    fn keep_roots(&mut self, objects: &mut Vec<u64>);
    /// Keeps the code at this address, and adds the objects that it uses.
    fn keep(&mut self, address: u64, objects: &mut Vec<u64>);
    /// Frees the rest, and gives the cost in bytes of what stays.
    fn sweep(&mut self) -> u64;
}

/// Gives the number of live bytes.
///
/// # Safety
/// Every root must be 0, a constant constructor or the address of an old object.
pub unsafe fn collect(old: &mut OldSpace, roots: Roots, code: &mut dyn Code) -> u64 {
    const { assert!(field::CODE == field::SITE_UNIT) };
    old.clear_marks();
    let mut waiting = Vec::new();
    // SAFETY: a root is readable.
    roots(Scan::All, &mut |slot| {
        waiting.extend(Some(unsafe { *slot }).filter(|&word| word != 0 && word & 1 == 0))
    });
    code.keep_roots(&mut waiting);
    let mut ahead = Lookahead::default();
    while let Some(address) = ahead.next(&mut waiting) {
        // SAFETY: only the addresses of old objects wait, and their pointer fields hold such
        // addresses or constant constructors.
        unsafe {
            let object = Object::at(address);
            let header = object.header();
            if !old.mark(address, header.words()) {
                continue;
            }
            object.each_pointer(header, |slot| {
                if *slot & 1 == 0 {
                    waiting.push(*slot);
                }
            });
            if matches!(header.kind(), Kind::Closure | Kind::Staged | Kind::Site) {
                code.keep(*object.slot(field::CODE as usize), &mut waiting);
            }
        }
    }
    old.sweep() + code.sweep()
}

/// The objects that have left the stack of work, and whose memory is on its way to the cache. Marking
/// would otherwise wait for one miss after another.
#[derive(Default)]
struct Lookahead {
    addresses: [u64; Lookahead::LENGTH],
    taken: usize,
    added: usize,
}

impl Lookahead {
    const LENGTH: usize = 16;

    #[inline(always)]
    fn next(&mut self, waiting: &mut Vec<u64>) -> Option<u64> {
        while self.added - self.taken < Self::LENGTH
            && let Some(address) = waiting.pop()
        {
            prefetch(address);
            self.addresses[self.added % Self::LENGTH] = address;
            self.added += 1;
        }
        (self.taken < self.added).then(|| {
            self.taken += 1;
            self.addresses[(self.taken - 1) % Self::LENGTH]
        })
    }
}
