//! One test of a decision tree: comparisons, a binary search or a jump table.
//!
//! Each pattern head has integer keys. A choice sends a key to a branch, and all other keys go to
//! the last branch.

use crate::core::{Comparison, Family, IntOp, Literal, Pattern, Repr};
use crate::flow::{Atom, Edge, Exit, Op};
use crate::specialise::builder::Builder;
use crate::specialise::compare::structural_test;
use crate::specialise::data;
use std::ops::RangeInclusive;

/// Constant constructors that share a type with others have negative keys, in the order of tags.
const FIRST_IMMEDIATE: i64 = -(1 << 16);

/// A float or a string is keyed by its position in `literals`.
pub(super) fn keys<'p>(head: &'p Pattern, literals: &mut Vec<&'p Literal>) -> RangeInclusive<i64> {
    let key = match head {
        Pattern::CharRange(low, high) => return i64::from(*low)..=i64::from(*high),
        Pattern::Literal(Literal::Int(number)) => *number,
        Pattern::Literal(Literal::Char(byte)) => i64::from(*byte),
        Pattern::Literal(Literal::Bool(truth)) => i64::from(*truth),
        Pattern::Literal(literal) => {
            literals.iter().position(|known| *known == literal).unwrap_or_else(|| {
                literals.push(literal);
                literals.len() - 1
            }) as i64
        }
        Pattern::Construct(constructor, fields) => match constructor.family {
            Family::Variant { blocks: 1.., .. } if fields.is_empty() => {
                FIRST_IMMEDIATE + i64::from(constructor.tag)
            }
            _ => i64::from(constructor.tag),
        },
        Pattern::Array(items) => items.len() as i64,
        _ => 0,
    };
    key..=key
}

/// Consecutive keys with one branch.
#[derive(Clone, Copy)]
struct Run {
    low: i64,
    high: i64,
    branch: usize,
}

/// Adds to `edges` the way into each branch. The choices are in order of key.
pub(super) fn dispatch(
    builder: &mut Builder,
    subject: Atom,
    head: &Pattern,
    literals: &[&Literal],
    choices: &[(i64, usize)],
    edges: &mut [Vec<Edge>],
) {
    let mut read = |op| builder.emit(op, [subject], Repr::Int);
    let (key, possible) = match head {
        Pattern::Literal(Literal::Float(_) | Literal::String(_)) => {
            for (literal, &(_, branch)) in literals.iter().zip(choices) {
                let constant = data::literal(builder, literal);
                let equal = structural_test(builder, Comparison::Equal, subject, constant);
                leave_if(builder, equal, &mut edges[branch]);
            }
            return edges[edges.len() - 1].push(builder.edge(Vec::new()));
        }
        Pattern::Construct(constructor, _) => match constructor.family {
            Family::Exception => (read(Op::Tag), None),
            Family::Variant { constants, blocks: 0 } => (subject, Some(constants)),
            Family::Variant { constants: 0, blocks } => (read(Op::Tag), Some(blocks)),
            Family::Variant { constants, blocks } => {
                let (immediates, objects) = choices.split_at(choices.partition_point(|(key, _)| *key < 0));
                let immediates: Vec<_> =
                    immediates.iter().map(|&(key, branch)| (key - FIRST_IMMEDIATE, branch)).collect();
                let is_immediate = read(Op::IsImmediate);
                let otherwise = builder.branch(is_immediate);
                let tag = builder.emit(Op::ImmediateTag, [subject], Repr::Int);
                choose(builder, tag, &immediates, Some(constants), edges);
                builder.frame().block = otherwise;
                let tag = builder.emit(Op::Tag, [subject], Repr::Int);
                return choose(builder, tag, objects, Some(blocks), edges);
            }
            Family::Polymorphic(_) => todo!(),
        },
        Pattern::Array(_) => (read(Op::Length), None),
        Pattern::Literal(Literal::Bool(_)) => (subject, Some(2)),
        Pattern::Literal(Literal::Char(_)) | Pattern::CharRange(..) => (subject, Some(256)),
        Pattern::Literal(_) => (subject, None),
        _ => (Atom::Int(0), Some(1)),
    };
    choose(builder, key, choices, possible, edges);
}

fn leave_if(builder: &mut Builder, condition: Atom, edges: &mut Vec<Edge>) {
    let otherwise = builder.branch(condition);
    edges.push(builder.edge(Vec::new()));
    builder.frame().block = otherwise;
}

/// `possible` is the number of keys that the type has, if that is finite.
fn choose(
    builder: &mut Builder,
    key: Atom,
    choices: &[(i64, usize)],
    possible: Option<u16>,
    edges: &mut [Vec<Edge>],
) {
    let default = match choices.last() {
        Some(&(_, branch)) if possible.map(usize::from) == Some(choices.len()) => branch,
        _ => edges.len() - 1,
    };
    let mut runs: Vec<Run> = Vec::new();
    for &(key, branch) in choices.iter().filter(|(_, branch)| *branch != default) {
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
