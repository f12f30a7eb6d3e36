//! The sections of the benchmark. Each adds one table to the report, and the targets drawn from it.

mod break_even;
mod compiling;
mod editor;
mod foreign;
mod fusion;
mod kernels;
mod latency;
mod memory;
mod ordinary;
mod scaling;
pub mod staged;
mod start;
pub mod unstaged;

use crate::Result;
use crate::measure::{self, Job, Measurement};
use crate::report::{Column, Report, Row, Table};
use crate::toolchain::Toolchain;

pub struct Session {
    pub tools: Toolchain,
    pub report: Report,
    /// The sections and benchmarks that were asked for; none means all.
    pub names: Vec<String>,
}

/// A section's benchmarks, how to measure one, and what to conclude from them.
struct Plan {
    title: &'static str,
    columns: &'static [Column],
    benchmarks: Vec<&'static str>,
    /// The figures of the benchmark with this index, one for each column.
    measure: fn(&Session, usize) -> Result<Figures>,
    conclude: fn(&Table, &mut Report),
}

type Figures = Vec<Option<f64>>;

#[derive(Clone, Copy)]
pub struct Section {
    name: &'static str,
    plan: fn() -> Plan,
}

impl Section {
    pub const ALL: [Section; 13] = [
        Section { name: "unstaged", plan: unstaged::plan },
        Section { name: "ordinary", plan: ordinary::plan },
        Section { name: "staged", plan: staged::plan },
        Section { name: "kernels", plan: kernels::plan },
        Section { name: "fusion", plan: fusion::plan },
        Section { name: "break-even", plan: break_even::plan },
        Section { name: "latency", plan: latency::plan },
        Section { name: "scaling", plan: scaling::plan },
        Section { name: "compiling", plan: compiling::plan },
        Section { name: "foreign", plan: foreign::plan },
        Section { name: "memory", plan: memory::plan },
        Section { name: "start", plan: start::plan },
        Section { name: "editor", plan: editor::plan },
    ];

    pub fn name(self) -> &'static str {
        self.name
    }

    pub fn benchmarks(self) -> Vec<&'static str> {
        (self.plan)().benchmarks
    }

    pub fn answers_to(self, name: &str) -> bool {
        self.name == name || self.benchmarks().contains(&name)
    }

    /// A benchmark that fails leaves an empty row and a problem, and the others still run.
    pub fn run(self, session: &mut Session) {
        let plan = (self.plan)();
        let mut table = Table { title: plan.title, columns: plan.columns, rows: Vec::new() };
        for (index, &name) in plan.benchmarks.iter().enumerate() {
            if !session.names.is_empty() && !session.names.iter().any(|it| it == name || it == self.name) {
                continue;
            }
            eprintln!("{}: {name}", self.name);
            let figures = (plan.measure)(session, index).unwrap_or_else(|error| {
                session.report.problems.push(format!("{name}: {error}"));
                vec![None; plan.columns.len()]
            });
            table.rows.push(Row { name, figures });
        }
        // The targets speak of whole sections.
        if table.rows.len() == plan.benchmarks.len() {
            (plan.conclude)(&table, &mut session.report);
        }
        if !table.rows.is_empty() {
            session.report.tables.push(table);
        }
    }
}

impl Session {
    fn interleave<const N: usize>(&self, jobs: [Option<Job>; N]) -> Result<[Option<Measurement>; N]> {
        measure::interleave(jobs, self.report.repeats, self.tools.work())
    }
}

fn seconds(measurement: &Option<Measurement>) -> Option<f64> {
    measurement.as_ref().map(|it| it.seconds)
}

fn peak_bytes(measurement: &Option<Measurement>) -> Option<f64> {
    measurement.as_ref().map(|it| it.peak_bytes)
}

/// `None` unless both are positive, as a difference of two noisy figures may not be.
fn ratio(above: Option<f64>, below: Option<f64>) -> Option<f64> {
    Some(above.filter(|it| *it > 0.0)? / below.filter(|it| *it > 0.0)?)
}

fn difference(whole: Option<f64>, part: Option<f64>) -> Option<f64> {
    Some(whole? - part?)
}

/// From the figures of a tiny, a small and a large size: the last two less the first, and their ratio.
fn growth([fixed, small, large]: [Option<f64>; 3]) -> [Option<f64>; 3] {
    let (small, large) = (difference(small, fixed), difference(large, fixed));
    [small, large, ratio(large, small)]
}

fn figure(table: &Table, column: Column, row: usize) -> Option<f64> {
    table.figures(column)?.nth(row)?
}
