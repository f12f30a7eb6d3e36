//! The part of an executable's image that only generating code, and messages, need.

use super::package::Knowledge;
use segue_ir::core::Declarations;

/// The encoded declarations and knowledge: `bytes` from `start` on.
pub struct Frozen {
    pub bytes: Vec<u8>,
    pub start: usize,
}

impl Frozen {
    pub fn thaw(self) -> (Declarations, Knowledge) {
        postcard::from_bytes(&self.bytes[self.start..]).expect("the checksum has vouched for the image")
    }
}
