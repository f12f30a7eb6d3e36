//! The proof systems, the model checker and the search, each against the others.

use super::*;
use crate::logic::*;
use crate::typing::check_proof;
use segue_syntax::source::Span;

fn variable(random: &mut Rng) -> Variable {
    Variable::numbered(random.usize(..2))
}

fn word(random: &mut Rng) -> Transition {
    (0..random.usize(..5) / 2).map(|_| variable(random)).collect()
}

fn random_formula(random: &mut Rng, depth: usize, quantifiers: bool) -> Type {
    let part = |random: &mut Rng| random_formula(random, depth - 1, quantifiers);
    match random.usize(if depth == 0 { 0..4 } else { 3..13 }) {
        0 => Type::falsity(),
        1..=3 => Type::base(Base::new(["p", "p", "q"][random.usize(..3)])),
        4..=7 => part(random).arrow(part(random)),
        8 => part(random).negated(),
        11 | 12 if quantifiers => part(random).under(Modality::Forall(variable(random).into())),
        _ => part(random).under(Modality::Code(variable(random))),
    }
}

fn random_model(random: &mut Rng, most_states: usize, functions: Functions) -> Model {
    let count = random.u32(1..=most_states as u32);
    let mut model = Model::with_states(count as usize);
    for name in ["l", "m"] {
        let mut next =
            |_| (functions == Functions::Total || random.usize(..3) > 0).then(|| State(random.u32(..count)));
        model.labels.push(Label { name: name.into(), next: (0..count).map(&mut next).collect() });
    }
    for name in ["p", "q"] {
        model.valuation.insert(Base::new(name), (0..count).map(State).filter(|_| random.bool()).collect());
    }
    model.valuation.retain(|_, states| !states.is_empty());
    for alpha in (0..16).map(Variable::numbered).chain([Variable::new("a4")]) {
        model.assignment.insert(alpha, (0..random.usize(..3)).map(|_| random.usize(..2)).collect());
    }
    model
}

fn holds_everywhere(model: &Model, formula: &Type) -> Case<bool> {
    Ok(!satisfying_states(model, formula, &Budget::default())?.contains(&false))
}

/// Builds proofs by applying rules blindly, and keeps whatever the checker accepts.
struct Prover<'a> {
    random: &'a mut Rng,
    functions: Functions,
    hypotheses: Vec<Assumption>,
    proved: Vec<(Judgement, Type)>,
}

impl Prover<'_> {
    fn hypothesis(&mut self, ty: Type, stage: &Transition) -> Assumption {
        let name = Name::new(&format!("h{}", self.hypotheses.len()));
        self.hypotheses.push(Assumption { name, ty, stage: stage.clone(), span: Span::default() });
        self.hypotheses[self.hypotheses.len() - 1].clone()
    }

    /// Keeps the term if it proves something, at any of a few stages, from the hypotheses that it uses.
    fn offer(&mut self, term: Term, stage: Transition) -> Case {
        let budget = Budget::default();
        let used = term.free_names(&budget)?;
        let context = self.hypotheses.iter().filter(|found| used.contains(&found.name)).cloned().collect();
        let stage = if self.random.usize(..10) == 0 { word(self.random) } else { stage };
        let judgement = Judgement { context, stage, term };
        if let Ok(typed) = check_proof(&judgement, self.functions, Setting::new(&budget)) {
            self.proved.push((judgement, typed.ty));
        }
        Ok(())
    }

    fn step(&mut self) -> Case {
        let recent = self.proved.len().saturating_sub(3);
        let Some((Judgement { context, stage, term }, ty)) =
            self.random.choice(&self.proved[recent..]).cloned()
        else {
            let (ty, stage) = (random_formula(self.random, 2, true), word(self.random));
            let first = self.hypothesis(ty, &stage);
            return self.offer(Term::var(&first.name), stage);
        };
        match (self.random.usize(..8), ty.kind(), &*stage) {
            (0 | 1, _, [earlier @ .., alpha]) => {
                self.offer(term.under(Form::Quote(alpha.clone())), earlier.into())
            }
            (2, ..) => {
                let alpha = variable(self.random);
                self.offer(term.under(Form::Gen(alpha.into())), stage)
            }
            (3, ..) => match self.random.choice(context) {
                Some(used) => self.offer(term.abstracted(&used.name, used.ty), stage),
                None => Ok(()),
            },
            (_, TypeKind::False, _) => {
                let (goal, at) = (random_formula(self.random, 1, true), word(self.random));
                let k = self.random.choice(context).filter(|found| found.ty.as_negation().is_some());
                let k = k.unwrap_or_else(|| self.hypothesis(goal.negated(), &at));
                self.offer(term.abstracted(&k.name, k.ty).under(Form::Absurd(Some(stage))), k.stage)
            }
            (4..=6, TypeKind::Modal(Modality::Code(alpha), _), _) => {
                let later = stage.then(std::slice::from_ref(alpha), &Budget::default())?;
                self.offer(term.under(Form::Escape(alpha.clone())), later)
            }
            (4..=6, TypeKind::Modal(Modality::Forall(_), _), _) => {
                let transition = word(self.random);
                self.offer(term.under(Form::Ins(transition)), stage)
            }
            (4..=6, TypeKind::Arrow(from, _), _) => {
                let argument = self.hypothesis(from.clone(), &stage);
                self.offer(term.applied_to(Term::var(&argument.name)), stage)
            }
            _ => {
                let to =
                    if self.random.bool() { Type::falsity() } else { random_formula(self.random, 2, true) };
                let function = self.hypothesis(ty.arrow(to), &stage);
                self.offer(Term::var(&function.name).applied_to(term), stage)
            }
        }
    }
}

fn is_sound(random: &mut Rng, functions: Functions) -> Case {
    let models: Vec<_> = (0..6).map(|_| random_model(random, 3, functions)).collect();
    let mut prover = Prover { random, functions, hypotheses: Vec::new(), proved: Vec::new() };
    (0..16).try_for_each(|_| prover.step())?;
    for (judgement, ty) in &prover.proved {
        let formula = consequence(&judgement.context, &ty.clone().quoted(&judgement.stage))?;
        for model in &models {
            claim!(
                holds_everywhere(model, &formula)?,
                "{} proves {}, false in\n{}",
                text(&judgement.term),
                text(&formula),
                text(model)
            );
        }
    }
    given(
        prover
            .proved
            .iter()
            .any(|(judgement, _)| matches!(judgement.term.kind(), Kind::Form(Form::Absurd(_), _))),
    )
}

#[test]
fn soundness_for_total_models() {
    let faults = [Fault::GenIgnoresContext, Fault::VarIgnoresStage];
    theorem(500, &faults, |random| is_sound(random, Functions::Total));
}

#[test]
fn soundness_for_partial_models() {
    theorem(500, &[Fault::AbsurdIgnoresStage, Fault::GenIgnoresContext], |random| {
        is_sound(random, Functions::Partial)
    });
}

/// The definition of ⊩ as it stands, with ∀ over the sequences of up to five labels.
fn satisfies(model: &Model, state: State, formula: &Type) -> bool {
    match formula.kind() {
        TypeKind::Base(base) => model.valuation.get(base).is_some_and(|states| states.contains(&state)),
        TypeKind::False => false,
        TypeKind::Arrow(from, to) => !satisfies(model, state, from) || satisfies(model, state, to),
        TypeKind::Modal(Modality::Code(alpha), body) => {
            let next = model.assignment[alpha]
                .iter()
                .try_fold(state, |state, &label| model.labels[label].next[state.index()]);
            next.is_none_or(|next| satisfies(model, next, body))
        }
        TypeKind::Modal(Modality::Forall(binder), body) => {
            let mut model = model.clone();
            (1..64_usize).all(|code| {
                model
                    .assignment
                    .insert(binder.variable.clone(), (0..code.ilog2()).map(|bit| code >> bit & 1).collect());
                satisfies(&model, state, body)
            })
        }
    }
}

#[test]
fn the_model_checker_follows_the_definition() {
    theorem(600, &[], |random| {
        // With two states, short sequences already make every function that any sequence makes.
        let functions = [Functions::Total, Functions::Partial][random.usize(..2)];
        let (model, formula) = (random_model(random, 2, functions), random_formula(random, 4, true));
        given(text(&formula).matches("forall").count() <= 2)?;
        let expected: Vec<_> =
            (0..model.states.len() as u32).map(|state| satisfies(&model, State(state), &formula)).collect();
        claim!(
            satisfying_states(&model, &formula, &Budget::default()).unwrap() == expected,
            "{} in\n{}",
            text(&formula),
            text(&model)
        );
        Ok(())
    });
}

fn read(text: &str, functions: Functions) -> Model {
    let mut sources = SourceMap::new();
    let file = sources.add("model", text);
    read_model(&sources, file, functions)
        .unwrap_or_else(|errors| panic!("{}", errors[0].render(&sources, false)))
}

/// Checks a verdict the way that a user would, through its printed form.
fn confirm(random: &mut Rng, goal: &Type, functions: Functions, verdict: &Verdict) -> Case {
    let notation = [Notation::Segue, Notation::Paper][random.usize(..2)];
    match verdict {
        Verdict::Valid(proof) => {
            let term = parse(&proof.show(notation), |parser| parser.whole_proof(&[]));
            let judgement = Judgement { context: Vec::new(), stage: Transition::default(), term };
            let typed = check_proof(&judgement, functions, Setting::new(&Budget::default()));
            claim!(
                typed.is_ok_and(|typed| same_type(&typed.ty, goal)),
                "{} does not prove {}",
                text(proof),
                text(goal)
            );
            for _ in 0..5 {
                claim!(
                    holds_everywhere(&random_model(random, 3, functions), goal)?,
                    "{} is not valid",
                    text(goal)
                );
            }
        }
        Verdict::Invalid(model) => {
            let again = read(&model.show(notation), functions);
            claim!(
                !satisfying_states(&again, goal, &Budget::default()).unwrap()[0],
                "{} holds in\n{}",
                text(goal),
                text(model)
            );
        }
        Verdict::Unknown => return Err(Miss::Vacuous),
    }
    Ok(())
}

fn is_answered(random: &mut Rng, quantifiers: bool) -> Case {
    let functions = [Functions::Total, Functions::Partial][random.usize(..2)];
    let premises = random.usize(..4);
    let goal = (0..premises).fold(random_formula(random, 3, quantifiers), |goal, _| {
        random_formula(random, 3, quantifiers).arrow(goal)
    });
    let verdict = decide(&[], &goal, functions, 2)
        .map_err(|failure| Miss::Refuted(format!("{}: {failure:?}", text(&goal))))?;
    claim!(quantifiers || !matches!(verdict, Verdict::Unknown), "{} is left open", text(&goal));
    confirm(random, &goal, functions, &verdict)
}

/// Completeness without quantifiers: what has no countermodel has a proof.
#[test]
fn formulas_without_quantifiers_are_decided() {
    theorem(3_000, &[Fault::AbsurdKeepsStage], |random| is_answered(random, false));
}

#[test]
fn answers_about_quantified_formulas_are_confirmed() {
    theorem(200, &[], |random| is_answered(random, true));
}

/// Whether a formula is valid for total models, and for partial ones.
#[track_caller]
fn validity(source: &str) -> (bool, bool) {
    let goal = formula(source);
    let [total, partial] = [Functions::Total, Functions::Partial].map(|functions| {
        let verdict = decide(&[], &goal, functions, 4).unwrap();
        confirm(&mut Rng::with_seed(0), &goal, functions, &verdict).unwrap();
        matches!(verdict, Verdict::Valid(_))
    });
    (total, partial)
}

#[test]
fn the_modality_is_self_dual_only_for_total_models() {
    assert_eq!(validity("¬▷α ¬φ → ▷α φ"), (true, true));
    assert_eq!(validity("▷α φ → ¬▷α ¬φ"), (true, false));
}

#[test]
fn the_two_systems_differ_by_one_axiom() {
    assert_eq!(validity("▷α ⊥ → ▷β ⊥"), (true, false));
    assert_eq!(validity("∀α. ▷α ⊥ → ⊥"), (true, false));
    assert_eq!(validity("(∀γ. ¬▷γ ⊥) → ▷α φ → ¬▷α ¬φ"), (true, true));
}

#[test]
fn nothing_persists() {
    assert_eq!(validity("φ → ▷α φ"), (false, false));
    assert_eq!(validity("▷α ▷β φ → ▷β φ"), (false, false));
}

#[test]
fn always_and_next_do_not_commute() {
    assert_eq!(validity("(∀α. ▷α ▷β φ) → ▷β ∀α. ▷α φ"), (false, false));
    assert_eq!(validity("(▷β ∀α. ▷α φ) → ∀α. ▷α ▷β φ"), (false, false));
}

#[test]
fn the_axioms_of_s4_are_valid_under_the_embedding() {
    let k = "fun (f : □(p -> q)) (x : □p) -> box (unbox 1 f (unbox 1 x))";
    let t = "fun (x : □p) -> unbox 0 x";
    let four = "fun (x : □p) -> box (box (unbox 2 x))";
    for (proof, axiom) in [
        (k, "(∀α. ▷α (p → q)) → (∀α. ▷α p) → ∀α. ▷α q"),
        (t, "(∀α. ▷α p) → p"),
        (four, "(∀α. ▷α p) → ∀α. ▷α ∀β. ▷β p"),
    ] {
        let embedded = calc("embed --from box", proof);
        assert!(same_type(&formula(&embedded.last_line()[1..]), &formula(axiom)));
        assert!(same_type(
            &formula(calc("proof --partial", embedded.first_line()).first_line()),
            &formula(axiom)
        ));
        assert_eq!(validity(axiom), (true, true));
    }
    // The axioms B and 5 belong to S5 only.
    assert_eq!(validity("p → ∀α. ▷α ¬∀β. ▷β ¬p"), (false, false));
    assert_eq!(validity("¬(∀α. ▷α p) → ∀α. ▷α ¬∀β. ▷β p"), (false, false));
}

#[test]
fn each_double_negation_has_its_own_system() {
    let elsewhere = "λh:▷α ⊥. absurd k:¬p @ α. ◁α h";
    calc("proof --unicode", elsewhere).prints("▷α ⊥ → p");
    calc("proof --partial", elsewhere).refuses("E0052", "proves nothing at stage `{}`");
    calc("proof --partial", "fun (h : not not p) -> absurd (k : not p) -> h k").prints("not not p -> p");
    calc("proof", "fun (h : p) -> absurd (k : not p) -> h").refuses("E0052", "expected `false`");
    calc("proof", "absurd (k : p) -> k").refuses("E0052", "a negation");
    calc("proof", "rec (f : p -> q) -> f").refuses("E0052", "recursion");
    calc("proof", "λh:▷α p. Λα. ▷α ◁α h").refuses("E0052", "rule Gen");
    calc("type", "absurd (k : not p) -> k").refuses("E0001", "belongs to proofs");
}

#[test]
fn five_pigeons_do_not_fit_in_four_holes() {
    let sits = |pigeon, hole| format!("p{pigeon}{hole}");
    let mut premises: Vec<String> = (0..5)
        .map(|pigeon| {
            (0..4).map(|hole| format!("not {} -> ", sits(pigeon, hole))).collect::<String>() + "false"
        })
        .collect();
    for (hole, pigeon) in (0..4).flat_map(|hole| (0..5).map(move |pigeon| (hole, pigeon))) {
        premises
            .extend((0..pigeon).map(|other| format!("{} -> not {}", sits(pigeon, hole), sits(other, hole))));
    }
    let all = premises.iter().map(|premise| format!("({premise}) -> ")).collect::<String>() + "false";
    assert_eq!(on_large_stack(|| validity(&all)), (true, true));
    assert_eq!(on_large_stack(|| validity(all.split_once("false) -> ").unwrap().1)), (false, false));
}
