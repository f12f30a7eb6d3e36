//! The ways a command can end.

use segue_runtime::Backtrace;
use std::io;
use std::process::ExitCode;

/// The exit status of the process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status(pub u8);

impl Status {
    pub const SUCCESS: Status = Status(0);
    pub const REFUSED: Status = Status(1);
    pub const WRONG_USAGE: Status = Status(2);
    pub const PROGRAM_FAILED: Status = Status(3);
    /// `EX_SOFTWARE` of sysexits.h.
    pub const INTERNAL_ERROR: Status = Status(70);
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> ExitCode {
        status.0.into()
    }
}

#[derive(Debug)]
pub enum Failure {
    /// The diagnostics have been shown already.
    Diagnosed,
    /// The input cannot be read, the result cannot be written, or a limit was passed.
    Refused(String),
    WrongUsage(String),
    /// A program that the command ran did not succeed.
    ProgramFailed(String),
    Uncaught(Uncaught),
    /// Standard output cannot be written.
    Output(io::Error),
    /// A fault in Segue itself.
    Internal(String),
}

impl Failure {
    /// `doing` follows "cannot": `read main.sg`.
    pub fn cannot(doing: impl std::fmt::Display, error: &io::Error) -> Failure {
        Failure::Refused(format!("cannot {doing}: {}", reason(error)))
    }

    pub fn status(&self) -> Status {
        match self {
            _ if self.is_closed_pipe() => Status::SUCCESS,
            Failure::Diagnosed | Failure::Refused(_) | Failure::Output(_) => Status::REFUSED,
            Failure::WrongUsage(_) => Status::WRONG_USAGE,
            Failure::ProgramFailed(_) | Failure::Uncaught(_) => Status::PROGRAM_FAILED,
            Failure::Internal(_) => Status::INTERNAL_ERROR,
        }
    }

    /// The reader has all that it wants, which is no error.
    pub fn is_closed_pipe(&self) -> bool {
        matches!(self, Failure::Output(error) if error.kind() == io::ErrorKind::BrokenPipe)
    }
}

/// The system's words for an error, without its number.
pub fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    text.split_once(" (os error").map_or(&*text, |(words, _)| words).to_owned()
}

/// An exception that no handler took.
#[derive(Debug)]
pub struct Uncaught {
    /// As OCaml prints it: `Failure("hd")`.
    pub exception: String,
    pub place: Option<Place>,
    pub calls: Calls,
}

/// What a report says of the calls that an exception has left.
#[derive(Debug, Default)]
pub enum Calls {
    #[default]
    Nothing,
    HowToRecord,
    Recorded(Backtrace),
}

#[derive(Debug)]
pub struct Place {
    pub path: String,
    pub line: u32,
    pub column: u32,
}

impl Uncaught {
    /// Plain words for the exceptions that no `raise` in the program accounts for.
    pub fn meaning(&self) -> Option<&'static str> {
        Some(match self.exception.split('(').next()? {
            "Division_by_zero" => "division by zero",
            "Stack_overflow" => "stack overflow; the recursion is endless, or deeper than the stack allows",
            "Out_of_memory" => "out of memory; the system refused an allocation",
            "Match_failure" => "no case matches the value",
            "Assert_failure" => "the assertion is false",
            _ => return None,
        })
    }

    /// The lines that follow the exception's own. There may be none.
    pub fn details(&self) -> String {
        let cause = self.meaning().map_or_else(String::new, |meaning| format!(": {meaning}"));
        match &self.calls {
            Calls::Recorded(backtrace) if !backtrace.calls.is_empty() => {
                backtrace.to_string().replacen('\n', &format!("{cause}\n"), 1)
            }
            Calls::HowToRecord => self.origin() + "Set SEGUE_BACKTRACE=1 to see the calls that led there.\n",
            Calls::Nothing | Calls::Recorded(_) => self.origin(),
        }
    }

    fn origin(&self) -> String {
        let place =
            self.place.as_ref().map(|place| format!("{}:{}:{}", place.path, place.line, place.column));
        match (place, self.meaning()) {
            (Some(place), Some(meaning)) => format!("Raised at {place}: {meaning}\n"),
            (Some(place), None) => format!("Raised at {place}\n"),
            (None, Some(meaning)) => format!("Cause: {meaning}\n"),
            (None, None) => String::new(),
        }
    }
}
