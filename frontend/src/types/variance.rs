//! Variance, and the relaxed value restriction.

use super::{Definition, Level, Node, Type, TypeId, Types};
use rustc_hash::{FxHashMap, FxHashSet};

/// The sides on which a parameter may occur.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Variance {
    pub positive: bool,
    pub negative: bool,
}

impl Variance {
    pub const UNUSED: Variance = Variance { positive: false, negative: false };
    pub const COVARIANT: Variance = Variance { positive: true, negative: false };
    pub const CONTRAVARIANT: Variance = Variance { positive: false, negative: true };
    pub const INVARIANT: Variance = Variance { positive: true, negative: true };

    fn of(self, inner: Variance) -> Variance {
        Variance {
            positive: self.positive && inner.positive || self.negative && inner.negative,
            negative: self.positive && inner.negative || self.negative && inner.positive,
        }
    }

    pub fn join(self, other: Variance) -> Variance {
        Variance { positive: self.positive || other.positive, negative: self.negative || other.negative }
    }

    pub fn is_within(self, bound: Variance) -> bool {
        self.join(bound) == bound
    }
}

impl Types {
    /// The sides on which each variable occurs in the types.
    fn occurrences(&mut self, mut waiting: Vec<(Type, Variance)>) -> FxHashMap<Type, Variance> {
        let (mut found, mut seen) = (FxHashMap::<Type, Variance>::default(), FxHashSet::default());
        while let Some((ty, side)) = waiting.pop() {
            let ty = self.resolve(ty);
            if side == Variance::UNUSED || self.slot(ty).ground_size > 0 || !seen.insert((ty, side)) {
                continue;
            }
            if self.level(ty).is_some() {
                found.entry(ty).and_modify(|known| *known = known.join(side)).or_insert(side);
            }
            match self.node(ty) {
                Node::Named(applied) => {
                    let variances = &self.declaration(applied.id).variances;
                    waiting.extend(applied.types.iter().zip(variances).map(|(&ty, &own)| (ty, side.of(own))));
                }
                Node::Package(applied, _) => {
                    waiting.extend(applied.types.iter().map(|&ty| (ty, Variance::INVARIANT)))
                }
                &Node::Arrow(_, parameter, result) => {
                    waiting.extend([(parameter, side.of(Variance::CONTRAVARIANT)), (result, side)])
                }
                node => Types::each_part(node, |part| waiting.push((part, side))),
            }
        }
        found
    }

    /// The variables of a type of which its values may take or keep one.
    pub fn dangerous_variables(&mut self, ty: Type) -> Vec<Type> {
        let found = self.occurrences(vec![(ty, Variance::COVARIANT)]);
        found.into_iter().filter(|(_, side)| side.negative).map(|(variable, _)| variable).collect()
    }

    /// Leaves a computation only those variables to generalise of which it can hold no value.
    pub fn restrict(&mut self, ty: Type, level: Level) {
        for variable in self.dangerous_variables(ty) {
            self.lower_variable(variable, level);
        }
    }

    /// The variances that the definition shows, given those of the types that it mentions.
    pub fn definition_variances(&mut self, id: TypeId) -> Vec<Variance> {
        let declaration = self.declaration(id).clone();
        let mut variances = vec![Variance::UNUSED; declaration.parameters.len()];
        let mut add = |types: &mut Types, arguments: &[Type], parts: Vec<(Type, Variance)>| {
            let found = types.occurrences(parts);
            for (index, (variance, &argument)) in variances.iter_mut().zip(arguments).enumerate() {
                let argument = types.resolve(argument);
                let mut others = arguments.iter().enumerate().filter(|(other, _)| *other != index);
                let is_plain = types.is_unknown(argument)
                    && !others.any(|(_, &other)| types.free(other).variables.contains(&argument));
                let own = if is_plain {
                    found.get(&argument).copied().unwrap_or_default()
                } else {
                    Variance::INVARIANT
                };
                *variance = variance.join(own);
            }
        };
        match &declaration.definition {
            _ if declaration.parameters.is_empty() => {}
            Definition::Alias(body) | Definition::Private(body) => {
                add(self, &declaration.parameters, vec![(*body, Variance::COVARIANT)])
            }
            Definition::Record(record) => {
                let side = |mutable| if mutable { Variance::INVARIANT } else { Variance::COVARIANT };
                add(
                    self,
                    &declaration.parameters,
                    record.fields.iter().map(|field| (field.ty, side(field.mutable))).collect(),
                );
            }
            Definition::Variant(constructors) => {
                for constructor in constructors.iter() {
                    if let Node::Named(result) = self.head(constructor.result) {
                        add(
                            self,
                            &result.types,
                            constructor.fields.iter().map(|&ty| (ty, Variance::COVARIANT)).collect(),
                        );
                    }
                }
            }
            _ => return declaration.variances,
        }
        variances
    }
}

impl Types {
    /// Whether two instances of `ty` can be equal only if their instances of `part` are.
    pub fn determines(&mut self, ty: Type, part: Type) -> bool {
        let (part, mut waiting, mut seen) = (self.resolve(part), vec![ty], FxHashSet::default());
        while let Some(ty) = waiting.pop() {
            let (ty, node) = (self.resolve(ty), self.head(ty));
            if ty == part {
                return true;
            }
            let is_opaque = self
                .head_id(ty)
                .map(|id| self.declaration(id))
                .is_some_and(|own| own.is_abstract() && !own.injective && !own.secret);
            if seen.insert(ty) && !is_opaque {
                Types::each_part(&node, |inner| waiting.push(inner));
            }
        }
        false
    }
}
