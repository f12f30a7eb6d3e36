//! The functions being built: appending to the innermost, raising in it, and capturing from those
//! around it.

use super::operands::{conform, conform_all};
use super::refusal::{Limit, MAX_INSTRUCTIONS, Refusal};
use crate::core::{Comparison, Declarations, IntOp, Position, Repr, Symbol};
use crate::flow::{
    Access, Atom, BlockId, Edge, Exit, FuncId, Function, Kind, Linkage, Module, Op, Raising, Signature,
    Static, Trap,
};
use rustc_hash::FxHashMap;
use std::rc::Rc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Tail,
    Inner,
}

/// An atom, and the depth of the frame whose function it belongs to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Local {
    pub depth: usize,
    pub atom: Atom,
}

pub(super) struct Frame {
    pub id: FuncId,
    /// Its entry block reads the captures, and then jumps to the body.
    pub function: Function,
    pub block: BlockId,
    /// Inside a `try`: the edges that carry exceptions to its handler.
    pub handler: Option<Vec<Edge>>,
    pub captures: Captures,
    /// The object that holds the captures, and the field of the first.
    pub environment: Option<(Atom, u32)>,
    reached: FxHashMap<Local, Atom>,
    /// The values that are closures of known functions.
    pub known: FxHashMap<Atom, FuncId>,
}

/// What a closure holds, as atoms of the enclosing function.
#[derive(Default)]
pub(super) struct Captures {
    pub atoms: Vec<Atom>,
    positions: FxHashMap<Atom, u32>,
}

/// An open block in an enclosing function, where instructions may still be added.
#[derive(Clone, Copy)]
pub(super) struct Gap {
    depth: usize,
    block: BlockId,
    /// Where control goes on after it.
    next: BlockId,
}

/// Where building stood before it went back to a [`Gap`].
pub(super) struct Bookmark {
    inner: Vec<Frame>,
    block: BlockId,
    handler: Option<Vec<Edge>>,
    position: Position,
}

#[derive(Default)]
pub(super) struct Builder {
    pub module: Module,
    /// Given to each instruction.
    pub position: Position,
    /// The function being built, inside those that enclose it.
    frames: Vec<Frame>,
    work: usize,
    refusal: Option<(Refusal, Position)>,
}

impl Builder {
    pub(super) fn finish(self, declarations: &Declarations) -> Result<Module, Refusal> {
        self.refusal.map_or(Ok(self.module), |(refusal, position)| Err(refusal.at(position, declarations)))
    }

    pub(super) fn spend(&mut self, work: usize) -> Option<()> {
        self.work += work;
        if self.work > MAX_INSTRUCTIONS { self.exceed(Limit::Instructions) } else { Some(()) }
    }

    /// The first refusal is the one that is reported. No more work is done after it.
    #[cold]
    pub(super) fn refuse<T>(&mut self, refusal: Refusal) -> Option<T> {
        self.refusal.get_or_insert((refusal, self.position));
        self.work = MAX_INSTRUCTIONS + 1;
        None
    }

    pub(super) fn exceed<T>(&mut self, limit: Limit) -> Option<T> {
        self.refuse(Refusal::Exceeds(limit, None))
    }

    pub(super) fn declare_nested(&mut self, name: Option<&Symbol>, arity: usize) -> FuncId {
        let signature = Signature { arity: arity as u16, takes_closure: true };
        self.module.declare(name.cloned().unwrap_or_else(|| "fun".into()), signature, Linkage::Nested)
    }

    pub(super) fn open_gap(&mut self) -> Gap {
        let frame = self.frame();
        let next = frame.function.add_block();
        let block = std::mem::replace(&mut frame.block, next);
        Gap { depth: self.frames.len() - 1, block, next }
    }

    pub(super) fn close_gap(&mut self, gap: Gap) {
        self.frame().function.blocks[gap.block].exit = Exit::Jump(gap.next, Vec::new());
    }

    /// What is built in a gap must not raise.
    pub(super) fn enter_gap(&mut self, gap: Gap) -> Bookmark {
        let inner = self.frames.split_off(gap.depth + 1);
        let block = std::mem::replace(&mut self.frame().block, gap.block);
        Bookmark { inner, block, handler: self.frame().handler.take(), position: self.position }
    }

    pub(super) fn leave_gap(&mut self, gap: &mut Gap, bookmark: Bookmark) {
        self.frame().handler = bookmark.handler;
        gap.block = std::mem::replace(&mut self.frame().block, bookmark.block);
        self.frames.extend(bookmark.inner);
        self.position = bookmark.position;
    }

    pub(super) fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("a function is being built")
    }

    pub(super) fn local(&self, atom: Atom) -> Local {
        Local { depth: self.frames.len() - 1, atom }
    }

    pub(super) fn open_frame(&mut self, id: FuncId) {
        self.module.functions[id].position = self.position;
        let mut function = Function::default();
        let block = function.add_block();
        function.blocks[Function::ENTRY].exit = Exit::Jump(block, Vec::new());
        self.frames.push(Frame {
            id,
            function,
            block,
            handler: None,
            captures: Captures::default(),
            environment: None,
            reached: FxHashMap::default(),
            known: FxHashMap::default(),
        });
    }

    /// Returns `result`, if control gets here, and takes the frame off.
    pub(super) fn close_frame(&mut self, result: Option<Atom>) -> Frame {
        if let Some(result) = result {
            self.exit(Exit::Return(result));
        }
        self.frames.pop().expect("a function is being built")
    }

    /// Ends a function that captures nothing.
    pub(super) fn close_function(&mut self, result: Option<Atom>) {
        let Frame { id, function, .. } = self.close_frame(result);
        self.module.functions[id].body = Some(Rc::new(function));
    }

    pub(super) fn parameter(&mut self, repr: Repr) -> Atom {
        self.frame().function.add_parameter(Function::ENTRY, repr)
    }

    pub(super) fn repr(&mut self, atom: Atom) -> Repr {
        self.frame().function.repr(atom)
    }

    pub(super) fn emit(&mut self, op: Op, operands: impl Into<Vec<Atom>>, repr: Repr) -> Atom {
        if op.allocates() && self.frame().handler.is_some() {
            let fits = self.emit(Op::HeapFits, [], Repr::Int);
            self.check(fits, Trap::OutOfMemory);
        }
        let position = self.position;
        let frame = self.frame();
        let mut operands = operands.into();
        conform_all(&frame.function, op, &mut operands);
        let result = frame.function.append(frame.block, op, operands, repr, position);
        if let (true, Some(handler)) = (op.is_call(), &mut frame.handler) {
            let (next, edge) = frame.function.catch(frame.block);
            frame.block = next;
            handler.push(edge);
        }
        result
    }

    /// The reads that follow may be safe only because control has come this way.
    pub(super) fn fence(&mut self) {
        self.emit(Op::Fence, [], Repr::Int);
    }

    pub(super) fn int(&mut self, op: IntOp, left: Atom, right: Atom) -> Atom {
        self.emit(Op::Int(op), [left, right], Repr::Int)
    }

    pub(super) fn compare(&mut self, test: Comparison, left: Atom, right: Atom) -> Atom {
        self.emit(Op::Compare(test), [left, right], Repr::Int)
    }

    pub(super) fn make(&mut self, kind: Kind, tag: u16, fields: Vec<Atom>) -> Atom {
        self.emit(Op::Make(kind, tag), fields, Repr::Pointer)
    }

    pub(super) fn call(&mut self, op: Op, mut operands: Vec<Atom>, repr: Repr, place: Place) -> Option<Atom> {
        if place == Place::Tail {
            conform_all(&self.frame().function, op, &mut operands);
            self.exit(Exit::TailCall(op, operands, self.position));
            return None;
        }
        Some(self.emit(op, operands, repr))
    }

    pub(super) fn exit(&mut self, exit: Exit) {
        let frame = self.frame();
        frame.function.blocks[frame.block].exit = exit;
    }

    /// Leaves the current block open, to be joined later.
    pub(super) fn edge(&mut self, atoms: Vec<Atom>) -> Edge {
        Edge { from: self.frame().block, atoms }
    }

    /// Goes on where the edges meet, with what they carry.
    ///
    /// If they disagree in a representation, some never run: see [`super::operands`]. Those are the
    /// ones with a pointer, which is what a type variable that nothing constrains is taken for.
    pub(super) fn join(&mut self, mut edges: Vec<Edge>) -> Option<Vec<Atom>> {
        let frame = self.frame();
        for index in 0..edges.first().filter(|_| edges.len() > 1).map_or(0, |edge| edge.atoms.len()) {
            let repr = |edge: &Edge| frame.function.repr(edge.atoms[index]);
            let live = edges.iter().map(repr).find(|&repr| repr != Repr::Pointer).unwrap_or(Repr::Pointer);
            edges.retain(|edge| repr(edge) == live);
        }
        let joined = frame.function.join(edges)?;
        frame.block = joined.from;
        Some(joined.atoms)
    }

    /// Ends one branch of an expression: it returns, or its value goes to `results`.
    pub(super) fn deliver(&mut self, value: Option<Atom>, place: Place, results: &mut Vec<Edge>) {
        match (value, place) {
            (None, _) => {}
            (Some(value), Place::Tail) => self.exit(Exit::Return(value)),
            (Some(value), Place::Inner) => results.push(self.edge(vec![value])),
        }
    }

    pub(super) fn gather(&mut self, results: Vec<Edge>) -> Option<Atom> {
        self.join(results)?.pop()
    }

    /// Goes on where the condition holds, and gives the block where it does not.
    pub(super) fn branch(&mut self, condition: Atom) -> BlockId {
        let frame = self.frame();
        let condition = conform(&frame.function, condition, Repr::Int);
        let [then, otherwise] = frame.function.branch(frame.block, condition);
        frame.block = then;
        otherwise
    }

    pub(super) fn raise<T>(&mut self, exception: Atom, raising: Raising) -> Option<T> {
        let exception = conform(&self.frame().function, exception, Repr::Pointer);
        if raising != Raising::Again && self.frame().handler.is_some() {
            self.emit(Op::Trace(raising), [exception], Repr::Int);
        }
        let edge = self.edge(vec![exception]);
        match &mut self.frame().handler {
            Some(handler) => handler.push(edge),
            None => self.exit(Exit::Raise(exception, raising, self.position)),
        }
        None
    }

    pub(super) fn check(&mut self, condition: Atom, trap: Trap) {
        if self.frame().handler.is_none() {
            self.emit(Op::Check(trap), [condition], Repr::Int);
            return;
        }
        let failed = Edge { from: self.branch(condition), atoms: vec![self.module.trap_exception(trap)] };
        let (position, trace) = (self.position, Op::Trace(Raising::First));
        self.frame().function.append(failed.from, trace, failed.atoms.clone(), Repr::Int, position);
        self.frame().handler.get_or_insert_default().push(failed);
    }

    /// The atom for `local` in the current function, captured through every function between.
    pub(super) fn reach(&mut self, local: Local) -> Atom {
        if local.atom.value().is_none() {
            return local.atom;
        }
        let (mut depth, mut atom) = (local.depth + 1..self.frames.len())
            .rev()
            .find_map(|depth| Some((depth, *self.frames[depth].reached.get(&local)?)))
            .unwrap_or((local.depth, local.atom));
        while depth + 1 < self.frames.len() {
            let outer = &self.frames[depth];
            let (repr, known) = (outer.function.repr(atom), outer.known.get(&atom).copied());
            depth += 1;
            self.work += 1;
            let frame = &mut self.frames[depth];
            let Captures { atoms, positions } = &mut frame.captures;
            let index = *positions.entry(atom).or_insert_with(|| {
                atoms.push(atom);
                atoms.len() as u32 - 1
            });
            let (object, first) = frame.environment.expect("only a closure reaches an outer value");
            let mut read =
                |op, operand| frame.function.append(Function::ENTRY, op, vec![operand], repr, self.position);
            atom = read(Op::Field(first + index, Access::Product), object);
            if let Some(id) = known {
                atom = read(Op::Assume(id), atom);
                frame.known.insert(atom, id);
            }
            frame.reached.insert(local, atom);
        }
        atom
    }

    /// The function of a closure, if that is evident.
    pub(super) fn known_function(&mut self, atom: Atom) -> Option<FuncId> {
        match atom {
            Atom::Static(id) => match &self.module.statics[id] {
                Static::Object(Kind::Closure, _, fields) => match fields[0] {
                    Atom::Code(id) => Some(id),
                    _ => None,
                },
                _ => None,
            },
            _ => self.frame().known.get(&atom).copied(),
        }
    }

    /// Counts a use of a function from outside it, for the inliner.
    pub(super) fn mention(&mut self, atom: Atom) {
        if let Some(id) = self.known_function(atom).filter(|&id| id != self.frame().id) {
            self.module.functions[id].mentions += 1;
        }
    }
}
