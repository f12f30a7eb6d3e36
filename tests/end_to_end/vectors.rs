//! Vectorised loops as users meet them: their report, their widths, and the programs that rely on them.

use crate::support::{Mode, check_all, files, finish, repository, segue};
use std::path::Path;
use std::process::Command;

const WIDTHS: [&str; 4] = ["0", "128", "256", "512"];

/// What `emit loops` says of each loop of a function, outer loops first.
fn verdicts(function: &str) -> Vec<String> {
    let source = format!("let f {function}\nlet _ = Sys.opaque_identity f");
    let ran = finish(segue().args(["emit", "loops", "-"]), source.as_bytes());
    assert_eq!(ran.status, Some(0), "{}", ran.stderr);
    ran.stdout.lines().filter_map(|line| Some(line.split_once(": in f: ")?.1.to_owned())).collect()
}

fn check_verdicts(cases: &[(&str, &str)]) {
    check_all(cases, |&(function, expected)| {
        let found = verdicts(function);
        let is_said = found.iter().any(|verdict| verdict.contains(expected));
        is_said.then_some(()).ok_or_else(|| format!("{function}\n  expected {expected:?}, found {found:?}"))
    });
}

#[test]
fn ordinary_loops_get_the_narrowest_lanes() {
    check_verdicts(&[
        ("x = Array.map (fun v -> v *. 2.) x", "iterations in lanes of 64"),
        ("x = Array.fold_left max 0 x", "iterations in lanes of 64"),
        ("s = String.map Char.uppercase_ascii s", "lanes of 8"),
        ("s c n = String.iter (fun d -> if d = c then incr n) s", "lanes of 8"),
        ("s n = String.iter (function 'a' | 'e' | '0' .. '9' -> incr n | _ -> ()) s", "lanes of 8"),
        ("s t n = for i = 0 to n do Bytes.set_uint8 t i (Bytes.get_uint8 s (3 * i) * 7 / 9) done", "lanes of 16"),
        ("s t n = for i = 0 to n - 1 do Bytes.set t i (if i = 0 then ' ' else s.[i - 1]) done", "lanes of 8"),
        ("x y n = for i = 0 to n do y.(i) <- x.(max 0 (i - 1)) +. x.(min n (i + 1)) done", "iterations"),
        ("x y n = for i = n downto 0 do y.(i) <- x.(n - i) + 1 done", "iterations"),
        ("x n = let rec go i s = if i = n then s else go (i + 1) (s + x.(i)) in go 0 0", "iterations"),
        ("x = (Array.fold_left (fun sum v -> sum +. v) 0. x [@relaxed_floats])", "iterations"),
("x s n = for[@relaxed_floats] i = 0 to n do s := !s +. x.(i) done", "iterations"),
("s n = try for i = 0 to n do Bytes.set s i (Char.chr (Bytes.get_uint8 s i + 1)) done with _ -> ()", "lanes of 16"),
("(x : (int32, Bigarray.int32_elt, Bigarray.c_layout) Bigarray.Array1.t) n = for i = 0 to n do x.{i} <- Int32.mul x.{i} 3l done", "lanes of 32"),
("(x : (float, Bigarray.float32_elt, Bigarray.c_layout) Bigarray.Array1.t) n = for i = 0 to n do x.{i} <- x.{i} *. 3. done", "lanes of 32"),
("x s n = for i = 0 to n do if x.(i) > 1. then s := !s +. x.(i) done", "iterations"),
        (
            "a b c n = for j = 0 to n do let s = ref 0. in
               for k = 0 to n do s := !s +. a.(k) *. b.(k).(j) done; c.(j) <- !s done",
            "it runs inside the kernel of the loop round it",
        ),
        (
            "a b n = let p = ref 0. and q = ref 0. in
               for k = 0 to n do p := !p +. a.(k) *. b.(n * k); q := !q +. a.(k) *. b.(n * k + 1) done; !p -. !q",
            "2 statements",
        ),
    ]);
}

#[test]
fn the_report_says_what_stopped_a_loop() {
    check_verdicts(&[
        ("g n = for i = 0 to n do g i done", "it calls a function"),
        ("x y n = for i = 0 to n do y.(i) <- x.(y.(i)) + 1 done", "an index is not a linear function"),
        ("x n = for i = 0 to n do x.(i + 1) <- x.(i) + 1 done", "an element that a nearby one writes"),
        ("x n = for i = 0 to n do x.(i * n) <- 0 done", "far apart"),
        ("x = Array.fold_left ( +. ) 0. x", "[@relaxed_floats]"),
        ("x = Array.fold_left (fun hash n -> 31 * hash + n) 0 x", "a result of the one before"),
        ("s = let i = ref 0 in while s.[!i] <> ' ' do incr i done; !i", "the data decides"),
        ("x d n = for i = 0 to n do x.(i) <- x.(i) / d done", "divides by a variable"),
        ("x = for i = 0 to 2 do x.(i) <- x.(i) + 1 done", "too few iterations"),
    ]);
}

#[test]
fn the_report_on_generated_code_has_places_and_follows_the_width() {
    let source = "let zero =\n  run .< fun x -> for i = 0 to Array.length x - 1 do x.(i) <- 0 done >.";
    let report = |bits| {
        let mut command = Mode::Native.command();
        finish(command.args(["--dump-jit", "loops", "-"]).env("SEGUE_VECTOR_BITS", bits), source.as_bytes())
            .stderr
    };
    assert!(
        report("128").ends_with(":2:19: in fun: vectorised at 128 bits, 2 iterations in lanes of 64 bits\n")
    );
    assert!(report("0").ends_with("not vectorised: vectors are off\n"));
}

fn output(command: &mut Command) -> Result<String, String> {
    let ran = finish(command, b"");
    if ran.status == Some(0) { Ok(ran.stdout) } else { Err(format!("{command:?}: {}", ran.stderr)) }
}

fn build(source: &Path, executable: &Path) -> Result<String, String> {
    output(segue().arg("build").arg(source).arg("-o").arg(executable))
}

/// The executable holds a kernel at each width, and chooses when it starts.
#[test]
fn a_built_executable_runs_its_kernels_at_every_width() {
    let folder = tempfile::tempdir().unwrap();
    let (source, executable) = (folder.path().join("squares.sg"), folder.path().join("squares"));
    let text = "let count = 1000 + Array.length Sys.argv
        let squares = Array.init count (fun i -> i * i) and halves = Array.init count (fun i -> Float.fma (float i) 0.5 1.)
        let () = try for i = 0 to count do squares.(i) <- squares.(i) + int_of_float halves.(i) done with Invalid_argument _ -> ()
        let () = print_int (Array.fold_left ( + ) 0 squares)";
    std::fs::write(&source, text).unwrap();
    build(&source, &executable).unwrap();
    let expected: i64 = (0..1001).map(|i| i * i + i / 2 + 1).sum();
    for bits in WIDTHS {
        assert_eq!(
            output(Command::new(&executable).env("SEGUE_VECTOR_BITS", bits)),
            Ok(expected.to_string())
        );
    }
}

#[test]
fn the_benchmarks_kernels_are_vectorised_and_agree_with_their_scalar_loops() {
    let folder = tempfile::tempdir().unwrap();
    for path in
        files("bench/programs/kernels", "sg").into_iter().chain([repository("examples/tuned_tiles.sg")])
    {
        std::fs::copy(&path, folder.path().join(path.file_name().unwrap())).unwrap();
    }
    check_all(&files("bench/programs/kernels", "c"), |twin| {
        let source = folder.path().join(twin.with_extension("sg").file_name().unwrap());
        let run = |bits| {
            let mut command = Mode::Native.command();
            finish(
                command
                    .args(["--dump-jit", "loops"])
                    .arg(&source)
                    .args(["--", "2"])
                    .env("SEGUE_VECTOR_BITS", bits),
                b"",
            )
        };
        let (scalar, widest) = (run("0"), run("512"));
        widest.printed(&scalar.stdout).map_err(|difference| format!("{}: {difference}", source.display()))?;
        widest.stderr.contains(": vectorised").then_some(()).ok_or(widest.stderr)
    });
}

#[test]
fn the_tuner_keeps_a_product_that_is_right() {
    const SIZE: usize = 19;
    let element = |at: usize, modulus| (at * at % modulus) as i64 - 3;
    let terms = (0..SIZE.pow(3)).map(|n| (n / SIZE / SIZE, n / SIZE % SIZE, n % SIZE));
    let sum: i64 = terms.map(|(i, j, k)| element(i * SIZE + k, 11) * element(k * SIZE + j, 13)).sum();
    let mut command = Mode::Native.command();
    let ran =
        finish(command.arg(repository("examples/tuned_product.sg")).args(["--", &SIZE.to_string()]), b"");
    ran.printed(&format!("sum of the product {sum}\n")).unwrap();
    assert_eq!(ran.stderr.matches("GFLOPS").count(), 8);
    assert!(ran.stderr.contains("keeping "));
}
