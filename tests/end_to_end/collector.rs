//! The collector keeps what is reachable, and reclaims data, closures, code and machine code.

use crate::support::{Mode, check};

/// The program's output, and its peak resident memory in kilobytes.
fn output_and_peak(source: &str) -> (String, u64) {
    let ran = Mode::Native.run_source(&format!(
        r#"{source}
           let status = open_in "/proc/self/status"
           let rec report () =
             let line = input_line status in
             if String.sub line 0 5 = "VmHWM" then print_string line else report ()
           let () = report ()"#
    ));
    let (output, peak) = ran.stdout.split_once("VmHWM:").unwrap_or_else(|| panic!("{ran:?}"));
    (output.to_owned(), peak.trim().trim_end_matches(" kB").parse().unwrap())
}

/// `step : int -> int` gives its argument back. Ten times as many steps must need about as much memory.
#[track_caller]
fn check_reclaims(step: &str, steps: u64) {
    let [few, many] = [steps, 10 * steps].map(|steps| {
        let (output, peak) = output_and_peak(&format!(
            "let step i = {step}
             let () = let sum = ref 0 in for i = 1 to {steps} do sum := !sum + step i done; print_int !sum"
        ));
        assert_eq!(output, (steps * (steps + 1) / 2).to_string());
        peak
    });
    assert!(2 * many <= 3 * few, "{few} kB, and then {many} kB");
}

#[test]
fn closures_are_reclaimed() {
    check_reclaims("let a = Array.make 8 i in (Sys.opaque_identity (fun () -> a.(7))) ()", 1_000_000);
}

#[test]
fn data_that_outlives_a_few_collections_is_reclaimed() {
    check_reclaims("List.length (List.init 300_000 (fun j -> (i, j))) - 300_000 + i", 10);
}

#[test]
fn code_values_are_reclaimed() {
    check_reclaims(
        "ignore (Sys.opaque_identity .< fun x -> .~(Sys.opaque_identity .< x + i >.) >.); i",
        1_000_000,
    );
}

#[test]
fn machine_code_is_reclaimed() {
    check_reclaims("(run .< fun x -> x * i >.) 1", 2_000);
}

#[test]
fn generated_functions_keep_what_they_persist() {
    check(
        "let make i = let table = Array.make 3 (string_of_int i) and count = ref 0. in
           run .< fun j -> count := !count +. 1.; table.(j) ^ string_of_float !count >.
         let kept = List.init 4 make
         let () = for i = 1 to 20 do ignore (make i) done; Gc.full_major ()
         let () = List.iter (fun f -> print_string (f 0); Gc.full_major (); print_string (f 2)) kept",
        "01.02.11.12.21.22.31.32.",
    );
}

#[test]
fn machine_code_stays_while_it_runs() {
    check(
        "let churn () = for i = 1 to 5 do ignore (run .< [i] >.); Gc.full_major () done
         let () = print_string (run .< let text = string_of_int 12 in churn (); text ^ \"constant\" >.)",
        "12constant",
    );
}

#[test]
fn old_objects_keep_young_ones() {
    check(
        "type node = { mutable next : node option; label : string }
         let (cell, table, node) = (ref [], Array.make 1000 \"\", { next = None; label = \"a\" })
         let () = Gc.full_major ()
         let () = cell := [string_of_int 1]; table.(999) <- string_of_int 2;
           node.next <- Some { next = Some node; label = string_of_int 3 };
           Array.blit [| string_of_int 4 |] 0 table 500 1
         let () = ignore (Sys.opaque_identity (Array.init 300 (fun i -> String.make 100_000 'x')))
         let () = print_string (List.hd !cell ^ table.(999) ^ (Option.get node.next).label ^ table.(500))",
        "1234",
    );
}

#[test]
fn numbers_that_look_like_addresses_are_left_alone() {
    check(
        "let pair x y = Sys.opaque_identity (x, y)
         let items = List.init 4 (fun i -> pair (0x7f00_0000_0000 + 8 * i) (pair (float_of_int i) [i]))
         let () = Gc.full_major ()
         let () = List.iter (fun (n, (x, l)) -> Printf.printf \"%x %g %d,\" n x (List.hd l)) items",
        "7f0000000000 0 0,7f0000000008 1 1,7f0000000010 2 2,7f0000000018 3 3,",
    );
}
