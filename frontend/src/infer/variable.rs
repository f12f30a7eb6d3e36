//! Rule Var, with instantiation and persistence.

use super::Infer;
use crate::names::{Entry, Sort, Value};
use crate::typed::{Expr, ExprKind, Instance, Use, Variable};
use crate::types::{Demand, Label, Quantified, Scheme, Stage, Type};
use segue_syntax::ast::Ident;
use segue_syntax::source::Span;
use std::rc::Rc;

impl Variable {
    pub(crate) fn value(&self, stage: Option<Stage>, quantified: Quantified, sort: Sort) -> Rc<Value> {
        let (id, name, span) = (self.id, self.name.clone(), self.span);
        Rc::new(Value {
            id,
            name,
            span,
            stage,
            scheme: Scheme { quantified, body: self.ty },
            omitted: Vec::new(),
            sort,
        })
    }
}

impl Value {
    pub(super) fn ident(&self) -> Ident {
        Ident { text: self.name.clone(), span: self.span }
    }
}

impl Infer<'_> {
    pub(super) fn new_variable(&mut self, name: &Ident, ty: Type) -> Rc<Variable> {
        let id = self.world.modules.value_id();
        Rc::new(Variable { id, name: name.text.clone(), span: name.span, ty, universals: Vec::new() })
    }

    fn local(&self, variable: &Variable, sort: Sort) -> Rc<Value> {
        let quantified = Quantified { types: variable.universals.clone(), labels: Vec::new() };
        variable.value(Some(self.here.stages.current().clone()), quantified, sort)
    }

    pub(super) fn bind_local(&mut self, variable: &Variable, sort: Sort) {
        self.bind_value(self.local(variable, sort));
    }

    pub(super) fn bind_value(&mut self, value: Rc<Value>) {
        self.bind(&value.ident(), Entry::Value(value));
    }

    /// A use of a local variable that has no name in the source.
    pub(super) fn reference(&mut self, variable: &Variable) -> Expr {
        let used =
            Use { value: self.local(variable, Sort::Plain), instance: Instance::Of(Quantified::default()) };
        Expr::new(variable.span, variable.ty, ExprKind::Variable(used))
    }

    /// `keeps_outline` is for a recursive function that is applied to its own transitions.
    pub(super) fn use_value(&mut self, value: &Rc<Value>, span: Span, keeps_outline: bool) -> Expr {
        let (ty, instance) = match value.sort {
            Sort::Recursive => self.use_recursive(value, span, keeps_outline),
            _ => {
                let (ty, instance) = self.types.instantiate(&value.scheme, self.here.level, span);
                (ty, Instance::Of(instance))
            }
        };
        self.require_implemented(value, span);
        self.here.stages.note_use(value, span);
        self.registers_exit_action |= value.sort == Sort::AtExit;
        if self.trace.is_some()
            && !value.scheme.quantified.is_empty()
            && value.stage.is_none()
            && !self.is_library_span(value.span)
        {
            self.trace.iter_mut().for_each(|trace| trace.calls_generic_user_code = true);
        }
        let ty = if self.is_reachable(value, span, ty) { ty } else { self.fresh() };
        Expr::new(span, ty, ExprKind::Variable(Use { value: value.clone(), instance }))
    }

    /// Whether a binder's stage is a prefix of the current one. If not, that is reported.
    pub(super) fn is_in_stage(&mut self, name: &Ident, there: &[Label], span: Span) -> bool {
        let here = self.here.stages.current().clone();
        if there.len() > here.len() {
            self.used_too_early(name, span, there);
            return false;
        }
        let agrees =
            there.iter().zip(here.iter()).all(|(&there, &here)| self.types.unify_labels(there, here).is_ok());
        if !agrees {
            self.used_at_another_stage(name, span, there);
        }
        agrees
    }

    /// The variable's stage must be the current one, or a prefix of it if its type is closed.
    fn is_reachable(&mut self, value: &Rc<Value>, span: Span, ty: Type) -> bool {
        let there = value.stage.as_deref().unwrap_or_default();
        if !there.is_empty() && !self.is_in_stage(&value.ident(), there, span) {
            return false;
        }
        if there.len() == self.here.stages.current().len() {
            return true;
        }
        if value.stage.is_some() {
            self.here.stages.crosses(ty);
        }
        match self.recursive.get(&value.id).filter(|_| value.sort == Sort::Recursive) {
            Some(recursive) => recursive.persisted_at.borrow_mut().push(span),
            None => return self.persist(value, span),
        }
        true
    }

    /// Typing rule 5.
    pub(super) fn persist(&mut self, value: &Value, span: Span) -> bool {
        let closed = self.types.demand_closed_scheme(&value.scheme, Demand::Persistence(span)).is_ok();
        if !closed {
            self.cannot_persist(value, span);
        }
        self.settle(span);
        closed
    }
}
