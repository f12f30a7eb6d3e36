//! Finding and replacing the user's files.

use crate::failure::Failure;
use crate::process;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
use std::path::{Path, PathBuf};

/// The permissions of a file that [`replace`] writes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// The user's umask applies, as it does for a linker's output.
    Executable,
    /// Those of the file that is there, which must allow writing.
    Kept,
}

/// Puts a whole new file at `path`, or leaves what is there. A symbolic link is followed, and a
/// device or a pipe is written to, so that neither is replaced by a file.
pub fn replace(path: &Path, mode: Mode, write: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
    process::survive_file_size_limit();
    let open = || File::options().write(true).open(path);
    if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
        return write(&mut open()?);
    }
    let existing = (mode == Mode::Kept).then(|| open()?.metadata()).transpose()?;
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().ok_or(io::ErrorKind::IsADirectory)?;
    let bits = if mode == Mode::Executable { 0o777 } else { 0o600 };
    let create = |path: &Path| File::options().write(true).create_new(true).mode(bits).open(path);
    let mut draft = tempfile::Builder::new().prefix(".segue-draft-").make_in(folder, create)?;
    write(draft.as_file_mut())?;
    if let Some(existing) = existing {
        // Only some users may give a file away, and the others become its owner.
        let _ = fchown(draft.as_file(), Some(existing.uid()), Some(existing.gid()));
        draft.as_file().set_permissions(existing.permissions())?;
        draft.as_file().sync_all()?;
    }
    draft.persist(&path)?;
    Ok(())
}

/// The source files at any depth below a folder, in order. Hidden entries are left out, and so are
/// links to folders, which might form a cycle.
pub fn sources_below(folder: &Path) -> Result<Vec<PathBuf>, Failure> {
    let (mut sources, mut folders) = (Vec::new(), vec![folder.to_owned()]);
    while let Some(folder) = folders.pop() {
        let unreadable = |error| Failure::cannot(format_args!("read {}", folder.display()), &error);
        for entry in fs::read_dir(&folder).map_err(unreadable)? {
            let entry = entry.map_err(unreadable)?;
            let path = entry.path();
            let is_source = path
                .extension()
                .is_some_and(|found| ["sg", "sgi", "ml", "mli"].iter().any(|known| found == *known));
            match entry.file_type().map_err(unreadable)? {
                _ if entry.file_name().as_encoded_bytes().starts_with(b".") => {}
                kind if kind.is_dir() => folders.push(path),
                _ if is_source && path.is_file() => sources.push(path),
                _ => {}
            }
        }
    }
    sources.sort();
    Ok(sources)
}
