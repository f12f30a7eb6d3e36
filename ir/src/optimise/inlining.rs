//! Which calls are worth replacing by the body of their callee.

use super::summary::Summary;
use crate::flow::{Declared, Linkage};

/// The largest body that a later compilation may inline or specialise.
pub(super) const RETAINED_SIZE: usize = 300;

/// Bodies no larger than the code of a call.
pub(super) const TINY: usize = 8;
const SMALL: usize = 24;
const SMALL_IN_LOOP: usize = 80;
/// For a function that is mentioned once. A local one brings its captures into registers.
const ONCE_TOP_LEVEL: usize = 120;
const ONCE_NESTED: usize = 1500;
/// Each link of a chain of inlining copies all those before it, so a long one takes quadratic time.
const MAX_CHAIN: u32 = 10;
pub(super) const MAX_DEPTH: u32 = 10;

pub(super) struct Call {
    /// The number of inlined calls that it is inside.
    pub depth: u32,
    pub in_loop: bool,
    pub runs_once: bool,
    /// It is a tail call, and the callee could fold none of its arguments.
    pub is_plain_jump: bool,
    /// It is inside a `try` of its function.
    pub is_guarded: bool,
    /// It passes a known closure, which the callee applies.
    pub reveals_closure: bool,
    /// The number of values that the caller has so far, and the number past which it should not grow.
    pub caller_size: usize,
    pub allowance: usize,
}

pub(super) fn is_worthwhile(call: Call, declared: &Declared, callee: &Summary) -> bool {
    let limit = match (declared.linkage, declared.mentions) {
        _ if callee.recursive || call.depth >= MAX_DEPTH => 0,
        // Tiny functions that reach each other through closures multiply at every level.
        _ if call.caller_size > 2 * call.allowance => 0,
        _ if call.caller_size > call.allowance => TINY,
        _ if callee.chain >= MAX_CHAIN => TINY,
        _ if call.runs_once && !callee.repeats => TINY,
        (Linkage::Nested, 1) => ONCE_NESTED,
        _ if call.reveals_closure => RETAINED_SIZE,
        _ if call.runs_once => TINY,
        // A failure gains only if its raise becomes a jump.
        _ if !callee.returns && !call.is_guarded => TINY,
        (Linkage::TopLevel, 1) if call.in_loop => ONCE_TOP_LEVEL,
        _ if call.in_loop => SMALL_IN_LOOP,
        (_, 2..) if call.is_plain_jump => TINY,
        _ => SMALL,
    };
    callee.size <= limit
}
