//! Buffered input channels.
//!
//! Each read takes the output channels too, because a prompt must be seen before the program
//! waits for its answer.

use crate::Fault;
use crate::output::Writers;
use crate::system::{Descriptor, closed_channel, patiently, unless_interrupted};
use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufRead, IsTerminal, Read};

const BUFFER_SIZE: usize = 1 << 16;

pub struct Reader {
    descriptor: Descriptor,
    buffer: Vec<u8>,
    /// `buffer[start..end]` has been fetched and not yet read.
    start: usize,
    end: usize,
    /// The position in the file of `buffer[end]`, known from the first fetch on.
    fetched: Option<i64>,
}

impl Reader {
    fn new(descriptor: Descriptor) -> Option<Box<Reader>> {
        Some(Box::new(Reader { descriptor, buffer: Vec::new(), start: 0, end: 0, fetched: None }))
    }

    /// The unread bytes, of which there are none only at the end of the file.
    #[inline]
    fn available(&mut self, writers: &mut Writers) -> Result<&[u8], Fault> {
        if self.start == self.end {
            self.fetch(writers)?;
        }
        Ok(&self.buffer[self.start..self.end])
    }

    #[cold]
    fn fetch(&mut self, writers: &mut Writers) -> Result<(), Fault> {
        if let Descriptor::Standard(_) = self.descriptor {
            writers.flush_standard_streams()?;
        }
        unless_interrupted()?;
        let position = self.position();
        self.buffer.resize(BUFFER_SIZE, 0);
        self.end = patiently(|| self.descriptor.file().read(&mut self.buffer))?;
        self.start = 0;
        self.fetched = Some(position + self.end as i64);
        Ok(())
    }

    pub fn give_back(&mut self, count: usize) {
        self.start = self.start.saturating_sub(count);
    }

    pub fn read_line(&mut self, writers: &mut Writers) -> Result<Vec<u8>, Fault> {
        let mut line = Vec::new();
        loop {
            let mut available = self.available(writers)?;
            if available.is_empty() {
                return if line.is_empty() { Err(Fault::EndOfFile) } else { Ok(line) };
            }
            if !line.is_empty() {
                reserve(&mut line, available.len())?;
            }
            self.start += available.read_until(b'\n', &mut line)?;
            if line.pop_if(|last| *last == b'\n').is_some() {
                return Ok(line);
            }
        }
    }

    pub fn read_into(&mut self, target: &[Cell<u8>], writers: &mut Writers) -> Result<i64, Fault> {
        if target.is_empty() {
            return Ok(0);
        }
        let available = self.available(writers)?;
        let count = available.len().min(target.len());
        target.iter().zip(available).for_each(|(cell, byte)| cell.set(*byte));
        self.start += count;
        Ok(count as i64)
    }

    pub fn read_all(&mut self, writers: &mut Writers) -> Result<Vec<u8>, Fault> {
        let mut text = Vec::new();
        loop {
            let available = self.available(writers)?;
            if available.is_empty() {
                return Ok(text);
            }
            reserve(&mut text, available.len())?;
            text.extend_from_slice(available);
            self.start = self.end;
        }
    }

    pub fn position(&self) -> i64 {
        self.fetched.unwrap_or_else(|| self.descriptor.offset()) - (self.end - self.start) as i64
    }

    pub fn seek(&mut self, position: i64) -> Result<(), Fault> {
        self.descriptor.seek(position)?;
        (self.start, self.end, self.fetched) = (0, 0, Some(position));
        Ok(())
    }

    pub fn length(&self) -> Result<i64, Fault> {
        self.descriptor.length()
    }

    pub fn is_terminal(&self) -> bool {
        self.descriptor.file().is_terminal()
    }
}

/// The longest text that one call reads. An endless stream gets an error, not all the memory.
const LONGEST_TEXT: usize = 1 << 31;

fn reserve(text: &mut Vec<u8>, more: usize) -> Result<(), Fault> {
    if text.len() + more > LONGEST_TEXT || text.try_reserve(more).is_err() {
        return Err(io::Error::from_raw_os_error(libc::ENOMEM).into());
    }
    Ok(())
}

/// Indexed by channel. A number is never used again, so a closed channel stays closed.
pub struct Readers(Vec<Option<Box<Reader>>>);

impl Readers {
    pub fn new() -> Readers {
        Readers(vec![Reader::new(Descriptor::standard(libc::STDIN_FILENO))])
    }

    pub fn add(&mut self, file: File) -> i64 {
        self.0.push(Reader::new(Descriptor::Owned(file)));
        self.0.len() as i64 - 1
    }

    #[inline]
    pub fn get(&mut self, channel: i64) -> Result<&mut Reader, Fault> {
        self.0.get_mut(channel as usize).and_then(Option::as_deref_mut).ok_or_else(closed_channel)
    }

    pub fn close(&mut self, channel: i64) {
        if let Some(slot) = self.0.get_mut(channel as usize) {
            *slot = None;
        }
    }
}
