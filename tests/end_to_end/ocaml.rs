//! Each program in tests/ocaml prints what it prints under ocamlopt, and each case in its `verdicts`
//! folder gets OCaml's verdict.

use crate::support::{Mode, check_all, files, finish, read, repository, segue};

fn agrees_with_ocaml(mode: Mode) {
    let mut programs = [files("tests/ocaml", "sg"), files("tests/ocaml", "ml")].concat();
    // The other files are modules that the programs name.
    programs.retain(|path| path.with_extension("out").exists());
    assert!(programs.len() >= 60);
    programs.retain(|path| mode != Mode::Stressed || !read(path).starts_with("(* heavy *)"));
    check_all(&programs, |path| {
        let expected = read(&path.with_extension("out"));
        mode.run_file(path)
            .printed(&expected)
            .map_err(|difference| format!("{}: {difference}", path.display()))
    });
}

#[test]
fn natively() {
    agrees_with_ocaml(Mode::Native);
}

#[test]
fn in_the_reference_evaluator() {
    agrees_with_ocaml(Mode::Interpreted);
}

#[test]
fn under_collector_stress() {
    agrees_with_ocaml(Mode::Stressed);
}

/// The program with the first or the second half of each `«GOOD¦BAD»`.
fn twin(program: &str, is_good: bool) -> String {
    let mut parts = program.split('«');
    let start = parts.next().unwrap_or_default().to_owned();
    parts.fold(start, |text, part| {
        let (both, after) = part.split_once('»').unwrap();
        let (good, bad) = both.split_once('¦').unwrap();
        text + if is_good { good } else { bad } + after
    })
}

/// The good twin of each case runs, and the bad one gets an error whose code has one of these starts.
/// A lenient case is a rule of OCaml's that no run depends on. Segue lacks it, so there both twins run.
fn judge(topic: &str, extension: &str, codes: &[&str]) {
    let text = format!("\n{}", read(&repository(&format!("tests/ocaml/verdicts/{topic}.txt"))));
    let cases: Vec<_> = text.split("\n=== ").skip(1).map(|case| case.split_once('\n').unwrap()).collect();
    check_all(&cases, |&(name, body)| {
        let (program, verdict) = body.split_once("\n--- OCaml: ").unwrap_or((body, ""));
        assert_eq!(verdict.is_empty(), extension == "sg", "{name}: only judge.ml writes verdicts");
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("twin").with_extension(extension);
        std::fs::write(&path, twin(program, true)).unwrap();
        for mode in [Mode::Stressed, Mode::Interpreted] {
            mode.run_file(&path).printed("").map_err(|failure| format!("{name} ({mode:?}): {failure}"))?;
        }
        std::fs::write(&path, twin(program, false)).unwrap();
        if name.ends_with("(lenient)") {
            return Mode::Stressed
                .run_file(&path)
                .printed("")
                .map_err(|failure| format!("{name}: {failure}"));
        }
        let ran = finish(segue().arg("check").arg(&path), b"");
        let is_refused =
            ran.status == Some(1) && codes.iter().any(|code| ran.stderr.contains(&format!("error[{code}")));
        if is_refused { Ok(()) } else { Err(format!("{name}: expected {verdict:?}, but {ran:?}")) }
    });
}

#[test]
fn ill_typed_programs_are_refused_and_their_twins_run() {
    for topic in ["modules", "first_class_modules", "gadts", "polymorphism", "variants", "records", "labels"]
    {
        judge(topic, "ml", &["E01", "E02"]);
    }
}

#[test]
fn no_hidden_type_carries_open_code_into_a_cell() {
    judge("open_code", "sg", &["E02", "E03"]);
}
