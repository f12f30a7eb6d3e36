//! Function bodies.
//!
//! Only [`Exit::Jump`] may enter a block that has several predecessors, so no edge is critical.
//! Once a body has been tidied, its blocks are in reverse postorder.

use super::index::{BlockId, CallerId, Table, Value};
use super::op::{Atom, Op, Raising};
use crate::core::Position;
use crate::core::Repr;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Function {
    /// The parameters of the entry block are the arguments, then the closure if there is one.
    pub blocks: Table<BlockId, Block>,
    pub values: Table<Value, Repr>,
    pub callers: Table<CallerId, Origin>,
}

/// A place in the source, and the inlined call through which a function came to have it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Origin {
    pub position: Position,
    pub caller: Option<CallerId>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Block {
    pub parameters: Vec<Value>,
    pub instructions: Vec<Instruction>,
    pub exit: Exit,
    /// With the position of a tail call or a raise, its [`Origin`].
    pub exit_caller: Option<CallerId>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Instruction {
    /// An operation with no result of its own gives `()`.
    pub result: Value,
    pub op: Op,
    pub operands: Vec<Atom>,
    pub position: Position,
    pub caller: Option<CallerId>,
}

impl Instruction {
    pub fn new(result: Value, op: Op, operands: Vec<Atom>, position: Position) -> Instruction {
        Instruction { result, op, operands, position, caller: None }
    }

    pub fn origin(&self) -> Origin {
        Origin { position: self.position, caller: self.caller }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub enum Exit {
    Jump(BlockId, Vec<Atom>),
    /// To the first block if the condition is not 0.
    Branch(Atom, [BlockId; 2]),
    /// To the block at that index, or to the last if there is none.
    Switch(Atom, Vec<BlockId>),
    /// The block's last instruction is a call. If it returns, go to the first block; if it
    /// raises, to the second, whose one parameter is the exception.
    Catch([BlockId; 2]),
    Return(Atom),
    /// An [`Op::Call`] or an [`Op::Apply`].
    TailCall(Op, Vec<Atom>, Position),
    Raise(Atom, Raising, Position),
    #[default]
    Unreachable,
}

impl Exit {
    pub fn operands(&self) -> &[Atom] {
        match self {
            Exit::Jump(_, atoms) | Exit::TailCall(_, atoms, _) => atoms,
            Exit::Branch(atom, _) | Exit::Switch(atom, _) | Exit::Return(atom) | Exit::Raise(atom, ..) => {
                std::slice::from_ref(atom)
            }
            Exit::Catch(_) | Exit::Unreachable => &[],
        }
    }

    pub fn operands_mut(&mut self) -> &mut [Atom] {
        match self {
            Exit::Jump(_, atoms) | Exit::TailCall(_, atoms, _) => atoms,
            Exit::Branch(atom, _) | Exit::Switch(atom, _) | Exit::Return(atom) | Exit::Raise(atom, ..) => {
                std::slice::from_mut(atom)
            }
            Exit::Catch(_) | Exit::Unreachable => &mut [],
        }
    }

    /// A switch may list a block more than once.
    pub fn targets(&self) -> &[BlockId] {
        match self {
            Exit::Jump(target, _) => std::slice::from_ref(target),
            Exit::Branch(_, targets) | Exit::Catch(targets) => targets,
            Exit::Switch(_, targets) => targets,
            _ => &[],
        }
    }

    pub fn targets_mut(&mut self) -> &mut [BlockId] {
        match self {
            Exit::Jump(target, _) => std::slice::from_mut(target),
            Exit::Branch(_, targets) | Exit::Catch(targets) => targets,
            Exit::Switch(_, targets) => targets,
            _ => &mut [],
        }
    }
}

impl Block {
    pub fn operands(&self) -> impl Iterator<Item = Atom> + '_ {
        self.instructions
            .iter()
            .flat_map(|instruction| &instruction.operands)
            .chain(self.exit.operands())
            .copied()
    }

    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Atom> {
        self.instructions
            .iter_mut()
            .flat_map(|instruction| &mut instruction.operands)
            .chain(self.exit.operands_mut())
    }

    /// Every operation with its operands, a tail call included.
    pub fn operations(&self) -> impl Iterator<Item = (Op, &[Atom])> {
        let tail =
            if let Exit::TailCall(op, operands, _) = &self.exit { Some((*op, &operands[..])) } else { None };
        self.instructions.iter().map(|instruction| (instruction.op, &instruction.operands[..])).chain(tail)
    }

    pub fn definitions(&self) -> impl Iterator<Item = Value> + '_ {
        self.parameters.iter().copied().chain(self.instructions.iter().map(|instruction| instruction.result))
    }
}

impl Default for Function {
    fn default() -> Function {
        Function {
            blocks: Table::filled(1, Block::default()),
            values: Table::default(),
            callers: Table::default(),
        }
    }
}

impl Function {
    pub const ENTRY: BlockId = BlockId(0);

    pub fn parameters(&self) -> &[Value] {
        &self.blocks[Self::ENTRY].parameters
    }

    pub fn repr(&self, atom: Atom) -> Repr {
        match atom {
            Atom::Value(value) => self.values[value],
            Atom::Int(_) | Atom::Code(_) => Repr::Int,
            Atom::Float(_) => Repr::Float,
            Atom::Immediate(_) | Atom::Static(_) | Atom::Address(_) => Repr::Pointer,
        }
    }

    pub fn add_block(&mut self) -> BlockId {
        self.blocks.push(Block::default())
    }

    pub fn add_parameter(&mut self, block: BlockId, repr: Repr) -> Atom {
        let value = self.values.push(repr);
        self.blocks[block].parameters.push(value);
        Atom::Value(value)
    }

    pub fn append(
        &mut self,
        block: BlockId,
        op: Op,
        operands: Vec<Atom>,
        repr: Repr,
        position: Position,
    ) -> Atom {
        let result = self.values.push(repr);
        self.blocks[block].instructions.push(Instruction::new(result, op, operands, position));
        Atom::Value(result)
    }

    /// Ends `block` with a test, and gives the blocks for true and false.
    pub fn branch(&mut self, block: BlockId, condition: Atom) -> [BlockId; 2] {
        let targets = [self.add_block(), self.add_block()];
        self.blocks[block].exit = Exit::Branch(condition, targets);
        targets
    }

    /// Guards the call that ends `block`. Gives the block where it returns, and the block where it
    /// raises with the exception.
    pub fn catch(&mut self, block: BlockId) -> (BlockId, Edge) {
        let targets = [self.add_block(), self.add_block()];
        let exception = self.add_parameter(targets[1], Repr::Pointer);
        self.blocks[block].exit = Exit::Catch(targets);
        (targets[0], Edge { from: targets[1], atoms: vec![exception] })
    }

    /// Brings open blocks together. Gives the block to go on in, and what the edges carry there.
    pub fn join(&mut self, mut edges: Vec<Edge>) -> Option<Edge> {
        if edges.len() < 2 {
            return edges.pop();
        }
        let block = self.add_block();
        let mut atoms = edges[0].atoms.clone();
        let differ: Vec<usize> = (0..atoms.len())
            .filter(|&index| edges.iter().any(|edge| edge.atoms[index] != atoms[index]))
            .collect();
        for &index in &differ {
            atoms[index] = self.add_parameter(block, self.repr(atoms[index]));
        }
        for edge in edges {
            self.blocks[edge.from].exit =
                Exit::Jump(block, differ.iter().map(|&index| edge.atoms[index]).collect());
        }
        Some(Edge { from: block, atoms })
    }
}

/// A block that has no exit yet, and the atoms that it will pass on.
#[derive(Clone, Debug)]
pub struct Edge {
    pub from: BlockId,
    pub atoms: Vec<Atom>,
}
