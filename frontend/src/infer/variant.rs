//! Polymorphic variants: their types, values and patterns, and the rows that a match closes.

use super::Infer;
use super::pattern::Bound;
use crate::names::{Entry, Space, TypeName};
use crate::typed::{Expr, ExprKind, Head, Pattern, PatternKind};
use crate::types::{Definition, Node, Presence, Row, Tag, Type};
use rustc_hash::FxHashMap;
use segue_ir::core::Symbol;
use segue_syntax::ast::{self, Ident, RowBound, RowField};
use segue_syntax::diagnostic::Code;
use segue_syntax::source::Span;

impl Infer<'_> {
    pub(super) fn variant_type(&mut self, span: Span, fields: &[RowField], bound: &RowBound) -> Type {
        let mut tags: FxHashMap<Symbol, Option<Type>> = FxHashMap::default();
        for field in fields {
            let (span, own) = match field {
                RowField::Tag { span, name, arguments, .. } => {
                    let types: Vec<_> = arguments.iter().map(|argument| self.annotation(argument)).collect();
                    types.windows(2).for_each(|pair| self.expect(*span, pair[1], pair[0]));
                    (*span, vec![(name.text.clone(), types.first().copied())])
                }
                RowField::Inherit(written) => {
                    let ty = self.annotation(written);
                    (
                        written.span,
                        self.exact_tags(ty, written.span)
                            .into_iter()
                            .map(|tag| (tag.name, tag.argument))
                            .collect(),
                    )
                }
            };
            for (name, argument) in own {
                match (tags.insert(name.clone(), argument), argument) {
                    (Some(Some(earlier)), Some(argument)) => self.expect(span, argument, earlier),
                    (Some(Some(_)), None) | (Some(None), Some(_)) => self.refuse(
                        Code::Duplicate,
                        span,
                        format!("the tag `` `{name} `` appears with and without an argument"),
                        "keep one of them",
                    ),
                    _ => {}
                }
            }
        }
        let required = if let RowBound::AtMost(required) = bound { Some(required) } else { None };
        for name in required.into_iter().flatten().filter(|name| !tags.contains_key(&name.text)) {
            self.refuse(
                Code::InvalidDeclaration,
                name.span,
                format!("the tag `` `{} `` is not among the possible ones", name.text),
                "list it before the `>` too",
            );
        }
        let tag = |(name, argument): (Symbol, _)| {
            let is_required = required.is_none_or(|required| required.iter().any(|own| own.text == name));
            Tag {
                name,
                argument,
                presence: if is_required { Presence::Required } else { Presence::Possible },
            }
        };
        let row = Row::new(tags.into_iter().map(tag).collect(), !matches!(bound, RowBound::AtLeast));
        let ty = self.types.variant(row, self.annotation_level());
        self.introduce(ty, span, None);
        ty
    }

    fn exact_tags(&mut self, ty: Type, span: Span) -> Vec<Tag> {
        let Some(row) = self.types.row(ty).filter(|row| row.is_exact()) else {
            if !self.report.item_has_errors() {
                let message =
                    format!("`{}` is not a polymorphic variant type with known tags", self.show(ty));
                self.refuse(Code::TypeMismatch, span, message, "name a type such as ``[ `A | `B ]``");
            }
            return Vec::new();
        };
        self.spend(row.tags.len(), span);
        row.tags.clone()
    }

    /// A type that has the tag, and the type of its argument.
    fn tag_type(
        &mut self,
        name: &Ident,
        has_argument: bool,
        presence: Presence,
        expected: Type,
    ) -> (Type, Option<Type>) {
        let known = self.types.row(expected).and_then(|row| row.tag(&name.text).cloned());
        let known = known.filter(|tag| tag.argument.is_some() == has_argument);
        if let Some(tag) = known.as_ref().filter(|tag| tag.presence >= presence) {
            return (expected, tag.argument);
        }
        let argument =
            has_argument.then(|| known.and_then(|tag| tag.argument).unwrap_or_else(|| self.fresh()));
        let row = Row::new(vec![Tag { name: name.text.clone(), presence, argument }], false);
        (self.types.variant(row, self.here.level), argument)
    }

    pub(super) fn variant(
        &mut self,
        span: Span,
        name: &Ident,
        argument: Option<&ast::Expr>,
        expected: Type,
    ) -> Expr {
        let (ty, wanted) = self.tag_type(name, argument.is_some(), Presence::Required, expected);
        let argument = self.fitting(span, ty, expected, |infer| {
            argument.zip(wanted).map(|(argument, ty)| infer.check(argument, ty))
        });
        Expr::new(span, ty, ExprKind::Variant(name.text.clone(), argument))
    }

    /// A private row is matched as the tags that it shows.
    fn matched_row(&mut self, expected: Type) -> Type {
        let Node::Named(applied) = self.types.refined_head(expected) else { return expected };
        let &Definition::Private(body) = self.visible_definition(applied.id) else { return expected };
        let body = self.types.member(&applied, body);
        match self.types.row(body).filter(|row| !row.is_exact()) {
            Some(row) => self.types.variant(Row::new(row.tags.clone(), row.closed), self.here.level),
            None => expected,
        }
    }

    pub(super) fn variant_pattern(
        &mut self,
        span: Span,
        name: &Ident,
        argument: Option<&ast::Pattern>,
        expected: Type,
        bound: &mut Bound,
    ) -> Pattern {
        let expected = self.matched_row(expected);
        let (ty, wanted) = self.tag_type(name, argument.is_some(), Presence::Matched, expected);
        self.expect_pattern(span, ty, expected);
        let parts = argument.zip(wanted).map(|(argument, ty)| self.subpattern(argument, ty, bound));
        Pattern::new(
            span,
            ty,
            PatternKind::Test(Head::Variant(name.text.clone()), parts.into_iter().collect()),
        )
    }

    /// `#t` is the or-pattern of the tags of `t`.
    pub(super) fn tags_pattern(&mut self, span: Span, path: &ast::Path, expected: Type) -> Pattern {
        let mut tags = Vec::new();
        if let Some(Entry::Type(TypeName::Declared(id))) = self.lookup(Space::Type, path) {
            let applied = self.types.fresh_instance(id, self.here.level);
            let ty = self.types.add(Node::Named(applied));
            tags = self.exact_tags(ty, span);
        }
        tags.iter_mut().for_each(|tag| tag.presence = Presence::Matched);
        let (ty, expected) =
            (self.types.variant(Row::new(tags.clone(), false), self.here.level), self.matched_row(expected));
        self.expect_pattern(span, ty, expected);
        let test = |tag: Tag| {
            let parts = tag.argument.map(|ty| Pattern::new(span, ty, PatternKind::Any));
            Pattern::new(span, ty, PatternKind::Test(Head::Variant(tag.name), parts.into_iter().collect()))
        };
        let alternatives = tags
            .into_iter()
            .map(test)
            .reduce(|left, right| Pattern::new(span, ty, PatternKind::Or(left, right)));
        alternatives.unwrap_or_else(|| Pattern::new(span, ty, PatternKind::Any))
    }

    /// Settles the rows that the patterns of one match name. A row is closed where the match would
    /// otherwise miss a case; in one that stays open, the matched tags are required.
    pub(super) fn finish_patterns(&mut self, arms: &[(&Pattern, bool)]) {
        let (mut rows, mut waiting) =
            (Vec::new(), arms.iter().map(|(pattern, _)| *pattern).collect::<Vec<_>>());
        while let Some(pattern) = waiting.pop() {
            if let PatternKind::Test(Head::Variant(_), _) = *pattern.kind {
                let ty = self.types.refined(pattern.ty);
                rows.push(self.types.resolve(ty));
            }
            pattern.each_child(|child| waiting.push(child));
        }
        if rows.is_empty() {
            return;
        }
        let closed = crate::lint::rows_to_close(self.types, arms);
        let mut seen = rustc_hash::FxHashSet::default();
        for ty in rows.into_iter().filter(|&ty| seen.insert(ty)) {
            let Some(row) = self.types.row(ty).filter(|row| !row.is_exact()) else { continue };
            let closes = closed.contains(&ty);
            let matched = if closes || row.closed { Presence::Possible } else { Presence::Required };
            let settled = row.tags.iter().filter_map(|tag| match tag.presence {
                Presence::Matched => Some(Tag { presence: matched, ..tag.clone() }),
                Presence::Possible if closes => None,
                _ => Some(tag.clone()),
            });
            self.types.narrow(ty, Row::new(settled.collect(), row.closed || closes));
        }
    }
}
