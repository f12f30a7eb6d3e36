//! Internal to Segue: projects, which the commands and the language server both read.
//!
//! A project is a folder with a `segue.toml`, and holds every file below that folder.

#![forbid(unsafe_code)]

use serde::Deserialize;
use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

pub const MANIFEST: &str = "segue.toml";
const MAX_MANIFEST_BYTES: u64 = 1 << 20;

/// As written. Paths start at the folder of the manifest.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Manifest {
    main: Option<PathBuf>,
    #[serde(default)]
    sources: Vec<PathBuf>,
    tests: Option<PathBuf>,
}

#[derive(Clone, Debug)]
pub struct Project {
    pub manifest: PathBuf,
    pub main: Option<PathBuf>,
    /// Where modules are: the listed folders, and that of the main file.
    pub sources: Vec<PathBuf>,
    /// It need not exist.
    pub tests: PathBuf,
}

/// A file or folder that cannot be used, and why.
#[derive(Debug)]
pub struct Error {
    pub path: PathBuf,
    pub cause: io::Error,
}

impl Project {
    /// The project that holds `folder`, if there is one. Its paths are relative to `base` if it
    /// lies at or below that, and otherwise absolute.
    pub fn around(folder: &Path, base: Option<&Path>) -> Result<Option<Project>, Error> {
        let Ok(folder) = Path::new(".").join(folder).canonicalize() else { return Ok(None) };
        let Some(root) = folder.ancestors().find(|folder| folder.join(MANIFEST).is_file()) else {
            return Ok(None);
        };
        let root = base.and_then(|base| root.strip_prefix(base).ok()).unwrap_or(root);
        Project::read(root).map(Some).map_err(|cause| Error { path: root.join(MANIFEST), cause })
    }

    fn read(root: &Path) -> io::Result<Project> {
        let manifest = root.join(MANIFEST);
        let text = io::read_to_string(fs::File::open(&manifest)?.take(MAX_MANIFEST_BYTES + 1))?;
        if text.len() as u64 > MAX_MANIFEST_BYTES {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let Manifest { main, sources, tests } = toml::from_str(&text).map_err(|error| {
            let line = error
                .span()
                .map_or(1, |span| 1 + text.bytes().take(span.start).filter(|&byte| byte == b'\n').count());
            io::Error::other(format!("line {line}: {}", error.message()))
        })?;
        if let Some(absent) = sources.iter().find(|folder| !Path::new(".").join(root).join(folder).is_dir()) {
            return Err(io::Error::other(format!(
                "`sources` names {}, which is not a folder",
                absent.display()
            )));
        }
        let inside = |path: &Path| root.join(path.strip_prefix(".").unwrap_or(path));
        let main = main.map(|main| inside(&main));
        let mut sources: Vec<_> = sources.iter().map(|folder| inside(folder)).collect();
        sources.extend(
            main.as_deref()
                .and_then(Path::parent)
                .filter(|own| !sources.iter().any(|listed| listed == own))
                .map(Path::to_owned),
        );
        Ok(Project { manifest, main, sources, tests: inside(tests.as_deref().unwrap_or("tests".as_ref())) })
    }

    /// The files of its source folders and of its tests, in order.
    pub fn files(&self) -> Result<Vec<PathBuf>, Error> {
        let mut files = if self.tests.is_dir() { sources_below(&self.tests)? } else { Vec::new() };
        for folder in &self.sources {
            files.extend(sources_in(folder)?);
        }
        files.sort();
        files.dedup();
        Ok(files)
    }
}

/// The source files right in a folder, in order.
pub fn sources_in(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    list(folder, &mut Vec::new())
}

/// The source files at any depth below a folder, in order.
pub fn sources_below(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let (mut sources, mut folders) = (Vec::new(), vec![folder.to_owned()]);
    while let Some(folder) = folders.pop() {
        sources.extend(list(&folder, &mut folders)?);
    }
    sources.sort();
    Ok(sources)
}

/// Hidden entries are left out, and so are links to folders, which might form a cycle.
fn list(folder: &Path, folders: &mut Vec<PathBuf>) -> Result<Vec<PathBuf>, Error> {
    let unreadable = |cause| Error { path: folder.to_owned(), cause };
    let mut sources = Vec::new();
    for entry in fs::read_dir(Path::new(".").join(folder)).map_err(unreadable)? {
        let entry = entry.map_err(unreadable)?;
        let path = folder.join(entry.file_name());
        let extension = path.extension().and_then(|extension| extension.to_str());
        match entry.file_type().map_err(unreadable)? {
            _ if entry.file_name().as_encoded_bytes().starts_with(b".") => {}
            kind if kind.is_dir() => folders.push(path),
            _ if matches!(extension, Some("sg" | "sgi" | "ml" | "mli")) && path.is_file() => {
                sources.push(path)
            }
            _ => {}
        }
    }
    sources.sort();
    Ok(sources)
}
