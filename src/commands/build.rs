//! `segue build`.

use super::files::{Mode, replace};
use super::target::Target;
use crate::arguments::{Build, Processor};
use crate::console::Console;
use crate::failure::Failure;
use crate::load;
use segue_ir::core::Program;
use segue_runtime::{Cpu, Image};
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

pub fn build(arguments: &Build, console: Console) -> Result<(), Failure> {
    let (target, output) = (Target::new(&arguments.input.source)?, &arguments.output);
    let program = target.program(arguments.input.unstaged, console)?;
    if sources(&target.file, &program).any(|source| is_same_file(&source, output)) {
        let message = format!("{} is a source file of this program; give -o another name", output.display());
        return Err(Failure::Refused(message));
    }
    let cpu = match arguments.cpu {
        Processor::Baseline => Cpu::Baseline,
        Processor::Host => Cpu::Host,
    };
    let image = Image::compile(&program, cpu)?;
    replace(output, Mode::Executable, |file| image.write_executable(file))
        .map_err(|error| Failure::cannot(format_args!("write {}", output.display()), &error))
}

fn sources(main_file: &Path, program: &Program) -> impl Iterator<Item = PathBuf> {
    let own_files = program.declarations.files.iter().filter(|file| !file.library);
    // A recorded path is text, which the name of the main file's folder may not be.
    let places = own_files.flat_map(|file| {
        let path = PathBuf::from(&file.path);
        [main_file.with_file_name(path.file_name().unwrap_or_default()), path]
    });
    places.chain([if load::is_standard_input(main_file) { "/dev/stdin".into() } else { main_file.into() }])
}

fn is_same_file(one: &Path, other: &Path) -> bool {
    let identity = |path| fs::metadata(path).ok().filter(|it| it.is_file()).map(|it| (it.dev(), it.ino()));
    identity(one).is_some_and(|found| identity(other) == Some(found))
}
