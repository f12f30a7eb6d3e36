//! Rule Var, with instantiation and persistence.

use super::*;
use segue_ir::core::{Arguments, Shape};

/// One use of a name.
pub struct Use {
    pub typed: Typed,
    pub ty: Type,
    /// What the scheme's variables stand for here.
    pub instance: Quantified,
}

impl Place {
    pub fn reference(&self, hint: Symbol, arguments: Arguments) -> ExprKind {
        match *self {
            Place::Local(name, _) => ExprKind::Variable { name, hint, arguments },
            Place::Global(id) => ExprKind::Global(id, arguments),
        }
    }
}

impl Value {
    /// The core for the name at an instance of its scheme, whose type is `ty`.
    pub fn at(self: &Rc<Value>, span: Span, instance: Quantified, ty: Type) -> Typed {
        let value = self.clone();
        let plain = |value: &Value| value.place.reference(value.name.clone(), Arguments::default());
        match self.sort {
            Sort::Run => staging::run_as_value(span, instance.types[0]),

            Sort::Thunk => Typed::new(span, false, move |output| {
                ExprKind::Force(core::Expr::new(output.position(span), plain(&value)))
            }),
            // Instantiating with one variable only renames, so this is still a value.
            Sort::Abstracted => Typed::whole(true, move |output| {
                let position = output.position(span);
                let mut function = core::Expr::new(position, plain(&value));
                for (index, &label) in instance.labels.iter().enumerate() {
                    let result = match &instance.labels[index + 1..] {
                        [] => output.shape(ty),
                        _ => Shape::of(output.pointer(ty, &[])),
                    };
                    let transition = vec![output.label(label)];
                    function = core::Expr::new(
                        position,
                        ExprKind::TransitionApp { function, transition, origin: Origin::Inferred, result },
                    );
                }
                function
            }),
            _ => Typed::new(span, true, move |output| {
                value.place.reference(value.name.clone(), output.arguments(&instance))
            }),
        }
    }
}

impl Checker<'_> {
    /// `keeps_outline` is for a recursive function that is applied to its own transitions.
    #[inline(never)]
    pub(super) fn use_value(&mut self, value: &Rc<Value>, span: Span, keeps_outline: bool) -> Use {
        let (typed, ty, instance) = match &value.sort {
            Sort::Forward(forward) => {
                let typed = self.use_forward(value, forward, span);
                return Use { typed, ty: value.scheme.body, instance: Quantified::default() };
            }
            Sort::Recursive(recursive) => {
                let (typed, ty) = self.use_recursive(value, recursive, span, keeps_outline);
                (typed, ty, Quantified::default())
            }
            _ => {
                let (ty, instance) = self.types.instantiate(&value.scheme, self.context.level);
                (value.at(span, instance.clone(), ty), ty, instance)
            }
        };
        if let Some(uses) = &mut self.context.uses {
            uses.push((value.clone(), span));
        }
        if let Place::Global(_) = value.place {
            let from_library =
                (&*value.name == "at_exit" || self.trace.is_some()) && self.is_library_span(value.span);
            self.names_at_exit |= from_library && &*value.name == "at_exit";
            if let Some(trace) = &mut self.trace {
                trace.calls_generic_user_code |= !from_library && !instance.is_empty();
            }
        }
        let ty = if self.is_reachable(value, span, ty) { ty } else { self.fresh() };
        Use { typed, ty, instance }
    }

    /// The variable's stage must be the current one, or a prefix of it if its type is closed.
    fn is_reachable(&mut self, value: &Rc<Value>, span: Span, ty: Type) -> bool {
        let here = self.context.stage.clone();
        let there = match &value.place {
            Place::Local(_, stage) => &stage[..],
            Place::Global(_) => &[],
        };
        if there.len() > here.len() {
            self.used_too_early(value, span, there);
            return false;
        }
        if there.iter().zip(here.iter()).any(|(&there, &here)| self.types.unify_labels(there, here).is_err())
        {
            self.used_at_another_stage(value, span, there);
            return false;
        }
        if there.len() == here.len() {
            return true;
        }
        if let Place::Local(..) = value.place {
            self.crosses_stages(ty);
        }
        match &value.sort {
            Sort::Recursive(recursive) => recursive.persisted_at.borrow_mut().push(span),
            _ => return self.persist(value, span),
        }
        true
    }

    /// Typing rule 5.
    pub(super) fn persist(&mut self, value: &Value, span: Span) -> bool {
        let closed = self.types.demand_closed_scheme(&value.scheme, Demand::Persistence(span)).is_ok();
        if !closed {
            self.cannot_persist(value, span);
        }
        closed
    }

    /// Typing rule 2: no enclosing `let` inside a quote may generalise this type's variables.
    pub(super) fn crosses_stages(&mut self, ty: Type) {
        if let Some(crossing) = &mut self.context.crossing {
            crossing.push(ty);
        }
    }
}
