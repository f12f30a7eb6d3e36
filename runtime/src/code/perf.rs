//! The file from which `perf` takes the names of functions that are in no executable.

use super::debugger::Symbol;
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

    pub fn add(&mut self, symbols: &[Symbol]) -> io::Result<()> {
        let line = |Symbol { place, name }: &Symbol| {
            format!("{:x} {:x} {name}\n", place.start, place.end - place.start)
        };
        self.0.write_all(symbols.iter().map(line).collect::<String>().as_bytes())
    }
}
