//! What `--stats` reports.

use crate::memory::HeapStatistics;
use std::fmt;
use std::time::Duration;

#[derive(Clone, Copy, Debug, Default)]
pub struct JitStatistics {
    /// From reading the code value to mapping its machine code.
    pub time: Duration,
    pub compilations: u64,
    pub code_bytes: u64,
}

#[derive(Clone, Copy, Debug)]
pub struct Statistics {
    pub jit_time: Duration,
    jit: JitStatistics,
    heap: HeapStatistics,
}

impl Statistics {
    pub(crate) fn new(jit: JitStatistics, heap: HeapStatistics) -> Statistics {
        Statistics { jit_time: jit.time, jit, heap }
    }
}

impl fmt::Display for Statistics {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Statistics { jit, heap, .. } = self;
        writeln!(out, "jit compilations: {}", jit.compilations)?;
        writeln!(out, "jit time: {:.3} ms", jit.time.as_secs_f64() * 1e3)?;
        writeln!(out, "jit code: {} bytes", jit.code_bytes)?;
        writeln!(out, "minor collections: {}", heap.minor_collections)?;
        writeln!(out, "major collections: {}", heap.major_collections)?;
        writeln!(out, "collector time: {:.3} ms", heap.time.as_secs_f64() * 1e3)?;
        writeln!(out, "allocated young: {} bytes", heap.young_bytes)?;
        writeln!(out, "promoted: {} bytes", heap.promoted_bytes)?;
        writeln!(out, "peak old generation: {} bytes", heap.peak_old_bytes)
    }
}
