//! The parts of the library that OCaml 4.13 cannot check, and the library's reference page.

use crate::support::{Mode, check_all, files, finish, read, repository, segue};
use segue_frontend::library_sources::{LIBRARY, Visibility};

#[test]
fn programs_print_what_they_should() {
    let programs = files("tests/library", "sg");
    let cases: Vec<_> = programs.iter().flat_map(|path| Mode::ALL.map(|mode| (path, mode))).collect();
    check_all(&cases, |(path, mode)| {
        mode.run_file(path)
            .printed(&read(&path.with_extension("out")))
            .map_err(|difference| format!("{} ({mode:?}): {difference}", path.display()))
    });
}

#[test]
fn standard_input_is_read_by_line_by_field_and_whole() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("program.sg");
    let source = r#"
        let n = read_int ()
        let sum = Scanf.scanf " %d %d\n" ( + )
        let () = Printf.printf "%d %d %S %s" n sum (In_channel.input_all stdin) Sys.argv.(1)"#;
    std::fs::write(&path, source).unwrap();
    for mode in Mode::ALL {
        let ran = finish(mode.command().arg(&path).args(["--", "word"]), b"7\n 1 2\nthe\nrest");
        ran.printed(r#"7 3 "the\nrest" word"#).unwrap();
    }
}

#[test]
fn bench_reports_every_figure() {
    let source = r#"let () = Bench.compare "twice" (( * ) 2) (fun () -> run .< fun x -> x + x >.) 21"#;
    let ran = Mode::Native.run_source(source);
    assert!(ran.status == Some(0) && ran.stdout.starts_with("twice: unstaged "), "{ran:?}");
    for part in [", staged ", "(speed-up ", "specialising ", "repaid"] {
        assert!(ran.stdout.contains(part), "{ran:?}");
    }
}

/// The names that a module's source defines for programs, outside its inner modules.
fn public_values(source: &str) -> impl Iterator<Item = &str> {
    let definitions = source.lines().filter_map(|line| {
        ["let rec ", "let ", "external "].iter().find_map(|keyword| line.strip_prefix(keyword))
    });
    definitions
        .filter_map(|rest| rest.split(' ').find(|word| *word != "("))
        .filter(|name| !name.starts_with("internal_") && *name != "()")
}

#[test]
fn the_index_lists_every_value_and_only_those() {
    let page = read(&repository("docs/library.md"));
    let (_, index) = page.split_once("## Index").unwrap();
    check_all(&files("frontend/stdlib", "sg"), |path| {
        let mut module = path.file_stem().unwrap().to_string_lossy().into_owned();
        module[..1].make_ascii_uppercase();
        if LIBRARY.iter().any(|known| known.name == module && known.visibility == Visibility::Internal) {
            return Ok(());
        }
        let row = index.lines().find_map(|line| line.strip_prefix(&format!("| `{module}` |")));
        let row = row.ok_or(format!("{module} has no row"))?.replace("\\|", "|");
        let listed: Vec<_> = row.split('`').skip(1).step_by(2).flat_map(str::split_whitespace).collect();
        if let Some(missing) = public_values(&read(path)).find(|name| !listed.contains(name)) {
            return Err(format!("{module}.{missing} is not in the index"));
        }
        let is_infix = |name: &str| ["or", "mod", "land", "lor", "lxor", "lsl", "lsr", "asr"].contains(&name);
        let uses = listed.iter().map(|name| match name.starts_with(char::is_alphabetic) && !is_infix(name) {
            true => format!("let _ = {module}.{name}\n"),
            false => format!("let _ = {module}.( {name} )\n"),
        });
        let ran = finish(segue().args(["check", "-"]), uses.collect::<String>().as_bytes());
        if ran.status == Some(0) { Ok(()) } else { Err(ran.stderr) }
    });
}
