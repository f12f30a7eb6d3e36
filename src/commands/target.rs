//! Which program a command is about, and where its modules are.

use crate::arguments::{Include, Source};
use crate::console::Console;
use crate::failure::Failure;
use crate::load;
use segue_frontend::CheckedProgram;
use segue_ir::core::Program;
use segue_project::{MANIFEST, Project};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

pub struct Target {
    pub file: PathBuf,
    /// Besides the folder of the file itself.
    pub folders: Vec<PathBuf>,
}

impl Target {
    /// The given file, or else the main file of the project around the current folder.
    pub fn new(source: &Source) -> Result<Target, Failure> {
        let file = match &source.file {
            Some(file) => file.clone(),
            None => {
                let Project { main, manifest, .. } = current_project("give a FILE")?;
                main.ok_or_else(|| {
                    Failure::WrongUsage(format!("give a FILE, or set `main` in {}", manifest.display()))
                })?
            }
        };
        Target::of(file, &source.include)
    }

    /// The same, with the program's arguments. Outside a project the file may be the first word
    /// after `--`, and so may a file that exists, which is how a script names itself.
    pub fn with_arguments(
        source: &Source,
        arguments: &[OsString],
    ) -> Result<(Target, Vec<OsString>), Failure> {
        match arguments {
            [first, rest @ ..]
                if source.file.is_none()
                    && (is_script(first.as_ref()) || project_around("".as_ref())?.is_none()) =>
            {
                Ok((Target::of(first.into(), &source.include)?, rest.to_vec()))
            }
            _ => Ok((Target::new(source)?, arguments.to_vec())),
        }
    }

    pub fn of(file: PathBuf, include: &Include) -> Result<Target, Failure> {
        Ok(Target { folders: folders(file.parent().unwrap_or("".as_ref()), include)?, file })
    }

    pub fn check(&self, console: Console) -> Result<CheckedProgram, Failure> {
        load::check(&self.file, &self.folders, console)
    }

    pub fn program(&self, unstaged: bool, console: Console) -> Result<Program, Failure> {
        let program = self.check(console)?.program;
        Ok(if unstaged { segue_ir::erase::unstage(&program) } else { program })
    }
}

/// A source file by its name, or a file that starts with `#!` and names `segue`.
fn is_script(path: &Path) -> bool {
    let has_line = || {
        let (mut start, file) = ([0; 128], std::fs::File::open(path));
        let length = file.and_then(|mut file| std::io::Read::read(&mut file, &mut start)).unwrap_or(0);
        String::from_utf8_lossy(&start[..length])
            .lines()
            .next()
            .is_some_and(|line| line.starts_with("#!") && line.contains("segue"))
    };
    path.is_file() && (path.extension().is_some_and(|extension| extension == "sg") || has_line())
}

/// Where the modules are for a file in `folder`: in those of `-I`, and in those of its project.
pub fn folders(folder: &Path, include: &Include) -> Result<Vec<PathBuf>, Failure> {
    for folder in &include.folders {
        folder
            .read_dir()
            .map_err(|error| Failure::cannot(format_args!("read {}", folder.display()), &error))?;
    }
    let listed = project_around(folder)?.map_or(Vec::new(), |project| project.sources);
    Ok([include.folders.clone(), listed].concat())
}

/// `alternative` says what else the user could do.
pub fn current_project(alternative: &str) -> Result<Project, Failure> {
    project_around("".as_ref())?.ok_or_else(|| {
        Failure::WrongUsage(format!("there is no {MANIFEST} in this folder or above it; {alternative}, or start a project with `segue new`"))
    })
}

fn project_around(folder: &Path) -> Result<Option<Project>, Failure> {
    Ok(Project::around(folder, std::env::current_dir().ok().as_deref())?)
}

impl From<segue_project::Error> for Failure {
    fn from(error: segue_project::Error) -> Failure {
        Failure::cannot(format_args!("read {}", error.path.display()), &error.cause)
    }
}
