//! How the cost of generating, compiling and running code grows with its size.
//!
//! A run on a few operations is subtracted from both sizes. Otherwise the fixed cost of the process
//! would hide the growth.

use super::{Figures, Plan, Session, difference, figure, growth, peak_bytes, ratio, seconds};
use crate::Result;
use crate::report::{Bound, Column, Report, Table, Unit};

const SHAPES: [&str; 6] =
    ["straight-line", "let-chain", "branching", "many-functions", "nested-arithmetic", "local-refs"];

const TIME_GROWTH: Column = Unit::Ratio.column("time grows");
const MEMORY_GROWTH: Column = Unit::Ratio.column("memory grows");
const EACH_FURTHER: Column = Unit::Count.column("bytes for each further one");

const COLUMNS: [Column; 7] = [
    Unit::Seconds.column("time, 10,000"),
    Unit::Seconds.column("time, 100,000"),
    TIME_GROWTH,
    Unit::Bytes.column("memory, 10,000"),
    Unit::Bytes.column("memory, 100,000"),
    MEMORY_GROWTH,
    EACH_FURTHER,
];

pub(super) fn plan() -> Plan {
    let title = "Large generated code, by number of operations";
    Plan { title, columns: &COLUMNS, benchmarks: SHAPES.into(), measure, conclude }
}

fn measure(session: &Session, index: usize) -> Result<Figures> {
    let program = session.tools.segue_build("scaling")?;
    let jobs = ["8", "10000", "100000"].map(|size| Some(program.clone().with(&[SHAPES[index], size])));
    let results = session.interleave(jobs)?;
    let (time, memory) =
        (growth(results.each_ref().map(seconds)), growth(results.each_ref().map(peak_bytes)));
    let each_further = ratio(difference(memory[1], memory[0]), Some(90_000.0));
    Ok([&time[..], &memory, &[each_further]].concat())
}

fn conclude(table: &Table, report: &mut Report) {
    let (time, memory) = (table.largest(TIME_GROWTH), table.largest(MEMORY_GROWTH));
    report.add_target("Time of 100,000 operations over 10,000, worst shape", Bound::AtMost(15.0), time);
    report.add_target("Memory of 100,000 operations over 10,000, worst shape", Bound::AtMost(15.0), memory);
    let bytes = |row| figure(table, EACH_FURTHER, row);
    let others =
        (1..4).map(bytes).collect::<Option<Vec<_>>>().and_then(|all| all.into_iter().reduce(f64::max));
    report.add_target("Bytes for each further operation, straight-line", Bound::AtMost(700.0), bytes(0));
    report.add_target("The same, worst of the next three shapes", Bound::AtMost(1500.0), others);
}
