//! Reads a loop as an [`Iteration`], by following every path through it at once.
//!
//! Each block gets the mask under which it runs, and a value that depends on the path becomes a
//! choice. A way out of the loop becomes a requirement that it is not taken.

mod border;
mod inner;
mod instruction;
mod memory;
mod require;

use super::graph::{Class, Graph, NodeId, Place};
use super::guards::Countdown;
use super::invariant::{Linear, range_of_result};
use super::iteration::{Inner, Iteration, Variable};
use super::kernel::{Counter, Operation, Sign};
use super::range::Range;
use super::report::Obstacle;
use super::survey::{Survey, Way, has};
use crate::core::{Comparison, IntOp};
use crate::flow::{Atom, BlockId, Exit, Op, Repr, Scalar, Unary, Value};
use rustc_hash::FxHashMap;

/// The most instructions that are read for one loop, those of unrolled inner loops included.
pub(super) const MAX_SIZE: usize = 12_000;
/// How far sums and products from before the loop are opened, to see that `i + 1` is next to `i`.
const MAX_OPENED: u32 = 6;
/// The most runs of cases that a `match` may have.
const MAX_CASES: usize = 24;
/// Each reading may find places that the next keeps in variables, a loop further out each time.
const MAX_READINGS: usize = 5;

/// What a branch on data costs on average, in instructions.
const MISPREDICTION: u32 = 4;

/// A way into a block.
struct Arrival {
    mask: NodeId,
    values: Vec<NodeId>,
}

/// How a pass through an inner loop treats its counted exit.
#[derive(Clone, Copy)]
struct Course {
    way: Way,
    stays: bool,
}

struct Lifter<'a> {
    survey: &'a Survey<'a>,
    main: &'a [BlockId],
    graph: &'a mut Graph,
    out: Iteration,
    arrivals: FxHashMap<BlockId, Vec<Arrival>>,
    /// The loops round the current block that have not been unrolled.
    nest: Vec<Counter>,
    pending: Vec<memory::Pending>,
    /// The places that a loop writes in every iteration.
    cells: &'a mut Vec<(Counter, Place)>,
    budget: usize,
    /// How many iterations come before the first that is read.
    lead: i64,
    wanted_lead: &'a mut i64,
    /// The test that counts the main loop.
    end: Option<Countdown>,
}

/// Leaves out the first `lead` iterations, and raises `wanted_lead` if some at the start are unlike the rest.
pub(super) fn lift(
    survey: &Survey,
    body: &[BlockId],
    graph: &mut Graph,
    lead: i64,
    wanted_lead: &mut i64,
) -> Result<Iteration, Obstacle> {
    let mut cells = Vec::new();
    for _ in 0..MAX_READINGS {
        let known = cells.len();
        let mut lifter = Lifter {
            survey,
            main: body,
            graph,
            out: Iteration::default(),
            arrivals: FxHashMap::default(),
            nest: vec![Counter::MAIN],
            pending: Vec::new(),
            cells: &mut cells,
            budget: MAX_SIZE,
            lead,
            wanted_lead,
            end: None,
        };
        let outcome = lifter.main_loop().map(|()| lifter.out);
        if cells.len() == known {
            return outcome;
        }
    }
    Err(Obstacle::Large)
}

impl Lifter<'_> {
    fn main_loop(&mut self) -> Result<(), Obstacle> {
        let entrance = self.survey.entrance(self.main).ok_or(Obstacle::Uncounted)?;
        let firsts = self.operands(self.survey.function.blocks[entrance].exit.operands())?;
        let firsts = if self.lead > 0 { self.after_lead(&firsts) } else { firsts };
        let counter = self.out.loops.push(Inner { parent: Counter::MAIN, iterations: Linear::default() });
        let parameters = self.begin(self.main, counter, &firsts)?;
        self.find_end(&parameters)?;
        self.open_cells(counter, Graph::TRUE);
        let passed = self.pass(self.main, parameters.clone(), Graph::TRUE, None)?.ok_or(Obstacle::Short)?;
        self.end(&parameters, &firsts, &passed);
        self.close_cells(counter, Graph::TRUE)?;
        self.take_writes();
        self.out.variables.sort_unstable_by_key(|variable| variable.node);
        (self.out.parameters, self.out.passed) = (parameters, passed);
        Ok(())
    }

    /// The parameters of a loop's header in any iteration.
    fn begin(
        &mut self,
        body: &[BlockId],
        counter: Counter,
        firsts: &[NodeId],
    ) -> Result<Vec<NodeId>, Obstacle> {
        let mut parameters = Vec::new();
        for (position, &first) in firsts.iter().enumerate() {
            parameters.push(
                match (self.induction(body, counter, position, first), self.graph.class(first)) {
                    (Some(linear), _) => self.graph.linear(linear),
                    (None, Class::Int(_)) => self.graph.carried(counter, Repr::Int),
                    (None, Class::Float) => self.graph.carried(counter, Repr::Float),
                    (None, _) => return Err(Obstacle::Pointers),
                },
            );
        }
        Ok(parameters)
    }

    fn induction(
        &mut self,
        body: &[BlockId],
        counter: Counter,
        position: usize,
        first: NodeId,
    ) -> Option<Linear> {
        let (first, increment) =
            (self.graph.as_linear(first)?.clone(), self.survey.increment(body, position)?);
        let mut step = Linear::from(increment.constant);
        for (value, sign) in increment.values {
            let amount = self.operand(Atom::Value(value)).ok()?;
            step = step.plus(&self.graph.as_linear(amount)?.scaled(sign));
        }
        step.is_invariant().then(|| first.plus(&step.each(counter)))
    }

    fn end(&mut self, parameters: &[NodeId], firsts: &[NodeId], passed: &[NodeId]) {
        for ((&node, &first), &next) in parameters.iter().zip(firsts).zip(passed) {
            if self.graph.as_linear(node).is_none() {
                self.out.variables.push(Variable { node, first, next });
            }
        }
    }

    fn operands(&mut self, atoms: &[Atom]) -> Result<Vec<NodeId>, Obstacle> {
        atoms.iter().map(|&atom| self.operand(atom)).collect()
    }

    fn operand(&mut self, atom: Atom) -> Result<NodeId, Obstacle> {
        match atom {
            Atom::Value(value) if has(self.main, self.survey.homes[value]) => {
                self.out.values.get(&value).copied().ok_or(Obstacle::InnerLoop)
            }
            _ => Ok(self.outside(atom, MAX_OPENED)),
        }
    }

    fn outside(&mut self, atom: Atom, depth: u32) -> NodeId {
        let value = match atom {
            Atom::Int(number) => return self.graph.int(number),
            Atom::Value(value) => value,
            _ => {
                let constant = self.graph.invariants.atom(atom, self.survey.function.repr(atom), Range::ANY);
                return self.graph.fixed(constant);
            }
        };
        if let Some(&known) = self.out.values.get(&value) {
            return known;
        }
        let node = self.opened(value, depth).unwrap_or_else(|| {
            let definition = self.survey.definitions[value];
            let range =
                definition.map_or(Range::ANY, |own| range_of_result(own.op, own.operands.last().copied()));
            let mut invariant = self.graph.invariants.atom(atom, self.survey.function.values[value], range);
            // Rounding it again changes nothing, and shows that it fits a narrow lane.
            if let Some(Op::Load(Scalar::F32) | Op::Unary(Unary::RoundToSingle | Unary::SingleOfBits)) =
                definition.map(|own| own.op)
            {
                invariant =
                    self.graph.invariants.apply(Op::Unary(Unary::RoundToSingle), &[invariant], Repr::Float);
            }
            self.graph.fixed(invariant)
        });
        self.out.values.insert(value, node);
        node
    }

    /// What an earlier loop computes is left shut, so that no more of its values outlive it.
    fn opened(&mut self, value: Value, depth: u32) -> Option<NodeId> {
        let definition = self.survey.definitions[value]?;
        let Op::Int(op @ (IntOp::Add | IntOp::Sub | IntOp::Mul | IntOp::Lsl)) = definition.op else {
            return None;
        };
        if depth == 0 || !self.survey.loops.is_as_deep(self.main[0], self.survey.homes[value]) {
            return None;
        }
        let [x, y] = [0, 1].map(|index| self.outside(definition.operands[index], depth - 1));
        self.graph.linear_result(op, x, y)
    }

    /// Follows a loop's blocks once. Gives what it passes to the next iteration, if there is one.
    fn pass(
        &mut self,
        body: &[BlockId],
        values: Vec<NodeId>,
        mask: NodeId,
        course: Option<Course>,
    ) -> Result<Option<Vec<NodeId>>, Obstacle> {
        let survey = self.survey;
        self.block(body, body[0], Arrival { mask, values }, mask, course)?;
        for &block in &body[1..] {
            let Some(arrival) = self.arrive(block)? else { continue };
            match survey.loop_at(block) {
                Some(inner) => self.inner_loop(inner, arrival)?,
                None => self.block(body, block, arrival, mask, course)?,
            }
        }
        Ok(self.arrive(body[0])?.map(|arrival| arrival.values))
    }

    /// Merges the ways into a block.
    fn arrive(&mut self, block: BlockId) -> Result<Option<Arrival>, Obstacle> {
        let mut arrivals = self.arrivals.remove(&block).unwrap_or_default();
        // In this order the choices nest as the tests did.
        arrivals.sort_by_key(|arrival| self.tests_on(arrival.mask));
        let Some(mut merged) = arrivals.pop() else { return Ok(None) };
        for Arrival { mask, values } in arrivals.into_iter().rev() {
            merged.mask = self.graph.either(mask, merged.mask);
            let test = self.graph.given(mask, merged.mask);
            for (value, other) in values.into_iter().zip(&mut merged.values) {
                *other = self.choose(test, value, *other)?;
            }
        }
        Ok(Some(merged))
    }

    fn tests_on(&self, mask: NodeId) -> usize {
        let path = |&mask: &NodeId| self.graph.as_applied(mask, Operation::Both).map(|[path, _]| path);
        std::iter::successors(Some(mask), path).take(MAX_CASES).count()
    }

    fn choose(&mut self, mask: NodeId, then: NodeId, otherwise: NodeId) -> Result<NodeId, Obstacle> {
        let chosen = self.graph.select(mask, then, otherwise);
        let is_lanes = self.graph.class(then) != Class::Pointer || [then, otherwise].contains(&chosen);
        if is_lanes || self.graph.as_invariant(chosen).is_some() {
            Ok(chosen)
        } else {
            Err(Obstacle::Pointers)
        }
    }

    fn send(&mut self, target: BlockId, mask: NodeId, values: Vec<NodeId>) {
        if mask != Graph::FALSE {
            self.arrivals.entry(target).or_default().push(Arrival { mask, values });
        }
    }

    /// `whole` is the mask of the loop's header.
    fn block(
        &mut self,
        body: &[BlockId],
        id: BlockId,
        Arrival { mask, values }: Arrival,
        whole: NodeId,
        course: Option<Course>,
    ) -> Result<(), Obstacle> {
        let block = &self.survey.function.blocks[id];
        self.budget = self.budget.checked_sub(block.instructions.len() + 1).ok_or(Obstacle::Large)?;
        self.out.values.extend(block.parameters.iter().copied().zip(values));
        for instruction in &block.instructions {
            let result = self.instruction(instruction, mask)?;
            self.out.values.insert(instruction.result, result);
        }
        if let Some(Course { way, stays }) = course.filter(|course| course.way.from == id) {
            self.send(if stays { way.inside } else { way.outside }, mask, Vec::new());
            return if mask == whole { Ok(()) } else { Err(Obstacle::InnerLoop) };
        }
        match &block.exit {
            Exit::Jump(target, atoms) => {
                let values = self.operands(atoms)?;
                self.send(*target, mask, values);
                Ok(())
            }
            &Exit::Branch(condition, targets) => {
                self.count_work();
                let condition = self.operand(condition)?;
                let mut holds = self.graph.truth(condition);
                if targets.iter().all(|&target| has(body, target)) {
                    holds = self.inside_borders(holds, None);
                    self.count_misprediction(holds);
                }
                let fails = self.graph.not(holds);
                self.fork(body, id, mask, vec![(targets[0], holds), (targets[1], fails)])
            }
            Exit::Switch(index, targets) => {
                let index = self.operand(*index)?;
                let cases = self.cases(index, targets)?;
                self.fork(body, id, mask, cases)
            }
            _ => Err(Obstacle::Call),
        }
    }

    fn cases(&mut self, index: NodeId, targets: &[BlockId]) -> Result<Vec<(BlockId, NodeId)>, Obstacle> {
        let (&default, listed) = targets.split_last().expect("a switch has a default");
        let (mut cases, mut any, mut start): (Vec<(BlockId, NodeId)>, _, _) = (Vec::new(), Graph::FALSE, 0);
        if listed.chunk_by(PartialEq::eq).filter(|run| run[0] != default).count() > MAX_CASES {
            return Err(Obstacle::Large);
        }
        for run in listed.chunk_by(PartialEq::eq) {
            let (first, length) = (self.graph.int(start), self.graph.int(run.len() as i64));
            start += run.len() as i64;
            if run[0] == default {
                continue;
            }
            self.count_work();
            let matches = if run.len() == 1 {
                self.graph.compare(Comparison::Equal, index, first)
            } else {
                let distance = self.graph.integer(IntOp::Sub, index, first)?;
                self.graph.relate(Operation::Less(Sign::Unsigned), distance, length)
            };
            any = self.graph.either(any, matches);
            match cases.iter_mut().find(|(target, _)| *target == run[0]) {
                Some((_, mask)) => *mask = self.graph.either(*mask, matches),
                None => cases.push((run[0], matches)),
            }
        }
        cases.push((default, self.graph.not(any)));
        Ok(cases)
    }

    /// Exactly one of the tests holds.
    fn fork(
        &mut self,
        body: &[BlockId],
        from: BlockId,
        mask: NodeId,
        mut sides: Vec<(BlockId, NodeId)>,
    ) -> Result<(), Obstacle> {
        sides.retain(|&(_, test)| test != Graph::FALSE);
        let enters_loop = |&(target, _): &(BlockId, NodeId)| match self.survey.function.blocks[target].exit {
            Exit::Jump(header, _) => {
                header > target && has(body, header) && self.survey.loop_at(header).is_some()
            }
            _ => false,
        };
        // An inner loop is taken to run, which spares a choice for each of its results.
        if let Some((target, test)) = sides.iter().copied().find(enters_loop)
            && self.graph.as_flag(test).is_some()
        {
            self.require(test, mask, false);
            sides = vec![(target, test)];
        }
        let (staying, leaving): (Vec<_>, Vec<_>) =
            sides.into_iter().partition(|&(target, _)| has(body, target));
        for &(target, test) in &leaving {
            if has(self.main, target) {
                return Err(Obstacle::InnerLoop);
            }
            self.forbid(from, target, test, mask)?;
        }
        // What is required counts as true from here on, so the last side takes what the others leave.
        let mut rest = mask;
        for (position, &(target, test)) in staying.iter().enumerate() {
            let taken = if position + 1 == staying.len() { rest } else { self.graph.both(mask, test) };
            let failed = self.graph.not(test);
            rest = self.graph.both(rest, failed);
            self.send(target, taken, Vec::new());
        }
        if staying.is_empty() { Err(Obstacle::Short) } else { Ok(()) }
    }

    fn count_misprediction(&mut self, test: NodeId) {
        if self.graph.as_flag(test).is_none() {
            (0..MISPREDICTION).for_each(|_| self.count_work());
        }
    }

    fn count_work(&mut self) {
        self.out.work += super::iteration::TYPICAL_ITERATIONS.pow(self.nest.len() as u32 - 1);
    }
}
