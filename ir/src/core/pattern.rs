//! Patterns and binders.

use super::{Annotation, Constructor, Expr, Literal, Name, Notation, Record, Shape, Symbol};
use serde::{Deserialize, Serialize};
use std::rc::Rc;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Binder {
    pub name: Name,
    /// The name in the source.
    pub hint: Symbol,
    pub shape: Shape,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Pattern {
    Any,
    Bind(Binder),
    Alias(Box<Pattern>, Binder),
    Literal(Literal),
    /// Both ends included, the lower first.
    CharRange(u8, u8),
    Tuple(Vec<Pattern>),
    /// One pattern for each field of the constructor.
    Construct(Rc<Constructor>, Vec<Pattern>),
    /// Field positions with their patterns.
    Record(Rc<Record>, Vec<(u32, Pattern)>),
    Array(Vec<Pattern>),
    /// Both sides bind the same [`Name`]s.
    Or(Box<Pattern>, Box<Pattern>),
    Annotated(Box<Pattern>, Annotation),
    /// Means its operand, and prints in the notation.
    Written(Notation, Box<Pattern>),
    /// Matches any [`super::ExprKind::Witness`], and binds the hidden type that it describes, for
    /// the rest of the pattern and for the pattern's scope.
    Witness {
        name: Name,
        parameters: u32,
    },
    /// A constructor of a GADT, with the equations that hold once it has matched. They may name
    /// its witnesses. In an instance that contradicts one, the pattern never matches.
    Assuming(Box<Pattern>, Vec<(Shape, Shape)>),
    /// As [`Pattern::Construct`], for the constructor with this identity, a variable or a slot.
    Extension {
        constructor: Rc<Constructor>,
        identity: Expr,
        fields: Vec<Pattern>,
    },
    /// Matches the result of applying a top-level function to the value, as `lazy p` does. The
    /// function is called only if everything to the left has matched. The value is a pointer.
    View {
        function: Expr,
        result: Shape,
        pattern: Box<Pattern>,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Case {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

impl Pattern {
    /// The pattern without the annotations and notations around it.
    pub fn bare(&self) -> &Pattern {
        let mut pattern = self;
        while let Pattern::Annotated(inner, _) | Pattern::Written(_, inner) = pattern {
            pattern = inner;
        }
        pattern
    }

    /// Calls `visit` on each immediate subpattern, from left to right.
    pub fn each_part<'a>(&'a self, mut visit: impl FnMut(&'a Pattern)) {
        match self {
            Pattern::Any
            | Pattern::Bind(_)
            | Pattern::Literal(_)
            | Pattern::CharRange(..)
            | Pattern::Witness { .. } => {}
            Pattern::Tuple(items)
            | Pattern::Construct(_, items)
            | Pattern::Array(items)
            | Pattern::Extension { fields: items, .. } => items.iter().for_each(visit),
            Pattern::Record(_, fields) => fields.iter().for_each(|(_, item)| visit(item)),
            Pattern::Or(left, right) => {
                visit(left);
                visit(right);
            }
            Pattern::Alias(inner, _)
            | Pattern::Annotated(inner, _)
            | Pattern::Written(_, inner)
            | Pattern::Assuming(inner, _)
            | Pattern::View { pattern: inner, .. } => visit(inner),
        }
    }

    /// Calls `visit` on each subpattern that matches whenever the whole does, which leaves out the
    /// sides of or-patterns. Hidden types and equations do not outlive such a side.
    pub fn each_certain<'a>(&'a self, visit: &mut impl FnMut(&'a Pattern)) {
        visit(self);
        if !matches!(self, Pattern::Or(..)) {
            segue_stack::deeper(|| self.each_part(|part| part.each_certain(visit)));
        }
    }

    /// Calls `visit` on each variable that the pattern binds, once, from left to right.
    pub fn each_binder<'a>(&'a self, visit: &mut impl FnMut(&'a Binder)) {
        segue_stack::deeper(|| match self {
            Pattern::Or(left, _) => left.each_binder(visit),
            _ => self.each_part(|part| part.each_binder(visit)),
        });
        if let Pattern::Bind(binder) | Pattern::Alias(_, binder) = self {
            visit(binder);
        }
    }
}
