//! From a file named on the command line to a checked program.

use crate::console::Console;
use crate::failure::Failure;
use segue_frontend::source::MAX_SOURCE_BYTES;
use segue_frontend::{CheckedProgram, FileSystem, Loader, Session};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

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
pub fn check(file: &Path, folders: &[PathBuf], console: Console) -> Result<CheckedProgram, Failure> {
    let mut session = Session::new(FileSystem);
    folders.iter().for_each(|folder| session.add_folder(folder.clone()));
    let path = if is_standard_input(file) { name_of(file).into() } else { file.to_owned() };
    let checked = session.check_program(path, &read(file)?);
    let checked = checked.map_err(|diagnostics| console.refuse(&diagnostics, session.sources()))?;
    console.show(&checked.warnings, session.sources());
    Ok(checked)
}
