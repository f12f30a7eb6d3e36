//! What a running program asks of the operating system: channels, files, the clock, and the
//! conversions between numbers and text. Native code and the reference evaluator share it.
//!
//! This crate is internal to Segue. It knows nothing of either one's values.

use serde::{Deserialize, Serialize};

/// The library reaches a service as `external … = "%host_NAME"`, with at most six arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, strum::EnumString, strum::FromRepr)]
#[strum(serialize_all = "snake_case")]
pub enum Service {
    Exit,
}

/// `unit`, `bool` and `char` arrive as integers.
pub enum Argument<'a> {
    Int(i64),
    Float(f64),
    /// A string or a `bytes`. At most one argument of a call is one that the service writes to.
    Bytes(&'a [std::cell::Cell<u8>]),
}

pub enum Reply {
    /// Also `unit` (0), `bool` and `char`.
    Int(i64),
    Float(f64),
    Bytes(Vec<u8>),
}

/// Why a service gave no reply. All but `Exit` are the exception of the same name.
#[derive(Debug)]
pub enum Fault {
    SysError(String),
    Failure(String),
    InvalidArgument(String),
    EndOfFile,
    NotFound,
    /// The program ends now with this status, and no handler sees it.
    Exit(u8),
}

/// Where a program's standard output goes.
pub enum Output {
    Inherit,
    /// Kept in memory for [`Host::take_output`].
    Capture,
}

pub struct Host {}

impl Host {
    /// `arguments` becomes `Sys.argv`.
    pub fn new(_arguments: Vec<std::ffi::OsString>, _output: Output) -> Host {
        Host {}
    }

    pub fn call(&mut self, _service: Service, _arguments: &[Argument]) -> Result<Reply, Fault> {
        Err(Fault::Exit(0))
    }

    /// Flushes every open channel. A closed pipe is `Fault::Exit`.
    pub fn flush_all(&mut self) -> Result<(), Fault> {
        Ok(())
    }

    /// What has been written to a captured standard output since the last call.
    pub fn take_output(&mut self) -> Vec<u8> {
        Vec::new()
    }
}
