//! The values that have been compiled, and how deep the compilations nest.

use crate::failure::Failure;
use crate::memory::{Object, Word};
use rustc_hash::FxHashMap;
use segue_ir::core::Name;
use segue_ir::flow::{Kind, field};

/// How many levels of one recursion may each compile code. Such a level takes a few words of stack
/// and tens of microseconds, so an endless recursion would fill the stack only after many minutes.
const MAX_COMPILING_LEVELS: usize = 120_000;

#[derive(Clone, Copy)]
pub enum Task<'a> {
    /// Of a transition abstraction.
    Instantiate(&'a [Name]),
    /// Of code, whose scope is checked.
    Run,
}

#[derive(Default)]
pub struct Instantiations {
    /// The entries of instances, by the words of the subject and the transition, so that `v {}` in a
    /// loop or a recursion is compiled once. The words are old addresses, so a full collection
    /// empties this.
    entries: FxHashMap<Vec<u64>, u64>,
    /// The stack pointers of the compilations that were each deeper than the one before.
    levels: Vec<u64>,
}

impl Instantiations {
    fn key(subject: Object, task: Task) -> Vec<u64> {
        // What an evaluated Λ remembers of its last renaming is no part of it.
        let fixed =
            if subject.kind() == Kind::Forall { field::FORALL_LAST_NAME as usize } else { usize::MAX };
        let transition = if let Task::Instantiate(transition) = task { transition } else { &[] };
        let words = subject.fields().take(fixed).map(Word::bits).chain(transition.iter().map(|name| name.0));
        words.chain([subject.kind() as u64]).collect()
    }

    pub fn find(&self, subject: Object, task: Task) -> Option<u64> {
        self.entries.get(&Self::key(subject, task)).copied()
    }

    pub fn insert(&mut self, subject: Object, task: Task, entry: u64) {
        self.entries.insert(Self::key(subject, task), entry);
    }

    pub fn descend(&mut self, stack_pointer: u64) -> Result<(), Failure> {
        while self.levels.pop_if(|level| *level <= stack_pointer).is_some() {}
        if self.levels.len() == MAX_COMPILING_LEVELS {
            return Err(Failure::StackOverflow);
        }
        self.levels.push(stack_pointer);
        Ok(())
    }

    pub fn clear(&mut self) {
        self.entries = FxHashMap::default();
    }
}
