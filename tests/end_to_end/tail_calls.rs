//! Every tail call runs in constant stack, in generated code too.

use crate::support::{Mode, check_all};

/// Each defines `loop : int -> bool`, which makes that many calls and gives `true`.
const LOOPS: &[&str] = &[
    "let rec loop n = n = 0 || loop (n - 1)",
    "let rec loop n = if n = 0 then true else other (n - 1) 1. and other n x = x = 1. && loop n",
    "let next = ref (fun _ -> false) let loop n = if n = 0 then true else !next (n - 1) let () = next := loop",
    // The callee takes more arguments on the stack than the caller, and then fewer.
    "let rec loop n = n = 0 || opaque wide n 1 2 3 4 5 6 7 8 9 10. 11
     and wide n a b c d e f g h i x j = a + b + c + d + e + f + g + h + i + j = 56 && x = 10. && opaque loop (n - 1)",
    // The last of the applications that one call with too many arguments becomes.
    "let rec loop n = opaque step n () and step n = if n = 0 then fun () -> true else fun () -> loop (n - 1)",
    "let rec step a b n = n = 0 || opaque (step b a) (n - 1) let loop = step 1 2",
    "let rec loop n = match if n > 0 then raise_notrace Exit with () -> true | exception Exit -> loop (n - 1)",
    "let rec loop n = match Some n with Some 0 -> true | Some m -> ignore m; loop @@ m - 1 | None -> false",
    "let loop = rec (f : int -> bool) -> fun n -> n = 0 || f (n - 1)",
    "let loop = run .< let rec even n = n = 0 || opaque odd (n - 1) and odd n = n > 0 && even (n - 1) in even >.",
    // Back and forth between compiled and generated code.
    "let next = ref (fun _ -> false) let back n = !next n
     let loop = run .< fun n -> n = 0 || back (n - 1) >. let () = next := loop",
    "let loop = run (letrec (fun get key -> .< fun n -> n = 0 || .~(get ((key + 1) mod 5)) (n - 1) >.) (fun get -> get 0))",
    "let general = fun {'a} -> let rec go (c : int code{'a}) n = n = 0 || go c (n - 1) in go
     let loop = general {} 1",
];

fn ending(mode: Mode, definition: &str, calls: u64) -> String {
    let ran = mode.run_source(&format!(
        "let opaque = Sys.opaque_identity
         {definition}
         let () = print_string (try string_of_bool (loop {calls}) with Stack_overflow -> \"overflow\")"
    ));
    ran.stdout + &ran.stderr
}

/// The first assertion shows that the stack has no room for so many frames.
fn check_loops(mode: Mode, loops: &[&str], calls: u64) {
    assert_eq!(ending(mode, "let rec loop n = n = 0 || opaque (opaque loop (n - 1))", calls), "overflow");
    check_all(loops, |definition| match ending(mode, definition, calls).as_str() {
        "true" => Ok(()),
        other => Err(format!("{definition}: {other}")),
    });
}

#[test]
fn native_tail_calls_take_no_stack() {
    check_loops(Mode::Native, LOOPS, 40_000_000);
}

#[test]
fn interpreted_tail_calls_take_no_stack() {
    check_loops(Mode::Interpreted, &[LOOPS[0], LOOPS[11]], 5_000_000);
}
