//! Gives loops a vector form.

use crate::flow::{FuncId, Function};

/// The kernels of a module, and what became of each of its loops.
#[derive(Default)]
pub struct Vectorised {}

impl Vectorised {
    /// Gives whether the function changed. If so it needs tidying.
    pub(crate) fn add(&mut self, _: FuncId, _: &mut Function) -> bool {
        false
    }
}
