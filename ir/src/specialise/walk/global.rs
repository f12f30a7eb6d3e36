//! Top-level names. A definition is copied for each combination of shapes that it is used at.

use super::Walker;
use crate::core::{
    Arguments, Base, Expr, ExprKind, Generics, GlobalId, GlobalKind, Pattern, Repr, Shape, Statement,
};
use crate::flow::{Atom, FuncId, Op};
use crate::specialise::builder::Place;
use crate::specialise::copy::{instance_shape, instantiate};
use crate::specialise::definition::{curried, under_abstractions};
use crate::specialise::instances::Request;
use crate::specialise::refusal::MAX_ARGUMENTS;
use crate::specialise::scope::{Binding, Operand, Scope};
use crate::specialise::{canonical, data, operands, witness};

impl Walker<'_> {
    pub(super) fn statement(&mut self, statement: &Statement) -> Option<Atom> {
        if let Err(undecided) = self.need(|demand| demand.result(&statement.value)) {
            return witness::split(self, undecided, Place::Inner, &mut |this| this.statement(statement));
        }
        let value = self.value(&statement.value)?;
        self.builder.position = statement.value.position;
        self.destructure(&statement.pattern, value)?;
        let mut binders = Vec::new();
        statement.pattern.each_binder(&mut |binder| binders.push(binder));
        for (binder, &slot) in binders.into_iter().zip(&statement.slots) {
            let mut read =
                |this: &mut Self, _| this.variable(binder.name, &binder.hint, &Arguments::default());
            let shape = &self.declarations.global(slot).shape;
            let value = match self.is_boxed(shape) {
                true => witness::boxed(self, &binder.shape, &mut read),
                false => read(self, shape.repr()),
            }?;
            let value = operands::conform(&self.builder.frame().function, value, shape.repr());
            self.builder.emit(Op::SetSlot(slot), [value], Repr::Int);
        }
        statement.pattern.each_certain(&mut |part| {
            if let Pattern::Witness { name, .. } = *part
                && let Some(&(_, slot)) = self.declarations.witnesses.iter().find(|(known, _)| *known == name)
                && let Some(witness) = witness::of_name(&mut self.builder, &self.scope, name)
            {
                self.builder.emit(Op::SetSlot(slot), [witness], Repr::Int);
                self.scope.insert(name, Binding::HiddenInSlot(slot));
            }
        });
        Some(Atom::UNIT)
    }

    /// The collector knows a slot by its shape, so one of a hidden type holds a box.
    fn is_boxed(&self, shape: &Shape) -> bool {
        shape
            .head_variable()
            .is_some_and(|(name, _)| self.declarations.witnesses.iter().any(|(known, _)| *known == name))
    }

    /// Whether the instance with this key knows, on entry, how its parameters are represented.
    pub(super) fn knows_parameters(&self, generics: &Generics, lambda: &Expr, key: &Arguments) -> bool {
        !self.scope.has_hidden()
            || curried(lambda).iter().all(|(parameter, ..)| {
                let shape = instance_shape(parameter, generics, key);
                shape != Shape::of(Base::Witnessed(None)) && !self.is_boxed(&shape)
            })
    }

    pub(super) fn global(&mut self, global: GlobalId, arguments: &Arguments) -> Option<Atom> {
        let declared = self.declarations.global(global);
        let GlobalKind::Definition { generics, value } = &declared.kind else {
            let held = self.builder.emit(Op::Slot(global), [], declared.shape.repr());
            let held =
                if self.is_boxed(&declared.shape) { Operand::Unread(held, 0) } else { Operand::Read(held) };
            let repr = self.repr(&declared.shape);
            return Some(witness::read(&mut self.builder, held, repr));
        };
        if let ExprKind::Literal(literal) = &value.bare().kind {
            return Some(data::literal(&mut self.builder, literal));
        }
        let (generics, value) = &under_abstractions(generics, value, arguments);
        let repr = self.repr(&instance_shape(&declared.shape, generics, arguments));
        let (arguments, hidden) = canonical::close(&mut self.builder, &mut self.scope, arguments)?;
        let is_direct = hidden.is_empty() && self.knows_parameters(generics, value, &arguments);
        let layers = if is_direct { curried(value).len() } else { 0 };
        let request = Request { global, arguments, hidden: hidden.len(), layers };
        let id = self.instances.function(&mut self.builder.module, request);
        Some(if layers == 0 { self.builder.emit(Op::Call(id), hidden, repr) } else { self.closure_of(id) })
    }

    /// The closure of a function that captures nothing.
    pub(super) fn closure_of(&mut self, id: FuncId) -> Atom {
        let closure = self.builder.module.closure(id);
        self.builder.mention(closure);
        closure
    }

    /// A function with hidden arguments is a chain of closures, perhaps with sites. A call with
    /// enough operands `available` needs none of those. It gets a closure that takes the hidden
    /// arguments and the operands at once.
    pub(super) fn saturated(&mut self, function: &Expr, available: usize) -> Option<(Atom, Vec<Atom>)> {
        let (global, arguments) = match &function.kind {
            ExprKind::Global(global, arguments) if !arguments.is_empty() => (*global, arguments.clone()),
            ExprKind::TransitionApp { function, transition, .. } => {
                self.abstracted_definition(function, transition)?
            }
            ExprKind::Variable { name, arguments, .. } => {
                return self.saturated_local(*name, arguments, available);
            }
            _ => return None,
        };
        let GlobalKind::Definition { generics, value } = &self.declarations.global(global).kind else {
            return None;
        };
        let (generics, value) = &under_abstractions(generics, value, &arguments);
        let layers = curried(value).len();
        if !(1..=available).contains(&layers) {
            return None;
        }
        let (arguments, hidden) = canonical::close(&mut self.builder, &mut self.scope, &arguments)?;
        if hidden.len() + layers > MAX_ARGUMENTS || !self.knows_parameters(generics, value, &arguments) {
            return None;
        }
        let request = Request { global, arguments, hidden: hidden.len(), layers };
        let id = self.instances.function(&mut self.builder.module, request);
        Some((self.closure_of(id), hidden))
    }

    pub(super) fn define_instance(
        &mut self,
        id: FuncId,
        Request { global, arguments, hidden, layers }: Request,
    ) {
        let GlobalKind::Definition { generics, value } = &self.declarations.global(global).kind else {
            return;
        };
        let (generics, value) = &under_abstractions(generics, value, &arguments);
        self.scope = Scope::top_level(self.declarations);
        self.builder.position = value.position;
        self.closed_function(id, |this| this.instance_body(generics, value, &arguments, hidden, layers));
    }

    /// Adds the hidden parameters and those of that many lambdas to the present function, and
    /// compiles the rest of `value` as its body.
    pub(super) fn instance_body(
        &mut self,
        generics: &Generics,
        value: &Expr,
        key: &Arguments,
        hidden: usize,
        layers: usize,
    ) -> Option<Atom> {
        let parameters: Vec<Atom> = (0..hidden).map(|_| self.builder.parameter(Repr::Int)).collect();
        let copy =
            if generics.is_empty() { value.clone() } else { self.copy(generics, value, key, &parameters) };
        self.staging_if(canonical::has_names(key, hidden), |this| {
            if layers == 0 {
                return this.expr(&copy, Place::Tail);
            }
            // An empty transition may have uncovered lambdas that a quote hid when this was declared.
            let layers = &curried(&copy)[..layers];
            let reprs = this.parameter_reprs(layers);
            let parameters: Vec<Atom> = reprs.into_iter().map(|repr| this.builder.parameter(repr)).collect();
            this.function_body(layers, &parameters)
        })
    }

    /// Copies `value` for the instance with this key and these hidden parameters.
    pub(super) fn copy(
        &mut self,
        generics: &Generics,
        value: &Expr,
        key: &Arguments,
        hidden: &[Atom],
    ) -> Expr {
        let arguments = canonical::open(&self.builder, &mut self.scope, self.names, key, hidden);
        instantiate(self.names, generics, value, &arguments)
    }
}
