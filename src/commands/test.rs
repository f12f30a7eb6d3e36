//! `segue test`: runs each program that has an expected output, in a process of its own.

use super::difference::first_difference;
use super::files::{Mode, replace};
use super::target::current_project;
use crate::arguments::Test;
use crate::console::print;
use crate::failure::{Failure, Status};
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

/// The most of a failed test's standard error that is shown.
const SHOWN_BYTES: u64 = 8 << 10;
/// A test that prints more than this is stopped, before it fills the disk.
const MAX_OUTPUT_BYTES: u64 = 1 << 30;

pub fn test(arguments: &Test) -> Result<Status, Failure> {
    let programs = programs(arguments)?;
    let mut failed = 0;
    for program in &programs {
        let name = program.display();
        let fault =
            run(program, arguments).map_err(|error| Failure::cannot(format_args!("test {name}"), &error))?;
        failed += usize::from(fault.is_some());
        let report = match fault {
            None => format!("ok      {name}\n"),
            Some(fault) => format!(
                "FAILED  {name}\n{}",
                fault.lines().flat_map(|line| ["        ", line, "\n"]).collect::<String>()
            ),
        };
        say(report)?;
    }
    say(format!("{} passed, {failed} failed\n", programs.len() - failed))?;
    Ok(if failed == 0 { Status::SUCCESS } else { Status::PROGRAM_FAILED })
}

/// The status must tell of the tests, even if no one reads on.
fn say(text: String) -> Result<(), Failure> {
    print(text).or_else(|failure| if failure.is_closed_pipe() { Ok(()) } else { Err(failure) })
}

fn programs(arguments: &Test) -> Result<Vec<PathBuf>, Failure> {
    let paths = match &arguments.paths[..] {
        [] => vec![current_project("name the tests")?.tests],
        paths => paths.to_vec(),
    };
    let mut programs = Vec::new();
    for path in &paths {
        if !path.is_file() {
            let is_test = |file: &PathBuf| {
                file.extension().is_some_and(|found| found == "sg" || found == "ml")
                    && expected_output(file).is_file()
            };
            programs.extend(segue_project::sources_below(path)?.into_iter().filter(is_test));
        } else if arguments.update || expected_output(path).is_file() {
            programs.push(path.clone());
        } else {
            let expected = expected_output(path);
            return Err(Failure::Refused(format!(
                "there is no {}; `--update` writes it",
                expected.display()
            )));
        }
    }
    if programs.is_empty() {
        let message = "a test is a program NAME.sg beside its expected output NAME.out";
        return Err(Failure::Refused(format!("there are no tests in {}; {message}", paths[0].display())));
    }
    Ok(programs)
}

fn expected_output(program: &Path) -> PathBuf {
    program.with_extension("out")
}

/// What is wrong with the test, if anything.
fn run(program: &Path, arguments: &Test) -> io::Result<Option<String>> {
    let (mut output, mut errors) = (tempfile::tempfile()?, tempfile::tempfile()?);
    let input = match File::open(program.with_extension("in")) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Stdio::null(),
        file => file?.into(),
    };
    let mut command = Command::new(std::env::current_exe()?);
    command.arg("run").args(arguments.interp.then_some("--interp"));
    for folder in &arguments.include.folders {
        command.arg("-I").arg(std::path::absolute(folder)?);
    }
    // In its own folder, a test finds its data wherever the command is given.
    let name = Path::new(".").join(program.file_name().unwrap_or_default());
    command.current_dir(Path::new(".").join(program).with_file_name("")).arg(name);
    let mut child = command.stdin(input).stdout(output.try_clone()?).stderr(errors.try_clone()?).spawn()?;
    let ending = wait(&mut child, Duration::from_secs(arguments.timeout.get().into()), [&output, &errors])?;
    output.rewind()?;
    errors.rewind()?;
    let fault = match ending {
        Ok(status) if status.success() => {
            return compare(&expected_output(program), output, arguments.update);
        }
        Ok(status) => format!("it ended with {status}"),
        Err(reason) => reason,
    };
    let mut shown = Vec::new();
    errors.take(SHOWN_BYTES).read_to_end(&mut shown)?;
    Ok(Some(format!("{fault}\n{}", String::from_utf8_lossy(&shown))))
}

/// How the child ended, or why it was stopped.
fn wait(child: &mut Child, limit: Duration, streams: [&File; 2]) -> io::Result<Result<ExitStatus, String>> {
    let start = Instant::now();
    let reason = loop {
        if let Some(status) = child.try_wait()? {
            return Ok(Ok(status));
        }
        if start.elapsed() > limit {
            break format!("it was stopped after {} s; `--timeout` allows more", limit.as_secs());
        }
        if streams.iter().any(|stream| stream.metadata().is_ok_and(|found| found.len() > MAX_OUTPUT_BYTES)) {
            break format!("it was stopped after printing {} GiB", MAX_OUTPUT_BYTES >> 30);
        }
        std::thread::sleep(Duration::from_millis(2));
    };
    child.kill()?;
    child.wait().map(|_| Err(reason))
}

fn compare(expected: &Path, mut output: File, update: bool) -> io::Result<Option<String>> {
    if update {
        let mode = if expected.exists() { Mode::Kept } else { Mode::Plain };
        return replace(expected, mode, |file| io::copy(&mut output, file).map(drop)).map(|()| None);
    }
    Ok(first_difference(File::open(expected)?, output)?.map(|difference| {
        let [wanted, found] = difference.excerpts();
        format!(
            "line {} differs from {}\nexpected {wanted}\nprinted  {found}",
            difference.line,
            expected.display()
        )
    }))
}
