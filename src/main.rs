//! The `segue` command, and the start of every executable that it builds.

mod allocator;
mod arguments;
mod commands;
mod console;
mod failure;
mod load;
mod native;
mod process;
mod repl;

use clap::Parser;
use console::Console;
use failure::{Failure, Status};
use segue_runtime::Image;
use std::process::ExitCode;

fn main() -> ExitCode {
    process::on_deep_stack(|| match Image::embedded().transpose() {
        None => command_line(),
        Some(image) => Console::default().conclude(native::run_image(image)).into(),
    })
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
