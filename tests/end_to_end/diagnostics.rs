//! Diagnostics through the command. The wording of each is a snapshot in `frontend/tests`.

use crate::support::{Mode, check_all, finish, read, repository, segue};
use std::path::Path;
use std::process::Command;

#[test]
fn errors_come_in_the_order_of_the_source_and_nothing_runs() {
    let ran =
        Mode::Native.run_source("let () = print_int 1\nlet a = 1 + true\nlet b = lenght\nlet c = ref .<1>.");
    let codes: Vec<_> = ran.stderr.lines().filter_map(|line| line.strip_prefix("error[")?.get(..5)).collect();
    assert_eq!((ran.status, &*ran.stdout, codes), (Some(1), "", vec!["E0200", "E0100", "E0304"]));
}

#[test]
fn a_warning_does_not_stop_the_program() {
    let ran = Mode::Native.run_source("let first (x :: _) = x let () = print_int (first [7])");
    ran.printed("7").unwrap();
    assert!(ran.stderr.contains("warning[W0001]"), "{}", ran.stderr);
}

#[test]
fn a_printed_type_is_a_valid_annotation() {
    let definitions = [
        "fun x -> .< x >.",
        "fun f -> .< fun x -> .~(f .< x >.) >.",
        "fun {'a} -> .<{'a} .< fun x -> x >. >.",
        "fun table key -> Hashtbl.find table key",
    ];
    check_all(&definitions, |definition| {
        let check = |source: String| finish(segue().args(["check", "-"]), source.as_bytes());
        let printed = check(format!("let f = {definition}")).stdout;
        let ty = printed.strip_prefix("val f : ").ok_or("no type")?;
        check(format!("let f : {ty} = {definition}")).printed(&printed)
    });
}

/// The examples of the other codes are programs, which the frontend's own tests check.
#[test]
fn the_examples_of_calc_are_wrong_and_right() {
    let explanations = segue_frontend::diagnostic::codes()
        .map(|(code, _)| (code, segue_frontend::diagnostic::explanation(code).unwrap()));
    let commands: Vec<_> =
        explanations.filter(|(_, explanation)| explanation.wrong.contains("segue calc")).collect();
    let folder = Path::new(env!("CARGO_BIN_EXE_segue")).parent().unwrap();
    let shell = |line| finish(Command::new("/bin/sh").args(["-c", line]).env("PATH", folder), b"");
    check_all(&commands, |(code, explanation)| {
        let (wrong, right) = (shell(explanation.wrong), shell(explanation.right));
        let is_as_told =
            wrong.status == Some(1) && wrong.stderr.contains(&code.to_string()) && right.status == Some(0);
        if is_as_told { Ok(()) } else { Err(format!("{code}: {wrong:?}\n{right:?}")) }
    });
}

#[test]
fn the_errors_page_lists_every_code() {
    let page = read(&repository("docs/errors.md")).to_lowercase();
    for (code, title) in segue_frontend::diagnostic::codes() {
        assert!(page.contains(&format!("| {code} | {title} |").to_lowercase()), "{code}");
    }
}
