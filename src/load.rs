//! From a file named on the command line to a checked program.

use crate::arguments::Input;
use crate::console::Console;
use crate::failure::Failure;
use segue_frontend::source::MAX_SOURCE_BYTES;
use segue_frontend::{CheckedProgram, FileSystem, Loader, Session};
use segue_ir::core::Program;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

/// Finds modules beside the main file. The frontend knows paths only as text, which the name of
/// the folder may not be.
struct Beside(PathBuf);

impl Loader for Beside {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        FileSystem.read(&self.0.with_file_name(path.file_name().unwrap_or_default()))
    }
}

pub fn is_standard_input(file: &Path) -> bool {
    file.as_os_str() == "-"
}

/// What messages call the file.
pub fn name_of(file: &Path) -> String {
    if is_standard_input(file) { "<stdin>".to_owned() } else { file.to_string_lossy().into_owned() }
}

/// Stops one byte past the limit, which is enough to have an endless input refused.
pub fn read(file: &Path) -> Result<Vec<u8>, Failure> {
    let read_standard_input = || {
        let mut bytes = Vec::new();
        io::stdin().take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes).map(|_| bytes)
    };
    let bytes = if is_standard_input(file) { read_standard_input() } else { FileSystem.read(file) };
    bytes.map_err(|error| Failure::cannot(format_args!("read {}", name_of(file)), &error))
}

/// Shows the warnings, and the errors if there are any.
pub fn check(file: &Path, console: Console) -> Result<CheckedProgram, Failure> {
    let mut session = Session::new(Beside(file.to_owned()));
    let checked = session.check_program(&name_of(file), &read(file)?);
    let checked = checked.map_err(|diagnostics| console.refuse(&diagnostics, session.sources()))?;
    console.show(&checked.warnings, session.sources());
    Ok(checked)
}

pub fn program(input: &Input, console: Console) -> Result<Program, Failure> {
    let program = check(&input.source.file, console)?.program;
    Ok(if input.unstaged { segue_ir::erase::unstage(&program) } else { program })
}
