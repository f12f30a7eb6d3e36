//! The longer text behind each code, kept as Markdown in the crate's `explanations` folder.
//!
//! A section is `## CODE: title`, some prose, and two fenced examples: `wrong`, then `right`.

use segue_syntax::diagnostic::Code;
use strum::IntoEnumIterator;

const PAGES: [&str; 6] = [
    include_str!("../../explanations/reading.md"),
    include_str!("../../explanations/calculus.md"),
    include_str!("../../explanations/names.md"),
    include_str!("../../explanations/types.md"),
    include_str!("../../explanations/staging.md"),
    include_str!("../../explanations/warnings.md"),
];

#[derive(Clone, Copy, Debug)]
pub struct Explanation {
    pub title: &'static str,
    pub text: &'static str,
    pub wrong: &'static str,
    pub right: &'static str,
}

pub fn explanation(code: Code) -> Option<Explanation> {
    let code: &str = code.into();
    let mut sections = PAGES.iter().flat_map(|page| page.split("\n## ").skip(1));
    let section = sections.find_map(|section| section.strip_prefix(code)?.strip_prefix(": "))?;
    let (title, rest) = section.split_once('\n')?;
    let (text, rest) = rest.split_once("```wrong\n")?;
    let (wrong, rest) = rest.split_once("```\n")?;
    let (right, _) = rest.split_once("```right\n")?.1.split_once("```")?;
    Some(Explanation { title, text: text.trim(), wrong, right })
}

/// Every code with its title, in order.
pub fn codes() -> impl Iterator<Item = (Code, &'static str)> {
    Code::iter().filter_map(|code| Some((code, explanation(code)?.title)))
}

/// What `segue explain` prints for a code such as `E0300` or `e0300`.
pub fn explain(code: &str) -> Option<String> {
    let code: Code = code.parse().ok()?;
    let Explanation { title, text, wrong, right } = explanation(code)?;
    let indented = |example: &str| example.lines().flat_map(|line| ["    ", line, "\n"]).collect::<String>();
    Some(format!("{code}: {title}\n\n{text}\n\nWrong:\n\n{}\nRight:\n\n{}", indented(wrong), indented(right)))
}
