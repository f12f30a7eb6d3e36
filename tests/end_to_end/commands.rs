//! The commands, their options, their messages and their exit statuses.

mod client;
mod editor;
mod projects;

use crate::support::{Mode, Ran, finish, repository, segue};
use crate::terminal::Terminal;
use serde_json::Value;
use std::fs;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const POWER: &str = "\
let rec power n x = if n = 0 then .< 1 >. else .< .~x * .~(power (n - 1) x) >.
let cube = run .< fun x -> .~(power 3 .< x >.) >.
let () = print_int (cube 5)
";

/// A temporary folder that commands run in.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        for (name, text) in files {
            fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
            fs::write(folder.path(name), text).unwrap();
        }
        folder
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    /// `line` is split at spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut command = segue();
        command.current_dir(&self.0).args(line.split_whitespace());
        command
    }

    pub fn segue(&self, line: &str) -> Ran {
        finish(&mut self.command(line), b"")
    }

    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

#[track_caller]
pub fn assert_fails(ran: &Ran, status: i32, complaint: &str) {
    assert!(
        ran.status == Some(status) && ran.stderr.contains(complaint),
        "expected {status} and {complaint:?}: {ran:?}"
    );
}

/// Asserts success with nothing on standard error.
#[track_caller]
pub fn output(ran: Ran) -> String {
    assert_eq!((ran.status, ran.stderr.as_str()), (Some(0), ""), "{ran:?}");
    ran.stdout
}

#[test]
fn run_passes_its_arguments_to_the_program() {
    let folder = Folder::with(&[("a.sg", "let () = Array.iter (Printf.printf \"[%s]\") Sys.argv")]);
    assert_eq!(output(folder.segue("run a.sg -- x --stats -- -")), "[a.sg][x][--stats][--][-]");
    assert_eq!(output(folder.segue("run a.sg --interp x")), "[a.sg][x]");
    // What the kernel makes of `#!/usr/bin/env -S segue run --`.
    assert_eq!(output(folder.segue("run -- a.sg -v")), "[a.sg][-v]");
}

#[test]
fn modules_are_found_in_a_folder_whose_name_is_not_text() {
    use std::os::unix::ffi::OsStrExt;
    let folder = Folder::with(&[]);
    let inner = folder.path(std::ffi::OsStr::from_bytes(b"caf\xE9"));
    fs::create_dir(&inner).unwrap();
    fs::write(inner.join("main.sg"), "let () = print_int Other.x").unwrap();
    fs::write(inner.join("other.sg"), "let x = 7").unwrap();
    assert_eq!(output(finish(segue().arg("run").arg(inner.join("main.sg")), b"")), "7");
}

#[test]
fn a_refused_input_has_status_1_and_no_output() {
    let folder =
        Folder::with(&[("syntax.sg", "let () = print_int 1\nlet x = (1"), ("type.sg", "let x = 1 + true")]);
    for command in ["run", "run --interp", "check", "emit asm", "build -o out", "bench"] {
        for (file, complaint) in [
            ("absent.sg", "cannot read absent.sg: No such file or directory"),
            (".", "cannot read .: Is a directory"),
            ("syntax.sg", "let x = (1"),
            ("type.sg", "type.sg:1:13"),
        ] {
            let ran = folder.segue(&format!("{command} {file}"));
            assert_fails(&ran, 1, complaint);
            assert_eq!(ran.stdout, "");
        }
    }
}

#[test]
fn wrong_usage_has_status_2() {
    let folder = Folder::with(&[("a.sg", "")]);
    for line in [
        "",
        "rnu a.sg",
        "run",
        "run --fast a.sg",
        "run --interp --stats a.sg",
        "emit c a.sg",
        "build a.sg",
        "bench a.sg --repeats 0",
        "bench - --against -",
        "explain E9999",
    ] {
        let ran = folder.segue(line);
        assert!(ran.status == Some(2) && ran.stdout.is_empty() && !ran.stderr.is_empty(), "{line}: {ran:?}");
    }
}

#[test]
fn exit_gives_its_status_after_flushing() {
    for mode in Mode::ALL {
        let ran = mode.run_source("let () = print_string \"so far\"; exit 42");
        assert_eq!((ran.status, &*ran.stdout, &*ran.stderr), (Some(42), "so far", ""), "{mode:?}");
    }
}

#[test]
fn an_uncaught_exception_is_named_with_its_place() {
    let cases = [
        (
            "exception E of int * string\nlet f () =  raise (E (1, \"a\"))",
            "E(1, \"a\")\nRaised at a.sg:2:13\n",
        ),
        (
            "let zero = Sys.opaque_identity 0\nlet f () = 7 / zero",
            "Division_by_zero\nRaised at a.sg:2:12: division by zero\n",
        ),
        ("let f () =\n  List.hd []", "Failure(\"hd\")\nRaised at a.sg:2:3\n"),
        // In generated code, the place is that of the quote.
        (
            "let code = .< fun x ->\n  100 / x >.\nlet f () = run code 0",
            "Division_by_zero\nRaised at a.sg:2:3: division by zero\n",
        ),
    ];
    for (source, message) in cases {
        let folder = Folder::with(&[(
            "a.sg",
            &format!("{source}\nlet () = print_string \"so far\"; print_int (f ())"),
        )]);
        output(folder.segue("build a.sg -o a"));
        let built = finish(&mut Command::new(folder.path("a")), b"");
        for ran in [folder.segue("run a.sg"), folder.segue("run --interp a.sg"), built] {
            let expected = format!("Fatal error: exception {message}");
            let report = ran.stderr.split("Set SEGUE_BACKTRACE").next().unwrap();
            assert_eq!((ran.status, &*ran.stdout, report), (Some(3), "so far", &*expected), "{source}");
        }
    }
}

#[test]
fn a_stage_error_says_where_the_variable_is_bound() {
    let ran = Mode::Native.run_source("let f = .< fun x ->\n  .~(if x > 0 then .< 1 >. else .< 2 >.) >.");
    for part in ["error[E0302]", "let f = .< fun x ->", "bound", "stage", "help:", "segue explain E0302"] {
        assert_fails(&ran, 1, part);
    }
}

#[test]
fn check_prints_each_definition_and_runs_nothing() {
    let source = "let id x = x\nlet one = .< 1 >.\nlet () = exit 9";
    let ran = finish(segue().args(["check", "-"]), source.as_bytes());
    assert_eq!(output(ran), "val id : 'a -> 'a\nval one : int code{'a}\n");
}

#[test]
fn emit_shows_each_stage() {
    let source = "let rec triple x = if x > 99 then x else triple (x * 12345)\nlet () = print_int (triple (read_int ()))";
    let folder = Folder::with(&[("a.sg", source)]);
    for (stage, part) in [("core", "* 12345"), ("ir", "12345"), ("clif", "imul"), ("asm", "0x3039")] {
        let listing = output(folder.segue(&format!("emit {stage} a.sg")));
        assert!(listing.contains(part), "{stage}: {listing}");
    }
}

#[test]
fn dump_jit_shows_generated_code_on_standard_error() {
    let folder = Folder::with(&[("a.sg", POWER)]);
    for (stage, part) in [("core", "x_1 * (x_1 *"), ("ir", "ul"), ("clif", "imul"), ("asm", "imul")] {
        let ran = folder.segue(&format!("run --dump-jit {stage} a.sg"));
        assert!(ran.stdout == "125" && ran.stderr.contains(part), "{stage}: {ran:?}");
    }
}

#[test]
fn the_power_example_compiles_to_straight_line_multiplications() {
    let ran = finish(segue().args(["run", "--dump-jit", "asm"]).arg(repository("examples/power.sg")), b"");
    assert!(ran.stdout.ends_with("2^10 = 1024\n"), "{ran:?}");
    let mnemonics: Vec<_> = ran.stderr.lines().filter_map(|line| line.split_whitespace().nth(1)).collect();
    let first = mnemonics.iter().position(|&mnemonic| mnemonic == "imul").expect(&ran.stderr);
    let body: Vec<_> = mnemonics[first..].iter().take_while(|&&mnemonic| mnemonic != "ret").collect();
    assert_eq!(body.iter().filter(|&&&mnemonic| mnemonic == "imul").count(), 4, "{}", ran.stderr);
    assert!(!body.iter().any(|mnemonic| mnemonic.starts_with(['j', 'c'])), "{}", ran.stderr);
}

#[test]
fn stats_count_the_jit_and_unstaged_has_none() {
    let folder = Folder::with(&[("a.sg", POWER)]);
    for (options, runs) in [("", "jit compilations: 1\n"), ("--unstaged", "jit compilations: 0\n")] {
        let ran = folder.segue(&format!("run --stats {options} a.sg"));
        assert_eq!(ran.stdout, "125");
        assert!([runs, "jit time: ", "collections"].iter().all(|part| ran.stderr.contains(part)), "{ran:?}");
    }
}

#[test]
fn the_perf_map_names_compiled_and_generated_functions() {
    let source = "let rec fibonacci n = if n < 2 then n else fibonacci (n - 1) + fibonacci (n - 2)
        let made = run .< let rec generated n = if n < 2 then n else generated (n - 1) + generated (n - 2) in generated >.
        let () = print_int (fibonacci (Sys.opaque_identity 9) + made 9)";
    let folder = Folder::with(&[("a.sg", source)]);
    let mut child = folder.command("run --perf-map a.sg").stdout(Stdio::null()).spawn().unwrap();
    assert!(child.wait().unwrap().success());
    let path = format!("/tmp/perf-{}.map", child.id());
    let map = fs::read_to_string(&path).unwrap();
    fs::remove_file(path).unwrap();
    let is_entry =
        |line: &str| line.splitn(3, ' ').take(2).all(|number| u64::from_str_radix(number, 16).is_ok());
    assert!(map.lines().all(is_entry) && map.contains("fibonacci") && map.contains("generated"), "{map}");
}

#[test]
fn a_built_executable_needs_nothing_else() {
    let source =
        format!("{POWER}let () = Array.iteri (fun i word -> if i > 0 then print_string word) Sys.argv");
    for options in ["", "--cpu host", "--unstaged"] {
        let folder = Folder::with(&[("a.sg", &source)]);
        // A copy of the compiler, so that it can be gone; with no PATH, so that it finds no linker.
        let copied = Command::new("cp").arg(env!("CARGO_BIN_EXE_segue")).arg(folder.path("segue")).status();
        assert!(copied.unwrap().success());
        let mut build = Command::new(folder.path("segue"));
        build.env_clear().current_dir(folder.path("")).args(["build", "a.sg", "-o", "a"]);
        output(finish(build.args(options.split_whitespace()), b""));
        assert_eq!(folder.names(), ["a", "a.sg", "segue"]);
        ["a.sg", "segue"].iter().for_each(|name| fs::remove_file(folder.path(name)).unwrap());
        let ran =
            finish(Command::new(folder.path("a")).env_clear().current_dir("/").args(["--help", "run"]), b"");
        assert_eq!(output(ran), "125--helprun");
    }
}

#[test]
fn a_failed_build_leaves_the_old_file() {
    let folder = Folder::with(&[("bad.sg", "let x = y"), ("good.sg", POWER), ("out", "old")]);
    assert_fails(&folder.segue("build bad.sg -o out"), 1, "E0100");
    assert_fails(&folder.segue("build good.sg -o absent/out"), 1, "cannot write absent/out");
    assert_fails(&folder.segue("build good.sg -o ."), 1, "Is a directory");
    let mut limited = Command::new("sh");
    limited.args(["-c", "ulimit -f 100; exec \"$0\" build good.sg -o out", env!("CARGO_BIN_EXE_segue")]);
    assert_fails(&finish(limited.current_dir(folder.path("")), b""), 1, "File too large");
    assert_eq!(fs::read_to_string(folder.path("out")).unwrap(), "old");
    assert_eq!(folder.names(), ["bad.sg", "good.sg", "out"]);

    output(folder.segue("build good.sg -o out"));
    assert_ne!(fs::metadata(folder.path("out")).unwrap().permissions().mode() & 0o100, 0);
    assert_eq!(output(finish(&mut Command::new(folder.path("out")), b"")), "125");
}

#[test]
fn build_never_replaces_a_source() {
    let folder = Folder::with(&[("a.sg", "let y = B.x"), ("b.sg", "let x = 1")]);
    std::os::unix::fs::symlink("a.sg", folder.path("link")).unwrap();
    for target in ["a.sg", "./b.sg", "link"] {
        assert_fails(&folder.segue(&format!("build a.sg -o {target}")), 1, "is a source file");
    }
    assert_eq!(output(folder.segue("check a.sg")), "val y : int\n");
}

#[test]
fn build_writes_into_a_pipe_instead_of_replacing_it() {
    let folder = Folder::with(&[("a.sg", POWER)]);
    rustix::fs::mkfifoat(rustix::fs::CWD, folder.path("pipe"), rustix::fs::Mode::RWXU).unwrap();
    let pipe = folder.path("pipe");
    let reader = std::thread::spawn(move || fs::read(pipe).unwrap());
    output(folder.segue("build a.sg -o pipe"));
    assert!(fs::metadata(folder.path("pipe")).unwrap().file_type().is_fifo());
    assert!(reader.join().unwrap().starts_with(b"\x7fELF"));
}

#[test]
fn bench_reports_both_versions() {
    let folder = Folder::with(&[("a.sg", POWER)]);
    let text = output(folder.segue("bench a.sg --repeats 3"));
    for part in
        ["median", "spread", "JIT", "a.sg --unstaged", "speed-up: ", "3 runs", "staging erased", "--against"]
    {
        assert!(text.contains(part), "{text}");
    }
    let report: Value = serde_json::from_str(&output(folder.segue("bench a.sg --repeats 3 --json"))).unwrap();
    let figure = |version: &str, name: &str| report[version][name].as_f64().unwrap();
    assert!(figure("staged", "jit_ms") > 0.0 && figure("unstaged", "jit_ms") == 0.0, "{report}");
    assert!(figure("staged", "min_ms") <= figure("staged", "median_ms"), "{report}");
    let ratio = figure("unstaged", "median_ms") / figure("staged", "median_ms");
    assert!((report["speedup"].as_f64().unwrap() - ratio).abs() < 1e-9, "{report}");
    assert_eq!(report["staged"]["samples_ms"].as_array().unwrap().len(), 3);
}

#[test]
fn bench_overlooks_printed_code_and_nothing_else() {
    let ran = finish(segue().args(["bench", "--repeats", "1"]).arg(repository("examples/power.sg")), b"");
    assert!(output(ran).contains("same output apart from printed code"));
    let folder = Folder::with(&[(
        "a.sg",
        "let () = print_code .< 1 >.; print_int (String.length (string_of_code .< 2 >.))",
    )]);
    assert_fails(&folder.segue("bench a.sg"), 1, "the outputs differ at line 2");
}

#[test]
fn bench_refuses_to_time_different_work() {
    let counter = "let () = print_string (if Sys.file_exists \"seen\" then \"again\" else (close_out (open_out \"seen\"); \"first\"))";
    let folder = Folder::with(&[
        ("a.sg", POWER),
        ("other.sg", "let () = print_int 126"),
        ("fails.sg", "let () = failwith \"no\""),
        ("first.sg", "let () = print_string \"first\""),
        ("counter.sg", counter),
    ]);
    for (line, status, complaint) in [
        ("a.sg --against other.sg", 1, "other.sg prints \"126\""),
        ("a.sg --against fails.sg", 3, "Failure(\"no\")"),
        ("counter.sg --against first.sg", 1, "a later run of it prints \"again\""),
    ] {
        let ran = folder.segue(&format!("bench {line}"));
        assert_fails(&ran, status, complaint);
        assert!(ran.stdout.is_empty() && !ran.stderr.contains("jit time"), "{ran:?}");
    }
}

#[test]
fn bench_gives_every_run_the_same_input_and_arguments() {
    let input = "x".repeat(300_000);
    let folder = Folder::with(&[
        (
            "a.sg",
            "let () = Printf.printf \"%d %s\" (String.length (In_channel.input_all stdin)) Sys.argv.(1)",
        ),
        ("b.sg", "let () = print_string \"300000 -x\""),
        ("input", &input),
    ]);
    for line in ["bench a.sg --against b.sg --repeats 2 -- -x", "bench b.sg --against a.sg --repeats 2 -- -x"]
    {
        output(finish(&mut folder.command(line), input.as_bytes()));
        let from_file =
            folder.command(line).stdin(fs::File::open(folder.path("input")).unwrap()).output().unwrap();
        assert!(from_file.status.success(), "{from_file:?}");
    }
}

#[test]
fn bench_does_not_wait_for_input_that_no_one_reads() {
    let folder = Folder::with(&[("a.sg", POWER)]);
    let (reader, _idle_writer) = std::io::pipe().unwrap();
    assert!(folder.command("bench a.sg --repeats 1").stdin(reader).output().unwrap().status.success());
}

#[test]
fn json_messages_are_one_object_a_line() {
    let folder = Folder::with(&[
        ("errors.sg", "let a = 1 + true\nlet b = lenght"),
        ("fails.sg", "let f = function 0 -> 0\nlet x = f 1"),
    ]);
    let messages = |line: &str| -> Vec<Value> {
        let ran = folder.segue(&format!("{line} --message-format json"));
        ran.stderr.lines().map(|line| serde_json::from_str(line).expect(line)).collect()
    };
    let errors = messages("check errors.sg");
    assert_eq!(errors.iter().map(|error| &error["code"]).collect::<Vec<_>>(), ["E0200", "E0100"]);
    assert_eq!(errors[0]["labels"][0]["column"], 13);
    let [warning, failure] = &messages("run fails.sg")[..] else { panic!("expected two messages") };
    assert!(warning["severity"] == "warning" && failure["labels"][0]["file"] == "fails.sg", "{failure}");
    let fields = |object: &Value| object.as_object().unwrap().keys().cloned().collect::<Vec<_>>();
    assert_eq!(fields(&messages("check absent.sg")[0]), fields(&errors[0]));
}

#[test]
fn colour_is_for_terminals_that_want_it() {
    let folder = Folder::with(&[("a.sg", "let x = y")]);
    assert!(!folder.segue("check a.sg").stderr.contains('\x1b'));
    assert!(folder.segue("check a.sg --color always").stderr.contains('\x1b'));
    for (no_color, expected) in [("", true), ("1", false)] {
        let mut command = folder.command("check a.sg");
        command.env("NO_COLOR", no_color);
        assert_eq!(Terminal::start(command).expect("segue explain").contains('\x1b'), expected);
    }
}

#[test]
fn explain_knows_every_code_that_it_lists() {
    let folder = Folder::with(&[]);
    let list = output(folder.segue("explain"));
    assert!(list.contains("E0300") && list.contains("W0001"), "{list}");
    for code in list.lines().filter_map(|line| line.split(' ').next()) {
        let text = output(folder.segue(&format!("explain {}", code.to_lowercase())));
        assert!(text.starts_with(code) && text.contains("Wrong") && text.contains("Right"), "{text}");
    }
}

#[test]
fn the_command_describes_itself() {
    let folder = Folder::with(&[]);
    assert_eq!(output(folder.segue("--version")), format!("segue {}\n", env!("CARGO_PKG_VERSION")));
    for line in ["completions bash", "completions zsh", "completions fish", "man", "run --help"] {
        assert!(output(folder.segue(line)).replace("\\-", "-").contains("dump-jit"), "{line}");
    }
    let script = output(folder.segue("completions bash"));
    output(finish(Command::new("bash").arg("-n"), script.as_bytes()));
}

#[test]
fn the_commands_page_has_every_command_and_option() {
    let (folder, page) = (Folder::with(&[]), crate::support::read(&repository("docs/commands.md")));
    let help = output(folder.segue("-h"));
    let listed = help.lines().skip_while(|&line| line != "Commands:").skip(1);
    let commands: Vec<_> =
        listed.map_while(|line| line.split_whitespace().next()).filter(|&name| name != "help").collect();
    assert!(commands.contains(&"run"), "{help}");
    for command in commands {
        assert!(page.contains(&format!("segue {command}")), "{command}");
        let help = output(folder.segue(&format!("{command} -h")));
        for option in help.split([' ', '\n', ';', ',']).filter(|word| word.starts_with("--")) {
            assert!(page.contains(option), "{command} {option}");
        }
    }
}
