//! The values of literal tokens.

use crate::ast::Literal;
use crate::diagnostic::{Code, Diagnostic};
use crate::source::Span;

type Read<T> = Result<T, Box<Diagnostic>>;

fn invalid(span: Span, message: &str, help: &str) -> Box<Diagnostic> {
    Box::new(Diagnostic::error(Code::InvalidLiteral, message).primary(span, "").help(help))
}

fn malformed(span: Span) -> Box<Diagnostic> {
    let help = "numbers look like `42`, `1_000`, `0xFF`, `0o17`, `0b101`, `1.5` or `1e-3`; put a space before a name";
    invalid(span, "this number is malformed", help)
}

/// As in OCaml, only decimal literals are signed: `0xFFFF_FFFF_FFFF_FFFF` is -1. After a minus
/// sign the magnitude of the least integer is allowed too.
pub fn integer(text: &str, after_minus: bool, span: Span) -> Read<i64> {
    let (radix, digits) = match text.as_bytes() {
        [b'0', b'x' | b'X', ..] => (16, &text[2..]),
        [b'0', b'o' | b'O', ..] => (8, &text[2..]),
        [b'0', b'b' | b'B', ..] => (2, &text[2..]),
        _ => (10, text),
    };
    let digits = digits.replace('_', "");
    let well_formed = |digits: &str| !digits.is_empty() && digits.chars().all(|digit| digit.is_digit(radix));
    let is_narrow = digits.ends_with('l');
    let digits = digits.strip_suffix(['L', 'n', 'l']).unwrap_or(&digits);

    if !well_formed(digits) {
        return Err(malformed(span));
    }
    match u64::from_str_radix(digits, radix) {
        Ok(value) if is_narrow => {
            let largest =
                if radix == 10 { i32::MAX as u64 + u64::from(after_minus) } else { u32::MAX.into() };
            match value {
                _ if value > largest => {
                    Err(invalid(span, "this integer does not fit in 32 bits", "remove the `l`"))
                }
                _ if radix == 10 => Ok(value as i64),
                _ => Ok(i64::from(value as i32)),
            }
        }
        Ok(value) if radix != 10 || value <= i64::MAX as u64 + u64::from(after_minus) => Ok(value as i64),
        _ => {
            let help =
                format!("an `int` lies between {} and {}; add a `.` to make a float", i64::MIN, i64::MAX);
            Err(invalid(span, "this integer does not fit in 64 bits", &help))
        }
    }
}

/// An integer of the type that its suffix names.
pub(crate) fn suffixed_integer(text: &str, after_minus: bool, span: Span) -> Read<Literal> {
    let value = integer(text, after_minus, span)?;
    Ok(match text.trim_end_matches('_').as_bytes() {
        [.., b'l'] => Literal::Int32(value as i32),
        [.., b'L'] => Literal::Int64(value),
        [.., b'n'] => Literal::NativeInt(value),
        _ => Literal::Int(value),
    })
}

pub fn float(text: &str, span: Span) -> Read<f64> {
    let text = text.replace('_', "").to_ascii_lowercase();
    text.strip_prefix("0x")
        .map_or_else(|| text.parse().ok(), hexadecimal_float)
        .ok_or_else(|| malformed(span))
}

/// Reads `1.8p3`, rounding once, to the nearest and ties to even.
fn hexadecimal_float(text: &str) -> Option<f64> {
    let (digits, exponent) = text.split_once('p').unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    if whole.is_empty() {
        return None;
    }
    let mut exponent = i64::from(exponent.parse::<i32>().ok()?) - 4 * fraction.len() as i64;
    let mut mantissa = 0_u128;
    for digit in whole.chars().chain(fraction.chars()) {
        let digit = u128::from(digit.to_digit(16)?);
        if mantissa >> 100 == 0 {
            mantissa = mantissa << 4 | digit;
        } else {
            // Digits this far down only break ties.
            mantissa |= u128::from(digit != 0);
            exponent += 4;
        }
    }
    let Some(top) = mantissa.checked_ilog2() else { return Some(0.0) };
    let last_place = (exponent + i64::from(top) - 52).max(-1074);
    if last_place > 971 {
        return Some(f64::INFINITY);
    }
    let rounded = match last_place - exponent {
        120.. => 0,
        shift @ 1.. => (mantissa + (1 << (shift - 1)) - 1 + (mantissa >> shift & 1)) >> shift,
        shift => mantissa << -shift,
    };
    // The leading bit of a normal number carries into the exponent field.
    Some(f64::from_bits((((last_place + 1074) as u64) << 52) + rounded as u64))
}

pub fn character(text: &str, span: Span) -> Read<u8> {
    let help = "write one character, as in `'a'` or `'\\n'`";
    match string(text, span)?[..] {
        [byte] => Ok(byte),
        _ => Err(invalid(span, "this is not a character literal", help)),
    }
}

/// The bytes of `{id|…|id}`.
pub fn quoted_string(text: &str) -> &[u8] {
    let delimiter = text.find('|').map_or(0, |bar| bar + 1);
    &text.as_bytes()[delimiter..text.len() - delimiter]
}

/// The bytes between the quote marks of `text`.
pub fn string(text: &str, span: Span) -> Read<Vec<u8>> {
    let mut rest = &text[1..text.len() - 1];
    let mut bytes = Vec::with_capacity(rest.len());
    while let Some((plain, escaped)) = rest.split_once('\\') {
        bytes.extend_from_slice(plain.as_bytes());
        let Some(length) = escape(escaped, text.starts_with('"'), &mut bytes) else {
            let start = span.end as usize - escaped.len() - 2;
            let error = Diagnostic::error(Code::InvalidEscape, "this escape sequence is not valid")
                .primary(Span::new(span.file, start..start + 2), "")
                .note(r#"the escapes are \\ \" \' \n \t \r \b, \000 to \255, \xFF, \o377 and, in strings, \u{10FFFF}"#)
                .help(r"write `\\` for a backslash");
            return Err(Box::new(error));
        };
        rest = &escaped[length..];
    }
    bytes.extend_from_slice(rest.as_bytes());
    Ok(bytes)
}

/// Appends the meaning of what follows a backslash, and returns its length.
fn escape(text: &str, in_string: bool, bytes: &mut Vec<u8>) -> Option<usize> {
    let has_digits = |from: usize, count: usize, radix| {
        text.get(from..from + count).is_some_and(|digits| digits.chars().all(|digit| digit.is_digit(radix)))
    };
    let (byte, length) = match text.as_bytes() {
        [b'n', ..] => (b'\n', 1),
        [b't', ..] => (b'\t', 1),
        [b'r', ..] => (b'\r', 1),
        [b'b', ..] => (8, 1),
        [byte @ (b'\\' | b'"' | b'\'' | b' '), ..] => (*byte, 1),
        _ if has_digits(0, 3, 10) => (text[..3].parse().ok()?, 3),
        [b'x', ..] if has_digits(1, 2, 16) => (u8::from_str_radix(&text[1..3], 16).ok()?, 3),
        [b'o', ..] if has_digits(1, 3, 8) => (u8::from_str_radix(&text[1..4], 8).ok()?, 4),
        _ if !in_string => return None,
        [b'\n', ..] => return Some(text.len() - text[1..].trim_start_matches([' ', '\t']).len()),
        [b'u', b'{', ..] => {
            let end = text.find('}').filter(|&end| has_digits(2, end - 2, 16))?;
            let character = char::from_u32(u32::from_str_radix(&text[2..end], 16).ok()?)?;
            bytes.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
            return Some(end + 1);
        }
        // OCaml keeps the backslash of an unknown escape, and regular expressions rely on it.
        _ => (b'\\', 0),
    };
    bytes.push(byte);
    Some(length)
}
