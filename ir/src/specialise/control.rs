//! Conditionals, loops and exception handlers.

use super::{Place, Specialiser};
use crate::core::*;
use crate::flow::{Atom, Edge, Exit, Kind, Op, Raising, Static};

impl Specialiser<'_> {
    /// Ends one branch of an expression: it returns, or its value goes to `results`.
    pub(super) fn deliver(&mut self, value: Option<Atom>, place: Place, results: &mut Vec<Edge>) {
        match (value, place) {
            (None, _) => {}
            (Some(value), Place::Tail) => self.exit(Exit::Return(value)),
            (Some(value), Place::Inner) => results.push(self.edge(vec![value])),
        }
    }

    pub(super) fn gather(&mut self, results: Vec<Edge>) -> Option<Atom> {
        self.join(results)?.pop()
    }

    /// Each branch is an expression or a constant.
    #[inline(never)]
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
            if self.join(edges).is_some() {
                let value = branch.map_or_else(Some, |expr| self.expr(expr, place));
                self.deliver(value, place, &mut results);
            }
        }
        self.gather(results)
    }

    /// Adds the edges on which `condition` is true, and those on which it is false.
    #[inline(never)]
    pub(super) fn test(&mut self, condition: &Expr, edges: &mut [Vec<Edge>; 2]) {
        if let ExprKind::Primitive(call) = &condition.kind {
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
                    if self.join(std::mem::replace(&mut edges[undecided], earlier)).is_some() {
                        self.test(right, edges);
                    }
                    return;
                }
                _ => {}
            }
        }
        if let Some(value) = self.value(condition) {
            let otherwise = self.branch(value);
            edges[0].push(self.edge(Vec::new()));
            edges[1].push(Edge { from: otherwise, atoms: Vec::new() });
        }
    }

    #[inline(never)]
    pub(super) fn while_loop(&mut self, condition: &Expr, body: &Expr) -> Option<Atom> {
        let header = self.frame().function.add_block();
        self.exit(Exit::Jump(header, Vec::new()));
        self.frame().block = header;
        let mut edges = [Vec::new(), Vec::new()];
        self.test(condition, &mut edges);
        let [again, done] = edges;
        if self.join(again).and_then(|_| self.value(body)).is_some() {
            self.exit(Exit::Jump(header, Vec::new()));
        }
        self.join(done).map(|_| Atom::UNIT)
    }

    /// The test at the bottom is for equality, so that a bound of `max_int` ends the loop.
    #[inline(never)]
    pub(super) fn for_loop(
        &mut self,
        index: &Binder,
        from: &Expr,
        direction: Direction,
        to: &Expr,
        body: &Expr,
    ) -> Option<Atom> {
        let (from, to) = (self.value(from)?, self.value(to)?);
        let (order, step) = match direction {
            Direction::Up => (Comparison::LessEqual, 1),
            Direction::Down => (Comparison::GreaterEqual, -1),
        };
        let beyond = self.emit(Op::Int(IntOp::Add), [to, Atom::Int(step)], Repr::Int);
        let runs = self.emit(Op::Compare(order), [from, to], Repr::Int);
        let mut done = vec![Edge { from: self.branch(runs), atoms: Vec::new() }];
        let header = self.frame().function.add_block();
        let current = self.frame().function.add_parameter(header, Repr::Int);
        self.exit(Exit::Jump(header, vec![from]));
        self.frame().block = header;
        self.bind(index, current);
        if self.value(body).is_some() {
            let next = self.emit(Op::Int(IntOp::Add), [current, Atom::Int(step)], Repr::Int);
            let more = self.emit(Op::Compare(Comparison::NotEqual), [next, beyond], Repr::Int);
            done.push(Edge { from: self.branch(more), atoms: Vec::new() });
            self.exit(Exit::Jump(header, vec![next]));
        }
        self.join(done).map(|_| Atom::UNIT)
    }

    /// `match` with its `cases`, or `try` without.
    #[inline(never)]
    pub(super) fn guarded(
        &mut self,
        subject: &Expr,
        cases: Option<&[Case]>,
        handlers: &[Case],
        place: Place,
    ) -> Option<Atom> {
        let position = self.position;
        if let (Some(cases), []) = (cases, handlers) {
            let value = self.value(subject)?;
            self.position = position;
            return self.cases(cases, value, place);
        }
        let outer = self.frame().handler.replace(Vec::new());
        let mut value = self.value(subject);
        let raised = std::mem::replace(&mut self.frame().handler, outer).unwrap_or_default();
        if let (Some(cases), Some(subject)) = (cases, value) {
            self.position = position;
            value = self.cases(cases, subject, place);
        }
        let mut results = Vec::new();
        self.deliver(value, place, &mut results);
        if let Some(exception) = self.gather(raised) {
            self.position = position;
            let handled = self.handlers(handlers, exception, place);
            self.deliver(handled, place, &mut results);
        }
        self.gather(results)
    }

    #[inline(never)]
    pub(super) fn assertion(&mut self, condition: &Expr) -> Option<Atom> {
        let position = self.position;
        let mut edges = [Vec::new(), Vec::new()];
        match condition.kind {
            ExprKind::Literal(Literal::Bool(false)) => edges[1].push(self.edge(Vec::new())),
            _ => self.test(condition, &mut edges),
        }
        let [holds, fails] = edges;
        if self.join(fails).is_some() {
            self.position = position;
            self.fail_here(BuiltinException::AssertFailure);
        }
        self.join(holds).map(|_| Atom::UNIT)
    }

    /// Raises an exception that carries the current position, as OCaml counts it.
    pub(super) fn fail_here(&mut self, exception: BuiltinException) {
        let Position { file, line, column } = self.position;
        let path = self.declarations.files.get(file.0 as usize).map_or("", |file| &file.path);
        let fields = vec![
            self.module.string(path.as_bytes()),
            Atom::Int(line.into()),
            Atom::Int(i64::from(column) - 1),
        ];
        let place = self.module.intern(Static::Object(Kind::Product, 0, fields));
        let exception = self.module.exception(exception, Some(place));
        self.raise::<()>(exception, Raising::First);
    }
}
