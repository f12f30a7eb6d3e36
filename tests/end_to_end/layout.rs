//! Comments and line breaks do not change what a program means.

use crate::support::{check_all, files, finish, read, repository, segue};
use segue_syntax::source::SourceMap;

/// The program with a line break, or a comment made of its own words, between all its tokens.
fn scattered(source: &str, seed: u64) -> String {
    let mut sources = SourceMap::new();
    let file = sources.add("main.sg", source.to_string());
    let tokens = segue_syntax::parse_file(&sources, file).tokens.code;
    let texts: Vec<_> = tokens.iter().map(|(_, span)| &source[span.range()]).collect();
    let words: Vec<_> = texts.iter().filter(|text| !text.contains(['"', '\'', '(', '*', '{'])).collect();
    let mut random = fastrand::Rng::with_seed(seed);
    let mut gap = || match random.usize(..4) {
        0 => "\n".to_string(),
        count => {
            (0..count).fold(" (*".to_string(), |comment, _| {
                format!("{comment} {}", words[random.usize(..words.len())])
            }) + " *)\n"
        }
    };
    texts.iter().map(|text| format!("{text}{}", gap())).collect()
}

/// The program's signature and its core.
fn meaning(source: &str) -> Result<[String; 2], String> {
    let output = |command: &[&str]| {
        let ran = finish(
            segue().args(command).args(["-I", "examples", "-"]).current_dir(repository("")),
            source.as_bytes(),
        );
        if ran.status == Some(0) { Ok(ran.stdout) } else { Err(ran.stderr) }
    };
    Ok([output(&["check"])?, output(&["emit", "core"])?])
}

#[test]
fn comments_and_line_breaks_between_all_tokens_change_nothing() {
    let programs = ["tests/programs", "tests/faults", "examples"].map(|folder| files(folder, "sg")).concat();
    check_all(&programs.iter().zip(0..).collect::<Vec<_>>(), |&(path, seed)| {
        let source = read(path);
        let is_same = meaning(&source)? == meaning(&scattered(&source, seed))?;
        is_same.then_some(()).ok_or(format!("{} has changed, with seed {seed}", path.display()))
    });
}
