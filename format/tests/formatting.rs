//! The style, and the formatter's three promises: it keeps the meaning, it keeps every comment, and
//! a second run changes nothing.

use segue_format::{FileKind, Refusal, format};
use segue_syntax::source::SourceMap;
use segue_syntax::{Token, Tokens, parse_file, parse_interface};

const STYLE: &str = include_str!("style.ml");

const SAMPLES: [(&str, FileKind); 3] = [
    (STYLE, FileKind::Implementation),
    (include_str!("../../syntax/tests/parser/implementation.ml"), FileKind::Implementation),
    (include_str!("../../syntax/tests/parser/interface.mli"), FileKind::Interface),
];

fn try_format(text: &str, kind: FileKind) -> Result<String, Refusal> {
    let mut sources = SourceMap::new();
    let file = sources.add("test", text);
    format(&sources, file, kind)
}

#[track_caller]
fn formatted(text: &str, kind: FileKind) -> String {
    try_format(text, kind).unwrap_or_else(|refusal| panic!("{refusal:?}\n{text}"))
}

/// The tree without its spans, and the tokens.
fn read(text: &str, kind: FileKind) -> (String, Tokens) {
    let mut sources = SourceMap::new();
    let file = sources.add("test", text);
    let (tree, tokens) = if kind == FileKind::Interface {
        let parsed = parse_interface(&sources, file);
        (format!("{:?}", parsed.items), parsed.tokens)
    } else {
        let parsed = parse_file(&sources, file);
        (format!("{:?}", parsed.items), parsed.tokens)
    };
    (tree.split("Span {").map(|part| part.split_once('}').map_or(part, |(_, rest)| rest)).collect(), tokens)
}

fn comments(text: &str, tokens: &Tokens) -> Vec<String> {
    tokens.trivia.iter().map(|(_, span)| text[span.range()].split_whitespace().collect()).collect()
}

#[test]
fn the_style_is_stable() {
    expect_test::expect_file!["style.ml"].assert_eq(&formatted(STYLE, FileKind::Implementation));
}

#[test]
fn spaces_and_line_ends_are_decided_anew() {
    for (before, after) in [
        ("", ""),
        ("\n\n(* a *)  \n\n\n", "(* a *)\n"),
        ("let  f(x)=\n\n\n x+ 1\n\n\n\nlet y=[1;2;]", "let f (x) = x + 1\n\nlet y = [ 1; 2 ]\n"),
        ("let f=function|A->1|B->2", "let f = function A -> 1 | B -> 2\n"),
        ("let f=function A->1|B->2|C->3", "let f = function\n  | A -> 1\n  | B -> 2\n  | C -> 3\n"),
        ("let f x=let y=x in g y;y", "let f x =\n  let y = x in\n  g y;\n  y\n"),
        (".<.~x*.~y>.", ".< .~x * .~y >.\n"),
        ("! !r, - -x, ( *  ), 1 .x", "! !r, - -x, ( * ), 1 .x\n"),
        ("    (* a\n       b *)\n    \"c\n  d\"", "(* a\n   b *)\n\"c\n  d\"\n"),
        ("#!/bin/segue\nf ();;g ()", "#!/bin/segue\nf ();;\ng ()\n"),
    ] {
        assert_eq!(formatted(before, FileKind::Implementation), after);
    }
}

#[test]
fn a_syntax_error_is_refused() {
    assert!(matches!(try_format("let x = (", FileKind::Implementation), Err(Refusal::Syntax(_))));
}

#[test]
fn deep_nesting_gives_output_of_linear_size() {
    for (open, close) in
        [("f (", ")"), ("", " + 1"), ("let x = ", " in x"), ("a; ", ""), ("[", "]"), ("", ".f")]
    {
        let text = format!("{}x{}", open.repeat(20_000), close.repeat(20_000));
        assert!(formatted(&text, FileKind::Implementation).len() < 20_000 * 300);
    }
}

#[test]
fn any_comments_and_line_ends_between_tokens_keep_the_three_promises() {
    let fillers = [
        "\n",
        "\n\n",
        "\n      ",
        "(* in *)",
        " (* end | ; *)\n",
        "\n(** let *)\n",
        "\n  (* a\n     b\n\n  c *) ",
        " (* a\n b *)",
        "\n\n(* \"*)\" *)\n\n",
        "(* a remark that is long enough to take a line past its last column, é *)",
    ];
    let mut random = fastrand::Rng::with_seed(16);
    for round in 0..240 {
        let (sample, kind) = SAMPLES[round % SAMPLES.len()];
        let (tree, tokens) = read(sample, kind);
        let (mut text, mut copied, rarity) = (String::new(), 0, 1 << random.u32(0..7));
        for &(token, span) in &tokens.code {
            text += &sample[copied..span.start as usize];
            copied = span.start as usize;
            // A directive starts its line, and the dot of an operator needs its bracket.
            let is_fixed = token == Token::Hash
                || tokens.code[tokens.index_at(span.start).max(1) - 1].0 == Token::DotOperator;
            while !is_fixed && random.u32(0..=rarity) == 0 {
                text += " ";
                text += fillers[random.usize(..fillers.len())];
            }
        }
        text += &sample[copied..];
        let once = formatted(&text, kind);
        let ((tree_before, before), (tree_after, after)) = (read(&text, kind), read(&once, kind));
        assert!(tree_before == tree && tree_after == tree, "{text}");
        assert_eq!(comments(&once, &after), comments(&text, &before));
        let twice = formatted(&once, kind);
        let same = once.lines().zip(twice.lines()).take_while(|(first, second)| first == second).count();
        let near =
            |text: &str| text.lines().skip(same.saturating_sub(3)).take(8).collect::<Vec<_>>().join("\n");
        assert!(once == twice, "round {round}\n{}\n-- became --\n{}", near(&once), near(&twice));
    }
}
