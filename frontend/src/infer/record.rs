//! Records. Among fields of one name the expected type chooses, then the other fields, then the latest.

use super::Infer;
use super::binding::Promise;
use crate::names::{Entry, Space};
use crate::typed::{Expr, ExprKind, RecordValue};
use crate::types::{Applied, Definition, Field, Level, Record, Type};
use segue_syntax::ast::{self, FieldValue};
use segue_syntax::diagnostic::Code;
use segue_syntax::source::Span;
use std::rc::Rc;

impl Infer<'_> {
    /// The record type that has these fields, and their positions in it.
    pub(super) fn find_record(
        &mut self,
        paths: &[&ast::Path],
        expected: Type,
        all_fields: bool,
    ) -> Option<(Rc<Record>, Vec<usize>)> {
        if paths.len() > 1 {
            self.require_distinct("field", paths.iter().map(|path| &path.name));
        }
        let leading = paths.iter().find(|path| !path.modules.is_empty()).or(paths.first())?;
        let (home, known) = (self.home(leading)?, self.types.refined(expected));
        paths.iter().for_each(|path| self.offer(Space::Field, &home, &path.name));
        let record = match self.types.head_id(known).map(|id| self.visible_definition(id)) {
            Some(Definition::Record(record)) => Some(record.clone()),
            _ => {
                let candidates = || {
                    self.names(&home).all(Space::Field, &leading.name.text).filter_map(|entry| match entry {
                        Entry::Field(record) => Some(record),
                        _ => None,
                    })
                };
                let fits = |record: &&Rc<Record>| {
                    (!all_fields || record.fields.len() == paths.len())
                        && paths.iter().all(|path| record.position(&path.name.text).is_some())
                };
                candidates().find(fits).or_else(|| candidates().next()).cloned()
            }
        };
        let Some(record) = record else {
            self.unbound(Space::Field, &home, &leading.name, leading.modules.last().map(|last| &last.name));
            return None;
        };
        let mut positions = Vec::with_capacity(paths.len());
        for path in paths {
            self.offer_fields(&record, &path.name);
            let Some(position) = record.position(&path.name.text) else {
                self.not_a_member(
                    record.owner,
                    "field",
                    &path.name,
                    record.fields.iter().map(|field| &*field.name).collect(),
                );
                return None;
            };
            self.note(&path.name, &Entry::Field(record.clone()));
            positions.push(position);
        }
        Some((record, positions))
    }

    /// A field's type at the record's arguments, and the fresh variables of a polymorphic one.
    pub(super) fn field_type(
        &mut self,
        applied: &Applied,
        field: &Field,
        level: Level,
        span: Span,
    ) -> (Type, Vec<Type>) {
        let substitution = self.types.arguments_of(applied);
        let (types, copies) =
            self.types.instantiate_under(&substitution, &field.universals, &[field.ty], level);
        field
            .universals
            .iter()
            .zip(&copies)
            .for_each(|(&universal, &copy)| self.types.inherit(universal, copy, Some(span)));
        (types[0], copies)
    }

    /// What is given for a field. For a polymorphic one it must be as general.
    fn field_value(
        &mut self,
        applied: &Applied,
        field: &Field,
        span: Span,
        check: impl FnOnce(&mut Self, Type) -> Expr,
    ) -> Expr {
        if field.universals.is_empty() {
            let ty = self.types.member(applied, field.ty);
            return check(self, ty);
        }
        let level = self.here.level;
        let (value, variables, promises) = self.right_side(|infer| {
            let (ty, variables) = infer.field_type(applied, field, level.deeper(), span);
            let promises: Vec<_> =
                variables.iter().map(|&variable| Promise::new(infer.types, variable, None, span)).collect();
            (check(infer, ty), variables, promises)
        });
        if !value.is_value() {
            self.types.restrict(value.ty, level);
        }
        self.generalise(span, value.ty);
        self.require_general(&promises, &format!("the field `{}`", field.name));
        // Whatever this value demands of a variable, every use of the field must meet.
        variables
            .iter()
            .zip(&field.universals)
            .for_each(|(&own, &universal)| self.types.inherit(own, universal, Some(span)));
        self.settle(span);
        Expr::new(value.span, value.ty, ExprKind::Polymorphic(variables, value))
    }

    pub(super) fn record_value(
        &mut self,
        span: Span,
        base: Option<&ast::Expr>,
        fields: &[FieldValue],
        expected: Type,
    ) -> Expr {
        let base = base.map(|base| self.infer(base));
        let known = match &base {
            Some(base) if self.types.head_id(expected).is_none() => base.ty,
            _ => expected,
        };
        let paths: Vec<_> = fields.iter().map(|field| &field.field).collect();
        let Some((record, positions)) = self.find_record(&paths, known, base.is_none()) else {
            return self.faulty(span, fields.iter().map(|field| &field.value), expected);
        };
        self.require_public(record.owner, span);
        let (ty, applied) = self.instance(record.owner, expected);
        let mut is_given = vec![false; record.fields.len()];
        positions.iter().for_each(|&position| is_given[position] = true);
        let missing: Vec<_> = (0..record.fields.len()).filter(|&index| !is_given[index]).collect();
        self.spend(missing.len(), span);
        let (kept, fields) = self.fitting(span, ty, expected, |infer| {
            let kept = match &base {
                Some(base) => infer.keep_fields(base, &applied, &record, &missing),
                None => infer.require_all_fields(span, &record, &missing),
            };
            let value = |(written, &position): (&FieldValue, &usize)| {
                let value =
                    infer.field_value(&applied, &record.fields[position], written.value.span, |infer, ty| {
                        match &written.constraint {
                            Some(constraint) => {
                                infer.constrained(written.span, &written.value, constraint, ty)
                            }
                            None => infer.check(&written.value, ty),
                        }
                    });
                (position as u32, value)
            };
            (kept, fields.iter().zip(&positions).map(value).collect())
        });
        Expr::new(span, ty, ExprKind::Record(RecordValue { record, base, fields, kept }))
    }

    /// `{ base with ... }` may change the type's arguments, as long as the kept fields agree.
    fn keep_fields(
        &mut self,
        base: &Expr,
        applied: &Applied,
        record: &Record,
        kept: &[usize],
    ) -> Vec<(u32, Type)> {
        let (ty, original) = self.instance(record.owner, base.ty);
        self.expect(base.span, base.ty, ty);
        let keep = |&index: &usize| {
            let (old, new) = (
                self.types.member(&original, record.fields[index].ty),
                self.types.member(applied, record.fields[index].ty),
            );
            self.expect(base.span, old, new);
            (index as u32, new)
        };
        kept.iter().map(keep).collect()
    }

    fn require_all_fields(&mut self, span: Span, record: &Record, missing: &[usize]) -> Vec<(u32, Type)> {
        if !missing.is_empty() {
            let names: Vec<_> = missing.iter().map(|&index| &*record.fields[index].name).collect();
            let message = format!("this record has no value for `{}`", names.join("`, `"));
            self.refuse(
                Code::MissingField,
                span,
                message,
                "give every field, or copy the rest with `{ other with ... }`",
            );
        }
        Vec::new()
    }

    /// Checks `target` for `target.field`. Gives the record, its arguments and the field's position.
    fn access(&mut self, target: &Expr, field: &ast::Path) -> Option<(Rc<Record>, Rc<Applied>, usize)> {
        let (record, positions) = self.find_record(&[field], target.ty, false)?;
        let (ty, applied) = self.instance(record.owner, target.ty);
        self.expect(target.span, target.ty, ty);
        Some((record, applied, positions[0]))
    }

    pub(super) fn field(
        &mut self,
        span: Span,
        target: &ast::Expr,
        field: &ast::Path,
        expected: Type,
    ) -> Expr {
        let target = self.infer(target);
        let Some((record, applied, index)) = self.access(&target, field) else {
            return Expr::new(span, expected, ExprKind::Sequence(target, self.erroneous(span, expected)));
        };
        let (ty, instance) = self.field_type(&applied, &record.fields[index], self.here.level, span);
        let typed = Expr::new(span, ty, ExprKind::Field { target, record, index: index as u32, instance });
        let typed = self.fit_optional(super::arguments::Call::new(typed), span, expected);
        self.expect(span, typed.ty, expected);
        typed
    }

    pub(super) fn set_field(
        &mut self,
        span: Span,
        target: &ast::Expr,
        field: &ast::Path,
        value: &ast::Expr,
        expected: Type,
    ) -> Expr {
        let target = self.infer(target);
        let Some((record, applied, index)) = self.access(&target, field) else {
            return self.faulty(span, [value], expected);
        };
        self.require_public(record.owner, span);
        if !record.fields[index].mutable {
            let name = &field.name;
            let help = format!(
                "declare it as `mutable {0}`, or make a copy with `{{ r with {0} = ... }}`",
                name.text
            );
            self.refuse(
                Code::ImmutableField,
                name.span,
                format!("the field `{}` is not mutable", name.text),
                help,
            );
        }
        let value =
            self.field_value(&applied, &record.fields[index], value.span, |infer, ty| infer.check(value, ty));
        self.expect(span, self.builtins().unit, expected);
        Expr::new(span, expected, ExprKind::SetField { target, record, index: index as u32, value })
    }

    /// Records for an editor that the name it completes is a field of this record.
    fn offer_fields(&mut self, record: &Rc<Record>, name: &ast::Ident) {
        let Some(index) =
            self.index.as_mut().filter(|index| index.probe.is_some_and(|probe| name.span.contains(probe)))
        else {
            return;
        };
        let mut names = crate::names::Names::default();
        record.fields.iter().for_each(|field| names.bind(field.name.clone(), Entry::Field(record.clone())));
        index.candidates.push((Space::Field, Rc::new(names)));
    }
}
