//! Whole programs: top-level names, and the statements that run in order.

use super::{Expr, External, ExternalId, Generics, Name, Pattern, Shape, Symbol};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct GlobalId(pub u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct FileId(pub u32);

/// Where an expression starts. Both numbers count from 1, and the column counts characters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Position {
    pub file: FileId,
    pub line: u32,
    pub column: u32,
}

/// Everything that has been declared. The REPL only ever appends to it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Declarations {
    /// Indexed by [`GlobalId`].
    pub globals: Vec<Global>,
    /// Indexed by [`FileId`].
    pub files: Vec<SourceFile>,
    /// The constant that the dynamic transition `?` is, if the program uses it.
    pub dynamic: Option<Name>,
    /// For each use of a variable that a quote binds, its place and that of the binder. Only the
    /// check of scope at `?` reads this.
    pub binders: Vec<(Position, Position)>,
    /// The hidden types that the patterns of statements bind, each with the slot of its witness.
    /// A slot whose shape is such a type holds an object, whose only field is the value.
    pub witnesses: Vec<(Name, GlobalId)>,
    /// Indexed by [`ExternalId`].
    pub externals: Vec<External>,
}

impl Declarations {
    pub fn global(&self, id: GlobalId) -> &Global {
        &self.globals[id.0 as usize]
    }

    pub fn external(&self, id: ExternalId) -> &External {
        &self.externals[id.0 as usize]
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SourceFile {
    pub path: String,
    /// Part of the standard library.
    pub library: bool,
    /// Braces that are left out mean `{?}`.
    pub dynamic: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Global {
    /// As printed, with its module path: `square`, `List.map`, `+`.
    pub name: Symbol,
    pub shape: Shape,
    pub kind: GlobalKind,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum GlobalKind {
    /// A syntactic value that is a function, a scalar literal or generalised. It is compiled
    /// for each instance that is used, and costs nothing otherwise. An `external` is the curried
    /// function that calls it.
    Definition { generics: Generics, value: Expr },
    /// A slot that a [`Statement`] fills once, before any use.
    Slot,
}

/// `let pattern = value` at top level.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Statement {
    pub pattern: Pattern,
    pub value: Expr,
    /// The slot for each variable of the pattern, in the order of [`Pattern::each_binder`].
    pub slots: Vec<GlobalId>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Program {
    pub declarations: Declarations,
    pub statements: Vec<Statement>,
}
