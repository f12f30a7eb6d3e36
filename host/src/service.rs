//! The list of services, and the values that go in and out of them.

use serde::{Deserialize, Serialize};
use std::cell::Cell;
use std::io;

/// The library reaches a service as `external … = "%host_NAME"`, with at most six arguments.
///
/// A channel is an integer. Input channel 0 and output channels 1 and 2 are the standard streams.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, strum::EnumString, strum::FromRepr,
)]
#[strum(serialize_all = "snake_case")]
pub enum Service {
    /// `status -> 'a`. Flushes every channel first.
    Exit,

    /// `path -> flags -> permissions -> channel`; the flags are the bits of `files::OpenFlag`.
    OpenOutput,
    /// `channel -> char -> unit`
    OutputChar,
    /// `channel -> string -> unit`
    OutputString,
    /// `channel -> bytes -> start -> length -> unit`
    OutputSlice,
    /// `channel -> int -> unit`, in decimal.
    OutputInt,
    /// `channel -> string -> unit`: the string, a newline, and a flush.
    OutputLine,
    /// `channel -> unit`
    Flush,
    /// `unit -> unit`
    FlushAll,
    /// `channel -> unit`
    CloseOutput,
    /// `channel -> position -> unit`
    SeekOutput,
    /// `channel -> int`
    OutputPosition,
    /// `channel -> int`
    OutputLength,
    /// `channel -> bool`
    OutputIsTerminal,
    /// `channel -> bool`
    OutputIsBuffered,
    /// `channel -> bool -> unit`
    SetOutputBuffered,

    /// As [`Service::OpenOutput`].
    OpenInput,
    /// `channel -> string`, without the newline.
    InputLine,
    /// `channel -> bytes -> start -> length -> int`: how many were read, 0 at the end.
    InputSlice,
    /// `channel -> count -> unit`: the last bytes of the latest [`Service::InputSlice`] are unread again.
    GiveBackInput,
    /// `channel -> string`: all that is left.
    InputAll,
    /// `channel -> unit`
    CloseInput,
    /// `channel -> position -> unit`
    SeekInput,
    /// `channel -> int`
    InputPosition,
    /// `channel -> int`
    InputLength,
    /// `channel -> bool`
    InputIsTerminal,

    /// `path -> bool`
    FileExists,
    /// `path -> bool`
    IsDirectory,
    /// `path -> bool`
    IsRegularFile,
    /// `path -> unit`
    Remove,
    /// `path -> path -> unit`
    Rename,
    /// `path -> permissions -> unit`
    MakeDirectory,
    /// `path -> unit`
    RemoveDirectory,
    /// `path -> string`: the names of the entries, each followed by a zero byte.
    ReadDirectory,
    /// `unit -> path`
    CurrentDirectory,
    /// `path -> unit`
    ChangeDirectory,

    /// `unit -> int`
    ArgumentCount,
    /// `index -> string`
    Argument,
    /// `unit -> path`: that of the running executable, with no symbolic link in it.
    ExecutableName,
    /// `unit -> int`
    ProcessId,
    /// `name -> string`
    Getenv,
    /// `string -> int`: runs a shell command.
    Command,
    /// `unit -> float`: seconds of processor time.
    ProcessorTime,
    /// `of_children:bool -> in_system:bool -> float`: a part of the processor time.
    UsedTime,
    /// `unit -> float`: seconds from some fixed moment; never goes back.
    MonotonicTime,
    /// `unit -> float`: seconds since 1970.
    WallTime,
    /// `seconds -> int`: how many seconds the local time is ahead of UTC at that moment.
    UtcOffset,
    /// `seconds -> bool`
    IsSummerTime,
    /// `float -> unit`
    Sleep,
    /// `number -> bool -> unit`: ignores a signal, or gives it its default action again.
    IgnoreSignal,
    /// `unit -> int`: different at each call and in each process.
    RandomSeed,

    /// `conversion -> int -> string`, where a conversion is a text such as `%-5d`.
    FormatInt,
    /// `conversion -> float -> string`
    FormatFloat,
    /// `conversion -> string -> string`
    FormatString,
    /// `conversion -> char -> string`
    FormatChar,
    /// `conversion -> int -> conversion`: writes the number in place of the first `*`.
    FormatStar,
    /// `float -> string`
    StringOfFloat,
    /// `string -> int`
    IntOfString,
    /// `string -> float`
    FloatOfString,
    /// `string -> string`: OCaml's `String.escaped`.
    EscapeString,
    /// `char -> string`: OCaml's `Char.escaped`.
    EscapeChar,
    /// `string -> string`: the sixteen bytes of the MD5 digest.
    Digest,
    /// `float -> float`, as are the next four.
    Asinh,
    Acosh,
    Atanh,
    Erf,
    Erfc,

    /// `library -> symbol -> address`. An empty library means libc and libm.
    CSymbol,
    /// `address -> string`, for the result of a C function. The library must not name it.
    CString,
}

/// `unit`, `bool` and `char` arrive as integers.
pub enum Argument<'a> {
    Int(i64),
    Float(f64),
    /// A string or a `bytes`. At most one argument of a call is one that the service writes to.
    Bytes(&'a [Cell<u8>]),
}

#[derive(Debug, PartialEq)]
pub enum Reply {
    /// Also `unit` (0), `bool` and `char`.
    Int(i64),
    Float(f64),
    Bytes(Vec<u8>),
}

impl From<()> for Reply {
    #[inline]
    fn from((): ()) -> Reply {
        Reply::Int(0)
    }
}

impl From<bool> for Reply {
    #[inline]
    fn from(value: bool) -> Reply {
        Reply::Int(value.into())
    }
}

impl From<i64> for Reply {
    #[inline]
    fn from(value: i64) -> Reply {
        Reply::Int(value)
    }
}

impl From<f64> for Reply {
    #[inline]
    fn from(value: f64) -> Reply {
        Reply::Float(value)
    }
}

impl From<Vec<u8>> for Reply {
    #[inline]
    fn from(value: Vec<u8>) -> Reply {
        Reply::Bytes(value)
    }
}

/// Why a service gave no reply. All but `Exit` are the exception of the same name.
#[derive(Debug, PartialEq)]
pub enum Fault {
    SysError(String),
    Failure(String),
    InvalidArgument(String),
    EndOfFile,
    NotFound,
    /// The program ends now with this status, and no handler sees it.
    Exit(u8),
}

impl From<io::Error> for Fault {
    #[inline]
    fn from(error: io::Error) -> Fault {
        let text = error.to_string();
        Fault::SysError(match (error.raw_os_error(), text.split_once(" (os error")) {
            (Some(_), Some((reason, _))) => reason.to_owned(),
            // Rust itself refuses a path with a zero byte; OCaml calls such a file missing.
            _ if error.kind() == io::ErrorKind::InvalidInput => "No such file or directory".to_owned(),
            _ => text,
        })
    }
}

/// The arguments of one call. A wrong one is the library's fault, and is reported, not trusted.
#[derive(Clone, Copy)]
pub(crate) struct Arguments<'a>(pub &'a [Argument<'a>]);

impl<'a> Arguments<'a> {
    #[inline]
    pub fn int(self, index: usize) -> Result<i64, Fault> {
        match self.0.get(index) {
            Some(Argument::Int(value)) => Ok(*value),
            _ => Err(wrong_argument()),
        }
    }

    pub fn float(self, index: usize) -> Result<f64, Fault> {
        match self.0.get(index) {
            Some(Argument::Float(value)) => Ok(*value),
            _ => Err(wrong_argument()),
        }
    }

    #[inline]
    pub fn cells(self, index: usize) -> Result<&'a [Cell<u8>], Fault> {
        match self.0.get(index) {
            Some(Argument::Bytes(cells)) => Ok(cells),
            _ => Err(wrong_argument()),
        }
    }

    /// A copy of a string.
    pub fn text(self, index: usize) -> Result<Vec<u8>, Fault> {
        Ok(self.cells(index)?.iter().map(Cell::get).collect())
    }

    /// The part of a string that the next two arguments select. `caller` names the function that
    /// a bad range is blamed on.
    pub fn slice(self, index: usize, caller: &str) -> Result<&'a [Cell<u8>], Fault> {
        let (cells, start, length) = (self.cells(index)?, self.int(index + 1)?, self.int(index + 2)?);
        let select = || cells.get(usize::try_from(start).ok()?..)?.get(..usize::try_from(length).ok()?);
        select().ok_or_else(|| Fault::InvalidArgument(caller.to_owned()))
    }
}

#[cold]
fn wrong_argument() -> Fault {
    Fault::InvalidArgument("the library passed a wrong argument to the host".to_owned())
}
