//! Copying a definition for one instance, and finding the names that it leaves free.

use super::definition::{defined, generics_of};
use crate::core::{Arguments, Base, Binder, Expr, ExprKind, Generics, Name, NameSupply, Shape, Transition};
use crate::rewrite::{Rewriter, rewrite_shape, walk};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) fn instantiate(
    names: &mut NameSupply,
    generics: &Generics,
    value: &Expr,
    arguments: &Arguments,
) -> Expr {
    let mut copier = Copier {
        names,
        renamed: FxHashMap::default(),
        types: generics.types.iter().copied().zip(arguments.types.iter().cloned()).collect(),
        transitions: generics
            .transitions
            .iter()
            .copied()
            .zip(arguments.transitions.iter().cloned())
            .collect(),
    };
    copier.expr(value)
}

/// A shape of a definition, as it is in one instance. Only its head is of use.
pub(super) fn instance_shape(shape: &Shape, generics: &Generics, arguments: &Arguments) -> Shape {
    struct Substitution<'a>(&'a Generics, &'a Arguments);
    impl Rewriter for Substitution<'_> {
        fn transition(&mut self, name: Name) -> Transition {
            let given =
                self.0.transitions.iter().zip(&self.1.transitions).find(|(generic, _)| **generic == name);
            given.map_or_else(|| vec![name], |(_, transition)| transition.clone())
        }

        fn type_variable(&mut self, name: Name) -> Option<Shape> {
            self.0
                .types
                .iter()
                .zip(&self.1.types)
                .find(|(generic, _)| **generic == name)
                .map(|(_, shape)| shape.clone())
        }
    }
    match shape.base {
        Base::Pointer(_) => Shape::pointer(),
        _ => rewrite_shape(&mut Substitution(generics, arguments), shape),
    }
}

/// The same `let rec`, in which each use of a member names its instance.
pub(super) fn with_explicit_recursion(definition: &Expr) -> Expr {
    struct Uses(FxHashSet<Name>, Arguments);
    impl Rewriter for Uses {
        fn expr(&mut self, expr: &Expr) -> Expr {
            match &expr.kind {
                ExprKind::Variable { name, hint, arguments }
                    if arguments.is_empty() && self.0.contains(name) =>
                {
                    let kind =
                        ExprKind::Variable { name: *name, hint: hint.clone(), arguments: self.1.clone() };
                    Expr::new(expr.position, kind)
                }
                _ => walk(self, expr),
            }
        }
    }
    let Generics { types, transitions } = generics_of(definition);
    let own = Arguments {
        types: types.iter().map(|&name| Shape::of(Base::Variable(name))).collect(),
        transitions: transitions.iter().map(|&name| vec![name]).collect(),
    };
    Uses(defined(definition).iter().map(|binder| binder.name).collect(), own).expr(definition)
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

/// Gives the replacement for a name, told whether that is a label.
type Replace<'a> = &'a mut dyn FnMut(Name, bool) -> Option<Name>;

/// Replaces each name in `arguments`. One without a replacement leaves the list that it is in.
pub(super) fn map_names(arguments: &Arguments, replace: Replace) -> Arguments {
    let transitions = arguments.transitions.iter().map(|names| map_list(names, true, replace)).collect();
    Arguments { types: arguments.types.iter().map(|shape| map_shape(shape, replace)).collect(), transitions }
}

fn map_list(names: &[Name], are_labels: bool, replace: Replace) -> Vec<Name> {
    names.iter().filter_map(|&name| replace(name, are_labels)).collect()
}

fn map_shape(shape: &Shape, replace: Replace) -> Shape {
    let base = match &shape.base {
        Base::Pointer(free) => Base::Pointer(map_list(free, false, replace)),
        Base::Variable(name) => replace(*name, false).map_or(Base::Pointer(Vec::new()), Base::Variable),
        Base::Applied(name, arguments) => match replace(*name, false) {
            Some(name) => Base::Applied(
                name,
                segue_stack::deeper(|| arguments.iter().map(|shape| map_shape(shape, replace)).collect()),
            ),
            None => Base::Pointer(map_list(
                &arguments.iter().flat_map(Shape::names).collect::<Vec<_>>(),
                false,
                replace,
            )),
        },
        other => other.clone(),
    };
    Shape { labels: map_list(&shape.labels, true, replace), base }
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
