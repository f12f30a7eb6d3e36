//! The files that the editor has open, and the checking of any file among its neighbours.
//!
//! A file is known by its canonical path, however the editor and other files spell it.

use crate::lines::Lines;
use crate::view::View;
use lsp_types::{TextDocumentContentChangeEvent, Uri};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use segue_frontend::ide::Analysis;
use segue_frontend::{FileSystem, Loader};
use segue_project::Project;
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::io;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use tempfile::TempDir;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

pub struct Document {
    pub uri: Uri,
    pub version: i32,
    pub text: Rc<str>,
}

/// Texts that stand in for files.
#[derive(Clone, Default)]
pub struct Overlay(pub BTreeMap<PathBuf, Rc<str>>);

impl Loader for Overlay {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        match self.0.get(&canonical(path)) {
            Some(text) => Ok(text.as_bytes().to_vec()),
            None => FileSystem.read(path),
        }
    }
}

#[derive(Default)]
pub struct Workspace {
    documents: BTreeMap<PathBuf, Document>,
    /// The checks since the last change.
    views: BTreeMap<PathBuf, Rc<View>>,
    /// Copies of the library's sources, for an editor to show.
    library: Option<TempDir>,
}

/// The file need not exist.
pub fn canonical(path: &Path) -> PathBuf {
    let in_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.into())
}

/// A buffer without a file gets a name in the current folder.
pub fn path_of(uri: &Uri) -> PathBuf {
    if !uri.scheme().is_some_and(|scheme| scheme.eq_lowercase("file")) {
        return uri.as_str().replace('/', "%2F").into();
    }
    canonical(OsString::from_vec(percent_decode_str(uri.path().as_str()).collect()).as_ref())
}

/// As the compiler reads a file, but with every position kept.
fn clean(text: &str) -> String {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    text.strip_prefix('\u{FEFF}').map(|rest| format!(" {rest}")).unwrap_or(text)
}

impl Workspace {
    pub fn open(&mut self, uri: Uri, version: i32, text: &str) {
        self.documents.insert(path_of(&uri), Document { uri, version, text: clean(text).into() });
    }

    pub fn edit(&mut self, uri: &Uri, version: i32, changes: Vec<TextDocumentContentChangeEvent>) {
        let Some(document) = self.documents.get_mut(&path_of(uri)) else { return };
        document.version = version;
        for change in changes {
            let lines = Lines::new(document.text.clone());
            let whole = (0, lines.text.len() as u32);
            let (start, end) =
                change.range.map_or(whole, |range| (lines.offset(range.start), lines.offset(range.end)));
            let (before, after) = (&lines.text[..start as usize], &lines.text[end.max(start) as usize..]);
            document.text = [before, &clean(&change.text), after].concat().into();
        }
    }

    pub fn close(&mut self, uri: &Uri) {
        self.documents.remove(&path_of(uri));
    }

    /// Some file has changed.
    pub fn forget_checks(&mut self) {
        self.views.clear();
    }

    pub fn document(&self, path: &Path) -> Option<&Document> {
        self.documents.get(path)
    }

    pub fn open_files(&self) -> impl Iterator<Item = &PathBuf> {
        self.documents.keys()
    }

    pub fn uri(&self, path: &Path) -> Option<Uri> {
        match self.documents.get(path) {
            Some(document) => Some(document.uri.clone()),
            None => format!(
                "file://{}",
                percent_encode(std::path::absolute(path).ok()?.as_os_str().as_bytes(), ESCAPED)
            )
            .parse()
            .ok(),
        }
    }

    pub fn overlay(&self) -> Overlay {
        Overlay(self.documents.iter().map(|(path, document)| (path.clone(), document.text.clone())).collect())
    }

    /// `None` if the file cannot be read as text.
    pub fn view(&mut self, path: &Path) -> Option<Rc<View>> {
        if let Some(view) = self.views.get(path) {
            return Some(view.clone());
        }
        let view = Rc::new(check(&self.overlay(), path, None)?);
        if self.documents.contains_key(path) {
            self.views.insert(path.into(), view.clone());
        }
        Some(view)
    }

    /// The files that may name what `home` defines or be named by it: those beside it, those of its
    /// project, and the open ones.
    pub fn neighbours(&self, home: &Path) -> BTreeSet<PathBuf> {
        let beside = home.parent().and_then(|folder| segue_project::sources_in(folder).ok());
        let listed = project(home).ok().flatten().and_then(|project| project.files().ok());
        beside
            .into_iter()
            .chain(listed)
            .flatten()
            .map(|path| canonical(&path))
            .chain(self.documents.keys().cloned())
            .collect()
    }

    /// A file that holds the text of a library module, for as long as the server runs.
    pub fn library_copy(&mut self, name: &Path, text: &str) -> io::Result<PathBuf> {
        let folder = match &mut self.library {
            Some(folder) => folder,
            none => none.insert(TempDir::with_prefix("segue-library-")?),
        };
        let path = canonical(&folder.path().join(name.file_name().unwrap_or_default()));
        if !path.exists() {
            std::fs::write(&path, text)?;
            std::fs::set_permissions(&path, std::os::unix::fs::PermissionsExt::from_mode(0o444))?;
        }
        Ok(path)
    }

    pub fn is_library_copy(&self, path: &Path) -> bool {
        self.library.as_ref().is_some_and(|folder| path.starts_with(canonical(folder.path())))
    }
}

pub fn project(file: &Path) -> Result<Option<Project>, segue_project::Error> {
    Project::around(file.parent().unwrap_or("".as_ref()), None)
}

/// `probe` is an offset inside a name whose candidates are wanted.
pub fn check(overlay: &Overlay, path: &Path, probe: Option<u32>) -> Option<View> {
    let bytes = overlay.read(path).ok()?;
    let folders = project(path).ok().flatten().map_or(Vec::new(), |project| project.sources);
    Some(View::new(Analysis::new(overlay, &folders, path, &bytes, probe)))
}
