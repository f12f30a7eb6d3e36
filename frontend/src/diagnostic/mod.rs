//! The diagnostics of [`segue_syntax`], and the explanation of each code.

mod explain;

pub use explain::{Explanation, codes, explain, explanation};
pub use segue_syntax::diagnostic::{Code, Diagnostic, Label, Severity};
