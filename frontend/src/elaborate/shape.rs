//! From types to shapes. A shape sees through every abstraction that the program has sealed.

use super::Elaborator;
use crate::infer::{too_much_work, type_too_large};
use crate::types::{
    Applied, Definition, Label, LabelKind, Level, MAX_TYPE_SIZE, Node, Quantified, Role, Type, TypeId,
};
use rustc_hash::FxHashMap;
use segue_ir::core::{Arguments, Base, Generics, Name, Shape, Transition};
use std::rc::Rc;

/// Abstract types of recursive modules can stand for each other, and then have no values.
const MAX_UNSEALINGS: usize = 100_000;

/// What the binders of core around an expression have named.
#[derive(Default)]
pub struct Bound {
    variables: FxHashMap<Type, Shape>,
    labels: FxHashMap<Label, Name>,
    /// Each ambient transition, with its name in the definition being elaborated.
    renamed: Vec<(Name, Name)>,
}

/// What an abstract type stands for.
pub struct ShapeFunction {
    pub generics: Generics,
    pub body: Shape,
}

/// Arguments in the place of generics.
pub struct Substitution<'a> {
    generics: &'a Generics,
    arguments: &'a Arguments,
    renamed: &'a [(Name, Name)],
}

impl Substitution<'_> {
    fn ty(&self, name: Name) -> Option<&Shape> {
        self.arguments.types.get(self.generics.types.iter().position(|&own| own == name)?)
    }

    fn transition(&self, names: &[Name]) -> Transition {
        let replace = |&name: &Name| {
            let given = self
                .generics
                .transitions
                .iter()
                .position(|&own| own == name)
                .and_then(|index| self.arguments.transitions.get(index));
            given.cloned().unwrap_or_else(|| {
                vec![self.renamed.iter().rfind(|pair| pair.0 == name).map_or(name, |pair| pair.1)]
            })
        };
        names.iter().flat_map(replace).collect()
    }

    fn shape(&self, shape: &Shape) -> Shape {
        let mut labels = self.transition(&shape.labels);
        let base = match &shape.base {
            &Base::Variable(name) if let Some(given) = self.ty(name) => {
                labels.extend(&given.labels);
                given.base.clone()
            }
            Base::Pointer(names) => {
                let replace = |&name: &Name| {
                    self.ty(name).map_or_else(|| self.transition(&[name]), |given| given.names().collect())
                };
                pointer(names.iter().flat_map(replace).collect())
            }
            Base::Applied(name, parts) => Base::Applied(
                *name,
                segue_stack::deeper(|| parts.iter().map(|part| self.shape(part)).collect()),
            ),
            other => other.clone(),
        };
        Shape { labels, base }
    }

    pub fn arguments(&self, own: &Arguments) -> Arguments {
        Arguments {
            types: own.types.iter().map(|shape| self.shape(shape)).collect(),
            transitions: own.transitions.iter().map(|names| self.transition(names)).collect(),
        }
    }
}

pub fn pointer(mut names: Vec<Name>) -> Base {
    names.sort_unstable();
    names.dedup();
    Base::Pointer(names)
}

impl Elaborator<'_> {
    pub(super) fn substitution<'a>(
        &'a self,
        generics: &'a Generics,
        arguments: &'a Arguments,
    ) -> Substitution<'a> {
        Substitution { generics, arguments, renamed: &self.bound.renamed }
    }

    /// Runs `elaborate` with these shapes for the variables, and these names for the labels.
    pub(super) fn assuming<T>(
        &mut self,
        shapes: Vec<(Type, Shape)>,
        names: Vec<(Label, Name)>,
        elaborate: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let (mut variables, mut labels) = (Vec::new(), Vec::new());
        for (variable, shape) in shapes {
            let variable = self.types.resolve(variable);
            variables.push((variable, self.bound.variables.insert(variable, shape)));
        }
        for (label, name) in names {
            let label = self.types.root(label);
            labels.push((label, self.bound.labels.insert(label, name)));
        }
        let result = elaborate(self);
        restore(&mut self.bound.variables, variables);
        restore(&mut self.bound.labels, labels);
        result
    }

    /// Runs `elaborate` with a new name for each of the variables.
    pub(super) fn under<T>(
        &mut self,
        quantified: &Quantified,
        elaborate: impl FnOnce(&mut Self) -> T,
    ) -> (Generics, T) {
        let types: Vec<_> = quantified.types.iter().map(|_| self.fresh()).collect();
        let transitions: Vec<_> = quantified.labels.iter().map(|_| self.fresh()).collect();
        let shapes = quantified
            .types
            .iter()
            .zip(&types)
            .map(|(&variable, &name)| (variable, Shape::of(Base::Variable(name))));
        let result = self.assuming(
            shapes.collect(),
            quantified.labels.iter().copied().zip(transitions.iter().copied()).collect(),
            elaborate,
        );
        (Generics { types, transitions }, result)
    }

    /// As [`Elaborator::under`], and the ambient transitions come last among the generics.
    pub(super) fn under_ambient<T>(
        &mut self,
        quantified: &Quantified,
        elaborate: impl FnOnce(&mut Self) -> T,
    ) -> (Generics, T) {
        let (ambient, depth) = (self.site.ambient.clone(), self.bound.renamed.len());
        let names: Vec<_> = ambient.iter().map(|&(label, _)| (label, self.fresh())).collect();
        self.bound.renamed.extend(ambient.iter().zip(&names).map(|(outer, own)| (outer.1, own.1)));
        let (mut generics, result) =
            self.assuming(Vec::new(), names.clone(), |own| own.under(quantified, elaborate));
        self.bound.renamed.truncate(depth);
        generics.transitions.extend(names.iter().map(|own| own.1));
        (generics, result)
    }

    /// The name of `?`.
    pub(super) fn dynamic(&mut self) -> Name {
        let names = &mut self.emitted.names;
        *self.emitted.declarations.dynamic.get_or_insert_with(|| names.fresh())
    }

    pub(super) fn label(&mut self, label: Label) -> Name {
        let label = self.types.root(label);
        match (self.bound.labels.get(&label), self.types.kind(label)) {
            (_, LabelKind::Dynamic) => return self.dynamic(),
            (Some(&name), _) => return name,
            // A later phrase must not merge two labels that have been compiled as different constants.
            (None, LabelKind::Flexible(level)) if level <= self.types.top => {
                self.types.set_kind(label, LabelKind::Rigid(Level::TOP))
            }
            _ => {}
        }
        let names = &mut self.emitted.names;
        *self.emitted.constants.entry(label).or_insert_with(|| names.fresh())
    }

    pub(super) fn transition(&mut self, labels: &[Label]) -> Transition {
        labels.iter().map(|&label| self.label(label)).collect()
    }

    pub(super) fn arguments(&mut self, instance: &Quantified) -> Arguments {
        Arguments {
            types: instance.types.iter().map(|&ty| self.shape(ty)).collect(),
            transitions: instance.labels.iter().map(|&label| vec![self.label(label)]).collect(),
        }
    }

    fn variable_shape(&mut self, variable: Type) -> Shape {
        let variable = self.types.resolve(variable);
        self.bound.variables.get(&variable).cloned().unwrap_or_else(|| {
            if self.types.is_unknown(variable) && self.types.level(variable) <= Some(self.types.top) {
                self.defaulted.push(variable);
            }
            Shape::pointer()
        })
    }

    fn function_of(&self, id: TypeId) -> Option<Rc<ShapeFunction>> {
        self.emitted.shapes.find(&self.emitted.frames, self.site.frame, id)
    }

    pub fn shape(&mut self, mut ty: Type) -> Shape {
        let (mut labels, mut unsealings) = (Vec::new(), 0);
        let inner = loop {
            match self.types.head(ty) {
                Node::Code(label, inner) => {
                    labels.push(self.label(label));
                    ty = inner;
                }
                Node::Variable { .. } => break self.variable_shape(ty),
                Node::Named(applied) if let Some(base) = &self.types.declaration(applied.id).base => {
                    break Shape::of(base.clone());
                }
                Node::Named(applied)
                    if self.types.declaration(applied.id).is_abstract() && unsealings < MAX_UNSEALINGS =>
                {
                    if let Some(function) = self.function_of(applied.id) {
                        break segue_stack::deeper(|| self.applied_shape(&function, &applied));
                    }
                    let declaration = self.types.declaration(applied.id);
                    ty = match (declaration.hidden, &declaration.definition) {
                        (Some(hidden), _) => self.types.reapply(&applied, hidden),
                        (None, &Definition::Private(body)) => self.types.member(&applied, body),
                        _ => break self.pointer(ty),
                    };
                    unsealings += 1;
                }
                _ => break self.pointer(ty),
            }
        };
        labels.extend(inner.labels);
        Shape { labels, base: inner.base }
    }

    fn applied_shape(&mut self, function: &ShapeFunction, applied: &Applied) -> Shape {
        let types = applied.types.iter().map(|&ty| self.shape(ty)).collect();
        let arguments = Arguments {
            types,
            transitions: applied.transitions.iter().map(|labels| self.transition(labels)).collect(),
        };
        self.substitution(&function.generics, &arguments).shape(&function.body)
    }

    /// The shape of an object that holds values of the type.
    pub(super) fn pointer(&mut self, ty: Type) -> Shape {
        Shape::of(pointer(self.free_names(ty, &[])))
    }

    /// The names in a type, without those of the labels.
    pub(super) fn free_names(&mut self, ty: Type, except: &[Label]) -> Vec<Name> {
        let free = self.types.free(ty);
        // Inference bounds a type when it binds a variable, but the parts may grow afterwards.
        if free.size > MAX_TYPE_SIZE || self.types.is_exhausted() {
            let error = if self.types.is_exhausted() { too_much_work } else { type_too_large };
            self.failure.get_or_insert_with(|| Box::new(error(self.span)));
            return Vec::new();
        }
        let mut names: Vec<_> = free
            .labels
            .iter()
            .filter(|label| !except.contains(label))
            .map(|&label| self.label(label))
            .collect();
        for variable in free.variables {
            names.extend(self.variable_shape(variable).names());
        }
        for &id in self.types.dependencies(free.locals).iter() {
            let declaration = self.types.declaration(id);
            match (declaration.role, declaration.definition.clone(), self.function_of(id)) {
                (Role::Rigid, Definition::Alias(variable), _) if self.types.is_unknown(variable) => {
                    names.extend(self.variable_shape(variable).names())
                }
                (Role::Parameter, _, Some(function)) => {
                    let shape =
                        self.substitution(&Generics::default(), &Arguments::default()).shape(&function.body);
                    let Generics { types, transitions } = &function.generics;
                    names.extend(
                        shape.names().filter(|name| !types.contains(name) && !transitions.contains(name)),
                    );
                }
                _ => {}
            }
        }
        names.retain(|&name| Some(name) != self.emitted.declarations.dynamic);
        names
    }

    /// What the type is as a function of its parameters and its first `own` transitions. Any
    /// further transition is `extra`.
    pub(super) fn shape_function(&mut self, id: TypeId, own: usize, extra: Label) -> ShapeFunction {
        let declaration = self.types.declaration(id);
        let (count, parameters) = (declaration.labels.len(), declaration.parameters.len());
        let types: Vec<_> = (0..parameters).map(|_| self.types.variable(Level::GENERIC)).collect();
        let labels: Vec<_> = (0..own).map(|_| self.types.generic_label()).collect();
        let transitions = (0..count).map(|index| vec![labels.get(index).copied().unwrap_or(extra)]).collect();
        let ty = self.types.add(Node::Named(Rc::new(Applied { id, types: types.clone(), transitions })));
        let (generics, body) = self.under(&Quantified { types, labels }, |own| own.shape(ty));
        ShapeFunction { generics, body }
    }

    /// What a witness says of the type, which is closed.
    pub(super) fn witness_shape(&mut self, id: TypeId) -> Shape {
        let ShapeFunction { generics, body } = self.shape_function(id, 0, self.types.dynamic());
        let types =
            (0..generics.types.len() as u32).map(|position| Shape::of(Base::Parameter(position))).collect();
        self.substitution(&generics, &Arguments { types, transitions: Vec::new() }).shape(&body)
    }

    /// Makes the type the one that a witness describes, and gives the pattern that reads that.
    pub(super) fn witness_pattern(&mut self, id: TypeId) -> segue_ir::core::Pattern {
        let (name, parameters) = (self.fresh(), self.types.declaration(id).parameters.len() as u32);
        let types: Vec<_> = (0..parameters).map(|_| self.fresh()).collect();
        let base = match parameters {
            0 => Base::Variable(name),
            _ => Base::Applied(name, types.iter().map(|&own| Shape::of(Base::Variable(own))).collect()),
        };
        let function =
            ShapeFunction { generics: Generics { types, transitions: Vec::new() }, body: Shape::of(base) };
        self.emitted.shapes.bind(self.site.frame, id, Rc::new(function));
        self.emitted.witnesses.insert(name);
        segue_ir::core::Pattern::Witness { name, parameters }
    }
}

fn restore<K: Eq + std::hash::Hash, V>(map: &mut FxHashMap<K, V>, earlier: Vec<(K, Option<V>)>) {
    for (key, value) in earlier.into_iter().rev() {
        match value {
            Some(value) => map.insert(key, value),
            None => map.remove(&key),
        };
    }
}
