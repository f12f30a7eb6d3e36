//! `let rec`.

use super::Elaborator;
use super::define::{Joint, Source};
use super::reference::{Form, Place};
use super::sink::Step;
use crate::typed::{Expr, ExprKind, Recursion, RecursiveValue};
use crate::types::Quantified;
use std::rc::Rc;

impl Elaborator<'_> {
    pub(super) fn recursion(&mut self, group: &Rc<Recursion>) {
        let are_values = group.members.iter().all(|member| member.value.is_value());
        let are_functions = group.members.iter().all(|member| member.value.is_function());
        let members: Vec<_> = group.members.iter().map(|member| (member, &member.value)).collect();
        if are_functions && self.site.is_top {
            return self.global_functions(group);
        }
        let (nothing, quantified) = (Quantified::default(), &group.quantified);
        let generalised = if are_values { quantified } else { &nothing };
        let is_direct = are_values || (quantified.labels.is_empty() && self.site.ambient.is_empty());
        if !self.site.is_top && !group.has_prefix && is_direct {
            return self.local_group(&members, generalised);
        }
        let define = |own: &mut Self| match members[..] {
            [(member, value)] if group.has_prefix => {
                let function = own.prefix(value);
                own.local_group(&[(member, function)], generalised);
            }
            _ => own.local_group(&members, generalised),
        };
        let variables: Vec<_> =
            group.members.iter().map(|member| (member.variable.clone(), member.quantified.clone())).collect();
        let joint = Joint { variables: &variables, quantified, define: &define };
        let types: Vec<_> = variables.iter().map(|(variable, _)| variable.ty).collect();
        self.at_type(&types, |own| if are_values { own.project(joint, false) } else { own.share(joint) });
    }

    /// Elaborates what stands before a function, and gives the function.
    fn prefix<'e>(&mut self, mut expr: &'e Expr) -> &'e Expr {
        loop {
            expr = match &*expr.bare().kind {
                ExprKind::Let(items, body) => {
                    self.items(items);
                    body
                }
                ExprKind::Sequence(first, rest) => {
                    let first = self.expr(first);
                    self.emit_effect(first);
                    rest
                }
                _ => return expr,
            };
        }
    }

    fn global_functions(&mut self, group: &Rc<Recursion>) {
        for (index, RecursiveValue { variable, quantified, .. }) in group.members.iter().enumerate() {
            let id = self
                .wait(self.global_name(variable.id, &variable.name), Source::Member(group.clone(), index));
            let place = if self.site.is_lazy { Place::Waiting(id) } else { Place::Global(self.want(id)) };
            let mut reference = self.reference((place, Form::Direct), quantified, quantified, true);
            reference.group = Some(Rc::new(quantified.clone()));
            self.bind(variable.id, reference);
        }
    }

    fn local_group(&mut self, members: &[(&RecursiveValue, &Expr)], quantified: &Quantified) {
        let group = Rc::new(quantified.clone());
        let (generics, mut bindings) = self.under_ambient(quantified, |own| {
            let binders: Vec<_> =
                members.iter().map(|(member, _)| own.binder_for(&member.variable)).collect();
            for ((member, _), binder) in members.iter().zip(&binders) {
                own.span = member.variable.span;
                let mut reference =
                    own.reference((own.local_place(binder), Form::Direct), quantified, quantified, true);
                reference.group = Some(group.clone());
                own.bind(member.variable.id, reference);
            }
            binders
                .into_iter()
                .zip(members)
                .map(|(binder, (_, value))| (binder, own.expr(value)))
                .collect::<Vec<_>>()
        });
        for ((member, _), (binder, _)) in members.iter().zip(&bindings) {
            self.span = member.variable.span;
            let reference = self.reference(
                (self.local_place(binder), Form::Direct),
                &member.quantified,
                quantified,
                true,
            );
            self.bind(member.variable.id, reference);
        }
        self.annotate_polymorphic(
            &members.iter().map(|&(member, _)| member).collect::<Vec<_>>(),
            &mut bindings,
        );
        self.sink.steps.push(Step::LetRec { generics, bindings });
    }
}
