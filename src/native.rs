//! The runtime as the commands see it: its options, and its outcomes and errors as statuses.

use crate::arguments::Stage;
use crate::console::{Console, print_aside};
use crate::failure::{Calls, Failure, Place, Status, Uncaught};
use segue_host::{Host, Output};
use segue_runtime::{Image, Listing, Machine, Options, Outcome, VectorWidth};
use std::mem::ManuallyDrop;

/// Makes a built executable report its statistics.
pub const STATS_VARIABLE: &str = "SEGUE_STATS";

pub fn is_set(variable: &str) -> bool {
    std::env::var_os(variable).is_some_and(|value| !value.is_empty() && value != "0")
}

/// A built executable leaves every argument to its program, so these come from the environment.
pub fn options_from_environment() -> Options {
    let bits = std::env::var("SEGUE_VECTOR_BITS").ok().and_then(|bits| bits.parse().ok());
    let widest = bits.map_or_else(VectorWidth::default, VectorWidth::at_most);
    Options {
        stress: is_set("SEGUE_GC_STRESS"),
        // `perf` sets the second for the programs that it starts.
        perf_map: is_set("SEGUE_PERF_MAP") || is_set("PERF_BUILDID_DIR"),
        backtraces: is_set("SEGUE_BACKTRACE"),
        widest,
        ..Options::default()
    }
}

/// Runs a program, and reports how it ended and then the statistics. The machine is left for the
/// system to free.
pub fn run(
    host: Host,
    options: Options,
    stats: bool,
    console: Console,
    program: impl FnOnce(&mut Machine) -> Result<Outcome, segue_runtime::Error>,
) -> Result<Status, Failure> {
    let mut machine = ManuallyDrop::new(Machine::new(host, options)?);
    let status = console.conclude(match program(&mut machine)? {
        Outcome::Finished => Ok(Status::SUCCESS),
        Outcome::Exit(status) => Ok(Status(status)),
        Outcome::Uncaught { text, place } => {
            let calls = machine.backtrace().map_or(Calls::HowToRecord, Calls::Recorded);
            Err(Failure::Uncaught(Uncaught { calls, ..uncaught(text, place) }))
        }
        Outcome::Interrupted => Err(Failure::ProgramFailed("the program was interrupted".to_owned())),
    });
    if stats || is_set(STATS_VARIABLE) {
        print_aside(machine.statistics().to_string());
    }
    Ok(status)
}

/// All that a built executable does.
pub fn run_image(image: Result<Image, segue_runtime::Error>) -> Result<Status, Failure> {
    let (image, host) = (image?, Host::new(std::env::args_os().collect(), Output::Inherit));
    run(host, options_from_environment(), false, Console::default(), |machine| machine.run_image(image))
}

pub fn uncaught(exception: String, place: Option<segue_runtime::Place>) -> Uncaught {
    let place = place.map(|segue_runtime::Place { path, line, column }| Place { path, line, column });
    Uncaught { exception, place, calls: Calls::Nothing }
}

/// `None` for core, which the code generator never sees.
pub fn listing(stage: Stage) -> Option<Listing> {
    match stage {
        Stage::Core => None,
        Stage::Ir => Some(Listing::Ir),
        Stage::Clif => Some(Listing::Clif),
        Stage::Asm => Some(Listing::Asm),
        Stage::Loops => Some(Listing::Loops),
    }
}

impl From<segue_runtime::Error> for Failure {
    fn from(error: segue_runtime::Error) -> Failure {
        if error.is_internal() {
            Failure::Internal(error.to_string())
        } else {
            Failure::Refused(error.to_string())
        }
    }
}
