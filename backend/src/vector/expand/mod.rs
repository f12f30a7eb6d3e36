//! Lays a kernel out for registers of a given width.
//!
//! A vector takes one register for each of its pieces. When lanes are iterations, the kernel is a row
//! of stages: several registers to a step, then one, then narrower ones, each for as long as enough
//! iterations are left. A stage that gives up hands over to the next, and the last to the scalar loop.

mod memory;
mod reduce;

use super::emitter::{Address, Emitter, Label, Register, Term, Test};
use super::emulate;
use rustc_hash::FxHashMap;
use segue_ir::flow::Table;
use segue_ir::vectorise::{
    Amount, Counter, Kernel, Lane, Lanes, MIN_BYTES, Operation, Step, StreamId, Vector, VectorId, Word,
};

/// How much hotter a loop is taken to be than what is round it.
const LOOP_HEAT: u32 = 16;
/// The steps of the first stage have about this many operations, unless one piece has more.
const UNROLLED_SIZE: usize = 96;
const MAX_PIECES: u32 = 4;
/// The sums of an inner loop wait for each other, so it takes more to keep the processor busy.
const MAX_NESTED_PIECES: u32 = 8;
const ITERATION: Amount = Amount::Fixed(1);

#[derive(Clone, Copy)]
struct Stage {
    bytes: u32,
    pieces: u32,
}

struct Expander<'a> {
    kernel: &'a Kernel,
    emitter: &'a mut dyn Emitter,
    stage: Stage,
    heat: u32,
    /// A vector with only one piece is the same in all.
    pieces: Table<VectorId, Vec<Register>>,
    /// For a loop and an amount, their product.
    indices: FxHashMap<(Counter, Amount), Register>,
    /// The start of each stream in an object.
    starts: FxHashMap<StreamId, Register>,
    /// A stream's address but for its last step, where that is at hand.
    bases: FxHashMap<StreamId, Register>,
    /// Whole vectors of this step that neighbouring loads are cut from, by their offsets.
    windows: FxHashMap<(StreamId, i32), Register>,
    /// Whether the first lane is the last iteration, as suits a loop that runs downwards.
    is_reversed: bool,
    given_up: Label,
}

/// The bytes of the registers that a kernel uses, out of the widest that a target has.
pub fn bytes_used(kernel: &Kernel, widest: u32) -> u32 {
    let (Lanes::Iterations(lanes) | Lanes::Statements(lanes)) = kernel.lanes;
    widest.min((1 << lanes.ilog2()) * kernel.lane.bytes())
}

fn stages(kernel: &Kernel, emitter: &dyn Emitter) -> Vec<Stage> {
    let bytes = bytes_used(kernel, emitter.widest());
    let most = match kernel.lanes {
        Lanes::Statements(lanes) => {
            return vec![Stage { bytes, pieces: lanes * kernel.lane.bytes() / bytes }];
        }
        Lanes::Iterations(most) => most * kernel.lane.bytes() / bytes,
    };
    let size = kernel.loops.values().map(|own| own.steps.len()).sum::<usize>() + kernel.stores.len();
    let carried = kernel.loops.values().map(|own| own.carried.len()).max().unwrap_or(0);
    let masks = kernel.stores.iter().filter(|store| store.mask.is_some()).count();
    let kept = carried.max(kernel.stores.len() + 2 * masks + kernel.reductions.len()).max(1) as u32;
    let wanted = match carried {
        _ if !kernel.chains.is_empty() => 1,
        0 => MAX_PIECES.min((UNROLLED_SIZE / size.max(1)) as u32),
        _ => MAX_NESTED_PIECES.min((4 * UNROLLED_SIZE / size) as u32),
    };
    let pieces = 1 << most.min(wanted).min(emitter.vector_registers() / 2 / kept).max(1).ilog2();
    let unrolled =
        [pieces, pieces / 4].into_iter().filter(|&pieces| pieces > 1).map(|pieces| Stage { bytes, pieces });
    let narrower = std::iter::successors(Some(bytes), |&bytes| (bytes > MIN_BYTES).then_some(bytes / 2));
    unrolled.chain(narrower.map(|bytes| Stage { bytes, pieces: 1 })).collect()
}

/// `None` if the target lacks an operation.
pub fn expand(kernel: &Kernel, emitter: &mut dyn Emitter) -> Option<()> {
    let stages = stages(kernel, emitter);
    let is_tile = matches!(kernel.lanes, Lanes::Statements(_));
    let direction: i32 = kernel.streams.values().filter_map(|stream| stream.stride()).map(i32::signum).sum();
    let mut expander = Expander {
        kernel,
        given_up: emitter.label(),
        emitter,
        stage: Stage { pieces: if is_tile { stages[0].pieces } else { 1 }, ..stages[0] },
        heat: 1,
        pieces: Table::filled(kernel.vectors.len(), Vec::new()),
        indices: FxHashMap::default(),
        starts: FxHashMap::default(),
        bases: FxHashMap::default(),
        windows: FxHashMap::default(),
        is_reversed: direction < 0 && kernel.stores.iter().all(|store| store.mask.is_none()),
    };
    expander.whole(&stages)
}

impl Expander<'_> {
    fn slot(&self, word: Word) -> Address {
        Address { base: self.emitter.record(), index: None, offset: 8 * word.0 as i32 }
    }

    fn lanes_of_piece(&self) -> u32 {
        self.stage.bytes / self.kernel.lane.bytes()
    }

    fn iterations_of_step(&self) -> i32 {
        match self.kernel.lanes {
            Lanes::Iterations(_) => (self.lanes_of_piece() * self.stage.pieces) as i32,
            Lanes::Statements(_) => 1,
        }
    }

    /// Which iteration of the step each lane of a piece is.
    fn iterations(&self, piece: u32) -> impl Iterator<Item = i32> + use<> {
        let (lanes, is_reversed) = (self.lanes_of_piece(), self.is_reversed);
        (0..lanes).map(move |lane| (piece * lanes + if is_reversed { lanes - 1 - lane } else { lane }) as i32)
    }

    fn piece(&self, id: VectorId, piece: u32) -> Register {
        let pieces = &self.pieces[id];
        pieces[piece as usize % pieces.len()]
    }

    fn apply(&mut self, operation: Operation, lane: Lane, operands: &[Register]) -> Option<Register> {
        emulate::apply(self.emitter, operation, (lane, self.stage.bytes), operands)
    }

    fn set_heat(&mut self, heat: u32) {
        self.heat = heat;
        self.emitter.set_heat(heat);
    }

    fn set_stage(&mut self, stage: Stage) {
        self.stage = stage;
        self.emitter.set_bytes(stage.bytes);
    }

    fn whole(&mut self, stages: &[Stage]) -> Option<()> {
        let (kernel, count) = (self.kernel, self.slot(Word::COUNT));
        self.set_stage(self.stage);
        let left = self.emitter.word(Term::Word(count));
        self.start_streams();
        self.open(Counter::MAIN);
        let done = *self
            .indices
            .entry((Counter::MAIN, ITERATION))
            .or_insert_with(|| self.emitter.word(Term::Number(0)));
        let fixed: Vec<Step> = kernel.fixed.iter().map(|&id| Step::Compute(id)).collect();
        self.straight(&fixed)?;
        let (totals, chained) = (self.identities(), self.start_chains());
        self.start_variables(Counter::MAIN);
        for (position, &stage) in stages.iter().enumerate() {
            self.set_stage(stage);
            let (top, skipped, step) =
                (self.emitter.label(), self.emitter.label(), self.iterations_of_step());
            self.given_up = self.emitter.label();
            let (may_repeat, rest) = (kernel.may_repeat.filter(|_| stage.pieces == 1), self.emitter.label());
            self.emitter.branch(
                Test::Below,
                left,
                Term::Number(step),
                if may_repeat.is_some() { rest } else { skipped },
            );
            let accumulators = self.identities();
            self.set_heat(if position == 0 { LOOP_HEAT } else { 1 });
            self.emitter.place(top);
            self.body(Counter::MAIN)?;
            self.stores()?;
            self.accumulate(&accumulators)?;
            self.extend_chains(&chained)?;
            self.go_round(Counter::MAIN, step);
            self.emitter.advance(left, Term::Number(-step));
            self.emitter.branch(Test::NotBelow, left, Term::Number(step), top);
            self.set_heat(1);
            self.emitter.place(rest);
            if let Some(may_repeat) = may_repeat {
                self.step_back(may_repeat, left, top);
            }
            self.emitter.place(self.given_up);
            self.gather(&accumulators, &totals)?;
            self.emitter.place(skipped);
        }
        for carried in &kernel.loops[Counter::MAIN].carried {
            let Vector::Words(word) = kernel.vectors[carried.first] else { return None };
            for (piece, &register) in (0..).zip(&self.pieces[carried.vector]) {
                let address = self.slot(word).plus(piece * self.stage.bytes as i32);
                self.emitter.store(address, register, self.stage.bytes);
            }
        }
        self.store_totals(&totals)?;
        self.store_chains(&chained);
        self.emitter.store_word(count, done);
        Some(())
    }

    /// Goes back far enough that one more step ends with the last iteration, if that is allowed.
    fn step_back(&mut self, may_repeat: Word, left: Register, top: Label) {
        let (step, done) = (self.iterations_of_step(), self.indices[&(Counter::MAIN, ITERATION)]);
        self.emitter.branch(Test::Equal, left, Term::Number(0), self.given_up);
        self.emitter.branch(Test::Below, done, Term::Number(step), self.given_up);
        let is_allowed = self.emitter.word(Term::Word(self.slot(may_repeat)));
        self.emitter.branch(Test::Equal, is_allowed, Term::Number(0), self.given_up);
        let excess = self.emitter.sum(Address { base: left, index: None, offset: -step });
        for (&(_, amount), &index) in &self.indices {
            let Amount::Fixed(bytes) = amount else { unreachable!("iterations are evenly spaced") };
            self.emitter.advance_by(index, excess, bytes);
        }
        self.emitter.advance_by(left, excess, -1);
        self.emitter.branch(Test::Equal, left, Term::Number(step), top);
    }

    /// Starts the indices of a loop.
    fn open(&mut self, counter: Counter) {
        let kernel = self.kernel;
        let counted = kernel.vectors.values().any(|vector| *vector == Vector::Counter(counter));
        let steps = kernel.streams.values().flat_map(|stream| &stream.steps).copied();
        for key in steps.filter(|&(own, _)| own == counter).chain(counted.then_some((counter, ITERATION))) {
            self.indices.entry(key).or_insert_with(|| self.emitter.word(Term::Number(0)));
        }
    }

    fn start_variables(&mut self, counter: Counter) {
        for carried in &self.kernel.loops[counter].carried {
            let firsts: Vec<Register> =
                (0..self.stage.pieces).map(|piece| self.piece(carried.first, piece)).collect();
            self.pieces[carried.vector] =
                firsts.into_iter().map(|first| self.emitter.variable(first)).collect();
        }
    }

    fn go_round(&mut self, counter: Counter, iterations: i32) {
        let mut moves = Vec::new();
        for carried in &self.kernel.loops[counter].carried {
            for piece in 0..self.stage.pieces {
                let next = self.piece(carried.next, piece);
                let is_variable = matches!(self.kernel.vectors[carried.next], Vector::Carried(_));
                moves.push((
                    self.piece(carried.vector, piece),
                    if is_variable { self.emitter.variable(next) } else { next },
                ));
            }
        }
        moves.into_iter().for_each(|(variable, next)| self.emitter.assign(variable, next));
        for (&(_, amount), &index) in self.indices.iter().filter(|((own, _), _)| *own == counter) {
            let term = match amount {
                Amount::Fixed(bytes) => Term::Number(bytes * iterations),
                Amount::Given(word) => Term::Word(self.slot(word)),
            };
            self.emitter.advance(index, term);
        }
    }

    fn body(&mut self, counter: Counter) -> Option<()> {
        let outer_bases = self.bases.clone();
        for run in self.kernel.loops[counter].steps.split_inclusive(|step| matches!(step, Step::Repeat(..))) {
            self.straight(run)?;
            if let Some(&Step::Repeat(inner, count)) = run.last() {
                self.repeat(inner, count)?;
            }
        }
        self.bases = outer_bases;
        Some(())
    }

    fn repeat(&mut self, counter: Counter, count: Word) -> Option<()> {
        let (top, heat, outer_bases) = (self.emitter.label(), self.heat, self.bases.clone());
        let left = self.emitter.word(Term::Word(self.slot(count)));
        self.open(counter);
        self.prepare_streams(counter);
        self.start_variables(counter);
        self.set_heat(heat * LOOP_HEAT);
        self.emitter.place(top);
        self.body(counter)?;
        self.go_round(counter, 1);
        self.emitter.advance(left, Term::Number(-1));
        self.emitter.branch(Test::NotEqual, left, Term::Number(0), top);
        self.set_heat(heat);
        self.indices.retain(|(own, _), _| *own != counter);
        self.bases = outer_bases;
        Some(())
    }

    /// Iterations go a piece at a time, which takes no more registers than one piece does. The pieces
    /// of a tile share operands, and go together.
    fn straight(&mut self, steps: &[Step]) -> Option<()> {
        self.windows.clear();
        let pieces = 0..self.stage.pieces;
        match self.kernel.lanes {
            Lanes::Iterations(_) => pieces
                .flat_map(|piece| steps.iter().map(move |&step| (step, piece)))
                .try_for_each(|(step, piece)| self.step(step, piece)),
            Lanes::Statements(_) => {
                steps.iter().try_for_each(|&step| pieces.clone().try_for_each(|piece| self.step(step, piece)))
            }
        }
    }

    fn is_uniform(&self, id: VectorId) -> bool {
        let is_tile = matches!(self.kernel.lanes, Lanes::Statements(_));
        match &self.kernel.vectors[id] {
            Vector::Constant(_) | Vector::Splat(_) | Vector::Row { .. } => true,
            Vector::Words(_) | Vector::Carried(_) | Vector::After(_) => false,
            &Vector::Counter(counter) => is_tile || counter != Counter::MAIN,
            Vector::Load(access) if is_tile => {
                access.offsets.iter().all(|&offset| offset == access.offsets[0])
            }
            Vector::Load(access) => self.kernel.streams[access.stream].stride() == Some(0),
            Vector::Apply(_, operands) => operands.iter().all(|&operand| self.pieces[operand].len() == 1),
        }
    }

    fn step(&mut self, step: Step, piece: u32) -> Option<()> {
        match step {
            Step::GiveUp(mask) => {
                self.emitter.branch_if_any(self.piece(mask, piece), self.kernel.lane, self.given_up)
            }
            Step::Compute(id) if piece == 0 => self.pieces[id] = vec![self.compute(id, piece)?],
            Step::Compute(id) if !self.is_uniform(id) => {
                let register = self.compute(id, piece)?;
                self.pieces[id].push(register);
            }
            Step::Compute(_) | Step::Repeat(..) => {}
        }
        Some(())
    }

    fn compute(&mut self, id: VectorId, piece: u32) -> Option<Register> {
        let (kernel, lane) = (self.kernel, self.kernel.lane);
        Some(match &kernel.vectors[id] {
            &Vector::Constant(bits) => self.emitter.splat(lane, bits),
            &Vector::Splat(word) => self.emitter.broadcast(lane, self.slot(word)),
            &Vector::Words(word) => {
                self.emitter.load(self.slot(word).plus((piece * self.stage.bytes) as i32), self.stage.bytes)
            }
            &Vector::Counter(counter) => {
                let count = self.emitter.spread(lane, self.indices[&(counter, ITERATION)]);
                if self.is_uniform(id) {
                    return Some(count);
                }
                let bytes =
                    |iteration| i64::from(iteration).to_le_bytes().into_iter().take(lane.bytes() as usize);
                let ramp: Vec<u8> = self.iterations(piece).flat_map(bytes).collect();
                let ramp = self.emitter.constant(&ramp);
                self.apply(Operation::Add, lane, &[count, ramp])?
            }
            Vector::Load(access) => self.load(access, piece),
            Vector::Row { from, header, written } => self.row(from, *header, written),
            Vector::Carried(_) => return None,
            &Vector::After(carried) => self.piece(carried, piece),
            Vector::Apply(operation, operands) => {
                let operands: Vec<Register> =
                    operands.iter().map(|&operand| self.piece(operand, piece)).collect();
                self.apply(*operation, lane, &operands)?
            }
        })
    }
}
