//! Source files and places in them.
//!
//! A [`SourceMap`] holds clean text: UTF-8, with `\n` line ends. Spans count its bytes.

mod decode;

pub use decode::{MAX_SOURCE_BYTES, too_large};
use std::ops::Range;
use std::rc::Rc;

/// The number of a file in its [`SourceMap`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(pub u32);

/// A place for people to read. Both numbers count from 1, and the column counts characters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Position {
    pub file: FileId,
    pub line: u32,
    pub column: u32,
}

/// A range of bytes in one file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(file: FileId, range: Range<usize>) -> Span {
        Span { file, start: range.start as u32, end: range.end as u32 }
    }

    /// The smallest span that covers both.
    pub fn to(self, other: Span) -> Span {
        Span { file: self.file, start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    pub fn contains(self, other: Span) -> bool {
        self.file == other.file && self.start <= other.start && other.end <= self.end
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// Characters are counted ahead of time in blocks of this many bytes, so that finding a column
/// does not depend on the length of the line.
const BLOCK: usize = 128;

#[derive(Clone, Debug)]
struct File {
    path: String,
    text: Rc<str>,
    line_starts: Vec<u32>,
    /// Empty if the text is ASCII.
    characters_before_block: Vec<u32>,
}

fn count_characters(bytes: &[u8]) -> u32 {
    bytes.iter().filter(|&&byte| byte & 0xC0 != 0x80).count() as u32
}

impl File {
    fn characters_before(&self, offset: usize) -> u32 {
        if self.characters_before_block.is_empty() {
            return offset as u32;
        }
        let block = offset / BLOCK;
        self.characters_before_block[block] + count_characters(&self.text.as_bytes()[block * BLOCK..offset])
    }
}

/// Every file of one compilation. Files are numbered from 0 in the order they are added.
#[derive(Clone, Debug, Default)]
pub struct SourceMap {
    files: Vec<File>,
}

impl SourceMap {
    pub fn new() -> SourceMap {
        SourceMap::default()
    }

    /// Adds text that is clean already.
    pub fn add(&mut self, path: impl Into<String>, text: impl Into<Rc<str>>) -> FileId {
        let text: Rc<str> = text.into();
        let mut line_starts = vec![0];
        line_starts.extend(text.match_indices('\n').map(|(offset, _)| offset as u32 + 1));
        let mut characters_before_block = Vec::new();
        if !text.is_ascii() {
            let mut total = 0;
            for block in text.as_bytes().chunks(BLOCK) {
                characters_before_block.push(total);
                total += count_characters(block);
            }
            characters_before_block.push(total);
        }
        self.files.push(File { path: path.into(), text, line_starts, characters_before_block });
        FileId(self.files.len() as u32 - 1)
    }

    pub fn file_count(&self) -> usize {
        self.files.len()
    }

    pub fn path(&self, file: FileId) -> &str {
        &self.file(file).path
    }

    pub fn text(&self, file: FileId) -> &Rc<str> {
        &self.file(file).text
    }

    pub fn snippet(&self, span: Span) -> &str {
        self.text(span.file).get(span.range()).unwrap_or("")
    }

    /// Where the span starts.
    pub fn position(&self, span: Span) -> Position {
        let file = self.file(span.file);
        let offset = (span.start as usize).min(file.text.len());
        let line = file.line_starts.partition_point(|&start| start as usize <= offset);
        let line_start = file.line_starts[line - 1] as usize;
        let column = file.characters_before(offset) - file.characters_before(line_start) + 1;
        Position { file: span.file, line: line as u32, column }
    }

    /// The place just after the span.
    pub fn end_position(&self, span: Span) -> Position {
        self.position(Span { start: span.end, ..span })
    }

    /// The bytes of a line, counted from 1, without its line end.
    pub fn line_range(&self, file: FileId, line: u32) -> Option<Range<usize>> {
        let file = self.file(file);
        let start = *file.line_starts.get((line as usize).checked_sub(1)?)? as usize;
        let end = file.line_starts.get(line as usize).map_or(file.text.len(), |&next| next as usize - 1);
        Some(start..end)
    }

    fn file(&self, file: FileId) -> &File {
        &self.files[file.0 as usize]
    }
}
