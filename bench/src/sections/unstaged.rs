//! Ordinary programs: one source under Segue and ocamlopt, and a C version under gcc.

use super::{Figures, Plan, Session, ratio, seconds};
use crate::Result;
use crate::measure::check_agreement;
use crate::report::{Bound, Column, Report, Table, Unit};

pub const TREE_DEPTH: &str = "20";

/// Each program takes its size as an argument, so no compiler can compute the answer in advance.
const PROGRAMS: [(&str, &str); 12] = [
    ("calls", "10"),
    ("mandelbrot", "1200"),
    ("integrate", "3000000"),
    ("bodies", "1200000"),
    ("trees", TREE_DEPTH),
    ("lists", "15000"),
    ("closures", "6000"),
    ("words", "50000"),
    ("exceptions", "21"),
    ("matrices", "400"),
    ("arrays", "50"),
    ("symbolic", "7000"),
];

pub const OVER_OCAMLOPT: Column = Unit::Ratio.column("Segue / ocamlopt");

const COLUMNS: [Column; 5] = [
    Unit::Seconds.column("Segue"),
    Unit::Seconds.column("ocamlopt"),
    Unit::Seconds.column("gcc"),
    OVER_OCAMLOPT,
    Unit::Ratio.column("Segue / gcc"),
];

pub(super) fn plan() -> Plan {
    let benchmarks = PROGRAMS.map(|(name, _)| name).into();
    Plan { title: "Unstaged programs", columns: &COLUMNS, benchmarks, measure, conclude }
}

fn measure(session: &Session, index: usize) -> Result<Figures> {
    let (tools, (name, size)) = (&session.tools, PROGRAMS[index]);
    let jobs = [Some(tools.segue_build(name)?), tools.ocamlopt_build(name)?, tools.gcc_build(name)?];
    let results = session.interleave(jobs.map(|job| Some(job?.with(&[size]))))?;
    check_agreement(&["Segue", "ocamlopt", "gcc"], &results)?;
    let [segue, ocamlopt, gcc] = results.each_ref().map(seconds);
    Ok(vec![segue, ocamlopt, gcc, ratio(segue, ocamlopt), ratio(segue, gcc)])
}

fn conclude(table: &Table, report: &mut Report) {
    let (mean, worst) = (table.geometric_mean(OVER_OCAMLOPT), table.largest(OVER_OCAMLOPT));
    report.add_target("Unstaged time over ocamlopt's, geometric mean", Bound::AtMost(0.6), mean);
    report.add_target("Unstaged time over ocamlopt's, worst program", Bound::AtMost(1.0), worst);
}
