//! Checks and runs source text in process, and repeats a property over seeds.

use segue_frontend::{NoFiles, Session};
use segue_host::{Host, Output};
use segue_ir::core::Program;
use segue_reference::Outcome;
use segue_runtime::{Machine, Options};
use std::ops::Range;

/// Everything about a run that two implementations must agree on.
#[derive(Debug, PartialEq)]
pub struct Behaviour {
    pub output: String,
    pub ending: Ending,
}

#[derive(Debug, PartialEq)]
pub enum Ending {
    Status(u8),
    Uncaught(String),
}

pub fn check(source: &str) -> Result<Program, String> {
    if let Some(path) = std::env::var_os("SEGUE_PROPERTY_KEEP") {
        std::fs::write(path, source).unwrap();
    }
    let mut session = Session::new(NoFiles);
    match session.check_program("generated.sg", source.as_bytes()) {
        Ok(checked) => Ok(checked.program),
        Err(diagnostics) => {
            let rendered = diagnostics.iter().map(|diagnostic| diagnostic.render(session.sources(), false));
            Err(format!(
                "refused:\n{}",
                rendered.filter(|text| text.starts_with("error")).collect::<String>()
            ))
        }
    }
}

pub fn evaluate(program: &Program) -> Result<Behaviour, String> {
    let mut host = Host::new(Vec::new(), Output::Capture);
    let ending = match segue_reference::run(program, &mut host) {
        Outcome::Finished => Ending::Status(0),
        Outcome::Exit(status) => Ending::Status(status),
        Outcome::Uncaught { text, .. } => Ending::Uncaught(text),
        Outcome::Stuck(reason) => return Err(format!("the reference evaluator is stuck: {reason}")),
    };
    Ok(Behaviour { output: String::from_utf8_lossy(&host.take_output()).into_owned(), ending })
}

#[derive(Clone, Copy, PartialEq)]
pub enum Collector {
    Normal,
    Stressed,
}

/// Compiles the program, with the optimiser on, and runs it.
pub fn execute(program: &Program, collector: Collector) -> Result<Behaviour, String> {
    execute_with(program, Options { stress: collector == Collector::Stressed, ..Options::default() })
}

pub fn execute_with(program: &Program, options: Options) -> Result<Behaviour, String> {
    let host = Host::new(Vec::new(), Output::Capture);
    let mut machine = Machine::new(host, options).map_err(|error| error.to_string())?;
    machine.declare(program.declarations.clone());
    let ending = match machine.run(&program.statements).map_err(|error| error.to_string())? {
        segue_runtime::Outcome::Finished => Ending::Status(0),
        segue_runtime::Outcome::Exit(status) => Ending::Status(status),
        segue_runtime::Outcome::Uncaught { text, .. } => Ending::Uncaught(text),
        segue_runtime::Outcome::Interrupted => return Err("interrupted".to_owned()),
    };
    Ok(Behaviour { output: String::from_utf8_lossy(&machine.host().take_output()).into_owned(), ending })
}

pub fn agree(expected: &Behaviour, found: &Behaviour) -> Result<(), String> {
    if expected == found {
        return Ok(());
    }
    let same =
        expected.output.chars().zip(found.output.chars()).take_while(|(left, right)| left == right).count();
    let excerpt = |behaviour: &Behaviour| {
        let text: String = behaviour.output.chars().skip(same.saturating_sub(60)).take(160).collect();
        format!("{text:?}, {:?}", behaviour.ending)
    };
    Err(format!(
        "they differ after {same} characters\nexpected {}\n   found {}",
        excerpt(expected),
        excerpt(found)
    ))
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name)
        .map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} is not a number")))
}

/// Tries `property` on the `quick` seeds, unless the environment asks for others.
pub fn for_all_seeds(quick: Range<u64>, property: fn(u64) -> Result<(), String>) {
    const REPORTED: usize = 10;
    let (first, count) = (
        setting("SEGUE_PROPERTY_SEED", quick.start),
        setting("SEGUE_PROPERTY_CASES", quick.end - quick.start),
    );
    let search = move || {
        let failure = |seed| {
            let result =
                std::panic::catch_unwind(|| property(seed)).unwrap_or_else(|_| Err("panicked".to_owned()));
            result.err().map(|reason| eprintln!("seed {seed}: {reason}\n")).map(|()| seed)
        };
        (first..first + count).filter_map(failure).take(REPORTED).collect::<Vec<_>>()
    };
    let failed = std::thread::Builder::new().stack_size(1 << 30).spawn(search).unwrap().join().unwrap();
    assert!(failed.is_empty(), "these seeds failed: {failed:?}");
}
