//! `segue repl`: each phrase is checked in one session, compiled to native code and run.

mod directive;
mod lines;
mod phrases;
mod terminal;
mod toplevel;
mod value;

use crate::console::Console;
use crate::failure::{Failure, Status};
use lines::{Line, Lines};
use phrases::Pending;
use segue_frontend::{FileSystem, Session};
use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::rc::Rc;
use toplevel::{Stop, TopLevel};

pub fn repl(folders: &[PathBuf], console: Console) -> Result<Status, Failure> {
    let session = Rc::new(RefCell::new(Session::new(FileSystem)));
    folders.iter().for_each(|folder| session.borrow_mut().add_folder(folder.clone()));
    // The line editor takes Ctrl-C for itself when it is made, so the machine must come second.
    let mut lines = Lines::open(&session)?;
    let mut top_level = ManuallyDrop::new(TopLevel::new(session, console)?);
    let stop = match converse(&mut lines, &mut top_level) {
        Ok(()) | Err(Stop::Quit) => top_level.finish(),
        Err(stop) => Err(stop),
    };
    match stop {
        Ok(()) | Err(Stop::Quit) => Ok(Status::SUCCESS),
        Err(Stop::Exit(status)) => Ok(status),
        Err(Stop::Failed(failure)) => Err(failure),
    }
}

/// Reads and answers until the input ends.
fn converse(lines: &mut Lines, top_level: &mut TopLevel) -> Result<(), Stop> {
    let mut pending = Pending::default();
    loop {
        let line = lines.read(!pending.is_empty(), top_level.host())?;
        let phrases = match &line {
            Line::Text(text) if text.trim().is_empty() && lines.is_terminal() => pending.add_empty_line(),
            Line::Text(text) => pending.add(text),
            Line::Undecodable(bytes) => {
                pending = Pending::default();
                top_level.enter(bytes)?;
                continue;
            }
            Line::Cancelled => {
                pending = Pending::default();
                continue;
            }
            Line::End => pending.finish(),
        };
        for phrase in phrases {
            lines.remember(&phrase);
            match directive::parse(&phrase) {
                Some(directive) => top_level.obey(directive)?,
                None => top_level.enter(phrases::as_expression_if_unnamed(phrase.clone()).as_bytes())?,
            }
        }
        if let Line::End = line {
            return Ok(());
        }
    }
}
