//! `Stack_overflow` and `Out_of_memory` reach the innermost handler, wherever they arise.

use super::{capped, works};
use crate::commands::output;
use crate::support::finish;

/// With a heap of a few dozen megabytes.
#[track_caller]
fn natively(source: &str, expected: &str) {
    assert_eq!(output(finish(&mut capped(1 << 20, "run -"), source.as_bytes())), expected, "{source}");
}

#[test]
fn a_full_heap_reaches_the_innermost_handler() {
    let prelude = "let r = ref [] let k = ref (fun () -> 0) let add a b () = a + b ()
        let push x = r := x :: !r
        let rec apart n = if n > 0 then (r := n :: !r; apart (n - 1); ignore (Sys.opaque_identity n))";
    let growths = [
        "r := 1 :: !r",
        "push 1",
        "apart 10",
        "let next = !k in k := fun () -> 1 + next ()",
        "k := add 1 !k",
        "k := Sys.opaque_identity add 1 !k",
        "try push 1 with Not_found -> ()",
        "let a = Array.make 10 !k in k := fun () -> a.(3) ()",
        "let s = string_of_int 12345 and next = !k in k := fun () -> String.length s + next ()",
    ];
    let release = "r := []; k := (fun () -> 0); print_string \"inner \"";
    for growth in growths {
        let inner = format!("try while true do {growth} done with Out_of_memory -> {release}");
        let any = inner.replace("Out_of_memory", "_");
        natively(
            &format!(
                "{prelude} let () = try ({inner}); run .< {any} >. with Out_of_memory -> print_string \"outer\""
            ),
            "inner inner ",
        );
    }
}

#[test]
fn a_handler_in_each_iteration_sees_the_full_heap() {
    natively(
        "let () =
           let kept = ref [] and going = ref true in
           while !going do try kept := 1 :: !kept with Out_of_memory -> going := false done;
           print_string (string_of_bool (List.length !kept > 1_000_000))",
        "true",
    );
}

#[test]
fn an_endless_comparison_reaches_the_innermost_handler() {
    for test in ["a = b", "a < b", "compare a b = 0", "List.mem a [b]", "max a b == a"] {
        natively(
            &format!(
                "type t = N of t * int let rec a = N (a, 1) let rec b = N (b, 1)
                 let () = print_string (try try string_of_bool ({test}) with Stack_overflow -> \"inner\" with _ -> \"outer\")"
            ),
            "inner",
        );
    }
}

#[test]
fn a_primitive_at_the_end_of_the_stack_reaches_the_innermost_handler() {
    for primitive in ["Hashtbl.hash (n, [n])", "compare [[n]; []] [[n]; [n]]", "truncate (sin (float n))"] {
        natively(
            &format!(
                "let deepest = ref 0
                 let rec down n = try deepest := n; let x = {primitive} in x + down (n + 1)
                   with Stack_overflow -> print_string (string_of_bool (n = !deepest)); exit 0
                 let _ = down 0"
            ),
            "true",
        );
    }
}

/// Each collection scans only the frames that have run since the one before.
#[test]
fn a_deep_stack_keeps_its_young_objects_across_returns_and_raises() {
    works(
        "let rec wave n =
           let mine = Sys.opaque_identity [n] in
           let below =
             if n = 0 then raise Exit
             else if n mod 1000 = 500 then (try wave (n - 1) with Exit -> 0) else wave (n - 1) in
           let later = Sys.opaque_identity (List.init 5 (fun i -> i + n)) in
           if n mod 700 = 0 then (ignore (dive 300); Gc.full_major ());
           if n mod 1000 = 200 then raise Exit;
           below + List.hd mine + List.hd later
         and dive n = if n = 0 then [] else let s = string_of_int n in List.rev_append (dive (n - 1)) [s]
         let () = print_int (wave 10_100)",
        "11779600",
    );
}
