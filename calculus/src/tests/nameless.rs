//! Equality of terms up to the names of bound variables. It uses no substitution, so that a fault
//! there cannot hide itself.

use super::*;
use crate::embedding::circle::Circle;
use crate::embedding::square::Square;
use crate::evaluation::Erased;

#[derive(Default)]
pub struct Binders {
    names: Vec<Name>,
    variables: Vec<Variable>,
}

/// The defaults suit a calculus that binds no transition variables.
pub trait Nameless: Calculus {
    fn form(binders: &mut Binders, form: &Self::Form, body: &Term<Self>) -> String {
        format!("{form:?} {}", binders.term(body))
    }

    fn ty(_: &mut Binders, ty: &Type<Self>) -> String {
        text(ty)
    }
}

impl Nameless for Circle {}
impl Nameless for Square {}
impl Nameless for Erased {}

impl Nameless for Triangle {
    fn form(binders: &mut Binders, form: &Form, body: &Term) -> String {
        let head = match form {
            Form::Quote(alpha) => format!("quote {}", binders.variable(alpha)),
            Form::Escape(alpha) => format!("escape {}", binders.variable(alpha)),
            Form::Gen(binder) => return binders.under(binder, |binders| binders.term(body)),
            Form::Ins(transition) => format!("ins {:?}", binders.transition(transition)),
            Form::Absurd(stage) => {
                format!("absurd {:?}", stage.as_ref().map(|stage| binders.transition(stage)))
            }
        };
        format!("{head} {}", binders.term(body))
    }

    fn ty(binders: &mut Binders, ty: &Type) -> String {
        match ty.kind() {
            TypeKind::Base(_) | TypeKind::False => text(ty),
            TypeKind::Arrow(from, to) => format!("-> {} {}", Self::ty(binders, from), Self::ty(binders, to)),
            TypeKind::Modal(Modality::Code(alpha), body) => {
                format!("code {} {}", binders.variable(alpha), Self::ty(binders, body))
            }
            TypeKind::Modal(Modality::Forall(binder), body) => {
                binders.under(binder, |binders| Self::ty(binders, body))
            }
        }
    }
}

impl Binders {
    fn variable(&self, alpha: &Variable) -> String {
        self.variables
            .iter()
            .rposition(|bound| bound == alpha)
            .map_or(text(alpha), |level| format!("#{level}"))
    }

    fn transition(&self, transition: &Transition) -> Vec<String> {
        transition.iter().map(|alpha| self.variable(alpha)).collect()
    }

    fn under(&mut self, binder: &Binder, body: impl FnOnce(&mut Binders) -> String) -> String {
        self.variables.push(binder.variable.clone());
        let body = body(self);
        self.variables.pop();
        format!("all {body}")
    }

    fn term<C: Nameless>(&mut self, term: &Term<C>) -> String {
        let head = match term.kind() {
            Kind::Var(name) => self
                .names
                .iter()
                .rposition(|bound| bound == name)
                .map_or(text(term), |level| format!("#{level}")),
            Kind::Int(_) | Kind::Bool(_) => text(term),
            Kind::Operation(operator, ..) => format!("{operator:?}"),
            Kind::If(..) => "if".into(),
            Kind::App(..) => "app".into(),
            Kind::Form(form, body) => return C::form(self, form, body),
            Kind::Fix(parameter, body) | Kind::Abs(parameter, body) => {
                let ty = parameter.annotation.as_ref().map(|ty| C::ty(self, ty)).unwrap_or_default();
                self.names.push(parameter.name.clone());
                let body = self.term(body);
                self.names.pop();
                return format!(
                    "{} [{ty}] {body}",
                    if matches!(term.kind(), Kind::Fix(..)) { "fix" } else { "fun" }
                );
            }
        };
        term.children().fold(head, |text, child| text + " " + &self.term(child))
    }
}

/// The same text for terms that differ only in the names of bound variables.
pub fn nameless<C: Nameless>(term: &Term<C>) -> String {
    Binders::default().term(term)
}

pub fn same<C: Nameless>(left: &Term<C>, right: &Term<C>) -> bool {
    nameless(left) == nameless(right)
}
