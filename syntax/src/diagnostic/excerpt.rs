//! The part of a file that one diagnostic shows, made fit for a terminal: long lines are clipped
//! around the labels and control characters are replaced, while positions stay those of the file.

use crate::source::{FileId, SourceMap, Span};
use codespan_reporting::files::{Error, Files};
use std::collections::BTreeMap;
use std::ops::Range;

/// Lines of at most this many bytes are shown whole.
const LONG_LINE: usize = 200;
/// How many bytes of a long line are kept on each side of a label's end.
const MARGIN: usize = 40;

pub(super) struct Excerpt<'a> {
    sources: &'a SourceMap,
    pub file: FileId,
    first_line: u32,
    text: String,
    line_starts: Vec<usize>,
    /// For each end of a label, from its offset in the file to its offset in `text`.
    offsets: BTreeMap<usize, usize>,
}

impl<'a> Excerpt<'a> {
    pub fn new(sources: &'a SourceMap, file: FileId, spans: &[Span]) -> Excerpt<'a> {
        let source = sources.text(file);
        let ends = spans.iter().flat_map(|span| [span.start, span.end]);
        let offsets: BTreeMap<_, _> = ends.map(|end| (source.floor_char_boundary(end as usize), 0)).collect();
        let line_of = |entry: Option<(&usize, _)>| {
            entry.map_or(1, |(&offset, _)| sources.position(Span::new(file, offset..offset)).line)
        };
        let (first_line, last_line) = (line_of(offsets.first_key_value()), line_of(offsets.last_key_value()));
        let mut excerpt =
            Excerpt { sources, file, first_line, text: String::new(), line_starts: vec![], offsets };
        for line in (first_line..=last_line).filter_map(|line| sources.line_range(file, line)) {
            excerpt.push_line(source, line);
        }
        excerpt
    }

    pub fn range(&self, span: Span) -> Range<usize> {
        let source = self.sources.text(self.file);
        let moved = |offset: u32| self.offsets[&source.floor_char_boundary(offset as usize)];
        moved(span.start)..moved(span.end.max(span.start))
    }

    fn push_line(&mut self, source: &str, line: Range<usize>) {
        self.line_starts.push(self.text.len());
        let margin = if line.len() <= LONG_LINE { LONG_LINE } else { MARGIN };
        let mut anchors: Vec<usize> =
            self.offsets.range(line.start..=line.end).map(|(&end, _)| end).collect();
        if anchors.is_empty() {
            anchors.push(line.start);
        }
        let mut shown = line.start;
        for anchor in anchors {
            let from = source.floor_char_boundary(anchor.saturating_sub(margin)).max(shown);
            let to = source.ceil_char_boundary((anchor + margin).min(line.end));
            if from > shown {
                self.text.push('…');
            }
            for (offset, character) in source[from..to].char_indices() {
                self.mark(from + offset);
                let reorders = matches!(character, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
                let unsafe_to_show = reorders || character.is_control() && character != '\t';
                self.text.push(if unsafe_to_show { char::REPLACEMENT_CHARACTER } else { character });
            }
            shown = to;
        }
        if shown < line.end {
            self.text.push('…');
        }
        self.mark(line.end);
        self.text.push('\n');
    }

    fn mark(&mut self, offset: usize) {
        if let Some(moved) = self.offsets.get_mut(&offset) {
            *moved = self.text.len();
        }
    }
}

/// The excerpts of one diagnostic, identified by index.
pub(super) struct Excerpts<'a>(pub Vec<Excerpt<'a>>);

impl<'a> Files<'a> for Excerpts<'_> {
    type FileId = usize;
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, id: usize) -> Result<&'a str, Error> {
        Ok(self.0[id].sources.path(self.0[id].file))
    }

    fn source(&'a self, id: usize) -> Result<&'a str, Error> {
        Ok(&self.0[id].text)
    }

    fn line_index(&'a self, id: usize, offset: usize) -> Result<usize, Error> {
        Ok(self.0[id].line_starts.partition_point(|&start| start <= offset) - 1)
    }

    fn line_number(&'a self, id: usize, index: usize) -> Result<usize, Error> {
        Ok(self.0[id].first_line as usize + index)
    }

    fn column_number(&'a self, id: usize, _: usize, offset: usize) -> Result<usize, Error> {
        let excerpt = &self.0[id];
        let original = excerpt.offsets.iter().find(|&(_, &moved)| moved == offset);
        let column = |(&start, _)| excerpt.sources.position(Span::new(excerpt.file, start..start)).column;
        Ok(original.map_or(1, column) as usize)
    }

    fn line_range(&'a self, id: usize, index: usize) -> Result<Range<usize>, Error> {
        let excerpt = &self.0[id];
        let start_of = |index: usize| excerpt.line_starts.get(index).copied().unwrap_or(excerpt.text.len());
        Ok(start_of(index)..start_of(index + 1))
    }
}
