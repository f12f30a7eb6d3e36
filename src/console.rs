//! All that the command itself writes. Nothing here panics when a stream is closed or full.

use crate::arguments::{Colour, MessageFormat};
use crate::failure::{Failure, Status, Uncaught, reason};
use segue_frontend::diagnostic::Diagnostic;
use segue_frontend::source::SourceMap;
use serde_json::json;
use std::io::{self, IsTerminal, Write};

const WHOSE_FAULT: &str =
    "this is the compiler's fault, not your program's; please report it, with the program that causes it";

/// Writes a command's result to standard output.
pub fn print(text: impl AsRef<[u8]>) -> Result<(), Failure> {
    let mut output = io::stdout().lock();
    output.write_all(text.as_ref()).and_then(|()| output.flush()).map_err(Failure::Output)
}

/// Writes to standard error, whose own failure there is nowhere to report.
pub fn print_aside(text: impl AsRef<[u8]>) {
    let _ = io::stderr().write_all(text.as_ref());
}

/// Shows errors and warnings in the form that the user asked for.
#[derive(Clone, Copy, Default)]
pub struct Console {
    format: MessageFormat,
    colour: Colour,
}

impl Console {
    pub fn new(format: MessageFormat, colour: Colour) -> Console {
        Console { format, colour }
    }

    pub fn is_json(self) -> bool {
        self.format == MessageFormat::Json
    }

    pub fn has_colour(self) -> bool {
        match self.colour {
            Colour::Always => true,
            Colour::Never => false,
            Colour::Auto => {
                std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
                    && std::env::var_os("TERM").is_none_or(|terminal| terminal != "dumb")
                    && io::stderr().is_terminal()
            }
        }
    }

    pub fn show(self, diagnostics: &[Diagnostic], sources: &SourceMap) {
        for diagnostic in diagnostics {
            print_aside(match self.format {
                MessageFormat::Human => diagnostic.render(sources, self.has_colour()),
                MessageFormat::Json => diagnostic.to_json(sources) + "\n",
            });
        }
    }

    /// Shows the diagnostics for which an input is refused, and where to read more.
    pub fn refuse(self, diagnostics: &[Diagnostic], sources: &SourceMap) -> Failure {
        self.show(diagnostics, sources);
        if let Some(first) = diagnostics.iter().find(|diagnostic| diagnostic.is_error())
            && self.format == MessageFormat::Human
        {
            print_aside(format!("For more about an error, try `segue explain {}`.\n", first.code));
        }
        Failure::Diagnosed
    }

    /// Reports how a command ended, and gives the status to exit with.
    pub fn conclude(self, result: Result<Status, Failure>) -> Status {
        result.unwrap_or_else(|failure| {
            self.report(&failure);
            failure.status()
        })
    }

    pub fn report(self, failure: &Failure) {
        match failure {
            _ if failure.is_closed_pipe() => {}
            Failure::Diagnosed => {}
            Failure::Refused(message) | Failure::WrongUsage(message) | Failure::ProgramFailed(message) => {
                self.error(message, None);
            }
            Failure::Output(error) => {
                self.error(&format!("cannot write to standard output: {}", reason(error)), None);
            }
            Failure::Internal(message) => {
                self.error(&format!("internal error: {message}"), Some(WHOSE_FAULT))
            }
            Failure::Uncaught(uncaught) => {
                self.uncaught(uncaught, &format!("Fatal error: exception {}", uncaught.exception));
            }
        }
    }

    /// `headline` names the exception; its place and meaning follow.
    pub fn uncaught(self, uncaught: &Uncaught, headline: &str) {
        let text = format!("{headline}\n{}", uncaught.details());
        let labels = uncaught.place.iter().map(|place| {
            json!({
                "file": place.path,
                "line": place.line,
                "column": place.column,
                "end_line": place.line,
                "end_column": place.column,
                "primary": true,
                "message": "raised here",
            })
        });
        let message = format!("uncaught exception {}", uncaught.exception);
        match self.format {
            MessageFormat::Human => print_aside(text),
            MessageFormat::Json => print_json_error(&message, labels.collect(), uncaught.meaning(), &text),
        }
    }

    /// An error that has no place in the source.
    fn error(self, message: &str, note: Option<&str>) {
        let rest = format!(": {message}\n{}", note.map_or(String::new(), |note| format!("note: {note}\n")));
        match self.format {
            MessageFormat::Human if self.has_colour() => print_aside(format!("\x1b[1;91merror\x1b[0m{rest}")),
            MessageFormat::Human => print_aside(format!("error{rest}")),
            MessageFormat::Json => print_json_error(message, Vec::new(), note, &format!("error{rest}")),
        }
    }
}

/// Has the fields of [`Diagnostic::to_json`], so that a tool reads one kind of object.
fn print_json_error(message: &str, labels: Vec<serde_json::Value>, note: Option<&str>, rendered: &str) {
    let object = json!({
        "severity": "error",
        "code": null,
        "message": message,
        "labels": labels,
        "notes": note.as_slice(),
        "help": null,
        "rendered": rendered,
    });
    print_aside(format!("{object}\n"));
}
