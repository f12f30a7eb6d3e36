//! Any text parses, or gives errors that have a place and can be shown.

#![no_main]

use segue_frontend::source::SourceMap;
use segue_frontend::syntax::{Phrase, parse_file, parse_phrase};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut sources = SourceMap::new();
    let Ok(file) = sources.add_bytes("fuzz.sg", bytes) else { return };
    let parsed = parse_file(&sources, file);
    assert_eq!(parsed.is_ok(), matches!(parse_phrase(&sources, file), Phrase::Complete(_)));
    if let Err(errors) = parsed {
        assert!(!errors.is_empty());
        errors.iter().for_each(|error| assert!(error.render(&sources, false).contains("fuzz.sg")));
    }
});
