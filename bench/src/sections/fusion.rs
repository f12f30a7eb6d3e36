//! The stream library of `examples/fusion.ml`, beside its twin and the C that its other back end prints.

use super::staged::{OVER_GCC, SPEED_UP};
use super::{Figures, Plan, Session, difference, ratio, seconds};
use crate::Result;
use crate::measure::check_agreement;
use crate::report::{Column, Unit};

const PIPELINES: [&str; 3] = ["squares", "nested", "zipped"];
/// No sum passes 2^62, where OCaml's integers would wrap.
const COUNTS: [&str; 3] = ["2000000", "50000000", "50000000"];

const COLUMNS: [Column; 6] = [
    Unit::Seconds.column("Segue"),
    Unit::Seconds.column("twin, ocamlopt"),
    Unit::Seconds.column("twin, Segue"),
    Unit::Seconds.column("gcc"),
    SPEED_UP,
    OVER_GCC,
];

pub(super) fn plan() -> Plan {
    Plan {
        title: "Stream fusion",
        columns: &COLUMNS,
        benchmarks: PIPELINES.into(),
        measure,
        conclude: |_, _| {},
    }
}

fn measure(session: &Session, index: usize) -> Result<Figures> {
    let (tools, arguments) = (&session.tools, [PIPELINES[index], COUNTS[index]]);
    let generator = tools.segue_run("fusion").with(&[PIPELINES[index], "--c"]).run(tools.work())?;
    std::fs::write(tools.work().join("fusion.c"), generator.output)?;
    let jobs = [
        Some(tools.segue_build("fusion")?.with_jit_time()),
        tools.ocamlopt_build("fusion_unstaged")?,
        Some(tools.segue_build("fusion_unstaged")?),
        tools.gcc_build("fusion")?,
    ];
    let results = session.interleave(jobs.map(|job| Some(job?.with(&arguments))))?;
    check_agreement(&["Segue", "the twin under ocamlopt", "the twin under Segue", "gcc"], &results)?;

    let jit = results[0].as_ref().and_then(|staged| staged.jit_seconds);
    let [segue, ocamlopt, twin, gcc] = results.each_ref().map(seconds);
    Ok(vec![segue, ocamlopt, twin, gcc, ratio(ocamlopt, segue), ratio(difference(segue, jit), gcc)])
}
