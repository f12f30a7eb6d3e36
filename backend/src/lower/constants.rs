//! Keeps wide constants in registers: addresses, floats, and integers that fit in no instruction.
//!
//! A loop with no call gets them before it starts. Elsewhere a block reuses its last few.

use super::Lowering;
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData};
use rustc_hash::FxHashMap;
use segue_ir::flow::{Atom, Block, BlockId};

const MAX_INTEGERS_OF_LOOP: usize = 3;
const MAX_FLOATS_OF_LOOP: usize = 6;
const MAX_RECENT: usize = 3;

type Held = Vec<(Atom, clif::Value)>;

#[derive(Default)]
pub(super) struct Constants {
    /// By the blocks of the loops that have any.
    of_blocks: FxHashMap<BlockId, std::rc::Rc<Held>>,
    of_loop: Option<std::rc::Rc<Held>>,
    recent: Held,
}

impl Constants {
    pub fn forget(&mut self) {
        self.recent.clear();
    }
}

fn is_wide(atom: Atom) -> bool {
    match atom {
        Atom::Int(number) => i32::try_from(number).is_err(),
        Atom::Float(_) | Atom::Static(_) | Atom::Address(_) => true,
        Atom::Value(_) | Atom::Immediate(_) | Atom::Code(_) => false,
    }
}

impl Lowering<'_> {
    pub(super) fn enter_block(&mut self, block: BlockId) {
        self.constants.of_loop = self.constants.of_blocks.get(&block).cloned();
        self.constants.forget();
    }

    /// Called before the jump into `target`, which may be the header of a loop.
    pub(super) fn prepare_loop(&mut self, target: BlockId) {
        let Some(body) = self.plan.loops.around(target).filter(|body| body[0] == target) else { return };
        if self.plan.predecessors[target][1] < target || self.function.calls_in(body) {
            return;
        }
        let body = body.to_vec();
        // Those of inner loops are left to the inner loops, unless an outer one has them already.
        let own = body
            .iter()
            .filter(|&&block| self.plan.loops.innermost[block] == self.plan.loops.innermost[target]);
        let mut counts: Vec<(Atom, usize)> = Vec::new();
        let blocks = own.map(|&block| &self.function.blocks[block]);
        let masks = blocks
            .clone()
            .flat_map(Block::operations)
            .flat_map(|(op, _)| super::floats::implicit_constants(op))
            .copied();
        for atom in blocks.flat_map(Block::operands).filter(|&atom| is_wide(atom)).chain(masks) {
            match counts.iter().position(|(known, _)| *known == atom) {
                Some(index) => counts[index].1 += 1,
                None if counts.len() < 32 => counts.push((atom, 1)),
                None => {}
            }
        }
        counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        let (floats, integers): (Vec<Atom>, Vec<Atom>) =
            counts.into_iter().map(|(atom, _)| atom).partition(|atom| matches!(atom, Atom::Float(_)));
        let chosen = floats
            .into_iter()
            .take(MAX_FLOATS_OF_LOOP)
            .chain(integers.into_iter().take(MAX_INTEGERS_OF_LOOP));
        let held = std::rc::Rc::new(chosen.map(|atom| (atom, self.constant_atom(atom))).collect::<Held>());
        self.constants.of_blocks.extend(body.into_iter().map(|block| (block, held.clone())));
    }

    pub(super) fn constant_atom(&mut self, atom: Atom) -> clif::Value {
        if !is_wide(atom) {
            return self.materialise(atom);
        }
        let Constants { of_loop, recent, .. } = &self.constants;
        if let Some(&(_, register)) =
            of_loop.iter().flat_map(|held| held.iter()).chain(recent).find(|(held, _)| *held == atom)
        {
            return register;
        }
        let register = self.materialise(atom);
        // A float that is used once is better read from memory by the instruction itself.
        if matches!(atom, Atom::Float(_)) {
            return register;
        }
        let register = self.pinned(register);
        self.constants.recent.truncate(MAX_RECENT - 1);
        self.constants.recent.insert(0, (atom, register));
        register
    }

    /// The same value, which instruction selection cannot see through: it would compute a constant
    /// again for each use, and fold a load into its user.
    pub(super) fn pinned(&mut self, value: clif::Value) -> clif::Value {
        let machine_type = self.builder.func.dfg.value_type(value);
        self.builder.ins().bitcast(machine_type, MemFlagsData::new(), value)
    }
}
