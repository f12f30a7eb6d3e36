//! Derivation trees.

use super::*;
use crate::budget::Limited;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Var,
    Abs,
    App,
    Quote,
    Escape,
    Gen,
    Ins,
    IntC,
    BoolC,
    Eq,
    IntOp,
    If,
    Fix,
    Ins1,
    Ins2,
    Absurd,
    Next,
    Prev,
    Box,
    Unbox,
}

impl Rule {
    fn name(self, is_staged: bool, notation: Notation) -> String {
        match self {
            Rule::Quote if notation == Notation::Paper => "▷".into(),
            Rule::Escape if notation == Notation::Paper => "◁".into(),
            Rule::Absurd if notation == Notation::Paper => "⊥-E".into(),
            Rule::IntC if is_staged => "S-Num".into(),
            Rule::BoolC if is_staged => "S-Bool".into(),
            Rule::Var | Rule::Gen | Rule::Ins1 | Rule::Ins2 if is_staged => format!("S-{self:?}"),
            _ => format!("{self:?}"),
        }
    }
}

#[derive(Debug)]
pub struct Derivation {
    pub rule: Rule,
    /// The name of the rule and the judgement that it concludes.
    pub text: String,
    pub premises: Vec<Derivation>,
}

impl Derivation {
    /// One line for each rule, with its premises indented below it.
    pub fn lines(&self) -> impl Iterator<Item = String> {
        let mut waiting = vec![(0, self)];
        std::iter::from_fn(move || {
            let (depth, derivation) = waiting.pop()?;
            waiting.extend(derivation.premises.iter().rev().map(|premise| (depth + 1, premise)));
            Some("  ".repeat(depth) + &derivation.text)
        })
    }
}

impl<C: Calculus, R: Rules<C>> Checker<'_, C, R> {
    /// Makes a derivation from the premises that follow the first `earlier` ones.
    #[inline(never)]
    pub(super) fn record(
        &mut self,
        earlier: usize,
        rule: Rule,
        stage: &C::Stage,
        term: &Term<C>,
        ty: &Type<C>,
    ) -> Limited<()> {
        let Some(found) = &mut self.premises else { return Ok(()) };
        let notation = self.notation;
        let declarations = self.rules.declarations();
        let mut parts = vec![list(&self.context, notation)];
        parts.extend(declarations.map(|declarations| list(declarations, notation)));
        let text = format!(
            "[{}] {} {}{} {} : {}",
            rule.name(declarations.is_some(), notation),
            parts.join("; "),
            notation.choose("|-", "⊢"),
            stage.show(notation),
            term.show(notation),
            ty.show(notation)
        );
        self.budget.charge(text.len())?;
        let premises = found.split_off(earlier);
        found.push(Derivation { rule, text, premises });
        Ok(())
    }
}

fn list(items: &[impl Show], notation: Notation) -> String {
    if items.is_empty() {
        return notation.choose(".", "∅").into();
    }
    items.iter().map(|item| item.show(notation)).collect::<Vec<_>>().join(", ")
}
