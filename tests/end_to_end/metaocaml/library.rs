//! `Codelib`, `Lifts` and `Trx`.

use super::{rows, run_ml};
use crate::support::{Mode, check, finish, segue};

#[test]
fn closing_and_printing() {
    rows(&[
        ("print_endline Trx.meta_version", "N 114"),
        (
            "print_code_as_ast (Runcode.close_code .<fun x -> if x then Some (1 + 2) else None>.)",
            "function\n  case x_1\n    if\n      variable x_1\n      construct Some\n        primitive +\n          \
             constant 1\n          constant 2\n      construct None",
        ),
        ("show (genlet ~locus:Trx.locus_global (.<1 + 1>. : int Trx.code))", ".<let t_1 = 1 + 1 in t_1>."),
        (
            "Format.printf \"%a %a@.\" print_closed_code (close_code .<1>.) format_code (close_code .<1 + 2>.)",
            ".<1>. 1 + 2",
        ),
        ("Format.printf \"%a@.\" print_code dead", ".<gone_1>."),
        (
            "show .<fun x -> x + .~(open_code (close_code (genlet .<1 + 1>.)))>.",
            ".<fun x_1 -> x_1 + let t_2 = 1 + 1 in t_2>.",
        ),
        (
            "show (seq .<print_int 1>. .<2>.); show (seqs []); show (seqs [.<print_int 1>.; .<print_int 2>.])",
            ".<print_int 1; 2>.\n.<()>.\n.<print_int 1; print_int 2>.",
        ),
    ]);
}

#[test]
fn closing_refuses_heap_values_only_when_asked() {
    rows(&[
        (
            "let own x = x + 1 let table = [| 1 |] let strict c = fails (fun () -> close_code ~csp:CSP_error c);; say 0",
            "0",
        ),
        (
            "fails (fun () -> close_code .<own table.(0)>.); fails (fun () -> close_code ~csp:CSP_ok .<table>.)",
            "passes\npasses",
        ),
        ("strict .<own>.; strict .<table>.", "fails\nfails"),
        (
            "let r = ref 1 and l = [1] and id x = x in strict .<r>.; strict .<l>.; strict .<id 1>.",
            "fails\nfails\nfails",
        ),
        (
            "(fun n c b u (o : int option) f s -> strict .<n, c, b, u, o, f, s, List.length, stdout>.) 1 'c' true () None 1.5 \"s\"",
            "passes",
        ),
    ]);
    let ran = run_ml(Mode::Native.command(), "let _ = let r = ref 1 in close_code ~csp:CSP_warn .<r>.");
    assert_eq!(
        (ran.status, ran.stderr.as_str()),
        (Some(0), "Warning: close_code: the code persists the heap value r\n")
    );
}

#[test]
fn where_genlet_binds() {
    rows(&[
        ("show .<fun x -> x + .~(genlet .<1 + 2>.)>.", ".<let t_1 = 1 + 2 in fun x_2 -> x_2 + t_1>."),
        (
            "show .<fun x -> fun y -> y + .~(genlet .<x + 1>.)>.",
            ".<fun x_1 -> let t_2 = x_1 + 1 in fun y_3 -> y_3 + t_2>.",
        ),
        (
            "show .<for i = 1 to 2 do print_int 0; .~(genlet .<print_int i>.) done>.",
            ".<for i_1 = 1 to 2 do let t_2 = print_int i_1 in print_int 0; t_2 done>.",
        ),
        (
            "show .<function n when .~(genlet .<n > 0>.) -> 1 | _ -> 2>.",
            ".<function n_1 when let t_2 = n_1 > 0 in t_2 -> 1 | _ -> 2>.",
        ),
        (
            "show .<let rec f n = .~(genlet .<fun () -> f 0>.) () in f>.",
            ".<let rec f_1 = fun n_2 -> let t_3 = fun () -> f_1 0 in t_3 () in f_1>.",
        ),
        (
            "show .<fun x -> .~(with_locus (fun locus -> .<fun y -> .~(genlet ~locus .<1 + 2>.)>.))>.",
            ".<fun x_1 -> let t_2 = 1 + 2 in fun y_3 -> t_2>.",
        ),
        (
            "show (with_locus (fun locus -> .<fun y -> .~(genlet ~locus .<y + 2>.)>.))",
            ".<fun y_1 -> let t_2 = y_1 + 2 in t_2>.",
        ),
        (
            "show .<fun x -> .~(with_locus (fun _ -> genlet .<1 + 2>.))>.",
            ".<let t_1 = 1 + 2 in fun x_2 -> t_1>.",
        ),
        (
            "show .<if true then 0 else try .~(genlet .<1 / 0>.) with _ -> 1>.",
            ".<let t_1 = 1 / 0 in if true then 0 else try t_1 with _ -> 1>.",
        ),
        ("show (ignore (genlet .<print_int 1>.); .<2>.)", ".<2>."),
        (
            "let t = genlet .<1 + 2>. in show .<(fun () -> .~t), fun () -> .~t>.",
            ".<let t_1 = 1 + 2 in (fun () -> t_1), fun () -> t_1>.",
        ),
        (
            "let e = .<1 + 2>. in show .<.~(genlet e) + .~(genlet e)>.",
            ".<let t_1 = 1 + 2 in let t_2 = 1 + 2 in t_1 + t_2>.",
        ),
        ("show (genlet .<.~(genlet .<1 + 2>.) * 3>.)", ".<let t_1 = 1 + 2 in let t_2 = t_1 * 3 in t_2>."),
        (
            "show .<fun x -> .~(genlet .<x>.), .~(genlet .<succ>.), .~(genlet ~name:\"n\" .<1.5>.)>.",
            ".<fun x_1 -> x_1, succ, 1.5>.",
        ),
        (
            "fails (fun () -> with_locus (fun locus -> ignore (Runcode.run (genlet ~locus .<1 + 2>.)); .<0>.))",
            "fails",
        ),
        (
            "show .<.~(genlet ~name:\"Sum of 2\" .<1 + 1>.) + .~(genlet ~name:\"\" .<1 + 2>.)>.",
            ".<let sum_of_2_1 = 1 + 1 in let t_2 = 1 + 2 in sum_of_2_1 + t_2>.",
        ),
        ("show (genletv ~name:\"v\" .<1 + 2>. :> int code)", ".<let v_1 = 1 + 2 in v_1>."),
    ]);
}

#[test]
fn letl_binds_on_the_spot() {
    rows(&[
        (
            "show .<fun x -> .~(letl ~name:\"unused\" .<1 + 2>. (fun _ -> .<x>.))>.",
            ".<fun x_1 -> let unused_2 = 1 + 2 in x_1>.",
        ),
        (
            "show .<fun x -> .~(letl .<x>. (fun a -> letl .<.~(.<1>.)>. (fun b -> .<.~a + .~b>.)))>.",
            ".<fun x_1 -> x_1 + 1>.",
        ),
        (
            "show (letlv .<1 + 2>. (fun v -> .<fun () -> .~(genlet .<.~(v :> int code) * 2>.)>.))",
            ".<let t_1 = 1 + 2 in let t_2 = t_1 * 2 in fun () -> t_2>.",
        ),
    ]);
}

#[test]
fn recursive_groups() {
    rows(&[
        (
            "show (with_locus_rec (fun l -> let memo = mkgenlet ~name:\"g\" l (=) in
               let rec make k = print_int k; .<fun n -> .~(memo make (1 - k)) (n + .~(genlet .<k * 2>.))>. in
               ignore (mkgenlet l (=) (fun () -> .<not>.) ()); memo make 0))",
            "01.<let t_1 = 0 * 2 in let t_2 = 1 * 2 in let rec f_3 = fun x_4 -> not x_4 \
             and g_5 = fun n_6 -> g_7 (n_6 + t_1) and g_7 = fun n_8 -> g_5 (n_8 + t_2) in g_5>.",
        ),
        ("show (with_locus_rec (fun _ -> .<1>.))", ".<1>."),
        (
            "say (Runcode.run .<fun k -> .~(with_locus_rec (fun outer -> let f = mkgenlet outer (=) (fun () -> .<fun n -> n + k>.) () in
               with_locus_rec (fun inner -> .<.~(mkgenlet inner (=) (fun () -> .<fun n -> .~f n * 2>.) ()) 1>.)))>. 2)",
            "6",
        ),
        ("fails (fun () -> Runcode.run (with_locus_rec (fun l -> .<fun x -> .~(mkgenlet l (=) (fun () -> .<fun () -> x>.) ())>.)))", "fails"),
    ]);
}

#[test]
fn make_match_writes_one_match() {
    rows(&[
        (
            "show (make_match .<1 + 1>. [.<function 0 -> 1 | n when n > 5 -> 2>. [@metaocaml.functionliteral];
                                         .<fun _ -> 3>. [@metaocaml.functionliteral]])",
            ".<match 1 + 1 with 0 -> 1 | n_1 when n_1 > 5 -> 2 | _ -> 3>.",
        ),
        ("say (try Runcode.run (make_match .<1>. [.<fun 0 -> 1>. [@metaocaml.functionliteral]]) with Match_failure _ -> 2)", "2"),
        ("say (try Runcode.run (make_match .<print_int 1>. []) with Match_failure _ -> 2)", "12"),
    ]);
}

#[test]
fn make_match_compiles_like_a_written_match() {
    let listing = |code: &str| {
        let mut command = Mode::Native.command();
        command.args(["--dump-jit", "ir"]);
        run_ml(command, &format!("let _ = Runcode.run .<fun n -> {code}>.")).stderr
    };
    let cases: Vec<_> =
        (0..12).map(|n| format!("{n} -> print_int {}", n * n)).chain(["_ -> ()".into()]).collect();
    let clauses = cases.iter().map(|case| format!(".<fun {case}>. [@metaocaml.functionliteral]"));
    let written = listing(&format!("match n with {}", cases.join(" | ")));
    assert!(written.contains("switch"), "{written}");
    assert_eq!(
        listing(&format!(".~(make_match .<n>. [{}])", clauses.collect::<Vec<_>>().join("; "))),
        written
    );
}

#[test]
fn lifts() {
    rows(&[
        ("open Lifts;; show .<.~(Lift_int.lift (-1)), .~(Lift_char.lift 'c'), .~(Lift_float.lift 0.1), .~(Lift_string.lift \"s\")>.", ".<-1, 'c', 0.1, \"s\">."),
        ("let module L = Lift_option (Lift_int) in show .<fun () -> .~(L.lift None), .~(L.lift (Some 1))>.", ".<fun () -> None, Some 1>."),
        ("let module L = Lift_list (Lift_int) in show .<fun () -> .~(L.lift [1; 2])>.", ".<let t_1 = [1; 2] in fun () -> t_1>."),
        (
            "let module L = Lift_array (Lift_float) in let a = [| 1.; 2. |] in let c = L.lift a in a.(0) <- 3.;
             let f = Runcode.run .<fun () -> .~c>. in Printf.printf \"%b %g\\n\" (f () == f ()) (f ()).(0)",
            "true 1",
        ),
        ("show .<fun x -> .~(lift_array [| .<x>.; .<2>.; .<3>. |]), .~(lift_array [||])>.", ".<let t_1 = [||] in fun x_2 -> let t_3 = [|x_2; 2; 3|] in t_3, t_1>."),
        (
            "let module Own : lift with type t = bool = struct type t = bool let lift (b : t) = .<b>. end in
             let module L = Lift_option (Own) in show (L.lift (Some true))",
            ".<Some true>.",
        ),
    ]);
}

#[test]
fn a_static_generator_places_bindings_and_builds_matches() {
    let source = r#"
        let switch keys n =
          let clause key = .< function k when k = key -> key * 10 >. [@metaocaml.functionliteral] in
          make_match n (List.map clause keys @ [ .< fun _ -> 0 >. [@metaocaml.functionliteral] ])
        let code = .< fun x -> .~(with_locus (fun locus -> letl ~name:"y" .< x + 1 >. (fun y ->
          seq (seqs [ genlet ~locus .< print_int 7 >. ]) (switch [ 1; 2 ] y)))) >.
        let () = print_code code; print_int (run code 1)
        let () = print_int (run (with_locus (fun locus -> let n = run (genlet ~locus .< 1 + 2 >.) in .< n >.)))"#;
    check(
        source,
        ".<fun x_1 -> let t_2 = print_int 7 in let y_3 = x_1 + 1 in t_2; match y_3 with \
         k_4 when k_4 = 1 -> 1 * 10 | k_5 when k_5 = 2 -> 2 * 10 | _ -> 0>.\n7203",
    );
    let types = finish(segue().args(["check", "-"]), source.as_bytes()).stdout;
    assert!(types.contains("val code : ") && !types.contains('?'), "{types}");
}
