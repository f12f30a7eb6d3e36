//! The wrong example of each code gives that code, and the right one gives nothing.

use crate::{Files, codes};
use segue_frontend::diagnostic::{self, Code, explain};
use segue_frontend::{NoFiles, Session};
use strum::IntoEnumIterator;

fn codes_of(code: Code, example: &str) -> Vec<Code> {
    if code == Code::WeakVariableFixed {
        let mut session = Session::new(NoFiles);
        let errors = example.lines().filter_map(|phrase| session.check_phrase("", phrase.as_bytes()).err());
        return codes(&errors.flatten().collect::<Vec<_>>());
    }
    // Some examples describe what a page cannot hold.
    let doubling = (2..=30).map(|n| format!("module M{n} = struct include M{0} include M{0} end\n", n - 1));
    let mut source = example.replace("(* and so on, up to M30 *)", &doubling.collect::<String>());
    for (description, text, count) in
        [("(20 MiB of text)", "a", 20 << 20), ("(a million more)", "1;", 1_000_000)]
    {
        if source.contains(description) {
            source = source.replace(description, &text.repeat(count));
        }
    }
    let bytes = match source.contains("saved as Latin-1") {
        true => source.chars().map(|character| character as u8).collect(),
        false => source.into_bytes(),
    };
    let files = [
        ("settings.sg/", ""),
        ("colour.sg", "let white = 0"),
        ("lib/colour.sg", "let white = 1"),
        ("lib/paint.sg", "let white = 1"),
        ("shape.mli", "type t = Dot val area : t -> int"),
    ];
    Files::of(&files).check(bytes).codes
}

#[test]
fn examples_are_wrong_and_right() {
    for code in Code::iter() {
        let explanation =
            diagnostic::explanation(code).unwrap_or_else(|| panic!("{code} has no explanation"));
        // The examples of `segue calc` are commands, which the end-to-end tests run.
        if !explanation.wrong.contains("segue calc") {
            let wrong = codes_of(code, explanation.wrong);
            let reported = if code == Code::LocalPolymorphicRecursion { Code::TypeMismatch } else { code };
            assert!(!wrong.is_empty() && wrong.iter().all(|&found| found == reported), "{code}: {wrong:?}");
            assert_eq!(codes_of(code, explanation.right), [], "{code}");
        }
    }
}

#[test]
fn codes_are_found_in_either_case() {
    assert!(explain("e0300").unwrap().starts_with("E0300: code is used inside a quote"));
    assert_eq!(explain("E9999"), None);
    assert_eq!(diagnostic::codes().count(), Code::iter().count());
}
