//! Machine code: compiling it, loading it, finding it again, and freeing it.

pub mod debugger;
mod frozen;
mod package;
mod perf;
mod space;
mod units;
mod world;

pub use frozen::Frozen;
pub use package::{Compiled, Input, Knowledge, Package, compile, pointer_slots};
pub use perf::PerfMap;
pub use space::Pages;
pub use units::{Lifetime, Running, Units};
pub use world::Live;
