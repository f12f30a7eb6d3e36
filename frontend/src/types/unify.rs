//! Unification, and the demand that a type be closed.

use super::*;
use rustc_hash::FxHashSet;

/// Why two types are not equal, or a type is not closed.
#[derive(Clone, Copy, Debug)]
pub enum Clash {
    /// The innermost parts that differ: what was found, and what was expected.
    Types(Type, Type),
    Labels(Label, Label),
    Cyclic,
    /// A transition variable would leave the `fun {'a}` or `forall` that binds it.
    Escape(Label),
    /// A transition variable is free in this type.
    Open(Demand, Type),
    TooLarge,
}

/// Small unifications, which are nearly all, do not pay for remembering pairs.
const STEPS_WITHOUT_MEMORY: u32 = 64;
const MAX_STEPS: u32 = 100 * MAX_TYPE_SIZE;

#[derive(Default)]
struct Progress {
    steps: u32,
    equal: FxHashSet<(Type, Type)>,
}

impl Types {
    pub fn unify(&mut self, found: Type, expected: Type) -> Result<(), Clash> {
        self.equate(found, expected, &mut Progress::default())
    }

    fn equate(&mut self, found: Type, expected: Type, progress: &mut Progress) -> Result<(), Clash> {
        let (left, right) = (self.resolve(found), self.resolve(expected));
        progress.steps += 1;
        if left == right || (progress.steps > STEPS_WITHOUT_MEMORY && !progress.equal.insert((left, right))) {
            return Ok(());
        }
        if progress.steps > MAX_STEPS {
            return Err(Clash::TooLarge);
        }
        match (self.head(left), self.head(right)) {
            (_, Node::Variable { level, demand }) => self.bind(right, level, demand, found),
            (Node::Variable { level, demand }, _) => self.bind(left, level, demand, expected),
            (Node::Arrow(a, b), Node::Arrow(c, d)) => self.equate_all(&[a, b], &[c, d], progress),
            (Node::Tuple(a), Node::Tuple(b)) if a.len() == b.len() => self.equate_all(&a, &b, progress),
            (Node::Named(a), Node::Named(b))
                if a.id == b.id
                    && a.transitions.iter().map(Vec::len).eq(b.transitions.iter().map(Vec::len)) =>
            {
                let mut labels = a.transitions.iter().flatten().zip(b.transitions.iter().flatten());
                labels.try_for_each(|(&a, &b)| self.unify_labels(a, b))?;
                self.equate_all(&a.types, &b.types, progress)
            }
            (Node::Code(a, found), Node::Code(b, expected)) => {
                self.unify_labels(a, b)?;
                self.equate(found, expected, progress)
            }
            (Node::Forall(a, found), Node::Forall(b, expected)) => {
                let rigid = self.label(LabelKind::Rigid(Level::INNERMOST), self.written(b).cloned());
                let before = self.nodes.len();
                let found = self.substitute_label(found, a, vec![rigid]);
                let expected = self.substitute_label(expected, b, vec![rigid]);
                progress.steps += (self.nodes.len() - before) as u32;
                self.equate(found, expected, progress)
            }
            _ => Err(Clash::Types(found, expected)),
        }
    }

    fn equate_all(
        &mut self,
        found: &[Type],
        expected: &[Type],
        progress: &mut Progress,
    ) -> Result<(), Clash> {
        found.iter().zip(expected).try_for_each(|(&found, &expected)| self.equate(found, expected, progress))
    }

    fn bind(&mut self, variable: Type, level: Level, demand: Option<Demand>, ty: Type) -> Result<(), Clash> {
        let free = self.free(ty);
        if free.size > MAX_TYPE_SIZE {
            return Err(Clash::TooLarge);
        }
        if free.variables.contains(&variable) {
            return Err(Clash::Cyclic);
        }
        if let Some(demand) = demand {
            self.close(&free, ty, demand)?;
        }
        for &label in &free.labels {
            if matches!(self.kind(label), LabelKind::Rigid(own) if own > level) {
                return Err(Clash::Escape(label));
            }
            self.lower_label(label, level);
        }
        free.variables.iter().for_each(|&inner| self.lower_variable(inner, level));
        self.nodes[variable.0 as usize] = Node::Link(ty);
        Ok(())
    }

    pub fn unify_labels(&mut self, found: Label, expected: Label) -> Result<(), Clash> {
        let (found, expected) = (self.root(found), self.root(expected));
        let (flexible, level, other) = match (self.kind(found), self.kind(expected)) {
            _ if found == expected => return Ok(()),
            // The label that the source names survives, for the sake of messages.
            (LabelKind::Flexible(_), LabelKind::Flexible(level)) if self.written(expected).is_none() => {
                (expected, level, found)
            }
            (LabelKind::Flexible(level), _) => (found, level, expected),
            (_, LabelKind::Flexible(level)) => (expected, level, found),
            _ => return Err(Clash::Labels(found, expected)),
        };
        if matches!(self.kind(other), LabelKind::Rigid(own) if own > level) {
            return Err(Clash::Escape(other));
        }
        self.lower_label(other, level);
        self.set_kind(flexible, LabelKind::Link(other));
        Ok(())
    }

    /// Typing rule 5: no transition variable is free in the type, and none will be.
    pub fn demand_closed(&mut self, ty: Type, demand: Demand) -> Result<(), Clash> {
        let free = self.free(ty);
        self.close(&free, ty, demand)
    }

    /// The same for a scheme, whose quantified variables are not free.
    pub fn demand_closed_scheme(&mut self, scheme: &Scheme, demand: Demand) -> Result<(), Clash> {
        let mut free = self.free(scheme.body);
        free.variables.retain(|&variable| self.level(variable) != Some(Level::GENERIC));
        free.labels.retain(|&label| self.kind(label) != LabelKind::Flexible(Level::GENERIC));
        self.close(&free, scheme.body, demand)
    }

    fn close(&mut self, free: &Free, ty: Type, demand: Demand) -> Result<(), Clash> {
        if !free.labels.is_empty() {
            return Err(Clash::Open(demand, ty));
        }
        for variable in &free.variables {
            if let Node::Variable { demand: own, .. } = &mut self.nodes[variable.0 as usize] {
                own.get_or_insert(demand);
            }
        }
        Ok(())
    }
}
