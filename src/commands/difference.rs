//! Where two outputs part.

use std::io::{self, BufRead, BufReader, Read};

/// The most of a differing line that is shown.
const EXCERPT_BYTES: u64 = 200;

#[derive(Debug, PartialEq)]
pub struct Difference {
    /// Counted from 1.
    pub line: u64,
    /// `None` where the output has ended.
    texts: [Option<String>; 2],
}

impl Difference {
    pub fn excerpts(&self) -> [String; 2] {
        self.texts
            .each_ref()
            .map(|text| text.as_ref().map_or("nothing more".into(), |text| format!("{text:?}")))
    }
}

/// Reads in short pieces, since an output may be larger than memory, and all on one line.
pub fn first_difference(one: impl Read, other: impl Read) -> io::Result<Option<Difference>> {
    let (mut one, mut other) = (BufReader::new(one), BufReader::new(other));
    let (mut line, mut pieces) = (1, [Vec::new(), Vec::new()]);
    loop {
        pieces.iter_mut().for_each(Vec::clear);
        one.by_ref().take(EXCERPT_BYTES).read_until(b'\n', &mut pieces[0])?;
        other.by_ref().take(EXCERPT_BYTES).read_until(b'\n', &mut pieces[1])?;
        if pieces[0] != pieces[1] {
            let texts =
                pieces.map(|piece| (!piece.is_empty()).then(|| String::from_utf8_lossy(&piece).into()));
            return Ok(Some(Difference { line, texts }));
        }
        match pieces[0].last() {
            None => return Ok(None),
            Some(last) => line += u64::from(*last == b'\n'),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn difference(one: &str, other: &str) -> Option<Difference> {
        first_difference(one.as_bytes(), other.as_bytes()).unwrap()
    }

    #[test]
    fn a_long_line_counts_once() {
        let long = "x".repeat(1000);
        assert_eq!(difference(&long, &long), None);
        let found = difference(&format!("{long}\na\n"), &format!("{long}\nb\n"));
        assert_eq!(found, Some(Difference { line: 2, texts: [Some("a\n".into()), Some("b\n".into())] }));
    }

    #[test]
    fn an_output_that_ends_early_differs() {
        assert_eq!(difference("a\n", "a\nb"), Some(Difference { line: 2, texts: [None, Some("b".into())] }));
    }
}
