//! The [`Context`] that compiled code keeps in `r15`, as cells.

use super::mapping::{Mapping, Protection};
use segue_backend::abi::{Context, Handler, Routine};
use segue_ir::core::{GlobalId, Name, NameSupply};
use segue_ir::flow::Trap;
use std::cell::Cell;
use std::io;
use std::mem::offset_of;

/// The words of [`Context::private`].
#[derive(Clone, Copy)]
pub enum Private {
    /// The system's stack pointer while compiled code runs.
    SystemStack,
    /// The address of the runtime's state.
    State,
    /// The end of the marks on the stack that may not have been returned to.
    LastMark,
    RememberedNext,
    RememberedLimit,
    /// The last exception to be raised: its header, the return address of the `raise`, and that of
    /// the function that raised it.
    RaisedHeader,
    RaisedAt,
    RaisedBelow,
    /// Where an exception was when no handler was left.
    UncaughtAt,
    UncaughtFrame,
}

impl Private {
    pub const fn offset(self) -> usize {
        offset_of!(Context, private) + 8 * self as usize
    }
}

/// Valid while the mapping that came with it is.
#[derive(Clone, Copy)]
pub struct Registers(u64);

impl Registers {
    pub fn new() -> io::Result<(Mapping, Registers)> {
        let mapping = Mapping::new(size_of::<Context>() as u64, Protection::Write)?;
        let registers = Registers(mapping.range().start);
        Ok((mapping, registers))
    }

    pub fn routine(&self, routine: Routine) -> &Cell<u64> {
        self.cell(offset_of!(Context, routines) + 8 * routine as usize)
    }

    /// The code of a partial application that wants this many more arguments.
    pub fn partial(&self, wanted: usize) -> &Cell<u64> {
        self.cell(offset_of!(Context, partials) + 8 * wanted)
    }

    pub fn address(self) -> u64 {
        self.0
    }

    #[inline]
    fn cell(&self, offset: usize) -> &Cell<u64> {
        assert!(offset < size_of::<Context>());
        // SAFETY: the context is all words, its owner outlives this handle, and one thread uses it.
        unsafe { &*((self.0 + offset as u64) as *const Cell<u64>) }
    }

    #[inline]
    pub fn heap_pointer(&self) -> &Cell<u64> {
        self.cell(offset_of!(Context, heap_pointer))
    }

    #[inline]
    pub fn heap_limit(&self) -> &Cell<u64> {
        self.cell(offset_of!(Context, heap_limit))
    }

    pub fn exhausted(&self) -> &Cell<u64> {
        self.cell(offset_of!(Context, exhausted))
    }

    pub fn c_stack_limit(&self) -> &Cell<u64> {
        self.cell(offset_of!(Context, c_stack_limit))
    }

    pub fn is_in_c(&self) -> &Cell<u64> {
        self.cell(offset_of!(Context, is_in_c))
    }

    pub fn tracing(&self) -> &Cell<u64> {
        self.cell(offset_of!(Context, tracing))
    }

    /// The frame that a raise would go to now.
    pub fn handler_frame(&self) -> Option<u64> {
        let handler = self.cell(offset_of!(Context, handler)).get() as *const Handler;
        // SAFETY: a handler is linked only while its frame is live.
        unsafe { handler.as_ref() }.map(|handler| handler.frame_pointer)
    }

    pub fn young_start(&self) -> &Cell<u64> {
        self.cell(offset_of!(Context, young_start))
    }

    pub fn trap_exception(&self, trap: Trap) -> &Cell<u64> {
        self.cell(offset_of!(Context, trap_exceptions) + 8 * trap as usize)
    }

    pub fn next_name(&self) -> &Cell<u64> {
        self.cell(offset_of!(Context, next_name))
    }

    /// Compiled code and the compiler take their names from one supply.
    pub fn with_names<T>(&self, work: impl FnOnce(&mut NameSupply) -> T) -> T {
        let mut names = NameSupply { next: Name(self.next_name().get()) };
        let result = work(&mut names);
        self.next_name().set(names.next.0);
        result
    }

    #[inline]
    pub fn private(&self, word: Private) -> &Cell<u64> {
        self.cell(word.offset())
    }

    #[inline]
    pub fn argument(&self, index: usize) -> u64 {
        self.cell(offset_of!(Context, arguments) + 8 * index).get()
    }

    #[inline]
    pub fn slot(&self, id: GlobalId) -> &Cell<u64> {
        self.cell(offset_of!(Context, slots) + 8 * id.0 as usize)
    }
}
