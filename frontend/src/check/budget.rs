//! A bound on the work of checking one program.
//!
//! Most of checking is linear, but a few constructs copy something that may be large: a use of a
//! polymorphic name copies its type, and an `open` the names of a module. A short program can
//! repeat those until time or memory runs out, so they are counted.

use super::*;

/// How many names, patterns and specifications may be copied.
const MAX_COPIES: usize = 8_000_000;

pub fn too_much_work(span: Span) -> Diagnostic {
    Diagnostic::error(Code::TooMuchWork, "this program takes too much work to check")
        .primary(span, "the limit is reached here")
        .help(
            "look for a very large type, pattern or module that is used very many times, and make it smaller",
        )
}

impl Checker<'_> {
    /// Counts copies that are about to be made. False if checking must stop instead.
    pub(super) fn spend(&mut self, copies: usize, span: Span) -> bool {
        self.copies += copies;
        if !self.halted && (self.copies > MAX_COPIES || self.types.is_exhausted()) {
            self.report(too_much_work(span));
        }
        !self.halted
    }

    pub(super) fn open(&mut self, module: &Names, span: Span) {
        if self.spend(module.count(), span) {
            self.context.scope.open(module);
        }
    }
}
