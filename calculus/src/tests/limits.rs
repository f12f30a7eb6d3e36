//! Large inputs work, and those that ask for too much are refused.

use super::*;

fn nested(before: &str, core: &str, after: &str, depth: usize) -> String {
    before.repeat(depth) + core + &after.repeat(depth)
}

#[test]
fn deep_terms_work() {
    calc("eval", &nested("(", "1", ")", 99_000)).prints("1");
    calc("eval", &nested("", "0", " + 1", 200_000)).prints("200000");
    calc("eval", "(rec (f : int -> int) -> fun (n : int) -> if n = 0 then 0 else 1 + f (n - 1)) 200000")
        .prints("200000");
    let chain = nested("fun (x : p) -> ", "x", "", 90_000);
    for command in [
        "type --staged",
        "reduce",
        "erase",
        "proof",
        "embed --from circle",
        "embed --from box",
        "embed --from lambda-i",
    ] {
        assert_eq!(calc(command, &chain).status, 0, "{command}");
    }
    assert_eq!(calc("valid", &nested("p -> ", "p", "", 2_000)).first_line(), "valid");
    let links: String = (0..500).map(|index| format!("(p{index} -> p{}) -> ", index + 1)).collect();
    assert_eq!(calc("valid", &(links + "p0 -> p500")).first_line(), "valid");
    calc("eval", &format!("{POWER} power_all 5000 {{}} 1")).prints("1");
}

#[test]
fn deeper_ones_are_refused() {
    for opening in ["(", "▷α ", ".~{'a} ", "run ", "λx. ", "let x = 1 in "] {
        calc("type", &opening.repeat(101_000)).refuses("E0010", "nested");
    }
    calc("valid", &"not ".repeat(101_000)).refuses("E0010", "nested");
    calc("type", &nested("", "f", " x", 260_000)).refuses("E0054", "size limit");
    calc("type", &format!("x {{{}}}", "'a ".repeat(1_001))).refuses("E0054", "1000 variables");
    let states: String = (0..=10_000).map(|state| format!(" s{state}")).collect();
    calc("holds -e p", &format!("states{states}")).refuses("E0054", "10000 states");
    calc("type", &"x".repeat(101)).refuses("E0054", "100 bytes");
    calc("embed --from box", "unbox 99999999999999999999 x").refuses("E0054", "up to 1000");
    calc("eval", "(rec (f : int -> int) -> fun (n : int) -> 1 + f n) 0").refuses("E0054", "depth limit");
}

#[test]
fn small_terms_that_grow_are_refused() {
    let doubled = nested("d (", "▷α 1", ")", 60);
    calc("eval", &format!("(λd:▷α int → ▷α int. {doubled}) (λx:▷α int. ▷α ◁α x + ◁α x)"))
        .refuses("E0054", "size limit");
    let twice = nested("(Λα. ", "▷α 1", ") αα", 60);
    calc("type", &twice).refuses("E0054", "size limit");
    calc("eval --untyped", &twice).refuses("E0054", "limit");
    calc("reduce --untyped --strategy parallel", &twice).refuses("E0054", "size limit");
    calc("embed --from lambda-i", &nested("(fun x -> fun k -> k x x) (", "1", ")", 60))
        .refuses("E0054", "limit");
    calc("type --derivation", &nested("λx:p. ", "x", "", 20_000)).refuses("E0054", "limit");
}

#[test]
fn a_large_monoid_is_refused_unless_reachability_will_do() {
    let states: String = (0..12).map(|state| format!(" s{state}")).collect();
    let successors = |state: usize| {
        [("a", (state + 1) % 12), ("b", if state < 2 { 1 - state } else { state }), ("c", state.max(1))]
    };
    let edges =
        (0..12).flat_map(|from| successors(from).map(|(label, to)| format!("s{from} -{label}-> s{to}\n")));
    let model = format!("states{states}\n{}s0 |= p", edges.collect::<String>());
    let holds = |formula| calc_with(&["holds", "-", "-e", formula], &model);
    assert_eq!(holds("∀α. ▷α ¬∀β. ▷β ¬p").first_line(), "s0: true");
    holds("∀α. ▷α p → ▷α p").refuses("E0054", "work");
}
