//! The limits of one compilation, and why it may be refused.

use crate::core::{Declarations, Position, Symbol};

/// The most arguments that one call passes. Longer applications become several calls.
pub const MAX_ARGUMENTS: usize = 64;

/// The most IR instructions that one compilation makes before optimisation.
pub const MAX_INSTRUCTIONS: usize = 4_000_000;

/// The most copies of one expression, for the representations of the hidden types that it needs
/// at once. Seven such types make this many.
pub const MAX_COPIES: usize = 2187;

#[derive(Clone, Copy, Debug)]
pub enum Limit {
    Instructions,
    Names,
    Copies,
}

#[derive(Debug)]
pub enum Refusal {
    /// A variable is used outside the code that binds it.
    OpenCode(Symbol),
    /// With the place, as `file:line:column`.
    Exceeds(Limit, Option<String>),
    /// A value of a `let rec` is stored before it exists, and its layout is not evident.
    CyclicValue(Symbol),
}

impl Refusal {
    pub(super) fn at(
        self,
        Position { file, line, column }: Position,
        declarations: &Declarations,
    ) -> Refusal {
        let Refusal::Exceeds(limit, _) = self else { return self };
        let file = declarations.files.get(file.0 as usize).filter(|_| line > 0);
        Refusal::Exceeds(limit, file.map(|file| format!("{}:{line}:{column}", file.path)))
    }
}

impl std::fmt::Display for Refusal {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Refusal::OpenCode(name) => {
                write!(out, "open code: {name} is used outside the code that binds it")
            }
            Refusal::CyclicValue(name) => {
                write!(
                    out,
                    "{name} is stored before it is defined, so it must end in a constructor or a function"
                )
            }
            Refusal::Exceeds(limit, place) => {
                write!(out, "the code is too large: ")?;
                match limit {
                    Limit::Instructions => {
                        write!(out, "specialising it makes more than {MAX_INSTRUCTIONS} instructions")
                    }
                    Limit::Names => {
                        write!(
                            out,
                            "it passes more than {MAX_ARGUMENTS} transition or type variables at once"
                        )
                    }
                    Limit::Copies => write!(
                        out,
                        "one expression needs more than {MAX_COPIES} copies, for the representations of its hidden types"
                    ),
                }?;
                place.iter().try_for_each(|place| write!(out, ", at {place}"))
            }
        }
    }
}
