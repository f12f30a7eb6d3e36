//! Big-step evaluation `⊢A M ⇓ R`, where the result is a value or `err`.
//!
//! This file has the rules for the ordinary constructs, which the erasure semantics shares. The
//! rules that generate `err` are the cases of [`Wrong`]; each rule that propagates it is a `?`.

mod erased;
mod triangle;

pub use erased::{Erased, ErasedForm, erase};

use crate::budget::{Budget, Limit, MAX_EVALUATION_DEPTH};
use crate::syntax::*;
use segue_syntax::source::Span;

/// The error-generating rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wrong {
    LeftOperand,
    RightOperand,
    Condition,
    Variable,
    NotAFunction,
    NotAnAbstraction,
    NotAQuote,
    EscapeOutsideQuote,
    /// `◁α` at a stage that ends in another variable. The paper gives it no result at all.
    NoRule,
}

impl Wrong {
    pub fn explanation(self) -> &'static str {
        match self {
            Wrong::LeftOperand => "the left operand is not an integer",
            Wrong::RightOperand => "the right operand is not an integer",
            Wrong::Condition => "the condition is not a Boolean",
            Wrong::Variable => "a variable has no value at the present stage",
            Wrong::NotAFunction => "what is applied is not a function",
            Wrong::NotAnAbstraction => "what is instantiated is not an abstraction over a transition",
            Wrong::NotAQuote => "what is spliced is not a quote of the escape's variable",
            Wrong::EscapeOutsideQuote => "an escape stands outside every quote",
            Wrong::NoRule => "no rule applies to an escape inside a quote of another variable",
        }
    }
}

/// Why there is no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The result is `err`.
    Err(Wrong, Span),
    Limit(Limit),
}

impl From<Limit> for Stop {
    fn from(limit: Limit) -> Stop {
        Stop::Limit(limit)
    }
}

pub type Evaluated<T> = Result<T, Stop>;

/// How a rule ends. A last premise at the same stage is a jump, so loops take no stack.
pub enum Then<C: Calculus> {
    Value(Term<C>),
    Evaluate(Term<C>),
}

/// The rules that a calculus has for its own forms.
pub trait Semantics: Calculus {
    fn is_present(stage: &Self::Stage) -> bool;

    /// Applies the rule for `term`, which is `form` around `body`.
    fn form(
        evaluator: &mut Evaluator,
        stage: &Self::Stage,
        term: &Term<Self>,
        form: &Self::Form,
        body: &Term<Self>,
    ) -> Evaluated<Then<Self>>;
}

/// Each call, unfolding of `fix` and instantiation at the present stage is one step of the budget.
pub fn evaluate<C: Semantics>(stage: &C::Stage, term: &Term<C>, budget: &Budget) -> Evaluated<Term<C>> {
    Evaluator { budget, depth: 0 }.evaluate(stage, term)
}

pub struct Evaluator<'a> {
    budget: &'a Budget,
    depth: usize,
}

impl Evaluator<'_> {
    fn evaluate<C: Semantics>(&mut self, stage: &C::Stage, term: &Term<C>) -> Evaluated<Term<C>> {
        if self.depth == MAX_EVALUATION_DEPTH {
            return Err(Limit::Depth.into());
        }
        self.depth += 1;
        let mut term = term.clone();
        let value = loop {
            self.budget.charge(1)?;
            let then = match term.kind() {
                Kind::Form(form, body) => C::form(self, stage, &term, form, body)?,
                _ if C::is_present(stage) => self.ordinary(stage, &term)?,
                _ => self.rebuild(stage, &term)?,
            };
            match then {
                Then::Value(value) => break value,
                Then::Evaluate(next) => term = next,
            }
        };
        self.depth -= 1;
        Ok(value.within_limit()?)
    }

    /// Keeps the constructor of `term`, around the values of its subterms at `stage`.
    #[inline(never)]
    fn rebuild<C: Semantics>(&mut self, stage: &C::Stage, term: &Term<C>) -> Evaluated<Then<C>> {
        term.map_children(|child| self.evaluate(stage, child)).map(Then::Value)
    }

    /// The rules for stage ε.
    #[inline(never)]
    fn ordinary<C: Semantics>(&mut self, stage: &C::Stage, term: &Term<C>) -> Evaluated<Then<C>> {
        let wrong = |rule, culprit: &Term<C>| Err(Stop::Err(rule, culprit.span()));
        Ok(match term.kind() {
            Kind::Var(_) => return wrong(Wrong::Variable, term),
            Kind::Int(_) | Kind::Bool(_) | Kind::Abs(..) | Kind::Form(..) => Then::Value(term.clone()),
            Kind::Operation(operator, left, right) => {
                let &Kind::Int(m) = self.evaluate(stage, left)?.kind() else {
                    return wrong(Wrong::LeftOperand, left);
                };
                let &Kind::Int(n) = self.evaluate(stage, right)?.kind() else {
                    return wrong(Wrong::RightOperand, right);
                };
                Then::Value(term.replaced(operator.apply(m, n)))
            }
            Kind::If(condition, then, otherwise) => match self.evaluate(stage, condition)?.kind() {
                Kind::Bool(true) => Then::Evaluate(then.clone()),
                Kind::Bool(false) => Then::Evaluate(otherwise.clone()),
                _ => return wrong(Wrong::Condition, condition),
            },
            Kind::App(function, argument) => {
                let callee = self.evaluate(stage, function)?;
                let Kind::Abs(parameter, body) = callee.kind() else {
                    return wrong(Wrong::NotAFunction, function);
                };
                let argument = self.evaluate(stage, argument)?;
                self.budget.step()?;
                Then::Evaluate(body.substitute(&parameter.name, &argument, self.budget)?)
            }
            Kind::Fix(function, body) => {
                self.budget.step()?;
                Then::Evaluate(body.substitute(&function.name, term, self.budget)?)
            }
        })
    }
}
