//! What the commands print, and how they refuse bad input.

use super::*;

#[test]
fn a_trace_shows_each_path() {
    let source = "▷α (λx:int. x) (◁α (λy:▷α int. y) (▷α 1))";
    calc("reduce --unicode", source).prints(
        "▷α ((λx:int. x) (◁α ((λy:▷α int. y) (▷α 1))))
  → ε beta
▷α ((λx:int. x) (◁α ▷α 1))
  → ε quote
▷α ((λx:int. x) 1)
  → α beta
▷α 1",
    );
    assert_eq!(calc("reduce --strategy normal", source).output.lines().nth(1), Some("  --> {'a} beta"));
    assert_eq!(calc("reduce --strategy parallel", source).output.lines().nth(1), Some("  ==> {}, {'a}"));
    assert_eq!(calc("reduce --until ε --unicode", source).last_line(), "▷α ((λx:int. x) 1)");
    calc("reduce --unicode", "◁α ▷α 1").prints("◁α ▷α 1\n  → α⁻¹ quote\n1");
    assert!(calc("reduce", "◁α ▷β (λx:int. ◁β ▷α x) 1").status == 1);
    assert!(calc("reduce --untyped", "◁α ▷β (λx. x) 1").output.contains("--> {'a^-1 'b} beta"));
}

#[test]
fn a_term_with_rec_has_a_step_limit() {
    for strategy in ["time", "normal", "parallel"] {
        calc(&format!("reduce --strategy {strategy}"), "rec (f : int -> int) -> f")
            .refuses("E0054", "limit of 1000");
    }
    calc("reduce --untyped --steps 5", "(λx. x x) (λx. x x)").refuses("E0054", "limit of 5");
    assert_eq!(calc("reduce --steps 2", "1 + 2 + 3").last_line(), "6");
}

#[test]
fn assumptions_and_the_stage_complete_the_judgement() {
    let run = |arguments: &[&str]| calc_with(arguments, "");
    run(&["type", "--assume", "x : int @ {'a}", "-e", ".<{'a} x >."]).prints("int code{'a}");
    run(&["type", "--assume", "x : ▷β p @ α", "--stage", "αβ", "-e", "◁β x"]).prints("p");
    run(&["type", "--assume", "run : p -> q", "--assume", "x : p", "-e", "run x"]).prints("q");
    run(&["type", "--assume", "x : p", "--assume", "x : q", "-e", "x"]).refuses("E0050", "assumed twice");
    run(&["type", "--assume", "x int", "-e", "x"]).refuses("E0001", "<--assume>");
    run(&["eval", "-e", "-1 - -9223372036854775808"]).prints("9223372036854775807");
    run(&["eval", "--assume", "x : int @ α", "-e", "(λy:▷α int. ▷α λx:int. ◁α y) (▷α x)"])
        .prints(".<{'a} fun (x1 : int) -> x >.");
    run(&["embed", "--from", "box", "--assume", "x : □p", "--stage", "1", "--unicode", "-e", "unbox 1 x"])
        .prints("◁α (x α)\n: p\nat stage α\nassuming x : ∀β. ▷β p @ ε");
    run(&["valid", "--assume", "h : p @ α", "-e", "▷α p"]).prints("valid\n.<{'a} h >.");
    run(&["eval", "--assume", "x : int", "-e", "x"]).refuses("E0050", "`x` has no value");
    run(&["type", "no-such-file.sg"]).refuses("E0011", "cannot read");
    calc_with(&["holds", "-", "-"], "states s").refuses("E0011", "only one input");
}

#[test]
fn err_is_a_failure_at_run_time() {
    let ran = calc("eval --untyped", "1 + true");
    assert_eq!((ran.status, &*ran.output), (3, "err\n"));
    assert!(ran.errors.contains("the right operand is not an integer"));
}

#[test]
fn malformed_terms_are_refused() {
    for (source, code, reason) in [
        ("", "E0001", "expected a term"),
        ("(1", "E0006", "still open"),
        (".<{'a} 1", "E0006", ">."),
        (".< 1 >.", "E0001", "nothing is inferred"),
        ("fun (x : int code) -> x", "E0001", "nothing is inferred"),
        ("fun (x : 'a) -> x", "E0001", "no type variables"),
        ("fun (x : int list) -> x", "E0001", "no type constructor"),
        ("fun {} -> 1", "E0001", "binds nothing"),
        ("1 < 2", "E0001", "no such operator"),
        ("1.5", "E0001", "expected a term"),
        ("if true then 1", "E0006", "`else`"),
        ("let x : int = 1", "E0006", "`in`"),
        ("99999999999999999999", "E0005", ""),
        ("(* 1", "E0003", "never closed"),
        ("1 ∧ 2", "E0002", "∧"),
    ] {
        calc("type", source).refuses(code, reason);
    }
    calc("valid", "p && q").refuses("E0001", "the connectives are");
    calc("valid", "p ∨ q").refuses("E0002", "the connectives are");
    calc("embed --from box", "unbox (box 1)").refuses("E0001", "how many boxes");
}

const RING: &str = "states s t u (* a ring *)\ns -a-> t\nt -a-> u\nu -a-> s\ns |= p\nt |= p q\n'b = a a\n";

fn holds(options: &[&str], model: &str, formula: &str) -> Ran {
    calc_with(&[&["holds", "-", "-e", formula], options].concat(), model)
}

#[test]
fn truth_is_given_for_each_state() {
    holds(&[], RING, "▷α p").prints("s: true\nt: false\nu: true");
    holds(&[], RING, "q code{'b}").prints("s: false\nt: false\nu: true");
    holds(&[], RING, "∀γ. ▷γ q → ▷γ ▷γ p").prints("s: false\nt: true\nu: true");
    holds(&["--partial"], "states s t\ns -a-> t", "▷α ⊥").prints("s: false\nt: true");
    holds(&["--dot"], "states s t\ns -a-> t\nt -a-> t\nt |= p\nα = a", "p").prints(
        r#"digraph model {
  rankdir=LR;
  label="'a = a";
  "s" [label="s", peripheries=2];
  "t" [label="t\np"];
  "s" -> "t" [label="a"];
  "t" -> "t" [label="a"];
}"#,
    );
}

#[test]
fn malformed_models_are_refused() {
    for (model, reason) in [
        ("", "no states"),
        ("states", "no states"),
        ("states s s", "declared twice"),
        ("states s\ns -a-> t", "no state `t`"),
        ("states s t\ns -a-> t", "`t` has no transition labelled `a`"),
        ("states s t\ns -a-> t\ns -a-> s", "two transitions"),
        ("states s\ns -a->\ns", "expected a state"),
        ("states s\ns -> s", "expected `-a->` or `|=`"),
        ("states s\ns -a-> s s", "the end of the line"),
        ("states s, t", "expected a state"),
        ("states s\n'a = b", "no label `b`"),
        ("states s\n'a = {}\n'a = {}", "given twice"),
        ("states s", "does not say what `'a` stands for"),
        ("= s", "expected a line"),
    ] {
        holds(&[], model, "▷α p").refuses("E0053", reason);
    }
}

#[test]
fn the_output_of_valid_is_input_for_proof_and_holds() {
    calc("valid", "p -> q -> p").prints("valid\nfun (x1 : p) -> fun (x3 : q) -> x1");
    calc("proof", &calc("valid", "((p -> q) -> p) -> p").output).prints("((p -> q) -> p) -> p");
    for formula in ["p -> p code{'a}", "φ → ▷{'let} φ", "not (false code{'a})"] {
        assert_eq!(
            holds(&["--partial"], &calc("valid --partial", formula).output, formula).first_line(),
            "s0: false"
        );
    }
    assert!(calc("valid --dot", "p -> p code{'a}").output.starts_with("invalid\ndigraph"));
    let drifting = "(∀α. ▷α (p → ▷β q)) → (∀α. ▷α (q → ¬p)) → p → ▷β ▷β ∀α. ▷α ¬¬(¬p → q)";
    assert_eq!(calc("valid", drifting).first_line(), "invalid");
    let far = "(∀α. ∀γ. ▷α ▷γ p) → ∀δ. ▷δ ¬∀α. ¬∀γ. ▷α ▷γ p";
    assert_eq!(calc("valid --bound 1", far).first_line(), "unknown");
    assert_eq!(calc("valid", far).first_line(), "valid");
}

#[test]
fn no_sequence_of_tokens_crashes_a_command() {
    let tokens = "fun rec let in if then else x y 1 - + = ( ) ( ) : -> . .< >. .~ {'a} {} { } 'a λ Λ ▷ ◁ ∀ α β ε ⊥ ¬ ○ □ \
        int p code forall not false next prev box unbox open close run fix absurd @ states s |= -a-> \n \" é";
    let tokens: Vec<_> = tokens.split(' ').collect();
    let commands = [
        "type --staged",
        "reduce --untyped --steps 20",
        "eval --untyped --steps 50",
        "erase --untyped",
        "proof",
    ];
    let commands = [
        &commands[..],
        &[
            "embed --from circle",
            "embed --from box",
            "embed --from lambda-i",
            "valid --bound 1",
            "holds -e p",
        ],
    ]
    .concat();
    let mut accepted = 0;
    for seed in 0..2_000 {
        let random = &mut Rng::with_seed(seed);
        let valid = generate::Generator::judgement(random, generate::Fragment::MiniMl, 6).term;
        let valid = [valid.show(Notation::Paper), text(&valid), RING.into(), "∀α. ▷α p → not q".into()];
        let mut words: Vec<_> = valid[random.usize(..4)].split(' ').collect();
        for _ in 0..random.usize(..3) {
            let place = random.usize(..words.len());
            words[place] = tokens[random.usize(..tokens.len())];
        }
        let ran = calc(commands[random.usize(..commands.len())], &words.join(" "));
        assert_eq!(ran.status == 0, ran.errors.is_empty(), "{words:?}");
        accepted += usize::from(ran.status == 0);
    }
    assert!(accepted > 50, "{accepted}");
}
