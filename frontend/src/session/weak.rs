//! Weak type variables between phrases.
//!
//! A phrase is compiled while some weak variables are still unknown, and takes their values for
//! pointers. No such value exists yet, so that is harmless unless the phrase leaves code behind
//! that will handle one later. Only then is the variable barred from becoming a scalar.

use super::State;
use crate::infer::Trace;
use crate::modules::{Member, members};
use crate::names::{ModuleType, Names};
use crate::types::{Node, Printer, Type, TypeId, Types};
use rustc_hash::FxHashSet;
use segue_ir::core::Repr;
use segue_syntax::diagnostic::{Code, Diagnostic};
use segue_syntax::source::{SourceMap, Span};
use std::rc::Rc;

/// Whether any function or code that the phrase makes may outlive it.
pub fn may_leave_code(types: &mut Types, mut trace: Trace, exports: &Names) -> bool {
    // A function with parameters is no expression of its own, so the trace lacks it.
    for member in members(&ModuleType::Structure(Rc::new(exports.clone()))) {
        match member {
            Member::Value(value) => trace.types.push(value.scheme.body),
            Member::Functor(_) => return true,
            Member::Extension(_) => {}
        }
    }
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
            Node::Arrow(..) | Node::Code(..) | Node::Forall(..) | Node::Package(..) => return true,
            Node::Named(applied) => {
                parts.extend(&applied.types);
                if self.declarations.insert(applied.id) {
                    parts.extend(self.types.parts_of(applied.id));
                    parts.extend(
                        self.types
                            .declaration(applied.id)
                            .hidden
                            .map(|hidden| self.types.reapply(&applied, hidden)),
                    );
                }
            }
            node => Types::each_part(&node, |part| parts.push(part)),
        }
        parts.into_iter().any(|part| segue_stack::deeper(|| self.holds_code(part)))
    }
}

/// Refuses a phrase that makes a scalar of a variable that earlier code takes for a pointer.
pub fn check_fixed(state: &mut State, sources: &SourceMap, span: Span) -> Result<(), Box<Diagnostic>> {
    for variable in state.compiled_as_pointers.clone() {
        if state.elaborator(sources).shape(variable).repr() != Repr::Pointer {
            let ty = Printer::signature(&mut state.types, variable);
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
    state.compiled_as_pointers.retain(|&variable| state.types.level(variable).is_some());
    Ok(())
}
