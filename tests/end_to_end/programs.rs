//! The staged programs in tests/programs. The outputs in `generated.txt` come from an independent
//! evaluator of the paper's rules.

use crate::support::{Mode, check, check_all, files, finish, read, repository, segue};
use std::process::Command;

#[test]
fn whole_programs_print_what_they_should() {
    for path in files("tests/programs", "sg") {
        check(&read(&path), &read(&path.with_extension("out")));
    }
}

#[test]
fn built_programs_need_nothing_around_them() {
    check_all(&files("tests/programs", "sg"), |path| {
        let folder = tempfile::tempdir().unwrap();
        let (source, executable) = (folder.path().join("program.sg"), folder.path().join("program"));
        std::fs::copy(path, &source).unwrap();
        finish(segue().arg("build").arg(&source).arg("-o").arg(&executable), b"").printed("")?;
        std::fs::remove_file(&source).unwrap();
        finish(Command::new(&executable).env_clear().current_dir("/"), b"")
            .printed(&read(&path.with_extension("out")))
    });
}

fn generated_cases(mode: Mode) {
    let text = format!("\n{}", read(&repository("tests/programs/generated.txt")));
    let cases: Vec<_> = text.split("\n=== ").skip(1).map(|case| format!("{}\n", case.trim_end())).collect();
    assert_eq!(cases.len(), 190);
    check_all(&cases, |case| {
        let (name, rest) = case.split_once('\n').unwrap();
        let (source, verdict) = rest.split_once("\n--- ").unwrap();
        let ran = mode.run_source(source);
        let is_refused = ran.status == Some(1) && ran.stdout.is_empty() && ran.stderr.contains("error[");
        match verdict.split_once('\n').unwrap() {
            ("prints", expected) => {
                ran.printed(expected).map_err(|difference| format!("{name}: {difference}"))
            }
            ("rejected", "") if is_refused => Ok(()),
            _ => Err(format!("{name}: not refused: {ran:?}")),
        }
    });
}

#[test]
fn generated_cases_natively() {
    generated_cases(Mode::Native);
}

#[test]
fn generated_cases_in_the_reference_evaluator() {
    generated_cases(Mode::Interpreted);
}

#[test]
fn generated_cases_under_collector_stress() {
    generated_cases(Mode::Stressed);
}

#[test]
fn a_case_sees_what_an_earlier_guard_has_stored() {
    check(
        "let () = print_int (match ref [1] with
           | { contents = _ :: rest } as cell when (cell := rest; false) -> 0
           | { contents = _ :: _ } -> 1
           | _ -> 2)
         let () = print_int (match Some [| 0 |] with
           | Some ([| 0 |] as a) when (a.(0) <- 3; false) -> 0
           | Some [| n |] -> n
           | _ -> 4)",
        "23",
    );
}
