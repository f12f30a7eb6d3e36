//! Substitution, generalisation and instantiation.

use super::{Clash, Copier, Free, Label, LabelKind, Level, MAX_TYPE_SIZE, Node, Type, Types};
use segue_syntax::source::Span;

/// The variables that a `let` generalises, or what one use puts for them.
#[derive(Clone, Debug, Default)]
pub struct Quantified {
    pub types: Vec<Type>,
    pub labels: Vec<Label>,
}

impl Quantified {
    pub fn is_empty(&self) -> bool {
        self.types.is_empty() && self.labels.is_empty()
    }
}

#[derive(Clone, Debug)]
pub struct Scheme {
    pub quantified: Quantified,
    pub body: Type,
}

impl Scheme {
    pub fn monomorphic(body: Type) -> Scheme {
        Scheme { quantified: Quantified::default(), body }
    }
}

/// Replaces variables by types, and labels by transitions of any length.
#[derive(Clone, Debug, Default)]
pub struct Substitution {
    pub types: Vec<(Type, Type)>,
    pub labels: Vec<(Label, Vec<Label>)>,
}

impl Types {
    /// Shares every part of the type that does not change.
    pub fn substitute(&mut self, ty: Type, substitution: &Substitution) -> Type {
        if substitution.types.is_empty() && substitution.labels.is_empty() {
            return ty;
        }
        Copier::new(self).substituting(substitution).copy(ty)
    }

    /// τ[α := B].
    pub fn substitute_label(&mut self, ty: Type, label: Label, transition: Vec<Label>) -> Type {
        if transition == [label] {
            return ty;
        }
        self.substitute(ty, &Substitution { types: Vec::new(), labels: vec![(label, transition)] })
    }

    /// Rule Gen: ∀α. τ for a rigid α. What is still unknown in τ moves out to `level`, so that it
    /// can never turn out to mention α.
    pub fn forall(&mut self, label: Label, body: Type, level: Level) -> Type {
        let binder = self.label(LabelKind::Bound, self.written(label).cloned());
        let body = self.substitute_label(body, label, vec![binder]);
        self.lower(body, level);
        self.add(Node::Forall(binder, body))
    }

    /// Keeps every `let` deeper than `level` from generalising a variable of the type.
    pub fn lower(&mut self, ty: Type, level: Level) {
        let free = self.free(ty);
        free.variables.iter().for_each(|&variable| self.lower_variable(variable, level));
        free.labels.iter().for_each(|&label| self.lower_label(label, level));
    }

    pub fn lower_variable(&mut self, variable: Type, limit: Level) {
        if let Node::Variable { level, .. } | Node::Variant { level, .. } = &mut self.slot(variable).node
            && *level != Level::GENERIC
        {
            *level = limit.min(*level);
        }
    }

    pub fn lower_label(&mut self, label: Label, limit: Level) {
        if let LabelKind::Flexible(level) = self.kind(label)
            && level != Level::GENERIC
        {
            self.set_kind(label, LabelKind::Flexible(limit.min(level)));
        }
    }

    /// Quantifies what is deeper than `level`. Variables that an earlier call quantified are listed again.
    pub fn generalise(&mut self, ty: Type, level: Level) -> Result<Quantified, Clash> {
        let Free { variables: mut types, mut labels, size, .. } = self.free(ty);
        if size > MAX_TYPE_SIZE {
            return Err(Clash::TooLarge);
        }
        types.retain(|&variable| self.level(variable).is_some_and(|own| own > level));
        types.iter().for_each(|&variable| self.set_level(variable, Level::GENERIC));
        labels.retain(|&label| matches!(self.kind(label), LabelKind::Flexible(own) if own > level));
        labels.iter().for_each(|&label| self.set_kind(label, LabelKind::Flexible(Level::GENERIC)));
        Ok(Quantified { types, labels })
    }

    /// The types with fresh copies of the variables, and those copies.
    pub fn instantiate_all(
        &mut self,
        variables: &[Type],
        types: &[Type],
        level: Level,
    ) -> (Vec<Type>, Vec<Type>) {
        let mut copier = Copier::new(self);
        let copies = copier.instantiate(variables, level);
        (copier.all(types), copies)
    }

    /// As [`Types::instantiate_all`], after a substitution for other variables and for labels.
    pub fn instantiate_under(
        &mut self,
        substitution: &Substitution,
        variables: &[Type],
        types: &[Type],
        level: Level,
    ) -> (Vec<Type>, Vec<Type>) {
        let mut copier = Copier::new(self).substituting(substitution);
        let copies = copier.instantiate(variables, level);
        (copier.all(types), copies)
    }

    /// The scheme's body at fresh variables, and those variables. They must meet whatever comes to
    /// be demanded of the scheme's own, or there is an error at `used_at`.
    pub fn instantiate(&mut self, scheme: &Scheme, level: Level, used_at: Span) -> (Type, Quantified) {
        if scheme.quantified.is_empty() {
            return (scheme.body, Quantified::default());
        }
        let labels: Vec<_> = scheme.quantified.labels.iter().map(|_| self.inferred_label(level)).collect();
        let pairs = scheme.quantified.labels.iter().zip(&labels).map(|(&old, &new)| (old, vec![new]));
        let substitution = Substitution { types: Vec::new(), labels: pairs.collect() };
        let mut copier = Copier::new(self).substituting(&substitution);
        let types = copier.instantiate(&scheme.quantified.types, level);
        let body = copier.copy(scheme.body);
        for (&variable, &copy) in scheme.quantified.types.iter().zip(&types) {
            self.inherit(variable, copy, Some(used_at));
        }
        (body, Quantified { types, labels })
    }
}
