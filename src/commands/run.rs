//! `segue run`.

use super::target::Target;
use crate::arguments::{Run, Stage};
use crate::console::Console;
use crate::failure::{Calls, Failure, Status, Uncaught};
use crate::native;
use segue_host::{Host, Output};
use segue_ir::core::{Position, Program};
use segue_reference::Outcome;
use segue_runtime::{Backtrace, Call, Place};

pub fn run(arguments: Run, console: Console) -> Result<Status, Failure> {
    let (target, words) = Target::with_arguments(&arguments.input.source, &arguments.arguments.all())?;
    let program = target.program(arguments.input.unstaged, console)?;
    let argv = std::iter::once(target.file.into_os_string()).chain(words);
    let host = Host::new(argv.collect(), Output::Inherit);
    if arguments.interp {
        return interpret(&program, host);
    }
    let mut options = native::options_from_environment();
    options.perf_map |= arguments.perf_map;
    options.dump = arguments.dump_jit.and_then(native::listing);
    options.dump_core = arguments.dump_jit == Some(Stage::Core);
    native::run(host, options, arguments.stats, console, |machine| {
        machine.declare(program.declarations);
        machine.run(&program.statements)
    })
}

fn interpret(program: &Program, mut host: Host) -> Result<Status, Failure> {
    match segue_reference::run_tracing(program, &mut host, native::is_set("SEGUE_BACKTRACE")) {
        Outcome::Finished => Ok(Status::SUCCESS),
        Outcome::Exit(status) => Ok(Status(status)),
        Outcome::Uncaught { text, position, backtrace } => {
            let place = |position: Position| {
                let file =
                    program.declarations.files.get(position.file.0 as usize).filter(|_| position.line > 0)?;
                Some(Place { path: file.path.clone(), line: position.line, column: position.column })
            };
            let calls =
                backtrace.into_iter().filter_map(place).map(|place| Call { place, quote: None }).collect();
            let calls = Calls::Recorded(Backtrace { calls, is_cut_short: false });
            Err(Failure::Uncaught(Uncaught { calls, ..native::uncaught(text, place(position)) }))
        }
        Outcome::Stuck(reason) => {
            Err(Failure::Internal(format!("the reference evaluator is stuck: {reason}")))
        }
    }
}
