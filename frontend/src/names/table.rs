//! A stack of bindings with constant-time lookup.

use super::{Entry, Space};
use crate::types::TypeId;
use rustc_hash::FxHashMap;
use segue_ir::core::Symbol;
use std::rc::Rc;

#[derive(Clone)]
struct Binding {
    name: Symbol,
    entry: Entry,
    /// The binding of the same name that this one hides.
    shadowed: Option<u32>,
    /// Only the library may name it.
    is_internal: bool,
}

/// A scope, or the contents of a module.
#[derive(Clone, Default)]
pub struct Names {
    bindings: Vec<Binding>,
    latest: [FxHashMap<Symbol, u32>; 6],
    /// Where lookup goes on: another stack, up to a mark.
    below: Option<(Rc<Names>, Mark)>,
    /// The types that a structure declares itself, and does not include from a named module.
    pub own_types: Vec<TypeId>,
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
        self.bind_as(name, entry, false);
    }

    pub fn bind_as(&mut self, name: Symbol, entry: Entry, is_internal: bool) {
        let shadowed = self.latest[entry.space() as usize].insert(name.clone(), self.bindings.len() as u32);
        self.bindings.push(Binding { name, entry, shadowed, is_internal });
    }

    pub fn on_top_of(base: Rc<Names>, height: Mark) -> Names {
        Names { below: Some((base, height)), ..Names::default() }
    }

    /// This stack and those below it, each with its height.
    fn layers(&self) -> impl Iterator<Item = (&Names, Mark)> {
        std::iter::successors(Some((self, self.mark())), |(names, _)| {
            names.below.as_ref().map(|(base, height)| (&**base, *height))
        })
    }

    /// Every meaning of the name, the latest first.
    pub fn all<'a>(&'a self, space: Space, name: &'a str) -> impl Iterator<Item = &'a Entry> {
        self.layers().flat_map(move |(names, height)| names.under(height, space, name))
    }

    fn under(&self, height: Mark, space: Space, name: &str) -> impl Iterator<Item = &Entry> + use<'_> {
        let latest = self.latest[space as usize].get(name).copied();
        std::iter::successors(latest, |&later| self.bindings[later as usize].shadowed)
            .filter(move |&index| (index as usize) < height.0)
            .map(|index| &self.bindings[index as usize].entry)
    }

    pub fn get(&self, space: Space, name: &str) -> Option<&Entry> {
        self.layers().find_map(|(names, height)| names.under(height, space, name).next())
    }

    /// In the order of binding, shadowed ones included, without those below.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (&Symbol, &Entry)> {
        self.since(Mark::default())
    }

    /// The same, without the shadowed ones.
    pub fn visible(&self) -> impl Iterator<Item = (&Symbol, &Entry)> {
        let is_latest = |(binding, index): &(&Binding, u32)| {
            self.latest[binding.entry.space() as usize][&binding.name] == *index
        };
        self.bindings.iter().zip(0..).filter(is_latest).map(|(binding, _)| (&binding.name, &binding.entry))
    }

    /// Every binding, those below too, the latest first.
    pub fn latest_first(&self) -> impl Iterator<Item = (&Symbol, &Entry)> {
        let bindings = self.layers().flat_map(|(names, height)| names.bindings[..height.0].iter().rev());
        bindings.map(|binding| (&binding.name, &binding.entry))
    }

    pub fn since(&self, mark: Mark) -> impl DoubleEndedIterator<Item = (&Symbol, &Entry)> {
        self.bindings[mark.0..].iter().map(|binding| (&binding.name, &binding.entry))
    }

    pub fn open(&mut self, module: &Names) {
        self.is_incomplete |= module.is_incomplete;
        module
            .bindings
            .iter()
            .for_each(|own| self.bind_as(own.name.clone(), own.entry.clone(), own.is_internal));
    }

    /// How many bindings there are, shadowed ones included.
    pub fn count(&self) -> usize {
        self.bindings.len()
    }

    pub fn mark(&self) -> Mark {
        Mark(self.bindings.len())
    }

    pub fn restore(&mut self, mark: Mark) {
        for Binding { name, entry, shadowed, .. } in self.bindings.drain(mark.0..).rev() {
            let latest = &mut self.latest[entry.space() as usize];
            match shadowed {
                Some(index) => latest.insert(name, index),
                None => latest.remove(&name),
            };
        }
    }

    /// The same module with other entries; `None` leaves one out.
    pub fn map(&self, mut change: impl FnMut(&Symbol, &Entry) -> Option<Entry>) -> Names {
        let mut changed = Names {
            own_types: self.own_types.clone(),
            is_incomplete: self.is_incomplete,
            ..Names::default()
        };
        for Binding { name, entry, is_internal, .. } in &self.bindings {
            if let Some(entry) = change(name, entry) {
                changed.bind_as(name.clone(), entry, *is_internal);
            }
        }
        changed
    }

    /// A library module as programs see it.
    pub fn public(&self) -> Names {
        let mut public = Names { own_types: self.own_types.clone(), ..Names::default() };
        for Binding { name, entry, .. } in self.bindings.iter().filter(|binding| !binding.is_internal) {
            public.bind(name.clone(), entry.public());
        }
        public
    }
}
