//! Completion. The file is checked with a probe in the name at the cursor, and the checker says
//! where it looked that name up. Where no name has been begun, a copy of the text gets one.

use crate::hover::{documentation, heading, markdown};
use crate::lines::Lines;
use crate::view::{Syntax, View};
use crate::workspace::{Workspace, check, project};
use lsp_types::{
    CompletionItem, CompletionItemKind, CompletionTextEdit, Documentation, Position, Range, TextEdit,
};
use segue_frontend::ide::{Candidate, Space};
use segue_syntax::Token;
use segue_syntax::source::{SourceMap, Span};
use std::collections::BTreeSet;
use std::path::Path;

const KEYWORDS: &str = "and assert begin done downto else end exception external false for fun function functor \
    include lazy let match module mutable open private rec sig struct then true try type val when while with";

/// The word that the cursor is in or behind. It may be empty.
struct Word {
    lines: Lines,
    span: Span,
    cursor: u32,
    after_dot: bool,
}

impl Word {
    /// `None` in a comment, a literal or the like.
    fn at(workspace: &Workspace, path: &Path, position: Position) -> Option<Word> {
        let lines = Lines::new(workspace.document(path)?.text.clone());
        let (cursor, mut sources) = (lines.offset(position), SourceMap::new());
        let file = sources.add(path.to_string_lossy(), lines.text.clone());
        let syntax = Syntax::new(&sources, file);
        let tokens = syntax.tokens();
        if tokens.trivia.iter().any(|(_, span)| span.start < cursor && cursor < span.end) {
            return None;
        }
        let (span, earlier) = match &tokens.code[..tokens.index_at(cursor)] {
            [earlier @ .., (token, span)]
                if cursor <= span.end && is_word(*token, sources.snippet(*span)) =>
            {
                (*span, earlier)
            }
            [.., (Token::Int | Token::Float | Token::TypeVariable | Token::Invalid, span)]
                if cursor == span.end =>
            {
                return None;
            }
            [.., (_, span)] if cursor < span.end => return None,
            earlier => (Span { file, start: cursor, end: cursor }, earlier),
        };
        let after_dot = matches!(earlier, [.., (Token::Dot, _)]);
        Some(Word { lines, span, cursor, after_dot })
    }

    /// Checks the file with `name` in place of the word.
    fn check_as(&self, workspace: &Workspace, path: &Path, name: &str) -> Option<View> {
        let (text, mut overlay) = (&self.lines.text, workspace.overlay());
        let edited = [&text[..self.span.start as usize], name, " ", &text[self.span.end as usize..]].concat();
        overlay.0.insert(path.into(), edited.into());
        check(&overlay, path, Some(self.span.start + 1))
    }
}

/// A keyword may be the start of a name.
fn is_word(token: Token, text: &str) -> bool {
    token != Token::Invalid
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_'".contains(&byte))
        && text.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
}

pub fn complete(workspace: &Workspace, path: &Path, position: Position) -> Option<Vec<CompletionItem>> {
    let word = Word::at(workspace, path, position)?;
    let prefix = &word.lines.text[word.span.start as usize..word.cursor as usize];
    // The grammar tells the sorts of names apart by their first letter.
    let mut attempts =
        ["name", "Name", "Name.name"].into_iter().filter_map(|name| word.check_as(workspace, path, name));
    let view = attempts.find(|view| view.analysis.has_candidates());
    let mut candidates =
        view.as_ref().map_or(Vec::new(), |view| view.analysis.candidates(prefix, word.after_dot));
    if !word.after_dot && view.is_some() {
        let unknown = file_modules(workspace, path).into_iter().filter(|name| {
            !candidates.iter().any(|known| known.space == Space::Module && known.name == *name)
        });
        candidates.extend(
            unknown
                .map(|name| Candidate { name, space: Space::Module, ty: None, is_function: false })
                .collect::<Vec<_>>(),
        );
    }
    let keywords = KEYWORDS.split_whitespace().filter(|_| !word.after_dot && !prefix.is_empty());
    let range = Range::new(word.lines.position(word.span.start), word.lines.position(word.cursor));
    let names = candidates.into_iter().map(|candidate| (kind(&candidate), candidate.name, candidate.ty));
    let all = names.chain(keywords.map(|keyword| (CompletionItemKind::KEYWORD, keyword.into(), None)));
    let items = all.filter(|(_, label, _)| label.starts_with(prefix)).enumerate().map(
        |(rank, (kind, label, detail))| CompletionItem {
            text_edit: Some(CompletionTextEdit::Edit(TextEdit::new(range, label.clone()))),
            kind: Some(kind),
            sort_text: Some(format!("{rank:06}")),
            label,
            detail,
            ..CompletionItem::default()
        },
    );
    Some(items.collect())
}

fn kind(candidate: &Candidate) -> CompletionItemKind {
    match candidate.space {
        Space::Value if candidate.is_function => CompletionItemKind::FUNCTION,
        Space::Value if candidate.ty.is_none() => CompletionItemKind::VALUE,
        Space::Value => CompletionItemKind::VARIABLE,
        Space::Type => CompletionItemKind::STRUCT,
        Space::Constructor => CompletionItemKind::CONSTRUCTOR,
        Space::Field => CompletionItemKind::FIELD,
        Space::Module => CompletionItemKind::MODULE,
        Space::Signature => CompletionItemKind::INTERFACE,
    }
}

/// The modules that the files around `path` are.
fn file_modules(workspace: &Workspace, path: &Path) -> BTreeSet<String> {
    let sources = project(path).ok().flatten().map_or(Vec::new(), |project| project.sources);
    let is_visible = |file: &Path| {
        file.parent() == path.parent() || sources.iter().any(|folder| Some(&**folder) == file.parent())
    };
    let files = workspace
        .neighbours(path)
        .into_iter()
        .filter(|file| is_visible(file) && file.file_stem() != path.file_stem());
    let names = files.filter_map(|file| {
        let (first, rest) = file.file_stem()?.to_str()?.split_at_checked(1)?;
        Some(first.to_ascii_uppercase() + rest)
    });
    names.filter(|name| is_word(Token::Upper, name)).collect()
}

/// Adds the type and the doc comment, which the library has only for the names that a program uses.
pub fn resolve(
    workspace: &Workspace,
    path: &Path,
    position: Position,
    item: &mut CompletionItem,
) -> Option<()> {
    let word = Word::at(workspace, path, position)?;
    let view = word.check_as(workspace, path, &item.label)?;
    let name = view.name_at(Span { file: view.analysis.file?, end: word.span.start, ..word.span })?;
    item.detail = item.detail.take().or_else(|| Some(heading(&view, name)));
    item.documentation = documentation(&view, name).map(|text| Documentation::MarkupContent(markdown(text)));
    Some(())
}
