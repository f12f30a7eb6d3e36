//! The calls that the last exception has left.

use crate::machine::Signal;
use crate::value::{Block, Value};
use segue_ir::core::{Declarations, Position};
use std::rc::Rc;

const MAX_CALLS: usize = 1024;

#[derive(Default)]
pub struct Trace {
    pub is_on: bool,
    /// The raise, and then the calls in the user's files, innermost first.
    pub places: Vec<Position>,
    /// Raising it again makes the trace longer.
    exception: Option<Rc<Block>>,
}

impl Trace {
    /// Notes that `signal` has ended an evaluation, which had made this call, if any.
    #[cold]
    pub fn leave(&mut self, signal: &Signal, call: Option<Position>, declarations: &Declarations) {
        let Signal::Raise(Value::Block(exception), position) = signal else { return };
        if !self.exception.replace(exception.clone()).is_some_and(|last| Rc::ptr_eq(&last, exception)) {
            self.places = vec![*position];
        }
        // A raise inside the library has the place of the user's call already.
        let is_shown = |call: &Position| {
            declarations.files.get(call.file.0 as usize).is_some_and(|file| !file.library)
                && self.places != [*call]
                && self.places.len() < MAX_CALLS
        };
        self.places.extend(call.filter(is_shown));
    }

    pub fn text(&self, declarations: &Declarations) -> String {
        let line = |(index, Position { file, line, column }): (usize, &Position)| {
            let words = if index == 0 { "Raised at" } else { "Called from" };
            Some(format!("{words} {}:{line}:{column}\n", declarations.files.get(file.0 as usize)?.path))
        };
        self.places.iter().enumerate().filter_map(line).collect()
    }
}
