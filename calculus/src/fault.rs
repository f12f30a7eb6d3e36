//! Rules broken on purpose.
//!
//! The test of each theorem runs once with the true rules, where it must pass, and once for each
//! fault that should refute it, where it must fail. Outside the tests [`broken`] is the constant
//! `false`, and the faulty branches are compiled away.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// `M[x := N]` does not rename a λ that would capture.
    CapturesName,
    /// `M[α := A]` does not rename a Λ or ∀ that would capture.
    CapturesVariable,
    /// `◁α` under `[α := βγ]` becomes `◁β ◁γ`.
    EscapesInOrder,
    /// The type `▷α τ` under `[α := βγ]` becomes `▷γ ▷β τ`.
    CodeTypesReversed,
    VarIgnoresStage,
    AppIgnoresArgument,
    GenIgnoresContext,
    /// A step under `▷α` keeps its path.
    PathIgnoresQuote,
    /// A step under `Λα` keeps α in its path.
    PathKeepsBoundVariable,
    /// The order on paths puts longer ones first.
    LaterStagesFirst,
    /// The complete development cancels only one `◁α ▷α` of a nest.
    DevelopsOnePair,
    /// The body of `Λα. M` is left unevaluated.
    GenDelays,
    /// The result of `v[α := B]` is left unevaluated.
    InsDoesNotEvaluate,
    /// The rule that keeps `◁α` at a stage `Aα` applies where `A` is ε too.
    #[cfg(test)]
    EscapeRulesOverlap,
    /// ⊢s lets a transition variable be used at any stage.
    StagedIgnoresStages,
    /// S-Ins1 applies to every ∀ type.
    Ins1IgnoresShape,
    /// The erased `M n` keeps its one quote whatever `n` is.
    ErasedKeepsQuote,
    /// In λ○, `prev M` checks `M` at the same stage.
    PrevKeepsStage,
    /// In λ○, `prev (next M)` steps to `next M`.
    PrevKeepsNext,
    /// In λ□, `box M` checks `M` in the same context.
    BoxKeepsContext,
    /// In λ□, `unbox n (box M)` steps to `M` as it stands.
    UnboxDoesNotRenumber,
    /// In λⁱ, `close` does not ask for a fresh classifier.
    CloseIgnoresContext,
    /// The partial proof system takes ⊥ at any stage.
    AbsurdIgnoresStage,
    /// The total proof system takes ⊥ only at the stage of the conclusion.
    AbsurdKeepsStage,
}

#[cfg(not(test))]
pub(crate) const fn broken(_: Fault) -> bool {
    false
}

#[cfg(test)]
thread_local! {
    pub(crate) static FAULT: std::cell::Cell<Option<Fault>> = const { std::cell::Cell::new(None) };
}

#[cfg(test)]
pub(crate) fn broken(fault: Fault) -> bool {
    FAULT.get() == Some(fault)
}
