//! The limits of one compilation, and why it may be refused.

use crate::core::Symbol;

/// The most arguments that one call passes. Longer applications become several calls.
pub const MAX_ARGUMENTS: usize = 64;

/// The most IR instructions that one compilation makes before optimisation.
pub const MAX_INSTRUCTIONS: usize = 4_000_000;

#[derive(Debug)]
pub enum Refusal {
    /// A variable is used outside the code that binds it.
    OpenCode(Symbol),
    TooLarge,
}

impl std::fmt::Display for Refusal {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Refusal::OpenCode(name) => {
                write!(out, "open code: {name} is used outside the code that binds it")
            }
            Refusal::TooLarge => write!(
                out,
                "the code is too large: specialising it makes more than {MAX_INSTRUCTIONS} instructions, \
                 or passes more than {MAX_ARGUMENTS} transition variables at once"
            ),
        }
    }
}
