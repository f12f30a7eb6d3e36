//! Lambdas and `let rec`: uncurrying and closure conversion.
//!
//! No closure ever points to itself or to a sibling, so substitution can copy closures as a
//! tree.

use super::Walker;
use crate::core::{
    Arguments, Base, Binder, Case, Expr, ExprKind, Passing, Pattern, Position, Repr, Shape, Symbol,
};
use crate::flow::{Access, Atom, FuncId, Function, Instruction, Kind, Op, field};
use crate::forward::is_function;
use crate::specialise::builder::{Captures, Frame, Place};
use crate::specialise::definition::{Layer, curried};
use crate::specialise::scope::{Binding, GroupId};
use std::rc::Rc;

impl Walker<'_> {
    /// `name` is the variable that the lambda is bound to, if any.
    pub(super) fn lambda(&mut self, lambda: &Expr, name: Option<&Symbol>) -> Option<Atom> {
        if self.is_staged(std::slice::from_ref(lambda), &[]) {
            return self.staged_closure(lambda);
        }
        self.plain_lambda(lambda, name)
    }

    /// A closure without a site.
    pub(super) fn plain_lambda(&mut self, lambda: &Expr, name: Option<&Symbol>) -> Option<Atom> {
        let layers = curried(lambda);
        let id = self.builder.declare_nested(name, layers.len());
        self.builder.module.functions[id].mentions = u32::from(name.is_none());
        let reprs = self.parameter_reprs(&layers);
        Some(self.closure(id, &reprs, |this, arguments, _| this.function_body(&layers, arguments)))
    }

    pub(super) fn parameter_reprs(&self, layers: &[Layer]) -> Vec<Repr> {
        layers.iter().map(|(shape, ..)| self.repr(shape)).collect()
    }

    /// Builds a function whose body sees its arguments and its own closure, and gives the closure.
    pub(super) fn closure(
        &mut self,
        id: FuncId,
        parameters: &[Repr],
        body: impl FnOnce(&mut Self, &[Atom], Atom) -> Option<Atom>,
    ) -> Atom {
        let (arguments, closure) = self.open_closure(id, parameters);
        self.builder.frame().environment = Some((closure, field::CODE + 1));
        let result = body(self, &arguments, closure);
        self.close_closure(id, result)
    }

    fn open_closure(&mut self, id: FuncId, parameters: &[Repr]) -> (Vec<Atom>, Atom) {
        self.builder.open_frame(id);
        let arguments = parameters.iter().map(|&repr| self.builder.parameter(repr)).collect();
        let closure = self.builder.parameter(Repr::Pointer);
        let closure = self.emit_at_entry(Op::Assume(id), closure);
        self.builder.frame().known.insert(closure, id);
        (arguments, closure)
    }

    fn close_closure(&mut self, id: FuncId, result: Option<Atom>) -> Atom {
        let Frame { function, captures, .. } = self.builder.close_frame(result);
        self.install(id, function, captures.atoms.is_empty());
        self.make_closure(id, captures.atoms)
    }

    fn emit_at_entry(&mut self, op: Op, operand: Atom) -> Atom {
        self.builder.frame().function.append(
            Function::ENTRY,
            op,
            vec![operand],
            Repr::Pointer,
            Position::default(),
        )
    }

    /// A function that turned out to capture nothing takes no closure: its own is a constant.
    fn install(&mut self, id: FuncId, mut function: Function, closed: bool) {
        let entry = &mut function.blocks[Function::ENTRY];
        if let Some(result) = entry.parameters.pop_if(|_| closed) {
            let operands = vec![self.builder.module.closure(id)];
            entry.instructions.insert(0, Instruction::new(result, Op::Copy, operands, self.builder.position));
        }
        let declared = &mut self.builder.module.functions[id];
        declared.signature.takes_closure = !closed;
        declared.body = Some(Rc::new(function));
    }

    fn make_closure(&mut self, id: FuncId, mut fields: Vec<Atom>) -> Atom {
        if fields.is_empty() {
            return self.builder.module.closure(id);
        }
        fields.insert(0, Atom::Code(id));
        let arity = self.builder.module.functions[id].signature.arity;
        let closure = self.builder.emit(Op::Make(Kind::Closure, arity), fields, Repr::Pointer);
        self.builder.frame().known.insert(closure, id);
        closure
    }

    pub(super) fn function_body(&mut self, layers: &[Layer], arguments: &[Atom]) -> Option<Atom> {
        let ((_, cases, position), binding) = layers.split_last()?;
        self.scoped(|this| {
            for ((_, cases, _), argument) in binding.iter().zip(arguments) {
                this.destructure(&cases[0].pattern, *argument)?;
            }
            this.builder.position = *position;
            this.cases(cases, arguments[binding.len()], Place::Tail)
        })
    }

    pub(super) fn recursive(&mut self, bindings: &[(Binder, Expr)], is_confined: bool) -> Option<()> {
        if !bindings.iter().all(|(_, value)| is_function(value)) {
            return self.recursive_values(bindings);
        }
        let (binders, values): (Vec<&Binder>, Vec<Expr>) =
            bindings.iter().map(|(binder, value)| (binder, value.bare().clone())).unzip();
        let has_abstraction = values.iter().any(|value| !matches!(value.kind, ExprKind::Lambda { .. }));
        if has_abstraction || !is_confined && self.is_staged(&values, &binders) {
            return self.staged_group(&binders, &values);
        }
        let layers: Vec<_> = values.iter().map(curried).collect();
        let ids: Vec<FuncId> = binders
            .iter()
            .zip(&layers)
            .map(|(binder, layers)| self.builder.declare_nested(Some(&binder.hint), layers.len()))
            .collect();
        if let ([binder], [layers]) = (binders.as_slice(), layers.as_slice()) {
            let closure = self.closure(ids[0], &self.parameter_reprs(layers), |this, arguments, closure| {
                this.bind(binder, closure);
                this.function_body(layers, arguments)
            });
            self.bind(binder, closure);
            return Some(());
        }

        let group = self.scope.add_group(self.builder.local(Atom::UNIT));
        for (&binder, &id) in binders.iter().zip(&ids) {
            self.scope.insert(binder.name, Binding::Member(group, id, binder.clone()));
        }
        let mut captures = Captures::default();
        let mut functions = Vec::new();
        for (layers, &id) in layers.iter().zip(&ids) {
            let (arguments, closure) = self.open_closure(id, &self.parameter_reprs(layers));
            let shared = self.emit_at_entry(Op::Field(field::SHARED, Access::Product), closure);
            self.builder.frame().environment = Some((shared, 0));
            self.builder.frame().captures = captures;
            *self.scope.group(group) = self.builder.local(closure);
            let result = self.function_body(layers, &arguments);
            let frame = self.builder.close_frame(result);
            captures = frame.captures;
            functions.push(frame.function);
        }
        let closed = captures.atoms.is_empty();
        for (function, &id) in functions.into_iter().zip(&ids) {
            self.install(id, function, closed);
        }
        let shared = if closed {
            vec![]
        } else {
            vec![self.builder.emit(Op::Make(Kind::Product, 0), captures.atoms, Repr::Pointer)]
        };
        let first = self.make_closure(*ids.first()?, shared);
        *self.scope.group(group) = self.builder.local(first);
        Some(())
    }

    pub(super) fn member(&mut self, group: GroupId, id: FuncId) -> Atom {
        let any = self.builder.reach(*self.scope.group(group));
        let closure = self.builder.emit(Op::Sibling(id), [any], Repr::Pointer);
        self.builder.frame().known.insert(closure, id);
        closure
    }

    /// `rec f -> body` is `let rec thunk () = body in thunk ()`.
    pub(super) fn fix(&mut self, thunk: &Binder, body: &Expr, place: Place) -> Option<Atom> {
        let cases = vec![Case { pattern: Pattern::Any, guard: None, body: body.clone() }];
        let lambda = Expr::new(
            body.position,
            ExprKind::Lambda { passing: Passing::Positional, parameter: Shape::of(Base::Unit), cases },
        );
        self.recursive(&[(thunk.clone(), lambda)], false)?;
        let closure = self.variable(thunk.name, &thunk.hint, &Arguments::default())?;
        self.builder.call(Op::Apply, vec![Atom::UNIT, closure], Repr::Pointer, place)
    }

    pub(super) fn force(&mut self, thunk: &Expr, place: Place) -> Option<Atom> {
        let closure = self.value(thunk)?;
        self.builder.call(Op::Apply, vec![Atom::UNIT, closure], Repr::Pointer, place)
    }
}
