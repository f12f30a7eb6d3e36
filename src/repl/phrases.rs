//! Cuts lines of input into phrases.
//!
//! A phrase ends at `;;`, as in OCaml. A line that is a whole phrase does not end it, because the
//! next may add a case or an `in`. A directive also ends with its line.

use super::directive;
use segue_syntax::ast::{Item, ItemKind};
use segue_syntax::source::{FileId, MAX_SOURCE_BYTES, SourceMap, Span};
use segue_syntax::{Cursor, Dialect, MAX_DEPTH, ParsedFile, Token, parse_phrase};

/// How far a text is from being a phrase.
enum Phrase {
    Complete(Vec<Item>),
    Incomplete,
    Wrong,
}

/// What has been read since the last phrase ended.
#[derive(Default)]
pub struct Pending {
    text: String,
}

impl Pending {
    pub fn is_empty(&self) -> bool {
        self.text.is_empty()
    }

    /// The phrases that this line ends.
    pub fn add(&mut self, line: &str) -> Vec<String> {
        let mut phrases = Vec::new();
        if line.trim_start().starts_with('#') && !self.wants_more() {
            phrases = self.finish();
        }
        let was_empty = self.is_empty();
        self.text.extend([line, "\n"]);
        // Other lines cannot end a phrase, and looking at each would take quadratic time.
        if was_empty || line.contains(";;") {
            let mut start = 0;
            for end in phrase_ends(&self.text) {
                phrases.push(self.text[start..end].to_owned());
                start = end;
            }
            self.text.drain(..start);
            if is_blank(&self.text) {
                self.text.clear();
            }
        }
        let is_whole_directive = directive::parse(&self.text).is_some() && !self.wants_more();
        // After an error, the `;;` may seem to be inside a module or a string.
        let is_hopeless = line.trim_end().ends_with(";;") && matches!(parse(&self.text), Phrase::Wrong);
        if is_whole_directive || is_hopeless || self.text.len() > MAX_SOURCE_BYTES {
            phrases.push(std::mem::take(&mut self.text));
        }
        phrases
    }

    /// At a terminal, an empty line stands for `;;` wherever a phrase could end.
    pub fn add_empty_line(&mut self) -> Vec<String> {
        if self.wants_more() { self.add("") } else { self.finish() }
    }

    /// The phrases of text that no `;;` will end. One starts at each line that is not indented,
    /// if the text before is whole and the line could begin a phrase.
    pub fn finish(&mut self) -> Vec<String> {
        let (mut phrases, mut phrase) = (Vec::new(), String::new());
        for line in std::mem::take(&mut self.text).split_inclusive('\n') {
            if !line.starts_with(char::is_whitespace)
                && !matches!(parse(line), Phrase::Wrong)
                && matches!(parse(&phrase), Phrase::Complete(items) if !items.is_empty())
            {
                phrases.push(std::mem::take(&mut phrase));
            }
            phrase.push_str(line);
        }
        phrases.extend(Some(phrase).filter(|last| !is_blank(last)));
        phrases
    }

    fn wants_more(&self) -> bool {
        let source = directive::parse(&self.text).map_or(self.text.as_str(), |directive| directive.argument);
        matches!(parse(source), Phrase::Incomplete)
    }
}

/// `let _ = e` shows its value, like `e` alone. Spaces keep every column as it was.
pub fn as_expression_if_unnamed(mut phrase: String) -> String {
    if let [(Token::Let, start), (Token::Underscore, _), (Token::Equal, end), ..] = tokens(&phrase)[..]
        && let Phrase::Complete(items) = parse(&phrase)
        && let [Item { kind: ItemKind::Let { bindings, .. }, .. }] = &items[..]
        && bindings.len() == 1
    {
        let head = start.to(end).range();
        let blank: String = phrase[head.clone()].chars().map(|c| if c == '\n' { c } else { ' ' }).collect();
        phrase.replace_range(head, &blank);
    }
    phrase
}

fn as_file(text: &str) -> (SourceMap, FileId) {
    let mut sources = SourceMap::new();
    let file = sources.add("", text);
    (sources, file)
}

fn parse(text: &str) -> Phrase {
    let (sources, file) = as_file(text);
    match parse_phrase(&sources, file) {
        ParsedFile { errors, items, .. } if errors.is_empty() => Phrase::Complete(items),
        ParsedFile { incomplete: true, .. } => Phrase::Incomplete,
        _ => Phrase::Wrong,
    }
}

/// Without comments. An unclosed comment or string is one [`Token::Invalid`].
pub fn tokens(text: &str) -> Vec<(Token, Span)> {
    let (sources, file) = as_file(text);
    let mut cursor = Cursor::new(&sources, file, Dialect::Program, MAX_DEPTH);
    std::iter::from_fn(|| (!cursor.at(Token::EndOfInput)).then(|| (cursor.peek(), cursor.advance())))
        .collect()
}

fn is_blank(text: &str) -> bool {
    tokens(text).is_empty()
}

/// The offset after each `;;` that is not among the items of a module.
fn phrase_ends(text: &str) -> Vec<usize> {
    let (mut ends, mut unclosed) = (Vec::new(), Vec::new());
    for (token, span) in tokens(text) {
        match token {
            Token::Struct | Token::Sig | Token::Begin => unclosed.push(token),
            Token::End => drop(unclosed.pop()),
            Token::DoubleSemicolon if !matches!(unclosed.last(), Some(Token::Struct | Token::Sig)) => {
                unclosed.clear();
                ends.push(span.range().end);
            }
            _ => {}
        }
    }
    ends
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn check(input: &str, expected: &[&str]) {
        let mut pending = Pending::default();
        let mut phrases: Vec<_> = input.lines().flat_map(|line| pending.add(line)).collect();
        phrases.extend(pending.finish());
        assert_eq!(phrases.iter().map(|phrase| phrase.trim()).collect::<Vec<_>>(), expected);
    }

    #[test]
    fn a_phrase_ends_at_a_double_semicolon() {
        check("1;; 2;; let x =\n3\nin x;; (* done *)", &["1;;", "2;;", "let x =\n3\nin x;;"]);
        check("f\n1;;", &["f\n1;;"]);
    }

    #[test]
    fn strings_comments_and_modules_hide_it() {
        check("\"a;;\nb;;\";;", &["\"a;;\nb;;\";;"]);
        check("(* ;;\n#quit;; *) 1;;", &["(* ;;\n#quit;; *) 1;;"]);
        check("module M = struct let x = 1;;\nend;; 2;;", &["module M = struct let x = 1;;\nend;;", "2;;"]);
        check("begin (1;;\n2;;", &["begin (1;;", "2;;"]);
    }

    #[test]
    fn a_directive_ends_with_its_line_unless_it_is_unfinished() {
        check("#help\n1;;", &["#help", "1;;"]);
        check("1;; #type 1 +\n2\n3;;", &["1;;", "#type 1 +\n2", "3;;"]);
        check("let x = 1\n#type x", &["let x = 1", "#type x"]);
    }

    #[test]
    fn layout_separates_phrases_that_nothing_ends() {
        check(
            "let f = function\n| 0 -> 1\n| n -> n\nf 1\n  + 2",
            &["let f = function\n| 0 -> 1\n| n -> n", "f 1\n  + 2"],
        );
    }
}
