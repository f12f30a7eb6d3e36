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
    /// Witnesses count.
    pub arity: u32,
    /// How many of the first fields are [`super::ExprKind::Witness`]es, which are not printed.
    pub witnesses: u32,
    pub family: Family,
    /// Its only field is an inline record with its tag, and the two are one object. Never so for a
    /// constructor with witnesses, or of an extensible type.
    pub is_flat: bool,
}

impl Constructor {
    /// The tag of every value that [`super::ExprKind::Extension`] makes. No declaration has it.
    pub const DYNAMIC_TAG: u16 = u16::MAX;

    /// `None` or `Some`, by its number of fields.
    pub fn option(arity: u32) -> Rc<Constructor> {
        let name = if arity == 0 { "None" } else { "Some" }.into();
        Rc::new(Constructor {
            name,
            tag: 0,
            arity,
            witnesses: 0,
            is_flat: false,
            family: Family::Variant { constants: 1, blocks: 1 },
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Family {
    /// How many constructors of the type are constant, and how many have fields.
    Variant { constants: u16, blocks: u16 },
    /// A constructor of `exn` or of any other extensible type.
    Exception,
    /// A polymorphic variant, with OCaml's hash of its name. It has at most one field, and no tag.
    Polymorphic(i32),
}

/// How an argument is passed. Core is positional, and only printing reads this.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Passing {
    #[default]
    Positional,
    /// `~name:e`.
    Labelled(Symbol),
    /// `?name:e`, where `e` is an option.
    Optional(Symbol),
    /// In an application only: an optional argument that was left out. It is `None`, and has no text.
    Defaulted,
    /// In an application only: `~name:e` for an optional parameter. The argument is `Some e`.
    Wrapped(Symbol),
}

/// How the source wrote an expression or a pattern. Only printing reads it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Notation {
    /// `x |> f`, around `let v = x in f v`.
    Pipe,
    /// `lazy e`, around the application of a function to `fun () -> e`; `lazy p`, around a
    /// [`super::Pattern::View`].
    Lazy,
    /// `(e : t)`.
    Annotated(Annotation),
    /// `(e : t :> u)` or `(e :> u)`.
    Coerced(Option<Annotation>, Annotation),
    /// `fun (type a) -> e`.
    AbstractType(Symbol),
    /// `let f : type a b. t = e`, around the right side of the `let` or `let rec`.
    Scheme(Vec<Symbol>, Annotation),
    /// `let open struct DECLARATIONS end in e`, for the types that a quote declares.
    Declarations(Symbol),
    /// A first-class module, around the tuple or the tuple pattern of its components.
    Package(Rc<Package>),
    /// A format literal, with its text as written.
    Format(Symbol),
    /// Nothing, around `let v = () in e` in a branch that has type equations, and around `v; e` in
    /// code that relies on them. See [`crate::settle::tie_to_equations`].
    Evidence,
}

/// The type of a first-class module, and what each field of its tuple holds.
#[derive(Debug, Serialize, Deserialize)]
pub struct Package {
    /// `S`, or `S with type t = int`.
    pub signature: Symbol,
    /// The type definitions that a structure of this signature needs, as printed.
    pub declarations: Vec<Symbol>,
    pub components: Vec<Component>,
}

/// Each has its path inside the module: `["Inner", "map"]`.
#[derive(Debug, Serialize, Deserialize)]
pub enum Component {
    Witness,
    Value(Vec<Symbol>),
    Extension(Vec<Symbol>),
    /// A functor, as a function from one tuple of components to another.
    Functor(Vec<Symbol>),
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
    /// The tag of the flat constructor whose inline record this is.
    pub tag: Option<u16>,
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
    /// A type without transitions, as printed, in parentheses unless it is an atom.
    Printed(Symbol),
}
