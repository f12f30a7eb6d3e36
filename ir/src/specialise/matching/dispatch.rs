//! One test of a decision tree: comparisons, a binary search or a jump table.

use super::head::{Key, Sort};
use crate::core::{Comparison, Family, IntOp, Literal, Repr};
use crate::flow::{Access, Atom, Edge, Exit, LeafCall, Op};
use crate::hash;
use crate::specialise::builder::Builder;
use crate::specialise::compare::structural_test;
use crate::specialise::data;
use std::collections::{BTreeMap, BTreeSet};

/// More strings than this are told apart by their hashes first.
const MAX_STRINGS_IN_TURN: usize = 8;

pub(super) struct Test<'a> {
    pub sort: Sort,
    pub literals: &'a [&'a Literal],
    /// The branch of each key, in order of key. All other keys go to the last branch.
    pub choices: &'a [(Key, usize)],
    /// Keys that the subject cannot have in this instance.
    pub impossible: &'a BTreeSet<Key>,
}

/// The choices among the immediates, or among the other keys.
struct Choices {
    keys: Vec<(i64, usize)>,
    /// No other key can be found.
    is_complete: bool,
}

/// Consecutive keys with one branch.
#[derive(Clone, Copy)]
struct Run {
    low: i64,
    high: i64,
    branch: usize,
}

impl Test<'_> {
    /// `possible` is the number of such keys that the type has, if that is finite.
    fn among(&self, immediates: bool, possible: Option<u16>) -> Choices {
        let number = |key: &Key| match *key {
            Key::Immediate(number) => immediates.then_some(number),
            Key::Plain(number) => (!immediates).then_some(number),
        };
        let keys: Vec<_> =
            self.choices.iter().filter_map(|(key, branch)| Some((number(key)?, *branch))).collect();
        let known = keys.len() + self.impossible.iter().filter_map(number).count();
        Choices { keys, is_complete: possible.map(usize::from) == Some(known) }
    }

    /// Adds to `edges` the ways into each branch. `subject` reads the value, if the test needs it.
    pub fn emit(
        &self,
        builder: &mut Builder,
        subject: &mut dyn FnMut(&mut Builder, Repr) -> Atom,
        edges: &mut [Vec<Edge>],
    ) {
        let mut read = |builder: &mut Builder, op| {
            let object = subject(builder, Repr::Pointer);
            builder.emit(op, [object], Repr::Int)
        };
        let (key, possible) = match self.sort {
            Sort::Product => (Atom::Int(0), Some(1)),
            Sort::Int => (subject(builder, Repr::Int), None),
            Sort::Bool => (subject(builder, Repr::Int), Some(2)),
            Sort::Char => (subject(builder, Repr::Int), Some(256)),
            Sort::Array => (read(builder, Op::Length), None),
            Sort::Float | Sort::String => {
                let value =
                    subject(builder, if self.sort == Sort::Float { Repr::Float } else { Repr::Pointer });
                return self.literals(builder, value, edges);
            }
            Sort::Constructor(Family::Exception) => {
                let exception = subject(builder, Repr::Pointer);
                (data::exception_number(builder, exception), None)
            }
            Sort::Constructor(Family::Variant { constants, blocks: 0 }) => {
                (subject(builder, Repr::Int), Some(constants))
            }
            Sort::Constructor(Family::Variant { constants: 0, blocks }) => {
                (read(builder, Op::Tag), Some(blocks))
            }
            Sort::Constructor(family) => {
                let value = subject(builder, Repr::Pointer);
                return self.mixed(builder, value, family, edges);
            }
        };
        choose(builder, key, &self.among(false, possible), edges);
    }

    /// A type with both immediates and objects.
    fn mixed(&self, builder: &mut Builder, value: Atom, family: Family, edges: &mut [Vec<Edge>]) {
        let (constants, blocks, tag) = match family {
            Family::Variant { constants, blocks } => (Some(constants), Some(blocks), Op::Tag),
            _ => (None, None, Op::Field(data::VARIANT_HASH, Access::Variant)),
        };
        let mut sides =
            vec![(Op::ImmediateTag, self.among(true, constants)), (tag, self.among(false, blocks))];
        sides.retain(|(_, choices)| !(choices.is_complete && choices.keys.is_empty()));
        let mut otherwise = (sides.len() == 2).then(|| {
            let is_immediate = builder.emit(Op::IsImmediate, [value], Repr::Int);
            builder.branch(is_immediate)
        });

        for (op, choices) in sides {
            let key = builder.emit(op, [value], Repr::Int);
            choose(builder, key, &choices, edges);
            if let Some(block) = otherwise.take() {
                builder.frame().block = block;
            }
        }
    }

    fn literals(&self, builder: &mut Builder, value: Atom, edges: &mut [Vec<Edge>]) {
        let all = self.among(false, None).keys;
        let all = all.into_iter().map(|(position, branch)| (self.literals[position as usize], branch));
        let mut buckets: BTreeMap<i64, Vec<(&Literal, usize)>> = BTreeMap::new();
        for (literal, branch) in all {
            let bucket = match literal {
                Literal::String(text) if self.choices.len() > MAX_STRINGS_IN_TURN => {
                    hash::finish(hash::mix_bytes(0, text))
                }
                _ => 0,
            };
            buckets.entry(bucket).or_default().push((literal, branch));
        }
        let mut entries = vec![Vec::new(); buckets.len() + 1];
        let key = match buckets.len() {
            0 | 1 => Atom::Int(0),
            _ => builder.emit(Op::Leaf(LeafCall::HashPointer), [value], Repr::Int),
        };
        let keys = buckets.keys().copied().zip(0..).collect();
        choose(builder, key, &Choices { keys, is_complete: buckets.len() == 1 }, &mut entries);
        for (bucket, entry) in buckets.into_values().chain([Vec::new()]).zip(entries) {
            if builder.join(entry).is_none() {
                continue;
            }
            for (literal, branch) in bucket {
                let constant = data::literal(builder, literal);
                let equal = structural_test(builder, Comparison::Equal, value, constant);
                leave_if(builder, equal, &mut edges[branch]);
            }
            edges[edges.len() - 1].push(builder.edge(Vec::new()));
        }
    }
}

fn leave_if(builder: &mut Builder, condition: Atom, edges: &mut Vec<Edge>) {
    let otherwise = builder.branch(condition);
    edges.push(builder.edge(Vec::new()));
    builder.frame().block = otherwise;
}

fn choose(builder: &mut Builder, key: Atom, choices: &Choices, edges: &mut [Vec<Edge>]) {
    let default = match choices.keys.last() {
        Some(&(_, branch)) if choices.is_complete => branch,
        _ => edges.len() - 1,
    };
    let mut runs: Vec<Run> = Vec::new();
    for &(key, branch) in choices.keys.iter().filter(|(_, branch)| *branch != default) {
        match runs.last_mut() {
            Some(run) if run.branch == branch && run.high + 1 == key => run.high = key,
            _ => runs.push(Run { low: key, high: key, branch }),
        }
    }
    search(builder, key, &runs, default, edges);
}

fn search(builder: &mut Builder, key: Atom, runs: &[Run], default: usize, edges: &mut [Vec<Edge>]) {
    let [first, _, _, .., last] = runs else {
        for run in runs {
            let offset = builder.int(IntOp::Sub, key, Atom::Int(run.low));
            let inside = match run.high - run.low {
                0 => builder.compare(Comparison::Equal, key, Atom::Int(run.low)),
                span => builder.emit(Op::Below, [offset, Atom::Int(span + 1)], Repr::Int),
            };
            leave_if(builder, inside, &mut edges[run.branch]);
        }
        return edges[default].push(builder.edge(Vec::new()));
    };
    let span = last.high.abs_diff(first.low);
    if span > (8 * runs.len() as u64).max(256) {
        let (lower, upper) = runs.split_at(runs.len() / 2);
        let below = builder.compare(Comparison::Less, key, Atom::Int(upper[0].low));
        let otherwise = builder.branch(below);
        search(builder, key, lower, default, edges);
        builder.frame().block = otherwise;
        return search(builder, key, upper, default, edges);
    }
    let base = if (0..8).contains(&first.low) { 0 } else { first.low };
    let offset = builder.int(IntOp::Sub, key, Atom::Int(base));
    let mut blocks = rustc_hash::FxHashMap::default();
    let function = &mut builder.frame().function;
    let mut block = |branch: usize| {
        *blocks.entry(branch).or_insert_with(|| {
            let from = function.add_block();
            edges[branch].push(Edge { from, atoms: Vec::new() });
            from
        })
    };
    let mut targets = vec![block(default); (last.high - base) as usize + 2];
    for run in runs {
        targets[(run.low - base) as usize..=(run.high - base) as usize].fill(block(run.branch));
    }
    builder.exit(Exit::Switch(offset, targets));
}
