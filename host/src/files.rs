//! Paths. An error names its path first, as OCaml's `Sys_error` does.

use crate::Fault;
use std::ffi::OsStr;
use std::fs::{DirBuilder, File, Metadata, OpenOptions};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::Path;

/// The bits that the library makes from a list of `open_flag`s. With neither `Write` nor
/// `Append`, the file is opened for reading.
#[derive(Clone, Copy)]
pub enum OpenFlag {
    Write = 1,
    Append = 2,
    Create = 4,
    Truncate = 8,
    Exclusive = 16,
    NonBlocking = 32,
}

fn path_of(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

pub fn at_path<'a, T>(path: &'a [u8], action: impl FnOnce(&'a Path) -> io::Result<T>) -> Result<T, Fault> {
    action(path_of(path)).map_err(|error| match Fault::from(error) {
        Fault::SysError(reason) => Fault::SysError(format!("{}: {reason}", path_of(path).display())),
        other => other,
    })
}

pub fn open(path: &[u8], flags: i64, permissions: i64) -> Result<File, Fault> {
    let has = |flag: OpenFlag| flags & flag as i64 != 0;
    let writes = has(OpenFlag::Write) || has(OpenFlag::Append);
    // Passed as they are, because `OpenOptions` refuses mixtures that the system accepts.
    let system_flags = [
        (OpenFlag::Append, libc::O_APPEND),
        (OpenFlag::Create, libc::O_CREAT),
        (OpenFlag::Truncate, libc::O_TRUNC),
        (OpenFlag::Exclusive, libc::O_EXCL),
        (OpenFlag::NonBlocking, libc::O_NONBLOCK),
    ];
    let custom = system_flags.iter().filter(|(flag, _)| has(*flag)).fold(0, |bits, (_, bit)| bits | bit);
    let mut options = OpenOptions::new();
    options.read(!writes).write(writes).custom_flags(custom).mode(permissions as u32);
    at_path(path, |path| options.open(path))
}

pub fn metadata(path: &[u8]) -> Result<Metadata, Fault> {
    at_path(path, std::fs::metadata)
}

pub fn rename(from: &[u8], to: &[u8]) -> Result<(), Fault> {
    Ok(std::fs::rename(path_of(from), path_of(to))?)
}

pub fn make_directory(path: &[u8], permissions: i64) -> Result<(), Fault> {
    at_path(path, |path| DirBuilder::new().mode(permissions as u32).create(path))
}

pub fn read_directory(path: &[u8]) -> Result<Vec<u8>, Fault> {
    at_path(path, |path| {
        let mut names = Vec::new();
        for entry in std::fs::read_dir(path)? {
            names.extend(entry?.file_name().as_bytes());
            names.push(0);
        }
        Ok(names)
    })
}
