//! Why a checker gives no answer.

use crate::budget::Limit;
use segue_syntax::diagnostic::Diagnostic;

#[derive(Debug)]
pub enum Failure {
    /// The input breaks a rule.
    Refused(Box<Diagnostic>),
    Limit(Limit),
}

pub type Checked<T> = Result<T, Failure>;

impl Failure {
    pub fn diagnostic(self) -> Diagnostic {
        match self {
            Failure::Refused(diagnostic) => *diagnostic,
            Failure::Limit(limit) => limit.diagnostic(),
        }
    }
}

impl From<Limit> for Failure {
    fn from(limit: Limit) -> Failure {
        Failure::Limit(limit)
    }
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Failure {
        Failure::Refused(Box::new(diagnostic))
    }
}
