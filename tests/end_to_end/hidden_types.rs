//! Existentials, GADTs, first-class modules and polymorphic values, at every representation. The
//! outputs of the programs without quotes are OCaml's.

use crate::support::{Mode, check, check_all, files, finish, read, repository, segue};
use std::path::Path;
use std::process::Command;

/// Checks a program in every [`Mode`], and as an executable.
pub fn prints_everywhere(path: &Path, expected: &str) -> Result<(), String> {
    let named = |how: &str, difference| format!("{}, {how}: {difference}", path.display());
    for mode in Mode::ALL {
        mode.run_file(path)
            .printed(expected)
            .map_err(|difference| named(&format!("{mode:?}"), difference))?;
    }
    let folder = tempfile::tempdir().unwrap();
    let executable = folder.path().join("program");
    finish(segue().arg("build").arg(path).arg("-o").arg(&executable), b"")
        .printed("")
        .and_then(|()| finish(&mut Command::new(&executable), b"").printed(expected))
        .map_err(|difference| named("built", difference))
}

#[test]
fn programs_print_what_they_should() {
    let paths = [files("tests/hidden_types", "ml"), files("tests/hidden_types", "sg")].concat();
    check_all(&paths, |path| prints_everywhere(path, &read(&path.with_extension("out"))));
}

#[test]
fn programs_written_for_ocaml_print_what_it_prints() {
    let folders = std::fs::read_dir(repository("tests/real_ocaml")).unwrap();
    let folders: Vec<_> = folders.map(|folder| folder.unwrap().path()).collect();
    check_all(&folders, |folder| {
        prints_everywhere(&folder.join("main.ml"), &read(&folder.join("expected.out")))
    });
}

/// Opens that many existentials, `x0` with `show0` and so on, around `body`.
fn opening(count: usize, body: &str) -> String {
    let opened: String = (0..count)
        .map(|index| format!("let Shown (x{index}, show{index}) = List.nth values {} in ", index % 3))
        .collect();
    format!(
        "type shown = Shown : 'a * ('a -> string) -> shown
         let values = [ Shown (1, string_of_int); Shown (2.5, string_of_float); Shown (\"s\", Fun.id) ]
         let () = {opened}{body}"
    )
}

#[test]
fn hidden_types_that_are_used_apart_do_not_multiply_the_code() {
    let uses: String = (0..30).map(|index| format!("print_string (show{index} x{index}); ")).collect();
    check(&opening(30, &format!("{uses}()")), &"12.5s".repeat(10));
}

#[test]
fn hidden_types_that_live_together_in_variables_do_not_multiply_it_either() {
    let copies: String =
        (0..30).map(|index| format!("let y{index} = Sys.opaque_identity x{index} in ")).collect();
    let uses: String = (0..30).map(|index| format!("print_string (show{index} y{index}); ")).collect();
    check(&opening(30, &format!("{copies}{uses}()")), &"12.5s".repeat(10));
}

#[test]
fn too_many_hidden_types_in_one_expression_are_refused() {
    let items: Vec<String> = (0..8).map(|index| format!("x{index}")).collect();
    let ran = Mode::Native.run_source(&opening(8, &format!("ignore ({})", items.join(", "))));
    assert_eq!(ran.status, Some(1), "{ran:?}");
    assert!(ran.stderr.contains("more than 2187 copies") && ran.stderr.contains("<stdin>:3:"), "{ran:?}");
}
