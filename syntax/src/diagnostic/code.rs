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

    // Names and declarations.
    #[strum(serialize = "E0100")]
    UnboundName,
    #[strum(serialize = "E0101")]
    UnboundModule,
    #[strum(serialize = "E0102")]
    ModuleCycle,
    #[strum(serialize = "E0103")]
    Duplicate,
    #[strum(serialize = "E0104")]
    InvalidDeclaration,
    #[strum(serialize = "E0105")]
    SignatureMismatch,
    #[strum(serialize = "E0106")]
    AmbiguousModule,
    /// A functor where a structure is needed, or the like.
    #[strum(serialize = "E0107")]
    ModuleMisuse,
    #[strum(serialize = "E0108")]
    NoImplementation,

    // Types.
    #[strum(serialize = "E0200")]
    TypeMismatch,
    #[strum(serialize = "E0201")]
    NotAFunction,
    #[strum(serialize = "E0202")]
    WrongArity,
    #[strum(serialize = "E0203")]
    MissingField,
    #[strum(serialize = "E0204")]
    ImmutableField,
    #[strum(serialize = "E0205")]
    OrPatternVariables,
    #[strum(serialize = "E0206")]
    RecursiveValue,
    #[strum(serialize = "E0207")]
    NotGeneral,
    #[strum(serialize = "E0208")]
    LocalPolymorphicRecursion,
    #[strum(serialize = "E0209")]
    InvalidFormat,
    #[strum(serialize = "E0210")]
    TypeTooLarge,
    #[strum(serialize = "E0211")]
    WeakVariableFixed,
    #[strum(serialize = "E0212")]
    TooMuchWork,
    #[strum(serialize = "E0213")]
    TypeEscape,
    #[strum(serialize = "E0214")]
    PrivateType,
    #[strum(serialize = "E0215")]
    WrongLabel,
    #[strum(serialize = "E0216")]
    NotRefuted,

    // Staging.
    #[strum(serialize = "E0300")]
    MissingEscape,
    #[strum(serialize = "E0301")]
    MissingQuote,
    #[strum(serialize = "E0302")]
    UsedTooEarly,
    #[strum(serialize = "E0303")]
    RunOpenCode,
    #[strum(serialize = "E0304")]
    OpenStorage,
    #[strum(serialize = "E0305")]
    OpenPersistence,
    #[strum(serialize = "E0306")]
    MisplacedEscape,
    #[strum(serialize = "E0307")]
    WrongStage,
    #[strum(serialize = "E0308")]
    CodeAsValue,
    #[strum(serialize = "E0309")]
    ForallNeedsAnnotation,
    #[strum(serialize = "E0310")]
    NotAForall,
    #[strum(serialize = "E0311")]
    TransitionMismatch,
    #[strum(serialize = "E0312")]
    TransitionEscape,

    // Warnings.
    #[strum(serialize = "W0001")]
    MissingCase,
    #[strum(serialize = "W0002")]
    UnusedCase,
    #[strum(serialize = "W0003")]
    DiscardedValue,
    #[strum(serialize = "W0004")]
    UnsealedType,
    #[strum(serialize = "W0005")]
    EarlyUse,
}
