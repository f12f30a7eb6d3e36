//! Buffered output channels.
//!
//! Standard output waits for a full buffer unless someone could tell: it is flushed on request,
//! at each line for a terminal, and before the program reads standard input, writes standard
//! error, sleeps or runs a command. Standard error is flushed at each newline.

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
    terminal: Option<bool>,
}

impl Writer {
    fn new(descriptor: Option<Descriptor>) -> Option<Box<Writer>> {
        Some(Box::new(Writer { descriptor, buffer: Vec::new(), written: 0, terminal: None }))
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
                Err(error) => break Err(error.into()),
            }
        };
        self.buffer.clear();
        result
    }

    #[inline]
    fn flush_if_full(&mut self) -> Result<(), Fault> {
        if self.buffer.len() >= BUFFER_SIZE { self.flush() } else { Ok(()) }
    }

    pub fn is_terminal(&mut self) -> bool {
        let descriptor = self.descriptor.as_ref();
        *self.terminal.get_or_insert_with(|| descriptor.is_some_and(|it| it.file().is_terminal()))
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
        let fits = channel != STANDARD_ERROR && writer.buffer.len() + bytes.len() < BUFFER_SIZE;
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
        self.flush_if_watched(channel)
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

    pub fn flush_if_watched(&mut self, channel: i64) -> Result<(), Fault> {
        let watched = channel != STANDARD_OUTPUT || self.open(channel).is_some_and(Writer::is_terminal);
        if watched { self.flush(channel) } else { Ok(()) }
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
        if let Some(mut writer) = self.channels.get_mut(channel as usize).and_then(Option::take) {
            self.captured.append(&mut writer.buffer);
        }
        flushed
    }

    pub fn take_captured(&mut self) -> Vec<u8> {
        std::mem::take(match self.channels[STANDARD_OUTPUT as usize].as_deref_mut() {
            Some(Writer { descriptor: None, buffer, .. }) => buffer,
            _ => &mut self.captured,
        })
    }
}
