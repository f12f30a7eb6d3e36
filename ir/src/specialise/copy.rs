//! Copying a definition for one instance, and finding the names that it leaves free.

use crate::core::{Arguments, Base, Binder, Expr, Generics, Name, NameSupply, Shape, Transition};
use crate::rewrite::{Rewriter, rewrite_shape};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) fn instantiate(
    names: &mut NameSupply,
    generics: &Generics,
    value: &Expr,
    arguments: Arguments,
) -> Expr {
    let mut copier = Copier {
        names,
        renamed: FxHashMap::default(),
        types: generics.types.iter().copied().zip(arguments.types).collect(),
        transitions: generics.transitions.iter().copied().zip(arguments.transitions).collect(),
    };
    copier.expr(value)
}

/// Substitutes for generics, and gives every binder a fresh name.
struct Copier<'a> {
    names: &'a mut NameSupply,
    renamed: FxHashMap<Name, Name>,
    types: FxHashMap<Name, Shape>,
    transitions: FxHashMap<Name, Transition>,
}

impl Rewriter for Copier<'_> {
    fn binder(&mut self, binder: &Binder) -> Binder {
        Binder {
            name: self.bound_name(binder.name),
            hint: binder.hint.clone(),
            shape: rewrite_shape(self, &binder.shape),
        }
    }

    fn bound_name(&mut self, name: Name) -> Name {
        let fresh = self.names.fresh();
        self.renamed.insert(name, fresh);
        fresh
    }

    fn variable(&mut self, name: Name) -> Name {
        self.renamed.get(&name).copied().unwrap_or(name)
    }

    fn transition(&mut self, name: Name) -> Transition {
        self.transitions.get(&name).cloned().unwrap_or_else(|| vec![self.variable(name)])
    }

    fn type_variable(&mut self, name: Name) -> Option<Shape> {
        self.types.get(&name).cloned().or_else(|| Some(Shape::of(Base::Variable(*self.renamed.get(&name)?))))
    }
}

/// Replaces each name in `arguments`. One without a replacement leaves the list that it is in.
pub(super) fn map_names(
    arguments: &Arguments,
    mut replace: impl FnMut(Name, bool) -> Option<Name>,
) -> Arguments {
    let mut list = |names: &[Name], is_label| {
        names.iter().filter_map(|&name| replace(name, is_label)).collect::<Vec<_>>()
    };
    let transitions = arguments.transitions.iter().map(|names| list(names, true)).collect();
    let shape = |shape: &Shape| {
        let base = match &shape.base {
            Base::Pointer(free) => Base::Pointer(list(free, false)),
            Base::Variable(name) => {
                list(&[*name], false).pop().map_or(Base::Pointer(Vec::new()), Base::Variable)
            }
            other => other.clone(),
        };
        Shape { labels: list(&shape.labels, true), base }
    };
    Arguments { types: arguments.types.iter().map(shape).collect(), transitions }
}

/// Collects free names, in order of appearance.
#[derive(Default)]
pub(super) struct FreeNames {
    pub seen: FxHashSet<Name>,
    pub names: Vec<Name>,
}

impl Rewriter for FreeNames {
    fn binder(&mut self, binder: &Binder) -> Binder {
        Binder {
            name: self.bound_name(binder.name),
            hint: binder.hint.clone(),
            shape: rewrite_shape(self, &binder.shape),
        }
    }

    fn bound_name(&mut self, name: Name) -> Name {
        self.seen.insert(name);
        name
    }

    fn variable(&mut self, name: Name) -> Name {
        if self.seen.insert(name) {
            self.names.push(name);
        }
        name
    }

    fn transition(&mut self, name: Name) -> Transition {
        vec![self.variable(name)]
    }

    fn type_variable(&mut self, name: Name) -> Option<Shape> {
        self.variable(name);
        None
    }
}
