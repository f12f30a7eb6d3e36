//! Terms and types.
//!
//! Five calculi share the simply typed core of MiniML▷: λ▷ itself, its erasure, λ○, λ□ and λⁱ. All
//! their staging constructs have one subterm, so a [`Term`] is generic in a [`Calculus`] that
//! lists them, and substitution, printing and the ordinary rules are written once.

mod name;
mod print;
mod substitute;
mod term;
mod triangle;
mod types;

pub use name::{Level, Name, Transition, Variable};
pub use print::{Binding, Layout, Notation, Show};
pub use substitute::Incoming;
pub use term::{Kind, Operator, Parameter, Term};
pub use triangle::{Binder, Form, Modality, Staged, Triangle};
pub use types::{Base, Type, TypeKind};

use crate::budget::{Budget, Limited};
use segue_syntax::source::Span;
use std::fmt::Debug;

pub trait Calculus: Clone + Debug + PartialEq + Sized {
    /// The constructs that it adds to terms.
    type Form: Clone + Debug + PartialEq;
    /// The constructors that it adds to types.
    type Modality: Clone + Debug + PartialEq;
    /// The default is the present stage.
    type Stage: Clone + Debug + Default + PartialEq + Show;

    fn form_layout(form: &Self::Form, notation: Notation) -> Layout;

    fn modality_layout(modality: &Self::Modality, notation: Notation) -> Layout;

    /// What the form adds to the size of a term.
    fn weight(_form: &Self::Form) -> usize {
        1
    }

    /// Equality up to the names of bound variables.
    fn same_type(left: &Type<Self>, right: &Type<Self>, budget: &Budget) -> Limited<bool> {
        budget.charge(left.size())?;
        Ok(left == right)
    }

    /// If `term` is a form whose binder would capture part of `incoming`, the same with a new name.
    fn rename_apart(_term: &Term<Self>, _incoming: &Incoming<Self>) -> Limited<Option<Term<Self>>> {
        Ok(None)
    }
}

/// `x : τ @ A`.
#[derive(Clone, Debug)]
pub struct Assumption<C: Calculus = Triangle> {
    pub name: Name,
    pub ty: Type<C>,
    pub stage: C::Stage,
    pub span: Span,
}

/// `Γ ⊢A M`, still without its type.
#[derive(Clone, Debug)]
pub struct Judgement<C: Calculus = Triangle> {
    pub context: Vec<Assumption<C>>,
    pub stage: C::Stage,
    pub term: Term<C>,
}

impl<C: Calculus> Judgement<C> {
    /// The same context and stage, for another term.
    pub fn about(&self, term: Term<C>) -> Judgement<C> {
        Judgement { context: self.context.clone(), stage: self.stage.clone(), term }
    }

    /// The same judgement in another calculus, about `term`.
    pub fn translate<D: Calculus, E>(
        &self,
        ty: impl Fn(&Type<C>) -> Result<Type<D>, E>,
        stage: impl Fn(&C::Stage) -> D::Stage,
        term: Term<D>,
    ) -> Result<Judgement<D>, E> {
        let assumption = |old: &Assumption<C>| {
            Ok(Assumption {
                name: old.name.clone(),
                ty: ty(&old.ty)?,
                stage: stage(&old.stage),
                span: old.span,
            })
        };
        Ok(Judgement {
            context: self.context.iter().map(assumption).collect::<Result<_, E>>()?,
            stage: stage(&self.stage),
            term,
        })
    }
}
