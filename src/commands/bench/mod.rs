//! `segue bench`: builds both versions, runs them in turn, and compares output and time.
//!
//! Each run is a process of its own, so that neither version inherits the other's heap or code.
//! Compiling ahead of time is not counted; generating code and the JIT are.

mod input;
mod printed_code;
mod report;
mod version;

use super::difference::{Difference, first_difference};
use super::target::Target;
use crate::arguments::Bench;
use crate::console::{Console, print};
use crate::failure::Failure;
use crate::load;
use input::SharedInput;
use report::{Baseline, Figures, Report};
use std::io::{self, Read};
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};
use version::Version;

/// Without `--repeats`, rounds go on within this range until the time is up.
const ROUNDS: RangeInclusive<u32> = 5..=50;
const ENOUGH_TIME: Duration = Duration::from_secs(2);

pub fn bench(arguments: &Bench, console: Console) -> Result<(), Failure> {
    let versions = build_versions(arguments, console)?;
    let mut input = SharedInput::new().map_err(|error| Failure::cannot("keep standard input", &error))?;

    // The first round is not timed. It warms the caches and records the input.
    let expected = versions[0].run(&mut input)?.output;
    let other = versions[1].run(&mut input)?.output;
    input.stop_recording();
    let baseline = if arguments.against.is_some() { Baseline::Other } else { Baseline::Erased };
    let mut prints_code = false;
    if let Err(failure) = compare(expected.reader(), other.reader(), &versions[0], &versions[1]) {
        if baseline == Baseline::Other {
            return Err(failure);
        }
        let masked = printed_code::mask(expected.reader(), other.reader()).map_err(cannot_compare)?;
        compare(masked, other.reader(), &versions[0], &versions[1])?;
        prints_code = true;
    }

    let rounds = arguments.repeats.map_or(ROUNDS, |count| count.get()..=count.get());
    let (start, mut samples) = (Instant::now(), [Vec::new(), Vec::new()]);
    for round in 1..=*rounds.end() {
        for ((version, first), samples) in versions.iter().zip([&expected, &other]).zip(&mut samples) {
            let run = version.run(&mut input)?;
            compare(first.reader(), run.output.reader(), version, version)?;
            samples.push(run.times);
        }
        if round >= *rounds.start() && start.elapsed() >= ENOUGH_TIME {
            break;
        }
    }
    let [staged, unstaged] = [0, 1].map(|index| Figures::new(&versions[index].name, &samples[index]));
    let report = Report { staged, unstaged, baseline, prints_code };
    print(if arguments.json { report.to_json() } else { report.to_text() })
}

fn compare(expected: impl Read, found: impl Read, first: &Version, other: &Version) -> Result<(), Failure> {
    match first_difference(expected, found).map_err(cannot_compare)? {
        None => Ok(()),
        Some(difference) => Err(outputs_differ(first, other, &difference)),
    }
}

fn cannot_compare(error: io::Error) -> Failure {
    Failure::cannot("compare the outputs", &error)
}

/// The staged version, then the other.
fn build_versions(arguments: &Bench, console: Console) -> Result<[Version; 2], Failure> {
    let (target, words) = Target::with_arguments(&arguments.source, &arguments.arguments.all())?;
    let file = &target.file;
    if load::is_standard_input(file) && arguments.against.as_deref().is_some_and(load::is_standard_input) {
        return Err(Failure::WrongUsage("FILE and --against cannot both be standard input".to_owned()));
    }
    let staged = target.check(console)?.program;
    let (other_name, other) = match &arguments.against {
        Some(other) => (
            load::name_of(other),
            Target::of(other.clone(), &arguments.source.include)?.check(console)?.program,
        ),
        None => (format!("{} --unstaged", load::name_of(file)), segue_ir::erase::unstage(&staged)),
    };
    // Both get one `Sys.argv`, in case they print it.
    let build = |name, program| Version::build(name, program, file.as_os_str(), &words);
    Ok([build(load::name_of(file), &staged)?, build(other_name, &other)?])
}

fn outputs_differ(first: &Version, other: &Version, difference: &Difference) -> Failure {
    let [expected, found] = difference.excerpts();
    let other_name = if std::ptr::eq(first, other) { "a later run of it" } else { &other.name };
    Failure::Refused(format!(
        "the outputs differ at line {}, so the times would not compare the same work\n  \
         {} prints {expected}\n  {other_name} prints {found}",
        difference.line, first.name
    ))
}
