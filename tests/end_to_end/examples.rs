//! Each example prints the stored output in every way of running it, and so does its unstaged twin.

use crate::support::{Mode, Ran, check_all, finish, repository, segue};
use std::path::{Path, PathBuf};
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

/// The ways in which an editor or a spreadsheet may save one text.
fn encodings(text: &str) -> Vec<Vec<u8>> {
    let units = || format!("\u{FEFF}{}", text.replace('\n', "\r\n")).encode_utf16().collect::<Vec<_>>();
    vec![
        text.into(),
        text.replace('\n', "\r").into(),
        format!("\u{FEFF}\r\n{}", text.trim_end().replace('\n', " \r\n")).into(),
        units().into_iter().flat_map(u16::to_le_bytes).collect(),
        units().into_iter().skip(1).flat_map(u16::to_be_bytes).collect(),
    ]
}

/// An example and its twin, each built to an executable.
fn built(folder: &Path, name: &str) -> [PathBuf; 2] {
    [name.to_owned(), format!("{name}_unstaged")].map(|name| {
        let (source, executable) = (repository(&format!("examples/{name}.sg")), folder.join(name));
        finish(segue().arg("build").arg(source).arg("-o").arg(&executable), b"").printed("").unwrap();
        executable
    })
}

#[test]
fn query_reads_a_table_however_it_was_saved() {
    let clean = "region,units,price\nZürich,4,24.5\nsouth,1,1018\nZürich,12,3.75\n";
    let semicolons = "region;units;price\nZürich;4;24,5\nsouth;1;1.018\nZürich;12;3,75\n";
    let layouts = [
        clean.to_owned(),
        semicolons.to_owned(),
        clean.replace(',', "\t"),
        format!("sep=:\n{}", clean.replace(',', ":")),
        clean.replace(',', " , ").replace("south", "\"south\""),
        clean.replace('\n', "\n,,\n  \n\"\",\"\",\"\"\n"),
        clean.replace('\n', ",\n"),
        format!("Sales, 2024\n\n{clean}"),
        format!("Sales;;\nExported;2024-01-31;\n;;\n{semicolons}Total;17;1.046,25\n"),
        clean.replace("region,units,price", "REGION,Units,PRICE"),
        clean.replace("1018", "\"1,018.00\""),
    ];
    let mut files: Vec<_> = layouts.iter().flat_map(|layout| encodings(layout)).collect();
    files.push(semicolons.chars().map(|latin| latin as u8).collect());
    let query =
        "select region, sum(units), max(price) where region = 'Zürich' or price > 1000 group by region";
    let unclear = [
        ("a;b\n1;1.234\n", "line 2: '1.234' may be 1.234 or 1234"),
        ("b,a;c\n1,2;3\n", "both fit as the separator"),
        ("B,a, B\n1,2,3\n", "more than one column is called b"),
        ("a,b\r1,2\r3,n/a\r", "line 3: 'n/a' is not a number"),
        ("a,b\n1,\"2\n", "line 2: the quote is never closed"),
        (" \n", "the file is empty"),
    ];
    let folder = tempfile::tempdir().unwrap();
    for executable in built(folder.path(), "query") {
        check_all(&files, |file| {
            finish(Command::new(&executable).args([query, "-"]), file)
                .printed("region,sum(units),max(price)\nZürich,16,24.5\nsouth,1,1018\n")
                .map_err(|difference| format!("{}: {difference}", file.escape_ascii()))
        });
        check_all(&unclear, |(file, reason)| {
            let ran = finish(Command::new(&executable).args(["select sum(b)", "-"]), file.as_bytes());
            if ran.status == Some(2) && ran.stderr.contains(reason) {
                Ok(())
            } else {
                Err(format!("{ran:?}"))
            }
        });
    }
}

#[test]
fn the_other_inputs_are_read_in_every_encoding() {
    let cases = [
        ("interpreter", "-", "# one\nfun main() {\n print(1) }\n", "1\n"),
        ("streams", "file - sum", "1 2\n3\n", "6\n"),
        ("fft", "2 1 -", "7\n3\n", "0 6.0000\n1 6.0000\n"),
        ("brainfuck", "-", "-[--->\n+<]>.\n", "U"),
        (
            "sparse",
            "- 1",
            "%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 3\n",
            "eigenvalue 3.000000\nsum of the eigenvector 2.000000\n",
        ),
    ];
    let folder = tempfile::tempdir().unwrap();
    check_all(&cases, |(name, arguments, text, expected)| {
        let [executable, _] = built(folder.path(), name);
        encodings(text).iter().try_for_each(|file| {
            finish(Command::new(&executable).args(words(arguments)), file).printed(expected)
        })
    });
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
