//! Compiles a value: `run` at `?`, and instantiation with any number of variables but one. The value
//! goes back to core, is settled, and passes through the pipeline.

use super::reify::Reifier;
use crate::code::{Input, Lifetime};
use crate::error::Error;
use crate::failure::Failure;
use crate::instantiations::Task;
use crate::memory::{Collection, Exhausted, Object, Word};
use crate::state::State;
use crate::system::Frame;
use segue_ir::flow::Kind;
use segue_ir::print::{Margin, code_to_lines, unquoted};
use segue_ir::settle::{Settled, check_scope, settle, settle_body};
use segue_ir::specialise::Refusal;
use std::io::Write;
use std::time::Instant;

impl State {
    /// Gives a closure that does the task. `collect` keeps one value alive, and gives it back.
    pub fn thunk(
        &mut self,
        subject: Object,
        task: Task,
        caller: Frame,
        collect: impl Fn(&mut State, Collection, Word) -> Result<Word, Exhausted>,
    ) -> Result<Word, Failure> {
        let entry = match self.instantiations.find(subject, task) {
            Some(entry) => entry,
            None => {
                self.instantiations.descend(caller.pointer)?;
                let collect = |this: &mut State, collection, subject: Object| {
                    collect(this, collection, subject.into()).map(|kept| kept.object().expect("it is kept"))
                };
                let subject = collect(self, Collection::AsNeeded, subject)?;
                let entry = match self.timed_entry(subject, task)? {
                    Err(Error::TooMuchCode(_)) => {
                        let subject = collect(self, Collection::Full, subject)?;
                        self.timed_entry(subject, task)?
                    }
                    entry => entry,
                };
                entry.map_err(|error| match error {
                    Error::Refused(Refusal::OpenCode(_)) => Failure::message("open code"),
                    error => Failure::message(error),
                })?
            }
        };
        Ok(self.heap.object(Kind::Closure, 1, &[Word::Int(entry as i64)])?.into())
    }

    /// The address of a function that does the task. The nursery must be empty.
    fn timed_entry(&mut self, subject: Object, task: Task) -> Result<Result<u64, Error>, Failure> {
        let started = Instant::now();
        self.thaw();
        let entry = self.source(subject, task).map(|(settled, held)| self.entry(settled, held));
        self.jit.time += started.elapsed();
        if let Ok(Ok(entry)) = entry {
            self.instantiations.insert(subject, task, entry);
        }
        entry
    }

    /// Also gives the objects that the core holds by reference.
    fn source(&self, subject: Object, task: Task) -> Result<(Settled, Vec<u64>), Failure> {
        self.registers.with_names(|names| {
            let mut reifier = Reifier::new(self, names);
            match task {
                Task::Instantiate(transition) => {
                    let (name, body) = reifier.abstraction(subject)?;
                    let held = reifier.into_held();
                    Ok((settle(&body, Some((name, transition)), self, names)?, held))
                }
                Task::Run => {
                    let quote = reifier.code(subject)?;
                    let body = reifier.defined_around(unquoted(&quote).clone());
                    let held = reifier.into_held();
                    let settled = settle_body(&body, self, names)?;
                    if settled.free_dynamic_names {
                        check_scope(&quote, self).map_err(Failure::message)?;
                    }
                    Ok((settled, held))
                }
            }
        })
    }

    fn entry(&mut self, settled: Settled, held: Vec<u64>) -> Result<u64, Error> {
        if self.options.dump_core {
            self.dump(&(code_to_lines(&settled.expr, self, Margin::DEFAULT) + "\n"));
        }
        let mut compiled = self.compile(Input::Generated(settled), self.options.dump)?;
        // A site may hold values that no instruction does.
        if !compiled.knowledge.sites.is_empty() {
            compiled.package.addresses.extend(held);
        }
        if self.options.dump.is_some() {
            self.dump(&compiled.listing);
        }
        self.jit.compilations += 1;
        self.jit.code_bytes += compiled.package.object.code.len() as u64;
        self.load(compiled, Lifetime::Collected)
    }

    /// After the program's own output so far. A dump that cannot be written does not stop it.
    fn dump(&mut self, text: &str) {
        let _ = self.host.flush_all();
        let _ = std::io::stderr().write_all(text.as_bytes());
    }
}
