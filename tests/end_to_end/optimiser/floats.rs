//! The float instructions, and what stands in for them on the oldest processors.

use crate::commands::{Folder, output};
use crate::support::{Mode, finish};
use std::process::Command;

/// Prints each result once from variables and once from constants, which are folded.
fn program() -> String {
    let edges = [
        "0.",
        "-0.",
        "0.49999999999999994",
        "-0.49999999999999994",
        "0.5",
        "-0.5",
        "1.5",
        "2.5",
        "-2.5",
        "-0.3",
        "0.7",
        "3.",
        "-3.",
        "4503599627370495.5",
        "-4503599627370495.5",
        "4503599627370497.",
        "1e300",
        "5e-324",
        "-5e-324",
        "infinity",
        "neg_infinity",
        "nan",
    ];
    let results =
        "[floor x; ceil x; Float.trunc x; Float.round x; Float.copy_sign 2. x; Float.copy_sign x (-1.);
        Float.min x 0.; Float.min (-0.) x; Float.max x (-0.); Float.max 0. x; Float.fma x x (-. (x *. x))]";
    let folded: String = edges.iter().map(|x| format!("let () = let x = {x} in show {results}\n")).collect();
    format!(
        "let show all =
           List.iter (fun r -> if r <> r then print_string \"nan \" else Printf.printf \"%h \" r) all; print_newline ()
         let () = List.iter (fun x -> show {results}) (Sys.opaque_identity [{}])\n{folded}",
        edges.join("; ")
    )
}

#[test]
fn rounding_and_signs_are_exact_with_and_without_the_instructions() {
    let source = program();
    let expected = output(Mode::Interpreted.run_source(&source));
    let lines: Vec<&str> = expected.lines().collect();
    assert_eq!(lines[..22], lines[22..]);
    // What OCaml prints for -0.49999999999999994.
    assert!(lines[3].starts_with("-0x1p+0 -0x0p+0 -0x0p+0 -0x0p+0 -0x1p+1 "), "{}", lines[3]);
    assert_eq!(output(Mode::Native.run_source(&source)), expected);
    let folder = Folder::with(&[("a.sg", &source)]);
    output(folder.segue("build a.sg -o a"));
    for bits in ["0", "512"] {
        assert_eq!(
            output(finish(Command::new(folder.path("a")).env("SEGUE_VECTOR_BITS", bits), b"")),
            expected
        );
    }
}
