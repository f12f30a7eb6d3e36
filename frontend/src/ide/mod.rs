//! What an editor asks about a file. A file with errors is checked as far as it goes, and nothing is
//! elaborated.

mod candidates;

pub use crate::names::Space;
pub use candidates::Candidate;

use crate::infer::{Infer, Mode, World};
use crate::load::{Files, Loader};
use crate::names::Names;
use crate::typed::{Expr, Index, Item, Occurrence};
use crate::types::{Node, Printer, Type, Types};
use segue_syntax::diagnostic::Diagnostic;
use segue_syntax::source::{FileId, SourceMap, Span};
use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// A name that is written in one of the program's own files.
#[derive(Clone, Copy, Debug)]
pub struct Name {
    pub span: Span,
    pub space: Space,
    /// `None` for what is built in. For a file's module, it is the empty span at its start.
    pub definition: Option<Span>,
    ty: Option<Type>,
}

pub struct Analysis {
    pub sources: SourceMap,
    /// The main file, unless it is too large.
    pub file: Option<FileId>,
    pub diagnostics: Vec<Diagnostic>,
    /// In order. Definitions are among them.
    pub names: Vec<Name>,
    /// A name in a signature, and the definition that has matched it.
    pub implementations: Vec<(Span, Span)>,
    /// Reading a type shortens its links.
    types: RefCell<Types>,
    world: World,
    items: Vec<Item>,
    /// Where the name at the probe was looked up.
    scopes: Vec<(Space, Rc<Names>)>,
}

impl Analysis {
    /// Checks a main file and all that it names. `probe` is an offset inside a name to complete.
    pub fn new(
        loader: &dyn Loader,
        folders: &[PathBuf],
        path: &Path,
        bytes: &[u8],
        probe: Option<u32>,
    ) -> Analysis {
        let (mut types, mut sources, main) = (Types::default(), SourceMap::new(), FileId(0));
        let mut world = World::new(&mut types);
        let probe = probe.map(|offset| Span { file: main, start: offset, end: offset });
        let infer = Infer::new(&mut types, &mut world, &mut sources, Files::new(loader, folders));
        let checked = infer.main(path, bytes, Mode::Analysis(Index { probe, ..Index::default() }));
        let Index { occurrences, mut implementations, candidates, .. } = checked.index.unwrap_or_default();
        let is_written = |span: Span| span != Span::default();
        implementations.retain(|&(listed, defined)| is_written(listed) && is_written(defined));
        let name = |Occurrence { span, referent }| Name {
            span,
            space: referent.space,
            definition: Some(referent.definition).filter(|&span| is_written(span)),
            ty: referent.ty,
        };
        // Of two notes on one name, the later knows more.
        let mut names: Vec<_> =
            occurrences.into_iter().rev().map(name).filter(|name| name.span.start < name.span.end).collect();
        names.sort_by_key(|name| (name.span.file, name.span.start, name.space));
        names.dedup_by_key(|name| (name.span, name.space, name.definition));
        let is_read = sources.file_count() > 0 && !world.library.has_file(main);
        Analysis {
            sources,
            file: is_read.then_some(main),
            diagnostics: checked.diagnostics,
            names,
            implementations,
            types: RefCell::new(types),
            world,
            items: checked.items,
            scopes: candidates,
        }
    }

    /// Whether the file is the program's, and not the library's.
    pub fn is_own(&self, file: FileId) -> bool {
        !self.world.library.has_file(file)
    }

    /// That of a value, a constructor or a field, or a type with its parameters.
    pub fn type_of(&self, name: &Name) -> Option<String> {
        name.ty.map(|ty| self.print(ty))
    }

    pub fn is_function(&self, name: &Name) -> bool {
        name.space == Space::Value && name.ty.is_some_and(|ty| self.is_arrow(ty))
    }

    /// The smallest expression of the main file that holds `span`, and its type.
    pub fn expression_around(&self, span: Span) -> Option<(Span, String)> {
        let (mut waiting, mut smallest): (Vec<&Expr>, Option<&Expr>) = (Vec::new(), None);
        self.items.iter().for_each(|item| item.each_expression(&mut |expression| waiting.push(expression)));
        while let Some(expression) = waiting.pop() {
            let size = expression.span.range().len();
            if expression.span.contains(span) && smallest.is_none_or(|known| size < known.span.range().len())
            {
                smallest = Some(expression);
            }
            expression.each_child(&mut |child| waiting.push(child));
        }
        smallest.map(|expression| (expression.span, self.print(expression.ty)))
    }

    fn print(&self, ty: Type) -> String {
        let types = &mut self.types.borrow_mut();
        types.renew_budget();
        Printer::signature(types, ty)
    }

    fn is_arrow(&self, ty: Type) -> bool {
        matches!(self.types.borrow_mut().head(ty), Node::Arrow(..))
    }
}
