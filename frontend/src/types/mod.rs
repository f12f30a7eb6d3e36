//! Types during inference: one arena of nodes, with union-find for both sorts of variable.
//!
//! Every variable has a level, the depth of the `let` or `fun {'a}` that may bind it. The side
//! condition of rule Gen, "free in neither Γ nor A", is then a comparison of levels.
//!
//! The binder of a `forall` is a [`LabelKind::Bound`] label, which is never free in a type that
//! inference holds: a `forall` is opened by substitution before anything looks inside.

mod declaration;
mod print;
mod scheme;
mod unify;

pub use declaration::*;
pub use print::Printer;
pub use scheme::{Quantified, Scheme, Substitution};
pub use unify::Clash;

use crate::source::Span;
use segue_ir::core::Symbol;
use std::rc::Rc;

/// No type may have more nodes than this when it is written out.
pub const MAX_TYPE_SIZE: u32 = 10_000;

/// What one program or phrase may spend: nodes made, and steps of traversals.
const MAX_NODES: usize = 16_000_000;
const MAX_UNKNOWNS: u64 = 400_000_000;

/// A type, valid in the session that made it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Type(u32);

/// A transition variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label(u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Level(u32);

impl Level {
    /// Outside every `let`: a variable here is weak.
    pub const TOP: Level = Level(0);
    /// Deeper than any variable, so that none can capture a rigid label of this level.
    pub const INNERMOST: Level = Level(u32::MAX - 1);
    /// Quantified by a scheme or a declaration.
    pub const GENERIC: Level = Level(u32::MAX);

    pub fn deeper(self) -> Level {
        Level(self.0 + 1)
    }
}

/// Why a type must be closed.
#[derive(Clone, Copy, Debug)]
pub enum Demand {
    Storage,
    /// The variable at this place is used at a later stage than its binder's.
    Persistence(Span),
}

#[derive(Clone, Debug)]
pub enum Node {
    Variable {
        level: Level,
        demand: Option<Demand>,
    },
    Link(Type),
    Named(Rc<Applied>),
    /// An abbreviation, kept for printing, and what it stands for.
    Alias(Rc<Applied>, Type),
    Arrow(Type, Type),
    Tuple(Rc<[Type]>),
    Code(Label, Type),
    Forall(Label, Type),
}

/// A declared type with its arguments.
#[derive(Debug)]
pub struct Applied {
    pub id: TypeId,
    pub types: Vec<Type>,
    pub transitions: Vec<Vec<Label>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LabelKind {
    /// Inferred: it stands for exactly one transition variable.
    Flexible(Level),
    /// Bound by a `fun {'a}` that encloses the expression being checked.
    Rigid(Level),
    Bound,
    Link(Label),
}

#[derive(Clone, Debug)]
struct LabelNode {
    kind: LabelKind,
    written: Option<(Symbol, Span)>,
    /// The last traversal that found it free.
    visit: u64,
}

/// The variables that are free in a type, each once, from left to right.
#[derive(Debug, Default)]
pub struct Free {
    pub variables: Vec<Type>,
    pub labels: Vec<Label>,
    /// The number of nodes of the type as a tree; saturates.
    pub size: u32,
    /// Whether a `forall` is a part of the type.
    pub has_forall: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Types {
    nodes: Vec<Node>,
    labels: Vec<LabelNode>,
    declarations: Vec<Declaration>,
    /// For each node, the last traversal that reached it and what that found. Types share
    /// subterms, so a traversal without this would take exponential time.
    visits: Vec<(u64, u32)>,
    traversal: u64,
    /// For each node, its size if it is known to hold no variable and no label, and otherwise 0.
    /// Such a type never changes, so traversals need not enter it.
    ground_sizes: Vec<u32>,
    /// How often traversals have met something that is not ground.
    unknowns: u64,
    /// The number of nodes, and of `unknowns`, when the budget was renewed.
    spent_before: (usize, u64),
}

impl Types {
    pub fn add(&mut self, node: Node) -> Type {
        self.nodes.push(node);
        self.visits.push((0, 0));
        self.ground_sizes.push(0);
        Type(self.nodes.len() as u32 - 1)
    }

    pub fn renew_budget(&mut self) {
        self.spent_before = (self.nodes.len(), self.unknowns);
    }

    pub fn is_exhausted(&self) -> bool {
        self.nodes.len() - self.spent_before.0 > MAX_NODES
            || self.unknowns - self.spent_before.1 > MAX_UNKNOWNS
    }

    pub fn variable(&mut self, level: Level) -> Type {
        self.add(Node::Variable { level, demand: None })
    }

    pub fn arrow(&mut self, parameter: Type, result: Type) -> Type {
        self.add(Node::Arrow(parameter, result))
    }

    pub fn named(&mut self, id: TypeId, types: Vec<Type>) -> Type {
        self.add(Node::Named(Rc::new(Applied { id, types, transitions: Vec::new() })))
    }

    /// ▷A τ, for a transition A with its outermost variable first.
    pub fn code(&mut self, transition: &[Label], inner: Type) -> Type {
        transition.iter().rev().fold(inner, |inner, &label| self.add(Node::Code(label, inner)))
    }

    pub fn label(&mut self, kind: LabelKind, written: Option<(Symbol, Span)>) -> Label {
        self.labels.push(LabelNode { kind, written, visit: 0 });
        Label(self.labels.len() as u32 - 1)
    }

    /// The name that the source gives the label, and where.
    pub fn written(&self, label: Label) -> Option<&(Symbol, Span)> {
        self.labels[label.0 as usize].written.as_ref()
    }

    pub fn kind(&self, label: Label) -> LabelKind {
        self.labels[label.0 as usize].kind
    }

    pub fn set_kind(&mut self, label: Label, kind: LabelKind) {
        self.labels[label.0 as usize].kind = kind;
    }

    pub fn root(&mut self, mut label: Label) -> Label {
        while let LabelKind::Link(next) = self.kind(label) {
            if let link @ LabelKind::Link(_) = self.kind(next) {
                self.set_kind(label, link);
            }
            label = next;
        }
        label
    }

    /// Follows links, halving the path.
    fn follow(&mut self, mut ty: Type) -> Type {
        while let Node::Link(next) = self.nodes[ty.0 as usize] {
            if let Node::Link(after) = self.nodes[next.0 as usize] {
                self.nodes[ty.0 as usize] = Node::Link(after);
            }
            ty = next;
        }
        ty
    }

    /// Follows links and abbreviations.
    pub fn resolve(&mut self, mut ty: Type) -> Type {
        loop {
            ty = self.follow(ty);
            match self.nodes[ty.0 as usize] {
                Node::Alias(_, actual) => ty = actual,
                _ => return ty,
            }
        }
    }

    /// The outermost node, which is neither a link nor an abbreviation.
    pub fn head(&mut self, ty: Type) -> Node {
        let ty = self.resolve(ty);
        self.nodes[ty.0 as usize].clone()
    }

    /// The declared type at the head, if there is one.
    pub fn head_id(&mut self, ty: Type) -> Option<TypeId> {
        match self.head(ty) {
            Node::Named(applied) => Some(applied.id),
            _ => None,
        }
    }

    /// The level of a type that is still a variable.
    pub fn level(&mut self, ty: Type) -> Option<Level> {
        match self.head(ty) {
            Node::Variable { level, .. } => Some(level),
            _ => None,
        }
    }

    pub fn demand(&mut self, ty: Type) -> Option<Demand> {
        match self.head(ty) {
            Node::Variable { demand, .. } => demand,
            _ => None,
        }
    }

    pub fn free(&mut self, ty: Type) -> Free {
        self.traversal += 1;
        let mut free = Free::default();
        free.size = self.collect(ty, &mut free);
        free
    }

    fn collect(&mut self, ty: Type, free: &mut Free) -> u32 {
        let ty = self.resolve(ty);
        if self.is_ground(ty) {
            return self.ground_sizes[ty.0 as usize];
        }
        if let Some(size) = self.visited(ty) {
            self.unknowns += 1;
            return size;
        }
        let unknowns = self.unknowns;
        let below = match self.nodes[ty.0 as usize].clone() {
            Node::Variable { .. } => {
                free.variables.push(ty);
                self.unknowns += 1;
                0
            }
            Node::Named(applied) => {
                let labels = applied.transitions.iter().flatten();
                labels.clone().for_each(|&label| self.collect_label(label, free));
                self.collect_all(&applied.types, free).saturating_add(labels.count() as u32)
            }
            Node::Arrow(parameter, result) => self.collect_all(&[parameter, result], free),
            Node::Tuple(items) => self.collect_all(&items, free),
            Node::Code(label, inner) => {
                self.collect_label(label, free);
                self.collect(inner, free)
            }
            Node::Forall(binder, body) => {
                (free.has_forall, self.unknowns) = (true, self.unknowns + 1);
                let size = self.collect(body, free);
                // Only the outline of a `let rec` has a binder that is still rigid.
                free.labels.retain(|&label| label != binder);
                size
            }
            Node::Link(_) | Node::Alias(..) => unreachable!("the type is resolved"),
        };
        let size = below.saturating_add(1);
        self.visit(ty, size);
        if self.unknowns == unknowns {
            self.ground_sizes[ty.0 as usize] = size;
        } else {
            self.unknowns += 1;
        }
        size
    }

    fn is_ground(&self, ty: Type) -> bool {
        self.ground_sizes[ty.0 as usize] > 0
    }

    fn collect_all(&mut self, types: &[Type], free: &mut Free) -> u32 {
        types.iter().fold(0, |size: u32, &ty| size.saturating_add(self.collect(ty, free)))
    }

    fn collect_label(&mut self, label: Label, free: &mut Free) {
        let label = self.root(label);
        self.unknowns += 1;
        if self.kind(label) != LabelKind::Bound
            && std::mem::replace(&mut self.labels[label.0 as usize].visit, self.traversal) != self.traversal
        {
            free.labels.push(label);
        }
    }

    fn visited(&self, ty: Type) -> Option<u32> {
        let (traversal, found) = self.visits[ty.0 as usize];
        (traversal == self.traversal).then_some(found)
    }

    fn visit(&mut self, ty: Type, found: u32) {
        self.visits[ty.0 as usize] = (self.traversal, found);
    }
}
