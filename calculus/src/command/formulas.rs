//! The subcommands that take a formula.

use super::*;
use crate::budget::Budget;
use crate::logic::{State, Verdict, consequence, decide, read_model, satisfying_states};
use crate::parse::Parser;
use crate::syntax::{Assumption, Show, Type};

fn read_question(session: &mut Session, input: &Input) -> Result<(Vec<Assumption>, Type), Stop> {
    let (context, file) = (session.context(input)?, session.text(input)?);
    Ok((context, Parser::new(&session.sources, file).whole_type()?))
}

impl HoldsArguments {
    pub(super) fn run(&self, session: &mut Session) -> Result<(), Stop> {
        let file = session.file(&self.model)?;
        let model = read_model(&session.sources, file, self.logic.functions())?;
        let (context, goal) = read_question(session, &self.formula)?;
        let truth = satisfying_states(&model, &consequence(&context, &goal)?, &Budget::default())?;
        if self.dot {
            let failing: Vec<_> =
                (0..).map(State).zip(truth).filter(|(_, holds)| !holds).map(|(state, _)| state).collect();
            return session.line(&model.dot(&failing, self.formula.notation()));
        }
        model
            .states
            .iter()
            .zip(truth)
            .try_for_each(|(state, holds)| session.line(&format!("{state}: {holds}")))
    }
}

impl ValidArguments {
    pub(super) fn run(&self, session: &mut Session) -> Result<(), Stop> {
        let (context, goal) = read_question(session, &self.formula)?;
        let (notation, bound) = (self.formula.notation(), self.bound);
        let text = match decide(&context, &goal, self.logic.functions(), bound.into())? {
            Verdict::Valid(proof) => format!("valid\n{}", proof.show(notation)),
            Verdict::Invalid(model) if self.dot => format!("invalid\n{}", model.dot(&[State(0)], notation)),
            Verdict::Invalid(model) => {
                format!("invalid\n(* false at {} *)\n{}", model.states[0], model.show(notation))
            }
            Verdict::Unknown => format!(
                "unknown\nno proof was found with up to {bound} rounds of instantiation, and no countermodel with up to \
                 {bound} states\neach search also stops after a fixed amount of work; `--bound` goes further"
            ),
        };
        session.line(&text)
    }
}
