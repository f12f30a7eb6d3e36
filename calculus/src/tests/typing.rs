//! The plain and the staged type system.

use super::generate::{Fragment, Generator};
use super::nameless::same;
use super::*;

#[test]
fn printed_terms_and_types_read_back() {
    theorem(1_000, &[], |random| {
        let judgement = Generator::judgement(random, Fragment::MiniMl, 20);
        for notation in [Notation::Segue, Notation::Paper] {
            let shown = judgement.term.show(notation);
            claim!(same(&term(&shown), &judgement.term), "{shown}");
            let ty = type_of(&judgement)?;
            claim!(formula(&ty.show(notation)) == ty, "{}", ty.show(notation));
        }
        Ok(())
    });
}

#[test]
fn sequences_abbreviate_nests() {
    calc("type", "(Λα β. ▷_αβ 1) 'c [δ]").prints("int code{'d} code{'c}");
    calc("type", ".<{'a 'b} .~{'a 'b} .<{'a 'b} true >. >.").prints("bool code{'b} code{'a}");
    calc("type --unicode", "fun (x : int code{'a 'b}) (y : int code{}) -> x")
        .prints("▷α ▷β int → int → ▷α ▷β int");
    assert_eq!(
        calc("reduce --unicode", "(Λα. λx:▷α p. ▷α ◁α x) βγ").last_line(),
        "λx:▷β ▷γ p. ▷β ▷γ ◁γ ◁β x"
    );
}

#[test]
fn instantiation_avoids_capture() {
    calc("type --unicode", "(Λβ. λx:∀α. ▷β ▷α p. 1) αα").prints("(∀α1. ▷α ▷α ▷α1 p) → int");
    calc("type --unicode", "(Λα. λx:▷α ∀α. ▷α p. 1) ε").prints("(∀α. ▷α p) → int");
    calc("type --unicode", "λx:▷α p. Λα. x").prints("▷α p → ∀α1. ▷α p");
}

#[test]
fn each_rule_refuses_what_it_should() {
    for (source, reason) in [
        ("x", "`x` is not bound"),
        ("fun (x : int) -> .<{'a} x >.", "nothing persists"),
        (".<{'a} fun (x : int) -> .~{'a} x >.", "another stage"),
        ("▷α λx:int. ◁α ▷β x", "another stage"),
        (".~{'a} .<{'a} 1 >.", "no matching quote"),
        ("▷α ◁β ▷β 1", "no matching quote"),
        ("▷α ◁α ▷β 1", "expected code for `'a`"),
        ("▷α λx:int. ◁α (Λα. ▷α x) α", "rule Gen"),
        ("fun x -> x", "`x` needs a type"),
        ("let x = 1 in x", "`x` needs a type"),
        ("1 2", "expected a function"),
        ("(fun (x : p) -> x) 1", "expected `p`, found `int`"),
        ("1 {}", "expected a `forall` type"),
        ("true = true", "takes integers"),
        ("if 1 then 2 else 3", "Boolean condition"),
        ("if true then ▷α 1 else ▷β 1", "both branches"),
        ("rec (f : int) -> 1", "only functions"),
        ("rec (f : int -> int) -> 1", "rule Fix"),
    ] {
        calc("type", source).refuses("E0050", reason);
    }
}

#[test]
fn a_derivation_names_each_rule() {
    calc("type --derivation --unicode", "(Λα. λx:▷α p. ▷α ◁α x) ε").prints(
        "p → p
[Ins] ∅ ⊢ε (Λα. λx:▷α p. ▷α ◁α x) ε : p → p
  [Gen] ∅ ⊢ε Λα. λx:▷α p. ▷α ◁α x : ∀α. ▷α p → ▷α p
    [Abs] ∅ ⊢ε λx:▷α p. ▷α ◁α x : ▷α p → ▷α p
      [▷] x : ▷α p @ ε ⊢ε ▷α ◁α x : ▷α p
        [◁] x : ▷α p @ ε ⊢α ◁α x : p
          [Var] x : ▷α p @ ε ⊢ε x : ▷α p",
    );
}

#[test]
fn the_power_functions_are_staged() {
    let derivation = calc("type --staged --derivation --unicode", &format!("{POWER} power_all 3 ε 2"));
    assert_eq!(derivation.first_line(), "int");
    let has = |rule: &str, term: &str| {
        derivation.output.lines().any(|line| line.contains(rule) && line.contains(term))
    };
    assert!(has("[S-Ins2]", "⊢ε power2 γ :") && has("[S-Ins1]", "⊢ε power_all 3 ε :"));
    calc("type --staged", &format!("{POWER} power2 {{}}")).refuses("E0051", "S-Ins1");
}

#[test]
fn m2_is_not_staged_and_nor_is_m1() {
    calc("type", M2).prints("int");
    calc("type --staged", M2).refuses("E0051", "`'a` is used inside its own quote");
    // Its free β would be declared at α, and S-Gen keeps α out of Δ.
    calc("type --staged", M1).refuses("E0051", "not in scope where `'b` is declared");
}

#[test]
fn stages_are_inferred() {
    let staged = |source| calc("type --staged --unicode", source);
    staged("▷α ▷β 1").prints("▷α ▷β int\nwhere α @ ε\nwhere β @ α");
    staged("Λα. Λβ. ▷α ▷β 1")
        .prints("∀α. ∀β. ▷α ▷β int\nstaged: ∀α @ ε. ∀β @ α. ▷α ▷β int\nwhere α @ ε\nwhere β @ α");
    // Through S-Ins2 alone, through the equality of types, and through an earlier instantiation.
    assert!(staged("(Λα. Λβ. ▷α ▷β 1) γ δ").output.contains("where δ @ γ"));
    assert!(staged("(λf:∀γ. int. f β + 1) (Λδ. (λx:▷α ▷β int. 1) (▷α ▷β 1))").output.contains("where δ @ α"));
    let later = "let f : ∀α. ∀β. int = Λα. Λβ. 1 in Λγ. Λδ. λx:▷γ ▷δ int. f γ δ";
    assert!(staged(later).output.contains("where β @ α"));
    for (source, reason) in [
        ("λx:▷β int. ▷α ▷β 1", "used at two stages"),
        ("λx:∀α. ▷α ▷α int. 1", "inside its own quote"),
        ("Λβ. Λα. ▷α ▷β 1", "not in scope"),
        ("▷α Λβ. ◁α (λx:▷β int. ▷α 1) (▷β 1)", "outside the stage of its binder"),
        ("(Λα. ▷α 1) ββ", "inside its own quote"),
        ("(Λα. 1) ε", "S-Ins1"),
        ("▷α (Λβ. ▷β 1) α", "inside its own quote"),
        ("λf:∀β. int. λx:▷α ▷γ int. f α + f γ", "used at two stages"),
    ] {
        staged(source).refuses("E0051", reason);
    }
}
