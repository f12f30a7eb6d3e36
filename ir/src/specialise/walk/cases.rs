//! The cases of a function, a `match` or a handler.

use super::Walker;
use crate::core::{BuiltinException, Case, Expr, Pattern, Shape};
use crate::flow::{Atom, Edge, Op, Raising};
use crate::specialise::builder::Place;
use crate::specialise::data;
use crate::specialise::matching::{Host, select};
use crate::specialise::scope::Operand;
use crate::specialise::witness::boxed;

impl Host for Walker<'_> {
    fn identity(&mut self, identity: &Expr) -> Option<Atom> {
        self.value(identity)
    }

    fn guard(&mut self, guard: &Expr) -> [Vec<Edge>; 2] {
        let mut edges = [Vec::new(), Vec::new()];
        self.test(guard, &mut edges);
        edges
    }

    fn view(&mut self, function: &Expr, result: &Shape, argument: Atom) -> Option<Operand> {
        let mut call = |this: &mut Self, repr| {
            let closure = this.value(function)?;
            Some(this.builder.emit(Op::Apply, [argument, closure], repr))
        };
        Some(match self.scope.repr(result) {
            Ok(repr) => Operand::Read(call(self, repr)?),
            Err(_) => Operand::Unread(boxed(self, result, &mut call)?, 0),
        })
    }
}

impl Walker<'_> {
    /// Binds the names of a pattern and assumes its equations, or raises `Match_failure`.
    pub(super) fn destructure(&mut self, pattern: &Pattern, subject: Atom) -> Option<()> {
        match pattern {
            Pattern::Any => {}
            Pattern::Bind(binder) => self.bind(binder, subject),
            _ => {
                let position = self.builder.position;
                let (mut goals, may_fail) = select(self, &[(pattern, None)], subject);
                if may_fail {
                    self.builder.position = position;
                    self.fail_to_match();
                }
                goals.pop()?.arrive(self)?;
            }
        }
        Some(())
    }

    fn fail_to_match(&mut self) {
        data::fail_here(&mut self.builder, self.declarations, BuiltinException::MatchFailure);
    }

    pub(super) fn cases(&mut self, cases: &[Case], subject: Atom, place: Place) -> Option<Atom> {
        if let [Case { pattern, guard: None, body }] = cases {
            return self
                .scoped(|this| this.destructure(pattern, subject).and_then(|()| this.expr(body, place)));
        }
        self.bodies(cases, subject, place, Self::fail_to_match)
    }

    pub(super) fn handlers(&mut self, cases: &[Case], exception: Atom, place: Place) -> Option<Atom> {
        self.bodies(cases, exception, place, |this| {
            this.builder.raise::<()>(exception, Raising::Again);
        })
    }

    fn bodies(
        &mut self,
        cases: &[Case],
        subject: Atom,
        place: Place,
        fail: impl FnOnce(&mut Self),
    ) -> Option<Atom> {
        let position = self.builder.position;
        let heads: Vec<_> = cases.iter().map(|case| (&case.pattern, case.guard.as_ref())).collect();
        let (goals, may_fail) = select(self, &heads, subject);
        if may_fail {
            self.builder.position = position;
            fail(self);
        }
        let mut results = Vec::new();
        for (case, goal) in cases.iter().zip(goals) {
            let value = self.scoped(|this| goal.arrive(this).and_then(|()| this.expr(&case.body, place)));
            self.builder.deliver(value, place, &mut results);
        }
        self.builder.gather(results)
    }
}
