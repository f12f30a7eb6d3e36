//! Source files as people save them.

use crate::support::{Ran, check_all, finish, segue};

const PROGRAM: &str = "(* é ✓ *)\nlet text = \"naïve\n😀\"\nlet () =\n  print_string text\n";
const MISTAKE: &str = "let a = 1\nlet b = (\"é😀\", missing)\n";

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{FEFF}{text}").encode_utf16().flat_map(unit).collect()
}

/// The same lines and columns, saved in other ways.
fn variants(text: &str) -> Vec<Vec<u8>> {
    let windows = text.replace('\n', "\r\n");
    vec![
        text.into(),
        format!("\u{FEFF}{text}").into(),
        utf16(text, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
        utf16(&windows, u16::to_le_bytes),
        windows.into(),
        text.replace('\n', "\r").into(),
        text.trim_end().into(),
        text.replace("let ", "let\t").into(),
        text.replace("let ", "let\u{A0}").into(),
    ]
}

fn run(source: &[u8]) -> Ran {
    finish(segue().args(["run", "-"]), source)
}

#[test]
fn every_variant_prints_the_same() {
    let mut sources = variants(PROGRAM);
    sources.extend(variants(&format!("#!/usr/bin/env segue\n{PROGRAM}")));
    check_all(&sources, |source| run(source).printed("naïve\n😀"));
}

#[test]
fn every_variant_has_the_same_line_and_column() {
    check_all(&variants(MISTAKE), |source| {
        let ran = run(source);
        if ran.status == Some(1) && ran.stderr.contains(":2:16\n") { Ok(()) } else { Err(ran.stderr) }
    });
}

#[test]
fn a_path_may_hold_any_character() {
    let folder = tempfile::Builder::new().prefix("données 日本 ").tempdir().unwrap();
    let path = folder.path().join("é 😀.sg");
    std::fs::write(&path, "let () = print_string Greeting.text").unwrap();
    std::fs::write(folder.path().join("greeting.sg"), utf16("let text = \"héllo\"\r\n", u16::to_le_bytes))
        .unwrap();
    finish(segue().arg("run").arg(&path), b"").printed("héllo").unwrap();
}

#[test]
fn what_cannot_be_read_is_named_with_its_place() {
    let unmarked: Vec<_> = "let x = 1".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let cases: [(&[u8], &str, &str); 6] = [
        (b"let a = 1\nlet b = \"caf\xE9\"", ":2:13", "code page"),
        (&unmarked, ":1:1", "UTF-16 without a byte-order mark"),
        ("let s = “text”".as_bytes(), ":1:9", "curly quote"),
        ("let c = ‘a’".as_bytes(), ":1:9", "curly quote"),
        ("let n = 2 – 1".as_bytes(), ":1:11", "dash"),
        ("let n\u{200B} = 1".as_bytes(), ":1:6", "invisible character"),
    ];
    check_all(&cases, |(source, place, cause)| {
        let ran = run(source);
        let is_named = ran.status == Some(1) && ran.stderr.contains(place) && ran.stderr.contains(cause);
        if is_named { Ok(()) } else { Err(ran.stderr) }
    });
}
