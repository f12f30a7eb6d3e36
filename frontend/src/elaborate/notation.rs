//! What only printed code needs. Core keeps it inside quotes alone.

use super::Elaborator;
use super::layout::split_path;
use super::sink::Step;
use crate::modules::{Component, Member};
use crate::typed::{self, Package};
use crate::types::{Definition, Node, Passing, Printer, Type, TypeId};
use rustc_hash::FxHashSet;
use segue_ir::core::{self, Annotation, Expr, ExprKind, Name, Notation, Pattern, Symbol};
use std::rc::Rc;

#[derive(Default)]
pub struct Quoted {
    stage: i32,
    /// The names of the enclosing `fun {'a}`s.
    pub written: Vec<Name>,
    /// The `(type a)`s that a quote binds here.
    types: Vec<TypeId>,
    /// A quoted pattern of the current top-level definition has equations.
    has_equations: bool,
}

impl Quoted {
    pub fn is_inside(&self) -> bool {
        self.stage > 0
    }

    pub fn note_equations(&mut self) {
        self.has_equations |= self.is_inside();
    }
}

impl Elaborator<'_> {
    pub(super) fn at_stage(&mut self, step: i32, body: &typed::Expr) -> Expr {
        self.quoted.stage += step;
        let body = self.expr(body);
        self.quoted.stage -= step;
        body
    }

    /// A whole top-level right side, with its quoted code tied to the equations that it relies on.
    pub(super) fn tied(&mut self, value: Expr) -> Expr {
        match std::mem::take(&mut self.quoted.has_equations) {
            true => segue_ir::settle::tie_to_equations(&value, &mut self.emitted.names),
            false => value,
        }
    }

    pub(super) fn written(&mut self, inner: Expr, notation: impl FnOnce(&mut Self) -> Notation) -> Expr {
        if self.quoted.is_inside() {
            Expr::new(inner.position, ExprKind::Written(notation(self), inner))
        } else {
            inner
        }
    }

    /// The type, if inference cannot restore its transitions when printed code is read back.
    pub(super) fn staged_annotation(&mut self, ty: Type) -> Option<Annotation> {
        if !self.quoted.is_inside() {
            return None;
        }
        self.free_names(ty, &[]);
        let annotation = self.failure.is_none().then(|| self.spell(ty))?;
        let is_written =
            |name| self.quoted.written.contains(&name) || Some(name) == self.emitted.declarations.dynamic;
        annotation.defies_inference(&is_written).then_some(annotation)
    }

    /// The type, if it has a part that inference does not find by itself.
    fn needed_annotation(&mut self, ty: Type) -> Option<Annotation> {
        let (mut is_needed, mut named) = (false, Vec::new());
        if self.quoted.is_inside() {
            self.types.each_node(ty, |_, node| match node {
                Node::Variant { .. } | Node::Package(..) => is_needed = true,
                Node::Arrow(passing, ..) => is_needed |= *passing != Passing::Positional,
                Node::Named(applied) | Node::Alias(applied, _) => named.push(applied.id),
                _ => {}
            });
        }
        let is_refined = |id: &TypeId| matches!(&self.types.declaration(*id).definition, Definition::Variant(all) if all.iter().any(|own| own.refines));
        (is_needed || named.iter().any(|id| self.quoted.types.contains(id) || is_refined(id)))
            .then(|| self.printed(ty))
    }

    fn printed(&mut self, ty: Type) -> Annotation {
        Annotation::Printed(Printer::annotation(self.types, ty, &self.quoted.types).into())
    }

    fn spell(&mut self, ty: Type) -> Annotation {
        segue_stack::deeper(|| match self.types.head(ty) {
            Node::Named(applied) if !self.types.declaration(applied.id).is_local() => Annotation::Named {
                path: self.types.declaration(applied.id).name.clone(),
                types: applied.types.iter().map(|&ty| self.spell(ty)).collect(),
                transitions: applied.transitions.iter().map(|labels| self.transition(labels)).collect(),
            },
            Node::Arrow(Passing::Positional, parameter, result) => {
                Annotation::Arrow(self.spell(parameter).into(), self.spell(result).into())
            }
            Node::Tuple(items) => Annotation::Tuple(items.iter().map(|&ty| self.spell(ty)).collect()),
            Node::Code(label, inner) => Annotation::Code(self.label(label), self.spell(inner).into()),
            Node::Forall(binder, body) => {
                let name = self.fresh();
                Annotation::Forall(
                    name,
                    self.assuming(Vec::new(), vec![(binder, name)], |own| own.spell(body)).into(),
                )
            }
            _ => Annotation::Any,
        })
    }

    pub(super) fn annotated_pattern(&mut self, inner: Pattern, ty: Type) -> Pattern {
        match (self.needed_annotation(ty), self.staged_annotation(ty)) {
            (Some(annotation), _) => Pattern::Written(Notation::Annotated(annotation), inner.into()),
            (None, Some(annotation)) => Pattern::Annotated(inner.into(), annotation),
            (None, None) => inner,
        }
    }

    pub(super) fn annotated(&mut self, inner: &typed::Expr, ty: Type) -> Expr {
        let inner = self.expr(inner);
        match self.needed_annotation(ty) {
            Some(annotation) => self.written(inner, |_| Notation::Annotated(annotation)),
            None => inner,
        }
    }

    pub(super) fn coerced(&mut self, inner: &typed::Expr, from: Option<Type>, to: Type) -> Expr {
        let inner = self.expr(inner);
        self.written(inner, |own| Notation::Coerced(from.map(|from| own.printed(from)), own.printed(to)))
    }

    pub(super) fn with_abstract_types(
        &mut self,
        ids: &[TypeId],
        scheme: Option<Type>,
        body: &typed::Expr,
    ) -> Expr {
        if !self.quoted.is_inside() {
            return self.expr(body);
        }
        let outer = self.quoted.types.len();
        self.quoted.types.extend(ids);
        let names: Vec<_> = ids.iter().map(|&id| self.types.declaration(id).name.clone()).collect();
        let body = self.expr(body);
        let whole = match scheme {
            Some(ty) => self.written(body, |own| Notation::Scheme(names, own.printed(ty))),
            None => names
                .into_iter()
                .rfold(body, |body, name| self.written(body, |_| Notation::AbstractType(name))),
        };
        self.quoted.types.truncate(outer);
        whole
    }

    pub(super) fn exception_arguments(&mut self, exception: &crate::types::Constructor) -> String {
        if self.quoted.is_inside() {
            self.types.arguments_in_code(exception, &self.quoted.types)
        } else {
            String::new()
        }
    }

    /// Gives its type to each function of a quoted `let rec` that the group uses at other types.
    pub(super) fn annotate_polymorphic(
        &mut self,
        members: &[&typed::RecursiveValue],
        bindings: &mut [(core::Binder, Expr)],
    ) {
        if !self.quoted.is_inside() || members.iter().all(|member| member.quantified.types.is_empty()) {
            return;
        }
        let (mut instantiated, mut waiting) =
            (FxHashSet::default(), bindings.iter().map(|(_, value)| value).collect::<Vec<_>>());
        while let Some(expr) = waiting.pop() {
            match &expr.kind {
                ExprKind::Variable { name, arguments, .. } if !arguments.is_empty() => {
                    _ = instantiated.insert(*name)
                }
                _ => expr.each_child(|child| waiting.push(child)),
            }
        }
        for (member, (binder, value)) in members.iter().zip(bindings) {
            if instantiated.contains(&binder.name)
                && !matches!(value.kind, ExprKind::Written(Notation::Scheme(..), _))
            {
                let text = Printer::polymorphic_annotation(
                    self.types,
                    member.variable.ty,
                    &member.quantified.types,
                    &self.quoted.types,
                );
                *value = self.written(value.clone(), |_| {
                    Notation::Scheme(Vec::new(), Annotation::Printed(text.into()))
                });
            }
        }
    }

    /// Printed code has no local modules, so it declares their types where they stand.
    pub(super) fn note_declarations(&mut self, ids: &[TypeId]) {
        if !self.quoted.is_inside() || ids.is_empty() {
            return;
        }
        let text = |&id: &TypeId| {
            let name = self.types.declaration(id).name.clone();
            let (path, name) = split_path(&name);
            self.types.declaration_text(id, name, path)
        };
        let text = format!("type {}", ids.iter().map(text).collect::<Vec<_>>().join(" and "));
        self.sink.steps.push(Step::Written(Notation::Declarations(text.into())));
    }

    pub(super) fn package_notation(&mut self, package: &Package) -> Notation {
        let component = |(path, component): &(Vec<Symbol>, Component)| match component {
            Component::Witness(_) => core::Component::Witness,
            Component::Member(Member::Value(_)) => core::Component::Value(path.clone()),
            Component::Member(Member::Extension(_)) => core::Component::Extension(path.clone()),
            Component::Member(Member::Functor(_)) => core::Component::Functor(path.clone()),
        };
        let mut declarations = Vec::new();
        for (path, id) in &package.types {
            let ([name], mut id) = (&path[..], *id) else { continue };
            id = self.types.declaration(id).hidden.unwrap_or(id);
            let own = self.types.declaration(id).name.clone();
            let text = match self.types.declaration(id).definition {
                Definition::Variant(_) | Definition::Record(_) => {
                    self.types.declaration_text(id, name, split_path(&own).0)
                }
                _ => self.types.abbreviation_text(id, name),
            };
            declarations.push(format!("type {text}").into());
        }
        let signature = Printer::package(self.types, package.ty, &self.quoted.types).into();
        Notation::Package(Rc::new(core::Package {
            signature,
            declarations,
            components: package.components.iter().map(component).collect(),
        }))
    }
}
