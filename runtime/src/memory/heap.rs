//! Allocation for the runtime, and the choice of when to collect and how large the nursery is.
//!
//! Nothing here collects by itself. When the nursery is full the runtime allocates old objects, and
//! collects once its call is over, so its own code never has to root anything.

use super::major::{self, Code};
use super::minor::Promotion;
use super::old::{MAX_SMALL_WORDS, OldSpace};
use super::{Object, Roots, Scan, Word, limit};
use crate::system::{Mapping, Private, Protection, Registers, prefetch};
use segue_backend::abi::YOUNG_BYTES;
use segue_ir::flow::{Header, Kind, Repr};
use std::cell::OnceCell;
use std::io;
use std::time::{Duration, Instant};

/// Half of a usual second-level cache.
const MIN_NURSERY: u64 = 512 << 10;
/// How far survivors alone make the nursery grow. Many roots may take it further.
const MAX_NURSERY: u64 = 8 << 20;
/// The least that the old generation grows by between two full collections.
const MIN_GROWTH: u64 = 4 << 20;
const REMEMBERED_SLOTS: u64 = 1 << 16;
/// Remembered fields are scattered, so each is fetched this many before its turn.
const SLOTS_AHEAD: usize = 12;
/// Even, and no address.
const POISON: u64 = 0xdead_dead_dead_deae;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Collection {
    /// Empties the nursery, and goes on to the old generation if that has grown enough.
    AsNeeded,
    Full,
}

/// The heap is at its limit.
pub struct Exhausted;

#[derive(Clone, Copy, Debug, Default)]
pub struct HeapStatistics {
    pub minor_collections: u64,
    pub major_collections: u64,
    pub time: Duration,
    pub young_bytes: u64,
    pub promoted_bytes: u64,
    pub peak_old_bytes: u64,
}

pub struct Heap {
    registers: Registers,
    /// Allocation goes down from its end.
    nursery: Mapping,
    nursery_bytes: u64,
    old: OldSpace,
    /// Fields of old objects that may point to young ones. Compiled code appends to the buffer.
    remembered: Mapping,
    spilled: Vec<u64>,
    distinct_spilled: usize,
    /// Old objects that have been made since the last collection, and may point to young ones.
    pending: Vec<Object>,
    code_bytes: u64,
    allowed_growth: u64,
    limit: OnceCell<u64>,
    /// Collect at every allocation.
    stress: bool,
    overflowed: bool,
    statistics: HeapStatistics,
}

impl Heap {
    pub fn new(registers: Registers, stress: bool) -> io::Result<Heap> {
        let mut heap = Heap {
            registers,
            nursery: Mapping::new(YOUNG_BYTES, Protection::Write)?,
            nursery_bytes: MIN_NURSERY,
            old: OldSpace::default(),
            remembered: Mapping::new(8 * REMEMBERED_SLOTS, Protection::Write)?,
            spilled: Vec::new(),
            distinct_spilled: 0,
            pending: Vec::new(),
            code_bytes: 0,
            allowed_growth: if stress { 0 } else { MIN_GROWTH },
            limit: OnceCell::new(),
            stress,
            overflowed: false,
            statistics: HeapStatistics::default(),
        };
        registers.young_start().set(heap.nursery.range().start);
        registers.private(Private::RememberedNext).set(heap.remembered.range().start);
        // An interrupt may leave one entry past the limit.
        registers.private(Private::RememberedLimit).set(heap.remembered.range().end - 64);
        heap.open_nursery(if stress { 0 } else { MIN_NURSERY });
        Ok(heap)
    }

    fn open_nursery(&mut self, bytes: u64) {
        let end = self.nursery.range().end;
        self.registers.heap_pointer().set(end);
        self.registers.heap_limit().set(end - bytes.min(YOUNG_BYTES));
    }

    /// Takes bytes for compiled code, straight after a collection.
    pub fn reserve(&mut self, bytes: u64) {
        let (pointer, limit) = (self.registers.heap_pointer(), self.registers.heap_limit());
        pointer.set(pointer.get() - bytes);
        limit.set(limit.get().min(pointer.get()));
    }

    pub fn statistics(&self) -> HeapStatistics {
        let mut statistics = self.statistics;
        statistics.young_bytes += self.young_bytes();
        statistics.peak_old_bytes = statistics.peak_old_bytes.max(self.old.occupied());
        statistics
    }

    /// See [`segue_ir::flow::RuntimeCall::HeapFigure`].
    pub fn figure(&self, index: u64) -> u64 {
        let HeapStatistics { young_bytes, promoted_bytes, minor_collections, major_collections, .. } =
            self.statistics();
        let words = self.old.occupied() / 8;
        let figures = [young_bytes / 8, promoted_bytes / 8, minor_collections, major_collections, words];
        figures.get(index as usize).copied().unwrap_or(0)
    }

    pub fn full_collections(&self) -> u64 {
        self.statistics.major_collections
    }

    fn young_bytes(&self) -> u64 {
        self.nursery.range().end - self.registers.heap_pointer().get().max(self.registers.heap_limit().get())
    }

    /// Space with a header. The contents must be written before anything else happens.
    #[inline]
    fn allocate(&mut self, header: Header) -> Result<Object, Exhausted> {
        let words = header.words();
        let pointer = self.registers.heap_pointer();
        let young = pointer.get().saturating_sub(8 * words as u64);
        if words <= MAX_SMALL_WORDS && young >= self.registers.heap_limit().get() {
            pointer.set(young);
            // SAFETY: those words of the nursery were free.
            return Ok(unsafe { initialise(young, header) });
        }
        let address = if words <= MAX_SMALL_WORDS {
            self.overflowed = true;
            self.old.allocate_small(words)
        } else if self.fits(8 * words as u64) {
            self.old.allocate_large(words).ok_or(Exhausted)?
        } else {
            return Err(Exhausted);
        };
        // SAFETY: the space has just been allocated.
        let object = unsafe { initialise(address, header) };
        self.pending.extend(header.may_hold_pointers().then_some(object));
        Ok(object)
    }

    fn fits(&self, bytes: u64) -> bool {
        let total = self.old.occupied() + bytes;
        total <= limit::MIN_HEAP || total <= *self.limit.get_or_init(limit::heap_limit)
    }

    pub fn object(&mut self, kind: Kind, tag: u16, fields: &[Word]) -> Result<Object, Exhausted> {
        build(kind, tag, fields, |header| self.allocate(header))
    }

    /// An old object. Its fields must be old too.
    pub fn constant(&mut self, kind: Kind, tag: u16, fields: &[Word]) -> Object {
        let Ok(object) =
            build(kind, tag, fields, |header| Ok::<_, std::convert::Infallible>(self.allocate_old(header)));
        object
    }

    pub fn constant_string(&mut self, bytes: &[u8]) -> Object {
        fill_string(self.allocate_old(Header::sequence(Kind::Bytes, bytes.len() as u64)), bytes)
    }

    fn allocate_old(&mut self, header: Header) -> Object {
        // SAFETY: the space has just been allocated.
        unsafe { initialise(self.old.allocate(header.words()), header) }
    }

    #[inline]
    pub fn string(&mut self, bytes: &[u8]) -> Result<Object, Exhausted> {
        Ok(fill_string(self.allocate(Header::sequence(Kind::Bytes, bytes.len() as u64))?, bytes))
    }

    /// An array or a string, with `word` in every word of its contents.
    #[inline]
    pub fn filled(&mut self, kind: Kind, length: u64, word: Word) -> Result<Object, Exhausted> {
        assert!(length <= Header::MAX_LENGTH && (kind == Kind::Bytes || kind == Kind::array_of(word.repr())));
        let header = Header::sequence(kind, length);
        let object = self.allocate(header)?;
        // A large object comes zeroed, and its pages cost nothing until they are written.
        if header.words() <= MAX_SMALL_WORDS || word.bits() != 0 {
            // SAFETY: these are the new object's words.
            unsafe { std::slice::from_raw_parts_mut(object.slot(0), header.words() - 1) }.fill(word.bits());
        }
        Ok(object)
    }

    /// Writes a field, with the write barrier.
    pub fn store(&mut self, object: Object, index: u32, value: Word) {
        assert_eq!(object.field(index).repr(), value.repr());
        let slot = object.slot(index as usize);
        // SAFETY: the field exists, and keeps its representation.
        let before = unsafe { slot.replace(value.bits()) };
        let young = self.nursery.range();
        if value.repr() == Repr::Pointer
            && young.contains(&value.bits())
            && !young.contains(&before)
            && !young.contains(&object.address())
        {
            self.spilled.push(slot as u64);
        }
    }

    /// Empties the buffer of remembered fields. A loop that allocates nothing may fill it again and
    /// again with the same ones.
    pub fn spill_remembered(&mut self) {
        let start = self.remembered.range().start;
        let end = self.registers.private(Private::RememberedNext).replace(start);
        // SAFETY: the write barrier has filled the buffer up to `end`.
        self.spilled
            .extend(unsafe { std::slice::from_raw_parts(start as *const u64, (end - start) as usize / 8) });
    }

    pub fn compact_remembered(&mut self) {
        if self.spilled.len() > 2 * self.distinct_spilled + 16 * REMEMBERED_SLOTS as usize {
            self.spilled.sort_unstable();
            self.spilled.dedup();
            self.distinct_spilled = self.spilled.len();
        }
    }

    /// Counts memory that only a full collection can free.
    pub fn charge(&mut self, bytes: u64) {
        self.code_bytes += bytes;
    }

    #[inline]
    fn has_grown(&self) -> bool {
        self.old.allocated() + self.code_bytes > self.allowed_growth
    }

    #[inline]
    pub fn wants_collection(&self) -> bool {
        self.overflowed || self.has_grown()
    }

    /// Leaves the nursery empty. `stack_bytes` counts the roots that only a full collection scans,
    /// and `root_bytes` the others.
    ///
    /// # Safety
    /// `roots` and `code` must reach every object that is used afterwards.
    pub unsafe fn collect(
        &mut self,
        collection: Collection,
        roots: Roots,
        (root_bytes, stack_bytes): (u64, u64),
        code: &mut dyn Code,
    ) -> Result<(), Exhausted> {
        let started = Instant::now();
        let (young_bytes, old_bytes) = (self.young_bytes(), self.old.allocated());
        self.spill_remembered();
        let young_start = self.nursery.range().start;
        let mut promotion = Promotion { young_start, old: &mut self.old, pending: &mut self.pending };
        // SAFETY: roots and remembered fields hold pointers.
        let mut forward = |slot| unsafe { promotion.forward(slot) };
        roots(Scan::Changed, &mut forward);
        for (index, &slot) in self.spilled.iter().enumerate() {
            prefetch(self.spilled.get(index + SLOTS_AHEAD).copied().unwrap_or(slot));
            forward(slot as *mut u64);
        }
        self.spilled.clear();
        promotion.finish();
        (self.overflowed, self.distinct_spilled) = (false, 0);
        self.registers.exhausted().set(0);

        let promoted = self.old.allocated() - old_bytes;
        self.statistics.minor_collections += 1;
        self.statistics.young_bytes += young_bytes;
        self.statistics.promoted_bytes += promoted;
        self.statistics.peak_old_bytes = self.statistics.peak_old_bytes.max(self.old.occupied());
        self.resize_nursery(young_bytes, promoted, root_bytes);

        let mut result = Ok(());
        if collection == Collection::Full || self.has_grown() || !self.fits(0) {
            // SAFETY: every object is old now.
            let live = unsafe { major::collect(&mut self.old, roots, code) };
            self.statistics.major_collections += 1;
            self.code_bytes = 0;
            self.allowed_growth = (live + root_bytes + stack_bytes).max(MIN_GROWTH);
            if self.stress {
                self.allowed_growth = (live + root_bytes + stack_bytes) / 8;
                self.old.poison_holes(4, POISON);
            }
            // With less room than this, the program would do little but collect.
            result = if self.fits(live / 8) { Ok(()) } else { Err(Exhausted) };
        }
        self.statistics.time += started.elapsed();
        result
    }

    /// A larger nursery lets more objects die young, and scans the roots less often.
    fn resize_nursery(&mut self, young_bytes: u64, promoted: u64, root_bytes: u64) {
        if self.stress {
            let start = self.nursery.range().end - young_bytes;
            // SAFETY: nothing in the nursery is live any more.
            unsafe { std::slice::from_raw_parts_mut(start as *mut u64, young_bytes as usize / 8) }
                .fill(POISON);
            // Scanning many top-level values at every allocation would take quadratic time.
            return self.open_nursery(root_bytes.saturating_sub(16 << 10) / 8 * 8);
        }
        if young_bytes >= self.nursery_bytes / 2 {
            if promoted > young_bytes / 32 && self.nursery_bytes < MAX_NURSERY.min(self.allowed_growth) {
                self.nursery_bytes *= 2;
            } else if promoted < young_bytes / 1024 && self.nursery_bytes > MIN_NURSERY {
                self.nursery_bytes /= 2;
            }
        }
        self.open_nursery(self.nursery_bytes.max(2 * root_bytes / 8 * 8));
    }
}

/// # Safety
/// `address` must be free space for an object with this header.
#[inline]
unsafe fn initialise(address: u64, header: Header) -> Object {
    // SAFETY: by the caller's promise.
    unsafe {
        *(address as *mut u64) = header.0;
        Object::at(address)
    }
}

fn build<E>(
    kind: Kind,
    tag: u16,
    fields: &[Word],
    allocate: impl FnOnce(Header) -> Result<Object, E>,
) -> Result<Object, E> {
    let (header, trailer) = Header::of(kind, tag, &fields.iter().map(|word| word.repr()).collect::<Vec<_>>());
    let object = allocate(header)?;
    for (index, word) in fields.iter().map(|word| word.bits()).chain(trailer).enumerate() {
        // SAFETY: the header counts the fields and the trailer.
        unsafe { *object.slot(index) = word };
    }
    Ok(object)
}

#[inline]
fn fill_string(object: Object, bytes: &[u8]) -> Object {
    // SAFETY: the object was made with this length. Its last word is padded with zeros, as
    // comparison expects.
    unsafe {
        if let Some(last) = bytes.len().div_ceil(8).checked_sub(1) {
            *object.slot(last) = 0;
        }
        object.slot(0).cast::<u8>().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
    }
    object
}
