//! Peak resident memory: of discarded machine code, and of the tree benchmark.

use super::unstaged::TREE_DEPTH;
use super::{Figures, Plan, Session, figure, peak_bytes, ratio};
use crate::Result;
use crate::report::{Bound, Column, Report, Table, Unit};

const DISCARDED_CODE: usize = 0;
const TREE_MEMORY: usize = 1;

const RATIO: Column = Unit::Ratio.column("ratio");
const COLUMNS: [Column; 3] = [Unit::Bytes.column("Segue"), Unit::Bytes.column("baseline"), RATIO];

pub(super) fn plan() -> Plan {
    let benchmarks = vec!["discarded-code", "tree-memory"];
    Plan { title: "Peak memory", columns: &COLUMNS, benchmarks, measure, conclude }
}

fn measure(session: &Session, index: usize) -> Result<Figures> {
    let tools = &session.tools;
    let jobs = if index == DISCARDED_CODE {
        let program = tools.segue_build("fresh_power")?;
        ["100000", "10000"].map(|runs| Some(program.clone().with(&[runs])))
    } else {
        let programs = [Some(tools.segue_build("trees")?), tools.ocamlopt_build("trees")?];
        programs.map(|job| Some(job?.with(&[TREE_DEPTH])))
    };
    let [segue, baseline] = session.interleave(jobs)?.each_ref().map(peak_bytes);
    Ok(vec![segue, baseline, ratio(segue, baseline)])
}

fn conclude(table: &Table, report: &mut Report) {
    let (discarded, trees) = (figure(table, RATIO, DISCARDED_CODE), figure(table, RATIO, TREE_MEMORY));
    report.add_target("Peak memory after 100,000 discarded runs over 10,000", Bound::AtMost(1.5), discarded);
    report.add_target("Peak memory on trees over ocamlopt's", Bound::AtMost(1.5), trees);
}
