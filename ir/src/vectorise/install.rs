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
use super::iteration::Lead;
use super::kernel::Kernel;
use super::plan::{Ending, Plan};
use crate::core::{Comparison, Position};
use crate::flow::{Atom, BlockId, Edge, Exit, Function, KernelId, Op, Repr, Table, Value};
use rustc_hash::FxHashMap;

struct Writer<'a> {
    function: &'a mut Function,
    invariants: &'a Invariants,
    block: BlockId,
    computed: FxHashMap<Invariant, Atom>,
    /// What the header's parameters would get here.
    firsts: &'a FxHashMap<Value, Atom>,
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
            (&Expression::Atom(atom), _) => substitute(self.firsts, atom),
            (_, Some(&atom)) => atom,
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

fn substitute(names: &FxHashMap<Value, Atom>, atom: Atom) -> Atom {
    atom.value().and_then(|value| names.get(&value)).copied().unwrap_or(atom)
}

/// Lets the scalar loop run its first few iterations, by giving its test a limit that is a variable.
/// Gives the block that then enters the loop anew, and the one that now leads out of it.
fn split(
    function: &mut Function,
    entrance: BlockId,
    invariants: &Invariants,
    lead: &Lead,
) -> (BlockId, BlockId) {
    let (way, position) = (lead.way, Position::default());
    let Exit::Jump(header, firsts) = function.blocks[entrance].exit.clone() else {
        unreachable!("only a jump enters a loop")
    };
    let Exit::Branch(condition, _) = function.blocks[way.from].exit else {
        unreachable!("a way out is a branch")
    };
    let mut test = function.blocks[way.from]
        .instructions
        .iter()
        .rfind(|own| Atom::Value(own.result) == condition)
        .cloned()
        .expect("the test is beside its branch");
    let real = test.operands[lead.position];

    let mut writer = Writer {
        function,
        invariants,
        block: entrance,
        computed: FxHashMap::default(),
        firsts: &FxHashMap::default(),
    };
    let (early, tests) = (writer.atom(lead.early), writer.atoms(&lead.tests));
    let choose =
        |limit, holds| function.append(entrance, Op::Select, vec![holds, limit, real], Repr::Int, position);
    let chosen = tests.into_iter().fold(early, choose);
    let (round, parameters) = (function.add_block(), function.blocks[header].parameters.clone());
    let own = parameters.iter().map(|&value| function.add_parameter(round, function.values[value])).collect();
    let limit = function.add_parameter(round, Repr::Int);
    function.blocks[round].exit = Exit::Jump(header, own);
    function.blocks[entrance].exit = Exit::Jump(round, firsts.into_iter().chain([chosen]).collect());

    test.operands[lead.position] = limit;
    let (holds, stopped) =
        (function.append(way.from, test.op, test.operands, Repr::Int, test.position), function.add_block());
    function.blocks[way.from].exit =
        Exit::Branch(holds, if way.stays_if { [way.inside, stopped] } else { [stopped, way.inside] });
    let is_early =
        function.append(stopped, Op::Compare(Comparison::NotEqual), vec![limit, real], Repr::Int, position);
    let again = function.add_block();
    function.blocks[stopped].exit = Exit::Branch(is_early, [again, way.outside]);

    let mut passed: Vec<Atom> = parameters.into_iter().map(Atom::Value).collect();
    if lead.is_last {
        let (latch, mut names) = (function.blocks[way.inside].clone(), FxHashMap::default());
        for own in latch.instructions {
            let operands = own.operands.iter().map(|&atom| substitute(&names, atom)).collect();
            names.insert(
                own.result,
                function.append(again, own.op, operands, function.values[own.result], own.position),
            );
        }
        passed = latch.exit.operands().iter().map(|&atom| substitute(&names, atom)).collect();
    }
    function.blocks[again].exit = Exit::Jump(round, passed.into_iter().chain([real]).collect());
    (again, stopped)
}

fn join(function: &mut Function, blocks: Vec<BlockId>) -> Option<BlockId> {
    Some(function.join(blocks.into_iter().map(|from| Edge { from, atoms: Vec::new() }).collect())?.from)
}

/// `blocks` are the loop's, with those that kernels inside it have added.
pub(super) fn install(
    function: &mut Function,
    (mut entrance, blocks): (BlockId, &[BlockId]),
    (plans, mut ending): (Vec<Plan>, Option<Ending>),
    kernels: &mut Table<KernelId, Kernel>,
) -> Vec<KernelId> {
    let (first_new, parameters) =
        (function.blocks.len() as u32, function.blocks[blocks[0]].parameters.clone());
    if let Some(lead) = &plans[0].lead {
        let stopped;
        (entrance, stopped) = split(function, entrance, &plans[0].invariants, lead);
        ending.iter_mut().for_each(|ending| ending.way.from = stopped);
    }
    let Exit::Jump(header, firsts) = function.blocks[entrance].exit.clone() else {
        unreachable!("only a jump enters a loop")
    };
    // A split loop also takes its limit.
    let (names, limit) = (
        parameters.iter().copied().zip(firsts.iter().copied()).collect(),
        firsts.get(parameters.len()).copied(),
    );
    let (mut ids, mut declined, mut resumed, mut ended) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let mut next = Some(entrance);
    for plan in plans {
        let Some(block) = next else { break };
        let mut writer = Writer {
            function,
            invariants: &plan.invariants,
            block,
            computed: FxHashMap::default(),
            firsts: &names,
        };
        let mut failed = writer.guards(&plan.guards);
        let id = kernels.push(plan.kernel);
        ids.push(id);
        writer.append(Op::Kernel(id), &plan.operands, Repr::Int);
        declined.push(writer.expect(plan.done, true));
        for (op, operands) in &plan.stores {
            writer.append(*op, operands, Repr::Int);
        }
        let parameters = writer.atoms(&plan.parameters).into_iter().chain(limit).collect();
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
        let new = (first_new..function.blocks.len() as u32).map(BlockId);
        end(function, &blocks.iter().copied().chain(new).collect::<Vec<_>>(), &ending, ended);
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
    let rename_use = |atom: &mut Atom| {
        if let Atom::Value(value) = atom {
            rename(value);
        }
    };
    for &id in blocks.iter().chain(others) {
        let block = &mut function.blocks[id];
        block.parameters.iter_mut().for_each(rename);
        block.instructions.iter_mut().for_each(|instruction| rename(&mut instruction.result));
        block.operands_mut().for_each(rename_use);
    }
    edges.iter_mut().flat_map(|edge| &mut edge.atoms).for_each(rename_use);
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
