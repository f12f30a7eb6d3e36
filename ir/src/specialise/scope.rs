//! What each name stands for.
//!
//! One table serves all scopes, because binders are unique and each instance is a fresh copy.

use super::builder::{Builder, Local};
use crate::core::{Binder, IntOp, Name};
use crate::flow::{Atom, FuncId};
use rustc_hash::{FxHashMap, FxHashSet};

/// One `let rec … and`.
#[derive(Clone, Copy)]
pub(super) struct GroupId(usize);

/// One generalised local `let`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct GenericId(pub usize);

#[derive(Clone)]
pub(super) enum Binding {
    Value(Local, Binder),
    /// One function of a `let rec … and`.
    Member(GroupId, FuncId, Binder),
    /// The variable at this position in a generalised `let`.
    Generic(GenericId, usize),
    /// A transition, type or later-stage variable: an integer, plus an offset.
    Name(Local, u32),
}

#[derive(Default)]
pub(super) struct Scope {
    bindings: FxHashMap<Name, Binding>,
    /// For each `let rec … and`, a closure of it that is in reach.
    groups: Vec<Local>,
    /// The [`Binding::Name`]s that something has read.
    read_names: FxHashSet<Name>,
    /// How many enclosing constructs bind a [`Binding::Name`].
    staging_depth: u32,
}

impl Scope {
    pub fn get(&self, name: Name) -> Option<&Binding> {
        self.bindings.get(&name)
    }

    pub fn insert(&mut self, name: Name, binding: Binding) {
        self.bindings.insert(name, binding);
    }

    /// Puts back what [`Scope::get`] gave earlier.
    pub fn restore(&mut self, name: Name, binding: Option<Binding>) {
        match binding {
            Some(binding) => self.bindings.insert(name, binding),
            None => self.bindings.remove(&name),
        };
    }

    pub fn add_group(&mut self, closure: Local) -> GroupId {
        self.groups.push(closure);
        GroupId(self.groups.len() - 1)
    }

    pub fn group(&mut self, id: GroupId) -> &mut Local {
        &mut self.groups[id.0]
    }

    /// Starts a construct that binds a [`Binding::Name`].
    pub fn enter_staging(&mut self) {
        self.staging_depth += 1;
    }

    pub fn leave_staging(&mut self) {
        self.staging_depth -= 1;
    }

    /// If not, no closure needs a site.
    pub fn is_staging(&self) -> bool {
        self.staging_depth > 0
    }

    /// Whether a name stands for something that is decided at run time and may be substituted.
    pub fn varies(&self, name: Name) -> bool {
        self.get(name).map_or(name.is_dynamic(), |binding| matches!(binding, Binding::Name(..)))
    }

    /// The integer that a transition, type or later-stage variable stands for.
    pub fn name(&mut self, builder: &mut Builder, name: Name) -> Atom {
        let Some(&Binding::Name(base, offset)) = self.get(name) else {
            return Atom::Int(name.0 as i64);
        };
        self.read_names.insert(name);
        let base = builder.reach(base);
        if offset == 0 { base } else { builder.int(IntOp::Add, base, Atom::Int(offset.into())) }
    }

    /// Whether [`Scope::name`] has read it since this was last asked.
    pub fn take_read(&mut self, name: Name) -> bool {
        self.read_names.remove(&name)
    }
}
