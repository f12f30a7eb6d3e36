//! The arguments of an instance, without what is known only at run time.
//!
//! That is the names in their shapes, and the witnesses of hidden types. An instance does not
//! depend on those: it takes them as hidden parameters, the names first.

use super::builder::Builder;
use super::copy::map_names;
use super::hidden::Head;
use super::refusal::{Limit, MAX_ARGUMENTS};
use super::scope::{Binding, Scope};
use super::witness;
use crate::core::{Arguments, Base, Class, Name, NameSupply, Repr, Shape};
use crate::flow::Atom;

/// Gives the key of the instance, and its hidden arguments.
pub(super) fn close(
    builder: &mut Builder,
    scope: &mut Scope,
    arguments: &Arguments,
) -> Option<(Arguments, Vec<Atom>)> {
    let mut witnesses = Vec::new();
    let witnessed = scope.has_hidden().then(|| {
        let types = arguments.types.iter().map(|shape| hide(builder, scope, shape, &mut witnesses)).collect();
        Arguments { types, transitions: arguments.transitions.clone() }
    });
    let (mut names, mut count) = (Vec::new(), 0);
    let key = map_names(witnessed.as_ref().unwrap_or(arguments), &mut |name, is_label| {
        count += 1;
        (is_label || scope.varies(name)).then(|| {
            Name(names.iter().position(|&known| known == name).unwrap_or_else(|| {
                names.push(name);
                names.len() - 1
            }) as u64)
        })
    });
    if names.len() + witnesses.len() > MAX_ARGUMENTS {
        return builder.exceed(Limit::Names);
    }
    builder.spend(count * count / 8)?;
    Some((key, names.into_iter().map(|name| scope.name(builder, name)).chain(witnesses).collect()))
}

/// Replaces a hidden type at the head of a shape by [`Base::Witnessed`].
fn hide(builder: &mut Builder, scope: &mut Scope, shape: &Shape, witnesses: &mut Vec<Atom>) -> Shape {
    let inner = Shape::of(shape.base.clone());
    let Some((name, arguments)) = inner.head_variable().filter(|(name, _)| scope.is_hidden(*name)) else {
        return shape.clone();
    };
    if let Some(Class::Parameter(position)) = scope.class(name)
        && let Some(argument) = arguments.get(position as usize)
    {
        let labels = [&shape.labels[..], &argument.labels].concat();
        return hide(builder, scope, &Shape { labels, base: argument.base.clone() }, witnesses);
    }
    let is_open = inner.names().any(|name| scope.varies(name));
    let base = match scope.head(&inner) {
        Head::Known(Repr::Pointer, _) if is_open => Base::Pointer(inner.names().collect()),
        _ => {
            witnesses.push(witness::of_shape(builder, scope, &inner));
            Base::Witnessed(scope.repr(&inner).ok())
        }
    };
    Shape { labels: shape.labels.clone(), base }
}

/// Whether some of that many hidden parameters are names.
pub(super) fn has_names(key: &Arguments, hidden: usize) -> bool {
    hidden > key.types.iter().filter(|shape| matches!(shape.base, Base::Witnessed(_))).count()
}

/// Binds a fresh name to each hidden parameter, and gives the arguments in those terms.
pub(super) fn open(
    builder: &Builder,
    scope: &mut Scope,
    supply: &mut NameSupply,
    key: &Arguments,
    hidden: &[Atom],
) -> Arguments {
    let mut names: Vec<(Name, Atom)> = hidden.iter().map(|&atom| (supply.fresh(), atom)).collect();
    let mut arguments = map_names(key, &mut |number, _| Some(names[number.0 as usize].0));
    for shape in arguments.types.iter_mut().rev() {
        if let Base::Witnessed(repr) = shape.base
            && let Some((name, atom)) = names.pop()
        {
            scope.insert(name, Binding::Hidden(builder.local(atom), repr));
            shape.base = Base::Variable(name);
        }
    }
    names.into_iter().for_each(|(name, atom)| scope.insert(name, Binding::Name(builder.local(atom), 0)));
    arguments
}
