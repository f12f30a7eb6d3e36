//! What a running program asks of the operating system: channels, files, the clock, and the
//! conversions between numbers and text. Native code and the reference evaluator share it.
//!
//! This crate is internal to Segue. It knows nothing of either one's values.

pub mod c;
mod files;
mod format;
mod input;
mod output;
mod parse;
mod service;
mod system;
#[cfg(test)]
mod tests;

pub use format::{escape_char, escape_string, string_of_float};
pub use service::{Argument, Fault, Reply, Service};
pub use system::INTERRUPTED;

use format::Conversion;
use input::Readers;
use output::Writers;
use service::Arguments;
use std::cell::Cell;
use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;

/// Where a program's standard output goes.
pub enum Output {
    Inherit,
    /// Kept in memory for [`Host::take_output`].
    Capture,
}

pub struct Host {
    arguments: Vec<OsString>,
    readers: Readers,
    writers: Writers,
}

impl Host {
    /// `arguments` becomes `Sys.argv`. Makes no system call, and no buffer until one is used.
    pub fn new(arguments: Vec<OsString>, output: Output) -> Host {
        Host { arguments, readers: Readers::new(), writers: Writers::new(output) }
    }

    /// The services that inner loops call come first, so that they do not pay for the frame that
    /// the others need.
    #[inline]
    pub fn call(&mut self, service: Service, arguments: &[Argument]) -> Result<Reply, Fault> {
        let given = Arguments(arguments);
        Ok(match service {
            Service::OutputChar => self.writers.write_byte(given.int(0)?, given.int(1)? as u8)?.into(),
            Service::OutputString => self.writers.write(given.int(0)?, given.cells(1)?)?.into(),
            Service::OutputInt => self.writers.write_decimal(given.int(0)?, given.int(1)?)?.into(),
            _ => return self.call_any(service, given),
        })
    }

    /// Does the work of `OutputChar` or `OutputString` if that is only to append to a buffer, and
    /// says whether it did.
    #[inline]
    pub fn try_buffer(&mut self, channel: i64, bytes: &[Cell<u8>]) -> bool {
        self.writers.try_buffer(channel, bytes)
    }

    /// Flushes every open channel. A closed pipe on standard output is `Fault::Exit`.
    pub fn flush_all(&mut self) -> Result<(), Fault> {
        self.writers.flush_all()
    }

    /// What has been written to a captured standard output since the last call.
    pub fn take_output(&mut self) -> Vec<u8> {
        self.writers.take_captured()
    }

    #[inline(never)]
    fn call_any(&mut self, service: Service, given: Arguments) -> Result<Reply, Fault> {
        let Host { arguments, readers, writers } = self;
        let conversion = || Conversion::parse(given.cells(0)?.iter().map(Cell::get));
        Ok(match service {
            Service::OutputChar | Service::OutputString | Service::OutputInt => {
                return self.call(service, given.0);
            }
            Service::Exit => {
                return Err(match writers.flush_all() {
                    Ok(()) | Err(Fault::Exit(_)) => Fault::Exit(given.int(0)? as u8),
                    Err(fault) => fault,
                });
            }

            Service::OpenOutput => {
                writers.add(files::open(&given.text(0)?, given.int(1)?, given.int(2)?)?).into()
            }
            Service::OutputSlice => writers.write(given.int(0)?, given.slice(1, "output")?)?.into(),
            Service::OutputLine => writers.write_line(given.int(0)?, given.cells(1)?)?.into(),
            Service::Flush => writers.flush(given.int(0)?)?.into(),
            Service::FlushAll => writers.flush_all()?.into(),
            Service::CloseOutput => writers.close(given.int(0)?)?.into(),
            Service::SeekOutput => writers.get(given.int(0)?)?.seek(given.int(1)?)?.into(),
            Service::OutputPosition => writers.get(given.int(0)?)?.position().into(),
            Service::OutputLength => writers.get(given.int(0)?)?.length()?.into(),
            Service::OutputIsTerminal => writers.get(given.int(0)?)?.is_terminal().into(),
            Service::OutputIsBuffered => writers.get(given.int(0)?)?.is_buffered().into(),
            Service::SetOutputBuffered => {
                writers.get(given.int(0)?)?.set_buffered(given.int(1)? != 0)?.into()
            }

            Service::OpenInput => {
                readers.add(files::open(&given.text(0)?, given.int(1)?, given.int(2)?)?).into()
            }
            Service::InputLine => readers.get(given.int(0)?)?.read_line(writers)?.into(),
            Service::InputSlice => {
                readers.get(given.int(0)?)?.read_into(given.slice(1, "input")?, writers)?.into()
            }
            Service::GiveBackInput => {
                readers.get(given.int(0)?)?.give_back(given.int(1)? as usize);
                ().into()
            }
            Service::InputAll => readers.get(given.int(0)?)?.read_all(writers)?.into(),
            Service::CloseInput => {
                readers.close(given.int(0)?);
                ().into()
            }
            Service::SeekInput => readers.get(given.int(0)?)?.seek(given.int(1)?)?.into(),
            Service::InputPosition => readers.get(given.int(0)?)?.position().into(),
            Service::InputLength => readers.get(given.int(0)?)?.length()?.into(),
            Service::InputIsTerminal => readers.get(given.int(0)?)?.is_terminal().into(),

            Service::FileExists => files::metadata(&given.text(0)?).is_ok().into(),
            Service::IsDirectory => files::metadata(&given.text(0)?)?.is_dir().into(),
            Service::IsRegularFile => files::metadata(&given.text(0)?)?.is_file().into(),
            Service::Remove => files::at_path(&given.text(0)?, std::fs::remove_file)?.into(),
            Service::Rename => files::rename(&given.text(0)?, &given.text(1)?)?.into(),
            Service::MakeDirectory => files::make_directory(&given.text(0)?, given.int(1)?)?.into(),
            Service::RemoveDirectory => files::at_path(&given.text(0)?, std::fs::remove_dir)?.into(),
            Service::ReadDirectory => files::read_directory(&given.text(0)?)?.into(),
            Service::CurrentDirectory => std::env::current_dir()?.as_os_str().as_bytes().to_vec().into(),
            Service::ChangeDirectory => files::at_path(&given.text(0)?, std::env::set_current_dir)?.into(),

            Service::ArgumentCount => (arguments.len() as i64).into(),
            Service::Argument => {
                arguments.get(given.int(0)? as usize).ok_or(Fault::NotFound)?.as_bytes().to_vec().into()
            }
            Service::ExecutableName => std::env::current_exe()?.as_os_str().as_bytes().to_vec().into(),
            Service::ProcessId => i64::from(std::process::id()).into(),
            Service::Getenv => system::getenv(&given.text(0)?)?.into(),
            Service::Command => {
                writers.flush_standard_streams()?;
                system::command(&given.text(0)?)?.into()
            }
            Service::ProcessorTime => system::clock(libc::CLOCK_PROCESS_CPUTIME_ID).into(),
            Service::MonotonicTime => system::clock(libc::CLOCK_MONOTONIC).into(),
            Service::WallTime => system::clock(libc::CLOCK_REALTIME).into(),
            Service::UsedTime => system::used_time(given.int(0)? != 0, given.int(1)? != 0).into(),
            Service::UtcOffset => system::local_time(given.int(0)?)?.tm_gmtoff.into(),
            Service::IsSummerTime => (system::local_time(given.int(0)?)?.tm_isdst > 0).into(),
            Service::IgnoreSignal => system::ignore_signal(given.int(0)?, given.int(1)? != 0)?.into(),
            Service::Sleep => {
                writers.flush_standard_streams()?;
                system::sleep(given.float(0)?);
                ().into()
            }
            Service::RandomSeed => system::random_seed().into(),

            Service::FormatInt => conversion()?.int(given.int(1)?).into(),
            Service::FormatFloat => conversion()?.float(given.float(1)?).into(),
            Service::FormatString => conversion()?.string(given.text(1)?).into(),
            Service::FormatChar => conversion()?.char(given.int(1)? as u8).into(),
            Service::FormatStar => format::fill_star(given.text(0)?, given.int(1)?).into(),
            Service::StringOfFloat => string_of_float(given.float(0)?).into_bytes().into(),
            Service::IntOfString => {
                parse::int(given.cells(0)?).ok_or_else(|| failure("int_of_string"))?.into()
            }
            Service::FloatOfString => {
                parse::float(given.text(0)?).ok_or_else(|| failure("float_of_string"))?.into()
            }
            Service::EscapeString => escape_string(&given.text(0)?).into_bytes().into(),
            Service::EscapeChar => escape_char(given.int(0)? as u8).into_bytes().into(),
            Service::Digest => md5::compute(given.text(0)?).0.to_vec().into(),
            Service::Asinh => system::asinh(given.float(0)?).into(),
            Service::Acosh => system::acosh(given.float(0)?).into(),
            Service::Atanh => system::atanh(given.float(0)?).into(),
            Service::Erf => system::erf(given.float(0)?).into(),
            Service::Erfc => system::erfc(given.float(0)?).into(),

            Service::CSymbol => c::symbol(&given.text(0)?, &given.text(1)?)?.into(),
            // SAFETY: this is asked only of what a C function has just returned, by a declaration that is trusted.
            Service::CString => Reply::Bytes(unsafe { c::string(given.int(0)?) }?),
        })
    }
}

fn failure(message: &str) -> Fault {
    Fault::Failure(message.to_owned())
}
