//! Type checking: `Γ ⊢A M : τ`.
//!
//! This file has the rules that every calculus shares. Each system adds the rules of its own
//! staging constructs by implementing [`Rules`]. Nothing is inferred, and no variable persists.

mod derivation;
mod placement;
mod staged;
mod triangle;

pub use derivation::{Derivation, Rule};
pub use staged::{Declaration, check_staged};
pub use triangle::{System, check, check_proof};

use crate::budget::Budget;
use crate::failure::{Checked, Failure};
use crate::fault::{Fault, broken};
use crate::syntax::*;
use segue_syntax::diagnostic::{Code, Diagnostic};
use segue_syntax::source::Span;

/// What a checker needs besides its input.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub budget: &'a Budget,
    /// For messages and derivations.
    pub notation: Notation,
    /// Whether to keep the derivation.
    pub derive: bool,
}

impl Setting<'_> {
    pub fn new(budget: &Budget) -> Setting<'_> {
        Setting { budget, notation: Notation::Segue, derive: false }
    }
}

#[derive(Debug)]
pub struct Typed<C: Calculus = Triangle> {
    pub ty: Type<C>,
    pub derivation: Option<Derivation>,
}

pub(crate) trait Rules<C: Calculus>: Sized {
    /// What to do about a variable that is used at another stage than its own.
    const STAGE_HELP: &'static str;

    /// Applies the rule for `term`, which is `form` around `body`.
    fn form(
        checker: &mut Checker<C, Self>,
        stage: &C::Stage,
        term: &Term<C>,
        form: &C::Form,
        body: &Term<C>,
    ) -> Checked<(Rule, Type<C>)>;

    /// The premises that this system adds to the shared rule for `term`.
    fn side_conditions(_checker: &mut Checker<C, Self>, _stage: &C::Stage, _term: &Term<C>) -> Checked<()> {
        Ok(())
    }

    fn code(&self) -> Code {
        Code::CalculusType
    }

    /// Δ, in the staged system.
    fn declarations(&self) -> Option<&[Declaration]> {
        None
    }
}

pub(crate) struct Checker<'a, C: Calculus, R> {
    pub rules: R,
    /// Γ, innermost last.
    pub context: Vec<Assumption<C>>,
    pub budget: &'a Budget,
    pub notation: Notation,
    /// The premises found so far for the rule being applied.
    premises: Option<Vec<Derivation>>,
}

impl<'a, C: Calculus, R: Rules<C>> Checker<'a, C, R> {
    pub fn new(rules: R, context: &[Assumption<C>], setting: Setting<'a>) -> Self {
        let Setting { budget, notation, derive } = setting;
        Checker { rules, context: context.to_vec(), budget, notation, premises: derive.then(Vec::new) }
    }

    pub fn conclude(&mut self, stage: &C::Stage, term: &Term<C>) -> Checked<Typed<C>> {
        let ty = self.type_of(stage, term)?;
        Ok(Typed { ty, derivation: self.premises.as_mut().and_then(Vec::pop) })
    }

    pub fn type_of(&mut self, stage: &C::Stage, term: &Term<C>) -> Checked<Type<C>> {
        self.budget.charge(1)?;
        let earlier = self.premises.as_ref().map_or(0, Vec::len);
        R::side_conditions(self, stage, term)?;
        let (rule, ty) = self.apply_rule(stage, term)?;
        self.record(earlier, rule, stage, term, &ty)?;
        Ok(ty.within_limit()?)
    }

    fn apply_rule(&mut self, stage: &C::Stage, term: &Term<C>) -> Checked<(Rule, Type<C>)> {
        Ok(match term.kind() {
            Kind::Var(name) => (Rule::Var, self.variable(stage, name, term.span())?),
            Kind::Int(_) => (Rule::IntC, Type::base(Base::Int)),
            Kind::Bool(_) => (Rule::BoolC, Type::base(Base::Bool)),
            Kind::Operation(operator, left, right) => {
                let int = Type::base(Base::Int);
                self.expect(stage, left, &int, "an operator takes integers")?;
                self.expect(stage, right, &int, "an operator takes integers")?;
                match operator {
                    Operator::Equal => (Rule::Eq, Type::base(Base::Bool)),
                    _ => (Rule::IntOp, int),
                }
            }
            Kind::If(condition, then, otherwise) => {
                self.expect(stage, condition, &Type::base(Base::Bool), "rule If takes a Boolean condition")?;
                let ty = self.type_of(stage, then)?;
                self.expect(stage, otherwise, &ty, "rule If gives both branches one type")?;
                (Rule::If, ty)
            }
            Kind::Fix(function, body) => {
                let ty = self.assume(stage, function)?;
                if !matches!(ty.kind(), TypeKind::Arrow(..)) {
                    return Err(self.wrong_shape(
                        function.span,
                        &ty,
                        "a function",
                        "rule Fix defines only functions",
                    ));
                }
                self.expect(stage, body, &ty, "rule Fix gives the body the type of its variable")?;
                self.context.pop();
                (Rule::Fix, ty)
            }
            Kind::Abs(parameter, body) => {
                let from = self.assume(stage, parameter)?;
                let to = self.type_of(stage, body)?;
                self.context.pop();
                (Rule::Abs, from.arrow(to))
            }
            Kind::App(function, argument) => {
                let ty = self.type_of(stage, function)?;
                let TypeKind::Arrow(from, to) = ty.kind() else {
                    return Err(self.wrong_shape(
                        function.span(),
                        &ty,
                        "a function",
                        "rule App applies only functions",
                    ));
                };
                if !broken(Fault::AppIgnoresArgument) {
                    self.expect(stage, argument, from, "rule App takes an argument of the parameter's type")?;
                }
                (Rule::App, to.clone())
            }
            Kind::Form(form, body) => return R::form(self, stage, term, form, body),
        })
    }

    /// Var: `x : τ @ A ∈ Γ`, for this very stage.
    #[inline(never)]
    fn variable(&self, stage: &C::Stage, name: &Name, span: Span) -> Checked<Type<C>> {
        let distance = self.context.iter().rev().position(|assumption| assumption.name == *name);
        let Some(distance) = distance else { return Err(unbound(self.rules.code(), name, span)) };
        self.budget.charge(distance)?;
        let assumption = &self.context[self.context.len() - 1 - distance];
        if assumption.stage == *stage || broken(Fault::VarIgnoresStage) {
            return Ok(assumption.ty.clone());
        }
        Err(self
            .error(format!("`{name}` is used at another stage than its own"))
            .primary(span, format!("used at stage {}", stage.quote(self.notation)))
            .secondary(assumption.span, format!("bound at stage {}", assumption.stage.quote(self.notation)))
            .note("rule Var allows a variable only at the stage of its binder; nothing persists")
            .help(R::STAGE_HELP)
            .into())
    }

    /// Adds `x : τ @ A` to Γ, and gives τ.
    #[inline(never)]
    pub fn assume(&mut self, stage: &C::Stage, parameter: &Parameter<C>) -> Checked<Type<C>> {
        let Parameter { name, annotation, span } = parameter.clone();
        let Some(ty) = annotation else {
            let help = format!(
                "write `fun ({name} : t) -> e`, `rec ({name} : t -> u) -> e` or `let {name} : t = e`"
            );
            let error = self.error(format!("`{name}` needs a type")).primary(span, "");
            return Err(error.note("the calculus infers no types").help(help).into());
        };
        self.context.push(Assumption { name, ty: ty.clone(), stage: stage.clone(), span });
        Ok(ty)
    }

    pub fn expect(&mut self, stage: &C::Stage, term: &Term<C>, expected: &Type<C>, why: &str) -> Checked<()> {
        let found = self.type_of(stage, term)?;
        if C::same_type(&found, expected, self.budget)? {
            return Ok(());
        }
        Err(self.mismatch(term.span(), &found, expected, why))
    }

    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(self.rules.code(), message)
    }

    #[cold]
    #[inline(never)]
    fn mismatch(&self, span: Span, found: &Type<C>, expected: &Type<C>, why: &str) -> Failure {
        self.wrong_shape(span, found, &expected.quote(self.notation), why)
    }

    #[cold]
    #[inline(never)]
    pub fn wrong_shape(&self, span: Span, found: &Type<C>, expected: &str, why: &str) -> Failure {
        let found = found.quote(self.notation);
        let error = self.error(format!("expected {expected}, found {found}"));
        error.primary(span, format!("this has type {found}")).note(why).into()
    }

    /// An escape, `prev` or `unbox` with no quote around it to leave.
    #[cold]
    #[inline(never)]
    pub fn misplaced(&self, span: Span, stage: &C::Stage, why: &str) -> Failure {
        self.error("there is no matching quote to leave here")
            .primary(span, format!("this stands at stage {}", stage.quote(self.notation)))
            .note(why)
            .help("put it inside its quote, or give the stage of the whole term with `--stage`")
            .into()
    }
}

#[cold]
pub(crate) fn unbound(code: Code, name: &Name, span: Span) -> Failure {
    let help = match name.text() {
        "next" | "prev" => format!("`{name}` belongs to λ○: use `--from circle` with `embed` or `reduce`"),
        "box" | "unbox" => format!("`{name}` belongs to λ□: use `--from box` with `embed` or `reduce`"),
        text if text.starts_with("unbox") => "in λ□ the number stands apart: `unbox 1 e`".into(),
        "close" | "run" => format!("`{name}` belongs to λⁱ: use `embed --from lambda-i`"),
        _ => format!("bind it, or add it to the context with `--assume \"{name} : t\"`"),
    };
    Diagnostic::error(code, format!("`{name}` is not bound")).primary(span, "").help(help).into()
}
