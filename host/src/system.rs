//! The process and its surroundings. All of the crate's `unsafe` is here.

use crate::Fault;
use std::ffi::{CStr, OsStr};
use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Seek, SeekFrom};
use std::mem::ManuallyDrop;
use std::os::fd::{AsRawFd, FromRawFd, IntoRawFd, RawFd};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// Set by whoever handles Ctrl-C, who also clears it. While it is set no service waits: a read or
/// a blocked write fails, and a sleep ends early.
pub static INTERRUPTED: AtomicBool = AtomicBool::new(false);

pub fn unless_interrupted() -> io::Result<()> {
    if INTERRUPTED.load(Ordering::Relaxed) { Err(io::Error::from_raw_os_error(libc::EINTR)) } else { Ok(()) }
}

/// An open file. The standard streams are borrowed: the REPL and error messages outlive a
/// program's `close_out stderr`.
pub enum Descriptor {
    Standard(ManuallyDrop<File>),
    Owned(File),
}

impl Descriptor {
    /// Goes round `std::io::stdout`, which would add a second buffer and a lock.
    pub fn standard(number: RawFd) -> Descriptor {
        // SAFETY: the standard descriptors stay open for the life of the process, and
        // `ManuallyDrop` keeps this `File` from closing one.
        Descriptor::Standard(ManuallyDrop::new(unsafe { File::from_raw_fd(number) }))
    }

    pub fn file(&self) -> &File {
        match self {
            Descriptor::Standard(file) => file,
            Descriptor::Owned(file) => file,
        }
    }

    pub fn is_standard_output(&self) -> bool {
        matches!(self, Descriptor::Standard(file) if file.as_raw_fd() == libc::STDOUT_FILENO)
    }

    /// Dropping a `File` hides the error, and some file systems report a failed write only here.
    pub fn close(self) -> Result<(), Fault> {
        let Descriptor::Owned(file) = self else { return Ok(()) };
        // SAFETY: the descriptor was the file's alone, and nothing uses it again.
        if unsafe { libc::close(file.into_raw_fd()) } == 0 {
            Ok(())
        } else {
            Err(io::Error::last_os_error().into())
        }
    }

    /// The offset, or 0 for a stream that has none.
    pub fn offset(&self) -> i64 {
        self.file().stream_position().map_or(0, |offset| offset as i64)
    }

    pub fn seek(&self, position: i64) -> Result<(), Fault> {
        self.file().seek(SeekFrom::Start(position as u64))?;
        Ok(())
    }

    pub fn length(&self) -> Result<i64, Fault> {
        let mut file = self.file();
        let here = file.stream_position()?;
        let end = file.seek(SeekFrom::End(0))?;
        file.seek(SeekFrom::Start(here))?;
        Ok(end as i64)
    }
}

/// Repeats a read or write that a signal cut short, or that found a non-blocking stream not ready.
pub fn patiently(mut transfer: impl FnMut() -> io::Result<usize>) -> io::Result<usize> {
    loop {
        match transfer() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                std::thread::sleep(Duration::from_millis(1));
            }
            result => return result,
        }
        unless_interrupted()?;
    }
}

#[cold]
pub fn closed_channel() -> Fault {
    io::Error::from_raw_os_error(libc::EBADF).into()
}

/// The time on one of the system's clocks, in seconds.
pub fn clock(which: libc::clockid_t) -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call writes only to `time`, which outlives it.
    unsafe { libc::clock_gettime(which, &mut time) };
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

/// Seconds of processor time: the process's or its finished children's, in the system or outside it.
pub fn used_time(of_children: bool, in_system: bool) -> f64 {
    // SAFETY: the structure holds only integers, and the call writes only to it.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(if of_children { libc::RUSAGE_CHILDREN } else { libc::RUSAGE_SELF }, &mut usage);
        usage
    };
    let time = if in_system { usage.ru_stime } else { usage.ru_utime };
    time.tv_sec as f64 + time.tv_usec as f64 / 1e6
}

pub fn local_time(seconds: i64) -> io::Result<libc::tm> {
    // SAFETY: zero is a valid value of each field, and the call writes only to `time`.
    unsafe {
        let mut time: libc::tm = std::mem::zeroed();
        if libc::localtime_r(&seconds, &mut time).is_null() {
            Err(io::Error::last_os_error())
        } else {
            Ok(time)
        }
    }
}

/// Leaves alone the signals that the runtime handles to find a stack overflow, and `SIGPIPE`, which
/// stays ignored so that a write can report it.
pub fn ignore_signal(number: i64, is_ignored: bool) -> Result<(), Fault> {
    let known = i32::try_from(number).ok().filter(|number| (1..=libc::SIGRTMAX()).contains(number));
    let number = known.ok_or_else(|| Fault::InvalidArgument("Sys.signal: unavailable signal".to_owned()))?;
    if matches!(number, libc::SIGSEGV | libc::SIGBUS | libc::SIGPIPE) {
        return Ok(());
    }
    // SAFETY: neither action runs any code of the process.
    let previous = unsafe { libc::signal(number, if is_ignored { libc::SIG_IGN } else { libc::SIG_DFL }) };
    if previous == libc::SIG_ERR { Err(io::Error::last_os_error().into()) } else { Ok(()) }
}

/// C's reading of a float, if that takes the whole text. Rust's has no hexadecimal form.
pub fn read_c_float(text: &CStr) -> Option<f64> {
    let mut end = std::ptr::null_mut();
    // SAFETY: `text` ends with a zero byte, and the call writes only to `end`.
    let value = unsafe { libc::strtod(text.as_ptr(), &mut end) };
    let used = end.addr() - text.as_ptr().addr();
    (used > 0 && used == text.count_bytes()).then_some(value)
}

// SAFETY: these are their signatures in C's math library, and each is defined for every float.
// Rust has no stable `erf`, and its own inverse hyperbolic functions round differently.
unsafe extern "C" {
    pub safe fn asinh(x: f64) -> f64;
    pub safe fn acosh(x: f64) -> f64;
    pub safe fn atanh(x: f64) -> f64;
    pub safe fn erf(x: f64) -> f64;
    pub safe fn erfc(x: f64) -> f64;
}

pub fn getenv(name: &[u8]) -> Result<Vec<u8>, Fault> {
    std::env::var_os(OsStr::from_bytes(name)).map(OsStringExt::into_vec).ok_or(Fault::NotFound)
}

/// The exit status of a shell command, or 255 if a signal ended it.
pub fn command(line: &[u8]) -> Result<i64, Fault> {
    let status = std::process::Command::new("/bin/sh").arg("-c").arg(OsStr::from_bytes(line)).status()?;
    Ok(status.code().unwrap_or(255).into())
}

pub fn sleep(seconds: f64) {
    /// The longest that an interrupt goes unnoticed.
    const STEP: Duration = Duration::from_millis(20);
    let (start, total) = (Instant::now(), Duration::try_from_secs_f64(seconds).unwrap_or_default());
    while let Some(left) = total.checked_sub(start.elapsed())
        && unless_interrupted().is_ok()
    {
        std::thread::sleep(left.min(STEP));
    }
}

pub fn random_seed() -> i64 {
    // Each `RandomState` has new keys, which start from the system's entropy.
    RandomState::new().hash_one(()) as i64
}
