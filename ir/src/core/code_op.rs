//! The operations on code values that the library of generators is made of.

use serde::{Deserialize, Serialize};
use strum::{EnumString, FromRepr};

/// `%code_run` and so on. Under the empty transition each has its unstaged meaning.
///
/// An operation learns its transition from the one transition variable in the type of its `external`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, EnumString)]
#[strum(serialize_all = "snake_case")]
pub enum CodeOp {
    /// `'t code{?} -> 't`: checks the scope of the code, and evaluates it without its outermost quote.
    Run,
    /// `'t code -> 't code`: a [`super::ExprKind::Genlet`].
    Genlet,
    /// `unit code -> bool`: whether the transition is not empty.
    IsStaged,
    /// `unit -> int`: a [`super::Name`] that nothing else uses.
    FreshName,
    /// The identity, between a private abbreviation and the type that it stands for.
    Cast,
    /// `'t code -> string`: the text on one line.
    Text,
    /// `'t code -> int -> bool -> string`: the text broken to a margin, with its outermost quote
    /// or without.
    Layout,
    /// `'t code -> string`: what is inside the quote as a tree, one node a line.
    Tree,
    /// `'t code -> unit`: raises `Failure` if a variable is out of scope.
    CheckScope,
    /// `'t code -> string`: the name of the first heap value that the code persists, or `""`.
    HeapValue,
    /// `'t code -> bool`: whether the code is a name or a constant.
    IsAtom,
    /// `%code_mark_locus` and so on.
    #[strum(disabled)]
    Mark(Mark),
}

/// An operation that stands only inside the library's quotes, with persisted names and strings for
/// operands. Settling replaces it, so it is never evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, EnumString)]
#[strum(serialize_all = "snake_case")]
pub enum Mark {
    /// `name -> 'w -> 'w`: a place for bindings.
    Locus,
    /// `name -> 't -> 't`: a value whose `genlet` rises no higher than the locus.
    Below,
    /// `'t -> 't`: code that no `genlet` leaves.
    Closed,
    /// `string -> 't -> 't`: the value of a `let` or a `genlet`, with a name for its variable.
    Named,
    /// `'t -> 't -> 't`: a *series*, which is a tree whose leaves are its items.
    Both,
    /// `unit -> 't`: the empty series.
    Nothing,
    /// `'t -> 't array`: an array of the items of a series.
    Array,
    /// `'a -> ('a -> 'w) -> 'w`: one `match` with the cases of a series of lambdas.
    Match,
    /// `unit -> 'w -> 'w`: one `let rec` with a series of definitions.
    Group,
    /// `name -> string -> ('x -> 'y) -> unit`: a definition, written `fun x -> function x`.
    Define,
    /// `name -> string -> 'f`: a use of a definition.
    Function,
}

/// What compiled code asks of the runtime. The operands are those of the [`CodeOp`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, FromRepr)]
pub enum CodeCall {
    /// Gives a closure that evaluates the code.
    Run,
    Text,
    Layout,
    Tree,
    CheckScope,
    HeapValue,
    IsAtom,
}

impl CodeCall {
    pub const COUNT: usize = CodeCall::IsAtom as usize + 1;
}

impl CodeOp {
    /// What an operation that prints gives where no code is left.
    pub const UNSTAGED_TEXT: &str = "<unstaged>";

    /// The operation that `%code_SPELLING` names.
    pub fn from_spelling(spelling: &str) -> Option<CodeOp> {
        match spelling.strip_prefix("mark_") {
            Some(mark) => mark.parse().ok().map(CodeOp::Mark),
            None => spelling.parse().ok(),
        }
    }
}
