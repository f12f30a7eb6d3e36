//! Erasure `♭(M)`, and the semantics of erased terms, in which a stage is only a number.

use super::*;
use crate::fault::{Fault, broken};
use std::convert::Infallible;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Erased;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ErasedForm {
    Quote,
    Escape,
    Gen,
    /// `M []`, from S-Ins2.
    Rename,
    /// `M n`, from S-Ins1.
    Ins(usize),
}

impl Calculus for Erased {
    type Form = ErasedForm;
    type Modality = Infallible;
    type Stage = Level;

    fn form_layout(form: &ErasedForm, notation: Notation) -> Layout {
        match form {
            ErasedForm::Quote => notation.choose(Layout::bracket(".< ", " >."), Layout::triangle("▷ ")),
            ErasedForm::Escape => notation.choose(Layout::tight(".~"), Layout::triangle("◁ ")),
            ErasedForm::Gen => Layout::binder(notation.choose("fun {_} -> ", "Λ ")),
            ErasedForm::Rename => Layout::suffix(" []"),
            // The braces tell it from an application to an integer.
            ErasedForm::Ins(length) => Layout::suffix(format!(" {{{length}}}")),
        }
    }

    fn modality_layout(modality: &Infallible, _: Notation) -> Layout {
        match *modality {}
    }
}

/// `♭(M)`. An application to one variable is always S-Ins2's, so no derivation is needed.
pub fn erase(term: &Term) -> Term<Erased> {
    let Ok(erased) = term.translate::<Erased, (), Infallible>(
        &mut (),
        |(), _| Ok(None),
        |(), span, form, body| {
            let form = match form {
                Form::Quote(_) => ErasedForm::Quote,
                Form::Escape(_) => ErasedForm::Escape,
                Form::Gen(_) => ErasedForm::Gen,
                Form::Ins(transition) if transition.len() == 1 => ErasedForm::Rename,
                Form::Ins(transition) => ErasedForm::Ins(transition.len()),
                Form::Absurd(_) => return Ok(erase(body)),
            };
            Ok(Term::new(span, Kind::Form(form, erase(body))))
        },
    );
    erased
}

impl Semantics for Erased {
    fn is_present(stage: &Level) -> bool {
        stage.0 == 0
    }

    fn form(
        evaluator: &mut Evaluator,
        stage: &Level,
        term: &Term<Erased>,
        form: &ErasedForm,
        body: &Term<Erased>,
    ) -> Evaluated<Then<Erased>> {
        let wrong = |rule, culprit: &Term<Erased>| Err(Stop::Err(rule, culprit.span()));
        match (*form, stage.0) {
            (ErasedForm::Quote, level) => evaluator.rebuild(&Level(level + 1), term),
            (ErasedForm::Escape, 0) => wrong(Wrong::EscapeOutsideQuote, term),
            (ErasedForm::Escape, 1) => match evaluator.evaluate(&Level(0), body)?.kind() {
                Kind::Form(ErasedForm::Quote, value) => Ok(Then::Value(value.clone())),
                _ => wrong(Wrong::NotAQuote, body),
            },
            (ErasedForm::Escape, level) => evaluator.rebuild(&Level(level - 1), term),
            // M []: M gives Λ v, and v is the result.
            (ErasedForm::Rename, 0) => match evaluator.evaluate(stage, body)?.kind() {
                Kind::Form(ErasedForm::Gen, value) => {
                    evaluator.budget.step()?;
                    Ok(Then::Value(value.clone()))
                }
                _ => wrong(Wrong::NotAnAbstraction, body),
            },
            // M n: M gives Λ ▷ v, and then v is evaluated under n quotes.
            (ErasedForm::Ins(length), 0) => match evaluator.evaluate(stage, body)?.kind() {
                Kind::Form(ErasedForm::Gen, code)
                    if let Kind::Form(ErasedForm::Quote, value) = code.kind() =>
                {
                    evaluator.budget.step()?;
                    evaluator.budget.charge_copy(length)?;
                    let quotes = if broken(Fault::ErasedKeepsQuote) { 1 } else { length };
                    Ok(Then::Evaluate(
                        (0..quotes).fold(value.clone(), |body, _| body.under(ErasedForm::Quote)),
                    ))
                }
                _ => wrong(Wrong::NotAnAbstraction, body),
            },
            (ErasedForm::Gen | ErasedForm::Rename | ErasedForm::Ins(_), _) => evaluator.rebuild(stage, term),
        }
    }
}
