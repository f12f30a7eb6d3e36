//! Gives each register one place for its whole life, by a linear scan. When registers run out, the one
//! with the fewest hot uses for its length lives in memory.

use super::code::{Class, Code, Encoding, Field, Instruction, Line, Operand, RECORD, transfer};
use crate::vector::emitter::Register;

/// Holds the record.
const R15: u32 = 15;
const WORDS: [u32; 13] = [0, 1, 2, 6, 7, 8, 9, 10, 11, 3, 12, 13, 14];
/// An instruction needs at most this many of a class in place of those in memory.
const SCRATCH: usize = 2;

#[derive(Clone, Copy)]
struct Life {
    register: Register,
    /// A line reads at twice its position, and writes just after.
    start: usize,
    end: usize,
    heat: u64,
    partner: Option<Register>,
}

impl Life {
    fn density(&self) -> f64 {
        self.heat as f64 / (self.end - self.start + 1) as f64
    }
}

/// Code whose registers are the processor's.
pub struct Allocated {
    pub lines: Vec<Line>,
    pub slots: u32,
    /// Those that it changes.
    pub words: Vec<Register>,
    pub vectors: Vec<Register>,
}

fn lives(code: &Code) -> Vec<Life> {
    let mut lives: Vec<Option<Life>> = vec![None; code.registers.len()];
    let (mut labels, mut loops) = (Vec::new(), Vec::new());
    for (position, &(line, heat)) in code.lines.iter().enumerate() {
        let mut touch = |register: Register, time: usize, partner| {
            let life = lives[register.0 as usize].get_or_insert(Life {
                register,
                start: time,
                end: time,
                heat: 0,
                partner,
            });
            (life.end, life.heat) = (life.end.max(time), life.heat + u64::from(heat));
        };
        // The tied operand is copied to the result first, which must not overwrite the others.
        line.each_source(|source| touch(source, 2 * position + usize::from(line.tied().is_some()), None));
        line.tied().into_iter().for_each(|tied| touch(tied, 2 * position, None));
        line.result().into_iter().for_each(|result| touch(result, 2 * position + 1, line.tied()));
        match line {
            Line::Label(label) => labels.push((label, 2 * position)),
            Line::Jump(_, target) => {
                loops.extend(
                    labels.iter().find(|(label, _)| *label == target).map(|&(_, top)| (top, 2 * position)),
                );
            }
            _ => {}
        }
    }
    let mut lives: Vec<Life> = lives.into_iter().flatten().filter(|life| life.register != RECORD).collect();
    for (top, bottom) in loops {
        for life in lives.iter_mut().filter(|life| life.start < top && life.end > top) {
            life.end = life.end.max(bottom);
        }
    }
    lives.sort_by_key(|life| life.start);
    lives
}

/// Gives whether each got one of `available`.
fn scan<'a>(lives: impl Iterator<Item = &'a Life>, available: &[u32], places: &mut [Option<u32>]) -> bool {
    let (mut holders, mut is_enough): (Vec<Option<&Life>>, _) = (vec![None; available.len()], true);
    for life in lives {
        let is_free = |&index: &usize| holders[index].is_none_or(|holder| holder.end < life.start);
        let partners = holders
            .iter()
            .position(|holder| holder.is_some_and(|holder| Some(holder.register) == life.partner));
        let chosen = partners.into_iter().chain(0..available.len()).find(is_free).or_else(|| {
            is_enough = false;
            let held = holders.iter().enumerate().filter_map(|(index, holder)| Some((index, (*holder)?)));
            let (index, coldest) = held.min_by(|x, y| x.1.density().total_cmp(&y.1.density()))?;
            (coldest.density() < life.density())
                .then(|| places[coldest.register.0 as usize] = None)
                .map(|()| index)
        });
        places[life.register.0 as usize] = chosen.map(|index| available[index]);
        chosen.into_iter().for_each(|index| holders[index] = Some(life));
    }
    is_enough
}

struct Rewriter<'a> {
    code: &'a Code,
    encoding: Encoding,
    places: Vec<Operand>,
    /// By class.
    scratch: [Vec<u32>; 3],
    taken: [usize; 3],
    lines: Vec<Line>,
}

pub fn allocate(code: &Code, encoding: Encoding) -> Allocated {
    let lives = lives(code);
    // The upper sixteen need no saving.
    let vectors: Vec<u32> =
        if encoding == Encoding::Evex { (16..32).chain(0..16).collect() } else { (0..16).collect() };
    let (mut chosen, mut scratch) = (vec![None; code.registers.len()], [const { Vec::new() }; 3]);
    chosen[RECORD.0 as usize] = Some(R15);
    for (class, available) in
        [(Class::Word, &WORDS[..]), (Class::Vector, &vectors), (Class::Mask, &[1, 2, 3, 4, 5, 6, 7])]
    {
        let own = lives.iter().filter(|life| code.registers[life.register.0 as usize].class == class);
        if !scan(own.clone(), available, &mut chosen) {
            let (rest, kept) = available.split_at(available.len() - SCRATCH);
            scan(own, rest, &mut chosen);
            scratch[class as usize] = kept.to_vec();
        }
    }
    let mut places: Vec<Operand> =
        chosen.iter().map(|number| Operand::Register(Register(number.unwrap_or(0)))).collect();
    let mut slot_ends: Vec<usize> = Vec::new();
    for life in lives.iter().filter(|life| chosen[life.register.0 as usize].is_none()) {
        let slot = || {
            let slot = slot_ends.iter().position(|&end| end < life.start).unwrap_or(slot_ends.len());
            slot_ends.resize(slot_ends.len().max(slot + 1), 0);
            slot_ends[slot] = life.end;
            Operand::Slot(slot as u32)
        };
        places[life.register.0 as usize] =
            code.registers[life.register.0 as usize].constant.map_or_else(slot, Operand::Pool);
    }
    let used = |class: Class| {
        let own = chosen.iter().zip(&code.registers).skip(1).filter(|(_, own)| own.class == class);
        let mut numbers: Vec<u32> =
            own.filter_map(|(number, _)| *number).chain(scratch[class as usize].clone()).collect();
        numbers.sort_unstable();
        numbers.dedup();
        numbers.into_iter().map(Register).collect()
    };
    let (words, vectors) = (used(Class::Word), used(Class::Vector));
    let mut rewriter = Rewriter { code, encoding, places, scratch, taken: [0; 3], lines: Vec::new() };
    code.lines.iter().for_each(|&(line, _)| rewriter.line(line));
    Allocated { lines: rewriter.lines, slots: slot_ends.len() as u32, words, vectors }
}

impl Rewriter<'_> {
    fn place(&self, register: Register) -> Operand {
        self.places[register.0 as usize]
    }

    /// Between `real` and a place, as much as `like` holds.
    fn transfer(&mut self, like: Register, real: Register, place: Operand, is_store: bool) {
        if !matches!(place, Operand::Register(same) if same == real) {
            let like = self.code.registers[like.0 as usize];
            self.lines.push(Line::Instruction(transfer(self.encoding, like, real, place, is_store)));
        }
    }

    /// Its own real register, or else one that is free for this line.
    fn real(&mut self, register: Register) -> Register {
        if let Operand::Register(real) = self.place(register) {
            return real;
        }
        let class = self.code.registers[register.0 as usize].class as usize;
        self.taken[class] += 1;
        Register(self.scratch[class][self.taken[class] - 1])
    }

    fn line(&mut self, line: Line) {
        self.taken = [0; 3];
        match line {
            Line::Instruction(instruction) => self.instruction(instruction),
            Line::Move(target, source) if target != source => {
                let real = if let Operand::Register(_) = self.place(target) {
                    self.real(target)
                } else {
                    self.real(source)
                };
                self.transfer(target, real, self.place(source), false);
                self.transfer(target, real, self.place(target), true);
            }
            Line::Label(_) | Line::Jump(..) => self.lines.push(line),
            Line::Move(..) | Line::Nothing => {}
        }
    }

    fn instruction(&mut self, mut instruction: Instruction) {
        let result = instruction.result().copied();
        if result.is_some_and(|result| matches!(self.place(result), Operand::Pool(_))) {
            return;
        }
        let is_in_memory = |register| !matches!(self.place(register), Operand::Register(_));
        if let (true, Some(first), Operand::Register(second)) =
            (instruction.commutes, instruction.vvvv, instruction.rm)
            && is_in_memory(first)
        {
            (instruction.vvvv, instruction.rm) = (Some(second), Operand::Register(first));
        }
        if let Operand::Register(register) = instruction.rm
            && instruction.reads > 0
            && instruction.writes != Some(Field::Rm)
            && is_in_memory(register)
        {
            instruction.rm = self.place(register);
        }
        for source in instruction.sources() {
            let real = self.real(*source);
            self.transfer(*source, real, self.place(*source), false);
            *source = real;
        }
        if instruction.tied.is_none() {
            self.taken = [0; 3];
        }
        let result = result.map(|result| (result, self.real(result)));
        if let (Some((result, real)), Some(tied)) = (result, instruction.tied) {
            self.transfer(result, real, self.place(tied), false);
        }
        instruction.result().into_iter().zip(result).for_each(|(field, (_, real))| *field = real);
        self.lines.push(Line::Instruction(instruction));
        result.into_iter().for_each(|(result, real)| self.transfer(result, real, self.place(result), true));
    }
}
