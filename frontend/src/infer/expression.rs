//! Expressions: the dispatch, literals and annotations.

use super::Infer;
use super::explain::{Form, Reason};
use super::item::is_named;
use super::library::CODELIB;
use crate::load::module_name;
use crate::names::{Entry, Space, TypeName};
use crate::typed::{Expr, ExprKind};
use crate::types::{Applied, Node, Type};
use segue_ir::core::Literal;
use segue_syntax::ast::{self, Attribute, Constraint, ExprKind as Syntax};
use segue_syntax::diagnostic::Code;
use segue_syntax::source::Span;
use std::rc::Rc;

impl Infer<'_> {
    pub(super) fn check(&mut self, whole: &ast::Expr, expected: Type) -> Expr {
        let (span, mut expr) = (whole.span, whole);
        while let Syntax::Group(_, inner) = &*expr.kind {
            expr = inner;
        }
        if !self.spend(0, span) {
            return self.erroneous(span, expected);
        }
        if let Some(trace) = &mut self.trace {
            trace.types.push(expected);
        }
        let outer = self.here.hints.enter(span, Form::of(whole));
        let typed = segue_stack::deeper(|| self.check_form(span, expr, expected));
        self.here.hints.leave(outer);
        typed
    }

    fn check_form(&mut self, span: Span, expr: &ast::Expr, expected: Type) -> Expr {
        match &*expr.kind {
            Syntax::Error => self.erroneous(span, expected),
            Syntax::Literal(literal) => self.constant(span, literal, expected),
            Syntax::Variable(path) if let Some(place) = self.source_place(path, span) => {
                self.expect(span, place.ty, expected);
                place
            }
            Syntax::Variable(_)
            | Syntax::Apply(..)
            | Syntax::Infix(..)
            | Syntax::Prefix(..)
            | Syntax::Sign(..)
            | Syntax::TransitionApp(..) => self.application(span, expr, expected),
            Syntax::Index(index) => self.index(span, index, None, expected),
            Syntax::SetIndex(index, value) => self.index(span, index, Some(value), expected),
            Syntax::LetOperator { bindings, body } => self.let_operator(span, bindings, body, expected),
            Syntax::Construct(path, argument) => self.construct(span, path, argument.as_ref(), expected),
            Syntax::Cons(head, name, tail) => self.cons(span, name, [head, tail], expected),
            Syntax::Variant(name, argument) => self.variant(span, name, argument.as_ref(), expected),
            Syntax::Lambda { .. } => self.lambda(span, expr, expected),
            Syntax::Function(cases) => self.function_cases(span, expr.span, cases, expected),
            Syntax::Let { recursive, bindings, body } => {
                self.let_in(span, *recursive, bindings, body, expected)
            }
            Syntax::LetItem(item, body) => self.item_in(span, item, body, expected),
            Syntax::Open(path, body) => self.scoped(|infer| {
                infer.open_path(path);
                infer.check(body, expected)
            }),
            Syntax::Fix { name, annotation, body } => {
                self.fix(span, name, annotation.as_ref(), body, expected)
            }
            Syntax::If { condition, then, otherwise } => {
                self.conditional(span, condition, then, otherwise.as_ref(), expected)
            }
            Syntax::Match { scrutinee, cases } => self.match_with(span, scrutinee, cases, expected),
            Syntax::Try { body, handlers } => self.try_with(span, body, handlers, expected),
            Syntax::Sequence(first, second) => {
                let (first, second) = (self.infer(first), self.check(second, expected));
                Expr::new(span, expected, ExprKind::Sequence(first, second))
            }
            Syntax::While { condition, body } => self.while_loop(span, condition, body, expected),
            Syntax::For { index, from, direction, to, body } => {
                self.for_loop(span, index.as_ref(), [from, to], *direction, body, expected)
            }
            Syntax::Assert(condition) => self.assertion(span, condition, expected),
            Syntax::Lazy(body) => self.suspension(span, body, expected),
            Syntax::Tuple(items) => self.tuple(span, items, expected),
            Syntax::List(items) => self.list(span, items, expected),
            Syntax::Array(items) => self.array(span, items, expected),
            Syntax::Record { base, fields } => self.record_value(span, base.as_ref(), fields, expected),
            Syntax::Field(target, field) => self.field(span, target, field, expected),
            Syntax::SetField(target, field, value) => self.set_field(span, target, field, value, expected),
            Syntax::Group(_, inner) => self.check(inner, expected),
            Syntax::Annotated(inner, constraint) => self.constrained(span, inner, constraint, expected),
            Syntax::Pack(module, package) => self.pack(span, module, package.as_ref(), expected),
            Syntax::Quote(transition, body) => self.quote(span, transition.as_ref(), body, expected),
            Syntax::Escape(transition, body) => self.escape(span, transition.as_ref(), body, expected),
            Syntax::Attributed(inner, attribute) => self.attributed(span, inner, attribute, expected),
            Syntax::Extension(extension) => {
                self.unknown_extension(extension);
                self.erroneous(span, expected)
            }
            Syntax::Unreachable => Expr::new(span, expected, ExprKind::Unreachable),
        }
    }

    /// Stands for an expression whose error has been reported.
    pub(super) fn erroneous(&mut self, span: Span, ty: Type) -> Expr {
        self.report.add_silent();
        Expr::new(span, ty, ExprKind::Error)
    }

    /// The same, after looking for further errors in its parts.
    pub(super) fn faulty<'e>(
        &mut self,
        span: Span,
        parts: impl IntoIterator<Item = &'e ast::Expr>,
        ty: Type,
    ) -> Expr {
        let error = self.erroneous(span, ty);
        let parts: Vec<_> = parts.into_iter().map(|part| self.infer(part)).collect();
        parts.into_iter().rfold(error, |rest, part| Expr::new(span, ty, ExprKind::Sequence(part, rest)))
    }

    pub(super) fn unknown_extension(&mut self, extension: &Attribute) {
        let help = "write out the code that the extension would generate";
        self.refuse(
            Code::UnsupportedFeature,
            extension.span,
            "extension nodes (ppx) are not supported",
            help,
        );
    }

    /// Like [`Infer::check`], and a mismatch with the whole of `expected` shows the reason.
    pub(super) fn check_because(&mut self, expr: &ast::Expr, expected: Type, reason: Option<Reason>) -> Expr {
        self.because(expected, reason, |infer| infer.check(expr, expected))
    }

    pub(super) fn because<T>(
        &mut self,
        expected: Type,
        reason: Option<Reason>,
        check: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let Some(reason) = reason else { return check(self) };
        self.with(|here| &mut here.hints.reason, Some((expected, reason)), check)
    }

    /// Checks one of several expressions of one type. `first` becomes the one that settles the type.
    pub(super) fn check_alike(&mut self, expr: &ast::Expr, expected: Type, first: &mut Option<Span>) -> Expr {
        let (was_unknown, errors) = (self.types.is_unknown(expected), self.report.errors());
        let typed = self.check_because(expr, expected, first.map(Reason::Earlier));
        if was_unknown && errors == self.report.errors() && !self.types.is_unknown(expected) {
            *first = Some(expr.span);
        }
        typed
    }

    pub(super) fn infer(&mut self, expr: &ast::Expr) -> Expr {
        let ty = self.fresh();
        self.check(expr, ty)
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
        self.settle(span);
        let result = parts(self);
        if !fits {
            self.expect(span, found, expected);
        }
        result
    }

    pub(super) fn literal(&self, literal: &ast::Literal) -> (Literal, Type) {
        let builtins = self.builtins();
        match *literal {
            ast::Literal::Unit => (Literal::Unit, builtins.unit),
            ast::Literal::Bool(value) => (Literal::Bool(value), builtins.bool),
            ast::Literal::Int(value) | ast::Literal::Int64(value) | ast::Literal::NativeInt(value) => {
                (Literal::Int(value), builtins.int)
            }
            ast::Literal::Int32(value) => (Literal::Int(value.into()), builtins.int),
            ast::Literal::Float(value) => (Literal::Float(value), builtins.float),
            ast::Literal::Char(value) => (Literal::Char(value), builtins.char),
            ast::Literal::String(ref text) => (Literal::String(text.clone()), builtins.string),
        }
    }

    fn constant(&mut self, span: Span, literal: &ast::Literal, expected: Type) -> Expr {
        if let ast::Literal::String(text) = literal
            && self.is_format(expected)
        {
            return self.format(span, text, expected);
        }
        let (literal, ty) = self.literal(literal);
        self.expect(span, ty, expected);
        Expr::new(span, ty, ExprKind::Literal(literal))
    }

    /// OCaml's `__FILE__`, `__LOC__` and the like.
    fn source_place(&mut self, path: &ast::Path, span: Span) -> Option<Expr> {
        let ast::Ident { text, span: at } = &path.name;
        if !text.starts_with("__")
            || !path.modules.is_empty()
            || self.here.scope.get(Space::Value, text).is_some()
        {
            return None;
        }
        let (file, start) = (self.sources.path(at.file).to_string(), self.sources.position(*at));
        let (line, column) = (i64::from(start.line), i64::from(start.column) - 1);
        let (end, (int, string)) =
            (column + text.len() as i64, (self.builtins().int, self.builtins().string));
        let number = |value| Expr::new(span, int, ExprKind::Literal(Literal::Int(value)));
        let words = |text: String| {
            Expr::new(span, string, ExprKind::Literal(Literal::String(text.into_bytes().into())))
        };
        let module = module_name(file.as_ref());
        Some(match &**text {
            "__LINE__" => number(line),
            "__FILE__" => words(file),
            "__MODULE__" => words(module),
            "__FUNCTION__" => {
                let inner = self.here.prefix.strip_prefix(&format!("{module}.")).unwrap_or(&self.here.prefix);
                words(
                    format!("{module}.{inner}{}", self.here.hints.function_path())
                        .trim_end_matches('.')
                        .into(),
                )
            }
            "__LOC__" => words(format!("File {file:?}, line {line}, characters {column}-{end}")),
            "__POS__" => {
                let ty = self.types.add(Node::Tuple([string, int, int, int].into()));
                Expr::new(
                    span,
                    ty,
                    ExprKind::Tuple(vec![words(file), number(line), number(column), number(end)]),
                )
            }
            _ => return None,
        })
    }

    pub(super) fn constrained(
        &mut self,
        span: Span,
        inner: &ast::Expr,
        constraint: &Constraint,
        expected: Type,
    ) -> Expr {
        match constraint {
            Constraint::Type(annotation) => self.annotated(span, inner, annotation, expected),
            Constraint::Coercion { from, to } => self.coerced(span, inner, from.as_ref(), to, expected),
        }
    }

    pub(super) fn annotated(
        &mut self,
        span: Span,
        inner: &ast::Expr,
        annotation: &ast::Type,
        expected: Type,
    ) -> Expr {
        let (ty, reason) = (self.annotation(annotation), Some(Reason::Annotation(annotation.span)));
        let inner = self.fitting(span, ty, expected, |infer| infer.check_because(inner, ty, reason));
        Expr::new(span, ty, ExprKind::Annotated(inner, ty))
    }

    pub(super) fn coerced(
        &mut self,
        span: Span,
        inner: &ast::Expr,
        from: Option<&ast::Type>,
        to: &ast::Type,
        expected: Type,
    ) -> Expr {
        let (from, to) =
            (from.map(|from| (self.annotation(from), Reason::Annotation(from.span))), self.annotation(to));
        let typed = match from {
            Some((from, reason)) => self.check_because(inner, from, Some(reason)),
            None => self.infer(inner),
        };
        self.expect_subtype(span, typed.ty, to);
        self.expect(span, to, expected);
        Expr::new(span, to, ExprKind::Coerced(typed, from.map(|(from, _)| from)))
    }

    fn attributed(&mut self, span: Span, inner: &ast::Expr, attribute: &Attribute, expected: Type) -> Expr {
        match &*attribute.name.text {
            "metaocaml.functionliteral" => self.special_quote(span, inner, "pat_code", expected),
            "metaocaml.value" => self.special_quote(span, inner, "val_code", expected),
            _ if is_named(attribute, "relaxed_floats") => relax_floats(self.check(inner, expected)),
            _ => self.check(inner, expected),
        }
    }

    /// A quote that is known to hold a function literal, or a value, has a type of `Codelib` that says so.
    fn special_quote(&mut self, span: Span, inner: &ast::Expr, type_name: &str, expected: Type) -> Expr {
        let quote = self.infer(inner);
        let (is_fit, what) = match (&*quote.kind, type_name) {
            (ExprKind::Quote(_, body), "pat_code") => {
                (matches!(*body.bare().kind, ExprKind::Function(_)), "a `fun` or a `function`")
            }
            (ExprKind::Quote(_, body), _) => (body.is_value(), "a constant, a variable or a function"),
            _ => (false, "an expression"),
        };
        let declared = self.library_entry(CODELIB, Space::Type, type_name);
        let (true, Node::Code(label, held), Some(Entry::Type(TypeName::Declared(id)))) =
            (is_fit, self.types.head(quote.ty), declared)
        else {
            self.refuse(
                Code::TypeMismatch,
                span,
                format!("this attribute needs a quote of {what}"),
                "remove the attribute",
            );
            return self.erroneous(span, expected);
        };
        let ty = self.types.add(Node::Named(Rc::new(Applied {
            id,
            types: vec![held],
            transitions: vec![vec![label]],
        })));
        self.expect(span, ty, expected);
        let mut typed = quote;
        typed.ty = ty;
        typed
    }
}

/// Lets the floats of an expression, or of a function's body, be reordered and fused.
pub fn relax_floats(mut expr: Expr) -> Expr {
    let take = |inner: &mut Expr| {
        let placeholder = Expr::new(inner.span, inner.ty, ExprKind::Error);
        *inner = segue_stack::deeper(|| relax_floats(std::mem::replace(inner, placeholder)));
    };
    let is_function = expr.is_function();
    match &mut *expr.kind {
        ExprKind::Function(function) => function.cases.iter_mut().for_each(|case| take(&mut case.body)),
        ExprKind::Annotated(inner, _)
        | ExprKind::Abstracted { body: inner, .. }
        | ExprKind::TransitionAbs(_, _, inner)
            if is_function =>
        {
            take(inner)
        }
        _ => return Expr::new(expr.span, expr.ty, ExprKind::RelaxedFloats(expr)),
    }
    expr
}
