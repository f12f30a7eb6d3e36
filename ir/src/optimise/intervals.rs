//! Two tests that bound one integer from both sides, as in `c >= '0' && c <= '9'`, become one unsigned
//! test. The first of the two is often the one that cannot be predicted.

use crate::core::{Comparison, IntOp};
use crate::flow::{Atom, BlockId, Exit, Function, Op, Repr, Table, Value};

/// A block that ends by comparing an integer with a constant.
struct Test {
    subject: Atom,
    /// The first target is taken below this, and the second from it on.
    threshold: i64,
    targets: [BlockId; 2],
}

fn test_of(function: &Function, uses: &Table<Value, u32>, id: BlockId) -> Option<Test> {
    let block = &function.blocks[id];
    let (last, &Exit::Branch(condition, [then, otherwise])) = (block.instructions.last()?, &block.exit)
    else {
        return None;
    };
    let (Op::Compare(test), &[subject, Atom::Int(constant)]) = (last.op, &last.operands[..]) else {
        return None;
    };
    let (threshold, targets) = match test {
        Comparison::Less => (constant, [then, otherwise]),
        Comparison::LessEqual => (constant.checked_add(1)?, [then, otherwise]),
        Comparison::Greater => (constant.checked_add(1)?, [otherwise, then]),
        Comparison::GreaterEqual => (constant, [otherwise, then]),
        Comparison::Equal | Comparison::NotEqual => return None,
    };
    (condition == Atom::Value(last.result) && uses[last.result] == 1).then_some(Test {
        subject,
        threshold,
        targets,
    })
}

/// Whether both blocks only make one and the same jump.
fn are_alike(function: &Function, blocks: [BlockId; 2]) -> bool {
    let [left, right] = blocks.map(|id| &function.blocks[id]);
    left.instructions.is_empty()
        && right.instructions.is_empty()
        && matches!((&left.exit, &right.exit), (Exit::Jump(a, x), Exit::Jump(b, y)) if a == b && x == y)
}

/// Gives whether anything changed. The result needs tidying.
pub(super) fn merge_tests(function: &mut Function) -> bool {
    let (uses, mut changed) = (function.use_counts(), false);
    for id in function.blocks.ids() {
        let Some(first) = test_of(function, &uses, id) else { continue };
        let second_on = |side: usize| {
            let next = first.targets[side];
            let second = test_of(function, &uses, next).filter(|second| second.subject == first.subject)?;
            let (low, high) = if side == 1 {
                (first.threshold, second.threshold)
            } else {
                (second.threshold, first.threshold)
            };
            let outside = [first.targets[1 - side], second.targets[side]];
            (low < high && function.blocks[next].instructions.len() == 1 && are_alike(function, outside))
                .then(|| (next, low, high, [second.targets[1 - side], outside[0]]))
        };
        let Some((next, low, high, targets)) = second_on(0).or_else(|| second_on(1)) else { continue };
        function.blocks[next] = Default::default();
        let position = function.blocks[id].instructions.pop().map(|test| test.position).unwrap_or_default();
        let mut append =
            |op, left, right| function.append(id, op, vec![left, Atom::Int(right)], Repr::Int, position);
        let distance = if low == 0 {
            first.subject
        } else {
            append(Op::Int(IntOp::Add), first.subject, low.wrapping_neg())
        };
        let is_inside = append(Op::Below, distance, high.wrapping_sub(low));
        (function.blocks[id].exit, changed) = (Exit::Branch(is_inside, targets), true);
    }
    changed
}
