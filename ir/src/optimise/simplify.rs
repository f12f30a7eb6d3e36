//! Rebuilds a function in one forward walk that folds, shares and inlines as it goes.
//!
//! An inlined body goes through the same walk, so what the call site knows reaches all of it. A
//! jump is not written until its target's turn comes: a target with one way in continues the same
//! block, and a target with none is dropped.

use super::Optimiser;
use super::facts::Fact;
use super::memory::{Regions, Version, Versions};
use super::summary::Path;
use crate::core::{Comparison, IntOp, Position};
use crate::flow::*;
use rustc_hash::FxHashMap;

/// A list of edges that wait for one target.
#[derive(Clone, Copy)]
pub(super) struct Waiting(usize);

/// Where the results and exceptions of the code being copied go. `None` leaves the function.
#[derive(Clone, Copy)]
pub(super) struct Context {
    pub returns: Option<Waiting>,
    /// What `returns` expects.
    pub result: Option<Repr>,
    /// The call in the user's program that library code is inlined at. Failures are reported there.
    pub site: Option<Position>,
    pub handler: Option<Waiting>,
    /// The innermost handler that may catch `Out_of_memory`.
    pub exhaustion: Option<Waiting>,
    pub depth: u32,
    pub in_loop: bool,
}

pub(super) struct Simplifier<'s, 'a> {
    pub optimiser: &'s mut Optimiser<'a>,
    pub id: FuncId,
    pub assumptions: &'s [(Path, FuncId)],
    /// What to inline at the function's calls of itself.
    pub unrolled: Option<&'s Function>,
    /// The number of values past which only the smallest bodies are inlined.
    pub allowance: usize,
    pub inlined: bool,
    /// The functions whose bodies are being copied in, outermost first.
    pub enclosing: Vec<(FuncId, super::Assumptions)>,
    pub out: Function,
    pub block: BlockId,
    pub position: Position,
    definitions: Table<Value, Option<(BlockId, u32)>>,
    pub dominators: Dominators,
    /// For each block, the state of memory where it ends so far.
    pub versions: Table<BlockId, Versions>,
    last_version: Version,
    waiting: Vec<Vec<Edge>>,
    /// Each with its answer, and the block from which on it holds.
    pub facts: FxHashMap<Fact, (Atom, BlockId)>,
}

impl<'s, 'a> Simplifier<'s, 'a> {
    /// Gives the new body, and whether anything was inlined.
    pub fn run(
        optimiser: &'s mut Optimiser<'a>,
        id: FuncId,
        source: &'s Function,
        assumptions: &'s [(Path, FuncId)],
        allowance: usize,
        unrolled: Option<&'s Function>,
    ) -> (Function, bool) {
        let mut out = Function::default();
        let parameters = source
            .parameters()
            .iter()
            .map(|&value| out.add_parameter(Function::ENTRY, source.values[value]))
            .collect();
        let mut simplifier = Box::new(Simplifier {
            optimiser,
            id,
            assumptions,
            unrolled,
            allowance,
            inlined: false,
            enclosing: Vec::new(),
            out,
            block: Function::ENTRY,
            position: Position::default(),
            definitions: Table::default(),
            dominators: Dominators::default(),
            versions: Table::filled(1, Versions::default()),
            last_version: Version::default(),
            waiting: Vec::new(),
            facts: FxHashMap::default(),
        });
        let in_loop = super::summary::calls(source, id);
        simplifier.splice(
            source,
            parameters,
            Context {
                returns: None,
                result: None,
                site: None,
                handler: None,
                exhaustion: None,
                depth: 0,
                in_loop,
            },
        );
        (simplifier.out, simplifier.inlined)
    }

    pub fn wait(&mut self) -> Waiting {
        self.waiting.push(Vec::new());
        Waiting(self.waiting.len() - 1)
    }

    fn send(&mut self, target: Waiting, atoms: Vec<Atom>) {
        self.waiting[target.0].push(Edge { from: self.block, atoms });
    }

    /// Records `dominator` for the blocks that have just been made, which start with its memory.
    fn dominated_by(&mut self, dominator: BlockId) {
        self.dominators.extend(&self.out, dominator);
        while self.versions.len() < self.out.blocks.len() {
            self.versions.push(self.versions[dominator]);
        }
    }

    fn overwrite(&mut self, regions: Regions) {
        if regions != Regions::default() {
            self.versions[self.block].replace(regions, self.last_version.next());
        }
    }

    /// Goes on where the waiting edges meet, if there are any.
    pub fn resume(&mut self, target: Waiting) -> Option<Vec<Atom>> {
        let edges = std::mem::take(&mut self.waiting[target.0]);
        let dominator =
            edges.iter().map(|edge| edge.from).reduce(|left, right| self.dominators.common(left, right))?;
        let fresh = self.last_version.next();
        let versions = edges
            .iter()
            .map(|edge| self.versions[edge.from])
            .reduce(|left, right| left.meet(right, fresh))?;
        let joined = self.out.join(edges)?;
        self.dominated_by(dominator);
        self.block = joined.from;
        self.versions[self.block] = versions;
        Some(joined.atoms)
    }

    /// Copies `source`, from the current block on.
    pub fn splice(&mut self, source: &Function, arguments: Vec<Atom>, outer: Context) {
        let first = self.waiting.len();
        self.waiting.resize(first + source.blocks.len(), Vec::new());
        let waiting = |block: BlockId| Waiting(first + block.index());
        self.send(waiting(Function::ENTRY), arguments);
        let predecessors = source.has_loop().then(|| source.predecessors());
        let loops = predecessors.as_ref().map(Loops::new);
        let mut headers = FxHashMap::default();
        let mut atoms = Table::filled(source.values.len(), Atom::UNIT);
        let translate = |atoms: &Table<Value, Atom>, operands: &[Atom]| -> Vec<Atom> {
            operands.iter().map(|&atom| atom.value().map_or(atom, |value| atoms[value])).collect()
        };

        'blocks: for (id, block) in source.blocks.iter() {
            let Some(mut incoming) = self.resume(waiting(id)) else { continue };
            let body = loops.as_ref().and_then(|loops| loops.around(id));
            if predecessors
                .as_ref()
                .is_some_and(|predecessors| predecessors[id].iter().any(|&from| from >= id))
            {
                incoming = self.open_loop(incoming);
                self.overwrite(
                    body.filter(|body| body[0] == id)
                        .map_or(Regions::ALL, |body| Regions::written_in(body, source)),
                );
                headers.insert(id, self.block);
            }
            block.parameters.iter().zip(incoming).for_each(|(&parameter, atom)| atoms[parameter] = atom);
            let mut context = Context { in_loop: outer.in_loop || body.is_some(), ..outer };
            for (index, instruction) in block.instructions.iter().enumerate() {
                if let (Exit::Catch([_, handler]), true) =
                    (&block.exit, index + 1 == block.instructions.len())
                {
                    context.handler = Some(waiting(*handler));
                    if !self.passes_exhaustion_on(source, *handler) {
                        context.exhaustion = context.handler;
                    }
                }
                if instruction.op == Op::HeapFits && !self.needs_heap_test(source, block) {
                    atoms[instruction.result] = Atom::Int(1);
                    continue;
                }
                self.locate(instruction.position, context);
                let operands = translate(&atoms, &instruction.operands);
                match self.operation(instruction.op, operands, source.values[instruction.result], context) {
                    Some(result) => atoms[instruction.result] = result,
                    None => continue 'blocks,
                }
            }
            let operands = translate(&atoms, block.exit.operands());
            match &block.exit {
                Exit::Jump(target, _) if *target <= id => self.exit(Exit::Jump(headers[target], operands)),
                Exit::Jump(target, _) | Exit::Catch([target, _]) => self.send(waiting(*target), operands),
                Exit::Branch(_, targets) => self.branch(operands[0], targets.map(waiting)),
                Exit::Switch(_, targets) => self.switch(operands[0], targets, first),
                Exit::Return(_) => self.give(operands[0], context),
                Exit::TailCall(op, _, position) => {
                    self.locate(*position, context);
                    self.invoke(*op, operands, context);
                }
                Exit::Raise(_, raising, position) => {
                    self.locate(*position, context);
                    self.raise(operands[0], *raising, context);
                }
                Exit::Unreachable => {}
            }
        }
        self.waiting.truncate(first);
    }

    fn locate(&mut self, position: Position, context: Context) {
        self.position = context.site.filter(|_| self.optimiser.is_library(position)).unwrap_or(position);
    }

    fn open_loop(&mut self, initial: Vec<Atom>) -> Vec<Atom> {
        let header = self.out.add_block();
        self.dominated_by(self.block);
        let parameters =
            initial.iter().map(|&atom| self.out.add_parameter(header, self.out.repr(atom))).collect();
        self.exit(Exit::Jump(header, initial));
        self.block = header;
        parameters
    }

    /// Gives `None` if control does not come back.
    fn operation(&mut self, op: Op, operands: Vec<Atom>, repr: Repr, context: Context) -> Option<Atom> {
        match op {
            Op::Call(_) | Op::Apply => self.call_for_value(op, operands, repr, context),
            Op::Runtime(_) => Some(self.emit_call(op, operands, repr, context)),
            Op::Check(trap) => self.check(operands[0], trap, context),
            _ => {
                if op.allocates() {
                    self.test_heap(context);
                }
                Some(self.fold(op, operands, repr))
            }
        }
    }

    pub fn exit(&mut self, exit: Exit) {
        self.out.blocks[self.block].exit = exit;
    }

    pub fn give(&mut self, result: Atom, context: Context) {
        match context.returns {
            // A function that tests a hidden type may return one of several representations.
            Some(_) if context.result != Some(self.out.repr(result)) => self.exit(Exit::Unreachable),
            Some(returns) => self.send(returns, vec![result]),
            None => self.exit(Exit::Return(result)),
        }
    }

    fn raise(&mut self, exception: Atom, raising: Raising, context: Context) {
        match context.handler {
            Some(handler) => self.send(handler, vec![exception]),
            None => self.exit(Exit::Raise(exception, raising, self.position)),
        }
    }

    fn branch(&mut self, condition: Atom, mut targets: [Waiting; 2]) {
        if let Some(truth) = self.truth(condition) {
            return self.send(targets[usize::from(!truth)], Vec::new());
        }
        // The test of a loop's index keeps its form, for the pass that removes bounds checks.
        if let Some((Op::Compare(test @ (Comparison::Equal | Comparison::NotEqual)), &[inner, Atom::Int(0)])) =
            self.definition(condition)
            && !matches!(self.definition(inner), Some((Op::Int(IntOp::Add), _)))
        {
            targets.rotate_left(usize::from(test == Comparison::Equal));
            return self.branch(inner, targets);
        }
        let [then, otherwise] = self.out.branch(self.block, condition);
        self.dominated_by(self.block);
        for (block, truth) in [(otherwise, false), (then, true)] {
            self.block = block;
            self.assume(condition, truth);
            self.send(targets[usize::from(!truth)], Vec::new());
        }
    }

    #[inline(never)]
    fn switch(&mut self, index: Atom, targets: &[BlockId], first: usize) {
        let waiting = |block: BlockId| Waiting(first + block.index());
        if let Atom::Int(index) = index {
            return self.send(waiting(targets[(index as usize).min(targets.len() - 1)]), Vec::new());
        }
        let from = self.block;
        let mut blocks = FxHashMap::default();
        let mut block = |&target: &BlockId| {
            *blocks.entry(target).or_insert_with(|| {
                self.block = self.out.add_block();
                self.send(waiting(target), Vec::new());
                self.block
            })
        };
        let targets = targets.iter().map(&mut block).collect();
        self.out.blocks[from].exit = Exit::Switch(index, targets);
        self.dominated_by(from);
    }

    pub fn check(&mut self, condition: Atom, trap: Trap, context: Context) -> Option<Atom> {
        if self.truth(condition) == Some(true) {
            return Some(Atom::UNIT);
        }
        if let Some(handler) = context.handler {
            let [holds, fails] = self.out.branch(self.block, condition);
            self.dominated_by(self.block);
            let exception = self.optimiser.module.trap_exception(trap);
            self.waiting[handler.0].push(Edge { from: fails, atoms: vec![exception] });
            self.block = holds;
        } else {
            self.emit(Op::Check(trap), vec![condition], Repr::Int);
        }
        self.assume(condition, true);
        Some(Atom::UNIT)
    }

    pub fn emit(&mut self, op: Op, operands: Vec<Atom>, repr: Repr) -> Atom {
        while self.definitions.len() < self.out.values.len() {
            self.definitions.push(None);
        }
        self.overwrite(Regions::written_by(op, &operands, &self.out));
        self.definitions.push(Some((self.block, self.out.blocks[self.block].instructions.len() as u32)));
        self.out.append(self.block, op, operands, repr, self.position)
    }

    pub fn emit_call(&mut self, op: Op, operands: Vec<Atom>, repr: Repr, context: Context) -> Atom {
        let result = self.emit(op, operands, repr);
        if let Some(handler) = context.handler {
            let (next, edge) = self.out.catch(self.block);
            self.dominated_by(self.block);
            self.waiting[handler.0].push(edge);
            self.block = next;
        }
        result
    }

    /// The operation that made an atom of the new body.
    pub fn definition(&self, atom: Atom) -> Option<(Op, &[Atom])> {
        let value = atom.value().filter(|value| value.index() < self.definitions.len())?;
        let (block, index) = self.definitions[value]?;
        let instruction = &self.out.blocks[block].instructions[index as usize];
        Some((instruction.op, &instruction.operands))
    }
}
