//! Everything that a running program has, and the two things that touch all of it: collecting, and
//! compiling.

use crate::backtrace::Recorder;
use crate::code::{self, Compiled, Frozen, Input, Lifetime, Live, Pages, PerfMap, Running, Units, debugger};
use crate::error::Error;
use crate::exceptions::Exceptions;
use crate::instantiations::Instantiations;
use crate::memory::{Collection, Exhausted, Heap, Reservations, Scan};
use crate::options::Options;
use crate::statistics::JitStatistics;
use crate::system::{Frame, Mapping, Registers, Stack};
use segue_backend::{Compiler, Cpu, Listing};
use segue_host::Host;
use segue_ir::core::{Declarations, GlobalId, Name};
use segue_ir::specialise::Source;
use std::cell::RefCell;
use std::io;

pub struct State {
    pub registers: Registers,
    pub stack: Stack,
    pub heap: Heap,
    pub units: Units,
    pub exceptions: Exceptions,
    pub instantiations: Instantiations,
    pub declarations: Declarations,
    pub pointer_slots: Vec<GlobalId>,
    /// The part of an executable's image that has not been needed yet, and the entry of its unit.
    pub frozen: Option<(Frozen, u64)>,
    pub host: Host,
    pub options: Options,
    pub recorder: Recorder,
    pub jit: JitStatistics,
    compiler: Option<Compiler>,
    perf_map: Option<PerfMap>,
    _context: Mapping,
}

impl State {
    pub fn new(host: Host, options: Options) -> io::Result<State> {
        let (context, registers) = Registers::new()?;
        registers.next_name().set(Name::FIRST_DYNAMIC.0);
        registers.tracing().set(options.backtraces.into());
        let mut heap = Heap::new(registers, options.stress)?;
        let reservations = Reservations::of_process();
        let pages = if options.perf_map || debugger::is_watching() {
            Pages::Private
        } else {
            Pages::FileAfterFirstPiece
        };
        Ok(State {
            registers,
            stack: Stack::new(reservations.program_stack)?,
            exceptions: Exceptions::new(&mut heap, registers),
            heap,
            units: Units::new(reservations.code, pages)?,
            instantiations: Instantiations::default(),
            declarations: Declarations::default(),
            pointer_slots: Vec::new(),
            frozen: None,
            host,
            recorder: Recorder::default(),
            jit: JitStatistics::default(),
            compiler: None,
            // A profile without names is no reason not to run.
            perf_map: options.perf_map.then(PerfMap::create).and_then(Result::ok),
            options,
            _context: context,
        })
    }

    /// Leaves the nursery empty.
    ///
    /// # Safety
    /// `innermost` must be the innermost frame of compiled code, at a safepoint, if any is running.
    /// `kept` must be a pointer, and no other handle to an object may be used afterwards.
    pub unsafe fn collect(
        &mut self,
        collection: Collection,
        innermost: Option<Frame>,
        mut kept: Option<&mut u64>,
    ) -> Result<(), Exhausted> {
        let State { registers, stack, heap, exceptions, pointer_slots, recorder, .. } = self;
        let mut raised = recorder.exception;
        let units = RefCell::new(&mut self.units);
        let mut constants = exceptions.all().map(|exception| exception.address());
        let mut roots = |scan, visit: &mut dyn FnMut(*mut u64)| {
            constants.iter_mut().chain([&mut raised]).chain(kept.as_deref_mut()).for_each(|word| visit(word));
            pointer_slots.iter().for_each(|&slot| visit(registers.slot(slot).as_ptr()));
            match scan {
                Scan::Changed => units.borrow().each_root(stack.changed_frames(innermost), visit),
                Scan::All => units.borrow().each_root(stack.frames(innermost), visit),
            }
        };
        let root_bytes =
            (8 * pointer_slots.len() as u64, innermost.map_or(0, |frame| stack.top() - frame.pointer));
        let full_collections = heap.full_collections();
        let mut code =
            Running { units: &units, stack, innermost, traced: recorder.return_addresses(), last: 0..0 };
        // SAFETY: compiled code keeps its pointers only in frames and slots.
        let result = unsafe { heap.collect(collection, &mut roots, root_bytes, &mut code) };
        recorder.exception = raised;
        // SAFETY: the frames are those of compiled code, and now hold only old objects.
        unsafe { stack.mark(innermost, *registers) };
        if heap.full_collections() != full_collections {
            self.instantiations.clear();
        }
        result
    }

    /// The nursery must be empty.
    pub fn compile(&mut self, input: Input, listing: Option<Listing>) -> Result<Compiled, Error> {
        let statements =
            if let Input::Kept(Source::Statements(statements)) = input { statements } else { &[] };
        let unfilled = statements.iter().flat_map(|statement| &statement.slots).copied().collect();
        let world = Live {
            units: &self.units,
            registers: self.registers,
            declarations: &self.declarations,
            unfilled,
        };
        let compiler = self.compiler.get_or_insert_with(|| Compiler::new(Cpu::Host));
        compiler.limit_vectors(self.options.widest);
        self.registers
            .with_names(|names| code::compile(input, &self.declarations, &world, names, compiler, listing))
    }

    /// Gives the address of the entry function.
    pub fn load(&mut self, compiled: Compiled, lifetime: Lifetime) -> Result<u64, Error> {
        let entry = self.units.load(compiled.package, lifetime, &mut self.heap)?;
        self.learn(entry, compiled.knowledge);
        Ok(entry)
    }

    fn learn(&mut self, entry: u64, knowledge: code::Knowledge) {
        let unit = self.units.learn(entry, knowledge);
        if self.perf_map.is_none() && !debugger::is_watching() {
            return;
        }
        let symbols = unit.symbols(&self.declarations);
        unit.registration = debugger::Registration::new(unit.place.clone(), &symbols);
        if self.perf_map.as_mut().is_some_and(|map| map.add(&symbols).is_err()) {
            self.perf_map = None;
        }
    }

    /// Makes the declarations and the sites of an executable available.
    pub fn thaw(&mut self) {
        if let Some((frozen, entry)) = self.frozen.take() {
            let (declarations, knowledge) = frozen.thaw();
            self.declarations = declarations;
            self.learn(entry, knowledge);
        }
    }
}
