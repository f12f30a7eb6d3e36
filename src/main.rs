//! The `segue` command, and the start of every executable that it builds.

mod arguments;
mod commands;
mod console;
mod failure;
mod load;
mod process;

use clap::Parser;
use console::Console;
use failure::{Failure, Status};
use std::process::ExitCode;

fn main() -> ExitCode {
    process::on_deep_stack(command_line)
}

fn command_line() -> ExitCode {
    match arguments::Arguments::try_parse() {
        Ok(arguments) => {
            let console = Console::new(arguments.message_format, arguments.color);
            commands::execute(arguments.command, console)
        }
        Err(mistake) if mistake.use_stderr() => {
            let _ = mistake.print();
            Status::WRONG_USAGE.into()
        }
        Err(help) => Console::default()
            .conclude(help.print().map(|()| Status::SUCCESS).map_err(Failure::Output))
            .into(),
    }
}
