//! Types as formulas: Kripke models, truth in them, and the search for a proof or a countermodel.
//! Proofs are checked by [`crate::typing::check_proof`].

mod claim;
mod countermodel;
mod model;
mod model_text;
mod satisfaction;
mod tableau;
mod tidy;
mod validity;

pub use model::{Label, Model, State};
pub use model_text::read_model;
pub use satisfaction::satisfying_states;
pub use validity::{Verdict, consequence, decide};

/// What kind of function a label is. Each kind has its own rule of double negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Functions {
    Total,
    /// A state may have no successor, and then every `▷α φ` holds in it.
    Partial,
}
