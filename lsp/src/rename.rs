//! Renaming. The edited files are checked again, and the edit is offered only if every name still
//! means what it did.

use crate::references::{Place, Reference, check_all, find, place, scope, word};
use crate::view::View;
use crate::workspace::Workspace;
use lsp_types::{TextEdit, WorkspaceEdit};
use segue_frontend::ide::{Name, Space};
use segue_syntax::ast::{ExprKind, Label, ParameterKind, PatternKind};
use segue_syntax::source::{SourceMap, Span};
use segue_syntax::walk::Node;
use segue_syntax::{Cursor, Dialect, MAX_DEPTH, Token};
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::rc::Rc;

/// New text for a span. If it holds the new name, `name_at` says where.
struct Edit {
    span: Span,
    text: String,
    name_at: Option<usize>,
}

/// The span to edit and the name's definition, or why it cannot be renamed.
pub fn target(view: &View, name: &Name) -> Result<(Span, Span), String> {
    let span = word(view, name.span);
    match name.definition.filter(|definition| view.analysis.is_own(definition.file)) {
        None => Err(format!("`{}` is not defined in your files", view.text(span))),
        Some(definition) if definition.start == definition.end => {
            Err("this module is a file: rename the file".into())
        }
        Some(definition)
            if view.text(word(view, definition)) != view.text(span)
                || only_token(view.text(span)).is_none() =>
        {
            Err("this name is part of the syntax around it, and cannot be renamed".into())
        }
        Some(definition) => Ok((span, definition)),
    }
}

fn only_token(text: &str) -> Option<Token> {
    let mut sources = SourceMap::new();
    let file = sources.add("", text);
    let cursor = Cursor::new(&sources, file, Dialect::Program, MAX_DEPTH);
    (cursor.text() == text && !text.is_empty()).then(|| cursor.peek())
}

pub fn rename(workspace: &Workspace, view: &View, name: &Name, new: &str) -> Result<WorkspaceEdit, String> {
    let (span, definition) = target(view, name)?;
    let old = view.text(span);
    if only_token(new) != only_token(old) {
        return Err(format!("`{new}` cannot stand where `{old}` does: it is another kind of name, or none"));
    }
    let (mut overlay, files) = (workspace.overlay(), scope(workspace, view, name));
    let views = check_all(&overlay, &files, old);
    let mut by_file: BTreeMap<PathBuf, (Rc<View>, Vec<Edit>)> = BTreeMap::new();
    for ((path, _), reference) in find(&views, name.space, place(view, definition)) {
        let edits = edits(&reference, name.space, new);
        by_file.entry(path).or_insert((reference.view, Vec::new())).1.extend(edits);
    }

    let (mut changes, mut expected) = (Vec::new(), BTreeSet::new());
    for (path, (view, edits)) in &mut by_file {
        edits.sort_by_key(|edit| (edit.span.start, edit.span.end));
        let source = view.analysis.sources.text(edits[0].span.file);
        let (mut text, mut copied) = (String::new(), 0);
        for edit in edits.iter() {
            text += &source[copied..edit.span.start as usize];
            expected.extend(edit.name_at.map(|offset| (path.clone(), (text.len() + offset) as u32)));
            text += &edit.text;
            copied = edit.span.end as usize;
        }
        overlay.0.insert(path.clone(), (text + &source[copied..]).into());
        let edits = edits.iter().map(|edit| TextEdit::new(view.range(edit.span), edit.text.clone()));
        changes.extend(workspace.uri(path).map(|uri| (uri, edits.collect())));
    }

    let checked: BTreeSet<_> =
        views.iter().filter_map(|view| Some(view.path(view.analysis.file?).to_owned())).collect();
    let after = check_all(&overlay, &checked, "");
    if errors(&after) > errors(&views) || !is_one_name(&after, name.space, &expected) {
        return Err(format!("renaming `{old}` to `{new}` would change what the program means"));
    }
    Ok(WorkspaceEdit::new(changes.into_iter().collect()))
}

fn errors(views: &[Rc<View>]) -> usize {
    views
        .iter()
        .flat_map(|view| &view.analysis.diagnostics)
        .filter(|diagnostic| diagnostic.is_error())
        .count()
}

/// Whether the words at these places, and no others, are one name.
fn is_one_name(views: &[Rc<View>], space: Space, places: &BTreeSet<Place>) -> bool {
    let word_place = |view: &View, span| place(view, word(view, span));
    let definition = views.iter().find_map(|view| {
        let mut names = view.analysis.names.iter().filter(|name| name.space == space);
        let name = names.find(|name| places.contains(&word_place(view, name.span)))?;
        Some(place(view, name.definition?))
    });
    definition.is_some_and(|definition| {
        find(views, space, definition)
            .values()
            .map(|found| word_place(&found.view, found.span))
            .eq(places.iter().cloned())
    })
}

/// A pun is spelled out, since only one of its two names changes.
fn edits(reference: &Reference, space: Space, new: &str) -> Vec<Edit> {
    let (view, span) = (&reference.view, word(&reference.view, reference.span));
    let old = view.text(span);
    let edit = |span, before: &str, after: &str| Edit {
        span,
        text: [before, new, after].concat(),
        name_at: Some(before.len()),
    };
    let (start, end) =
        (|at| Span { start: at, end: at, ..span }, |whole: Span| Span { start: whole.end, ..whole });
    let keep = |span, text| Edit { span, text, name_at: None };
    for node in view.syntax(span.file).around(span).into_iter().rev() {
        match (pun(node, span), space) {
            (None, _) => continue,
            (Some(Pun::Field(whole)), Space::Value) => return vec![edit(end(whole), " = ", "")],
            (Some(Pun::Field(whole)), _) => {
                return vec![edit(span, "", ""), keep(end(whole), format!(" = {old}"))];
            }
            (Some(Pun::Label(whole)), _) => {
                return vec![keep(start(whole.start + 1), format!("{old}:")), edit(span, "", "")];
            }
            (Some(Pun::Binding), _) if reference.is_definition => {
                return vec![edit(span, "", &format!(" = {old}"))];
            }
            (Some(Pun::Binding), _) => return vec![edit(end(span), " = ", "")],
        }
    }
    vec![edit(span, "", "")]
}

/// With the span of the whole field, argument or parameter.
enum Pun {
    Field(Span),
    Label(Span),
    Binding,
}

fn pun(node: Node, name: Span) -> Option<Pun> {
    let is_label =
        |label: &Label| matches!(label, Label::Named(found) | Label::Optional(found) if found.span == name);
    match node {
        Node::Expr(expression) => match &*expression.kind {
            ExprKind::Record { fields, .. } => fields
                .iter()
                .find(|field| field.punned && field.field.name.span == name)
                .map(|field| Pun::Field(field.span)),
            ExprKind::Apply(_, arguments) => arguments
                .iter()
                .find(|argument| argument.punned && is_label(&argument.label))
                .map(|found| Pun::Label(found.span)),
            ExprKind::LetOperator { bindings, .. } => bindings
                .iter()
                .any(|one| one.punned && one.binding.value.span == name)
                .then_some(Pun::Binding),
            _ => None,
        },
        Node::Pattern(pattern) if let PatternKind::Record { fields, .. } = &*pattern.kind => fields
            .iter()
            .find(|field| field.punned && field.field.name.span == name)
            .map(|field| Pun::Field(field.span)),
        Node::Parameter(parameter)
            if let ParameterKind::Value { label, punned: true, .. } = &parameter.kind =>
        {
            is_label(label).then_some(Pun::Label(parameter.span))
        }
        _ => None,
    }
}
