//! Reads the [`Mark`]s that the library's generators leave in code.
//!
//! A mark whose operands are not yet constants and splices belongs to a generator that has not run,
//! and is left as it is.

use crate::core::{
    Arguments, Base, Binder, CodeOp, Expr, ExprKind, Generics, Literal, Mark, Name, Notation, Position,
    Primitive, PrimitiveCall, Shape, Symbol,
};
use crate::print::{Content, Values};

pub(super) enum Marked<'e> {
    /// The mark stands for this ordinary expression.
    Core(Expr),
    Locus(Name, &'e Expr),
    Below(Name, &'e Expr),
    Closed(&'e Expr),
    Named(&'e Expr),
}

#[derive(Clone, Copy)]
pub(super) struct Marks<'a>(pub &'a dyn Values);

impl Marks<'_> {
    pub fn read<'e>(self, expr: &'e Expr) -> Option<Marked<'e>> {
        let (mark, call) = mark_of(expr)?;
        let core = |kind| Marked::Core(Expr::new(expr.position, kind));
        Some(match (mark, call.arguments.as_slice()) {
            (Mark::Locus, [name, body]) => Marked::Locus(self.name(name)?, spliced(body)),
            (Mark::Below, [name, value]) => Marked::Below(self.name(name)?, spliced(value)),
            (Mark::Closed, [body]) => Marked::Closed(spliced(body)),
            (Mark::Named, [hint, value]) => self.hint(hint).map(|_| Marked::Named(spliced(value)))?,
            (Mark::Function, [name, hint]) => {
                Marked::Core(plain_variable(expr.position, self.name(name)?, &self.hint(hint)?))
            }
            (Mark::Array, [items]) => {
                let element = mark_of(spliced(items))?.1.result.clone();
                core(ExprKind::Array { element, items: series(items)?.into_iter().cloned().collect() })
            }
            (Mark::Match, [scrutinee, clauses]) => Marked::Core(one_match(scrutinee, &series(clauses)?)?),
            (Mark::Group, [definitions, body]) => {
                let bindings = series(definitions)?.into_iter().map(|definition| self.definition(definition));
                let (bindings, body) = (bindings.collect::<Option<Vec<_>>>()?, spliced(body).clone());
                if bindings.is_empty() {
                    return Some(Marked::Core(body));
                }
                core(ExprKind::LetRec { generics: Generics::default(), bindings, body })
            }
            _ => return None,
        })
    }

    /// The name that `value` asks for its variable.
    pub fn requested_hint(self, value: &Expr) -> Option<Symbol> {
        match mark_of(value)? {
            (Mark::Named, call) => self.hint(call.arguments.first()?),
            _ => None,
        }
    }

    fn literal(self, expr: &Expr) -> Option<Literal> {
        match &expr.kind {
            ExprKind::Literal(literal) => Some(literal.clone()),
            ExprKind::Persisted(persisted) => match self.0.persisted(persisted) {
                Content::Literal(literal) => Some(literal),
                _ => None,
            },
            _ => None,
        }
    }

    fn name(self, expr: &Expr) -> Option<Name> {
        let Literal::Int(number) = self.literal(expr)? else { return None };
        Some(Name(number as u64))
    }

    /// Any string is made into the stem of a variable.
    fn hint(self, expr: &Expr) -> Option<Symbol> {
        let Literal::String(bytes) = self.literal(expr)? else { return None };
        let letter = |byte: &u8| if byte.is_ascii_alphanumeric() { char::from(*byte) } else { '_' };
        let mut hint: String = bytes.iter().map(letter).collect();
        match hint.get_mut(..1) {
            Some(first) if !first.as_bytes()[0].is_ascii_digit() => first.make_ascii_lowercase(),
            _ => hint.insert(0, 't'),
        }
        Some(hint.into())
    }

    /// `fun x -> function x` is just `function` if that is a lambda.
    fn definition(self, definition: &Expr) -> Option<(Binder, Expr)> {
        let (Mark::Define, call) = mark_of(definition)? else { return None };
        let [name, hint, expanded] = call.arguments.as_slice() else { return None };
        let ExprKind::Lambda { parameter, cases, .. } = &expanded.kind else { return None };
        let ExprKind::Apply { function, result, .. } = &cases.first()?.body.kind else { return None };
        let function = spliced(function);
        let lambda =
            if matches!(function.bare().kind, ExprKind::Lambda { .. }) { function } else { expanded };
        // Rewriting the shape removes the duplicates.
        let shape = Shape::of(Base::Pointer(parameter.names().chain(result.names()).collect()));
        Some((Binder { name: self.name(name)?, hint: self.hint(hint)?, shape }, lambda.clone()))
    }
}

/// Whether naming the expression would be pointless, because it is a name or a constant.
pub fn is_atom(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Variable { arguments, .. } | ExprKind::Global(_, arguments) => arguments.is_empty(),
        ExprKind::Literal(_) | ExprKind::Persisted(_) | ExprKind::Genlet { .. } => true,
        _ => matches!(mark_of(expr), Some((Mark::Function, _))),
    }
}

pub(super) fn plain_variable(position: Position, name: Name, hint: &Symbol) -> Expr {
    Expr::new(position, ExprKind::Variable { name, hint: hint.clone(), arguments: Arguments::default() })
}

fn mark_of(expr: &Expr) -> Option<(Mark, &PrimitiveCall)> {
    let ExprKind::Primitive(call) = &expr.kind else { return None };
    let Primitive::Code(CodeOp::Mark(mark)) = call.primitive else { return None };
    Some((mark, call))
}

/// Sees through ◁α ▷α M, which is how a splice looks under a transition of several variables.
pub(super) fn spliced(mut expr: &Expr) -> &Expr {
    let (mut inner, mut escapes) = (expr, 0);
    loop {
        match &inner.kind {
            ExprKind::Escape(_, body) => (inner, escapes) = (body, escapes + 1),
            ExprKind::Quote(_, body) if escapes > 0 => (inner, escapes) = (body, escapes - 1),
            _ => return expr,
        }
        if escapes == 0 {
            expr = inner;
        }
    }
}

/// The items of a series, in order.
fn series(root: &Expr) -> Option<Vec<&Expr>> {
    mark_of(spliced(root)).filter(|(mark, _)| matches!(mark, Mark::Both | Mark::Nothing))?;
    let (mut items, mut waiting) = (Vec::new(), vec![root]);
    while let Some(next) = waiting.pop().map(spliced) {
        match mark_of(next) {
            Some((Mark::Both, call)) => waiting.extend(call.arguments.iter().rev()),
            Some((Mark::Nothing, _)) => {}
            _ => items.push(next),
        }
    }
    Some(items)
}

/// What stands in front of a clause's lambda goes in front of the `match`.
fn one_match(scrutinee: &Expr, clauses: &[&Expr]) -> Option<Expr> {
    let (mut cases, mut preludes) = (Vec::new(), Vec::new());
    for &(mut clause) in clauses {
        loop {
            match &clause.kind {
                ExprKind::Lambda { cases: own, .. } => break cases.extend_from_slice(own),
                ExprKind::Let { body, .. }
                | ExprKind::Sequence(_, body)
                | ExprKind::Written(Notation::Evidence, body) => {
                    preludes.push(clause);
                    clause = body;
                }
                ExprKind::Written(_, inner) => clause = inner,
                _ => return None,
            }
        }
    }
    let kind = ExprKind::Match { scrutinee: spliced(scrutinee).clone(), cases, handlers: Vec::new() };
    Some(preludes.into_iter().rfold(Expr::new(clauses.first()?.position, kind), |inner, prelude| {
        let mut kind = prelude.kind.clone();
        if let ExprKind::Let { body, .. } | ExprKind::Sequence(_, body) | ExprKind::Written(_, body) =
            &mut kind
        {
            *body = inner;
        }
        Expr::new(prelude.position, kind)
    }))
}
