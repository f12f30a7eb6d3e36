//! Any bytes decode or are refused, and the tokens of both dialects lie in order within the text.

#![no_main]

use segue_syntax::source::SourceMap;
use segue_syntax::{Cursor, Dialect, MAX_DEPTH, Token};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut sources = SourceMap::new();
    let file = match sources.add_bytes("fuzz.sg", bytes) {
        Ok(file) => file,
        Err(error) => return assert!(error.render(&sources, false).contains("fuzz.sg")),
    };
    for dialect in [Dialect::Program, Dialect::Calculus] {
        let mut cursor = Cursor::new(&sources, file, dialect, MAX_DEPTH);
        let mut start = 0;
        while !cursor.at(Token::EndOfInput) {
            assert!(!cursor.text().is_empty() && cursor.span().start >= start);
            start = cursor.advance().start;
        }
        for error in cursor.finish(Ok(())).err().unwrap_or_default() {
            assert!(error.to_json(&sources).contains("fuzz.sg"));
        }
    }
});
