//! For each staged example, the size of input from which staging beats the twin under ocamlopt.
//!
//! The size falls from the whole workload's until the twin wins: by steps of √2 once the two are close.

use super::staged::{PROGRAMS, Program};
use super::{Figures, Plan, Session, ratio, seconds};
use crate::Result;
use crate::measure::check_agreement;
use crate::report::{Column, Unit};

/// In the order of the programs, each with the argument that is its size. The others' size is their input's.
const BENCHMARKS: [(&str, Option<usize>); PROGRAMS.len()] = [
    ("power-calls", Some(2)),
    ("grep-lines", None),
    ("brainfuck-limit", None),
    ("interpreter-argument", Some(1)),
    ("query-rows", None),
    ("streams-items", Some(14)),
    ("fft-samples", None),
    ("sparse-products", Some(1)),
];

/// A longer run is worth a larger step.
const LONG_SECONDS: f64 = 0.1;

const COLUMNS: [Column; 3] = [
    Unit::Count.column("staging wins from"),
    Unit::Seconds.column("Segue there"),
    Unit::Seconds.column("twin there"),
];

pub(super) fn plan() -> Plan {
    let benchmarks = BENCHMARKS.map(|(name, _)| name).into();
    Plan { title: "Break-even", columns: &COLUMNS, benchmarks, measure, conclude: |_, _| {} }
}

fn measure(session: &Session, index: usize) -> Result<Figures> {
    let (tools, program, (_, position)) = (&session.tools, &PROGRAMS[index], BENCHMARKS[index]);
    let &Program { name, arguments, input, .. } = program;
    let mut figures = vec![None; COLUMNS.len()];
    let Some(twin) = tools.ocamlopt_build(&format!("{name}_unstaged"))? else { return Ok(figures) };
    let staged = tools.segue_build(name)?;
    let mut arguments: Vec<String> = arguments.iter().map(|&argument| argument.to_owned()).collect();
    let mut size: u32 = match position {
        Some(position) => arguments[position].parse()?,
        None => input.ok_or("the workload has no size")?.whole_size(),
    };
    while size > 0 {
        if let Some(position) = position {
            arguments[position] = size.to_string();
        }
        if let Some(input) = input {
            input.write(tools.work(), if position.is_some() { input.whole_size() } else { size })?;
        }
        let jobs =
            [&staged, &twin].map(|job| Some(job.clone().with(&arguments).reading(program.standard_input())));
        let results = session.interleave(jobs)?;
        check_agreement(&["Segue", "the twin under ocamlopt"], &results)?;
        let [staged, twin] = results.each_ref().map(seconds);
        if staged >= twin {
            break;
        }
        figures = vec![Some(size.into()), staged, twin];
        let is_far =
            size > 1000 && ratio(twin, staged).is_some_and(|lead| lead > 2.0) && twin > Some(LONG_SECONDS);
        size = (f64::from(size) / if is_far { 2.0 } else { std::f64::consts::SQRT_2 }) as u32;
    }
    Ok(figures)
}
