//! The parts of the library that OCaml 4.14 cannot check, and the library's reference page.

use crate::support::{Mode, Ran, check_all, files, finish, read, repository, segue};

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

/// A line of OCaml's list, with an item that checks only if the library has it at that type.
struct Declared<'a> {
    path: &'a str,
    item: String,
}

fn declared(line: &str) -> Declared<'_> {
    let [sort, path, ty] = line.split('\t').collect::<Vec<_>>()[..] else { panic!("malformed: {line}") };
    // An operator may have dots of its own.
    let last_dot = path.rmatch_indices('.').find(|(at, _)| path[..*at].ends_with(char::is_alphanumeric));
    let (module, name) = path.split_at(last_dot.unwrap().0);
    let name = &name[1..];
    let is_infix = ["or", "mod", "land", "lor", "lxor", "lsl", "lsr", "asr"].contains(&name);
    let is_word = name.starts_with(|first: char| first.is_alphabetic() || first == '_') && !is_infix;
    let item = match sort {
        "val" if is_word => format!("module _ : sig val {name} : {ty} end = struct let {name} = {path} end"),
        "val" => format!("module _ : sig val ( {name} ) : {ty} end = {module}"),
        "type" => format!("module _ : sig type {ty} end = {module}"),
        "constructor" if ty.contains("->") => format!("let _ : {ty} = fun x -> {path} x"),
        "constructor" => format!("let _ : {ty} = {path}"),
        "signature" => format!("module _ (X : {path}) : {ty} = X module _ (X : {ty}) : {path} = X"),
        _ => format!("module _ : {ty} = {path}"),
    };
    Declared { path, item }
}

fn check_items<'a>(items: impl IntoIterator<Item = &'a str>) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("names.ml");
    std::fs::write(&path, items.into_iter().collect::<Vec<_>>().join("\n")).unwrap();
    finish(segue().arg("check").arg(&path), b"")
}

fn fits(pattern: &str, text: &str) -> bool {
    match pattern.split_once('*') {
        None => pattern == text,
        Some((start, rest)) => text
            .strip_prefix(start)
            .is_some_and(|text| (0..=text.len()).any(|skipped| fits(rest, &text[skipped..]))),
    }
}

/// The rows of the table in one section of the library's page.
fn rows<'a>(page: &'a str, heading: &str) -> impl Iterator<Item = (&'a str, &'a str)> {
    let section = page.split("\n## ").find(|section| section.starts_with(heading)).unwrap();
    section.lines().filter(|line| line.starts_with("| `")).map(|line| line[2..].split_once(" | ").unwrap())
}

fn quoted_words(cell: &str) -> impl Iterator<Item = &str> {
    cell.split('`').skip(1).step_by(2).flat_map(str::split_whitespace)
}

#[test]
fn every_name_of_ocaml_has_its_type_unless_the_page_calls_it_absent() {
    let (page, list) =
        (read(&repository("docs/library.md")), read(&repository("tests/ocaml/stdlib_names.txt")));
    let patterns: Vec<_> = rows(&page, "Absent").flat_map(|(names, _)| quoted_words(names)).collect();
    let (absent, present): (Vec<_>, Vec<_>) =
        list.lines().map(declared).partition(|name| patterns.iter().any(|pattern| fits(pattern, name.path)));
    assert!(present.len() > 2_500, "{}", present.len());
    check_all(&present.chunks(400).collect::<Vec<_>>(), |names| {
        let ran = check_items(names.iter().map(|name| name.item.as_str()));
        if ran.status == Some(0) { Ok(()) } else { Err(ran.stderr) }
    });
    check_all(&patterns, |pattern| {
        let first =
            absent.iter().find(|name| fits(pattern, name.path)).ok_or(format!("{pattern} names nothing"))?;
        let ran = check_items([first.item.as_str()]);
        if ran.status == Some(1) { Ok(()) } else { Err(format!("{} is there", first.path)) }
    });
}

#[test]
fn the_additions_that_the_page_lists_are_there() {
    let page = read(&repository("docs/library.md"));
    let uses: Vec<_> = rows(&page, "Beyond")
        .flat_map(|(module, names)| {
            quoted_words(names).map(move |name| format!("let _ = {}.{name}", module.trim_matches('`')))
        })
        .collect();
    let ran = check_items(uses.iter().map(String::as_str));
    assert!(uses.len() > 80 && ran.status == Some(0), "{}", ran.stderr);
}
