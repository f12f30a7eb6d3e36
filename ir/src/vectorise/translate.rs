//! Turns nodes into a kernel's vectors. A vector comes from one node when its lanes are iterations,
//! and from one like node for each lane when they are statements.

use super::graph::{Class, Graph, Node, NodeId, Place};
use super::invariant::{Invariant, Linear};
use super::iteration::{Iteration, Write};
use super::kernel::{
    Access, Amount, Carried, Chain, Counter, Lane, Operation, Origin, Reduction, Shift, Sign, Store, Stream,
    StreamId, Vector, VectorId, Word,
};
use super::narrow::in_lane;
use super::range::Range;
use super::report::Obstacle;
use crate::core::FloatOp;
use crate::flow::{Atom, Op, Repr, Table, Unary};
use rustc_hash::FxHashMap;

/// Bytes from an object's address to its contents.
const HEADER: i64 = 8;
/// The most elements from one lane of an access to the next.
const MAX_STRIDE: i64 = 8;
/// Offsets and steps beyond this go in registers, or are refused.
const MAX_DISPLACEMENT: u64 = 1 << 22;
const MAX_VECTORS: usize = 4000;

/// A word of the record that is not known until the guards are.
#[derive(Clone, Copy)]
pub(super) enum Operand {
    Count,
    Invariant(Invariant),
    /// The least header that this row may have.
    Header(NodeId),
    /// Room for a result.
    Nothing,
}

/// A kernel whose vectors are not yet in order.
#[derive(Default)]
pub(super) struct Draft {
    pub operands: Table<Word, Operand>,
    pub vectors: Table<VectorId, Vector>,
    pub streams: Table<StreamId, Stream>,
    pub carried: Vec<(Counter, Carried)>,
    pub failures: Vec<VectorId>,
    pub rows: Vec<VectorId>,
    pub stores: Vec<Store>,
    pub reductions: Vec<Reduction>,
    pub chains: Vec<Chain>,
    pub may_repeat: Option<Word>,
    /// Where the main loop's variables end.
    pub results: FxHashMap<NodeId, Word>,
}

pub(super) struct Translator<'a> {
    pub graph: &'a mut Graph,
    iteration: &'a Iteration,
    /// The objects that a row must not be.
    written: &'a FxHashMap<NodeId, Vec<Invariant>>,
    lane: Lane,
    /// How many nodes make one vector.
    group: usize,
    /// How many of the kernel's iterations make one of the loop's.
    copies: i64,
    pub draft: Draft,
    translated: FxHashMap<Vec<NodeId>, VectorId>,
    vectors: FxHashMap<Vector, VectorId>,
    words: FxHashMap<Invariant, Word>,
    /// Each with the constant part of its start.
    streams: FxHashMap<(NodeId, Linear), Vec<(StreamId, i64)>>,
    /// Carried vectors whose next value has not been translated.
    open: Vec<(usize, Vec<NodeId>)>,
}

impl<'a> Translator<'a> {
    pub fn new(
        graph: &'a mut Graph,
        iteration: &'a Iteration,
        written: &'a FxHashMap<NodeId, Vec<Invariant>>,
        lane: Lane,
        (group, copies): (usize, u32),
    ) -> Translator<'a> {
        Translator {
            graph,
            iteration,
            written,
            lane,
            group,
            copies: copies.into(),
            draft: Draft { operands: [Operand::Count].into_iter().collect(), ..Draft::default() },
            translated: FxHashMap::default(),
            vectors: FxHashMap::default(),
            words: FxHashMap::default(),
            streams: FxHashMap::default(),
            open: Vec::new(),
        }
    }

    /// Adds the checks that each step makes, and closes the loops.
    pub fn finish(mut self) -> Result<Draft, Obstacle> {
        for &failure in &self.iteration.failures {
            let mask = self.mask(&vec![failure; self.group])?;
            self.draft.failures.push(mask);
        }
        for &(row, _) in &self.iteration.rows {
            self.row(row)?;
        }
        while let Some((position, nexts)) = self.open.pop() {
            self.draft.carried[position].1.next = self.vector(&nexts)?;
        }
        Ok(self.draft)
    }

    fn add(&mut self, vector: Vector) -> VectorId {
        *self.vectors.entry(vector).or_insert_with_key(|vector| self.draft.vectors.push(vector.clone()))
    }

    pub fn apply(&mut self, operation: Operation, operands: &[VectorId]) -> VectorId {
        let constant = |id: VectorId| {
            if let Vector::Constant(bits) = self.draft.vectors[id] { Some(bits) } else { None }
        };
        // What wraps a number to the size of the lane does nothing here.
        match (operation, &self.draft.vectors[operands[0]], constant(operands[operands.len() - 1])) {
            (Operation::And, _, Some(bits)) if bits == self.lane.ones() => operands[0],
            (Operation::Add, Vector::Apply(Operation::Add, inner), Some(bits))
                if constant(inner[1])
                    .is_some_and(|other| other.wrapping_add(bits) & self.lane.ones() == 0) =>
            {
                inner[0]
            }
            _ => self.add(Vector::Apply(operation, operands.to_vec())),
        }
    }

    pub fn constant(&mut self, bits: i64) -> VectorId {
        self.add(Vector::Constant(bits as u64 & self.lane.ones()))
    }

    pub fn word(&mut self, invariant: Invariant) -> Word {
        *self
            .words
            .entry(invariant)
            .or_insert_with(|| self.draft.operands.push(Operand::Invariant(invariant)))
    }

    fn splat(&mut self, mut invariant: Invariant) -> VectorId {
        let invariants = &mut self.graph.invariants;
        if invariants.repr(invariant) == Repr::Float && self.lane == Lane::B32 {
            invariant =
                match invariants.constant(invariant).and_then(|float| Unary::BitsOfSingle.apply(float)) {
                    Some(bits) => invariants.atom(bits, Repr::Int, Range::ANY),
                    None => invariants.apply(Op::Unary(Unary::BitsOfSingle), &[invariant], Repr::Int),
                };
        }
        match invariants.constant(invariant) {
            Some(Atom::Int(number)) => self.constant(number),
            Some(Atom::Float(bits)) => self.constant(bits as i64),
            _ => {
                let word = self.word(invariant);
                self.add(Vector::Splat(word))
            }
        }
    }

    /// Words of their own, which a result may overwrite.
    fn words(&mut self, invariants: &[Invariant]) -> (Word, VectorId) {
        let first = Word(self.draft.operands.len() as u32);
        invariants.iter().for_each(|&invariant| _ = self.draft.operands.push(Operand::Invariant(invariant)));
        (first, self.add(Vector::Words(first)))
    }

    fn invariants(&mut self, lanes: &[Invariant]) -> VectorId {
        if lanes.iter().all(|&other| other == lanes[0]) { self.splat(lanes[0]) } else { self.words(lanes).1 }
    }

    fn step(&self, linear: &Linear, counter: Counter) -> Result<Linear, Obstacle> {
        linear
            .step(counter)
            .divided(if counter == Counter::MAIN { self.copies } else { 1 })
            .ok_or(Obstacle::Stride)
    }

    fn linear(&mut self, lanes: &[Linear]) -> Result<VectorId, Obstacle> {
        if !lanes.iter().all(|other| other.minus(&lanes[0]).is_invariant()) {
            return Err(Obstacle::NoGain);
        }
        let starts: Vec<Invariant> =
            lanes.iter().map(|lane| self.graph.invariants.value(&lane.start())).collect();
        let mut sum = self.invariants(&starts);
        for counter in lanes[0].counters() {
            let (step, mut term) = (self.step(&lanes[0], counter)?, self.add(Vector::Counter(counter)));
            if step.as_constant() != Some(1) {
                let step = self.graph.invariants.value(&step);
                let step = self.splat(step);
                term = self.apply(Operation::Mul, &[term, step]);
            }
            let is_zero = self.draft.vectors[sum] == Vector::Constant(0);
            sum = if is_zero { term } else { self.apply(Operation::Add, &[term, sum]) };
        }
        Ok(sum)
    }

    fn amount(&mut self, bytes: &Linear) -> Amount {
        match bytes.as_constant().filter(|bytes| bytes.unsigned_abs() < MAX_DISPLACEMENT) {
            Some(bytes) => Amount::Fixed(bytes as i32),
            None => {
                let invariant = self.graph.invariants.value(bytes);
                Amount::Given(self.word(invariant))
            }
        }
    }

    /// The stream of a place, and the constant part of its start.
    fn stream(&mut self, place: &Place) -> Result<(StreamId, i64), Obstacle> {
        let (key, constant) = ((place.object, place.offset.without_constant()), place.offset.constant);
        let is_near = |&&(_, start): &&(StreamId, i64)| start.abs_diff(constant) < MAX_DISPLACEMENT;
        if let Some(&known) = self.streams.get(&key).and_then(|known| known.iter().find(is_near)) {
            return Ok(known);
        }
        let origin = match self.graph.as_invariant(place.object) {
            Some(object) => Origin::Object(self.word(object)),
            None => Origin::Row(self.row(place.object)?),
        };
        let mut steps = Vec::new();
        for counter in place.offset.counters() {
            let step = self.step(&place.offset, counter)?;
            steps.push((counter, self.amount(&step)));
        }
        let start = self.amount(&place.offset.start().offset(HEADER));
        let stream = (self.draft.streams.push(Stream { origin, start, steps }), constant);
        self.streams.entry(key).or_default().push(stream);
        Ok(stream)
    }

    fn access(&mut self, places: &[&Place]) -> Result<Access, Obstacle> {
        let (first, (stream, start)) = (places[0], self.stream(places[0])?);
        let distance = |place: &&Place| first.distance_to(place).filter(|_| place.scalar == first.scalar);
        let distances: Vec<i64> =
            places.iter().map(distance).collect::<Option<_>>().ok_or(Obstacle::Stride)?;
        let reach = match self.draft.streams[stream].stride() {
            _ if self.group > 1 => {
                distances.iter().map(|distance| distance.saturating_abs()).max().unwrap_or(0)
            }
            stride => stride.ok_or(Obstacle::Stride)?.abs().into(),
        };
        if reach > (MAX_STRIDE * self.group as i64 * first.bytes()).max(2 * MAX_STRIDE) {
            return Err(Obstacle::Stride);
        }
        let offsets =
            distances.iter().map(|distance| (first.offset.constant - start + distance) as i32).collect();
        Ok(Access { stream, scalar: first.scalar, offsets })
    }

    fn row(&mut self, id: NodeId) -> Result<VectorId, Obstacle> {
        if let Some(&known) = self.translated.get(&vec![id]) {
            return Ok(known);
        }
        let Node::Row(place) = self.graph[id].clone() else { return Err(Obstacle::Pointers) };
        if self.group == 1 && place.offset.counters().contains(&Counter::MAIN) {
            return Err(Obstacle::Stride);
        }
        let from = segue_stack::deeper(|| self.access(&[&place]))?;
        let written = self.written.get(&id).into_iter().flatten().map(|&object| self.word(object)).collect();
        let header = self.draft.operands.push(Operand::Header(id));
        let row = self.add(Vector::Row { from, header, written });
        self.draft.rows.push(row);
        self.translated.insert(vec![id], row);
        Ok(row)
    }

    pub fn store(&mut self, lanes: &[Write]) -> Result<(), Obstacle> {
        let access = self.access(&lanes.iter().map(|write| &write.place).collect::<Vec<_>>())?;
        let mut value = self.vector(&lanes.iter().map(|write| write.value).collect::<Vec<_>>())?;
        let masks: Vec<NodeId> = lanes.iter().map(|write| write.mask).collect();
        let mut mask =
            if masks.iter().all(|&mask| mask == Graph::TRUE) { None } else { Some(self.mask(&masks)?) };
        let stride = self.draft.streams[access.stream].stride();
        if let Some(mask) = mask.take_if(|_| self.group == 1 && stride != Some(access.scalar.bytes() as i32))
        {
            let old = self.add(Vector::Load(access.clone()));
            value = self.apply(Operation::Select, &[mask, value, old]);
        }
        self.draft.stores.push(Store { access, value, mask });
        Ok(())
    }

    fn mask(&mut self, lanes: &[NodeId]) -> Result<VectorId, Obstacle> {
        let (mask, holds) = self.signed_mask(lanes)?;
        Ok(if holds { mask } else { self.apply(Operation::Not, &[mask]) })
    }

    /// A mask, and whether it is the one wanted or its opposite. Most uses can take either.
    fn signed_mask(&mut self, lanes: &[NodeId]) -> Result<(VectorId, bool), Obstacle> {
        let mask = self.vector(lanes)?;
        Ok(match &self.draft.vectors[mask] {
            Vector::Apply(Operation::Not, operands) => (operands[0], false),
            _ => (mask, true),
        })
    }

    pub fn vector(&mut self, lanes: &[NodeId]) -> Result<VectorId, Obstacle> {
        if let Some(&known) = self.translated.get(lanes) {
            return Ok(known);
        } else if self.draft.vectors.len() > MAX_VECTORS {
            return Err(Obstacle::Large);
        }
        let vector = segue_stack::deeper(|| self.translate(lanes))?;
        self.translated.insert(lanes.to_vec(), vector);
        Ok(vector)
    }

    /// For each operand, its node in each lane.
    fn columns(&self, lanes: &[NodeId]) -> Result<Vec<Vec<NodeId>>, Obstacle> {
        let first = &self.graph[lanes[0]];
        let is_alike = |&lane: &NodeId| match (first, &self.graph[lane]) {
            (Node::Apply(x, _), Node::Apply(y, _)) => x == y,
            (Node::Relaxed(x, _), Node::Relaxed(y, _)) => x == y,
            (x, y) => std::mem::discriminant(x) == std::mem::discriminant(y),
        };
        let column = |index| lanes.iter().map(|&lane| self.graph[lane].operands()[index]).collect();
        lanes
            .iter()
            .all(is_alike)
            .then(|| (0..first.operands().len()).map(column).collect())
            .ok_or(Obstacle::NoGain)
    }

    fn translate(&mut self, lanes: &[NodeId]) -> Result<VectorId, Obstacle> {
        let columns = self.columns(lanes)?;
        let nodes: Vec<Node> = lanes.iter().map(|&lane| self.graph[lane].clone()).collect();
        Ok(match nodes[0] {
            Node::Linear(_) => {
                let forms: Vec<Linear> =
                    lanes.iter().filter_map(|&lane| self.graph.as_linear(lane).cloned()).collect();
                self.linear(&forms)?
            }
            Node::Fixed(_) => {
                let invariants: Vec<_> =
                    lanes.iter().filter_map(|&lane| self.graph.as_invariant(lane)).collect();
                self.invariants(&invariants)
            }
            Node::Truth(_) | Node::Flag(_) => {
                let flags: Vec<_> = lanes.iter().filter_map(|&lane| self.graph.as_flag(lane)).collect();
                let operands = [self.invariants(&flags), self.constant(1)];
                self.apply(Operation::Equal, &operands)
            }
            Node::Load(_) => {
                let places = nodes
                    .iter()
                    .filter_map(|node| if let Node::Load(place) = node { Some(place) } else { None });
                let access = self.access(&places.collect::<Vec<_>>())?;
                self.add(Vector::Load(access))
            }
            Node::Row(_) | Node::RowLength(_) => return Err(Obstacle::Index),
            Node::Carried(counter, _) => self.carried(counter, lanes)?,
            Node::After(_) => {
                let carried = self.vector(&columns[0])?;
                self.add(Vector::After(carried))
            }
            Node::Bits(_) => self.vector(&columns[0])?,
            Node::Relaxed(op, _) => self.relaxed(op, &columns)?,
            Node::Apply(operation, _) => self.operation(operation, &columns)?,
        })
    }

    fn carried(&mut self, counter: Counter, lanes: &[NodeId]) -> Result<VectorId, Obstacle> {
        let is_own = |&lane: &NodeId| matches!(self.graph[lane], Node::Carried(own, _) if own == counter);
        let variables = lanes.iter().map(|lane| self.iteration.variable(*lane).filter(|_| is_own(lane)));
        let variables: Vec<_> = variables.collect::<Option<_>>().ok_or(Obstacle::NoGain)?;
        let firsts: Vec<NodeId> = variables.iter().map(|variable| variable.first).collect();
        let first = if counter != Counter::MAIN {
            self.vector(&firsts)?
        } else if self.group > 1 {
            let firsts: Vec<Invariant> =
                firsts.iter().filter_map(|&first| self.graph.as_invariant(first)).collect();
            let (word, first) = self.words(&firsts);
            self.draft.results.extend(lanes.iter().copied().zip((word.0..).map(Word)));
            first
        } else {
            return Err(Obstacle::Recurrence);
        };
        let position = self.draft.carried.len();
        let vector = self.add(Vector::Carried(position as u32));
        self.draft.carried.push((counter, Carried { vector, first, next: vector }));
        self.open.push((position, variables.iter().map(|variable| variable.next).collect()));
        Ok(vector)
    }

    fn relaxed(&mut self, op: FloatOp, columns: &[Vec<NodeId>]) -> Result<VectorId, Obstacle> {
        let is_product = |column: &Vec<NodeId>| {
            column.iter().all(|&id| matches!(self.graph[id], Node::Relaxed(FloatOp::Mul, _)))
        };
        let (operation, columns) = match columns.iter().rposition(is_product).filter(|_| op == FloatOp::Add) {
            Some(side) => {
                (Operation::MulAdd, [self.columns(&columns[side])?, vec![columns[1 - side].clone()]].concat())
            }
            None => (Operation::Float(op), columns.to_vec()),
        };
        let operands: Vec<VectorId> =
            columns.iter().map(|column| self.vector(column)).collect::<Result<_, _>>()?;
        Ok(self.apply(operation, &operands))
    }

    fn operation(&mut self, operation: Operation, columns: &[Vec<NodeId>]) -> Result<VectorId, Obstacle> {
        if let Class::Mask(_) = self.graph.class(columns[0][0]) {
            return self.on_masks(operation, columns);
        }
        let range = |column: &Vec<NodeId>| column.iter().map(|&id| self.graph.range(id)).reduce(Range::union);
        let ranges: Vec<Range> = columns.iter().filter_map(range).collect();
        let operands: Vec<VectorId> =
            columns.iter().map(|column| self.vector(column)).collect::<Result<_, _>>()?;
        let bits = self.lane.bits() as u8;
        // Only a shift whose high bits go unused may have an operand that does not fit.
        let operation = match in_lane(operation, &ranges, self.lane).unwrap_or(operation) {
            Operation::Shift(shift @ Shift::Right(Sign::Signed), count) => {
                Operation::Shift(shift, count.min(bits - 1))
            }
            Operation::Shift(_, count) if count >= bits => return Ok(self.constant(0)),
            Operation::RoundToSingle | Operation::SingleOfBits | Operation::BitsOfSingle
                if self.lane == Lane::B32 =>
            {
                return Ok(operands[0]);
            }
            operation => operation,
        };
        Ok(self.apply(operation, &operands))
    }

    fn on_masks(&mut self, operation: Operation, columns: &[Vec<NodeId>]) -> Result<VectorId, Obstacle> {
        let (x, x_holds) = self.signed_mask(&columns[0])?;
        let (mask, holds) = match operation {
            Operation::Select => {
                let (then, otherwise) = (self.vector(&columns[1])?, self.vector(&columns[2])?);
                return Ok(
                    self.apply(operation, &if x_holds { [x, then, otherwise] } else { [x, otherwise, then] })
                );
            }
            Operation::Not => (x, !x_holds),
            // `x || y` is `not (not x && not y)`.
            _ => {
                let ((y, y_holds), is_both) = (self.signed_mask(&columns[1])?, operation == Operation::Both);
                match (x_holds == is_both, y_holds == is_both) {
                    (true, true) => (self.apply(Operation::Both, &[x, y]), is_both),
                    (true, false) => (self.apply(Operation::Unless, &[y, x]), is_both),
                    (false, true) => (self.apply(Operation::Unless, &[x, y]), is_both),
                    (false, false) => (self.apply(Operation::Either, &[x, y]), !is_both),
                }
            }
        };
        Ok(if holds { mask } else { self.apply(Operation::Not, &[mask]) })
    }
}
