//! What the running program knows about the values that code refers to.

use crate::core::{Declarations, GlobalId, Literal, Persisted, Position};

pub enum Content {
    Literal(Literal),
    /// A constructor without fields.
    Constant,
    Object,
}

pub trait Values {
    fn declarations(&self) -> &Declarations;
    fn persisted(&self, persisted: &Persisted) -> Content;
    fn slot(&self, slot: GlobalId) -> Content;
}

/// For code outside any running program.
impl Values for Declarations {
    fn declarations(&self) -> &Declarations {
        self
    }

    fn persisted(&self, _: &Persisted) -> Content {
        Content::Object
    }

    fn slot(&self, _: GlobalId) -> Content {
        Content::Object
    }
}

/// `path:line:column`, unless the position is in the library or nowhere.
pub(crate) fn user_place(
    Position { file, line, column }: Position,
    declarations: &Declarations,
) -> Option<String> {
    let file = declarations.files.get(file.0 as usize).filter(|file| !file.library && line > 0)?;
    Some(format!("{}:{line}:{column}", file.path))
}
