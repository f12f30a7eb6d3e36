//! Expressions: the dispatch, functions and control flow.
//!
//! Source nests up to [`crate::syntax::MAX_DEPTH`] deep, so each form has a function of its own
//! that is not inlined, which keeps the frames of the recursion small.

use super::pattern::Pattern;
use super::*;
use ast::ExprKind as Syntax;
use segue_ir::core::Literal;

/// A checked case.
pub struct Case {
    pub pattern: Pattern,
    pub guard: Option<Typed>,
    pub body: Typed,
}

pub fn build_cases(cases: Vec<Case>, output: &mut Output) -> Vec<core::Case> {
    let build = |Case { pattern, guard, body }| core::Case {
        pattern: pattern.build(output),
        guard: guard.map(|guard| guard.build(output)),
        body: body.build(output),
    };
    cases.into_iter().map(build).collect()
}

fn lambda(span: Span, parameter: Type, cases: Vec<Case>) -> Typed {
    Typed::new(span, true, move |output| ExprKind::Lambda {
        passing: core::Passing::Positional,
        parameter: output.shape(parameter),
        cases: build_cases(cases, output),
    })
}

/// The first word of an expression, where a warning about all of it is shown.
fn keyword(span: Span, word: &str, sources: &SourceMap) -> Span {
    let text = sources.snippet(span);
    let skipped = text.len() - text.trim_start_matches(['(', ' ', '\n']).len();
    let start = span.start + skipped as u32;
    if text[skipped..].starts_with(word) {
        Span { start, end: start + word.len() as u32, ..span }
    } else {
        span
    }
}

impl Checker<'_> {
    pub(super) fn check(&mut self, expr: &ast::Expr, expected: Type) -> Typed {
        if let Some(trace) = &mut self.trace {
            trace.types.push(expected);
        }
        let span = expr.span;
        match &*expr.kind {
            _ if !self.spend(0, span) => Typed::erroneous(),
            Syntax::Literal(literal) => self.constant(span, literal, expected),
            Syntax::Variable(path)
                if path.name.text.starts_with("__")
                    && let Some(literal) = self.source_place(path) =>
            {
                self.constant(span, &literal, expected)
            }
            Syntax::Variable(_) | Syntax::Apply(..) | Syntax::TransitionApp(..) => {
                self.application(expr, expected)
            }
            Syntax::Construct(path, argument) => self.construct(span, path, argument.as_ref(), expected),
            Syntax::Lambda(pattern, body) => self.function(span, expected, |checker, parameter, result| {
                checker.lambda(span, pattern, parameter, |checker| checker.check(body, result))
            }),
            Syntax::Function(cases) => self.function(span, expected, |checker, parameter, result| {
                let whole = keyword(span, "function", checker.sources);
                checker.context.functions += 1;
                let cases = checker.cases(Some(whole), cases, parameter, result);
                checker.context.functions -= 1;
                lambda(span, parameter, cases)
            }),
            Syntax::NewType(name, body) => self.new_type(name, |checker| checker.check(body, expected)),
            Syntax::Let { recursive, bindings, body } => {
                self.let_in(span, *recursive, bindings, body, expected)
            }
            Syntax::LetItem(item, body) => self.item_in(span, item, body, expected),
            Syntax::Fix { name, annotation, body } => {
                self.fix(span, name, annotation.as_ref(), body, expected)
            }
            Syntax::If { condition, then, otherwise } => {
                self.conditional(span, condition, then, otherwise.as_ref(), expected)
            }
            Syntax::Match { scrutinee, cases, handlers } => {
                self.match_with(span, scrutinee, cases, handlers, expected)
            }
            Syntax::Try { body, handlers } => self.try_with(span, body, handlers, expected),
            Syntax::Sequence(first, second) => {
                let (first, second) = (self.statement(first), self.check(second, expected));
                Typed::new(span, false, |output| {
                    ExprKind::Sequence(first.build(output), second.build(output))
                })
            }
            Syntax::While { condition, body } => self.while_loop(span, condition, body, expected),
            Syntax::For { index, from, direction, to, body } => {
                self.for_loop(span, index.as_ref(), [from, to], *direction, body, expected)
            }
            Syntax::Assert(condition) => self.assertion(span, condition, expected),
            Syntax::Tuple(items) => self.tuple(span, items, expected),
            Syntax::List(items) => self.list(span, items, expected),
            Syntax::Array(items) => self.array(span, items, expected),
            Syntax::Record { base, fields } => self.record_value(span, base.as_ref(), fields, expected),
            Syntax::Field(target, field) => self.field(span, target, field, expected),
            Syntax::SetField(target, field, value) => self.set_field(span, target, field, value, expected),
            Syntax::Annotated(inner, annotation) => {
                let ty = self.annotation(annotation);
                let reason = Some(Reason::Annotation(annotation.span));
                self.fitting(span, ty, expected, |checker| checker.check_because(inner, ty, reason))
            }
            Syntax::Quote(transition, body) => self.quote(span, transition.as_ref(), body, expected),
            Syntax::Escape(transition, body) => self.escape(span, transition.as_ref(), body, expected),
            Syntax::TransitionAbs(name, body) => self.transition_abstraction(span, name, body, expected),
        }
    }

    /// Like [`Checker::check`], and a mismatch with the whole of `expected` shows the reason.
    #[inline]
    pub(super) fn check_because(
        &mut self,
        expr: &ast::Expr,
        expected: Type,
        reason: Option<Reason>,
    ) -> Typed {
        let outer = self.context.reasons.len();
        self.context.reasons.extend(reason.map(|reason| (expected, reason)));
        let typed = self.check(expr, expected);
        self.context.reasons.truncate(outer);
        typed
    }

    /// Checks one of several expressions of one type. `first` becomes the one that settles the type.
    #[inline]
    pub(super) fn check_alike(
        &mut self,
        expr: &ast::Expr,
        expected: Type,
        first: &mut Option<Span>,
    ) -> Typed {
        let (was_unknown, errors) = (self.types.level(expected).is_some(), self.errors);
        let typed = self.check_because(expr, expected, first.map(Reason::Earlier));
        if was_unknown && errors == self.errors && self.types.level(expected).is_none() {
            *first = Some(expr.span);
        }
        typed
    }

    pub(super) fn infer(&mut self, expr: &ast::Expr) -> (Typed, Type) {
        let ty = self.fresh();
        (self.check(expr, ty), ty)
    }

    /// Checks the parts of an expression of type `found`. If that is not what is expected, the
    /// error waits until the parts have filled in the type.
    pub(super) fn fitting<T>(
        &mut self,
        span: Span,
        found: Type,
        expected: Type,
        parts: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let fits = self.types.unify(found, expected).is_ok();
        let result = parts(self);
        if !fits {
            self.expect(span, found, expected);
        }
        result
    }

    pub(super) fn literal(&self, literal: &ast::Literal) -> (Literal, Type) {
        let builtins = &self.world.builtins;
        match *literal {
            ast::Literal::Unit => (Literal::Unit, builtins.unit),
            ast::Literal::Bool(value) => (Literal::Bool(value), builtins.bool),
            ast::Literal::Int(value) => (Literal::Int(value), builtins.int),
            ast::Literal::Float(value) => (Literal::Float(value), builtins.float),
            ast::Literal::Char(value) => (Literal::Char(value), builtins.char),
            ast::Literal::String(ref text) => (Literal::String(text.clone()), builtins.string),
        }
    }

    #[inline(never)]
    fn constant(&mut self, span: Span, literal: &ast::Literal, expected: Type) -> Typed {
        if let ast::Literal::String(text) = literal
            && self.is_format(expected)
        {
            return self.format(span, text, expected);
        }
        let (literal, ty) = self.literal(literal);
        self.expect(span, ty, expected);
        Typed::literal(span, literal)
    }

    /// OCaml's `__FILE__`, `__LINE__` and `__LOC__`.
    #[inline(never)]
    fn source_place(&self, path: &ast::Path) -> Option<ast::Literal> {
        let ast::Ident { text, span } = &path.name;
        let (file, start) = (self.sources.path(span.file), self.sources.position(*span));
        let (line, column) = (start.line, start.column as usize - 1);
        let text = match &**text {
            _ if !path.modules.is_empty() || self.context.scope.get(Space::Value, text).is_some() => {
                return None;
            }
            "__LINE__" => return Some(ast::Literal::Int(line.into())),
            "__FILE__" => file.to_string(),
            "__LOC__" => format!("File {file:?}, line {line}, characters {column}-{}", column + text.len()),
            _ => return None,
        };
        Some(ast::Literal::String(text.into_bytes().into()))
    }

    /// Rule Abs. `check` gets the types of the parameter and the result.
    #[inline(never)]
    fn function(
        &mut self,
        span: Span,
        expected: Type,
        check: impl FnOnce(&mut Self, Type, Type) -> Typed,
    ) -> Typed {
        let (ty, parameter, result) = match self.types.head(expected) {
            Node::Arrow(parameter, result) => (expected, parameter, result),
            _ => {
                let (parameter, result) = (self.fresh(), self.fresh());
                (self.types.arrow(parameter, result), parameter, result)
            }
        };
        self.fitting(span, ty, expected, |checker| check(checker, parameter, result))
    }

    pub(super) fn lambda(
        &mut self,
        span: Span,
        pattern: &ast::Pattern,
        parameter: Type,
        body: impl FnOnce(&mut Self) -> Typed,
    ) -> Typed {
        let mark = self.context.scope.mark();
        let checked = self.case_pattern(pattern, parameter);
        self.check_coverage(Some(pattern.span), [(&checked, false, pattern.span)].into_iter());
        self.context.functions += 1;
        let body = body(self);
        self.context.functions -= 1;
        self.context.scope.restore(mark);
        let mut case = Case { pattern: checked, guard: None, body };
        if self.names_stamped(&case.pattern, pattern.span) {
            let test = (case.pattern.only(None), None);
            case = self.guard_stamps(case, test, parameter, pattern.span);
        }
        lambda(span, parameter, vec![case])
    }

    /// Checks a pattern and brings its variables into scope.
    #[inline(never)]
    fn case_pattern(&mut self, pattern: &ast::Pattern, ty: Type) -> Pattern {
        let (pattern, variables) = self.pattern(pattern, ty);
        variables.iter().for_each(|variable| self.bind_local(variable, Sort::Plain));
        pattern
    }

    fn cases(
        &mut self,
        whole: Option<Span>,
        cases: &[ast::Case],
        scrutinee: Type,
        result: Type,
    ) -> Vec<Case> {
        // All patterns come first, so that each body knows what they tell about the scrutinee.
        let patterns: Vec<_> = cases.iter().map(|case| self.pattern(&case.pattern, scrutinee)).collect();
        let arms = patterns
            .iter()
            .zip(cases)
            .map(|((pattern, _), case)| (pattern, case.guard.is_some(), case.pattern.span));
        self.check_coverage(whole, arms);
        let (mut checked, mut first) = (Vec::with_capacity(cases.len()), None);
        for (case, (pattern, variables)) in cases.iter().zip(patterns) {
            let mark = self.context.scope.mark();
            variables.iter().for_each(|variable| self.bind_local(variable, Sort::Plain));
            let is_stamped = self.names_stamped(&pattern, case.pattern.span);
            let guard = if is_stamped { None } else { self.guard(case) };
            let mut own = Case { pattern, guard, body: self.check_alike(&case.body, result, &mut first) };
            self.context.scope.restore(mark);
            if is_stamped {
                let test = self
                    .scoped(|checker| (checker.case_pattern(&case.pattern, scrutinee), checker.guard(case)));
                own = self.guard_stamps(own, test, scrutinee, case.pattern.span);
            }
            checked.push(own);
        }
        checked
    }

    fn guard(&mut self, case: &ast::Case) -> Option<Typed> {
        case.guard.as_ref().map(|guard| self.check(guard, self.world.builtins.bool))
    }

    /// `fun (type a) -> e`: a named variable that the body must leave unknown.
    #[inline(never)]
    pub(super) fn new_type(&mut self, name: &ast::Ident, body: impl FnOnce(&mut Self) -> Typed) -> Typed {
        let variable = self.fresh();
        let body = self.scoped(|checker| {
            checker.context.scope.bind(name.text.clone(), Entry::Type(TypeName::Variable(variable)));
            body(checker)
        });
        self.require_general(&[(name.clone(), variable)], None);
        body
    }

    /// MiniML▷'s `fix f : τ → σ. M`.
    #[inline(never)]
    fn fix(
        &mut self,
        span: Span,
        name: &ast::Ident,
        annotation: Option<&ast::Type>,
        body: &ast::Expr,
        expected: Type,
    ) -> Typed {
        let (parameter, result) = (self.fresh(), self.fresh());
        let ty = self.types.arrow(parameter, result);
        if let Some(annotation) = annotation {
            let written = self.annotation(annotation);
            if self.types.unify(written, ty).is_err() {
                let help = "`rec` defines functions only: `rec (f : int -> int) -> fun n -> ...`";
                self.refuse(
                    Code::RecursiveValue,
                    annotation.span,
                    "the variable of `rec` must have a function type",
                    help,
                );
            }
        }
        let (variable, annotated) = (self.new_variable(name, ty), annotation.is_some());
        let body = self.fitting(span, ty, expected, |checker| {
            checker.scoped(|checker| {
                checker.bind_local(&variable, Sort::Thunk);
                checker.check(body, ty)
            })
        });
        Typed::new(span, false, move |output| ExprKind::Fix {
            thunk: variable.build(output),
            annotation: annotated.then(|| output.annotation(ty)).flatten(),
            body: body.build(output),
        })
    }

    #[inline(never)]
    fn conditional(
        &mut self,
        span: Span,
        condition: &ast::Expr,
        then: &ast::Expr,
        otherwise: Option<&ast::Expr>,
        expected: Type,
    ) -> Typed {
        let condition = self.check(condition, self.world.builtins.bool);
        let (then, otherwise) = match otherwise {
            Some(otherwise) => {
                let first = &mut None;
                (self.check_alike(then, expected, first), self.check_alike(otherwise, expected, first))
            }
            None => {
                let (typed, ty) = self.infer(then);
                self.expect_without_else(span, then.span, ty, expected);
                (typed, Typed::literal(span, Literal::Unit))
            }
        };
        Typed::new(span, false, |output| ExprKind::If {
            condition: condition.build(output),
            then: then.build(output),
            otherwise: otherwise.build(output),
        })
    }

    #[inline(never)]
    fn match_with(
        &mut self,
        span: Span,
        scrutinee: &ast::Expr,
        cases: &[ast::Case],
        handlers: &[ast::Case],
        expected: Type,
    ) -> Typed {
        let whole = Span { end: scrutinee.span.end.max(span.start), ..span };
        let (scrutinee, ty) = self.infer(scrutinee);
        let cases = self.cases(Some(whole), cases, ty, expected);
        let handlers = self.cases(None, handlers, self.world.builtins.exn, expected);
        Typed::new(span, false, |output| ExprKind::Match {
            scrutinee: scrutinee.build(output),
            cases: build_cases(cases, output),
            handlers: build_cases(handlers, output),
        })
    }

    #[inline(never)]
    fn try_with(&mut self, span: Span, body: &ast::Expr, handlers: &[ast::Case], expected: Type) -> Typed {
        let body = self.check(body, expected);
        let handlers = self.cases(None, handlers, self.world.builtins.exn, expected);
        Typed::new(span, false, |output| ExprKind::Try {
            body: body.build(output),
            handlers: build_cases(handlers, output),
        })
    }

    /// An expression whose value is thrown away.
    #[inline(never)]
    fn statement(&mut self, expr: &ast::Expr) -> Typed {
        let (typed, ty) = self.infer(expr);
        if self.types.level(ty).is_none() && self.types.resolve(ty) != self.world.builtins.unit {
            self.discarded(expr.span, ty);
        }
        typed
    }

    #[inline(never)]
    fn while_loop(&mut self, span: Span, condition: &ast::Expr, body: &ast::Expr, expected: Type) -> Typed {
        let (condition, body) = (self.check(condition, self.world.builtins.bool), self.statement(body));
        self.expect(span, self.world.builtins.unit, expected);
        Typed::new(span, false, |output| ExprKind::While {
            condition: condition.build(output),
            body: body.build(output),
        })
    }

    #[inline(never)]
    fn for_loop(
        &mut self,
        span: Span,
        index: Option<&ast::Ident>,
        bounds: [&ast::Expr; 2],
        direction: ast::Direction,
        body: &ast::Expr,
        expected: Type,
    ) -> Typed {
        let int = self.world.builtins.int;
        let [from, to] = bounds.map(|bound| self.check(bound, int));
        let index = self.new_variable(index.unwrap_or(&ast::Ident { text: "_".into(), span }), int);
        let body = self.scoped(|checker| {
            checker.bind_local(&index, Sort::Plain);
            checker.statement(body)
        });
        self.expect(span, self.world.builtins.unit, expected);
        Typed::new(span, false, move |output| ExprKind::For {
            index: index.build(output),
            from: from.build(output),
            direction,
            to: to.build(output),
            body: body.build(output),
        })
    }

    #[inline(never)]
    fn assertion(&mut self, span: Span, condition: &ast::Expr, expected: Type) -> Typed {
        if !matches!(*condition.kind, Syntax::Literal(ast::Literal::Bool(false))) {
            self.expect(span, self.world.builtins.unit, expected);
        }
        let condition = self.check(condition, self.world.builtins.bool);
        Typed::new(span, false, |output| ExprKind::Assert(condition.build(output)))
    }
}
