//! The body that the simplifier writes: where it has got to, what defines each value, which blocks
//! dominate which, and the state of memory.
//!
//! A jump is not written until its target's turn comes: a target with one way in continues the same
//! block, and a target with none is dropped.

use super::memory::{Regions, Version, Versions};
use crate::flow::{
    Atom, BlockId, CallerId, Dominators, Edge, Exit, Function, Id, Instruction, Op, Origin, Repr, Table,
    Value,
};

/// A list of edges that wait for one target.
#[derive(Clone, Copy)]
pub(super) struct Waiting(usize);

impl Waiting {
    /// The list for a block, where this is the first of one list for each block.
    pub fn of(self, block: BlockId) -> Waiting {
        Waiting(self.0 + block.index())
    }
}

pub(super) struct Builder {
    function: Function,
    block: BlockId,
    /// Of what is emitted next.
    pub origin: Origin,
    definitions: Table<Value, Option<(BlockId, u32)>>,
    dominators: Dominators,
    /// For each block, the state of memory where it ends so far.
    versions: Table<BlockId, Versions>,
    last_version: Version,
    waiting: Vec<Vec<Edge>>,
}

impl Builder {
    /// With the parameters of `model`.
    pub fn new(model: &Function) -> Builder {
        let mut function = Function::default();
        for &value in model.parameters() {
            function.add_parameter(Function::ENTRY, model.values[value]);
        }
        Builder {
            function,
            block: Function::ENTRY,
            origin: Origin::default(),
            definitions: Table::default(),
            dominators: Dominators::default(),
            versions: Table::filled(1, Versions::default()),
            last_version: Version::default(),
            waiting: Vec::new(),
        }
    }

    pub fn finish(self) -> Function {
        self.function
    }

    pub fn function(&self) -> &Function {
        &self.function
    }

    pub fn block(&self) -> BlockId {
        self.block
    }

    pub fn repr(&self, atom: Atom) -> Repr {
        self.function.repr(atom)
    }

    /// The operation that made an atom.
    #[inline]
    pub fn definition(&self, atom: Atom) -> Option<(Op, &[Atom])> {
        let (block, index) = self.place(atom.value()?)?;
        let instruction = &self.function.blocks[block].instructions[index as usize];
        Some((instruction.op, &instruction.operands))
    }

    /// The block of an instruction, and its index there.
    #[inline]
    pub fn place(&self, value: Value) -> Option<(BlockId, u32)> {
        *self.definitions.values().as_slice().get(value.index())?
    }

    /// Whether every way here leads through `block`. May say no when the answer is yes.
    pub fn has_passed(&self, block: BlockId) -> bool {
        self.dominators.dominates(block, self.block)
    }

    /// The condition whose truth alone leads to the current block.
    pub fn guard(&self) -> Option<Atom> {
        match self.function.blocks[self.dominators.parent(self.block)].exit {
            Exit::Branch(condition, [then, _]) if then == self.block => Some(condition),
            _ => None,
        }
    }

    pub fn version(&self, region: Regions) -> Version {
        self.versions[self.block].of(region)
    }

    pub fn overwrite(&mut self, regions: Regions) {
        if regions != Regions::default() {
            self.versions[self.block].replace(regions, self.last_version.next());
        }
    }

    pub fn add_caller(&mut self, call: Origin) -> CallerId {
        self.function.callers.push(call)
    }

    pub fn emit(&mut self, op: Op, operands: Vec<Atom>, repr: Repr) -> Atom {
        while self.definitions.len() < self.function.values.len() {
            self.definitions.push(None);
        }
        self.overwrite(Regions::written_by(op, &operands, &self.function));
        let (result, Origin { position, caller }) = (self.function.values.push(repr), self.origin);
        let instructions = &mut self.function.blocks[self.block].instructions;
        self.definitions.push(Some((self.block, instructions.len() as u32)));
        instructions.push(Instruction { result, op, operands, position, caller });
        Atom::Value(result)
    }

    pub fn exit(&mut self, exit: Exit) {
        let block = &mut self.function.blocks[self.block];
        (block.exit, block.exit_caller) = (exit, self.origin.caller);
    }

    /// Gives the first of this many new lists.
    pub fn wait(&mut self, count: usize) -> Waiting {
        self.waiting.resize(self.waiting.len() + count, Vec::new());
        Waiting(self.waiting.len() - count)
    }

    /// Drops this list, and all later ones.
    pub fn stop_waiting(&mut self, first: Waiting) {
        self.waiting.truncate(first.0);
    }

    /// Leaves the current block for `target`.
    pub fn send(&mut self, target: Waiting, atoms: Vec<Atom>) {
        self.waiting[target.0].push(Edge { from: self.block, atoms });
    }

    /// Goes on where the waiting edges meet, if there are any.
    pub fn resume(&mut self, target: Waiting) -> Option<Vec<Atom>> {
        let edges = std::mem::take(&mut self.waiting[target.0]);
        // Latest first, so that each step up the tree is short.
        let sources = edges.iter().rev().map(|edge| edge.from);
        let dominator = sources.clone().reduce(|left, right| self.dominators.common(left, right))?;
        let fresh = self.last_version.next();
        let versions =
            sources.map(|from| self.versions[from]).reduce(|left, right| left.meet(right, fresh))?;
        let joined = self.function.join(edges)?;
        self.dominated_by(dominator);
        self.block = joined.from;
        self.versions[self.block] = versions;
        Some(joined.atoms)
    }

    /// Goes on in the header of a new loop, and gives its parameters.
    pub fn open_loop(&mut self, initial: Vec<Atom>) -> Vec<Atom> {
        let header = self.function.add_block();
        self.dominated_by(self.block);
        let parameter = |&atom: &Atom| self.function.add_parameter(header, self.function.repr(atom));
        let parameters = initial.iter().map(parameter).collect();
        self.exit(Exit::Jump(header, initial));
        self.block = header;
        parameters
    }

    /// Gives the blocks for true and false, each of which is to be entered.
    pub fn branch(&mut self, condition: Atom) -> [BlockId; 2] {
        let sides = self.function.branch(self.block, condition);
        self.dominated_by(self.block);
        sides
    }

    pub fn enter(&mut self, side: BlockId) {
        self.block = side;
    }

    pub fn switch(&mut self, index: Atom, targets: impl Iterator<Item = Waiting>) {
        let (from, mut blocks) = (self.block, rustc_hash::FxHashMap::default());
        let block = |target: Waiting| {
            *blocks.entry(target.0).or_insert_with(|| {
                self.block = self.function.add_block();
                self.send(target, Vec::new());
                self.block
            })
        };
        let targets = targets.map(block).collect();
        self.function.blocks[from].exit = Exit::Switch(index, targets);
        self.dominated_by(from);
    }

    /// Guards the call that has just been emitted.
    pub fn catch(&mut self, handler: Waiting) {
        let (next, edge) = self.function.catch(self.block);
        self.dominated_by(self.block);
        self.waiting[handler.0].push(edge);
        self.block = next;
    }

    /// Records `dominator` for the blocks that have just been made, which start with its memory.
    fn dominated_by(&mut self, dominator: BlockId) {
        self.dominators.extend(&self.function, dominator);
        while self.versions.len() < self.function.blocks.len() {
            self.versions.push(self.versions[dominator]);
        }
    }
}
