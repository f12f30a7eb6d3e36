//! Calls: finding the function behind a closure, and choosing to inline it, copy it or call it.

use super::simplify::{Context, Simplifier};
use super::summary::{Path, Summary};
use super::{Assumptions, Progress, RETAINED_SIZE};
use crate::flow::*;

/// Bodies no larger than the code of a call.
const TINY: usize = 8;
const SMALL: usize = 24;
const SMALL_IN_LOOP: usize = 80;
/// For a function that is mentioned once. A local one brings its captures into registers.
const ONCE_TOP_LEVEL: usize = 120;
const ONCE_NESTED: usize = 1500;
/// Each link of a chain of inlining copies all those before it, so a long one takes quadratic time.
const MAX_CHAIN: u32 = 10;
const MAX_DEPTH: u32 = 10;
const MAX_COPY_DEPTH: u32 = 6;

impl Simplifier<'_, '_> {
    pub(super) fn call_for_value(
        &mut self,
        op: Op,
        operands: Vec<Atom>,
        repr: Repr,
        context: Context,
    ) -> Option<Atom> {
        let returns = self.wait();
        self.invoke(op, operands, Context { returns: Some(returns), result: Some(repr), ..context });
        self.resume(returns)?.pop()
    }

    /// A call whose result is that of the body being copied.
    pub(super) fn invoke(&mut self, op: Op, mut operands: Vec<Atom>, context: Context) {
        let Op::Call(id) = op else {
            let Some((id, closure)) = self.unwrap_partial(&mut operands) else {
                return self.emit_invocation(op, operands, context);
            };
            let Signature { arity, takes_closure } = self.optimiser.module.functions[id].signature;
            if operands.len() < arity.into() {
                self.test_heap(context);
                if let Some(partial) = self.optimiser.partial_function(id, operands.len()) {
                    let remaining = arity - operands.len() as u16;
                    let fields = [Atom::Code(partial)]
                        .into_iter()
                        .chain(operands)
                        .chain(takes_closure.then(|| self.environment(closure)));
                    let closure =
                        self.fold(Op::Make(Kind::Closure, remaining), fields.collect(), Repr::Pointer);
                    return self.give(closure, context);
                }
                let partial = operands.into_iter().fold(closure, |closure, argument| {
                    self.emit(Op::Partial, vec![closure, argument], Repr::Pointer)
                });
                return self.give(partial, context);
            }
            let mut rest = operands.split_off(arity.into());
            operands.extend(takes_closure.then(|| self.environment(closure)));
            if rest.is_empty() {
                return self.invoke(Op::Call(id), operands, context);
            }
            if let Some(next) = self.call_for_value(Op::Call(id), operands, Repr::Pointer, context) {
                rest.push(next);
                self.invoke(Op::Apply, rest, context);
            }
            return;
        };

        if let Some(body) = self
            .unrolled
            .filter(|body| id == self.id && context.depth == 0 && body.accepts(&operands, &self.out))
        {
            return self.splice(
                body,
                operands,
                Context { depth: MAX_DEPTH, site: Some(self.position), ..context },
            );
        }
        let Some(summary) = self.optimiser.finish(id) else {
            return self.emit_invocation(op, operands, context);
        };
        let assumptions = self.known_arguments(&summary, &operands);
        // The same call inside its own body is a recursion through closures.
        let is_met_again = self.enclosing.iter().any(|(outer, known)| *outer == id && *known == assumptions);
        if !is_met_again
            && self.is_worth_inlining(id, &summary, !assumptions.is_empty(), context)
            && let Some(body) = self.optimiser.module.functions[id].body.clone()
            && body.accepts(&operands, &self.out)
        {
            self.inlined = true;
            if summary.size > TINY {
                let length = self.optimiser.chains.get(&id).map_or(1, |length| length + 1);
                self.optimiser
                    .chains
                    .entry(self.id)
                    .and_modify(|own| *own = length.max(*own))
                    .or_insert(length);
            }
            self.optimiser.module.functions[id].mentions += 1;
            let site = Some(self.position);
            self.enclosing.push((id, assumptions));
            self.splice(&body, operands, Context { depth: context.depth + 1, site, ..context });
            self.enclosing.pop();
            return;
        }
        let target = if self.runs_once(context) && !summary.repeats {
            id
        } else {
            self.copy_for(id, &summary, assumptions)
        };
        self.emit_invocation(Op::Call(target), operands, context);
    }

    fn emit_invocation(&mut self, op: Op, operands: Vec<Atom>, context: Context) {
        match context.result {
            None => self.exit(Exit::TailCall(op, operands, self.position)),
            Some(repr) => {
                let result = self.emit_call(op, operands, repr, context);
                self.give(result, context);
            }
        }
    }

    /// If the closure of an application is known, takes it off the operands, puts the arguments of
    /// partial applications in front, and gives the function with its closure.
    #[inline(never)]
    fn unwrap_partial(&mut self, operands: &mut Vec<Atom>) -> Option<(FuncId, Atom)> {
        let mut closure = *operands.last()?;
        let mut earlier = Vec::new();
        loop {
            let (function, argument) = match self.definition(closure) {
                Some((Op::Partial, &[function, argument])) => (function, argument),
                _ if matches!(self.known_header(closure), Some((Kind::Partial, _))) => (
                    self.known_field(closure, field::PARTIAL_FUNCTION)?,
                    self.known_field(closure, field::PARTIAL_ARGUMENT)?,
                ),
                _ => break,
            };
            earlier.push(argument);
            closure = function;
        }
        let id = self.known_function(closure)?;
        operands.pop();
        operands.splice(..0, earlier.into_iter().rev());
        Some((id, closure))
    }

    pub(super) fn known_function(&mut self, closure: Atom) -> Option<FuncId> {
        self.function_at(closure, &[])
    }

    /// The function of the closure that these fields lead to from `object`.
    fn function_at(&mut self, mut object: Atom, fields: &[u32]) -> Option<FuncId> {
        let mut fields = fields.iter();
        while let Some(field) =
            fields.as_slice().first().and_then(|&index| self.known_field(self.environment(object), index))
        {
            object = field;
            fields.next();
        }
        if fields.len() == 0 {
            match self.definition(object) {
                Some((Op::Assume(id) | Op::Sibling(id), _)) => return Some(id),
                Some((Op::Slot(slot), _)) => return self.optimiser.slot_closures.get(&slot).copied(),
                _ => {}
            }
            if let Some((Kind::Closure | Kind::Staged, _)) = self.known_header(object) {
                return match self.known_field(object, field::CODE)? {
                    Atom::Code(id) => Some(id),
                    Atom::Int(address) => self.optimiser.module.import(address as u64, self.optimiser.world),
                    _ => None,
                };
            }
        }
        self.assumptions.first()?;
        let path = Path::of(object, fields.as_slice(), self.out.parameters(), |atom| self.definition(atom))?;
        self.assumptions.iter().find(|(assumed, _)| *assumed == path).map(|&(_, id)| id)
    }

    #[inline(never)]
    fn known_arguments(&mut self, callee: &Summary, operands: &[Atom]) -> Assumptions {
        let known =
            |path: &Path| Some((path.clone(), self.function_at(operands[path.parameter], &path.fields)?));
        callee.applied.iter().filter_map(known).collect()
    }

    fn runs_once(&self, context: Context) -> bool {
        self.id == self.optimiser.entry && !context.in_loop
    }

    fn is_worth_inlining(
        &self,
        id: FuncId,
        callee: &Summary,
        reveals_closure: bool,
        context: Context,
    ) -> bool {
        if callee.recursive || context.depth >= MAX_DEPTH {
            return false;
        }
        let declared = &self.optimiser.module.functions[id];
        let limit = match (declared.linkage, declared.mentions) {
            // Tiny functions that reach each other through closures multiply at every level.
            _ if self.out.values.len() > 2 * self.allowance => 0,
            _ if self.out.values.len() > self.allowance => TINY,
            _ if self.optimiser.chains.get(&id) >= Some(&MAX_CHAIN) => TINY,
            _ if self.runs_once(context) && !callee.repeats => TINY,
            (Linkage::Nested, 1) => ONCE_NESTED,
            _ if reveals_closure => RETAINED_SIZE,
            _ if self.runs_once(context) => TINY,
            (Linkage::TopLevel, 1) if context.in_loop => ONCE_TOP_LEVEL,
            _ if context.in_loop => SMALL_IN_LOOP,
            _ => SMALL,
        };
        callee.size <= limit
    }

    /// A copy of a function that knows some of the closures it applies.
    #[inline(never)]
    fn copy_for(&mut self, id: FuncId, summary: &Summary, assumptions: Assumptions) -> FuncId {
        let optimiser = &mut *self.optimiser;
        if assumptions.is_empty() || summary.size > RETAINED_SIZE {
            return id;
        }
        let key = (id, assumptions);
        if let Some(&copy) = optimiser.copies.get(&key) {
            return copy;
        }
        let Declared { name, signature, body: Some(body), .. } = &optimiser.module.functions[id] else {
            return id;
        };
        // A function that passes itself ever new closures would be copied without end.
        if optimiser.copy_depth >= MAX_COPY_DEPTH
            || optimiser.copies.len() > 64 + optimiser.progress.len() / 2
        {
            return id;
        }
        let body = Function::clone(body);
        let copy = optimiser.module.declare(name.clone(), *signature, Linkage::TopLevel);
        optimiser.progress.insert(copy, Progress::Started);
        optimiser.copies.insert(key.clone(), copy);
        optimiser.copy_depth += 1;
        let body = optimiser.pipeline(copy, body, &key.1);
        optimiser.copy_depth -= 1;
        optimiser.record(copy, body);
        copy
    }
}
