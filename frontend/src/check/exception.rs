//! Exceptions. Each declaration has one tag, but a local one in a function makes a new exception
//! each time it is evaluated. So that evaluation makes a *stamp*, a fresh cell. Values of the
//! exception carry it in a hidden last field, and a case that names the exception gets a guard
//! that compares it.
//!
//! The field holds the cell inside an exception with no name, by which printers know to skip it.
//! A declaration inside a quote has no stamp, so that the code prints as it was written.

use super::annotation::{Declaring, Named};
use super::binding::Storage;
use super::expr::Case;
use super::format::call;
use super::pattern::{Head, Pattern};
use super::step::Definition;
use super::*;
use ast::ConstructorArguments;
use segue_ir::core::{Family, Literal};

impl Checker<'_> {
    #[inline(never)]
    pub(super) fn declare_exception(
        &mut self,
        syntax: &ast::ConstructorDeclaration,
        whole: Span,
        storage: Storage,
        steps: &mut Vec<Step>,
    ) {
        let (tag, exn, span) = (self.world.exceptions.len(), self.world.builtins.exn_id, syntax.name.span);
        if tag >= declare::MAX_CONSTRUCTORS {
            return self.too_many_constructors(span);
        }
        let is_quoted = !self.context.stage.is_empty();
        let is_stamped = storage == Storage::Local && self.context.functions > 0 && !is_quoted;
        let takes_variables = is_stamped && matches!(syntax.arguments, ConstructorArguments::Tuple(_));
        let named = Named {
            declaring: Some(Declaring { takes_variables, ..Declaring::default() }),
            ..Named::default()
        };
        let (mut exception, _) =
            self.declaring(named, |checker| checker.constructor(syntax, exn, tag as u16, Family::Exception));
        if let ConstructorArguments::Tuple(written) = &syntax.arguments {
            exception
                .fields
                .iter()
                .zip(written)
                .for_each(|(&field, written)| self.demand_storable(field, written.span));
        }
        if is_stamped {
            let name = exception.core.name.clone();
            let core =
                Rc::new(core::Constructor { name, arity: exception.core.arity + 1, ..*exception.core });
            exception = Rc::new(Constructor {
                name: exception.name.clone(),
                owner: exn,
                fields: exception.fields.clone(),
                core,
            });
            steps.push(self.make_stamp(tag as u16, &syntax.name));
        } else if is_quoted && self.context.prefix.is_empty() {
            let text = self.sources.snippet(whole).into();
            let unit = Typed::literal(span, Literal::Unit);
            let declaration =
                Typed::new(span, false, |output| ExprKind::Sugar { text, meaning: unit.build(output) });
            steps.push(Step::Let(Definition::plain(span, Pattern::Any, declaration)));
        }
        self.world.exceptions.push(exception.clone());
        self.define(exception.name.clone(), Entry::Constructor(exception));
    }

    fn make_stamp(&mut self, tag: u16, name: &ast::Ident) -> Step {
        let span = name.span;
        let unit = ast::Expr::new(span, ast::ExprKind::Literal(ast::Literal::Unit));
        let (cell, ty) = self.infer(&call(span, "ref", vec![unit]));
        let variable = self.new_variable(&ast::Ident { text: "stamp".into(), span }, ty);
        let place = Place::Local(variable.name, self.context.stage.clone());
        self.stamps.insert(tag, variable.value(place, Quantified::default(), Sort::Plain));
        Step::Let(Definition::plain(span, Pattern::Bind(variable), cell))
    }

    fn stamp_of(&self, constructor: &Constructor) -> Option<Rc<Value>> {
        self.stamps
            .get(&constructor.core.tag)
            .filter(|_| constructor.core.family == Family::Exception)
            .cloned()
    }

    /// The hidden field of a value of this constructor, if it has one.
    #[inline(never)]
    pub(super) fn stamp_field(&mut self, constructor: &Constructor, span: Span) -> Option<Typed> {
        let stamp = self.stamp_of(constructor)?;
        let (cell, wrapper) =
            (self.use_value(&stamp, span, false).typed, self.world.builtins.stamp.core.clone());
        Some(Typed::new(span, true, |output| ExprKind::Construct(wrapper, vec![cell.build(output)])))
    }

    /// For each stamped exception in the pattern, its stamp, and a pattern that binds the stamp
    /// that the matched value has in that place.
    fn stamp_paths(
        &mut self,
        pattern: &Pattern,
        span: Span,
    ) -> Vec<(Pattern, Rc<pattern::Variable>, Rc<Value>)> {
        match pattern {
            Pattern::Any | Pattern::Bind(_) => Vec::new(),
            Pattern::Alias(inner, _) | Pattern::Annotated(inner, _) => self.stamp_paths(inner, span),
            Pattern::Or(left, right) => {
                let mut paths = self.stamp_paths(left, span);
                paths.append(&mut self.stamp_paths(right, span));
                paths
            }
            Pattern::Test(head, parts) => {
                let with_part = |index: usize, part| {
                    let mut parts = vec![Pattern::Any; parts.len().max(index + 1)];
                    parts[index] = part;
                    Pattern::Test(head.clone(), parts)
                };
                let mut paths = Vec::new();
                if let Head::Construct(constructor) = head
                    && let Some(stamp) = self.stamp_of(constructor)
                {
                    let found =
                        self.new_variable(&ast::Ident { text: "found".into(), span }, stamp.scheme.body);
                    let wrapper = Head::Construct(self.world.builtins.stamp.clone());
                    let field = Pattern::Test(wrapper, vec![Pattern::Bind(found.clone())]);
                    paths.push((with_part(parts.len(), field), found, stamp));
                }
                for (index, part) in parts.iter().enumerate() {
                    for (path, found, stamp) in self.stamp_paths(part, span) {
                        if self.spend(parts.len(), span) {
                            paths.push((with_part(index, path), found, stamp));
                        }
                    }
                }
                paths
            }
        }
    }

    #[inline(never)]
    pub(super) fn names_stamped(&mut self, pattern: &Pattern, span: Span) -> bool {
        !self.stamps.is_empty() && !self.stamp_paths(pattern, span).is_empty()
    }

    /// Makes the case match only the current instances of the local exceptions that it names:
    ///
    /// ```text
    /// matched when stamps agree && (match matched with test -> true | _ -> false) -> match matched with case
    /// ```
    ///
    /// The stamps come first because another instance may hold a payload of another type, which
    /// must not even be loaded. `test` is a second copy of the pattern, with the guard.
    #[inline(never)]
    pub(super) fn guard_stamps(
        &mut self,
        case: Case,
        test: (Pattern, Option<Typed>),
        ty: Type,
        span: Span,
    ) -> Case {
        let whole = self.new_variable(&ast::Ident { text: "matched".into(), span }, ty);
        let name = whole.name;
        let on_whole = |cases| {
            Typed::new(span, false, move |output| {
                let variable =
                    Place::Local(name, Stage::default()).reference("matched".into(), Default::default());
                let scrutinee = core::Expr::new(output.position(span), variable);
                ExprKind::Match { scrutinee, cases: expr::build_cases(cases, output), handlers: Vec::new() }
            })
        };
        let answer = |value| Typed::literal(span, Literal::Bool(value));
        let either = |pattern, guard, body, otherwise| {
            on_whole(vec![
                Case { pattern, guard, body },
                Case { pattern: Pattern::Any, guard: None, body: otherwise },
            ])
        };
        let mut guard = either(test.0, test.1, answer(true), answer(false));
        for (path, found, stamp) in self.stamp_paths(&case.pattern, span) {
            let is_foreign = self.scoped(|checker| {
                checker.bind_local(&found, Sort::Plain);
                checker.context.scope.bind(stamp.name.clone(), Entry::Value(stamp.clone()));
                let operands = [&found.written.text, &stamp.name].map(|text| {
                    let path = ast::Path::unqualified(ast::Ident { text: text.clone(), span });
                    ast::Expr::new(span, ast::ExprKind::Variable(path))
                });
                checker.infer(&call(span, "!=", operands.into())).0
            });
            guard = either(path, Some(is_foreign), answer(false), guard);
        }
        Case { pattern: Pattern::Bind(whole), guard: Some(guard), body: on_whole(vec![case]) }
    }

    /// A `let` has no place for a guard.
    pub(super) fn refuse_stamps(&mut self, pattern: &Pattern, span: Span) {
        if self.names_stamped(pattern, span) {
            self.refuse(
                Code::UnsupportedFeature,
                span,
                "a `let` cannot match on a local exception",
                "use `match`",
            );
        }
    }
}
