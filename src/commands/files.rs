//! Replacing the user's files.

use crate::process;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
use std::path::Path;

/// The permissions of a file that [`replace`] writes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// The user's umask applies, as it does for a linker's output.
    Executable,
    /// Those of any new file.
    Plain,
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
    let bits = match mode {
        Mode::Executable => 0o777,
        Mode::Plain => 0o666,
        Mode::Kept => 0o600,
    };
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
