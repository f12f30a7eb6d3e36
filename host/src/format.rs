//! Values as text: the conversions of OCaml's `Printf`, and its escapes.

use crate::Fault;
use std::fmt::Write;

/// The largest width or precision. Only `*` can reasonably ask for more.
const LARGEST_FIELD: usize = 1 << 28;

/// No float has more decimal places than this that are not zero.
const EXACT_PLACES: usize = 1100;

/// Room for most numbers, so that their text is allocated once.
const USUAL_LENGTH: usize = 32;

/// One conversion: `%`, flags, width, precision and letter. The compiler has dropped the options
/// that the letter does not obey.
#[derive(Default)]
pub struct Conversion {
    align_left: bool,
    pad_with_zeros: bool,
    alternative: bool,
    /// What stands before a number that is not negative.
    plus: &'static str,
    width: usize,
    precision: Option<usize>,
    /// Only `%h` notices, and prints as many digits as it needs.
    is_precision_negative: bool,
    letter: u8,
}

impl Conversion {
    pub fn parse(text: impl IntoIterator<Item = u8>) -> Result<Conversion, Fault> {
        let mut conversion = Conversion::default();
        for byte in text {
            let Conversion { width, precision, plus, .. } = &mut conversion;
            match byte {
                b'0' if *width == 0 && precision.is_none() => conversion.pad_with_zeros = true,
                b'0'..=b'9' => {
                    let field = precision.as_mut().unwrap_or(width);
                    *field = *field * 10 + usize::from(byte - b'0');
                    if *field > LARGEST_FIELD {
                        return Err(Fault::InvalidArgument(
                            "Printf: width or precision too large".to_owned(),
                        ));
                    }
                }
                b'-' if precision.is_some() => conversion.is_precision_negative = true,
                b'-' => conversion.align_left = true,
                b'+' => *plus = "+",
                b' ' if plus.is_empty() => *plus = " ",
                b'#' => conversion.alternative = true,
                b'.' => *precision = Some(0),
                _ => conversion.letter = byte,
            }
        }
        Ok(conversion)
    }

    pub fn int(self, number: i64) -> Vec<u8> {
        let signed = matches!(self.letter, b'd' | b'i');
        let (mut digits, base, group) = match self.letter {
            b'x' => (format!("{number:x}"), "0x", None),
            b'X' => (format!("{number:X}"), "0X", None),
            // The zero before an octal number counts as one of its digits.
            b'o' if self.alternative && number != 0 => (format!("0{number:o}"), "", None),
            b'o' => (format!("{number:o}"), "", None),
            b'u' => ((number as u64).to_string(), "", Some(3)),
            _ => (number.unsigned_abs().to_string(), "", Some(3)),
        };
        if let (true, Some(group)) = (self.alternative, group) {
            for place in (1..digits.len()).rev().skip(group - 1).step_by(group) {
                digits.insert(place, '_');
            }
        }
        if let Some(precision) = self.precision {
            digits.insert_str(0, &"0".repeat(precision.saturating_sub(digits.len())));
        }
        let prefix = match () {
            _ if signed => self.sign(number < 0),
            _ if self.alternative && number != 0 => base,
            _ => "",
        };
        self.pad(prefix, digits.as_bytes())
    }

    pub fn float(self, number: f64) -> Vec<u8> {
        let magnitude = number.abs();
        let places = self.precision.unwrap_or(6);
        let mut prefix = self.sign(number.is_sign_negative()).to_owned();
        let mut body = match self.letter {
            b'F' if number.is_nan() => return self.pad("", b"nan"),
            b'F' if number == f64::INFINITY => return self.pad("", b"infinity"),
            b'F' if number == f64::NEG_INFINITY => return self.pad("", b"neg_infinity"),
            _ if number.is_nan() => "nan".to_owned(),
            b'h' | b'H' if number.is_infinite() => "infinity".to_owned(),
            _ if number.is_infinite() => "inf".to_owned(),
            b'F' if !self.alternative => with_point(general(magnitude, self.precision.unwrap_or(12))),
            b'h' | b'H' | b'F' => {
                prefix += if self.letter == b'H' { "0X" } else { "0x" };
                hexadecimal(magnitude, self.precision.filter(|_| !self.is_precision_negative))
            }
            b'e' | b'E' => scientific(magnitude, places),
            b'g' | b'G' => general(magnitude, places),
            _ => fixed(magnitude, places),
        };
        if matches!(self.letter, b'E' | b'G' | b'H') {
            body.make_ascii_uppercase();
        }
        self.pad(&prefix, body.as_bytes())
    }

    pub fn string(self, text: Vec<u8>) -> Vec<u8> {
        match self.letter {
            b'S' => self.pad("", format!("\"{}\"", escape_string(&text)).as_bytes()),
            _ => self.pad("", &text),
        }
    }

    /// OCaml ignores the width of a character.
    pub fn char(self, byte: u8) -> Vec<u8> {
        match self.letter {
            b'C' => format!("'{}'", escape_char(byte)).into_bytes(),
            _ => vec![byte],
        }
    }

    fn sign(&self, negative: bool) -> &'static str {
        if negative { "-" } else { self.plus }
    }

    fn pad(&self, prefix: &str, body: &[u8]) -> Vec<u8> {
        let missing = self.width.saturating_sub(prefix.len() + body.len());
        let (before, between, after) = match self {
            Conversion { align_left: true, .. } => (0, 0, missing),
            Conversion { pad_with_zeros: true, .. } => (0, missing, 0),
            _ => (missing, 0, 0),
        };
        let mut text = Vec::with_capacity(missing + prefix.len() + body.len());
        text.resize(before, b' ');
        // OCaml puts zeros after a `0x` only if no sign comes before it.
        let (first, second) =
            prefix.split_at(if prefix.starts_with(['+', '-', ' ']) { 1 } else { prefix.len() });
        text.extend_from_slice(first.as_bytes());
        text.resize(text.len() + between, b'0');
        text.extend_from_slice(second.as_bytes());
        text.extend_from_slice(body);
        text.resize(text.len() + after, b' ');
        text
    }
}

pub fn fill_star(mut conversion: Vec<u8>, number: i64) -> Vec<u8> {
    if let Some(star) = conversion.iter().position(|byte| *byte == b'*') {
        conversion.splice(star..=star, number.to_string().into_bytes());
    }
    conversion
}

/// OCaml's `string_of_float`: twelve significant digits, and a point if there would be none.
pub fn string_of_float(number: f64) -> String {
    let sign = if number.is_sign_negative() { "-" } else { "" };
    match number {
        _ if number.is_nan() => format!("{sign}nan"),
        _ if number.is_infinite() => format!("{sign}inf"),
        _ => {
            let mut text = with_point(general(number.abs(), 12));
            text.insert_str(0, sign);
            text
        }
    }
}

fn with_point(digits: String) -> String {
    if digits.contains(['.', 'e']) { digits } else { digits + "." }
}

fn with_zeros(mut text: String, count: usize) -> String {
    text.extend(std::iter::repeat_n('0', count));
    text
}

/// `%f`. This and the other forms take a finite number that is not negative.
fn fixed(number: f64, places: usize) -> String {
    let exact = places.min(EXACT_PLACES);
    let mut text = String::with_capacity(USUAL_LENGTH);
    _ = write!(text, "{number:.exact$}");
    with_zeros(text, places - exact)
}

/// The two parts of `%e`.
fn mantissa_and_exponent(number: f64, places: usize) -> (String, i64) {
    let exact = places.min(EXACT_PLACES);
    let mut text = String::with_capacity(USUAL_LENGTH);
    _ = write!(text, "{number:.exact$e}");
    let (mantissa, exponent) = text.rsplit_once('e').unwrap_or((&text, "0"));
    let (length, exponent) = (mantissa.len(), exponent.parse().unwrap_or(0));
    text.truncate(length);
    (with_zeros(text, places - exact), exponent)
}

fn scientific(number: f64, places: usize) -> String {
    let (mantissa, exponent) = mantissa_and_exponent(number, places);
    format!("{mantissa}e{exponent:+03}")
}

/// `%g`: the digits of `%e` without their last zeros, and with the point moved if it stays near.
fn general(number: f64, digits: usize) -> String {
    let places = digits.clamp(1, EXACT_PLACES) - 1;
    let (mut text, exponent) = mantissa_and_exponent(number, places);
    text.retain(|digit| digit != '.');
    text.truncate(text.trim_end_matches('0').len());
    let is_near = (-4..=places as i64).contains(&exponent);
    if is_near && exponent < 0 {
        text.insert_str(0, &"0.000"[..(1 - exponent) as usize]);
        return text;
    }
    let whole_digits = if is_near { exponent as usize + 1 } else { 1 };
    match whole_digits.checked_sub(text.len()) {
        Some(missing) => text = with_zeros(text, missing),
        None => text.insert(whole_digits, '.'),
    }
    if !is_near {
        _ = write!(text, "e{exponent:+03}");
    }
    text
}

/// `%h` without its `0x`. With no precision, as many digits as the number needs.
fn hexadecimal(number: f64, precision: Option<usize>) -> String {
    const FRACTION_DIGITS: usize = 13;
    let (biased, fraction) = ((number.to_bits() >> 52) as i64, number.to_bits() & ((1 << 52) - 1));
    let (mut mantissa, exponent) = match (biased, fraction) {
        (0, 0) => (0, 0),
        (0, _) => (fraction, -1022),
        _ => (fraction | 1 << 52, biased - 1023),
    };
    if let Some(kept @ ..FRACTION_DIGITS) = precision {
        // Rounds to the nearest, and a tie to the even digit.
        let unit = 1u64 << (4 * (FRACTION_DIGITS - kept));
        mantissa = (mantissa + unit / 2 - u64::from(mantissa & unit == 0)) & !(unit - 1);
    }
    let digits = format!("{:013x}", mantissa & ((1 << 52) - 1));
    let digits = digits.trim_end_matches('0');
    let zeros = "0".repeat(precision.map_or(0, |places| places.saturating_sub(digits.len())));
    let point = if digits.is_empty() && zeros.is_empty() { "" } else { "." };
    format!("{:x}{point}{digits}{zeros}p{exponent:+}", mantissa >> 52)
}

/// The inside of a string literal.
pub fn escape_string(text: &[u8]) -> String {
    let mut escaped = String::with_capacity(text.len());
    text.iter().for_each(|byte| escape(*byte, b'"', &mut escaped));
    escaped
}

/// The inside of a character literal.
pub fn escape_char(byte: u8) -> String {
    let mut escaped = String::new();
    escape(byte, b'\'', &mut escaped);
    escaped
}

fn escape(byte: u8, quote: u8, text: &mut String) {
    match byte {
        b'\n' => text.push_str("\\n"),
        b'\t' => text.push_str("\\t"),
        b'\r' => text.push_str("\\r"),
        8 => text.push_str("\\b"),
        _ if byte == quote || byte == b'\\' => text.extend(['\\', char::from(byte)]),
        b' '..=b'~' => text.push(char::from(byte)),
        _ => _ = write!(text, "\\{byte:03}"),
    }
}
