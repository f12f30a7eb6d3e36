//! Patterns: their types, the variables they bind, and their core.

use super::*;
use ast::PatternKind;
use segue_ir::core::Literal;

#[derive(Clone)]
pub struct Variable {
    pub name: Name,
    pub written: ast::Ident,
    pub ty: Type,
}

/// A checked pattern.
#[derive(Clone)]
pub enum Pattern {
    Any,
    Bind(Rc<Variable>),
    Alias(Box<Pattern>, Rc<Variable>),
    Or(Box<Pattern>, Box<Pattern>),
    Annotated(Box<Pattern>, Type),
    /// A record has a part for each of its fields.
    Test(Head, Vec<Pattern>),
}

#[derive(Clone)]
pub enum Head {
    Literal(Literal),
    CharRange(u8, u8),
    Tuple,
    Construct(Rc<Constructor>),
    Record(Rc<Record>),
    Array,
}

/// The variables that a pattern has bound so far.
#[derive(Default)]
struct Bound {
    variables: Vec<Rc<Variable>>,
    /// Those of the left sides of the enclosing or-patterns, which the right sides share.
    alternatives: Vec<Rc<Variable>>,
}

impl Checker<'_> {
    /// The pattern and its variables, from left to right. It does not bring them into scope.
    pub(super) fn pattern(&mut self, pattern: &ast::Pattern, expected: Type) -> (Pattern, Vec<Rc<Variable>>) {
        let mut bound = Bound::default();
        let pattern = self.subpattern(pattern, expected, &mut bound);
        if bound.variables.len() > 1 {
            self.require_distinct("variable", bound.variables.iter().map(|variable| &variable.written));
        }
        (pattern, bound.variables)
    }

    pub(super) fn new_variable(&mut self, written: &ast::Ident, ty: Type) -> Rc<Variable> {
        Rc::new(Variable { name: self.fresh_name(), written: written.clone(), ty })
    }

    pub(super) fn bind_local(&mut self, variable: &Variable, sort: Sort) {
        let (name, span) = (variable.written.text.clone(), variable.written.span);
        let place = Place::Local(variable.name, self.context.stage.clone());
        let value = Value { name: name.clone(), span, place, scheme: Scheme::monomorphic(variable.ty), sort };
        self.context.scope.bind(name, Entry::Value(Rc::new(value)));
    }

    fn pattern_variable(&mut self, name: &ast::Ident, ty: Type, bound: &mut Bound) -> Rc<Variable> {
        let variable = match bound.alternatives.iter().rfind(|other| other.written.text == name.text) {
            Some(other) => {
                self.expect_pattern(name.span, ty, other.ty);
                other.clone()
            }
            None => self.new_variable(name, ty),
        };
        bound.variables.push(variable.clone());
        variable
    }

    fn subpattern(&mut self, pattern: &ast::Pattern, expected: Type, bound: &mut Bound) -> Pattern {
        let span = pattern.span;
        match &*pattern.kind {
            _ if !self.spend(0, span) => Pattern::Any,
            PatternKind::Any => Pattern::Any,
            PatternKind::Variable(name) => Pattern::Bind(self.pattern_variable(name, expected, bound)),
            PatternKind::Alias(inner, name) => {
                let inner = self.subpattern(inner, expected, bound);
                let ty = self.alias_type(&inner, expected);
                Pattern::Alias(inner.into(), self.pattern_variable(name, ty, bound))
            }
            PatternKind::Literal(literal) => {
                let (literal, ty) = self.literal(literal);
                self.expect_pattern(span, ty, expected);
                Pattern::Test(Head::Literal(literal), Vec::new())
            }
            &PatternKind::CharRange(low, high) => {
                self.expect_pattern(span, self.world.builtins.char, expected);
                Pattern::Test(Head::CharRange(low, high), Vec::new())
            }
            PatternKind::Tuple(items) => {
                let (ty, types) = self.tuple_type(items.len(), expected);
                self.expect_pattern(span, ty, expected);
                Pattern::Test(Head::Tuple, self.subpatterns(items, types, bound))
            }
            PatternKind::List(items) => {
                let items = self.elements_pattern(span, self.world.builtins.list, items, expected, bound);
                let Builtins { nil, cons, .. } = &self.world.builtins;
                let nil = Pattern::Test(Head::Construct(nil.clone()), Vec::new());
                items
                    .into_iter()
                    .rfold(nil, |tail, item| Pattern::Test(Head::Construct(cons.clone()), vec![item, tail]))
            }
            PatternKind::Array(items) => Pattern::Test(
                Head::Array,
                self.elements_pattern(span, self.world.builtins.array, items, expected, bound),
            ),
            PatternKind::Construct(path, argument) => {
                self.constructor_pattern(span, path, argument.as_ref(), expected, bound)
            }
            PatternKind::Record(fields) => self.record_pattern(span, fields, expected, bound),
            PatternKind::Or(left, right) => self.or_pattern(left, right, expected, bound),
            PatternKind::Annotated(inner, annotation) => {
                let ty = self.annotation(annotation);
                self.expect_pattern(span, ty, expected);
                Pattern::Annotated(self.subpattern(inner, ty, bound).into(), ty)
            }
            PatternKind::Open(path, inner) => self.scoped(|checker| {
                if let Some(module) = checker.module(path) {
                    checker.open(&module, span);
                }
                checker.subpattern(inner, expected, bound)
            }),
        }
    }

    /// The type of `x` in `pattern as x`. As in OCaml, it keeps only what the pattern can hold, so
    /// that `Error _ as e` may stand for a result of another `Ok` type.
    #[inline(never)]
    fn alias_type(&mut self, pattern: &Pattern, matched: Type) -> Type {
        match (pattern, self.types.head(matched)) {
            (Pattern::Alias(_, variable), _) => variable.ty,
            (Pattern::Or(left, right), _) => {
                let (left, right) = (self.alias_type(left, matched), self.alias_type(right, matched));
                if self.types.unify(left, right).is_ok() { left } else { matched }
            }
            (Pattern::Test(Head::Tuple, parts), Node::Tuple(types)) if parts.len() == types.len() => {
                let items = parts.iter().zip(&*types).map(|(part, &ty)| self.alias_type(part, ty)).collect();
                self.types.add(Node::Tuple(items))
            }
            (Pattern::Test(Head::Construct(constructor), parts), Node::Named(old))
                if old.id == constructor.owner && !old.types.is_empty() =>
            {
                let types = self.types.fresh_instance(old.id, self.context.level).types.clone();
                let new = Rc::new(Applied { id: old.id, types, transitions: old.transitions.clone() });
                for (part, &field) in parts.iter().zip(&constructor.fields) {
                    let (before, after) = (self.types.member(&old, field), self.types.member(&new, field));
                    let held = self.alias_type(part, before);
                    if self.types.unify(held, after).is_err() {
                        return matched;
                    }
                }
                self.types.add(Node::Named(new))
            }
            _ => matched,
        }
    }

    fn subpatterns(&mut self, items: &[ast::Pattern], types: Vec<Type>, bound: &mut Bound) -> Vec<Pattern> {
        items.iter().zip(types).map(|(item, ty)| self.subpattern(item, ty, bound)).collect()
    }

    fn elements_pattern(
        &mut self,
        span: Span,
        id: TypeId,
        items: &[ast::Pattern],
        expected: Type,
        bound: &mut Bound,
    ) -> Vec<Pattern> {
        let (ty, applied) = self.instance(id, expected);
        self.expect_pattern(span, ty, expected);
        self.subpatterns(items, vec![applied.types[0]; items.len()], bound)
    }

    /// Binds the variables of a pattern whose type is unknown after an error.
    fn erroneous_pattern(&mut self, pattern: Option<&ast::Pattern>, bound: &mut Bound) -> Pattern {
        if let Some(pattern) = pattern {
            let ty = self.fresh();
            self.subpattern(pattern, ty, bound);
        }
        Pattern::Any
    }

    #[inline(never)]
    fn constructor_pattern(
        &mut self,
        span: Span,
        path: &ast::Path,
        argument: Option<&ast::Pattern>,
        expected: Type,
        bound: &mut Bound,
    ) -> Pattern {
        let Some(constructor) = self.find_constructor(path, expected) else {
            return self.erroneous_pattern(argument, bound);
        };
        let (ty, applied) = self.instance(constructor.owner, expected);
        self.expect_pattern(span, ty, expected);
        let types = self.types.members(&applied, &constructor.fields);
        let arguments = match argument.map(|argument| (argument, &*argument.kind)) {
            None => &[][..],
            Some((_, PatternKind::Any)) => {
                return Pattern::Test(Head::Construct(constructor), vec![Pattern::Any; types.len()]);
            }
            Some((_, PatternKind::Tuple(items))) if types.len() > 1 => items,
            Some((argument, _)) => std::slice::from_ref(argument),
        };
        if arguments.len() != types.len() {
            self.wrong_constructor_arity(span, path, types.len(), arguments.len());
            return self.erroneous_pattern(argument, bound);
        }
        Pattern::Test(Head::Construct(constructor), self.subpatterns(arguments, types, bound))
    }

    #[inline(never)]
    fn record_pattern(
        &mut self,
        span: Span,
        fields: &[(ast::Path, ast::Pattern)],
        expected: Type,
        bound: &mut Bound,
    ) -> Pattern {
        let paths: Vec<_> = fields.iter().map(|(path, _)| path).collect();
        let Some((record, positions)) = self.find_record(&paths, expected, false) else {
            fields.iter().for_each(|(_, pattern)| drop(self.erroneous_pattern(Some(pattern), bound)));
            return Pattern::Any;
        };
        let (ty, applied) = self.instance(record.owner, expected);
        self.expect_pattern(span, ty, expected);
        let mut parts = vec![Pattern::Any; record.fields.len()];
        for ((_, pattern), position) in fields.iter().zip(positions) {
            let ty = self.types.member(&applied, record.fields[position]);
            parts[position] = self.subpattern(pattern, ty, bound);
        }
        Pattern::Test(Head::Record(record), parts)
    }

    #[inline(never)]
    fn or_pattern(
        &mut self,
        left: &ast::Pattern,
        right: &ast::Pattern,
        expected: Type,
        bound: &mut Bound,
    ) -> Pattern {
        let (start, outer) = (bound.variables.len(), bound.alternatives.len());
        let first = self.subpattern(left, expected, bound);
        let middle = bound.variables.len();
        bound.alternatives.extend_from_slice(&bound.variables[start..]);
        let second = self.subpattern(right, expected, bound);
        bound.alternatives.truncate(outer);
        let on_right = bound.variables.split_off(middle);
        self.require_same_variables(&bound.variables[start..], &on_right, [left.span, right.span]);
        Pattern::Or(first.into(), second.into())
    }

    #[inline(never)]
    fn require_same_variables(&mut self, left: &[Rc<Variable>], right: &[Rc<Variable>], spans: [Span; 2]) {
        for (own, other, other_span) in [(left, right, spans[1]), (right, left, spans[0])] {
            let names: FxHashSet<_> = other.iter().map(|variable| variable.name).collect();
            if let Some(lone) = own.iter().find(|variable| !names.contains(&variable.name)) {
                let name = &lone.written.text;
                let diagnostic = Diagnostic::error(
                    Code::OrPatternVariables,
                    format!("`{name}` is bound on only one side of `|`"),
                )
                .primary(other_span, format!("does not bind `{name}`"))
                .secondary(lone.written.span, "bound here");
                return self.report(diagnostic.help("bind it on both sides, or write two cases"));
            }
        }
        if right.len() != left.len() {
            let repeated =
                right.iter().map(|variable| ast::Ident { span: spans[1], ..variable.written.clone() });
            self.require_distinct("variable", repeated.collect::<Vec<_>>().iter());
        }
    }
}

impl Variable {
    pub fn binder(&self, shape: core::Shape) -> core::Binder {
        core::Binder { name: self.name, hint: self.written.text.clone(), shape }
    }

    pub fn build(&self, output: &mut Output) -> core::Binder {
        self.binder(output.shape(self.ty))
    }
}

impl Pattern {
    /// The variable, if the pattern is only that and annotations.
    pub fn as_variable(&self) -> Option<&Rc<Variable>> {
        match self {
            Pattern::Bind(variable) => Some(variable),
            Pattern::Annotated(inner, _) => inner.as_variable(),
            _ => None,
        }
    }

    /// Whether it plainly matches every value.
    pub fn is_irrefutable(&self) -> bool {
        match self {
            Pattern::Any | Pattern::Bind(_) | Pattern::Test(Head::Literal(Literal::Unit), _) => true,
            Pattern::Alias(inner, _) | Pattern::Annotated(inner, _) => inner.is_irrefutable(),
            Pattern::Test(Head::Tuple | Head::Record(_), parts) => parts.iter().all(Pattern::is_irrefutable),
            Pattern::Test(Head::Construct(constructor), parts) => {
                matches!(constructor.core.family, core::Family::Variant { constants, blocks } if constants + blocks == 1)
                    && parts.iter().all(Pattern::is_irrefutable)
            }
            Pattern::Or(..) | Pattern::Test(..) => false,
        }
    }

    /// The same test, binding at most one variable: `kept.0`, as `kept.1`.
    pub fn only(&self, kept: Option<(Name, &Rc<Variable>)>) -> Pattern {
        let renamed =
            |variable: &Variable| kept.filter(|(name, _)| *name == variable.name).map(|(_, new)| new.clone());
        match self {
            Pattern::Any => Pattern::Any,
            Pattern::Bind(variable) => renamed(variable).map_or(Pattern::Any, Pattern::Bind),
            Pattern::Alias(inner, variable) => match renamed(variable) {
                Some(variable) => Pattern::Alias(inner.only(kept).into(), variable),
                None => inner.only(kept),
            },
            Pattern::Or(left, right) => Pattern::Or(left.only(kept).into(), right.only(kept).into()),
            Pattern::Annotated(inner, _) => inner.only(kept),
            Pattern::Test(head, parts) => {
                Pattern::Test(head.clone(), parts.iter().map(|part| part.only(kept)).collect())
            }
        }
    }

    pub fn build(&self, output: &mut Output) -> core::Pattern {
        match self {
            Pattern::Any => core::Pattern::Any,
            Pattern::Bind(variable) => core::Pattern::Bind(variable.build(output)),
            Pattern::Alias(inner, variable) => {
                core::Pattern::Alias(inner.build(output).into(), variable.build(output))
            }
            Pattern::Or(left, right) => {
                core::Pattern::Or(left.build(output).into(), right.build(output).into())
            }
            Pattern::Annotated(inner, ty) => match output.annotation(*ty) {
                Some(annotation) => core::Pattern::Annotated(inner.build(output).into(), annotation),
                None => inner.build(output),
            },
            Pattern::Test(head, parts) => head.build(parts.iter().map(|part| part.build(output)).collect()),
        }
    }
}

impl Head {
    fn build(&self, mut parts: Vec<core::Pattern>) -> core::Pattern {
        match self {
            Head::Literal(literal) => core::Pattern::Literal(literal.clone()),
            &Head::CharRange(low, high) => core::Pattern::CharRange(low, high),
            Head::Tuple => core::Pattern::Tuple(parts),
            Head::Construct(constructor) => {
                // A local exception has a hidden field.
                parts.resize(constructor.core.arity as usize, core::Pattern::Any);
                core::Pattern::Construct(constructor.core.clone(), parts)
            }
            Head::Array => core::Pattern::Array(parts),
            Head::Record(record) => {
                let fields: Vec<_> =
                    (0..).zip(parts).filter(|(_, part)| !matches!(part, core::Pattern::Any)).collect();
                if fields.is_empty() {
                    core::Pattern::Any
                } else {
                    core::Pattern::Record(record.core.clone(), fields)
                }
            }
        }
    }
}
