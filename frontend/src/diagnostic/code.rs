//! The code of each diagnostic. A code keeps its meaning once it is published.

use strum::{Display, EnumIter, EnumString, IntoStaticStr};

/// Displays as, and parses from, its code: `E0001`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Display, EnumIter, EnumString, IntoStaticStr)]
#[strum(ascii_case_insensitive)]
pub enum Code {
    // Reading and parsing.
    #[strum(serialize = "E0001")]
    Syntax,
    #[strum(serialize = "E0002")]
    UnexpectedCharacter,
    /// A comment, string or attribute that the file ends in.
    #[strum(serialize = "E0003")]
    Unterminated,
    #[strum(serialize = "E0004")]
    InvalidEscape,
    /// A malformed or out-of-range number or character.
    #[strum(serialize = "E0005")]
    InvalidLiteral,
    #[strum(serialize = "E0006")]
    UnclosedDelimiter,
    #[strum(serialize = "E0007")]
    UnsupportedFeature,
    #[strum(serialize = "E0008")]
    Encoding,
    #[strum(serialize = "E0009")]
    SourceTooLarge,
    #[strum(serialize = "E0010")]
    NestingTooDeep,
    #[strum(serialize = "E0011")]
    UnreadableFile,

    // `segue calc`.
    #[strum(serialize = "E0050")]
    CalculusType,
    #[strum(serialize = "E0051")]
    CalculusNotStaged,
    #[strum(serialize = "E0052")]
    CalculusProof,
    #[strum(serialize = "E0053")]
    CalculusModel,
    #[strum(serialize = "E0054")]
    CalculusLimit,
}
