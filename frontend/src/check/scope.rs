//! What names mean: the bindings in scope, and those that a module exports.

use super::deferred::Deferred;
use super::recursion::Recursive;
use super::recursive_value::Forward;
use crate::source::Span;
use crate::syntax::ast;
use crate::types::{Constructor, Label, Record, Scheme, Type, TypeId, Types};
use rustc_hash::FxHashMap;
use segue_ir::core::{GlobalId, Name, Primitive, Symbol};
use std::rc::Rc;

/// The quotes around an expression, outermost first.
pub type Stage = Rc<[Label]>;

pub struct Value {
    pub name: Symbol,
    pub span: Span,
    pub place: Place,
    pub scheme: Scheme,
    pub sort: Sort,
}

#[derive(Clone)]
pub enum Place {
    Local(Name, Stage),
    Global(GlobalId),
}

#[derive(Clone)]
pub enum Sort {
    Plain,
    /// A computation whose transitions are generalised by implicit abstractions.
    Abstracted,
    External {
        primitive: Primitive,
        arity: usize,
    },
    /// The variable of `rec f -> e`.
    Thunk,
    /// A function inside its own `let rec`.
    Recursive(Rc<Recursive>),
    /// Any other value inside its own `let rec`.
    Forward(Rc<Forward>),

    Run,
    /// `@@`.
    Apply,
    /// `|>`.
    Pipe,
}

#[derive(Clone, Copy)]
pub enum TypeName {
    Declared(TypeId),
    Code,
    /// From `(type a)`.
    Variable(Type),
}

/// A `module type`, with the names that were visible where it stands.
pub struct Signature {
    pub syntax: ast::Signature,
    pub context: Names,
}

#[derive(Clone)]
pub enum Entry {
    Value(Rc<Value>),
    /// A value of the library that may not have been checked yet.
    Deferred(Rc<Deferred>),
    Type(TypeName),
    Constructor(Rc<Constructor>),
    Field(Rc<Record>),
    Module(Rc<Names>),
    Signature(Rc<Signature>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Space {
    Value,
    Type,
    Constructor,
    Field,
    Module,
    Signature,
}

impl Space {
    pub fn noun(self) -> &'static str {
        match self {
            Space::Value => "variable",
            Space::Type => "type",
            Space::Constructor => "constructor",
            Space::Field => "field",
            Space::Module => "module",
            Space::Signature => "module type",
        }
    }
}

impl Entry {
    pub fn space(&self) -> Space {
        match self {
            Entry::Value(_) | Entry::Deferred(_) => Space::Value,
            Entry::Type(_) => Space::Type,
            Entry::Constructor(_) => Space::Constructor,
            Entry::Field(_) => Space::Field,
            Entry::Module(_) => Space::Module,
            Entry::Signature(_) => Space::Signature,
        }
    }
}

#[derive(Clone)]
struct Binding {
    name: Symbol,
    entry: Entry,
    /// The binding of the same name that this one hides.
    shadowed: Option<u32>,
}

/// A stack of bindings with constant-time lookup: a scope, or the contents of a module.
#[derive(Clone, Default)]
pub struct Names {
    bindings: Vec<Binding>,
    latest: [FxHashMap<Symbol, u32>; 6],
    /// Where lookup goes on: another stack, up to a mark.
    below: Option<(Rc<Names>, Mark)>,
    /// For a `struct`, the path that it was written under, with a final dot.
    pub path: String,
    /// A module after an error, which may lack names that were meant to be there.
    pub is_incomplete: bool,
}

/// The height of a [`Names`] stack.
#[derive(Clone, Copy, Default)]
pub struct Mark(usize);

impl Names {
    pub fn incomplete() -> Names {
        Names { is_incomplete: true, ..Names::default() }
    }

    pub fn bind(&mut self, name: Symbol, entry: Entry) {
        let shadowed = self.latest[entry.space() as usize].insert(name.clone(), self.bindings.len() as u32);
        self.bindings.push(Binding { name, entry, shadowed });
    }

    pub fn on_top_of(base: Rc<Names>, height: Mark) -> Names {
        Names { below: Some((base, height)), ..Names::default() }
    }

    /// The stack that this one lies on, or else a copy of this one.
    pub fn base(&self) -> Rc<Names> {
        self.below.as_ref().map_or_else(|| Rc::new(self.clone()), |(base, _)| base.clone())
    }

    /// Every meaning of the name, the latest first.
    pub fn all<'a>(&'a self, space: Space, name: &'a str) -> impl Iterator<Item = &'a Entry> {
        let below = self.below.iter().flat_map(move |(base, height)| base.under(*height, space, name));
        self.under(self.mark(), space, name).chain(below)
    }

    fn under(&self, height: Mark, space: Space, name: &str) -> impl Iterator<Item = &Entry> + use<'_> {
        let latest = self.latest[space as usize].get(name).copied();
        std::iter::successors(latest, |&later| self.bindings[later as usize].shadowed)
            .filter(move |&index| (index as usize) < height.0)
            .map(|index| &self.bindings[index as usize].entry)
    }

    pub fn get(&self, space: Space, name: &str) -> Option<&Entry> {
        let below = || self.below.as_ref().and_then(|(base, height)| base.under(*height, space, name).next());
        self.under(self.mark(), space, name).next().or_else(below)
    }

    /// In the order of binding, shadowed ones included.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (&Symbol, &Entry)> {
        self.since(Mark::default())
    }

    pub fn since(&self, mark: Mark) -> impl DoubleEndedIterator<Item = (&Symbol, &Entry)> {
        self.bindings[mark.0..].iter().map(|binding| (&binding.name, &binding.entry))
    }

    pub fn open(&mut self, module: &Names) {
        self.is_incomplete |= module.is_incomplete;
        module.iter().for_each(|(name, entry)| self.bind(name.clone(), entry.clone()));
    }

    /// How many bindings there are, shadowed ones included.
    pub fn count(&self) -> usize {
        self.bindings.len()
    }

    pub fn mark(&self) -> Mark {
        Mark(self.bindings.len())
    }

    pub fn restore(&mut self, mark: Mark) {
        for Binding { name, entry, shadowed } in self.bindings.drain(mark.0..).rev() {
            let latest = &mut self.latest[entry.space() as usize];
            match shadowed {
                Some(index) => latest.insert(name, index),
                None => latest.remove(&name),
            };
        }
    }

    pub fn filtered(&self, mut keep: impl FnMut(&Entry) -> bool) -> Names {
        let mut kept = Names::default();
        self.iter()
            .filter(|(_, entry)| keep(entry))
            .for_each(|(name, entry)| kept.bind(name.clone(), entry.clone()));
        kept
    }

    /// A library module as programs see it.
    pub fn public(&self, types: &Types) -> Names {
        let mut public = Names::default();
        for (name, entry) in self.iter().filter(|(name, _)| !is_internal(name)) {
            match entry {
                Entry::Constructor(constructor) if types.declaration(constructor.owner).sealed => {}
                Entry::Field(record) if types.declaration(record.owner).sealed => {}
                Entry::Module(inner) => {
                    public.bind(name.clone(), Entry::Module(Rc::new(inner.public(types))))
                }
                _ => public.bind(name.clone(), entry.clone()),
            }
        }
        public
    }
}

/// Whether the library keeps this name to itself.
pub fn is_internal(name: &str) -> bool {
    name.starts_with("internal_") || name.starts_with("Internal")
}
