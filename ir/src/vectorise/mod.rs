//! Gives loops a vector form, a [`Kernel`], which runs ahead of the scalar loop when guards allow.
//!
//! | step | modules |
//! | --- | --- |
//! | Read one iteration as expressions without branches | `survey`, `lift`, `graph` |
//! | Decide what the lanes are, and how wide | `layout`, `reduce`, `reroll`, `pack`, `narrow` |
//! | Make the kernel | `translate`, `order` |
//! | Prove it in bounds and free of overlap | `guards`, `overlap` |
//! | Call it | `plan`, `install` |

mod arithmetic;
mod graph;
mod guards;
mod install;
mod invariant;
mod iteration;
mod kernel;
mod layout;
mod lift;
mod logic;
mod masks;
mod narrow;
mod order;
mod overlap;
mod pack;
mod plan;
mod range;
mod reduce;
mod report;
mod reroll;
mod survey;
mod translate;

pub use kernel::{
    Access, Amount, Carried, Chain, Counter, Kernel, Lane, Lanes, Loop, MIN_BYTES, Operation, Origin,
    Reduction, Shift, Sign, Step, Store, Stream, StreamId, Vector, VectorId, Word,
};
pub use report::{LoopReport, Obstacle};

use crate::flow::{BlockId, FuncId, Function, KernelId, LeafCall, Op, Repr, Table};
use survey::{Survey, has};

/// The most loops of one function that get kernels. Their guards add blocks, and compile time grows
/// faster than those.
const MAX_VECTORISED: usize = 128;

/// The kernels of a module, and what became of each of its loops.
#[derive(Default)]
pub struct Vectorised {
    pub kernels: Table<KernelId, Kernel>,
    pub loops: Vec<LoopReport>,
}

/// What rules a loop out at a glance.
fn plain_obstacle(survey: &Survey, body: &[BlockId]) -> Option<Obstacle> {
    if survey.size(body) > lift::MAX_SIZE {
        return Some(Obstacle::Large);
    }
    let found = survey.instructions(body).find_map(|instruction| match instruction.op {
        Op::Leaf(LeafCall::Math(_)) => None,
        op if op.is_call() || matches!(op, Op::Leaf(_)) => Some(Obstacle::Call),
        op if op.allocates() => Some(Obstacle::Allocation),
        _ => None,
    });
    let parameters = &survey.function.blocks[body[0]].parameters;
    found.or_else(|| {
        parameters
            .iter()
            .any(|&value| survey.function.values[value] == Repr::Pointer)
            .then_some(Obstacle::Pointers)
    })
}

impl Vectorised {
    /// Gives whether the function changed. If so it needs tidying.
    pub(crate) fn add(&mut self, id: FuncId, function: &mut Function) -> bool {
        let survey = Survey::new(function);
        let start = self.loops.len();
        let mut planned = Vec::new();
        for (index, body) in survey.loops.bodies.iter().enumerate() {
            let obstacle = plain_obstacle(&survey, body)
                .or((planned.len() == MAX_VECTORISED).then_some(Obstacle::Large));
            let plans = obstacle.map_or_else(|| plan::plans(&survey, body), Err);
            let outcome = plans.as_ref().map(|_| Vec::new()).map_err(|&obstacle| obstacle);
            self.loops.push(LoopReport { function: id, positions: survey.positions(body), outcome });
            planned.extend(
                plans.ok().zip(survey.entrance(body)).map(|(plans, entrance)| (index, entrance, plans)),
            );
        }
        let bodies = survey.loops.bodies;
        for (report, body) in self.loops[start..].iter_mut().zip(&bodies) {
            let mut others = planned.iter().map(|&(index, ..)| &bodies[index]);
            if report.outcome.is_err() && others.clone().any(|other| has(other, body[0])) {
                report.outcome = Err(Obstacle::OuterKernel);
            } else if report.outcome.is_err() && others.any(|other| has(body, other[0])) {
                report.outcome = Err(Obstacle::InnerKernel);
            }
        }
        // Inner loops come first, so an outer one's blocks are all there when its turn comes.
        let mut added: Vec<(BlockId, std::ops::Range<u32>)> = Vec::new();
        for (index, entrance, plans) in planned {
            let (body, first) = (&bodies[index], function.blocks.len() as u32);
            let inner =
                added.iter().filter(|(header, _)| has(body, *header)).flat_map(|(_, range)| range.clone());
            let blocks: Vec<BlockId> = body.iter().copied().chain(inner.map(BlockId)).collect();
            let ids = install::install(function, (entrance, &blocks), plans, &mut self.kernels);
            self.loops[start + index].outcome = Ok(ids);
            added.push((body[0], first..function.blocks.len() as u32));
        }
        self.loops[start..].reverse();
        !added.is_empty()
    }
}
