//! Calls to C through `external`. The linker's own `cc` builds the library that they call.

use crate::commands::Folder;
use crate::hidden_types::prints_everywhere;
use crate::support::{Mode, check, finish, read, repository, segue};
use std::process::Command;

const LIBRARY: &str = r#"
#include <stdbool.h>
#include <stdint.h>
#include <string.h>
double many(int64_t a, double b, int32_t c, float d, bool e, unsigned char f, int64_t g, int64_t h, int32_t i,
            double j, double k, double l, double m, double n, double o, float p, double q, const char *r) {
  return a + 2*b + 3*c + 4*d + 5*e + 6*f + 7*g + 8*h + 9*i + 10*j + 11*k + 12*l + 13*m + 14*n + 15*o + 16*p
       + 17*q + 18*strlen(r);
}
int32_t wrapped(int32_t n) { return (int32_t)((uint32_t)n + 1u); }
float half(float x) { return x / 2; }
bool odd(int64_t n) { return n & 1; }
unsigned char low(int64_t n) { return n; }
static int64_t calls;
void tick(void) { calls++; }
int64_t ticks(void) { return calls; }
void scale(double *to, const double *from, const int64_t *by, int64_t n) { while (n--) to[n] = from[n] * by[n]; }
void count(int16_t *to, int64_t n) { while (n--) to[n] = -n; }
int64_t down(int64_t n) { volatile char frame[256]; frame[0] = n; return down(n + 1) + frame[0]; }
"#;

/// A program in which `LIBRARY` stands for the attribute that names the library above.
fn with_library(source: &str) -> Folder {
    let folder = Folder::with(&[("library.c", LIBRARY)]);
    let library = folder.path("library.so");
    let mut compiler = Command::new("cc");
    compiler.args(["-shared", "-fPIC", "-w", "-o"]).arg(&library).arg(folder.path("library.c"));
    finish(&mut compiler, b"").printed("").unwrap();
    std::fs::write(folder.path("a.sg"), source.replace("LIBRARY", &format!("[@@library {library:?}]")))
        .unwrap();
    folder
}

#[test]
fn every_type_goes_to_c_and_back() {
    let folder = with_library(
        r#"external many : int -> float -> int32 -> (float [@single]) -> bool -> char -> int64 -> nativeint -> Int32.t
             -> float -> float -> float -> float -> float -> float -> (float [@single]) -> float -> string -> float
             = "many" LIBRARY
           external wrapped : int32 -> int32 = "wrapped" LIBRARY
           external half : (float [@single]) -> (float [@single]) = "half" LIBRARY [@@pure]
           external odd : int -> bool = "odd" LIBRARY
           external low : int -> char = "low" LIBRARY
           external tick : unit -> unit = "tick" LIBRARY
           external ticks : unit -> int = "ticks" LIBRARY
           external scale : float array -> float array -> int array -> int -> unit = "scale" LIBRARY
           external count : ('a, 'b, 'c) Bigarray.Array1.t -> int -> unit = "count" LIBRARY
           let () =
             Printf.printf "%g\n" (many 1 2. (-3l) 4. true 'a' 7L 8n (-9l) 1. 2. 3. 4. 5. 6. 7. 8. "12345678");
             Printf.printf "%ld %g %b %b %c\n" (wrapped Int32.max_int) (half 3.) (odd 257) (odd 256) (low 353);
             for _ = 1 to 3 do tick (); print_int (ticks ()) done;
             let v = [| 1.; 2. |] in
             scale v v [| 3; 4 |] 2;
             run .< scale v v [| 10; 10 |] 2 >.;
             let all = Bigarray.(Array1.create int16_signed c_layout 5) in
             Bigarray.Array1.fill all 9;
             count (Bigarray.Array1.sub all 2 3) 3;
             Printf.printf " %g %g %d %d %d" v.(0) v.(1) all.{1} all.{2} all.{4}"#,
    );
    prints_everywhere(&folder.path("a.sg"), "1303\n-2147483648 1.5 true false a\n123 30 80 9 0 -2").unwrap();
}

#[test]
fn strings_end_in_a_zero_and_results_are_copied() {
    check(
        r#"external strlen : string -> int = "strlen"
           external strchr : string -> char -> string option = "strchr"
           external rest : string -> char -> string = "strchr"
           external memset : bytes -> char -> int -> unit = "memset"
           let () =
             List.init 18 (fun n -> String.make n 'x') |> List.map strlen |> List.iter print_int;
             let filled = Bytes.make 3 '.' in
             memset filled 'z' 2;
             Printf.printf " %s %s %b " (Bytes.to_string filled) (Option.get (strchr ("abcd" ^ "efgh") 'f')) (strchr "a" 'b' = None);
             try print_string (rest "a" 'b') with Failure _ -> print_string "null""#,
        "01234567891011121314151617 zz. fgh true null",
    );
}

#[test]
fn ocamls_form_for_a_direct_call_takes_the_second_name() {
    let source = r#"external root : float -> float = "caml_cbrt" "cbrt" [@@unboxed] [@@noalloc]
        external size : (int [@untagged]) -> (int [@untagged]) = "caml_labs" "labs" [@@noalloc]
        let () = Printf.printf "%g %d" (root 8.) (size (-4))"#;
    prints_everywhere(&Folder::with(&[("a.ml", source)]).path("a.ml"), "2 4").unwrap();
}

#[test]
fn declarations_that_c_cannot_serve_are_refused() {
    for (file, source, reason) in [
        ("a.sg", r#"external f : int list -> int = "f""#, "cannot take this type"),
        ("a.sg", r#"external f : (int -> int) -> int = "f""#, "cannot take this type"),
        ("a.sg", r#"external f : 'a -> int = "f""#, "cannot take this type"),
        ("a.sg", r#"external f : int -> bytes = "f""#, "cannot return this type"),
        ("a.sg", r#"external f : int = "f""#, "must be a function"),
        ("a.sg", r#"external f : int -> int = "f" [@@library]"#, "the name of a file"),
        ("a.ml", r#"external f : int -> int = "caml_f""#, "boxed values"),
    ] {
        let ran = finish(segue().arg("check").arg(Folder::with(&[(file, source)]).path(file)), b"");
        assert!(ran.status == Some(1) && ran.stderr.contains(reason), "{source}: {ran:?}");
    }
}

#[test]
fn a_missing_library_or_symbol_is_named_before_any_effect() {
    for (declaration, name) in
        [(r#""no_such_function""#, "no_such_function"), (r#""f" [@@library "libnone.so"]"#, "libnone.so")]
    {
        for mode in [Mode::Native, Mode::Interpreted] {
            let ran = mode.run_source(&format!(
                "let () = print_endline \"effect\"\nexternal f : int -> int = {declaration}"
            ));
            assert_eq!((ran.status, ran.stdout.as_str()), (Some(3), ""), "{ran:?}");
            assert!(ran.stderr.contains(name) && ran.stderr.contains("<stdin>:2:"), "{ran:?}");
        }
    }
}

#[test]
fn an_overflow_in_c_is_not_taken_for_the_programs_own() {
    let folder = with_library(
        r#"external down : int -> int = "down" LIBRARY
           let () = print_string "kept"; try print_int (Sys.opaque_identity down 0) with Stack_overflow -> ()"#,
    );
    let ran = Mode::Native.run_file(&folder.path("a.sg"));
    assert_eq!((ran.status, ran.stdout.as_str()), (Some(3), "kept"), "{ran:?}");
    assert!(ran.stderr.contains("a C function overflowed the stack"), "{ran:?}");
}

#[test]
fn the_manuals_example_runs() {
    let page = read(&repository("docs/c.md"));
    let block =
        |language: &str| page.split(&format!("```{language}\n")).nth(1).unwrap().split("```").next().unwrap();
    check(block("ocaml"), block("text"));
}
