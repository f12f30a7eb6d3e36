//! What is left of a text with errors.

use segue_syntax::ast::{ExprKind, PatternKind};
use segue_syntax::source::SourceMap;
use segue_syntax::walk::Node;
use segue_syntax::{parse_file, parse_interface};

/// The variables that the tree binds and uses, in order, and `?` for each missing part.
fn names(source: &str) -> (String, usize) {
    let mut sources = SourceMap::new();
    let file = sources.add("test.sg", source);
    let (parsed, mut names) = (parse_file(&sources, file), Vec::new());
    for item in &parsed.items {
        Node::from(item).walk(&mut |node| {
            names.extend(match node {
                Node::Expr(expression) => match &*expression.kind {
                    ExprKind::Variable(path) if path.name.is_missing() => Some(format!("{path}?")),
                    ExprKind::Variable(path) => Some(path.to_string()),
                    ExprKind::Field(_, path) if path.name.is_missing() => Some(".?".into()),
                    ExprKind::Error => Some("?".into()),
                    _ => None,
                },
                Node::Pattern(pattern) if let PatternKind::Variable(name) = &*pattern.kind => {
                    Some(name.text.to_string())
                }
                _ => None,
            });
            true
        });
    }
    (names.join(" "), parsed.errors.len())
}

#[test]
fn an_unfinished_construct_keeps_its_parts_and_its_neighbours() {
    for (source, expected) in [
        ("let f x = let y = in g y", "f x y ? g y"),
        ("let f x =\n  let y = List.\n  let z = y in z\nlet g = f", "f x y List.? z y z g f"),
        ("let f r = (r.) + s\nlet g = f", "f r .? r s g f"),
        ("let f x = match x with A a -> | B b -> b", "f x x a ? b b"),
        ("let f x = match x with\nlet g = f", "f x x ? g f"),
        ("let f x = .< g .~(M.) >.; h", "f x g M.? h"),
        ("module M = struct\n  let a = )\n  let b = a\nend\nlet c = d", "a ? b a c d"),
        ("module M = struct let a = ] end\nlet c = d", "a ? c d"),
    ] {
        assert_eq!(names(source), (expected.into(), 1), "{source}");
    }
}

#[test]
fn any_sequence_of_fragments_gives_a_tree_and_loses_no_text() {
    let fragments: Vec<&str> = "let rec and in = x X . ( ) [ ] [| |] { } {| |} ' 'a \" \\ (* *) .< >. .~ 1 0x e - ; ;; \
        : :: , | -> <- fun match with exception type of module struct sig end forall é “ \n \t [@ [@@ [@@@ [% _ .. * ! \0 \
        ~ ? ~l: ?l: ` # .% functor val lazy := += if then else begin let* :> [< [> open include"
        .split(' ')
        .collect();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..30_000 {
        let mut source = String::new();
        for _ in 0..random.usize(1..12) {
            source += fragments[random.usize(..fragments.len())];
            source += if random.u8(..4) > 0 { " " } else { "" };
        }
        let mut sources = SourceMap::new();
        let file = sources.add("test.sg", source.as_str());
        let (program, interface) = (parse_file(&sources, file), parse_interface(&sources, file));
        for node in program.items.iter().map(Node::from).chain(interface.items.iter().map(Node::from)) {
            node.walk(&mut |node| {
                node.each_child(&mut |child| assert!(node.span().contains(child.span()), "{source}"));
                true
            });
        }
        for error in program.errors.iter().chain(&interface.errors).take(2) {
            assert!(error.render(&sources, false).contains("test.sg:"), "{source}");
        }
        let mut spans: Vec<_> =
            program.tokens.code.iter().chain(&program.tokens.trivia).map(|token| token.1).collect();
        spans.sort_by_key(|span| span.start);
        let rebuilt: String = spans.iter().map(|&span| sources.snippet(span)).collect();
        assert!(
            rebuilt
                .split_whitespace()
                .flat_map(str::chars)
                .eq(source.split_whitespace().flat_map(str::chars)),
            "{source}"
        );
    }
}
