//! Generated loops, each beside a twin in C that gcc vectorises. Segue's time is that of the whole
//! process, with generation and the JIT.

use super::{Figures, Plan, Session, ratio, seconds};
use crate::Result;
use crate::measure::{Job, check_agreement};
use crate::report::{Bound, Column, Report, Table, Unit};

/// Each program takes a number of repeats.
const KERNELS: [(&str, &str); 14] = [
    ("fir", "100000"),
    ("correlate", "16000"),
    ("heat", "12000"),
    ("tiles", "800"),
    ("fused_tiles", "1200"),
    ("panels", "800"),
    ("scan", "100000"),
    ("revenue", "25000"),
    ("census", "30000"),
    ("sharpen", "4000"),
    ("grey", "25000"),
    ("blend", "40000"),
    ("tone", "3000"),
    ("blur", "3000"),
];

const OVER_GCC: Column = Unit::Ratio.column("Segue / gcc 256");
const OVER_BEST: Column = Unit::Ratio.column("Segue / gcc's best");

const COLUMNS: [Column; 6] = [
    Unit::Seconds.column("Segue"),
    Unit::Seconds.column("of it JIT"),
    Unit::Seconds.column("gcc, 256 bits"),
    Unit::Seconds.column("gcc, 512 bits"),
    OVER_GCC,
    OVER_BEST,
];

pub(super) fn plan() -> Plan {
    let benchmarks = KERNELS.map(|(name, _)| name).into();
    Plan { title: "Generated kernels", columns: &COLUMNS, benchmarks, measure, conclude }
}

fn twin(session: &Session, name: &str, bits: u32) -> Result<Option<Job>> {
    let width = format!("-mprefer-vector-width={bits}");
    session.tools.gcc_build_with(name, &format!("{name}-gcc-{bits}"), &["-O3", "-march=native", &width])
}

fn measure(session: &Session, index: usize) -> Result<Figures> {
    let (name, repeats) = KERNELS[index];
    let segue = session.tools.segue_build(name)?.with_jit_time();
    let jobs = [Some(segue), twin(session, name, 256)?, twin(session, name, 512)?];
    let results = session.interleave(jobs.map(|job| Some(job?.with(&[repeats]))))?;
    check_agreement(&["Segue", "gcc at 256 bits", "gcc at 512 bits"], &results)?;
    let jit = results[0].as_ref().and_then(|own| own.jit_seconds);
    let [segue, narrow, wide] = results.each_ref().map(seconds);
    let best = narrow.zip(wide).map(|(narrow, wide)| narrow.min(wide));
    Ok(vec![segue, jit, narrow, wide, ratio(segue, narrow), ratio(segue, best)])
}

fn conclude(table: &Table, report: &mut Report) {
    let (mean, worst) = (table.geometric_mean(OVER_GCC), table.largest(OVER_GCC));
    report.add_target("Kernels' time over gcc -O3's at 256 bits, geometric mean", Bound::AtMost(1.3), mean);
    report.add_target("Kernels' time over gcc -O3's at 256 bits, worst kernel", Bound::AtMost(2.0), worst);
}
