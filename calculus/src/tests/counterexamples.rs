//! Statements of the paper that fail as they are printed, each with the smallest counterexample that
//! we know. The other modules test what does hold in their place.

use super::nameless::same;
use super::reduction::steps;
use super::relations::{BigStep, Reading, is_normal_by_rules, is_value};
use super::*;
use crate::embedding::square::{Square, embed_term};
use crate::evaluation::evaluate;
use crate::reduction::{Path, is_normal_at};

fn path(text: &str) -> Path {
    Path::from(&transition(text))
}

/// The inner redex has the path β while α is bound, and γβ once α is γ. As β ≰ γβ, the term is
/// γβ-normal before that step and not after it.
#[test]
fn a_step_can_undo_t_normality() {
    let before = judgement(&["f : ∀α. ▷α ▷β int → ▷β int"], "▷β (Λα. ◁β f α (▷α ▷β (Λδ. 1) ε)) γ");
    let budget = Budget::default();
    assert!(type_of(&before).is_ok());
    assert!(is_normal_at(&before.term, &path("γβ"), &budget).unwrap());
    let (redex, after) = steps(&before.term).unwrap().remove(0);
    assert_eq!(redex.path, path("β"));
    assert!(!is_normal_at(&after, &path("γβ"), &budget).unwrap());
}

/// Both ways to the normal form go against the order ε ≺ γ ≺ γδ ≺ β ≺ δ, which respects ≤.
#[test]
fn not_every_total_order_on_paths_can_be_followed() {
    let start = judgement(&["f : ∀α. ▷α ▷δ int → ▷β int"], "▷β (Λα. ◁β f α (▷α ▷δ (Λζ. 1) ε)) γ");
    assert!(type_of(&start).is_ok());
    let mut ways = Vec::new();
    for (first, next) in steps(&start.term).unwrap() {
        for (second, normal) in steps(&next).unwrap() {
            assert!(steps(&normal).unwrap().is_empty());
            ways.push([first.path.clone(), second.path]);
        }
    }
    assert_eq!(ways, [[path("β"), path("γδ")], [path("δ"), path("β")]]);
}

#[test]
fn a_step_can_have_two_paths() {
    let looping: Term = term("(λx. x x) (λx. x x) (▷α (λx. x x) (λx. x x))");
    let found: Vec<_> = steps(&looping)
        .unwrap()
        .into_iter()
        .map(|(redex, next)| (redex.path, same(&next, &looping)))
        .collect();
    assert_eq!(found, [(path("ε"), true), (path("α"), true)]);
}

#[test]
fn the_printed_rules_for_neutral_terms_miss_escapes() {
    let normal = judgement(&["x : ▷α ∀β. int"], "▷α (◁α x) ε");
    assert!(type_of(&normal).is_ok() && steps(&normal.term).unwrap().is_empty());
    assert!(!is_normal_by_rules(&normal.term, &path("α"), &mut Vec::new(), Reading::AsPrinted));
    assert!(is_normal_by_rules(&normal.term, &path("α"), &mut Vec::new(), Reading::Completed));
}

#[test]
fn the_printed_grammar_of_values_misses_operators_and_if() {
    for source in ["▷α 1 + 1", "▷α if true then 1 else 1"] {
        let value = evaluate(&Transition::default(), &term::<Triangle>(source), &Budget::default()).unwrap();
        assert!(!is_value(&[], &value, Reading::AsPrinted) && is_value(&[], &value, Reading::Completed));
    }
}

#[test]
fn a_mismatched_escape_has_neither_a_value_nor_err() {
    assert!(BigStep::results(&[], &term("▷α ◁β 1")).unwrap().is_empty());
}

/// If `→β` includes the rule for `unbox`, the first pair refutes "only if". If it does not, the second
/// refutes "if".
#[test]
fn the_embedding_of_box_is_not_step_for_step() {
    let embedded = |source| embed_term(&term(source), 0, &Budget::default()).unwrap();
    let is_one_step =
        |from, to| steps(&embedded(from)).unwrap().iter().any(|(_, next)| same(next, &embedded(to)));
    assert!(same(&steps(&term::<Square>("box (unbox 1 (box 1))")).unwrap()[0].1, &term("box 1")));
    assert!(!is_one_step("box (unbox 1 (box 1))", "box 1"));
    assert!(is_one_step("unbox 0 (box 1)", "1"));
}
