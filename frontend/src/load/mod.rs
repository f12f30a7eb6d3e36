//! Which files a program has: where the module of a name is, and its syntax tree.

mod namesake;

use crate::types::Dialect;
use namesake::Namesake;
use rustc_hash::{FxHashMap, FxHashSet};
use segue_syntax::source::MAX_SOURCE_BYTES;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// Where the files of a program's modules come from.
pub trait Loader {
    /// Fails with [`io::ErrorKind::NotFound`] if there is no such file.
    fn read(&self, path: &Path) -> io::Result<Vec<u8>>;
}

pub struct FileSystem;

impl Loader for FileSystem {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        use io::Read;
        // One byte past the limit is enough to have the file refused, however long it goes on.
        let mut bytes = Vec::new();
        std::fs::File::open(path)?.take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}

/// For a program of one file.
pub struct NoFiles;

impl Loader for NoFiles {
    fn read(&self, _: &Path) -> io::Result<Vec<u8>> {
        Err(ErrorKind::NotFound.into())
    }
}

/// What a file holds, by its extension. Any other is read as `.sg`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kind {
    pub dialect: Dialect,
    pub is_interface: bool,
}

impl Kind {
    pub fn of(path: &Path) -> Kind {
        let extension = path.extension().and_then(|extension| extension.to_str());
        let dialect =
            if matches!(extension, Some("ml" | "mli")) { Dialect::MetaOCaml } else { Dialect::Segue };
        Kind { dialect, is_interface: matches!(extension, Some("mli" | "sgi")) }
    }
}

/// The usual file for a module: `foo.sg` for `Foo`.
pub fn file_name(module: &str) -> String {
    let mut name = format!("{module}.sg");
    if let Some(initial) = name.get_mut(..1) {
        initial.make_ascii_lowercase();
    }
    name
}

/// The module of a file: `Foo` for `foo.sg`.
pub fn module_name(path: &Path) -> String {
    let mut name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    if let Some(initial) = name.get_mut(..1) {
        initial.make_ascii_uppercase();
    }
    name
}

/// A file that exists, with its bytes or the reason why they cannot be read.
#[derive(Clone)]
pub struct File {
    pub path: PathBuf,
    pub bytes: Rc<io::Result<Vec<u8>>>,
}

/// The files that one check has looked for.
pub struct Files<'l> {
    loader: &'l dyn Loader,
    /// Where modules are, besides the folder of the file that names them.
    folders: &'l [PathBuf],
    read: FxHashMap<PathBuf, Option<File>>,
    found: FxHashMap<(PathBuf, Rc<str>), Rc<[File]>>,
    namesakes: FxHashMap<PathBuf, Namesake>,
}

impl<'l> Files<'l> {
    pub fn new(loader: &'l dyn Loader, folders: &'l [PathBuf]) -> Files<'l> {
        let (read, found, namesakes) = Default::default();
        Files { loader, folders, read, found, namesakes }
    }

    pub fn read(&mut self, path: &Path) -> Option<File> {
        let read = || match self.loader.read(path) {
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::NotFound | ErrorKind::NotADirectory | ErrorKind::InvalidFilename
                ) =>
            {
                None
            }
            bytes => Some(File { path: path.into(), bytes: Rc::new(bytes) }),
        };
        self.read.entry(path.into()).or_insert_with(read).clone()
    }

    /// The file of the module in each folder that has one: its implementation, or else its interface.
    pub fn find(&mut self, module: &Rc<str>, named_in: &Path) -> Rc<[File]> {
        let key = (named_in.parent().unwrap_or(Path::new("")).to_path_buf(), module.clone());
        if let Some(found) = self.found.get(&key) {
            return found.clone();
        }
        let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
        let names = [file_name(module), format!("{module}.sg")];
        // One folder has one spelling, so that its modules are loaded once.
        let identity =
            |folder: &Path| Path::new(".").join(folder).canonicalize().unwrap_or_else(|_| folder.into());
        let is_alone = self.folders.is_empty();
        for folder in
            self.folders.iter().chain([&key.0]).filter(|folder| is_alone || seen.insert(identity(folder)))
        {
            let mut candidates = ["sg", "ml", "mli", "sgi"].into_iter().flat_map(|extension| {
                names.iter().map(move |name| folder.join(name).with_extension(extension))
            });
            found.extend(candidates.find_map(|path| self.read(&path)));
        }
        self.found.entry(key).or_insert(found.into()).clone()
    }

    /// The interface beside an implementation.
    pub fn interface(&mut self, implementation: &Path) -> Option<File> {
        match implementation.extension()?.to_str()? {
            "sg" => self.read(&implementation.with_extension("sgi")),
            "ml" => self.read(&implementation.with_extension("mli")),
            _ => None,
        }
    }

    /// A file with the name of a library module stands in for it only in the names that it defines.
    /// `member` is the name that is wanted from the module, unless all of it is.
    pub fn replaces_library(&mut self, file: &File, module: &str, member: Option<&str>) -> bool {
        self.namesakes.entry(file.path.clone()).or_insert_with(|| Namesake::of(file, module)).has(member)
    }
}
