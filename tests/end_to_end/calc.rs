//! `segue calc` as a process: its page of the manual, its statuses, and embedded programs run natively.

use crate::support::{Mode, Ran, check, check_all, finish, read, repository, segue};
use std::fs;
use std::path::Path;
use std::process::Command;

fn calc(arguments: &[&str], input: &str) -> Ran {
    finish(segue().arg("calc").args(arguments), input.as_bytes())
}

/// Each `$ command` of the `console` blocks, with the lines after it.
fn sessions(page: &str) -> Vec<(&str, String)> {
    let blocks = page.split("```console\n").skip(1).map(|rest| rest.split_once("```").unwrap().0);
    let mut sessions: Vec<(&str, String)> = Vec::new();
    for line in blocks.flat_map(str::lines) {
        match line.strip_prefix("$ ") {
            Some(command) => sessions.push((command, String::new())),
            None => sessions.last_mut().unwrap().1.extend([line, "\n"]),
        }
    }
    sessions
}

#[test]
fn every_example_of_the_manual_prints_what_it_shows() {
    let (page, folder) = (read(&repository("docs/calculus.md")), tempfile::tempdir().unwrap());
    let (files, commands): (Vec<_>, Vec<_>) =
        sessions(&page).into_iter().partition(|(command, _)| command.starts_with("cat "));
    for (command, text) in files {
        fs::write(folder.path().join(&command["cat ".len()..]), text).unwrap();
    }
    let binaries = Path::new(env!("CARGO_BIN_EXE_segue")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    check_all(&commands, |(command, expected)| {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("exec 2>&1; {command}")]).current_dir(folder.path()).env("PATH", &path);
        let found = finish(&mut shell, b"").stdout;
        let is_same = found.trim_end().lines().map(str::trim_end).eq(expected.lines());
        if is_same { Ok(()) } else { Err(format!("{command}\n{found}")) }
    });
}

#[test]
fn the_manual_names_modules_and_tests_that_exist() {
    let page = read(&repository("docs/calculus.md"));
    let (_, map) = page.split_once("## From the paper to the code").unwrap();
    let names: Vec<_> = map.split('`').filter(|name| name.contains("::") || name.ends_with(".rs")).collect();
    check_all(&names, |name| {
        let exists = match name.split_once("::") {
            Some((module, test)) => read(&repository(&format!("calculus/src/tests/{module}.rs")))
                .contains(&format!("fn {test}()")),
            None => repository("calculus/src").join(name).exists() || repository(name).exists(),
        };
        if exists { Ok(()) } else { Err(name.to_string()) }
    });
}

const CIRCLE_POWER: &str = "
    let rec power (n : int) (x : int code) : int code =
      if n = 0 then next 1 else next (prev x * prev (power (n - 1) x)) in
    next (fun (x : int) -> prev (power 3 (next x)))";

const BOX_POWER: &str = "
    let rec power (n : int) : (int -> int) box =
      if n = 0 then box (fun (x : int) -> 1) else box (fun (x : int) -> x * unbox 1 (power (n - 1)) x) in
    unbox 0 (power 5) 2";

#[test]
fn embedded_programs_run_natively_and_agree_with_the_calculus() {
    let programs = [
        ("box", BOX_POWER, "32"),
        ("box", "let c : int box = box (6 * 7) in unbox 0 (unbox 0 (box (box (unbox 2 c + 1))))", "43"),
        ("box", "unbox 0 (box (let x : int = 2 in x + unbox 1 (box (let x : int = 3 in x))))", "5"),
        (
            "box",
            "(fun (k : (p -> p) box -> bool) -> k (box (fun (x : p) -> x))) (fun (f : □(p -> p)) -> true)",
            "true",
        ),
        (
            "lambda-i",
            "let twice c = close .< .~(open c) + .~(open c) >. in run (twice (twice (close .< 5 >.)))",
            "20",
        ),
        ("lambda-i", "run (run (close .< close .< (fun f -> f 1) (fun x -> x - 2) >. >.))", "-1"),
        ("lambda-i", "(fun unused -> 7) (fun x -> .< .~x >.)", "7"),
        ("circle", "(fun (c : int code) -> 1 = 1) (next (prev (next 2)))", "true"),
    ];
    check_all(&programs, |(from, source, value)| {
        let expected = format!("{value}\n");
        let embedded = calc(&["embed", "--from", from, "-"], source);
        calc(&["eval", "-"], embedded.stdout.lines().next().ok_or(embedded.stderr)?).printed(&expected)?;
        let program = calc(&["embed", "--from", from, "--program", "-"], source).stdout;
        Mode::Native.run_source(&program).printed(&expected).map_err(|failure| format!("{program}{failure}"))
    });
}

#[test]
fn a_translation_is_an_expression_with_its_type() {
    let embedded = calc(&["embed", "--from", "circle", "-"], CIRCLE_POWER).stdout;
    check(&format!("let () = print_int (run ({embedded}) 5)"), "125");
    let program = calc(&["embed", "--from", "circle", "--program", "-"], CIRCLE_POWER).stdout;
    let printed = Mode::Native.run_source(&program);
    assert!(printed.stdout.contains("x_1 * (x_1 * (x_1 * 1))"), "{printed:?}");
}

#[test]
fn each_kind_of_ending_has_its_status() {
    for (arguments, status) in [
        (&["valid", "-e", "p"][..], 0),
        (&["type", "-e", "1 +"], 1),
        (&["holds", "-", "-e", "p"], 1),
        (&["type"], 2),
        (&["type", "-", "-e", "1"], 2),
        (&["embed", "-e", "1"], 2),
        (&["eval", "--untyped", "-e", "1 1"], 3),
    ] {
        let ran = calc(arguments, "s -a-> t");
        assert_eq!((ran.status, ran.stderr.is_empty()), (Some(status), status == 0), "{arguments:?}");
    }
}

#[test]
fn diagnostics_follow_the_message_format() {
    let ran = calc(&["--message-format", "json", "type", "-e", "▷α true + 1"], "");
    let message: serde_json::Value = serde_json::from_str(&ran.stderr).unwrap();
    assert_eq!((&message["code"], &message["labels"][0]["column"]), (&"E0050".into(), &4.into()));
}
