//! The MurmurHash3 steps of `Hashtbl.hash`, with the results of OCaml 4.13 on 64 bits.
//!
//! A hash starts from its seed, or 0, and visits a value breadth first. Each integer (constant constructors,
//! characters and Booleans included), float and string is mixed in and counts as meaningful. A
//! block mixes its header, does not count, and queues its fields. A float array has no header: each
//! of its items is mixed in at once, and counts.

use crate::core::Constructor;

/// No more values than this are ever queued.
pub const MAX_QUEUE: usize = 256;

/// How much of a value is visited.
#[derive(Clone, Copy)]
pub struct Bounds {
    /// The traversal stops after this many meaningful values.
    pub meaningful: usize,
    /// How many values may be queued, the root included.
    pub queue: usize,
}

impl Bounds {
    /// Those of `Hashtbl.hash`.
    pub const DEFAULT: Bounds = Bounds { meaningful: 10, queue: 100 };

    /// From the first two arguments of `Hashtbl.hash_param`.
    pub fn new(meaningful: i64, total: i64) -> Bounds {
        let queue = usize::try_from(total).map_or(MAX_QUEUE, |total| total.clamp(1, MAX_QUEUE));
        Bounds { meaningful: usize::try_from(meaningful).unwrap_or(0), queue }
    }
}

/// What stands for the exception with this number. All local ones are alike, so that a hash does
/// not depend on how many have been made.
pub fn exception_tag(number: i64) -> u16 {
    u16::try_from(number).unwrap_or(Constructor::DYNAMIC_TAG)
}

#[inline]
fn mix(hash: u32, word: u32) -> u32 {
    let word = word.wrapping_mul(0xcc9e_2d51).rotate_left(15).wrapping_mul(0x1b87_3593);
    (hash ^ word).rotate_left(13).wrapping_mul(5).wrapping_add(0xe654_6b64)
}

/// `value` is untagged. OCaml hashes the tagged word, so that is what is mixed in.
pub fn mix_int(hash: u32, value: i64) -> u32 {
    let tagged = (value << 1) | 1;
    mix(hash, ((tagged >> 32) ^ (tagged >> 63) ^ tagged) as u32)
}

/// All NaNs hash alike, and so do the two zeros.
pub fn mix_float(hash: u32, value: f64) -> u32 {
    let bits = match value {
        _ if value.is_nan() => 0x7ff0_0000_0000_0001,
        0.0 => 0,
        _ => value.to_bits(),
    };
    mix(mix(hash, bits as u32), (bits >> 32) as u32)
}

#[inline]
pub fn mix_bytes(mut hash: u32, bytes: &[u8]) -> u32 {
    let (words, rest) = bytes.as_chunks::<4>();
    for word in words {
        hash = mix(hash, u32::from_le_bytes(*word));
    }
    if !rest.is_empty() {
        hash = mix(hash, rest.iter().rev().fold(0, |word, byte| word << 8 | u32::from(*byte)));
    }
    hash ^ bytes.len() as u32
}

/// The header of a block with `size` fields. Tuples, records and arrays have tag 0.
pub fn mix_header(hash: u32, size: usize, tag: u32) -> u32 {
    mix(hash, (size as u32) << 10 | tag)
}

/// The result, in 30 bits.
pub fn finish(hash: u32) -> i64 {
    let hash = (hash ^ hash >> 16).wrapping_mul(0x85eb_ca6b);
    let hash = (hash ^ hash >> 13).wrapping_mul(0xc2b2_ae35);
    i64::from((hash ^ hash >> 16) & 0x3fff_ffff)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected numbers are what OCaml 4.13 prints.
    #[test]
    fn agrees_with_ocaml() {
        let hashes = [
            mix_int(0, 1),
            mix_int(0, -5_000_000_000),
            mix_float(0, 1.5),
            mix_float(0, -0.0),
            mix_float(0, f64::NAN),
            mix_bytes(0, b"hello!"),
            mix_int(mix_int(mix_header(0, 2, 0), 1), 2),
        ];
        assert_eq!(
            hashes.map(finish),
            [883721435, 438226410, 819188451, 256347020, 841516429, 36132200, 1014741498]
        );
    }
}
