//! Tuples, lists and arrays.

use super::Infer;
use crate::names::{Entry, Space};
use crate::typed::{Expr, ExprKind};
use crate::types::{Applied, Constructor, Node, Type, TypeId};
use segue_syntax::ast::{self, Ident};
use segue_syntax::source::Span;
use std::rc::Rc;

impl Infer<'_> {
    /// The declared type, at the expected type's arguments if it has the right head.
    pub(super) fn instance(&mut self, id: TypeId, expected: Type) -> (Type, Rc<Applied>) {
        match self.types.refined_head(expected) {
            Node::Named(applied) if applied.id == id => (expected, applied),
            _ => {
                let applied = self.types.fresh_instance(id, self.here.level);
                (self.types.add(Node::Named(applied.clone())), applied)
            }
        }
    }

    pub(super) fn tuple_type(&mut self, length: usize, expected: Type) -> (Type, Vec<Type>) {
        match self.types.refined_head(expected) {
            Node::Tuple(items) if items.len() == length => (expected, items.to_vec()),
            _ => {
                let items: Vec<_> = (0..length).map(|_| self.fresh()).collect();
                (self.types.add(Node::Tuple(items[..].into())), items)
            }
        }
    }

    pub(super) fn check_all<'e>(
        &mut self,
        items: impl IntoIterator<Item = &'e ast::Expr>,
        types: Vec<Type>,
    ) -> Vec<Expr> {
        items.into_iter().zip(types).map(|(item, ty)| self.check(item, ty)).collect()
    }

    pub(super) fn tuple(&mut self, span: Span, items: &[ast::Expr], expected: Type) -> Expr {
        let (ty, types) = self.tuple_type(items.len(), expected);
        let items = self.fitting(span, ty, expected, |infer| infer.check_all(items, types));
        Expr::new(span, ty, ExprKind::Tuple(items))
    }

    fn elements(
        &mut self,
        span: Span,
        id: TypeId,
        items: &[ast::Expr],
        expected: Type,
    ) -> (Vec<Expr>, Type, Type) {
        let (ty, applied) = self.instance(id, expected);
        let (element, first) = (applied.types[0], &mut None);
        let items = self.fitting(span, ty, expected, |infer| {
            items.iter().map(|item| infer.check_alike(item, element, first)).collect()
        });
        (items, element, ty)
    }

    /// The `[]` or `::` that list syntax means, unless that is the list's own.
    pub(super) fn other_list_constructor(
        &mut self,
        name: &str,
        span: Span,
        expected: Type,
    ) -> Option<Rc<Constructor>> {
        let (list, known) = (self.builtins().list, self.types.refined(expected));
        let is_usual = match (self.types.head_id(known), self.here.scope.get(Space::Constructor, name)) {
            (Some(id), _) if id == list => true,
            (Some(id), _) if self.constructor_of(id, name).is_some() => false,
            (_, Some(Entry::Constructor(latest))) => latest.owner == list,
            _ => true,
        };
        let path = ast::Path::unqualified(Ident { text: name.into(), span });
        if is_usual { None } else { self.find_constructor(&path, expected) }
    }

    pub(super) fn list(&mut self, span: Span, items: &[ast::Expr], expected: Type) -> Expr {
        let Some(constructor) =
            self.other_list_constructor(if items.is_empty() { "[]" } else { "::" }, span, expected)
        else {
            let (items, _, ty) = self.elements(span, self.builtins().list, items, expected);
            return Expr::new(span, ty, ExprKind::List(items));
        };
        self.constructed(span, constructor, if items.is_empty() { 0 } else { 2 }, expected, |infer, types| {
            match items {
                [] => Vec::new(),
                [head, tail @ ..] => vec![
                    infer.check(head, types[0]),
                    segue_stack::deeper(|| infer.list(span, tail, types[1])),
                ],
            }
        })
    }

    pub(super) fn array(&mut self, span: Span, items: &[ast::Expr], expected: Type) -> Expr {
        let (items, element, ty) = self.elements(span, self.builtins().array, items, expected);
        Expr::new(span, ty, ExprKind::Array(element, items))
    }
}
