//! Where the REPL's lines come from.

use super::terminal::Terminal;
use crate::failure::Failure;
use segue_frontend::Session;
use segue_host::{Argument, Fault, Host, INTERRUPTED, Reply, Service};
use segue_runtime::forget_interrupt;
use std::cell::RefCell;
use std::io::{self, IsTerminal};
use std::rc::Rc;
use std::sync::atomic::Ordering;

const STANDARD_INPUT: Argument = Argument::Int(0);
const STANDARD_OUTPUT: Argument = Argument::Int(1);

pub enum Line {
    /// Without its line end. Pasted or recalled text may have others inside.
    Text(String),
    Undecodable(Vec<u8>),
    /// Ctrl-C at the prompt.
    Cancelled,
    End,
}

pub enum Lines {
    Terminal(Box<Terminal>),
    /// A pipe or a file, which gets no banner and no prompts.
    Stream,
}

impl Lines {
    pub fn open(session: &Rc<RefCell<Session>>) -> Result<Lines, Failure> {
        if io::stdin().is_terminal() {
            return Ok(Lines::Terminal(Box::new(Terminal::open(session.clone())?)));
        }
        Ok(Lines::Stream)
    }

    pub fn is_terminal(&self) -> bool {
        matches!(self, Lines::Terminal(_))
    }

    /// An earlier Ctrl-C does not cancel the line, and one that does cannot also stop the next phrase.
    pub fn read(&mut self, continues_phrase: bool, host: &mut Host) -> Result<Line, Failure> {
        forget_interrupt();
        let line = match self {
            Lines::Terminal(terminal) => {
                if let Ok(Reply::Int(written)) = host.call(Service::OutputPosition, &[STANDARD_OUTPUT]) {
                    terminal.leave_program_output(written)?;
                }
                terminal.read(continues_phrase)
            }
            Lines::Stream => read_from_stream(host),
        };
        forget_interrupt();
        line
    }

    pub fn remember(&mut self, phrase: &str) {
        if let Lines::Terminal(terminal) = self {
            terminal.remember(phrase);
        }
    }
}

/// Reads through the program's own `stdin`, so that `read_line ()` gets the line after its phrase.
fn read_from_stream(host: &mut Host) -> Result<Line, Failure> {
    match host.call(Service::InputLine, &[STANDARD_INPUT]) {
        Ok(Reply::Bytes(bytes)) => Ok(match String::from_utf8(bytes) {
            Ok(text) => Line::Text(text.trim_start_matches('\u{FEFF}').trim_end_matches('\r').to_owned()),
            Err(error) => Line::Undecodable(error.into_bytes()),
        }),
        Err(_) if INTERRUPTED.load(Ordering::Relaxed) => Ok(Line::Cancelled),
        Err(Fault::SysError(reason)) => {
            Err(Failure::Refused(format!("cannot read standard input: {reason}")))
        }
        _ => Ok(Line::End),
    }
}
