//! Empties the nursery: every young object that is still in use moves to the old generation.

use super::Object;
use super::old::OldSpace;
use segue_backend::abi::YOUNG_BYTES;
use segue_ir::flow::Header;

pub struct Promotion<'a> {
    pub young_start: u64,
    pub old: &'a mut OldSpace,
    /// Copies whose fields have not been looked at.
    pub pending: &'a mut Vec<Object>,
}

impl Promotion<'_> {
    /// Makes a word that points to a young object point to its copy.
    ///
    /// # Safety
    /// `slot` must be writable, and hold 0, a constant constructor or the address of an object.
    #[inline(always)]
    pub unsafe fn forward(&mut self, slot: *mut u64) {
        // SAFETY: a young object starts with its header, or with the even address of its copy. The
        // copy gets as many words as the header says that the object has.
        unsafe {
            let address = *slot;
            if address.wrapping_sub(self.young_start) >= YOUNG_BYTES {
                return;
            }
            let source = address as *mut u64;
            let header = Header(*source);
            if header.0 & 1 == 0 {
                return *slot = header.0;
            }
            let copy = if header.is_narrow() {
                let words = 1 + header.length();
                let copy = self.old.allocate_small(words) as *mut u64;
                // Volatile, or the compiler calls `memcpy` for two or three words.
                (0..words).for_each(|index| copy.add(index).write_volatile(*source.add(index)));
                copy
            } else {
                let copy = self.old.allocate(header.words()) as *mut u64;
                copy.copy_from_nonoverlapping(source, header.words());
                copy
            };
            (*source, *slot) = (copy as u64, copy as u64);
            if header.may_hold_pointers() {
                self.pending.push(Object::at(copy as u64));
            }
        }
    }

    /// Promotes all that the pending objects reach.
    pub fn finish(&mut self) {
        while let Some(object) = self.pending.pop() {
            // SAFETY: these are the pointer fields of a live object.
            object.each_pointer(object.header(), |slot| unsafe { self.forward(slot) });
        }
    }
}
