//! Reductions. Each stage has an accumulator, which it folds into a total of the narrowest width.

use super::{Expander, Stage};
use crate::vector::emitter::{Pick, Register};
use segue_ir::core::FloatOp;
use segue_ir::vectorise::{Chain, Lane, MIN_BYTES, Operation, Reduction, Shift, Sign};

impl Expander<'_> {
    fn lane_of(&self, reduction: &Reduction) -> Lane {
        if reduction.operation == Operation::Add { Lane::B64 } else { self.kernel.lane }
    }

    pub(super) fn identities(&mut self) -> Vec<Register> {
        let kernel = self.kernel;
        let variable = |reduction: &Reduction| {
            let lane = self.lane_of(reduction);
            let sign = 1 << (lane.bits() - 1);
            let bits = match reduction.operation {
                Operation::And | Operation::Min(Sign::Unsigned) => lane.ones(),
                Operation::Min(Sign::Signed) => sign - 1,
                Operation::Max(Sign::Signed) | Operation::Float(FloatOp::Add) => sign,
                Operation::Float(_) => 1f64.to_bits(),
                _ => 0,
            };
            let identity = self.emitter.splat(lane, bits);
            self.emitter.variable(identity)
        };
        kernel.reductions.iter().map(variable).collect()
    }

    /// The pieces are combined first, so that a step waits for the one before only once.
    pub(super) fn accumulate(&mut self, accumulators: &[Register]) -> Option<()> {
        let kernel = self.kernel;
        for (reduction, &accumulator) in kernel.reductions.iter().zip(accumulators) {
            let pieces: Vec<Register> =
                (0..self.stage.pieces).map(|piece| self.piece(reduction.term, piece)).collect();
            let mut parts = Vec::new();
            for group in pieces.chunks(reduction.headroom as usize) {
                let part = self.combine(reduction.operation, kernel.lane, group)?;
                parts.push(if reduction.operation == Operation::Add {
                    self.sum_in_words(part)?
                } else {
                    part
                });
            }
            let (operation, lane) = (reduction.operation, self.lane_of(reduction));
            let whole = self.combine(operation, lane, &parts)?;
            let next = self.apply(operation, lane, &[accumulator, whole])?;
            self.emitter.assign(accumulator, next);
        }
        Some(())
    }

    fn combine(&mut self, operation: Operation, lane: Lane, parts: &[Register]) -> Option<Register> {
        if let &[only] = parts {
            return Some(only);
        }
        let (left, right) = parts.split_at(parts.len() / 2);
        let halves = [self.combine(operation, lane, left)?, self.combine(operation, lane, right)?];
        self.apply(operation, lane, &halves)
    }

    /// Adds the unsigned lanes within each word.
    fn sum_in_words(&mut self, mut value: Register) -> Option<Register> {
        if let Some(sums) = (self.kernel.lane == Lane::B8).then(|| self.emitter.sum_bytes(value)).flatten() {
            return Some(sums);
        }
        for pair in Lane::ALL.windows(2).filter(|pair| pair[0] >= self.kernel.lane) {
            let (half, lane) = (pair[0], pair[1]);
            let low_half = self.emitter.splat(lane, half.ones());
            let low = self.apply(Operation::And, lane, &[value, low_half])?;
            let high = self.apply(
                Operation::Shift(Shift::Right(Sign::Unsigned), half.bits() as u8),
                lane,
                &[value],
            )?;
            value = self.apply(Operation::Add, lane, &[low, high])?;
        }
        Some(value)
    }

    /// Combines the halves of the first `from` bytes, until `to` are left.
    fn fold(&mut self, reduction: &Reduction, mut value: Register, from: u32, to: u32) -> Option<Register> {
        let stage = self.stage;
        for half in (to.ilog2()..from.ilog2()).rev().map(|power| 1u32 << power) {
            let picks: Vec<Pick> = (half..2 * half).map(|byte| Some((0, byte as u8))).collect();
            let upper = self.emitter.shuffle(&[value], &picks);
            self.set_stage(Stage { bytes: half.max(MIN_BYTES), ..stage });
            value = self.apply(reduction.operation, self.lane_of(reduction), &[value, upper])?;
        }
        self.set_stage(stage);
        Some(value)
    }

    pub(super) fn gather(&mut self, accumulators: &[Register], totals: &[Register]) -> Option<()> {
        let (kernel, stage) = (self.kernel, self.stage);
        for ((reduction, &accumulator), &total) in kernel.reductions.iter().zip(accumulators).zip(totals) {
            let folded = self.fold(reduction, accumulator, stage.bytes, MIN_BYTES)?;
            self.set_stage(Stage { bytes: MIN_BYTES, ..stage });
            let next = self.apply(reduction.operation, self.lane_of(reduction), &[total, folded])?;
            self.emitter.assign(total, next);
            self.set_stage(stage);
        }
        Some(())
    }

    pub(super) fn start_chains(&mut self) -> Vec<Register> {
        let (kernel, stage) = (self.kernel, self.stage);
        self.set_stage(Stage { bytes: MIN_BYTES, ..stage });
        let variable = |chain: &Chain| {
            let first = self.emitter.broadcast(Lane::B64, self.slot(chain.variable));
            self.emitter.variable(first)
        };
        let variables = kernel.chains.iter().map(variable).collect();
        self.set_stage(stage);
        variables
    }

    /// Both lanes of the narrowest vector hold the same float.
    pub(super) fn extend_chains(&mut self, variables: &[Register]) -> Option<()> {
        let (kernel, stage, word) = (self.kernel, self.stage, Lane::B64.bytes());
        let mut lanes: Vec<(i32, u32, u32)> = Vec::new();
        for piece in 0..stage.pieces {
            lanes.extend(self.iterations(piece).zip(0..).map(|(iteration, lane)| (iteration, piece, lane)));
        }
        lanes.sort_unstable();
        self.set_stage(Stage { bytes: MIN_BYTES, ..stage });
        let mut values = variables.to_vec();
        for (_, piece, lane) in lanes {
            let picks: Vec<Pick> =
                (0..MIN_BYTES).map(|byte| Some((0, (lane * word + byte % word) as u8))).collect();
            for (chain, value) in kernel.chains.iter().zip(&mut values) {
                for &term in &chain.terms {
                    let term = self.emitter.shuffle(&[self.piece(term, piece)], &picks);
                    *value = self.apply(chain.operation, Lane::B64, &[term, *value])?;
                }
            }
        }
        variables.iter().zip(values).for_each(|(&variable, value)| self.emitter.assign(variable, value));
        self.set_stage(stage);
        Some(())
    }

    pub(super) fn store_chains(&mut self, variables: &[Register]) {
        for (chain, &variable) in self.kernel.chains.iter().zip(variables) {
            self.emitter.store(self.slot(chain.variable), variable, Lane::B64.bytes());
        }
    }

    pub(super) fn store_totals(&mut self, totals: &[Register]) -> Option<()> {
        for (reduction, &total) in self.kernel.reductions.iter().zip(totals) {
            let result = self.fold(reduction, total, MIN_BYTES, self.lane_of(reduction).bytes())?;
            self.emitter.store(self.slot(reduction.result), result, Lane::B64.bytes());
        }
        Some(())
    }
}
