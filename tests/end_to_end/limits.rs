//! Below each limit things work, and past it the refusal is clear. So it is when the system fails.

mod exhaustion;

use crate::commands::{Folder, assert_fails, output};
use crate::support::{Ran, finish};
use std::fs::{self, File};
use std::io::Read;
use std::process::{Command, Stdio};

const FOUR_GIB_IN_KIB: u64 = 4 << 20;

/// The command, with its address space capped, and killed if it computes without end.
fn capped(kibibytes: u64, line: &str) -> Command {
    let mut command = Command::new("sh");
    let script = format!("ulimit -v {kibibytes} && ulimit -t 60 && exec \"$0\" {line}");
    command.args(["-c", &script, env!("CARGO_BIN_EXE_segue")]).env_remove("SEGUE_GC_STRESS");
    command
}

fn under_the_cap(line: &str, source: &str) -> Ran {
    finish(&mut capped(FOUR_GIB_IN_KIB, line), source.as_bytes())
}

#[track_caller]
fn works(source: &str, expected: &str) {
    for line in ["run -", "run --interp -"] {
        assert_eq!(output(under_the_cap(line, source)), expected, "{line}");
    }
}

#[track_caller]
fn fails(source: &str, status: i32, complaint: &str) {
    for line in ["run -", "run --interp -"] {
        let ran = under_the_cap(line, source);
        assert_fails(&ran, status, complaint);
        assert!(ran.stderr.len() < 4000, "{line}: the message has {} bytes", ran.stderr.len());
    }
}

#[test]
fn a_literal_list_of_50_000_items_works() {
    let items: Vec<_> = (1..=50_000).map(|number| number.to_string()).collect();
    works(&format!("let () = print_int (List.fold_left (+) 0 [{}])", items.join("; ")), "1250025000");
}

#[test]
fn code_100_000_deep_is_built_printed_run_and_collected() {
    works(
        "let rec nest n x = if n = 0 then x else nest (n - 1) .< 1 + .~x >.
         let attempt () =
           let code = .< fun x -> .~(nest 100_000 .< x >.) >. in
           Printf.printf \"%b %d \" (String.length (string_of_code code) > 500_000) (run code 1)
         let () = attempt (); Gc.full_major (); print_string \"collected\"",
        "true 100001 collected",
    );
}

#[test]
fn recursion_1_000_000_deep_works() {
    works(
        "let rec upto n = if n = 0 then [] else n :: upto (n - 1)
         let sum = run .< let rec sum = function [] -> 0 | x :: rest -> x + sum rest in sum >.
         let () = print_int (sum (upto 1_000_000))",
        "500000500000",
    );
}

#[test]
fn each_limit_is_exact_and_its_refusal_names_it_and_the_place() {
    fn each(count: usize, part: impl Fn(usize) -> String) -> String {
        (0..count).map(part).collect()
    }
    type Generator = fn(usize) -> String;
    let cases: [(usize, Generator); 6] = [
        (1000, |n| format!("let x = {}1{}", ".< ".repeat(n), " >.".repeat(n))),
        (4096, |n| format!("module {} = struct let x = 1 end", "M".repeat(n))),
        (10_000, |n| format!("let x = (1{})", ", 1".repeat(n - 2))),
        (60_000, |n| format!("type t = {}", each(n, |n| format!("| C{n}\n")))),
        (60_000, |n| each(n, |n| format!("exception C{n}\n"))),
        (1000, |n| format!("let f = Printf.sprintf \"{}\"", "%d".repeat(n))),
    ];
    for (limit, program) in cases {
        assert_eq!(under_the_cap("check -", &program(limit)).status, Some(0), "{limit}");
        let refused = under_the_cap("check -", &program(limit + 1));
        assert_fails(&refused, 1, &format!(" {limit} "));
        assert_fails(&refused, 1, "<stdin>:");
    }
}

#[test]
fn a_million_nested_parentheses_are_refused() {
    fails(&format!("let x = {}1{}", "(".repeat(1_000_000), ")".repeat(1_000_000)), 1, "E0010");
}

#[test]
fn a_type_that_doubles_is_refused() {
    fails(&format!("let x = 0\n{}", "let x = (x, x)\n".repeat(100)), 1, "E0210");
    fails(&format!("let f x = (x, x)\n{}", "let f x = f (f x)\n".repeat(100)), 1, "E0210");
}

#[test]
fn an_endless_source_is_refused() {
    assert_fails(&under_the_cap("check /dev/zero", ""), 1, "E0009");
    assert_fails(&under_the_cap("check - < /dev/zero", ""), 1, "E0009");
}

#[test]
fn code_spliced_into_itself_60_times_is_refused() {
    let double = "let rec double n c = if n = 0 then c else double (n - 1) .< .~c + .~c >.\n";
    fails(&format!("{double}let () = print_int (run (double 60 .< 1 >.))"), 3, "too large");
    fails(&format!("{double}let () = print_code (double 60 .< 1 >.)"), 3, "too large");
}

#[test]
fn endless_recursion_is_a_stack_overflow() {
    let source = "let rec down n = 1 + down (n + 1)\nlet () = print_string \"so far\"; print_int (down 0)";
    for line in ["run -", "run --interp -"] {
        let ran = under_the_cap(line, source);
        assert_fails(&ran, 3, "stack overflow");
        assert_eq!(ran.stdout, "so far");
    }
    works(
        "let rec down n = 1 + down (n + 1)\nlet () = print_int (try down 0 with Stack_overflow -> -1)",
        "-1",
    );
}

#[test]
fn an_impossible_allocation_is_an_exception() {
    fails("let a = Array.make (1 lsl 38) 0 let () = print_int a.(7)", 3, "Out_of_memory");
    fails("let b = Bytes.create (1 lsl 35) let () = print_bytes b", 3, "Out_of_memory");
    fails("let a = Array.make max_int 0. let () = print_float a.(7)", 3, "Invalid_argument");
}

#[test]
fn a_heap_that_only_grows_runs_out_of_memory() {
    let source = "let kept = ref []\nlet () = while true do kept := Sys.opaque_identity (Array.make 100 0 :: !kept) done";
    for line in ["run -", "run --interp -"] {
        assert_fails(&finish(&mut capped(2 << 20, line), source.as_bytes()), 3, "out of memory");
    }
}

#[test]
fn too_little_address_space_is_named() {
    assert_fails(&finish(&mut capped(200 << 10, "run -"), b""), 1, "ulimit -v");
}

/// Every command that writes to standard output. Its standard input is `phrases`.
const WRITERS: [&str; 12] = [
    "run a.sg",
    "run --interp a.sg",
    "check a.sg",
    "emit core a.sg",
    "emit asm a.sg",
    "bench a.sg --repeats 1",
    "repl",
    "calc eval -e 1",
    "explain E0300",
    "completions bash",
    "man",
    "--help",
];

fn write_to(line: &str, stdout: impl Into<Stdio>) -> (Option<i32>, String) {
    let folder = Folder::with(&[("a.sg", "let x = 1 let () = print_int x"), ("phrases", "1;;")]);
    let ended = folder
        .command(line)
        .stdin(File::open(folder.path("phrases")).unwrap())
        .stdout(stdout)
        .output()
        .unwrap();
    (ended.status.code(), String::from_utf8_lossy(&ended.stderr).into_owned())
}

#[test]
fn a_closed_pipe_ends_every_command_quietly() {
    for line in WRITERS {
        let (_, writer) = std::io::pipe().unwrap();
        assert_eq!(write_to(line, writer), (Some(0), String::new()), "{line}");
    }
}

#[test]
fn a_closed_pipe_ends_an_endless_program() {
    let folder =
        Folder::with(&[("yes.sg", "let () = while true do try print_endline \"y\" with _ -> () done")]);
    output(folder.segue("build yes.sg -o yes"));
    for mut command in [
        folder.command("run yes.sg"),
        folder.command("run --interp yes.sg"),
        Command::new(folder.path("yes")),
    ] {
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let ended = child.wait_with_output().unwrap();
        assert!(ended.status.success() && ended.stderr.is_empty(), "{ended:?}");
    }
}

#[test]
fn a_full_disk_is_reported_by_every_command() {
    for line in WRITERS {
        let (status, errors) = write_to(line, File::options().write(true).open("/dev/full").unwrap());
        let expected = if line.starts_with("run") { 3 } else { 1 };
        assert!(
            status == Some(expected) && errors.contains("No space left on device"),
            "{line}: {status:?} {errors}"
        );
    }
}

#[test]
fn a_full_standard_error_does_not_change_the_status() {
    assert_eq!(under_the_cap("run - 2> /dev/full", "let x = y").status, Some(1));
    assert_eq!(under_the_cap("run - 2> /dev/full", "let () = raise Exit").status, Some(3));
}

#[test]
fn no_memory_is_writable_and_executable() {
    let source = "let functions = List.init 50 (fun n -> run .< fun x -> x + n >.)
        let () = run .< print_string (In_channel.with_open_text \"/proc/self/maps\" In_channel.input_all) >.
        let () = List.iter (fun f -> ignore (f 0)) functions";
    let folder = Folder::with(&[("a.sg", source)]);
    output(folder.segue("build a.sg -o a"));
    for maps in [output(folder.segue("run a.sg")), output(finish(&mut Command::new(folder.path("a")), b""))] {
        let permissions: Vec<_> = maps.lines().filter_map(|line| line.split(' ').nth(1)).collect();
        assert!(
            permissions.contains(&"r-xp") && !permissions.iter().any(|it| it[1..].starts_with("wx")),
            "{maps}"
        );
    }
}

#[test]
fn a_damaged_executable_is_detected() {
    let folder = Folder::with(&[("a.sg", "let () = print_int (run .< 6 * 7 >.)")]);
    output(folder.segue("build a.sg -o a"));
    let whole = fs::read(folder.path("a")).unwrap();
    let image = fs::metadata(env!("CARGO_BIN_EXE_segue")).unwrap().len() as usize..whole.len();
    let run = |bytes: &[u8]| {
        // Written by another process: a file that this one had open might be busy in a sibling test's fork.
        output(finish(Command::new("sh").args(["-c", "cat > \"$0\""]).arg(folder.path("a")), bytes));
        finish(&mut Command::new(folder.path("a")), b"")
    };
    assert_eq!(output(run(&whole)), "42");
    for offset in [image.start + image.len() / 2, image.end - 100, image.end - 12, image.end - 1] {
        let mut flipped = whole.clone();
        flipped[offset] ^= 1;
        assert_fails(&run(&flipped), 1, "damaged");
    }
    for length in [image.end - 1, image.start + image.len() / 2, image.start] {
        assert_fails(&run(&whole[..length]), 1, "damaged");
    }
}
