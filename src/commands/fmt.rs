//! `segue fmt`.

use super::files::{Mode, replace};
use super::target::current_project;
use crate::arguments::Fmt;
use crate::console::{Console, print};
use crate::failure::{Failure, Status};
use crate::load;
use segue_format::{FileKind, Refusal};
use segue_project::sources_below;
use segue_syntax::source::{MAX_SOURCE_BYTES, SourceMap};
use std::io::Write;
use std::path::Path;

/// A file that is refused does not stop the others.
pub fn fmt(arguments: &Fmt, console: Console) -> Result<Status, Failure> {
    let mut files =
        if arguments.paths.is_empty() { current_project("give a FILE")?.files()? } else { Vec::new() };
    for path in &arguments.paths {
        files.extend(if !load::is_standard_input(path) && path.is_dir() {
            sources_below(path)?
        } else {
            vec![path.clone()]
        });
    }
    let mut worst = Status::SUCCESS;
    for file in &files {
        let status = console.conclude(format_file(file, arguments.check, console));
        worst = Status(worst.0.max(status.0));
    }
    Ok(worst)
}

fn format_file(path: &Path, only_check: bool, console: Console) -> Result<Status, Failure> {
    let (name, bytes) = (load::name_of(path), load::read(path)?);
    let formatted = formatted(path, &name, &bytes, console)?;
    let changes = formatted.as_bytes() != bytes;
    if only_check && changes {
        return match print(format!("{name}\n")) {
            Err(failure) if !failure.is_closed_pipe() => Err(failure),
            _ => Ok(Status::REFUSED),
        };
    }
    if !only_check && load::is_standard_input(path) {
        print(formatted)?;
    } else if changes {
        replace(path, Mode::Kept, |file| file.write_all(formatted.as_bytes()))
            .map_err(|error| Failure::cannot(format_args!("write {name}"), &error))?;
    }
    Ok(Status::SUCCESS)
}

fn formatted(path: &Path, name: &str, bytes: &[u8], console: Console) -> Result<String, Failure> {
    let mut sources = SourceMap::new();
    let file = sources.add_bytes(name, bytes).map_err(|error| console.refuse(&[*error], &sources))?;
    let mut result = segue_format::format(&sources, file, FileKind::of(path));
    // Standard input has no extension to say what it is.
    if result.is_err() && load::is_standard_input(path) {
        result = segue_format::format(&sources, file, FileKind::Interface).or(result);
    }
    match result {
        Ok(text) if text.len() <= MAX_SOURCE_BYTES => Ok(text),
        Ok(_) => Err(Failure::Refused(format!("{name} would be too large to compile once it is formatted"))),
        Err(Refusal::Syntax(errors)) => Err(console.refuse(&errors, &sources)),
        Err(Refusal::Unfaithful) => {
            Err(Failure::Internal(format!("formatting would change the meaning of {name}")))
        }
    }
}
