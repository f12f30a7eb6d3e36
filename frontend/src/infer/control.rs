//! Conditionals, loops, assertions, `lazy` and `rec`.

use super::Infer;
use crate::names::Sort;
use crate::typed::{Expr, ExprKind};
use crate::types::{Node, Type};
use segue_ir::core::Direction;
use segue_syntax::ast::{self, ExprKind as Syntax, Ident};
use segue_syntax::diagnostic::Code;
use segue_syntax::source::Span;

impl Infer<'_> {
    /// MiniML▷'s `fix f : τ → σ. M`.
    pub(super) fn fix(
        &mut self,
        span: Span,
        name: &Ident,
        annotation: Option<&ast::Type>,
        body: &ast::Expr,
        expected: Type,
    ) -> Expr {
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
        let variable = self.new_variable(name, ty);
        let body = self.fitting(span, ty, expected, |infer| {
            infer.scoped(|infer| {
                infer.bind_local(&variable, Sort::Thunk);
                infer.check(body, ty)
            })
        });
        Expr::new(span, ty, ExprKind::Fix { variable, is_annotated: annotation.is_some(), body })
    }

    pub(super) fn conditional(
        &mut self,
        span: Span,
        condition: &ast::Expr,
        then: &ast::Expr,
        otherwise: Option<&ast::Expr>,
        expected: Type,
    ) -> Expr {
        let condition = self.check(condition, self.builtins().bool);
        let (then, otherwise) = match otherwise {
            Some(otherwise) => {
                let first = &mut None;
                (self.check_alike(then, expected, first), Some(self.check_alike(otherwise, expected, first)))
            }
            None => {
                let then = self.infer(then);
                self.expect_without_else(span, then.span, then.ty, expected);
                (then, None)
            }
        };
        Expr::new(span, expected, ExprKind::If { condition, then, otherwise })
    }

    pub(super) fn while_loop(
        &mut self,
        span: Span,
        condition: &ast::Expr,
        body: &ast::Expr,
        expected: Type,
    ) -> Expr {
        let (condition, body) = (self.check(condition, self.builtins().bool), self.infer(body));
        self.expect(span, self.builtins().unit, expected);
        Expr::new(span, expected, ExprKind::While { condition, body })
    }

    pub(super) fn for_loop(
        &mut self,
        span: Span,
        index: Option<&Ident>,
        bounds: [&ast::Expr; 2],
        direction: ast::Direction,
        body: &ast::Expr,
        expected: Type,
    ) -> Expr {
        let int = self.builtins().int;
        let [from, to] = bounds.map(|bound| self.check(bound, int));
        let variable = self.new_variable(index.unwrap_or(&Ident { text: "_".into(), span }), int);
        let body = self.scoped(|infer| {
            if index.is_some() {
                infer.bind_local(&variable, Sort::Plain);
            }
            infer.infer(body)
        });
        self.expect(span, self.builtins().unit, expected);
        let direction = if direction == ast::Direction::Up { Direction::Up } else { Direction::Down };
        Expr::new(span, expected, ExprKind::For { index: variable, from, direction, to, body })
    }

    pub(super) fn assertion(&mut self, span: Span, condition: &ast::Expr, expected: Type) -> Expr {
        if !matches!(*condition.bare().kind, Syntax::Literal(ast::Literal::Bool(false))) {
            self.expect(span, self.builtins().unit, expected);
        }
        let condition = self.check(condition, self.builtins().bool);
        Expr::new(span, expected, ExprKind::Assert(condition))
    }

    /// A function of `Lazy` from one type to another, which are given too.
    pub(super) fn lazy_function(&mut self, name: &str, span: Span) -> (Expr, Type, Type) {
        let function = self.library_value("Lazy", name, span);
        match self.types.head(function.ty) {
            Node::Arrow(_, parameter, result) => (function, parameter, result),
            _ => (function, self.fresh(), self.fresh()),
        }
    }

    /// As in OCaml, a constant or a function is not suspended. Nor is a variable, unless it may
    /// not have its value yet.
    pub(super) fn suspension(&mut self, span: Span, body: &ast::Expr, expected: Type) -> Expr {
        let is_evaluated = self.here.stages.current().is_empty()
            && self.recursive.is_empty()
            && matches!(
                *body.bare().kind,
                Syntax::Literal(_) | Syntax::Variable(_) | Syntax::Lambda { .. } | Syntax::Function(_)
            );
        let (suspend, parameter, ty) =
            self.lazy_function(if is_evaluated { "from_val" } else { "from_fun" }, span);
        let contents = match self.types.head(parameter) {
            Node::Arrow(_, _, contents) if !is_evaluated => contents,
            _ => parameter,
        };
        let body = self.fitting(span, ty, expected, |infer| infer.check(body, contents));
        Expr::new(span, ty, ExprKind::Lazy { suspend, body, is_evaluated })
    }
}
