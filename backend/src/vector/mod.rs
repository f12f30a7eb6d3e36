//! Machine code for kernels. It is position-independent, and needs nothing of the runtime. It
//! takes the address of its record in `r15`, and keeps every register.
//!
//! Code for the host has each kernel at one width. Code for any processor has it at all of them, and
//! [`Object::choose_kernels`] settles the calls once, before it is loaded.

mod cranelift;
mod emitter;
mod emulate;
mod expand;
mod x86;

use crate::object::{KernelCall, Object};
use crate::target::{Cpu, Error};
use cranelift_codegen::isa::OwnedTargetIsa;
use segue_ir::core::Declarations;
use segue_ir::flow::{KernelId, Optimised, Table};
use segue_ir::vectorise::{Kernel, Lanes, Vectorised};

use std::sync::OnceLock;
use x86::Extension;

/// A kernel does not probe the stack, so its frame must be smaller than the guard.
const MAX_FRAME: u32 = 16 << 10;
const ALIGNMENT: usize = 32;
const PADDING: u8 = 0xcc;
/// `mov qword [r15], 0` and `ret`: a kernel that runs no iteration.
const DECLINE: [u8; 8] = [0x49, 0xc7, 0x07, 0, 0, 0, 0, 0xc3];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum VectorWidth {
    Scalar,
    Bits128,
    Bits256,
    #[default]
    Bits512,
}

impl VectorWidth {
    pub const ALL: [VectorWidth; 4] =
        [VectorWidth::Scalar, VectorWidth::Bits128, VectorWidth::Bits256, VectorWidth::Bits512];

    pub fn bits(self) -> u32 {
        [0, 128, 256, 512][self as usize]
    }

    pub fn at_most(bits: u32) -> VectorWidth {
        VectorWidth::ALL.into_iter().rfind(|width| width.bits() <= bits).unwrap_or(VectorWidth::Scalar)
    }

    /// The widest up to this one that this processor has.
    pub fn usable(self) -> VectorWidth {
        let is_supported = |width: &VectorWidth| match width {
            VectorWidth::Scalar => true,
            VectorWidth::Bits128 => cranelift::is_supported(),
            VectorWidth::Bits256 => Extension::Avx2.is_supported(),
            VectorWidth::Bits512 => Extension::Avx512.is_supported(),
        };
        VectorWidth::ALL
            .into_iter()
            .filter(|&width| width <= self)
            .rfind(is_supported)
            .unwrap_or(VectorWidth::Scalar)
    }
}

fn aim(code: &mut [u8], offset: u32, distance: u32) {
    code[offset as usize..][..4].copy_from_slice(&distance.to_le_bytes());
}

impl Object {
    /// Points each call of a kernel at the widest version that this processor runs.
    pub fn choose_kernels(&mut self, widest: VectorWidth) {
        for call in std::mem::take(&mut self.kernel_calls) {
            aim(&mut self.code, call.offset, call.distances[widest.usable() as usize]);
        }
    }
}

pub(crate) struct Kernels<'a> {
    kernels: &'a Table<KernelId, Kernel>,
    cpu: Cpu,
    widest: VectorWidth,
    narrowest_target: OnceLock<OwnedTargetIsa>,
}

impl<'a> Kernels<'a> {
    pub fn new(vectorised: &'a Vectorised, cpu: Cpu, widest: VectorWidth) -> Kernels<'a> {
        Kernels { kernels: &vectorised.kernels, cpu, widest, narrowest_target: OnceLock::new() }
    }

    /// `None` if the kernel has no code at this width.
    fn compile(&self, id: KernelId, width: VectorWidth) -> Result<Option<Vec<u8>>, Error> {
        let kernel = &self.kernels[id];
        match width {
            VectorWidth::Scalar => Ok(None),
            VectorWidth::Bits128 => {
                cranelift::compile(kernel, self.narrowest_target.get_or_init(|| cranelift::target(self.cpu)))
            }
            VectorWidth::Bits256 => Ok(x86::compile(kernel, Extension::Avx2)),
            VectorWidth::Bits512 => Ok(x86::compile(kernel, Extension::Avx512)),
        }
    }

    /// Adds a kernel after the function that calls it. The call's distance is at `offset`.
    pub fn append(&self, id: KernelId, offset: u32, object: &mut Object) -> Result<(), Error> {
        let widths = if self.cpu == Cpu::Host { &[self.widest.usable()][..] } else { &VectorWidth::ALL };
        let mut distances = Vec::new();
        for &width in widths {
            object.code.resize(object.code.len().next_multiple_of(ALIGNMENT), PADDING);
            distances.push(object.code.len() as u32 - (offset + 4));
            object.code.extend(self.compile(id, width)?.as_deref().unwrap_or(&DECLINE));
        }
        aim(&mut object.code, offset, distances[0]);
        object.kernel_calls.extend(distances.try_into().map(|distances| KernelCall { offset, distances }));
        Ok(())
    }

    fn describe(&self, id: KernelId, width: VectorWidth) -> Option<String> {
        self.compile(id, width).ok()??;
        let kernel = &self.kernels[id];
        let bytes = expand::bytes_used(kernel, width.bits() / 8);
        let what = if let Lanes::Iterations(_) = kernel.lanes { "iterations" } else { "statements" };
        Some(format!(
            "{} bits, {} {what} in lanes of {} bits",
            8 * bytes,
            bytes / kernel.lane.bytes(),
            kernel.lane.bits()
        ))
    }
}

/// A line for each loop that has a place in the user's files, as it would run on this processor.
pub(crate) fn report(optimised: &Optimised, declarations: &Declarations, widest: VectorWidth) -> String {
    let (kernels, width) = (Kernels::new(&optimised.vectorised, Cpu::Host, widest), widest.usable());
    let mut lines = Vec::new();
    for report in &optimised.vectorised.loops {
        let mut files = report
            .positions
            .iter()
            .filter_map(|place| Some((declarations.files.get(place.file.0 as usize)?, place)));
        let Some((file, place)) = files.find(|(file, _)| !file.library) else { continue };
        let outcome = match &report.outcome {
            Ok(ids) => {
                match &ids.iter().filter_map(|&id| kernels.describe(id, width)).collect::<Vec<_>>()[..] {
                    [] if width == VectorWidth::Scalar => "not vectorised: vectors are off".to_owned(),
                    [] => format!("not vectorised: this processor cannot run it at {} bits", width.bits()),
                    versions => format!("vectorised at {}", versions.join(", or for larger operands at ")),
                }
            }
            Err(obstacle) => format!("not vectorised: {obstacle}"),
        };
        lines.push((
            &file.path,
            place.line,
            place.column,
            &optimised.module.functions[report.function].name,
            outcome,
        ));
    }
    lines.sort();
    lines.dedup();
    lines
        .iter()
        .map(|(path, line, column, name, outcome)| format!("{path}:{line}:{column}: in {name}: {outcome}\n"))
        .collect()
}
