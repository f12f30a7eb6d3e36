//! Loads and stores. Stores wait until the end of the iteration, and a place that a loop writes in
//! every iteration becomes a variable of that loop.

use super::Lifter;
use crate::flow::{Access, Op, Repr, Scalar};
use crate::vectorise::graph::{Class, Graph, Node, NodeId, Place, Region};
use crate::vectorise::invariant::{Invariant, Linear};
use crate::vectorise::iteration::{Relation, Touch, Variable, Write};
use crate::vectorise::kernel::Counter;
use crate::vectorise::report::Obstacle;

const WORD: i64 = 8;
/// The most accesses of one iteration, since each is compared with every store.
const MAX_TOUCHES: usize = 3000;
const MAX_PENDING: usize = 300;

/// A store that has not been made yet. One for an inner loop's cell hides those before it.
pub(super) struct Pending {
    write: Write,
    cell: Option<Cell>,
}

#[derive(Clone, Copy)]
struct Cell {
    counter: Counter,
    node: NodeId,
    first: NodeId,
}

impl Graph {
    /// The scalar load of an invariant place, or its store, without the value.
    pub fn scalar_access(&mut self, place: &Place, is_write: bool) -> (Op, Vec<Invariant>) {
        let object = self.as_invariant(place.object).expect("the place is invariant");
        let index = || place.offset.divided(WORD).expect("elements and fields are words");
        let (ops, index) = match place.region {
            Region::Elements(_) => ([Op::Element, Op::SetElement], Some(index())),
            Region::Bytes => ([Op::Load(place.scalar), Op::Store(place.scalar)], Some(place.offset.clone())),
            Region::Fields(_) => {
                let field = index().constant as u32;
                ([Op::Field(field, Access::Mutable), Op::SetField(field)], None)
            }
        };
        let index = index.map(|index| self.invariants.value(&index));
        (ops[usize::from(is_write)], [object].into_iter().chain(index).collect())
    }

    pub fn is_invariant_place(&self, place: &Place) -> bool {
        matches!(self[place.object], Node::Fixed(_)) && place.offset.is_invariant()
    }
}

fn repr_at(place: &Place) -> Repr {
    match place.region {
        Region::Elements(repr) | Region::Fields(repr) => repr,
        Region::Bytes => place.scalar.repr(),
    }
}

impl Lifter<'_> {
    /// `None` for an operation that is not on mutable memory.
    pub(super) fn memory(
        &mut self,
        op: Op,
        operands: &[NodeId],
        result: Repr,
        mask: NodeId,
    ) -> Result<Option<NodeId>, Obstacle> {
        let is_write = matches!(op, Op::SetElement | Op::SetByte | Op::Store(_) | Op::SetField(_));
        let stored = operands.last().copied().filter(|_| is_write);
        let repr = match stored.map(|value| self.graph.class(value)) {
            None => result,
            Some(Class::Int(_)) => Repr::Int,
            Some(Class::Float) => Repr::Float,
            Some(_) => return Err(Obstacle::Pointers),
        };
        let word = if repr == Repr::Float { Scalar::F64 } else { Scalar::I64 };
        let (region, scalar) = match op {
            Op::Element | Op::SetElement => (Region::Elements(repr), word),
            Op::Byte | Op::SetByte => (Region::Bytes, Scalar::U8),
            Op::Load(scalar) | Op::Store(scalar) => (Region::Bytes, scalar),
            Op::Field(_, Access::Mutable) | Op::SetField(_) => (Region::Fields(repr), word),
            _ => return Ok(None),
        };
        let object = operands[0];
        let is_row = matches!(self.graph[object], Node::Row(_));
        let offset = match op {
            Op::Field(..) | Op::SetField(_) if is_row => return Err(Obstacle::Pointers),
            Op::Field(index, _) | Op::SetField(index) => Linear::from(WORD * i64::from(index)),
            _ if is_row && is_write => return Err(Obstacle::Stride),
            _ => {
                let index = self.graph.as_linear(operands[1]).ok_or(Obstacle::Index)?.clone();
                let is_bytes = region == Region::Bytes;
                self.keep_inside(object, &index, mask);
                if is_bytes {
                    self.keep_inside(object, &index.offset(i64::from(scalar.bytes()) - 1), mask);
                }
                if is_bytes { index } else { index.scaled(WORD) }
            }
        };
        if self.out.touches.len() > MAX_TOUCHES || self.pending.len() > MAX_PENDING {
            return Err(Obstacle::Large);
        }
        let place = Place { object, region, offset, scalar };
        let Some(value) = stored else { return Ok(Some(self.read(place, mask))) };
        self.write(Write { place, value, mask })?;
        Ok(Some(self.graph.int(0)))
    }

    /// An access has been checked on its own path only, and a kernel makes some where the program would not.
    fn keep_inside(&mut self, object: NodeId, index: &Linear, mask: NodeId) {
        let Some(invariant) = self.graph.as_invariant(object) else {
            return self.out.rows.push((object, index.clone()));
        };
        if mask != Graph::TRUE || !self.out.failures.is_empty() || index.is_invariant() {
            let length = self.graph.invariants.apply(Op::Length, &[invariant], Repr::Int);
            self.bound(index, Relation::Below, &self.graph.invariants.linear(length), mask != Graph::TRUE);
        }
    }

    fn pending(&self, place: &Place) -> Option<usize> {
        self.pending.iter().rposition(|pending| pending.write.place == *place)
    }

    fn read(&mut self, place: Place, mask: NodeId) -> NodeId {
        let Some(position) = self.pending(&place) else { return self.fetch(place) };
        let Pending { write: Write { value, mask: written, .. }, cell } = self.pending[position];
        let value = if cell.is_some() { value } else { self.graph.as_stored(value, place.scalar) };
        if self.graph.implies(mask, written) {
            return self.graph.under(value, mask);
        }
        let old = self.fetch(place);
        let chosen = self.graph.select(written, value, old);
        self.graph.under(chosen, mask)
    }

    fn fetch(&mut self, place: Place) -> NodeId {
        self.out.touches.push(Touch { place: place.clone(), is_write: false });
        let repr = repr_at(&place);
        if self.graph.is_invariant_place(&place) {
            let (op, operands) = self.graph.scalar_access(&place, false);
            let loaded = self.graph.invariants.apply(op, &operands, repr);
            self.graph.fixed(loaded)
        } else if repr == Repr::Pointer {
            self.graph.add(Node::Row(place), Class::Pointer)
        } else {
            self.graph.load(place)
        }
    }

    fn write(&mut self, new: Write) -> Result<(), Obstacle> {
        self.out.touches.push(Touch { place: new.place.clone(), is_write: true });
        let (counter, position) = (self.innermost(), self.pending(&new.place));
        let cell = position.and_then(|position| self.pending[position].cell);
        if new.place.offset.counters().contains(&counter) {
            if counter != Counter::MAIN {
                return Err(Obstacle::InnerLoop);
            }
        } else if cell.is_none_or(|cell| cell.counter != counter) {
            let cell = (counter, new.place.clone());
            if !self.cells.contains(&cell) {
                self.cells.push(cell);
            }
        }
        let Some(position) = position else {
            self.pending.push(Pending { write: new, cell: None });
            return Ok(());
        };
        let old = &mut self.pending[position].write;
        let value =
            if cell.is_some() { self.graph.as_stored(new.value, new.place.scalar) } else { new.value };
        old.mask = self.graph.either(old.mask, new.mask);
        let test = self.graph.given(new.mask, old.mask);
        old.value = self.graph.select(test, value, old.value);
        Ok(())
    }

    pub(super) fn open_cells(&mut self, counter: Counter, mask: NodeId) {
        let own = self.cells.iter().filter(|(owner, _)| *owner == counter);
        for place in own.map(|(_, place)| place.clone()).collect::<Vec<_>>() {
            let (first, node) =
                (self.read(place.clone(), mask), self.graph.carried(counter, repr_at(&place)));
            let write = Write { place, value: node, mask: Graph::TRUE };
            self.pending.push(Pending { write, cell: Some(Cell { counter, node, first }) });
        }
    }

    pub(super) fn close_cells(&mut self, counter: Counter, mask: NodeId) -> Result<(), Obstacle> {
        let is_own = |pending: &mut Pending| pending.cell.is_some_and(|cell| cell.counter == counter);
        for Pending { write, cell } in self.pending.extract_if(.., is_own).collect::<Vec<_>>() {
            let Some(Cell { node, first, .. }) = cell else { continue };
            self.out.variables.push(Variable { node, first, next: write.value });
            if counter == Counter::MAIN {
                self.out.cells.push((write.place, node));
            } else {
                let value = self.graph.add(Node::After(node), self.graph.class(node));
                self.write(Write { place: write.place, value, mask })?;
            }
        }
        Ok(())
    }

    pub(super) fn take_writes(&mut self) {
        self.out.writes.extend(self.pending.drain(..).map(|pending| pending.write));
    }
}
