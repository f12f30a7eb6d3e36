//! All the tokens of a file. With the white space between them they are its text.

use crate::source::Span;
use crate::token::Token;

#[derive(Clone, Debug, Default)]
pub struct Tokens {
    /// What the grammar sees, in order. The last is an empty [`Token::EndOfInput`].
    pub code: Vec<(Token, Span)>,
    /// Comments, attributes and ignored lines, in order.
    pub trivia: Vec<(Token, Span)>,
}

impl Tokens {
    /// The index in `code` of the first token that starts at or after `offset`.
    pub fn index_at(&self, offset: u32) -> usize {
        self.code.partition_point(|(token, span)| span.start < offset && *token != Token::EndOfInput)
    }

    /// The text inside the `(** … *)` that documents the item, binding, constructor or field at
    /// `definition`. That is the comment that follows it on its last line, or else one that stands
    /// right above it, or else one right below it that has no definition right below itself.
    pub fn doc_comment<'a>(&self, text: &'a str, definition: Span) -> Option<&'a str> {
        let inside = |span: Span| {
            let inner = text[span.range()].strip_prefix("(**")?.strip_suffix("*)")?;
            (!inner.starts_with('*')).then(|| inner.trim())
        };
        let line_ends = |from: u32, to: u32, separators: &[char]| {
            let between = &text[from as usize..to as usize];
            let blank = between.chars().all(|next| next.is_whitespace() || separators.contains(&next));
            blank.then(|| between.matches('\n').count())
        };
        let after = self.trivia.get(self.trivia.partition_point(|(_, span)| span.start < definition.end));
        let after = after.and_then(|&(_, span)| {
            Some((inside(span)?, line_ends(definition.end, span.start, &[';'])?, span.end as usize))
        });
        let before = self.trivia[..self.trivia.partition_point(|(_, span)| span.end <= definition.start)]
            .last()
            .filter(|(_, span)| line_ends(span.end, definition.start, &['|']).is_some_and(|count| count <= 1))
            .filter(|(_, span)| {
                let line = text[..span.start as usize].trim_end_matches([' ', '\t']);
                line.is_empty() || line.ends_with('\n')
            });
        match after {
            Some((comment, 0, _)) => Some(comment),
            _ if let Some(comment) = before.and_then(|&(_, span)| inside(span)) => Some(comment),
            Some((comment, 1, end)) => {
                let next_line = text[end..].lines().nth(1).map_or("", str::trim);
                (next_line.is_empty() || next_line == "end" || next_line.starts_with(['}', '|', '(']))
                    .then_some(comment)
            }
            _ => None,
        }
    }
}
