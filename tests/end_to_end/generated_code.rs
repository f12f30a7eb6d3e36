//! Hygiene, persistence and exceptions, across the line between a generator and its code.

use crate::support::{Mode, check};

#[test]
fn a_splice_is_not_captured_by_a_binder_of_the_same_name() {
    check(
        "let add body = .< fun x -> .~body + x >.
         let code = .< fun x -> .~(add .< x * 100 >.) >.
         let () = print_code code; print_int ((run code) 1 2)",
        ".<fun x_1 -> fun x_2 -> x_1 * 100 + x_2>.\n102",
    );
}

#[test]
fn one_quote_nested_in_itself_keeps_its_binders_apart() {
    check(
        "let rec nest n seen = if n = 0 then List.fold_left (fun sum v -> .< 10 * .~sum + .~v >.) .<0>. seen
           else .< match (n, ()) with (x, ()) -> for i = x to x do print_int i done; .~(nest (n - 1) (.<x>. :: seen)) >.
         let () = print_int (run (nest 3 []))",
        "321123",
    );
}

#[test]
fn code_spliced_twice_binds_twice() {
    check(
        "let twice c = .< (.~c, .~c) >.
         let code = twice .< let r = ref 0 in fun () -> incr r; !r >.
         let () = print_code code; let (f, g) = run code in ignore (f ()); print_int (f ()); print_int (g ())",
        ".<(let r_1 = ref 0 in fun () -> incr r_1; !r_1), let r_2 = ref 0 in fun () -> incr r_2; !r_2>.\n21",
    );
}

#[test]
fn a_later_definition_does_not_change_earlier_code() {
    check(
        "let f x = x + 1 let code = .< f 1 + 2 >. let f x = x * 100 let (+) = (-)
         let () = print_int (run .< f .~code + 1 >.)",
        "399",
    );
}

#[test]
fn persistence_is_by_reference() {
    check(
        "let go () =
           let table = Array.make 2 0 and text = Bytes.make 1 'a' and items = [ref 1] in
           let f = run .< fun () -> table.(0) <- table.(1) + !(List.hd items); (table, Bytes.get text 0) >. in
           table.(1) <- 10; Bytes.set text 0 'b'; List.hd items := 5;
           let (same, letter) = f () in
           Printf.printf \"%d %b %c\" table.(0) (same == table) letter
         let () = go ()",
        "15 true b",
    );
}

/// Copying or walking the values for each quote would take 10^12 steps.
#[test]
fn persisting_a_million_elements_takes_constant_time() {
    let source = "
        let go table items =
          let quote i = .< table.(i) + List.hd items >. in
          for i = 0 to 499_999 do ignore (Sys.opaque_identity (quote i)) done;
          for i = 0 to 199 do assert (run (quote i) = 14) done;
          print_code (quote 3)
        let rec copies n rest = if n = 0 then rest else copies (n - 1) (7 :: rest)
        let () = go (Array.make 1_000_000 7) (copies 1_000_000 [])";
    for mode in [Mode::Native, Mode::Interpreted] {
        assert_eq!(mode.run_source(source).printed(".<table.(3) + List.hd items>.\n"), Ok(()), "{mode:?}");
    }
}

#[test]
fn exceptions_cross_run_in_both_directions() {
    check(
        "exception Stop of int * string
         let show f = try print_int (f ()) with
           | Stop (n, s) -> print_int n; print_string s
           | Division_by_zero -> print_string \"zero\"
           | Invalid_argument s -> print_string s
         let () = show (fun () -> run .< raise (Stop (1, \"a\")) >.)
         let () = show (fun () -> run .< run .< 1 + run .< 1 / 0 >. >. >.)
         let () = show (run .< fun () -> [| 1 |].(1) >.)
         let guard = run .< fun f -> try f () with Stop (2, _) -> -2 >.
         let () = show (fun () -> guard (fun () -> raise (Stop (2, \"b\"))))
         let () = show (fun () -> guard (fun () -> run .< raise (Stop (3, \"c\")) >.))",
        "1azeroindex out of bounds-23c",
    );
}

#[test]
fn an_exception_in_an_escape_abandons_the_quote() {
    check(
        "let risky n = if n > 0 then raise Exit else .<n>.
         let make n = try .< .~(print_int 1; .<1>.) + .~(risky n) + .~(print_int 2; .<2>.) >. with Exit -> .<9>.
         let () = print_int (run (make 1)); print_int (run (make 0))
         let v = fun {'a} -> (.<{'a} print_int 4 >., .<{'a} raise Exit >., .<{'a} print_int 5 >.)
         let () = try ignore (v {}) with Exit -> print_int 6",
        "1912346",
    );
}

#[test]
fn an_uncaught_exception_in_generated_code_ends_with_status_3() {
    for mode in Mode::ALL {
        let ran =
            mode.run_source("exception E of int let () = print_string \"so far\"; run .< raise (E 7) >.");
        assert_eq!((ran.status, ran.stdout.as_str()), (Some(3), "so far"), "{mode:?}");
        assert!(ran.stderr.contains("E(7)"), "{mode:?}: {}", ran.stderr);
    }
}

#[test]
fn stack_overflow_in_generated_code_is_an_exception() {
    let source = "let endless = run .< let rec f n = 1 + f (n + 1) in f >.
                  let () = print_int (try endless 0 with Stack_overflow -> run .< 1 + 1 >.)";
    for mode in [Mode::Native, Mode::Interpreted] {
        assert_eq!(mode.run_source(source).printed("2"), Ok(()), "{mode:?}");
    }
}

#[test]
fn a_local_exception_prints_like_any_other() {
    check(
        "let make () = let exception Plain in let exception Found of int * exn in [Plain; Found (3, Exit)]
         let () = List.iter (fun e -> print_string (Printexc.to_string e)) (make ())",
        "PlainFound(3, _)",
    );
}

#[test]
fn a_persisted_partial_application_keeps_its_floats() {
    check(
        "let scale = Sys.opaque_identity (fun (n : int) x y z -> float n +. x *. y +. z)
         let by_one = Sys.opaque_identity (Sys.opaque_identity (scale 1) 2.5) 4.
         let by_three = scale 1 2.5 4.
         let () = print_float (run .< (by_one 0.5 +. by_three 0.25) *. 2. >.)",
        "45.5",
    );
}

#[test]
fn functions_that_only_return_a_constant_keep_their_own() {
    check(
        r#"let one = Sys.opaque_identity (run .< fun () -> "one" >.)
           let wide = Sys.opaque_identity (run .< fun _ _ _ _ _ _ _ _ -> "wide" >.)
           let () = print_string (run .< "plain" >. ^ one () ^ wide 1 2. 3 4 5 6 7 "8")"#,
        "plainonewide",
    );
}

#[test]
fn a_record_that_may_hold_code_hashes_like_any_other() {
    check(
        r#"type r = { mutable count : int; later : int code option; mutable names : string list }
           let names = List.init 12 string_of_int
           let () = print_string (string_of_bool
             (Hashtbl.hash { count = 1; later = None; names } = Hashtbl.hash (1, None, names)))"#,
        "true",
    );
}

#[test]
fn endless_recursion_through_run_is_a_stack_overflow() {
    let source = "let rec endless n = 1 + run .< endless (n + 1) >.
                  let rec finite n = if n = 0 then 0 else run .< 1 + finite (n - 1) >.
                  let () = print_int (try endless 0 with Stack_overflow -> finite 1000)";
    for mode in [Mode::Native, Mode::Interpreted] {
        assert_eq!(mode.run_source(source).printed("1000"), Ok(()), "{mode:?}");
    }
}

#[test]
fn genlet_stays_inside_the_recursive_values_that_it_reads() {
    check(
        "type r = { size : int; twice : unit -> int }
         let a = .< let rec f () = .~(genlet .< k + 1 >.) and k = 5 in f () + .~(genlet .< f () >.) >.
         let b = .< let rec r = let get () = r in { size = 4; twice = fun () -> .~(genlet .< 2 * (get ()).size >.) } in r.twice () >.
         let c = .< let rec l = let n = 1 in .~(let g = genlet .< print_int n; n >. in .< .~g + .~g >.) :: l in List.nth l 3 >.
         let () = List.iter (Printf.printf \" %d\") [run a; run b; run c]",
        "1 12 8 2",
    );
}

#[test]
fn genlet_stays_inside_a_local_exception() {
    check(
        "let raised = .< fun () -> let exception Stop of int in try .~(genlet .< fun () -> raise (Stop 1) >.) () with Stop n -> n >.
         let caught = .< let exception Stop in .~(genlet .< fun f -> try f () with Stop -> 2 >.) (fun () -> raise Stop) >.
         let () = print_int (run raised ()); print_int (run caught); print_code raised",
        "12.<fun () -> let exception Stop of int in let t_1 = fun () -> raise (Stop 1) in try t_1 () with Stop n_2 -> n_2>.\n",
    );
}

#[test]
fn genlet_stays_inside_a_hidden_type_and_inside_the_equations_of_a_branch() {
    check(
        "type any = Any : 'a * ('a list -> int) -> any
         type _ kind = Text : string kind | Number : float kind
         let hidden = .< fun (Any (x, f)) -> f (x :: .~(genlet .< List.rev [] >.)) >.
         let size (type a) () = .< fun (kind : a kind) (x : a) : int ->
           match kind with Text -> .~(genlet .< String.length x >.) | Number -> .~(genlet .< truncate x >.) >.
         let () = print_int (run hidden (Any (1.5, List.length)))
         let () = print_int (run (size ()) Text \"ab\"); print_int (run (size ()) Number 3.5)",
        "123",
    );
}
