//! What the text calls its binders. Variables are `name_N` and transitions `'a`, `'b`, …, both in
//! order of appearance, so the text never depends on the names that a run happened to make.

use super::lexical::{is_symbol, split_path};
use crate::core::{Name, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) struct Naming {
    /// The names that the text takes from outside, which no binder may capture.
    outside: FxHashSet<Symbol>,
    variables: FxHashMap<Name, Symbol>,
    last_number: usize,
    /// The local exceptions in scope.
    exceptions: FxHashSet<Symbol>,
    transitions: FxHashMap<Name, usize>,
}

impl Naming {
    pub fn new(outside: FxHashSet<Symbol>) -> Naming {
        Naming {
            outside,
            variables: FxHashMap::default(),
            last_number: 0,
            exceptions: FxHashSet::default(),
            transitions: FxHashMap::default(),
        }
    }

    pub fn variable(&mut self, name: Name, hint: &str) -> Symbol {
        self.known(name).unwrap_or_else(|| {
            let stem = match split_path(hint).1 {
                "" => "x",
                operator if operator.contains(is_symbol) => "op",
                stem => stem,
            };
            let text = self.numbered(stem);
            self.assign(name, text.clone());
            text
        })
    }

    pub fn known(&self, name: Name) -> Option<Symbol> {
        self.variables.get(&name).cloned()
    }

    pub fn assign(&mut self, name: Name, text: Symbol) {
        self.variables.insert(name, text);
    }

    pub fn numbered(&mut self, stem: &str) -> Symbol {
        loop {
            self.last_number += 1;
            let text = Symbol::from(format!("{stem}_{}", self.last_number));
            if !self.outside.contains(&text) {
                return text;
            }
        }
    }

    /// A local exception has a number only where it would hide another constructor.
    pub fn open_exception(&mut self, identity: Name, written: &str) -> Symbol {
        let written = split_path(written).1;
        let is_taken = self.exceptions.contains(written) || self.outside.contains(written);
        let text = if is_taken { self.numbered(written) } else { written.into() };
        self.exceptions.insert(text.clone());
        self.assign(identity, text.clone());
        text
    }

    pub fn close_exception(&mut self, text: &str) {
        self.exceptions.remove(text);
    }

    pub fn transition(&mut self, name: Name) -> String {
        let next = self.transitions.len();
        let index = *self.transitions.entry(name).or_insert(next);
        let letter = char::from(b'a' + (index % 26) as u8);
        if index < 26 { format!("'{letter}") } else { format!("'{letter}{}", index / 26) }
    }
}
