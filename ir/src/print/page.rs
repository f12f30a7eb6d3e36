//! Collects text on one line, with the places where it may break, and lays it out.

use super::lexical::is_symbol;
use pretty::{Arena, DocAllocator, DocBuilder};

#[derive(Clone, Copy)]
pub struct Margin {
    /// The longest line.
    pub width: usize,
    /// The column at which the text starts, and to which its further lines are indented.
    pub indent: usize,
}

impl Margin {
    pub const DEFAULT: Margin = Margin { width: 80, indent: 0 };

    /// Any number is made into a width.
    pub fn of_width(width: i64) -> Margin {
        Margin { width: width.clamp(1, i32::MAX.into()) as usize, indent: 0 }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Block {
    /// Its own breaks are all taken, unless it fits on the line.
    Group,
    Indent(u8),
    /// Starts with a space. It moves to a new line if it fits there and not here, and one that fits
    /// on no line starts here.
    Hugged,
}

#[derive(Clone, Copy)]
enum Mark {
    Open(Block),
    Close,
    /// A space of the text, or a new line.
    Break,
    /// As `Break`, with a bar on the new line.
    FirstCase,
    /// Nothing, or a new line if the next token does not fit.
    Gap,
}

/// Deep code opens and closes more parentheses in a row than any line holds.
const BRACKETS_IN_A_ROW: usize = 16;

pub(super) struct Page {
    text: String,
    /// Each with its offset in the text.
    marks: Option<Vec<(usize, Mark)>>,
    /// The last token was a prefix operator, which a following symbol would join.
    after_prefix: bool,
    /// How many of the last tokens are brackets.
    brackets: usize,
}

impl Page {
    pub fn line_only() -> Page {
        Page { text: String::new(), marks: None, after_prefix: false, brackets: 0 }
    }

    pub fn breakable() -> Page {
        Page { marks: Some(Vec::new()), ..Page::line_only() }
    }

    pub fn write(&mut self, text: &str) {
        if std::mem::take(&mut self.after_prefix) && text.starts_with(is_symbol) {
            self.text.push(' ');
        }
        self.text.push_str(text);
        self.brackets = 0;
    }

    pub fn prefix(&mut self, operator: &str) {
        self.write(operator);
        self.after_prefix = true;
    }

    pub fn bracket(&mut self, bracket: &str) {
        if self.brackets == BRACKETS_IN_A_ROW {
            self.mark(Mark::Gap);
        }
        let brackets = self.brackets % BRACKETS_IN_A_ROW + 1;
        self.write(bracket);
        self.brackets = brackets;
    }

    /// Opens a block too, which is indented unless it is the whole of a hugged one.
    pub fn opening_bracket(&mut self, bracket: &str) {
        let last = self.marks.as_ref().and_then(|marks| marks.last());
        let is_hugged =
            matches!(last, Some((offset, Mark::Open(Block::Hugged))) if offset + 1 == self.text.len());
        self.bracket(bracket);
        self.open(Block::Indent(if is_hugged { 0 } else { bracket.len() as u8 }));
    }

    /// A space at which the enclosing group breaks.
    pub fn space(&mut self) {
        self.breakable_space(Mark::Break);
    }

    pub fn space_before_first_case(&mut self) {
        self.breakable_space(Mark::FirstCase);
    }

    pub fn open(&mut self, block: Block) {
        self.mark(Mark::Open(block));
        if let Block::Hugged = block {
            self.write(" ");
        }
    }

    pub fn close(&mut self) {
        self.mark(Mark::Close);
    }

    fn breakable_space(&mut self, mark: Mark) {
        self.mark(mark);
        self.write(" ");
    }

    fn mark(&mut self, mark: Mark) {
        if let Some(marks) = &mut self.marks {
            marks.push((self.text.len(), mark));
        }
    }

    pub fn into_line(self) -> String {
        self.text
    }

    /// Takes time and space linear in the text, because indentation stops at half of the line, and
    /// a group that is longer than any line is broken without being measured.
    pub fn into_lines(self, margin: Margin) -> String {
        let room = margin.width.saturating_sub(margin.indent).max(1);
        let arena = Arena::<()>::new();
        let mut outer: Vec<(DocBuilder<Arena>, Block, usize)> = Vec::new();
        let (mut document, mut written, mut indentation) = (arena.nil(), 0, 0);
        for &(offset, mark) in self.marks.iter().flatten() {
            if offset > written {
                document = document.append(&self.text[written..offset]);
            }
            written = offset
                + usize::from(matches!(mark, Mark::Break | Mark::FirstCase | Mark::Open(Block::Hugged)));
            document = match mark {
                Mark::Break => document.append(arena.line()),
                Mark::FirstCase => document.append(arena.hardline().append("| ").flat_alt(" ")),
                Mark::Gap => document.append(arena.softline_()),
                Mark::Open(mut block) => {
                    if let Block::Indent(columns) = &mut block {
                        *columns = if indentation < room / 2 { *columns } else { 0 };
                        indentation += usize::from(*columns);
                    }
                    outer.push((document, block, offset));
                    arena.nil()
                }
                Mark::Close => match outer.pop().expect("blocks close in the order they open") {
                    (before, Block::Group, start) if offset - start <= room => {
                        before.append(document.group())
                    }
                    (before, Block::Hugged, start) if offset - start + indentation < room => {
                        before.append(arena.line().append(document).nest(2).group())
                    }
                    (before, Block::Hugged, _) => before.append(arena.softline().nest(2)).append(document),
                    (before, Block::Group, _) => before.append(document),
                    (before, Block::Indent(columns), _) => {
                        indentation -= usize::from(columns);
                        before.append(document.nest(columns.into()))
                    }
                },
            };
        }
        let document = arena.text(" ".repeat(margin.indent)).append(document.append(&self.text[written..]));
        let mut lines = String::new();
        let width = margin.indent + room;
        document.nest(margin.indent as isize).render_fmt(width, &mut lines).expect("strings grow");
        lines.split_off(margin.indent)
    }
}
