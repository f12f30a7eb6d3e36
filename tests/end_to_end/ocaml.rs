//! Each program in tests/ocaml prints what it prints under ocamlopt.

use crate::support::{Mode, check_all, files, read};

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
