//! `let`, and typing rule 2: transitions are always generalised, and type variables under the
//! relaxed value restriction.

use super::Infer;
use super::explain::Reason;
use super::expression::relax_floats;
use super::function::Lambda;
use super::item::is_named;
use super::library::STDLIB;
use super::matching::Arm;
use super::pattern::Bound;
use crate::names::{Entry, Sort, Space, Value};
use crate::typed::{Definition, Expr, ExprKind, Item, Pattern, PatternKind, Purity, Variable};
use crate::types::{Level, Quantified, Row, Type, Types};
use rustc_hash::FxHashMap;
use segue_ir::core::Symbol;
use segue_syntax::ast::{self, Ident, ItemKind, Payload};
use segue_syntax::diagnostic::{Code, Diagnostic};
use segue_syntax::source::Span;
use segue_syntax::walk;
use std::rc::Rc;

/// What a `let` adds.
#[derive(Default)]
pub struct Defined {
    pub items: Vec<Item>,
    pub values: Vec<Rc<Value>>,
}

/// A variable that something must leave unknown, or a row that it must leave as it is.
pub struct Promise {
    pub variable: Type,
    row: Option<Rc<Row>>,
    name: Option<Symbol>,
    span: Span,
}

impl Promise {
    pub fn new(types: &mut Types, variable: Type, name: Option<Symbol>, span: Span) -> Promise {
        Promise { variable, row: types.row(variable), name, span }
    }

    pub fn span(&self) -> Span {
        self.span
    }
}

/// The annotation of `let x : 'a. t = e`, which is about the whole right side.
pub fn scheme_of(binding: &ast::Binding) -> Option<&ast::Scheme> {
    binding.annotation.as_ref().filter(|_| binding.parameters.is_empty() && binding.coercion.is_none())
}

impl Infer<'_> {
    pub(super) fn let_in(
        &mut self,
        span: Span,
        recursive: bool,
        bindings: &[ast::Binding],
        body: &ast::Expr,
        expected: Type,
    ) -> Expr {
        if let (false, [binding]) = (recursive, bindings)
            && self.opens_types(&binding.pattern)
        {
            let arm = Arm { patterns: vec![&binding.pattern], guard: None, body };
            let value = |infer: &mut Self| {
                let ty = infer.annotated_type(binding).unwrap_or_else(|| infer.fresh());
                infer.right_value(binding, ty)
            };
            return Expr::new(
                span,
                expected,
                ExprKind::Match(self.match_on(binding.pattern.span, value, &[arm], expected)),
            );
        }
        let Defined { items, values } =
            self.with(|here| &mut here.is_local, true, |infer| infer.bindings(recursive, bindings));
        let body = self.scoped(|infer| {
            values.into_iter().for_each(|value| infer.bind_value(value));
            infer.check(body, expected)
        });
        Expr::new(span, expected, ExprKind::Let(items, body))
    }

    /// Whether a pattern may bind a module or a hidden type, and so makes its `let` a match.
    fn opens_types(&mut self, pattern: &ast::Pattern) -> bool {
        let mut opens = false;
        walk::Node::from(pattern).walk(&mut |node| {
            let walk::Node::Pattern(pattern) = node else { return false };
            opens |= match &*pattern.kind {
                ast::PatternKind::Unpack(..) => true,
                ast::PatternKind::Construct { path, .. } => self.home(path).is_some_and(|home| {
                    let mut all = self.names(&home).all(Space::Constructor, &path.name.text).peekable();
                    all.peek().is_none() || all.any(|entry| matches!(entry, Entry::Constructor(own) if own.refines))
                }),
                ast::PatternKind::Cons(..) | ast::PatternKind::List(_) => {
                    matches!(self.here.scope.get(Space::Constructor, "::"), Some(Entry::Constructor(own)) if own.refines)
                }
                _ => false,
            };
            !opens
        });
        opens
    }

    /// The type that the left side of a binding writes for the whole.
    fn annotated_type(&mut self, binding: &ast::Binding) -> Option<Type> {
        match (scheme_of(binding), &*binding.pattern.bare().kind) {
            (Some(scheme), _) => Some(self.annotation(&scheme.body)),
            (_, ast::PatternKind::Annotated(_, annotation)) => Some(self.annotation(annotation)),
            (_, ast::PatternKind::Unpack(_, Some(package))) => self.package_type(package),
            _ => None,
        }
    }

    pub(super) fn bindings(&mut self, recursive: bool, bindings: &[ast::Binding]) -> Defined {
        let mut defined = Defined::default();
        match recursive {
            true => self.recursive_bindings(bindings, &mut defined),
            false => bindings.iter().for_each(|binding| self.binding(binding, &mut defined)),
        }
        if bindings.len() > 1 {
            self.require_distinct(
                "variable",
                defined.values.iter().map(|value| value.ident()).collect::<Vec<_>>().iter(),
            );
        }
        defined
    }

    /// The type of a binding by its annotation, with the variables that this promises to be general.
    pub(super) fn promised_type(&mut self, binding: &ast::Binding) -> (Type, Vec<Promise>) {
        let Some(scheme) = scheme_of(binding) else { return (self.fresh(), Vec::new()) };
        let variables: Vec<_> = scheme.variables.iter().map(|_| self.fresh()).collect();
        let ty = match scheme.locally_abstract {
            true => {
                let level = self.here.level;
                let annotation = |infer: &mut Self, _: &[_]| {
                    infer.with(|here| &mut here.level, level, |infer| infer.annotation(&scheme.body))
                };
                self.with_rigid(&scheme.variables, &variables, annotation).1
            }
            false => self.naming(&scheme.variables, &variables, |infer| infer.annotation(&scheme.body)),
        };
        self.types.free(ty);
        let promise = |(name, variable): (&Ident, Type)| {
            let variable = self.types.resolve(variable);
            Promise::new(self.types, variable, Some(name.text.clone()), name.span)
        };
        (ty, scheme.variables.iter().zip(variables).map(promise).collect())
    }

    /// The left side of a binding.
    pub(super) fn left_side(&mut self, binding: &ast::Binding, ty: Type) -> (Pattern, Bound) {
        let (pattern, bound) = self.pattern(&binding.pattern, ty);
        self.finish_patterns(&[(&pattern, false)]);
        if bound.has_hidden_types || !bound.names.is_empty() {
            let message = "a module or a hidden type cannot be bound here";
            self.refuse(
                Code::TypeEscape,
                binding.pattern.span,
                message,
                "use `match`, or `module M = (val ...)` for a module",
            );
        }
        let pattern = match scheme_of(binding) {
            Some(_) => Pattern::new(pattern.span, ty, PatternKind::Annotated(pattern, ty)),
            None => pattern,
        };
        (pattern, bound)
    }

    fn right_value(&mut self, binding: &ast::Binding, ty: Type) -> Expr {
        self.promised_value(binding, ty, &[], 0)
    }

    /// The right side of a binding, whose first `outlined` parameters have their types already.
    pub(super) fn promised_value(
        &mut self,
        binding: &ast::Binding,
        ty: Type,
        promises: &[Promise],
        outlined: usize,
    ) -> Expr {
        let (lambda, scheme) = (Lambda::of_binding(binding), scheme_of(binding));
        let check = |infer: &mut Self, ty| {
            let reason = scheme.map(|scheme| Reason::Annotation(scheme.body.span));
            infer.because(ty, reason, |infer| infer.steps(&lambda, 0, outlined, ty))
        };
        let variables: Vec<_> = promises.iter().map(|promise| promise.variable).collect();
        let value = match scheme.filter(|scheme| !scheme.variables.is_empty() && !promises.is_empty()) {
            Some(scheme) if scheme.locally_abstract => {
                let (types, (inner, body)) = self.with_rigid(&scheme.variables, &variables, |infer, ids| {
                    let rigid = variables
                        .iter()
                        .zip(ids)
                        .map(|(&variable, &id)| (variable, infer.types.named(id, Vec::new())));
                    let substitution =
                        crate::types::Substitution { types: rigid.collect(), labels: Vec::new() };
                    let inner = infer.types.substitute(ty, &substitution);
                    (inner, check(infer, inner))
                });
                Expr::new(body.span, ty, ExprKind::Abstracted { types, scheme: Some(inner), body })
            }
            Some(scheme) => self.naming(&scheme.variables, &variables, |infer| check(infer, ty)),
            None => check(self, ty),
        };
        if binding.attributes.iter().any(|own| is_named(own, "relaxed_floats")) {
            relax_floats(value)
        } else {
            value
        }
    }

    fn binding(&mut self, binding: &ast::Binding, defined: &mut Defined) {
        let (promises, pattern, bound, value) = self.right_side(|infer| {
            let (ty, promises) = infer.promised_type(binding);
            let (pattern, bound) = infer.left_side(binding, ty);
            let is_function = Lambda::of_binding(binding).is_function();
            let name = pattern
                .as_variable()
                .map(|own| (Ident { text: own.name.clone(), span: own.span }, is_function));
            let outer = infer.here.hints.start_definition(name);
            let value = infer.promised_value(binding, ty, &promises, 0);
            infer.here.hints.end_definition(outer);
            (promises, pattern, bound, value)
        });
        let sort = self.sort_of(binding, &value);
        self.conclude(pattern, bound.variables, value, sort, defined);
        self.require_general(&promises, "the definition");
    }

    /// The library marks its special names, and another name for one is as special as the first.
    pub(super) fn sort_of(&self, binding: &ast::Binding, value: &Expr) -> Sort {
        let is_second_name = binding.annotation.is_none()
            && matches!(*binding.pattern.bare().kind, ast::PatternKind::Variable(_));
        match (&*value.kind, &*binding.value.bare().kind) {
            _ if let Some(sort) = self.marked_sort(&binding.attributes) => sort,
            (ExprKind::RunFunction, ast::ExprKind::Variable(_)) if is_second_name => Sort::Run,
            (ExprKind::Variable(used), _) if is_second_name => match &used.value.sort {
                sort @ (Sort::Apply | Sort::Pipe) => sort.clone(),
                sort @ (Sort::Released | Sort::WithoutFormatter { .. }) if self.here.library.is_some() => {
                    sort.clone()
                }
                _ => Sort::Plain,
            },
            _ => Sort::Plain,
        }
    }

    pub(super) fn marked_sort(&self, attributes: &[ast::Attribute]) -> Option<Sort> {
        self.here.library?;
        attributes.iter().find_map(|attribute| match (&*attribute.name.text, &attribute.payload) {
            ("released", _) => Some(Sort::Released),
            ("registers_exit_action", _) => Some(Sort::AtExit),
            ("without_formatter", Payload::Structure(items))
                if let [ast::Item { kind: ItemKind::Expr(other), .. }] = &items[..]
                    && let ast::ExprKind::Variable(path) = &*other.kind =>
            {
                Some(Sort::WithoutFormatter { module: STDLIB, name: path.name.text.clone() })
            }
            _ => None,
        })
    }

    pub(super) fn generalise(&mut self, span: Span, ty: Type) -> Quantified {
        self.types.generalise(ty, self.here.level).unwrap_or_else(|_| {
            self.too_large(span);
            Quantified::default()
        })
    }

    /// A computation whose type is only a variable is an unchecked cast, if it returns at all. It
    /// must be compiled at the representation of its use, so that variable is not generalised.
    pub(super) fn hold_back_bare(&mut self, ty: Type) {
        if self.types.is_unknown(ty) {
            self.types.lower(ty, self.here.level);
        }
    }

    /// Generalises a `let` whose two sides have been checked, and defines its variables.
    pub(super) fn conclude(
        &mut self,
        pattern: Pattern,
        variables: Vec<Rc<Variable>>,
        mut value: Expr,
        sort: Sort,
        defined: &mut Defined,
    ) {
        let (span, level) = (pattern.span, self.here.level);
        if value.purity == Purity::Prefixed && !self.is_worth_splitting(&value, &pattern) {
            value.purity = Purity::Computation;
        }
        if value.purity == Purity::Computation {
            self.types.restrict(value.ty, level);
            for variable in &variables {
                self.hold_back_bare(variable.ty);
                self.types.restrict(variable.ty, level);
            }
        }
        let stage = self.item_stage();
        let generalise = |variable: Rc<Variable>| {
            let own = match variable.universals.is_empty() {
                true => self.generalise(span, variable.ty),
                false => {
                    self.types.lower(variable.ty, level);
                    Quantified { types: variable.universals.clone(), labels: Vec::new() }
                }
            };
            defined.values.push(variable.value(stage.clone(), own.clone(), sort.clone()));
            (variable, own)
        };
        let variables: Vec<_> = variables.into_iter().map(generalise).collect();
        let quantified = match &variables[..] {
            [(_, own)] if pattern.as_variable().is_some() => own.clone(),
            _ if variables
                .iter()
                .all(|(variable, own)| own.is_empty() || !variable.universals.is_empty()) =>
            {
                Quantified::default()
            }
            _ => {
                self.spend(variables.len() * variables.len(), span);
                self.generalise(span, value.ty)
            }
        };
        defined.items.push(Item::Let(Rc::new(Definition { pattern, value, quantified, variables })));
    }

    /// Whether a value after statements has variables that only a value may generalise.
    fn is_worth_splitting(&mut self, value: &Expr, pattern: &Pattern) -> bool {
        let level = Some(self.here.level);
        self.here.stages.quotes == 0
            && pattern.as_variable().is_some()
            && self
                .types
                .dangerous_variables(value.ty)
                .into_iter()
                .any(|variable| self.types.level(variable) > level)
            && self.types.free(value.ty).labels.is_empty()
    }

    /// `let name = value`, for a value that has been checked one level deeper.
    pub(super) fn define_as(&mut self, name: &Ident, value: Expr) -> Defined {
        let (variable, mut defined) = (self.new_variable(name, value.ty), Defined::default());
        let pattern = Pattern::new(name.span, value.ty, PatternKind::Bind(variable.clone()));
        self.conclude(pattern, vec![variable], value, Sort::Plain, &mut defined);
        defined
    }

    /// The promised variables must still be distinct variables, and generalised.
    pub(super) fn require_general(&mut self, promises: &[Promise], what: &str) {
        let mut seen = FxHashMap::default();
        for Promise { variable, row, name, span } in promises {
            let is_as_it_was = match (row, self.types.row(*variable)) {
                (Some(before), Some(after)) => before.has_bounds_of(&after),
                _ => self.types.is_unknown(*variable),
            };
            let reason = match seen.insert(self.types.resolve(*variable), name) {
                _ if self.report.item_has_errors() => return,
                _ if !is_as_it_was => format!("it works only for `{}`", self.show(*variable)),
                Some(Some(other)) => format!("it needs this to be the same as `{other}`"),
                Some(None) => "it needs two of them to be the same".to_string(),
                None if self.types.level(*variable) != Some(Level::GENERIC) => {
                    "this cannot be generalised".to_string()
                }
                None => continue,
            };
            let diagnostic =
                Diagnostic::error(Code::NotGeneral, format!("{what} is less general than its annotation"))
                    .primary(*span, format!("promises any type, but {reason}"))
                    .help(
                        "weaken the annotation; or, if the right side is a computation, make it a function",
                    );
            self.report.add(diagnostic);
        }
    }
}
