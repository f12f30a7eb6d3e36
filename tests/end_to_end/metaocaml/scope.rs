//! The check of scope at `?`.

use super::{rows, run_ml};
use crate::support::{Mode, check};

#[test]
fn leaking_is_free_and_running_is_checked() {
    rows(&[
        ("let kept = [| dead; .<.~dead + 1>. |] in show kept.(1)", ".<gone_1 + 1>."),
        ("fails (fun () -> Runcode.run dead); fails (fun () -> close_code dead)", "fails\nfails"),
        ("fails (fun () -> Runcode.run .<fun gone -> .~dead>.)", "fails"),
        ("fails (fun () -> Runcode.run .<print_string \"early\"; if true then 1 else .~dead>.)", "fails"),
        ("fails (fun () -> Runcode.run .<.<.~(ignore .~dead; .<1>.)>.>.)", "fails"),
        ("fails (fun () -> .<fun x -> .~(ignore (Runcode.run .<x>.); .<x>.)>.)", "fails"),
        ("show .<fun x -> .~(let n = Runcode.run .<1 + 1>. in .<x + n>.)>.", ".<fun x_1 -> x_1 + 2>."),
        (
            "let first = ref None in
             let make () = .<fun x -> .~(match !first with None -> first := Some .<x>.; .<x>. | Some c -> c)>. in
             say (Runcode.run (make ()) 1); fails (fun () -> Runcode.run (make ()))",
            "1\nfails",
        ),
        (
            "let _, check = close_code_delay_check dead in fails check; fails check;
             fails (snd (close_code_delay_check .<1>.))",
            "fails\nfails\npasses",
        ),
        ("let c, _ = close_code_delay_check dead in fails (fun () -> Runcode.run_bytecode c)", "fails"),
    ]);
}

#[test]
fn every_binder_ends_the_scope_of_its_variable() {
    let binders = [
        ".<fun x -> .~(keep .<x>.)>.",
        ".<let x = 1 in .~(keep .<x>.)>.",
        ".<let rec f x = .~(keep .<f 1>.) in f>.",
        ".<match 1 with x -> .~(keep .<x>.)>.",
        ".<try 1 with Failure m -> .~(keep .<String.length m>.)>.",
        ".<for i = 1 to 2 do ignore .~(keep .<i>.) done>.",
        ".<let exception E in .~(keep .<try 1 with E -> 2>.)>.",
        ".<fun (type a) (w : a w) : int -> match w with I -> .~(keep .<1>.)>.",
        ".<fun x -> .~(keep (genlet .<x + 1>.))>.",
        "letl .<1 + 1>. keep",
        "with_locus (fun locus -> keep (genlet ~locus .<1 + 1>.))",
        "with_locus_rec (fun l -> keep .<.~(mkgenlet l (=) (fun () -> .<succ>.) ()) 1>.)",
        "try .<fun x -> .~(ignore (keep .<x>.); raise Exit)>. with Exit -> .<succ>.",
    ];
    let uses = binders
        .map(|binder| format!("ignore ({binder}); fails (fun () -> Runcode.run !cell); cell := .<0>."));
    let mut cases =
        vec![("type _ w = I : int w let cell = ref .<0>. let keep c = cell := c; c;; say 0", "0")];
    cases.extend(uses.iter().map(|usage| (usage.as_str(), "fails")));
    rows(&cases);
}

#[test]
fn no_function_of_the_library_hides_a_dead_variable() {
    let uses = [
        "genlet dead",
        "letl dead Fun.id",
        "seq .<()>. dead",
        "make_match dead [.<fun x -> x>. [@metaocaml.functionliteral]]",
        "Lifts.lift_array [| dead |]",
        "with_locus (fun _ -> dead)",
        "open_code (fst (close_code_delay_check dead))",
    ];
    let uses = uses.map(|usage| format!("fails (fun () -> Runcode.run ({usage}))"));
    rows(&uses.each_ref().map(|usage| (usage.as_str(), "fails")));
}

#[test]
fn the_failure_names_the_variable_its_binder_and_its_use() {
    let source = "let cell = ref .<0>.
let _ = .<fun a ->
  match a with (_, leaked) -> .~(cell :=
    .<1 + leaked>.; .<0>.)>.
let () = try ignore (Runcode.run !cell) with Failure message -> print_string message";
    for mode in Mode::ALL {
        let message = "scope extrusion: the variable leaked, bound at main.ml:3:20, is used outside its scope \
                       at main.ml:4:11";
        assert_eq!(run_ml(mode.command(), source).printed(message), Ok(()), "{mode:?}");
    }
}

/// As a tree, the first code has 2^200 nodes.
#[test]
fn the_check_is_linear_in_shared_and_in_deep_code() {
    let source = r#"
        let rec double n c = if n = 0 then c else double (n - 1) .<(fun y -> y + .~c) .~c>.
        let leak = ref .<0>.
        let verdict c = print_string (match close_code c with _ -> "closed " | exception Failure _ -> "open ")
        let () = verdict .<fun x -> .~(leak := double 200 .<x>.; !leak)>.; verdict !leak
        let rec nest n sum = if n = 0 then (leak := sum; sum) else .<let v = n in .~(nest (n - 1) .<.~sum + v>.)>.
        let () = verdict (nest 100_000 .<0>.); verdict !leak"#;
    for mode in [Mode::Native, Mode::Interpreted] {
        assert_eq!(run_ml(mode.command(), source).printed("closed open closed open "), Ok(()), "{mode:?}");
    }
}

#[test]
fn static_and_dynamic_transitions_mix() {
    check(
        "let rec power {'a} n (x : int code{'a}) = if n = 0 then .<{'a} 1 >. else .< .~x * .~(power {'a} (n - 1) x) >.
         let total : int code{?} ref = ref .< 0 >.
         let code = .< fun x -> .~(for n = 1 to 3 do total := .< .~(!total) + .~(power {?} n .< x >.) >. done; !total) >.
         let () = print_int (run code 2); print_code code
         let outer = fun {'a} -> .<{'a} fun n -> .<{?} n + 1 >. >.
         let () = print_code (outer {'b}); print_int (run (outer {} 4))
         let () = print_code .< fun (c : int code{?}) -> run c >.",
        "14.<fun x_1 -> 0 + x_1 * 1 + x_1 * (x_1 * 1) + x_1 * (x_1 * (x_1 * 1))>.\n\
         .<fun n_1 -> .<{?} n_1 + 1>.>.\n5.<fun (c_1 : int code{?}) -> run c_1>.\n",
    );
}
