//! One phrase after another, as the REPL asks.

use super::{Session, signature, weak};
use crate::elaborate::Elaborator;
use crate::infer::{ANONYMOUS, Mode};
use crate::library_sources::{LIBRARY, Visibility};
use crate::names::{Entry, Names, Space, Value};
use crate::types::{Printer, Type};
use rustc_hash::FxHashSet;
use segue_ir::core::{Expr, Shape, Statement, Symbol};
use segue_syntax::diagnostic::Diagnostic;
use std::path::Path;
use std::rc::Rc;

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
    pub printed_type: String,
    /// The type of `value`, for [`Session::describe`].
    pub value_type: Type,
    /// Evaluates to the value, once the statements have run.
    pub value: Expr,
    pub shape: Shape,
}

impl Session {
    /// Checks one more phrase. If it is refused, the session is as it was.
    pub fn check_phrase(&mut self, path: impl AsRef<Path>, bytes: &[u8]) -> Result<Phrase, Vec<Diagnostic>> {
        let mut state = self.state.clone();
        let mode = Mode::Phrase(state.scope.take());
        let checked = self.check(&mut state, path.as_ref(), bytes, mode)?;
        weak::check_fixed(&mut state, &self.sources, checked.span).map_err(|error| vec![*error])?;
        let leaves_code = checked
            .trace
            .is_some_and(|trace| weak::may_leave_code(&mut state.types, trace, &checked.exports));

        let mut elaborator = state.elaborator(&self.sources);
        let mut library_statements = elaborator.program(&checked.library_items, true);
        library_statements.extend(elaborator.program(&checked.unit_items, false));
        elaborator.start_with_lookups(&mut library_statements);
        let defaulted_by_modules = elaborator.defaulted.len();
        let mut statements = elaborator.program(&checked.items, false);
        elaborator.start_with_lookups(&mut statements);
        let count = if leaves_code { elaborator.defaulted.len() } else { defaulted_by_modules };
        let defaulted: FxHashSet<_> = elaborator.defaulted.drain(..).take(count).collect();
        let bindings =
            visible_values(&checked.exports).map(|value| binding(&mut elaborator, value)).collect();
        elaborator.finish().map_err(|error| vec![*error])?;

        state.compiled_as_pointers.extend(defaulted);
        state.scope = Some(checked.scope);
        self.before_last_phrase = Some(std::mem::replace(&mut self.state, state));
        Ok(Phrase { library_statements, statements, bindings, warnings: checked.diagnostics })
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
            self.state.world.library.return_to(&before.world.library);
            self.state.world.units.return_to(&before.world.units);
        }
    }

    /// If a module's file has changed, the modules are read anew when they are next named.
    pub fn refresh_modules(&mut self) {
        self.state.world.units.refresh(&*self.loader);
    }

    /// The type of the phrase's last expression or definition. The session stays as it was.
    pub fn type_of(&mut self, path: &str, bytes: &[u8]) -> Result<String, Vec<Diagnostic>> {
        let mut state = self.state.clone();
        let mode = Mode::Phrase(state.scope.take());
        let checked = self.check(&mut state, path.as_ref(), bytes, mode)?;
        let ty = visible_values(&checked.exports)
            .last()
            .map_or(state.world.builtins.unit, |value| value.scheme.body);
        Ok(Printer::signature(&mut state.types, ty))
    }

    /// The declaration of each thing that the path means. The session stays as it was.
    pub fn show(&mut self, names: &[&str]) -> Vec<String> {
        let (mut state, mut session) = (self.state.clone(), self.clone());
        let scope = state.scope.take();
        let entries = session.infer(&mut state).entries_at(scope, names);
        let name = names.last().copied().unwrap_or_default();
        entries
            .iter()
            .filter_map(|entry| signature::entry(&mut state.types, &state.world.modules, name, entry))
            .collect()
    }

    /// The visible names that begin with the prefix, which may have a module path, in order.
    pub fn completions(&mut self, prefix: &str) -> Vec<String> {
        let (path, start) = prefix.split_at(prefix.rfind('.').map_or(0, |dot| dot + 1));
        let (mut state, mut session) = (self.state.clone(), self.clone());
        let scope = state.scope.take();
        let mut names =
            session.infer(&mut state).names_under(scope, &path.split_terminator('.').collect::<Vec<_>>());
        if matches!(path, "" | "Stdlib.") {
            names.extend(
                LIBRARY
                    .iter()
                    .filter(|module| module.visibility == Visibility::Public)
                    .map(|module| module.name.into()),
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

fn binding(elaborator: &mut Elaborator, value: &Rc<Value>) -> Binding {
    let (value_type, instance) =
        elaborator.types.instantiate(&value.scheme, elaborator.types.top.deeper(), value.span);
    Binding {
        name: (*value.name != *ANONYMOUS).then(|| value.name.clone()),
        printed_type: Printer::signature(elaborator.types, value.scheme.body),
        value_type,
        value: elaborator.value_at(value, instance, value_type),
        shape: elaborator.shape(value_type),
    }
}
