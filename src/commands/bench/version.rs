//! One of the two programs, as an executable that can be run again and again.
//!
//! Every file here has no name, so nothing is left behind however the command ends.

use super::input::SharedInput;
use crate::console::print_aside;
use crate::failure::Failure;
use crate::native::STATS_VARIABLE;
use rustix::fs::{MemfdFlags, memfd_create};
use segue_ir::core::Program;
use segue_runtime::{Cpu, Image};
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};

/// How much of the end of a run's standard error is looked at.
const TAIL_BYTES: u64 = 4096;
const FIRST_STATISTIC: &str = "jit compilations:";

pub struct Version {
    pub name: String,
    executable: File,
    program_name: OsString,
    arguments: Vec<OsString>,
}

pub struct Run {
    pub times: Times,
    pub output: Recording,
}

#[derive(Clone, Copy)]
pub struct Times {
    /// From the start of the process to its end.
    pub whole: Duration,
    pub jit: Duration,
}

impl Version {
    pub fn build(
        name: String,
        program: &Program,
        program_name: &OsStr,
        arguments: &[OsString],
    ) -> Result<Version, Failure> {
        let image = Image::compile(program, Cpu::Host)?;
        let write = || {
            // In memory, since a temporary folder may forbid executables.
            let mut file = File::from(memfd_create("segue-bench", MemfdFlags::CLOEXEC)?);
            image.write_executable(&mut file)?;
            // Some kernels do not execute a file that is open for writing.
            File::open(path_of(&file))
        };
        let executable = write().map_err(|error| Failure::cannot(format_args!("build {name}"), &error))?;
        Ok(Version { name, executable, program_name: program_name.into(), arguments: arguments.into() })
    }

    /// A run that does not succeed is a failure, since its time would mean nothing.
    pub fn run(&self, input: &mut SharedInput) -> Result<Run, Failure> {
        let cannot_run = |error| Failure::cannot(format_args!("run {}", self.name), &error);
        let (output, errors) = (Recording::new().map_err(cannot_run)?, Recording::new().map_err(cannot_run)?);
        let (status, whole) = self.execute(input, &output, &errors).map_err(cannot_run)?;
        let errors = errors.tail().map_err(cannot_run)?;
        if !status.success() {
            print_aside(without_statistics(&errors));
            return Err(Failure::ProgramFailed(format!(
                "{} failed ({status}), so nothing was timed",
                self.name
            )));
        }
        let jit =
            jit_time(&errors).ok_or_else(|| Failure::Internal("a run reported no JIT time".to_owned()))?;
        Ok(Run { times: Times { whole, jit }, output })
    }

    fn execute(
        &self,
        input: &mut SharedInput,
        output: &Recording,
        errors: &Recording,
    ) -> io::Result<(ExitStatus, Duration)> {
        let mut command = Command::new(path_of(&self.executable));
        command.arg0(&self.program_name).args(&self.arguments).env(STATS_VARIABLE, "1");
        command.stdin(input.for_run()?).stdout(output.0.try_clone()?).stderr(errors.0.try_clone()?);
        let start = Instant::now();
        let mut child = command.spawn()?;
        let fed = child.stdin.take().map_or(Ok(()), |pipe| input.feed(pipe));
        let status = child.wait()?;
        fed.map(|()| (status, start.elapsed()))
    }
}

fn path_of(file: &File) -> String {
    format!("/proc/self/fd/{}", file.as_raw_fd())
}

fn jit_time(errors: &str) -> Option<Duration> {
    let (milliseconds, _) = errors.rsplit_once("jit time:")?.1.split_once("ms")?;
    Duration::try_from_secs_f64(milliseconds.trim().parse::<f64>().ok()? / 1e3).ok()
}

/// The statistics come last, and the user did not ask for them.
fn without_statistics(errors: &str) -> &str {
    errors.rfind(FIRST_STATISTIC).map_or(errors, |start| &errors[..start])
}

/// What a run wrote to one stream.
pub struct Recording(File);

impl Recording {
    fn new() -> io::Result<Recording> {
        tempfile::tempfile().map(Recording)
    }

    pub fn reader(&self) -> impl Read {
        ReadAt { file: &self.0, offset: 0 }
    }

    fn tail(&self) -> io::Result<String> {
        let (offset, mut bytes) = (self.0.metadata()?.len().saturating_sub(TAIL_BYTES), Vec::new());
        ReadAt { file: &self.0, offset }.read_to_end(&mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}

/// Reads a file without regard to the offset that it shares with a child.
pub struct ReadAt<'a> {
    pub file: &'a File,
    pub offset: u64,
}

impl Read for ReadAt<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read_at(buffer, self.offset)?;
        self.offset += count as u64;
        Ok(count)
    }
}
