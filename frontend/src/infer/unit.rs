//! Files: the main one, and each other when its module is first named.

use super::{Context, Infer, Trace};
use crate::library_sources::LIBRARY;
use crate::load::{File, Kind, module_name};
use crate::modules::{Instance, Member, Purpose, members};
use crate::names::{Abstraction, Entry, Module, ModuleOrigin, ModuleType, Names, Space, Value, ValueId};
use crate::typed::{Expr, Index, Item};
use crate::types::{Dialect, Role};
use rustc_hash::{FxHashMap, FxHashSet};
use segue_syntax::ParsedFile;
use segue_syntax::ast::{self, Directive, DirectiveArgument, Ident, Literal};
use segue_syntax::diagnostic::{Code, Diagnostic};
use segue_syntax::source::{FileId, SourceMap, Span};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// The program's own files.
#[derive(Clone, Default)]
pub struct Units {
    /// Each with the bytes that it had.
    modules: FxHashMap<PathBuf, (Rc<Module>, File)>,
    /// Those being checked, outermost first.
    loading: Vec<PathBuf>,
    dialects: FxHashMap<FileId, Dialect>,
    /// The values of interfaces that have no implementation.
    unimplemented: FxHashSet<ValueId>,
}

impl Units {
    pub fn dialect(&self, file: FileId) -> Dialect {
        self.dialects.get(&file).copied().unwrap_or_default()
    }

    /// Forgets the files that have been checked since `before`.
    pub fn return_to(&mut self, before: &Units) {
        self.modules.retain(|path, _| before.modules.contains_key(path));
    }

    /// Forgets every file if one has changed, since the others may depend on it.
    pub fn refresh(&mut self, loader: &dyn crate::load::Loader) {
        let is_current =
            |(_, file): &(_, File)| loader.read(&file.path).ok().as_ref() == (*file.bytes).as_ref().ok();
        if !self.modules.values().all(is_current) {
            self.modules.clear();
        }
    }
}

/// What the main file is checked for.
pub enum Mode {
    Program,
    /// Its top-level expressions are named, in this scope if it is not the first.
    Phrase(Option<Names>),
    /// For an editor: a file with syntax errors is checked too, and names are recorded.
    Analysis(Index),
}

/// The typed tree of a program or a phrase.
pub struct Checked {
    pub library_items: Vec<Item>,
    /// Those of the other files that it is the first to name.
    pub unit_items: Vec<Item>,
    pub items: Vec<Item>,
    /// The function that runs what `at_exit` has registered, if anything may have.
    pub exit: Option<Expr>,
    pub exports: Names,
    pub scope: Names,
    pub span: Span,
    pub trace: Option<Trace>,
    pub index: Option<Index>,
    pub diagnostics: Vec<Diagnostic>,
}

impl Infer<'_> {
    /// Checks a main file and all that it names. `name` is what messages call it.
    pub fn main(mut self, path: &Path, bytes: &[u8], mode: Mode) -> Checked {
        let is_program = matches!(mode, Mode::Program);
        let scope = match mode {
            Mode::Program => None,
            Mode::Phrase(scope) => {
                self.trace = Some(Trace::default());
                scope
            }
            Mode::Analysis(index) => {
                self.index = Some(index);
                None
            }
        };
        let file = self.add_source(path, bytes);
        self.here.scope = scope.unwrap_or_else(|| self.initial_scope(false));
        self.here.file = path.into();
        self.world.units.loading = vec![path.into()];
        let mut items = Vec::new();
        if let Some(file) = file {
            self.unit_body(path, file, &mut items);
        }
        let span = file.map_or(Span::default(), |file| Span::new(file, 0..self.sources.text(file).len()));
        let exit = (is_program && self.registers_exit_action).then(|| self.exit_function(span));
        self.world.units.loading.clear();
        if self.report.errors() == 0 {
            for item in self.unit_items.iter().chain(&items) {
                crate::lint::check(item, self.types, self.world.builtins.unit, &mut |found| {
                    self.report.add(found)
                });
            }
        }
        let Infer { library_items, unit_items, here, trace, index, mut report, .. } = self;
        let (exports, scope, diagnostics) = (here.exports, here.scope, report.take());
        Checked { library_items, unit_items, items, exit, exports, scope, span, trace, index, diagnostics }
    }

    fn add_source(&mut self, path: &Path, bytes: &[u8]) -> Option<FileId> {
        self.sources.add_bytes(&*path.to_string_lossy(), bytes).map_err(|error| self.report.add(*error)).ok()
    }

    fn source_of(&mut self, file: &File, named_at: Span) -> Option<FileId> {
        match &*file.bytes {
            Ok(bytes) => self.add_source(&file.path, bytes),
            Err(error) => {
                let message = format!("cannot read {}: {error}", file.path.display());
                self.report
                    .add(Diagnostic::error(Code::UnreadableFile, message).primary(named_at, "needed here"));
                None
            }
        }
    }

    /// Parses a file and takes its dialect. `None` if there is no use in checking it.
    fn parse<T>(
        &mut self,
        path: &Path,
        file: FileId,
        parse: fn(&SourceMap, FileId) -> ParsedFile<T>,
    ) -> Option<Vec<T>> {
        let parsed = parse(self.sources, file);
        self.types.dialect =
            if parsed.writes_static_transition { Dialect::Segue } else { Kind::of(path).dialect };
        self.world.units.dialects.insert(file, self.types.dialect);
        let is_sound = parsed.errors.is_empty();
        parsed.errors.into_iter().for_each(|error| self.report.add(error));
        (is_sound || self.index.is_some()).then_some(parsed.items)
    }

    /// Checks a file, with its interface if it has one, into the exports of the current context.
    fn unit_body(&mut self, path: &Path, file: FileId, items: &mut Vec<Item>) {
        if Kind::of(path).is_interface {
            let abstraction = self.interface(path, file);
            return self.interface_alone(&abstraction, items);
        }
        let Some(syntax) = self.parse(path, file, segue_syntax::parse_file) else {
            self.here.exports.is_incomplete = true;
            return;
        };
        syntax.iter().for_each(|item| self.item(item, items));
        let start = Span::new(file, 0..0);
        let Some(beside) = self.files.interface(path).filter(|_| self.trace.is_none()) else { return };
        let Some(source) = self.source_of(&beside, start) else { return };
        let (dialect, scope) = (self.types.dialect, self.initial_scope(false));
        let abstraction =
            self.with(|here| &mut here.scope, scope, |infer| infer.interface(&beside.path, source));
        let ty = ModuleType::Structure(Rc::new(std::mem::take(&mut self.here.exports)));
        let actual = Module { path: self.here.root, span: start, ty, origin: ModuleOrigin::Defined };
        if let ModuleType::Structure(names) = self.seal(&actual, &abstraction, start, items).ty {
            self.here.exports = Rc::unwrap_or_clone(names);
        }
        self.settle_item(start);
        self.types.dialect = dialect;
    }

    fn interface(&mut self, path: &Path, file: FileId) -> Abstraction {
        let specifications = self.parse(path, file, segue_syntax::parse_interface);
        self.abstracted(|infer| {
            specifications.map_or_else(ModuleType::incomplete, |all| infer.specifications(&all))
        })
    }

    /// Such a module has its types and exceptions. A use of one of its values is refused later.
    fn interface_alone(&mut self, abstraction: &Abstraction, items: &mut Vec<Item>) {
        let (place, root) = ((self.here.level, None), self.here.root);
        let mut instance = Instance::new(self.types, &mut self.world.modules, Purpose::Specification, place);
        let Some(Abstraction { types, body, .. }) = instance.of(abstraction, root, &self.here.prefix) else {
            return;
        };
        types.iter().for_each(|&id| self.types.declaration_mut(id).role = Role::Plain);
        for member in members(&body) {
            match member {
                Member::Extension(constructor) => items.push(Item::Extension(constructor)),
                Member::Value(value) => _ = self.world.units.unimplemented.insert(value.id),
                Member::Functor(_) => {}
            }
        }
        if let ModuleType::Structure(names) = body {
            self.here.exports = Rc::unwrap_or_clone(names);
        }
    }

    pub(super) fn require_implemented(&mut self, value: &Value, span: Span) {
        if self.world.units.unimplemented.contains(&value.id) {
            let diagnostic =
                Diagnostic::error(Code::NoImplementation, format!("`{}` has no definition", value.name))
                    .primary(span, "")
                    .secondary(value.span, "only this interface lists it")
                    .help("define it in a `.sg` file beside a `.sgi`, or in a `.ml` file beside a `.mli`");
            self.report.add(diagnostic);
        }
    }

    /// Runs `check` apart from whatever was being checked, and gives the context as it leaves it.
    pub(super) fn in_context(
        &mut self,
        context: Context,
        dialect: Dialect,
        check: impl FnOnce(&mut Self),
    ) -> Context {
        self.settle(Span::default());
        self.suspend_equations();
        let is_library = context.library.is_some();
        let outer = std::mem::replace(&mut self.here, context);
        let dialect = std::mem::replace(&mut self.types.dialect, dialect);
        let (item, trace, index) =
            (self.report.suspend_item(), self.trace.take(), self.index.take_if(|_| is_library));
        check(self);
        self.report.resume_item(item);
        (self.types.dialect, self.trace, self.index) = (dialect, trace, self.index.take().or(index));
        let inner = std::mem::replace(&mut self.here, outer);
        self.apply_equations();
        inner
    }

    pub(super) fn faulty_module(&mut self, span: Span) -> Rc<Module> {
        Rc::new(Module {
            path: self.world.modules.root(),
            span,
            ty: ModuleType::incomplete(),
            origin: ModuleOrigin::Unit,
        })
    }

    /// The module of a file. `member` is the name that is wanted from it, unless all of it is.
    pub(super) fn file_module(&mut self, name: &Ident, member: Option<&str>) -> Option<Rc<Module>> {
        if self.here.library.is_some() {
            return None;
        }
        let found = self.files.find(&name.text, &self.here.file);
        let is_namesake = !found.is_empty() && LIBRARY.iter().any(|known| *known.name == *name.text);
        let mut found: Vec<_> = found.iter().collect();
        if is_namesake {
            found.retain(|file| {
                !self.is_loading(&file.path) && self.files.replaces_library(file, &name.text, member)
            });
        }
        // The main file need not be on disk.
        if found.is_empty()
            && let Some(main) =
                self.world.units.loading.first().filter(|main| module_name(main) == *name.text)
            && LIBRARY.iter().all(|known| *known.name != *name.text)
            && self.is_cycle(&main.clone(), name.span)
        {
            return Some(self.faulty_module(name.span));
        }
        if let [first, second, ..] = found[..] {
            let (first, second) = (first.path.display(), second.path.display());
            let message = format!("two files are the module `{}`: {first} and {second}", name.text);
            self.refuse(Code::AmbiguousModule, name.span, message, "rename one of them");
            return Some(self.faulty_module(name.span));
        }
        Some(self.load(found.first()?, name.span))
    }

    /// An interface is being loaded while its implementation is, and the other way round.
    fn is_loading(&self, path: &Path) -> bool {
        let is_same = |loading: &PathBuf| {
            loading == path
                || Kind::of(loading).is_interface && loading.with_extension("") == path.with_extension("")
        };
        self.world.units.loading.iter().any(is_same)
    }

    fn load(&mut self, file: &File, named_at: Span) -> Rc<Module> {
        if let Some((module, _)) = self.world.units.modules.get(&file.path) {
            return module.clone();
        }
        if self.is_cycle(&file.path, named_at) {
            return self.faulty_module(named_at);
        }
        let module = match self.source_of(file, named_at) {
            Some(source) => segue_stack::deeper(|| self.unit(&file.path, source)),
            None => self.faulty_module(named_at),
        };
        self.world.units.modules.insert(file.path.clone(), (module.clone(), file.clone()));
        module
    }

    fn unit(&mut self, path: &Path, source: FileId) -> Rc<Module> {
        let (name, root, scope) = (module_name(path), self.world.modules.root(), self.initial_scope(false));
        // The file runs before those that are being checked, so its types are in scope in all of them.
        let top = std::mem::replace(&mut self.types.top, crate::types::Level::TOP);
        let context =
            Context { prefix: format!("{name}."), ..Context::new(scope, root, path.into(), self.types.top) };
        self.world.units.loading.push(path.into());
        let mut items = Vec::new();
        let checked =
            self.in_context(context, Dialect::Segue, |infer| infer.unit_body(path, source, &mut items));
        self.world.units.loading.pop();
        self.unit_items.push(Item::Module(name.into(), items.into()));
        let ty = ModuleType::Structure(Rc::new(checked.exports));
        if std::mem::replace(&mut self.types.top, top) > crate::types::Level::TOP {
            self.lift_to_top(&ty, root);
        }
        Rc::new(Module { path: root, span: Span::new(source, 0..0), ty, origin: ModuleOrigin::Unit })
    }

    /// Brings the types and weak variables that follow a `(val e)` in a file out to the top.
    fn lift_to_top(&mut self, ty: &ModuleType, root: crate::names::ModulePath) {
        let top = crate::types::Level::TOP;
        for &id in self.world.modules.abstraction(self.types, ty.clone(), root, top, &[]).types.iter() {
            self.types.declaration_mut(id).scope = top;
        }
        self.lower_weak_variables(ty, top);
    }

    fn is_cycle(&mut self, path: &Path, named_at: Span) -> bool {
        let loading = &self.world.units.loading;
        let Some(start) = loading.iter().position(|loading| loading == path) else { return false };
        let files = loading[start..].iter().map(PathBuf::as_path).chain([path]);
        let names: Vec<_> =
            files.map(|file| file.file_name().unwrap_or_default().to_string_lossy()).collect();
        let help = match names.len() {
            2 => "a file cannot name its own module; leave out the prefix",
            _ => "move what both need into a file of its own",
        };
        let message = format!("files depend on each other in a cycle: {}", names.join(" -> "));
        self.report.add(
            Diagnostic::error(Code::ModuleCycle, message)
                .primary(named_at, "this closes the cycle")
                .help(help),
        );
        true
    }

    /// `#use` and `#mod_use`. The others load or configure a top level, and are skipped.
    pub(super) fn directive(&mut self, directive: &Directive, items: &mut Vec<Item>) {
        let is_module = match &*directive.name.text {
            "use" => false,
            "mod_use" => true,
            _ => return,
        };
        let Some(DirectiveArgument::Literal(span, Literal::String(written))) = &directive.argument else {
            let help = format!("write `#{} \"file.ml\"`", directive.name.text);
            return self.refuse(
                Code::Syntax,
                directive.name.span,
                "this directive needs the name of a file",
                help,
            );
        };
        let path = self.here.file.with_file_name(std::ffi::OsStr::from_bytes(written));
        let Some(file) = self.files.read(&path) else {
            // `#use "topfind"` sets up a package manager.
            if **written != *b"topfind" {
                let message = format!("cannot read {}: there is no such file", path.display());
                self.report
                    .add(Diagnostic::error(Code::UnreadableFile, message).primary(*span, "needed here"));
                self.here.scope.is_incomplete = true;
            }
            return;
        };
        if self.is_cycle(&path, *span) || !self.spend(1_000, *span) {
            return;
        }
        let Some(source) = self.source_of(&file, *span) else { return };
        let dialect = self.types.dialect;
        let syntax: Vec<ast::Item> = self.parse(&path, source, segue_syntax::parse_file).unwrap_or_default();
        self.world.units.loading.push(path.clone());
        let name = Ident { text: module_name(&path).into(), span: *span };
        self.with(
            |here| &mut here.file,
            path,
            |infer| match is_module {
                true => {
                    let module = infer.named_module(Some(&name), items, |infer, items| {
                        infer.structure(*span, &syntax, None, items)
                    });
                    infer.define(&name, Entry::Module(module));
                }
                false => segue_stack::deeper(|| syntax.iter().for_each(|item| infer.item(item, items))),
            },
        );
        self.world.units.loading.pop();
        self.types.dialect = dialect;
    }

    /// What the path means in each sort of name, with the library's members checked.
    pub fn entries_at(mut self, scope: Option<Names>, path: &[&str]) -> Vec<Entry> {
        self.here.scope = scope.unwrap_or_else(|| self.initial_scope(false));
        let Some((&last, modules)) = path.split_last() else { return Vec::new() };
        let ident = |text: &str| Ident { text: text.into(), span: Span::default() };
        let modules = modules.iter().map(|&name| ast::Qualifier { name: ident(name), arguments: Vec::new() });
        let written = ast::Path { modules: modules.collect(), name: ident(last) };
        let spaces = [Space::Value, Space::Type, Space::Constructor, Space::Field, Space::Signature];
        let mut entries: Vec<_> =
            spaces.into_iter().filter_map(|space| self.lookup(space, &written)).collect();
        if last.starts_with(|first: char| first.is_ascii_uppercase())
            && let Some(module) = self.module_named(path, None, Span::default())
        {
            let ty = match &module.ty {
                ModuleType::Structure(names) => ModuleType::Structure(self.forced_names(names, |_, _| true)),
                other => other.clone(),
            };
            entries.push(Entry::Module(Rc::new(Module { ty, ..*module })));
        }
        entries
    }

    /// Every name in the module with this path, or in scope if the path is empty.
    pub fn names_under(mut self, scope: Option<Names>, path: &[&str]) -> Vec<Rc<str>> {
        self.here.scope = scope.unwrap_or_else(|| self.initial_scope(false));
        let names = |names: &Names| names.latest_first().map(|(name, _)| name.clone()).collect::<Vec<_>>();
        let Some(module) = self.module_named(path, None, Span::default()) else {
            let codelib = self.library_module(super::library::CODELIB, Span::default());
            let more = codelib.and_then(|module| self.structure_of(&module, Span::default()));
            return if path.is_empty() {
                [names(&self.here.scope), more.map_or(Vec::new(), |more| names(&more))].concat()
            } else {
                Vec::new()
            };
        };
        self.structure_of(&module, Span::default()).map_or(Vec::new(), |own| names(&own))
    }
}
