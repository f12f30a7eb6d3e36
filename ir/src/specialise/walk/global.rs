//! Generalised definitions, copied for each combination of shapes that they are used at.
//!
//! The names in those shapes are known only at run time. An instance does not depend on them: it
//! is a function that takes them as hidden arguments and returns the value.

use super::Walker;
use crate::core::{Arguments, Expr, ExprKind, Generics, GlobalId, GlobalKind, Name, Repr};
use crate::flow::{Atom, FuncId, Op};
use crate::specialise::builder::Place;
use crate::specialise::copy::{instantiate, map_names};
use crate::specialise::data;
use crate::specialise::definition::{curried, instance_repr, under_abstractions};
use crate::specialise::instances::Request;
use crate::specialise::refusal::{MAX_ARGUMENTS, Refusal};
use crate::specialise::scope::{Binding, Scope};

impl Walker<'_> {
    /// Numbers the names in `arguments`. Gives the result, and what each number stands for.
    pub(super) fn canonical(&mut self, arguments: &Arguments) -> Option<(Arguments, Vec<Atom>)> {
        let mut names: Vec<Name> = Vec::new();
        let mut count = 0;
        let canonical = map_names(arguments, |name, is_label| {
            count += 1;
            (is_label || self.scope.varies(name)).then(|| {
                Name(names.iter().position(|&known| known == name).unwrap_or_else(|| {
                    names.push(name);
                    names.len() - 1
                }) as u64)
            })
        });
        if names.len() > MAX_ARGUMENTS {
            return self.builder.refuse(Refusal::TooLarge);
        }
        self.builder.spend(count * count / 8)?;
        Some((canonical, names.into_iter().map(|name| self.name(name)).collect()))
    }

    /// Copies `value` for canonical arguments, whose names stand for the `hidden` atoms.
    pub(super) fn copy(
        &mut self,
        generics: &Generics,
        value: &Expr,
        arguments: &Arguments,
        hidden: &[Atom],
    ) -> Expr {
        let names: Vec<Name> = hidden.iter().map(|_| self.names.fresh()).collect();
        for (&name, &atom) in names.iter().zip(hidden) {
            self.scope.insert(name, Binding::Name(self.builder.local(atom), 0));
        }
        let arguments = map_names(arguments, |number, _| Some(names[number.0 as usize]));
        instantiate(self.names, generics, value, arguments)
    }

    pub(super) fn global(&mut self, global: GlobalId, arguments: &Arguments) -> Option<Atom> {
        let declared = self.declarations.global(global);
        let GlobalKind::Definition { generics, value } = &declared.kind else {
            return Some(self.builder.emit(Op::Slot(global), [], declared.shape.repr()));
        };
        if let ExprKind::Literal(literal) = &value.kind {
            return Some(data::literal(&mut self.builder, literal));
        }
        let (generics, value) = &under_abstractions(generics, value, arguments);
        let (arguments, hidden) = self.canonical(arguments)?;
        let layers = if hidden.is_empty() { curried(value).len() } else { 0 };
        let repr = instance_repr(&declared.shape, generics, &arguments);
        let id = self
            .instances
            .function(&mut self.builder.module, Request { global, arguments, hidden: hidden.len(), layers });
        if layers == 0 {
            return Some(self.builder.emit(Op::Call(id), hidden, repr));
        }
        let closure = self.builder.module.closure(id);
        self.builder.mention(closure);
        Some(closure)
    }

    /// A top-level function with hidden arguments is a chain of closures with sites. A call with
    /// enough operands `available` needs none of those. It gets a closure that takes the hidden
    /// arguments and the operands at once.
    pub(super) fn saturated(&mut self, function: &Expr, available: usize) -> Option<(Atom, Vec<Atom>)> {
        let (global, arguments) = match &function.kind {
            ExprKind::Global(global, arguments) if !arguments.is_empty() => (*global, arguments.clone()),
            ExprKind::TransitionApp { function, transition, .. } => {
                self.abstracted_definition(function, transition)?
            }
            _ => return None,
        };
        let GlobalKind::Definition { generics, value } = &self.declarations.global(global).kind else {
            return None;
        };
        let layers = curried(&under_abstractions(generics, value, &arguments).1).len();
        if !(1..=available).contains(&layers) {
            return None;
        }
        let (arguments, hidden) = self.canonical(&arguments)?;
        if hidden.len() + layers > MAX_ARGUMENTS {
            return None;
        }
        let id = self
            .instances
            .function(&mut self.builder.module, Request { global, arguments, hidden: hidden.len(), layers });
        let closure = self.builder.module.closure(id);
        self.builder.mention(closure);
        Some((closure, hidden))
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
        self.scope = Scope::default();
        if hidden > 0 {
            self.scope.enter_staging();
        }
        self.closed_function(id, |this| {
            let names: Vec<Atom> = (0..hidden).map(|_| this.builder.parameter(Repr::Int)).collect();
            let copy = if generics.is_empty() {
                value.clone()
            } else {
                this.copy(generics, value, &arguments, &names)
            };
            if layers == 0 {
                return this.expr(&copy, Place::Tail);
            }
            // An empty transition may have uncovered lambdas that a quote hid when this was declared.
            let layers = &curried(&copy)[..layers];
            let parameters: Vec<Atom> =
                layers.iter().map(|(shape, ..)| this.builder.parameter(shape.repr())).collect();
            this.function_body(layers, &parameters)
        });
    }
}
