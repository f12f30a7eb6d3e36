//! A generator that type-checks cannot produce ill-scoped or ill-typed code, even with effects.

use crate::support::{check, check_all, finish, segue};

/// Asserts that each program is refused with the code, and with advice.
#[track_caller]
fn refused(code: &str, programs: &[impl AsRef<str> + Sync]) {
    check_all(programs, |program| {
        let ran = finish(segue().args(["check", "-"]), program.as_ref().as_bytes());
        let is_refused = ran.status == Some(1) && ran.stderr.starts_with(&format!("error[{code}]"));
        let is_advised = code == "E0200" || ran.stderr.contains("help:");
        if is_refused && is_advised { Ok(()) } else { Err(format!("{}\n{}", program.as_ref(), ran.stderr)) }
    });
}

/// Definitions, and a statement that tries to keep the open code `c`.
const LEAKS: &[(&str, &str)] = &[
    ("let cell = ref None", "cell := Some c"),
    ("let cell = ref []", "cell := [(1, c)]"),
    ("let cell = { contents = None }", "cell.contents <- Some c"),
    ("let cells = Array.make 1 None", "cells.(0) <- Some c"),
    ("", "ignore [| c |]"),
    ("", "ignore (Array.of_list [c])"),
    ("type 'a box = { mutable item : 'a option } let box = { item = None }", "box.item <- Some c"),
    ("type 'a box = Box of { mutable item : 'a }", "ignore (Box { item = c })"),
    ("type 'a outer = Outer of 'a inner and 'a inner = 'a option ref", "ignore (Outer (ref (Some c)))"),
    ("type wrapped = Wrapped of int code let cell = ref None", "cell := Some (Wrapped c)"),
    ("let cell = ref None", "cell := Some (fun () -> c)"),
    ("let cell = ref None", "cell := Some (fun k -> k c; ())"),
    ("let cell = ref None", "cell := Some (fun {'other} -> c)"),
    ("let table = Hashtbl.create 1", "Hashtbl.add table 1 c"),
    ("let table = Hashtbl.create 1", "Hashtbl.add table c 1"),
    ("let queue = Queue.create ()", "Queue.push c queue"),
    ("let stack = Stack.create ()", "Stack.push c stack"),
    ("let cell = ref Map.empty", "cell := Map.add 1 c !cell"),
    ("exception Leak of int code", "raise (Leak c)"),
    ("exception Leak of { code : int code }", "raise (Leak { code = c })"),
    ("type wrapped = { code : int code } exception Leak of (unit -> wrapped)", "ignore c"),
    ("let throw (type a) (x : a) = let exception Leak of a in raise (Leak x)", "throw c"),
    ("let store cell x = cell := Some x let cell = ref None", "store cell c"),
    ("let through x = !(ref x) let twice f x = f (f x)", "ignore (twice through c)"),
    (
        "let rec keep : 'a. int -> 'a -> unit = fun n x -> if n = 0 then ignore (ref x) else keep 0 [x]",
        "keep 1 c",
    ),
    ("let rec first x = second x and second x = ignore (ref x)", "first c"),
    (
        "module Slot : sig type 'a t val make : 'a -> 'a t end = struct type 'a t = 'a ref let make = ref end",
        "ignore (Slot.make c)",
    ),
    (
        "module Hidden : sig type t val hide : int code -> t end = struct type t = int code let hide c = c end",
        "ignore (ref (Hidden.hide c))",
    ),
    ("let keep x = let rec stream = (x, fun () -> ignore stream) in ignore stream", "keep c"),
];

#[test]
fn open_code_cannot_be_stored_or_raised() {
    let program = |(definitions, leak): &(&str, &str)| {
        format!("{definitions}\nlet code = .< fun x -> x + .~(let c = .< x >. in {leak}; c) >.")
    };
    refused("E0304", &LEAKS.iter().map(program).collect::<Vec<_>>());
}

#[test]
fn open_code_cannot_persist() {
    refused(
        "E0305",
        &[
            "let lift x = .< x >. let code = .< fun y -> .~(ignore (lift .< y >.); .< y >.) >.",
            "let code = .< fun y -> .~(let all = [.< y >.] in .< List.length all >.) >.",
            "let code = .< fun y -> .~(let get () = .< y >. in .< ignore get >.) >.",
            "let code = let rec f (c : int code) = .< ignore f; .~c >. in f .< 1 >.",
        ],
    );
}

#[test]
fn open_code_cannot_run() {
    refused(
        "E0303",
        &[
            "let code = .< fun x -> .~(run .< x + 1 >.; .< x >.) >.",
            "let code = .< fun x -> .~(let c = .< x + 1 >. in run c; c) >.",
            "let code = .< fun x -> .~(let (c, _) = (.< x + 1 >., 0) in c |> run |> ignore; c) >.",
            "let code = .< fun x -> .~(let get () = .< x + 1 >. in ignore (run @@ get ()); get ()) >.",
            "let evaluate (c : int code) = run c",
        ],
    );
    refused("E0307", &["let f {'a} = .<{'a} fun x -> .~(run (fun {'b} -> .<{'b} x >.)) >."]);
}

#[test]
fn a_persisted_cell_has_one_type() {
    let uses = "in f () := [1]; f () := [true]";
    refused(
        "E0200",
        &[
            format!("let cell = ref [] let code = .< let f () = cell {uses} >."),
            format!("let code () = let cell = ref [] in .< let f () = cell {uses} >."),
            format!("let code = .< let f () = .~(let cell = ref [] in .< cell >.) {uses} >."),
            format!("let lift x = .< x >. let code = .< let f () = .~(lift (ref [])) {uses} >."),
            format!("let lift x = .< x >. let code = .< let rec f () = .~(lift (ref [])) {uses} >."),
            format!(
                "let lift x = .< x >. let code = .< let f () = let g () = .~(lift (ref [])) in g () {uses} >."
            ),
            format!(
                "let lift x = .< x >. let code = .< let (f, _) = ((fun () -> .~(lift (ref []))), 0) {uses} >."
            ),
            format!("let code = .< let f () = .~(genlet .< ref [] >.) {uses} >."),
            format!(
                "let code = let cell = ref [] in .< fun () -> cell >. let () = let f () = run code () {uses}"
            ),
            // The cell shows in the type of no escape.
            "let keep c = let cell = ref [] in .< cell := .~c :: !cell >.
             let code = .< let push x = .~(keep .< x >.) in push 1; push true >."
                .to_owned(),
        ],
    );
}

#[test]
fn what_the_advice_suggests_works() {
    check(
        "let sum terms = List.fold_left (fun total term -> .< .~total + .~term >.) .< 0 >. terms
         let known x = Map.add 1 x Map.empty
         let cell = ref (fun {'a} -> .<{'a} 100 >.)
         let code = .< fun x -> .~(sum [Map.find 1 (known .< x >.); genlet .< x * x >.; !cell {'t}]) >.
         let () = print_int (run code 3)",
        "112",
    );
}
