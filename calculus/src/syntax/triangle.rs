//! The syntax of λ▷ and MiniML▷, with the substitution `[α := A]` of a transition.

use super::name::Free;
use super::*;
use crate::fault::{Fault, broken};
use std::collections::BTreeSet;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Triangle;

/// The α of `Λα` or `∀α`.
#[derive(Clone, Debug, PartialEq)]
pub struct Binder {
    pub variable: Variable,
    /// The `B` of `α @ B`, in the staged type system only.
    pub at: Option<Transition>,
}

impl From<Variable> for Binder {
    fn from(variable: Variable) -> Binder {
        Binder { variable, at: None }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    /// `▷α M`.
    Quote(Variable),
    /// `◁α M`.
    Escape(Variable),
    /// `Λα. M`.
    Gen(Binder),
    /// `M A`.
    Ins(Transition),
    /// Double negation, in proofs only. The subterm is `λk:¬φ. M`, and the transition is the stage
    /// at which `M` proves ⊥, where that is written.
    Absurd(Option<Transition>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Modality {
    /// `▷α τ`.
    Code(Variable),
    /// `∀α. τ`.
    Forall(Binder),
}

impl Calculus for Triangle {
    type Form = Form;
    type Modality = Modality;
    type Stage = Transition;

    fn form_layout(form: &Form, notation: Notation) -> Layout {
        let single = |variable: &Variable| Transition::from(variable.clone()).show(notation);
        match (form, notation) {
            (Form::Quote(alpha), Notation::Segue) => Layout::bracket(format!(".<{} ", single(alpha)), " >."),
            (Form::Quote(alpha), Notation::Paper) => Layout::triangle(format!("▷{} ", single(alpha))),
            (Form::Escape(alpha), Notation::Segue) => Layout::tight(format!(".~{} ", single(alpha))),
            (Form::Escape(alpha), Notation::Paper) => Layout::triangle(format!("◁{} ", single(alpha))),
            (Form::Gen(binder), Notation::Segue) => {
                Layout::binder(format!("fun {} -> ", single(&binder.variable)))
            }
            (Form::Gen(binder), Notation::Paper) => {
                Layout::binder(format!("Λ{}. ", binder.variable.show(notation)))
            }
            (Form::Ins(transition), _) => Layout::suffix(format!(" {}", transition.show(notation))),
            (Form::Absurd(stage), _) => Layout::Parameter {
                keyword: "absurd ",
                after: stage.as_ref().map_or(String::new(), |stage| format!(" @ {}", stage.show(notation))),
            },
        }
    }

    fn modality_layout(modality: &Modality, notation: Notation) -> Layout {
        let single = |variable: &Variable| Transition::from(variable.clone()).show(notation);
        match (modality, notation) {
            (Modality::Code(alpha), Notation::Segue) => Layout::postfix(format!(" code{}", single(alpha))),
            (Modality::Code(alpha), Notation::Paper) => Layout::prefix(format!("▷{} ", single(alpha))),
            (Modality::Forall(Binder { variable, at }), _) => {
                let at = at.as_ref().map_or(String::new(), |at| format!(" @ {}", at.show(notation)));
                Layout::binder(match notation {
                    Notation::Segue => format!("forall {}{at}. ", single(variable)),
                    Notation::Paper => format!("∀{}{at}. ", variable.show(notation)),
                })
            }
        }
    }

    fn weight(form: &Form) -> usize {
        match form {
            Form::Ins(transition) | Form::Absurd(Some(transition)) => 1 + transition.len(),
            _ => 1,
        }
    }

    fn same_type(left: &Type, right: &Type, budget: &Budget) -> Limited<bool> {
        Renaming { pairs: Vec::new(), budget }.types(left, right)
    }

    fn rename_apart(term: &Term, incoming: &Incoming<Triangle>) -> Limited<Option<Term>> {
        let Kind::Form(Form::Gen(binder), body) = term.kind() else { return Ok(None) };
        let budget = incoming.budget;
        let free = incoming.free_variables.get_or_init(|| incoming.term.free_variables(budget));
        let free = free.as_ref().map_err(|limit| *limit)?;
        if !free.contains(&binder.variable) || body.occurrences(incoming.name, budget)? == 0 {
            return Ok(None);
        }
        let (binder, body) = binder.renamed(body, free, budget)?;
        Ok(Some(term.replaced(Kind::Form(Form::Gen(binder), body))))
    }
}

/// The binders that correspond while two types are compared, outermost first.
struct Renaming<'a> {
    pairs: Vec<(&'a Variable, &'a Variable)>,
    budget: &'a Budget,
}

impl<'a> Renaming<'a> {
    fn variables(&self, left: &Variable, right: &Variable) -> bool {
        let innermost = self.pairs.iter().rfind(|pair| pair.0 == left || pair.1 == right);
        innermost.map_or(left == right, |pair| *pair == (left, right))
    }

    fn stages(&self, left: &Binder, right: &Binder) -> Limited<bool> {
        let (left, right) = (left.at.as_deref().unwrap_or(&[]), right.at.as_deref().unwrap_or(&[]));
        self.budget.charge(left.len() * self.pairs.len())?;
        Ok(left.len() == right.len()
            && left.iter().zip(right).all(|(left, right)| self.variables(left, right)))
    }

    fn types(&mut self, left: &'a Type, right: &'a Type) -> Limited<bool> {
        use TypeKind::{Arrow, Modal};
        self.budget.charge(1 + self.pairs.len())?;
        Ok(match (left.kind(), right.kind()) {
            (Arrow(left_from, left_to), Arrow(right_from, right_to)) => {
                self.types(left_from, right_from)? && self.types(left_to, right_to)?
            }
            (Modal(Modality::Code(alpha), left), Modal(Modality::Code(beta), right)) => {
                self.variables(alpha, beta) && self.types(left, right)?
            }
            (Modal(Modality::Forall(alpha), left), Modal(Modality::Forall(beta), right)) => {
                let same_stage = self.stages(alpha, beta)?;
                self.pairs.push((&alpha.variable, &beta.variable));
                let same = same_stage && self.types(left, right)?;
                self.pairs.pop();
                same
            }
            (left, right) => left == right,
        })
    }
}

impl Type {
    /// `▷A τ`.
    pub fn quoted(self, transition: &[Variable]) -> Type {
        transition.iter().rfold(self, |body, alpha| body.under(Modality::Code(alpha.clone())))
    }
}

impl Term {
    /// `▷A M`.
    pub fn quoted(self, transition: &[Variable]) -> Term {
        transition.iter().rfold(self, |body, alpha| body.under(Form::Quote(alpha.clone())))
    }

    /// `◁A M`, which undoes `▷A`: the first variable of `A` is innermost.
    pub fn escaped(self, transition: &[Variable]) -> Term {
        transition.iter().fold(self, |body, alpha| body.under(Form::Escape(alpha.clone())))
    }
}

/// What transition variables occur in: terms and types.
pub trait Staged: Clone {
    #[doc(hidden)]
    fn collect(&self, free: &mut Free<Variable>, budget: &Budget) -> Limited<()>;

    /// `self[α := transition]`.
    fn instantiate(&self, alpha: &Variable, transition: &Transition, budget: &Budget) -> Limited<Self>;

    /// FMV.
    fn free_variables(&self, budget: &Budget) -> Limited<BTreeSet<Variable>> {
        let mut free = Free::new();
        self.collect(&mut free, budget)?;
        Ok(free.found)
    }
}

impl Staged for Transition {
    fn collect(&self, free: &mut Free<Variable>, budget: &Budget) -> Limited<()> {
        self.iter().for_each(|variable| free.mention(variable));
        budget.charge(self.len())
    }

    fn instantiate(&self, alpha: &Variable, transition: &Transition, budget: &Budget) -> Limited<Transition> {
        let mut result = Vec::new();
        for variable in self.iter() {
            result.extend_from_slice(image(variable, alpha, transition, budget)?);
        }
        Ok(result.into_iter().collect())
    }
}

/// `β[α := transition]`.
fn image<'a>(
    beta: &'a Variable,
    alpha: &Variable,
    transition: &'a Transition,
    budget: &Budget,
) -> Limited<&'a [Variable]> {
    let image = if beta == alpha { transition } else { std::slice::from_ref(beta) };
    budget.charge_copy(image.len())?;
    Ok(image)
}

impl Binder {
    fn collect(&self, body: &impl Staged, free: &mut Free<Variable>, budget: &Budget) -> Limited<()> {
        let mut result = self.at.as_ref().map_or(Ok(()), |at| at.collect(free, budget));
        free.under(&self.variable, |free| result = result.and_then(|()| body.collect(free, budget)));
        result
    }

    /// This binder and its body, under a name that is not in `avoid`.
    pub fn renamed<T: Staged>(
        &self,
        body: &T,
        avoid: &BTreeSet<Variable>,
        budget: &Budget,
    ) -> Limited<(Binder, T)> {
        let inside = body.free_variables(budget)?;
        budget.charge_copy(avoid.len() + inside.len())?;
        let variable = self.variable.fresh(|variable| avoid.contains(variable) || inside.contains(variable));
        let body = body.instantiate(&self.variable, &variable.clone().into(), budget)?;
        Ok((Binder { variable, at: self.at.clone() }, body))
    }

    #[inline(never)]
    fn instantiate<T: Staged>(
        &self,
        body: &T,
        alpha: &Variable,
        transition: &Transition,
        budget: &Budget,
    ) -> Limited<(Binder, T)> {
        let at = self.at.as_ref().map(|at| at.instantiate(alpha, transition, budget)).transpose()?;
        let binder = Binder { variable: self.variable.clone(), at };
        if self.variable == *alpha {
            return Ok((binder, body.clone()));
        }
        budget.charge(transition.len())?;
        let captures = transition.contains(&self.variable) && body.free_variables(budget)?.contains(alpha);
        let (binder, body) = match captures && !broken(Fault::CapturesVariable) {
            true => binder.renamed(body, &transition.free_variables(budget)?, budget)?,
            false => (binder, body.clone()),
        };
        Ok((binder, body.instantiate(alpha, transition, budget)?))
    }
}

impl Staged for Type {
    fn collect(&self, free: &mut Free<Variable>, budget: &Budget) -> Limited<()> {
        budget.charge(1)?;
        match self.kind() {
            TypeKind::Base(_) | TypeKind::False => Ok(()),
            TypeKind::Arrow(from, to) => from.collect(free, budget).and_then(|()| to.collect(free, budget)),
            TypeKind::Modal(Modality::Code(alpha), body) => {
                free.mention(alpha);
                body.collect(free, budget)
            }
            TypeKind::Modal(Modality::Forall(binder), body) => binder.collect(body, free, budget),
        }
    }

    fn instantiate(&self, alpha: &Variable, transition: &Transition, budget: &Budget) -> Limited<Type> {
        budget.charge(2)?;
        let inner = |ty: &Type| ty.instantiate(alpha, transition, budget);
        match self.kind() {
            TypeKind::Base(_) | TypeKind::False => self.clone(),
            TypeKind::Arrow(from, to) => inner(from)?.arrow(inner(to)?),
            TypeKind::Modal(Modality::Code(beta), body) if broken(Fault::CodeTypesReversed) => {
                inner(body)?.quoted(image(beta, alpha, &transition.iter().rev().cloned().collect(), budget)?)
            }
            TypeKind::Modal(Modality::Code(beta), body) => {
                inner(body)?.quoted(image(beta, alpha, transition, budget)?)
            }
            TypeKind::Modal(Modality::Forall(binder), body) => {
                let (binder, body) = binder.instantiate(body, alpha, transition, budget)?;
                body.under(Modality::Forall(binder))
            }
        }
        .within_limit()
    }
}

impl Staged for Term {
    fn collect(&self, free: &mut Free<Variable>, budget: &Budget) -> Limited<()> {
        budget.charge(1)?;
        match self.kind() {
            Kind::Fix(Parameter { annotation: Some(ty), .. }, _)
            | Kind::Abs(Parameter { annotation: Some(ty), .. }, _) => ty.collect(free, budget)?,
            Kind::Form(Form::Quote(alpha) | Form::Escape(alpha), _) => free.mention(alpha),
            Kind::Form(Form::Ins(transition) | Form::Absurd(Some(transition)), _) => {
                transition.collect(free, budget)?;
            }
            Kind::Form(Form::Gen(binder), body) => return binder.collect(body, free, budget),
            _ => {}
        }
        self.children().try_for_each(|child| child.collect(free, budget))
    }

    fn instantiate(&self, alpha: &Variable, transition: &Transition, budget: &Budget) -> Limited<Term> {
        budget.charge(2)?;
        let inner = |term: &Term| term.instantiate(alpha, transition, budget);
        match self.kind() {
            Kind::Form(Form::Gen(binder), body) => {
                let (binder, body) = binder.instantiate(body, alpha, transition, budget)?;
                self.replaced(Kind::Form(Form::Gen(binder), body))
            }
            _ => instantiate_head(&self.map_children(inner)?, alpha, transition, budget)?,
        }
        .within_limit()
    }
}

/// Substitutes in the outermost constructor alone.
#[inline(never)]
fn instantiate_head(
    term: &Term,
    alpha: &Variable,
    transition: &Transition,
    budget: &Budget,
) -> Limited<Term> {
    let parameter = |parameter: &Parameter| {
        let annotation = parameter.annotation.as_ref().map(|ty| ty.instantiate(alpha, transition, budget));
        Ok(parameter.annotated(annotation.transpose()?))
    };
    let around = |form: fn(Variable) -> Form| {
        move |body: Term, beta: &Variable| term.replaced(Kind::Form(form(beta.clone()), body))
    };
    Ok(match term.kind() {
        Kind::Fix(old, body) => term.replaced(Kind::Fix(parameter(old)?, body.clone())),
        Kind::Abs(old, body) => term.replaced(Kind::Abs(parameter(old)?, body.clone())),
        // ▷α becomes ▷β ▷γ under [α := βγ], and ◁α becomes ◁γ ◁β. Under [α := ε] both vanish.
        Kind::Form(Form::Quote(beta), body) if beta == alpha => {
            image(beta, alpha, transition, budget)?.iter().rfold(body.clone(), around(Form::Quote))
        }
        Kind::Form(Form::Escape(beta), body) if beta == alpha => {
            let image = image(beta, alpha, transition, budget)?.iter();
            match broken(Fault::EscapesInOrder) {
                false => image.fold(body.clone(), around(Form::Escape)),
                true => image.rfold(body.clone(), around(Form::Escape)),
            }
        }
        Kind::Form(Form::Ins(old), body) => {
            term.replaced(Kind::Form(Form::Ins(old.instantiate(alpha, transition, budget)?), body.clone()))
        }
        Kind::Form(Form::Absurd(Some(old)), body) => {
            let stage = old.instantiate(alpha, transition, budget)?;
            term.replaced(Kind::Form(Form::Absurd(Some(stage)), body.clone()))
        }
        _ => term.clone(),
    })
}
