//! The ways to fill a loop's lanes, and the choice among them by an estimate of their work.

use super::graph::{Graph, Node, NodeId};
use super::invariant::Invariant;
use super::iteration::{Iteration, Write};
use super::kernel::{Chain, Kernel, Lane, Lanes, MIN_BYTES, Operation, Reduction, Sign, Word};
use super::narrow::narrowest;
use super::order::order;
use super::overlap::Families;
use super::pack::pack;
use super::reduce::{Gathered, Summary, summarise};
use super::report::Obstacle;
use super::reroll::reroll;
use super::translate::{Draft, Operand, Translator};
use crate::flow::Table;
use rustc_hash::FxHashMap;

/// Estimates are for registers of this many bytes.
const TYPICAL_BYTES: u32 = 32;
/// The most bytes of each vector in one step. An inner loop waits on its sums, and gains from more.
const MAX_STEP_BYTES: u32 = 256;
const MAX_NESTED_STEP_BYTES: u32 = 512;
/// A load that needs a store from fewer bytes back than this waits too long for it.
const MIN_DISTANCE: i64 = 64;

/// The most terms of an iteration that are combined in order, and the work of each, which is mostly waiting.
const MAX_CHAINED: usize = 8;
const CHAINED_WORK: f64 = 7.;

/// Where a kernel leaves a variable of the main loop.
#[derive(Clone)]
pub(super) enum Outcome {
    Word(Word),
    Summary(Summary, Option<Total>),
}

/// The result of a [`Reduction`].
#[derive(Clone, Copy)]
pub(super) struct Total {
    pub word: Word,
    pub sign: Sign,
    /// What was taken from each term of a sum.
    pub bias: i64,
}

pub(super) struct Layout {
    pub kernel: Kernel,
    pub operands: Table<Word, Operand>,
    pub outcomes: FxHashMap<NodeId, Outcome>,
    /// How many of the kernel's iterations make one of the loop's.
    pub copies: u32,
    /// How many of the loop's iterations a step may touch.
    pub window: i64,
    /// For each of the loop's iterations.
    pub work: f64,
}

struct Chooser<'a> {
    graph: &'a mut Graph,
    iteration: &'a Iteration,
    written: FxHashMap<NodeId, Vec<Invariant>>,
    independent: i64,
    may_repeat: Option<Invariant>,
}

pub(super) fn choose(
    graph: &mut Graph,
    iteration: &Iteration,
    families: &Families,
) -> Result<Layout, Obstacle> {
    let mut written: FxHashMap<NodeId, Vec<Invariant>> = FxHashMap::default();
    for touch in iteration.touches.iter().filter(|touch| matches!(graph[touch.place.object], Node::Row(_))) {
        written.entry(touch.place.object).or_insert_with(|| families.written(touch.place.region).collect());
    }
    let may_repeat = families.may_repeat(&mut graph.invariants);
    let mut chooser =
        Chooser { graph, iteration, written, may_repeat, independent: families.independent_iterations()? };
    let best = match (chooser.iterations(), chooser.statements()) {
        (Ok(first), Some(second)) => {
            if second.work < first.work {
                second
            } else {
                first
            }
        }
        (first, second) => second.map_or(first, Ok)?,
    };
    if best.work < 0.75 * f64::from(iteration.work) {
        Ok(best)
    } else {
        Err(if best.kernel.chains.is_empty() { Obstacle::NoGain } else { Obstacle::FloatOrder })
    }
}

fn chained(summaries: &[(NodeId, Summary)]) -> impl Iterator<Item = (NodeId, &Gathered)> {
    summaries.iter().filter_map(|(node, summary)| {
        if let Summary::Chained(gathered) = summary { Some((*node, gathered)) } else { None }
    })
}

/// `node` is the term of an iteration.
fn reduction(
    translator: &mut Translator,
    lane: Lane,
    operation: Operation,
    node: NodeId,
) -> Result<Total, Obstacle> {
    let (range, mut term) = (translator.graph.range(node), translator.vector(&[node])?);
    let sign = if lane == Lane::B64 { Sign::Signed } else { range.sign_in(lane).unwrap_or(Sign::Signed) };
    let is_narrow_sum = operation == Operation::Add && lane != Lane::B64;
    let bias =
        if is_narrow_sum && (range.low < 0 || range.high as u64 > lane.ones()) { range.low } else { 0 };
    if bias != 0 {
        let operands = [term, translator.constant(bias)];
        term = translator.apply(Operation::Sub, &operands);
    }
    let headroom = if is_narrow_sum { lane.ones() / range.high.abs_diff(bias).max(1) } else { u64::MAX };
    let operation = match operation {
        Operation::Min(_) => Operation::Min(sign),
        Operation::Max(_) => Operation::Max(sign),
        other => other,
    };
    let word = translator.draft.operands.push(Operand::Nothing);
    translator.draft.reductions.push(Reduction {
        operation,
        term,
        headroom: headroom.min(64) as u32,
        result: word,
    });
    Ok(Total { word, sign, bias })
}

fn counts(translator: &mut Translator, iteration: &Iteration) -> Vec<Word> {
    let inner = iteration.loops.values().skip(1).map(|inner| {
        let count = translator.graph.invariants.value(&inner.iterations);
        translator.word(count)
    });
    [Word::COUNT].into_iter().chain(inner).collect()
}

impl Chooser<'_> {
    fn lane(&self, writes: &[Write], terms: &[(Operation, NodeId)], others: &[NodeId]) -> Lane {
        let stored = writes.iter().flat_map(|write| [write.value, write.mask]);
        let roots = stored.chain(terms.iter().map(|&(_, term)| term)).chain(others.iter().copied());
        let nodes = self.iteration.reach(self.graph, roots.chain(self.iteration.failures.iter().copied()));
        let inner = self.iteration.variables.iter().filter(|own| nodes.binary_search(&own.node).is_ok());
        let whole: Vec<NodeId> =
            inner.flat_map(|own| [own.first, own.next]).chain(terms.iter().map(|&(_, term)| term)).collect();
        narrowest(self.graph, &nodes, writes, terms, &whole)
    }

    /// A lane for each iteration.
    fn iterations(&mut self) -> Result<Layout, Obstacle> {
        let iteration = self.iteration;
        let mut summaries = Vec::new();
        for variable in iteration.main_variables(self.graph) {
            summaries.push((variable.node, summarise(self.graph, variable)?));
        }
        let gathered: Vec<Gathered> =
            summaries.iter().filter_map(|(_, summary)| summary.gathered().cloned()).collect();
        let chained = chained(&summaries).map(|(_, gathered)| gathered.terms.len()).sum::<usize>();
        if chained > MAX_CHAINED {
            return Err(Obstacle::FloatOrder);
        } else if iteration.writes.is_empty() && gathered.is_empty() && chained == 0 {
            return Err(if iteration.failures.is_empty() { Obstacle::NoGain } else { Obstacle::Search });
        }
        let is_plain =
            iteration.failures.is_empty() && iteration.rows.is_empty() && self.independent == i64::MAX;
        let rerolled =
            (is_plain && chained == 0).then(|| reroll(self.graph, &iteration.writes, &gathered)).flatten();
        let layout =
            rerolled.and_then(|part| self.across(&part.writes, &part.gathered, &summaries, part.copies).ok());
        layout.map_or_else(|| self.across(&iteration.writes, &gathered, &summaries, 1), Ok)
    }

    fn across(
        &mut self,
        writes: &[Write],
        gathered: &[Gathered],
        summaries: &[(NodeId, Summary)],
        copies: u32,
    ) -> Result<Layout, Obstacle> {
        let terms: Vec<_> =
            gathered.iter().map(|gathered| (gathered.operation, gathered.whole(self.graph))).collect();
        let chained_terms = chained(summaries).map(|(_, gathered)| gathered.terms.len()).sum::<usize>();
        let lane = if chained_terms > 0 { Lane::B64 } else { self.lane(writes, &terms, &[]) };
        let mut translator = Translator::new(self.graph, self.iteration, &self.written, lane, (1, copies));
        writes.iter().try_for_each(|write| translator.store(std::slice::from_ref(write)))?;
        let totals = terms.iter().map(|&(operation, term)| reduction(&mut translator, lane, operation, term));
        let totals: Vec<Total> = totals.collect::<Result<_, _>>()?;
        let mut words = FxHashMap::default();
        for (node, &Gathered { operation, ref terms }) in chained(summaries) {
            let terms = terms.iter().map(|&term| translator.vector(&[term])).collect::<Result<_, _>>()?;
            let first =
                self.iteration.variable(node).and_then(|own| translator.graph.as_invariant(own.first));
            let variable =
                translator.draft.operands.push(Operand::Invariant(first.ok_or(Obstacle::Recurrence)?));
            translator.draft.chains.push(Chain { operation, terms, variable });
            words.insert(node, Outcome::Word(variable));
        }
        if totals.is_empty() && words.is_empty() {
            translator.draft.may_repeat = self.may_repeat.map(|flag| translator.word(flag));
        }
        let counts = counts(&mut translator, self.iteration);
        let draft = translator.finish()?;
        if self.independent < MIN_DISTANCE / i64::from(lane.bytes()) {
            return Err(Obstacle::Dependence);
        }
        let bytes = if counts.len() > 1 { MAX_NESTED_STEP_BYTES } else { MAX_STEP_BYTES };
        let most = self.independent.min((bytes / lane.bytes()).into()) as u32;
        let kernel = order(&draft, &self.iteration.loops, &counts, (lane, Lanes::Iterations(most)));
        let mut totals = totals.into_iter();
        let outcome = |(node, summary): &(NodeId, Summary)| {
            (*node, Outcome::Summary(summary.clone(), summary.gathered().and_then(|_| totals.next())))
        };
        Ok(Layout {
            work: f64::from(kernel.work() * copies * lane.bytes()) / f64::from(TYPICAL_BYTES)
                + CHAINED_WORK * chained_terms as f64,
            kernel,
            operands: draft.operands,
            outcomes: summaries.iter().map(outcome).chain(words).collect(),
            copies,
            window: if copies == 1 { most } else { most / copies + 2 }.into(),
        })
    }

    /// A lane for each of some like statements.
    fn statements(&mut self) -> Option<Layout> {
        let (iteration, lane) = (self.iteration, Lane::B64);
        let variables = iteration.main_variables(self.graph);
        let packs = pack(self.graph, &iteration.writes, &variables)?;
        let nexts: Vec<NodeId> = variables.iter().map(|variable| variable.next).collect();
        if variables.is_empty() && self.lane(&iteration.writes, &[], &nexts) < Lane::B32 {
            return None;
        }
        let mut translator = Translator::new(self.graph, iteration, &self.written, lane, (packs.lanes, 1));
        packs.writes.iter().try_for_each(|group| translator.store(group)).ok()?;
        packs.variables.iter().try_for_each(|group| translator.vector(group).map(drop)).ok()?;
        let counts = counts(&mut translator, iteration);
        let draft = translator.finish().ok()?;
        let kernel = order(&draft, &iteration.loops, &counts, (lane, Lanes::Statements(packs.lanes as u32)));
        let Draft { operands, results, .. } = draft;
        Some(Layout {
            work: f64::from(kernel.work() * (packs.lanes as u32 * lane.bytes()).div_ceil(TYPICAL_BYTES)),
            kernel,
            operands,
            outcomes: results.into_iter().map(|(node, word)| (node, Outcome::Word(word))).collect(),
            copies: 1,
            window: 1,
        })
    }
}

impl Layout {
    /// The fewest of the kernel's iterations that a step takes.
    pub fn least_step(&self) -> u32 {
        match self.kernel.lanes {
            Lanes::Iterations(_) => MIN_BYTES / self.kernel.lane.bytes(),
            Lanes::Statements(_) => 1,
        }
    }
}
