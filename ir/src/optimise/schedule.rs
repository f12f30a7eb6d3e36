//! Orders long straight code so that it needs fewer registers.
//!
//! A generator names results in the order in which they are first asked for, so a value's second
//! use may come long after its first. Arithmetic that is the last use of an operand frees a register
//! for the one that it takes, so it loses nothing by running as soon as it can.

use super::hoist::is_speculable;
use crate::flow::{Function, Instruction, Op, Table, Value};
use rustc_hash::FxHashMap;

/// A shorter block fits in the registers as it is.
pub(super) const MIN_LENGTH: usize = 48;
/// A value with more uses than this is not worth following.
const MAX_USERS: usize = 8;

pub(super) fn schedule(function: &mut Function) {
    if function.blocks.values().all(|block| block.instructions.len() < MIN_LENGTH) {
        return;
    }
    let mut uses_left = function.use_counts();
    for block in function.blocks.values_mut().filter(|block| block.instructions.len() >= MIN_LENGTH) {
        let order = order(&block.instructions, &mut uses_left);
        let mut instructions: Vec<Option<Instruction>> = block.instructions.drain(..).map(Some).collect();
        block.instructions.extend(order.into_iter().filter_map(|index| instructions[index].take()));
    }
}

fn operands(instruction: &Instruction) -> impl Iterator<Item = Value> + '_ {
    instruction.operands.iter().filter_map(|atom| atom.value())
}

fn order(instructions: &[Instruction], uses_left: &mut Table<Value, u32>) -> Vec<usize> {
    // For each value, the arithmetic that uses it.
    let mut users: FxHashMap<Value, Vec<u32>> = FxHashMap::default();
    for (index, instruction) in (0..).zip(instructions) {
        if matches!(instruction.op, Op::Int(_) | Op::Float(_)) && is_speculable(instruction) {
            operands(instruction).for_each(|value| users.entry(value).or_default().push(index));
        }
    }
    let mut awaited: rustc_hash::FxHashSet<Value> =
        instructions.iter().map(|instruction| instruction.result).collect();
    let (mut order, mut candidates) = (Vec::with_capacity(instructions.len()), Vec::new());
    for next in 0..instructions.len() {
        candidates.push(next);
        while let Some(index) = candidates.pop() {
            let instruction = &instructions[index];
            let is_ready = operands(instruction).all(|value| !awaited.contains(&value));
            let is_last_use = |value| {
                uses_left[value] as usize == operands(instruction).filter(|&used| used == value).count()
            };
            if !(index == next || is_ready && operands(instruction).any(is_last_use))
                || !awaited.remove(&instruction.result)
            {
                continue;
            }
            order.push(index);
            operands(instruction).for_each(|value| uses_left[value] -= 1);
            // After a call, its operands are in no register.
            if !instruction.op.is_call() {
                let touched = [instruction.result].into_iter().chain(operands(instruction));
                let followed =
                    touched.filter_map(|value| users.get(&value)).filter(|users| users.len() <= MAX_USERS);
                candidates.extend(followed.flatten().map(|&user| user as usize));
            }
        }
    }
    order
}
