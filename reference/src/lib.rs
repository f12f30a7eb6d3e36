//! The reference evaluator: the big-step rules of MiniML▷, run on typed core.
//!
//! This crate is internal to Segue. It is what `--interp` runs, and the oracle that native code is
//! tested against, so it shares no lowering with the compiler and prefers plainness to speed.
//!
//! The rules substitute; here an environment records the substitutions instead. `eval` has the
//! rules of stage ε, `quote` those of the later stages, and `instantiate` has `v[α := B]`.

#![deny(unsafe_code)]

mod code_op;
mod environment;
mod eval;
#[allow(unsafe_code)]
mod external;
mod instantiate;
mod machine;
mod number;
mod open_code;
mod pattern;
mod primitive;
mod quote;
mod structural;
mod trace;
mod value;

use machine::{Machine, Signal};
use segue_host::Host;
use segue_ir::core::{Position, Program};

/// How a program ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Finished,
    Exit(u8),
    /// `text` is the exception as OCaml prints it. `position` is the `raise`, or, for one inside
    /// the library, the user's last call. `backtrace` starts with it, and is empty unless recorded.
    Uncaught {
        text: String,
        position: Position,
        backtrace: Vec<Position>,
    },
    /// The rules gave `err`, which no well-typed program does.
    Stuck(String),
}

/// Runs the statements in order, and flushes the host's channels.
///
/// Recursion may use the rest of the caller's stack before it raises `Stack_overflow`.
pub fn run(program: &Program, host: &mut Host) -> Outcome {
    run_tracing(program, host, false)
}

/// As [`run`], and says whether the program starts with backtraces on.
pub fn run_tracing(program: &Program, host: &mut Host, backtraces: bool) -> Outcome {
    let mut machine = Machine::new(&program.declarations, host);
    machine.trace.is_on = backtraces;
    let ran = program.statements.iter().try_for_each(|statement| machine.statement(statement));
    let flushed = machine.flush();
    match ran.and(flushed).map_err(|signal| *signal) {
        Ok(()) => Outcome::Finished,
        Err(Signal::Exit(status)) => Outcome::Exit(status),
        Err(Signal::Raise(exception, position)) => Outcome::Uncaught {
            text: exception.exception_text(),
            position,
            backtrace: if machine.trace.is_on { machine.trace.places } else { Vec::new() },
        },
        Err(Signal::Stuck(reason)) => Outcome::Stuck(reason.to_owned()),
    }
}
