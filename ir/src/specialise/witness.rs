//! Code that makes witnesses and tests them. [`super::hidden`] says when.

use super::builder::{Builder, Place};
use super::hidden::Undecided;
use super::refusal::{Limit, MAX_COPIES};
use super::scope::{Binding, Operand, Scope};
use crate::core::{Class, Comparison, IntOp, Name, Repr, Shape, TypeCode};
use crate::flow::{Access, Atom, Kind, Op};

/// Whatever builds code in a scope.
pub(super) trait Context {
    fn parts(&mut self) -> (&mut Builder, &mut Scope);

    fn builder(&mut self) -> &mut Builder {
        self.parts().0
    }

    fn scope(&mut self) -> &mut Scope {
        self.parts().1
    }
}

/// The witness of a hidden type.
pub(super) fn of_name(builder: &mut Builder, scope: &Scope, name: Name) -> Option<Atom> {
    match *scope.get(name)? {
        Binding::Hidden(local, _) => Some(builder.reach(local)),
        Binding::HiddenInSlot(slot) => Some(builder.emit(Op::Slot(slot), [], Repr::Int)),
        _ => None,
    }
}

/// The witness of any closed type.
pub(super) fn of_shape(builder: &mut Builder, scope: &mut Scope, shape: &Shape) -> Atom {
    let code = |code: TypeCode| Atom::Int(code.0);
    let Some((name, arguments)) = shape.head_variable() else { return code(TypeCode::of(shape)) };
    let Some(own) = of_name(builder, scope, name) else {
        if !arguments.is_empty() || !scope.varies(name) {
            return code(TypeCode::of(shape));
        }
        let name = scope.name(builder, name);
        return builder.int(IntOp::Lsl, name, Atom::Int(TypeCode::NAME_SHIFT.into()));
    };
    (0..).zip(arguments).fold(own, |otherwise, (position, argument)| {
        let argument = segue_stack::deeper(|| of_shape(builder, scope, argument));
        let is_it =
            builder.compare(Comparison::Equal, own, code(TypeCode::of_class(Class::Parameter(position))));
        builder.emit(Op::Select, [is_it, argument, otherwise], Repr::Int)
    })
}

/// Tests a witness, and runs `build` for each answer that the equations in force allow. Unless
/// `place` is the tail, its results must have one representation.
pub(super) fn split<C: Context>(
    context: &mut C,
    Undecided { name, parameters }: Undecided,
    place: Place,
    build: &mut dyn FnMut(&mut C) -> Option<Atom>,
) -> Option<Atom> {
    let (builder, scope) = context.parts();
    let (mark, repeats, position) = (scope.mark(), scope.repeats, builder.position);
    let mut classes: Vec<Class> = [Repr::Pointer, Repr::Int, Repr::Float].map(Class::Fixed).into();
    classes.extend((0..parameters as u32).map(Class::Parameter));
    classes.retain(|&class| {
        let is_possible = scope.decide(name, class);
        scope.release(mark);
        is_possible
    });
    let copies = (repeats + 1) * classes.len();
    if copies > MAX_COPIES {
        return builder.exceed(Limit::Copies);
    }
    let witness = of_name(builder, scope, name)?;
    let masked = builder.int(IntOp::And, witness, Atom::Int(TypeCode::CLASS_MASK));
    let mut results = Vec::new();
    for (index, &class) in classes.iter().enumerate() {
        let (builder, scope) = context.parts();
        builder.position = position;
        let otherwise = (index + 1 < classes.len()).then(|| {
            let tested = if let Class::Fixed(_) = class { masked } else { witness };
            let holds = builder.compare(Comparison::Equal, tested, Atom::Int(TypeCode::of_class(class).0));
            builder.branch(holds)
        });
        builder.fence();
        scope.decide(name, class);
        scope.repeats = copies - 1;
        let value = build(context);
        let (builder, scope) = context.parts();
        scope.release(mark);
        scope.repeats = repeats;
        builder.deliver(value, place, &mut results);
        if let Some(block) = otherwise {
            builder.frame().block = block;
        }
    }
    context.builder().gather(results)
}

/// Runs `build` with the representation of `shape`, once for each that it may have.
pub(super) fn with_repr<C: Context>(
    context: &mut C,
    shape: &Shape,
    build: &mut dyn FnMut(&mut C, Repr) -> Option<Atom>,
) -> Option<Atom> {
    match context.scope().repr(shape) {
        Ok(repr) => build(context, repr),
        Err(undecided) => {
            split(context, undecided, Place::Inner, &mut |context| with_repr(context, shape, build))
        }
    }
}

/// An object whose only field is the value that `build` gives.
pub(super) fn boxed<C: Context>(
    context: &mut C,
    shape: &Shape,
    build: &mut dyn FnMut(&mut C, Repr) -> Option<Atom>,
) -> Option<Atom> {
    with_repr(context, shape, &mut |context, repr| {
        let value = build(context, repr)?;
        Some(context.builder().make(Kind::Product, 0, vec![value]))
    })
}

pub(super) fn read(builder: &mut Builder, operand: Operand, repr: Repr) -> Atom {
    match operand {
        Operand::Read(atom) => atom,
        Operand::Unread(object, index) => builder.emit(Op::Field(index, Access::Variant), [object], repr),
    }
}
