//! Programs that once crashed or gave a wrong answer. Each in tests/faults stands for a kind of fault.

use crate::hidden_types::prints_everywhere;
use crate::support::{check, check_all, files, read};

#[test]
fn each_program_prints_its_output() {
    check_all(&files("tests/faults", "sg"), |path| {
        prints_everywhere(path, &read(&path.with_extension("out")))
    });
}

#[test]
fn a_guard_runs_once_however_many_alternatives_match() {
    let columns = ["(0 | _)"; 40].join(", ");
    let cases: String = (0..40).map(|case| format!("| {columns} when fails {case} -> () ")).collect();
    check(
        &format!(
            "let fails case = print_int case; false
             let () = match Sys.opaque_identity ({}) with {cases}| _ -> print_string \".\"",
            ["0"; 40].join(", ")
        ),
        &(0..40).map(|case| case.to_string()).chain([".".to_owned()]).collect::<String>(),
    );
}

#[test]
fn a_guard_sees_the_first_alternative_only() {
    check(
        "let () = match Sys.opaque_identity (Some 1, Some 2) with
           | (Some n, _ | _, Some n) when (print_int n; n = 2) -> print_string \"second\"
           | _ -> print_string \"none\"",
        "1none",
    );
}

#[test]
fn many_or_patterns_in_one_case_do_not_multiply() {
    let columns = ["(Some (1 | 2) | None)"; 60].join(", ");
    check(
        &format!(
            "let test = function {columns} -> 1 | _ -> 0
             let () = print_int (test ({0}, None)); print_int (test ({0}, Some 3))",
            ["Some 2"; 59].join(", ")
        ),
        "10",
    );
}

#[test]
fn a_match_on_many_strings_finds_each() {
    let cases: String = (0..300).map(|case| format!("| \"key{case}\" -> {case} ")).collect();
    check(
        &format!(
            "let find = function {cases}| \"key7\" -> -2 | _ -> -1
             let () = for n = 0 to 299 do assert (find (\"key\" ^ string_of_int n) = n) done;
               print_int (find \"key300\"); print_int (find \"\")"
        ),
        "-1-1",
    );
}

#[test]
fn local_exceptions_with_any_payloads_are_ordered_and_hashed() {
    check(
        "let make (type a) (x : a) = let exception Boxed of a * a in Boxed (x, x)
         let all = [ make 1; make 1.; make \"a\"; make [| 1. |]; make (Some 1); make 1; Not_found ]
         let () = all |> List.iter (fun a ->
           ignore (Hashtbl.hash a);
           all |> List.iter (fun b -> assert (compare a b = - (compare b a) && (a = b) = (a == b))));
           print_int (List.length (List.sort_uniq compare (all @ all)))",
        "7",
    );
}

#[test]
fn generated_code_makes_a_new_exception_at_each_evaluation() {
    check(
        "let nest = run .< let rec nest depth outer =
             let exception Leave in
             try if depth = 0 then raise outer else nest (depth - 1) (if depth = 2 then Leave else outer)
             with Leave -> depth
           in nest >.
         let () = print_int (nest 3 Not_found)",
        "2",
    );
}

#[test]
fn floats_are_the_same_when_their_bits_are() {
    check(
        "let differ = run .< fun (x : float) y -> x != y >.
         let () = Printf.printf \"%b %b %b %b %b\" (nan == nan) (0. == -0.) (differ nan nan) (differ 0. (-0.))
           (List.mem_assq (-0.) [ (0., ()) ])",
        "true false false true false",
    );
}
