//! The wait before a program does anything: as a built executable, and from source.

use super::{Figures, Plan, Session, figure, ratio, seconds};
use crate::Result;
use crate::measure::{Measurement, check_agreement, interleave};
use crate::report::{Bound, Column, Report, Table, Unit};

const START_UP: usize = 0;
const FIRST_INSTRUCTION: usize = 1;

/// A process that lasts a millisecond needs many more runs for a steady median.
const STARTS_PER_REPEAT: u32 = 100;

const RATIO: Column = Unit::Ratio.column("ratio");
const COLUMNS: [Column; 3] = [Unit::Seconds.column("Segue"), Unit::Seconds.column("baseline"), RATIO];

pub(super) fn plan() -> Plan {
    let benchmarks = vec!["start-up", "first-instruction"];
    Plan { title: "Starting", columns: &COLUMNS, benchmarks, measure, conclude }
}

fn measure(session: &Session, index: usize) -> Result<Figures> {
    let results = if index == START_UP { start_up(session)? } else { first_instruction(session)? };
    let [segue, baseline] = results.each_ref().map(seconds);
    Ok(vec![segue, baseline, ratio(segue, baseline)])
}

fn start_up(Session { tools, report, .. }: &Session) -> Result<[Option<Measurement>; 2]> {
    let jobs = [Some(tools.segue_build("hello")?), tools.gcc_build("hello")?];
    let results = interleave(jobs, report.repeats.saturating_mul(STARTS_PER_REPEAT), tools.work())?;
    check_agreement(&["Segue", "gcc"], &results)?;
    Ok(results)
}

/// Segue's figure includes the program's own run, which is about a millisecond.
fn first_instruction(session: &Session) -> Result<[Option<Measurement>; 2]> {
    let (tools, name) = (&session.tools, "spreadsheet");
    let [segue, compilation] =
        session.interleave([Some(tools.segue_run(name)), tools.ocamlopt_command(name)?])?;
    let ocamlopt = tools.ocamlopt_build(name)?.map(|program| program.run(tools.work())).transpose()?;
    check_agreement(&["Segue", "ocamlopt"], &[segue.clone(), ocamlopt])?;
    Ok([segue, compilation])
}

fn conclude(table: &Table, report: &mut Report) {
    let (start_up, from_source) = (figure(table, RATIO, START_UP), figure(table, RATIO, FIRST_INSTRUCTION));
    report.add_target("Start-up of a built executable over C's", Bound::AtMost(3.0), start_up);
    report.add_target("`segue run` of 500 lines over ocamlopt's build", Bound::AtMost(0.5), from_source);
}
