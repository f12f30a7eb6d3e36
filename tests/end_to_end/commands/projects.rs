//! `-I`, `segue.toml`, `segue new` and `segue test`.

use super::{Folder, assert_fails, output};
use crate::support::{finish, read};
use std::process::Command;

const MAIN: &str =
    "let () = print_int (A.x + B.x); Array.iteri (fun i s -> if i > 0 then print_string s) Sys.argv";

fn project(more: &[(&str, &str)]) -> Folder {
    let manifest = "main = \"app/main.sg\"\nsources = [\"one\", \"./two\"]";
    let files = [
        ("segue.toml", manifest),
        ("app/main.sg", MAIN),
        ("one/a.sg", "let x = 1"),
        ("two/b.ml", "let x = A.x + 1"),
    ];
    Folder::with(&[&files, more].concat())
}

#[test]
fn every_command_that_reads_a_program_takes_folders() {
    let folder =
        Folder::with(&[("main.sg", MAIN), ("one/a.sg", "let x = 1"), ("two/b.sg", "let x = A.x + 1")]);
    assert_fails(&folder.segue("run main.sg -I one"), 1, "`B`");
    assert_eq!(output(folder.segue("run -I one main.sg -I two -I one/../two -I . x")), "3x");
    for command in ["run --interp", "check", "emit core", "build -o out", "bench --repeats 1"] {
        output(folder.segue(&format!("{command} main.sg -I one -Itwo")));
    }
    assert_eq!(output(finish(&mut folder.command("repl -I one -I two"), b"B.x;;")), "- : int = 2\n");
    assert_fails(&folder.segue("run main.sg -I three"), 1, "cannot read three");
    assert_fails(&folder.segue("build main.sg -I one -I two -o two/b.sg"), 1, "is a source file");
}

#[test]
fn two_modules_of_one_name_are_an_error_that_names_both() {
    let ran = project(&[("two/a.ml", "let x = 5")]).segue("run");
    assert_fails(&ran, 1, "one/a.sg");
    assert_fails(&ran, 1, "two/a.ml");
}

#[test]
fn a_project_needs_no_arguments() {
    let folder =
        project(&[("other/use.sg", "let () = print_int B.x"), ("script", "#!/bin/segue\nprint_int 7")]);
    assert_eq!(output(folder.segue("run")), "3");
    assert_eq!(output(folder.segue("run -- -a b")), "3-ab");
    assert_eq!(output(finish(folder.command("run").current_dir(folder.path("two")), b"")), "3");
    assert_eq!(
        output(finish(folder.command("run").arg(folder.path("other/use.sg")).current_dir("/"), b"")),
        "2"
    );
    assert_eq!(output(folder.segue("run -- other/use.sg")), "2");
    assert_eq!(output(folder.segue("run -- script")), "7");
    output(folder.segue("build -o out"));
    assert_eq!(output(finish(&mut Command::new(folder.path("out")), b"")), "3");
    assert_eq!(folder.segue("fmt --check").stdout, "app/main.sg\none/a.sg\ntwo/b.ml\n");
}

#[test]
fn a_faulty_manifest_is_refused_with_its_place() {
    for (manifest, status, complaint) in [
        ("main = \"a.sg\"\nsorces = []", 1, "segue.toml: line 2: unknown field `sorces`"),
        ("main = ", 1, "segue.toml: line 1"),
        ("sources = [\"lib\"]", 1, "lib, which is not a folder"),
        ("main = \"a.sg\"", 1, "cannot read a.sg"),
        ("", 2, "set `main` in segue.toml"),
    ] {
        assert_fails(&Folder::with(&[("segue.toml", manifest)]).segue("check"), status, complaint);
    }
}

#[test]
fn a_new_project_runs_passes_its_test_and_is_formatted() {
    let folder = Folder::with(&[]);
    output(folder.segue("new hello"));
    let inside = |line| output(finish(folder.command(line).current_dir(folder.path("hello")), b""));
    assert!(inside("run").ends_with("5 cubed is 125\n"));
    assert_eq!(inside("test"), "ok      tests/cubes.sg\n1 passed, 0 failed\n");
    assert_eq!(inside("fmt --check"), "");
}

#[test]
fn new_overwrites_nothing() {
    let folder = Folder::with(&[("src/power.sg", "mine")]);
    assert_fails(&folder.segue("new ."), 1, "power.sg exists already");
    assert_eq!((folder.names(), read(&folder.path("src/power.sg"))), (vec!["src".into()], "mine".into()));
}

#[test]
fn test_reports_each_kind_of_failure() {
    let folder = project(&[
        ("tests/helper.sg", "let x = B.x"),
        ("tests/good.sg", "print_int (Helper.x + read_int ())"),
        ("tests/good.in", "40\n"),
        ("tests/good.out", "42"),
        ("tests/deep/differs.ml", "print_string \"a\\nb\\n\""),
        ("tests/deep/differs.out", "a\nc\n"),
        ("tests/raises.sg", "failwith \"no\""),
        ("tests/raises.out", ""),
        ("tests/refused.sg", "1 + true"),
        ("tests/refused.out", ""),
        ("slow/endless.sg", "while true do () done"),
        ("slow/endless.out", ""),
    ]);
    let ran = folder.segue("test");
    assert_eq!(ran.status, Some(3));
    for part in [
        "ok      tests/good.sg",
        "line 2 differs",
        "expected \"c\\n\"",
        "Failure(\"no\")",
        "E0200",
        "1 passed, 3 failed",
    ] {
        assert!(ran.stdout.contains(part), "{ran:?}");
    }
    output(folder.segue("test --interp tests/good.sg"));
    assert!(folder.segue("test slow --timeout 1").stdout.contains("stopped after 1 s"));
    assert_fails(&folder.segue("test one"), 1, "no tests in one");
}

#[test]
fn update_writes_the_output_of_programs_that_succeed() {
    let folder =
        Folder::with(&[("new.sg", "print_int 1"), ("bad.sg", "print_int 1; exit 4"), ("bad.out", "kept")]);
    assert_fails(&folder.segue("test new.sg"), 1, "there is no new.out");
    assert_eq!(folder.segue("test --update new.sg bad.sg").status, Some(3));
    assert_eq!([read(&folder.path("new.out")), read(&folder.path("bad.out"))], ["1", "kept"]);
}
