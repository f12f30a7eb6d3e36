//! Polymorphic values: polymorphic fields, and the values of first-class modules.
//!
//! Such a value is a closure with a site. It takes a witness for each of its type variables, which
//! its body treats as hidden types, and a name for each of its transitions, and gives the instance.
//! So it has every instance that generated code may ask for. A witness cannot describe open code,
//! nor a name another length of transition: for those the runtime compiles the site again.

use super::Walker;
use crate::core::{Arguments, Base, Binder, Comparison, Expr, ExprKind, Generics, IntOp, Name, Repr, Shape};
use crate::flow::{Atom, Kind, Op, RuntimeCall, Site};
use crate::specialise::builder::Place;
use crate::specialise::copy::instantiate;
use crate::specialise::refusal::{Limit, MAX_ARGUMENTS};
use crate::specialise::scope::Binding;
use crate::specialise::witness;

/// A closure takes at least one argument.
pub(super) fn arity(generics: &Generics) -> usize {
    (generics.types.len() + generics.transitions.len()).max(1)
}

impl Walker<'_> {
    pub(super) fn polymorphic_value(&mut self, expr: &Expr, generics: &Generics) -> Option<Atom> {
        if arity(generics) > MAX_ARGUMENTS {
            return self.builder.exceed(Limit::Names);
        }
        self.staged_closure(expr)
    }

    pub(super) fn polymorphic_body(
        &mut self,
        generics: &Generics,
        body: &Expr,
        parameters: &[Atom],
    ) -> Option<Atom> {
        let mut locals = parameters.iter().map(|&atom| self.builder.local(atom));
        for (&name, local) in generics.types.iter().zip(&mut locals) {
            self.scope.insert(name, Binding::Hidden(local, None));
        }
        for (&name, local) in generics.transitions.iter().zip(locals) {
            self.scope.insert(name, Binding::Name(local, 0));
        }
        self.staging_if(!generics.transitions.is_empty(), |this| this.expr(body, Place::Tail))
    }

    pub(super) fn type_application(
        &mut self,
        value: &Expr,
        arguments: &Arguments,
        result: &Shape,
        place: Place,
    ) -> Option<Atom> {
        if let ExprKind::TypeAbs { generics, body } = &value.bare().kind {
            let instance = instantiate(self.names, generics, body, arguments);
            return self.expr(&instance, place);
        }
        let (position, repr) = (self.builder.position, self.repr(result));
        let closure = self.value(value)?;
        self.builder.position = position;
        if arguments.transitions.iter().any(|transition| transition.len() != 1) {
            return self.compiled_instance(closure, arguments, result, place);
        }
        let mut results = Vec::new();
        if let Some(is_open) = self.is_open(&arguments.types) {
            let closed = self.builder.branch(is_open);
            let instance = self.compiled_instance(closure, arguments, result, place);
            self.builder.deliver(instance, place, &mut results);
            self.builder.frame().block = closed;
        }
        let witness = |shape| witness::of_shape(&mut self.builder, &mut self.scope, shape);
        let mut operands: Vec<Atom> = arguments.types.iter().map(witness).collect();
        operands.extend(arguments.transitions.iter().map(|transition| self.name(transition[0])));
        operands.extend(arguments.is_empty().then_some(Atom::UNIT));
        operands.push(closure);
        let instance = self.builder.call(Op::Apply, operands, repr, place);
        self.builder.deliver(instance, place, &mut results);
        self.builder.gather(results)
    }

    /// Whether something may be substituted in these types, unless it is evident that nothing can.
    /// A name that varies may stand for a constant, such as `?`.
    fn is_open(&mut self, types: &[Shape]) -> Option<Atom> {
        let described = |shape: &&Shape| shape.labels.is_empty() && matches!(shape.base, Base::Variable(_));
        let names = types.iter().filter(|shape| !described(shape)).flat_map(Shape::names);
        let names: Vec<Name> = names.filter(|&name| self.scope.varies(name)).collect();
        let mut is_open = None;
        for name in names {
            let (name, first) = (self.name(name), Atom::Int(Name::FIRST_DYNAMIC.0 as i64));
            let is_dynamic = self.builder.compare(Comparison::GreaterEqual, name, first);
            is_open =
                Some(is_open.map_or(is_dynamic, |earlier| self.builder.int(IntOp::Or, earlier, is_dynamic)));
        }
        is_open
    }

    /// Hands the runtime a suspension of the application.
    fn compiled_instance(
        &mut self,
        closure: Atom,
        arguments: &Arguments,
        result: &Shape,
        place: Place,
    ) -> Option<Atom> {
        let position = self.builder.position;
        let binder = Binder { name: self.names.fresh(), hint: "value".into(), shape: Shape::pointer() };
        self.bind(&binder, closure);
        let value = Expr::new(
            position,
            ExprKind::Variable { name: binder.name, hint: binder.hint, arguments: Arguments::default() },
        );
        let expr = Expr::new(
            position,
            ExprKind::TypeApp { value, arguments: arguments.clone(), result: result.clone() },
        );
        let names = self.free_names(std::slice::from_ref(&expr), &[]);
        let (captures, atoms) = self.capture(names)?;
        let site = self.builder.module.sites.push(Site { expr, captures });
        let request = self.site_object(Kind::Suspension, Atom::UNIT, site, &atoms);
        let thunk = self.builder.emit(Op::Runtime(RuntimeCall::Instantiate), [request], Repr::Pointer);
        let repr = self.repr(result);
        self.builder.call(Op::Apply, vec![Atom::UNIT, thunk], repr, place)
    }
}
