//! The staged type system ⊢s, in which each transition variable has one stage of its own.
//!
//! [`super::placement`] proposes the `α @ A`, and the rules here check the proposal. S-Var, S-Num
//! and S-Bool ask that Γ and the stage be well formed. Both are checked once, where they grow.

use super::*;

/// `α @ A`: the quote `▷α` may stand at stage `A` and nowhere else.
#[derive(Clone, Debug)]
pub struct Declaration {
    pub variable: Variable,
    pub stage: Transition,
    /// The stage and place of its binder, unless it is free.
    binder: Option<(Transition, Span)>,
    first_use: Option<Span>,
}

impl Show for Declaration {
    fn show(&self, notation: Notation) -> String {
        format!("{} @ {}", self.variable.show(notation), self.stage.show(notation))
    }
}

/// `Γ; Δ ⊢s M : τ`, with the declarations of the free variables and then those of each Λ.
pub fn check_staged(judgement: &Judgement, setting: Setting) -> Checked<(Typed, Vec<Declaration>)> {
    check(judgement, Setting { derive: false, ..setting })?;
    let placed = placement::place(judgement, setting.budget)?;
    let Judgement { context, stage, term } = &placed.judgement;
    let declare = |(variable, stage)| Declaration { variable, stage, binder: None, first_use: None };
    let free: Vec<_> = placed.free.into_iter().map(declare).collect();

    let mut checker = Checker::new(System::Staged(free.clone()), context, setting);
    checker.extend(&Transition::default(), stage, term.span())?;
    for assumption in context {
        checker.extend(&Transition::default(), &assumption.stage, assumption.span)?;
        checker.well_formed(&assumption.stage, &assumption.ty, assumption.span)?;
    }
    let typed = checker.conclude(stage, term)?;
    for declared in &free {
        checker.extend(&Transition::default(), &declared.stage, term.span())?;
    }
    Ok((typed, free.into_iter().chain(placed.bound.into_iter().map(declare)).collect()))
}

impl Checker<'_, Triangle, System> {
    /// The stage `A α`. In ⊢s it is well formed only if `α @ A ∈ Δ`.
    #[inline(never)]
    pub(super) fn enter(&mut self, stage: &Transition, alpha: &Variable, span: Span) -> Checked<Transition> {
        if let System::Staged(declarations) = &mut self.rules
            && let Some(index) = declarations.iter().rposition(|declared| declared.variable == *alpha)
        {
            self.budget.charge(declarations.len())?;
            if declarations[index].stage != *stage && !broken(Fault::StagedIgnoresStages) {
                return Err(self.misplaced_variable(index, stage, span));
            }
            declarations[index].first_use.get_or_insert(span);
        }
        Ok(stage.then(std::slice::from_ref(alpha), self.budget)?)
    }

    /// `Δ ⊢s A B`, for a well-formed `A`.
    fn extend(&mut self, stage: &Transition, rest: &[Variable], span: Span) -> Checked<Transition> {
        rest.iter().try_fold(stage.clone(), |stage, alpha| self.enter(&stage, alpha, span))
    }

    /// Runs `check` under `Δ, α @ A B`, as S-Gen and ST-Univ do.
    pub(super) fn declaring<T>(
        &mut self,
        stage: &Transition,
        binder: &Binder,
        span: Span,
        check: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        let System::Staged(declarations) = &mut self.rules else { return check(self) };
        let offset = binder.at.clone().unwrap_or_default();
        declarations.push(Declaration {
            variable: binder.variable.clone(),
            stage: stage.then(&offset, self.budget)?,
            binder: Some((stage.clone(), span)),
            first_use: None,
        });
        let result = check(self)?;
        if let System::Staged(declarations) = &mut self.rules {
            declarations.pop();
        }
        // Last, because a fault here shows better at the use that caused it.
        self.extend(stage, &offset, span)?;
        Ok(result)
    }

    /// `Δ ⊢sA τ`.
    pub(super) fn well_formed(&mut self, stage: &Transition, ty: &Type, span: Span) -> Checked<()> {
        self.budget.charge(1)?;
        match ty.kind() {
            // ST-Base
            TypeKind::Base(_) | TypeKind::False => Ok(()),
            // ST-Imp
            TypeKind::Arrow(from, to) => {
                self.well_formed(stage, from, span)?;
                self.well_formed(stage, to, span)
            }
            // ST-Code
            TypeKind::Modal(Modality::Code(alpha), body) => {
                let later = self.enter(stage, alpha, span)?;
                self.well_formed(&later, body, span)
            }
            // ST-Univ
            TypeKind::Modal(Modality::Forall(binder), body) => {
                let declared = self.rules.declarations().unwrap_or_default();
                self.budget.charge_copy(declared.len())?;
                let (binder, body) = if declared.iter().any(|declared| declared.variable == binder.variable) {
                    let taken = declared.iter().map(|declared| declared.variable.clone()).collect();
                    binder.renamed(body, &taken, self.budget)?
                } else {
                    (binder.clone(), body.clone())
                };
                self.declaring(stage, &binder, span, |checker| checker.well_formed(stage, &body, span))
            }
        }
    }

    /// The premises for applying a term of type `∀α @ B. body` to a transition. Where S-Ins1 allows
    /// a single variable S-Ins2 does too, so the length of the transition decides the rule.
    #[inline(never)]
    pub(super) fn staged_instantiation(
        &mut self,
        stage: &Transition,
        span: Span,
        binder: &Binder,
        body: &Type,
        transition: &Transition,
    ) -> Checked<Rule> {
        let offset = binder.at.clone().unwrap_or_default();
        // S-Ins2: β @ A B ∈ Δ.
        if let [beta] = &**transition {
            self.enter(&stage.then(&offset, self.budget)?, beta, span)?;
            return Ok(Rule::Ins2);
        }
        // S-Ins1: the type is ∀α @ ε. ▷α σ, and Δ ⊢s A B.
        let is_code =
            matches!(body.kind(), TypeKind::Modal(Modality::Code(alpha), _) if *alpha == binder.variable);
        if offset.is_empty() && is_code || broken(Fault::Ins1IgnoresShape) {
            self.extend(stage, transition, span)?;
            return Ok(Rule::Ins1);
        }
        let ty = body.clone().under(Modality::Forall(binder.clone())).quote(self.notation);
        let shape = self.notation.choose("forall {'a} @ {}. t code{'a}", "∀α @ ε. ▷α τ");
        Err(self
            .error(format!("a term of type {ty} cannot be applied to {}", transition.quote(self.notation)))
            .primary(span, "this would change the depth of its quotes")
            .note(format!("S-Ins1 takes a transition of any length, but only for a type `{shape}`"))
            .help("apply it to a single variable, which S-Ins2 allows at every type")
            .into())
    }

    #[cold]
    #[inline(never)]
    fn misplaced_variable(&self, index: usize, stage: &Transition, span: Span) -> Failure {
        let declarations = self.rules.declarations().unwrap_or_default();
        let declared = &declarations[index];
        let (alpha, here) = (declared.variable.quote(self.notation), stage.quote(self.notation));
        let is_younger = |beta: &&Variable| {
            let is_bound_as = |other: &Declaration| other.variable == **beta && other.binder.is_some();
            declarations[index + 1..].iter().any(is_bound_as)
        };
        let reason = if stage.contains(&declared.variable) {
            format!("{alpha} is used inside its own quote")
        } else if let Some(beta) = stage.iter().find(is_younger) {
            format!(
                "{alpha} is used inside {}, which is not in scope where {alpha} is declared",
                beta.quote(self.notation)
            )
        } else if declared.binder.as_ref().is_some_and(|(bound_at, _)| !stage.starts_with(bound_at)) {
            format!("{alpha} is used outside the stage of its binder")
        } else {
            format!("{alpha} is used at two stages")
        };
        let own = format!("{alpha} belongs to stage {}", declared.stage.quote(self.notation));
        let error = self.error(reason).primary(span, format!("{alpha} is used at stage {here} here"));
        let error = match declared.first_use.or(declared.binder.as_ref().map(|(_, span)| *span)) {
            Some(place) => error.secondary(place, own),
            None => error.note(own),
        };
        error
            .note(
                "the staged system declares each transition variable at one stage, so that it can be erased",
            )
            .help("bind a variable of its own for this use, inside the quotes around it")
            .into()
    }
}
