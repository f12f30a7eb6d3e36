//! The last passes. They run once all inlining is over, because what they make would hide facts
//! from a caller. A later compilation inlines the body as it was before them.

use super::inlining::RETAINED_SIZE;
use super::tidy::tidy;
use super::{bounds, cons, hoist, intervals, rotate, schedule, select, sink};
use crate::flow::{FuncId, Function, Linkage, Loops, Module, Signature, Table};
use crate::specialise::MAX_ARGUMENTS;
use crate::vectorise::Vectorised;
use std::rc::Rc;

/// Adds to `functions` those that it makes.
pub(super) fn polish(module: &mut Module, entry: FuncId, functions: &mut Vec<FuncId>) -> Vectorised {
    let mut vectorised = Vectorised::default();
    drop_unused_bodies(module, functions);
    for index in 0..functions.len() {
        let id = functions[index];
        let declared = &mut module.functions[id];
        let Some(body) = declared.body.take_if(|_| !matches!(declared.linkage, Linkage::Imported(_))) else {
            continue;
        };
        let is_retained = id != entry && body.size() <= RETAINED_SIZE;
        // Short straight code has nothing to gain, and keeps one body for both purposes.
        if body.blocks.len() == 1 && body.size() < schedule::MIN_LENGTH {
            (declared.inlinable, declared.body) = (is_retained.then(|| body.clone()), Some(body));
            continue;
        }
        // The copy has no room to spare, so it is the one to keep.
        declared.inlinable = is_retained.then(|| Rc::new(Function::clone(&body)));
        let (signature, mut body) = (declared.signature, Rc::unwrap_or_clone(body));
        let declare = || module.derive(id, Signature { arity: signature.arity + 2, ..signature });
        let has_room = usize::from(signature.arity) + 2 <= MAX_ARGUMENTS;
        let copy = has_room.then(|| cons::fill_in_place(id, &mut body, declare)).flatten();
        functions.extend(copy.as_ref().map(|(id, _)| id));
        for (id, mut body) in [(id, body)].into_iter().chain(copy) {
            arrange(id, &mut body, &mut vectorised);
            module.functions[id].body = Some(Rc::new(body));
        }
    }
    vectorised
}

/// Those that have been inlined at every call, or never called.
fn drop_unused_bodies(module: &mut Module, functions: &[FuncId]) {
    let mut is_used = Table::filled(module.functions.len(), false);
    functions.iter().for_each(|&id| is_used[id] = true);
    for id in module.functions.ids().filter(|&id| !is_used[id]) {
        module.functions[id].body = None;
    }
}

fn arrange(id: FuncId, function: &mut Function, vectorised: &mut Vectorised) {
    function.debug_verify("cons");
    let predecessors = function.predecessors();
    let loops = Loops::new(&predecessors);
    let has_loops = !loops.bodies.is_empty();
    let removed = has_loops && bounds::remove_checks(function, &loops.bodies, &predecessors);
    if function.blocks.len() > 1 {
        sink::sink(function, &loops, &predecessors);
        function.debug_verify("sink");
    }
    if has_loops {
        hoist::hoist(function, &loops, &predecessors);
        function.debug_verify("hoist");
    }
    let tidy_after = |pass: &str, function: &mut Function| {
        function.debug_verify(pass);
        tidy(function);
    };
    if select::branches_to_selects(function) | removed {
        tidy_after("select", function);
    }
    if has_loops && vectorised.add(id, function) {
        tidy_after("vectorise", function);
    }
    if function.blocks.len() > 4 && intervals::merge_tests(function) {
        tidy_after("intervals", function);
    }
    if has_loops && rotate::rotate_loops(function) {
        tidy_after("rotate", function);
    }
    schedule::schedule(function);
    function.debug_verify("schedule");
}
