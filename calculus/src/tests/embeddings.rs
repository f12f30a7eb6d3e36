//! The embeddings of λ○, λ□ and λⁱ, and the map back to λ○.

use super::generate::{Fragment, Generator};
use super::nameless::{nameless, same};
use super::reduction::steps;
use super::*;
use crate::embedding::Source;
use crate::embedding::circle::{self, Circle, Tick};
use crate::embedding::lambda_i::LambdaI;
use crate::embedding::square::{self, Boxing, Square};
use crate::reduction::Contraction;

fn preserves_typing<C: Source>(judgement: &Judgement<C>) -> Case {
    let (embedded, ty) = C::embed(judgement, Setting::new(&Budget::default()))?;
    claim!(has_type(&embedded, &ty), "{} becomes {}", text(&judgement.term), text(&embedded.term));
    Ok(())
}

fn circle_judgement(random: &mut Rng) -> Case<Judgement<Circle>> {
    Ok(circle::forget(&Generator::judgement(random, Fragment::QuantifierFree, 20))?)
}

#[test]
fn circle_preserves_typing() {
    theorem(1_000, &[Fault::PrevKeepsStage], |random| {
        let mut judgement = circle_judgement(random)?;
        if random.usize(..4) == 0 {
            judgement.term = judgement.term.under(Tick::Prev);
        }
        preserves_typing(&judgement)
    });
}

#[test]
fn circle_preserves_and_reflects_reduction_with_its_stage() {
    theorem(1_000, &[Fault::PrevKeepsNext, Fault::PathIgnoresQuote], |random| {
        let term = circle_judgement(random)?.term;
        let embed = |(redex, next): &(crate::reduction::Redex, Term<Circle>)| {
            (redex.path.clone(), nameless(&circle::embed_term(next).unwrap()))
        };
        let source: Vec<_> = steps(&term)?.iter().map(embed).collect();
        let target: Vec<_> = steps(&circle::embed_term(&term)?)?
            .into_iter()
            .map(|(redex, next)| (redex.path, nameless(&next)))
            .collect();
        claim!(source == target, "the steps of {} differ", text(&term));
        given(!source.is_empty())
    });
}

#[test]
fn forgetting_preserves_typing_and_reduction() {
    theorem(1_000, &[Fault::PrevKeepsStage, Fault::PrevKeepsNext], |random| {
        let judgement = Generator::judgement(random, Fragment::QuantifierFree, 20);
        let (ty, forgotten) = (type_of(&judgement)?, circle::forget(&judgement)?);
        let found = circle::check(&forgotten, Setting::new(&Budget::default())).ok();
        claim!(
            found == Some(circle::forget_type(&ty, judgement.term.span())?),
            "the type of {}",
            text(&forgotten.term)
        );
        let target = steps(&forgotten.term)?;
        for (_, next) in steps(&judgement.term)? {
            let next = circle::forget_term(&next)?;
            claim!(
                target.iter().any(|(_, found)| same(found, &next)),
                "a step of {} is lost",
                text(&judgement.term)
            );
        }
        let back = circle::forget_term(&circle::embed_term(&forgotten.term)?)?;
        claim!(same(&back, &forgotten.term), "forgetting does not undo embedding at {}", text(&back));
        Ok(())
    });
}

/// The types of λ□, where `Closed` is □, and of λⁱ.
#[derive(Clone, PartialEq)]
enum Modal {
    Int,
    Arrow(Box<Modal>, Box<Modal>),
    Closed(Box<Modal>),
    Open(usize, Box<Modal>),
}

impl Modal {
    fn text(&self) -> String {
        match self {
            Modal::Int => "int".into(),
            Modal::Arrow(from, to) => format!("({} -> {})", from.text(), to.text()),
            Modal::Closed(body) | Modal::Open(_, body) => format!("{} box", body.text()),
        }
    }
}

/// Writes terms of λ□ or of λⁱ. A stage is a list of contexts or of classifiers, by number.
struct Writer<'a> {
    random: &'a mut Rng,
    is_box: bool,
    context: Vec<(Modal, Vec<usize>)>,
    opened: usize,
    has_slipped: bool,
}

impl Writer<'_> {
    fn write(random: &mut Rng, is_box: bool) -> (String, bool) {
        let mut writer = Writer { random, is_box, context: Vec::new(), opened: 0, has_slipped: false };
        let goal = writer.ty(&[], 3);
        (writer.term(&[], &goal, 24), writer.has_slipped)
    }

    fn ty(&mut self, stage: &[usize], depth: usize) -> Modal {
        match if depth == 0 { 0 } else { self.random.usize(..6) } {
            1 | 2 => Modal::Arrow(self.ty(stage, depth - 1).into(), self.ty(stage, depth - 1).into()),
            3 if !self.is_box => {
                Modal::Open(stage.last().copied().unwrap_or(0), self.ty(stage, depth - 1).into())
            }
            3 | 4 => Modal::Closed(self.ty(stage, depth - 1).into()),
            _ => Modal::Int,
        }
    }

    fn slips(&mut self, odds: usize) -> bool {
        let slips = self.random.usize(..odds) == 0;
        self.has_slipped |= slips;
        slips
    }

    fn term(&mut self, stage: &[usize], goal: &Modal, size: usize) -> String {
        let fitting: Vec<_> =
            (0..self.context.len()).filter(|&index| self.context[index].0 == *goal).collect();
        if let Some(index) = self.random.choice(fitting).filter(|_| size < 4 || self.random.bool())
            && (self.context[index].1 == stage || self.context[index].1.len() == stage.len() && self.slips(3))
        {
            return format!("x{index}");
        }
        let (rest, closed) = (size.saturating_sub(1), Modal::Closed(goal.clone().into()));
        match (if size == 0 { 0 } else { self.random.usize(..8) }, goal) {
            (3 | 4, _) => {
                let from = self.ty(stage, 2);
                let function =
                    self.term(stage, &Modal::Arrow(from.clone().into(), goal.clone().into()), size / 2);
                format!("({function} {})", self.term(stage, &from, rest / 2))
            }
            (5..=7, _) if self.is_box => {
                let count = self.random.usize(..=stage.len());
                format!("(unbox {count} {})", self.term(&stage[..stage.len() - count], &closed, rest))
            }
            (5 | 6, _) if let [earlier @ .., last] = stage => {
                format!("(.~{})", self.term(earlier, &Modal::Open(*last, goal.clone().into()), rest))
            }
            (7, _) => format!("(run {})", self.term(stage, &closed, rest)),
            (2, Modal::Open(_, body)) => {
                format!("(open {})", self.term(stage, &Modal::Closed(body.clone()), rest))
            }
            (_, Modal::Int) => self.random.usize(..3).to_string(),
            (_, Modal::Arrow(from, to)) => {
                let name = format!("x{}", self.context.len());
                self.context.push(((**from).clone(), stage.to_vec()));
                let body = self.term(stage, to, rest);
                self.context.pop();
                if self.is_box {
                    format!("(fun ({name} : {}) -> {body})", from.text())
                } else {
                    format!("(fun {name} -> {body})")
                }
            }
            (_, Modal::Open(alpha, body)) => {
                format!(".< {} >.", self.term(&[stage, &[*alpha]].concat(), body, rest))
            }
            (_, Modal::Closed(body)) => {
                self.opened += 1;
                if self.is_box {
                    return format!("(box {})", self.term(&[stage, &[self.opened]].concat(), body, rest));
                }
                let alpha = if self.slips(6) { stage.last().copied().unwrap_or(0) } else { self.opened };
                format!("(close {})", self.term(stage, &Modal::Open(alpha, body.clone()), rest))
            }
        }
    }
}

/// A written term, which its checker must accept unless the writer slipped.
fn written<C: Source>(random: &mut Rng, is_box: bool) -> Case<Judgement<C>> {
    let (source, has_slipped) = Writer::write(random, is_box);
    let judgement = judgement::<C>(&[], &source);
    let is_typable = C::embed(&judgement, Setting::new(&Budget::default())).is_ok();
    claim!(is_typable || has_slipped, "{source} is refused");
    given(is_typable).map(|()| judgement)
}

#[test]
fn box_preserves_typing() {
    theorem(1_500, &[Fault::BoxKeepsContext], |random| preserves_typing(&written::<Square>(random, true)?));
}

/// The `n` of each `unbox n (box M)`, in the order of the redexes.
fn unboxings(term: &Term<Square>, found: &mut Vec<usize>) {
    if let Kind::Form(Boxing::Unbox(count), body) = term.kind() {
        found.extend(matches!(body.kind(), Kind::Form(Boxing::Box, _)).then_some(count));
    }
    term.children().for_each(|child| unboxings(child, found));
}

/// A β step is one step, `unbox n (box M)` is `1 + n` steps, and there is no other redex.
#[test]
fn box_preserves_reduction() {
    theorem(500, &[Fault::UnboxDoesNotRenumber, Fault::EscapesInOrder], |random| {
        let judgement = written::<Square>(random, true)?;
        let (term, budget) = (&judgement.term, Budget::default());
        let ty = square::check(&judgement, Setting::new(&budget))?;
        let (source, target) = (steps(term)?, steps(&square::embed_term(term, 0, &budget)?)?);
        claim!(source.len() == target.len(), "the redexes of {} differ", text(term));
        let mut counts = Vec::new();
        unboxings(term, &mut counts);
        let mut counts = counts.into_iter();
        for ((redex, next), (_, first)) in source.iter().zip(target) {
            let found = square::check(&judgement.about(next.clone()), Setting::new(&budget));
            claim!(found.is_ok_and(|found| found == ty), "{} steps to {}", text(term), text(next));
            let mut reached = vec![first];
            for _ in 0..if redex.rule == Contraction::Quote { counts.next().unwrap() } else { 0 } {
                let further = reached.iter().map(steps).collect::<Case<Vec<_>>>()?.concat();
                reached = further
                    .into_iter()
                    .filter(|(redex, _)| redex.rule == Contraction::Quote)
                    .map(|(_, next)| next)
                    .collect();
            }
            let expected = square::embed_term(next, 0, &budget)?;
            claim!(
                reached.iter().any(|found| same(found, &expected)),
                "{} does not reach {}",
                text(term),
                text(next)
            );
        }
        given(!source.is_empty())
    });
}

#[test]
fn lambda_i_preserves_typing() {
    theorem(2_000, &[Fault::CloseIgnoresContext], |random| {
        preserves_typing(&written::<LambdaI>(random, false)?)
    });
}

#[test]
fn each_calculus_has_its_own_rules() {
    calc("embed --from circle --unicode", "λf:○(p → q). λx:○p. next (prev f (prev x))")
        .prints("λf:▷α (p → q). λx:▷α p. ▷α ((◁α f) (◁α x))\n: ▷α (p → q) → ▷α p → ▷α q");
    calc("embed --from circle", "fun (x : int) -> next x").refuses("E0050", "another stage");
    calc("embed --from circle", "prev (next 1)").refuses("E0050", "no matching quote");
    calc("embed --from circle", "fun {'a} -> 1").refuses("E0001", "λ○ has no abstraction");
    calc("embed --from box", "box (fun (x : int) -> unbox 1 (box x))").refuses("E0050", "another stage");
    calc("embed --from box", "box (unbox 2 (box 1))").refuses("E0050", "needs `n` boxes");
    calc("embed --from lambda-i", "run .< 1 >.").refuses("E0050", "`close` makes closed code");
    calc("embed --from lambda-i", ".< fun x -> .~(run (close .< .< x >. >.)) >.")
        .refuses("E0050", "another stage");
    calc("embed --from lambda-i", "fun x -> close x").refuses("E0050", "may be open");
    calc("embed --from lambda-i", "fun x -> x x").refuses("E0050", "expected");
    calc("embed --from lambda-i", "fun x -> .< % x >.").refuses("E0001", "no persistence");
    calc("embed --from lambda-i --unicode", "fun c -> run (close .< .~(open c) + 1 >.)")
        .prints("λc:(∀β. ▷β int). (Λα. ▷α ((◁α (c α)) + 1)) ε\n: (∀β. ▷β int) → int");
    calc("embed --to circle", "▷α ▷β ◁β ▷β 1").prints("next (next (prev (next 1)))\n: int code code");
    calc("embed --to circle", "Λα. 1").refuses("E0050", "no quantifier");
    assert_eq!(
        calc("reduce --from box", "fun (x : int box) -> unbox 0 (box (unbox 1 x))").last_line(),
        "fun (x : int box) -> unbox 0 x"
    );
}
