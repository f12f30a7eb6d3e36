//! The signatures of calls, as Cranelift sees them.

use crate::abi::REGISTER_ARGUMENTS;
use cranelift_codegen::ir::{self as clif, AbiParam, types};
use cranelift_codegen::isa::CallConv;
use segue_ir::flow::Signature;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Convention {
    /// This many words in, one out.
    Segue(usize),
    Leaf(usize),
    /// An integer and two floats in, a float out.
    Math,
    /// Three floats in, one out.
    Fma,
    /// One word in, and no register changed.
    Preserving,
}

impl Convention {
    pub fn of(signature: Signature) -> Convention {
        Convention::Segue(
            (usize::from(signature.arity) + usize::from(signature.takes_closure)).min(REGISTER_ARGUMENTS),
        )
    }

    pub fn signature(self) -> clif::Signature {
        let (word, float) = (AbiParam::new(types::I64), AbiParam::new(types::F64));
        let (call_conv, params, returns) = match self {
            Convention::Segue(count) => (CallConv::Tail, vec![word; count], vec![word]),
            Convention::Leaf(count) => (CallConv::SystemV, vec![word; count], vec![word]),
            Convention::Math => (CallConv::SystemV, vec![word, float, float], vec![float]),
            Convention::Fma => (CallConv::SystemV, vec![float; 3], vec![float]),
            Convention::Preserving => (CallConv::PreserveAll, vec![word], vec![]),
        };
        clif::Signature { params, returns, call_conv }
    }
}
