//! What the name of a value stands for, and its uses.

use super::Elaborator;
use super::define::WaitingId;
use super::shape::pointer;
use crate::names::{Value, ValueId};
use crate::typed::{Instance, Use};
use crate::types::{Node, Quantified, Type};
use segue_ir::core::{
    self, Arguments, Binder, Expr, ExprKind, Generics, GlobalId, Literal, Origin, Position, Primitive, Shape,
    Symbol,
};
use segue_syntax::diagnostic::Code;
use std::rc::Rc;

#[derive(Clone)]
pub enum Place {
    /// With the place of the binder, if a quote holds that.
    Local(core::Name, Symbol, Option<Position>),
    Global(GlobalId),
    Waiting(WaitingId),
}

/// How an instance is got from what the place holds.
#[derive(Clone)]
pub enum Form {
    /// The place takes the arguments, if there are any.
    Direct,
    /// An `external`, whose full applications are calls of the primitive.
    Primitive { primitive: Primitive, name: Symbol, arity: usize, transition: PrimitiveTransition },
    /// The result of a computation, under a transition abstraction for each argument.
    Abstracted,
    /// A [`ExprKind::TypeAbs`].
    Table,
    /// The variable of `rec f -> e`.
    Thunk,
    /// A member of a recursive module, with the exception for when it is not there yet.
    Cell { is_table: bool, undefined: Expr },
}

#[derive(Clone, Copy)]
pub enum PrimitiveTransition {
    Empty,
    FirstArgument,
    Dynamic,
}

#[derive(Clone)]
pub struct Reference {
    pub place: Place,
    pub form: Form,
    /// For the variables of the name's scheme.
    pub generics: Generics,
    /// What the place takes, in terms of those and of the ambient transitions.
    pub arguments: Arguments,
    /// For a member of a `let rec`, the variables that its uses inside the group stand at.
    pub group: Option<Rc<Quantified>>,
}

impl Reference {
    pub fn plain(place: Place, form: Form) -> Reference {
        Reference { place, form, generics: Generics::default(), arguments: Arguments::default(), group: None }
    }
}

impl Elaborator<'_> {
    pub(super) fn local_place(&self, binder: &Binder) -> Place {
        Place::Local(
            binder.name,
            binder.hint.clone(),
            self.quoted.is_inside().then(|| self.position(self.span)),
        )
    }

    /// For a name whose scheme has the variables `own`, at a place that takes those of `taken`,
    /// and then the ambient transitions if `is_ambient`.
    pub(super) fn reference(
        &mut self,
        (place, form): (Place, Form),
        own: &Quantified,
        taken: &Quantified,
        is_ambient: bool,
    ) -> Reference {
        let (generics, mut arguments) = self.under(own, |own| own.arguments(taken));
        arguments
            .transitions
            .extend(self.site.ambient.iter().filter(|_| is_ambient).map(|&(_, name)| vec![name]));
        Reference { place, form, generics, arguments, group: None }
    }

    pub(super) fn bind(&mut self, id: ValueId, reference: impl Into<Rc<Reference>>) {
        let (reference, frame) = (reference.into(), self.site.frame);
        if self.site.is_top && !matches!(reference.place, Place::Local(..)) {
            self.locals.unbind(frame, id);
            self.emitted.values.bind(frame, id, reference);
        } else {
            self.locals.bind(frame, id, reference);
        }
    }

    pub(super) fn find(&self, id: ValueId) -> Option<Rc<Reference>> {
        self.emitted
            .frames
            .chain(self.site.frame)
            .find_map(|frame| self.locals.own(frame, id).or_else(|| self.emitted.values.own(frame, id)))
    }

    /// Only a recursive module can name what has not been elaborated.
    pub(super) fn not_ready(&mut self) {
        let message = "this member of a recursive module is used before its module is defined";
        self.fail(Code::RecursiveValue, message, "define it outside the recursive modules");
    }

    pub(super) fn read(&mut self, place: &Place, arguments: Arguments) -> Expr {
        let kind = match place {
            Place::Local(name, hint, bound_at) => {
                let used_at = self.position(self.span);
                self.emitted.declarations.binders.extend(bound_at.map(|bound_at| (used_at, bound_at)));
                ExprKind::Variable { name: *name, hint: hint.clone(), arguments }
            }
            Place::Global(id) => ExprKind::Global(*id, arguments),
            Place::Waiting(id) => ExprKind::Global(self.want(*id), arguments),
        };
        self.node(kind)
    }

    /// What the use names, and the arguments that its place takes.
    pub(super) fn resolve(&mut self, used: &Use) -> Option<(Rc<Reference>, Arguments)> {
        let reference = self.find(used.value.id)?;
        let given = match (&used.instance, &reference.group) {
            _ if reference.arguments.is_empty() => return Some((reference, Arguments::default())),
            (Instance::Of(instance), _) => self.arguments(instance),
            (Instance::Recursive(others), Some(_))
                if others.is_empty() && matches!(reference.place, Place::Local(..)) =>
            {
                return Some((reference, Arguments::default()));
            }
            (Instance::Recursive(others), group) => {
                let mut instance = group.as_deref().cloned().unwrap_or_default();
                for &(variable, ty) in others {
                    let variable = self.types.resolve(variable);
                    instance.types.iter_mut().filter(|own| **own == variable).for_each(|own| *own = ty);
                }
                self.arguments(&instance)
            }
        };
        let arguments = self.substitution(&reference.generics, &given).arguments(&reference.arguments);
        Some((reference, arguments))
    }

    /// The value at an instance of its scheme, whose type is `ty`.
    pub fn value_at(&mut self, value: &Rc<Value>, instance: Quantified, ty: Type) -> Expr {
        self.used(&Use { value: value.clone(), instance: Instance::Of(instance) }, ty)
    }

    pub(super) fn used(&mut self, used: &Use, ty: Type) -> Expr {
        let Some((reference, arguments)) = self.resolve(used) else {
            self.not_ready();
            return self.literal(Literal::Unit);
        };
        let value = self.instance(&reference, arguments, ty);
        match (&reference.form, self.types.head(ty)) {
            // The function may be named before its module is defined, as long as it is called after.
            (Form::Cell { .. }, Node::Arrow(passing, parameter, result)) => {
                let (parameter, result, passing) =
                    (self.shape(parameter), self.shape(result), super::apply::passing(&passing));
                let binder = self.binder("x", parameter);
                let body = self.node(ExprKind::Apply {
                    function: value,
                    passing: passing.clone(),
                    argument: self.variable(&binder),
                    result,
                });
                self.lambda(passing, binder, body)
            }
            _ => value,
        }
    }

    pub(super) fn instance(&mut self, reference: &Reference, arguments: Arguments, ty: Type) -> Expr {
        if let Form::Direct | Form::Primitive { .. } = reference.form {
            return self.read(&reference.place, arguments);
        }
        let mut value = self.read(&reference.place, Arguments::default());
        let result = self.shape(ty);
        match &reference.form {
            Form::Direct | Form::Primitive { .. } => value,
            Form::Thunk => self.node(ExprKind::Force(value)),
            Form::Table => self.node(ExprKind::TypeApp { value, arguments, result }),
            Form::Cell { is_table: false, undefined } => self.read_cell(value, result, undefined),
            Form::Cell { is_table: true, undefined } => {
                let value = self.read_cell(value, Shape::pointer(), undefined);
                self.node(ExprKind::TypeApp { value, arguments, result })
            }
            Form::Abstracted => {
                let (count, between) =
                    (arguments.transitions.len(), Shape::of(pointer(result.names().collect())));
                for (index, transition) in arguments.transitions.into_iter().enumerate() {
                    let result = if index + 1 == count { result.clone() } else { between.clone() };
                    value = self.node(ExprKind::TransitionApp {
                        function: value,
                        transition,
                        origin: Origin::Inferred,
                        result,
                    });
                }
                value
            }
        }
    }

    /// Makes `value` another name for an instance of `target`.
    pub(super) fn alias(&mut self, value: &Value, target: &Value, instance: &Quantified) {
        let Some(known) = self.find(target.id) else { return };
        let (generics, given) = self.under(&value.scheme.quantified, |own| {
            if known.arguments.is_empty() { Arguments::default() } else { own.arguments(instance) }
        });
        let arguments = self.substitution(&known.generics, &given).arguments(&known.arguments);
        self.bind(
            value.id,
            Reference {
                place: known.place.clone(),
                form: known.form.clone(),
                generics,
                arguments,
                group: None,
            },
        );
    }
}
