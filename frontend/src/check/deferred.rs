//! The library is checked on demand. Loading a module parses it and declares its types, but each
//! named definition waits until something uses it. So an unused one costs only its parsing, and
//! the program does not contain it.
//!
//! A library definition must therefore not rely on being evaluated, unless it is a `let () = …`.

use super::binding::Storage;
use super::*;

/// A top-level item of a library module.
pub struct Deferred {
    items: Rc<[ast::Item]>,
    index: usize,
    module: &'static str,
    /// How much of the module's scope the item sees.
    scope: Mark,
}

impl Deferred {
    /// The key of what it defines, in [`World::forced`].
    fn key(&self) -> Span {
        self.items[self.index].span
    }
}

/// The names that an item defines, if it does nothing else.
fn defined_names(item: &ast::Item) -> Option<Vec<&ast::Ident>> {
    match &item.kind {
        ast::ItemKind::Let { bindings, .. } => {
            bindings.iter().map(|binding| recursive_value::bound_name(&binding.pattern)).collect()
        }
        ast::ItemKind::External { name, .. } => Some(vec![name]),
        _ => None,
    }
}

impl World {
    /// The value that the entry stands for, if it has been checked.
    pub fn checked_value<'a>(&'a self, name: &str, entry: &'a Entry) -> Option<&'a Rc<Value>> {
        match entry {
            Entry::Value(value) => Some(value),
            Entry::Deferred(deferred) => {
                self.forced.get(&deferred.key())?.iter().find(|value| *value.name == *name)
            }
            _ => None,
        }
    }
}

impl Checker<'_> {
    /// Checks the items of a library module that cannot wait.
    pub(super) fn library_items(&mut self, module: &'static str, items: Rc<[ast::Item]>) {
        for (index, item) in items.iter().enumerate() {
            let Some(names) = defined_names(item) else {
                self.library_item(item);
                continue;
            };
            let deferred =
                Rc::new(Deferred { items: items.clone(), index, module, scope: self.context.scope.mark() });
            names
                .into_iter()
                .for_each(|name| self.define(name.text.clone(), Entry::Deferred(deferred.clone())));
        }
    }

    fn library_item(&mut self, item: &ast::Item) {
        let mut steps = Vec::new();
        self.item(item, Storage::Global, &mut steps);
        self.library_steps.append(&mut steps);
    }

    /// The value that the entry stands for. `None` after an error.
    pub(super) fn force(&mut self, name: &str, entry: &Entry) -> Option<Rc<Value>> {
        if let Entry::Deferred(deferred) = entry
            && !self.world.forced.contains_key(&deferred.key())
        {
            self.check_deferred(deferred);
        }
        self.world.checked_value(name, entry).cloned()
    }

    #[inline(never)]
    fn check_deferred(&mut self, deferred: &Deferred) {
        let whole = match self.world.library.get(deferred.module) {
            Some(module) => module.scope.clone(),
            // The module is still being loaded, so this use is one of its own.
            None => self.context.scope.base(),
        };
        let context = Context {
            scope: Names::on_top_of(whole, deferred.scope),
            ..load::library_context(deferred.module)
        };
        let defined =
            self.in_context(context, |checker| checker.library_item(&deferred.items[deferred.index])).exports;
        let values = defined
            .iter()
            .filter_map(|(name, entry)| self.world.checked_value(name, entry).cloned())
            .collect();
        self.world.forced.insert(deferred.key(), values);
    }

    /// `include`, which makes a program's own of every definition.
    pub(super) fn export(&mut self, module: &Names) {
        self.context.exports.is_incomplete |= module.is_incomplete;
        for (name, entry) in module.iter() {
            let value = if self.context.in_library { None } else { self.force(name, entry) };
            self.context.exports.bind(name.clone(), value.map_or_else(|| entry.clone(), Entry::Value));
        }
    }
}
