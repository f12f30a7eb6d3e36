//! Small pieces of core, at the place of the expression being elaborated.

use super::Elaborator;
use segue_ir::core::{
    self, Arguments, Binder, Case, Expr, ExprKind, Literal, Passing, Pattern, Position, Primitive,
    PrimitiveCall, Shape, Symbol, Transition,
};
use segue_syntax::source::Span;

pub fn case(pattern: Pattern, body: Expr) -> Case {
    Case { pattern, guard: None, body }
}

impl Elaborator<'_> {
    pub(super) fn position(&self, span: Span) -> Position {
        let segue_syntax::source::Position { file, line, column } = self.sources.position(span);
        Position { file: core::FileId(file.0), line, column }
    }

    pub(super) fn node(&self, kind: ExprKind) -> Expr {
        Expr::new(self.position(self.span), kind)
    }

    pub(super) fn literal(&self, literal: Literal) -> Expr {
        self.node(ExprKind::Literal(literal))
    }

    pub(super) fn binder(&mut self, hint: impl Into<Symbol>, shape: Shape) -> Binder {
        Binder { name: self.fresh(), hint: hint.into(), shape }
    }

    pub(super) fn variable(&self, binder: &Binder) -> Expr {
        self.node(ExprKind::Variable {
            name: binder.name,
            hint: binder.hint.clone(),
            arguments: Arguments::default(),
        })
    }

    pub(super) fn lambda(&self, passing: Passing, binder: Binder, body: Expr) -> Expr {
        let parameter = binder.shape.clone();
        self.node(ExprKind::Lambda { passing, parameter, cases: vec![case(Pattern::Bind(binder), body)] })
    }

    pub(super) fn call(&self, function: Expr, argument: Expr, result: Shape) -> Expr {
        self.node(ExprKind::Apply { function, passing: Passing::Positional, argument, result })
    }

    pub(super) fn primitive(
        &self,
        (primitive, name): (Primitive, &str),
        arguments: Vec<Expr>,
        result: Shape,
        transition: Transition,
    ) -> Expr {
        self.node(ExprKind::Primitive(Box::new(PrimitiveCall {
            primitive,
            name: name.into(),
            arguments,
            result,
            transition,
        })))
    }

    pub(super) fn option(&self, contents: Option<Expr>) -> Expr {
        let fields = Vec::from_iter(contents);
        self.node(ExprKind::Construct(core::Constructor::option(fields.len() as u32), fields))
    }

    /// `match option with Some v -> v | None -> otherwise`.
    pub(super) fn contents_or(&mut self, option: Expr, shape: Shape, otherwise: Expr) -> Expr {
        let contents = self.binder("given", shape);
        let body = self.variable(&contents);
        let some = Pattern::Construct(core::Constructor::option(1), vec![Pattern::Bind(contents)]);
        let cases = vec![
            case(some, body),
            case(Pattern::Construct(core::Constructor::option(0), Vec::new()), otherwise),
        ];
        self.node(ExprKind::Match { scrutinee: option, cases, handlers: Vec::new() })
    }
}
