//! The edges of each optimisation. `check` compares native code with the reference evaluator too.

mod floats;

use crate::support::{Mode, check, finish, segue};

#[test]
fn division_by_a_constant_agrees_with_division_by_a_variable() {
    let divisors =
        ["2", "3", "7", "8", "10", "641", "1000000007", "4611686018427387904", "(-1)", "(-4)", "(-7)"];
    let dividends = ["x", "(x land 255)", "(x land 0x7FFFFFFF)", "(x lsr 1)", "((x lsr 40) * 3 + 1)"];
    let tests = divisors.iter().flat_map(|divisor| {
        dividends.map(|x| {
            format!(
                "(let d = Sys.opaque_identity {divisor} in
                  expect ({x} / {divisor} = {x} / d && {x} mod {divisor} = {x} mod d
                          && ({x} mod {divisor} = 0) = ({x} mod d = 0)));"
            )
        })
    });
    let source = format!(
        "let passed = ref 0
         let expect holds = if holds then incr passed
         let test x = {} ()
         let edges = [0; 255; 1000000007; 0x7FFFFFFF; max_int; min_int; -6; -8; 1 lsl 62]
         let () = List.iter (fun x -> test (x - 1); test x; test (x + 1)) edges; print_int !passed",
        tests.collect::<String>()
    );
    check(&source, &(divisors.len() * dividends.len() * 27).to_string());
}

#[test]
fn a_load_sees_stores_through_an_alias() {
    check(
        "type t = { mutable n : int }
         let sum a b r s =
           let total = ref 0 in
           for i = 0 to 3 do
             total := !total + a.(0) + r.n;
             if i land 1 = 0 then b.(0) <- b.(0) + 10 else s.n <- s.n + 100;
             total := !total + a.(0) + r.n
           done;
           !total
         let () = let a = [| 1 |] and r = { n = 2 } in print_int (Sys.opaque_identity sum a a r r)",
        "724",
    );
}

#[test]
fn a_check_that_leaves_a_loop_still_fails_after_the_effects_before_it() {
    check(
        "let run (a : int array) (log : int array) k n =
           try
             for i = 0 to n - 1 do log.(0) <- log.(0) + 1; log.(1) <- a.(k) + i done;
             0
           with Invalid_argument _ -> 1
         let walk (a : int array) k n = let s = ref 0 in for _ = 1 to n do s := !s + a.(k) done; !s
         let () =
           let log = [| 0; 0 |] in
           let failed = Sys.opaque_identity run [| 1 |] log 5 3 in
           Printf.printf \"%d %d %d \" failed log.(0) (Sys.opaque_identity walk [||] 9 0);
           try print_int (Sys.opaque_identity walk [||] 9 1) with Invalid_argument text -> print_string text",
        "1 1 0 index out of bounds",
    );
}

#[test]
fn only_an_index_between_two_checked_ones_goes_unchecked() {
    check(
        "let f (a : int array) i = a.(i - 1) + a.(i + 1) + a.(i) + a.(i + 2)
         let () = List.iter (fun i ->
           print_string (try string_of_int (Sys.opaque_identity f [| 1; 2; 3; 4 |] i) with Invalid_argument _ -> \"!\"))
           [ 0; 1; 2; max_int; min_int ]",
        "!10!!!",
    );
}

#[test]
fn recursion_under_a_constructor_keeps_its_order_of_effects() {
    check(
        "let rec double = function
           | [] -> print_string \".\"; []
           | 0 :: rest -> double rest
           | 9 :: _ -> raise Exit
           | 8 :: rest -> List.rev rest
           | x :: rest -> (print_int x; x) :: x :: double rest
         let show items = print_string (try String.concat \",\" (List.map string_of_int (double items)) with Exit -> \"!\")
         let () = show [ 1; 0; 2 ]; show [ 3; 9 ]; show [ 4; 8; 5; 6 ]",
        "12.1,1,2,23!44,4,6,5",
    );
}

#[test]
fn endless_recursion_under_a_constructor_overflows() {
    let ran = Mode::Native.run_source("let rec from n = n :: from (n + 1) let _ = from 0");
    assert_eq!(ran.status, Some(3));
    assert!(ran.stderr.contains("Stack_overflow"), "{}", ran.stderr);
}

#[test]
fn a_function_takes_its_arguments_in_any_grouping() {
    let mut source = String::new();
    let mut expected = String::new();
    for arity in 2..=9 {
        let names: Vec<String> = (1..=arity).map(|index| format!("x{index}")).collect();
        let digits: Vec<String> = (1..=arity).map(|index| format!("\"{index}\"")).collect();
        source += &format!(
            "let make last = Sys.opaque_identity (); fun {} -> {} ^ last\n",
            names.join(" "),
            names.join(" ^ ")
        );
        for given in 1..arity {
            let (first, rest) = (digits[..given].join(" "), digits[given..].join(" "));
            for function in ["make \";\"", "Sys.opaque_identity (make \";\")"] {
                source +=
                    &format!("let () = print_string (Sys.opaque_identity ({function} {first}) {rest})\n");
                expected += &(digits.concat().replace('"', "") + ";");
            }
        }
    }
    check(&source, &expected);
}

#[test]
fn a_tuple_that_a_function_passes_itself_is_not_allocated() {
    let source =
        "let rec count (n, weight) = if n < 2 then weight else count (n - 1, weight) +. count (n - 2, weight)
                  let () = print_float (count (Sys.opaque_identity 25, 0.5))";
    check(source, "60696.5");
    let ran = finish(segue().args(["run", "--stats", "-"]), source.as_bytes());
    assert!(ran.stderr.contains("minor collections: 0\n"), "{}", ran.stderr);
}

#[test]
fn substitution_ends_on_cyclic_data() {
    check(
        "let rec ones = 1 :: ones
         let staged = let cycle = Sys.opaque_identity ones in fun {'a} -> (print_string \"\"; fun () -> let n = List.nth cycle 9 in .<{'a} n >.)
         let () = print_int (staged {} ()); print_code (staged {'b} ())",
        "1.<1>.\n",
    );
}

#[test]
fn an_interval_keeps_both_its_ends() {
    let bounds = [
        ("0", "9"),
        ("(-3)", "3"),
        ("5", "5"),
        ("6", "5"),
        ("min_int", "max_int"),
        ("(min_int + 1)", "(max_int - 1)"),
    ];
    let forms = ["x >= L && x <= H", "x <= H && x > L", "not (x < L || x >= H)", "x > L && x > H"];
    let test = |(low, high): &(&str, &str)| {
        forms.map(|form| {
            let (known, hidden) = (form.replace('L', low).replace('H', high), form.to_lowercase());
            format!(
                "(let l, h = Sys.opaque_identity ({low}, {high}) in
                  if {known} then agree ({hidden}) else agree (not ({hidden})));"
            )
        })
    };
    let source = format!(
        "let agreed = ref 0
         let agree = Sys.opaque_identity (fun holds -> if holds then incr agreed)
         let test x = {} ()
         let () = List.iter (fun x -> test (x - 1); test x; test (x + 1)) [0; 9; -3; 3; 5; min_int; max_int];
           print_int !agreed",
        bounds.iter().flat_map(test).collect::<String>()
    );
    check(&source, &(bounds.len() * forms.len() * 21).to_string());
}
