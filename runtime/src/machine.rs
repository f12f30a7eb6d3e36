//! Runs programs, and says how they ended.

use crate::backtrace::{Backtrace, Place};
use crate::code::{Input, Lifetime, debugger, pointer_slots};
use crate::error::Error;
use crate::failure::Failure;
use crate::image::{Hot, Image};
use crate::memory::{Collection, Object, Word};
use crate::options::Options;
use crate::state::State;
use crate::statistics::Statistics;
use crate::system::{Frame, Private, Return, Status};
use crate::value::Value;
use crate::{exceptions, native};
use segue_backend::Listing;
use segue_host::Host;
use segue_ir::core::{Declarations, Expr, Shape, Statement};
use segue_ir::specialise::Source;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Finished,
    Exit(u8),
    /// `place` is the `raise`, or, for one inside the library, the user's last call.
    Uncaught {
        text: String,
        place: Option<Place>,
    },
    Interrupted,
}

/// One program's heap, stack and code. Compiling recurses as deep as the code is, so the caller
/// needs a deep stack.
pub struct Machine {
    state: Box<State>,
    has_run: bool,
}

impl Machine {
    pub fn new(host: Host, options: Options) -> Result<Machine, Error> {
        let state = Box::new(State::new(host, options).map_err(Error::Memory)?);
        native::install_routines(state.registers);
        Ok(Machine { state, has_run: false })
    }

    /// Each call must extend the declarations of the one before.
    pub fn declare(&mut self, declarations: Declarations) {
        self.state.declarations = declarations;
    }

    /// A change applies to the code that is generated next.
    pub fn options_mut(&mut self) -> &mut Options {
        &mut self.state.options
    }

    pub fn host(&mut self) -> &mut Host {
        &mut self.state.host
    }

    pub fn statistics(&self) -> Statistics {
        Statistics::new(self.state.jit, self.state.heap.statistics())
    }

    /// Of the last exception. `None` unless backtraces are being recorded.
    pub fn backtrace(&self) -> Option<Backtrace> {
        let State { registers, recorder, units, declarations, .. } = &*self.state;
        (registers.tracing().get() != 0).then(|| recorder.backtrace(units, declarations))
    }

    /// From now on Ctrl-C ends the run in progress, or else the next, with [`Outcome::Interrupted`].
    pub fn catch_interrupts(&mut self) {
        native::catch_interrupts();
    }

    /// Compiles the statements, runs them, and flushes the host's channels.
    pub fn run(&mut self, statements: &[Statement]) -> Result<Outcome, Error> {
        let entry = self.load(Source::Statements(statements))?;
        Ok(self.enter(entry).err().unwrap_or(Outcome::Finished))
    }

    pub fn evaluate(&mut self, expr: &Expr, shape: &Shape) -> Result<Result<Value<'_>, Outcome>, Error> {
        let entry = self.load(Source::Expression(expr, false))?;
        // SAFETY: the function has just returned a value of this shape.
        Ok(self
            .enter(entry)
            .map(|bits| Value { state: &self.state, word: unsafe { Word::new(bits, shape.repr()) } }))
    }

    /// One stage of the compilation of an expression, with every function that it uses.
    pub fn listing_of(&mut self, expr: &Expr, listing: Listing) -> Result<String, Error> {
        crate::image::expression_listing(expr, &self.state.declarations, listing)
    }

    /// For a machine that has run nothing else.
    pub fn run_image(&mut self, image: Image) -> Result<Outcome, Error> {
        let (Hot { mut package, pointer_slots, next_name, .. }, state) = (image.hot, &mut *self.state);
        state.pointer_slots = pointer_slots;
        state.registers.next_name().set(next_name.0);
        package.adapt(state.options.widest);
        let entry = state.units.load(package, Lifetime::Permanent, &mut state.heap)?;
        state.frozen = Some((image.frozen, entry));
        if state.options.perf_map || debugger::is_watching() {
            state.thaw();
        }
        Ok(self.enter(entry).err().unwrap_or(Outcome::Finished))
    }

    fn load(&mut self, source: Source) -> Result<u64, Error> {
        let state = &mut *self.state;
        state.pointer_slots = pointer_slots(&state.declarations)?;
        let lifetime = if std::mem::replace(&mut self.has_run, true) {
            // SAFETY: no compiled code is running, and no value is borrowed. A heap that is too full
            // is for the program to find out.
            let _ = unsafe { state.collect(Collection::AsNeeded, None, None) };
            Lifetime::Collected
        } else {
            Lifetime::Permanent
        };
        let compiled = state.compile(Input::Kept(source), None)?;
        state.load(compiled, lifetime)
    }

    fn enter(&mut self, entry: u64) -> Result<u64, Outcome> {
        // SAFETY: the entry has just been loaded.
        let mut result = unsafe { native::enter(&mut self.state, entry) };
        let place = (result.status == Status::Raised).then(|| self.place(result)).flatten();
        if let (Err(fault), Status::Returned) = (self.state.host.flush_all(), result.status) {
            result = self.state.failed(Failure::Fault(fault));
        }
        Err(match result.status {
            Status::Returned => return Ok(result.word),
            // SAFETY: the word is the exception, and nothing has been collected since it was raised.
            Status::Raised => {
                Outcome::Uncaught { text: exceptions::text(unsafe { Object::at(result.word) }), place }
            }
            Status::Exited => Outcome::Exit(result.word as u8),
            Status::Interrupted => Outcome::Interrupted,
        })
    }

    /// Where an uncaught exception was first raised, or else the innermost call in the user's files.
    fn place(&mut self, raised: Return) -> Option<Place> {
        self.state.thaw();
        if let Some(first) = self.backtrace().and_then(|backtrace| backtrace.calls.into_iter().next()) {
            return Some(first.place);
        }
        let State { registers, stack, units, declarations, .. } = &*self.state;
        let read = |word| registers.private(word).get();
        // SAFETY: the word is the exception.
        let is_last_raised = unsafe { Object::at(raised.word) }.header().0 == read(Private::RaisedHeader);
        let first =
            [Private::RaisedAt, Private::RaisedBelow].map(read).into_iter().filter(|_| is_last_raised);
        let innermost =
            Frame { return_address: read(Private::UncaughtAt), pointer: read(Private::UncaughtFrame) };
        let mut calls = first.chain(stack.frames(Some(innermost)).map(|frame| frame.return_address));
        Place::of(calls.find_map(|address| units.positions(address).next())?, declarations)
    }
}
