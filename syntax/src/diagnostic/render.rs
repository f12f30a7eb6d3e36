//! Diagnostics as text for people and as JSON for tools.

use super::excerpt::{Excerpt, Excerpts};
use super::{Diagnostic, Label, Severity};
use crate::source::SourceMap;
use codespan_reporting::diagnostic as report;
use codespan_reporting::term::{self, termcolor::Buffer};
use serde_json::json;

impl Diagnostic {
    /// The message with its source lines. It ends with an empty line.
    pub fn render(&self, sources: &SourceMap, colour: bool) -> String {
        let mut excerpts = Excerpts(Vec::new());
        let mut labels = Vec::new();
        for label in self.placed_labels(sources) {
            let file = label.span.file;
            let id = excerpts.0.iter().position(|excerpt| excerpt.file == file).unwrap_or_else(|| {
                let spans = self.labels.iter().map(|label| label.span).filter(|span| span.file == file);
                excerpts.0.push(Excerpt::new(sources, file, &spans.collect::<Vec<_>>()));
                excerpts.0.len() - 1
            });
            let style =
                if label.primary { report::LabelStyle::Primary } else { report::LabelStyle::Secondary };
            labels.push(
                report::Label::new(style, id, excerpts.0[id].range(label.span)).with_message(&label.message),
            );
        }
        let notes = self.notes.iter().map(|note| format!("note: {note}"));
        let help = self.help.iter().map(|help| format!("help: {help}"));
        let severity = match self.severity {
            Severity::Error => report::Severity::Error,
            Severity::Warning => report::Severity::Warning,
        };
        let report = report::Diagnostic::new(severity)
            .with_code(self.code)
            .with_message(&self.message)
            .with_labels(labels)
            .with_notes(notes.chain(help).collect());
        let mut buffer = if colour { Buffer::ansi() } else { Buffer::no_color() };
        match term::emit(&mut buffer, &term::Config::default(), &excerpts, &report) {
            Ok(()) => String::from_utf8_lossy(buffer.as_slice()).into_owned(),
            Err(_) => format!("{}[{}]: {}\n\n", self.severity_name(), self.code, self.message),
        }
    }

    /// One JSON object, with no line end in or after it. Lines and columns count from 1, columns
    /// count characters, and the end of a label is the place just after it.
    pub fn to_json(&self, sources: &SourceMap) -> String {
        let labels = self.placed_labels(sources).map(|label| {
            let (start, end) = (sources.position(label.span), sources.end_position(label.span));
            json!({
                "file": sources.path(label.span.file),
                "line": start.line,
                "column": start.column,
                "end_line": end.line,
                "end_column": end.column,
                "primary": label.primary,
                "message": label.message,
            })
        });
        json!({
            "severity": self.severity_name(),
            "code": self.code.to_string(),
            "message": self.message,
            "labels": labels.collect::<Vec<_>>(),
            "notes": self.notes,
            "help": self.help,
            "rendered": self.render(sources, false),
        })
        .to_string()
    }

    /// The labels whose file is known, primary ones first: the first names the reported place.
    fn placed_labels(&self, sources: &SourceMap) -> impl Iterator<Item = &Label> {
        let count = sources.file_count();
        let of_kind = |primary| self.labels.iter().filter(move |label| label.primary == primary);
        of_kind(true).chain(of_kind(false)).filter(move |label| (label.span.file.0 as usize) < count)
    }

    fn severity_name(&self) -> &'static str {
        match self.severity {
            Severity::Error => "error",
            Severity::Warning => "warning",
        }
    }
}
