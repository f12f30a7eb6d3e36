//! Instantiation with any number of variables but one: back to core, substitute, and compile.

use super::reify::Reifier;
use crate::Error;
use crate::calls::Failure;
use crate::code::Lifetime;
use crate::memory::{Object, Word};
use crate::state::State;
use rustc_hash::FxHashMap;
use segue_ir::core::Name;
use segue_ir::flow::{Kind, field};
use segue_ir::print::code_to_string;
use segue_ir::settle::settle;
use segue_ir::specialise::{Refusal, Source};
use std::io::Write;
use std::time::Instant;

/// The entries of instances, by the words of the abstraction and the transition, so that `v {}` in
/// a loop or a recursion is compiled once. The words are old addresses, so a full collection empties
/// this.
#[derive(Default)]
pub struct Instantiations(FxHashMap<Vec<u64>, u64>);

impl Instantiations {
    fn key(subject: Object, transition: &[Name]) -> Vec<u64> {
        // What an evaluated Λ remembers of its last renaming is no part of it.
        let fixed =
            if subject.kind() == Kind::Forall { field::FORALL_LAST_NAME as usize } else { usize::MAX };
        subject.fields().take(fixed).map(Word::bits).chain(transition.iter().map(|name| name.0)).collect()
    }

    pub fn find(&self, subject: Object, transition: &[Name]) -> Option<u64> {
        self.0.get(&Self::key(subject, transition)).copied()
    }

    pub fn clear(&mut self) {
        self.0 = FxHashMap::default();
    }
}

impl State {
    /// Gives the address of a function that evaluates the instance. The nursery must be empty.
    pub fn instantiate(&mut self, subject: Object, transition: &[Name]) -> Result<u64, Failure> {
        let started = Instant::now();
        self.thaw();
        let entry = self.compile_instance(subject, transition);
        self.jit.time += started.elapsed();
        let entry = entry?;
        self.instantiations.0.insert(Instantiations::key(subject, transition), entry);
        Ok(entry)
    }

    fn compile_instance(&mut self, subject: Object, transition: &[Name]) -> Result<u64, Failure> {
        let (settled, held) = self.registers.with_names(|names| {
            let mut reifier = Reifier::new(&self.units, names);
            let (name, body) = reifier.abstraction(subject)?;
            let held = std::mem::take(&mut reifier.held);
            drop(reifier);
            Ok::<_, Failure>((settle(&body, Some((name, transition)), names)?, held))
        })?;
        if self.options.dump_core {
            self.dump(&(code_to_string(&settled.expr, &self.declarations, self) + "\n"));
        }
        let source = Source::Expression(&settled.expr, settled.free_dynamic_names);
        let mut compiled = self.compile(source, self.options.dump).map_err(|error| match error {
            Error::Refused(Refusal::OpenCode(_)) => Failure::message("open code"),
            error => Failure::message(error),
        })?;
        drop(settled);
        // A site may hold values that no instruction does.
        if !compiled.knowledge.sites.is_empty() {
            compiled.package.addresses.extend(held);
        }
        if self.options.dump.is_some() {
            self.dump(&compiled.listing);
        }
        self.jit.compilations += 1;
        self.jit.code_bytes += compiled.package.object.code.len() as u64;
        self.load(compiled, Lifetime::Collected).map_err(Failure::message)
    }

    /// After the program's own output so far. A dump that cannot be written does not stop it.
    fn dump(&mut self, text: &str) {
        let _ = self.host.flush_all();
        let _ = std::io::stderr().write_all(text.as_bytes());
    }
}
