//! The programs in the README and the docs do what the text says.
//!
//! A block fenced as `ocaml` is a whole program. The next block is `output`, with exactly what it
//! prints, or `error`, with the code under which it is refused. A program followed by neither must
//! still type-check.

use crate::support::{Mode, check_all, files, finish, read, repository, segue};

struct Block {
    line: usize,
    language: String,
    text: String,
}

fn blocks(page: &str) -> Vec<Block> {
    let mut blocks = Vec::new();
    let mut lines = page.lines().enumerate();
    while let Some((index, line)) = lines.next() {
        if let Some(language) = line.trim_start().strip_prefix("```") {
            let indent = &line[..line.len() - line.trim_start().len()];
            let body = lines.by_ref().map(|(_, line)| line.strip_prefix(indent).unwrap_or(line));
            let text =
                body.take_while(|line| line.trim_end() != "```").flat_map(|line| [line, "\n"]).collect();
            blocks.push(Block { line: index + 1, language: language.trim().to_owned(), text });
        }
    }
    blocks
}

fn check_snippet(program: &Block, next: Option<&Block>) -> Result<(), String> {
    if let Some(output) = next.filter(|block| block.language == "output") {
        return [Mode::Native, Mode::Interpreted].into_iter().try_for_each(|mode| {
            let mut ran = mode.run_source(&program.text);
            // A fenced block cannot show that its last line is unfinished.
            if !ran.stdout.is_empty() && !ran.stdout.ends_with('\n') {
                ran.stdout.push('\n');
            }
            ran.printed(&output.text).map_err(|difference| format!("{mode:?}: {difference}"))
        });
    }
    let ran = finish(segue().args(["check", "-"]), program.text.as_bytes());
    let is_as_told = match next.filter(|block| block.language == "error") {
        Some(error) => {
            ran.status == Some(1) && !error.text.trim().is_empty() && ran.stderr.contains(error.text.trim())
        }
        None => ran.status == Some(0),
    };
    if is_as_told { Ok(()) } else { Err(format!("status {:?}\n{}", ran.status, ran.stderr)) }
}

#[test]
fn every_snippet_behaves_as_its_page_says() {
    let paths = [repository("README.md")].into_iter().chain(files("docs", "md"));
    let pages: Vec<_> = paths.map(|path| (blocks(&read(&path)), path)).collect();
    let mut snippets = Vec::new();
    for (blocks, path) in &pages {
        let programs = blocks.iter().enumerate().filter(|(_, block)| block.language == "ocaml");
        snippets.extend(programs.map(|(index, program)| (path, program, blocks.get(index + 1))));
    }
    check_all(&snippets, |(path, program, next)| {
        check_snippet(program, *next)
            .map_err(|failure| format!("{}:{}: {failure}", path.display(), program.line))
    });
}
