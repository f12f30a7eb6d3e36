//! The optimiser. No pass moves, drops or repeats an effect, a check or a call, and none
//! reassociates floats.
//!
//! A function is optimised when the first call of it is met, so callees are finished before their
//! callers decide whether to inline them, and what nothing reaches is never looked at.

mod apply;
mod base_case;
mod bounds;
mod calls;
mod cons;
mod exhaustion;
mod facts;
mod flatten;
mod fold;
mod hoist;
mod memory;
mod partial;
mod polish;
mod reach;
mod scalars;
mod schedule;
mod select;
mod simplify;
mod sink;
mod summary;
mod tail;
mod tidy;

use crate::core::{Declarations, GlobalId, Position};
use crate::flow::{Atom, FuncId, Function, Linkage, Module, Op, Optimised, World};
use rustc_hash::FxHashMap;
use simplify::Simplifier;
use std::rc::Rc;
use summary::{Path, Summary};

/// The largest body that a later compilation may inline or specialise.
const RETAINED_SIZE: usize = 300;

/// A recursive function up to this size is inlined into itself, to save calls near the leaves.
const UNROLLED_SIZE: usize = 40;

/// Which closure each of some parameters holds.
type Assumptions = Vec<(Path, FuncId)>;

enum Progress {
    Started,
    Done(Rc<Summary>),
}

struct Optimiser<'a> {
    module: Module,
    world: &'a dyn World,
    declarations: &'a Declarations,
    entry: FuncId,
    progress: FxHashMap<FuncId, Progress>,
    /// Copies of a function for known closure arguments.
    copies: FxHashMap<(FuncId, Assumptions), FuncId>,
    /// For a function and a number of arguments, the function that waits for the rest.
    partials: FxHashMap<(FuncId, usize), FuncId>,
    /// For each function, the longest chain of functions inlined one into another that ends in it.
    chains: FxHashMap<FuncId, u32>,
    /// How many copies are being optimised, one inside another.
    copy_depth: u32,
    /// A slot is filled once, before any function that reads it can be reached.
    slot_constants: FxHashMap<GlobalId, Atom>,
    slot_closures: FxHashMap<GlobalId, FuncId>,
}

pub fn optimise(module: Module, entry: FuncId, declarations: &Declarations, world: &dyn World) -> Optimised {
    let optimiser = Optimiser {
        module,
        world,
        declarations,
        entry,
        progress: FxHashMap::default(),
        copies: FxHashMap::default(),
        partials: FxHashMap::default(),
        chains: FxHashMap::default(),
        copy_depth: 0,
        slot_constants: FxHashMap::default(),
        slot_closures: FxHashMap::default(),
    };
    optimiser.reach()
}

impl Optimiser<'_> {
    /// Optimises a function unless that has begun. Gives `None` for one that is unfinished, and for
    /// an import with no body.
    fn finish(&mut self, id: FuncId) -> Option<Rc<Summary>> {
        match self.progress.get(&id) {
            Some(Progress::Done(summary)) => return Some(summary.clone()),
            Some(Progress::Started) => return None,
            None => self.progress.insert(id, Progress::Started),
        };
        let body = match self.module.functions[id].linkage {
            Linkage::Imported(address) => self.module.import_body(address, self.world)?,
            _ => {
                let source = Rc::unwrap_or_clone(self.module.functions[id].body.take()?);
                self.pipeline(id, source, &[])
            }
        };
        Some(self.record(id, body))
    }

    fn is_library(&self, position: Position) -> bool {
        position.line == 0
            || self.declarations.files.get(position.file.0 as usize).is_none_or(|file| file.library)
    }

    fn record(&mut self, id: FuncId, body: Function) -> Rc<Summary> {
        let summary = Rc::new(self.summarise(id, &body));
        self.module.functions[id].body = Some(Rc::new(body));
        self.progress.insert(id, Progress::Done(summary.clone()));
        summary
    }

    fn pipeline(&mut self, id: FuncId, mut function: Function, assumptions: &[(Path, FuncId)]) -> Function {
        tidy::tidy(&mut function);
        let allowance = 3 * function.size() + 800;
        let simplify = |this: &mut Self, function: &mut Function, unrolled: Option<&Function>| {
            let (simplified, inlined) = Simplifier::run(this, id, function, assumptions, allowance, unrolled);
            *function = simplified;
            tail::self_calls_to_loop(id, function);
            tidy::tidy(function);
            inlined
        };
        let mut changed = simplify(self, &mut function, None);
        for _ in 0..3 {
            let replaced = scalars::promote_cells(&mut function) | scalars::split_tuples(&mut function);
            if replaced {
                tidy::tidy(&mut function);
            } else if !changed {
                break;
            }
            changed = simplify(self, &mut function, None) && replaced;
        }
        if assumptions.is_empty() && summary::calls(&function, id) {
            function = self.flatten(id, function);
        }
        if function.size() <= RETAINED_SIZE && summary::calls(&function, id) && !cons::applies(id, &function)
        {
            let is_tree = function.operations().filter(|(op, _)| *op == Op::Call(id)).count() > 1;
            let base_case = is_tree.then(|| base_case::base_case(id, &function)).flatten();
            let whole = (function.size() <= UNROLLED_SIZE).then(|| function.clone());
            for body in whole.iter().chain(&base_case) {
                simplify(self, &mut function, Some(body));
            }
            if scalars::split_tuples(&mut function) {
                tidy::tidy(&mut function);
                simplify(self, &mut function, None);
            }
        }
        debug_assert_eq!(function.verify(), Ok(()), "in {}:\n{function}", self.module.functions[id].name);
        function
    }
}
