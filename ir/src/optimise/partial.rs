//! A known function applied to too few arguments becomes a closure of a function made for it, which
//! calls the original directly and may have it inlined.

use super::Optimiser;
use crate::flow::*;
use std::rc::Rc;

impl Optimiser<'_> {
    /// The function whose closure holds the first `given` arguments of `id`, and then its closure if
    /// it takes one. `None` if the parameters of `id` are not known yet.
    pub(super) fn partial_function(&mut self, id: FuncId, given: usize) -> Option<FuncId> {
        if let Some(&partial) = self.partials.get(&(id, given)) {
            return Some(partial);
        }
        self.finish(id)?;
        let Declared { name, signature, body, .. } = &self.module.functions[id];
        let (body, arity) = (body.as_ref()?, usize::from(signature.arity));
        let reprs: Vec<Repr> = body.parameters().iter().map(|&value| body.values[value]).collect();

        let (mut function, entry, position) = (Function::default(), Function::ENTRY, Default::default());
        let rest: Vec<Atom> =
            reprs[given..arity].iter().map(|&repr| function.add_parameter(entry, repr)).collect();
        let closure = function.add_parameter(entry, Repr::Pointer);
        let held = reprs[..given].iter().chain(&reprs[arity..]).zip(field::CODE + 1..);
        let mut operands: Vec<Atom> = held
            .map(|(&repr, index)| {
                function.append(entry, Op::Field(index, Access::Product), vec![closure], repr, position)
            })
            .collect();
        operands.splice(given..given, rest);
        function.blocks[entry].exit = Exit::TailCall(Op::Call(id), operands, position);

        let signature = Signature { arity: (arity - given) as u16, takes_closure: true };
        let partial = self.module.declare(name.clone(), signature, Linkage::TopLevel);
        self.module.functions[partial].body = Some(Rc::new(function));
        self.partials.insert((id, given), partial);
        Some(partial)
    }
}
