//! Every name that is written in the program's own files, with what it means, for an editor.

use crate::names::{Names, Space};
use crate::types::Type;
use segue_syntax::source::Span;
use std::rc::Rc;

/// What a name means.
#[derive(Clone, Copy, Debug)]
pub struct Referent {
    pub space: Space,
    /// The name in its definition. It is empty for what is built in, and for a file.
    pub definition: Span,
    /// The type of a value, a constructor's result or a field, or the declared type itself.
    pub ty: Option<Type>,
}

#[derive(Clone, Copy, Debug)]
pub struct Occurrence {
    pub span: Span,
    pub referent: Referent,
}

#[derive(Clone, Default)]
pub struct Index {
    /// Definitions are among them, each at its own place.
    pub occurrences: Vec<Occurrence>,
    /// A name in a signature, and the definition that has matched it.
    pub implementations: Vec<(Span, Span)>,
    /// The place of a name to complete.
    pub probe: Option<Span>,
    /// The scope or the module in which the name at the probe was looked up, with the sort of name.
    pub candidates: Vec<(Space, Rc<Names>)>,
}
