//! Files: a module is read and checked when it is first named.

use super::*;
use crate::library_sources::MODULES;
use crate::source::FileId;
use std::io::ErrorKind;
use std::path::Path;

#[derive(Clone)]
pub struct LibraryModule {
    pub whole: Rc<Names>,
    /// Without the internal names.
    pub public: Rc<Names>,
}

/// `None` if there is no such module, and `Some(None)` if there is one with an error.
type Loaded = Option<Option<Rc<Names>>>;

/// The usual file for a module: `foo.sg` for `Foo`.
pub fn file_name(module: &str) -> String {
    let mut name = format!("{module}.sg");
    if let Some(initial) = name.get_mut(..1) {
        initial.make_ascii_lowercase();
    }
    name
}

impl Checker<'_> {
    /// Decodes and parses a file of the user's.
    pub fn read(&mut self, path: &str, bytes: &[u8]) -> Option<Vec<ast::Item>> {
        match self.sources.add_bytes(path, bytes) {
            Ok(file) => self.parse(file, false),
            Err(diagnostic) => {
                self.report(*diagnostic);
                None
            }
        }
    }

    fn parse(&mut self, file: FileId, library: bool) -> Option<Vec<ast::Item>> {
        // Files that were refused, or whose phrase was, still have their numbers.
        let files = &mut self.world.emitted.declarations.files;
        for index in files.len() as u32..=file.0 {
            let path = self.sources.path(FileId(index)).to_string();
            files.push(core::SourceFile { path, library: library && index == file.0 });
        }
        let parsed = crate::syntax::parse_file(self.sources, file);
        parsed.map_err(|errors| errors.into_iter().for_each(|error| self.report(error))).ok()
    }

    /// The names that a file starts with.
    pub fn initial_scope(&mut self, in_library: bool) -> Names {
        self.load_library("Stdlib", Span::default());
        let Some(stdlib) = self.world.library.get("Stdlib") else { return Names::default() };
        let stdlib = if in_library { &stdlib.whole } else { &stdlib.public };
        let mut scope = Names::clone(stdlib);
        scope.bind("Stdlib".into(), Entry::Module(stdlib.clone()));
        scope
    }

    /// Starts on the main file or a phrase.
    pub fn enter_main(&mut self, path: &str, scope: Names) {
        self.context = Context { scope, path: path.into(), ..Context::default() };
        self.loading.push(path.into());
    }

    /// Checks a module's file, apart from whatever was being checked when it was named.
    fn check_file(&mut self, context: Context, items: &[ast::Item]) -> Names {
        self.loading.push(context.path.clone());
        let outer =
            (std::mem::replace(&mut self.context, context), self.errors_before_item, self.trace.take());
        let steps = self.top_items(items);
        self.loaded.extend(steps);
        self.loading.pop();
        (self.errors_before_item, self.trace) = (outer.1, outer.2);
        std::mem::replace(&mut self.context, outer.0).exports
    }

    pub(super) fn load_library(&mut self, name: &str, named_at: Span) -> Loaded {
        let in_library = self.context.in_library;
        let &(name, text) =
            MODULES.iter().find(|(known, _)| *known == name && (in_library || !is_internal(name)))?;
        if !self.world.library.contains_key(name) {
            let path = format!("<library>/{}", file_name(name));
            if self.is_cycle(Path::new(&path), named_at) {
                return Some(None);
            }
            let mut context = Context { in_library: true, path: path.clone().into(), ..Context::default() };
            if name == "Stdlib" {
                context.scope = Names::clone(&self.world.builtins.names);
                context.exports = context.scope.clone();
            } else {
                context.scope = self.initial_scope(true);
                context.prefix = format!("{name}.");
            }
            let file = self.sources.add(path, text);
            let items = self.parse(file, true).unwrap_or_default();
            let whole = Rc::new(self.check_file(context, &items));
            self.world
                .library
                .insert(name, LibraryModule { public: Rc::new(whole.public(self.types)), whole });
        }
        let module = &self.world.library[name];
        Some(Some(if in_library { &module.whole } else { &module.public }.clone()))
    }

    pub(super) fn load_file(&mut self, name: &ast::Ident) -> Loaded {
        if self.context.in_library {
            return None;
        }
        let in_library = MODULES.iter().any(|(known, _)| **known == *name.text);
        for file in [file_name(&name.text), format!("{}.sg", name.text)] {
            let path = self.context.path.with_file_name(file);
            if let Some(module) = self.world.files.get(&path) {
                return Some(module.clone());
            }
            // A queue.sg that names `Queue` means the library's.
            if self.absent.contains(&path) || (in_library && self.loading.contains(&path)) {
                continue;
            }
            if self.is_cycle(&path, name.span) {
                return Some(None);
            }
            let module = match self.loader.read(&path) {
                Ok(bytes) => self.read(&path.to_string_lossy(), &bytes).map(|items| {
                    let (scope, prefix) = (self.initial_scope(false), format!("{}.", name.text));
                    let context = Context { scope, prefix, path: path.clone(), ..Context::default() };
                    Rc::new(self.check_file(context, &items))
                }),
                Err(error)
                    if matches!(
                        error.kind(),
                        ErrorKind::NotFound | ErrorKind::NotADirectory | ErrorKind::InvalidFilename
                    ) =>
                {
                    self.absent.insert(path);
                    continue;
                }
                Err(error) => {
                    let message = format!("cannot read {}: {error}", path.display());
                    self.report(
                        Diagnostic::error(Code::UnreadableFile, message).primary(name.span, "needed here"),
                    );
                    None
                }
            };
            self.world.files.insert(path, module.clone());
            return Some(module);
        }
        None
    }

    fn is_cycle(&mut self, path: &Path, named_at: Span) -> bool {
        let Some(start) = self.loading.iter().position(|loading| loading == path) else { return false };
        let files = self.loading[start..].iter().map(PathBuf::as_path).chain([path]);
        let names: Vec<_> =
            files.map(|file| file.file_name().unwrap_or_default().to_string_lossy()).collect();
        let diagnostic = Diagnostic::error(
            Code::ModuleCycle,
            format!("files depend on each other in a cycle: {}", names.join(" -> ")),
        )
        .primary(named_at, "this closes the cycle")
        .help(if names.len() == 2 {
            "a file cannot name its own module; leave out the prefix"
        } else {
            "move what both need into a file of its own"
        });
        self.report(diagnostic);
        true
    }
}
