//! The subtyping of `(e :> t)`. A coercion changes no representation.

use super::{Clash, Definition, Level, Node, Presence, Row, Tag, Type, Types, Variance};
use rustc_hash::FxHashSet;

struct Subtyping<'t> {
    types: &'t mut Types,
    level: Level,
    assumed: FxHashSet<(Type, Type)>,
    /// What must be equal, once the known parts have been compared.
    equal: Vec<(Type, Type)>,
}

impl Types {
    pub fn subtype(&mut self, smaller: Type, larger: Type, level: Level) -> Result<(), Clash> {
        let mut subtyping =
            Subtyping { types: self, level, assumed: FxHashSet::default(), equal: Vec::new() };
        subtyping.compare(smaller, larger)?;
        let equal = subtyping.equal;
        equal.into_iter().try_for_each(|(smaller, larger)| self.unify(smaller, larger))
    }
}

impl Subtyping<'_> {
    fn compare(&mut self, smaller: Type, larger: Type) -> Result<(), Clash> {
        let (smaller, larger) = (self.types.refined(smaller), self.types.refined(larger));
        let pair = (self.types.resolve(smaller), self.types.resolve(larger));
        if pair.0 == pair.1 || !self.assumed.insert(pair) {
            return Ok(());
        }
        if self.types.is_exhausted() {
            return Err(Clash::TooLarge);
        }
        segue_stack::deeper(|| self.heads(smaller, larger))
    }

    fn heads(&mut self, smaller: Type, larger: Type) -> Result<(), Clash> {
        match (self.types.head(smaller), self.types.head(larger)) {
            (Node::Arrow(p, a, b), Node::Arrow(q, c, d)) if p == q => {
                self.compare(c, a).and_then(|()| self.compare(b, d))
            }
            (Node::Tuple(a), Node::Tuple(b)) if a.len() == b.len() => {
                a.iter().zip(&*b).try_for_each(|(&a, &b)| self.compare(a, b))
            }
            (Node::Code(a, smaller), Node::Code(b, larger)) => {
                self.types.unify_labels(a, b).and_then(|()| self.compare(smaller, larger))
            }
            (Node::Named(a), Node::Named(b))
                if a.id == b.id
                    && a.transitions.iter().map(Vec::len).eq(b.transitions.iter().map(Vec::len)) =>
            {
                let mut labels = a.transitions.iter().flatten().zip(b.transitions.iter().flatten());
                labels.try_for_each(|(&a, &b)| self.types.unify_labels(a, b))?;
                let variances = self.types.declaration(a.id).variances.clone();
                for ((&a, &b), variance) in a.types.iter().zip(&b.types).zip(variances) {
                    match variance {
                        Variance::COVARIANT => self.compare(a, b)?,
                        Variance::CONTRAVARIANT => self.compare(b, a)?,
                        Variance::INVARIANT => self.equal.push((a, b)),
                        Variance::UNUSED => {}
                    }
                }
                Ok(())
            }
            (Node::Named(applied), head)
                if let Definition::Private(body) = self.types.declaration(applied.id).definition
                    && !matches!(head, Node::Variable { .. }) =>
            {
                let actual = self.types.member(&applied, body);
                self.compare(actual, larger)
            }
            (Node::Variable { .. }, Node::Variant { row, .. }) if row.closed => {
                let tags = row.tags.iter().map(|tag| Tag { presence: Presence::Possible, ..tag.clone() });
                let bounded = self.types.variant(Row::new(tags.collect(), true), self.level);
                self.equal.push((smaller, bounded));
                Ok(())
            }
            (Node::Variant { row: a, .. }, Node::Variant { row: b, .. }) => {
                self.rows((smaller, &a), (larger, &b))
            }
            (Node::Package(a, names), Node::Package(b, kept))
                if a.id == b.id && kept.iter().all(|name| names.contains(name)) =>
            {
                for (name, &ty) in names.iter().zip(&a.types) {
                    match kept.iter().position(|other| other == name) {
                        Some(index) => self.equal.push((ty, b.types[index])),
                        None => self.types.demand_closed(ty, super::Demand::Hiding)?,
                    }
                }
                Ok(())
            }
            _ => {
                self.equal.push((smaller, larger));
                Ok(())
            }
        }
    }

    /// Each tag that the smaller may hold is allowed, and then required, by the larger.
    fn rows(&mut self, (smaller, own): (Type, &Row), (larger, bound): (Type, &Row)) -> Result<(), Clash> {
        if !own.closed && !bound.closed {
            self.equal.push((smaller, larger));
            return Ok(());
        }
        let (mut allowed, mut required) = (Vec::new(), Vec::new());
        for tag in &own.tags {
            match bound.tag(&tag.name) {
                Some(other) if other.argument.is_some() == tag.argument.is_some() => {
                    tag.argument.zip(other.argument).map_or(Ok(()), |(a, b)| self.compare(a, b))?;
                    required.push(Tag { presence: Presence::Required, ..other.clone() });
                }
                None if !bound.closed => required.push(Tag { presence: Presence::Required, ..tag.clone() }),
                _ if tag.presence == Presence::Possible => continue,
                _ => return Err(Clash::Tag(tag.name.clone())),
            }
            allowed.push(Tag { presence: Presence::Possible, ..tag.clone() });
        }
        if !own.closed {
            let others = bound
                .tags
                .iter()
                .filter(|tag| own.tag(&tag.name).is_none() && tag.presence == Presence::Required);
            allowed.extend(others.map(|tag| Tag { presence: Presence::Possible, ..tag.clone() }));
        }
        for (ty, row, tags, closed) in [(smaller, own, allowed, true), (larger, bound, required, false)] {
            if !row.is_exact() {
                let limit = self.types.variant(Row::new(tags, closed), self.level);
                self.equal.push((ty, limit));
            }
        }
        Ok(())
    }
}
