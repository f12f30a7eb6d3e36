//! The corners of `v {A}`, `genlet` and `letrec`, in which a random program seldom lands.

use crate::support::{Mode, check, finish};

#[test]
fn captured_code_is_evaluated_at_each_use() {
    check(
        "let f = fun {'a} -> let c = .<{'a} print_int 1; 2 >. in fun () -> .<{'a} .~c + .~c >.
         let () = let g = f {} in print_int 0; print_int (g ())",
        "0114",
    );
}

#[test]
fn data_is_evaluated_from_left_to_right() {
    check(
        "type 'a pair = { first : 'a; second : 'a }
         let v = fun {'a} -> let say n = .<{'a} print_int n >. in
           say 1, [say 2; say 3], { second = say 5; first = say 4 }
         let () = ignore (v {})",
        "12345",
    );
}

#[test]
fn two_substitutions_in_a_closure_are_made_before_either_shows() {
    check(
        "let v = fun {'a} {'b} -> let pair = (.<{'b} print_int 1 >., .<{'a} print_int 2 >.) in fun () -> ignore pair
         let () = v {} {} ()",
        "12",
    );
}

#[test]
fn instances_share_mutable_state() {
    check(
        "type 'a counted = { item : 'a; mutable uses : int }
         let v = fun {'a} -> ref 0, { item = .<{'a} 7 >.; uses = 0 }
         let () = let (r, c) = v {} and (s, d) = v {} in
           incr r; c.uses <- 2; print_int !s; print_int d.uses; print_int d.item",
        "127",
    );
}

#[test]
fn substitution_enters_closures_but_not_cells() {
    check(
        "let v = fun {'a} -> let f () = ignore .<{'a} print_int 1 >. in f, ref f
         let () = let (f, cell) = v {} in !cell (); print_int 0; f ()",
        "01",
    );
}

#[test]
fn open_code_carried_through_a_cell_fails_at_the_instantiation() {
    check(
        "let cell = ref (fun () -> ())
         let v = fun {'a} ->
           ignore .<{'a} fun x -> .~(cell := (fun () -> ignore .<{'a} x + 1 >.); .<x>.) >.; !cell
         let () = match v {} with _ -> () | exception Failure _ -> print_string \"refused\"",
        "refused",
    );
}

#[test]
fn genlet_binds_once_and_as_far_out_as_it_can() {
    check(
        "let code = .< fun x -> fun y -> .~(let s = genlet .< print_int 0; x * x >. in .< .~s + .~s + y >.) >.
         let () = print_code code; let f = (run code) 3 in print_int (f 1); print_int (f 2)",
        ".<fun x_1 -> let t_2 = print_int 0; x_1 * x_1 in fun y_3 -> t_2 + t_2 + y_3>.\n01920",
    );
}

#[test]
fn letrec_works_at_every_length_of_transition() {
    check(
        "let parity = fun {'a} -> fun () -> letrec
           (fun get even -> .<{'a} fun n -> if n = 0 then even else .~(get (not even)) (n - 1) >.)
           (fun get -> .< .~(get true) 7 >.)
         let show b = print_string (string_of_bool b)
         let () = show (parity {} ()); show ((fun {'b} -> parity {'b} ()) {})
         let () = show ((fun {'b} {'c} -> parity {'b 'c} ()) {} {})
         let () = print_code (parity {'a} ())",
        "falsefalsefalse.<let rec f_1 = fun n_2 -> if n_2 = 0 then true else f_3 (n_2 - 1) \
         and f_3 = fun n_4 -> if n_4 = 0 then false else f_1 (n_4 - 1) in f_1 7>.\n",
    );
}

#[test]
fn deep_code_and_deep_recursion_work_and_excess_is_an_exception() {
    let source = "
        let rec sum n = if n = 0 then 0 else n + sum (n - 1)
        let rec upto n = if n = 0 then [] else n :: upto (n - 1)
        let rec endless n = 1 + endless (n + 1)
        let rec chain n x y = if n = 0 then y else .< let z = .~x + .~y in .~(chain (n - 1) x .<z>.) >.
        let rec double n c = if n = 0 then c else double (n - 1) .< .~c + .~c >.
        let say n = print_int n; print_char ' '
        let () = say (sum 1_000_000); say (List.length (upto 1_000_000))
        let () = say (try endless 0 with Stack_overflow -> -1)
        let code = .< fun x -> .~(chain 100_000 .<x>. .<0>.) >.
        let () = say ((run code) 2); say (compare (String.length (string_of_code code)) 2_000_000)
        let () = say (try run (double 60 .<1>.) with Failure _ -> -2)";
    for mode in [Mode::Native, Mode::Interpreted] {
        assert_eq!(
            mode.run_source(source).printed("500000500000 1000000 -1 200000 1 -2 "),
            Ok(()),
            "{mode:?}"
        );
    }
}

#[track_caller]
fn check_compilations(source: &str, expected: &str, count: usize) {
    check(source, expected);
    let ran = finish(Mode::Native.command().args(["--stats", "-"]), source.as_bytes());
    assert!(ran.stderr.contains(&format!("jit compilations: {count}\n")), "{}", ran.stderr);
}

#[test]
fn a_top_level_generator_at_the_empty_transition_is_compiled_ahead_of_time() {
    check_compilations(
        "let rec power {'a} n (x : int code{'a}) : int code{'a} =
           if n = 0 then .<1>. else .< .~x * .~(power {'a} (n - 1) x) >.
         let both {'a} {'b} x = .<{'a} .<{'b} x + 1 >. >.
         let () = print_int (power {} 61 2); print_code (both {'c} {} 1); print_code (both {} {'c} 2)",
        "2305843009213693952.<1 + 1>.\n.<2 + 1>.\n",
        0,
    );
}

#[test]
fn one_value_at_one_transition_is_compiled_once_and_evaluated_each_time() {
    check_compilations(
        "let make n = fun {'a} -> .<{'a} print_int n; ref n >.
         let code = make 1
         let () = for _ = 1 to 3 do let cell = code {} in incr cell; print_int !cell done; ignore (make 3 {})",
        "1212123",
        2,
    );
}

#[test]
fn a_function_may_call_itself_at_ever_longer_transitions() {
    check(
        "let rec f {'a} n : unit = if n = 0 then print_code .<{'a} 1 >. else f {'a 'a} (n - 1)
         let () = f {'b} 1",
        ".<{'a} .<{'a} 1>.>.\n",
    );
}

/// A local function that is only called is compiled without its source. These only seem so.
#[test]
fn local_functions_that_outlive_their_definition_are_instantiated() {
    let ways = [
        "let f x y = .< .~c + x + y >. in f 1",
        "let f x = .< .~c + x + 1 >. in fun y -> f y",
        "let f x = .< .~c + x + 1 >. in let g y = f y in g",
        "let f x = .< .~c + x + 1 >. in let g _ y = f y in g ()",
        "let rec f x = if x = 0 then fun y -> g y else f (x - 1) and g y = .< .~c + y + 1 >. in f 3",
        "let f x = .< .~c + x + 1 >. in rec (g : int -> int code{'a}) -> fun y -> f y",
    ];
    for way in ways {
        check(
            &format!("let v = fun {{'a}} -> let c = .<{{'a}} 10 >. in {way} let () = print_int (v {{}} 2)"),
            "13",
        );
    }
}

#[test]
fn substitution_does_not_go_round_a_cycle() {
    check(
        "let v = fun {'a} ->
           let show () = ignore .<{'a} print_int 0 >. in
           let rec ones = 1 :: ones and shows = show :: shows in (ones, shows, .<{'a} 2 >.)
         let () = let (ones, shows, two) = v {} in List.hd shows (); List.nth shows 3 (); print_int (List.nth ones 5 + two)
         let () = let (ones, _, two) = v {'b} in print_int (List.nth ones 5); print_code two",
        "031.<2>.\n",
    );
}

#[test]
fn a_generator_that_calls_itself_twice_compiles() {
    check(
        "let v = fun {'a} -> fun () ->
           let rec twice n (c : int code{'a}) = if n land 3 = 0 then c else twice (n - 1) (twice (n - 1) c) in
           ignore (Sys.opaque_identity twice); twice (Sys.opaque_identity 7) .<{'a} 5 >.
         let () = print_int (v {} ()); print_code (v {'b} ())",
        "5.<5>.\n",
    );
}

#[test]
fn genlet_binds_at_the_last_stage_of_a_long_transition() {
    check(
        r#"let h {'a} () = .<{'a} fun x -> .~(let g = genlet .< (print_string "e"; x + 1) >. in .< .~g * .~g + .~(genlet .< x >.) >.) >.
           let () = print_int ((fun {'x} -> fun {'y} -> fun {'z} -> h {'x 'y 'z} ()) {} {} {} 3)
           let () = print_code ((fun {'x} -> h {'x 'y} ()) {})"#,
        "e19.<fun x_1 -> let t_2 = print_string \"e\"; x_1 + 1 in t_2 * t_2 + x_1>.\n",
    );
}

#[test]
fn a_function_of_letrec_prints_as_a_variable_inside_its_generator() {
    check(
        "let rhs get key = .< fun n -> .~(let call = .< .~(get (1 - key)) n >. in print_code call; call) >.
         let () = ignore (letrec rhs (fun get -> print_code .< .~(get 0), .~(get 1), .~(get 0) >.; get 0))",
        ".<f_1, f_2, f_1>.\n.<f_1 n_2>.\n.<f_1 n_2>.\n",
    );
}

#[test]
fn code_past_a_limit_fails_with_that_limit_and_its_place() {
    let source = "let rec double n c = if n = 0 then c else double (n - 1) .< .~c + .~c >.
let rec deepen n c = if n = 0 then c else deepen (n - 1) .< succ .~c >.
let complain f = try ignore (f ()) with Failure message -> print_endline message
let () = complain (fun () -> run (double 60 .< 1 >.)); complain (fun () -> string_of_code (deepen 500_001 .< 1 >.))";
    let expected = "the code generated at <stdin>:1:61 is too large: more than 5000000 expressions; \
                    share repeated code with genlet\n\
                    the code generated at <stdin>:2:61 is too large: more than 500000 deep\n";
    for mode in [Mode::Native, Mode::Interpreted] {
        assert_eq!(mode.run_source(source).printed(expected), Ok(()), "{mode:?}");
    }
}
