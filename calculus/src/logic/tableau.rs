//! A tableau that ends in a proof term or in a model.
//!
//! A branch holds claims that are true, each with a proof, and claims that are false, each with a
//! variable `k : ¬claim`. Closing the branch means building a proof of ⊥ at stage ε from them. Only
//! the closing by a ⊥ of another stage needs the stronger double negation, so one tableau serves
//! both systems. A step that the finished proof does not use is dropped, along with its other
//! branch. Without quantifiers an open branch is a model, so the search decides validity.

use super::claim::{Claim, Claims, Shape};
use super::tidy::shortened;
use super::{Functions, Model, State};
use crate::budget::{Budget, Limited};
use crate::syntax::*;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

/// How far true `∀` claims are instantiated.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// How often, on one branch, all of them are instantiated with all candidates.
    pub rounds: usize,
    /// The candidates are all transitions up to this length, and all parts of stages on the branch.
    pub length: usize,
}

pub(super) enum Outcome {
    /// A proof.
    Closed(Term),
    /// Its first state refutes the formula, unless there are quantifiers.
    Open(Box<Model>),
}

#[derive(Clone)]
enum Evidence {
    True(Term),
    False(Name),
}

/// How much of a branch has been dealt with.
#[derive(Clone, Copy)]
struct Progress {
    /// The facts before this one do not contradict each other.
    consistent: usize,
    /// The false facts before this one have been taken apart.
    expanded: usize,
    effort: Effort,
}

struct Tableau<'a> {
    budget: &'a Budget,
    functions: Functions,
    claims: Claims,
    branch: Vec<(Claim, Evidence)>,
    truths: FxHashMap<Claim, Term>,
    refutations: FxHashMap<Claim, Name>,
    /// The free transition variables, and those that the branch has introduced.
    variables: Vec<Variable>,
    assumed: BTreeSet<Name>,
}

/// Tries to prove `context ⊢ε goal`. The free variables of both are `variables`.
pub(super) fn search(
    context: &[Assumption],
    goal: &Type,
    variables: &BTreeSet<Variable>,
    functions: Functions,
    effort: Effort,
    budget: &Budget,
) -> Limited<Outcome> {
    let mut tableau = Tableau {
        budget,
        functions,
        claims: Claims::default(),
        branch: Vec::new(),
        truths: FxHashMap::default(),
        refutations: FxHashMap::default(),
        variables: variables.iter().cloned().collect(),
        assumed: context.iter().map(|assumption| assumption.name.clone()).collect(),
    };
    let mut facts = Vec::new();
    for Assumption { name, ty, stage, .. } in context {
        facts.push((tableau.claims.add(stage, ty, budget)?, Evidence::True(Term::var(name).quoted(stage))));
    }
    let claim = tableau.claims.add(&Transition::default(), goal, budget)?;
    let k = tableau.name("k");
    facts.push((claim, Evidence::False(k.clone())));
    Ok(match tableau.suppose(facts, Progress { consistent: 0, expanded: 0, effort })? {
        Outcome::Closed(contradiction) => {
            Outcome::Closed(by_contradiction(&k, goal.clone(), contradiction, budget)?)
        }
        open => open,
    })
}

/// `absurd (k : ¬φ). M`, a proof of φ.
fn by_contradiction(k: &Name, formula: Type, contradiction: Term, budget: &Budget) -> Limited<Term> {
    // At once, or a chain of implications would repeat each of its tails in an annotation.
    shortened(contradiction.abstracted(k, formula.negated()).under(Form::Absurd(None)), budget)
}

impl Tableau<'_> {
    /// A name that no fact on the branch has.
    fn name(&self, stem: &str) -> Name {
        let name = Name::new(&format!("{stem}{}", self.branch.len()));
        if !self.assumed.contains(&name) {
            return name;
        }
        Name::new(&format!("{name}_")).fresh(|name| self.assumed.contains(name))
    }

    fn push(&mut self, claim: Claim, evidence: Evidence) {
        match &evidence {
            Evidence::True(_) if self.truths.contains_key(&claim) => return,
            Evidence::False(_) if self.refutations.contains_key(&claim) => return,
            Evidence::True(proof) => drop(self.truths.insert(claim, proof.clone())),
            Evidence::False(k) => drop(self.refutations.insert(claim, k.clone())),
        }
        self.branch.push((claim, evidence));
    }

    fn truncate(&mut self, length: usize) {
        for (claim, evidence) in self.branch.drain(length..) {
            match evidence {
                Evidence::True(_) => drop(self.truths.remove(&claim)),
                Evidence::False(_) => drop(self.refutations.remove(&claim)),
            }
        }
    }

    /// Goes on with the branch, with these facts added to it.
    fn suppose(&mut self, facts: Vec<(Claim, Evidence)>, progress: Progress) -> Limited<Outcome> {
        let length = self.branch.len();
        facts.into_iter().for_each(|(claim, evidence)| self.push(claim, evidence));
        let outcome = self.explore(progress)?;
        self.truncate(length);
        match outcome {
            Outcome::Closed(proof) => proof.within_limit().map(Outcome::Closed),
            open => Ok(open),
        }
    }

    fn explore(&mut self, mut progress: Progress) -> Limited<Outcome> {
        self.budget.charge(16)?;
        if let Some(contradiction) = self.contradiction(progress.consistent)? {
            return Ok(Outcome::Closed(contradiction));
        }
        progress.consistent = self.branch.len();
        while let Some((claim, evidence)) = self.branch.get(progress.expanded).cloned() {
            self.budget.charge(1)?;
            progress.expanded += 1;
            match (evidence, &self.claims[claim].shape) {
                (Evidence::False(k), &Shape::Implies(premise, conclusion)) => {
                    return self.false_implication(claim, &k, premise, conclusion, progress);
                }
                (Evidence::False(k), Shape::Forall(_)) => return self.false_universal(claim, &k, progress),
                _ => {}
            }
        }
        match self.best_implication()? {
            Some((claim, premise, conclusion)) => self.true_implication(claim, premise, conclusion, progress),
            None => self.true_universals(progress),
        }
    }

    /// A proof of ⊥, if the facts from `start` on give one at once.
    #[inline(never)]
    fn contradiction(&self, start: usize) -> Limited<Option<Term>> {
        for (claim, evidence) in &self.branch[start..] {
            if let (Some(proof), Some(k)) = (self.truths.get(claim), self.refutations.get(claim)) {
                return Ok(Some(Term::var(k).applied_to(proof.clone())));
            }
            let entry = &self.claims[*claim];
            if let (Evidence::True(proof), Shape::False) = (evidence, &entry.shape) {
                if entry.stage.is_empty() {
                    return Ok(Some(proof.clone()));
                }
                // ⊥ at any stage is ⊥ here, by the stronger double negation.
                if self.functions == Functions::Total {
                    let falsity = proof
                        .clone()
                        .escaped(&entry.stage)
                        .abstracted(&Name::new("_"), Type::falsity().negated());
                    return Ok(Some(falsity.under(Form::Absurd(Some(entry.stage.clone())))));
                }
            }
        }
        // ⊥ at a stage proves everything at that stage and after it.
        self.budget.charge(self.branch.len())?;
        for (claim, evidence) in self.branch.iter().filter(|_| self.functions == Functions::Partial) {
            let dead = &self.claims[*claim];
            if let (Evidence::True(proof), Shape::False) = (evidence, &dead.shape)
                && let Some((refuted, k)) = self.refuted_from(&dead.stage)?
            {
                let refuted = &self.claims[refuted];
                let formula = refuted.formula.clone().quoted(&refuted.stage[dead.stage.len()..]);
                let anything = by_contradiction(
                    &Name::new("_"),
                    formula,
                    proof.clone().escaped(&dead.stage),
                    self.budget,
                )?;
                return Ok(Some(Term::var(k).applied_to(anything.quoted(&dead.stage))));
            }
        }
        Ok(None)
    }

    /// A false fact at `stage` or after it, which shows that a state lies there.
    fn refuted_from(&self, stage: &Transition) -> Limited<Option<(Claim, &Name)>> {
        self.budget.charge(self.branch.len() * (1 + stage.len() / 4))?;
        Ok(self.branch.iter().find_map(|(claim, evidence)| match evidence {
            Evidence::False(k) if self.claims[*claim].stage.starts_with(stage) => Some((*claim, k)),
            _ => None,
        }))
    }

    /// If `φ → ψ` is false, φ is true and ψ is false.
    #[inline(never)]
    fn false_implication(
        &mut self,
        claim: Claim,
        k: &Name,
        premise: Claim,
        conclusion: Claim,
        progress: Progress,
    ) -> Limited<Outcome> {
        let Some((stage, from)) = self.premise_of(claim) else { return self.explore(progress) };
        let (x, rest) = (self.name("x"), self.name("k"));
        let facts = vec![
            (premise, Evidence::True(Term::var(&x).quoted(&stage))),
            (conclusion, Evidence::False(rest.clone())),
        ];
        Ok(match self.suppose(facts, progress)? {
            Outcome::Closed(proof) if self.uses(&proof, &x)? || self.uses(&proof, &rest)? => {
                let body = by_contradiction(&rest, self.claims[conclusion].whole(), proof, self.budget)?
                    .escaped(&stage);
                Outcome::Closed(Term::var(k).applied_to(body.abstracted(&x, from).quoted(&stage)))
            }
            other => other,
        })
    }

    fn premise_of(&self, claim: Claim) -> Option<(Transition, Type)> {
        let entry = &self.claims[claim];
        let TypeKind::Arrow(from, _) = entry.formula.kind() else { return None };
        Some((entry.stage.clone(), from.clone()))
    }

    fn uses(&self, proof: &Term, name: &Name) -> Limited<bool> {
        Ok(proof.occurrences(name, self.budget)? > 0)
    }

    /// The claim that a universal one makes about `transition`.
    fn instance(&mut self, claim: Claim, transition: &Transition) -> Limited<Claim> {
        let entry = &self.claims[claim];
        let TypeKind::Modal(Modality::Forall(binder), body) = entry.formula.kind() else { return Ok(claim) };
        let (stage, instance) =
            (entry.stage.clone(), body.instantiate(&binder.variable, transition, self.budget)?);
        self.claims.add(&stage, &instance, self.budget)
    }

    /// If `∀α. φ` is false, φ is false of a new variable.
    #[inline(never)]
    fn false_universal(&mut self, claim: Claim, k: &Name, progress: Progress) -> Limited<Outcome> {
        self.budget.charge_copy(self.variables.len())?;
        let taken: BTreeSet<_> = self.variables.iter().collect();
        let unused = (0..=taken.len()).map(Variable::numbered).find(|gamma| !taken.contains(gamma));
        let gamma = unused.expect("there are more candidates than variables");
        let (instance, rest) = (self.instance(claim, &gamma.clone().into())?, self.name("k"));
        self.variables.push(gamma.clone());
        let outcome = self.suppose(vec![(instance, Evidence::False(rest.clone()))], progress)?;
        self.variables.pop();
        Ok(match outcome {
            Outcome::Closed(proof) if self.uses(&proof, &rest)? => {
                let stage = &self.claims[claim].stage;
                let body = by_contradiction(&rest, self.claims[instance].whole(), proof, self.budget)?
                    .escaped(stage);
                Outcome::Closed(Term::var(k).applied_to(body.under(Form::Gen(gamma.into())).quoted(stage)))
            }
            other => other,
        })
    }

    /// How many branches would stay open if the claim were supposed to have this value.
    fn branches(&self, claim: Claim, value: bool) -> Limited<usize> {
        self.budget.charge(1)?;
        if if value { self.refutations.contains_key(&claim) } else { self.truths.contains_key(&claim) } {
            return Ok(0);
        }
        let entry = &self.claims[claim];
        Ok(match (&entry.shape, value) {
            (&Shape::Implies(from, to), true) => {
                self.branches(from, false)?.saturating_add(self.branches(to, true)?)
            }
            (&Shape::Implies(from, to), false) => {
                self.branches(from, true)?.saturating_mul(self.branches(to, false)?)
            }
            (Shape::False, true) => usize::from(
                self.functions == Functions::Partial && self.refuted_from(&entry.stage)?.is_none(),
            ),
            _ => 1,
        })
    }

    /// Of the true implications that the branch does not yet bear out, the one that splits it least.
    #[inline(never)]
    fn best_implication(&self) -> Limited<Option<(Claim, Claim, Claim)>> {
        self.budget.charge(self.branch.len())?;
        let mut best = None;
        for (claim, evidence) in &self.branch {
            let (Evidence::True(_), &Shape::Implies(from, to)) = (evidence, &self.claims[*claim].shape)
            else {
                continue;
            };
            if self.branches(from, true)? > 0 && self.branches(to, false)? > 0 {
                let count = self.branches(from, false)?.saturating_add(self.branches(to, true)?);
                if best.is_none_or(|(fewest, _)| count < fewest) {
                    best = Some((count, (*claim, from, to)));
                }
            }
        }
        Ok(best.map(|(_, implication)| implication))
    }

    /// If `φ → ψ` is true, either φ is false, or φ and ψ are both true.
    #[inline(never)]
    fn true_implication(
        &mut self,
        claim: Claim,
        premise: Claim,
        conclusion: Claim,
        progress: Progress,
    ) -> Limited<Outcome> {
        let (k, y) = (self.name("k"), self.name("y"));
        let stage = self.claims[claim].stage.clone();
        let function = self.truths[&claim].clone().escaped(&stage);
        let apply = |argument: Term| {
            (conclusion, Evidence::True(function.applied_to(argument.escaped(&stage)).quoted(&stage)))
        };
        if let Some(known) = self.truths.get(&premise) {
            return self.suppose(vec![apply(known.clone())], progress);
        }
        let lemma = match self.suppose(vec![(premise, Evidence::False(k.clone()))], progress)? {
            Outcome::Closed(proof) if self.uses(&proof, &k)? => {
                by_contradiction(&k, self.claims[premise].whole(), proof, self.budget)?
            }
            other => return Ok(other),
        };
        let facts = vec![(premise, Evidence::True(Term::var(&y))), apply(Term::var(&y))];
        Ok(match self.suppose(facts, progress)? {
            Outcome::Closed(proof) if proof.occurrences(&y, self.budget)? > 1 => {
                Outcome::Closed(proof.abstracted(&y, self.claims[premise].whole()).applied_to(lemma))
            }
            Outcome::Closed(proof) => Outcome::Closed(proof.substitute(&y, &lemma, self.budget)?),
            open => open,
        })
    }

    /// If `∀α. φ` is true, so is every instance: one round of them, or else the branch stays open.
    #[inline(never)]
    fn true_universals(&mut self, mut progress: Progress) -> Limited<Outcome> {
        let length = self.branch.len();
        if progress.effort.rounds > 0 {
            progress.effort.rounds -= 1;
            let candidates = self.candidates(progress.effort.length)?;
            let mut next = 0;
            while let Some((claim, evidence)) = self.branch.get(next).cloned() {
                next += 1;
                let (Evidence::True(proof), Shape::Forall(_)) = (evidence, &self.claims[claim].shape) else {
                    continue;
                };
                let stage = self.claims[claim].stage.clone();
                for transition in &candidates {
                    let instance = self.instance(claim, transition)?;
                    self.budget.charge_copy(stage.len())?;
                    let proof =
                        proof.clone().escaped(&stage).under(Form::Ins(transition.clone())).quoted(&stage);
                    self.push(instance, Evidence::True(proof));
                }
            }
        }
        if self.branch.len() == length {
            return self.model().map(|model| Outcome::Open(Box::new(model)));
        }
        let outcome = self.explore(progress)?;
        self.truncate(length);
        Ok(outcome)
    }

    fn candidates(&self, length: usize) -> Limited<BTreeSet<Transition>> {
        let mut candidates = BTreeSet::from([Transition::default()]);
        for _ in 0..length {
            for word in candidates.clone() {
                for alpha in &self.variables {
                    candidates.insert(word.then(std::slice::from_ref(alpha), self.budget)?);
                }
            }
        }
        for stage in self.branch.iter().map(|(claim, _)| &self.claims[*claim].stage).collect::<BTreeSet<_>>()
        {
            for part in (1..=stage.len()).flat_map(|size| stage.windows(size)) {
                self.budget.charge_copy(part.len())?;
                candidates.insert(part.into());
            }
        }
        Ok(candidates)
    }

    /// The states are the stages that the branch needs, and each variable has a label of its own.
    #[inline(never)]
    fn model(&self) -> Limited<Model> {
        let mut edges: BTreeMap<(State, &Variable), State> = BTreeMap::new();
        for (claim, evidence) in &self.branch {
            let entry = &self.claims[*claim];
            let is_needed = match self.functions {
                Functions::Total => matches!(entry.shape, Shape::Atom(_)),
                Functions::Partial => matches!(evidence, Evidence::False(_)),
            };
            self.budget.charge(entry.stage.len())?;
            entry.stage.iter().filter(|_| is_needed).fold(State(0), |state, alpha| {
                let new = State(edges.len() as u32 + 1);
                *edges.entry((state, alpha)).or_insert(new)
            });
        }
        let mut model = Model::with_states(edges.len() + 1);
        self.budget.charge_copy(model.states.len() * self.variables.len())?;
        for alpha in &self.variables {
            let otherwise = |state| (self.functions == Functions::Total).then_some(state);
            let next = (0..=edges.len() as u32)
                .map(State)
                .map(|state| edges.get(&(state, alpha)).copied().or(otherwise(state)));
            model.add_label(alpha, next.collect());
        }
        for claim in self.truths.keys() {
            let entry = &self.claims[*claim];
            let state =
                entry.stage.iter().try_fold(State(0), |state, alpha| edges.get(&(state, alpha)).copied());
            if let (Shape::Atom(base), Some(state)) = (&entry.shape, state) {
                model.valuation.entry(base.clone()).or_default().insert(state);
            }
        }
        Ok(model)
    }
}
