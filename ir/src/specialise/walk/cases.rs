//! The cases of a function, a `match` or a handler.

use super::Walker;
use crate::core::{Binder, BuiltinException, Case, Expr, Pattern};
use crate::flow::{Atom, Edge};
use crate::specialise::builder::{Builder, Place};
use crate::specialise::data;
use crate::specialise::matching::{Host, binders, select};

impl Host for Walker<'_> {
    fn builder(&mut self) -> &mut Builder {
        &mut self.builder
    }

    fn guard(&mut self, bound: &[(&Binder, Atom)], guard: &Expr) -> [Vec<Edge>; 2] {
        bound.iter().for_each(|(binder, atom)| self.bind(binder, *atom));
        let mut edges = [Vec::new(), Vec::new()];
        self.test(guard, &mut edges);
        edges
    }

    fn fail(&mut self) {
        data::fail_here(&mut self.builder, self.declarations, BuiltinException::MatchFailure);
    }
}

impl Walker<'_> {
    /// Binds the variables of a pattern, or raises `Match_failure`.
    pub(super) fn destructure(&mut self, pattern: &Pattern, subject: Atom) -> Option<()> {
        match pattern {
            Pattern::Any => {}
            Pattern::Bind(binder) => self.bind(binder, subject),
            _ => {
                let arrivals = select(self, vec![(pattern, None)], subject, None).pop()?;
                self.arrive(pattern, arrivals)?;
            }
        }
        Some(())
    }

    pub(super) fn cases(&mut self, cases: &[Case], subject: Atom, place: Place) -> Option<Atom> {
        if let [Case { pattern, guard: None, body }] = cases {
            self.destructure(pattern, subject)?;
            return self.expr(body, place);
        }
        self.bodies(cases, subject, None, place)
    }

    pub(super) fn handlers(&mut self, cases: &[Case], exception: Atom, place: Place) -> Option<Atom> {
        self.bodies(cases, exception, Some(exception), place)
    }

    fn bodies(
        &mut self,
        cases: &[Case],
        subject: Atom,
        unhandled: Option<Atom>,
        place: Place,
    ) -> Option<Atom> {
        let heads = cases.iter().map(|case| (&case.pattern, case.guard.as_ref())).collect();
        let mut results = Vec::new();
        for (case, arrivals) in cases.iter().zip(select(self, heads, subject, unhandled)) {
            let value = self.arrive(&case.pattern, arrivals).and_then(|()| self.expr(&case.body, place));
            self.builder.deliver(value, place, &mut results);
        }
        self.builder.gather(results)
    }

    fn arrive(&mut self, pattern: &Pattern, arrivals: Vec<Edge>) -> Option<()> {
        for (binder, atom) in binders(pattern).into_iter().zip(self.builder.join(arrivals)?) {
            self.bind(binder, atom);
        }
        Some(())
    }
}
