//! The rules ▷, ◁, Gen and Ins, and the double negation of the classical systems.

use super::*;
use crate::logic::Functions;

/// The three systems over the terms of λ▷.
pub enum System {
    Plain,
    /// ⊢s, with its Δ.
    Staged(Vec<Declaration>),
    /// Natural deduction, with the double negation that suits these transition functions.
    Classical(Functions),
}

/// The type of a term of MiniML▷.
pub fn check(judgement: &Judgement, setting: Setting) -> Checked<Typed> {
    Checker::new(System::Plain, &judgement.context, setting).conclude(&judgement.stage, &judgement.term)
}

/// The formula that a classical proof term proves.
pub fn check_proof(judgement: &Judgement, functions: Functions, setting: Setting) -> Checked<Typed> {
    let mut checker = Checker::new(System::Classical(functions), &judgement.context, setting);
    checker.conclude(&judgement.stage, &judgement.term)
}

/// A message explains at most this many renamed variables.
const MAX_NOTES: usize = 4;

impl Rules<Triangle> for System {
    const STAGE_HELP: &'static str =
        "code of a later stage needs a quote, and code of an earlier one an escape";

    fn form(
        checker: &mut Checker<Triangle, System>,
        stage: &Transition,
        term: &Term,
        form: &Form,
        body: &Term,
    ) -> Checked<(Rule, Type)> {
        match form {
            Form::Quote(alpha) => checker.quote(stage, term, alpha, body),
            Form::Escape(alpha) => checker.escape(stage, term, alpha, body),
            Form::Gen(binder) => checker.generalise(stage, term, binder, body),
            Form::Ins(transition) => checker.instantiate(stage, term, body, transition),
            Form::Absurd(_) if broken(Fault::AbsurdKeepsStage) => checker.absurd(stage, term, stage, body),
            Form::Absurd(elsewhere) => checker.absurd(stage, term, elsewhere.as_ref().unwrap_or(stage), body),
        }
    }

    fn side_conditions(
        checker: &mut Checker<Triangle, System>,
        stage: &Transition,
        term: &Term,
    ) -> Checked<()> {
        match (&checker.rules, term.kind()) {
            (System::Staged(_), Kind::Abs(parameter, _) | Kind::Fix(parameter, _)) => {
                parameter.annotation.iter().try_for_each(|ty| checker.well_formed(stage, ty, parameter.span))
            }
            (
                System::Classical(_),
                Kind::Fix(..) | Kind::Int(_) | Kind::Bool(_) | Kind::Operation(..) | Kind::If(..),
            ) => Err(not_a_proof(term)),
            _ => Ok(()),
        }
    }

    fn code(&self) -> Code {
        match self {
            System::Plain => Code::CalculusType,
            System::Staged(_) => Code::CalculusNotStaged,
            System::Classical(_) => Code::CalculusProof,
        }
    }

    fn declarations(&self) -> Option<&[Declaration]> {
        match self {
            System::Staged(declarations) => Some(declarations),
            _ => None,
        }
    }
}

#[cold]
fn not_a_proof(term: &Term) -> Failure {
    let why = match term.kind() {
        Kind::Fix(..) => "recursion would prove every implication",
        _ => "integers, Booleans and `if` belong to MiniML▷ and not to the logic",
    };
    Diagnostic::error(Code::CalculusProof, "this is not a step of a proof")
        .primary(term.span(), "")
        .note(why)
        .help("proofs are made of variables, `fun`, application, staging and `absurd`")
        .into()
}

impl Checker<'_, Triangle, System> {
    /// From `Γ ⊢Aα M : τ` conclude `Γ ⊢A ▷α M : ▷α τ`.
    #[inline(never)]
    fn quote(
        &mut self,
        stage: &Transition,
        term: &Term,
        alpha: &Variable,
        body: &Term,
    ) -> Checked<(Rule, Type)> {
        let later = self.enter(stage, alpha, term.span())?;
        Ok((Rule::Quote, self.type_of(&later, body)?.under(Modality::Code(alpha.clone()))))
    }

    /// From `Γ ⊢A M : ▷α τ` conclude `Γ ⊢Aα ◁α M : τ`.
    #[inline(never)]
    fn escape(
        &mut self,
        stage: &Transition,
        term: &Term,
        alpha: &Variable,
        body: &Term,
    ) -> Checked<(Rule, Type)> {
        let Some(earlier) = stage.before(alpha, self.budget)? else {
            let why = format!("rule ◁ needs a stage that ends in {}", alpha.quote(self.notation));
            return Err(self.misplaced(term.span(), stage, &why));
        };
        let ty = self.type_of(&earlier, body)?;
        match ty.kind() {
            TypeKind::Modal(Modality::Code(beta), inner) if beta == alpha => {
                Ok((Rule::Escape, inner.clone()))
            }
            _ => {
                let expected = format!("code for {}", alpha.quote(self.notation));
                Err(self.wrong_shape(body.span(), &ty, &expected, "rule ◁ takes code of its own variable"))
            }
        }
    }

    /// From `Γ ⊢A M : τ` conclude `Γ ⊢A Λα. M : ∀α. τ`, if α is free in neither Γ nor A. Terms are
    /// equal up to the names of bound variables, so the condition is met by renaming α.
    #[inline(never)]
    fn generalise(
        &mut self,
        stage: &Transition,
        term: &Term,
        binder: &Binder,
        body: &Term,
    ) -> Checked<(Rule, Type)> {
        let (fresh, body) = self.apart(stage, binder, body)?;
        let ty = self.declaring(stage, &fresh, term.span(), |checker| checker.type_of(stage, &body));
        let ty = ty.map_err(|failure| self.explain_renaming(failure, term.span(), binder, &fresh))?;
        Ok((Rule::Gen, ty.under(Modality::Forall(fresh))))
    }

    /// The binder and its body, renamed if its variable is free in Γ, Δ or the stage.
    #[inline(never)]
    fn apart(&self, stage: &Transition, binder: &Binder, body: &Term) -> Checked<(Binder, Term)> {
        let mut taken = stage.free_variables(self.budget)?;
        for assumption in self.context.iter().filter(|_| !broken(Fault::GenIgnoresContext)) {
            taken.extend(assumption.ty.free_variables(self.budget)?);
            taken.extend(assumption.stage.free_variables(self.budget)?);
        }
        self.budget.charge_copy(self.context.len() + self.rules.declarations().map_or(0, <[_]>::len))?;
        taken.extend(
            self.rules.declarations().into_iter().flatten().map(|declared| declared.variable.clone()),
        );
        match taken.contains(&binder.variable) {
            true => Ok(binder.renamed(body, &taken, self.budget)?),
            false => Ok((binder.clone(), body.clone())),
        }
    }

    #[cold]
    #[inline(never)]
    fn explain_renaming(&self, failure: Failure, span: Span, written: &Binder, fresh: &Binder) -> Failure {
        let Failure::Refused(error) = failure else { return failure };
        let (written, fresh) = (written.variable.show(self.notation), fresh.variable.show(self.notation));
        let is_mentioned =
            error.labels.iter().any(|label| label.message.contains(&fresh)) || error.message.contains(&fresh);
        if written == fresh || error.notes.len() >= MAX_NOTES || !is_mentioned {
            return Failure::Refused(error);
        }
        let note = format!(
            "rule Gen needs a variable that is free in neither the context nor the stage, and `{written}` is not one"
        );
        let keyword = Span { end: span.start, ..span };
        error
            .secondary(keyword, format!("this binds a new `{written}`, shown as `{fresh}`"))
            .note(note)
            .into()
    }

    /// From `Γ ⊢A M : ∀α. τ` conclude `Γ ⊢A M B : τ[α := B]`.
    #[inline(never)]
    fn instantiate(
        &mut self,
        stage: &Transition,
        term: &Term,
        subject: &Term,
        by: &Transition,
    ) -> Checked<(Rule, Type)> {
        let ty = self.type_of(stage, subject)?;
        let TypeKind::Modal(Modality::Forall(binder), body) = ty.kind() else {
            return Err(self.wrong_shape(
                subject.span(),
                &ty,
                "a `forall` type",
                "rule Ins removes a `forall`",
            ));
        };
        let rule = match self.rules {
            System::Staged(_) => self.staged_instantiation(stage, term.span(), binder, body, by)?,
            _ => Rule::Ins,
        };
        Ok((rule, body.instantiate(&binder.variable, by, self.budget)?))
    }

    /// From `Γ, k : ¬φ @ A ⊢B M : ⊥` conclude `Γ ⊢A absurd k. M : φ`. For partial functions, `B = A`.
    #[inline(never)]
    fn absurd(
        &mut self,
        stage: &Transition,
        term: &Term,
        elsewhere: &Transition,
        body: &Term,
    ) -> Checked<(Rule, Type)> {
        let (System::Classical(functions), Kind::Abs(refutation, body)) = (&self.rules, body.kind()) else {
            return Err(self.error("`absurd` belongs to proofs").primary(term.span(), "").into());
        };
        if *functions == Functions::Partial && elsewhere != stage && !broken(Fault::AbsurdIgnoresStage) {
            return Err(self.contradiction_elsewhere(term.span(), stage, elsewhere));
        }
        let negation = self.assume(stage, refutation)?;
        let Some(formula) = negation.as_negation() else {
            return Err(self.wrong_shape(
                refutation.span,
                &negation,
                "a negation",
                "`absurd` assumes `not p` to prove `p`",
            ));
        };
        self.expect(elsewhere, body, &Type::falsity(), "the body of `absurd` proves a contradiction")?;
        self.context.pop();
        Ok((Rule::Absurd, formula.clone()))
    }

    #[cold]
    #[inline(never)]
    fn contradiction_elsewhere(&self, span: Span, stage: &Transition, elsewhere: &Transition) -> Failure {
        let (stage, elsewhere) = (stage.quote(self.notation), elsewhere.quote(self.notation));
        self.error(format!("a contradiction at stage {elsewhere} proves nothing at stage {stage}"))
            .primary(span, format!("this stands at stage {stage}"))
            .note(format!(
                "where transitions are partial, ⊥ at {elsewhere} says only that no state lies there"
            ))
            .help("derive the contradiction at this stage, or leave out `--partial`")
            .into()
    }
}
