//! Why a call to the runtime raises.

use crate::memory::Exhausted;
use segue_host::Fault;
use segue_ir::settle::TooLarge;

pub enum Failure {
    Fault(Fault),
    OutOfMemory,
    StackOverflow,
}

impl Failure {
    pub fn message(message: impl ToString) -> Failure {
        Failure::Fault(Fault::Failure(message.to_string()))
    }
}

impl From<Exhausted> for Failure {
    fn from(_: Exhausted) -> Failure {
        Failure::OutOfMemory
    }
}

impl From<TooLarge> for Failure {
    fn from(refusal: TooLarge) -> Failure {
        Failure::message(refusal)
    }
}
