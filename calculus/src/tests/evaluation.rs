//! The theorems about evaluation and erasure, and every rule for `err`.

use super::generate::{Fragment, Generator, damaged};
use super::nameless::{nameless, same};
use super::relations::{BigStep, Reading, is_value};
use super::*;
use crate::evaluation::{Stop, Wrong, erase, evaluate};
use crate::typing::check_staged;

const STEPS: u64 = 100;

/// A value or the rule that gave `err`. A term that takes too long is no evidence.
fn result(stage: &Transition, term: &Term) -> Case<Result<Term, Wrong>> {
    match evaluate(stage, term, &Budget::of_steps(STEPS)) {
        Ok(value) => Ok(Ok(value)),
        Err(Stop::Err(rule, _)) => Ok(Err(rule)),
        Err(Stop::Limit(limit)) => Err(limit.into()),
    }
}

fn any_term(random: &mut Rng) -> (Transition, Term) {
    let Judgement { stage, term, .. } = Generator::judgement(random, Fragment::MiniMl, 20);
    (stage, if random.bool() { damaged(random, &term) } else { term })
}

#[test]
fn determinism() {
    theorem(2_000, &[Fault::EscapeRulesOverlap, Fault::InsDoesNotEvaluate, Fault::GenDelays], |random| {
        let (stage, term) = any_term(random);
        let mut all: Vec<_> =
            BigStep::results(&stage, &term)?.iter().map(|result| result.as_ref().map(nameless)).collect();
        all.dedup();
        claim!(all.len() <= 1, "{} has the results {all:?}", text(&term));
        let found = match result(&stage, &term)? {
            Err(Wrong::NoRule) => None,
            found => Some(found.ok().as_ref().map(nameless)),
        };
        claim!(
            all.pop() == found,
            "the evaluator and the rules differ on {} at {}",
            text(&term),
            text(&stage)
        );
        Ok(())
    });
}

#[test]
fn a_result_is_err_or_a_value() {
    theorem(2_000, &[Fault::InsDoesNotEvaluate, Fault::GenDelays], |random| {
        let (stage, term) = any_term(random);
        let value = result(&stage, &term)?.map_err(|_| Miss::Vacuous)?;
        claim!(is_value(&stage, &value, Reading::Completed), "{} gives {}", text(&term), text(&value));
        Ok(())
    });
}

#[test]
fn type_soundness() {
    let faults =
        [Fault::VarIgnoresStage, Fault::CapturesName, Fault::EscapesInOrder, Fault::InsDoesNotEvaluate];
    theorem(3_000, &faults, |random| {
        let judgement = Generator::program(random, Fragment::MiniMl, 30);
        let (ty, shown) = (type_of(&judgement)?, text(&judgement.term));
        let value = result(&judgement.stage, &judgement.term)?
            .map_err(|rule| Miss::Refuted(format!("{shown}: {rule:?}")))?;
        claim!(is_value(&[], &value, Reading::Completed), "{shown} gives no value");
        claim!(has_type(&judgement.about(value.clone()), &ty), "{shown} gives {}", text(&value));
        // The body of a code value is a program under Γ⁻α.
        if let (TypeKind::Modal(Modality::Code(alpha), inner), Kind::Form(_, body)) =
            (ty.kind(), value.kind())
        {
            let lowered = |assumption: &Assumption| {
                Some(Assumption {
                    stage: assumption.stage.strip_prefix(std::slice::from_ref(alpha))?.into(),
                    ..assumption.clone()
                })
            };
            let context = judgement.context.iter().filter_map(lowered).collect();
            claim!(
                has_type(&Judgement { context, ..judgement.about(body.clone()) }, inner),
                "the code from {shown} is no program"
            );
        }
        Ok(())
    });
}

fn staged_program(random: &mut Rng) -> Case<Judgement> {
    let mut judgement = Generator::program(random, Fragment::MostlyStaged, 14);
    let budget = Budget::default();
    let used = judgement.term.free_names(&budget)?;
    judgement.context.retain(|assumption| used.contains(&assumption.name));
    check_staged(&judgement, Setting::new(&budget))?;
    given(judgement.term.contains(&|kind| matches!(kind, Kind::Form(Form::Ins(_), _))))?;
    Ok(judgement)
}

#[test]
fn erasure_property() {
    theorem(
        4_000,
        &[Fault::StagedIgnoresStages, Fault::Ins1IgnoresShape, Fault::ErasedKeepsQuote],
        |random| {
            let term = staged_program(random)?.term;
            // The two semantics take the same steps, so they also pass the limit together.
            let plain = evaluate(&Transition::default(), &term, &Budget::of_steps(STEPS));
            let erased = evaluate(&Level(0), &erase(&term), &Budget::of_steps(STEPS));
            let agree = match (&plain, &erased) {
                (Ok(plain), Ok(erased)) => same(&erase(plain), erased),
                (Err(Stop::Limit(_)), Err(Stop::Limit(_))) => true,
                _ => false,
            };
            claim!(agree, "erasure changes the result of {}", text(&term));
            Ok(())
        },
    );
}

#[test]
fn evaluation_preserves_staged_typing() {
    theorem(4_000, &[Fault::VarIgnoresStage], |random| {
        let judgement = staged_program(random)?;
        let value = result(&judgement.stage, &judgement.term)?;
        let is_staged =
            |value| check_staged(&judgement.about(value), Setting::new(&Budget::default())).is_ok();
        claim!(value.is_ok_and(is_staged), "the value of {} is outside ⊢s", text(&judgement.term));
        Ok(())
    });
}

#[track_caller]
fn goes_wrong(source: &str, rule: Wrong) {
    assert_eq!(result(&Transition::default(), &term(source)).unwrap().err(), Some(rule), "{source}");
}

#[test]
fn each_rule_that_generates_err() {
    for operator in ["+", "-", "*", "="] {
        // The right operand is not looked at.
        goes_wrong(&format!("true {operator} (rec f -> f)"), Wrong::LeftOperand);
        goes_wrong(&format!("1 {operator} (fun x -> x)"), Wrong::RightOperand);
    }
    goes_wrong("if 0 then 1 else 2", Wrong::Condition);
    goes_wrong("x", Wrong::Variable);
    goes_wrong("1 (rec f -> f)", Wrong::NotAFunction);
    goes_wrong("(λx. x) α", Wrong::NotAnAbstraction);
    goes_wrong("▷α ◁α 1", Wrong::NotAQuote);
    goes_wrong("▷α ◁α ▷β 1", Wrong::NotAQuote);
    goes_wrong("◁α ▷α 1", Wrong::EscapeOutsideQuote);
    goes_wrong("▷α ◁β ▷β 1", Wrong::NoRule);
    goes_wrong("▷α Λα. ◁α ▷α 1", Wrong::NoRule);
}

#[test]
fn each_rule_that_propagates_err() {
    let anywhere =
        ["E + 1", "1 + E", "if E then 1 else 2", "if true then E else 2", "if false then 1 else E", "E 1"];
    let anywhere = anywhere.into_iter().chain(["(λy. 1) E", "Λβ. E", "E β", "fix f. E"]);
    for context in anywhere.clone().chain(["(λy. E) 1", "(Λα. ▷α x) ε"]) {
        goes_wrong(&context.replace('E', "x"), Wrong::Variable);
    }
    for context in anywhere.chain(["λy. E", "if false then E else 2", "if true then 1 else E", "▷β ◁β E"])
    {
        goes_wrong(&format!("▷α ({})", context.replace('E', "(◁α x)")), Wrong::Variable);
    }
    calc("eval --untyped", "if true then λy. x else x").prints("fun y -> x");
}

#[test]
fn the_power_functions() {
    let run = |options, body| calc(options, &format!("{POWER} {body}"));
    run("eval", "power0 3 2").prints("8");
    run("eval --unicode", "power_a 3").prints("▷α (λx:int. x * (x * (x * 1)))");
    run("eval", "power_all 2 {'b 'c}").prints(".<{'b} .<{'c} fun (x : int) -> x * (x * 1) >. >.");
    run("eval", "power_all 3 {} 5 + power2 {} 5 2").prints("157");
    run("eval --erased", "power_all 3 {} 5").prints("125");
    run("eval --erased", "power_all 1 {'a}").prints(".< fun x -> x * 1 >.");
    for strategy in ["reduce", "reduce --strategy normal", "reduce --strategy parallel"] {
        assert_eq!(run(strategy, "power_all 3 {} 5").last_line(), "125");
        assert_eq!(run(strategy, "power_a 2").last_line(), ".<{'a} fun (x : int) -> x * (x * 1) >.");
    }
}

#[test]
fn m1_and_m2_differ_only_before_erasure() {
    calc("eval", M1).prints("1");
    calc("eval --steps 10000", M2).refuses("E0054", "step limit of 10000");
    for source in [M1, M2] {
        calc("erase --unicode", source).prints("(Λ ▷ ((λx. 1) (▷ ((fix f. f) 2)))) {0}");
        calc("eval --erased --untyped", source).prints("1");
    }
    calc("eval --erased", M2).refuses("E0051", "inside its own quote");
}

/// `Λβ. ◁α (M αβ)` carries closed code from a stage `A` to `Aα`.
#[test]
fn closed_code_persists_by_a_derived_rule() {
    theorem(300, &[Fault::CodeTypesReversed], |random| {
        let mut judgement = Generator::judgement(random, Fragment::MiniMl, 10);
        let (alpha, beta) = (Variable::numbered(0), Variable::new("fresh"));
        let closed = type_of(&judgement)?
            .under(Modality::Code(beta.clone()))
            .under(Modality::Forall(beta.clone().into()));
        let code = Generator::within(random, &judgement.context).term(&judgement.stage, &closed, 6);
        given(has_type(&judgement.about(code.clone()), &closed))?;
        let both = Transition::from_iter([alpha.clone(), beta.clone()]);
        judgement.term =
            code.under(Form::Ins(both)).under(Form::Escape(alpha.clone())).under(Form::Gen(beta.into()));
        judgement.stage = judgement.stage.then(&[alpha], &Budget::default())?;
        claim!(has_type(&judgement, &closed), "{}", text(&judgement.term));
        Ok(())
    });
    let carried = "let c : ∀β. ▷β int = Λβ. ▷β 6 * 7 in ▷α Λβ. ◁α c αβ";
    assert_eq!(calc("type --staged --unicode", carried).first_line(), "▷α (∀β. ▷β int)");
    calc("eval --unicode", carried).prints("▷α (Λβ. ▷β (6 * 7))");
    calc("eval", &format!("(Λα. {carried}) ε ε")).prints("42");
    calc("type", "let c : ∀β. ▷β int = Λβ. ▷β 1 in ▷α c").refuses("E0050", "nothing persists");
}
