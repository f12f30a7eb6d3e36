//! The tags of a polymorphic variant.

use super::{Level, Node, Type, Types};
use segue_ir::core::Symbol;
use std::cmp::Ordering;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Presence {
    /// An upper bound allows it.
    Possible,
    /// A pattern of the match being checked names it, so no upper bound may drop it.
    Matched,
    Required,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Tag {
    pub name: Symbol,
    pub presence: Presence,
    pub argument: Option<Type>,
}

#[derive(Debug)]
pub struct Row {
    /// Sorted by name.
    pub tags: Vec<Tag>,
    /// No other tag is possible.
    pub closed: bool,
}

/// Two rows as one, and the arguments that must then be equal.
pub(super) struct Merged {
    pub row: Row,
    pub equal: Vec<(Type, Type)>,
}

impl Row {
    pub fn new(mut tags: Vec<Tag>, closed: bool) -> Row {
        tags.sort_by(|left, right| left.name.cmp(&right.name));
        Row { tags, closed }
    }

    pub fn is_exact(&self) -> bool {
        self.closed && self.tags.iter().all(|tag| tag.presence == Presence::Required)
    }

    pub fn tag(&self, name: &str) -> Option<&Tag> {
        self.tags.binary_search_by(|tag| (*tag.name).cmp(name)).ok().map(|index| &self.tags[index])
    }

    /// Whether the two have the same bounds, whatever their arguments.
    pub fn has_bounds_of(&self, other: &Row) -> bool {
        self.closed == other.closed
            && self
                .tags
                .iter()
                .map(|tag| (&tag.name, tag.presence))
                .eq(other.tags.iter().map(|tag| (&tag.name, tag.presence)))
    }

    /// Fails with a tag on which the two disagree.
    pub(super) fn merge(&self, other: &Row) -> Result<Merged, Symbol> {
        let (mut tags, mut equal) = (Vec::new(), Vec::new());
        let (mut left, mut right) = (self.tags.iter().peekable(), other.tags.iter().peekable());
        loop {
            let order = match (left.peek(), right.peek()) {
                (Some(left), Some(right)) => left.name.cmp(&right.name),
                (Some(_), None) => Ordering::Less,
                (None, Some(_)) => Ordering::Greater,
                (None, None) => break,
            };
            let (tag, is_excluded) = match (left.next_if(|_| order.is_le()), right.next_if(|_| order.is_ge()))
            {
                (Some(left), Some(right)) => {
                    equal.extend(left.argument.zip(right.argument));
                    let presence = left.presence.max(right.presence);
                    (Tag { presence, ..right.clone() }, left.argument.is_some() != right.argument.is_some())
                }
                (Some(tag), None) => (tag.clone(), other.closed),
                (None, Some(tag)) => (tag.clone(), self.closed),
                (None, None) => break,
            };
            match (is_excluded, tag.presence) {
                (false, _) => tags.push(tag),
                (true, Presence::Possible) => {}
                (true, _) => return Err(tag.name),
            }
        }
        let closed = self.closed || other.closed;
        match self.tags.first() {
            Some(first) if closed && tags.is_empty() => Err(first.name.clone()),
            _ => Ok(Merged { row: Row { tags, closed }, equal }),
        }
    }
}

impl Types {
    pub fn variant(&mut self, row: Row, level: Level) -> Type {
        self.add(Node::Variant { level, demand: None, row: Rc::new(row) })
    }

    /// The row of a polymorphic variant.
    pub fn row(&mut self, ty: Type) -> Option<Rc<Row>> {
        match self.refined_head(ty) {
            Node::Variant { row, .. } => Some(row),
            _ => None,
        }
    }

    /// Replaces the row by a narrower one.
    pub fn narrow(&mut self, ty: Type, narrower: Row) {
        let ty = self.refined(ty);
        let ty = self.resolve(ty);
        if let Node::Variant { row, .. } = &mut self.slot(ty).node {
            *row = Rc::new(narrower);
        }
    }
}
