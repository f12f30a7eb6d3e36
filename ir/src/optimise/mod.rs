//! The optimiser. No pass moves, drops or repeats an effect, a check or a call, and none
//! reassociates floats.
//!
//! `program` takes each function through `simplify` and the passes that remove objects. `polish` then
//! arranges what is left for the machine.

mod apply;
mod base_case;
mod bounds;
mod builder;
mod closures;
mod cons;
mod duplicate;
mod exhaustion;
mod facts;
mod flatten;
mod fold;
mod hoist;
mod inlining;
mod intervals;
mod known;
mod memory;
mod partial;
mod polish;
mod program;
mod ranges;
mod reach;
mod rotate;
mod scalars;
mod schedule;
mod select;
mod simplify;
mod sink;
mod summary;
mod tail;
#[cfg(test)]
mod tests;
mod thread;
mod tidy;

use crate::core::Declarations;
use crate::flow::{FuncId, Module, Optimised, World};

pub fn optimise(module: Module, entry: FuncId, declarations: &Declarations, world: &dyn World) -> Optimised {
    let mut program = program::Functions::new(known::Known::new(module, declarations, world), entry);
    let reach::Reached { mut functions, statics, addresses } = reach::reach(&mut program, entry);
    let mut module = program.into_module();
    let vectorised = polish::polish(&mut module, entry, &mut functions);
    Optimised { module, entry, functions, statics, addresses, vectorised }
}
