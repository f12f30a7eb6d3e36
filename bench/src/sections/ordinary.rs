//! Programs in the style of everyday OCaml, with its library, functors, GADTs and labels: one source
//! under Segue and ocamlopt.

use super::{Figures, Plan, Session, figure, ratio, seconds};
use crate::Result;
use crate::measure::check_agreement;
use crate::report::{Bound, Column, Report, Table, Unit};

/// Each with its size.
const PROGRAMS: [(&str, &str); 10] = [
    ("ring", "150"),
    ("ring_written_out", "150"),
    ("maps", "100000"),
    ("typed_terms", "32"),
    ("packages", "10000"),
    ("sequences", "400"),
    ("rewriting", "3000"),
    ("diagrams", "9"),
    ("grids", "300"),
    ("parsing", "3000"),
];
const FUNCTOR: usize = 0;
const WRITTEN_OUT: usize = 1;

const SEGUE: Column = Unit::Seconds.column("Segue");
const RATIO: Column = Unit::Ratio.column("ratio");
const COLUMNS: [Column; 3] = [SEGUE, Unit::Seconds.column("ocamlopt"), RATIO];

pub(super) fn plan() -> Plan {
    let benchmarks = PROGRAMS.map(|(name, _)| name).into();
    Plan { title: "Ordinary OCaml", columns: &COLUMNS, benchmarks, measure, conclude }
}

fn measure(session: &Session, index: usize) -> Result<Figures> {
    let (tools, (name, size)) = (&session.tools, PROGRAMS[index]);
    let jobs = [Some(tools.segue_build(name)?), tools.ocamlopt_build(name)?];
    let results = session.interleave(jobs.map(|job| Some(job?.with(&[size]))))?;
    check_agreement(&["Segue", "ocamlopt"], &results)?;
    let [segue, ocamlopt] = results.each_ref().map(seconds);
    Ok(vec![segue, ocamlopt, ratio(segue, ocamlopt)])
}

fn conclude(table: &Table, report: &mut Report) {
    let behind_functor = ratio(figure(table, SEGUE, FUNCTOR), figure(table, SEGUE, WRITTEN_OUT));
    report.add_target(
        "Ordinary OCaml over ocamlopt's, worst program",
        Bound::AtMost(1.0),
        table.largest(RATIO),
    );
    report.add_target("Code behind a functor over the same written out", Bound::AtMost(1.1), behind_functor);
}
