//! Typing rules 5 and 7: the demand that a type be closed.
//!
//! A variable or an abstract type inherits the demand by inference. It may do so after it has been
//! generalised and used: a polymorphic field turns out to store its argument, or a functor is given
//! a module that does. So each keeps its *heirs*, the types that have been put for it, and passes a
//! late demand on to them.

use super::{Clash, Definition, Free, LabelKind, Level, Node, Obligation, Role, Scheme, Type, TypeId, Types};
use rustc_hash::FxHashMap;
use segue_syntax::source::Span;

/// Why a type must be closed.
#[derive(Clone, Copy, Debug)]
pub enum Demand {
    Storage,
    /// The variable at this place is used at a later stage than its binder's.
    Persistence(Span),
    /// An existential or a first-class module hides it.
    Hiding,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Source {
    Variable(Type),
    Declared(TypeId),
}

/// Each heir with the place to blame if it is open.
#[derive(Clone, Debug, Default)]
pub(super) struct Heirs(FxHashMap<Source, Vec<(Type, Option<Span>)>>);

impl Types {
    pub fn demand(&mut self, ty: Type) -> Option<Demand> {
        let ty = self.resolve(ty);
        match self.node(ty) {
            Node::Variable { demand, .. } | Node::Variant { demand, .. } => *demand,
            _ => None,
        }
    }

    /// Whenever the generic variable must be closed, so must the heir.
    pub fn inherit(&mut self, variable: Type, heir: Type, place: Option<Span>) {
        let variable = self.follow(variable);
        match *self.node(variable) {
            Node::Variable { demand: Some(demand), .. } | Node::Variant { demand: Some(demand), .. } => {
                // A copy has the demand already, and must not be looked into while it is being made.
                let heir = self.follow(heir);
                if !matches!(
                    self.node(heir),
                    Node::Variable { demand: Some(_), .. } | Node::Variant { demand: Some(_), .. }
                ) {
                    self.pass_on(vec![(heir, place)], demand);
                }
            }
            _ => self.heirs.0.entry(Source::Variable(variable)).or_default().push((heir, place)),
        }
    }

    /// The same for an abstract type. The generic variables in the heir stand for its arguments.
    pub fn inherit_from_type(&mut self, id: TypeId, heir: Type, place: Span) {
        match self.declaration(id).demand {
            Some(demand) => self.pass_on(vec![(heir, Some(place))], demand),
            None => self.heirs.0.entry(Source::Declared(id)).or_default().push((heir, Some(place))),
        }
    }

    /// No transition variable is free in the type, and none will be.
    pub fn demand_closed(&mut self, ty: Type, demand: Demand) -> Result<(), Clash> {
        let free = self.free(ty);
        self.close(&free, ty, demand)
    }

    /// The same for a scheme, whose quantified variables are not free. It does not wait for `?`.
    pub fn demand_closed_scheme(&mut self, scheme: &Scheme, demand: Demand) -> Result<(), Clash> {
        let mut free = self.free(scheme.body);
        free.variables.retain(|&variable| self.level(variable) != Some(Level::GENERIC));
        if free.labels.iter().any(|&label| self.kind(label) != LabelKind::Flexible(Level::GENERIC)) {
            return Err(Clash::Open(demand, scheme.body));
        }
        let heirs = self.mark(&free, demand);
        self.pass_on(heirs, demand);
        Ok(())
    }

    pub(super) fn close(&mut self, free: &Free, ty: Type, demand: Demand) -> Result<(), Clash> {
        let may_become_dynamic =
            |&label| matches!(self.kind(label), LabelKind::Flexible(level) if level != Level::GENERIC);
        if !free.labels.iter().all(may_become_dynamic) {
            return Err(Clash::Open(demand, ty));
        }
        self.await_dynamic(free, ty, demand, None);
        let heirs = self.mark(free, demand);
        self.pass_on(heirs, demand);
        Ok(())
    }

    fn await_dynamic(&mut self, free: &Free, ty: Type, demand: Demand, place: Option<Span>) {
        if !free.labels.is_empty() {
            self.obligations.push(Obligation::Dynamic { labels: free.labels.clone(), demand, ty, place });
        }
    }

    fn pass_on(&mut self, mut heirs: Vec<(Type, Option<Span>)>, demand: Demand) {
        while let Some((heir, place)) = heirs.pop() {
            let free = self.free(heir);
            self.await_dynamic(&free, heir, demand, place);
            heirs.extend(self.mark(&free, demand));
        }
    }

    /// Puts the demand on all that is free, and gives the types that have yet to meet it.
    fn mark(&mut self, free: &Free, demand: Demand) -> Vec<(Type, Option<Span>)> {
        let mut heirs = Vec::new();
        for &variable in &free.variables {
            if let Node::Variable { demand: own @ None, .. } | Node::Variant { demand: own @ None, .. } =
                &mut self.slot(variable).node
            {
                *own = Some(demand);
                heirs.extend(self.heirs.0.remove(&Source::Variable(variable)).unwrap_or_default());
            }
        }
        if free.locals.is_empty() {
            return heirs;
        }
        for &id in self.dependencies(free.locals.iter().copied()).iter() {
            let declaration = self.declaration_mut(id);
            match (declaration.equation, &declaration.definition) {
                _ if declaration.role == Role::Hidden || declaration.demand.is_some() => {}
                (Some(equal), _) | (_, &Definition::Alias(equal)) => heirs.push((equal, None)),
                _ => {
                    declaration.demand = Some(demand);
                    heirs.extend(self.heirs.0.remove(&Source::Declared(id)).unwrap_or_default());
                }
            }
        }
        heirs
    }
}
