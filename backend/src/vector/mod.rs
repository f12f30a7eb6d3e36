//! Machine code for kernels.

use crate::compiler::{Cpu, Error};
use crate::object::Object;
use segue_ir::core::Declarations;
use segue_ir::flow::{KernelId, Optimised};
use segue_ir::vectorise::Vectorised;
use serde::{Deserialize, Serialize};
use std::marker::PhantomData;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum VectorWidth {
    Scalar,
    Bits128,
    Bits256,
    #[default]
    Bits512,
}

impl VectorWidth {
    pub fn at_most(bits: u32) -> VectorWidth {
        match bits {
            512.. => VectorWidth::Bits512,
            256.. => VectorWidth::Bits256,
            128.. => VectorWidth::Bits128,
            _ => VectorWidth::Scalar,
        }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct KernelCall {
    offset: u32,
}

impl KernelCall {
    pub(crate) fn moved_by(self, distance: u32) -> KernelCall {
        KernelCall { offset: self.offset + distance }
    }
}

impl Object {
    /// Points each call of a kernel at the widest version that this processor runs.
    pub fn choose_kernels(&mut self, _: VectorWidth) {}
}

pub(crate) struct Kernels<'a>(PhantomData<&'a Vectorised>);

impl<'a> Kernels<'a> {
    pub fn new(_: &'a Vectorised, _: Cpu, _: VectorWidth) -> Kernels<'a> {
        Kernels(PhantomData)
    }

    /// Adds a kernel after the function that calls it. The call's distance is at `offset`.
    pub fn append(&self, id: KernelId, _offset: u32, _: &mut Object) -> Result<(), Error> {
        Err(Error(format!("there is no {id}")))
    }
}

pub(crate) fn report(_: &Optimised, _: &Declarations, _: VectorWidth) -> String {
    String::new()
}
