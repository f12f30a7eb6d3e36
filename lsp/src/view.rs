//! One checked file, with the syntax and the lines of every file that it names, made on demand.

use crate::lines::Lines;
use crate::workspace::canonical;
use lsp_types::Range;
use segue_format::FileKind;
use segue_frontend::ide::{Analysis, Name};
use segue_syntax::ast::{Item, Specification};
use segue_syntax::source::{FileId, SourceMap, Span};
use segue_syntax::walk::Node;
use segue_syntax::{ParsedFile, Tokens, parse_file, parse_interface};
use std::cell::OnceCell;
use std::path::{Path, PathBuf};

pub enum Syntax {
    Implementation(ParsedFile<Item>),
    Interface(ParsedFile<Specification>),
}

impl Syntax {
    pub fn new(sources: &SourceMap, file: FileId) -> Syntax {
        match FileKind::of(sources.path(file).as_ref()) {
            FileKind::Implementation => Syntax::Implementation(parse_file(sources, file)),
            FileKind::Interface => Syntax::Interface(parse_interface(sources, file)),
        }
    }

    pub fn tokens(&self) -> &Tokens {
        match self {
            Syntax::Implementation(parsed) => &parsed.tokens,
            Syntax::Interface(parsed) => &parsed.tokens,
        }
    }

    pub fn items(&self) -> Vec<Node<'_>> {
        match self {
            Syntax::Implementation(parsed) => parsed.items.iter().map(Node::from).collect(),
            Syntax::Interface(parsed) => parsed.items.iter().map(Node::from).collect(),
        }
    }

    /// The nodes that hold `span`, outermost first.
    pub fn around(&self, span: Span) -> Vec<Node<'_>> {
        let mut found = Vec::new();
        for item in self.items() {
            item.walk(&mut |node| {
                node.span().contains(span) && {
                    found.push(node);
                    true
                }
            });
        }
        found
    }
}

#[derive(Default)]
struct Derived {
    path: OnceCell<PathBuf>,
    lines: OnceCell<Lines>,
    syntax: OnceCell<Syntax>,
}

pub struct View {
    pub analysis: Analysis,
    files: Vec<Derived>,
}

impl View {
    pub fn new(analysis: Analysis) -> View {
        View { files: (0..analysis.sources.file_count()).map(|_| Derived::default()).collect(), analysis }
    }

    pub fn path(&self, file: FileId) -> &Path {
        self.files[file.0 as usize].path.get_or_init(|| canonical(self.analysis.sources.path(file).as_ref()))
    }

    pub fn lines(&self, file: FileId) -> &Lines {
        self.files[file.0 as usize].lines.get_or_init(|| Lines::new(self.analysis.sources.text(file).clone()))
    }

    pub fn syntax(&self, file: FileId) -> &Syntax {
        self.files[file.0 as usize].syntax.get_or_init(|| Syntax::new(&self.analysis.sources, file))
    }

    pub fn range(&self, span: Span) -> Range {
        self.lines(span.file).range(span)
    }

    pub fn text(&self, span: Span) -> &str {
        self.analysis.sources.snippet(span)
    }

    /// The empty span at a position of the main file, if that could be read.
    pub fn place(&self, position: lsp_types::Position) -> Option<Span> {
        let file = self.analysis.file?;
        let offset = self.lines(file).offset(position);
        Some(Span { file, start: offset, end: offset })
    }

    /// The name that the cursor is on, or else just behind.
    pub fn name_at(&self, place: Span) -> Option<&Name> {
        let touching = self.analysis.names.iter().filter(|name| name.span.contains(place));
        touching.min_by_key(|name| (name.span.end == place.end, name.span.range().len(), name.space))
    }
}
