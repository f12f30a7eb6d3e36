//! The cost of calling a trivial function of a shared library, beside the same call from C.

use super::{Figures, Plan, Session, figure, ratio, seconds};
use crate::Result;
use crate::measure::check_agreement;
use crate::report::{Bound, Column, Report, Table, Unit};

const CALLS: &str = "200000000";

const RATIO: Column = Unit::Ratio.column("ratio");
const COLUMNS: [Column; 3] = [Unit::Seconds.column("Segue"), Unit::Seconds.column("gcc"), RATIO];

pub(super) fn plan() -> Plan {
    Plan { title: "Calling C", columns: &COLUMNS, benchmarks: vec!["call-to-c"], measure, conclude }
}

fn measure(session: &Session, _: usize) -> Result<Figures> {
    let jobs = [Some(session.tools.segue_build("call_c")?), session.tools.gcc_build("call_c")?];
    let results = session.interleave(jobs.map(|job| Some(job?.with(&[CALLS]))))?;
    check_agreement(&["Segue", "gcc"], &results)?;
    let [segue, gcc] = results.each_ref().map(seconds);
    Ok(vec![segue, gcc, ratio(segue, gcc)])
}

fn conclude(table: &Table, report: &mut Report) {
    report.add_target("A call to C over the same call from C", Bound::AtMost(1.5), figure(table, RATIO, 0));
}
