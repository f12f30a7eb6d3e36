//! Each example prints the stored output in every way of running it, and so does its unstaged twin.

use crate::support::{Mode, Ran, check_all, finish, repository, segue};
use std::process::Command;

struct Case<'a> {
    arguments: Vec<&'a str>,
    input: &'a str,
    status: i32,
    output: &'a str,
    /// A part of the message on standard error.
    complaint: &'a str,
}

fn prints<'a>(arguments: &[&'a str], input: &'a str, output: &'a str) -> Case<'a> {
    Case { arguments: arguments.into(), input, status: 0, output, complaint: "" }
}

fn refuses<'a>(arguments: &[&'a str], input: &'a str, complaint: &'a str) -> Case<'a> {
    Case { arguments: arguments.into(), input, status: 2, output: "", complaint }
}

impl Case<'_> {
    fn judge(&self, ran: &Ran) -> bool {
        ran.status == Some(self.status) && ran.stdout == self.output && ran.stderr.contains(self.complaint)
    }
}

#[derive(Clone, Copy, Debug)]
enum Way {
    Staged(Mode),
    Built,
    StagingErased,
    Twin,
}

fn check_example(name: &str, cases: &[Case]) {
    let folder = tempfile::tempdir().unwrap();
    let (examples, executable) = (repository("examples"), folder.path().join(name));
    let (staged, twin) = (format!("{name}.sg"), format!("{name}_unstaged.sg"));
    let build = finish(segue().current_dir(&examples).args(["build", &staged, "-o"]).arg(&executable), b"");
    assert_eq!((build.status, build.stderr.as_str()), (Some(0), ""));

    let ways = [Way::Staged(Mode::Native), Way::Built, Way::Twin];
    let mut runs: Vec<(Way, &Case)> = cases.iter().flat_map(|case| ways.map(|way| (way, case))).collect();
    // The slow ways get only the first case.
    let slow = [Way::Staged(Mode::Interpreted), Way::Staged(Mode::Stressed), Way::StagingErased];
    runs.extend(slow.map(|way| (way, &cases[0])));

    check_all(&runs, |&(way, case)| {
        let mut command = match way {
            Way::Built => Command::new(&executable),
            Way::Staged(mode) => mode.command(),
            Way::StagingErased | Way::Twin => Mode::Native.command(),
        };
        match way {
            Way::Built => &mut command,
            Way::Staged(_) => command.args([&staged, "--"]),
            Way::StagingErased => command.args(["--unstaged", &staged, "--"]),
            Way::Twin => command.args([&twin, "--"]),
        };
        let ran = finish(command.current_dir(&examples).args(&case.arguments), case.input.as_bytes());
        if case.judge(&ran) { Ok(()) } else { Err(format!("{way:?} {:?}: {ran:?}", case.arguments)) }
    });
}

fn words(text: &str) -> Vec<&str> {
    text.split(' ').collect()
}

#[test]
fn power() {
    check_example(
        "power",
        &[
            prints(&["--sum", "3", "100"], "", "25502500\n"),
            prints(&["--sum", "0", "7"], "", "7\n"),
            refuses(&["-1"], "", "usage"),
        ],
    );
}

#[test]
fn power_prints_its_function_and_result() {
    let expected = ".<fun x_1 -> let square_2 = x_1 * x_1 in square_2 * let square_3 = square_2 * square_2 in \
                    let square_4 = square_3 * square_3 in square_4>.\n2^10 = 1024\n";
    Mode::Native.run_file(&repository("examples/power.sg")).printed(expected).unwrap();
}

#[test]
fn grep() {
    let long_line = format!("x\n{}b\nb", "a".repeat(70_000));
    check_example(
        "grep",
        &[
            prints(&["-n", "^(ab|c)+$"], "abc\nabb\n\ncab", "1:abc\n4:cab\n"),
            prints(&["-c", " [45]0[0-9] [[:digit:]]{1,3}$", "data/access.log"], "", "4\n"),
            prints(&["-iv", r"\<the\>|^$"], "The end\n\nbathe\n", "bathe\n"),
            prints(&["[]x-]{2}|a{,2}z{"], "]-\nx\nz{\n", "]-\nz{\n"),
            prints(&["-c", "^a*b$"], &long_line, "2\n"),
            // Too many states to compile.
            prints(&["a[ab]{12}$"], "abbbbbbbbbbbb\nbbbbbbbbbbbbb\n", "abbbbbbbbbbbb\n"),
            Case { status: 1, ..prints(&["absent"], "present\n", "") },
            refuses(&["(a"], "", "unmatched ("),
            refuses(&["a", "data/missing"], "", "data/missing"),
            refuses(&[], "", "usage"),
        ],
    );
}

#[test]
fn brainfuck() {
    check_example(
        "brainfuck",
        &[
            prints(&["data/primes.bf"], "12\n", "2\n3\n5\n7\n11\n"),
            prints(&["-"], "-[--->+<]>.", "U"),
            refuses(&["-"], "<+", "left the tape"),
            refuses(&["-"], "[[]", "unmatched ["),
        ],
    );
}

#[test]
fn interpreter() {
    let mutual = "fun main(n) { print(even(n)); var x = 1; print(x + (x = 5) + x) }
                  fun even(n) { n == 0 || odd(n - 1) }
                  fun odd(n) { n != 0 && even(n - 1) }";
    check_example(
        "interpreter",
        &[
            prints(&["-", "10"], mutual, "1\n6\n"),
            prints(&["data/numbers.tiny", "5"], "", "5133\n208\n479\n7\n"),
            refuses(&["-", "0"], "fun main(n) { 1 / n }", "division by zero"),
            refuses(&["-"], "array a[2]; fun main() { a[2] = 1 }", "out of bounds"),
            refuses(&["-"], "fun main() {\n y }", "line 2: unknown variable y"),
        ],
    );
}

#[test]
fn query() {
    let grouped = "select region, count(*), sum(units), avg(price), min(price) \
                   where not product = 'mug' or units > 6 group by region";
    let groups = "region,count,sum(units),avg(price),min(price)\n\
                  north,4,20,17.5,3.75\nsouth,2,6,20,18\neast,2,1,21.25,18\nwest,1,10,2.1,2.1\n";
    let notes = "note\n\"boxed, in sixes\"\n\"marked \"\"fragile\"\"\"\n";
    check_example(
        "query",
        &[
            prints(&[grouped, "data/sales.csv"], "", groups),
            prints(&["select note where note > '' and region = 'north'", "data/sales.csv"], "", notes),
            prints(&["select * where b <> 'x'", "-"], "a,b\r\n1,x\r\n\r\n2,y", "a,b\n2,y\n"),
            prints(&["select count(*), max(a) where a < -1.5", "-"], "a\n1\n", "count,max(a)\n0,\n"),
            Case { output: "a\n1\n", ..refuses(&["select a", "-"], "a,b\n1,2\n3\n", "line 3") },
            refuses(&["select c", "-"], "a,b\n", "no column c"),
        ],
    );
}

#[test]
fn streams() {
    check_example(
        "streams",
        &[
            prints(&words("range 1 9 odd upto drop 1 take 5 running print"), "", "1\n3\n6\n7\n9\n"),
            prints(&words("range 1 1000000000000 even square take 3 sum"), "", "56\n"),
            prints(&words("file - mul 3 add 1 mod 7 above 0 below 6 max"), "1 2\n3 4\n", "4\n"),
            prints(&words("range 1 9 take 0 count"), "", "0\n"),
            refuses(&words("range 1 9 mod 0 sum"), "", "usage"),
        ],
    );
}

#[test]
fn fft() {
    // Tones of amplitude 1 and 0.5 at frequencies 2 and 5, each spread to its neighbours by the window.
    let chord = "0 0.0000\n1 0.5000\n2 0.9999\n3 0.5000\n4 0.2501\n5 0.5001\n6 0.2500\n7 0.0003\n8 0.0002\n";
    check_example(
        "fft",
        &[
            prints(&["16", "4", "data/chord.txt"], "", chord),
            prints(&["2", "1", "-"], "7 3", "0 6.0000\n1 6.0000\n"),
            refuses(&["12", "1", "-"], "", "power of two"),
        ],
    );
}

#[test]
fn sparse() {
    // The first row is too long to unroll, and the others are empty.
    let wide: String = (1..=40).map(|column| format!("1 {column} 2\n")).collect();
    let wide = format!("40 40 40\n{wide}");
    check_example(
        "sparse",
        &[
            prints(&["data/grid.mtx", "100"], "", "eigenvalue 6.679449\nsum of the eigenvector 6.572599\n"),
            prints(&["-", "1"], &wide, "eigenvalue 80.000000\nsum of the eigenvector 1.000000\n"),
            refuses(&["-", "1"], "2 2 1\n3 1 1\n", "from 1 to 2"),
        ],
    );
}
