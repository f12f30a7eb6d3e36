//! The benchmark: builds Segue and its peers' versions of every program, runs them side by side,
//! checks that their outputs agree, and reports each performance target as met or missed.

mod bare_cranelift;
mod chart;
mod inputs;
mod measure;
mod publish;
mod report;
mod sections;
mod toolchain;

use clap::Parser;
use report::Report;
use sections::{Section, Session};
use std::path::PathBuf;
use std::process::ExitCode;
use toolchain::Toolchain;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Measures Segue against ocamlopt, gcc and LuaJIT.
///
/// Exits with 1 if a program fails or two outputs differ. A missed target is only reported.
#[derive(Parser)]
#[command(name = "segue-bench")]
struct Options {
    /// Sections or single benchmarks to run [default: all]
    names: Vec<String>,
    /// Print the names of the sections and their benchmarks
    #[arg(long)]
    list: bool,
    /// How many times to run each program
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    repeats: u32,
    /// Measure this binary, and do not build one
    #[arg(long, value_name = "PATH")]
    segue: Option<PathBuf>,
    /// The folder for executables, inputs and results [default: bench-work, beside the harness]
    #[arg(long, value_name = "FOLDER")]
    work: Option<PathBuf>,
    /// Rewrite the tables and the chart of docs/performance.md; needs a whole run without problems
    #[arg(long, conflicts_with = "names")]
    update_docs: bool,
    /// Act as the bare Cranelift peer, for this many functions
    #[arg(long, hide = true)]
    bare_cranelift: Option<i64>,
}

fn main() -> ExitCode {
    match run(Options::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(options: Options) -> Result<()> {
    if let Some(count) = options.bare_cranelift {
        println!("{}", bare_cranelift::sum_of_fresh_powers(count)?);
        return Ok(());
    }
    if options.list {
        for section in Section::ALL {
            println!("{}: {}", section.name(), section.benchmarks().join(" "));
        }
        return Ok(());
    }
    if let Some(name) = options.names.iter().find(|name| !Section::ALL.iter().any(|it| it.answers_to(name))) {
        return Err(format!("no section or benchmark is called `{name}`; --list shows them").into());
    }

    let tools = Toolchain::prepare(options.segue, options.work)?;
    measure::limit_processor_time();
    let report = Report::new(toolchain::describe_machine(), options.repeats, tools.peers());
    let mut session = Session { tools, report, names: options.names };
    Section::ALL.into_iter().for_each(|section| section.run(&mut session));

    let Session { tools, report, .. } = session;
    println!("{}", report.to_markdown());
    publish::write_results(&report, tools.work())?;
    eprintln!("The results (.md, .json, .svg) and the executables are in {}", tools.work().display());
    if !report.problems.is_empty() {
        return Err("some benchmarks failed; the report ends with the reasons".into());
    }
    if options.update_docs {
        publish::update_docs(&report, &toolchain::repository().join("docs"))?;
    }
    Ok(())
}
