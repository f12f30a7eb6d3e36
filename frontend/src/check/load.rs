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
    /// What is in scope at its end.
    pub scope: Rc<Names>,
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

pub fn library_context(module: &str) -> Context {
    let prefix = if module == "Stdlib" { String::new() } else { format!("{module}.") };
    Context { in_library: true, prefix, ..Context::default() }
}

/// The names that a file defines, with the name of its module if it can stand for all of that.
/// `None` if they cannot be listed without checking it.
fn defined_names(bytes: &[u8], module: &str) -> Option<FxHashSet<Symbol>> {
    let mut sources = SourceMap::new();
    let file = sources.add_bytes("", bytes).ok();
    let Some((file, items)) =
        file.and_then(|file| Some((file, crate::syntax::parse_file(&sources, file).ok()?)))
    else {
        // Any word of a file with errors may be a definition.
        let text = String::from_utf8_lossy(bytes);
        let words = text.split(|next: char| !next.is_alphanumeric() && !"_'.".contains(next));
        return Some(words.chain([module]).map(Symbol::from).collect());
    };
    let mut names = FxHashSet::default();
    let mut add = |name: &ast::Ident| names.extend([name.text.clone()]);
    for item in &items {
        match &item.kind {
            ast::ItemKind::Let { bindings, .. } => {
                bindings.iter().for_each(|binding| binding.pattern.each_variable(&mut add))
            }
            ast::ItemKind::Types { declarations, .. } => {
                for declaration in declarations {
                    add(&declaration.name);
                    match &declaration.definition {
                        ast::TypeDefinition::None => {}
                        ast::TypeDefinition::Variant(constructors) => {
                            constructors.iter().for_each(|own| add(&own.name))
                        }
                        ast::TypeDefinition::Record(fields) => {
                            fields.iter().for_each(|field| add(&field.name))
                        }
                    }
                }
            }
            ast::ItemKind::Exception(ast::ConstructorDeclaration { name, .. })
            | ast::ItemKind::ExceptionAlias(name, _)
            | ast::ItemKind::External { name, .. }
            | ast::ItemKind::Module(name, _)
            | ast::ItemKind::ModuleType(name, _) => add(name),
            ast::ItemKind::Include(_) => return None,
            ast::ItemKind::Expr(_) | ast::ItemKind::Open(_) => {}
        }
    }
    // A program that uses the library module is one of its clients, and no substitute for it.
    let is_opened = |item: &ast::Item| matches!(&item.kind, ast::ItemKind::Open(opened) if sources.snippet(opened.span) == module);
    let is_script = items.iter().any(|item| match &item.kind {
        ast::ItemKind::Let { bindings, .. } => bindings.iter().any(|binding| {
            matches!(*binding.pattern.kind, ast::PatternKind::Literal(_) | ast::PatternKind::Any)
        }),
        kind => matches!(kind, ast::ItemKind::Expr(_)),
    });
    if !(items.iter().any(is_opened) || is_script && sources.text(file).contains(&format!("{module}."))) {
        names.insert(module.into());
    }
    Some(names)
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
            files.push(core::SourceFile { path, dynamic: false, library: library && index == file.0 });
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

    /// Runs `check` apart from whatever was being checked, and gives the context as it leaves it.
    pub(super) fn in_context(&mut self, context: Context, check: impl FnOnce(&mut Self)) -> Context {
        let outer =
            (std::mem::replace(&mut self.context, context), self.errors_before_item, self.trace.take());
        check(self);
        (self.errors_before_item, self.trace) = (outer.1, outer.2);
        std::mem::replace(&mut self.context, outer.0)
    }

    fn check_file(&mut self, context: Context, check: impl FnOnce(&mut Self)) -> Context {
        self.loading.push(context.path.clone());
        let context = self.in_context(context, check);
        self.loading.pop();
        context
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
            let mut context = Context { path: path.clone().into(), ..library_context(name) };
            if name == "Stdlib" {
                context.scope = Names::clone(&self.world.builtins.names);
                context.exports = context.scope.clone();
            } else {
                context.scope = self.initial_scope(true);
            }
            let file = self.sources.add(path, text);
            let items = self.parse(file, true).unwrap_or_default();
            let Context { exports, scope, .. } =
                self.check_file(context, |checker| checker.library_items(name, items.into()));
            let public = Rc::new(exports.public(self.types));
            self.world
                .library
                .insert(name, LibraryModule { whole: Rc::new(exports), public, scope: Rc::new(scope) });
        }

        let module = &self.world.library[name];
        Some(Some(if in_library { &module.whole } else { &module.public }.clone()))
    }

    /// `member` is the name that is wanted from the module, unless all of it is.
    pub(super) fn load_file(&mut self, name: &ast::Ident, member: Option<&Symbol>) -> Loaded {
        if self.context.in_library {
            return None;
        }
        let in_library = MODULES.iter().any(|(known, _)| **known == *name.text);
        for file in [file_name(&name.text), format!("{}.sg", name.text)] {
            let path = self.context.path.with_file_name(file);
            if self.absent.contains(&path)
                || (in_library && !self.replaces_library(&path, &name.text, member))
            {
                continue;
            }
            if let Some(module) = self.world.files.get(&path) {
                return Some(module.clone());
            }
            if self.is_cycle(&path, name.span) {
                return Some(None);
            }
            let module = match self.loader.read(&path) {
                Ok(bytes) => self.read(&path.to_string_lossy(), &bytes).map(|items| {
                    let (scope, prefix) = (self.initial_scope(false), format!("{}.", name.text));
                    let context = Context { scope, prefix, path: path.clone(), ..Context::default() };
                    let checked = self.check_file(context, |checker| {
                        let steps = checker.top_items(&items);
                        checker.loaded.extend(steps);
                    });
                    Rc::new(checked.exports)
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

    /// A file with the name of a library module stands in for it only in the names that it
    /// defines. A folder of programs may well hold a list.sg that is no module at all.
    fn replaces_library(&mut self, path: &Path, module: &str, member: Option<&Symbol>) -> bool {
        if self.loading.iter().any(|loading| loading == path) {
            return false;
        }
        if !self.namesakes.contains_key(path) {
            let names = self
                .loader
                .read(path)
                .map_or(Some(FxHashSet::default()), |bytes| defined_names(&bytes, module));
            self.namesakes.insert(path.into(), names);
        }
        self.namesakes[path]
            .as_ref()
            .is_none_or(|names| names.contains(member.map_or(module, |member| member)))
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
