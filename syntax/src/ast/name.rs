//! Names, paths, labels and transitions.

use crate::source::Span;
use std::fmt::{self, Display, Formatter};
use std::rc::Rc;

pub type Text = Rc<str>;

/// A name, without its decoration: the apostrophe of a variable, the backquote of a tag, the `~` of
/// a label, the parentheses and spaces of an operator (`+`, `let*`, `.%()`, `.%{;..}<-`).
/// The variable `''a`, which stands for closed types, keeps its second apostrophe.
#[derive(Clone, Debug, PartialEq)]
pub struct Ident {
    pub text: Text,
    pub span: Span,
}

impl Ident {
    /// Whether the parser has reported that no name stands here. The span is then empty.
    pub fn is_missing(&self) -> bool {
        self.text.is_empty()
    }
}

/// One step of a path to a module: `M`, or `F(X)(Y)` where the grammar allows applications.
#[derive(Clone, Debug, PartialEq)]
pub struct Qualifier {
    pub name: Ident,
    pub arguments: Vec<ModulePath>,
}

/// `M`, `A.B`, `F(X).N`.
#[derive(Clone, Debug, PartialEq)]
pub struct ModulePath {
    pub span: Span,
    /// Never empty.
    pub modules: Vec<Qualifier>,
}

/// The name of anything but a module: `x`, `List.map`, `A.B.C`, `Set.Make(String).t`.
#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    pub modules: Vec<Qualifier>,
    pub name: Ident,
}

impl Path {
    pub fn unqualified(name: Ident) -> Path {
        Path { modules: Vec::new(), name }
    }

    pub fn span(&self) -> Span {
        self.modules.first().map_or(self.name.span, |first| first.name.span.to(self.name.span))
    }
}

impl Display for Qualifier {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        out.write_str(&self.name.text)?;
        segue_stack::deeper(|| self.arguments.iter().try_for_each(|argument| write!(out, "({argument})")))
    }
}

impl Display for ModulePath {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        for (index, module) in self.modules.iter().enumerate() {
            write!(out, "{}{module}", if index == 0 { "" } else { "." })?;
        }
        Ok(())
    }
}

impl Display for Path {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        self.modules.iter().try_for_each(|module| write!(out, "{module}."))?;
        out.write_str(&self.name.text)
    }
}

/// The label of a parameter, an argument or an arrow.
#[derive(Clone, Debug, PartialEq)]
pub enum Label {
    None,
    /// `~name`.
    Named(Ident),
    /// `?name`.
    Optional(Ident),
}

/// `{'a 'b}`, `{?}` or `{}`.
#[derive(Clone, Debug, PartialEq)]
pub struct Transition {
    pub steps: Vec<TransitionStep>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TransitionStep {
    Variable(Ident),
    /// `?`.
    Dynamic(Span),
}
