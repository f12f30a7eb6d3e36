//! Keeps wide constants in registers: addresses, floats, and integers that fit in no instruction.
//!
//! A loop with no call gets them before it starts. Elsewhere a block reuses its last few.

use super::emitter::Emitter;
use crate::roots::Plan;
use cranelift_codegen::ir::{self as clif};
use rustc_hash::FxHashMap;
use segue_ir::flow::{Atom, Binary, Block, BlockId, Function, Op, Unary};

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

pub(super) const SIGN: Atom = Atom::Float(1 << 63);
pub(super) const MAGNITUDE: Atom = Atom::Float(u64::MAX >> 1);
/// Adding 0.5 itself would carry the float just below it up to 1.
pub(super) const ALMOST_HALF: Atom = Atom::Float(0.5f64.next_down().to_bits());

/// The constants that an operation needs, which a loop may hold for it.
fn implicit_constants(op: Op) -> &'static [Atom] {
    match op {
        Op::Unary(Unary::FloatNegate) => &[SIGN],
        Op::Unary(Unary::FloatAbs) => &[MAGNITUDE],
        Op::Unary(Unary::FloatRound) => &[SIGN, ALMOST_HALF],
        Op::Binary(Binary::CopySign) => &[SIGN, MAGNITUDE],
        _ => &[],
    }
}

fn is_wide(atom: Atom) -> bool {
    match atom {
        Atom::Int(number) => i32::try_from(number).is_err(),
        Atom::Float(_) | Atom::Static(_) | Atom::Address(_) => true,
        Atom::Value(_) | Atom::Immediate(_) | Atom::Code(_) => false,
    }
}

impl Constants {
    pub fn forget(&mut self) {
        self.recent.clear();
    }

    pub fn enter_block(&mut self, block: BlockId) {
        self.of_loop = self.of_blocks.get(&block).cloned();
        self.forget();
    }

    /// Called before the jump into `target`, which may be the header of a loop.
    pub fn prepare_loop(&mut self, code: &mut Emitter, function: &Function, plan: &Plan, target: BlockId) {
        let Some(body) = plan.loops.around(target).filter(|body| body[0] == target) else { return };
        if plan.predecessors[target][1] < target || function.calls_in(body) {
            return;
        }
        // Those of inner loops are left to the inner loops, unless an outer one has them already.
        let own = body.iter().filter(|&&block| plan.loops.innermost[block] == plan.loops.innermost[target]);
        let mut counts: Vec<(Atom, usize)> = Vec::new();
        let blocks = own.map(|&block| &function.blocks[block]);
        let masks =
            blocks.clone().flat_map(Block::operations).flat_map(|(op, _)| implicit_constants(op)).copied();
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
        let held = std::rc::Rc::new(chosen.map(|atom| (atom, self.get(code, atom))).collect::<Held>());
        self.of_blocks.extend(body.iter().map(|&block| (block, held.clone())));
    }

    pub fn get(&mut self, code: &mut Emitter, atom: Atom) -> clif::Value {
        if !is_wide(atom) {
            return code.materialise(atom);
        }
        let Constants { of_loop, recent, .. } = &self;
        if let Some(&(_, register)) =
            of_loop.iter().flat_map(|held| held.iter()).chain(recent).find(|(held, _)| *held == atom)
        {
            return register;
        }
        let register = code.materialise(atom);
        // A float that is used once is better read from memory by the instruction itself.
        if matches!(atom, Atom::Float(_)) {
            return register;
        }
        let register = code.pinned(register);
        self.recent.truncate(MAX_RECENT - 1);
        self.recent.insert(0, (atom, register));
        register
    }
}
