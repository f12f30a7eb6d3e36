//! What core remembers of type declarations.

use super::{Name, Transition};
use serde::{Deserialize, Serialize};
use std::rc::Rc;

/// A piece of source text, such as an identifier.
pub type Symbol = Rc<str>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Literal {
    Unit,
    Bool(bool),
    Int(i64),
    Char(u8),
    Float(f64),
    String(Rc<[u8]>),
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Constructor {
    /// As printed, with its module path: `Some`, `Queue.Empty`, `::`, `[]`.
    pub name: Symbol,
    /// As in OCaml, constant constructors and those with fields are numbered apart, from 0.
    /// For an exception, its number in the whole program.
    pub tag: u16,
    /// The number of fields: 2 for `A of int * int`, 1 for `A of (int * int)`.
    pub arity: u32,
    pub family: Family,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Family {
    /// How many constructors of the type are constant, and how many have fields.
    Variant {
        constants: u16,
        blocks: u16,
    },
    Exception,
}

/// The exceptions that compiled code raises by itself. Each one's tag is its position here, and
/// the checker numbers all other exceptions after them.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Hash,
    Serialize,
    Deserialize,
    strum::EnumIter,
    strum::EnumCount,
    strum::IntoStaticStr,
)]
pub enum BuiltinException {
    /// Of `string * int * int`.
    #[strum(serialize = "Match_failure")]
    MatchFailure,
    /// Of `string * int * int`.
    #[strum(serialize = "Assert_failure")]
    AssertFailure,
    /// Of `string`.
    #[strum(serialize = "Invalid_argument")]
    InvalidArgument,
    /// Of `string`.
    Failure,
    /// Of `string`.
    #[strum(serialize = "Sys_error")]
    SysError,
    #[strum(serialize = "Not_found")]
    NotFound,
    #[strum(serialize = "End_of_file")]
    EndOfFile,
    #[strum(serialize = "Division_by_zero")]
    DivisionByZero,
    #[strum(serialize = "Stack_overflow")]
    StackOverflow,
    #[strum(serialize = "Out_of_memory")]
    OutOfMemory,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    /// The module path that qualifies the labels when printed: `""` or `"M.N."`.
    pub path: Symbol,
    pub fields: Vec<Field>,
    /// The record has mutable fields, and an immutable one that may hold open code. Substitution
    /// must copy such a record yet leave its mutable fields shared, so each of those is a cell of
    /// its own. Without this flag, substitution does not enter a record with a mutable field.
    pub separate_cells: bool,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Field {
    pub name: Symbol,
    pub mutable: bool,
}

/// A type annotation. Core keeps only those that inference cannot restore when printed code is
/// read back: see [`Annotation::defies_inference`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Annotation {
    /// `_`, which also stands for any type variable.
    Any,
    Named {
        path: Symbol,
        types: Vec<Annotation>,
        transitions: Vec<Transition>,
    },
    Arrow(Box<Annotation>, Box<Annotation>),
    Tuple(Vec<Annotation>),
    Code(Name, Box<Annotation>),
    Forall(Name, Box<Annotation>),
}
