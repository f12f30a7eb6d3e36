//! The slow path of applying an unknown closure.
//!
//! Compiled code calls the closure itself when its arity is the number of arguments, and
//! otherwise one of these functions, with the same arguments and closure.

use crate::flow::{Atom, Exit, Function, Op, Repr};

/// Floats get helpers of their own: a later compilation reads the argument of a persisted partial
/// application as its header describes it.
pub(super) fn helper(reprs: &[Repr]) -> Function {
    let (mut function, entry, position) = (Function::default(), Function::ENTRY, Default::default());
    let mut operands: Vec<Atom> = reprs.iter().map(|&repr| function.add_parameter(entry, repr)).collect();
    let (closure, first) = (function.add_parameter(entry, Repr::Pointer), operands.remove(0));
    function.blocks[entry].exit = if operands.is_empty() {
        Exit::Return(function.append(entry, Op::Partial, vec![closure, first], Repr::Pointer, position))
    } else {
        operands.push(function.append(entry, Op::Apply, vec![first, closure], Repr::Pointer, position));
        Exit::TailCall(Op::Apply, operands, position)
    };
    function
}
