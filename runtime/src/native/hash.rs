//! `Hashtbl.hash` on heap values. [`segue_ir::hash`] describes the traversal.

use crate::exceptions;
use crate::memory::{Object, Word};
use segue_ir::flow::{FIELD_CELL_TAG, Kind, Repr};
use segue_ir::hash::{self, Bounds, MAX_QUEUE};
use std::mem::MaybeUninit;

pub(super) extern "C" fn float(bits: u64) -> i64 {
    hash::finish(hash::mix_float(0, f64::from_bits(bits)))
}

pub(super) unsafe extern "C" fn pointer(bits: u64) -> i64 {
    // SAFETY: compiled code passes a live value of a boxed type.
    hash::finish(match unsafe { Word::new(bits, Repr::Pointer) } {
        Word::Object(object) if object.kind() == Kind::Bytes => mix_string(0, object),
        word => structure(word, 0, Bounds::DEFAULT),
    })
}

pub(super) unsafe extern "C" fn seeded(meaningful: i64, total: i64, seed: i64, boxed: u64) -> i64 {
    // SAFETY: compiled code passes a live object with one field.
    let value = unsafe { Object::at(boxed) }.field(0);
    hash::finish(structure(value, seed as u32, Bounds::new(meaningful, total)))
}

#[inline]
fn mix_string(state: u32, string: Object) -> u32 {
    let cells = string.cells();
    // SAFETY: nothing writes to the string while it is hashed.
    hash::mix_bytes(state, unsafe { std::slice::from_raw_parts(cells.as_ptr().cast(), cells.len()) })
}

fn tag(object: Object) -> u16 {
    match object.kind() {
        Kind::Exception => hash::exception_tag(exceptions::number(object)),
        _ => object.header().tag(),
    }
}

fn structure(root: Word, mut state: u32, bounds: Bounds) -> u32 {
    // Not a queue of `Word`s: one is stored in parts and copied whole, which stalls the processor.
    let mut queue = [const { MaybeUninit::<(u64, Repr)>::uninit() }; MAX_QUEUE];
    queue[0].write((root.bits(), root.repr()));
    let (mut meaningful, mut next, mut queued) = (0, 0, 1);
    while next < queued && meaningful < bounds.meaningful {
        // SAFETY: the first `queued` words have been written, each from a live field.
        let word = unsafe {
            let (bits, repr) = queue[next].assume_init();
            Word::new(bits, repr)
        };
        next += 1;
        meaningful += 1;
        state = match word {
            Word::Int(number) => hash::mix_int(state, number),
            Word::Immediate(tag) => hash::mix_int(state, tag.into()),
            Word::Float(number) => hash::mix_float(state, number),
            Word::Object(object) => match (object.kind(), object.length()) {
                (Kind::Bytes, _) => mix_string(state, object),
                // A field that has a cell of its own hashes like any other.
                (Kind::Mutable, _) if object.header().tag() == FIELD_CELL_TAG => {
                    let contents = object.field(0);
                    (next, meaningful) = (next - 1, meaningful - 1);
                    queue[next].write((contents.bits(), contents.repr()));
                    state
                }
                (Kind::Exception, 1) => hash::mix_int(state, tag(object).into()),
                (Kind::FloatArray, length @ 1..) => {
                    let count = length.min(bounds.meaningful + 1 - meaningful);
                    meaningful += count - 1;
                    object
                        .fields()
                        .take(count)
                        .fold(state, |state, item| hash::mix_float(state, f64::from_bits(item.bits())))
                }
                (kind, length) if kind <= Kind::Exception || kind.is_sequence() => {
                    let first = usize::from(kind == Kind::Exception);
                    let header = object.header();
                    for index in first..length.min(first + bounds.queue - queued) {
                        // SAFETY: the index is inside the object, and the header says what each field holds.
                        let field =
                            unsafe { (*object.slot(index), header.repr(index, |word| *object.slot(word))) };
                        queue[queued].write(field);
                        queued += 1;
                    }
                    meaningful -= 1;
                    hash::mix_header(state, length - first, tag(object).into())
                }
                _ => state,
            },
        };
    }
    state
}
