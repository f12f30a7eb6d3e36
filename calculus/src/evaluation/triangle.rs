//! The evaluation of ▷, ◁, Λ and instantiation.

use super::*;
use crate::fault::{Fault, broken};

impl Semantics for Triangle {
    fn is_present(stage: &Transition) -> bool {
        stage.is_empty()
    }

    fn form(
        evaluator: &mut Evaluator,
        stage: &Transition,
        term: &Term,
        form: &Form,
        body: &Term,
    ) -> Evaluated<Then<Triangle>> {
        let budget = evaluator.budget;
        let wrong = |rule, culprit: &Term| Err(Stop::Err(rule, culprit.span()));
        match (form, &**stage) {
            // ▷α M: M at Aα.
            (Form::Quote(alpha), _) => {
                evaluator.rebuild(&stage.then(std::slice::from_ref(alpha), budget)?, term)
            }

            (Form::Escape(_), []) => wrong(Wrong::EscapeOutsideQuote, term),
            (Form::Escape(alpha), [.., last]) if alpha != last => wrong(Wrong::NoRule, term),
            // ◁α M at α: M at ε gives ▷α v, and v is the result.
            (Form::Escape(alpha), [_]) => match evaluator.evaluate(&Transition::default(), body)?.kind() {
                Kind::Form(Form::Quote(beta), value) if alpha == beta => Ok(Then::Value(value.clone())),
                _ => wrong(Wrong::NotAQuote, body),
            },
            // ◁α M at Aα: M at A.
            (Form::Escape(alpha), _) => {
                evaluator.rebuild(&stage.before(alpha, budget)?.unwrap_or_default(), term)
            }

            (Form::Gen(_), []) if broken(Fault::GenDelays) => Ok(Then::Value(term.clone())),
            // Λα. M: M at once. Its α is not a variable of the stage, whatever their names.
            (Form::Gen(binder), _) => {
                budget.charge(stage.len())?;
                if !stage.contains(&binder.variable) {
                    return evaluator.rebuild(stage, term);
                }
                let (binder, body) = binder.renamed(body, &stage.free_variables(budget)?, budget)?;
                evaluator.rebuild(stage, &term.replaced(Kind::Form(Form::Gen(binder), body)))
            }

            // M B at ε: M gives Λα. v, and then v[α := B] is evaluated.
            (Form::Ins(transition), []) => match evaluator.evaluate(stage, body)?.kind() {
                Kind::Form(Form::Gen(binder), value) => {
                    budget.step()?;
                    let instance = value.instantiate(&binder.variable, transition, budget)?;
                    Ok(if broken(Fault::InsDoesNotEvaluate) {
                        Then::Value(instance)
                    } else {
                        Then::Evaluate(instance)
                    })
                }
                _ => wrong(Wrong::NotAnAbstraction, body),
            },
            (Form::Ins(_) | Form::Absurd(_), _) => evaluator.rebuild(stage, term),
        }
    }
}
