//! Why a program could not be compiled or started.

use segue_backend::abi::MAX_SLOTS;
use segue_ir::specialise::Refusal;
use std::{fmt, io};

#[derive(Debug)]
pub enum Error {
    Refused(Refusal),
    /// With the first name that is one too many.
    TooManyDefinitions(String),
    /// The region for machine code, of this many bytes, is full.
    TooMuchCode(u64),
    Memory(io::Error),
    /// The program in an executable cannot be read, for this reason.
    Damaged(String),
    Internal(String),
}

impl Error {
    /// Whether it is the compiler's fault.
    pub fn is_internal(&self) -> bool {
        matches!(self, Error::Internal(_) | Error::Refused(Refusal::OpenCode(_)))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Error::Refused(refusal) => refusal.fmt(out),
            Error::TooManyDefinitions(name) => {
                write!(out, "the program has more than {MAX_SLOTS} top-level names, from `{name}` on")
            }
            Error::TooMuchCode(bytes) => {
                write!(out, "the program needs more than {} MiB of machine code", bytes >> 20)
            }
            Error::Memory(error) => {
                write!(out, "cannot reserve address space for the program: {error}; raise `ulimit -v`")
            }
            Error::Damaged(reason) => write!(out, "this executable is damaged ({reason}); build it again"),
            Error::Internal(message) => out.write_str(message),
        }
    }
}

impl std::error::Error for Error {}
