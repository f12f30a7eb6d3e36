//! Substitution, generalisation and instantiation.

use super::*;

/// The variables that a `let` generalises.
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
        self.traversal += 1;
        for &(variable, replacement) in &substitution.types {
            let variable = self.resolve(variable);
            self.visit(variable, replacement.0);
        }
        self.copy(ty, &substitution.labels)
    }

    /// τ[α := B].
    pub fn substitute_label(&mut self, ty: Type, label: Label, transition: Vec<Label>) -> Type {
        if transition == [label] {
            return ty;
        }
        self.substitute(ty, &Substitution { types: Vec::new(), labels: vec![(label, transition)] })
    }

    fn copy(&mut self, original: Type, labels: &[(Label, Vec<Label>)]) -> Type {
        let ty = self.follow(original);
        if self.is_ground(ty) {
            return original;
        }
        let copy = match self.visited(ty) {
            Some(copy) => Type(copy),
            None => self.copy_node(ty, labels).unwrap_or(ty),
        };
        self.visit(ty, copy.0);
        if copy == ty { original } else { copy }
    }

    /// `None` if nothing changes.
    fn copy_node(&mut self, ty: Type, labels: &[(Label, Vec<Label>)]) -> Option<Type> {
        let node = match self.nodes[ty.0 as usize].clone() {
            Node::Variable { .. } | Node::Link(_) => return None,
            Node::Named(applied) => Node::Named(self.copy_applied(&applied, labels)?),
            Node::Alias(applied, actual) => {
                let copy = self.copy(actual, labels);
                match self.copy_applied(&applied, labels) {
                    None if copy == actual => return None,
                    arguments => Node::Alias(arguments.unwrap_or(applied), copy),
                }
            }
            Node::Arrow(parameter, result) => {
                let copies = (self.copy(parameter, labels), self.copy(result, labels));
                (copies != (parameter, result)).then_some(Node::Arrow(copies.0, copies.1))?
            }
            Node::Tuple(items) => {
                let copies: Rc<[Type]> = items.iter().map(|&item| self.copy(item, labels)).collect();
                (copies != items).then_some(Node::Tuple(copies))?
            }
            Node::Code(label, inner) => {
                let (transition, copy) = (self.copy_transition(&[label], labels), self.copy(inner, labels));
                return (transition != [label] || copy != inner).then(|| self.code(&transition, copy));
            }
            Node::Forall(binder, _) if labels.iter().any(|(label, _)| *label == binder) => return None,
            Node::Forall(binder, body) => {
                let copy = self.copy(body, labels);
                (copy != body).then_some(Node::Forall(binder, copy))?
            }
        };
        Some(self.add(node))
    }

    fn copy_applied(&mut self, applied: &Applied, labels: &[(Label, Vec<Label>)]) -> Option<Rc<Applied>> {
        let types: Vec<_> = applied.types.iter().map(|&ty| self.copy(ty, labels)).collect();
        let transitions: Vec<_> =
            applied.transitions.iter().map(|old| self.copy_transition(old, labels)).collect();
        (types != applied.types || transitions != applied.transitions)
            .then(|| Rc::new(Applied { id: applied.id, types, transitions }))
    }

    fn copy_transition(&mut self, transition: &[Label], labels: &[(Label, Vec<Label>)]) -> Vec<Label> {
        let mut copy = Vec::with_capacity(transition.len());
        for &label in transition {
            let root = self.root(label);
            match labels.iter().find(|(replaced, _)| *replaced == root) {
                Some((_, replacement)) => copy.extend(replacement),
                None => copy.push(label),
            }
        }
        copy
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
        if let Node::Variable { level, .. } = &mut self.nodes[variable.0 as usize]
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

    /// Quantifies what is deeper than `level`: transition variables always, and type variables
    /// only for a value. Variables that an earlier call quantified are listed again.
    pub fn generalise(&mut self, ty: Type, level: Level, is_value: bool) -> Result<Quantified, Clash> {
        let Free { variables: mut types, mut labels, size, .. } = self.free(ty);
        if size > MAX_TYPE_SIZE {
            return Err(Clash::TooLarge);
        }
        types.retain(|variable| match &mut self.nodes[variable.0 as usize] {
            Node::Variable { level: own, .. } if *own > level => {
                *own = if is_value { Level::GENERIC } else { level };
                is_value
            }
            _ => false,
        });
        labels.retain(|&label| matches!(self.kind(label), LabelKind::Flexible(own) if own > level));
        labels.iter().for_each(|&label| self.set_kind(label, LabelKind::Flexible(Level::GENERIC)));
        Ok(Quantified { types, labels })
    }

    /// The scheme's body at fresh variables, and those variables.
    pub fn instantiate(&mut self, scheme: &Scheme, level: Level) -> (Type, Quantified) {
        let mut fresh = Quantified::default();
        let mut substitution = Substitution::default();
        for &variable in &scheme.quantified.types {
            let demand = self.demand(variable);
            let copy = self.add(Node::Variable { level, demand });
            fresh.types.push(copy);
            substitution.types.push((variable, copy));
        }
        for &label in &scheme.quantified.labels {
            let copy = self.label(LabelKind::Flexible(level), None);
            fresh.labels.push(copy);
            substitution.labels.push((label, vec![copy]));
        }
        (self.substitute(scheme.body, &substitution), fresh)
    }
}
