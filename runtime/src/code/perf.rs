//! The file from which `perf` takes the names of functions that are in no executable.

use super::units::Unit;
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;

pub struct PerfMap(File);

impl PerfMap {
    /// `perf` fixes the path.
    pub fn create() -> io::Result<PerfMap> {
        let path = format!("/tmp/perf-{}.map", std::process::id());
        File::options()
            .write(true)
            .create(true)
            .truncate(true)
            .custom_flags(libc::O_NOFOLLOW)
            .open(path)
            .map(PerfMap)
    }

    pub fn add(&mut self, unit: &Unit) -> io::Result<()> {
        let mut lines = Vec::new();
        for ((_, range), function) in unit.tables.functions.iter().zip(&unit.knowledge.functions) {
            writeln!(
                lines,
                "{:x} {:x} {}",
                unit.place.start + u64::from(range.start),
                range.len(),
                function.name
            )?;
        }
        self.0.write_all(&lines)
    }
}
