//! Running programs against the clock.
//!
//! A time is the wall time of a whole process. The programs of one comparison take turns, so that a
//! change in the machine's load falls on all of them, and each figure is a median.

use crate::Result;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::Instant;

/// A command that can be run many times, in the work folder.
#[derive(Clone)]
pub struct Job {
    program: PathBuf,
    arguments: Vec<OsString>,
    input: Option<&'static str>,
    reports_jit_time: bool,
}

#[derive(Clone, Debug)]
pub struct Measurement {
    pub seconds: f64,
    pub peak_bytes: f64,
    /// Present for a job made by [`Job::with_jit_time`].
    pub jit_seconds: Option<f64>,
    pub output: String,
}

impl Job {
    pub fn new(program: impl Into<PathBuf>) -> Job {
        Job { program: program.into(), arguments: Vec::new(), input: None, reports_jit_time: false }
    }

    pub fn with(mut self, arguments: &[impl AsRef<OsStr>]) -> Job {
        self.arguments.extend(arguments.iter().map(|argument| argument.as_ref().to_owned()));
        self
    }

    /// Feeds this file of the work folder to standard input.
    pub fn reading(self, input: Option<&'static str>) -> Job {
        Job { input, ..self }
    }

    pub fn with_jit_time(self) -> Job {
        Job { reports_jit_time: true, ..self }
    }

    fn name(&self) -> String {
        self.program.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// Runs the job once. It is an error for it to fail.
    pub fn run(&self, work: &Path) -> Result<Measurement> {
        let (output, errors) = (work.join("last.stdout"), work.join("last.stderr"));
        let mut command = Command::new(&self.program);
        command.args(&self.arguments).current_dir(work);
        command.stdout(File::create(&output)?).stderr(File::create(&errors)?);
        command.stdin(match self.input {
            Some(name) => Stdio::from(File::open(work.join(name))?),
            None => Stdio::null(),
        });
        // Cargo's library path would add failed look-ups to the start of every process.
        command.env_remove("LD_LIBRARY_PATH");
        if self.reports_jit_time {
            command.env("SEGUE_STATS", "1");
        }

        let start = Instant::now();
        let child = command.spawn().map_err(|error| format!("cannot start {}: {error}", self.name()))?;
        let (status, peak_bytes) = wait_with_peak_memory(child)?;
        let seconds = start.elapsed().as_secs_f64();

        let errors = read_text(&errors)?;
        if !status.success() {
            let first_lines = errors.lines().take(6).collect::<Vec<_>>().join(" / ");
            return Err(format!("{} ended with {status}: {first_lines}", self.name()).into());
        }
        let jit_seconds = jit_seconds(&errors);
        if self.reports_jit_time && jit_seconds.is_none() {
            return Err(format!("{} did not report its JIT time", self.name()).into());
        }
        Ok(Measurement { seconds, peak_bytes, jit_seconds, output: read_text(&output)? })
    }
}

fn read_text(path: &Path) -> Result<String> {
    Ok(String::from_utf8_lossy(&fs::read(path)?).into_owned())
}

fn jit_seconds(statistics: &str) -> Option<f64> {
    let figure = statistics.lines().find_map(|line| line.strip_prefix("jit time:"))?;
    Some(figure.trim().strip_suffix("ms")?.trim().parse::<f64>().ok()? / 1e3)
}

/// Linux starts a child's peak at its parent's, so the harness must itself stay small.
fn wait_with_peak_memory(child: std::process::Child) -> Result<(ExitStatus, f64)> {
    let mut status = 0;
    // SAFETY: `rusage` is plain integers, for which zero is valid.
    let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
    // SAFETY: both pointers are to live locals, and nothing else waits for this child.
    if unsafe { libc::wait4(child.id() as libc::pid_t, &mut status, 0, &mut usage) } < 0 {
        return Err(std::io::Error::last_os_error().into());
    }
    Ok((ExitStatus::from_raw(status), usage.ru_maxrss as f64 * 1024.0))
}

/// Every process started from now on inherits this limit, so an endless loop becomes a failure.
pub fn limit_processor_time() {
    let limit = libc::rlimit { rlim_cur: 120, rlim_max: 120 };
    // SAFETY: the pointer is to a live local. If the call fails, a lower limit is already in force.
    unsafe { libc::setrlimit(libc::RLIMIT_CPU, &limit) };
}

/// The median measurement of each job. A job that is `None` stands for a missing peer.
pub fn interleave<const N: usize>(
    jobs: [Option<Job>; N],
    repeats: u32,
    work: &Path,
) -> Result<[Option<Measurement>; N]> {
    let mut runs = [const { Vec::<Measurement>::new() }; N];
    for _ in 0..repeats {
        for (job, runs) in jobs.iter().zip(&mut runs) {
            let Some(job) = job else { continue };
            let run = job.run(work)?;
            if runs.first().is_some_and(|first| first.output != run.output) {
                return Err(format!("the output of {} changed between runs", job.name()).into());
            }
            runs.push(run);
        }
    }
    Ok(runs.map(|runs| {
        Some(Measurement {
            seconds: median(runs.iter().map(|run| run.seconds))?,
            peak_bytes: median(runs.iter().map(|run| run.peak_bytes))?,
            jit_seconds: median(runs.iter().filter_map(|run| run.jit_seconds)),
            output: runs.first()?.output.clone(),
        })
    }))
}

/// Fails unless all the versions that ran printed the same, and printed something.
pub fn check_agreement(names: &[&str], results: &[Option<Measurement>]) -> Result<()> {
    let mut outputs = names.iter().zip(results).filter_map(|(name, it)| Some((name, &it.as_ref()?.output)));
    let Some((first, expected)) = outputs.next() else { return Ok(()) };
    if expected.is_empty() {
        return Err(format!("{first} printed nothing").into());
    }
    match outputs.find(|(_, output)| *output != expected) {
        None => Ok(()),
        Some((other, output)) => {
            let lines = expected.lines().zip(output.lines()).find(|(left, right)| left != right);
            let detail = lines.map_or("one is longer".into(), |(left, right)| format!("`{left}`, `{right}`"));
            Err(format!("the outputs of {first} and {other} differ: {detail}").into())
        }
    }
}

pub fn median(figures: impl Iterator<Item = f64>) -> Option<f64> {
    let mut figures: Vec<f64> = figures.collect();
    figures.sort_by(f64::total_cmp);
    let upper = figures.get(figures.len() / 2)?;
    Some((figures[(figures.len() - 1) / 2] + upper) / 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn printed(output: &str) -> Option<Measurement> {
        Some(Measurement { seconds: 1.0, peak_bytes: 1.0, jit_seconds: None, output: output.into() })
    }

    #[test]
    fn medians() {
        assert_eq!(median([9.0, 1.0, 2.0].into_iter()), Some(2.0));
        assert_eq!(median([9.0, 1.0, 2.0, 4.0].into_iter()), Some(3.0));
        assert_eq!(median([].into_iter()), None);
    }

    #[test]
    fn differing_outputs_are_refused_and_missing_peers_are_not() {
        let names = ["a", "b", "c"];
        assert!(check_agreement(&names, &[printed("1\n"), None, printed("1\n")]).is_ok());
        assert!(check_agreement(&names, &[printed(""), None, printed("")]).is_err());
        let error = check_agreement(&names, &[printed("1\n"), None, printed("2\n")]).unwrap_err();
        assert_eq!(error.to_string(), "the outputs of a and c differ: `1`, `2`");
    }

    #[test]
    fn the_jit_time_is_found_among_the_statistics() {
        assert_eq!(jit_seconds("jit runs: 2\njit time: 500.000 ms\ncollections: 0\n"), Some(0.5));
        assert_eq!(jit_seconds("collections: 0\n"), None);
    }
}
