//! The operations on code values that the library of generators is made of.

use serde::{Deserialize, Serialize};
use strum::EnumString;

/// `%code_run` and so on. Under the empty transition each has its unstaged meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, EnumString)]
#[strum(serialize_all = "snake_case")]
pub enum CodeOp {
    /// `'t code{?} -> 't`: checks the scope of the code, and evaluates it without its outermost quote.
    Run,
}
