//! Makes code depend on the type equations that it was checked under.
//!
//! In `.< match w with Int -> .~(genlet .< x + 1 >.) >.` the inner quote names no variable of the
//! branch, yet it is well typed only there. So the branch gets a variable, its *evidence*, and the
//! quote a use of it. Then `genlet` and the scope check treat it like any other variable.

use super::marks::plain_variable;
use crate::core::{
    Base, Binder, Case, Expr, ExprKind, Generics, Literal, Name, NameSupply, Notation, Pattern, Shape, Symbol,
};
use crate::print::each_subpattern;
use crate::rewrite::{Rewriter, walk};
use segue_stack::deeper;

/// `expr` is a definition or a statement, as the checker made it.
pub fn tie_to_equations(expr: &Expr, names: &mut NameSupply) -> Expr {
    Tying { names, stage: Vec::new(), branches: Vec::new() }.expr(expr)
}

struct Tying<'a> {
    names: &'a mut NameSupply,
    stage: Vec<Name>,
    /// The quoted branches with equations that enclose the expression.
    branches: Vec<Branch>,
}

struct Branch {
    stage: Vec<Name>,
    /// Made at its first use.
    evidence: Option<Name>,
}

const HINT: &str = "evidence";

fn assumes(pattern: &Pattern) -> bool {
    let mut found = false;
    each_subpattern(pattern, &mut |part| {
        found |= matches!(part, Pattern::Assuming(_, equations) if !equations.is_empty());
    });
    found
}

fn hidden(kind: ExprKind, like: &Expr) -> Expr {
    Expr::new(like.position, ExprKind::Written(Notation::Evidence, Expr::new(like.position, kind)))
}

impl Rewriter for Tying<'_> {
    fn expr(&mut self, expr: &Expr) -> Expr {
        let kind = deeper(|| match &expr.kind {
            ExprKind::Quote(name, body) => {
                self.stage.push(*name);
                let body = self.quoted(body);
                self.stage.pop();
                Ok(ExprKind::Quote(*name, body))
            }
            ExprKind::Escape(name, body) => {
                let left = self.stage.pop();
                let body = self.expr(body);
                self.stage.extend(left);
                Ok(ExprKind::Escape(*name, body))
            }
            ExprKind::Let { generics, pattern, value, body } => Ok(ExprKind::Let {
                generics: generics.clone(),
                pattern: pattern.clone(),
                value: self.expr(value),
                body: self.under(pattern, body),
            }),
            _ => Err(walk(self, expr)),
        });
        kind.map_or_else(|copy| copy, |kind| Expr::new(expr.position, kind))
    }

    fn case(&mut self, Case { pattern, guard, body }: &Case) -> Case {
        Case {
            pattern: pattern.clone(),
            guard: guard.as_ref().map(|guard| self.under(pattern, guard)),
            body: self.under(pattern, body),
        }
    }
}

impl Tying<'_> {
    /// An expression in the scope of `pattern`.
    fn under(&mut self, pattern: &Pattern, body: &Expr) -> Expr {
        if self.stage.is_empty() || !assumes(pattern) {
            return self.expr(body);
        }
        self.branches.push(Branch { stage: self.stage.clone(), evidence: None });
        let tied = self.expr(body);
        let Some(name) = self.branches.pop().and_then(|branch| branch.evidence) else { return tied };
        let definition = ExprKind::Let {
            generics: Generics::default(),
            pattern: Pattern::Bind(Binder { name, hint: Symbol::from(HINT), shape: Shape::of(Base::Unit) }),
            value: Expr::new(body.position, ExprKind::Literal(Literal::Unit)),
            body: tied,
        };
        hidden(definition, body)
    }

    /// The body of a quote needs each branch of its stage: inner ones may be part of other code.
    fn quoted(&mut self, body: &Expr) -> Expr {
        let mut tied = self.expr(body);
        for branch in self.branches.iter_mut().filter(|branch| branch.stage == self.stage) {
            let name = *branch.evidence.get_or_insert_with(|| self.names.fresh());
            tied = hidden(ExprKind::Sequence(plain_variable(body.position, name, &HINT.into()), tied), body);
        }
        tied
    }
}
