//! The names that could stand at the probe.

use super::Analysis;
use crate::infer::{CODELIB, value_names};
use crate::library_sources::{LIBRARY, Visibility};
use crate::names::{Entry, Space};
use rustc_hash::FxHashSet;

/// Types are printed for this many candidates. The others get theirs when one is picked.
const TYPED: usize = 200;

#[derive(Clone, Debug)]
pub struct Candidate {
    pub name: String,
    pub space: Space,
    /// The library has it only for the values that the program uses.
    pub ty: Option<String>,
    pub is_function: bool,
}

impl Analysis {
    /// Whether the probe is in a name that was looked up.
    pub fn has_candidates(&self) -> bool {
        !self.scopes.is_empty()
    }

    /// The words that start with `prefix`, the nearest first. The program's other files are not among
    /// them, unless they are in scope under another name.
    pub fn candidates(&self, prefix: &str, is_qualified: bool) -> Vec<Candidate> {
        // A later lookup of one name knows more, as that of a field knows its record.
        let Some((wanted, scope)) = self.scopes.last() else { return Vec::new() };
        let fits = |space| {
            space == *wanted
                || space == Space::Module
                || (space, *wanted) == (Space::Constructor, Space::Value)
        };
        let own = scope.latest_first().map(|(name, entry)| (&**name, entry.space(), Some(entry)));
        let library =
            LIBRARY.iter().filter(|module| module.visibility == Visibility::Public && !is_qualified);
        let open = library.clone().filter(|module| module.name == CODELIB).flat_map(value_names);
        let implicit = open
            .map(|name| (&**name, Space::Value, None))
            .chain(library.map(|module| (module.name, Space::Module, None)));
        let mut seen = FxHashSet::default();
        let is_word =
            |name: &str| name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_'".contains(&byte));
        own.chain(implicit)
            .filter(|&(name, space, _)| {
                fits(space) && name.starts_with(prefix) && is_word(name) && seen.insert((name, space))
            })
            .enumerate()
            .map(|(rank, (name, space, entry))| {
                let ty = entry.and_then(|entry| match entry {
                    Entry::Field(record) => record.position(name).map(|index| record.fields[index].ty),
                    _ => self.world.library.checked_value(name, entry).map(|value| value.scheme.body),
                });
                let is_function = ty.is_some_and(|ty| self.is_arrow(ty));
                Candidate {
                    name: name.into(),
                    space,
                    ty: ty.filter(|_| rank < TYPED).map(|ty| self.print(ty)),
                    is_function,
                }
            })
            .collect()
    }
}
