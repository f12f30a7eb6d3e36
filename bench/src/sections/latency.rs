//! The cost of one `run` of a fresh power-10 function, beside the two other ways to get machine code.

use super::{Figures, Plan, Session, figure, ratio, seconds};
use crate::Result;
use crate::measure::{Job, check_agreement};
use crate::report::{Bound, Column, Report, Table, Unit};

/// Enough that the start of the process does not show.
const FUNCTIONS: u32 = 5000;

const UNDER_OCAMLOPT: Column = Unit::Ratio.column("ocamlopt / Segue");
const OVER_CRANELIFT: Column = Unit::Ratio.column("Segue / Cranelift");

const COLUMNS: [Column; 5] = [
    Unit::Seconds.column("Segue"),
    Unit::Seconds.column("bare Cranelift"),
    Unit::Seconds.column("ocamlopt -shared"),
    UNDER_OCAMLOPT,
    OVER_CRANELIFT,
];

pub(super) fn plan() -> Plan {
    Plan {
        title: "The cost of one `run`",
        columns: &COLUMNS,
        benchmarks: vec!["power-10"],
        measure,
        conclude,
    }
}

fn measure(session: &Session, _: usize) -> Result<Figures> {
    let (tools, count) = (&session.tools, FUNCTIONS.to_string());
    let results = session.interleave([
        Some(tools.segue_build("fresh_power")?.with(&[&count])),
        Some(Job::new(std::env::current_exe()?).with(&["--bare-cranelift", &count])),
        tools.ocamlopt().map(|job| job.with(&["-shared", "power_plugin.ml", "-o", "power_plugin.cmxs"])),
    ])?;
    check_agreement(&["Segue", "Cranelift"], &results[..2])?;
    let [segue, cranelift, ocamlopt] = results.each_ref().map(seconds);
    let [segue, cranelift] = [segue, cranelift].map(|total| ratio(total, Some(FUNCTIONS.into())));
    Ok(vec![segue, cranelift, ocamlopt, ratio(ocamlopt, segue), ratio(segue, cranelift)])
}

fn conclude(table: &Table, report: &mut Report) {
    let (faster, slower) = (figure(table, UNDER_OCAMLOPT, 0), figure(table, OVER_CRANELIFT, 0));
    report.add_target("`ocamlopt -shared` over `run` of power 10", Bound::AtLeast(1200.0), faster);
    report.add_target("`run` of power 10 over bare Cranelift", Bound::AtMost(3.0), slower);
}
