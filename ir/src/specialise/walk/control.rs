//! Conditionals, loops and exception handlers.

use super::Walker;
use crate::core::{
    Binder, BuiltinException, Case, Comparison, Direction, Expr, ExprKind, IntOp, Literal, Primitive, Repr,
};
use crate::flow::{Atom, Edge, Exit, Op};
use crate::specialise::builder::Place;
use crate::specialise::data;
use crate::specialise::operands::conform;

impl Walker<'_> {
    /// Each branch is an expression or a constant.
    pub(super) fn conditional(
        &mut self,
        condition: &Expr,
        branches: [Result<&Expr, Atom>; 2],
        place: Place,
    ) -> Option<Atom> {
        let mut edges = [Vec::new(), Vec::new()];
        self.test(condition, &mut edges);
        let mut results = Vec::new();
        for (branch, edges) in branches.into_iter().zip(edges) {
            if self.builder.join(edges).is_some() {
                let value = branch.map_or_else(Some, |expr| self.expr(expr, place));
                self.builder.deliver(value, place, &mut results);
            }
        }
        self.builder.gather(results)
    }

    /// Adds the edges on which `condition` is true, and those on which it is false.
    pub(super) fn test(&mut self, condition: &Expr, edges: &mut [Vec<Edge>; 2]) {
        segue_stack::deeper(|| self.test_here(condition, edges));
    }

    fn test_here(&mut self, condition: &Expr, edges: &mut [Vec<Edge>; 2]) {
        if let ExprKind::Primitive(call) = &condition.bare().kind {
            match (call.primitive, call.arguments.as_slice()) {
                (Primitive::Not, [inner]) => {
                    edges.swap(0, 1);
                    self.test(inner, edges);
                    return edges.swap(0, 1);
                }
                (Primitive::And | Primitive::Or, [left, right]) => {
                    let undecided = usize::from(call.primitive == Primitive::Or);
                    let earlier = std::mem::take(&mut edges[undecided]);
                    self.test(left, edges);
                    if self.builder.join(std::mem::replace(&mut edges[undecided], earlier)).is_some() {
                        self.test(right, edges);
                    }
                    return;
                }
                _ => {}
            }
        }
        if let Some(value) = self.value(condition) {
            let otherwise = self.builder.branch(value);
            edges[0].push(self.builder.edge(Vec::new()));
            edges[1].push(Edge { from: otherwise, atoms: Vec::new() });
        }
    }

    pub(super) fn while_loop(&mut self, condition: &Expr, body: &Expr) -> Option<Atom> {
        let header = self.builder.frame().function.add_block();
        self.builder.exit(Exit::Jump(header, Vec::new()));
        self.builder.frame().block = header;
        let mut edges = [Vec::new(), Vec::new()];
        self.test(condition, &mut edges);
        let [again, done] = edges;
        if self.builder.join(again).and_then(|_| self.discard(body)).is_some() {
            self.builder.exit(Exit::Jump(header, Vec::new()));
        }
        self.builder.join(done).map(|_| Atom::UNIT)
    }

    /// The test at the bottom is for equality, so that a bound of `max_int` ends the loop.
    pub(super) fn for_loop(
        &mut self,
        index: &Binder,
        from: &Expr,
        direction: Direction,
        to: &Expr,
        body: &Expr,
    ) -> Option<Atom> {
        let position = self.builder.position;
        let (from, to) = (self.value(from)?, self.value(to)?);
        let from = conform(&self.builder.frame().function, from, Repr::Int);
        let (order, step) = match direction {
            Direction::Up => (Comparison::LessEqual, 1),
            Direction::Down => (Comparison::GreaterEqual, -1),
        };
        let beyond = self.builder.emit(Op::Int(IntOp::Add), [to, Atom::Int(step)], Repr::Int);
        let runs = self.builder.emit(Op::Compare(order), [from, to], Repr::Int);
        let mut done = vec![Edge { from: self.builder.branch(runs), atoms: Vec::new() }];
        let header = self.builder.frame().function.add_block();
        let current = self.builder.frame().function.add_parameter(header, Repr::Int);
        self.builder.exit(Exit::Jump(header, vec![from]));
        self.builder.frame().block = header;
        self.bind(index, current);
        if self.discard(body).is_some() {
            self.builder.position = position;
            let next = self.builder.emit(Op::Int(IntOp::Add), [current, Atom::Int(step)], Repr::Int);
            let more = self.builder.emit(Op::Compare(Comparison::NotEqual), [next, beyond], Repr::Int);
            done.push(Edge { from: self.builder.branch(more), atoms: Vec::new() });
            self.builder.exit(Exit::Jump(header, vec![next]));
        }
        self.builder.join(done).map(|_| Atom::UNIT)
    }

    /// `match` with its `cases`, or `try` without.
    pub(super) fn guarded(
        &mut self,
        subject: &Expr,
        cases: Option<&[Case]>,
        handlers: &[Case],
        place: Place,
    ) -> Option<Atom> {
        let position = self.builder.position;
        if let (Some(cases), []) = (cases, handlers) {
            let value = self.value(subject)?;
            self.builder.position = position;
            return self.cases(cases, value, place);
        }
        let outer = self.builder.frame().handler.replace(Vec::new());
        let mut value = self.value(subject);
        let raised = std::mem::replace(&mut self.builder.frame().handler, outer).unwrap_or_default();
        if let (Some(cases), Some(subject)) = (cases, value) {
            self.builder.position = position;
            value = self.cases(cases, subject, place);
        }
        let mut results = Vec::new();
        self.builder.deliver(value, place, &mut results);
        if let Some(exception) = self.builder.gather(raised) {
            self.builder.position = position;
            let handled = self.handlers(handlers, exception, place);
            self.builder.deliver(handled, place, &mut results);
        }
        self.builder.gather(results)
    }

    pub(super) fn assertion(&mut self, condition: &Expr) -> Option<Atom> {
        let position = self.builder.position;
        let mut edges = [Vec::new(), Vec::new()];
        match condition.bare().kind {
            ExprKind::Literal(Literal::Bool(false)) => edges[1].push(self.builder.edge(Vec::new())),
            _ => self.test(condition, &mut edges),
        }
        let [holds, fails] = edges;
        if self.builder.join(fails).is_some() {
            self.builder.position = position;
            data::fail_here(&mut self.builder, self.declarations, BuiltinException::AssertFailure);
        }
        self.builder.join(holds).map(|_| Atom::UNIT)
    }
}
