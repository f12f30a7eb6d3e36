//! Which pointers the collector must find in a frame, and where they are kept.
//!
//! Cranelift can do this by itself, but it treats the slow path of an allocation like any call, and
//! so keeps every pointer of an allocating loop in memory. Here a pointer that is live only across
//! allocations stays in a register, and is saved on the slow path alone.

use rustc_hash::{FxHashMap, FxHashSet};
use segue_ir::flow::{Atom, Block, BlockId, Function, Loops, Op, Repr, Table, Value};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// With more pointers than this live across an allocation, they stay in the frame.
const MAX_IN_REGISTERS: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Keeping {
    /// No collection can happen while it is live.
    Unrooted,
    /// The same, but it waits in a slot outside the roots: see [`crate::spills`].
    Spilled,
    /// In a register, except during a collection.
    Register,
    /// Written to its slot where it is defined, and read back after each collection.
    Frame,
}

pub struct Plan {
    pub keeping: Table<Value, Keeping>,
    pub slots: Table<Value, u32>,
    pub slot_count: u32,
    pub spill_count: u32,
    /// The pointers to keep at each safepoint, by the result of its instruction. `None` when
    /// that would take too much room: all slots are then cleared on entry and always scanned.
    pub live: Option<FxHashMap<Value, Vec<Value>>>,
    /// For a block with several predecessors, the rooted pointers that arrive in registers.
    pub carried: Table<BlockId, Vec<Value>>,
    pub predecessors: Table<BlockId, Vec<BlockId>>,
    pub loops: Loops,
}

fn is_safepoint(op: Op) -> bool {
    op.is_call() || op.allocates()
}

impl Plan {
    pub fn new(function: &Function) -> Plan {
        let predecessors = function.predecessors();
        let mut plan = Plan {
            keeping: Table::filled(function.values.len(), Keeping::Unrooted),
            slots: Table::filled(function.values.len(), 0),
            slot_count: 0,
            spill_count: 0,
            live: Some(FxHashMap::default()),
            carried: Table::filled(function.blocks.len(), Vec::new()),
            loops: Loops::new(&predecessors),
            predecessors,
        };
        let collects = function
            .blocks
            .values()
            .flat_map(|block| &block.instructions)
            .any(|instruction| is_safepoint(instruction.op));
        if collects && plan.by_liveness(function).is_none() {
            plan.wholesale(function);
        }
        for value in crate::spills::long_lived(function, &plan.loops) {
            if plan.keeping[value] == Keeping::Unrooted {
                (plan.keeping[value], plan.slots[value]) = (Keeping::Spilled, plan.spill_count);
                plan.spill_count += 1;
            }
        }
        plan
    }

    fn by_liveness(&mut self, function: &Function) -> Option<()> {
        let is_pointer = |value: Value| function.values[value] == Repr::Pointer;
        let mut budget = 24 * function.size() + 4096;
        let mut live_in: Table<BlockId, Vec<Value>> = Table::filled(function.blocks.len(), Vec::new());
        let record = |value, blocks: &[BlockId]| blocks.iter().for_each(|&block| live_in[block].push(value));
        if !function.each_live_range(&self.predecessors, is_pointer, budget, record).is_empty() {
            return None;
        }

        // Instructions are numbered backwards, so the first number seen for a value is its last use.
        let mut last_uses: Table<Value, Option<usize>> = Table::filled(function.values.len(), None);
        let mut definitions: Vec<(Value, usize)> = Vec::new();
        let mut clock = 0;
        let mut live = FxHashSet::default();
        for block in function.blocks.values().rev() {
            let mut uses = |live: &mut FxHashSet<Value>, value: Value, clock| {
                if is_pointer(value) && live.insert(value) {
                    last_uses[value].get_or_insert(clock);
                }
            };
            live.clear();
            clock += 1;
            let leaving = block.exit.targets().iter().flat_map(|&target| live_in[target].iter().copied());
            leaving
                .chain(block.exit.operands().iter().filter_map(|atom| atom.value()))
                .for_each(|value| uses(&mut live, value, clock));
            for instruction in block.instructions.iter().rev() {
                clock += 1;
                live.remove(&instruction.result);
                definitions.push((instruction.result, clock));
                let across_call = instruction.op.is_call().then(|| live.iter().copied().collect::<Vec<_>>());
                instruction
                    .operands
                    .iter()
                    .filter_map(|atom| atom.value())
                    .for_each(|value| uses(&mut live, value, clock));
                // An allocation stores its operands after it has collected.
                if let Some(mut kept) =
                    across_call.or_else(|| instruction.op.allocates().then(|| live.iter().copied().collect()))
                {
                    budget = budget.checked_sub(kept.len())?;
                    kept.sort_unstable();
                    let in_frame = instruction.op.is_call() || kept.len() > MAX_IN_REGISTERS;
                    let keeping = if in_frame { Keeping::Frame } else { Keeping::Register };
                    kept.iter().for_each(|&value| self.keeping[value] = self.keeping[value].max(keeping));
                    self.live.as_mut()?.insert(instruction.result, kept);
                }
            }
            clock += 1;
            definitions.extend(block.parameters.iter().map(|&value| (value, clock)));
        }

        let mut free = BinaryHeap::new();
        let mut taken: BinaryHeap<(usize, u32)> = BinaryHeap::new();
        for &(value, defined) in
            definitions.iter().rev().filter(|(value, _)| self.keeping[*value] != Keeping::Unrooted)
        {
            while taken.peek().is_some_and(|&(last_use, _)| last_use > defined) {
                free.extend(taken.pop().map(|(_, slot)| Reverse(slot)));
            }
            let Reverse(slot) = free.pop().unwrap_or(Reverse(self.slot_count));
            self.slot_count = self.slot_count.max(slot + 1);
            self.slots[value] = slot;
            taken.push((last_uses[value]?, slot));
        }
        self.carry(function, &live_in);
        Some(())
    }

    /// A loop with no call also keeps in registers the pointers that it uses from the frame.
    fn carry(&mut self, function: &Function, live_in: &Table<BlockId, Vec<Value>>) {
        let mut wanted: Table<BlockId, Option<usize>> = Table::filled(function.blocks.len(), None);
        let mut used: Vec<FxHashSet<Value>> = Vec::new();
        for body in &self.loops.bodies {
            let blocks = || body.iter().map(|&block| &function.blocks[block]);
            let values: FxHashSet<Value> = blocks()
                .flat_map(Block::operands)
                .filter_map(Atom::value)
                .filter(|&value| self.keeping[value] == Keeping::Frame)
                .collect();
            if values.len() <= MAX_IN_REGISTERS && !function.calls_in(body) {
                body.iter().for_each(|&block| wanted[block] = wanted[block].or(Some(used.len())));
                used.push(values);
            }
        }
        for block in function.blocks.ids().filter(|&block| self.predecessors[block].len() > 1) {
            let in_register = |value: &Value| {
                self.keeping[*value] == Keeping::Register
                    || wanted[block].is_some_and(|index| used[index].contains(value))
            };
            self.carried[block] = live_in[block].iter().copied().filter(in_register).collect();
        }
    }

    /// Gives a slot of its own to each pointer that is used after a safepoint or in another block.
    fn wholesale(&mut self, function: &Function) {
        (self.live, self.slot_count) = (None, 0);
        self.keeping = Table::filled(function.values.len(), Keeping::Unrooted);
        let mut epochs = Table::filled(function.values.len(), 0);
        let mut epoch = 0;
        for block in function.blocks.values() {
            epoch += 1;
            block.parameters.iter().for_each(|&value| epochs[value] = epoch);
            let steps =
                block.instructions.iter().map(|instruction| (Some(instruction), &instruction.operands[..]));
            for (instruction, operands) in steps.chain([(None, block.exit.operands())]) {
                epoch += usize::from(instruction.is_some_and(|instruction| instruction.op.allocates()));
                for value in operands.iter().filter_map(|atom| atom.value()) {
                    if function.values[value] == Repr::Pointer
                        && epochs[value] != epoch
                        && self.keeping[value] == Keeping::Unrooted
                    {
                        (self.keeping[value], self.slots[value]) = (Keeping::Frame, self.slot_count);
                        self.slot_count += 1;
                    }
                }
                if let Some(instruction) = instruction {
                    epoch += usize::from(instruction.op.is_call());
                    epochs[instruction.result] = epoch;
                }
            }
        }
    }
}
