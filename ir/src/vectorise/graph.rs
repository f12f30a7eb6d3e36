//! One iteration of a loop as expressions without branches. Equal expressions are one node.

use super::invariant::{Invariant, Invariants, Linear};
use super::kernel::{Counter, Operation, index};
use super::logic::{Formula, Logic};
use super::range::Range;
use crate::core::FloatOp;
use crate::flow::{Atom, Id, Repr, Scalar, Table};
use rustc_hash::FxHashMap;

index! {
    NodeId,
}

/// Memory that types keep apart from all other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Region {
    Elements(Repr),
    Fields(Repr),
    Bytes,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Place {
    /// A [`Node::Fixed`] or a [`Node::Row`].
    pub object: NodeId,
    pub region: Region,
    /// In bytes, from the object's contents.
    pub offset: Linear,
    pub scalar: Scalar,
}

impl Place {
    pub fn moved(&self, bytes: i64) -> Place {
        Place { offset: self.offset.offset(bytes), ..self.clone() }
    }

    pub fn bytes(&self) -> i64 {
        self.scalar.bytes().into()
    }

    /// How far on another place is, if that is a constant.
    pub fn distance_to(&self, other: &Place) -> Option<i64> {
        (self.object == other.object).then(|| other.offset.minus(&self.offset).as_constant())?
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    Linear(Linear),
    /// A float or a pointer.
    Fixed(Invariant),
    Truth(bool),
    /// An integer that is 1 or 0.
    Flag(Invariant),
    Load(Place),
    /// An array in an array, which is another in each iteration.
    Row(Place),
    RowLength(NodeId),
    /// What a variable of this loop holds when an iteration begins. The number only tells them apart.
    Carried(Counter, u32),
    /// What it holds when its loop is over.
    After(NodeId),
    /// The same bits, as a float for an integer or the other way round.
    Bits(NodeId),
    /// Integers have 64 bits here. Only `Less` and the shifts have an unsigned form.
    Apply(Operation, Vec<NodeId>),
    /// An operation on floats that may be reordered or fused.
    Relaxed(FloatOp, [NodeId; 2]),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    Int(Range),
    Float,
    Pointer,
    Mask(Formula),
}

impl Class {
    pub fn of(repr: Repr) -> Class {
        match repr {
            Repr::Int => Class::Int(Range::ANY),
            Repr::Float => Class::Float,
            Repr::Pointer => Class::Pointer,
        }
    }
}

impl Node {
    pub fn operands(&self) -> &[NodeId] {
        match self {
            Node::Apply(_, operands) => operands,
            Node::Relaxed(_, operands) => operands,
            Node::Bits(operand) | Node::After(operand) | Node::RowLength(operand) => {
                std::slice::from_ref(operand)
            }
            Node::Load(place) | Node::Row(place) => std::slice::from_ref(&place.object),
            _ => &[],
        }
    }
}

/// A node comes after its operands.
pub(super) struct Graph {
    pub invariants: Invariants,
    pub logic: Logic,
    nodes: Table<NodeId, (Node, Class)>,
    known: FxHashMap<Node, NodeId>,
    masks: FxHashMap<Formula, NodeId>,
    /// Where to suppose that an unknown invariant lies, when it meets a lane.
    guess: Option<Range>,
    /// The invariants that have met a lane and may lie outside the guess.
    pub guessed: Vec<Linear>,
}

impl std::ops::Index<NodeId> for Graph {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id].0
    }
}

impl Graph {
    pub const FALSE: NodeId = NodeId(0);
    pub const TRUE: NodeId = NodeId(1);

    pub fn new(guess: Option<Range>) -> Graph {
        let mut graph = Graph {
            invariants: Invariants::default(),
            logic: Logic::new(),
            nodes: Table::default(),
            known: FxHashMap::default(),
            masks: FxHashMap::default(),
            guess,
            guessed: Vec::new(),
        };
        graph.mask_for(Formula::FALSE, Node::Truth(false));
        graph.mask_for(Formula::TRUE, Node::Truth(true));
        graph
    }

    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    pub fn class(&self, id: NodeId) -> Class {
        self.nodes[id].1
    }

    pub fn range(&self, id: NodeId) -> Range {
        if let Class::Int(range) = self.class(id) { range } else { Range::ANY }
    }

    pub fn add(&mut self, node: Node, class: Class) -> NodeId {
        *self.known.entry(node).or_insert_with_key(|node| self.nodes.push((node.clone(), class)))
    }

    /// The first mask that had this formula, or else `node`.
    pub fn mask_for(&mut self, formula: Formula, node: Node) -> NodeId {
        let mask = self.find_mask(formula).unwrap_or_else(|| self.add(node, Class::Mask(formula)));
        *self.masks.entry(formula).or_insert(mask)
    }

    pub fn find(&self, node: &Node) -> Option<NodeId> {
        self.known.get(node).copied()
    }

    pub fn find_mask(&self, formula: Formula) -> Option<NodeId> {
        self.masks.get(&formula).copied()
    }

    /// A mask that is no combination of others.
    pub fn test(&mut self, node: Node) -> NodeId {
        self.known.get(&node).copied().unwrap_or_else(|| {
            let formula = self.logic.unknown();
            self.mask_for(formula, node)
        })
    }

    pub fn linear(&mut self, linear: Linear) -> NodeId {
        let range = self.invariants.range(&linear);
        self.add(Node::Linear(linear), Class::Int(range))
    }

    pub fn int(&mut self, number: i64) -> NodeId {
        self.linear(number.into())
    }

    pub fn float(&mut self, number: f64) -> NodeId {
        let constant = self.invariants.atom(Atom::Float(number.to_bits()), Repr::Float, Range::ANY);
        self.fixed(constant)
    }

    pub fn fixed(&mut self, invariant: Invariant) -> NodeId {
        match self.invariants.repr(invariant) {
            Repr::Int => self.linear(self.invariants.linear(invariant)),
            repr => self.add(Node::Fixed(invariant), Class::of(repr)),
        }
    }

    pub fn load(&mut self, place: Place) -> NodeId {
        let is_float = place.scalar.repr() == Repr::Float;
        let class = if is_float { Class::Float } else { Class::Int(Range::of_scalar(place.scalar)) };
        self.add(Node::Load(place), class)
    }

    pub fn carried(&mut self, counter: Counter, repr: Repr) -> NodeId {
        self.add(Node::Carried(counter, self.size() as u32), Class::of(repr))
    }

    pub fn as_linear(&self, id: NodeId) -> Option<&Linear> {
        if let Node::Linear(linear) = &self[id] { Some(linear) } else { None }
    }

    pub fn as_int(&self, id: NodeId) -> Option<i64> {
        self.as_linear(id)?.as_constant()
    }

    pub fn as_float(&self, id: NodeId) -> Option<f64> {
        let Node::Fixed(invariant) = self[id] else { return None };
        if let Atom::Float(bits) = self.invariants.constant(invariant)? {
            Some(f64::from_bits(bits))
        } else {
            None
        }
    }

    /// The operands of a node, if it is this operation.
    pub fn as_applied<const COUNT: usize>(&self, id: NodeId, wanted: Operation) -> Option<[NodeId; COUNT]> {
        match &self[id] {
            Node::Apply(operation, operands) if *operation == wanted => operands[..].try_into().ok(),
            _ => None,
        }
    }

    /// Of a number or a pointer.
    pub fn as_invariant(&mut self, id: NodeId) -> Option<Invariant> {
        match &self.nodes[id].0 {
            Node::Linear(linear) if linear.is_invariant() => Some(self.invariants.value(linear)),
            &Node::Fixed(invariant) => Some(invariant),
            _ => None,
        }
    }

    /// The range of an operand of arithmetic on lanes, under the guess.
    pub fn lane_range(&mut self, id: NodeId) -> Range {
        if let (Node::Linear(linear), Class::Int(range)) = &mut self.nodes[id]
            && linear.is_invariant()
            && range.span() > u32::MAX.into()
        {
            self.guessed.push(linear.clone());
            *range = self.guess.unwrap_or(*range);
        }
        self.range(id)
    }

    /// An operation that gives a number, as it stands.
    pub fn apply(&mut self, operation: Operation, operands: &[NodeId]) -> NodeId {
        let ranges: Vec<Range> = operands.iter().map(|&operand| self.lane_range(operand)).collect();
        let is_float = match operation {
            Operation::FloatOfInt | Operation::SingleOfBits => true,
            Operation::IntOfFloat | Operation::BitsOfSingle => false,
            _ => self.class(operands[operands.len() - 1]) == Class::Float,
        };
        let class = if is_float { Class::Float } else { Class::Int(Range::of(operation, &ranges)) };
        self.add(Node::Apply(operation, operands.to_vec()), class)
    }

    /// The nodes that `roots` need, in order. `first_and_next` opens a carried variable.
    pub fn reach(
        &self,
        roots: impl IntoIterator<Item = NodeId>,
        first_and_next: impl Fn(NodeId) -> Option<[NodeId; 2]>,
    ) -> Vec<NodeId> {
        let mut seen = Table::filled(self.size(), false);
        let mut work: Vec<NodeId> = roots.into_iter().collect();
        while let Some(id) = work.pop() {
            if !std::mem::replace(&mut seen[id], true) {
                work.extend(self[id].operands());
                work.extend(first_and_next(id).into_iter().flatten());
            }
        }
        seen.iter().filter(|(_, seen)| **seen).map(|(id, _)| id).collect()
    }
}
