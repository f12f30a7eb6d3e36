//! Weak type variables between phrases.
//!
//! A phrase is compiled while some weak variables are still unknown, and takes their values for
//! pointers. No such value exists yet, so that is harmless unless the phrase leaves code behind
//! that will handle one later. Only then is the variable barred from becoming a scalar.

use super::State;
use crate::check::Trace;
use crate::diagnostic::{Code, Diagnostic};
use crate::source::Span;
use crate::types::{Definition, Node, Printer, Type, TypeId, Types};
use rustc_hash::FxHashSet;
use segue_ir::core::{Repr, Shape};

/// Whether any function or code that the phrase makes may outlive it.
pub fn may_leave_code(types: &mut Types, trace: Trace) -> bool {
    let mut search = Search { types, seen: FxHashSet::default(), declarations: FxHashSet::default() };
    trace.calls_generic_user_code || trace.types.into_iter().any(|ty| search.holds_code(ty))
}

struct Search<'t> {
    types: &'t mut Types,
    seen: FxHashSet<Type>,
    declarations: FxHashSet<TypeId>,
}

impl Search<'_> {
    fn holds_code(&mut self, ty: Type) -> bool {
        let mut parts = Vec::new();
        match self.types.head(ty) {
            _ if !self.seen.insert(self.types.resolve(ty)) => {}
            Node::Arrow(..) | Node::Code(..) | Node::Forall(..) => return true,
            Node::Tuple(items) => parts.extend(items.iter()),
            Node::Named(applied) => {
                parts.extend(&applied.types);
                match &self.types.declaration(applied.id).definition {
                    _ if !self.declarations.insert(applied.id) => {}
                    Definition::Variant(constructors) => {
                        parts.extend(constructors.iter().flat_map(|own| &own.fields))
                    }
                    Definition::Record(record) => parts.extend(&record.fields),
                    Definition::Opaque | Definition::Alias(_) => {}
                }
            }
            Node::Variable { .. } | Node::Link(_) | Node::Alias(..) => {}
        }
        parts.into_iter().any(|part| self.holds_code(part))
    }
}

/// Refuses a phrase that makes a scalar of a variable that earlier code takes for a pointer.
pub fn check_fixed(state: &mut State, span: Span) -> Result<(), Box<Diagnostic>> {
    let types = &mut state.types;
    for &variable in &state.compiled_as_pointers {
        let base = types.head_id(variable).and_then(|id| types.declaration(id).base.clone());
        if base.is_some_and(|base| Shape::of(base).repr() != Repr::Pointer) {
            let ty = Printer::signature(types, variable);
            let diagnostic = Diagnostic::error(
                Code::WeakVariableFixed,
                format!("it is too late to make a weak type variable `{ty}`"),
            )
            .primary(span, "")
            .note("an earlier phrase was compiled to machine code while the variable was unknown")
            .help(format!("enter the earlier definition again with an annotation that says `{ty}`"));
            return Err(Box::new(diagnostic));
        }
    }
    state.compiled_as_pointers.retain(|&variable| types.level(variable).is_some());
    Ok(())
}
