//! MetaOCaml programs, unchanged. The outputs in tests/metaocaml are those of BER MetaOCaml N114.

mod library;
mod scope;

use crate::support::{Mode, Ran, check_all, finish, read, repository, segue};
use std::path::PathBuf;
use std::process::Command;

fn programs() -> Vec<PathBuf> {
    std::fs::read_dir(repository("tests/metaocaml")).unwrap().map(|entry| entry.unwrap().path()).collect()
}

#[test]
fn programs_print_what_metaocaml_does() {
    let cases: Vec<_> =
        programs().into_iter().flat_map(|path| Mode::ALL.map(|mode| (path.clone(), mode))).collect();
    check_all(&cases, |(folder, mode)| {
        let printed = mode.run_file(&folder.join("main.ml")).printed(&read(&folder.join("expected.out")));
        printed.map_err(|difference| format!("{} {mode:?}: {difference}", folder.display()))
    });
}

#[test]
fn built_programs_print_the_same() {
    check_all(&programs(), |folder| {
        let output = tempfile::tempdir().unwrap();
        let executable = output.path().join("main");
        finish(segue().arg("build").arg(folder.join("main.ml")).arg("-o").arg(&executable), b"")
            .printed("")?;
        finish(&mut Command::new(&executable), b"").printed(&read(&folder.join("expected.out")))
    });
}

/// Runs `source` as the file `main.ml`.
fn run_ml(mut command: Command, source: &str) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("main.ml"), source).unwrap();
    finish(command.current_dir(folder.path()).arg("main.ml"), b"")
}

const HELPERS: &str = r#"
let show code = print_endline (string_of_code code)
let say n = print_int n; print_newline ()
let fails f = print_endline (match f () with _ -> "passes" | exception Failure _ -> "fails")
let dead : int code = let cell = ref .<0>. in ignore .<fun gone -> .~(cell := .<gone>.; .<0>.)>.; !cell
;;"#;

/// Asserts that each `.ml` source, after some helpers, prints its lines in every mode.
#[track_caller]
fn rows(rows: &[(&str, &str)]) {
    let source: String = rows.iter().map(|(source, _)| format!("\n{source};;")).collect();
    let expected: String = rows.iter().map(|(_, output)| format!("{output}\n")).collect();
    for mode in Mode::ALL {
        let printed = run_ml(mode.command(), &format!("{HELPERS}{source}")).printed(&expected);
        assert_eq!(printed, Ok(()), "{mode:?}");
    }
}

#[test]
fn syntax_and_attributes() {
    rows(&[
        ("show [%metaocaml.bracket 1 + [%metaocaml.escape .<2>.]]", ".<1 + 2>."),
        ("show (.<fun x -> x>. [@metaocaml.functionliteral] :> (int -> int) code)", ".<fun x_1 -> x_1>."),
        ("show (.<3>. [@metaocaml.value] :> int code)", ".<3>."),
        ("say (1 [@metaocaml.bracket])", "1"),
        ("let c = .<.<1>.>. in show .<.<.~.~c + 1>.>.", ".<.<.~ .<1>. + 1>.>."),
        ("say (.! .<4>.); say (Runcode.( !. ) .<5>.); say (!. .<6>.)", "4\n5\n6"),
        ("let (c : ('c, int) code) = .<7>. in say (Runcode.run c)", "7"),
        ("show (code_of_val_code (genletv .<8>.))", ".<8>."),
        (
            "Print_code.print_code Format.std_formatter .<Pervasives.succ 1>.; Format.print_newline ()",
            ".<succ 1>.",
        ),
        ("let c = .<fun x -> x>. in say (Runcode.run c 1); print_endline (Runcode.run c \"a\")", "1\na"),
    ]);
}

#[test]
fn what_is_not_a_clause_or_a_value_is_refused() {
    let sources = [
        "let _ = .<succ>. [@metaocaml.functionliteral]",
        "let _ = .<1 + 2>. [@metaocaml.value]",
        "let _ = .<.~(genletv .<1>.)>.",
        "let _ = make_match .<1>. [.<fun x -> x>.]",
        "let _ : int closed_code = .<1>.",
        "let _ = .<fun x -> .~x>.",
    ];
    check_all(&sources, |source| {
        let mut command = segue();
        command.arg("check");
        let ran = run_ml(command, source);
        (ran.status == Some(1) && ran.stderr.contains("error["))
            .then_some(())
            .ok_or(format!("{source}: {ran:?}"))
    });
}

#[test]
fn a_quote_may_hold_any_form() {
    rows(&[
        ("say (Runcode.run .<(fun (x : int) -> x) 1>.)", "1"),
        ("say (Runcode.run .<let module M = struct let x = 2 end in M.x>.)", "2"),
        ("say (Runcode.run .<let exception E of int in try raise (E 3) with E n -> n>.)", "3"),
        ("let ( let* ) x f = f x in say (Runcode.run .<let* x = 4 in x>.)", "4"),
        (
            "type t = { a : u } and u = U of int;; say (Runcode.run .<match { a = U 5 } with { a = U n } -> n>.)",
            "5",
        ),
        (
            "type _ w = I : int w;; say (Runcode.run .<(fun (type a) (w : a w) (x : a) : int -> match w with I -> x) I 6>.)",
            "6",
        ),
        ("say (Runcode.run .<let open List in match hd [] with n -> n | exception Failure _ -> 7>.)", "7"),
        ("say (Runcode.run .<let f ?(a = 3) ~b () = a + b in f ~b:5 ()>.)", "8"),
        (
            "Runcode.run .<let id x = x in match id (`A 9) with `A n -> Printf.printf \"%d%s\" n (id \"\\n\")>.",
            "9",
        ),
    ]);
}

#[test]
fn persistence() {
    rows(&[
        (
            "let r = ref 1 and f x = x + 1 in print_endline (string_of_bool (Runcode.run .<r>. == r && Runcode.run .<f 1>. = 2))",
            "true",
        ),
        ("let r = ref 1 in let n = !r in let c = .<n>. in r := 2; say (Runcode.run c)", "1"),
        (
            "let c = .<1>. in let back = Runcode.run .<c>. in print_endline (string_of_bool (back == c)); say (Runcode.run back)",
            "true\n1",
        ),
        (
            "let f = Runcode.run .<fun x -> .~(let c = .<x + 1>. in .<c>.)>. in show (f 1); fails (fun () -> Runcode.run (f 1))",
            ".<x_1 + 1>.\nfails",
        ),
        ("say (Runcode.run .<fun x -> .~(let pair y = (y, .<x>.) in snd (Runcode.run .<pair 1>.))>. 3)", "3"),
    ]);
}

#[test]
fn running() {
    rows(&[
        (
            "let c = .<print_string \"e\"; .~(genlet .<print_string \"g\">.)>. in Runcode.run c; Runcode.run c; print_newline ()",
            "gege",
        ),
        ("show (Runcode.run .<fun x -> .<x + 1>.>. 5)", ".<5 + 1>."),
        (
            "let c = .<.<.~(print_string \"b\"; .<1>.) + .~(.~(print_string \"a\"; .<.<2>.>.))>.>. in print_string \"|\"; show (Runcode.run c)",
            "a|b.<1 + 2>.",
        ),
        (
            "type runner = { go : 'a. 'a code -> 'a };; let r = { go = Runcode.run } in say (r.go .<r.go .<2>.>.); print_float (r.go .<0.5>.); print_newline ()",
            "2\n0.5",
        ),
        ("say (try Runcode.run .<raise Not_found>. with Not_found -> 3)", "3"),
        ("say (try Runnative.run .<raise Exit>. with Exit -> 4)", "4"),
        (
            "Runcode.add_search_path \"x\"; Runnative.add_search_path \"x\"; say (Runnative.run_native (close_code .<5>.))",
            "5",
        ),
        ("let rec loop n = if n = 0 then 6 else Runcode.run .<loop (n - 1)>. in say (loop 100)", "6"),
    ]);
}

#[test]
fn without_staging_each_function_has_its_plain_meaning_or_says_that_it_has_none() {
    let source = r#"
        let fact = with_locus_rec (fun l -> let memo = mkgenlet l (=) in
          let rec make k = .<fun n -> if n = 0 then k else n * .~(memo make k) (n - 1)>. in memo make 1)
        let c = with_locus (fun locus -> letl .<2.5>. (fun x -> seq (seqs []) (genlet ~locus .<.~x *. 2.>.)))
        let () = Printf.printf "%d %g " (Runcode.run fact 5) (Runcode.run_bytecode (close_code c))
        let () = print_float (Runcode.run (Lifts.lift_array [| c |])).(0); print_code Format.std_formatter c
        let () = try ignore (make_match c [.<fun x -> x>. [@metaocaml.functionliteral]]) with Failure m -> Format.printf " %s@." m"#;
    for mode in Mode::ALL {
        let mut command = mode.command();
        command.arg("--unstaged");
        let printed =
            run_ml(command, source).printed("120 5 5.<unstaged> make_match has no unstaged meaning\n");
        assert_eq!(printed, Ok(()), "{mode:?}");
    }
}

fn example(mut command: Command, file: &str, arguments: &[&str]) -> Ran {
    finish(command.current_dir(repository("examples")).args([file, "--"]).args(arguments), b"")
}

/// The sums are those of the twin under ocamlopt.
#[test]
fn fused_streams_agree_with_their_twin() {
    check_all(
        &[("squares", "166666500\n"), ("nested", "64064\n"), ("zipped", "1061207\n")],
        |(name, sum)| {
            let mut erased = Mode::Native.command();
            erased.arg("--unstaged");
            let staged =
                Mode::ALL.map(Mode::command).into_iter().chain([erased]).map(|way| (way, "fusion.ml"));
            let mut ways = staged.chain([(Mode::Native.command(), "fusion_unstaged.ml")]);
            ways.try_for_each(|(way, file)| example(way, file, &[name, "1000"]).printed(sum))
        },
    );
}

#[test]
fn fused_streams_allocate_nothing() {
    for name in ["squares", "nested", "zipped"] {
        let mut command = Mode::Native.command();
        command.args(["--dump-jit", "ir"]);
        let listing = example(command, "fusion.ml", &[name, "1"]).stderr;
        let generated = example(Mode::Native.command(), "fusion.ml", &[name, "--code"]).stdout;
        assert!(generated.contains("while") && generated.lines().all(|line| line.len() <= 78), "{generated}");
        assert!(listing.contains(" generated") && !listing.contains("Make("), "{listing}");
    }
}
