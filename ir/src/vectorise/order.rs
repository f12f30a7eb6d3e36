//! Puts each vector in the outermost loop that can compute it, in an order that needs few registers.

use super::iteration::{Inner, TYPICAL_ITERATIONS};
use super::kernel::{
    Access, Counter, Kernel, Lane, Lanes, Loop, Operation, Origin, Step, Vector, VectorId, Word,
};
use super::translate::Draft;
use crate::core::FloatOp;
use crate::flow::Table;

#[derive(Clone, Copy)]
struct Facts {
    /// The innermost loop in which it changes.
    scope: Option<Counter>,
    height: u32,
    /// How many operations lie between it and a carried vector of its scope, if it comes from one.
    link: Option<u32>,
}

struct Orderer<'a> {
    draft: &'a Draft,
    inner: &'a Table<Counter, Inner>,
    counts: &'a [Word],
    facts: Table<VectorId, Facts>,
    needed: Table<VectorId, bool>,
    placed: Table<VectorId, bool>,
    begun: Table<Counter, bool>,
    fixed: Vec<VectorId>,
    loops: Table<Counter, Loop>,
}

fn row_of(draft: &Draft, access: &Access) -> Option<VectorId> {
    if let Origin::Row(row) = draft.streams[access.stream].origin { Some(row) } else { None }
}

fn inputs(draft: &Draft, id: VectorId) -> Vec<VectorId> {
    match &draft.vectors[id] {
        Vector::Load(access) | Vector::Row { from: access, .. } => {
            row_of(draft, access).into_iter().collect()
        }
        other => other.operands().to_vec(),
    }
}

/// `counts` has the iterations of each loop.
pub(super) fn order(
    draft: &Draft,
    inner: &Table<Counter, Inner>,
    counts: &[Word],
    (lane, lanes): (Lane, Lanes),
) -> Kernel {
    let stored = draft.stores.iter().flat_map(|store| store.mask.into_iter().chain([store.value]));
    let terms = draft
        .reductions
        .iter()
        .map(|reduction| reduction.term)
        .chain(draft.chains.iter().flat_map(|chain| chain.terms.clone()));
    let results: Vec<VectorId> = stored.chain(terms).collect();
    let mut needed = Table::filled(draft.vectors.len(), false);
    let mut work: Vec<VectorId> = draft.carried.iter().map(|(_, carried)| carried.next).collect();
    while let Some(id) = work.pop() {
        if !std::mem::replace(&mut needed[id], true) {
            work.extend(draft.vectors[id].operands());
        }
    }
    let mut orderer = Orderer {
        draft,
        inner,
        counts,
        facts: facts(draft, inner),
        needed,
        placed: Table::filled(draft.vectors.len(), false),
        begun: Table::filled(inner.len(), false),
        fixed: Vec::new(),
        loops: Table::filled(inner.len(), Loop::default()),
    };
    orderer.fill(Counter::MAIN);
    results.into_iter().for_each(|result| orderer.place(result));
    let Orderer { fixed, loops, .. } = orderer;
    let (vectors, streams, stores) = (draft.vectors.clone(), draft.streams.clone(), draft.stores.clone());
    let (reductions, chains, may_repeat) = (draft.reductions.clone(), draft.chains.clone(), draft.may_repeat);
    Kernel { lane, lanes, vectors, streams, fixed, loops, stores, reductions, chains, may_repeat }
}

fn facts(draft: &Draft, inner: &Table<Counter, Inner>) -> Table<VectorId, Facts> {
    let mut facts: Table<VectorId, Facts> = Table::default();
    for (id, vector) in draft.vectors.iter() {
        let inputs: Vec<Facts> = inputs(draft, id).into_iter().map(|input| facts[input]).collect();
        let own = match vector {
            Vector::Load(access) | Vector::Row { from: access, .. } => {
                Some(draft.streams[access.stream].steps.last().map_or(Counter::MAIN, |&(counter, _)| counter))
            }
            &Vector::Counter(counter) => Some(counter),
            &Vector::Carried(position) => Some(draft.carried[position as usize].0),
            &Vector::After(carried) => facts[carried].scope.map(|counter| inner[counter].parent),
            _ => None,
        };
        // A loop has a greater number than those round it.
        let scope = inputs.iter().map(|input| input.scope).fold(own, Option::max);
        let links = inputs.iter().filter(|input| input.scope == scope).filter_map(|input| input.link);
        let link = if let Vector::Carried(_) = vector { Some(0) } else { links.max().map(|link| link + 1) };
        facts.push(Facts {
            scope,
            height: inputs.iter().map(|input| input.height + 1).max().unwrap_or(0),
            link,
        });
    }
    facts
}

impl Orderer<'_> {
    fn fill(&mut self, counter: Counter) {
        let draft = self.draft;
        self.begun[counter] = true;
        let scope = |this: &Self, id: VectorId| this.facts[id].scope.unwrap_or(Counter::MAIN);
        for &(_, carried) in draft.carried.iter().filter(|(owner, _)| *owner == counter) {
            self.place(carried.first);
            self.placed[carried.vector] = true;
            self.loops[counter].carried.push(carried);
        }
        for &row in &draft.rows {
            if scope(self, row) == counter {
                self.place(row);
            }
        }
        for &failure in &draft.failures {
            if scope(self, failure) == counter {
                self.place(failure);
                self.loops[counter].steps.push(Step::GiveUp(failure));
            }
        }
        // All the accumulators of a tile take one step before any takes the next, so that what they
        // share is soon dead.
        let is_link =
            |&id: &VectorId| self.needed[id] && self.facts[id].link.is_some() && scope(self, id) == counter;
        let mut links: Vec<VectorId> = draft.vectors.ids().filter(is_link).collect();
        links.sort_by_key(|&id| (self.facts[id].link, std::cmp::Reverse(id)));
        let nexts: Vec<VectorId> = self.loops[counter].carried.iter().map(|carried| carried.next).collect();
        links.into_iter().chain(nexts).for_each(|id| self.place(id));
        // An inner loop whose results nothing needs may still have checks.
        for child in self.inner.ids().skip(1).filter(|&child| self.inner[child].parent == counter) {
            self.repeat(child);
        }
    }

    fn repeat(&mut self, counter: Counter) {
        if !self.begun[counter] {
            self.fill(counter);
            let step = Step::Repeat(counter, self.counts[counter.0 as usize]);
            self.loops[self.inner[counter].parent].steps.push(step);
        }
    }

    fn place(&mut self, id: VectorId) {
        if std::mem::replace(&mut self.placed[id], true) {
            return;
        }
        if let Vector::After(carried) = self.draft.vectors[id] {
            self.repeat(self.facts[carried].scope.expect("a carried vector has a loop"));
        }
        let mut inputs = inputs(self.draft, id);
        inputs.sort_by_key(|&input| std::cmp::Reverse(self.facts[input].height));
        segue_stack::deeper(|| inputs.into_iter().for_each(|input| self.place(input)));
        match self.facts[id].scope {
            Some(counter) => self.loops[counter].steps.push(Step::Compute(id)),
            None => self.fixed.push(id),
        }
    }
}

impl Kernel {
    /// About how many instructions a step takes for each register of a vector.
    pub(super) fn work(&self) -> u32 {
        let stores: u32 = self.stores.iter().map(|store| self.access_work(&store.access)).sum();
        self.loop_work(Counter::MAIN) + stores + 2 * self.reductions.len() as u32
    }

    fn access_work(&self, access: &Access) -> u32 {
        let size = access.scalar.bytes();
        let stride = match access.offsets[..] {
            [first, .., last] => first.abs_diff(last).div_ceil(access.offsets.len() as u32 - 1),
            _ => self.streams[access.stream].stride().unwrap_or(0).unsigned_abs(),
        };
        let shuffles = if stride > size { 3 * stride.div_ceil(self.lane.bytes()) + 1 } else { 0 };
        1 + u32::from(size < self.lane.bytes()) + shuffles
    }

    fn loop_work(&self, counter: Counter) -> u32 {
        let work = |step: &Step| match *step {
            Step::Repeat(inner, _) => TYPICAL_ITERATIONS * (self.loop_work(inner) + 1),
            Step::GiveUp(_) => 2,
            Step::Compute(id) => match &self.vectors[id] {
                Vector::Load(access) => self.access_work(access),
                Vector::Row { .. } => 3,
                Vector::Apply(Operation::Mul, _) if self.lane == Lane::B64 => 4,
                Vector::Apply(Operation::FloatOfInt | Operation::Float(FloatOp::Div), _) => 2,
                Vector::After(_) => 0,
                _ => 1,
            },
        };
        self.loops[counter].steps.iter().map(work).sum()
    }
}
