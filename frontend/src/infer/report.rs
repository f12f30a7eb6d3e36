//! The diagnostics of one check, and the bound on its work.
//!
//! Most of checking is linear, but a few constructs copy something that may be large: a use of a
//! polymorphic name copies its type, an `open` the names of a module, and a functor's application
//! its signature. A short program can repeat those until time or memory runs out, so they are counted.

use crate::types::{Demand, Label, MAX_TYPE_SIZE, Type};
use rustc_hash::FxHashSet;
use segue_ir::core::Symbol;
use segue_syntax::diagnostic::{Code, Diagnostic};
use segue_syntax::source::Span;

/// Checking stops after this many errors; later ones are mostly consequences.
const MAX_ERRORS: usize = 50;
/// Nobody reads more.
const MAX_WARNINGS: usize = 100;
/// How many names and patterns may be copied.
const MAX_COPIES: usize = 8_000_000;

pub fn too_much_work(span: Span) -> Diagnostic {
    Diagnostic::error(Code::TooMuchWork, "this program takes too much work to check")
        .primary(span, "the limit is reached here")
        .help(
            "look for a very large type, pattern or module that is used very many times, and make it smaller",
        )
}

pub fn type_too_large(span: Span) -> Diagnostic {
    Diagnostic::error(
        Code::TypeTooLarge,
        format!("a type here is too large: the limit is {MAX_TYPE_SIZE} nodes"),
    )
    .primary(span, "")
    .help("declare a record or a variant, which counts as one node however much it holds")
}

/// A type that is closed only if the rest of its item makes all the labels `?`.
pub struct Unsettled {
    pub labels: Vec<Label>,
    pub demand: Demand,
    pub ty: Type,
    pub span: Span,
}

#[derive(Default)]
pub struct Report {
    diagnostics: Vec<Diagnostic>,
    errors: usize,
    /// The count of errors when the current top-level item began.
    errors_before_item: usize,
    /// The item has an error that was not worth a message.
    has_silent_error: bool,
    halted: bool,
    copies: usize,
    unknown_modules: FxHashSet<Symbol>,
    pub unsettled: Vec<Unsettled>,
}

impl Report {
    pub fn add(&mut self, diagnostic: Diagnostic) {
        if self.halted || !diagnostic.is_error() && self.diagnostics.len() >= MAX_WARNINGS {
            return;
        }
        // One place gets one complaint of a kind, although an annotation may be read twice.
        let mut recent = self.diagnostics.iter().rev().take(MAX_ERRORS);
        if recent.any(|earlier| earlier.code == diagnostic.code && earlier.span() == diagnostic.span()) {
            return;
        }
        if diagnostic.is_error() {
            self.errors += 1;
            self.halted = self.errors >= MAX_ERRORS
                || matches!(diagnostic.code, Code::TypeTooLarge | Code::TooMuchWork);
        }
        self.diagnostics.push(diagnostic);
    }

    pub fn errors(&self) -> usize {
        self.errors
    }

    pub fn is_halted(&self) -> bool {
        self.halted
    }

    pub fn start_item(&mut self) {
        (self.errors_before_item, self.has_silent_error) = (self.errors, false);
    }

    /// Whether an unknown type may be the trace of an error that has been reported.
    pub fn item_has_errors(&self) -> bool {
        self.has_silent_error || self.errors > self.errors_before_item
    }

    /// Notes a consequence of an earlier error.
    pub fn add_silent(&mut self) {
        self.has_silent_error = true;
    }

    /// Saves what concerns the current item, while another file is checked.
    pub fn suspend_item(&mut self) -> (usize, bool, Vec<Unsettled>) {
        (self.errors_before_item, self.has_silent_error, std::mem::take(&mut self.unsettled))
    }

    pub fn resume_item(&mut self, saved: (usize, bool, Vec<Unsettled>)) {
        (self.errors_before_item, self.has_silent_error, self.unsettled) = saved;
    }

    /// Whether this is the first time that the module is found to be unknown.
    pub fn is_new_unknown_module(&mut self, name: &Symbol) -> bool {
        self.unknown_modules.insert(name.clone())
    }

    pub fn spend(&mut self, copies: usize, is_exhausted: bool, span: Span) -> bool {
        self.copies += copies;
        if !self.halted && (self.copies > MAX_COPIES || is_exhausted) {
            self.add(too_much_work(span));
        }
        !self.halted
    }

    /// Takes back the complaints of this kind within the span, which the next one explains better.
    pub fn retract(&mut self, code: Code, within: Span) {
        if !self.halted {
            self.diagnostics.retain(|earlier| {
                earlier.code != code || earlier.span().is_none_or(|span| !within.contains(span))
            });
        }
    }

    pub fn has(&self, code: Code, within: Span) -> bool {
        self.diagnostics
            .iter()
            .any(|earlier| earlier.code == code && earlier.span().is_some_and(|span| within.contains(span)))
    }

    pub fn count(&self) -> usize {
        self.diagnostics.len()
    }

    /// Adds to the first error after `count` diagnostics.
    pub fn amend_first(&mut self, count: usize, amend: impl FnOnce(Diagnostic) -> Diagnostic) {
        if let Some(first) = self.diagnostics.iter_mut().skip(count).find(|own| own.is_error()) {
            *first = amend(first.clone());
        }
    }

    /// In the order of the source, and file by file in the order of their first complaints.
    pub fn take(&mut self) -> Vec<Diagnostic> {
        let mut diagnostics = std::mem::take(&mut self.diagnostics);
        let files: Vec<_> =
            diagnostics.iter().map(|diagnostic| diagnostic.span().map(|span| span.file)).collect();
        diagnostics.sort_by_key(|diagnostic| {
            let span = diagnostic.span();
            (files.iter().position(|&file| file == span.map(|span| span.file)), span.map(|span| span.start))
        });
        diagnostics
    }
}
