//! How the cost of `segue run` grows with the size of a source file, for ordinary code and for three shapes
//! that tempt a compiler to take quadratic time. A tiny file is subtracted from both sizes.

use super::{Figures, Plan, Session, growth, peak_bytes, seconds};
use crate::Result;
use crate::report::{Bound, Column, Report, Table, Unit};

/// Gives a program of some size, and what it prints.
type Generator = fn(usize) -> (String, usize);

/// Each with its larger size.
const SHAPES: [(&str, Generator, usize); 4] = [
    ("ordinary-lines", ordinary_lines, 100_000),
    ("wide-record", wide_record, 30_000),
    ("recursive-types", recursive_types, 10_000),
    ("string-match", string_match, 40_000),
];
const TINY: usize = 10;

const TIME_GROWTH: Column = Unit::Ratio.column("time grows");
const MEMORY_GROWTH: Column = Unit::Ratio.column("memory grows");

const COLUMNS: [Column; 6] = [
    Unit::Seconds.column("time, a tenth"),
    Unit::Seconds.column("time, whole"),
    TIME_GROWTH,
    Unit::Bytes.column("memory, a tenth"),
    Unit::Bytes.column("memory, whole"),
    MEMORY_GROWTH,
];

pub(super) fn plan() -> Plan {
    let benchmarks = SHAPES.map(|(name, ..)| name).into();
    Plan { title: "Large source files", columns: &COLUMNS, benchmarks, measure, conclude }
}

fn each(count: usize, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect()
}

/// Groups of ten lines, each of which is run.
fn ordinary_lines(lines: usize) -> (String, usize) {
    let group = |n| {
        format!(
            "type shape{n} = Dot{n} | Line{n} of int | Box{n} of int * int
let area{n} = function
  | Dot{n} -> 0
  | Line{n} length -> length
  | Box{n} (width, height) -> width * height
let rec sum{n} found = function
  | [] -> found
  | shape :: rest -> sum{n} (found + area{n} shape) rest
let shapes{n} = List.map (fun side -> Box{n} (side, {n})) [ 1; 2 ]
let () = total := sum{n} !total (Line{n} 1 :: Dot{n} :: shapes{n})
"
        )
    };
    let source = format!("let total = ref 0\n{}let () = print_int !total\n", each(lines / 10, group));
    (source, (0..lines / 10).map(|n| 3 * n + 1).sum())
}

/// Declared, built, copied and read.
fn wide_record(fields: usize) -> (String, usize) {
    let source = format!(
        "type t = {{\n{}}}\nlet make x = {{\n{}}}\nlet sum r = 0\n{}
         let () = print_int (Sys.opaque_identity sum {{ (Sys.opaque_identity make 1) with f0 = 0 }})\n",
        each(fields, |n| format!("f{n} : int;\n")),
        each(fields, |n| format!("f{n} = x + {n};\n")),
        each(fields, |n| format!("+ r.f{n}\n")),
    );
    (source, (2..=fields).sum())
}

/// With one function for each type, in one group too.
fn recursive_types(types: usize) -> (String, usize) {
    let next = |n| (n + 1) % types;
    let source = format!(
        "type first = t0\n{}let rec depth x = depth0 x\n{}
         let () = print_int (depth (Sys.opaque_identity (More0 (More1 Stop2))))\n",
        each(types, |n| format!("and t{n} = Stop{n} | More{n} of t{}\n", next(n))),
        each(types, |n| format!(
            "and depth{n} = function Stop{n} -> 0 | More{n} x -> 1 + depth{} x\n",
            next(n)
        )),
    );
    (source, 2)
}

fn string_match(cases: usize) -> (String, usize) {
    let source = format!(
        "let number = function\n{}| _ -> -1
         let () = print_int (number (Sys.opaque_identity \"word{}\"))\n",
        each(cases, |n| format!("| \"word{n}\" -> {n}\n")),
        cases / 2,
    );
    (source, cases / 2)
}

fn measure(session: &Session, index: usize) -> Result<Figures> {
    let (tools, (_, generate, whole)) = (&session.tools, SHAPES[index]);
    let (mut jobs, mut answers) = ([None, None, None], Vec::new());
    for (job, size) in jobs.iter_mut().zip([TINY, whole / 10, whole]) {
        let (name, (source, answer)) = (format!("large{index}_{size}"), generate(size));
        std::fs::write(tools.work().join(format!("{name}.sg")), source)?;
        *job = Some(tools.segue_run(&name));
        answers.push(answer.to_string());
    }
    let results = session.interleave(jobs)?;
    if !results.iter().flatten().map(|result| &result.output).eq(&answers) {
        return Err("the program printed a wrong number".into());
    }
    Ok([growth(results.each_ref().map(seconds)), growth(results.each_ref().map(peak_bytes))].concat())
}

fn conclude(table: &Table, report: &mut Report) {
    let (time, memory) = (table.largest(TIME_GROWTH), table.largest(MEMORY_GROWTH));
    report.add_target("Time of ten times the source, worst shape", Bound::AtMost(15.0), time);
    report.add_target("Memory of ten times the source, worst shape", Bound::AtMost(15.0), memory);
}
