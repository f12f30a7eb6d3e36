//! Runs the built command.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Mutex;

/// What a finished process left behind.
#[derive(Debug)]
pub struct Ran {
    /// `None` if a signal ended it.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    /// An account of the difference, unless the process succeeded and printed `expected`.
    pub fn printed(&self, expected: &str) -> Result<(), String> {
        if self.status == Some(0) && self.stdout == expected {
            return Ok(());
        }
        let same =
            self.stdout.lines().zip(expected.lines()).take_while(|(found, wanted)| found == wanted).count();
        Err(format!(
            "status {:?}; line {} is {:?}, expected {:?}\n{}",
            self.status,
            same + 1,
            self.stdout.lines().nth(same),
            expected.lines().nth(same),
            self.stderr
        ))
    }
}

/// The ways to run a program, all of which must behave alike.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    Native,
    Interpreted,
    /// Native, with a collection at every allocation.
    Stressed,
}

impl Mode {
    pub const ALL: [Mode; 3] = [Mode::Native, Mode::Interpreted, Mode::Stressed];

    /// `segue run`, still without its file.
    pub fn command(self) -> Command {
        let mut command = segue();
        command.arg("run");
        match self {
            Mode::Native => &mut command,
            Mode::Interpreted => command.arg("--interp"),
            Mode::Stressed => command.env("SEGUE_GC_STRESS", "1"),
        };
        command
    }

    pub fn run_source(self, source: &str) -> Ran {
        finish(self.command().arg("-"), source.as_bytes())
    }

    /// Runs the file from its own folder, so that messages hold its bare name.
    pub fn run_file(self, path: &Path) -> Ran {
        finish(self.command().current_dir(path.parent().unwrap()).arg(path.file_name().unwrap()), b"")
    }
}

pub fn segue() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_segue"));
    command.env_remove("SEGUE_GC_STRESS");
    command
}

/// Runs `command` to its end with `input` on its standard input.
pub fn finish(command: &mut Command, input: &[u8]) -> Ran {
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        // A process may end without reading all of its input.
        scope.spawn(move || stdin.write_all(input).ok());
        child.wait_with_output().unwrap()
    });
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Ran { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
}

/// Asserts that `source` prints `expected` in every [`Mode`].
#[track_caller]
pub fn check(source: &str, expected: &str) {
    for mode in Mode::ALL {
        if let Err(difference) = mode.run_source(source).printed(expected) {
            panic!("{mode:?}: {difference}");
        }
    }
}

/// A path from the root of the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn read(path: &Path) -> String {
    let bytes = fs::read(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The files of one folder of the repository that have this extension, in order.
pub fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(repository(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> =
        entries.filter(|path| path.extension().is_some_and(|found| found == extension)).collect();
    paths.sort();
    paths
}

/// Tries every case, on all cores, and reports all the failures together.
#[track_caller]
pub fn check_all<T: Sync>(cases: &[T], check: impl Fn(&T) -> Result<(), String> + Sync) {
    assert!(!cases.is_empty(), "there are no cases");
    let (waiting, failures) = (Mutex::new(cases.iter()), Mutex::new(Vec::new()));
    let next = || waiting.lock().unwrap().next();
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                for failure in std::iter::from_fn(next).filter_map(|case| check(case).err()) {
                    failures.lock().unwrap().push(failure);
                }
            });
        }
    });
    let failures = failures.into_inner().unwrap();
    assert!(failures.is_empty(), "{} of {} failed:\n{}", failures.len(), cases.len(), failures.join("\n"));
}
