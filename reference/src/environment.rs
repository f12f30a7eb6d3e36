//! Environments: the substitutions that the rules would already have made in a term.

use crate::value::{Value, release};
use segue_ir::core::{Binder, Expr, ExprKind, Name, Transition};
use std::ops::RangeInclusive;
use std::rc::Rc;

/// `[α := B]`.
pub struct Substitution {
    pub name: Name,
    pub transition: Transition,
}

impl Substitution {
    pub fn apply(&self, transition: &[Name]) -> Transition {
        let replace = |name| if name == self.name { self.transition.clone() } else { vec![name] };
        transition.iter().copied().flat_map(replace).collect()
    }
}

pub enum Entry {
    Value(Name, Value),
    Transition(Name, Transition),
    /// A binder of a later stage, and its name in the code that is being built.
    Later(Name, Name),
    /// The functions of a `let rec`, which are closed over this very entry.
    Recursive(Expr),
    /// Applies to everything that the entries before it bind. This is how a closure is instantiated.
    Substitution(Rc<Substitution>),
}

/// What a name stands for, before the substitutions that were passed on the way to it.
pub enum Meaning<'a> {
    Value(&'a Value),
    Transition(&'a [Name]),
    Later(Name),
    /// A function of a `let rec`, and the environment that ends in that entry.
    Recursive(&'a Expr, &'a Environment),
    Unbound,
}

#[derive(Clone, Default)]
pub struct Environment(Option<Rc<Link>>);

/// A skew-binary list. Generated code binds 100,000 names in a row, in increasing order, and
/// `skip` finds one of them in logarithmic time.
struct Link {
    entry: Entry,
    previous: Environment,
    /// An earlier link, how far back it is, and a range that holds every name bound since.
    skip: Environment,
    skipped: usize,
    names: RangeInclusive<Name>,
}

impl Drop for Link {
    fn drop(&mut self) {
        self.skip.0 = None;
        let entry = std::mem::replace(&mut self.entry, Entry::Later(Name(0), Name(0)));
        release((entry, self.previous.0.take()));
    }
}

fn members(definition: &Expr) -> &[(Binder, Expr)] {
    match &definition.kind {
        ExprKind::LetRec { bindings, .. } => bindings,
        _ => &[],
    }
}

impl Environment {
    pub fn with(&self, entry: Entry) -> Environment {
        let (mut low, mut high) = match &entry {
            Entry::Value(name, _) | Entry::Transition(name, _) | Entry::Later(name, _) => (*name, *name),
            Entry::Recursive(definition) => (members(definition).iter())
                .fold((Name(u64::MAX), Name(0)), |(low, high), (binder, _)| {
                    (low.min(binder.name), high.max(binder.name))
                }),
            Entry::Substitution(_) => (Name(0), Name(u64::MAX)),
        };
        let (mut skip, mut skipped) = (self, 1);
        if let Some(first) = &self.0
            && let Some(second) = &first.skip.0
            && first.skipped == second.skipped
        {
            (skip, skipped) = (&second.skip, 1 + 2 * first.skipped);
            low = low.min(*first.names.start()).min(*second.names.start());
            high = high.max(*first.names.end()).max(*second.names.end());
        }
        let link = Link { entry, previous: self.clone(), skip: skip.clone(), skipped, names: low..=high };
        Environment(Some(Rc::new(link)))
    }

    pub fn with_value(&self, name: Name, value: Value) -> Environment {
        self.with(Entry::Value(name, value))
    }

    /// The meaning of `name`, and the substitutions to make in it, the last one first.
    pub fn find(&self, name: Name) -> (Meaning<'_>, Vec<&Rc<Substitution>>) {
        let mut pending = Vec::new();
        let mut environment = self;
        while let Some(link) = &environment.0 {
            if !link.names.contains(&name) {
                environment = &link.skip;
                continue;
            }
            match &link.entry {
                Entry::Value(bound, value) if *bound == name => return (Meaning::Value(value), pending),
                Entry::Transition(bound, names) if *bound == name => {
                    return (Meaning::Transition(names), pending);
                }
                Entry::Later(bound, fresh) if *bound == name => return (Meaning::Later(*fresh), pending),
                Entry::Recursive(definition) => {
                    if let Some((_, function)) =
                        members(definition).iter().find(|(binder, _)| binder.name == name)
                    {
                        return (Meaning::Recursive(function, environment), pending);
                    }
                }
                Entry::Substitution(substitution) => pending.push(substitution),
                _ => {}
            }
            environment = &link.previous;
        }
        (Meaning::Unbound, pending)
    }

    /// What a transition variable stands for. One that nothing binds stands for itself.
    pub fn transition(&self, name: Name) -> Transition {
        let (meaning, pending) = self.find(name);
        let transition = match meaning {
            Meaning::Transition(names) => names.to_vec(),
            Meaning::Later(fresh) => vec![fresh],
            _ => vec![name],
        };
        pending.iter().rev().fold(transition, |transition, substitution| substitution.apply(&transition))
    }

    pub fn transitions(&self, names: &[Name]) -> Transition {
        names.iter().flat_map(|name| self.transition(*name)).collect()
    }

    /// The `let rec` that the last entry holds, and the position of `name` in it.
    pub fn recursive_member(&self, name: Name) -> Option<(&Expr, usize)> {
        let Entry::Recursive(definition) = &self.0.as_ref()?.entry else { return None };
        Some((definition, members(definition).iter().position(|(binder, _)| binder.name == name)?))
    }

    /// Tells environments apart.
    pub fn address(&self) -> usize {
        self.0.as_ref().map_or(0, |link| Rc::as_ptr(link).addr())
    }
}
