//! The REPL, from a pipe and on a terminal.

use crate::commands::{Folder, assert_fails, output};
use crate::support::{Ran, finish, segue};
use crate::terminal::Terminal;

fn repl(input: &str) -> Ran {
    finish(segue().arg("repl"), input.as_bytes())
}

/// Lines that start with `# ` are entered, and the others are the answers. The collector's stress
/// mode must not change them.
#[track_caller]
fn check(dialogue: &str) {
    let lines = dialogue.lines().map(str::trim).filter(|line| !line.is_empty());
    let input: String =
        lines.clone().filter_map(|line| line.strip_prefix("# ")).flat_map(|line| [line, "\n"]).collect();
    let answers: String =
        lines.filter(|line| !line.starts_with("# ")).flat_map(|line| [line, "\n"]).collect();
    assert_eq!(output(repl(&input)), answers);
    assert_eq!(output(finish(segue().arg("repl").env("SEGUE_GC_STRESS", "1"), input.as_bytes())), answers);
}

#[test]
fn scalars_and_containers_print_as_in_ocaml() {
    check(
        r#"
        # 1 + 2;; let x = -1.5 and c = '\n';;
        - : int = 3
        val x : float = -1.5
        val c : char = '\n'
        # (0.1 +. 0.2, 2., 1e100, 1. /. 0., nan, true, ());;
        - : float * float * float * float * float * bool * unit = (0.300000000000000044, 2., 1e+100, infinity, nan, true, ())
        # "é\t\"\255", Some (Bytes.make 2 'x');;
        - : string * bytes option = ("é\t\"\255", Some (Bytes.of_string "xx"))
        # [Some (Some (-1)); Some None; None], [|1.5; -2.|], ([] : int list), [|[|1|]; [||]|];;
        - : int option option list * float array * int list * int array array = ([Some (Some (-1)); Some None; None], [|1.5; -2.|], [], [|[|1|]; [||]|])
        # let _ = 1 in 2;; let _ = 3;; let () = ();;
        - : int = 2
        - : int = 3
        # let ( +! ) a b = a + b let id x = x let empty = [];;
        val ( +! ) : int -> int -> int = <fun>
        val id : 'a -> 'a = <fun>
        val empty : 'a list = []
        # ref (id, Buffer.create 1) |> fun r -> ignore (fst !r 1); r;;
        - : ((int -> int) * Buffer.t) ref = {contents = (<fun>, <abstr>)}
        "#,
    );
}

#[test]
fn declared_types_print_with_their_names() {
    check(
        r#"
        # type colour = Red | Green let c = Green type 'a tree = Leaf | Node of 'a tree * 'a * 'a tree;;
        type colour = Red | Green
        val c : colour = Green
        type 'a tree = Leaf | Node of 'a tree * 'a * 'a tree
        # Node (Leaf, (Red, 0.5), Node (Leaf, (Green, -1.), Leaf));;
        - : (colour * float) tree = Node (Leaf, (Red, 0.5), Node (Leaf, (Green, -1.), Leaf))
        # module M = struct type p = { x : float; mutable y : int };; type q = Q of p end;;
        module M
        # M.Q { x = 1.; y = 2 };;
        - : M.q = M.Q {M.x = 1.; y = 2}
        # exception E of int * string;;
        exception E of int * string
        # [E (1, "a"); Not_found; Failure "f"];;
        - : exn list = [E (1, "a"); Not_found; Failure "f"]
        "#,
    );
}

#[test]
fn code_prints_as_source_and_runs() {
    check(
        "
        # let rec power n x =
        #   if n = 0 then .< 1 >.
        #   else .< .~x * .~(power (n - 1) x) >.;;
        val power : int -> int code{'a} -> int code{'a} = <fun>
        # let square = .< fun x -> .~(power 2 .< x >.) >.;;
        val square : (int -> int) code{'a} = .<fun x_1 -> x_1 * (x_1 * 1)>.
        # run square 7;;
        - : int = 49
        # [.< 1 >.; .< 2 + 3 >.];;
        - : int code{'a} list = [.<1>.; .<2 + 3>.]
        # fun {'a} -> .<{'a} true >.;;
        - : forall {'a}. bool code{'a} = .<true>.
        ",
    );
}

#[test]
fn state_lasts_from_phrase_to_phrase() {
    check(
        r#"
        # let r = ref [];;
        val r : '_weak1 list ref = {contents = []}
        # r := [1.5];;
        - : unit = ()
        # let get () = !r;; let r = 0;; get ();;
        val get : unit -> float list = <fun>
        val r : int = 0
        - : float list = [1.5]
        # let () = at_exit (fun () -> print_endline "bye");; read_line ();;
        # the next line
        - : string = "the next line"
        bye
        "#,
    );
}

#[test]
fn large_and_cyclic_values_are_cut_short() {
    let answer = |phrase: &str| output(repl(phrase)).lines().last().unwrap().to_owned();
    assert!(answer("List.init 1_000_000 Fun.id").ends_with("; 297; 298; ...]"));
    assert!(answer("Array.make_matrix 1000 1000 0").ends_with("0; ...|]; ...|]"));
    assert!(answer("String.make 5000 'a'").ends_with("a\"... (* string length 5000; truncated *)"));
    let deep =
        answer("type t = Z | S of t;; let rec make n = if n = 0 then Z else S (make (n - 1));; make 100_000");
    assert!(deep.contains("(S ...)") && deep.len() < 1000, "{deep}");
    let cycle = "type n = { mutable next : n option };; let a = { next = None };; a.next <- Some a;; [a; a]";
    assert_eq!(answer(cycle), "- : n list = [{next = Some <cycle>}; {next = Some <cycle>}]");
}

#[test]
fn failures_leave_the_definitions_as_they_were() {
    let ran = repl(
        "let x = 1;;
         let x = \"two\" and y = z;;
         let x = ) 3;;
         let x = 4 / 0;;
         let rec down n = 1 + down (n + 1) let x = down 0;;
         let x = Array.make (1 lsl 38) 0;;
         x;;",
    );
    assert_eq!((ran.status, &*ran.stdout), (Some(0), "val x : int = 1\n- : int = 1\n"), "{ran:?}");
    for part in [
        "E0100",
        "E0001",
        "Exception: Division_by_zero.\nRaised at <phrase 4>:1:18",
        "Stack_overflow",
        "Out_of_memory",
    ] {
        assert!(ran.stderr.contains(part), "{part}: {ran:?}");
    }
}

#[test]
fn a_module_that_fails_is_loaded_again() {
    let folder = Folder::with(&[(
        "late.sg",
        "let () = if not (Sys.file_exists \"ready\") then failwith \"early\"\nlet x = [read_int ()]",
    )]);
    let input = "Late.x;;\nclose_out (open_out \"ready\");;\nLate.x;;\n5\n";
    let ran = finish(&mut folder.command("repl"), input.as_bytes());
    assert_eq!(ran.stdout, "- : unit = ()\n- : int list = [5]\n", "{ran:?}");
    assert_fails(&ran, 0, "Failure(\"early\")");
}

#[test]
fn exit_and_quit_end_the_session() {
    let ran = repl("print_string \"a\"; exit 4;; 1;;");
    assert_eq!((ran.status, &*ran.stdout), (Some(4), "a"));
    assert_eq!(output(repl("#quit;;\n1;;")), "");
    assert_fails(&repl("let x = (1 +"), 0, "error[");
}

#[test]
fn input_is_taken_as_editors_save_it() {
    assert_eq!(output(repl("\u{FEFF}let x =\r\n 1;;\r\n#type x\r\n")), "val x : int = 1\n- : int\n");
    let ran = finish(segue().arg("repl"), b"\"caf\xE9\";;\n2;;");
    assert!(ran.stdout == "- : int = 2\n" && ran.stderr.contains("E0008"), "{ran:?}");
}

#[test]
fn use_runs_a_file_and_reports_places_in_it() {
    let folder =
        Folder::with(&[("my file.sg", "let a = 20\nlet b = a + 1"), ("bad.sg", "let a = 0\nlet c = d")]);
    let input = "#use \"my file.sg\";;\n#use \"bad.sg\"\n#use \"absent.sg\";;\na + b;;";
    let ran = finish(&mut folder.command("repl"), input.as_bytes());
    assert_eq!(ran.stdout, "val a : int = 20\nval b : int = 21\n- : int = 41\n");
    assert!(ran.stderr.contains("bad.sg:2:9") && ran.stderr.contains("cannot read absent.sg"), "{ran:?}");
}

#[test]
fn type_runs_nothing() {
    assert_eq!(output(repl("#type exit 1; [0];;\n#type fst")), "- : int list\n- : 'a * 'b -> 'a\n");
}

#[test]
fn asm_shows_the_code_of_functions_old_and_new() {
    for input in [
        "#asm fun x -> x * 12345;;",
        "let f x = x * 12345;; f 1;;\n#asm f",
        "#asm .< fun x -> x * 12345 >.;;",
        "#asm .< exit (read_int () * 12345) >.;;",
        "let h = (fun a b c -> a + b + c * 12345) (read_int ()) 2;;\n1\n#asm h;;",
        "let g = run .< fun x -> x * 12345 >.;;\n#asm g;;",
    ] {
        let text = output(repl(input));
        assert!(text.contains("imul") && text.contains("0x3039"), "{input}: {text}");
    }
}

#[test]
fn time_applies_to_one_phrase_or_to_all() {
    let text = output(repl("#time 1;;\n2;;\n#time;;\n3;;\n#time\n4;;"));
    let starts: Vec<_> =
        text.lines().map(|line| if line.starts_with("time: ") { "time" } else { line }).collect();
    let expected = [
        "- : int = 1",
        "time",
        "- : int = 2",
        "Timing is on.",
        "- : int = 3",
        "time",
        "Timing is off.",
        "- : int = 4",
    ];
    assert_eq!(starts, expected);
}

#[test]
fn help_lists_the_directives_and_mistakes_point_to_it() {
    let help = output(repl("#help"));
    assert!(
        ["#use", "#type", "#asm", "#time", "#help", "#quit"].iter().all(|name| help.contains(name)),
        "{help}"
    );
    assert_fails(&repl("#frobnicate;;"), 0, "#help");
    assert_fails(&repl("#use;;"), 0, "#use \"FILE\"");
}

const UP: &str = "\x1b[A";
const LEFT: &str = "\x1b[D";
const CONTROL_C: &str = "\x03";
const CONTROL_D: &str = "\x04";
/// The editor turns bracketed paste on once it has the keyboard.
const READY: &str = "\x1b[?2004h";

fn start(folder: &Folder) -> Terminal {
    let mut command = folder.command("repl");
    command.env("SEGUE_HISTORY", folder.path("history"));
    let mut terminal = Terminal::start(command);
    terminal.expect(READY);
    terminal
}

/// Types the keys, and waits for the answer and the next prompt.
#[track_caller]
fn exchange(terminal: &mut Terminal, keys: &str, answer: &str) {
    terminal.press(keys);
    terminal.expect(answer);
    terminal.expect(READY);
}

#[test]
fn a_terminal_has_editing_and_history() {
    let folder = Folder::with(&[]);
    let mut terminal = start(&folder);
    exchange(&mut terminal, &format!("1 + 29\x7f;;{LEFT}{LEFT}0\r"), "- : int = 21");
    exchange(
        &mut terminal,
        "let rec f = function\r | 0 -> 1\r | n -> n * f (n - 1) in f 5;;\r",
        "- : int = 120",
    );
    terminal.press(CONTROL_D);
    assert_eq!(terminal.status(), Some(0));

    let mut terminal = start(&folder);
    exchange(&mut terminal, &format!("{UP}\r"), "- : int = 120");
    // The first three go up through the lines of the later phrase.
    exchange(&mut terminal, &format!("{}\r", UP.repeat(4)), "- : int = 21");
}

#[test]
fn an_empty_line_ends_a_whole_phrase() {
    let folder = Folder::with(&[]);
    let mut terminal = start(&folder);
    exchange(&mut terminal, "let x = 6 *\r\r7\r\r", "val x : int = 42");
    exchange(&mut terminal, "\x1b[200~let y = 1\n\nand z = 2;;\nx + z;;\x1b[201~\r", "- : int = 44");
}

#[test]
fn the_prompt_does_not_erase_an_unfinished_line() {
    let folder = Folder::with(&[]);
    let mut terminal = start(&folder);
    exchange(&mut terminal, "let () = print_int (6 * 7);;\r", &format!("42{}\r", " ".repeat(200)));
}

#[test]
fn tab_completes_names_directives_and_files() {
    let folder = Folder::with(&[("definitions.sg", "let long_name = [1; 2]")]);
    let mut terminal = start(&folder);
    exchange(&mut terminal, "#us\t \"defi\t\";;\r", "val long_name");
    exchange(&mut terminal, "List.rev_app\t long_n\t [];;\r", "- : int list = [2; 1]");
}

#[test]
fn control_c_stops_any_loop_and_keeps_the_definitions() {
    let folder = Folder::with(&[]);
    let mut terminal = start(&folder);
    exchange(&mut terminal, "let kept = ref [1; 2];;\r", "val kept");
    for endless in [
        "while true do () done",
        "let rec spin n = spin (n + 1) in spin 0",
        "let rec even n = odd (Sys.opaque_identity n) and odd n = even n in even 0",
        "let rec wide n = if n = 0 then 0 else wide (n - 1) + wide (n - 1) in wide 99",
        "while true do kept := List.rev (List.rev !kept) done",
        "run .< while true do try while true do () done with _ -> () done >.",
        "while true do ignore (run .< fun x -> x + 1 >. 1) done",
        "read_line ()",
        "Unix.sleepf 1000.",
    ] {
        terminal.press(&format!("let kept = print_endline (\"start\" ^ \"ed\"); {endless};;\r"));
        terminal.expect("started");
        exchange(&mut terminal, CONTROL_C, "Interrupted.");
        exchange(&mut terminal, "!kept;;\r", "- : int list = [1; 2]");
    }
}

#[test]
fn control_c_at_the_prompt_drops_the_phrase() {
    let folder = Folder::with(&[]);
    let mut terminal = start(&folder);
    terminal.press("let x = (\r");
    terminal.expect(READY);
    terminal.press(&format!("1 +{CONTROL_C}"));
    terminal.expect(READY);
    exchange(&mut terminal, "let rec down n = 1 + down n in down 0;;\r", "Stack_overflow");
    exchange(&mut terminal, "2 + 2;;\r", "- : int = 4");
    terminal.press("#quit\r");
    assert_eq!(terminal.status(), Some(0));
}

#[test]
fn the_module_and_type_language_is_shown() {
    let folder =
        crate::commands::Folder::with(&[("lib/far.sg", "type t = Near | Far of int\nlet x = Far 1")]);
    let input = "`A, `B (-1);;\ntype e = E : 'a * int -> e;;\nE (1.5, 2);;\nlet cell = ref [];;\ncell := [1];;\n\
                 #directory \"lib\"\nFar.x;;\n#show Far\n#show List.length\n#show ( +. )\n#show nothing\n";
    let ran = crate::support::finish(&mut folder.command("repl"), input.as_bytes());
    for part in [
        "= (`A, `B (-1))",
        "- : e = E (<poly>, 2)",
        "val cell : '_weak1 list ref",
        "- : Far.t = Far.Far 1",
        "module Far : sig\n  type t = Near | Far of int\n  val x : Far.t\nend",
        "val length : 'a list -> int",
        "val ( +. ) : float -> float -> float",
    ] {
        assert!(ran.stdout.contains(part), "{part}: {ran:?}");
    }
    assert_eq!(ran.stderr, "error: nothing is called `nothing`\n");
}

#[test]
fn a_changed_module_is_read_again() {
    let folder = crate::commands::Folder::with(&[("a.sg", "let x = 1"), ("use.sg", "let y = A.x")]);
    let input = "#use \"use.sg\"\nOut_channel.with_open_text \"a.sg\" (fun file -> output_string file \"let x = true\");;\n\
                 #use \"use.sg\"\n";
    let ran = crate::support::finish(&mut folder.command("repl"), input.as_bytes());
    assert_eq!(ran.stdout, "val y : int = 1\n- : unit = ()\nval y : bool = true\n", "{ran:?}");
}

#[test]
fn long_code_is_broken_into_lines() {
    let input =
        "let rec sum n = if n = 0 then .< 0 >. else .< let x = n * n in x + .~(sum (n - 1)) >.;;\nsum 20;;\n";
    let ran = crate::support::finish(crate::support::segue().arg("repl"), input.as_bytes());
    assert!(ran.stdout.lines().count() > 5 && ran.stdout.lines().all(|line| line.len() <= 80), "{ran:?}");
}
