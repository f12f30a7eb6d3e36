//! Whether types could be equal, for the cases that a GADT rules out. It changes no type: what it
//! assumes of variables and abstract types is kept on the side, and can be taken back.

use crate::types::{Constructor, Definition, Level, Node, Type, TypeId, Types};
use rustc_hash::FxHashMap;

/// One comparison gives up, and says yes, after this many steps.
const STEPS: u32 = 2_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Unknown {
    Variable(Type),
    Abstract(TypeId),
}

#[derive(Default)]
pub struct Assumptions {
    values: FxHashMap<Unknown, Type>,
    order: Vec<Unknown>,
}

impl Assumptions {
    pub fn mark(&self) -> usize {
        self.order.len()
    }

    pub fn restore(&mut self, mark: usize) {
        self.order.drain(mark..).for_each(|unknown| _ = self.values.remove(&unknown));
    }

    fn unknown(types: &mut Types, ty: Type) -> Option<Unknown> {
        match types.head(ty) {
            Node::Variable { .. } => Some(Unknown::Variable(types.resolve(ty))),
            Node::Named(applied)
                if applied.types.is_empty() && types.declaration(applied.id).is_abstract() =>
            {
                Some(Unknown::Abstract(applied.id))
            }
            _ => None,
        }
    }

    /// The type, or what it is assumed to be.
    pub fn known(&self, types: &mut Types, mut ty: Type) -> Type {
        while let Some(&value) = Assumptions::unknown(types, ty).and_then(|unknown| self.values.get(&unknown))
        {
            ty = value;
        }
        ty
    }

    /// Assumes that the two are equal. False if they cannot be.
    pub fn assume(&mut self, types: &mut Types, left: Type, right: Type) -> bool {
        let (mut waiting, mut steps) = (vec![(left, right)], 0..STEPS);
        while let (Some((left, right)), Some(_)) = (waiting.pop(), steps.next()) {
            let (left, right) = (self.known(types, left), self.known(types, right));
            let unknowns = (Assumptions::unknown(types, left), Assumptions::unknown(types, right));
            if let ((Some(unknown), _), value, _) | ((_, Some(unknown)), _, value) = (unknowns, right, left) {
                if unknowns.0 != unknowns.1 {
                    self.values.insert(unknown, value);
                    self.order.push(unknown);
                }
                continue;
            }
            let heads = [types.head(left), types.head(right)];
            let is_abstract = |node: &Node| matches!(node, Node::Named(applied) if types.declaration(applied.id).is_abstract());
            let are_alike = match &heads {
                _ if heads.iter().any(is_abstract) => continue,
                [Node::Named(a), Node::Named(b)] if a.id != b.id => {
                    // A signature may have sealed one as the other.
                    let names =
                        |id| types.declaration(id).hidden.is_some() || types.declaration(id).is_local();
                    if names(a.id) || names(b.id) { continue } else { false }
                }
                [Node::Variant { row: a, .. }, Node::Variant { row: b, .. }]
                    if a.is_exact() && b.is_exact() =>
                {
                    a.has_bounds_of(b)
                }
                [Node::Variant { .. }, Node::Variant { .. }] | [Node::Package(..), Node::Package(..)] => {
                    continue;
                }
                [Node::Tuple(a), Node::Tuple(b)] => a.len() == b.len(),
                [a, b] => std::mem::discriminant(a) == std::mem::discriminant(b),
            };
            if !are_alike {
                return false;
            }
            let [left, right] = heads.map(|head| {
                let mut parts = Vec::new();
                Types::each_part(&head, |part| parts.push(part));
                parts
            });
            waiting.extend(left.into_iter().zip(right));
        }
        true
    }

    /// Assumes that a value of the type has the constructor, and gives the types of its fields.
    pub fn open(&mut self, types: &mut Types, constructor: &Constructor, ty: Type) -> Option<Vec<Type>> {
        let parts = [&constructor.fields[..], &[constructor.result]].concat();
        let (mut parts, _) = types.instantiate_all(&constructor.quantified.types, &parts, Level::GENERIC);
        let result = parts.pop()?;
        self.assume(types, result, ty).then_some(parts)
    }

    /// Whether the type plainly has no value, looking through `depth` constructors.
    pub fn is_empty(&mut self, types: &mut Types, ty: Type, depth: u32) -> bool {
        let (ty, Some(depth)) = (self.known(types, ty), depth.checked_sub(1)) else { return false };
        match types.head(ty) {
            Node::Tuple(items) => items.iter().any(|&item| self.is_empty(types, item, depth)),
            Node::Named(applied) => match types.declaration(applied.id).definition.clone() {
                Definition::Variant(all) if all.len() <= 16 => all.iter().all(|constructor| {
                    let mark = self.mark();
                    let fields = self.open(types, constructor, ty);
                    let is_empty = fields.is_none_or(|fields| {
                        fields.into_iter().any(|field| self.is_empty(types, field, depth))
                    });
                    self.restore(mark);
                    is_empty
                }),
                Definition::Record(record) if record.fields.len() <= 16 => {
                    record.fields.iter().any(|field| {
                        let ty = types.member(&applied, field.ty);
                        self.is_empty(types, ty, depth)
                    })
                }
                _ => false,
            },
            _ => false,
        }
    }
}
