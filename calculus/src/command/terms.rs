//! The subcommands that take a term.

use super::*;
use crate::budget::Budget;
use crate::embedding::circle::{self, Circle};
use crate::embedding::lambda_i::LambdaI;
use crate::embedding::square::{self, Square};
use crate::embedding::{Source, program};
use crate::evaluation::{self, Semantics, erase, evaluate};
use crate::failure::Checked;
use crate::reduction::{Path, Redex, Reduces, develop, earliest, least_stage, redexes};
use crate::syntax::*;
use crate::typing::{Setting, Typed, check, check_proof, check_staged};
use segue_syntax::diagnostic::{Code, Diagnostic};
use std::collections::BTreeSet;

/// For `reduce`, where nothing promises a normal form.
const DEFAULT_REDUCTION_STEPS: u64 = 1_000;

impl TermInput {
    fn notation(&self) -> Notation {
        self.input.notation()
    }

    fn setting<'a>(&self, budget: &'a Budget, derive: bool) -> Setting<'a> {
        Setting { budget, notation: self.notation(), derive }
    }
}

fn print_derivation(session: &mut Session, typed: &Typed) -> Result<(), Stop> {
    typed.derivation.iter().flat_map(|derivation| derivation.lines()).try_for_each(|line| session.line(&line))
}

impl TypeArguments {
    pub(super) fn run(&self, session: &mut Session) -> Result<(), Stop> {
        let (budget, notation) = (Budget::default(), self.term.notation());
        let judgement = session.judgement(&self.term)?;
        let plain = check(&judgement, self.term.setting(&budget, self.derivation && !self.staged))?;
        if !self.staged {
            session.line(&plain.ty.show(notation))?;
            return print_derivation(session, &plain);
        }
        let (staged, declarations) = check_staged(&judgement, self.term.setting(&budget, self.derivation))?;
        session.line(&plain.ty.show(notation))?;
        if staged.ty != plain.ty {
            session.line(&format!("staged: {}", staged.ty.show(notation)))?;
        }
        declarations
            .iter()
            .try_for_each(|declared| session.line(&format!("where {}", declared.show(notation))))?;
        print_derivation(session, &staged)
    }
}

impl ProofArguments {
    pub(super) fn run(&self, session: &mut Session) -> Result<(), Stop> {
        let budget = Budget::default();
        let judgement = session.judgement_by(&self.term, |parser, context| parser.whole_proof(context))?;
        let typed =
            check_proof(&judgement, self.logic.functions(), self.term.setting(&budget, self.derivation))?;
        session.line(&typed.ty.show(self.term.notation()))?;
        print_derivation(session, &typed)
    }
}

impl ReduceArguments {
    pub(super) fn run(&self, session: &mut Session) -> Result<(), Stop> {
        match self.from {
            Some(Reducible::Circle) => self.run_source::<Circle>(session, circle::check),
            Some(Reducible::Box) => self.run_source::<Square>(session, square::check),
            None => self.run_triangle(session),
        }
    }

    fn run_source<C: Reduces + Source>(
        &self,
        session: &mut Session,
        check: fn(&Judgement<C>, Setting) -> Checked<Type<C>>,
    ) -> Result<(), Stop> {
        let judgement = session.judgement(&self.term)?;
        if !self.untyped {
            check(&judgement, self.term.setting(&Budget::default(), false))?;
        }
        self.trace(session, judgement.term, |term, found, budget| self.single(term, earliest(found), budget))
    }

    fn run_triangle(&self, session: &mut Session) -> Result<(), Stop> {
        let mut judgement: Judgement = session.judgement(&self.term)?;
        // Paths are relative, so any stage at which the term is typable will do.
        if self.term.stage.is_none() {
            judgement.stage = least_stage(&judgement.term);
        }
        if !self.untyped {
            check(&judgement, self.term.setting(&Budget::default(), false))?;
        }
        let until = self.until.as_ref().map(|text| session.stage::<Triangle>("--until", text)).transpose()?;
        let until = until.as_ref().map(Path::from);
        self.trace(session, judgement.term, |term, found, budget| match (self.strategy, &until) {
            (Strategy::Time, None) => self.single(term, earliest(found), budget),
            (Strategy::Time, Some(until)) => {
                budget.charge_copy(
                    found.iter().map(|redex| redex.path.letters().len() + until.letters().len()).sum(),
                )?;
                let due: Vec<_> = found.iter().filter(|redex| redex.path.precedes(until)).cloned().collect();
                self.single(term, earliest(&due), budget)
            }
            (Strategy::Normal, _) => self.single(term, found.first(), budget),
            (Strategy::Parallel, _) if found.is_empty() => Ok(None),
            (Strategy::Parallel, _) => {
                let notation = self.term.notation();
                let paths: BTreeSet<_> = found.iter().map(|redex| &redex.path).collect();
                let paths: Vec<_> = paths.into_iter().map(|path| path.show(notation)).collect();
                Ok(Some((
                    format!("{} {}", notation.choose("==>", "⇒"), paths.join(", ")),
                    develop(term, budget)?,
                )))
            }
        })
    }

    fn single<C: Reduces>(&self, term: &Term<C>, redex: Option<&Redex>, budget: &Budget) -> Step<C> {
        let Some(redex) = redex else { return Ok(None) };
        let notation = self.term.notation();
        let path = if C::IS_ANNOTATED { redex.path.show(notation) + " " } else { String::new() };
        Ok(Some((
            format!("{} {path}{}", notation.choose("-->", "→"), redex.rule.name()),
            redex.contract(term, budget)?,
        )))
    }

    /// Prints terms and the arrows between them, for as long as `step` finds one.
    fn trace<C: Reduces>(
        &self,
        session: &mut Session,
        mut term: Term<C>,
        step: impl Fn(&Term<C>, &[Redex], &Budget) -> Step<C>,
    ) -> Result<(), Stop> {
        let may_diverge = self.untyped || term.contains(&|kind| matches!(kind, Kind::Fix(..)));
        let steps = self.steps.or(may_diverge.then_some(DEFAULT_REDUCTION_STEPS));
        let budget = steps.map_or_else(Budget::default, Budget::of_steps);
        loop {
            session.line(&term.show(self.term.notation()))?;
            let Some((arrow, next)) = step(&term, &redexes(&term, &budget)?, &budget)? else { return Ok(()) };
            budget.step()?;
            session.line(&format!("  {arrow}"))?;
            term = next;
        }
    }
}

/// The arrow to print and the next term, unless the trace is at its end.
type Step<C> = crate::budget::Limited<Option<(String, Term<C>)>>;

impl EvalArguments {
    pub(super) fn run(&self, session: &mut Session) -> Result<(), Stop> {
        let judgement: Judgement = session.judgement(&self.term)?;
        let budget = Budget::default();
        let setting = self.term.setting(&budget, false);
        match (self.untyped, self.erased) {
            (true, _) => {}
            (false, true) => drop(check_staged(&judgement, setting)?),
            (false, false) => drop(check(&judgement, setting)?),
        }
        let used = judgement.term.free_names(&budget)?;
        let is_unknown =
            |assumption: &&Assumption| assumption.stage.is_empty() && used.contains(&assumption.name);
        if let Some(assumption) = judgement.context.iter().find(is_unknown).filter(|_| !self.untyped) {
            let error = Diagnostic::error(Code::CalculusType, format!("`{}` has no value", assumption.name))
                .primary(assumption.span, "it is assumed at the present stage")
                .note("a program may have free variables only at later stages")
                .help("define it with `let`, or use `reduce`, which takes any open term");
            return Err(error.into());
        }
        match self.erased {
            true => self.print_result(session, &Level(judgement.stage.len()), &erase(&judgement.term)),
            false => self.print_result(session, &judgement.stage, &judgement.term),
        }
    }

    fn print_result<C: Semantics>(
        &self,
        session: &mut Session,
        stage: &C::Stage,
        term: &Term<C>,
    ) -> Result<(), Stop> {
        match evaluate(stage, term, &Budget::of_steps(self.steps)) {
            Ok(value) => session.line(&value.show(self.term.notation())),
            Err(evaluation::Stop::Limit(limit)) => Err(limit.into()),
            Err(evaluation::Stop::Err(rule, span)) => {
                session.line("err")?;
                let error = Diagnostic::error(Code::CalculusType, "evaluation goes wrong");
                Err(Stop::Failed(Box::new(error.primary(span, rule.explanation()))))
            }
        }
    }
}

impl EraseArguments {
    pub(super) fn run(&self, session: &mut Session) -> Result<(), Stop> {
        let judgement = session.judgement(&self.term)?;
        if !self.untyped {
            check(&judgement, self.term.setting(&Budget::default(), false))?;
        }
        session.line(&erase(&judgement.term).show(self.term.notation()))
    }
}

impl EmbedArguments {
    pub(super) fn run(&self, session: &mut Session) -> Result<(), Stop> {
        match self.from {
            Some(Embeddable::Circle) => self.embed::<Circle>(session),
            Some(Embeddable::Box) => self.embed::<Square>(session),
            Some(Embeddable::LambdaI) => self.embed::<LambdaI>(session),
            None => {
                let (judgement, budget) = (session.judgement(&self.term)?, Budget::default());
                check(&judgement, self.term.setting(&budget, false))?;
                let forgotten = circle::forget(&judgement)?;
                let ty = circle::check(&forgotten, self.term.setting(&budget, false))?;
                self.print(session, &forgotten, &ty)
            }
        }
    }

    fn embed<C: Source>(&self, session: &mut Session) -> Result<(), Stop> {
        let judgement = session.judgement::<C>(&self.term)?;
        let (embedded, ty) = C::embed(&judgement, self.term.setting(&Budget::default(), false))?;
        if self.program {
            session.line(&program(&embedded.term, &ty)?)
        } else {
            self.print(session, &embedded, &ty)
        }
    }

    fn print<C: Calculus>(
        &self,
        session: &mut Session,
        judgement: &Judgement<C>,
        ty: &Type<C>,
    ) -> Result<(), Stop> {
        let notation = self.term.notation();
        session.line(&judgement.term.show(notation))?;
        session.line(&format!(": {}", ty.show(notation)))?;
        if judgement.stage != C::Stage::default() {
            session.line(&format!("at stage {}", judgement.stage.show(notation)))?;
        }
        judgement
            .context
            .iter()
            .try_for_each(|assumption| session.line(&format!("assuming {}", assumption.show(notation))))
    }
}
