//! An erased program has no code to print, and prints a placeholder for it.

use segue_ir::core::CodeOp;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

/// A copy of the staged output, with the placeholder for each `.<…>.` that stands where the erased
/// output has one.
pub fn mask(staged: impl Read, erased: impl Read) -> io::Result<File> {
    let placeholder = CodeOp::UNSTAGED_TEXT.as_bytes();
    let (mut staged, mut erased) = (BufReader::new(staged).bytes(), BufReader::new(erased).bytes());
    let mut copy = BufWriter::new(tempfile::tempfile()?);
    while let Some(byte) = staged.next().transpose()? {
        let other = erased.next().transpose()?;
        if (byte, other) != (b'.', Some(placeholder[0])) {
            copy.write_all(&[byte])?;
            continue;
        }
        match staged.next().transpose()? {
            Some(b'<') if skip_code(&mut staged)? => {
                copy.write_all(placeholder)?;
                erased.nth(placeholder.len() - 2);
            }
            next => copy.write_all(&[&[byte], next.as_slice()].concat())?,
        }
    }
    let mut copy = copy.into_inner()?;
    copy.rewind()?;
    Ok(copy)
}

/// Reads on to the `>.` that closes a quote, and says whether there is one.
fn skip_code(bytes: &mut impl Iterator<Item = io::Result<u8>>) -> io::Result<bool> {
    let (mut depth, mut in_string, mut last) = (1, false, b' ');
    while let Some(mut byte) = bytes.next().transpose()? {
        match (last, byte) {
            (b'\\', _) => byte = b' ',
            // The character `'"'`.
            (b'\'', b'"') if !in_string => {}
            (_, b'"') => in_string = !in_string,
            _ if in_string => {}
            (b'.', b'<') => (depth, byte) = (depth + 1, b' '),
            (b'>', b'.') if depth == 1 => return Ok(true),
            (b'>', b'.') => (depth, byte) = (depth - 1, b' '),
            _ => {}
        }
        last = byte;
    }
    Ok(false)
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_code_opposite_a_placeholder_is_masked() {
        let staged = r#".<x>. a .<f '"' ">.\"" .<1>.>. b .<y>."#;
        let masked = super::mask(staged.as_bytes(), ".<x>. a <unstaged> b c".as_bytes()).unwrap();
        assert_eq!(std::io::read_to_string(masked).unwrap(), ".<x>. a <unstaged> b .<y>.");
    }
}
