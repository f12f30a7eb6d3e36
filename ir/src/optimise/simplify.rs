//! Rebuilds a function in one forward walk that folds, shares and inlines as it goes.
//!
//! An inlined body goes through the same walk, so what the call site knows reaches all of it.

use super::builder::{Builder, Waiting};
use super::closures::{Assumptions, Closures};
use super::exhaustion;
use super::facts::Facts;
use super::fold::Folder;
use super::inlining::{self, MAX_DEPTH, TINY};
use super::known::{Known, environment};
use super::memory::Regions;
use super::summary::{Path, Summary};
use crate::core::{Comparison, IntOp, Position};
use crate::flow::{
    Atom, Block, BlockId, CallerId, Exit, FuncId, Function, Kind, Loops, Op, Origin, Raising, Repr,
    Signature, Table, Trap, Value,
};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The rest of the compilation, as the walk of one function needs it.
pub(super) trait Program<'a> {
    fn known(&mut self) -> &mut Known<'a>;
    /// Optimises a function unless that has begun. Gives `None` for one that is unfinished, and for an
    /// import with no body.
    fn finish(&mut self, id: FuncId) -> Option<Rc<Summary>>;
    /// A copy of a finished function that knows some of the closures it applies.
    fn copy_for(&mut self, id: FuncId, assumptions: Assumptions) -> Option<FuncId>;
    /// See [`super::partial`].
    fn partial(&mut self, id: FuncId, given: usize) -> Option<FuncId>;
}

/// What stays the same in every walk of one function.
#[derive(Clone, Copy)]
pub(super) struct Subject<'s> {
    pub id: FuncId,
    pub is_entry: bool,
    pub assumptions: &'s [(Path, FuncId)],
    /// The number of values past which only the smallest bodies are inlined.
    pub allowance: usize,
}

pub(super) struct Simplified {
    pub function: Function,
    /// If anything was inlined, what that makes of [`Summary::chain`].
    pub chain: Option<u32>,
}

/// Where the results and exceptions of the code being copied go. `None` leaves the function.
#[derive(Clone, Copy, Default)]
struct Context {
    returns: Option<(Waiting, Repr)>,
    handler: Option<Waiting>,
    /// The innermost handler that may catch `Out_of_memory`.
    exhaustion: Option<Waiting>,
    /// The call that the code is inlined at. Failures of library code are reported there.
    site: Option<Origin>,
    depth: u32,
    in_loop: bool,
}

/// One body that is being copied.
struct Source<'s> {
    function: &'s Function,
    /// The first of one list of edges for each block.
    blocks: Waiting,
    atoms: Table<Value, Atom>,
    headers: FxHashMap<BlockId, BlockId>,
    /// What each of its inlined calls has become, and `None` for the call of the body itself.
    callers: FxHashMap<Option<CallerId>, CallerId>,
}

impl Source<'_> {
    fn translate(&self, operands: &[Atom]) -> Vec<Atom> {
        operands.iter().map(|&atom| atom.value().map_or(atom, |value| self.atoms[value])).collect()
    }
}

/// Folding may turn a variable into a constant, so this is decided on what the source raises.
fn held(raising: Raising, exception: Atom) -> Raising {
    if raising == Raising::First && exception.value().is_some() { Raising::Held } else { raising }
}

struct Simplifier<'s, 'a> {
    program: &'s mut dyn Program<'a>,
    subject: Subject<'s>,
    /// What to inline at the function's calls of itself.
    unrolled: Option<&'s Function>,
    body: Builder,
    facts: Facts,
    chain: Option<u32>,
    /// The functions whose bodies are being copied in, outermost first.
    enclosing: Vec<(FuncId, Assumptions)>,
}

pub(super) fn simplify(
    program: &mut dyn Program,
    subject: Subject,
    source: &Function,
    unrolled: Option<&Function>,
) -> Simplified {
    let body = Builder::new(source);
    let parameters = body.function().parameters().iter().copied().map(Atom::Value).collect();
    let (facts, enclosing) = Default::default();
    let mut simplifier = Simplifier { program, subject, unrolled, body, facts, chain: None, enclosing };
    simplifier.splice(
        source,
        parameters,
        Context { in_loop: source.calls(subject.id), ..Context::default() },
    );
    Simplified { function: simplifier.body.finish(), chain: simplifier.chain }
}

impl<'a> Simplifier<'_, 'a> {
    fn folder(&mut self) -> Folder<'_, 'a> {
        Folder { body: &mut self.body, facts: &mut self.facts, known: self.program.known() }
    }

    fn closures(&mut self) -> Closures<'_, 'a> {
        Closures { body: &self.body, known: self.program.known(), assumptions: self.subject.assumptions }
    }

    /// Copies `function`, from the current block on.
    fn splice(&mut self, function: &Function, arguments: Vec<Atom>, outer: Context) {
        let (blocks, atoms) =
            (self.body.wait(function.blocks.len()), Table::filled(function.values.len(), Atom::UNIT));
        let (headers, callers) = Default::default();
        let mut source = Source { function, blocks, atoms, headers, callers };
        self.body.send(blocks, arguments);
        let predecessors = function.has_loop().then(|| function.predecessors());
        let loops = predecessors.as_ref().map(Loops::new);
        for (id, block) in function.blocks.iter() {
            let Some(mut incoming) = self.body.resume(blocks.of(id)) else { continue };
            let around = loops.as_ref().and_then(|loops| loops.around(id));
            if predecessors.as_ref().is_some_and(|all| all[id].last().is_some_and(|&from| from >= id)) {
                incoming = self.body.open_loop(incoming);
                let own = around.filter(|blocks| blocks[0] == id);
                self.body.overwrite(own.map_or(Regions::ALL, |blocks| Regions::written_in(blocks, function)));
                source.headers.insert(id, self.body.block());
            }
            block
                .parameters
                .iter()
                .zip(incoming)
                .for_each(|(&parameter, atom)| source.atoms[parameter] = atom);
            let context = Context { in_loop: outer.in_loop || around.is_some(), ..outer };
            if self.instructions(&mut source, block, context).is_some() {
                self.exit(&mut source, id, context);
            }
        }
        self.body.stop_waiting(blocks);
    }

    /// Gives `None` if control does not reach the exit.
    fn instructions(&mut self, source: &mut Source, block: &Block, mut context: Context) -> Option<()> {
        for (index, instruction) in block.instructions.iter().enumerate() {
            if let (&Exit::Catch([_, handler]), true) = (&block.exit, index + 1 == block.instructions.len()) {
                context.handler = Some(source.blocks.of(handler));
                if exhaustion::is_noticed(&mut self.folder(), source.function, handler) {
                    context.exhaustion = context.handler;
                }
            }
            self.locate(source, instruction.origin(), context);
            let (op, operands) = (instruction.op, source.translate(&instruction.operands));
            let repr = source.function.values[instruction.result];
            source.atoms[instruction.result] = match op {
                Op::Call(_) | Op::Apply => self.call_for_value(op, operands, repr, context)?,
                _ if op.ends_the_program() => {
                    self.emit_last_call(op, operands, repr, context);
                    return None;
                }
                _ if op.is_call() => self.emit_call(op, operands, repr, context),
                Op::Trace(raising) => {
                    self.body.emit(Op::Trace(held(raising, instruction.operands[0])), operands, repr)
                }
                Op::Check(trap) => self.check(operands[0], trap, context.handler),
                Op::HeapFits if !exhaustion::needs_test(&mut self.folder(), source.function, block) => {
                    Atom::Int(1)
                }
                _ => self.fold(op, operands, repr, context),
            };
        }
        Some(())
    }

    fn exit(&mut self, source: &mut Source, id: BlockId, context: Context) {
        let (block, blocks) = (&source.function.blocks[id], source.blocks);
        let operands = source.translate(block.exit.operands());
        if let Exit::TailCall(.., position) | Exit::Raise(.., position) = block.exit {
            self.locate(source, Origin { position, caller: block.exit_caller }, context);
        }
        match &block.exit {
            Exit::Jump(target, _) if *target <= id => {
                self.body.exit(Exit::Jump(source.headers[target], operands))
            }
            Exit::Jump(target, _) | Exit::Catch([target, _]) => self.body.send(blocks.of(*target), operands),
            Exit::Branch(_, targets) => self.branch(operands[0], targets.map(|target| blocks.of(target))),
            Exit::Switch(_, targets) => match operands[0] {
                Atom::Int(index) => {
                    self.body.send(blocks.of(targets[(index as usize).min(targets.len() - 1)]), Vec::new());
                }
                index => self.body.switch(index, targets.iter().map(|&target| blocks.of(target))),
            },
            Exit::Return(_) => self.give(operands[0], context),
            Exit::TailCall(op, ..) => self.invoke(*op, operands, context),
            &Exit::Raise(exception, raising, _) => match (context.handler, held(raising, exception)) {
                (Some(handler), raising) => self.raise_to(handler, operands[0], raising),
                (None, raising) => {
                    self.body.exit(Exit::Raise(operands[0], raising, self.body.origin.position))
                }
            },
            Exit::Unreachable => {}
        }
    }

    fn locate(&mut self, source: &mut Source, Origin { position, caller }: Origin, context: Context) {
        self.body.origin = match (context.site, caller) {
            (None, None) => Origin { position, caller },
            (Some(site), _) if self.is_library(position) => site,
            _ => Origin { position, caller: self.graft(source, caller, context) },
        };
    }

    fn is_library(&mut self, position: Position) -> bool {
        self.program.known().is_library(position)
    }

    /// A chain of inlined calls in `source`, continued by those that bring `source` here.
    fn graft(&mut self, source: &mut Source, caller: Option<CallerId>, context: Context) -> Option<CallerId> {
        if let Some(&known) = source.callers.get(&caller) {
            return Some(known);
        }
        let call = match caller.map(|caller| source.function.callers[caller]) {
            Some(call) => {
                Origin { caller: segue_stack::deeper(|| self.graft(source, call.caller, context)), ..call }
            }
            None => context.site.filter(|site| !self.is_library(site.position))?,
        };
        Some(*source.callers.entry(caller).or_insert(self.body.add_caller(call)))
    }

    fn fold(&mut self, op: Op, operands: Vec<Atom>, repr: Repr, context: Context) -> Atom {
        if op.allocates() && context.exhaustion.is_some() && !exhaustion::has_just_tested(&self.body) {
            let fits = self.body.emit(Op::HeapFits, Vec::new(), Repr::Int);
            self.check(fits, Trap::OutOfMemory, context.exhaustion);
        }
        self.folder().fold(op, operands, repr)
    }

    fn give(&mut self, result: Atom, context: Context) {
        match context.returns {
            // A function that tests a hidden type may return one of several representations.
            Some((_, repr)) if repr != self.body.repr(result) => self.body.exit(Exit::Unreachable),
            Some((returns, _)) => self.body.send(returns, vec![result]),
            None => self.body.exit(Exit::Return(result)),
        }
    }

    fn branch(&mut self, mut condition: Atom, mut targets: [Waiting; 2]) {
        loop {
            if let Some(truth) = self.facts.truth(&self.body, condition) {
                return self.body.send(targets[usize::from(!truth)], Vec::new());
            }
            match self.body.definition(condition) {
                // The test of a loop's index keeps its form, for the pass that removes bounds checks.
                Some((
                    Op::Compare(test @ (Comparison::Equal | Comparison::NotEqual)),
                    &[inner, Atom::Int(0)],
                )) if !matches!(self.body.definition(inner), Some((Op::Int(IntOp::Add), _))) => {
                    targets.rotate_left(usize::from(test == Comparison::Equal));
                    condition = inner;
                }
                _ => break,
            }
        }
        let [then, otherwise] = self.body.branch(condition);
        for (side, truth) in [(otherwise, false), (then, true)] {
            self.body.enter(side);
            self.facts.assume(&self.body, condition, truth);
            self.body.send(targets[usize::from(!truth)], Vec::new());
        }
    }

    fn check(&mut self, condition: Atom, trap: Trap, handler: Option<Waiting>) -> Atom {
        if self.facts.truth(&self.body, condition) == Some(true) {
            return Atom::UNIT;
        }
        if let Some(handler) = handler {
            let exception = self.program.known().module.trap_exception(trap);
            let [holds, fails] = self.body.branch(condition);
            self.body.enter(fails);
            self.raise_to(handler, exception, Raising::First);
            self.body.enter(holds);
        } else {
            self.body.emit(Op::Check(trap), vec![condition], Repr::Int);
        }
        self.facts.assume(&self.body, condition, true);
        Atom::UNIT
    }

    fn raise_to(&mut self, handler: Waiting, exception: Atom, raising: Raising) {
        if raising != Raising::Again {
            self.body.emit(Op::Trace(raising), vec![exception], Repr::Int);
        }
        self.body.send(handler, vec![exception]);
    }

    fn emit_call(&mut self, op: Op, operands: Vec<Atom>, repr: Repr, context: Context) -> Atom {
        let result = self.body.emit(op, operands, repr);
        if let Some(handler) = context.handler {
            self.body.catch(handler);
        }
        result
    }

    /// A call that does not return. With no way back from it, the loop around it has no call.
    fn emit_last_call(&mut self, op: Op, operands: Vec<Atom>, repr: Repr, context: Context) {
        self.emit_call(op, operands, repr, context);
        self.body.exit(Exit::Unreachable);
    }

    fn call_for_value(&mut self, op: Op, operands: Vec<Atom>, repr: Repr, context: Context) -> Option<Atom> {
        let (returns, origin) = (self.body.wait(1), self.body.origin);
        self.invoke(op, operands, Context { returns: Some((returns, repr)), ..context });
        let result = self.body.resume(returns);
        self.body.stop_waiting(returns);
        self.body.origin = origin;
        result?.pop()
    }

    /// A call whose result is that of the body being copied.
    fn invoke(&mut self, op: Op, operands: Vec<Atom>, context: Context) {
        segue_stack::deeper(|| match op {
            Op::Call(id) => self.call(id, operands, context),
            _ => self.apply(operands, context),
        });
    }

    fn emit_invocation(&mut self, op: Op, operands: Vec<Atom>, context: Context) {
        match context.returns {
            None => self.body.exit(Exit::TailCall(op, operands, self.body.origin.position)),
            Some((_, repr)) => {
                let result = self.emit_call(op, operands, repr, context);
                self.give(result, context);
            }
        }
    }

    fn apply(&mut self, mut operands: Vec<Atom>, context: Context) {
        let Some((id, closure)) = self.closures().unwrap_partial(&mut operands) else {
            return self.emit_invocation(Op::Apply, operands, context);
        };
        let Signature { arity, takes_closure } = self.program.known().module.functions[id].signature;
        let captures = takes_closure.then(|| environment(&self.body, closure));
        if operands.len() < arity.into() {
            let waiting = match self.program.partial(id, operands.len()) {
                Some(partial) => {
                    let op = Op::Make(Kind::Closure, arity - operands.len() as u16);
                    let fields = [Atom::Code(partial)].into_iter().chain(operands).chain(captures);
                    self.fold(op, fields.collect(), Repr::Pointer, context)
                }
                None => operands.into_iter().fold(closure, |closure, argument| {
                    self.fold(Op::Partial, vec![closure, argument], Repr::Pointer, context)
                }),
            };
            return self.give(waiting, context);
        }
        let mut rest = operands.split_off(arity.into());
        operands.extend(captures);
        if rest.is_empty() {
            self.invoke(Op::Call(id), operands, context);
        } else if let Some(next) = self.call_for_value(Op::Call(id), operands, Repr::Pointer, context) {
            rest.push(next);
            self.invoke(Op::Apply, rest, context);
        }
    }

    /// Inlines a function, or calls it or a copy of it.
    fn call(&mut self, id: FuncId, operands: Vec<Atom>, context: Context) {
        let site = Some(self.body.origin);
        if let Some(own) = self.unrolled.filter(|_| id == self.subject.id && context.depth == 0)
            && own.accepts(&operands, self.body.function())
        {
            return self.splice(own, operands, Context { depth: MAX_DEPTH, site, ..context });
        }
        let Some(summary) = self.program.finish(id) else {
            return self.emit_invocation(Op::Call(id), operands, context);
        };
        let assumptions = self.closures().of_arguments(&summary, &operands);
        let runs_once = self.subject.is_entry && !context.in_loop;
        let is_known = |&atom: &Atom| {
            atom.value().is_none() || self.body.definition(atom).is_some_and(|(op, _)| op.allocates())
        };
        let call = inlining::Call {
            depth: context.depth,
            in_loop: context.in_loop,
            runs_once,
            is_plain_jump: context.returns.is_none() && !operands.iter().any(is_known),
            is_guarded: context.handler.is_some(),
            reveals_closure: !assumptions.is_empty(),
            caller_size: self.body.function().values.len(),
            allowance: self.subject.allowance,
        };
        // The same call inside its own body is a recursion through closures.
        let is_met_again = self.enclosing.iter().any(|(outer, known)| *outer == id && *known == assumptions);
        let declared = &mut self.program.known().module.functions[id];
        if !is_met_again
            && inlining::is_worthwhile(call, declared, &summary)
            && let Some(callee) =
                declared.body.clone().filter(|body| body.accepts(&operands, self.body.function()))
        {
            declared.mentions += 1;
            self.chain = self.chain.max(Some(if summary.size > TINY { summary.chain + 1 } else { 0 }));
            self.enclosing.push((id, assumptions));
            self.splice(&callee, operands, Context { depth: context.depth + 1, site, ..context });
            self.enclosing.pop();
            return;
        }
        let is_worth_a_copy = !assumptions.is_empty() && (summary.repeats || !runs_once);
        let copy = is_worth_a_copy.then(|| self.program.copy_for(id, assumptions)).flatten();
        let op = Op::Call(copy.unwrap_or(id));
        match context.returns {
            Some((_, repr)) if !summary.returns => self.emit_last_call(op, operands, repr, context),
            _ => self.emit_invocation(op, operands, context),
        }
    }
}
