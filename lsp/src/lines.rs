//! Between byte offsets and the protocol's positions, which count UTF-16 units.

use lsp_types::{Position, Range};
use segue_syntax::source::Span;
use std::rc::Rc;

pub struct Lines {
    pub text: Rc<str>,
    starts: Vec<u32>,
    /// After each character that is not ASCII: its end, and how far bytes are ahead of units there.
    surplus: Vec<(u32, u32)>,
}

impl Lines {
    pub fn new(text: Rc<str>) -> Lines {
        let starts = [0].into_iter().chain(text.match_indices('\n').map(|(end, _)| end as u32 + 1)).collect();
        let (mut surplus, mut total) = (Vec::new(), 0);
        if !text.is_ascii() {
            for (offset, character) in text.char_indices().filter(|(_, character)| !character.is_ascii()) {
                total += character.len_utf8() - character.len_utf16();
                surplus.push(((offset + character.len_utf8()) as u32, total as u32));
            }
        }
        Lines { text, starts, surplus }
    }

    fn units_before(&self, offset: u32) -> u32 {
        let earlier = &self.surplus[..self.surplus.partition_point(|&(end, _)| end <= offset)];
        offset - earlier.last().map_or(0, |&(_, total)| total)
    }

    pub fn position(&self, offset: u32) -> Position {
        let offset = self.text.floor_char_boundary(offset as usize) as u32;
        let line = self.starts.partition_point(|&start| start <= offset) - 1;
        Position::new(line as u32, self.units_before(offset) - self.units_before(self.starts[line]))
    }

    pub fn range(&self, span: Span) -> Range {
        Range::new(self.position(span.start), self.position(span.end))
    }

    /// A position past the end of its line or of the text means that end.
    pub fn offset(&self, position: Position) -> u32 {
        let Some(&start) = self.starts.get(position.line as usize) else { return self.text.len() as u32 };
        let mut units = 0;
        let before = self.text[start as usize..].chars().take_while(|&character| {
            units += character.len_utf16();
            character != '\n' && units <= position.character as usize
        });
        start + before.map(char::len_utf8).sum::<usize>() as u32
    }
}

#[cfg(test)]
mod tests {
    use super::{Lines, Position};

    #[test]
    fn positions_count_utf16_units() {
        let lines = Lines::new("é\na😀é b\n".into());
        for (offset, line, character) in [(0, 0, 0), (2, 0, 1), (4, 1, 1), (8, 1, 3), (11, 1, 5), (13, 2, 0)]
        {
            assert_eq!(lines.position(offset), Position::new(line, character));
            assert_eq!(lines.offset(Position::new(line, character)), offset);
        }
        assert_eq!(
            [(1, 2), (0, 9), (9, 0)].map(|(line, unit)| lines.offset(Position::new(line, unit))),
            [4, 2, 13]
        );
    }
}
