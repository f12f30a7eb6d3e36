//! Errors and warnings as data. Passes collect them; only this module turns them into text.

mod code;
mod excerpt;
mod render;

pub use code::Code;

use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub span: Span,
    /// May be empty.
    pub message: String,
    /// The place of the fault itself, rather than of something that explains it.
    pub primary: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub code: Code,
    pub message: String,
    pub labels: Vec<Label>,
    pub notes: Vec<String>,
    /// What to do about it.
    pub help: Option<String>,
    /// Ways to follow the help, the likeliest first, for an editor to offer.
    pub fixes: Vec<Fix>,
}

/// A change to the source. To replace an empty span is to insert.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fix {
    Replace { span: Span, text: String },
    Surround { span: Span, before: &'static str, after: &'static str },
}

impl Diagnostic {
    pub fn error(code: Code, message: impl Into<String>) -> Diagnostic {
        let message = message.into();
        let (labels, notes, help, fixes) = Default::default();
        Diagnostic { severity: Severity::Error, code, message, labels, notes, help, fixes }
    }

    pub fn warning(code: Code, message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(code, message) }
    }

    pub fn primary(mut self, span: Span, message: impl Into<String>) -> Diagnostic {
        self.labels.push(Label { span, message: message.into(), primary: true });
        self
    }

    pub fn secondary(mut self, span: Span, message: impl Into<String>) -> Diagnostic {
        self.labels.push(Label { span, message: message.into(), primary: false });
        self
    }

    pub fn note(mut self, note: impl Into<String>) -> Diagnostic {
        self.notes.push(note.into());
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Diagnostic {
        self.help = Some(help.into());
        self
    }

    pub fn replacing(self, span: Span, text: impl Into<String>) -> Diagnostic {
        self.fix(Fix::Replace { span, text: text.into() })
    }

    pub fn surrounding(self, span: Span, before: &'static str, after: &'static str) -> Diagnostic {
        self.fix(Fix::Surround { span, before, after })
    }

    fn fix(mut self, fix: Fix) -> Diagnostic {
        self.fixes.push(fix);
        self
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// The place of the first primary label.
    pub fn span(&self) -> Option<Span> {
        self.labels.iter().find(|label| label.primary).map(|label| label.span)
    }
}
