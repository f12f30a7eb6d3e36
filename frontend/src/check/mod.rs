//! Type inference for Segue: the rules of λ▷ with ML inference on top.
//!
//! [`Checker::check`] takes the type that the context expects, which is often a fresh variable.
//! Pushing it inwards gives errors their place, picks among constructors and fields of one name,
//! recognises format strings, and lets annotations introduce a `forall`.
//!
//! An error is reported and checking goes on with an unknown type, so one run finds several.

mod annotation;
mod apply;
mod binding;
mod budget;
mod builtin;
mod coverage;
mod data;
mod declare;
mod deferred;
mod exception;
mod expr;
mod format;
mod item;
mod knot;
mod load;
mod lookup;
mod mismatch;
mod pattern;
mod recursion;
mod recursive_value;
mod scan_format;
pub mod scope;
mod signature;
mod stage_errors;
mod staging;
pub mod step;
mod variable;

pub use budget::too_much_work;
pub use builtin::Builtins;
pub use item::ANONYMOUS;
pub use load::LibraryModule;
pub use mismatch::type_too_large;

use crate::Loader;
use crate::diagnostic::{Code, Diagnostic};
use crate::elaborate::{Emitted, Output, Typed};
use crate::source::{SourceMap, Span};
use crate::syntax::ast;
use crate::types::*;
use mismatch::Reason;
use rustc_hash::{FxHashMap, FxHashSet};
use scope::*;
use segue_ir::core::{self, ExprKind, GlobalId, Name, Origin, Symbol};
use std::path::PathBuf;
use std::rc::Rc;
use step::Step;

/// Checking stops after this many errors; later ones are mostly consequences.
const MAX_ERRORS: usize = 50;
/// Nobody reads more.
const MAX_WARNINGS: usize = 100;

/// All that outlives one file or phrase, apart from types.
#[derive(Clone)]
pub struct World {
    pub builtins: Builtins,
    pub emitted: Emitted,
    /// Indexed by tag.
    pub exceptions: Vec<Rc<Constructor>>,
    pub library: FxHashMap<&'static str, LibraryModule>,
    /// What the library items that have been checked define, by their places.
    pub forced: FxHashMap<Span, Rc<[Rc<Value>]>>,
    /// `None` for a file with a syntax error.
    pub files: FxHashMap<PathBuf, Option<Rc<Names>>>,
}

/// What the checker knows at one place in one file.
#[derive(Default)]
pub struct Context {
    pub scope: Names,
    /// What the module being checked defines.
    exports: Names,
    /// The path of that module, with a final dot, as printed code must spell it.
    prefix: String,
    in_library: bool,
    path: PathBuf,
    level: Level,
    stage: Stage,
    /// The variables of enclosing `fun {'a}` and `forall {'a}`, innermost last.
    bound_labels: Vec<(Symbol, Label)>,
    named: annotation::Named,
    /// How many functions enclose the place.
    functions: usize,
    /// Why the enclosing expressions expect their types, innermost last.
    reasons: Vec<(Type, Reason)>,
    /// How many escapes have been checked.
    escapes: usize,
    /// How many quotes are open around the place, those left by an escape included.
    quotes: usize,
    /// The types that cross between stages in the right sides of the enclosing quoted `let`s.
    crossing: Option<Vec<Type>>,
    /// The variables used in the operands of the enclosing `run`s, to explain a refusal.
    uses: Option<Vec<(Rc<Value>, Span)>>,
    /// The functions that the enclosing non-recursive `let`s define.
    defining: Vec<ast::Ident>,
}

/// What a phrase does with its values, as far as weak variables care.
#[derive(Default)]
pub struct Trace {
    /// The type of each expression that is not the head of an application.
    pub types: Vec<Type>,
    pub calls_generic_user_code: bool,
}

pub struct Checker<'s> {
    pub types: &'s mut Types,
    pub world: &'s mut World,
    sources: &'s mut SourceMap,
    loader: &'s dyn Loader,
    pub context: Context,
    diagnostics: Vec<Diagnostic>,
    errors: usize,
    /// The count of errors when the current top-level item began.
    errors_before_item: usize,
    halted: bool,
    /// The top-level steps of the library, which run first.
    pub library_steps: Vec<Step>,
    /// Those of the user's modules, in the order they run.
    pub loaded: Vec<Step>,
    /// The files being checked, outermost first.
    loading: Vec<PathBuf>,
    /// The files that have been looked for and do not exist.
    absent: FxHashSet<PathBuf>,
    /// What each file that is named like a library module defines; `None` if that could be anything.
    namesakes: FxHashMap<PathBuf, Option<FxHashSet<Symbol>>>,
    /// The modules that have been reported as unknown.
    unknown_modules: FxHashSet<Symbol>,
    /// The variable that holds the stamp of each local exception, by its tag.
    stamps: FxHashMap<u16, Rc<Value>>,
    /// The uses of unfinished data that are to become holes.
    holes: FxHashSet<Span>,
    pub trace: Option<Trace>,
    names_at_exit: bool,
    /// See [`Checker::spend`].
    copies: usize,
}

impl<'s> Checker<'s> {
    pub fn new(
        types: &'s mut Types,
        world: &'s mut World,
        sources: &'s mut SourceMap,
        loader: &'s dyn Loader,
    ) -> Checker<'s> {
        types.renew_budget();
        Checker {
            types,
            world,
            sources,
            loader,
            context: Context::default(),
            diagnostics: Vec::new(),
            errors: 0,
            errors_before_item: 0,
            halted: false,
            library_steps: Vec::new(),
            loaded: Vec::new(),
            loading: Vec::new(),
            absent: FxHashSet::default(),
            holes: FxHashSet::default(),
            stamps: FxHashMap::default(),
            namesakes: FxHashMap::default(),
            unknown_modules: FxHashSet::default(),
            trace: None,
            names_at_exit: false,
            copies: 0,
        }
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        if self.halted || !diagnostic.is_error() && self.diagnostics.len() >= MAX_WARNINGS {
            return;
        }
        // One place gets one complaint of a kind, although an annotation may be read twice.
        let mut recent = self.diagnostics.iter().rev().take(MAX_ERRORS);
        if recent.any(|earlier| earlier.code == diagnostic.code && earlier.span() == diagnostic.span()) {
            return;
        }
        if diagnostic.is_error() {
            self.errors += 1;
            self.halted = self.errors >= MAX_ERRORS
                || matches!(diagnostic.code, Code::TypeTooLarge | Code::TooMuchWork);
        }
        self.diagnostics.push(diagnostic);
    }

    /// Takes back the complaints of this kind within the span, which the next one explains better.
    fn retract(&mut self, code: Code, within: Span) {
        if !self.halted {
            self.diagnostics.retain(|earlier| {
                earlier.code != code || earlier.span().is_none_or(|span| !within.contains(span))
            });
        }
    }

    fn has_reported(&self, code: Code, within: Span) -> bool {
        self.diagnostics
            .iter()
            .any(|earlier| earlier.code == code && earlier.span().is_some_and(|span| within.contains(span)))
    }

    /// In the order of the source, and file by file in the order of their first complaints.
    pub fn take_diagnostics(&mut self) -> Vec<Diagnostic> {
        let mut diagnostics = std::mem::take(&mut self.diagnostics);
        let files: Vec<_> =
            diagnostics.iter().map(|diagnostic| diagnostic.span().map(|span| span.file)).collect();
        diagnostics.sort_by_key(|diagnostic| {
            let span = diagnostic.span();
            (files.iter().position(|&file| file == span.map(|span| span.file)), span.map(|span| span.start))
        });
        diagnostics
    }

    /// Reports an error that needs only its place and advice.
    #[cold]
    fn refuse(&mut self, code: Code, span: Span, message: impl Into<String>, help: impl Into<String>) {
        self.report(Diagnostic::error(code, message).primary(span, "").help(help));
    }

    /// Whether an unknown type may be the trace of an error that has been reported.
    fn item_has_errors(&self) -> bool {
        self.errors > self.errors_before_item
    }

    fn fresh(&mut self) -> Type {
        self.types.variable(self.context.level)
    }

    fn fresh_label(&mut self) -> Label {
        self.types.label(LabelKind::Flexible(self.context.level), None)
    }

    fn fresh_name(&mut self) -> Name {
        self.world.emitted.names.fresh()
    }

    /// Runs `check` one level deeper, so that its fresh variables may be generalised.
    fn deeper<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let level = self.context.level;
        self.context.level = level.deeper();
        let result = check(self);
        self.context.level = level;
        result
    }

    /// Runs `check`, and then forgets the names that it bound.
    fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.context.scope.mark();
        let result = check(self);
        self.context.scope.restore(mark);
        result
    }

    /// Binds a name in the scope and in the module being checked.
    fn define(&mut self, name: Symbol, entry: Entry) {
        self.context.exports.bind(name.clone(), entry.clone());
        self.context.scope.bind(name, entry);
    }

    fn qualified(&self, name: &Symbol) -> Symbol {
        if self.context.prefix.is_empty() {
            name.clone()
        } else {
            format!("{}{name}", self.context.prefix).into()
        }
    }

    fn is_library_span(&self, span: Span) -> bool {
        self.world.emitted.declarations.files.get(span.file.0 as usize).is_none_or(|file| file.library)
    }
}
