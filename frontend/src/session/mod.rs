//! The way into the frontend: a whole program, or one phrase after another.

mod describe;
mod phrase;
mod signature;
mod weak;

pub use describe::Description;
pub use phrase::{Binding, Phrase};

use crate::elaborate::{Elaborator, Emitted};
use crate::infer::{Checked, Infer, Mode, World};
use crate::load::{Files, Loader};
use crate::names::{Entry, ModuleType, Names, Space, ValueId};
use crate::types::{Dialect, Type, Types};
use rustc_hash::FxHashSet;
use segue_ir::core::{
    Base, Case, Declarations, Expr, ExprKind, Literal, Passing, Pattern, Program, Shape, SourceFile,
    Statement,
};
use segue_syntax::diagnostic::Diagnostic;
use segue_syntax::source::{FileId, SourceMap};
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub struct CheckedProgram {
    pub program: Program,
    /// `val name : type`, for each definition of the main file.
    pub signature: Vec<String>,
    pub warnings: Vec<Diagnostic>,
}

/// All that an accepted phrase changes.
#[derive(Clone)]
pub(crate) struct State {
    pub types: Types,
    pub world: World,
    emitted: Emitted,
    /// `None` before the first phrase.
    scope: Option<Names>,
    /// Weak variables that compiled code already takes for pointers.
    compiled_as_pointers: Vec<Type>,
}

impl State {
    pub fn new() -> State {
        let mut types = Types::default();
        let world = World::new(&mut types);
        State {
            emitted: Emitted::new(&world.builtins),
            types,
            world,
            scope: None,
            compiled_as_pointers: Vec::new(),
        }
    }

    fn elaborator<'s>(&'s mut self, sources: &'s SourceMap) -> Elaborator<'s> {
        // Files that were refused, or whose phrase was, still have their numbers.
        let files = &mut self.emitted.declarations.files;
        for file in (files.len()..sources.file_count()).map(|index| FileId(index as u32)) {
            let (library, dynamic) =
                (self.world.library.has_file(file), self.world.units.dialect(file) == Dialect::MetaOCaml);
            files.push(SourceFile { path: sources.path(file).to_string(), library, dynamic });
        }
        Elaborator::new(&mut self.types, &mut self.emitted, sources)
    }
}

#[derive(Clone)]
pub struct Session {
    loader: Rc<dyn Loader>,
    folders: Vec<PathBuf>,
    sources: SourceMap,
    state: State,
    /// What the last accepted phrase started from.
    before_last_phrase: Option<State>,
}

impl Session {
    pub fn new(loader: impl Loader + 'static) -> Session {
        Session {
            loader: Rc::new(loader),
            folders: Vec::new(),
            sources: SourceMap::new(),
            state: State::new(),
            before_last_phrase: None,
        }
    }

    /// A further place for modules.
    pub fn add_folder(&mut self, folder: PathBuf) {
        self.folders.push(folder);
    }

    /// The files that diagnostics refer to.
    pub fn sources(&self) -> &SourceMap {
        &self.sources
    }

    pub fn declarations(&self) -> &Declarations {
        &self.state.emitted.declarations
    }

    pub(crate) fn infer<'s>(&'s mut self, state: &'s mut State) -> Infer<'s> {
        Infer::new(
            &mut state.types,
            &mut state.world,
            &mut self.sources,
            Files::new(&*self.loader, &self.folders),
        )
    }

    /// The typed tree. The error holds the warnings too.
    fn check(
        &mut self,
        state: &mut State,
        path: &Path,
        bytes: &[u8],
        mode: Mode,
    ) -> Result<Checked, Vec<Diagnostic>> {
        let checked = self.infer(state).main(path, bytes, mode);
        if checked.diagnostics.iter().any(Diagnostic::is_error) {
            Err(checked.diagnostics)
        } else {
            Ok(checked)
        }
    }

    /// Checks a main file and all that it names, apart from any phrases of this session.
    /// The error holds the warnings too.
    pub fn check_program(
        &mut self,
        path: impl AsRef<Path>,
        bytes: &[u8],
    ) -> Result<CheckedProgram, Vec<Diagnostic>> {
        let mut state = State::new();
        let checked = self.check(&mut state, path.as_ref(), bytes, Mode::Program)?;
        let shadowed = shadowed_values(&state.world, &checked.scope);
        let mut elaborator = state.elaborator(&self.sources);
        elaborator.shadowed = shadowed;
        let mut statements = elaborator.program(&checked.library_items, true);
        let own_start = statements.len();
        statements.extend(elaborator.program(&checked.unit_items, false));
        statements.extend(elaborator.program(&checked.items, false));
        if let Some(exit) = &checked.exit {
            run_at_exit(&mut statements, own_start, elaborator.expr(exit));
        }
        elaborator.start_with_lookups(&mut statements);
        elaborator.finish().map_err(|error| vec![*error])?;
        let signature = signature::values(&mut state.types, &checked.exports);
        let mut declarations = state.emitted.declarations;
        if declarations.dynamic.is_none() {
            declarations.binders.clear();
        }
        Ok(CheckedProgram {
            program: Program { declarations, statements },
            signature,
            warnings: checked.diagnostics,
        })
    }
}

/// Calls `exit` last, and also when an exception leaves a statement from `start` on. There it runs
/// as a guard that fails, so that the exception goes on and keeps its place.
fn run_at_exit(statements: &mut Vec<Statement>, start: usize, exit: Expr) {
    let node = |kind| Expr::new(exit.position, kind);
    let (argument, result) = (node(ExprKind::Literal(Literal::Unit)), Shape::of(Base::Unit));
    let call =
        node(ExprKind::Apply { function: exit.clone(), passing: Passing::Positional, argument, result });
    for Statement { value, .. } in &mut statements[start..] {
        let position = value.position;
        let node = |kind| Expr::new(position, kind);
        let no = node(ExprKind::Literal(Literal::Bool(false)));
        let guard = Some(node(ExprKind::Sequence(call.clone(), no.clone())));
        let handlers = vec![Case { pattern: Pattern::Any, guard, body: node(ExprKind::Assert(no)) }];
        *value = node(ExprKind::Try { body: value.clone(), handlers });
    }
    statements.push(Statement { pattern: Pattern::Any, value: call, slots: Vec::new() });
}

/// The places of the library's values whose names the program has taken for itself.
fn shadowed_values(world: &World, scope: &Names) -> FxHashSet<ValueId> {
    let mut shadowed = FxHashSet::default();
    for (module_name, module) in world.library.loaded() {
        let ModuleType::Structure(names) = &module.ty else { continue };
        let is_open = crate::infer::OPEN_MODULES.contains(&module_name);
        let is_shadowed = matches!(scope.get(Space::Module, module_name), Some(Entry::Module(latest)) if latest.path != module.path);
        for (name, entry) in names.iter().filter(|_| is_open || is_shadowed) {
            let Some(value) = world.library.checked_value(name, entry) else { continue };
            let latest =
                scope.get(Space::Value, name).map(|latest| world.library.checked_value(name, latest));
            if !is_open || latest.is_some_and(|latest| latest.is_none_or(|latest| latest.id != value.id)) {
                shadowed.insert(value.id);
            }
        }
    }
    shadowed
}
