//! Prints the forms that bind variables: `let`, functions and cases.

use super::lexical::{Follow, Level};
use super::page::Block;
use super::printer::{BODY_SWALLOWS, CASES_SWALLOW, Place, Printer};
use crate::core::{Annotation, Binder, Case, Expr, ExprKind, Generics, Identity, Notation, Passing, Pattern};

impl Printer<'_> {
    pub(super) fn binding(
        &mut self,
        generics: &Generics,
        pattern: &Pattern,
        value: &Expr,
        body: &Expr,
        place: Place,
    ) {
        match (pattern, &value.kind) {
            (Pattern::Bind(binder), ExprKind::Identity(Identity::Fresh { name, declaration })) => {
                let name = self.naming.open_exception(binder.name, name);
                self.scope(body, place, |printer| {
                    printer.write(&format!("let exception {name}{declaration}"))
                });
                self.naming.close_exception(&name);
            }
            _ => self.scope(body, place, |printer| {
                printer.write("let ");
                printer.pattern(pattern);
                printer.right_side(generics, value);
            }),
        }
    }

    pub(super) fn recursive(
        &mut self,
        generics: &Generics,
        bindings: &[(Binder, Expr)],
        body: &Expr,
        place: Place,
    ) {
        self.scope(body, place, |printer| {
            for (index, (binder, value)) in bindings.iter().enumerate() {
                if index > 0 {
                    printer.page.space();
                }
                printer.write(if index == 0 { "let rec " } else { "and " });
                printer.variable(binder.name, &binder.hint);
                printer.right_side(generics, value);
            }
        });
    }

    /// `HEAD in body`.
    pub(super) fn scope(&mut self, body: &Expr, place: Place, head: impl FnOnce(&mut Self)) {
        self.open_form(BODY_SWALLOWS, place, |printer, follow| {
            printer.link(place, |printer| {
                printer.group(|printer| {
                    head(printer);
                    printer.page.space();
                    printer.write("in");
                });
                printer.page.space();
                printer.expr_at(body, Place::rest(follow));
            });
        });
    }

    /// What follows the name in a definition.
    pub(super) fn right_side(&mut self, generics: &Generics, value: &Expr) {
        self.generics(generics);
        let mut value = self.visible(value);
        if let ExprKind::Written(Notation::Scheme(names, annotation), inner) = &value.kind {
            let binders =
                if names.is_empty() { " :".to_owned() } else { format!(" : type {}.", names.join(" ")) };
            self.typed(&binders, annotation);
            value = self.visible(inner);
        }
        self.write(" =");
        if matches!(value.kind, ExprKind::Lambda { .. }) {
            self.write(" ");
            self.enclosed(value);
        } else {
            self.filled(|printer| printer.enclosed(value));
        }
    }

    pub(super) fn fix(&mut self, thunk: &Binder, annotation: Option<&Annotation>, body: &Expr, place: Place) {
        self.open_form(BODY_SWALLOWS, place, |printer, follow| {
            printer.write("rec (");
            printer.variable(thunk.name, &thunk.hint);
            match annotation.filter(|annotation| printer.survey.shows(annotation)) {
                Some(annotation) => printer.typed(" :", annotation),
                None => printer.write(" : _ -> _"),
            }
            printer.write(") ->");
            printer.filled(|printer| printer.expr(body, Level::Sequence, follow));
        });
    }

    pub(super) fn lambda(&mut self, passing: &Passing, cases: &[Case], place: Place) {
        let [only @ Case { guard: None, .. }] = cases else {
            return self.open_form(CASES_SWALLOW, place, |printer, follow| {
                printer.group(|printer| {
                    printer.write("function");
                    printer.block(Block::Indent(2), |printer| printer.cases(cases, &[], follow));
                });
            });
        };
        self.open_form(BODY_SWALLOWS, place, |printer, follow| {
            printer.group(|printer| {
                printer.head(passing, &only.pattern);
                let mut body = printer.visible(&only.body);
                while let ExprKind::Lambda { passing, cases, .. } = &body.kind
                    && let [next @ Case { guard: None, .. }] = cases.as_slice()
                {
                    printer.filled(|printer| printer.head(passing, &next.pattern));
                    body = printer.visible(&next.body);
                }
                printer.indented(|printer| printer.expr(body, Level::Sequence, follow));
            });
        });
    }

    /// `fun p ->`.
    fn head(&mut self, passing: &Passing, pattern: &Pattern) {
        self.write("fun ");
        self.label(passing);
        self.parameter(pattern);
        self.write(" ->");
    }

    /// `handlers` are the `exception` cases of a `match`.
    pub(super) fn cases(&mut self, cases: &[Case], handlers: &[Case], follow: Follow) {
        if cases.is_empty() {
            self.write(" _ -> .");
        }
        let count = cases.len() + handlers.len();
        for (index, case) in cases.iter().chain(handlers).enumerate() {
            if index == 0 && !cases.is_empty() {
                self.page.space_before_first_case();
            } else {
                self.page.space();
                self.write("| ");
            }
            self.block(Block::Indent(2), |printer| {
                if index < cases.len() {
                    printer.pattern(&case.pattern);
                } else {
                    printer.write("exception ");
                    printer.parameter(&case.pattern);
                }
                if let Some(guard) = &case.guard {
                    printer.filled(|printer| {
                        printer.write("when ");
                        printer.enclosed(guard);
                    });
                }
            });
            self.write(" ->");
            let follow = if index + 1 == count { follow } else { Follow::Bar };
            self.filled(|printer| printer.expr(&case.body, Level::Sequence, follow));
        }
    }
}
