//! Patterns: their types, and the variables, modules, hidden types and equations that they bind.

use super::Infer;
use super::constructor::Opened;
use crate::names::{Entry, Sort, TypeName};
use crate::typed::{Head, Matched, Pattern, PatternKind, Variable};
use crate::types::{Applied, Constructor, Level, Node, Presence, Role, Row, Tag, Type, TypeId};
use rustc_hash::FxHashSet;
use segue_syntax::ast::{self, Ident, PatternKind as Syntax};
use segue_syntax::diagnostic::{Code, Diagnostic};
use segue_syntax::source::Span;
use std::rc::Rc;

/// What a pattern has bound so far.
#[derive(Default)]
pub struct Bound {
    pub variables: Vec<Rc<Variable>>,
    /// Modules, and the names of hidden types.
    pub names: Vec<(Ident, Entry)>,
    /// They are in force until the pattern is closed.
    pub equations: Vec<(TypeId, Type)>,
    pub has_hidden_types: bool,
    /// The variables of the left sides of the enclosing or-patterns, which the right sides share.
    alternatives: Vec<Rc<Variable>>,
}

impl Infer<'_> {
    /// It does not bring anything into scope. Its hidden types have the current level as their scope.
    pub(super) fn pattern(&mut self, pattern: &ast::Pattern, expected: Type) -> (Pattern, Bound) {
        let mut bound = Bound::default();
        let pattern = self.scoped(|infer| infer.subpattern(pattern, expected, &mut bound));
        self.close_pattern(&bound);
        (pattern, bound)
    }

    /// A pattern that binds the variables of an earlier one again.
    pub(super) fn alternative(
        &mut self,
        pattern: &ast::Pattern,
        expected: Type,
        earlier: &Bound,
    ) -> (Pattern, Bound) {
        let mut bound = Bound { alternatives: earlier.variables.clone(), ..Bound::default() };
        let pattern = self.subpattern(pattern, expected, &mut bound);
        self.close_pattern(&bound);
        (pattern, bound)
    }

    pub(super) fn close_pattern(&mut self, bound: &Bound) {
        bound.equations.iter().for_each(|&(id, _)| self.types.declaration_mut(id).equation = None);
        if bound.variables.len() > 1 {
            let names: Vec<_> =
                bound.variables.iter().map(|own| Ident { text: own.name.clone(), span: own.span }).collect();
            self.require_distinct("variable", names.iter());
        }
    }

    /// Runs `check` in the scope of a pattern.
    pub(super) fn under_pattern<T>(&mut self, bound: &Bound, check: impl FnOnce(&mut Self) -> T) -> T {
        self.scoped(|infer| {
            bound.variables.iter().for_each(|variable| infer.bind_local(variable, Sort::Plain));
            bound.names.iter().for_each(|(name, entry)| infer.bind(name, entry.clone()));
            infer.assuming(&bound.equations, check)
        })
    }

    fn pattern_variable(&mut self, name: &Ident, ty: Type, bound: &mut Bound) -> Rc<Variable> {
        let variable = match bound.alternatives.iter().rfind(|other| other.name == name.text).cloned() {
            Some(other) => {
                self.expect_pattern(name.span, ty, other.ty);
                self.note(name, &Entry::Value(other.value(None, Default::default(), Sort::Plain)));
                other
            }
            None => self.new_variable(name, ty),
        };
        bound.variables.push(variable.clone());
        variable
    }

    pub(super) fn subpattern(&mut self, whole: &ast::Pattern, expected: Type, bound: &mut Bound) -> Pattern {
        if !self.spend(0, whole.span) {
            return Pattern::new(whole.span, expected, PatternKind::Any);
        }
        segue_stack::deeper(|| self.pattern_form(whole.span, whole.bare(), expected, bound))
    }

    fn pattern_form(
        &mut self,
        span: Span,
        pattern: &ast::Pattern,
        expected: Type,
        bound: &mut Bound,
    ) -> Pattern {
        let kind = match &*pattern.kind {
            Syntax::Any => PatternKind::Any,
            Syntax::Error => return self.erroneous_pattern(span, [], expected, bound),
            Syntax::Extension(extension) => {
                self.unknown_extension(extension);
                PatternKind::Any
            }
            Syntax::Group(inner) | Syntax::Attributed(inner, _) | Syntax::Exception(inner) => {
                return self.subpattern(inner, expected, bound);
            }
            Syntax::Variable(name) => PatternKind::Bind(self.pattern_variable(name, expected, bound)),
            Syntax::Alias(inner, name) => {
                let inner = self.subpattern(inner, expected, bound);
                let ty = self.alias_type(&inner, expected);
                PatternKind::Alias(inner, self.pattern_variable(name, ty, bound))
            }
            Syntax::Literal(literal) => {
                let (literal, ty) = self.literal(literal);
                self.expect_pattern(span, ty, expected);
                PatternKind::Test(Head::Literal(literal), Vec::new())
            }
            &Syntax::CharRange(low, high) => {
                self.expect_pattern(span, self.builtins().char, expected);
                PatternKind::Test(Head::CharRange(low, high), Vec::new())
            }
            Syntax::Tuple(items) => {
                let (ty, types) = self.tuple_type(items.len(), expected);
                self.expect_pattern(span, ty, expected);
                PatternKind::Test(Head::Tuple, self.subpatterns(items, types, bound))
            }
            Syntax::List(items) => return self.list_pattern(span, items, expected, bound),
            Syntax::Cons(head, name, tail) => {
                let cons = self
                    .other_list_constructor("::", name.span, expected)
                    .unwrap_or_else(|| self.builtins().cons.clone());
                return self.matched(span, cons, 2, expected, bound, |infer, types, bound| {
                    infer.subpatterns([head, tail], types, bound)
                });
            }
            Syntax::Array(items) => {
                let (ty, applied) = self.instance(self.builtins().array, expected);
                self.expect_pattern(span, ty, expected);
                PatternKind::Test(
                    Head::Array,
                    self.subpatterns(items, vec![applied.types[0]; items.len()], bound),
                )
            }
            Syntax::Construct { path, existentials, argument } => {
                return self.constructor_pattern(
                    span,
                    path,
                    (existentials, argument.as_ref()),
                    expected,
                    bound,
                );
            }
            Syntax::Variant(name, argument) => {
                return self.variant_pattern(span, name, argument.as_ref(), expected, bound);
            }
            Syntax::Tags(path) => return self.tags_pattern(span, path, expected),
            Syntax::Record { fields, .. } => return self.record_pattern(span, fields, expected, bound),
            Syntax::Or(left, right) => self.or_pattern([left, right], expected, bound),
            Syntax::Annotated(inner, annotation) => {
                return self.annotated_pattern(span, inner, annotation, expected, bound);
            }
            Syntax::Lazy(inner) => {
                let (force, ty, contents) = self.lazy_function("force", span);
                self.expect_pattern(span, ty, expected);
                PatternKind::Lazy(Rc::new(force), self.subpattern(inner, contents, bound))
            }
            Syntax::Unpack(name, package) => {
                self.unpack_pattern(span, name.as_ref(), package.as_ref(), expected, bound)
            }
            Syntax::Open(path, inner) => {
                return self.scoped(|infer| {
                    infer.open_path(path);
                    infer.subpattern(inner, expected, bound)
                });
            }
        };
        Pattern::new(span, expected, kind)
    }

    fn annotated_pattern(
        &mut self,
        span: Span,
        inner: &ast::Pattern,
        annotation: &ast::Type,
        expected: Type,
        bound: &mut Bound,
    ) -> Pattern {
        let ty = self.annotation(annotation);
        self.expect_pattern(span, ty, expected);
        Pattern::new(span, expected, PatternKind::Annotated(self.subpattern(inner, ty, bound), ty))
    }

    /// The type of `x` in `pattern as x`. As in OCaml, it keeps only what the pattern can hold, so
    /// that `Error _ as e` may stand for a result of another `Ok` type, and `` `A as v `` for any
    /// variant that has the tag.
    fn alias_type(&mut self, pattern: &Pattern, matched: Type) -> Type {
        segue_stack::deeper(|| match (&*pattern.kind, self.types.head(matched)) {
            (PatternKind::Alias(_, variable), _) => variable.ty,
            (PatternKind::Or(left, right), _) => {
                let (left, right) = (self.alias_type(left, matched), self.alias_type(right, matched));
                if self.types.unify(left, right).is_ok() { left } else { matched }
            }
            (PatternKind::Test(Head::Variant(name), parts), _) => {
                let argument = parts.first().map(|part| self.alias_type(part, part.ty));
                let tag = Tag { name: name.clone(), presence: Presence::Required, argument };
                self.types.variant(Row::new(vec![tag], false), self.here.level)
            }
            (PatternKind::Test(Head::Tuple, parts), Node::Tuple(types)) if parts.len() == types.len() => {
                let items = parts.iter().zip(&*types).map(|(part, &ty)| self.alias_type(part, ty)).collect();
                self.types.add(Node::Tuple(items))
            }
            (PatternKind::Test(Head::Construct(constructor, None), parts), Node::Named(old))
                if old.id == constructor.owner
                    && !old.types.is_empty()
                    && !self.types.declaration(old.id).private =>
            {
                let types = self.types.fresh_instance(old.id, self.here.level).types.clone();
                let new = self.types.add(Node::Named(Rc::new(Applied {
                    id: old.id,
                    types,
                    transitions: old.transitions.clone(),
                })));
                let opened = self.open_constructor(constructor, new);
                let mut pairs = vec![(opened.result, new)];
                pairs.extend(
                    parts
                        .iter()
                        .zip(opened.fields)
                        .map(|(part, field)| (self.alias_type(part, part.ty), field)),
                );
                if pairs.into_iter().all(|(held, field)| self.types.unify(held, field).is_ok()) {
                    new
                } else {
                    matched
                }
            }
            _ => matched,
        })
    }

    fn subpatterns<'p>(
        &mut self,
        items: impl IntoIterator<Item = &'p ast::Pattern>,
        types: Vec<Type>,
        bound: &mut Bound,
    ) -> Vec<Pattern> {
        items.into_iter().zip(types).map(|(item, ty)| self.subpattern(item, ty, bound)).collect()
    }

    /// Binds the variables of a pattern whose type is unknown after an error.
    fn erroneous_pattern<'p>(
        &mut self,
        span: Span,
        parts: impl IntoIterator<Item = &'p ast::Pattern>,
        ty: Type,
        bound: &mut Bound,
    ) -> Pattern {
        self.report.add_silent();
        for part in parts {
            let ty = self.fresh();
            self.subpattern(part, ty, bound);
        }
        Pattern::new(span, ty, PatternKind::Any)
    }

    fn list_pattern(
        &mut self,
        span: Span,
        items: &[ast::Pattern],
        expected: Type,
        bound: &mut Bound,
    ) -> Pattern {
        let (name, usual) =
            if items.is_empty() { ("[]", &self.builtins().nil) } else { ("::", &self.builtins().cons) };
        let usual = usual.clone();
        let constructor = self.other_list_constructor(name, span, expected).unwrap_or(usual);
        self.matched(
            span,
            constructor,
            if items.is_empty() { 0 } else { 2 },
            expected,
            bound,
            |infer, types, bound| match items {
                [] => Vec::new(),
                [head, tail @ ..] => vec![
                    infer.subpattern(head, types[0], bound),
                    segue_stack::deeper(|| infer.list_pattern(span, tail, types[1], bound)),
                ],
            },
        )
    }

    fn constructor_pattern(
        &mut self,
        span: Span,
        path: &ast::Path,
        (existentials, argument): (&[Ident], Option<&ast::Pattern>),
        expected: Type,
        bound: &mut Bound,
    ) -> Pattern {
        let Some(constructor) = self.find_constructor(path, expected) else {
            return self.erroneous_pattern(span, argument, expected, bound);
        };
        let arity = constructor.fields.len();
        let (argument, annotation) = match argument.map(|argument| &*argument.bare().kind) {
            Some(Syntax::Annotated(inner, annotation)) if !existentials.is_empty() || arity > 1 => {
                (Some(inner), Some(annotation))
            }
            _ => (argument, None),
        };
        let arguments: Vec<_> = match argument.map(|argument| (argument, &*argument.bare().kind)) {
            None => Vec::new(),
            Some((argument, Syntax::Any)) => vec![argument; arity],
            Some((_, Syntax::Tuple(items))) if arity > 1 => items.iter().collect(),
            Some((argument, _)) => vec![argument],
        };
        if arguments.len() != arity {
            self.has_arity(span, &path.to_string(), &constructor, arguments.len());
            return self.erroneous_pattern(span, argument, expected, bound);
        }
        self.matched(span, constructor, arity, expected, bound, |infer, types, bound| {
            annotation
                .into_iter()
                .for_each(|annotation| infer.name_existentials(existentials, annotation, &types, bound));
            infer.subpatterns(arguments, types, bound)
        })
    }

    /// `C (type a) (p : t)`: each name is the part of the fields' types that stands in its place.
    fn name_existentials(
        &mut self,
        names: &[Ident],
        annotation: &ast::Type,
        fields: &[Type],
        bound: &mut Bound,
    ) {
        for name in names {
            let ((id, _), variable) =
                (self.types.skolem(name.text.clone(), name.span, Role::Rigid, self.here.level), self.fresh());
            self.types.release(id, variable);
            self.here.scope.bind(name.text.clone(), Entry::Type(TypeName::Declared(id)));
            bound.names.push((name.clone(), Entry::Type(TypeName::Declared(id))));
        }
        let whole = if let [only] = fields { *only } else { self.types.add(Node::Tuple(fields.into())) };
        let written = self.annotation(annotation);
        self.expect_pattern(annotation.span, written, whole);
    }

    fn matched(
        &mut self,
        span: Span,
        constructor: Rc<Constructor>,
        arity: usize,
        expected: Type,
        bound: &mut Bound,
        parts: impl FnOnce(&mut Self, Vec<Type>, &mut Bound) -> Vec<Pattern>,
    ) -> Pattern {
        if !self.has_arity(span, &constructor.name, &constructor, arity) {
            return Pattern::new(span, expected, PatternKind::Any);
        }
        let Opened { result, fields, witnessed } = self.open_constructor(&constructor, expected);
        let mut matched = None;
        if constructor.refines {
            let (found, unified) =
                self.types.refine((result, expected), &witnessed, (&constructor.name, span), self.here.level);
            if let Err(clash) = unified {
                self.mismatch(span, result, expected, clash, true);
            }
            self.settle(span);
            let hidden = witnessed
                .iter()
                .map(|variable| found.hidden.iter().find(|(own, _)| own == variable).map(|&(_, id)| id));
            bound.equations.extend(&found.equations);
            bound.has_hidden_types |= !found.hidden.is_empty();
            matched = Some(Rc::new(Matched { hidden: hidden.collect(), equations: found.equations }));
        } else {
            self.expect_pattern(span, result, expected);
        }
        let parts = parts(self, fields, bound);
        Pattern::new(span, expected, PatternKind::Test(Head::Construct(constructor, matched), parts))
    }

    fn record_pattern(
        &mut self,
        span: Span,
        fields: &[ast::FieldPattern],
        expected: Type,
        bound: &mut Bound,
    ) -> Pattern {
        let paths: Vec<_> = fields.iter().map(|field| &field.field).collect();
        let Some((record, positions)) = self.find_record(&paths, expected, false) else {
            return self.erroneous_pattern(span, fields.iter().map(|field| &field.pattern), expected, bound);
        };
        let (ty, applied) = self.instance(record.owner, expected);
        self.expect_pattern(span, ty, expected);
        // In the order of the declaration, which is the one in which equations come into force.
        let mut ordered: Vec<_> = positions.into_iter().zip(fields).collect();
        ordered.sort_by_key(|&(position, _)| position);
        let first = bound.variables.len();
        let part = |(position, written): (usize, &ast::FieldPattern)| {
            let field = &record.fields[position];
            if let (false, None, Syntax::Variable(name)) =
                (field.universals.is_empty(), &written.annotation, &*written.pattern.bare().kind)
                && bound.alternatives.is_empty()
            {
                let (ty, universals) = self.field_type(&applied, field, Level::GENERIC, name.span);
                let variable = Rc::new(Variable {
                    id: self.world.modules.value_id(),
                    name: name.text.clone(),
                    span: name.span,
                    ty,
                    universals,
                });
                bound.variables.push(variable.clone());
                return (position as u32, Pattern::new(name.span, ty, PatternKind::Bind(variable)));
            }
            let (ty, instance) = self.field_type(&applied, field, self.here.level, written.span);
            let part = match &written.annotation {
                Some(annotation) => {
                    self.annotated_pattern(written.span, &written.pattern, annotation, ty, bound)
                }
                None => self.subpattern(&written.pattern, ty, bound),
            };
            let is_plain = instance.is_empty() || matches!(*part.kind, PatternKind::Any);
            (
                position as u32,
                if is_plain {
                    part
                } else {
                    Pattern::new(part.span, ty, PatternKind::Instance(instance, part))
                },
            )
        };
        let parts = ordered.into_iter().map(part).collect();
        bound.variables[first..].sort_by_key(|variable| variable.span.start);
        Pattern::new(span, expected, PatternKind::Record(record, parts))
    }

    /// The equations and hidden types of each side stay on that side.
    fn or_pattern(&mut self, sides: [&ast::Pattern; 2], expected: Type, bound: &mut Bound) -> PatternKind {
        let (start, outer, equations, names) =
            (bound.variables.len(), bound.alternatives.len(), bound.equations.len(), bound.names.len());
        let side = |infer: &mut Self, pattern, bound: &mut Bound| {
            let (level, typed) =
                (infer.here.level, infer.deeper(|infer| infer.subpattern(pattern, expected, bound)));
            for variable in &bound.variables[start..] {
                let outside = infer.types.variable(level);
                infer.expect_pattern(variable.span, variable.ty, outside);
            }
            bound
                .equations
                .drain(equations..)
                .for_each(|(id, _)| infer.types.declaration_mut(id).equation = None);
            typed
        };
        let first = side(self, sides[0], bound);
        let middle = bound.variables.len();
        bound.alternatives.extend_from_slice(&bound.variables[start..]);
        let second = side(self, sides[1], bound);
        bound.alternatives.truncate(outer);
        let on_right = bound.variables.split_off(middle);
        self.require_same_variables(&bound.variables[start..], &on_right, sides.map(|side| side.span));
        for (name, _) in bound.names.split_off(names) {
            self.refuse(
                Code::OrPatternVariables,
                name.span,
                "an or-pattern cannot bind a module or a type",
                "write two cases",
            );
        }
        PatternKind::Or(first, second)
    }

    pub(super) fn require_same_variables(
        &mut self,
        left: &[Rc<Variable>],
        right: &[Rc<Variable>],
        spans: [Span; 2],
    ) {
        for (own, other, other_span) in [(left, right, spans[1]), (right, left, spans[0])] {
            let names: FxHashSet<_> = other.iter().map(|variable| &variable.name).collect();
            if let Some(lone) = own.iter().find(|variable| !names.contains(&variable.name)) {
                let name = &lone.name;
                let diagnostic = Diagnostic::error(
                    Code::OrPatternVariables,
                    format!("`{name}` is bound on only one side of `|`"),
                )
                .primary(other_span, format!("does not bind `{name}`"))
                .secondary(lone.span, "bound here");
                return self.report.add(diagnostic.help("bind it on both sides, or write two cases"));
            }
        }
        if right.len() != left.len() {
            let repeated: Vec<_> =
                right.iter().map(|variable| Ident { text: variable.name.clone(), span: spans[1] }).collect();
            self.require_distinct("variable", repeated.iter());
        }
    }
}
