//! Output into pipes, channels that fail, and what a program knows of its own executable.

use crate::support::{Mode, check, finish, segue};
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

fn start(mode: Mode, folder: &Path, source: &str) -> Child {
    std::fs::write(folder.join("program.sg"), source).unwrap();
    let mut command = mode.command();
    command.current_dir(folder).arg("program.sg");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// The program waits on a channel of its own, which flushes nothing, so a line arrives only if it
/// was flushed when it was printed.
#[test]
fn each_way_to_flush_reaches_a_peer_that_waits() {
    let ways = [
        r#"print_endline "ready""#,
        r#"print_string "ready"; print_newline ()"#,
        r#"Printf.printf "ready\n%!""#,
        r#"print_string "ready\n"; flush stdout"#,
        r#"Format.printf "ready@.""#,
        r#"Format.printf "ready\n@?""#,
        r#"Out_channel.set_buffered stdout false; print_string "ready\n""#,
    ];
    let steps: String =
        ways.iter().map(|way| format!("let () = {way}; ignore (input_line peer)\n")).collect();
    for mode in [Mode::Native, Mode::Interpreted] {
        let folder = tempfile::tempdir().unwrap();
        let mut child = start(mode, folder.path(), &format!("let peer = open_in \"/dev/stdin\"\n{steps}"));
        let (sender, lines) = mpsc::channel();
        let output = BufReader::new(child.stdout.take().unwrap());
        std::thread::spawn(move || output.lines().try_for_each(|line| sender.send(line.unwrap())));
        for way in ways {
            assert_eq!(
                lines.recv_timeout(Duration::from_secs(60)).as_deref(),
                Ok("ready"),
                "{mode:?}: {way}"
            );
            child.stdin.as_ref().unwrap().write_all(b"\n").unwrap();
        }
        assert!(child.wait().unwrap().success());
    }
}

/// Runs `writes` once the reader of standard output is gone. `other` is a second channel to that pipe.
fn after_the_reader_left(mode: Mode, writes: &str) -> (Option<i32>, String) {
    let folder = tempfile::tempdir().unwrap();
    // Another test's child may hold the pipe for a moment, so the program waits until a write fails.
    let source = format!(
        r#"let other = open_out "/dev/stdout" let probe = open_out "/dev/stdout"
           let () = try while true do output_char probe 'x'; flush probe done with Sys_error _ -> ()
           let () = {writes}"#
    );
    let mut child = start(mode, folder.path(), &source);
    child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    let ended = child.wait_with_output().unwrap();
    (ended.status.code(), String::from_utf8_lossy(&ended.stderr).into_owned())
}

#[test]
fn a_closed_pipe_is_quiet_only_on_standard_output() {
    for mode in [Mode::Native, Mode::Interpreted] {
        assert_eq!(
            after_the_reader_left(mode, r#"while true do print_endline "y" done"#),
            (Some(0), String::new())
        );
        let caught = r#"try while true do output_string other "y"; flush other done with Sys_error reason -> prerr_string reason"#;
        assert_eq!(after_the_reader_left(mode, caught), (Some(0), "Broken pipe".to_owned()));
        for ending in ["()", "close_out other", "exit 0"] {
            let (status, message) =
                after_the_reader_left(mode, &format!(r#"output_string other "y"; {ending}"#));
            assert!(
                status == Some(3) && message.contains("Broken pipe"),
                "{mode:?} {ending}: {status:?} {message}"
            );
        }
    }
}

#[test]
fn a_failed_close_and_a_write_after_it_raise() {
    let source = r#"
        let attempt f = try f (); print_string "done; " with Sys_error reason -> print_string (reason ^ "; ")
        let out = open_out "/dev/full"
        let () =
          output_string out "text";
          List.iter attempt
            [ (fun () -> close_out out); (fun () -> output_char out 'x'); (fun () -> output_string out "x");
              (fun () -> Printf.fprintf out "%d" 1); (fun () -> flush out); (fun () -> close_out out) ]"#;
    check(source, &format!("No space left on device; {}done; done; ", "Bad file descriptor; ".repeat(3)));
}

#[test]
fn an_executable_knows_its_real_path() {
    let folder = tempfile::tempdir().unwrap();
    let (real, link) = (folder.path().join("real"), folder.path().join("link"));
    let source = b"let () = print_string (Sys.argv.(0) ^ \" \" ^ Sys.executable_name)";
    finish(segue().args(["build", "-", "-o"]).arg(&real), source).printed("").unwrap();
    std::os::unix::fs::symlink(&real, link).unwrap();
    let ran = finish(Command::new("link").env("PATH", folder.path()), b"");
    ran.printed(&format!("link {}", real.canonicalize().unwrap().display())).unwrap();
}

#[test]
fn a_signal_can_be_ignored() {
    let source = r#"
        let () = Sys.set_signal Sys.sigusr1 Sys.Signal_ignore
        let () = print_int (Sys.command ("kill -USR1 " ^ string_of_int (Unix.getpid ())))
        let () = match Sys.signal Sys.sigusr1 Sys.Signal_default with Sys.Signal_ignore -> print_string " ignored" | _ -> ()"#;
    check(source, "0 ignored");
}

#[test]
fn a_format_takes_a_thousand_arguments() {
    let numbers = (0..1_000).map(|n| n.to_string()).collect::<Vec<_>>().join(" ");
    let (format, names) = (" %d".repeat(1_000), (0..1_000).map(|n| format!(" x{n}")).collect::<String>());
    let source = format!(
        r#"let () = Scanf.sscanf (Printf.sprintf "{format}" {numbers}) "{format}" (fun{names} -> print_int (x1 + x999))"#
    );
    Mode::Native.run_source(&source).printed("1000").unwrap();
}
