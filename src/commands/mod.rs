//! One function for each command.

mod bench;
mod build;
mod files;
mod fmt;
mod manual;
mod run;

use crate::arguments::{Command, Emit};
use crate::console::{Console, print};
use crate::failure::{Failure, Status};
use crate::{load, native, repl};
use std::path::Path;
use std::process::ExitCode;

pub fn execute(command: Command, console: Console) -> ExitCode {
    let done = |result: Result<(), Failure>| result.map(|()| Status::SUCCESS);
    let result = match command {
        Command::Run(arguments) => run::run(arguments, console),
        Command::Build(arguments) => done(build::build(&arguments, console)),
        Command::Check(source) => done(check(&source.file, console)),
        Command::Emit(arguments) => done(emit(&arguments, console)),
        Command::Bench(arguments) => done(bench::bench(&arguments, console)),
        Command::Fmt(arguments) => fmt::fmt(&arguments, console),
        Command::Repl => repl::repl(console),
        Command::Calc(command) => {
            return command
                .run(segue_calculus::Options { colour: console.has_colour(), json: console.is_json() });
        }
        Command::Explain { code } => done(manual::explain(code)),
        Command::Completions { shell } => done(manual::completions(shell)),
        Command::Man => done(manual::man_page()),
    };
    console.conclude(result).into()
}

fn check(file: &Path, console: Console) -> Result<(), Failure> {
    let checked = load::check(file, console)?;
    print(checked.signature.iter().flat_map(|line| [line, "\n"]).collect::<String>())
}

fn emit(arguments: &Emit, console: Console) -> Result<(), Failure> {
    let program = load::program(&arguments.input, console)?;
    print(match native::listing(arguments.stage) {
        None => segue_ir::print::program_to_string(&program),
        Some(listing) => segue_runtime::listing(&program, listing)?,
    })
}
