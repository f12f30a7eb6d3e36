//! What may be chosen about a run.

use segue_backend::{Listing, VectorWidth};

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Collect at every allocation, and overwrite what is freed.
    pub stress: bool,
    /// Show this stage of each piece of generated code on standard error.
    pub dump: Option<Listing>,
    /// Show its core there.
    pub dump_core: bool,
    pub perf_map: bool,
    /// Record the calls that each exception leaves, from the start.
    pub backtraces: bool,
    /// Kernels use no wider vectors than this.
    pub widest: VectorWidth,
}
