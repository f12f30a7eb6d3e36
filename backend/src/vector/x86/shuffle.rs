//! Any arrangement of the bytes of several registers.

use super::Assembler;
use super::code::Map::{X0F3A, X0F38};
use super::code::{Immediate, Instruction};
use super::operations::{OR, packed};
use crate::vector::emitter::{Emitter, Pick, Register};

/// AVX2 moves bytes only within each half of a register.
const HALF: usize = 16;
/// As an index of `vpshufb`.
const ZERO: u8 = 0x80;

impl Assembler {
    /// At the least length that holds every byte that is picked or made.
    pub(super) fn rearrange(&mut self, sources: &[Register], picks: &[Pick]) -> Register {
        let furthest = picks.iter().flatten().map(|&(_, byte)| usize::from(byte) + 1).max().unwrap_or(0);
        let length = furthest.max(picks.len()).max(HALF).next_power_of_two();
        let picks: Vec<Pick> = picks.iter().copied().chain(std::iter::repeat(None)).take(length).collect();
        let outer = std::mem::replace(&mut self.bytes, length as u32);
        let result =
            if self.is_evex() { self.permute(sources, &picks) } else { self.merge_halves(sources, &picks) };
        self.bytes = outer;
        result
    }

    fn permute(&mut self, sources: &[Register], picks: &[Pick]) -> Register {
        let mut merged = sources[0];
        for turn in 1..sources.len().max(2) {
            let index = |(position, pick): (u8, &Pick)| match *pick {
                Some((source, byte)) if source == turn => picks.len() as u8 + byte,
                Some((0, byte)) if turn == 1 => byte,
                _ => position,
            };
            let indices = self.constant(&(0..).zip(picks).map(index).collect::<Vec<u8>>());
            merged = self.define(match sources.get(turn) {
                Some(&source) => {
                    Instruction { tied: Some(merged), ..self.binary(packed(X0F38, 0x7d), indices, source) }
                }
                None => self.binary(packed(X0F38, 0x8d), indices, merged),
            });
        }
        merged
    }

    /// The bytes that must change halves are first put in the right place of the wrong half.
    fn merge_halves(&mut self, sources: &[Register], picks: &[Pick]) -> Register {
        let [straight, crossing] = [0, HALF].map(|flip| {
            let mut merged = None;
            for (own, &source) in sources.iter().enumerate() {
                let index = |position: usize| match picks.get(position ^ flip).copied().flatten() {
                    Some((source, byte)) if source == own && usize::from(byte) / HALF == position / HALF => {
                        byte % HALF as u8
                    }
                    _ => ZERO,
                };
                let indices: Vec<u8> = (0..picks.len()).map(index).collect();
                if indices.iter().any(|&index| index != ZERO) {
                    let indices = self.constant(&indices);
                    let part = self.define(self.binary(packed(X0F38, 0x00), source, indices));
                    merged = Some(merged.map_or(part, |merged| self.define(self.binary(OR, merged, part))));
                }
            }
            merged
        });
        let crossed = crossing.map(|crossing| {
            let swap = self.unary(packed(X0F3A, 0x00).wide_if(true), crossing);
            self.define(Instruction { immediate: Some(Immediate::Byte(0b01_00_11_10)), ..swap })
        });
        let parts = straight.into_iter().chain(crossed);
        parts.reduce(|x, y| self.define(self.binary(OR, x, y))).unwrap_or(sources[0])
    }
}
