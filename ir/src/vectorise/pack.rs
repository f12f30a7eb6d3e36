//! Groups the like statements of one iteration, such as a row of a register tile, into lanes.

use super::graph::{Graph, Node, NodeId, Place};
use super::iteration::{Variable, Write};
use rustc_hash::FxHasher;
use std::hash::{Hash, Hasher};

/// The words in the widest register.
const MAX_LANES: usize = 8;
const MAX_VARIABLES: usize = 256;
/// How much of a variable's next value is looked at to find its neighbours.
const MAX_VISITED: usize = 64;

/// Each group has `lanes` members. The last two of a run may share some, which then get the same
/// value twice.
pub(super) struct Packs {
    pub lanes: usize,
    pub writes: Vec<Vec<Write>>,
    pub variables: Vec<Vec<NodeId>>,
}

pub(super) fn pack(graph: &Graph, writes: &[Write], variables: &[Variable]) -> Option<Packs> {
    let follows = |first: &Write, second: &Write| first.place.moved(first.place.bytes()) == second.place;
    let next = writes.iter().map(|write| writes.iter().position(|other| follows(write, other)));
    let (write_runs, variable_runs) = (runs(&next.collect::<Vec<_>>())?, variable_runs(graph, variables)?);
    let shortest =
        write_runs.iter().chain(&variable_runs).map(Vec::len).min().filter(|&length| length > 1)?;
    let lanes = MAX_LANES.min(1 << shortest.ilog2());
    Some(Packs {
        lanes,
        writes: groups(&write_runs, lanes, |index| writes[index].clone()),
        variables: groups(&variable_runs, lanes, |index| variables[index].node),
    })
}

fn groups<T>(runs: &[Vec<usize>], lanes: usize, member: impl Fn(usize) -> T) -> Vec<Vec<T>> {
    let starts = |run: &Vec<usize>| {
        let last = run.len() - lanes;
        (0..run.len()).step_by(lanes).map(move |start| start.min(last))
    };
    let all = runs.iter().flat_map(|run| starts(run).map(move |start| &run[start..start + lanes]));
    all.map(|group| group.iter().map(|&index| member(index)).collect()).collect()
}

/// The chains of a successor relation, if they hold every item once.
fn runs(next: &[Option<usize>]) -> Option<Vec<Vec<usize>>> {
    let mut is_first = vec![true; next.len()];
    for &follower in next.iter().flatten() {
        if !std::mem::replace(&mut is_first[follower], false) {
            return None;
        }
    }
    let firsts = (0..next.len()).filter(|&index| is_first[index]);
    let runs: Vec<Vec<usize>> =
        firsts.map(|first| std::iter::successors(Some(first), |&index| next[index]).collect()).collect();
    (runs.iter().map(Vec::len).sum::<usize>() == next.len()).then_some(runs)
}

/// The top of an expression: a hash of its operations, and the places that it loads.
fn outline(graph: &Graph, root: NodeId) -> (u64, Vec<&Place>) {
    let (mut hasher, mut places, mut work) = (FxHasher::default(), Vec::new(), vec![root]);
    for _ in 0..MAX_VISITED {
        let Some(id) = work.pop() else { break };
        std::mem::discriminant(&graph[id]).hash(&mut hasher);
        match &graph[id] {
            Node::Load(place) => places.push(place),
            Node::Apply(operation, operands) => {
                operation.hash(&mut hasher);
                work.extend(operands);
            }
            other => work.extend(other.operands()),
        }
    }
    (hasher.finish(), places)
}

/// A bit for each load of the second that is the next element. The others must be the same one.
fn moves(first: &(u64, Vec<&Place>), second: &(u64, Vec<&Place>)) -> Option<u64> {
    if first.0 != second.0 {
        return None;
    }
    let moved = first.1.iter().zip(&second.1).try_fold(0, |bits, (x, y)| match x.distance_to(y)? {
        0 => Some(bits << 1),
        distance => (distance == x.bytes()).then_some(bits << 1 | 1),
    });
    moved.filter(|&bits| bits != 0)
}

/// In a tile a variable has neighbours in several directions. The one with the longest runs is taken.
fn variable_runs(graph: &Graph, variables: &[Variable]) -> Option<Vec<Vec<usize>>> {
    if variables.is_empty() {
        return Some(Vec::new());
    } else if variables.len() > MAX_VARIABLES {
        return None;
    }
    let outlines: Vec<_> = variables.iter().map(|variable| outline(graph, variable.next)).collect();
    let neighbours: Vec<Vec<(u64, usize)>> = (outlines.iter())
        .map(|own| {
            outlines
                .iter()
                .enumerate()
                .filter_map(|(index, other)| Some((moves(own, other)?, index)))
                .collect()
        })
        .collect();
    let mut directions: Vec<u64> = neighbours.iter().flatten().map(|&(bits, _)| bits).collect();
    directions.sort_unstable();
    directions.dedup();
    let along = |direction: Option<u64>| {
        let next = |own: &Vec<(u64, usize)>| {
            Some(own.iter().find(|(bits, _)| direction.is_none_or(|wanted| wanted == *bits))?.1)
        };
        runs(&neighbours.iter().map(next).collect::<Vec<_>>())
    };
    // Variables of different shapes each have a direction of their own.
    let candidates = directions.into_iter().map(Some).chain([None]).filter_map(along);
    candidates.max_by_key(|runs| runs.iter().map(Vec::len).min())
}
