//! The same standard input for every run.
//!
//! A pipe may be endless, or stay open and idle while the program never looks at it. So it is not
//! read to its end first: the untimed runs are fed from it as they read, and what they took is
//! kept for the timed ones.

use super::version::ReadAt;
use rustix::event::{PollFd, PollFlags, poll};
use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, SeekFrom, Write};
use std::os::fd::AsFd;
use std::process::{ChildStdin, Stdio};

pub enum SharedInput {
    /// A terminal gives no input: the program's prompts would not be seen.
    Empty,
    File {
        file: File,
        start: u64,
    },
    Stream {
        source: File,
        record: File,
    },
}

impl SharedInput {
    pub fn new() -> io::Result<SharedInput> {
        let mut source = File::from(io::stdin().as_fd().try_clone_to_owned()?);
        Ok(if source.is_terminal() {
            SharedInput::Empty
        } else if source.metadata()?.is_file() {
            SharedInput::File { start: source.stream_position()?, file: source }
        } else {
            SharedInput::Stream { source, record: tempfile::tempfile()? }
        })
    }

    /// If this is a pipe, it must be given to [`SharedInput::feed`].
    pub fn for_run(&mut self) -> io::Result<Stdio> {
        Ok(match self {
            SharedInput::Empty => Stdio::null(),
            SharedInput::File { file, start } => {
                file.seek(SeekFrom::Start(*start))?;
                file.try_clone()?.into()
            }
            SharedInput::Stream { .. } => Stdio::piped(),
        })
    }

    /// Returns when the input ends or the program does.
    pub fn feed(&mut self, pipe: ChildStdin) -> io::Result<()> {
        let SharedInput::Stream { source, record } = self else { return Ok(()) };
        match relay(source, record, pipe) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            result => result,
        }
    }

    pub fn stop_recording(&mut self) {
        *self = match std::mem::replace(self, SharedInput::Empty) {
            SharedInput::Stream { record, .. } => SharedInput::File { file: record, start: 0 },
            other => other,
        };
    }
}

fn relay(source: &mut File, record: &mut File, mut pipe: ChildStdin) -> io::Result<()> {
    io::copy(&mut ReadAt { file: record, offset: 0 }, &mut pipe)?;
    let mut buffer = vec![0; 1 << 16];
    loop {
        // A pipe whose reader is gone reports an error, even when no event is asked for.
        let mut events = [PollFd::new(source, PollFlags::IN), PollFd::new(&pipe, PollFlags::empty())];
        rustix::io::retry_on_intr(|| poll(&mut events, None))?;
        if !events[1].revents().is_empty() {
            return Ok(());
        }
        let count = source.read(&mut buffer)?;
        if count == 0 {
            return Ok(());
        }
        record.write_all(&buffer[..count])?;
        pipe.write_all(&buffer[..count])?;
    }
}
