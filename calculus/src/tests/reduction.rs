//! The theorems about reduction.

use super::generate::{Fragment, Generator};
use super::nameless::{nameless, same};
use super::relations::{Reading, is_normal_by_rules, parallel_reducts};
use super::*;
use crate::reduction::*;

/// Every step from `term`.
pub fn steps<C: Reduces>(term: &Term<C>) -> Case<Vec<(Redex, Term<C>)>> {
    let budget = Budget::default();
    let step = |redex: Redex| Ok((redex.clone(), redex.contract(term, &budget)?));
    redexes(term, &budget)?.into_iter().map(step).collect()
}

fn random_step(random: &mut Rng, term: &Term) -> Case<Option<(Redex, Term)>> {
    let budget = Budget::default();
    let Some(redex) = random.choice(redexes(term, &budget)?) else { return Ok(None) };
    let next = redex.contract(term, &budget)?;
    Ok(Some((redex, next)))
}

fn random_normal_form(random: &mut Rng, term: &Term) -> Case<Term> {
    let mut term = term.clone();
    while let Some((_, next)) = random_step(random, &term)? {
        term = next;
    }
    Ok(term)
}

fn typable(random: &mut Rng, fragment: Fragment, size: usize) -> Case<(Judgement, Type)> {
    let judgement = Generator::judgement(random, fragment, size);
    let ty = type_of(&judgement)?;
    Ok((judgement, ty))
}

fn random_path(random: &mut Rng) -> Path {
    let letter = |random: &mut Rng| Letter {
        variable: Variable::numbered(random.usize(..2)),
        is_inverse: random.usize(..4) == 0,
    };
    (0..random.usize(..4)).map(|_| letter(random)).collect()
}

#[test]
fn substitution_lemma() {
    theorem(1_500, &[Fault::CapturesName, Fault::CapturesVariable, Fault::EscapesInOrder], |random| {
        let (judgement, ty) = typable(random, Fragment::MiniMl, 20)?;
        let budget = Budget::default();

        let (last, rest) = judgement.context.split_last().ok_or(Miss::Vacuous)?;
        let value = Generator::within(random, rest).term(&last.stage, &last.ty, 4);
        given(has_type(
            &Judgement { context: rest.to_vec(), stage: last.stage.clone(), term: value.clone() },
            &last.ty,
        ))?;
        let term = judgement.term.substitute(&last.name, &value, &budget)?;
        let without = Judgement { context: rest.to_vec(), ..judgement.about(term) };
        claim!(has_type(&without, &ty), "[{} := {}] in {}", last.name, text(&value), text(&judgement.term));

        let alpha = Variable::numbered(random.usize(..2));
        let by: Transition = (0..random.usize(..3)).map(|_| Variable::numbered(random.usize(..4))).collect();
        let instance = judgement.translate(
            |ty| ty.instantiate(&alpha, &by, &budget),
            |stage| stage.instantiate(&alpha, &by, &budget).unwrap(),
            judgement.term.instantiate(&alpha, &by, &budget)?,
        )?;
        let expected = ty.instantiate(&alpha, &by, &budget)?;
        claim!(
            has_type(&instance, &expected),
            "[{} := {}] in {}",
            text(&alpha),
            text(&by),
            text(&judgement.term)
        );
        Ok(())
    });
}

#[test]
fn subject_reduction() {
    theorem(1_500, &[Fault::CapturesName, Fault::CapturesVariable, Fault::EscapesInOrder], |random| {
        let (judgement, ty) = typable(random, Fragment::MiniMl, 24)?;
        let mut term = judgement.term.clone();
        for _ in 0..3 {
            let steps = steps(&term)?;
            for (_, next) in &steps {
                claim!(
                    has_type(&judgement.about(next.clone()), &ty),
                    "{} steps to {}",
                    text(&term),
                    text(next)
                );
            }
            term = pick(random, &steps)?.1.clone();
        }
        Ok(())
    });
}

/// `♮(M)`, a term of the simply typed λ-calculus.
fn unstaged(term: &Term) -> Term {
    let Ok(term) = term.translate::<Triangle, (), std::convert::Infallible>(
        &mut (),
        |(), _| Ok(None),
        |(), _, _, body| Ok(unstaged(body)),
    );
    term
}

#[test]
fn strong_normalisation() {
    theorem(1_000, &[Fault::AppIgnoresArgument], |random| {
        let (judgement, _) = typable(random, Fragment::Pure, 24)?;
        let mut term = judgement.term.clone();
        for count in 0.. {
            let Some((redex, next)) = random_step(random, &term)? else { return given(count > 0) };
            claim!(count < 500, "{} does not end", text(&judgement.term));
            // The argument of the proof: ♮ takes a β step to a β step, and any other to none.
            let (before, after) = (unstaged(&term), unstaged(&next));
            let is_simulated = match redex.rule {
                Contraction::Beta => steps(&before)?.iter().any(|(_, reduct)| same(reduct, &after)),
                _ => same(&before, &after),
            };
            claim!(is_simulated, "♮ does not follow the step from {}", text(&term));
            term = next;
        }
        Ok(())
    });
}

#[test]
fn every_parallel_step_leads_on_to_the_complete_development() {
    theorem(1_500, &[Fault::DevelopsOnePair], |random| {
        let (Judgement { term, .. }, _) = typable(random, Fragment::Pure, 10)?;
        let budget = Budget::default();
        let (reducts, single) = (parallel_reducts(&term, &budget)?, steps(&term)?);
        given(!single.is_empty())?;
        for (_, next) in single {
            claim!(reducts.iter().any(|reduct| same(reduct, &next)), "→ is not within ⇒ at {}", text(&term));
        }
        let developed = nameless(&develop(&term, &budget)?);
        for _ in 0..4 {
            let reduct = pick(random, &reducts)?;
            let joins = parallel_reducts(reduct, &budget)?.iter().any(|next| nameless(next) == developed);
            claim!(joins, "{} ⇒ {}, which has no ⇒ to the development", text(&term), text(reduct));
        }
        Ok(())
    });
}

#[test]
fn confluence() {
    theorem(1_000, &[Fault::CapturesName, Fault::EscapesInOrder], |random| {
        let (Judgement { term, .. }, _) = typable(random, Fragment::Pure, 24)?;
        let budget = Budget::default();
        given(redexes(&term, &budget)?.len() > 1)?;
        let mut developed = term.clone();
        while !redexes(&developed, &budget)?.is_empty() {
            developed = develop(&developed, &budget)?;
        }
        for _ in 0..3 {
            let normal = random_normal_form(random, &term)?;
            claim!(
                same(&normal, &developed),
                "{} reaches {} and {}",
                text(&term),
                text(&normal),
                text(&developed)
            );
        }
        Ok(())
    });
}

#[test]
fn steps_happen_at_positive_stages() {
    theorem(1_000, &[Fault::PathIgnoresQuote], |random| {
        let (judgement, _) = typable(random, Fragment::MiniMl, 24)?;
        let found = redexes(&judgement.term, &Budget::default())?;
        for redex in &found {
            let stage = Path::from(&judgement.stage).then(&redex.path);
            claim!(stage.is_positive(), "{} has a step at {}", text(&judgement.term), text(&stage));
        }
        given(!found.is_empty())
    });
}

/// Whether `short` can be had by leaving out letters of `long`.
fn is_subsequence(short: &Path, long: &Path) -> bool {
    let mut rest = long.letters();
    short.letters().all(|letter| rest.any(|other| other == letter))
}

/// Normalises a random term up to a random stage, and then checks that no later step undoes that.
fn stays_normal(random: &mut Rng, fragment: Fragment, is_before: fn(&Path, &Path) -> bool) -> Case {
    let (judgement, _) = typable(random, fragment, 30)?;
    let (start, budget) = (Path::from(&judgement.stage), Budget::default());
    let limit: Path =
        (0..random.usize(..3)).map(|_| Letter::forward(&Variable::numbered(random.usize(..2)))).collect();
    let due = |term: &Term| {
        Ok::<_, Limit>(
            redexes(term, &budget)?.into_iter().find(|redex| is_before(&start.then(&redex.path), &limit)),
        )
    };
    let mut term = judgement.term;
    while let Some(redex) = due(&term)? {
        term = redex.contract(&term, &budget)?;
    }
    given(!redexes(&term, &budget)?.is_empty())?;
    while let Some((_, next)) = random_step(random, &term)? {
        claim!(
            due(&next)?.is_none(),
            "{} is {}-normal, and {} is not",
            text(&term),
            text(&limit),
            text(&next)
        );
        term = next;
    }
    Ok(())
}

/// The statement as printed. With quantifiers it fails: see the counterexamples.
#[test]
fn time_ordered_normalisation_without_quantifiers() {
    theorem(1_500, &[Fault::PathIgnoresQuote], |random| {
        stays_normal(random, Fragment::QuantifierFree, Path::precedes)
    });
}

#[test]
fn time_ordered_normalisation_by_subsequences() {
    theorem(1_500, &[Fault::PathIgnoresQuote], |random| stays_normal(random, Fragment::Pure, is_subsequence));
}

#[test]
fn the_time_strategy_never_returns_to_an_earlier_stage() {
    theorem(1_000, &[Fault::LaterStagesFirst, Fault::PathIgnoresQuote], |random| {
        let (judgement, _) = typable(random, Fragment::MiniMl, 30)?;
        let (mut term, budget, mut taken) = (judgement.term.clone(), Budget::default(), Vec::<Path>::new());
        while let Some(redex) = earliest(&redexes(&term, &budget)?).filter(|_| taken.len() < 60) {
            // Once a stage is left, neither it nor any before it comes up again.
            let left = taken.iter().rev().skip_while(|path| **path == redex.path);
            let returns =
                left.clone().any(|path| redex.path.precedes(path) || redex.path.depth() < path.depth());
            claim!(!returns, "{} returns to {}", text(&judgement.term), text(&redex.path));
            taken.push(redex.path.clone());
            term = redex.contract(&term, &budget)?;
        }
        given(taken.first() != taken.last())
    });
}

#[test]
fn the_inductive_definition_of_normal_forms() {
    theorem(1_500, &[Fault::PathIgnoresQuote, Fault::PathKeepsBoundVariable], |random| {
        let (Judgement { mut term, .. }, _) = typable(random, Fragment::Pure, 16)?;
        let (path, budget) = (random_path(random), Budget::default());
        loop {
            let by_rules = is_normal_by_rules(&term, &path, &mut Vec::new(), Reading::Completed);
            claim!(by_rules == is_normal_at(&term, &path, &budget)?, "{} at {}", text(&term), text(&path));
            let Some(redex) = earliest(&redexes(&term, &budget)?).cloned() else { return Ok(()) };
            term = redex.contract(&term, &budget)?;
        }
    });
}

#[test]
fn paths_are_a_group_and_the_order_of_time_extends_theirs() {
    theorem(500, &[Fault::LaterStagesFirst], |random| {
        let [t, u, v] = [(); 3].map(|()| random_path(random));
        claim!(t.then(&u).then(&v) == t.then(&u.then(&v)), "not associative at {}", text(&t));
        claim!(t.then(&t.inverse()) == Path::default(), "no inverse of {}", text(&t));
        claim!(t.precedes(&t.then(&u)) == u.is_positive(), "{} and {}", text(&t), text(&u));
        claim!(!t.precedes(&u) || t <= u, "{} is put after {}", text(&t), text(&u));
        Ok(())
    });
}
