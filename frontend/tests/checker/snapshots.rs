//! Each file in `tests/snapshots` holds cases: `=== name`, a program, `---`, and then its signature
//! and its diagnostics. To add one, write the first three parts and run with `UPDATE_EXPECT=1`.

use crate::check;
use std::fmt::Write;
use std::path::Path;

fn check_file(name: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/snapshots/{name}.txt"));
    let stored = format!("\n{}", std::fs::read_to_string(&path).unwrap());
    let mut actual = String::new();
    for case in stored.split("\n=== ").skip(1) {
        let (title, rest) = case.split_once('\n').unwrap();
        let source = rest.split("\n---").next().unwrap().trim_end();
        let checked = check(source);
        writeln!(actual, "=== {title}\n{source}\n---").unwrap();
        for line in checked.signature.iter().map(String::as_str).chain(checked.rendered.trim_end().lines()) {
            writeln!(actual, "{}", line.trim_end()).unwrap();
        }
        actual.push('\n');
    }
    assert!(!actual.is_empty());
    expect_test::expect_file![path].assert_eq(&actual);
}

macro_rules! snapshots {
    ($($name:ident),*) => {$(
        #[test]
        fn $name() {
            check_file(stringify!($name));
        }
    )*};
}

snapshots!(ocaml, staged, syntax_errors, name_errors, type_errors, stage_errors, warnings);
