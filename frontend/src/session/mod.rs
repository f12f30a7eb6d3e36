//! The way into the frontend: a whole program, or one phrase after another.

mod describe;
mod weak;

pub use describe::Description;

use crate::check::scope::{Entry, Names, Place, Space, Value};
use crate::check::step::Step;
use crate::check::{ANONYMOUS, Checker, Trace, World, too_much_work, type_too_large};
use crate::diagnostic::Diagnostic;
use crate::elaborate::Output;
use crate::library_sources::MODULES;
use crate::source::{SourceMap, Span};
use crate::types::{Level, Printer, Type, Types};
use rustc_hash::FxHashSet;
use segue_ir::core::{
    Case, Declarations, Expr, ExprKind, GlobalId, Literal, Pattern, Program, Shape, Statement, Symbol,
};
use std::io;
use std::path::Path;
use std::rc::Rc;

/// Where the files of a program's modules come from.
pub trait Loader {
    /// Fails with [`io::ErrorKind::NotFound`] if there is no such file.
    fn read(&self, path: &Path) -> io::Result<Vec<u8>>;
}

pub struct FileSystem;

impl Loader for FileSystem {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        use io::Read;
        // One byte past the limit is enough to have the file refused, however long it goes on.
        let mut bytes = Vec::new();
        std::fs::File::open(path)?
            .take(crate::source::MAX_SOURCE_BYTES as u64 + 1)
            .read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}

/// For a program of one file.
pub struct NoFiles;

impl Loader for NoFiles {
    fn read(&self, _: &Path) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::NotFound.into())
    }
}

pub struct CheckedProgram {
    pub program: Program,
    /// `val name : type`, for each definition of the main file.
    pub signature: Vec<String>,
    pub warnings: Vec<Diagnostic>,
}

pub struct Phrase {
    /// The statements of the modules that the phrase is the first to name. They run first.
    pub library_statements: Vec<Statement>,
    pub statements: Vec<Statement>,
    pub bindings: Vec<Binding>,
    pub warnings: Vec<Diagnostic>,
}

/// A name that a phrase defines, or one of its expressions.
pub struct Binding {
    /// `None` for an expression.
    pub name: Option<Symbol>,
    pub global: GlobalId,
    pub printed_type: String,
    /// The type of `value`, for [`Session::describe`].
    pub value_type: Type,
    /// Evaluates to the value, once the statements have run.
    pub value: Expr,
    pub shape: Shape,
}

/// All that an accepted phrase changes.
#[derive(Clone)]
struct State {
    types: Types,
    world: World,
    /// `None` before the first phrase.
    scope: Option<Names>,
    /// Weak variables that compiled code already takes for pointers.
    compiled_as_pointers: Vec<Type>,
}

/// What has been checked but not yet elaborated.
struct Checked {
    loaded: Vec<Step>,
    steps: Vec<Step>,
    /// Runs what `at_exit` has registered.
    exit: Option<Step>,
    exports: Names,
    scope: Names,
    trace: Option<Trace>,
    warnings: Vec<Diagnostic>,
    span: Span,
}

/// Deep programs need a deep stack: see [`crate::syntax::MAX_DEPTH`].
#[derive(Clone)]
pub struct Session {
    loader: Rc<dyn Loader>,
    sources: SourceMap,
    state: State,
    /// What the last accepted phrase started from.
    before_last_phrase: Option<State>,
}

impl Session {
    pub fn new(loader: impl Loader + 'static) -> Session {
        let mut types = Types::default();
        let world = World::new(&mut types);
        let state = State { types, world, scope: None, compiled_as_pointers: Vec::new() };
        Session { loader: Rc::new(loader), sources: SourceMap::new(), state, before_last_phrase: None }
    }

    /// The files that diagnostics refer to.
    pub fn sources(&self) -> &SourceMap {
        &self.sources
    }

    pub fn declarations(&self) -> &Declarations {
        &self.state.world.emitted.declarations
    }

    /// Checks a main file and all that it names, apart from any phrases of this session.
    /// The error holds the warnings too.
    pub fn check_program(&mut self, path: &str, bytes: &[u8]) -> Result<CheckedProgram, Vec<Diagnostic>> {
        let mut state = Session::new(NoFiles).state;
        let Checked { loaded, steps, exit, exports, scope, warnings, .. } =
            self.check(&mut state, path, bytes, None)?;
        let State { mut types, mut world, .. } = state;
        let mut signature = Vec::new();
        describe_module(&mut types, &exports, "", &mut signature);
        qualify_shadowed(&mut world, &scope);
        let mut output = Output::new(&mut types, &mut world.emitted, &self.sources);
        let mut statements: Vec<_> =
            loaded.into_iter().chain(steps).filter_map(|step| step.emit(&mut output)).collect();
        if let Some(exit) = exit.and_then(|step| step.emit(&mut output)) {
            run_at_exit(&mut statements, exit, &output.emitted.declarations);
        }
        refuse_large_types(&output)?;
        Ok(CheckedProgram {
            program: Program { declarations: world.emitted.declarations, statements },
            signature,
            warnings,
        })
    }

    /// A phrase comes with a trace, and a program without.
    fn check(
        &mut self,
        state: &mut State,
        path: &str,
        bytes: &[u8],
        trace: Option<Trace>,
    ) -> Result<Checked, Vec<Diagnostic>> {
        let mut checker = Checker::new(&mut state.types, &mut state.world, &mut self.sources, &*self.loader);
        let Some(items) = checker.read(path, bytes) else { return Err(checker.take_diagnostics()) };
        let scope = state.scope.take().unwrap_or_else(|| checker.initial_scope(false));
        checker.enter_main(path, scope);
        checker.trace = trace;
        let steps = checker.top_items(&items);
        let span =
            items.first().zip(items.last()).map_or(Span::default(), |(first, last)| first.span.to(last.span));
        let exit = if checker.trace.is_none() { checker.exit_step(span) } else { None };
        if checker.has_errors() {
            return Err(checker.take_diagnostics());
        }
        let (exports, warnings) = (checker.exports().clone(), checker.take_diagnostics());
        let Checker { library_steps, loaded, context, trace, .. } = checker;
        let loaded = library_steps.into_iter().chain(loaded).collect();
        Ok(Checked { loaded, steps, exit, exports, scope: context.scope, trace, warnings, span })
    }

    /// Checks one more phrase. If it is refused, the session is as it was.
    pub fn check_phrase(&mut self, path: &str, bytes: &[u8]) -> Result<Phrase, Vec<Diagnostic>> {
        let mut state = self.state.clone();
        let checked = self.check(&mut state, path, bytes, Some(Trace::default()))?;
        weak::check_fixed(&mut state, checked.span).map_err(|error| vec![*error])?;
        let leaves_code = checked.trace.is_some_and(|trace| weak::may_leave_code(&mut state.types, trace));

        let mut output = Output::new(&mut state.types, &mut state.world.emitted, &self.sources);
        let library_statements =
            checked.loaded.into_iter().filter_map(|step| step.emit(&mut output)).collect();
        let defaulted_by_modules = output.defaulted.len();
        let statements = checked.steps.into_iter().filter_map(|step| step.emit(&mut output)).collect();
        if !leaves_code {
            output.defaulted.truncate(defaulted_by_modules);
        }
        state.compiled_as_pointers.extend(output.defaulted.drain(..).collect::<FxHashSet<_>>());
        let bindings =
            visible_values(&checked.exports).filter_map(|value| binding(&mut output, value)).collect();

        refuse_large_types(&output)?;

        state.scope = Some(checked.scope);
        self.before_last_phrase = Some(std::mem::replace(&mut self.state, state));
        Ok(Phrase { library_statements, statements, bindings, warnings: checked.warnings })
    }

    /// Unbinds the names of the last accepted phrase. What it has learnt about weak variables
    /// stays, since it may have stored values before it failed.
    pub fn forget_last_phrase(&mut self) {
        self.state.scope = self.before_last_phrase.as_ref().and_then(|before| before.scope.clone());
    }

    /// Unloads the modules that the last accepted phrase was the first to name, for when their
    /// statements have failed. Naming one again checks it anew.
    pub fn forget_last_modules(&mut self) {
        if let Some(before) = &self.before_last_phrase {
            let World { library, forced, files, .. } = &mut self.state.world;
            library.retain(|name, _| *name == "Stdlib" || before.world.library.contains_key(name));
            forced.retain(|item, _| before.world.forced.contains_key(item));
            files.retain(|path, _| before.world.files.contains_key(path));
        }
    }

    /// The type of the phrase's last expression or definition. The session stays as it was.
    pub fn type_of(&mut self, path: &str, bytes: &[u8]) -> Result<String, Vec<Diagnostic>> {
        let mut state = self.state.clone();
        let checked = self.check(&mut state, path, bytes, Some(Trace::default()))?;
        let ty = visible_values(&checked.exports)
            .last()
            .map_or(state.world.builtins.unit, |value| value.scheme.body);
        Ok(Printer::signature(&mut state.types, ty))
    }

    /// The visible names that begin with the prefix, which may have a module path, in order.
    pub fn completions(&mut self, prefix: &str) -> Vec<String> {
        let (path, start) = prefix.split_at(prefix.rfind('.').map_or(0, |dot| dot + 1));
        let (mut state, mut sources) = (self.state.clone(), self.sources.clone());
        let mut checker = Checker::new(&mut state.types, &mut state.world, &mut sources, &*self.loader);
        let scope = state.scope.unwrap_or_else(|| checker.initial_scope(false));
        checker.enter_main("", scope);
        let mut names = checker.names_under(path.split_terminator('.'));
        if matches!(path, "" | "Stdlib.") {
            names.extend(
                MODULES
                    .iter()
                    .map(|(name, _)| Symbol::from(*name))
                    .filter(|name| !name.starts_with("Internal")),
            );
        }
        let words = names.iter().filter(|name| {
            name.starts_with(start) && name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        });
        let mut completions: Vec<_> = words.map(|name| format!("{path}{name}")).collect();
        completions.sort();
        completions.dedup();
        completions
    }
}

/// Puts `exit` last, and also runs it when an exception leaves a statement of the user's. It runs
/// as a guard that fails, so that the exception goes on and keeps its place.
fn run_at_exit(statements: &mut Vec<Statement>, exit: Statement, declarations: &Declarations) {
    for Statement { value, .. } in statements.iter_mut() {
        let position = value.position;
        if !declarations.files[position.file.0 as usize].library {
            let node = |kind| Expr::new(position, kind);
            let no = node(ExprKind::Literal(Literal::Bool(false)));
            let guard = Some(node(ExprKind::Sequence(exit.value.clone(), no.clone())));
            let handlers = vec![Case { pattern: Pattern::Any, guard, body: node(ExprKind::Assert(no)) }];
            *value = node(ExprKind::Try { body: value.clone(), handlers });
        }
    }
    statements.push(exit);
}

fn refuse_large_types(output: &Output) -> Result<(), Vec<Diagnostic>> {
    let error = if output.types.is_exhausted() { too_much_work } else { type_too_large };
    output.too_large.map_or(Ok(()), |span| Err(vec![error(span)]))
}

/// The values of a module in order, without those that it shadows itself.
fn visible_values(module: &Names) -> impl Iterator<Item = &Rc<Value>> {
    module.iter().filter_map(|(name, entry)| match (entry, module.get(Space::Value, name)) {
        (Entry::Value(value), Some(Entry::Value(latest)))
            if Rc::ptr_eq(value, latest) || **name == *ANONYMOUS =>
        {
            Some(value)
        }
        _ => None,
    })
}

fn binding(output: &mut Output, value: &Rc<Value>) -> Option<Binding> {
    let Place::Global(global) = value.place else { return None };
    let (value_type, instance) = output.types.instantiate(&value.scheme, Level::TOP.deeper());
    Some(Binding {
        name: (*value.name != *ANONYMOUS).then(|| value.name.clone()),
        global,
        printed_type: Printer::signature(output.types, value.scheme.body),
        value_type,
        value: value.at(value.span, instance, value_type).build(output),
        shape: output.shape(value_type),
    })
}

/// Adds a `val` line for each definition, those of inner modules included.
fn describe_module(types: &mut Types, module: &Names, path: &str, lines: &mut Vec<String>) {
    for (name, entry) in module.iter() {
        match entry {
            Entry::Value(value) => {
                let is_word = name.chars().all(|c| c.is_alphanumeric() || "_'".contains(c))
                    && !matches!(&**name, "mod" | "land" | "lor" | "lxor" | "lsl" | "lsr" | "asr" | "or");
                let ty = Printer::signature(types, value.scheme.body);
                lines.push(if is_word {
                    format!("val {path}{name} : {ty}")
                } else {
                    format!("val {path}( {name} ) : {ty}")
                });
            }
            // Any other module is only a second name for one that is defined elsewhere.
            Entry::Module(inner) if inner.path == format!("{path}{name}.") => {
                describe_module(types, inner, &inner.path, lines)
            }
            _ => {}
        }
    }
}

/// Printed code must still reach a library name that the program has taken for itself.
fn qualify_shadowed(world: &mut World, scope: &Names) {
    let mut shadowed = Vec::new();
    for (&module_name, module) in &world.library {
        let is_stdlib = module_name == "Stdlib";
        let module_is_shadowed = matches!(scope.get(Space::Module, module_name), Some(Entry::Module(latest)) if !Rc::ptr_eq(latest, &module.public));
        for (name, entry) in module.public.iter().filter(|_| is_stdlib || module_is_shadowed) {
            let Some(value) = world.checked_value(name, entry) else { continue };
            let latest = scope.get(Space::Value, name).and_then(|latest| world.checked_value(name, latest));
            if let Place::Global(id) = value.place
                && !(is_stdlib && latest.is_some_and(|latest| Rc::ptr_eq(latest, value)))
            {
                shadowed.push(id);
            }
        }
    }
    for id in shadowed {
        if let Some(global) = world.emitted.declarations.globals.get_mut(id.0 as usize)
            && !global.name.starts_with("Stdlib.")
        {
            global.name = format!("Stdlib.{}", global.name).into();
        }
    }
}
