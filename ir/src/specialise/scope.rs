//! What each name stands for.
//!
//! One table serves all scopes, because binders are unique and each instance is a fresh copy.

use super::builder::{Builder, Local};
use super::hidden::{Facts, Head, Undecided};
use crate::core::{Binder, Class, Declarations, GlobalId, IntOp, Name, Repr, Shape};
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
    /// A variable of a hidden type, whose value is an immutable field of this object.
    Unread(Local, u32, Binder),
    /// One function of a `let rec … and`.
    Member(GroupId, FuncId, Binder),
    /// The variable at this position in a generalised `let`.
    Generic(GenericId, usize),
    /// A transition, type or later-stage variable: an integer, plus an offset.
    Name(Local, u32),
    /// A hidden type with its witness, and its representation if a caller has decided that.
    Hidden(Local, Option<Repr>),
    /// A hidden type of the top level, with the slot of its witness.
    HiddenInSlot(GlobalId),
}

impl Binding {
    pub fn binder(&self) -> Option<&Binder> {
        match self {
            Binding::Value(_, binder) | Binding::Unread(_, _, binder) | Binding::Member(_, _, binder) => {
                Some(binder)
            }
            _ => None,
        }
    }
}

/// A value whose representation may be undecided.
#[derive(Clone, Copy)]
pub(super) enum Operand {
    Read(Atom),
    /// An immutable field of an object.
    Unread(Atom, u32),
}

/// The facts that hold at one point.
#[derive(Clone, Copy)]
pub(super) struct Mark(usize);

#[derive(Default)]
pub(super) struct Scope {
    bindings: FxHashMap<Name, Binding>,
    /// For each `let rec … and`, a closure of it that is in reach.
    groups: Vec<Local>,
    /// The [`Binding::Name`]s that something has read.
    read_names: FxHashSet<Name>,
    /// How many enclosing constructs bind a [`Binding::Name`].
    staging_depth: u32,
    has_hidden: bool,
    facts: Facts,
    /// How many more times the present code is compiled, for other answers of witnesses.
    pub repeats: usize,
}

impl Scope {
    pub fn top_level(declarations: &Declarations) -> Scope {
        let mut scope = Scope::default();
        declarations
            .witnesses
            .iter()
            .for_each(|&(name, slot)| scope.insert(name, Binding::HiddenInSlot(slot)));
        scope
    }

    pub fn get(&self, name: Name) -> Option<&Binding> {
        self.bindings.get(&name)
    }

    pub fn insert(&mut self, name: Name, binding: Binding) {
        self.has_hidden |= matches!(binding, Binding::Hidden(..) | Binding::HiddenInSlot(_));
        self.bindings.insert(name, binding);
    }

    pub fn bind(&mut self, builder: &Builder, binder: &Binder, operand: Operand) {
        let binding = match operand {
            Operand::Read(atom) => Binding::Value(builder.local(atom), binder.clone()),
            Operand::Unread(object, index) => Binding::Unread(builder.local(object), index, binder.clone()),
        };
        self.insert(binder.name, binding);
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

    /// If not, every representation is known.
    pub fn has_hidden(&self) -> bool {
        self.has_hidden
    }

    pub fn is_hidden(&self, name: Name) -> bool {
        self.lookup(name).is_some()
    }

    fn lookup(&self, name: Name) -> Option<Option<Class>> {
        match self.get(name)? {
            Binding::Hidden(_, repr) => Some(repr.map(Class::Fixed)),
            Binding::HiddenInSlot(_) => Some(None),
            _ => None,
        }
    }

    /// The class of a hidden type, if its witness has been tested.
    pub fn class(&self, name: Name) -> Option<Class> {
        self.lookup(name)?.or_else(|| self.facts.class(name))
    }

    pub fn head<'s>(&self, shape: &'s Shape) -> Head<'s> {
        self.facts.head(shape, &|name| self.lookup(name))
    }

    /// The representation of a shape, or the hidden type that must be decided first.
    pub fn repr(&self, shape: &Shape) -> Result<Repr, Undecided> {
        match self.head(shape) {
            Head::Known(repr, _) => Ok(repr),
            Head::Later => Ok(Repr::Pointer),
            Head::Hidden(undecided, term) => {
                let solved = self.facts.solve(&|name| self.lookup(name)).unwrap_or_default();
                solved.iter().find(|(known, _)| *known == term).map(|(_, repr)| *repr).ok_or(undecided)
            }
        }
    }

    pub fn mark(&self) -> Mark {
        Mark(self.facts.len())
    }

    /// Forgets what has been learnt since the mark.
    pub fn release(&mut self, mark: Mark) {
        self.facts.truncate(mark.0);
    }

    /// Sets aside what has been learnt since the mark, until [`Scope::resume`].
    pub fn suspend(&mut self, mark: Mark) -> Facts {
        self.facts.split_off(mark.0)
    }

    pub fn resume(&mut self, mark: Mark, later: Facts) {
        self.release(mark);
        self.facts.append(later);
    }

    /// Gives whether that is possible.
    pub fn decide(&mut self, name: Name, class: Class) -> bool {
        self.facts.decide(name, class);
        self.is_consistent()
    }

    /// Gives whether they can hold.
    pub fn assume(&mut self, equations: &[(Shape, Shape)]) -> bool {
        equations.iter().for_each(|(left, right)| self.facts.equate(left, right));
        equations.is_empty() || self.is_consistent()
    }

    fn is_consistent(&self) -> bool {
        self.facts.solve(&|name| self.lookup(name)).is_some()
    }
}
