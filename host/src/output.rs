//! Buffered output channels.
//!
//! A channel waits for a full buffer or a request. Standard output is also flushed before the
//! program reads standard input, writes standard error, sleeps or runs a command, and standard
//! error at each newline.

use crate::system::{Descriptor, closed_channel, patiently};
use crate::{Fault, Output};
use std::cell::Cell;
use std::fs::File;
use std::io::{self, IsTerminal, Write};

const BUFFER_SIZE: usize = 1 << 16;
const STANDARD_OUTPUT: i64 = 1;
const STANDARD_ERROR: i64 = 2;

pub struct Writer {
    /// `None` keeps everything in `buffer`.
    descriptor: Option<Descriptor>,
    buffer: Vec<u8>,
    /// The bytes that have left the buffer since the start or the last seek, plus that position.
    written: i64,
    /// The buffer is flushed once it holds this much.
    capacity: usize,
}

impl Writer {
    fn new(descriptor: Option<Descriptor>) -> Option<Box<Writer>> {
        Some(Box::new(Writer { descriptor, buffer: Vec::new(), written: 0, capacity: BUFFER_SIZE }))
    }

    /// What cannot be written is dropped, so that one failure is reported once.
    fn flush(&mut self) -> Result<(), Fault> {
        let Some(descriptor) = &self.descriptor else { return Ok(()) };
        let mut rest = self.buffer.as_slice();
        let result = loop {
            if rest.is_empty() {
                break Ok(());
            }
            match patiently(|| descriptor.file().write(rest)) {
                Ok(0) => break Err(io::Error::from_raw_os_error(libc::ENOSPC).into()),
                Ok(count) => {
                    rest = &rest[count..];
                    self.written += count as i64;
                }
                // As `head` does, the reader of the program's result may lose interest. Elsewhere
                // a closed pipe is lost data.
                Err(error)
                    if error.kind() == io::ErrorKind::BrokenPipe && descriptor.is_standard_output() =>
                {
                    break Err(Fault::Exit(0));
                }
                Err(error) => break Err(error.into()),
            }
        };
        self.buffer.clear();
        result
    }

    #[inline]
    fn flush_if_full(&mut self) -> Result<(), Fault> {
        if self.buffer.len() >= self.capacity { self.flush() } else { Ok(()) }
    }

    pub fn is_terminal(&self) -> bool {
        self.descriptor.as_ref().is_some_and(|descriptor| descriptor.file().is_terminal())
    }

    pub fn is_buffered(&self) -> bool {
        self.capacity > 0
    }

    pub fn set_buffered(&mut self, is_buffered: bool) -> Result<(), Fault> {
        self.capacity = if is_buffered { BUFFER_SIZE } else { 0 };
        self.flush_if_full()
    }

    pub fn position(&self) -> i64 {
        self.written + self.buffer.len() as i64
    }

    pub fn seek(&mut self, position: i64) -> Result<(), Fault> {
        self.flush()?;
        self.seekable()?.seek(position)?;
        self.written = position;
        Ok(())
    }

    pub fn length(&mut self) -> Result<i64, Fault> {
        self.flush()?;
        self.seekable()?.length()
    }

    fn seekable(&self) -> Result<&Descriptor, Fault> {
        self.descriptor.as_ref().ok_or_else(|| io::Error::from_raw_os_error(libc::ESPIPE).into())
    }
}

/// Indexed by channel. A number is never used again, so a closed channel stays closed.
pub struct Writers {
    channels: Vec<Option<Box<Writer>>>,
    /// What a captured standard output held when the program closed it.
    captured: Vec<u8>,
}

impl Writers {
    pub fn new(output: Output) -> Writers {
        let standard_output = match output {
            Output::Inherit => Some(Descriptor::standard(libc::STDOUT_FILENO)),
            Output::Capture => None,
        };
        let standard_error = Some(Descriptor::standard(libc::STDERR_FILENO));
        let channels = vec![None, Writer::new(standard_output), Writer::new(standard_error)];
        Writers { channels, captured: Vec::new() }
    }

    pub fn add(&mut self, file: File) -> i64 {
        self.channels.push(Writer::new(Some(Descriptor::Owned(file))));
        self.channels.len() as i64 - 1
    }

    #[inline]
    fn open(&mut self, channel: i64) -> Option<&mut Writer> {
        self.channels.get_mut(channel as usize)?.as_deref_mut()
    }

    #[inline]
    pub fn get(&mut self, channel: i64) -> Result<&mut Writer, Fault> {
        self.open(channel).ok_or_else(closed_channel)
    }

    #[inline]
    pub fn try_buffer(&mut self, channel: i64, bytes: &[Cell<u8>]) -> bool {
        let Some(writer) = self.open(channel) else { return false };
        let fits = channel != STANDARD_ERROR && writer.buffer.len() + bytes.len() < writer.capacity;
        if fits {
            writer.buffer.extend(bytes.iter().map(Cell::get));
        }
        fits
    }

    #[inline]
    pub fn write_byte(&mut self, channel: i64, byte: u8) -> Result<(), Fault> {
        let writer = self.get(channel)?;
        writer.buffer.push(byte);
        if channel == STANDARD_ERROR && byte == b'\n' { self.flush(channel) } else { writer.flush_if_full() }
    }

    #[inline]
    pub fn write(&mut self, channel: i64, bytes: &[Cell<u8>]) -> Result<(), Fault> {
        if channel == STANDARD_ERROR {
            return bytes.iter().try_for_each(|byte| self.write_byte(channel, byte.get()));
        }
        let writer = self.get(channel)?;
        bytes.chunks(BUFFER_SIZE).try_for_each(|chunk| {
            writer.buffer.extend(chunk.iter().map(Cell::get));
            writer.flush_if_full()
        })
    }

    pub fn write_line(&mut self, channel: i64, bytes: &[Cell<u8>]) -> Result<(), Fault> {
        self.write(channel, bytes)?;
        self.write_byte(channel, b'\n')?;
        self.flush(channel)
    }

    pub fn write_decimal(&mut self, channel: i64, number: i64) -> Result<(), Fault> {
        let mut digits = [b'-'; 20];
        let mut start = digits.len();
        let mut rest = number.unsigned_abs();
        loop {
            start -= 1;
            digits[start] = b'0' + (rest % 10) as u8;
            rest /= 10;
            if rest == 0 {
                break;
            }
        }
        let writer = self.get(channel)?;
        writer.buffer.extend_from_slice(&digits[start - usize::from(number < 0)..]);
        writer.flush_if_full()
    }

    /// Does nothing to a closed channel.
    pub fn flush(&mut self, channel: i64) -> Result<(), Fault> {
        let has_text = self.open(channel).is_some_and(|writer| !writer.buffer.is_empty());
        let earlier =
            if has_text && channel == STANDARD_ERROR { self.flush(STANDARD_OUTPUT) } else { Ok(()) };
        earlier.and(self.open(channel).map_or(Ok(()), Writer::flush))
    }

    pub fn flush_standard_streams(&mut self) -> Result<(), Fault> {
        self.flush(STANDARD_OUTPUT).and(self.flush(STANDARD_ERROR))
    }

    /// One channel's failure does not cost the others their text, and a closed pipe does not
    /// hide a full disk.
    pub fn flush_all(&mut self) -> Result<(), Fault> {
        let faults = self.channels.iter_mut().flatten().filter_map(|writer| writer.flush().err());
        faults.min_by_key(|fault| matches!(fault, Fault::Exit(_))).map_or(Ok(()), Err)
    }

    pub fn close(&mut self, channel: i64) -> Result<(), Fault> {
        let flushed = self.flush(channel);
        let Some(mut writer) = self.channels.get_mut(channel as usize).and_then(Option::take) else {
            return flushed;
        };
        self.captured.append(&mut writer.buffer);
        flushed.and(writer.descriptor.map_or(Ok(()), Descriptor::close))
    }

    pub fn take_captured(&mut self) -> Vec<u8> {
        std::mem::take(match self.channels[STANDARD_OUTPUT as usize].as_deref_mut() {
            Some(Writer { descriptor: None, buffer, .. }) => buffer,
            _ => &mut self.captured,
        })
    }
}
