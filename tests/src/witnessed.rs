//! Turns each polymorphic top-level definition into a polymorphic value.
//!
//! Its type variables are then hidden types, whose witnesses arrive at run time. So any program,
//! and all of the library that it uses, becomes a test of the code that handles those.

use segue_ir::core::{
    Arguments, Declarations, Expr, ExprKind, Generics, GlobalKind, Name, Program, Shape, Transition,
};
use segue_ir::rewrite::{Rewriter, rewrite_shape, walk};

pub fn with_witnesses(program: &Program) -> Program {
    let (mut changed, mut uses) = (program.clone(), Uses(&program.declarations));
    for statement in &mut changed.statements {
        statement.value = uses.expr(&statement.value);
    }
    for global in &mut changed.declarations.globals {
        let GlobalKind::Definition { generics, value } = &mut global.kind else { continue };
        *value = uses.expr(value);
        if !generics.types.is_empty() {
            let kind = ExprKind::TypeAbs { generics: std::mem::take(generics), body: value.clone() };
            (*value, global.shape) = (Expr::new(value.position, kind), Shape::pointer());
        }
    }
    changed
}

struct Uses<'a>(&'a Declarations);

impl Rewriter for Uses<'_> {
    fn expr(&mut self, expr: &Expr) -> Expr {
        if let ExprKind::Global(id, arguments) = &expr.kind
            && let global = self.0.global(*id)
            && let GlobalKind::Definition { generics, .. } = &global.kind
            && !generics.types.is_empty()
        {
            let value = Expr::new(expr.position, ExprKind::Global(*id, Arguments::default()));
            let result = rewrite_shape(&mut Instance(generics, arguments), &global.shape);
            return Expr::new(
                expr.position,
                ExprKind::TypeApp { value, arguments: arguments.clone(), result },
            );
        }
        walk(self, expr)
    }
}

struct Instance<'a>(&'a Generics, &'a Arguments);

impl Rewriter for Instance<'_> {
    fn transition(&mut self, name: Name) -> Transition {
        let position = self.0.transitions.iter().position(|&generic| generic == name);
        position.map_or_else(|| vec![name], |position| self.1.transitions[position].clone())
    }

    fn type_variable(&mut self, name: Name) -> Option<Shape> {
        Some(self.1.types[self.0.types.iter().position(|&generic| generic == name)?].clone())
    }
}
