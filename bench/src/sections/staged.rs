//! The examples, each beside its unstaged twin, its generated code as C, and a generator in Lua.
//! All five versions take the same arguments.

use super::{Figures, Plan, Session, difference, ratio, seconds};
use crate::Result;
use crate::inputs::Input;
use crate::measure::check_agreement;
use crate::report::{Bound, Column, Report, Table, Unit};

pub(super) struct Program {
    pub name: &'static str,
    pub arguments: &'static [&'static str],
    /// Comes on standard input unless an argument names it.
    pub input: Option<Input>,
    c_version: CVersion,
}

impl Program {
    pub fn standard_input(&self) -> Option<&'static str> {
        self.input.map(Input::file).filter(|file| !self.arguments.contains(file))
    }
}

enum CVersion {
    /// `NAME.c` is specialised to these arguments, and must change with them.
    Written,
    /// `NAME_to_c.sg` prints it, given the same arguments.
    Generated,
}

const PATTERN: &str = "(GET|POST) /[a-z]+/[0-9]+ [45][0-9][0-9]";
const QUERY: &str =
    "select region, count(*), sum(units), max(price) where price > 10 and product <> 'mug' group by region";
#[rustfmt::skip]
const PIPELINE: &[&str] = &[
    "range", "1", "100000", "odd", "upto", "mul", "3", "add", "1", "even", "square", "mod", "1000",
    "take", "40000000", "sum",
];

const fn program(
    name: &'static str,
    arguments: &'static [&'static str],
    input: Option<Input>,
    c_version: CVersion,
) -> Program {
    Program { name, arguments, input, c_version }
}

pub(super) const PROGRAMS: &[Program] = &[
    program("power", &["--sum", "23", "100000000"], None, CVersion::Written),
    program("grep", &["-c", PATTERN, Input::ServerLog.file()], Some(Input::ServerLog), CVersion::Generated),
    program("brainfuck", &["primes.bf"], Some(Input::PrimeLimit), CVersion::Generated),
    program("interpreter", &["numbers.tiny", "58"], None, CVersion::Generated),
    program("query", &[QUERY, Input::Sales.file()], Some(Input::Sales), CVersion::Written),
    program("streams", PIPELINE, None, CVersion::Written),
    program("fft", &["64", "1", Input::Signal.file()], Some(Input::Signal), CVersion::Generated),
    program("sparse", &[Input::Matrix.file(), "200000"], Some(Input::Matrix), CVersion::Generated),
];

pub const SPEED_UP: Column = Unit::Ratio.column("speed-up");
pub const OVER_GCC: Column = Unit::Ratio.column("less JIT / gcc");

const COLUMNS: [Column; 8] = [
    Unit::Seconds.column("Segue"),
    Unit::Seconds.column("of it JIT"),
    Unit::Seconds.column("twin, ocamlopt"),
    Unit::Seconds.column("twin, Segue"),
    Unit::Seconds.column("gcc"),
    Unit::Seconds.column("LuaJIT"),
    SPEED_UP,
    OVER_GCC,
];

pub(super) fn plan() -> Plan {
    let benchmarks = PROGRAMS.iter().map(|program| program.name).collect();
    Plan { title: "Staged programs", columns: &COLUMNS, benchmarks, measure, conclude }
}

fn measure(session: &Session, index: usize) -> Result<Figures> {
    let (tools, &Program { name, arguments, input, ref c_version }) = (&session.tools, &PROGRAMS[index]);
    if let Some(input) = input {
        input.write(tools.work(), input.whole_size())?;
    }
    if let CVersion::Generated = c_version {
        let generator = tools.segue_run(&format!("{name}_to_c")).with(arguments).run(tools.work())?;
        std::fs::write(tools.work().join(format!("{name}.c")), generator.output)?;
    }
    let twin = format!("{name}_unstaged");
    let jobs = [
        Some(tools.segue_build(name)?.with_jit_time()),
        tools.ocamlopt_build(&twin)?,
        Some(tools.segue_build(&twin)?),
        tools.gcc_build(name)?,
        tools.luajit(name),
    ];
    let standard_input = PROGRAMS[index].standard_input();
    let results = session.interleave(jobs.map(|job| Some(job?.with(arguments).reading(standard_input))))?;
    check_agreement(
        &["Segue", "the twin under ocamlopt", "the twin under Segue", "gcc", "LuaJIT"],
        &results,
    )?;

    let jit = results[0].as_ref().and_then(|staged| staged.jit_seconds);
    let [segue, ocamlopt, twin, gcc, luajit] = results.each_ref().map(seconds);
    Ok(vec![
        segue,
        jit,
        ocamlopt,
        twin,
        gcc,
        luajit,
        ratio(ocamlopt, segue),
        ratio(difference(segue, jit), gcc),
    ])
}

fn conclude(table: &Table, report: &mut Report) {
    let (speed_up, over_gcc) = (table.geometric_mean(SPEED_UP), table.geometric_mean(OVER_GCC));
    report.add_target("Staged speed-up over ocamlopt's twin, geometric mean", Bound::AtLeast(10.0), speed_up);
    report.add_target("Generated code's time over gcc's, geometric mean", Bound::AtMost(1.05), over_gcc);
    report.add_target(
        "Generated code's time over gcc's, worst program",
        Bound::AtMost(1.4),
        table.largest(OVER_GCC),
    );
}
