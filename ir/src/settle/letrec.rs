//! Turns what the library's `letrec` generates into one `let rec`:
//!
//! ```text
//! rec_group g (rec_define g 0 (fun x -> rhs x) (… (rec_body body)))
//! ```
//!
//! where `rec_variable g i` stands for a function of the group. Anything else is left as it is:
//! it belongs to a generator that has not run yet.

use super::scopes::Level;
use super::{Settler, plain_variable};
use crate::core::*;
use crate::rewrite::{Rewriter, rewrite_shape};
use rustc_hash::FxHashMap;

/// The open groups, by number.
pub(super) type Groups = FxHashMap<i64, Group>;

pub(super) struct Group {
    level: Level,
    hint: Symbol,
    functions: FxHashMap<i64, Name>,
}

struct Definition<'a> {
    index: i64,
    lambda: &'a Expr,
    shape: Shape,
}

impl Settler<'_> {
    pub(super) fn rec_primitive(&mut self, position: Position, call: &PrimitiveCall) -> Option<Expr> {
        match (call.primitive, call.arguments.as_slice()) {
            (Primitive::RecGroup, [group, chain]) => self.rec_group(position, constant(group)?, chain),
            (Primitive::RecVariable, [group, index]) => {
                self.rec_variable(position, constant(group)?, constant(index)?)
            }
            _ => None,
        }
    }

    #[inline(never)]
    fn rec_variable(&mut self, position: Position, group: i64, index: i64) -> Option<Expr> {
        let Some(group) = self.groups.get(&group) else {
            self.free_dynamic_names = true;
            return None;
        };
        self.scopes.use_level(group.level);
        Some(plain_variable(position, *group.functions.get(&index)?, &group.hint))
    }

    #[inline(never)]
    fn rec_group(&mut self, position: Position, number: i64, chain: &Expr) -> Option<Expr> {
        let (definitions, body) = read_chain(chain)?;
        if definitions.is_empty() {
            return Some(self.expr(body));
        }
        Some(self.scoped(position, |this| {
            let hint = Symbol::from("f");
            let mut functions = FxHashMap::default();
            let mut binders = Vec::new();
            for definition in &definitions {
                let name = this.names.fresh();
                functions.insert(definition.index, name);
                binders.push(Binder {
                    name,
                    hint: hint.clone(),
                    shape: rewrite_shape(this, &definition.shape),
                });
            }
            let outer = this.groups.insert(number, Group { level: this.scopes.innermost(), hint, functions });
            let lambdas = definitions.iter().map(|definition| this.expr(definition.lambda));
            let bindings = binders.into_iter().zip(lambdas).collect();
            let body = this.insertion_point(body);
            match outer {
                Some(outer) => this.groups.insert(number, outer),
                None => this.groups.remove(&number),
            };
            ExprKind::LetRec { generics: Generics::default(), bindings, body }
        }))
    }
}

fn constant(expr: &Expr) -> Option<i64> {
    match &expr.kind {
        ExprKind::Literal(Literal::Int(value)) => Some(*value),
        ExprKind::Persisted(Persisted { value: Foreign::Word(word), .. }) => Some(*word as i64),
        _ => None,
    }
}

fn read_chain(mut chain: &Expr) -> Option<(Vec<Definition<'_>>, &Expr)> {
    let mut definitions = Vec::new();
    loop {
        let ExprKind::Primitive(call) = &spliced(chain).kind else { return None };
        match (call.primitive, call.arguments.as_slice()) {
            (Primitive::RecBody, [body]) => return Some((definitions, body)),
            (Primitive::RecDefine, [_, index, function, rest]) => {
                definitions.push(read_definition(constant(index)?, function)?);
                chain = rest;
            }
            _ => return None,
        }
    }
}

/// Reads `fun x -> rhs x`, which is just `rhs` if that is a lambda.
fn read_definition(index: i64, function: &Expr) -> Option<Definition<'_>> {
    let ExprKind::Lambda { parameter, cases, .. } = &function.kind else { return None };
    let ExprKind::Apply { function: right_side, result, .. } = &cases.first()?.body.kind else { return None };
    let right_side = spliced(right_side);
    let lambda = if matches!(right_side.kind, ExprKind::Lambda { .. }) { right_side } else { function };
    // Rewriting the shape removes the duplicates.
    let shape = Shape::of(Base::Pointer(parameter.names().chain(result.names()).collect()));
    Some(Definition { index, lambda, shape })
}

/// Sees through ◁α ▷α M, which is how a splice looks under a transition of several variables.
fn spliced(expr: &Expr) -> &Expr {
    match &expr.kind {
        ExprKind::Escape(_, inner) => match &spliced(inner).kind {
            ExprKind::Quote(_, body) => spliced(body),
            _ => expr,
        },
        _ => expr,
    }
}
