//! Copying and mathematics. Like comparison and hashing, these run on the program's stack and may
//! be abandoned at any instruction, so they allocate nothing.

use super::preserving;
use crate::memory::Object;
use segue_backend::abi::{Context, YOUNG_BYTES};
use segue_ir::core::MathOp;
use segue_ir::flow::Kind;

pub(super) extern "C" fn math(operation: usize, x: f64, y: f64) -> f64 {
    MathOp::from_repr(operation).map_or(f64::NAN, |operation| operation.apply(x, y))
}

pub(super) extern "C" fn fma(x: f64, y: f64, z: f64) -> f64 {
    x.mul_add(y, z)
}

pub(super) unsafe extern "C" fn bytes_blit(
    source: u64,
    from: usize,
    target: u64,
    to: usize,
    length: usize,
) -> u64 {
    // SAFETY: the library has checked both ranges.
    unsafe {
        let [source, target] = [source, target].map(|address| Object::at(address).slot(0).cast::<u8>());
        target.add(to).copy_from(source.add(from), length);
    }
    0
}

pub(super) unsafe extern "C" fn array_blit(
    source: u64,
    from: usize,
    target: u64,
    to: usize,
    length: usize,
    context: *const Context,
) -> u64 {
    // SAFETY: the library has checked both ranges, and the barrier's stub changes no register.
    unsafe {
        let holds_pointers = Object::at(target).kind() == Kind::PointerArray;
        let (source, target) = (Object::at(source).slot(from), Object::at(target).slot(to));
        let young_start = (*context).young_start;
        let is_young = |address: u64| address.wrapping_sub(young_start) < YOUNG_BYTES;
        if !holds_pointers {
            target.copy_from(source, length);
            return 0;
        }
        let needs_barrier = !is_young(target as u64);
        let copy = |index: usize| {
            let (word, slot) = (*source.add(index), target.add(index));
            if needs_barrier && is_young(word) {
                std::arch::asm!("call {}", sym preserving::remember, in("rdi") slot, in("r15") context);
            }
            // Volatile, so that an interrupt never finds half a pointer.
            slot.write_volatile(word);
        };
        if target < source { (0..length).for_each(copy) } else { (0..length).rev().for_each(copy) }
    }
    0
}
