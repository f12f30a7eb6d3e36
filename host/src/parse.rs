//! Numbers from text, as OCaml's `int_of_string` and `float_of_string` read them.

use std::cell::Cell;
use std::ffi::CString;

/// A decimal number must fit the signed range. With `0x`, `0o`, `0b` or `0u` it may use all 64
/// bits, and wraps.
pub fn int(text: &[Cell<u8>]) -> Option<i64> {
    let at = |index: usize| text.get(index).map(Cell::get);
    let negative = at(0) == Some(b'-');
    let start = usize::from(negative || at(0) == Some(b'+'));
    let prefix = match (at(start), at(start + 1).map(|letter| letter.to_ascii_lowercase())) {
        (Some(b'0'), Some(b'x')) => Some(16),
        (Some(b'0'), Some(b'o')) => Some(8),
        (Some(b'0'), Some(b'b')) => Some(2),
        (Some(b'0'), Some(b'u')) => Some(10),
        _ => None,
    };
    let base = prefix.unwrap_or(10);
    let digit = |cell: &Cell<u8>| char::from(cell.get()).to_digit(base).map(u64::from);
    let (first, rest) = text[start + if prefix.is_some() { 2 } else { 0 }..].split_first()?;
    let mut magnitude = digit(first)?;
    for cell in rest.iter().filter(|cell| cell.get() != b'_') {
        magnitude = magnitude.checked_mul(base.into())?.checked_add(digit(cell)?)?;
    }
    let fits = prefix.is_some() || magnitude <= i64::MAX as u64 + u64::from(negative);
    fits.then_some(if negative { magnitude.wrapping_neg() } else { magnitude } as i64)
}

pub fn float(mut text: Vec<u8>) -> Option<f64> {
    text.retain(|byte| *byte != b'_');
    let quickly = std::str::from_utf8(&text).ok()?.parse().ok();
    quickly.or_else(|| crate::system::read_c_float(&CString::new(text).ok()?))
}
