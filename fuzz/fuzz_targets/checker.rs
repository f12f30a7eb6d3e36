//! Any program is elaborated to core, or refused with an error that can be shown.
//!
//! Few changes of bytes leave a program that parses, so most mutations here move whole tokens.

#![no_main]

use segue_syntax::source::SourceMap;
use segue_syntax::{Cursor, Dialect, MAX_DEPTH, Token, parse_file};
use segue_frontend::{NoFiles, Session};
use std::ops::Range;

thread_local! {
    /// Checking the library again for each input would take most of the time.
    static LOADED: Session = {
        let mut session = Session::new(NoFiles);
        assert!(session.check_phrase("start", b"List.map, Array.map, Printf.printf, String.map, Hashtbl.add").is_ok());
        session
    };
}

fn parses(bytes: &[u8]) -> bool {
    let mut sources = SourceMap::new();
    sources.add_bytes("", bytes).is_ok_and(|file| parse_file(&sources, file).errors.is_empty())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if !parses(bytes) {
        return;
    }
    let mut session = LOADED.with(Session::clone);
    let diagnostics = match session.check_phrase("fuzz.sg", bytes) {
        Ok(phrase) => phrase.warnings,
        Err(errors) => {
            assert!(errors.iter().any(|error| error.is_error()));
            errors
        }
    };
    for diagnostic in diagnostics {
        assert!(diagnostic.render(session.sources(), false).contains("fuzz.sg"));
    }
});

fn tokens(text: &str) -> Vec<Range<usize>> {
    let mut sources = SourceMap::new();
    let file = sources.add("", text);
    let mut cursor = Cursor::new(&sources, file, Dialect::Program, MAX_DEPTH);
    std::iter::from_fn(|| (!cursor.at(Token::EndOfInput)).then(|| cursor.advance().range())).collect()
}

/// Puts a run of tokens from the donor in the place of a run of the text, so that it still parses.
fn graft(text: &[u8], donor: &[u8], seed: u32) -> Option<Vec<u8>> {
    let (text, donor) = (str::from_utf8(text).ok()?, str::from_utf8(donor).ok()?);
    let mut random = fastrand::Rng::with_seed(seed.into());
    let mut run = |tokens: &[Range<usize>]| {
        let first = random.choice(0..tokens.len())?;
        let longest = 1 << random.usize(0..5);
        let last = (first + random.usize(0..longest)).min(tokens.len() - 1);
        Some(tokens[first].start..tokens[last].end)
    };
    let (own, other) = (tokens(text), tokens(donor));
    let mut attempts = (0..20).filter_map(|_| {
        let (hole, part) = (run(&own)?, run(&other)?);
        Some([&text[..hole.start], " ", &donor[part], " ", &text[hole.end..]].concat().into_bytes())
    });
    attempts.find(|bytes| parses(bytes))
}

fn write(bytes: &[u8], out: &mut [u8]) -> Option<usize> {
    out.get_mut(..bytes.len())?.copy_from_slice(bytes);
    Some(bytes.len())
}

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let grafted = (!seed.is_multiple_of(3)).then(|| graft(&data[..size], &data[..size], seed)).flatten();
    let written = grafted.and_then(|bytes| write(&bytes, &mut data[..max_size]));
    written.unwrap_or_else(|| libfuzzer_sys::fuzzer_mutate(data, size, max_size))
});

libfuzzer_sys::fuzz_crossover!(|text: &[u8], donor: &[u8], out: &mut [u8], seed: u32| {
    graft(text, donor, seed).and_then(|bytes| write(&bytes, out)).unwrap_or(0)
});
