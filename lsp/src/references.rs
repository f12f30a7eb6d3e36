//! Definitions and references, across files.
//!
//! A name in a signature and the definitions that match it are one name.

use crate::view::View;
use crate::workspace::{Overlay, Workspace, check};
use lsp_types::Location;
use segue_frontend::Loader;
use segue_frontend::ide::{Name, Space};
use segue_syntax::source::Span;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// Where a name starts, in terms that hold for every check.
pub type Place = (PathBuf, u32);

pub fn place(view: &View, span: Span) -> Place {
    (view.path(span.file).into(), span.start)
}

pub struct Reference {
    pub view: Rc<View>,
    pub span: Span,
    pub is_definition: bool,
}

pub fn location(workspace: &mut Workspace, view: &View, span: Span) -> Option<Location> {
    let path = match view.analysis.is_own(span.file) {
        true => view.path(span.file).into(),
        false => workspace.library_copy(view.path(span.file), view.analysis.sources.text(span.file)).ok()?,
    };
    Some(Location::new(workspace.uri(&path)?, view.range(span)))
}

/// The definition behind any signatures, if there is just one.
pub fn definition(view: &View, name: &Name) -> Option<Span> {
    let mut definition = name.definition?;
    let pairs = &view.analysis.implementations;
    for _ in pairs {
        let mut matched =
            pairs.iter().filter(|pair| pair.0 == definition && pair.1 != definition).map(|pair| pair.1);
        match matched.next() {
            Some(first) if matched.all(|other| other == first) => definition = first,
            _ => break,
        }
    }
    Some(definition)
}

/// The files in which a name of `view` may be written.
pub fn scope(workspace: &Workspace, view: &View, name: &Name) -> BTreeSet<PathBuf> {
    let homes = [name.span].into_iter().chain(name.definition).filter(|span| view.analysis.is_own(span.file));
    homes.flat_map(|span| workspace.neighbours(view.path(span.file))).collect()
}

/// Checks those of the files that hold the word at all.
pub fn check_all(overlay: &Overlay, files: &BTreeSet<PathBuf>, word: &str) -> Vec<Rc<View>> {
    let holds_word = |path: &Path| {
        overlay.read(path).is_ok_and(|bytes| str::from_utf8(&bytes).map_or(true, |text| text.contains(word)))
    };
    files
        .iter()
        .filter(|path| holds_word(path))
        .filter_map(|path| check(overlay, path, None))
        .map(Rc::new)
        .collect()
}

/// The name without the parentheses of an operator.
pub fn word(view: &View, span: Span) -> Span {
    let tokens = view.syntax(span.file).tokens();
    match &tokens.code[tokens.index_at(span.start)..tokens.index_at(span.end)] {
        [_, (_, operator), _] => *operator,
        _ => span,
    }
}

/// Every occurrence in `views` of the name that is defined at `definition`.
pub fn find(views: &[Rc<View>], space: Space, definition: Place) -> BTreeMap<Place, Reference> {
    let mut matched: BTreeMap<Place, Vec<Place>> = BTreeMap::new();
    for view in views {
        let is_own =
            |pair: &&(Span, Span)| view.analysis.is_own(pair.0.file) && view.analysis.is_own(pair.1.file);
        for &(listed, defined) in view.analysis.implementations.iter().filter(is_own) {
            matched.entry(place(view, listed)).or_default().push(place(view, defined));
            matched.entry(place(view, defined)).or_default().push(place(view, listed));
        }
    }
    let (mut definitions, mut waiting) = (BTreeSet::new(), vec![definition]);
    while let Some(next) = waiting.pop() {
        waiting.extend(matched.remove(&next).unwrap_or_default());
        definitions.insert(next);
    }
    let starts: BTreeSet<u32> = definitions.iter().map(|(_, start)| *start).collect();
    let mut found = BTreeMap::new();
    for view in views {
        for name in view.analysis.names.iter().filter(|name| name.space == space) {
            if name
                .definition
                .is_some_and(|span| starts.contains(&span.start) && definitions.contains(&place(view, span)))
            {
                let at = place(view, name.span);
                let is_definition = definitions.contains(&at);
                found.insert(at, Reference { view: view.clone(), span: name.span, is_definition });
            }
        }
    }
    found
}

pub fn references(workspace: &Workspace, view: &View, name: &Name) -> Vec<Reference> {
    let Some(definition) = name.definition else { return Vec::new() };
    let views =
        check_all(&workspace.overlay(), &scope(workspace, view, name), view.text(word(view, name.span)));
    find(&views, name.space, place(view, definition)).into_values().collect()
}
