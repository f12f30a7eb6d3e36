//! The functions of one compilation: how far each has got, the passes that it goes through, and the
//! functions that are made from it.
//!
//! A function is optimised when the first call of it is met, so callees are finished before their
//! callers decide whether to inline them, and what nothing reaches is never looked at.

use super::closures::Assumptions;
use super::inlining::RETAINED_SIZE;
use super::known::Known;
use super::simplify::{Program, Simplified, Subject, simplify};
use super::summary::{Path, Summary};
use super::tidy::tidy;
use super::{apply, base_case, cons, flatten, partial, scalars, tail, thread};
use crate::flow::{Declared, FuncId, Function, Instance, Linkage, Module, Op, Repr, Signature};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// A recursive function up to this size is inlined into itself, to save calls near the leaves.
const UNROLLED_SIZE: usize = 40;
const MAX_ROUNDS: usize = 4;
const MAX_COPY_DEPTH: u32 = 6;
/// A chain of calls is followed this far. The next function waits, and is not inlined at that call.
const MAX_UNFINISHED: u32 = 200;

enum Progress {
    /// With its parameters, unless it is an import that has no body.
    Started(Option<Vec<Repr>>),
    Done(Rc<Summary>),
}

pub(super) struct Functions<'a> {
    known: Known<'a>,
    entry: FuncId,
    progress: FxHashMap<FuncId, Progress>,
    /// Copies of a function for known closure arguments.
    copies: FxHashMap<(FuncId, Assumptions), FuncId>,
    /// How many copies are being optimised, one inside another.
    copy_depth: u32,
    unfinished: u32,
    /// For a function and a number of arguments, the function that waits for the rest.
    partials: FxHashMap<(FuncId, usize), FuncId>,
}

fn parameter_reprs(function: &Function) -> Vec<Repr> {
    function.parameters().iter().map(|&value| function.values[value]).collect()
}

impl<'a> Program<'a> for Functions<'a> {
    fn known(&mut self) -> &mut Known<'a> {
        &mut self.known
    }

    fn finish(&mut self, id: FuncId) -> Option<Rc<Summary>> {
        match self.progress.get(&id) {
            Some(Progress::Done(summary)) => return Some(summary.clone()),
            Some(Progress::Started(_)) => return None,
            None if self.unfinished >= MAX_UNFINISHED => return None,
            None => {}
        }
        let Known { module, world, .. } = &mut self.known;
        if let Linkage::Imported(address) = module.functions[id].linkage {
            self.progress.insert(id, Progress::Started(None));
            let body = module.import_body(address, *world)?;
            return Some(self.record(id, body, 0));
        }
        let source = Rc::unwrap_or_clone(module.functions[id].body.take()?);
        Some(self.optimise(id, source, &[]))
    }

    fn copy_for(&mut self, id: FuncId, assumptions: Assumptions) -> Option<FuncId> {
        let key = (id, assumptions);
        if let Some(&copy) = self.copies.get(&key) {
            return Some(copy);
        }
        // A function that passes itself ever new closures would be copied without end.
        if self.copy_depth >= MAX_COPY_DEPTH || self.copies.len() > 64 + self.progress.len() / 2 {
            return None;
        }
        self.summary(id).filter(|summary| summary.size <= RETAINED_SIZE)?;
        let Declared { signature, body, .. } = &self.known.module.functions[id];
        let body = Function::clone(body.as_ref()?);
        let copy = self.known.module.derive(id, *signature);
        self.copies.insert(key.clone(), copy);
        self.copy_depth += 1;
        self.optimise(copy, body, &key.1);
        self.copy_depth -= 1;
        Some(copy)
    }

    fn partial(&mut self, id: FuncId, given: usize) -> Option<FuncId> {
        self.finish(id);
        if let Some(&partial) = self.partials.get(&(id, given)) {
            return Some(partial);
        }
        let reprs = match self.progress.get(&id)? {
            Progress::Started(reprs) => reprs.clone()?,
            Progress::Done(_) => parameter_reprs(self.known.module.functions[id].body.as_ref()?),
        };
        let partial = partial::declare(&mut self.known.module, id, &reprs, given);
        self.partials.insert((id, given), partial);
        Some(partial)
    }
}

impl<'a> Functions<'a> {
    pub fn new(known: Known<'a>, entry: FuncId) -> Functions<'a> {
        let (progress, copies, partials) = Default::default();
        Functions { known, entry, progress, copies, copy_depth: 0, unfinished: 0, partials }
    }

    pub fn module(&self) -> &Module {
        &self.known.module
    }

    pub fn into_module(self) -> Module {
        self.known.module
    }

    /// `None` for an import.
    pub fn body_to_compile(&mut self, id: FuncId) -> Option<Rc<Function>> {
        if let Linkage::Imported(_) = self.known.module.functions[id].linkage {
            return None;
        }
        self.finish(id);
        self.known.module.functions[id].body.clone()
    }

    /// See [`apply`].
    pub fn apply_helper(&mut self, reprs: Vec<Repr>) -> FuncId {
        let instance = Instance::Apply(reprs.clone());
        let id = self.known.module.find(&instance, self.known.world).unwrap_or_else(|| {
            let signature = Signature { arity: reprs.len() as u16, takes_closure: true };
            let id = self.known.module.declare("apply".into(), signature, Linkage::TopLevel);
            self.record(id, apply::helper(&reprs), 0);
            id
        });
        self.known.module.instances.insert(instance, id);
        id
    }

    fn summary(&self, id: FuncId) -> Option<&Summary> {
        if let Progress::Done(summary) = self.progress.get(&id)? { Some(summary) } else { None }
    }

    fn record(&mut self, id: FuncId, body: Function, chain: u32) -> Rc<Summary> {
        let summary = Rc::new(Summary::of(id, &body, chain, |callee| self.summary(callee)));
        self.known.module.functions[id].body = Some(Rc::new(body));
        self.progress.insert(id, Progress::Done(summary.clone()));
        summary
    }

    fn optimise(
        &mut self,
        id: FuncId,
        mut function: Function,
        assumptions: &[(Path, FuncId)],
    ) -> Rc<Summary> {
        self.progress.insert(id, Progress::Started(Some(parameter_reprs(&function))));
        self.unfinished += 1;
        function.debug_verify("specialise");
        tidy(&mut function);
        let subject =
            Subject { id, is_entry: id == self.entry, assumptions, allowance: 3 * function.size() + 800 };
        let mut work = Work { subject, function, chain: 0 };
        let mut changed = work.simplify(self, None);
        for _ in 0..MAX_ROUNDS {
            let replaced = work.replace_objects(self);
            if !replaced && !changed {
                break;
            }
            changed = work.simplify(self, None) && replaced;
        }
        if assumptions.is_empty()
            && work.function.calls(id)
            && let Some((worker, body)) = flatten::flatten(&mut self.known.module, id, &mut work.function)
        {
            self.optimise(worker, body, &[]);
        }
        if work.function.calls(id) {
            work.unroll(self);
        }
        self.unfinished -= 1;
        self.record(id, work.function, work.chain)
    }
}

/// One function on its way through the passes. It is tidy between them.
struct Work<'s> {
    subject: Subject<'s>,
    function: Function,
    chain: u32,
}

impl Work<'_> {
    /// Gives whether another walk may find more: something was inlined, and tidying has since replaced a
    /// parameter or a test of the heap may have lost its allocation.
    fn simplify(&mut self, program: &mut Functions, unrolled: Option<&Function>) -> bool {
        let Simplified { function, chain } = simplify(program, self.subject, &self.function, unrolled);
        (self.function, self.chain) = (function, self.chain.max(chain.unwrap_or(0)));
        tail::self_calls_to_loop(self.subject.id, &mut self.function);
        self.function.debug_verify("simplify");
        let has_forwarded = tidy(&mut self.function);
        chain.is_some() && (has_forwarded || self.function.operations().any(|(op, _)| op == Op::HeapFits))
    }

    /// Gives whether anything changed.
    fn replace_objects(&mut self, program: &Functions) -> bool {
        self.pass("promote_cells", scalars::promote_cells)
            | self.pass("thread", |function| thread::thread_jumps(function, &program.module().statics))
            | self.pass("split_parameters", scalars::split_parameters)
    }

    fn unroll(&mut self, program: &mut Functions) {
        let (id, function) = (self.subject.id, &self.function);
        if function.size() > RETAINED_SIZE || cons::applies(id, function) {
            return;
        }
        let is_tree = function.operations().filter(|(op, _)| *op == Op::Call(id)).count() > 1;
        let base_case = is_tree.then(|| base_case::base_case(id, function)).flatten();
        let whole = (function.size() <= UNROLLED_SIZE).then(|| function.clone());
        for body in whole.iter().chain(&base_case) {
            self.simplify(program, Some(body));
        }
        if self.replace_objects(program) {
            self.simplify(program, None);
        }
    }

    /// `run` gives whether it has left anything to tidy.
    fn pass(&mut self, name: &str, run: impl FnOnce(&mut Function) -> bool) -> bool {
        let changed = run(&mut self.function);
        if changed {
            self.function.debug_verify(name);
            tidy(&mut self.function);
        }
        changed
    }
}
