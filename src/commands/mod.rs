//! One function for each command.

mod bench;
mod build;
mod difference;
mod files;
mod fmt;
mod manual;
mod new;
mod run;
mod target;
mod test;

use crate::arguments::{Command, Emit, Source};
use crate::console::{Console, print};
use crate::failure::{Failure, Status};
use crate::{native, repl};
use segue_lsp::Ending;
use std::process::ExitCode;
use target::Target;

pub fn execute(command: Command, console: Console) -> ExitCode {
    let done = |result: Result<(), Failure>| result.map(|()| Status::SUCCESS);
    let result = match command {
        Command::Run(arguments) => run::run(arguments, console),
        Command::Build(arguments) => done(build::build(&arguments, console)),
        Command::Check(source) => done(check(&source, console)),
        Command::Emit(arguments) => done(emit(&arguments, console)),
        Command::Bench(arguments) => done(bench::bench(&arguments, console)),
        Command::Fmt(arguments) => fmt::fmt(&arguments, console),
        Command::Lsp { .. } => lsp(),
        Command::New { folder } => done(new::new(&folder)),
        Command::Test(arguments) => test::test(&arguments),
        Command::Repl(include) => {
            target::folders("".as_ref(), &include).and_then(|folders| repl::repl(&folders, console))
        }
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

fn check(source: &Source, console: Console) -> Result<(), Failure> {
    let checked = Target::new(source)?.check(console)?;
    print(checked.signature.iter().flat_map(|line| [line, "\n"]).collect::<String>())
}

fn lsp() -> Result<Status, Failure> {
    // The server runs no compiled code, so it can outlive a panic. The default hook only reports it.
    drop(std::panic::take_hook());
    match segue_lsp::serve(std::io::stdin(), std::io::stdout()).map_err(Failure::Output)? {
        Ending::AfterShutdown => Ok(Status::SUCCESS),
        Ending::Abrupt => Ok(Status::REFUSED),
    }
}

fn emit(arguments: &Emit, console: Console) -> Result<(), Failure> {
    let program = Target::new(&arguments.input.source)?.program(arguments.input.unstaged, console)?;
    print(match native::listing(arguments.stage) {
        None => segue_ir::print::program_to_string(&program),
        Some(listing) => segue_runtime::listing(&program, listing)?,
    })
}
