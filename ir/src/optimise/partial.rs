//! A known function applied to too few arguments becomes a closure of a function made for it, which
//! calls the original directly and may have it inlined.

use crate::flow::{Access, Atom, Declared, Exit, FuncId, Function, Module, Op, Repr, Signature, field};

/// The function whose closure holds the first `given` arguments of `id`, and then its closure if it takes
/// one. `reprs` are the parameters of `id`.
pub(super) fn declare(module: &mut Module, id: FuncId, reprs: &[Repr], given: usize) -> FuncId {
    let Declared { signature, .. } = &module.functions[id];
    let arity = usize::from(signature.arity);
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
    let partial = module.derive(id, signature);
    module.functions[partial].body = Some(function.into());
    partial
}
