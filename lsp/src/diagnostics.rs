//! Errors and warnings, and the fixes that come with them.

use crate::view::View;
use crate::workspace::{Workspace, project};
use lsp_types::{
    CodeAction, CodeActionKind, Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, Location,
    NumberOrString, PublishDiagnosticsParams, Range, TextEdit, Uri, WorkspaceEdit,
};
use segue_syntax::diagnostic::{self as compiler, Fix};
use segue_syntax::source::Span;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

type ByFile = BTreeMap<PathBuf, Vec<Diagnostic>>;

/// What the last check of each open file found, in it and in the files that it names.
#[derive(Default)]
pub struct Findings(BTreeMap<PathBuf, ByFile>);

impl Findings {
    /// Checks a file, or forgets it if it is closed, and gives what the client must be told.
    pub fn update(&mut self, workspace: &mut Workspace, path: &Path) -> Vec<PublishDiagnosticsParams> {
        let is_checked = workspace.document(path).is_some() && !workspace.is_library_copy(path);
        let new = if is_checked { find(workspace, path) } else { ByFile::new() };
        let old = self.0.remove(path).unwrap_or_default();
        let files: BTreeSet<_> = old.keys().chain(new.keys()).cloned().collect();
        if is_checked {
            self.0.insert(path.into(), new);
        }
        files.iter().filter_map(|file| self.publication(workspace, file)).collect()
    }

    /// Several checks may see one file. That of an open implementation speaks for it alone, while
    /// an interface learns of a mismatch only from its implementation.
    fn publication(&self, workspace: &Workspace, file: &Path) -> Option<PublishDiagnosticsParams> {
        let speaks_alone = self.0.contains_key(file)
            && segue_format::FileKind::of(file) == segue_format::FileKind::Implementation;
        let checks = self.0.iter().filter(|(checked, _)| !speaks_alone || *checked == file);
        let mut diagnostics: Vec<Diagnostic> = Vec::new();
        for found in checks.filter_map(|(_, by_file)| by_file.get(file)).flatten() {
            if !diagnostics.contains(found) {
                diagnostics.push(found.clone());
            }
        }
        let version = workspace.document(file).map(|document| document.version);
        Some(PublishDiagnosticsParams { uri: workspace.uri(file)?, diagnostics, version })
    }
}

fn find(workspace: &mut Workspace, path: &Path) -> ByFile {
    let mut found = ByFile::from([(path.into(), Vec::new())]);
    if let Err(error) = project(path) {
        let message = format!("cannot read {}: {}", error.path.display(), error.cause);
        let severity = Some(DiagnosticSeverity::ERROR);
        found.entry(path.into()).or_default().push(Diagnostic { message, severity, ..Diagnostic::default() });
    }
    let Some(view) = workspace.view(path) else { return found };
    for diagnostic in &view.analysis.diagnostics {
        let file = own_span(&view, diagnostic).map_or(path, |span| view.path(span.file));
        found.entry(file.into()).or_default().push(translate(workspace, &view, diagnostic));
    }
    found
}

fn own_span(view: &View, diagnostic: &compiler::Diagnostic) -> Option<Span> {
    diagnostic.span().filter(|span| view.analysis.is_own(span.file))
}

fn translate(workspace: &Workspace, view: &View, diagnostic: &compiler::Diagnostic) -> Diagnostic {
    let (primary, others): (Vec<_>, Vec<_>) = diagnostic.labels.iter().partition(|label| label.primary);
    let remarks = primary
        .iter()
        .map(|label| label.message.clone())
        .filter(|remark| !diagnostic.message.contains(remark));
    let notes = diagnostic.notes.iter().map(|note| format!("note: {note}"));
    let help = diagnostic.help.iter().map(|help| format!("help: {help}"));
    let related = others.iter().filter(|label| view.analysis.is_own(label.span.file)).filter_map(|label| {
        let location = Location::new(workspace.uri(view.path(label.span.file))?, view.range(label.span));
        Some(DiagnosticRelatedInformation { location, message: label.message.clone() })
    });
    Diagnostic {
        range: own_span(view, diagnostic).map_or(Range::default(), |span| view.range(span)),
        severity: Some(if diagnostic.is_error() {
            DiagnosticSeverity::ERROR
        } else {
            DiagnosticSeverity::WARNING
        }),
        code: Some(NumberOrString::String(diagnostic.code.to_string())),
        source: Some("segue".into()),
        message: [diagnostic.message.clone()]
            .into_iter()
            .chain(remarks)
            .chain(notes)
            .chain(help)
            .collect::<Vec<_>>()
            .join("\n"),
        related_information: Some(related.collect::<Vec<_>>()).filter(|related| !related.is_empty()),
        ..Diagnostic::default()
    }
}

/// The fixes of the diagnostics that touch the lines of `range`.
pub fn fixes(workspace: &Workspace, view: &View, uri: &Uri, range: Range) -> Vec<CodeAction> {
    let mut actions = Vec::new();
    for diagnostic in &view.analysis.diagnostics {
        let Some(place) = diagnostic.span().filter(|span| Some(span.file) == view.analysis.file) else {
            continue;
        };
        if view.range(place).end.line < range.start.line || range.end.line < view.range(place).start.line {
            continue;
        }
        for (rank, fix) in diagnostic.fixes.iter().enumerate() {
            let (title, edits) = match fix {
                Fix::Replace { span, text } if span.start == span.end => {
                    (format!("Insert `{}`", text.trim()), vec![(*span, &**text)])
                }
                Fix::Replace { span, text } => (format!("Change to `{text}`"), vec![(*span, &**text)]),
                &Fix::Surround { span, before, after } => {
                    let ends = [
                        (Span { end: span.start, ..span }, before),
                        (Span { start: span.end, ..span }, after),
                    ];
                    (format!("Write `{before}…{after}`"), ends.into())
                }
            };
            let edits = edits.into_iter().map(|(span, text)| TextEdit::new(view.range(span), text.into()));
            actions.push(CodeAction {
                title,
                kind: Some(CodeActionKind::QUICKFIX),
                diagnostics: Some(vec![translate(workspace, view, diagnostic)]),
                edit: Some(WorkspaceEdit::new([(uri.clone(), edits.collect())].into())),
                is_preferred: Some(rank == 0),
                ..CodeAction::default()
            });
        }
    }
    actions
}
