//! Typed patterns.

use super::{Expr, Package};
use crate::names::ValueId;
use crate::types::{Constructor, ConstructorKind, Record, Type, TypeId};
use segue_ir::core::{Literal, Symbol};
use segue_syntax::source::Span;
use std::rc::Rc;

/// A binding occurrence. The two sides of an or-pattern share theirs.
pub struct Variable {
    pub id: ValueId,
    pub name: Symbol,
    pub span: Span,
    pub ty: Type,
    /// For a polymorphic field, the variables of its type.
    pub universals: Vec<Type>,
}

#[derive(Clone)]
pub struct Pattern {
    pub span: Span,
    pub ty: Type,
    pub kind: Rc<PatternKind>,
}

impl Drop for Pattern {
    fn drop(&mut self) {
        if let Some(kind) = Rc::get_mut(&mut self.kind) {
            segue_stack::deeper(|| *kind = PatternKind::Any);
        }
    }
}

pub enum PatternKind {
    Any,
    Bind(Rc<Variable>),
    Alias(Pattern, Rc<Variable>),
    Or(Pattern, Pattern),
    /// With the type as it is written.
    Annotated(Pattern, Type),
    Test(Head, Vec<Pattern>),
    /// The fields that it names, by position, in the order of their declaration.
    Record(Rc<Record>, Vec<(u32, Pattern)>),
    /// One instance of a polymorphic field.
    Instance(Vec<Type>, Pattern),
    /// With the library's function that forces.
    Lazy(Rc<Expr>, Pattern),
    Unpack(Box<Package>),
}

#[derive(Clone)]
pub enum Head {
    Literal(Literal),
    CharRange(u8, u8),
    Tuple,
    Array,
    Construct(Rc<Constructor>, Option<Rc<Matched>>),
    Variant(Symbol),
}

/// What a constructor with witnesses or equations tells where it has matched.
pub struct Matched {
    /// For each witness, the hidden type that it describes, unless the type is known.
    pub hidden: Vec<Option<TypeId>>,
    pub equations: Vec<(TypeId, Type)>,
}

impl Pattern {
    pub fn new(span: Span, ty: Type, kind: PatternKind) -> Pattern {
        Pattern { span, ty, kind: Rc::new(kind) }
    }

    /// The variable, if the pattern is only that and annotations.
    pub fn as_variable(&self) -> Option<&Rc<Variable>> {
        let mut pattern = self;
        while let PatternKind::Annotated(inner, _) = &*pattern.kind {
            pattern = inner;
        }
        if let PatternKind::Bind(variable) = &*pattern.kind { Some(variable) } else { None }
    }

    pub fn each_child<'a>(&'a self, mut visit: impl FnMut(&'a Pattern)) {
        match &*self.kind {
            PatternKind::Any | PatternKind::Bind(_) | PatternKind::Unpack(..) => {}
            PatternKind::Alias(inner, _)
            | PatternKind::Annotated(inner, _)
            | PatternKind::Instance(_, inner)
            | PatternKind::Lazy(_, inner) => visit(inner),
            PatternKind::Or(left, right) => [left, right].into_iter().for_each(visit),
            PatternKind::Test(_, parts) => parts.iter().for_each(visit),
            PatternKind::Record(_, fields) => fields.iter().for_each(|(_, field)| visit(field)),
        }
    }

    /// Whether the test holds of this pattern or of one inside it.
    pub fn any(&self, mut test: impl FnMut(&PatternKind) -> bool) -> bool {
        let mut waiting = vec![self];
        while let Some(pattern) = waiting.pop() {
            if test(&pattern.kind) {
                return true;
            }
            pattern.each_child(|child| waiting.push(child));
        }
        false
    }

    /// Whether it plainly matches every value, and runs nothing.
    pub fn is_irrefutable(&self) -> bool {
        !self.any(|kind| match kind {
            PatternKind::Test(Head::Literal(Literal::Unit) | Head::Tuple, _) => false,
            PatternKind::Test(Head::Construct(constructor, _), _) => !constructor.is_only(),
            PatternKind::Test(..) | PatternKind::Or(..) | PatternKind::Lazy(..) => true,
            _ => false,
        })
    }

    /// Whether it also reads nothing that may change, so that matching may happen at any time.
    pub fn is_inert(&self) -> bool {
        let reads_cell = |kind: &PatternKind| matches!(kind, PatternKind::Record(record, fields) if fields.iter().any(|(index, _)| record.fields[*index as usize].mutable));
        self.is_irrefutable() && !self.any(reads_cell)
    }
}

impl Constructor {
    fn is_only(&self) -> bool {
        matches!(self.kind, ConstructorKind::Variant { siblings: 0, .. })
    }
}
