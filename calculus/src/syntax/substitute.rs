//! `M[x := N]`, which avoids capture by renaming a binder only where it must.

use super::{Calculus, Kind, Name, Parameter, Term, Variable};
use crate::budget::{Budget, Limited};
use crate::fault::{Fault, broken};
use std::cell::OnceCell;
use std::collections::BTreeSet;

/// The `[x := N]` on its way down a term. What is free in `N` is found when a binder first asks.
pub struct Incoming<'a, C: Calculus> {
    pub(super) name: &'a Name,
    pub(super) term: &'a Term<C>,
    pub(super) budget: &'a Budget,
    pub(super) free_variables: OnceCell<Limited<BTreeSet<Variable>>>,
    free_names: OnceCell<Limited<BTreeSet<Name>>>,
}

impl<C: Calculus> Term<C> {
    /// `self[name := term]`.
    pub fn substitute(&self, name: &Name, term: &Term<C>, budget: &Budget) -> Limited<Term<C>> {
        Incoming { name, term, budget, free_variables: OnceCell::new(), free_names: OnceCell::new() }
            .enter(self)?
            .within_limit()
    }
}

impl<C: Calculus> Incoming<'_, C> {
    fn enter(&self, term: &Term<C>) -> Limited<Term<C>> {
        self.budget.charge(1)?;
        let renamed = match term.kind() {
            Kind::Var(name) if name == self.name => return Ok(self.term.clone()),
            Kind::Var(_) | Kind::Int(_) | Kind::Bool(_) => return Ok(term.clone()),
            Kind::Fix(parameter, _) | Kind::Abs(parameter, _) if parameter.name == *self.name => {
                return Ok(term.clone());
            }
            Kind::Fix(parameter, body) => self.rename_parameter(Kind::Fix, term, parameter, body)?,
            Kind::Abs(parameter, body) => self.rename_parameter(Kind::Abs, term, parameter, body)?,
            Kind::Form(..) => C::rename_apart(term, self)?,
            _ => None,
        };
        renamed.as_ref().unwrap_or(term).map_children(|child| self.enter(child))
    }

    #[inline(never)]
    fn rename_parameter(
        &self,
        binder: fn(Parameter<C>, Term<C>) -> Kind<C>,
        term: &Term<C>,
        parameter: &Parameter<C>,
        body: &Term<C>,
    ) -> Limited<Option<Term<C>>> {
        let incoming = self.free_names.get_or_init(|| self.term.free_names(self.budget));
        let incoming = incoming.as_ref().map_err(|limit| *limit)?;
        if !incoming.contains(&parameter.name) || broken(Fault::CapturesName) {
            return Ok(None);
        }
        let inside = body.free_names(self.budget)?;
        if !inside.contains(self.name) {
            return Ok(None);
        }
        self.budget.charge_copy(incoming.len() + inside.len())?;
        let name = parameter.name.fresh(|name| incoming.contains(name) || inside.contains(name));
        let variable = Term::new(parameter.span, Kind::Var(name.clone()));
        let body = body.substitute(&parameter.name, &variable, self.budget)?;
        Ok(Some(term.replaced(binder(Parameter { name, ..parameter.clone() }, body))))
    }
}
