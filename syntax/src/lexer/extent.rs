//! Where a word, a string or a character ends. Comments hold them too.

pub(super) fn is_word_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_' || character == '\''
}

/// The length of the string literal that `bytes` starts with, if it is closed.
pub(super) fn string_length(bytes: &[u8]) -> Option<usize> {
    let mut offset = 1;
    loop {
        match bytes.get(offset)? {
            b'"' => return Some(offset + 1),
            b'\\' => offset += 2,
            _ => offset += 1,
        }
    }
}

/// The `id` of an opening `{id|`.
pub(super) fn quoted_string_tag(text: &str) -> Option<&str> {
    let end = 1 + text.bytes().skip(1).take_while(|byte| matches!(byte, b'a'..=b'z' | b'_')).count();
    text[end..].starts_with('|').then(|| &text[1..end])
}

pub(super) fn quoted_string_length(text: &str) -> Option<usize> {
    let closing = format!("|{}}}", quoted_string_tag(text)?);
    Some(text[closing.len()..].find(&closing)? + 2 * closing.len())
}

/// The length of the character literal that `bytes` starts with, if it does.
pub(super) fn char_length(bytes: &[u8]) -> Option<usize> {
    match bytes {
        [_, b'\\', 0..=127, b'\'', ..] => Some(4),
        [_, b'\\', b'0'..=b'9' | b'x', b'0'..=b'z', b'0'..=b'z', b'\'', ..] => Some(6),
        [_, b'\\', b'o', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', b'\'', ..] => Some(7),
        [_, b'\\' | b'\'', ..] => None,
        [_, 0..=127, b'\'', ..] => Some(3),
        _ => None,
    }
}
