//! Types during inference: one arena of nodes, with union-find for both sorts of variable.
//!
//! Every variable has a level, the depth of the `let` or `fun {'a}` that may bind it. The side
//! condition of rule Gen, "free in neither Γ nor A", is then a comparison of levels, and so is the
//! check that a local or hidden type stays in its scope.
//!
//! The binder of a `forall` is a [`LabelKind::Bound`] label, which is never free in a type that
//! inference holds: a `forall` is opened by substitution before anything looks inside.
//!
//! A type is a graph, and every cycle in it goes through a [`Node::Variant`].

mod closed;
mod copy;
mod declaration;
mod free;
mod print;
mod print_declaration;
mod row;
mod scheme;
mod subtype;
mod unify;
mod variance;

pub use closed::Demand;
pub use copy::{Copier, Supply};
pub use declaration::{
    Constructor, ConstructorKind, Declaration, Definition, ExtensionId, Field, Record, Role, TypeId,
};
pub use free::Free;
pub use print::Printer;
pub use row::{Presence, Row, Tag};
pub use scheme::{Quantified, Scheme, Substitution};
pub use unify::{Clash, Obligation};
pub use variance::Variance;

use segue_ir::core::Symbol;
use segue_syntax::source::Span;
use std::rc::Rc;

/// No type may have more nodes than this when it is written out.
pub const MAX_TYPE_SIZE: u32 = 10_000;

/// What one program or phrase may spend: nodes made, and steps of traversals.
const MAX_NODES: usize = 16_000_000;
const MAX_UNKNOWNS: u64 = 400_000_000;

/// A type, valid in the session that made it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Type(u32);

/// A transition variable, or the constant `?`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label(u32);

/// The quotes around an expression, outermost first.
pub type Stage = Rc<[Label]>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Level(u32);

impl Level {
    /// Outside every `let`.
    pub const TOP: Level = Level(0);
    /// Deeper than any variable, so that none can capture a rigid label of this level.
    pub const INNERMOST: Level = Level(u32::MAX - 1);
    /// Quantified by a scheme or a declaration.
    pub const GENERIC: Level = Level(u32::MAX);

    pub fn deeper(self) -> Level {
        Level(self.0 + 1)
    }
}

/// The label of an arrow.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Passing {
    Positional,
    Labelled(Symbol),
    /// The parameter's type is then an option.
    Optional(Symbol),
}

impl Passing {
    pub fn name(&self) -> Option<&Symbol> {
        match self {
            Passing::Positional => None,
            Passing::Labelled(name) | Passing::Optional(name) => Some(name),
        }
    }

    pub fn is_optional(&self) -> bool {
        matches!(self, Passing::Optional(_))
    }
}

#[derive(Clone, Debug)]
pub enum Node {
    Variable {
        level: Level,
        demand: Option<Demand>,
    },
    Link(Type),
    /// If the declaration is an abbreviation, the first look at the node expands it.
    Named(Rc<Applied>),
    /// An abbreviation, kept for printing, and what it stands for.
    Alias(Rc<Applied>, Type),
    Arrow(Passing, Type, Type),
    Tuple(Rc<[Type]>),
    Code(Label, Type),
    Forall(Label, Type),
    /// A polymorphic variant. Unless the row is exact, the node is also a variable, which
    /// unification refines.
    Variant {
        level: Level,
        demand: Option<Demand>,
        row: Rc<Row>,
    },
    /// `(module S with type t = …)`: the module type with the constraints as its arguments, and
    /// the sorted paths that they constrain.
    Package(Rc<Applied>, Rc<[Rc<[Symbol]>]>),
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
    /// Inferred: it stands for exactly one transition variable, or for `?`.
    Flexible(Level),
    /// Bound by a `fun {'a}` that encloses the expression being checked.
    Rigid(Level),
    Bound,
    /// `?`.
    Dynamic,
    Link(Label),
}

#[derive(Clone, Debug)]
struct LabelNode {
    kind: LabelKind,
    written: Option<(Symbol, Span)>,
    /// The last traversal that found it free.
    visit: u32,
}

/// The conventions of a file: see the table for MetaOCaml's files in docs/language.md.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    #[default]
    Segue,
    MetaOCaml,
}

#[derive(Clone, Debug)]
struct Slot {
    node: Node,
    /// The last traversal that reached the node, and the size that it found. Types share subterms,
    /// so a traversal without this would take exponential time.
    visit: (u32, u32),
    /// The same for copying.
    copy: (u32, Type),
    /// The node's size if it is known to hold nothing that [`Free`] lists, and otherwise 0. Such a
    /// type never changes, so traversals need not enter it.
    ground_size: u32,
}

#[derive(Clone, Debug)]
pub struct Types {
    slots: Vec<Slot>,
    labels: Vec<LabelNode>,
    declarations: Vec<Declaration>,
    heirs: closed::Heirs,
    obligations: Vec<Obligation>,
    traversal: u32,
    /// How often traversals have met something that is not ground.
    unknowns: u64,
    /// The number of nodes, and of `unknowns`, when the budget was renewed.
    spent_before: (usize, u64),
    dynamic: Label,
    /// That of the file being checked or described.
    pub dialect: Dialect,
    /// The level of the top-level items. A variable that is no deeper is weak.
    pub top: Level,
    /// A module is being compared with a signature, whose types are revealed.
    pub is_matching: bool,
}

impl Default for Types {
    fn default() -> Types {
        Types {
            slots: Vec::new(),
            labels: vec![LabelNode { kind: LabelKind::Dynamic, written: None, visit: 0 }],
            declarations: Vec::new(),
            heirs: closed::Heirs::default(),
            obligations: Vec::new(),
            traversal: 0,
            unknowns: 0,
            spent_before: (0, 0),
            dynamic: Label(0),
            dialect: Dialect::Segue,
            top: Level::TOP,
            is_matching: false,
        }
    }
}

impl Types {
    pub fn add(&mut self, node: Node) -> Type {
        let ty = Type(self.slots.len() as u32);
        self.slots.push(Slot { node, visit: (0, 0), copy: (0, ty), ground_size: 0 });
        ty
    }

    fn slot(&mut self, ty: Type) -> &mut Slot {
        &mut self.slots[ty.0 as usize]
    }

    fn node(&self, ty: Type) -> &Node {
        &self.slots[ty.0 as usize].node
    }

    fn next_traversal(&mut self) -> u32 {
        self.traversal += 1;
        self.traversal
    }

    pub fn renew_budget(&mut self) {
        self.spent_before = (self.slots.len(), self.unknowns);
    }

    pub fn is_exhausted(&self) -> bool {
        self.slots.len() - self.spent_before.0 > MAX_NODES
            || self.unknowns - self.spent_before.1 > MAX_UNKNOWNS
    }

    pub fn variable(&mut self, level: Level) -> Type {
        self.add(Node::Variable { level, demand: None })
    }

    pub fn arrow(&mut self, parameter: Type, result: Type) -> Type {
        self.add(Node::Arrow(Passing::Positional, parameter, result))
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

    pub fn generic_label(&mut self) -> Label {
        self.label(LabelKind::Flexible(Level::GENERIC), None)
    }

    /// `?`.
    pub fn dynamic(&self) -> Label {
        self.dynamic
    }

    pub fn is_dynamic(&mut self, label: Label) -> bool {
        self.root(label) == self.dynamic
    }

    /// What omitted braces, and the transition of a polymorphic name, stand for.
    pub fn inferred_label(&mut self, level: Level) -> Label {
        match self.dialect {
            Dialect::Segue => self.label(LabelKind::Flexible(level), None),
            Dialect::MetaOCaml => self.dynamic,
        }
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
        while let Node::Link(next) = *self.node(ty) {
            if let Node::Link(after) = *self.node(next) {
                self.slot(ty).node = Node::Link(after);
            }
            ty = next;
        }
        ty
    }

    /// Follows links and abbreviations.
    pub fn resolve(&mut self, mut ty: Type) -> Type {
        loop {
            ty = self.follow(ty);
            match self.node(ty) {
                Node::Alias(_, actual) => ty = *actual,
                Node::Named(applied)
                    if let Definition::Alias(body) = self.declaration(applied.id).definition =>
                {
                    let applied = applied.clone();
                    let actual = self.member(&applied, body);
                    self.slot(ty).node = Node::Alias(applied, actual);
                    ty = actual;
                }
                _ => return ty,
            }
        }
    }

    /// The outermost node, which is neither a link nor an abbreviation.
    pub fn head(&mut self, ty: Type) -> Node {
        let ty = self.resolve(ty);
        self.node(ty).clone()
    }

    /// The outermost node as it was written: it may be an abbreviation.
    pub fn spelling(&mut self, ty: Type) -> Node {
        self.resolve(ty);
        let ty = self.follow(ty);
        self.node(ty).clone()
    }

    /// The same type with a head that no equation in force can replace.
    pub fn refined(&mut self, mut ty: Type) -> Type {
        while let Some(equal) = self.head_id(ty).and_then(|id| self.declaration(id).equation) {
            ty = equal;
        }
        ty
    }

    /// The head of the [`Types::refined`] type.
    pub fn refined_head(&mut self, ty: Type) -> Node {
        let ty = self.refined(ty);
        self.head(ty)
    }

    /// The declared type at the head, if there is one.
    pub fn head_id(&mut self, ty: Type) -> Option<TypeId> {
        let ty = self.resolve(ty);
        match self.node(ty) {
            Node::Named(applied) => Some(applied.id),
            _ => None,
        }
    }

    pub fn is_unknown(&mut self, ty: Type) -> bool {
        let ty = self.resolve(ty);
        matches!(self.node(ty), Node::Variable { .. })
    }

    /// The level of a variable, or of a row that is not exact.
    pub fn level(&mut self, ty: Type) -> Option<Level> {
        let ty = self.resolve(ty);
        match self.node(ty) {
            Node::Variable { level, .. } => Some(*level),
            Node::Variant { level, row, .. } if !row.is_exact() => Some(*level),
            _ => None,
        }
    }

    pub fn set_level(&mut self, variable: Type, new: Level) {
        let variable = self.resolve(variable);
        if let Node::Variable { level, .. } | Node::Variant { level, .. } = &mut self.slot(variable).node {
            *level = new;
        }
    }

    /// Calls `visit` on each type directly inside the node.
    pub fn each_part(node: &Node, mut visit: impl FnMut(Type)) {
        match node {
            Node::Variable { .. } => {}
            Node::Link(inner) | Node::Alias(_, inner) | Node::Code(_, inner) | Node::Forall(_, inner) => {
                visit(*inner)
            }
            Node::Named(applied) | Node::Package(applied, _) => applied.types.iter().copied().for_each(visit),
            Node::Arrow(_, parameter, result) => [*parameter, *result].into_iter().for_each(visit),
            Node::Tuple(items) => items.iter().copied().for_each(visit),
            Node::Variant { row, .. } => row.tags.iter().filter_map(|tag| tag.argument).for_each(visit),
        }
    }

    /// Calls `visit` once on each node that the type reaches, abbreviations included.
    pub fn each_node(&mut self, ty: Type, mut visit: impl FnMut(Type, &Node)) {
        let (traversal, mut waiting) = (self.next_traversal(), vec![ty]);
        while let Some(ty) = waiting.pop() {
            let ty = self.follow(ty);
            self.unknowns += 1;
            if std::mem::replace(&mut self.slot(ty).visit.0, traversal) != traversal {
                let node = self.node(ty);
                visit(ty, node);
                if let Node::Alias(applied, _) = node {
                    waiting.extend(&applied.types);
                }
                Types::each_part(node, |part| waiting.push(part));
            }
        }
    }

    /// Ties a recursive abbreviation: the use becomes the type that it stands for.
    pub fn tie(&mut self, used: Type, actual: Type) {
        if let Node::Named(applied) = self.node(used).clone() {
            self.slot(used).node = Node::Alias(applied, actual);
        }
    }

    /// Forgets which parts of the types are ground, because a declaration in them has become local.
    pub fn unground(&mut self, types: &[Type]) {
        let mut nodes = Vec::new();
        types.iter().for_each(|&ty| self.each_node(ty, |node, _| nodes.push(node)));
        nodes.into_iter().for_each(|node| self.slot(node).ground_size = 0);
    }

    /// Replaces a part of a faulty declaration by a variable.
    pub fn forget(&mut self, ty: Type) {
        *self.slot(ty) = Slot {
            node: Node::Variable { level: Level::TOP, demand: None },
            ground_size: 0,
            ..*self.slot(ty)
        };
    }

    /// What unification has left for the checker to judge.
    pub fn take_obligations(&mut self) -> Vec<Obligation> {
        std::mem::take(&mut self.obligations)
    }
}
