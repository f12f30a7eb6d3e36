//! From the bytes that an editor saved to clean text: UTF-8 with `\n` line ends and no mark.

use super::{FileId, SourceMap, Span};
use crate::diagnostic::{Code, Diagnostic};

/// The largest source file. A reader need never take more than one byte beyond it.
pub const MAX_SOURCE_BYTES: usize = 16 << 20;

/// Text up to the first undecodable place, the rest as well as it can be shown, and the cause.
struct Undecodable {
    before: String,
    after: String,
    cause: String,
}

impl SourceMap {
    /// Decodes and adds a file. A refused file may be added too, so that the error can show it.
    pub fn add_bytes(&mut self, path: impl Into<String>, bytes: &[u8]) -> Result<FileId, Box<Diagnostic>> {
        let path = path.into();
        if bytes.len() > MAX_SOURCE_BYTES {
            return Err(Box::new(too_large(&path)));
        }
        match decode(bytes) {
            Ok(text) => Ok(self.add(path, unify_line_ends(text))),
            Err(Undecodable { before, after, cause }) => {
                let before = unify_line_ends(before);
                let place = before.len()..before.len() + after.chars().next().map_or(0, char::len_utf8);
                let file = self.add(path, before + &unify_line_ends(after));
                let error = Diagnostic::error(Code::Encoding, "this file is not valid UTF-8 or UTF-16 text")
                    .primary(Span::new(file, place), cause)
                    .help(
                        "save the file as UTF-8; in a string, write a raw byte as an escape such as `\\xE9`",
                    );
                Err(Box::new(error))
            }
        }
    }
}

/// The error for a file beyond [`MAX_SOURCE_BYTES`].
pub fn too_large(path: &str) -> Diagnostic {
    let limit = MAX_SOURCE_BYTES >> 20;
    Diagnostic::error(Code::SourceTooLarge, format!("`{path}` is larger than the limit of {limit} MiB"))
        .help("split the program into several files, or read its data at run time")
}

fn decode(bytes: &[u8]) -> Result<String, Undecodable> {
    let at_start =
        |cause: &str| Undecodable { before: String::new(), after: String::new(), cause: cause.into() };
    match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Err(at_start("it starts with the mark of UTF-32")),
        [0xFF, 0xFE, rest @ ..] => decode_utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => decode_utf16(rest, u16::from_be_bytes),
        [1..=127, 0, 1..=127, 0, ..] | [0, 1..=127, 0, 1..=127, ..] => {
            Err(at_start("it looks like UTF-16 without a byte-order mark"))
        }
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => decode_utf8(rest),
    }
}

fn decode_utf8(bytes: &[u8]) -> Result<String, Undecodable> {
    std::str::from_utf8(bytes).map(str::to_owned).map_err(|error| {
        let (before, after) = bytes.split_at(error.valid_up_to());
        let origin = if bytes.contains(&0) {
            "this looks like a binary file"
        } else {
            "probably from a legacy code page such as Latin-1 or Windows-1252"
        };
        Undecodable {
            before: String::from_utf8_lossy(before).into_owned(),
            after: String::from_utf8_lossy(after).into_owned(),
            cause: format!("byte 0x{:02X}: {origin}", after[0]),
        }
    })
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Undecodable> {
    let (pairs, odd_byte) = bytes.as_chunks::<2>();
    let mut characters = char::decode_utf16(pairs.iter().copied().map(unit));
    let mut before = String::with_capacity(pairs.len());
    while let Some(character) = characters.next() {
        let Ok(character) = character else {
            let rest = characters.map(|next| next.unwrap_or(char::REPLACEMENT_CHARACTER));
            let after = std::iter::once(char::REPLACEMENT_CHARACTER).chain(rest).collect();
            return Err(Undecodable { before, after, cause: "half of a UTF-16 surrogate pair".into() });
        };
        before.push(character);
    }
    if odd_byte.is_empty() {
        return Ok(before);
    }
    Err(Undecodable { before, after: String::new(), cause: "it ends inside a UTF-16 character".into() })
}

fn unify_line_ends(text: String) -> String {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}
