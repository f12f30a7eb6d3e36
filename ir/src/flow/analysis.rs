//! Facts about a function that the optimiser and the backend both need.

use super::function::{Block, Function, Instruction};
use super::index::{BlockId, FuncId, Table, Value};
use super::op::{Atom, Op};

impl Function {
    /// Each block's predecessors, each once.
    pub fn predecessors(&self) -> Table<BlockId, Vec<BlockId>> {
        let mut predecessors: Table<BlockId, Vec<BlockId>> = Table::filled(self.blocks.len(), Vec::new());
        for (id, block) in self.blocks.iter() {
            for &target in block.exit.targets() {
                if predecessors[target].last() != Some(&id) {
                    predecessors[target].push(id);
                }
            }
        }
        predecessors
    }

    /// The blocks that the entry reaches, each before those that it dominates. The first target of an
    /// exit comes first.
    pub fn reverse_postorder(&self) -> Vec<BlockId> {
        let mut seen = Table::filled(self.blocks.len(), false);
        let mut order = Vec::with_capacity(self.blocks.len());
        let mut stack = vec![(Self::ENTRY, 0)];
        while let Some((block, visited)) = stack.last_mut() {
            let targets = self.blocks[*block].exit.targets();
            *visited += 1;
            match targets.len().checked_sub(*visited).map(|index| targets[index]) {
                Some(next) if !std::mem::replace(&mut seen[next], true) => stack.push((next, 0)),
                Some(_) => {}
                None => order.extend(stack.pop().map(|(block, _)| block)),
            }
        }
        order.reverse();
        order
    }

    pub fn use_counts(&self) -> Table<Value, u32> {
        let mut counts = Table::filled(self.values.len(), 0);
        for value in self.blocks.values().flat_map(Block::operands).filter_map(Atom::value) {
            counts[value] += 1;
        }
        counts
    }

    /// The block that defines each value.
    pub fn homes(&self) -> Table<Value, BlockId> {
        let mut homes = Table::filled(self.values.len(), Self::ENTRY);
        for (id, block) in self.blocks.iter() {
            block.definitions().for_each(|value| homes[value] = id);
        }
        homes
    }

    pub fn operations(&self) -> impl Iterator<Item = (Op, &[Atom])> {
        self.blocks.values().flat_map(Block::operations)
    }

    /// The instruction that defines each value; `None` for a parameter.
    pub fn definitions(&self) -> Table<Value, Option<&Instruction>> {
        let mut definitions = Table::filled(self.values.len(), None);
        for instruction in self.blocks.values().flat_map(|block| &block.instructions) {
            definitions[instruction.result] = Some(instruction);
        }
        definitions
    }

    pub fn calls(&self, callee: FuncId) -> bool {
        self.operations().any(|(op, _)| op == Op::Call(callee))
    }

    pub fn has_fence(&self) -> bool {
        self.operations().any(|(op, _)| op == Op::Fence)
    }

    /// Whether these atoms of `caller` suit the parameters. A call where they do not is never made: it
    /// is under a test of a hidden type that cannot hold.
    pub fn accepts(&self, arguments: &[Atom], caller: &Function) -> bool {
        let expected = self.parameters().iter().map(|&value| self.values[value]);
        expected.eq(arguments.iter().map(|&atom| caller.repr(atom)))
    }

    /// Instructions and exits: the measure for every budget.
    pub fn size(&self) -> usize {
        self.blocks.values().map(|block| block.instructions.len() + 1).sum()
    }

    /// Calls `visit` with each chosen value and the blocks that it is live into. Each block costs
    /// one unit of `budget`; gives the values that it did not stretch to.
    pub fn each_live_range(
        &self,
        predecessors: &Table<BlockId, Vec<BlockId>>,
        chosen: impl Fn(Value) -> bool,
        mut budget: usize,
        mut visit: impl FnMut(Value, &[BlockId]),
    ) -> Vec<Value> {
        let homes = self.homes();
        let mut uses: Vec<(Value, BlockId)> = (self.blocks.iter())
            .flat_map(|(id, block)| block.operands().filter_map(Atom::value).map(move |value| (value, id)))
            .filter(|&(value, id)| homes[value] != id && chosen(value))
            .collect();
        uses.sort_unstable();
        let mut marks = Table::filled(self.blocks.len(), None);
        let (mut range, mut work, mut abandoned) = (Vec::new(), Vec::new(), Vec::new());
        for uses in uses.chunk_by(|left, right| left.0 == right.0) {
            let value = uses[0].0;
            work.clear();
            work.extend(uses.iter().map(|&(_, block)| block));
            range.clear();
            while let Some(block) = work.pop().filter(|_| budget > 0) {
                if block != homes[value] && marks[block].replace(value) != Some(value) {
                    budget -= 1;
                    range.push(block);
                    work.extend(&predecessors[block]);
                }
            }
            if budget > 0 { visit(value, &range) } else { abandoned.push(value) }
        }
        abandoned
    }
}
