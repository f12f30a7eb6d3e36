//! Removes loads and moves that an instruction can do for itself.

use super::code::{Class, Code, Field, Instruction, Line, Operand};
use crate::vector::emitter::Register;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Default)]
struct Usage {
    uses: u32,
    last_use: usize,
    definitions: u32,
    defined: usize,
}

pub fn tighten(code: &mut Code) {
    let mut usage = vec![Usage::default(); code.registers.len()];
    for (position, &(line, _)) in code.lines.iter().enumerate() {
        line.each_use(|register| {
            let own = &mut usage[register.0 as usize];
            (own.uses, own.last_use) = (own.uses + 1, position);
        });
        if let Some(register) = line.result() {
            let own = &mut usage[register.0 as usize];
            (own.definitions, own.defined) = (own.definitions + 1, position);
        }
    }
    fold_loads(code, &usage);
    for position in 0..code.lines.len() {
        if let Line::Move(variable, next) = code.lines[position].0 {
            compute_in_place(code, &usage, variable, next, position);
        }
    }
}

/// A load with one use becomes its operand.
fn fold_loads(code: &mut Code, usage: &[Usage]) {
    let mut loads: FxHashMap<Register, (usize, Instruction)> = FxHashMap::default();
    for position in 0..code.lines.len() {
        let line = code.lines[position].0;
        let Line::Instruction(mut instruction) = line else {
            if let Line::Label(_) = line {
                loads.clear();
            }
            continue;
        };
        let fits =
            |register| loads.get(&register).filter(|(_, load)| load.reads == instruction.reads).copied();
        if let (Some(first), Operand::Register(second)) = (instruction.vvvv, instruction.rm)
            && instruction.commutes
            && fits(second).is_none()
            && fits(first).is_some()
        {
            (instruction.vvvv, instruction.rm) = (Some(second), Operand::Register(first));
        }
        if let Operand::Register(register) = instruction.rm
            && let Some((loaded, load)) = fits(register)
        {
            instruction.rm = load.rm;
            code.lines[loaded].0 = Line::Nothing;
            code.lines[position].0 = Line::Instruction(instruction);
        }
        let changes_word =
            instruction.tied.is_some_and(|tied| code.registers[tied.0 as usize].class == Class::Word);
        if changes_word || instruction.writes == Some(Field::Rm) {
            loads.clear();
        }
        if let Some(result) =
            line.result().filter(|result| instruction.is_load && usage[result.0 as usize].uses == 1)
        {
            loads.insert(result, (position, instruction));
        }
    }
}

/// Computes a variable's next value, and each sum that leads to it, in the variable's own register.
fn compute_in_place(
    code: &mut Code,
    usage: &[Usage],
    variable: Register,
    mut next: Register,
    mut end: usize,
) {
    loop {
        let Usage { last_use, definitions: 1, defined, .. } = usage[next.0 as usize] else { return };
        if last_use != end || code.registers[next.0 as usize].constant.is_some() {
            return;
        }
        let definition = code.lines[defined].0;
        let mut is_free = code.registers[next.0 as usize].bytes == code.registers[variable.0 as usize].bytes;
        if definition.tied().is_some_and(|tied| tied != variable) {
            definition.each_source(|source| is_free &= source != variable);
        }
        for &(line, _) in &code.lines[defined + 1..=end] {
            line.each_use(|used| is_free &= used != variable);
            is_free &= !matches!(line, Line::Label(_) | Line::Jump(..));
        }
        if !is_free {
            return;
        }
        code.lines[defined..=end].iter_mut().for_each(|(line, _)| line.rename(next, variable));
        let Some(earlier) = definition.tied().filter(|&tied| tied != variable) else { return };
        (next, end) = (earlier, defined);
    }
}
