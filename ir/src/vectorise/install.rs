//! Puts kernels on the edge into their loop. The scalar loop stays, for whatever they leave.
//!
//! ```text
//! entrance ── guards ── kernel ── more to do? ── no ──▶ after the loop
//!               │ fail     │ ran none   │ yes
//!               ▼          ▼            ▼
//!          next plan, or the scalar loop
//! ```

use super::guards::Guard;
use super::invariant::{Expression, Invariant, Invariants};
use super::kernel::Kernel;
use super::plan::{Ending, Plan};
use crate::core::Position;
use crate::flow::{Atom, BlockId, Edge, Exit, Function, KernelId, Op, Repr, Table, Value};
use rustc_hash::FxHashMap;

struct Writer<'a> {
    function: &'a mut Function,
    invariants: &'a Invariants,
    block: BlockId,
    computed: FxHashMap<Invariant, Atom>,
}

impl Writer<'_> {
    fn append(&mut self, op: Op, operands: &[Invariant], repr: Repr) -> Atom {
        let operands = self.atoms(operands);
        self.function.append(self.block, op, operands, repr, Position::default())
    }

    fn atoms(&mut self, invariants: &[Invariant]) -> Vec<Atom> {
        invariants.iter().map(|&invariant| self.atom(invariant)).collect()
    }

    fn atom(&mut self, invariant: Invariant) -> Atom {
        match (self.invariants.expression(invariant), self.computed.get(&invariant)) {
            (&Expression::Atom(atom), _) | (_, Some(&atom)) => atom,
            (Expression::Apply(op, operands), None) => {
                let atom =
                    segue_stack::deeper(|| self.append(*op, operands, self.invariants.repr(invariant)));
                self.computed.insert(invariant, atom);
                atom
            }
        }
    }

    /// Goes on where the test is as expected, and gives the block where it is not.
    fn expect(&mut self, test: Invariant, expected: bool) -> BlockId {
        let condition = self.atom(test);
        let sides = self.function.branch(self.block, condition);
        self.block = sides[usize::from(!expected)];
        sides[usize::from(expected)]
    }

    /// Gives the block where each guard fails.
    fn guards(&mut self, guards: &[Guard]) -> Vec<BlockId> {
        let mut failed = Vec::new();
        for run in guards.chunk_by(|first, second| first.unless == second.unless) {
            let skipped = run[0].unless.map(|unless| (self.expect(unless, false), self.computed.clone()));
            failed.extend(run.iter().map(|guard| self.expect(guard.test, guard.expected)));
            if let Some((skipped, computed)) = skipped {
                self.block = join(self.function, vec![skipped, self.block]).expect("two blocks meet");
                self.computed = computed;
            }
        }
        failed
    }
}

fn join(function: &mut Function, blocks: Vec<BlockId>) -> Option<BlockId> {
    Some(function.join(blocks.into_iter().map(|from| Edge { from, atoms: Vec::new() }).collect())?.from)
}

/// `blocks` are the loop's, with those that kernels inside it have added.
pub(super) fn install(
    function: &mut Function,
    (entrance, blocks): (BlockId, &[BlockId]),
    (plans, ending): (Vec<Plan>, Option<Ending>),
    kernels: &mut Table<KernelId, Kernel>,
) -> Vec<KernelId> {
    let Exit::Jump(header, firsts) = function.blocks[entrance].exit.clone() else {
        unreachable!("only a jump enters a loop")
    };
    let (mut ids, mut declined, mut resumed, mut ended) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let mut next = Some(entrance);
    for plan in plans {
        let Some(block) = next else { break };
        let mut writer =
            Writer { function, invariants: &plan.invariants, block, computed: FxHashMap::default() };
        let mut failed = writer.guards(&plan.guards);
        let id = kernels.push(plan.kernel);
        ids.push(id);
        writer.append(Op::Kernel(id), &plan.operands, Repr::Int);
        declined.push(writer.expect(plan.done, true));
        for (op, operands) in &plan.stores {
            writer.append(*op, operands, Repr::Int);
        }
        let parameters = writer.atoms(&plan.parameters);
        if let Some((goes_on, results)) = &plan.ending {
            let atoms = writer.atoms(results);
            ended.push(Edge { from: writer.expect(*goes_on, true), atoms });
        }
        resumed.push(Edge { from: writer.block, atoms: parameters });
        if failed.len() > 1 {
            declined.push(failed.remove(0));
        }
        next = join(function, failed);
    }
    declined.extend(next);
    resumed.extend(join(function, declined).map(|from| Edge { from, atoms: firsts }));
    let Edge { from, atoms } = function.join(resumed).expect("a plan resumes the loop");
    function.blocks[from].exit = Exit::Jump(header, atoms);
    if let Some(ending) = ending.filter(|_| !ended.is_empty()) {
        end(function, blocks, &ending, ended);
    }
    ids
}

/// Each result keeps its name after the loop, as a parameter, and gets a new one inside.
fn end(
    function: &mut Function,
    blocks: &[BlockId],
    Ending { way, results, others }: &Ending,
    mut edges: Vec<Edge>,
) {
    let inside: Vec<Value> =
        results.iter().map(|&value| function.values.push(function.values[value])).collect();
    let rename =
        |value: &mut Value| *value = results.binary_search(value).map_or(*value, |index| inside[index]);
    for &id in blocks.iter().chain(others) {
        let block = &mut function.blocks[id];
        block.parameters.iter_mut().for_each(rename);
        block.instructions.iter_mut().for_each(|instruction| rename(&mut instruction.result));
        for atom in block.operands_mut() {
            if let Atom::Value(value) = atom {
                rename(value);
            }
        }
    }
    let from = function.add_block();
    for target in
        function.blocks[way.from].exit.targets_mut().iter_mut().filter(|target| **target == way.outside)
    {
        *target = from;
    }
    edges.push(Edge { from, atoms: inside.into_iter().map(Atom::Value).collect() });
    function.blocks[way.outside].parameters.clone_from(results);
    for Edge { from, atoms } in edges {
        function.blocks[from].exit = Exit::Jump(way.outside, atoms);
    }
}
