//! How the blocks of a tidied body lie inside one another: dominators and loops.

use super::function::Function;
use super::index::{BlockId, Table};

/// How far the dominator tree is climbed. Giving up only loses a chance to optimise.
const MAX_STEPS: usize = 64;

/// For each block, an earlier block that dominates it: the nearest, unless that is hard to find.
pub struct Dominators(Table<BlockId, BlockId>);

impl Default for Dominators {
    /// Of a body that has only its entry.
    fn default() -> Dominators {
        Dominators(Table::filled(1, Function::ENTRY))
    }
}

impl Dominators {
    pub fn new(predecessors: &Table<BlockId, Vec<BlockId>>) -> Dominators {
        let mut dominators = Dominators::default();
        for (id, from) in predecessors.iter().skip(1) {
            let forward = from.iter().copied().filter(|&from| from < id);
            let nearest = forward.reduce(|left, right| dominators.common(left, right));
            dominators.0.push(nearest.unwrap_or(Function::ENTRY));
        }
        dominators
    }

    /// Records `dominator` for the blocks that `function` has gained.
    pub fn extend(&mut self, function: &Function, dominator: BlockId) {
        while self.0.len() < function.blocks.len() {
            self.0.push(dominator);
        }
    }

    pub fn parent(&self, block: BlockId) -> BlockId {
        self.0[block]
    }

    /// A block that dominates both.
    pub fn common(&self, mut left: BlockId, mut right: BlockId) -> BlockId {
        for _ in 0..MAX_STEPS {
            match left.cmp(&right) {
                std::cmp::Ordering::Equal => return left,
                std::cmp::Ordering::Less => right = self.0[right],
                std::cmp::Ordering::Greater => left = self.0[left],
            }
        }
        Function::ENTRY
    }

    /// May say no when the answer is yes.
    pub fn dominates(&self, above: BlockId, below: BlockId) -> bool {
        above == Function::ENTRY || self.common(above, below) == above
    }
}

pub struct Loops {
    /// Inner loops first. Each is its blocks in order, from the header on.
    pub bodies: Vec<Vec<BlockId>>,
    /// For each block, the position in `bodies` of the smallest loop that has it.
    pub innermost: Table<BlockId, Option<u32>>,
    /// False if nesting made the search quadratic, and some outer loops are missing.
    pub complete: bool,
}

impl Loops {
    pub fn new(predecessors: &Table<BlockId, Vec<BlockId>>) -> Loops {
        let count = predecessors.len();
        let mut loops = Loops { bodies: Vec::new(), innermost: Table::filled(count, None), complete: true };
        let mut member_of = Table::filled(count, None);
        let mut budget = 16 * count;
        for (header, from) in predecessors.iter().rev() {
            let mut work: Vec<BlockId> = from.iter().copied().filter(|&from| from >= header).collect();
            if work.is_empty() {
                continue;
            }
            let mut body = vec![header];
            member_of[header] = Some(header);
            while let Some(block) = work.pop() {
                if member_of[block].replace(header) != Some(header) {
                    body.push(block);
                    work.extend(&predecessors[block]);
                }
            }
            let Some(left) = budget.checked_sub(body.len()) else {
                return Loops { complete: false, ..loops };
            };
            budget = left;
            body.sort_unstable();
            for &block in &body {
                loops.innermost[block].get_or_insert(loops.bodies.len() as u32);
            }
            loops.bodies.push(body);
        }
        loops
    }

    /// The smallest loop that has this block.
    pub fn around(&self, block: BlockId) -> Option<&[BlockId]> {
        Some(&self.bodies[self.innermost[block]? as usize])
    }

    /// Whether `block` is in every loop that `other` is in.
    pub fn is_as_deep(&self, block: BlockId, other: BlockId) -> bool {
        self.around(other).is_none_or(|body| body.binary_search(&block).is_ok())
    }
}

impl Function {
    pub fn has_loop(&self) -> bool {
        self.blocks.iter().any(|(id, block)| block.exit.targets().iter().any(|&target| target <= id))
    }

    /// Whether any of these blocks makes a call that loses the registers.
    pub fn calls_in(&self, blocks: &[BlockId]) -> bool {
        let instructions = blocks.iter().flat_map(|&block| &self.blocks[block].instructions);
        instructions.into_iter().any(|instruction| instruction.op.is_call())
    }
}
