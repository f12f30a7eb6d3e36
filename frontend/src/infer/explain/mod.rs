//! What to say when checking fails. Nothing here changes what a program means.

mod mismatch;
mod names;
mod stages;

use super::Infer;
use crate::types::{Printer, Type};
use segue_syntax::ast::{self, ExprKind, Ident, Literal};
use segue_syntax::source::Span;

/// Why a type is expected.
#[derive(Clone, Copy)]
pub enum Reason {
    Annotation(Span),
    /// An earlier branch or item has the type.
    Earlier(Span),
    /// The function is there if the source names it.
    Argument {
        function: Option<Span>,
        result: Type,
    },
}

/// As much of an expression as advice about it needs.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Form {
    /// It needs no parentheses to be an argument.
    Atom,
    Integer,
    Quote,
    #[default]
    Other,
}

impl Form {
    pub fn of(expr: &ast::Expr) -> Form {
        match &*expr.kind {
            ExprKind::Literal(Literal::Int(0..)) => Form::Integer,
            ExprKind::Quote(..) => Form::Quote,
            ExprKind::Literal(Literal::Float(number)) if number.is_sign_positive() => Form::Atom,
            ExprKind::Literal(Literal::Unit | Literal::Bool(_) | Literal::Char(_))
            | ExprKind::Variable(_)
            | ExprKind::Field(..)
            | ExprKind::Construct(_, None)
            | ExprKind::Annotated(..)
            | ExprKind::Group(ast::Grouping::Parentheses, _) => Form::Atom,
            _ => Form::Other,
        }
    }
}

/// What is around the place, as far as advice cares.
#[derive(Default)]
pub struct Hints {
    /// The innermost reason, and the type that it is for.
    pub reason: Option<(Type, Reason)>,
    /// The operand of the innermost escape.
    pub spliced: Option<Span>,
    /// The expression being checked.
    subject: (Span, Form),
    /// The names that the enclosing `let`s define, each with whether it is a function that cannot see itself.
    defining: Vec<(Ident, bool)>,
}

impl Hints {
    /// Gives what `leave` needs.
    pub fn enter(&mut self, span: Span, form: Form) -> (Span, Form) {
        std::mem::replace(&mut self.subject, (span, form))
    }

    pub fn leave(&mut self, outer: (Span, Form)) {
        self.subject = outer;
    }

    fn form_at(&self, span: Span) -> Form {
        if self.subject.0 == span { self.subject.1 } else { Form::Other }
    }

    /// Gives what `end_definition` needs.
    pub fn start_definition(&mut self, name: Option<(Ident, bool)>) -> usize {
        let outer = self.defining.len();
        self.defining.extend(name);
        outer
    }

    pub fn end_definition(&mut self, outer: usize) {
        self.defining.truncate(outer);
    }

    /// `f.g`, inside the `g` of `f`.
    pub fn function_path(&self) -> String {
        self.defining.iter().map(|(name, _)| &*name.text).collect::<Vec<_>>().join(".")
    }
}

/// `1 argument`, `2 arguments`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

impl Infer<'_> {
    pub(super) fn show(&mut self, ty: Type) -> String {
        Printer::for_message(self.types, &[ty], &[]).print(ty)
    }

    /// The source of a short expression, to quote in advice.
    fn short_text(&self, span: Span) -> Option<&str> {
        Some(self.sources.snippet(span)).filter(|text| text.len() <= 40 && !text.contains('\n'))
    }
}
