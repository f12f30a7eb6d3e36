//! Operations on semantic signatures. They know nothing of syntax, and report no error.

mod instance;
mod survey;

pub use instance::{Instance, Purpose};
pub use survey::{Component, Member, Realisation, components, members};

use crate::names::{Abstraction, FunctorId, ModulePath, ValueId};
use crate::types::{ExtensionId, Level, TypeId};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Step {
    /// A file, or the like, with a number of its own.
    Root(u32),
    /// A module that is declared under another.
    Inside(ModulePath, u32),
    Apply(ModulePath, ModulePath),
}

/// The type at this position among those that an application generates.
type Generated = (ModulePath, u32);

/// The identities of modules and of their members, and the definitions of module types.
#[derive(Clone, Default)]
pub struct Modules {
    /// Indexed by [`ModulePath`], each with the scope of the types that are declared under it.
    paths: Vec<(Step, Level)>,
    interned: FxHashMap<Step, ModulePath>,
    generated: FxHashMap<Generated, TypeId>,
    origins: FxHashMap<TypeId, Generated>,
    signatures: FxHashMap<TypeId, Abstraction>,
    last_id: u32,
    /// How many entries have been copied.
    pub copies: usize,
}

impl Modules {
    fn number(&mut self) -> u32 {
        self.last_id += 1;
        self.last_id
    }

    pub fn value_id(&mut self) -> ValueId {
        ValueId(self.number())
    }

    pub fn functor_id(&mut self) -> FunctorId {
        FunctorId(self.number())
    }

    pub fn extension_id(&mut self) -> ExtensionId {
        ExtensionId(self.number())
    }

    fn intern(&mut self, step: Step, scope: Level) -> ModulePath {
        *self.interned.entry(step).or_insert_with(|| {
            self.paths.push((step, scope));
            ModulePath(self.paths.len() as u32 - 1)
        })
    }

    pub fn scope(&self, path: ModulePath) -> Level {
        self.paths[path.0 as usize].1
    }

    /// For the parameter of a functor's signature, which is opened at another level than it was read at.
    pub fn set_scope(&mut self, path: ModulePath, scope: Level) {
        self.paths[path.0 as usize].1 = scope;
    }

    pub fn root(&mut self) -> ModulePath {
        let number = self.number();
        self.intern(Step::Root(number), Level::TOP)
    }

    /// A new module under `parent`.
    pub fn inside(&mut self, parent: ModulePath, scope: Level) -> ModulePath {
        let number = self.number();
        self.intern(Step::Inside(parent, number), scope)
    }

    pub fn application(&mut self, functor: ModulePath, argument: ModulePath) -> ModulePath {
        self.intern(Step::Apply(functor, argument), self.scope(functor).max(self.scope(argument)))
    }

    /// The path with some of its parts replaced. `replaced` also remembers the answers.
    fn substitute(
        &mut self,
        path: ModulePath,
        replaced: &mut FxHashMap<ModulePath, ModulePath>,
    ) -> ModulePath {
        if let Some(&known) = replaced.get(&path) {
            return known;
        }
        let new = segue_stack::deeper(|| match self.paths[path.0 as usize].0 {
            Step::Root(_) => path,
            Step::Inside(parent, number) => {
                let parent = self.substitute(parent, replaced);
                self.intern(Step::Inside(parent, number), self.scope(parent))
            }
            Step::Apply(functor, argument) => {
                let (functor, argument) =
                    (self.substitute(functor, replaced), self.substitute(argument, replaced));
                self.application(functor, argument)
            }
        });
        replaced.insert(path, new);
        new
    }

    /// `None` for an abstract module type.
    pub fn signature(&self, id: TypeId) -> Option<&Abstraction> {
        self.signatures.get(&id)
    }

    pub fn define_signature(&mut self, id: TypeId, definition: Abstraction) {
        self.signatures.insert(id, definition);
    }
}
