//! From the syntax tree to the typed tree: the rules of λ▷, with OCaml's inference on top.
//!
//! [`Infer::check`] takes the type that the context expects, which is often a fresh variable.
//! Pushing it inwards gives errors their place, picks among constructors and fields of one name,
//! recognises format strings, and lets annotations introduce a `forall`.
//!
//! An error is reported and checking goes on with an unknown type, so one run finds several.
//!
//! Expressions, patterns, types and modules nest in each other, so one [`Infer`] carries the walk.
//! Its parts own their state: [`Types`] and [`Modules`] the types and signatures, [`Report`] the
//! diagnostics, [`Library`] and [`Units`] what has been loaded, [`Variables`] and [`Stages`] what
//! is in scope besides names.

mod annotation;
mod apply;
mod arguments;
mod binding;
mod builtin;
mod constructor;
mod control;
mod data;
mod declare;
mod definition;
mod explain;
mod expression;
mod extension;
mod external;
mod format;
mod function;
mod item;
mod library;
mod lookup;
mod matching;
mod module;
mod pattern;
mod record;
mod recursion;
mod report;
mod staging;
mod unit;
mod variable;
mod variant;

pub use builtin::Builtins;
pub use definition::MAX_CONSTRUCTORS;
pub use item::ANONYMOUS;
pub use library::{CODELIB, OPEN_MODULES, value_names};
pub use report::{too_much_work, type_too_large};
pub use unit::{Checked, Mode};

use crate::load::Files;
use crate::modules::Modules;
use crate::names::{Entry, ModulePath, Names, ValueId};
use crate::typed::{Index, Item};
use crate::types::{Label, Level, Stage, Type, Types};
use annotation::Variables;
use explain::Hints;
use library::Library;
use report::Report;
use rustc_hash::FxHashMap;
use segue_ir::core::Symbol;
use segue_syntax::ast::Ident;
use segue_syntax::diagnostic::{Code, Diagnostic};
use segue_syntax::source::{SourceMap, Span};
use staging::Stages;
use std::path::PathBuf;
use std::rc::Rc;
use unit::Units;

/// All that outlives one file or phrase, apart from types.
#[derive(Clone)]
pub struct World {
    pub builtins: Builtins,
    pub modules: Modules,
    pub library: Library,
    pub units: Units,
}

impl World {
    pub fn new(types: &mut Types) -> World {
        let mut modules = Modules::default();
        let builtins = Builtins::new(types, &mut modules);
        World { builtins, modules, library: Library::default(), units: Units::default() }
    }
}

/// What the checker knows at one place in one file.
struct Context {
    scope: Names,
    /// What the module being checked defines.
    exports: Names,
    /// The path of that module, with a final dot, as messages spell it.
    prefix: String,
    /// The identity of the file, functor body or signature that holds the place.
    root: ModulePath,
    file: PathBuf,
    /// The library module that holds the place.
    library: Option<&'static str>,
    /// In an item of that module that was deferred, the scope of the whole module.
    module_scope: Option<Rc<Names>>,
    /// Whether the item being checked is `[@@internal]`.
    is_internal: bool,
    level: Level,
    /// The level of the innermost functor body or signature.
    floor: Level,
    /// Whether the values that an item defines are local variables.
    is_local: bool,
    /// The place is evaluated when an applicative functor is applied.
    is_applicative: bool,
    variables: Variables,
    stages: Stages,
    hints: Hints,
    /// The applications that the item being checked names in paths, such as `F(X).t`.
    mentioned: Vec<Item>,
}

impl Context {
    fn new(scope: Names, root: ModulePath, file: PathBuf, level: Level) -> Context {
        Context {
            scope,
            exports: Names::default(),
            prefix: String::new(),
            root,
            file,
            library: None,
            module_scope: None,
            is_internal: false,
            level,
            floor: level,
            is_local: false,
            is_applicative: false,
            variables: Variables::default(),
            stages: Stages::default(),
            hints: Hints::default(),
            mentioned: Vec::new(),
        }
    }
}

/// What a phrase does with its values, as far as weak variables care.
#[derive(Default)]
pub struct Trace {
    /// The type of each expression that is not the head of an application.
    pub types: Vec<Type>,
    pub calls_generic_user_code: bool,
}

pub struct Infer<'s> {
    types: &'s mut Types,
    world: &'s mut World,
    sources: &'s mut SourceMap,
    files: Files<'s>,
    report: Report,
    here: Context,
    /// The functions and values of the `let rec`s that are being checked.
    recursive: FxHashMap<ValueId, Rc<recursion::Recursive>>,
    /// The items of the library that the program needs, and those of its other files, as they run.
    library_items: Vec<Item>,
    unit_items: Vec<Item>,
    registers_exit_action: bool,
    trace: Option<Trace>,
    index: Option<Index>,
}

impl<'s> Infer<'s> {
    pub fn new(
        types: &'s mut Types,
        world: &'s mut World,
        sources: &'s mut SourceMap,
        files: Files<'s>,
    ) -> Infer<'s> {
        types.renew_budget();
        world.modules.copies = 0;
        let here = Context::new(Names::default(), world.modules.root(), PathBuf::new(), types.top);
        let (report, recursive, library_items, unit_items) = Default::default();
        let (registers_exit_action, trace, index) = Default::default();
        Infer {
            types,
            world,
            sources,
            files,
            report,
            here,
            recursive,
            library_items,
            unit_items,
            registers_exit_action,
            trace,
            index,
        }
    }

    fn builtins(&self) -> &Builtins {
        &self.world.builtins
    }

    fn level(&self) -> Level {
        self.here.level
    }

    fn fresh(&mut self) -> Type {
        self.types.variable(self.here.level)
    }

    fn fresh_label(&mut self) -> Label {
        self.types.inferred_label(self.here.level)
    }

    /// Reports an error that needs only its place and advice.
    fn refuse(&mut self, code: Code, span: Span, message: impl Into<String>, help: impl Into<String>) {
        self.report.add(Diagnostic::error(code, message).primary(span, "").help(help));
    }

    /// Counts names or patterns that are about to be copied. False if checking must stop instead.
    fn spend(&mut self, copies: usize, span: Span) -> bool {
        self.report.spend(copies, self.types.is_exhausted() || self.world.modules.is_exhausted(), span)
    }

    /// Runs `check` one level deeper, so that its fresh variables may be generalised.
    fn deeper<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let level = self.here.level;
        self.here.level = level.deeper();
        let result = check(self);
        self.here.level = level;
        result
    }

    /// Runs `check`, and then forgets the names that it bound.
    fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let (mark, is_incomplete) = (self.here.scope.mark(), self.here.scope.is_incomplete);
        let result = check(self);
        self.here.scope.restore(mark);
        self.here.scope.is_incomplete = is_incomplete;
        result
    }

    /// Runs `check` with one part of the context replaced.
    fn with<F, T>(
        &mut self,
        part: fn(&mut Context) -> &mut F,
        value: F,
        check: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = std::mem::replace(part(&mut self.here), value);
        let result = check(self);
        *part(&mut self.here) = outer;
        result
    }

    /// Binds a name in the scope.
    fn bind(&mut self, name: &Ident, entry: Entry) {
        self.note(name, &entry);
        self.here.scope.bind(name.text.clone(), entry);
    }

    /// Binds a name in the scope and in the module being checked.
    fn define(&mut self, name: &Ident, entry: Entry) {
        self.here.exports.bind_as(name.text.clone(), entry.clone(), self.here.is_internal);
        self.bind(name, entry);
    }

    fn qualified(&self, name: &Symbol) -> Symbol {
        if self.here.prefix.is_empty() { name.clone() } else { format!("{}{name}", self.here.prefix).into() }
    }

    /// The stage of a value that an item defines here.
    fn item_stage(&self) -> Option<Stage> {
        self.here.is_local.then(|| self.here.stages.current().clone())
    }
}
