//! What is free in a type.

use super::{Label, LabelKind, Node, Type, TypeId, Types};

/// Each thing once, from left to right.
#[derive(Debug, Default)]
pub struct Free {
    /// Variables, and rows that are not exact.
    pub variables: Vec<Type>,
    /// `?` is not among them.
    pub labels: Vec<Label>,
    /// The declared types that are [local](super::Declaration::is_local). They may repeat.
    pub locals: Vec<TypeId>,
    /// The number of nodes of the type as a tree, in which a polymorphic variant is a leaf; saturates.
    pub size: u32,
    pub has_forall: bool,
    pub has_variant: bool,
}

struct Collector<'t> {
    types: &'t mut Types,
    traversal: u32,
    free: Free,
}

impl Types {
    pub fn free(&mut self, ty: Type) -> Free {
        self.free_in(&[ty])
    }

    pub fn free_in(&mut self, types: &[Type]) -> Free {
        let mut collector =
            Collector { traversal: self.next_traversal(), types: self, free: Free::default() };
        let size = collector.all(types);
        Free { size, ..collector.free }
    }

    /// Whether the variable occurs outside every polymorphic variant.
    pub fn occurs_unguarded(&mut self, variable: Type, ty: Type) -> bool {
        let (traversal, mut waiting) = (self.next_traversal(), vec![ty]);
        while let Some(ty) = waiting.pop() {
            let ty = self.resolve(ty);
            if ty == variable {
                return true;
            }
            let is_new = std::mem::replace(&mut self.slot(ty).visit.0, traversal) != traversal;
            if is_new && !matches!(self.node(ty), Node::Variant { .. }) {
                Types::each_part(self.node(ty), |part| waiting.push(part));
            }
        }
        false
    }
}

impl Collector<'_> {
    fn all(&mut self, types: &[Type]) -> u32 {
        types.iter().fold(0, |size: u32, &ty| size.saturating_add(self.collect(ty)))
    }

    fn collect(&mut self, ty: Type) -> u32 {
        let ty = self.types.resolve(ty);
        let slot = self.types.slot(ty);
        if slot.ground_size > 0 {
            return slot.ground_size;
        }
        let (visit, size) = slot.visit;
        if visit == self.traversal {
            self.types.unknowns += 1;
            return size;
        }
        let unknowns = self.types.unknowns;
        let size = segue_stack::deeper(|| self.below(ty)).saturating_add(1);
        self.types.slot(ty).visit = (self.traversal, size);
        if self.types.unknowns == unknowns {
            self.types.slot(ty).ground_size = size;
        } else {
            self.types.unknowns += 1;
        }
        size
    }

    fn below(&mut self, ty: Type) -> u32 {
        match self.types.node(ty).clone() {
            Node::Variable { .. } => {
                self.free.variables.push(ty);
                self.types.unknowns += 1;
                0
            }
            Node::Named(applied) | Node::Package(applied, _) => {
                if self.types.declaration(applied.id).is_local() {
                    self.free.locals.push(applied.id);
                    self.types.unknowns += 1;
                }
                let labels = applied.transitions.iter().flatten();
                labels.clone().for_each(|&label| self.label(label));
                self.all(&applied.types).saturating_add(labels.count() as u32)
            }
            Node::Arrow(_, parameter, result) => self.all(&[parameter, result]),
            Node::Tuple(items) => self.all(&items),
            Node::Code(label, inner) => {
                self.label(label);
                self.collect(inner)
            }
            Node::Forall(binder, body) => {
                self.free.has_forall = true;
                self.types.unknowns += 1;
                let size = self.collect(body);
                // Only the outline of a `let rec` has a binder that is still rigid.
                self.free.labels.retain(|&label| label != binder);
                size
            }
            Node::Variant { row, .. } => {
                self.free.has_variant = true;
                self.types.slot(ty).visit = (self.traversal, 1);
                self.types.unknowns += row.tags.len() as u64 + 1;
                self.free.variables.extend((!row.is_exact()).then_some(ty));
                for argument in row.tags.iter().filter_map(|tag| tag.argument) {
                    self.collect(argument);
                }
                0
            }
            Node::Link(_) | Node::Alias(..) => unreachable!("the type is resolved"),
        }
    }

    fn label(&mut self, label: Label) {
        let label = self.types.root(label);
        self.types.unknowns += 1;
        let node = &mut self.types.labels[label.0 as usize];
        if !matches!(node.kind, LabelKind::Bound | LabelKind::Dynamic)
            && std::mem::replace(&mut node.visit, self.traversal) != self.traversal
        {
            self.free.labels.push(label);
        }
    }
}
