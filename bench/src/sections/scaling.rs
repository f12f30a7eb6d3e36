//! How the cost of generating, compiling and running code grows with its size.
//!
//! A run on a few operations is subtracted from both sizes. Otherwise the fixed cost of the process
//! would hide the growth.

use super::{Figures, Plan, Session, difference, peak_bytes, ratio, seconds};
use crate::Result;
use crate::report::{Bound, Column, Report, Table, Unit};

const SHAPES: [&str; 4] = ["straight-line", "let-chain", "branching", "many-functions"];

const TIME_GROWTH: Column = Unit::Ratio.column("time grows");
const MEMORY_GROWTH: Column = Unit::Ratio.column("memory grows");

const COLUMNS: [Column; 6] = [
    Unit::Seconds.column("time, 10,000"),
    Unit::Seconds.column("time, 100,000"),
    TIME_GROWTH,
    Unit::Bytes.column("memory, 10,000"),
    Unit::Bytes.column("memory, 100,000"),
    MEMORY_GROWTH,
];

pub(super) fn plan() -> Plan {
    let title = "Large generated code, by number of operations";
    Plan { title, columns: &COLUMNS, benchmarks: SHAPES.into(), measure, conclude }
}

fn measure(session: &Session, index: usize) -> Result<Figures> {
    let program = session.tools.segue_build("scaling")?;
    let jobs = ["8", "10000", "100000"].map(|size| Some(program.clone().with(&[SHAPES[index], size])));
    let results = session.interleave(jobs)?;
    let growth = |[fixed, small, large]: [Option<f64>; 3]| {
        let (small, large) = (difference(small, fixed), difference(large, fixed));
        [small, large, ratio(large, small)]
    };
    Ok([growth(results.each_ref().map(seconds)), growth(results.each_ref().map(peak_bytes))].concat())
}

fn conclude(table: &Table, report: &mut Report) {
    let (time, memory) = (table.largest(TIME_GROWTH), table.largest(MEMORY_GROWTH));
    report.add_target("Time of 100,000 operations over 10,000, worst shape", Bound::AtMost(15.0), time);
    report.add_target("Memory of 100,000 operations over 10,000, worst shape", Bound::AtMost(15.0), memory);
}
