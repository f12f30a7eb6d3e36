//! Checks the invariants that passes rely on. Debug builds run it after every pass.
//!
//! Returns are not compared with one another: a function that tests a hidden type may give a different
//! representation on each path, and each call says which one it expects.

use super::function::{Block, Exit, Function, Instruction};
use super::index::{BlockId, Id, Table, Value};
use super::op::{Atom, LeafCall, Op};
use crate::core::Repr::{self, Float, Int, Pointer};

/// Exact dominators of the blocks that can be reached, in whatever order they lie.
struct Dominance {
    /// For each such block, its place in a preorder walk of the tree, and that of its descendants.
    spans: Table<BlockId, Option<std::ops::Range<usize>>>,
}

impl Dominance {
    fn new(function: &Function, order: &[BlockId]) -> Dominance {
        let mut ranks = Table::filled(function.blocks.len(), 0);
        order.iter().enumerate().for_each(|(rank, &block)| ranks[block] = rank);
        // Latest first, so that the walks from many predecessors share their steps.
        let mut sources = vec![Vec::new(); order.len()];
        for (rank, &block) in order.iter().enumerate().rev() {
            function.blocks[block]
                .exit
                .targets()
                .iter()
                .for_each(|&target| sources[ranks[target]].push(rank));
        }
        // Every loop has one way in, so the forward edges decide; `verify` checks the others.
        let mut parents = vec![0; order.len()];
        for rank in 1..order.len() {
            let common = |mut left: usize, mut right: usize| {
                while left != right {
                    (left, right) = (parents[left.max(right)], left.min(right));
                }
                left
            };
            parents[rank] =
                sources[rank].iter().copied().filter(|&from| from < rank).reduce(common).unwrap_or(0);
        }
        let mut sizes = vec![1; order.len()];
        (1..order.len()).rev().for_each(|rank| sizes[parents[rank]] += sizes[rank]);
        let (mut spans, mut next) = (Table::filled(function.blocks.len(), None), vec![0; order.len()]);
        for (rank, &block) in order.iter().enumerate() {
            let start = next[parents[rank]];
            next[parents[rank]] += sizes[rank];
            (spans[block], next[rank]) = (Some(start..start + sizes[rank]), start + 1);
        }
        Dominance { spans }
    }

    fn dominates(&self, above: BlockId, below: BlockId) -> bool {
        matches!((&self.spans[above], &self.spans[below]), (Some(above), Some(below)) if above.contains(&below.start))
    }
}

fn require(holds: bool, complaint: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(complaint()) }
}

/// Whether an operation can take these representations, and give that one.
fn is_well_typed(op: Op, operands: &[Repr], result: Repr) -> bool {
    match (op, operands) {
        (Op::Int(_) | Op::Below, [Int, Int]) => result == Int,
        (Op::Float(_) | Op::Relaxed(_) | Op::Binary(_) | Op::Leaf(LeafCall::Math(_)), [Float, Float])
        | (Op::Fma, [Float, Float, Float]) => result == Float,
        (Op::Unary(op), &[operand]) => (operand, result) == (op.operand(), op.result()),
        (Op::Compare(_), [left, right]) => left == right && result == Int,
        (Op::Select, &[Int, then, otherwise]) => then == result && otherwise == result,
        (Op::Copy | Op::Opaque, &[operand]) => operand == result,
        (Op::Make(..), _) | (Op::Assume(_) | Op::Sibling(_), [Pointer]) | (Op::Partial, [Pointer, _]) => {
            result == Pointer
        }
        (Op::IsImmediate | Op::ImmediateTag | Op::Tag | Op::IsKind(_) | Op::Length, [Pointer])
        | (Op::Byte, [Pointer, Int])
        | (Op::FreshNames(_) | Op::HeapFits, []) => result == Int,
        (Op::Load(scalar), [Pointer, Int]) => result == scalar.repr(),
        (Op::Store(scalar), &[Pointer, Int, stored]) => stored == scalar.repr(),
        (Op::Field(..), [Pointer])
        | (Op::SetField(_), [Pointer, _])
        | (Op::Element, [Pointer, Int])
        | (Op::SetElement, [Pointer, Int, _])
        | (Op::SetByte, [Pointer, Int, Int])
        | (Op::Slot(_) | Op::Fence | Op::KernelResult(_), [])
        | (Op::SetSlot(_), [_])
        | (Op::Check(_), [Int])
        | (Op::Trace(_), [Pointer])
        | (Op::Apply, [_, .., Pointer])
        | (Op::Call(_) | Op::Runtime(_) | Op::Kernel(_), _) => true,
        (Op::Leaf(leaf), _) => !matches!(leaf, LeafCall::Math(_)),
        _ => false,
    }
}

impl Function {
    /// Blocks that cannot be reached are not looked at.
    pub fn verify(&self) -> Result<(), String> {
        for (id, block) in self.blocks.iter() {
            let exists = |target: &BlockId| (1..self.blocks.len()).contains(&target.index());
            require(block.exit.targets().iter().all(exists), || {
                format!("{id} goes to no block, or to the entry")
            })?;
            let mut values = block.definitions().chain(block.operands().filter_map(Atom::value));
            require(values.all(|value| value.index() < self.values.len()), || {
                format!("{id} has an unknown value")
            })?;
        }
        let order = self.reverse_postorder();
        let dominance = Dominance::new(self, &order);
        let mut homes: Table<Value, Option<BlockId>> = Table::filled(self.values.len(), None);
        let mut entered_from: Table<BlockId, Option<BlockId>> = Table::filled(self.blocks.len(), None);
        let mut passed = Table::filled(self.blocks.len(), false);
        for id in order {
            let block = &self.blocks[id];
            passed[id] = true;
            let mut step = |operands: &[Atom], results: &[Value]| {
                for value in operands.iter().filter_map(|atom| atom.value()) {
                    let is_available = homes[value].is_some_and(|home| dominance.dominates(home, id));
                    require(is_available, || {
                        format!("{id} uses {value}, whose definition does not dominate it")
                    })?;
                }
                let define = |&value| {
                    require(homes[value].replace(id).is_none(), || format!("{value} is defined twice"))
                };
                results.iter().try_for_each(define)
            };
            step(&[], &block.parameters)?;
            for Instruction { result, op, operands, .. } in &block.instructions {
                step(operands, &[*result])?;
                let is_right = is_well_typed(*op, &self.reprs(operands), self.values[*result]);
                require(is_right, || {
                    format!("the representations of {result} and its operands do not suit {op}")
                })?;
            }
            step(block.exit.operands(), &[])?;
            self.verify_exit(id, block)?;
            for &target in block.exit.targets() {
                let is_back = passed[target];
                require(!is_back || dominance.dominates(target, id), || {
                    format!("{id} enters a loop in its middle")
                })?;
                let other = entered_from[target].replace(id).filter(|&other| other != id);
                let jumps = |from: BlockId| matches!(self.blocks[from].exit, Exit::Jump(..));
                let is_critical = other.is_some_and(|other| !jumps(other) || !jumps(id));
                require(!is_critical, || format!("an edge to {target} is critical"))?;
            }
        }
        Ok(())
    }

    fn reprs(&self, atoms: &[Atom]) -> Vec<Repr> {
        atoms.iter().map(|&atom| self.repr(atom)).collect()
    }

    fn verify_exit(&self, id: BlockId, block: &Block) -> Result<(), String> {
        let given = self.reprs(block.exit.operands());
        let receives = |target: BlockId, reprs: &[Repr]| {
            let expected = self.blocks[target].parameters.iter().map(|&value| &self.values[value]);
            require(expected.eq(reprs), || format!("{id} passes the wrong arguments to {target}"))
        };
        let takes = |holds| require(holds, || format!("the exit of {id} has the wrong representations"));
        match &block.exit {
            Exit::Jump(target, _) => receives(*target, &given),
            Exit::Branch(..) | Exit::Switch(..) => {
                takes(given == [Int] && !block.exit.targets().is_empty())?;
                block.exit.targets().iter().try_for_each(|&target| receives(target, &[]))
            }
            Exit::Catch([next, handler]) => {
                let is_call = block.instructions.last().is_some_and(|last| last.op.is_call());
                require(is_call, || format!("{id} guards no call"))?;
                receives(*next, &[]).and_then(|()| receives(*handler, &[Pointer]))
            }
            Exit::TailCall(op, ..) => {
                takes(matches!(op, Op::Call(_) | Op::Apply) && is_well_typed(*op, &given, Int))
            }
            Exit::Raise(..) => takes(given == [Pointer]),
            Exit::Return(_) | Exit::Unreachable => Ok(()),
        }
    }

    /// In a debug build, stops the compiler if `pass` has broken the function.
    #[track_caller]
    pub fn debug_verify(&self, pass: &str) {
        if cfg!(debug_assertions)
            && let Err(complaint) = self.verify()
        {
            panic!("after {pass}, {complaint}:\n{self}");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Function;

    const DIAMOND: &str = "
        block0(v0: Int, v1: Float):
          branch v0 to block1, block2
        block1():
          v2: Int = Int(Add) v0, 1
          jump block3(v2)
        block2():
          jump block3(7)
        block3(v3: Int):
          return v3";

    #[test]
    fn each_kind_of_mistake_is_named() {
        assert_eq!(DIAMOND.parse::<Function>().unwrap().verify(), Ok(()));
        for (right, wrong, complaint) in [
            ("return v3", "return v2", "does not dominate"),
            ("Add) v0", "Add) v2", "does not dominate"),
            ("return v3", "v2: Int = Copy v3\nreturn v3", "defined twice"),
            ("Add) v0", "Add) v1", "do not suit"),
            ("Add) v0, 1", "Add) v0", "do not suit"),
            ("block3(7)", "block3(7.0)", "wrong arguments"),
            ("block3(7)", "block3()", "wrong arguments"),
            ("branch v0", "branch v1", "wrong representations"),
            ("return v3", "raise v3", "wrong representations"),
            ("jump block3(7)", "jump block1()", "critical"),
            ("return v3", "jump block2()", "in its middle"),
            ("return v3", "jump block9()", "no block"),
            ("branch v0 to block1,", "return to block1, raise to", "guards no call"),
        ] {
            let found = DIAMOND.replace(right, wrong).parse::<Function>().unwrap().verify().unwrap_err();
            assert!(found.contains(complaint), "{wrong}: {found}");
        }
    }
}
