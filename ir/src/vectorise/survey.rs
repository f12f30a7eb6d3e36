//! The shape of a function's loops: their exits, their induction variables, and what outlives them.

use crate::core::{IntOp, Position};
use crate::flow::{Atom, BlockId, Exit, Function, Instruction, Loops, Op, Table, Value};
use rustc_hash::FxHashMap;

/// How many definitions are followed from a variable's next value back to the variable.
const MAX_FOLLOWED: u32 = 256;
/// The most blocks that a way out of a loop may have, if it is to count as a dead end.
const MAX_DEAD_END: usize = 8;

pub(super) struct Survey<'f> {
    pub function: &'f Function,
    pub loops: Loops,
    pub predecessors: Table<BlockId, Vec<BlockId>>,
    pub homes: Table<Value, BlockId>,
    pub definitions: Table<Value, Option<&'f Instruction>>,
    /// For a block, each use of one of its values outside the smallest loop round it.
    escapes: FxHashMap<BlockId, Vec<(Value, BlockId)>>,
}

/// What an iteration adds to a variable: a constant, and values from outside with their signs.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Increment {
    pub constant: i64,
    pub values: Vec<(Value, i64)>,
}

/// A branch with one side in a loop and the other outside.
#[derive(Clone, Copy)]
pub(super) struct Way {
    pub from: BlockId,
    pub condition: Atom,
    pub stays_if: bool,
    pub inside: BlockId,
    pub outside: BlockId,
}

pub(super) fn has(body: &[BlockId], block: BlockId) -> bool {
    body.binary_search(&block).is_ok()
}

impl<'f> Survey<'f> {
    pub fn new(function: &'f Function) -> Survey<'f> {
        let (predecessors, homes) = (function.predecessors(), function.homes());
        let loops = Loops::new(&predecessors);
        let mut definitions = Table::filled(function.values.len(), None);
        let mut escapes: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for (id, block) in function.blocks.iter() {
            block
                .instructions
                .iter()
                .for_each(|instruction| definitions[instruction.result] = Some(instruction));
            for value in block.operands().filter_map(Atom::value) {
                if homes[value] != id && !loops.is_as_deep(id, homes[value]) {
                    escapes.entry(homes[value]).or_default().push((value, id));
                }
            }
        }
        Survey { function, loops, predecessors, homes, definitions, escapes }
    }

    pub fn definition(&self, atom: Atom) -> Option<&'f Instruction> {
        self.definitions[atom.value()?]
    }

    pub fn instructions(&self, body: &[BlockId]) -> impl Iterator<Item = &'f Instruction> {
        body.iter().flat_map(|&block| &self.function.blocks[block].instructions)
    }

    pub fn size(&self, body: &[BlockId]) -> usize {
        body.iter().map(|&block| self.function.blocks[block].instructions.len() + 1).sum()
    }

    /// The loop that begins at this block.
    pub fn loop_at(&self, block: BlockId) -> Option<&[BlockId]> {
        self.loops.around(block).filter(|body| body[0] == block)
    }

    /// The one block that jumps into a loop.
    pub fn entrance(&self, body: &[BlockId]) -> Option<BlockId> {
        let [entrance, latch, ..] = self.predecessors[body[0]][..] else { return None };
        (entrance < body[0] && latch >= body[0]).then_some(entrance)
    }

    pub fn ways_out(&self, body: &[BlockId]) -> impl Iterator<Item = Way> {
        body.iter().filter_map(|&from| {
            let Exit::Branch(condition, [then, otherwise]) = self.function.blocks[from].exit else {
                return None;
            };
            let stays_if = has(body, then);
            let (inside, outside) = if stays_if { (then, otherwise) } else { (otherwise, then) };
            (!has(body, outside)).then_some(Way { from, condition, stays_if, inside, outside })
        })
    }

    /// Whether every iteration comes to this test when it has done all else.
    pub fn is_last(&self, body: &[BlockId], way: Way) -> bool {
        self.predecessors[body[0]][1..] == [way.inside]
            && self.instructions(&[way.inside]).all(|instruction| instruction.op.is_pure())
    }

    /// Whether the program goes straight on from here to raise an exception.
    pub fn raises(&self, mut block: BlockId) -> bool {
        for _ in 0..MAX_DEAD_END {
            match self.function.blocks[block].exit {
                // A handler in the same function is reached by a jump.
                _ if self.instructions(&[block]).any(|own| matches!(own.op, Op::Trace(_))) => return true,
                Exit::Raise(..) | Exit::Unreachable => return true,
                Exit::Jump(next, _) => block = next,
                _ => break,
            }
        }
        false
    }

    /// The values of a loop that are used after `way`, and the blocks outside it that its other exits
    /// lead to. `None` if some use could come after either.
    pub fn results(&self, body: &[BlockId], way: Way) -> Option<(Vec<Value>, Vec<BlockId>)> {
        let targets = |block: BlockId| self.function.blocks[block].exit.targets();
        let mut others: Vec<BlockId> = body.iter().flat_map(|&block| targets(block)).copied().collect();
        others.retain(|&block| !has(body, block) && block != way.outside);
        let limit = others.len() * MAX_DEAD_END;
        let mut seen = 0;
        let mut is_apart = true;
        while let Some(&block) = others.get(seen).filter(|_| is_apart) {
            is_apart = seen < limit && targets(block).iter().all(|&next| next > block);
            let unseen: Vec<BlockId> =
                targets(block).iter().copied().filter(|next| !others.contains(next)).collect();
            others.extend(unseen);
            seen += 1;
        }
        others.sort_unstable();
        others.dedup();
        let is_own = |&from: &BlockId| has(body, from) || has(&others, from);
        is_apart = is_apart && others.iter().all(|&block| self.predecessors[block].iter().all(is_own));
        let uses = body.iter().filter_map(|block| self.escapes.get(block)).flatten();
        let mut results: Vec<Value> = uses
            .filter(|&&(_, user)| !(has(body, user) || is_apart && has(&others, user)))
            .map(|&(value, _)| value)
            .collect();
        results.sort_unstable();
        results.dedup();
        if is_apart { Some((results, others)) } else { results.is_empty().then(Default::default) }
    }

    /// For a parameter of the header that every iteration changes by the same amount.
    pub fn increment(&self, body: &[BlockId], position: usize) -> Option<Increment> {
        let variable = self.function.blocks[body[0]].parameters[position];
        let mut budget = MAX_FOLLOWED;
        self.passed(body, &self.predecessors[body[0]][1..], position, variable, &mut budget)
    }

    fn passed(
        &self,
        body: &[BlockId],
        sources: &[BlockId],
        position: usize,
        variable: Value,
        budget: &mut u32,
    ) -> Option<Increment> {
        let mut all = sources.iter().map(|&from| {
            self.gain(body, *self.function.blocks[from].exit.operands().get(position)?, variable, budget)
        });
        let first = all.next()??;
        all.all(|other| other.as_ref() == Some(&first)).then_some(first)
    }

    /// `atom - variable`.
    fn gain(&self, body: &[BlockId], atom: Atom, variable: Value, budget: &mut u32) -> Option<Increment> {
        let value = atom.value().filter(|&value| has(body, self.homes[value]))?;
        *budget = budget.checked_sub(1)?;
        if value == variable {
            return Some(Increment::default());
        }
        let Some(Instruction { op, operands, .. }) = self.definitions[value] else {
            let home = Some(self.homes[value]).filter(|&home| self.loop_at(home).is_none())?;
            let position = self.function.blocks[home].parameters.iter().position(|&own| own == value)?;
            return self.passed(body, &self.predecessors[home], position, variable, budget);
        };
        let is_outside = |atom: Atom| atom.value().is_none_or(|value| !has(body, self.homes[value]));
        let (rest, amount, sign) = match (op, &operands[..]) {
            (Op::Copy, &[same]) => (same, Atom::Int(0), 1),
            (Op::Int(IntOp::Add), &[rest, amount]) if is_outside(amount) => (rest, amount, 1),
            (Op::Int(IntOp::Add), &[amount, rest]) if is_outside(amount) => (rest, amount, 1),
            (Op::Int(IntOp::Sub), &[rest, amount]) if is_outside(amount) => (rest, amount, -1),
            _ => return None,
        };
        let mut increment = self.gain(body, rest, variable, budget)?;
        match amount {
            Atom::Int(number) => {
                increment.constant = increment.constant.wrapping_add(number.wrapping_mul(sign))
            }
            _ => increment.values.push((amount.value()?, sign)),
        }
        Some(increment)
    }

    /// Places that may stand for a loop, best first, and one for each file.
    pub fn positions(&self, body: &[BlockId]) -> Vec<Position> {
        let mut ways: Vec<Way> = self.ways_out(body).filter(|way| !self.raises(way.outside)).collect();
        ways.sort_by_key(|&way| !self.is_last(body, way));
        let tests = ways.iter().filter_map(|way| self.definition(way.condition));
        let mut positions: Vec<Position> = Vec::new();
        for Instruction { position, .. } in tests.chain(self.instructions(body)) {
            if position.line > 0 && positions.iter().all(|known| known.file != position.file) {
                positions.push(*position);
            }
        }
        positions
    }
}
