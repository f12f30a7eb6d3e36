//! Finds the heap values that code holds by reference, which `close_code` can be asked to refuse.

use crate::core::{Expr, ExprKind, GlobalId, GlobalKind, Symbol};
use crate::print::{Content, Values};
use rustc_hash::FxHashSet;
use std::rc::Rc;

/// The name of the first one. Literals and names from other files do not count.
pub fn first_heap_value(code: &Expr, values: &dyn Values) -> Option<Symbol> {
    let (mut seen, mut waiting) = (FxHashSet::default(), vec![code]);
    while let Some(expr) = waiting.pop() {
        match &expr.kind {
            ExprKind::Persisted(persisted) if matches!(values.persisted(persisted), Content::Object) => {
                return Some(persisted.hint.clone());
            }
            // A polymorphic local function.
            ExprKind::Sugar { text, meaning } if matches!(meaning.kind, ExprKind::Variable { .. }) => {
                return Some(text.clone());
            }
            ExprKind::Global(id, _) if is_own_object(*id, expr, values) => {
                return Some(values.declarations().global(*id).name.clone());
            }
            _ if seen.insert(Rc::as_ptr(&expr.0)) => {
                let first = waiting.len();
                expr.each_child(|child| waiting.push(child));
                waiting[first..].reverse();
            }
            _ => {}
        }
    }
    None
}

/// Whether a top-level name holds a heap value, and comes from the file that uses it.
fn is_own_object(id: GlobalId, usage: &Expr, values: &dyn Values) -> bool {
    let (declarations, file) = (values.declarations(), usage.position.file);
    let global = declarations.global(id);
    declarations.files.get(file.0 as usize).is_some_and(|file| !file.library)
        && match &global.kind {
            GlobalKind::Definition { value, .. } => {
                value.position.file == file && !matches!(value.kind, ExprKind::Literal(_))
            }
            GlobalKind::Slot => !global.name.contains('.') && matches!(values.slot(id), Content::Object),
        }
}
