//! The library is checked on demand. Loading a module parses it and declares its types, but each
//! named value, module and module type waits until something uses it. So an unused one costs only
//! its parsing, and the program does not contain it.
//!
//! A library definition must therefore not rely on being evaluated, unless it is a `let () = …`.

use super::item::has_attribute;
use super::{Context, Infer};
use crate::library_sources::{LIBRARY, LibraryModule, Visibility};
use crate::load::file_name;
use crate::names::{
    DeferredId, Entry, Mark, Module, ModuleOrigin, ModulePath, ModuleType, Names, Space, Value,
};
use crate::typed::{Expr, Item};
use crate::types::{Dialect, Level};
use rustc_hash::FxHashMap;
use segue_syntax::ast::{self, Ident, ItemKind, PatternKind};
use segue_syntax::diagnostic::Code;
use segue_syntax::source::{FileId, Span};
use std::rc::Rc;
use std::sync::OnceLock;

/// The module that is open in every file.
pub const STDLIB: &str = "Stdlib";
/// So is this one, but it is loaded only for a name that nothing else defines.
pub const CODELIB: &str = "Codelib";
/// Their names need no prefix.
pub const OPEN_MODULES: [&str; 2] = [STDLIB, CODELIB];

#[derive(Clone)]
struct Loaded {
    whole: Rc<Module>,
    /// Without the internal names.
    public: Rc<Module>,
    /// What is in scope at its end.
    scope: Rc<Names>,
}

/// A top-level item of a library module.
#[derive(Clone)]
struct Deferred {
    items: Rc<[ast::Item]>,
    index: usize,
    module: (&'static str, ModulePath),
    /// How much of the module's scope the item sees.
    scope: Mark,
}

#[derive(Clone, Default)]
pub struct Library {
    /// `None` while it is being loaded.
    modules: FxHashMap<&'static str, Option<Loaded>>,
    deferred: Vec<Deferred>,
    /// What the items define that have been checked; `None` while one is.
    forced: FxHashMap<DeferredId, Option<Rc<Names>>>,
    files: Vec<FileId>,
}

impl Library {
    pub fn has_file(&self, file: FileId) -> bool {
        self.files.contains(&file)
    }

    /// The modules that have been loaded, as programs see them.
    pub fn loaded(&self) -> impl Iterator<Item = (&'static str, &Rc<Module>)> {
        self.modules.iter().filter_map(|(name, loaded)| Some((*name, &loaded.as_ref()?.public)))
    }

    /// The value that the entry stands for, if it has been checked.
    pub fn checked_value<'a>(&'a self, name: &str, entry: &'a Entry) -> Option<&'a Rc<Value>> {
        match entry {
            Entry::Value(value) => Some(value),
            Entry::Deferred(Space::Value, id) => {
                self.checked_value(name, self.forced.get(id)?.as_ref()?.get(Space::Value, name)?)
            }
            _ => None,
        }
    }

    /// Forgets what has been loaded and checked since `before`, so that it will be again.
    pub fn return_to(&mut self, before: &Library) {
        self.modules.retain(|name, _| *name == STDLIB || before.modules.contains_key(name));
        self.forced.retain(|id, _| before.forced.contains_key(id));
    }
}

/// The names that an item defines, if it does nothing else, with its attributes.
fn defined_names(item: &ast::Item) -> Option<(Space, Vec<&Ident>)> {
    fn bound_name(pattern: &ast::Pattern) -> Option<&Ident> {
        match &*pattern.bare().kind {
            PatternKind::Variable(name) => Some(name),
            PatternKind::Annotated(inner, _) => bound_name(inner),
            _ => None,
        }
    }
    Some(match &item.kind {
        ItemKind::Let { bindings, .. } => (
            Space::Value,
            bindings.iter().map(|binding| bound_name(&binding.pattern)).collect::<Option<_>>()?,
        ),
        ItemKind::External(declaration) => (Space::Value, vec![&declaration.name]),
        ItemKind::Module(binding) => (Space::Module, vec![binding.name.as_ref()?]),
        ItemKind::ModuleType(name, _) => (Space::Signature, vec![name]),
        _ => return None,
    })
}

/// The value names that each library module defines at its top, read from its tree alone.
pub fn value_names(module: &LibraryModule) -> &'static [String] {
    static NAMES: OnceLock<FxHashMap<&str, Vec<String>>> = OnceLock::new();
    let of = |module: &LibraryModule| {
        let mut sources = segue_syntax::source::SourceMap::new();
        let file = sources.add("", module.source);
        let items = segue_syntax::parse_file(&sources, file).items;
        let public = items.iter().filter(|item| !has_attribute(item, "internal")).filter_map(defined_names);
        public
            .filter(|(space, _)| *space == Space::Value)
            .flat_map(|(_, names)| names)
            .map(|name| name.text.to_string())
            .collect()
    };
    &NAMES.get_or_init(|| LIBRARY.iter().map(|module| (module.name, of(module))).collect())[module.name]
}

fn names_of(module: &Module) -> Option<&Rc<Names>> {
    if let ModuleType::Structure(names) = &module.ty { Some(names) } else { None }
}

impl Infer<'_> {
    pub(super) fn is_library_loaded(&self, module: &str) -> bool {
        self.world.library.modules.contains_key(module)
    }

    pub(super) fn is_library_span(&self, span: Span) -> bool {
        span == Span::default() || self.world.library.has_file(span.file)
    }

    pub(super) fn is_stdlib(&self, module: &Module) -> bool {
        matches!(self.world.library.modules.get(STDLIB), Some(Some(stdlib)) if stdlib.whole.path == module.path)
    }

    /// The names that a file starts with.
    pub(super) fn initial_scope(&mut self, in_library: bool) -> Names {
        let stdlib =
            self.loaded(STDLIB, Span::default()).map(|own| if in_library { own.whole } else { own.public });
        let names = stdlib.as_deref().and_then(names_of).cloned().unwrap_or_default();
        let height = names.mark();
        Names::on_top_of(names, height)
    }

    fn library_context(&mut self, (module, root): (&'static str, ModulePath), scope: Names) -> Context {
        let prefix = if OPEN_MODULES.contains(&module) { String::new() } else { format!("{module}.") };
        let file = format!("<library>/{}", file_name(module)).into();
        Context { prefix, library: Some(module), ..Context::new(scope, root, file, Level::TOP) }
    }

    /// A library module as this file sees it. `None` if there is no such module.
    pub(super) fn library_module(&mut self, name: &str, named_at: Span) -> Option<Rc<Module>> {
        let in_library = self.here.library.is_some();
        let known = LIBRARY
            .iter()
            .find(|known| known.name == name && (in_library || known.visibility == Visibility::Public))?;
        Some(match self.loaded(known.name, named_at) {
            Some(loaded) => {
                if in_library {
                    loaded.whole
                } else {
                    loaded.public
                }
            }
            None => self.faulty_module(named_at),
        })
    }

    fn loaded(&mut self, name: &'static str, named_at: Span) -> Option<Loaded> {
        match self.world.library.modules.get(name) {
            Some(Some(loaded)) => return Some(loaded.clone()),
            Some(None) => {
                let message = format!("the library module `{name}` is needed while it is being loaded");
                self.refuse(
                    Code::ModuleCycle,
                    named_at,
                    message,
                    "move the types that both need into a module of their own",
                );
                return None;
            }
            None => {}
        }
        let source = LIBRARY.iter().find(|known| known.name == name)?.source;
        let scope =
            if name == STDLIB { Names::clone(&self.world.builtins.names) } else { self.initial_scope(true) };
        self.world.library.modules.insert(name, None);
        let root = self.world.modules.root();
        let mut context = self.library_context((name, root), scope);
        if name == STDLIB {
            context.exports = context.scope.clone();
        }
        let file = self.sources.add(context.file.to_string_lossy(), source);
        self.world.library.files.push(file);
        let parsed = segue_syntax::parse_file(self.sources, file);
        parsed.errors.into_iter().for_each(|error| self.report.add(error));
        let items: Rc<[ast::Item]> = parsed.items.into();
        let Context { exports, scope, .. } =
            self.in_context(context, Dialect::Segue, |infer| infer.library_items((name, root), &items));
        let module = |names| {
            let ty = ModuleType::Structure(Rc::new(names));
            Rc::new(Module { path: root, span: Span::default(), ty, origin: ModuleOrigin::Unit })
        };
        let loaded =
            Loaded { public: module(exports.public()), whole: module(exports), scope: Rc::new(scope) };
        self.world.library.modules.insert(name, Some(loaded.clone()));
        Some(loaded)
    }

    /// Checks the items of a library module that cannot wait.
    fn library_items(&mut self, module: (&'static str, ModulePath), items: &Rc<[ast::Item]>) {
        for (index, item) in items.iter().enumerate() {
            let Some((space, names)) = defined_names(item) else {
                self.library_item(module.0, item);
                continue;
            };
            let deferred = &mut self.world.library.deferred;
            deferred.push(Deferred { items: items.clone(), index, module, scope: self.here.scope.mark() });
            let entry = Entry::Deferred(space, DeferredId(deferred.len() as u32 - 1));
            self.here.is_internal = has_attribute(item, "internal");
            names.into_iter().for_each(|name| self.define(name, entry.clone()));
        }
    }

    fn library_item(&mut self, module: &'static str, item: &ast::Item) {
        let mut items = Vec::new();
        self.item(item, &mut items);
        if !OPEN_MODULES.contains(&module) {
            items = vec![Item::Module(module.into(), items.into())];
        }
        self.library_items.append(&mut items);
    }

    /// What a deferred entry stands for, as this file sees it. `None` after an error.
    pub(super) fn force(&mut self, name: &str, entry: &Entry) -> Option<Entry> {
        let &Entry::Deferred(space, id) = entry else { return Some(entry.clone()) };
        let forced = self.forced(id)?.get(space, name)?.clone();
        Some(if self.here.library.is_some() { forced } else { forced.public() })
    }

    fn forced(&mut self, id: DeferredId) -> Option<Rc<Names>> {
        let deferred = self.world.library.deferred[id.0 as usize].clone();
        let item = &deferred.items[deferred.index];
        if let Some(forced) = self.world.library.forced.get(&id).cloned() {
            if forced.is_none() {
                self.refuse(
                    Code::ModuleCycle,
                    item.span,
                    "this library definition depends on itself",
                    "break the cycle",
                );
            }
            return forced;
        }
        let whole = match self.world.library.modules.get(deferred.module.0) {
            Some(Some(loaded)) => loaded.scope.clone(),
            // The module is still being loaded, so this use is one of its own.
            _ => self.here.module_scope.clone().unwrap_or_else(|| Rc::new(self.here.scope.clone())),
        };
        let mut context =
            self.library_context(deferred.module, Names::on_top_of(whole.clone(), deferred.scope));
        context.module_scope = Some(whole);
        self.world.library.forced.insert(id, None);
        let defined = segue_stack::deeper(|| {
            self.in_context(context, Dialect::Segue, |infer| infer.library_item(deferred.module.0, item))
        });
        let defined = Some(Rc::new(defined.exports));
        self.world.library.forced.insert(id, defined.clone());
        defined
    }

    /// A name of the library, hidden or not, whatever the program has shadowed.
    pub(super) fn library_entry(&mut self, module: &'static str, space: Space, name: &str) -> Option<Entry> {
        let entry = match self.world.library.modules.get(module) {
            Some(None) if self.here.library == Some(module) => self.here.scope.get(space, name)?.clone(),
            _ => names_of(&self.loaded(module, Span::default())?.whole)?.get(space, name)?.clone(),
        };
        match entry {
            Entry::Deferred(space, id) => self.forced(id)?.get(space, name).cloned(),
            entry => Some(entry),
        }
    }

    /// A fresh instance of a value of the library.
    pub(super) fn library_value(&mut self, module: &'static str, name: &str, span: Span) -> Expr {
        let Some(Entry::Value(value)) = self.library_entry(module, Space::Value, name) else {
            let message = format!("this needs `{module}.{name}`, which the library lacks");
            self.refuse(Code::UnsupportedFeature, span, message, "write it another way");
            let ty = self.fresh();
            return self.erroneous(span, ty);
        };
        self.use_value(&value, span, false)
    }

    /// The module with none of the entries that `wanted` picks left deferred.
    pub(super) fn forced_names(
        &mut self,
        names: &Rc<Names>,
        wanted: impl Fn(Space, &str) -> bool,
    ) -> Rc<Names> {
        let is_wanted =
            |name: &str, entry: &Entry| matches!(entry, Entry::Deferred(space, _) if wanted(*space, name));
        if !names.iter().any(|(name, entry)| is_wanted(name, entry)) {
            return names.clone();
        }
        Rc::new(names.map(
            |name, entry| if is_wanted(name, entry) { self.force(name, entry) } else { Some(entry.clone()) },
        ))
    }
}
