//! Tuples, lists, arrays, constructors and records.
//!
//! Among constructors or fields of one name, the expected type chooses, and otherwise the latest.

use super::annotation::count;
use super::lookup::nearest;
use super::*;

impl Checker<'_> {
    /// The declared type, at the expected type's arguments if it has the right head.
    pub(super) fn instance(&mut self, id: TypeId, expected: Type) -> (Type, Rc<Applied>) {
        match self.types.head(expected) {
            Node::Named(applied) if applied.id == id => (expected, applied),
            _ => {
                let applied = self.types.fresh_instance(id, self.context.level);
                (self.types.add(Node::Named(applied.clone())), applied)
            }
        }
    }

    pub(super) fn tuple_type(&mut self, length: usize, expected: Type) -> (Type, Vec<Type>) {
        match self.types.head(expected) {
            Node::Tuple(items) if items.len() == length => (expected, items.to_vec()),
            _ => {
                let items: Vec<_> = (0..length).map(|_| self.fresh()).collect();
                (self.types.add(Node::Tuple(items[..].into())), items)
            }
        }
    }

    fn check_all(&mut self, items: &[ast::Expr], types: Vec<Type>) -> Vec<Typed> {
        let mut checked = Vec::with_capacity(items.len());
        for (item, ty) in items.iter().zip(types) {
            checked.push(self.check(item, ty));
        }
        checked
    }

    #[inline(never)]
    pub(super) fn tuple(&mut self, span: Span, items: &[ast::Expr], expected: Type) -> Typed {
        let (ty, types) = self.tuple_type(items.len(), expected);
        let items = self.fitting(span, ty, expected, |checker| checker.check_all(items, types));
        Typed::new(span, Typed::all_values(&items), |output| ExprKind::Tuple(Typed::build_all(items, output)))
    }

    fn elements(
        &mut self,
        span: Span,
        id: TypeId,
        items: &[ast::Expr],
        expected: Type,
    ) -> (Vec<Typed>, Type) {
        let (ty, applied) = self.instance(id, expected);
        let element = applied.types[0];
        let items = self.fitting(span, ty, expected, |checker| {
            let mut first = None;
            items.iter().map(|item| checker.check_alike(item, element, &mut first)).collect()
        });
        (items, element)
    }

    #[inline(never)]
    pub(super) fn list(&mut self, span: Span, items: &[ast::Expr], expected: Type) -> Typed {
        let (items, _) = self.elements(span, self.world.builtins.list, items, expected);
        let (nil, cons) = (self.world.builtins.nil.core.clone(), self.world.builtins.cons.core.clone());
        Typed::whole(Typed::all_values(&items), move |output| {
            let position = output.position(span);
            let nil = core::Expr::new(position, ExprKind::Construct(nil, Vec::new()));
            let prepend =
                |tail, item| core::Expr::new(position, ExprKind::Construct(cons.clone(), vec![item, tail]));
            Typed::build_all(items, output).into_iter().rfold(nil, prepend)
        })
    }

    #[inline(never)]
    pub(super) fn array(&mut self, span: Span, items: &[ast::Expr], expected: Type) -> Typed {
        let (items, element) = self.elements(span, self.world.builtins.array, items, expected);
        Typed::new(span, items.is_empty(), move |output| ExprKind::Array {
            element: output.shape(element),
            items: Typed::build_all(items, output),
        })
    }

    #[inline(never)]
    pub(super) fn find_constructor(&mut self, path: &ast::Path, expected: Type) -> Option<Rc<Constructor>> {
        let (home, name) = (self.home(path)?, &path.name);
        let owner = self.types.head_id(expected);
        let mut candidates =
            self.names(&home).all(Space::Constructor, &name.text).filter_map(|entry| match entry {
                Entry::Constructor(constructor) => Some(constructor.clone()),
                _ => None,
            });
        let latest = candidates.next();
        let Some(owner) = owner.filter(|&owner| latest.as_ref().is_none_or(|latest| latest.owner != owner))
        else {
            drop(candidates);
            if latest.is_none() {
                self.unbound(Space::Constructor, &home, name, path.modules.last());
            }
            return latest;
        };
        let shadowed = candidates.find(|constructor| constructor.owner == owner);
        drop(candidates);
        let own = match self.visible_definition(owner) {
            Definition::Variant(own) if path.modules.is_empty() => own,
            _ => Rc::default(),
        };
        let found = shadowed.or_else(|| own.iter().find(|own| own.name == name.text).cloned()).or(latest);
        match found {
            None if own.is_empty() => self.unbound(Space::Constructor, &home, name, path.modules.last()),
            None => self.not_a_member(owner, "constructor", name, own.iter().map(|own| &*own.name).collect()),
            Some(_) => {}
        }
        found
    }

    #[cold]
    fn not_a_member(&mut self, owner: TypeId, noun: &str, name: &ast::Ident, members: Vec<&str>) {
        const LISTED: usize = 8;
        let message = format!("type `{}` has no {noun} `{}`", self.types.declaration(owner).name, name.text);
        let help = match nearest(&name.text, members.iter().copied()) {
            Some(similar) => format!("did you mean `{similar}`?"),
            None => {
                let more = if members.len() > LISTED { ", ..." } else { "" };
                format!("it has `{}`{more}", members[..members.len().min(LISTED)].join("`, `"))
            }
        };
        self.report(Diagnostic::error(Code::UnboundName, message).primary(name.span, "not found").help(help));
    }

    #[cold]
    pub(super) fn wrong_constructor_arity(
        &mut self,
        span: Span,
        path: &ast::Path,
        expected: usize,
        found: usize,
    ) {
        let message = format!("constructor `{path}` takes {}, but has {found}", count(expected, "argument"));
        let help = match expected {
            0 => format!("write `{path}` alone"),
            1 => format!(
                "write `{path} x`; a constructor is not a function, so pass it as `fun x -> {path} x`"
            ),
            _ => format!("write `{path} ({})`", vec!["_"; expected].join(", ")),
        };
        self.refuse(Code::WrongArity, span, message, help);
    }

    #[inline(never)]
    pub(super) fn construct(
        &mut self,
        span: Span,
        path: &ast::Path,
        argument: Option<&ast::Expr>,
        expected: Type,
    ) -> Typed {
        let Some(constructor) = self.find_constructor(path, expected) else {
            return self.erroneous(argument);
        };
        let arguments = match argument.map(|argument| (argument, &*argument.kind)) {
            None => &[][..],
            Some((_, ast::ExprKind::Tuple(items))) if constructor.fields.len() > 1 => items,
            Some((argument, _)) => std::slice::from_ref(argument),
        };
        if arguments.len() != constructor.fields.len() {
            self.wrong_constructor_arity(span, path, constructor.fields.len(), arguments.len());
            return self.erroneous(argument);
        }
        if constructor.owner == self.world.builtins.exn_id && !self.holes.is_empty() {
            // The fields of an exception are not laid out like those of other data.
            self.holes.retain(|&hole| !span.contains(hole));
        }
        let (ty, applied) = self.instance(constructor.owner, expected);
        let types = self.types.members(&applied, &constructor.fields);
        let mut fields = self.fitting(span, ty, expected, |checker| checker.check_all(arguments, types));
        fields.extend(self.stamp_field(&constructor, span));
        let core = constructor.core.clone();
        Typed::new(span, Typed::all_values(&fields), |output| {
            ExprKind::Construct(core, Typed::build_all(fields, output))
        })
    }

    /// Looks for further errors in the parts of a faulty expression.
    pub(super) fn erroneous<'e>(&mut self, parts: impl IntoIterator<Item = &'e ast::Expr>) -> Typed {
        parts.into_iter().for_each(|part| drop(self.infer(part)));
        Typed::erroneous()
    }

    /// The record type that has these fields, and their positions in it.
    #[inline(never)]
    pub(super) fn find_record(
        &mut self,
        paths: &[&ast::Path],
        expected: Type,
        all_fields: bool,
    ) -> Option<(Rc<Record>, Vec<usize>)> {
        if paths.len() > 1 {
            self.require_distinct("field", paths.iter().map(|path| &path.name));
        }
        let leading = paths.iter().find(|path| !path.modules.is_empty()).unwrap_or(&paths[0]);
        let home = self.home(leading)?;
        let record = match self.types.head_id(expected).map(|id| self.visible_definition(id)) {
            Some(Definition::Record(record)) => Some(record),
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
            self.unbound(Space::Field, &home, &leading.name, leading.modules.last());
            return None;
        };
        let mut positions = Vec::with_capacity(paths.len());
        for path in paths {
            let Some(position) = record.position(&path.name.text) else {
                let members = record.core.fields.iter().map(|field| &*field.name).collect();
                self.not_a_member(record.owner, "field", &path.name, members);
                return None;
            };
            positions.push(position);
        }
        Some((record, positions))
    }

    #[inline(never)]
    pub(super) fn record_value(
        &mut self,
        span: Span,
        base: Option<&ast::Expr>,
        fields: &[(ast::Path, ast::Expr)],
        expected: Type,
    ) -> Typed {
        let base = base.map(|base| (self.infer(base), base.span));
        let known = match &base {
            Some(((_, ty), _)) if self.types.head_id(expected).is_none() => *ty,
            _ => expected,
        };
        let paths: Vec<_> = fields.iter().map(|(path, _)| path).collect();
        let Some((record, positions)) = self.find_record(&paths, known, base.is_none()) else {
            return self.erroneous(fields.iter().map(|(_, value)| value));
        };
        let (ty, applied) = self.instance(record.owner, expected);
        let types = self.types.members(&applied, &record.fields);
        let kept: Vec<_> = (0..types.len())
            .filter(|index| !positions.contains(index))
            .map(|index| (index, types[index]))
            .collect();
        let values = self.fitting(span, ty, expected, |checker| {
            match &base {
                Some(((_, base), base_span)) => checker.keep_fields(*base_span, *base, &record, &kept),
                None if kept.is_empty() => {}
                None => checker.missing_fields(span, &record, &kept),
            }
            fields
                .iter()
                .zip(&positions)
                .map(|((_, value), &position)| checker.check(value, types[position]))
                .collect::<Vec<_>>()
        });
        let (base, record) = (base.map(|((base, _), _)| base), record.core.clone());
        let is_value = Typed::all_values(&values)
            && base.as_ref().is_none_or(|base| base.is_value)
            && record.fields.iter().all(|field| !field.mutable);
        Typed::new(span, is_value, move |output| ExprKind::Record {
            record,
            base: base.map(|base| base.build(output)),
            fields: positions
                .into_iter()
                .map(|position| position as u32)
                .zip(Typed::build_all(values, output))
                .collect(),
            kept: kept.into_iter().map(|(index, ty)| (index as u32, output.shape(ty))).collect(),
        })
    }

    /// `{ base with ... }` may change the type's arguments, as long as the kept fields agree.
    #[inline(never)]
    fn keep_fields(&mut self, span: Span, base: Type, record: &Record, kept: &[(usize, Type)]) {
        let (ty, applied) = self.instance(record.owner, base);
        self.expect(span, base, ty);
        for &(index, new) in kept {
            let old = self.types.member(&applied, record.fields[index]);
            self.expect(span, old, new);
        }
    }

    #[cold]
    fn missing_fields(&mut self, span: Span, record: &Record, missing: &[(usize, Type)]) {
        let names: Vec<_> = missing.iter().map(|&(index, _)| &*record.core.fields[index].name).collect();
        let message = format!("this record has no value for `{}`", names.join("`, `"));
        self.refuse(
            Code::MissingField,
            span,
            message,
            "give every field, or copy the rest with `{ other with ... }`",
        );
    }

    /// Checks `target` for `target.field`. Gives the record, the field's position and its type.
    fn access(
        &mut self,
        target: &ast::Expr,
        field: &ast::Path,
    ) -> Option<(Typed, Rc<core::Record>, usize, Type)> {
        let (typed, found) = self.infer(target);
        let (record, positions) = self.find_record(&[field], found, false)?;
        let (ty, applied) = self.instance(record.owner, found);
        self.expect(target.span, found, ty);
        Some((
            typed,
            record.core.clone(),
            positions[0],
            self.types.member(&applied, record.fields[positions[0]]),
        ))
    }

    #[inline(never)]
    pub(super) fn field(
        &mut self,
        span: Span,
        target: &ast::Expr,
        field: &ast::Path,
        expected: Type,
    ) -> Typed {
        let Some((target, record, index, ty)) = self.access(target, field) else { return Typed::erroneous() };
        self.expect(span, ty, expected);
        Typed::new(span, target.is_value && !record.fields[index].mutable, move |output| ExprKind::Field {
            target: target.build(output),
            record,
            index: index as u32,
            result: output.shape(ty),
        })
    }

    #[inline(never)]
    pub(super) fn set_field(
        &mut self,
        span: Span,
        target: &ast::Expr,
        field: &ast::Path,
        value: &ast::Expr,
        expected: Type,
    ) -> Typed {
        let Some((target, record, index, ty)) = self.access(target, field) else {
            return self.erroneous([value]);
        };
        if !record.fields[index].mutable {
            self.immutable_field(&field.name);
        }
        let value = self.check(value, ty);
        self.expect(span, self.world.builtins.unit, expected);
        Typed::new(span, false, move |output| ExprKind::SetField {
            target: target.build(output),
            record,
            index: index as u32,
            value: value.build(output),
        })
    }

    #[cold]
    fn immutable_field(&mut self, name: &ast::Ident) {
        let help =
            format!("declare it as `mutable {0}`, or make a copy with `{{ r with {0} = ... }}`", name.text);
        self.refuse(
            Code::ImmutableField,
            name.span,
            format!("the field `{}` is not mutable", name.text),
            help,
        );
    }
}
