//! Addresses, loads and stores. None touches a byte before the first or after the last that it needs.

use super::Expander;
use crate::vector::emitter::{Address, Pick, Register, Term, Test};
use segue_ir::flow::Scalar;
use segue_ir::vectorise::{
    Access, Amount, Counter, Lane, Lanes, Operation, Origin, Store, StreamId, Vector, Word,
};
use std::collections::BTreeMap;

/// Runs of one size that cover these ascending offsets, and that size.
fn cover(offsets: impl Iterator<Item = i32> + Clone, widest: u32) -> (Vec<i32>, u32) {
    let (first, last) = (offsets.clone().next().unwrap_or(0), offsets.clone().last().unwrap_or(0));
    let size = widest.min(1 << (last - first + 1).ilog2()) as i32;
    let mut starts: Vec<i32> = Vec::new();
    for offset in offsets {
        if starts.last().is_none_or(|&start| offset >= start + size) {
            starts.push(offset.min(last + 1 - size));
        }
    }
    (starts, size as u32)
}

fn is_contiguous(offsets: &[i32], scalar: Scalar) -> bool {
    offsets.windows(2).all(|pair| pair[1] - pair[0] == scalar.bytes() as i32)
}

impl Expander<'_> {
    pub(super) fn start_streams(&mut self) {
        for (id, stream) in self.kernel.streams.iter() {
            if let Origin::Object(object) = stream.origin {
                let start = self.emitter.word(Term::Word(self.slot(object)));
                if let Amount::Given(distance) = stream.start {
                    self.emitter.advance(start, Term::Word(self.slot(distance)));
                }
                self.starts.insert(id, start);
            }
        }
    }

    /// Before an inner loop, adds up what it leaves alone of its streams' addresses.
    pub(super) fn prepare_streams(&mut self, counter: Counter) {
        for (id, stream) in self.kernel.streams.iter() {
            if self.starts.contains_key(&id) && stream.steps.last().is_some_and(|&(own, _)| own == counter) {
                self.address(id);
            }
        }
    }

    fn address(&mut self, id: StreamId) -> Address {
        let stream = &self.kernel.streams[id];
        let mut indices: Vec<Register> = stream.steps.iter().map(|step| self.indices[step]).collect();
        let index = indices.pop();
        let base = self.bases.get(&id).copied().unwrap_or_else(|| {
            let start = match (stream.origin, stream.start) {
                (Origin::Object(_), _) => self.starts[&id],
                (Origin::Row(row), Amount::Fixed(_)) => self.piece(row, 0),
                (Origin::Row(row), Amount::Given(distance)) => {
                    let start =
                        self.emitter.sum(Address { base: self.piece(row, 0), index: None, offset: 0 });
                    self.emitter.advance(start, Term::Word(self.slot(distance)));
                    start
                }
            };
            indices
                .into_iter()
                .fold(start, |base, index| self.emitter.sum(Address { base, index: Some(index), offset: 0 }))
        });
        self.bases.insert(id, base);
        Address { base, index, offset: if let Amount::Fixed(start) = stream.start { start } else { 0 } }
    }

    pub(super) fn row(&mut self, from: &Access, header: Word, written: &[Word]) -> Register {
        let address = self.address(from.stream).plus(from.offsets[0]);
        let row = self.emitter.word(Term::Word(address));
        let own_header = self.emitter.word(Term::Word(Address { base: row, index: None, offset: 0 }));
        self.emitter.branch(Test::Below, own_header, Term::Word(self.slot(header)), self.given_up);
        for &object in written {
            self.emitter.branch(Test::Equal, row, Term::Word(self.slot(object)), self.given_up);
        }
        row
    }

    /// Of each lane of a piece.
    fn offsets(&self, access: &Access, piece: u32) -> Vec<i32> {
        let lanes = self.lanes_of_piece() as usize;
        match self.kernel.lanes {
            Lanes::Statements(_) => access.offsets[piece as usize * lanes..][..lanes].to_vec(),
            Lanes::Iterations(_) => {
                let stride =
                    self.kernel.streams[access.stream].stride().expect("iterations are evenly spaced");
                self.iterations(piece).map(|iteration| access.offsets[0] + iteration * stride).collect()
            }
        }
    }

    pub(super) fn load(&mut self, access: &Access, piece: u32) -> Register {
        let (address, offsets, size) =
            (self.address(access.stream), self.offsets(access, piece), access.scalar.bytes());
        let elements = if offsets.iter().all(|&offset| offset == offsets[0]) {
            self.emitter.broadcast(Lane::of(access.scalar), address.plus(offsets[0]))
        } else if is_contiguous(&offsets, access.scalar) {
            let bytes = size * offsets.len() as u32;
            self.slid(access, offsets[0], bytes)
                .unwrap_or_else(|| self.emitter.load(address.plus(offsets[0]), bytes))
        } else {
            let bytes: Vec<i32> = offsets.iter().flat_map(|&offset| offset..offset + size as i32).collect();
            let mut sorted = bytes.clone();
            sorted.sort_unstable();
            let (starts, run) = cover(sorted.into_iter(), self.stage.bytes);
            let sources: Vec<Register> =
                starts.iter().map(|&start| self.emitter.load(address.plus(start), run)).collect();
            let pick = |byte: i32| {
                let source = starts.partition_point(|&start| start + run as i32 <= byte);
                Some((source, (byte - starts[source]) as u8))
            };
            self.emitter.shuffle(&sources, &bytes.into_iter().map(pick).collect::<Vec<_>>())
        };
        let lane = self.kernel.lane;
        if size == lane.bytes() { elements } else { self.emitter.widen(access.scalar, lane, elements) }
    }

    /// A filter loads each element many times, at every alignment. Where that is slow, its loads are
    /// cut from vectors that lie end to end, as far as the step reads those anyway.
    fn slid(&mut self, access: &Access, offset: i32, bytes: u32) -> Option<Register> {
        let (kernel, size) = (self.kernel, bytes as i32);
        if !self.emitter.slides(bytes) || access.offsets.len() > 1 || self.is_reversed {
            return None;
        }
        let mut starts: Vec<i32> = kernel
            .vectors
            .values()
            .filter_map(|vector| match vector {
                Vector::Load(other) if (other.stream, other.scalar) == (access.stream, access.scalar) => {
                    Some(other.offsets[0])
                }
                _ => None,
            })
            .collect();
        starts.sort_unstable();
        let cluster =
            starts.chunk_by(|x, y| y - x < size).find(|cluster| cluster.contains(&access.offsets[0]))?;
        let last = cluster[cluster.len() - 1] + (self.stage.pieces as i32 - 1) * size;
        let within = (offset - cluster[0]) % size;
        let (address, start) = (self.address(access.stream), offset - within);
        let mut window = |start| {
            *self
                .windows
                .entry((access.stream, start))
                .or_insert_with(|| self.emitter.load(address.plus(start), bytes))
        };
        if within == 0 {
            return Some(window(start));
        } else if within % 4 != 0 || start + size > last {
            return None;
        }
        let (first, second) = (window(start), window(start + size));
        Some(self.emitter.slide(first, second, within as u32))
    }

    /// A register whose lanes start with a store's elements, and the size of those lanes.
    fn elements(&mut self, store: &Store, piece: u32) -> (Register, u32) {
        let (value, lane) = (self.piece(store.value, piece), self.kernel.lane);
        match (store.access.scalar, lane) {
            (Scalar::F32, Lane::B64) => (self.emitter.demote(value), Lane::B32.bytes()),
            _ => (value, lane.bytes()),
        }
    }

    pub(super) fn stores(&mut self) -> Option<()> {
        let (kernel, bases) = (self.kernel, self.bases.clone());
        for piece in 0..self.stage.pieces {
            let mut scattered: BTreeMap<StreamId, Vec<&Store>> = BTreeMap::new();
            for store in &kernel.stores {
                let offsets = self.offsets(&store.access, piece);
                if is_contiguous(&offsets, store.access.scalar) {
                    self.store(store, piece, offsets[0])?;
                } else {
                    scattered.entry(store.access.stream).or_default().push(store);
                }
            }
            scattered.into_iter().for_each(|(stream, stores)| self.interleave(stream, &stores, piece));
        }
        self.bases = bases;
        Some(())
    }

    fn store(&mut self, store: &Store, piece: u32, offset: i32) -> Option<()> {
        let (address, size) = (self.address(store.access.stream).plus(offset), Lane::of(store.access.scalar));
        let ((value, spacing), count) = (self.elements(store, piece), self.lanes_of_piece());
        let mut value = self.emitter.narrow(value, spacing, size.bytes(), count);
        if let Some(mask) = store.mask.map(|mask| self.piece(mask, piece)) {
            if self.emitter.store_where(address, value, mask, size, count) {
                return Some(());
            }
            let mask = self.emitter.narrow(mask, self.kernel.lane.bytes(), size.bytes(), count);
            let old = self.emitter.load(address, size.bytes() * count);
            value = self.apply(Operation::Select, size, &[mask, value, old])?;
        }
        self.emitter.store(address, value, size.bytes() * count);
        Some(())
    }

    /// Stores that take turns in one stream. What lies between their elements is written back as it is.
    fn interleave(&mut self, stream: StreamId, stores: &[&Store], piece: u32) {
        let (address, mut bytes) = (self.address(stream), BTreeMap::new());
        for store in stores {
            let (value, spacing) = self.elements(store, piece);
            for (lane, offset) in (0..).zip(self.offsets(&store.access, piece)) {
                let own = 0..store.access.scalar.bytes();
                bytes.extend(own.map(|byte| (offset + byte as i32, (value, (lane * spacing + byte) as u8))));
            }
        }
        let (starts, run) = cover(bytes.keys().copied(), self.stage.bytes);
        for start in starts {
            let (mut sources, mut picks, mut old): (Vec<Register>, Vec<Pick>, _) =
                (Vec::new(), Vec::new(), None);
            for position in 0..run as i32 {
                let (value, byte) = bytes.get(&(start + position)).copied().unwrap_or_else(|| {
                    (*old.get_or_insert_with(|| self.emitter.load(address.plus(start), run)), position as u8)
                });
                let source = sources.iter().position(|&known| known == value).unwrap_or(sources.len());
                sources.extend((source == sources.len()).then_some(value));
                picks.push(Some((source, byte)));
            }
            let merged = self.emitter.shuffle(&sources, &picks);
            self.emitter.store(address.plus(start), merged, run);
        }
    }
}
