//! Constructs that core does not have, and that the checker expands.

use crate::support::{Mode, check};

#[test]
fn a_recursive_function_may_keep_a_table() {
    check(
        "let rec fib =
           let seen = Hashtbl.create 8 in
           fun n ->
             match Hashtbl.find_opt seen n with
             | Some known -> known
             | None -> let v = if n < 2 then n else fib (n - 1) + fib (n - 2) in Hashtbl.add seen n v; v
         let () = print_int (fib 80)",
        "23416728348467685",
    );
}

#[test]
fn a_value_may_name_itself_inside_a_function() {
    let program = "let rec limit = 1.5 and pair = (limit, fun () -> fst pair +. twice ()) and twice () = 2. *. limit in snd pair ()";
    check(&format!("let () = print_float ({program})"), "4.5");
    check(&format!("let () = print_float (run .< {program} >.)"), "4.5");
}

#[test]
fn a_value_that_is_needed_too_early_is_a_failure() {
    let ran = Mode::Native.run_source("let rec x = (fun () -> x + 1) ()");
    assert_eq!(ran.status, Some(3));
    assert!(ran.stderr.contains("x is used before it is defined"), "{}", ran.stderr);
}

#[test]
fn mutable_fields_close_a_cycle() {
    check(
        "type 'a ring = { item : 'a; mutable next : 'a ring; mutable back : 'a ring option }
         let single item = let rec only = { item; next = only; back = Some only } in only
         let rec a = { item = 1; next = b; back = None } and b = { item = 2; next = a; back = Some a }
         let r = single 0.5
         let () = Printf.printf \"%d %b %g\" a.next.next.next.item (r.next == r) (Option.get r.back).item",
        "2 true 0.5",
    );
}

#[test]
fn each_evaluation_of_a_local_exception_makes_a_new_one() {
    check(
        "let with_return (type a) (body : (a -> unit) -> a) =
           let exception Return of a in
           try body (fun x -> raise (Return x)) with Return x -> x
         let () = print_float (with_return (fun outer -> print_string (with_return (fun _ -> outer 1.5; \"inner\")); 0.))
         let sign n = let exception Got of int in try raise (Got n) with Got k when k < 0 -> -1 | Got k -> k
         let () = Printf.printf \" %d %d\" (sign (-5)) (sign 7)
         let make () =
           let exception Mine in
           (Mine, function Some (Mine | Exit) -> \" mine\" | _ -> \" other\")
         let (a, owner) = make () and (b, _) = make ()
         let () = List.iter (fun e -> print_string (owner (Some e))) [a; b; Exit]",
        "1.5 -1 7 mine other mine",
    );
}

#[test]
fn a_local_exception_prints_as_it_is_written() {
    check(
        "let text () = let exception Plain in let exception Code of int in
           Printexc.to_string Plain ^ \" \" ^ Printexc.to_string (Code 3)
         let () = print_endline (text ())
         let () = print_code .< let exception Stop of int in try raise (Stop 1) with Stop n -> n >.",
        "Plain Code(3)\n.<let exception Stop of int in try raise (Stop 1) with Stop n_1 -> n_1>.\n",
    );
}

#[test]
fn an_alias_changes_type_without_changing_its_value() {
    check(
        "let map f = function Ok x -> Ok (f x) | Error _ as error -> error
         let show = function Ok x -> print_float x | Error e -> print_string e
         let () = show (map float_of_int (Ok 1)); show (map float_of_int (Error \"no\"))",
        "1.no",
    );
}

#[test]
fn a_pattern_may_bind_several_polymorphic_names() {
    check(
        "let (id, one) = print_string \"once \"; ((fun (x : int) -> x), .< 1 >.)
         let (first, empty) = ((fun x _ -> x), [])
         let () = print_int (id (run one) + first (run one) 'c' + List.length (first (\"\" :: empty) (1.5 :: empty)))",
        "once 3",
    );
}

#[test]
fn at_exit_runs_after_an_uncaught_exception_too() {
    let registered = "let () = at_exit (fun () -> print_string \"bye\")\n";
    check(registered, "bye");
    for mode in Mode::ALL {
        let ran = mode.run_source(&format!("{registered}let () = raise Exit"));
        assert_eq!((ran.status, &*ran.stdout), (Some(3), "bye"));
        assert!(ran.stderr.contains("Exit") && ran.stderr.contains(":2:10"), "{}", ran.stderr);
    }
}

#[test]
fn data_may_contain_itself() {
    check(
        "let rec ones = 1. :: (twos) and twos = 2. :: ones
         let () = print_float (List.nth ones 7)
         type value = Number of int | Closure of string * (string * value) list | Cell of value * int ref
         let extend name rest = let rec env = (name, Closure (name, env)) :: rest in env
         let rec follow n env = match env with
           | (_, Closure (_, inner)) :: _ when n > 0 -> follow (n - 1) inner
           | _ -> List.length env
         let () = print_int (follow 5 (extend \"f\" (extend \"g\" [(\"x\", Number 1)])))
         let rec cell = Cell (cell, count) and count = ref 4
         let () = match cell with Cell (Cell (_, n), _) -> print_int !n | _ -> ()
         type node = { id : int; edges : node list }
         let rec a = { id = 5; edges = [a; b] } and b = { id = 6; edges = [a] }
         let () = print_int (List.hd (List.nth a.edges 1).edges).id; print_int (run .< (List.hd b.edges).id >.)",
        "2.3455",
    );
}

#[test]
fn print_code_takes_a_formatter_as_in_metaocaml() {
    check(
        "let c = .< 1 + 2 >.
         let () = print_code Format.std_formatter c; Format.printf \" %a@.\" Codelib.print_code c; List.iter print_code [c]",
        ".<1 + 2>. .<1 + 2>.\n.<1 + 2>.\n",
    );
}
