//! Copying types, with variables, labels and declared types replaced.

use super::{
    Applied, Constructor, Declaration, Definition, Field, Label, Level, Node, Quantified, Record, Row,
    Substitution, Tag, Type, TypeId, Types,
};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// Where a type gets the transition that its replacement takes and it did not.
#[derive(Clone, Copy)]
pub enum Supply {
    Label(Label),
    /// A new generic label for each place.
    Fresh,
}

/// One copy, of any number of types that share their variables. It keeps every part that does not
/// change, and never expands an abbreviation.
pub struct Copier<'a> {
    types: &'a mut Types,
    traversal: u32,
    labels: &'a [(Label, Vec<Label>)],
    declarations: Option<&'a FxHashMap<TypeId, TypeId>>,
    supply: Supply,
    /// Labels of which each occurrence becomes a new one.
    separated: &'a [Label],
    /// Whether each generic variable gets a copy, which inherits what is later demanded of it.
    renews_variables: bool,
    /// Types of a scope deeper than this are replaced by what equations say they are.
    unfolds_below: Option<Level>,
    /// Sealed types that are being matched are replaced by what they hide.
    reveals: bool,
    /// The labels that the copy has made.
    pub supplied: Vec<Label>,
}

impl<'a> Copier<'a> {
    pub fn new(types: &'a mut Types) -> Copier<'a> {
        Copier {
            traversal: types.next_traversal(),
            supply: Supply::Label(types.dynamic()),
            types,
            labels: &[],
            declarations: None,
            separated: &[],
            renews_variables: false,
            unfolds_below: None,
            reveals: false,
            supplied: Vec::new(),
        }
    }

    pub fn substituting(mut self, substitution: &'a Substitution) -> Copier<'a> {
        self.labels = &substitution.labels;
        substitution.types.iter().for_each(|&(variable, replacement)| self.replace(variable, replacement));
        self
    }

    pub fn renaming(self, declarations: &'a FxHashMap<TypeId, TypeId>, supply: Supply) -> Copier<'a> {
        Copier { declarations: Some(declarations), supply, ..self }
    }

    pub fn separating(self, separated: &'a [Label]) -> Copier<'a> {
        Copier { separated, ..self }
    }

    pub fn renewing_variables(self, renews_variables: bool) -> Copier<'a> {
        Copier { renews_variables, ..self }
    }

    pub(super) fn unfolding_below(self, level: Level) -> Copier<'a> {
        Copier { unfolds_below: Some(level), ..self }
    }

    pub(super) fn revealing(self) -> Copier<'a> {
        Copier { reveals: true, ..self }
    }

    fn replace(&mut self, variable: Type, replacement: Type) {
        let variable = self.types.follow(variable);
        self.types.slot(variable).copy = (self.traversal, replacement);
    }

    /// Gives each variable or row a copy at the level.
    pub(super) fn instantiate(&mut self, variables: &[Type], level: Level) -> Vec<Type> {
        let mut rows = Vec::new();
        let mut fresh = |&variable: &Type| {
            let variable = self.types.follow(variable);
            let copy = match self.types.node(variable).clone() {
                Node::Variable { demand, .. } => self.types.add(Node::Variable { level, demand }),
                Node::Variant { demand, row, .. } => {
                    let copy = self.types.variable(level);
                    rows.push((copy, demand, row));
                    copy
                }
                _ => return variable,
            };
            self.replace(variable, copy);
            copy
        };
        let copies = variables.iter().map(&mut fresh).collect();
        for (copy, demand, row) in rows {
            let row = self.row(&row).unwrap_or(row);
            self.types.slot(copy).node = Node::Variant { level, demand, row };
        }
        copies
    }

    pub fn all(&mut self, types: &[Type]) -> Vec<Type> {
        types.iter().map(|&ty| self.copy(ty)).collect()
    }

    pub fn copy(&mut self, original: Type) -> Type {
        let ty = self.types.follow(original);
        let slot = self.types.slot(ty);
        let copy = match slot.copy {
            (traversal, copy) if traversal == self.traversal => copy,
            _ if slot.ground_size > 0 && self.declarations.is_none() && !self.reveals => return original,
            _ => segue_stack::deeper(|| self.node(ty)).unwrap_or(ty),
        };
        self.replace(ty, copy);
        if copy == ty { original } else { copy }
    }

    /// `None` if nothing changes.
    fn node(&mut self, ty: Type) -> Option<Type> {
        let node = match self.types.node(ty).clone() {
            Node::Variable { level: Level::GENERIC, .. } if self.renews_variables => {
                return Some(self.renew(ty));
            }
            Node::Variable { .. } | Node::Link(_) => return None,
            Node::Named(applied) => {
                let declaration = self.types.declaration(applied.id);
                match (declaration.equation, &declaration.definition) {
                    (Some(equal), _) if self.unfolds_below.is_some_and(|level| declaration.scope > level) => {
                        return Some(self.copy(equal));
                    }
                    _ if let Some(hidden) =
                        declaration.hidden.filter(|_| declaration.revealed && self.reveals) =>
                    {
                        let actual = self.types.reapply(&applied, hidden);
                        return Some(self.copy(actual));
                    }
                    // A rigid type that has become a variable.
                    (_, &Definition::Alias(variable)) if declaration.role == super::Role::Rigid => {
                        return Some(self.copy(variable)).filter(|&copy| copy != variable);
                    }
                    _ => Node::Named(self.applied(&applied)?),
                }
            }
            Node::Alias(applied, actual) => return self.alias(ty, applied, actual),
            Node::Package(applied, names) => Node::Package(self.applied(&applied)?, names),
            Node::Arrow(passing, parameter, result) => {
                let copies = (self.copy(parameter), self.copy(result));
                (copies != (parameter, result)).then_some(Node::Arrow(passing, copies.0, copies.1))?
            }
            Node::Tuple(items) => {
                let copies: Rc<[Type]> = items.iter().map(|&item| self.copy(item)).collect();
                (copies != items).then_some(Node::Tuple(copies))?
            }
            Node::Code(label, inner) => {
                let (transition, copy) = (self.transition(&[label]), self.copy(inner));
                return (transition != [label] || copy != inner).then(|| self.types.code(&transition, copy));
            }
            Node::Forall(binder, _) if self.labels.iter().any(|(label, _)| *label == binder) => return None,
            Node::Forall(binder, body) => {
                let copy = self.copy(body);
                (copy != body).then_some(Node::Forall(binder, copy))?
            }
            Node::Variant { level, row, .. } if !row.is_exact() => {
                return (level == Level::GENERIC && self.renews_variables).then(|| self.renew(ty));
            }
            Node::Variant { level, demand, row } => {
                let copy = self.types.variable(level);
                self.replace(ty, copy);
                let row = self.row(&row)?;
                self.types.slot(copy).node = Node::Variant { level, demand, row };
                return Some(copy);
            }
        };
        Some(self.types.add(node))
    }

    fn renew(&mut self, variable: Type) -> Type {
        let copy = self.instantiate(&[variable], Level::GENERIC)[0];
        self.types.inherit(variable, copy, None);
        copy
    }

    fn alias(&mut self, ty: Type, applied: Rc<Applied>, actual: Type) -> Option<Type> {
        let is_replaced = self.declarations.is_some_and(|map| map.contains_key(&applied.id));
        if is_replaced || !self.separated.is_empty() && !applied.transitions.is_empty() {
            let applied = self.applied(&applied)?;
            return Some(self.types.add(Node::Named(applied)));
        }
        let copy = self.copy(actual);
        // An argument that the abbreviation does not use may lead back here.
        self.replace(ty, copy);
        match self.applied(&applied) {
            Some(arguments) => Some(self.types.add(Node::Alias(arguments, copy))),
            None => (copy != actual).then_some(copy),
        }
    }

    fn row(&mut self, row: &Row) -> Option<Rc<Row>> {
        let copy = |tag: &Tag| Tag { argument: tag.argument.map(|ty| self.copy(ty)), ..tag.clone() };
        let tags: Vec<_> = row.tags.iter().map(copy).collect();
        (tags != row.tags).then(|| Rc::new(Row { tags, closed: row.closed }))
    }

    pub fn id(&self, id: TypeId) -> TypeId {
        self.declarations.and_then(|map| map.get(&id)).copied().unwrap_or(id)
    }

    fn applied(&mut self, applied: &Applied) -> Option<Rc<Applied>> {
        let (id, types) = (self.id(applied.id), self.all(&applied.types));
        let mut transitions: Vec<_> = applied.transitions.iter().map(|old| self.transition(old)).collect();
        if id != applied.id {
            let count = self.types.declaration(id).labels.len();
            transitions.resize_with(count, || match self.supply {
                Supply::Label(label) => vec![label],
                Supply::Fresh => vec![self.fresh_label()],
            });
        }
        (id != applied.id || types != applied.types || transitions != applied.transitions)
            .then(|| Rc::new(Applied { id, types, transitions }))
    }

    fn fresh_label(&mut self) -> Label {
        let label = self.types.generic_label();
        self.supplied.push(label);
        label
    }

    fn transition(&mut self, transition: &[Label]) -> Vec<Label> {
        let mut copy = Vec::with_capacity(transition.len());
        for &label in transition {
            let root = self.types.root(label);
            match self.labels.iter().find(|(replaced, _)| *replaced == root) {
                Some((_, replacement)) => copy.extend(replacement),
                None if self.separated.contains(&root) => copy.push(self.fresh_label()),
                None => copy.push(label),
            }
        }
        copy
    }

    /// `labels` are those of the owner, which the constructor's result takes.
    pub fn constructor(&mut self, constructor: &Constructor, more_labels: &[Label]) -> Constructor {
        let mut labels = constructor.quantified.labels.clone();
        labels.extend(more_labels.iter().filter(|label| !constructor.quantified.labels.contains(label)));
        Constructor {
            owner: self.id(constructor.owner),
            quantified: Quantified { types: self.all(&constructor.quantified.types), labels },
            fields: self.all(&constructor.fields),
            result: self.copy(constructor.result),
            witnessed: self.all(&constructor.witnessed),
            ..constructor.clone()
        }
    }

    /// Gives the new declaration the parameters and the definition of the old one.
    pub fn define(&mut self, old: TypeId, new: TypeId) {
        let Declaration { parameters, constrained, definition, hidden, .. } =
            self.types.declaration(old).clone();
        let labels = self.types.declaration(new).labels.clone();
        let definition = match definition {
            Definition::Alias(body) => Definition::Alias(self.copy(body)),
            Definition::Private(body) => Definition::Private(self.copy(body)),
            Definition::Variant(constructors) => Definition::Variant(
                constructors
                    .iter()
                    .map(|own| Rc::new(Constructor { owner: new, ..self.constructor(own, &labels) }))
                    .collect(),
            ),
            Definition::Record(record) => {
                let field = |field: &Field| Field {
                    universals: self.all(&field.universals),
                    ty: self.copy(field.ty),
                    ..field.clone()
                };
                let fields: Vec<_> = record.fields.iter().map(field).collect();
                // Values of the copy and of the original may meet, so a demand on either holds of both.
                for (copy, original) in fields.iter().zip(&record.fields) {
                    for (&copy, &original) in copy.universals.iter().zip(&original.universals) {
                        self.types.inherit(copy, original, None);
                    }
                }
                Definition::Record(Rc::new(Record::new(new, fields)))
            }
            other => other,
        };
        let (parameters, constrained) = (self.all(&parameters), constrained.map(|all| self.all(&all)));
        let hidden = hidden.map(|hidden| self.id(hidden));
        let declaration = self.types.declaration_mut(new);
        (declaration.parameters, declaration.constrained) = (parameters, constrained);
        (declaration.definition, declaration.hidden) = (definition, declaration.hidden.or(hidden));
    }
}
