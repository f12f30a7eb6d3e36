//! What a name or an expression is: its type, its stage and its doc comment.

use crate::stages::Stages;
use crate::symbols::defined;
use crate::view::View;
use lsp_types::{Hover, HoverContents, MarkupContent, MarkupKind};
use segue_frontend::ide::{Name, Space};
use segue_syntax::source::Span;
use segue_syntax::walk::Node;

/// A longer declaration is cut off.
const SHOWN_LINES: usize = 24;

pub fn hover(view: &View, place: Span) -> Option<Hover> {
    let stages = Stages::of(view.syntax(place.file));
    let (span, parts) = match view.name_at(place) {
        Some(name) => {
            let stage = matches!(name.space, Space::Value | Space::Constructor | Space::Field)
                .then(|| stage_of_name(&stages, name));
            (name.span, [Some(code(&heading(view, name))), stage, documentation(view, name)])
        }
        None => {
            let tokens = view.syntax(place.file).tokens();
            let &(_, token) = tokens.code.get(tokens.index_at(place.start + 1).checked_sub(1)?)?;
            let (span, ty) =
                view.analysis.expression_around(Some(token).filter(|token| token.contains(place))?)?;
            (span, [Some(code(&ty)), Some(stage(stages.of_expression(span.start))), None])
        }
    };
    let value = parts.into_iter().flatten().collect::<Vec<_>>().join("\n\n");
    Some(Hover { contents: HoverContents::Markup(markdown(value)), range: Some(view.range(span)) })
}

pub fn markdown(value: String) -> MarkupContent {
    MarkupContent { kind: MarkupKind::Markdown, value }
}

fn code(text: &str) -> String {
    format!("```ocaml\n{text}\n```")
}

fn stage(stage: usize) -> String {
    format!("stage {stage}")
}

fn stage_of_name(stages: &Stages, name: &Name) -> String {
    let used = stages.at(name.span.start);
    let bound =
        name.definition.map_or(0, |span| if span.file == name.span.file { stages.at(span.start) } else { 0 });
    if name.space == Space::Value && bound != used {
        format!("{}, bound at {}", stage(used), stage(bound))
    } else {
        stage(used)
    }
}

/// The node that defines the name at `definition`, and the item that this starts, if it does.
fn definitions(view: &View, definition: Span) -> Vec<Node<'_>> {
    let around = view.syntax(definition.file).around(definition);
    let Some(index) =
        around.iter().rposition(|&node| defined(node).iter().any(|(name, _)| name.span == definition))
    else {
        return Vec::new();
    };
    let is_only_part = |outer: &Node| {
        matches!(outer, Node::Item(_) | Node::Specification(_))
            && outer.span().end == around[index].span().end
    };
    [around[index]].into_iter().chain(around[..index].last().copied().filter(is_only_part)).collect()
}

/// `val x : int`, or the declaration of a type or a module type.
pub fn heading(view: &View, name: &Name) -> String {
    let text = view.text(name.span);
    let ty = view.analysis.type_of(name);
    let declared = name.definition.and_then(|span| definitions(view, span).first().map(|node| node.span()));
    match (name.space, ty, declared) {
        (Space::Value, Some(ty), _)
            if text.starts_with(|first: char| first.is_alphabetic() || "_(".contains(first)) =>
        {
            format!("val {text} : {ty}")
        }
        (Space::Value, Some(ty), _) => format!("val ( {text} ) : {ty}"),
        (Space::Constructor | Space::Field, Some(ty), _) => format!("{text} : {ty}"),
        (Space::Type | Space::Signature, _, Some(span)) => excerpt(view, span),
        (Space::Type, ty, _) => format!("type {}", ty.as_deref().unwrap_or(text)),
        (Space::Signature, ..) => format!("module type {text}"),
        (Space::Module, ..) => format!("module {text}"),
        (Space::Value | Space::Constructor | Space::Field, None, _) => text.to_owned(),
    }
}

fn excerpt(view: &View, span: Span) -> String {
    let margin = view.range(span).start.character as usize;
    let mut lines = view.text(span).lines();
    let first = lines.next().unwrap_or_default();
    let mut text = first.strip_prefix("and").map_or(first.to_owned(), |rest| format!("type{rest}"));
    for line in lines.by_ref().take(SHOWN_LINES) {
        text += "\n";
        text += &line[line.bytes().take(margin).take_while(|&byte| byte == b' ').count()..];
    }
    if lines.next().is_some() { text + "\n  …" } else { text }
}

/// That of the definition, or else of one that it implements or is implemented by.
pub fn documentation(view: &View, name: &Name) -> Option<String> {
    let definition = name.definition?;
    let pairs =
        view.analysis.implementations.iter().filter(|pair| pair.0 == definition || pair.1 == definition);
    [definition].into_iter().chain(pairs.flat_map(|&(listed, defined)| [listed, defined])).find_map(|span| {
        let (tokens, text) = (view.syntax(span.file).tokens(), view.analysis.sources.text(span.file));
        let comment =
            definitions(view, span).into_iter().find_map(|node| tokens.doc_comment(text, node.span()))?;
        Some(comment.lines().map(str::trim).collect::<Vec<_>>().join("\n"))
    })
}
