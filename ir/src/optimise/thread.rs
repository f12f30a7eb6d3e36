//! A jump to a test goes straight to its outcome, if it brings a constant or a new constructor, or has
//! just been through the same test.
//!
//! An inlined function that returns an option, or a Boolean, is followed by just such a test. With the
//! test gone from the path, the constructor is only taken apart, and need not be made.

use super::duplicate;
use super::tidy::tidy;
use crate::flow::{Atom, Block, BlockId, Exit, Function, Instruction, Op, Static, StaticId, Table, Value};

const MAX_INSTRUCTIONS: usize = 4;
const MAX_PARAMETERS: usize = 64;
/// How many blocks before a jump are searched for tests.
const MAX_GUARDS: usize = 3;

/// What is known of a value on one edge.
#[derive(Clone, Copy)]
enum Seen {
    Int(i64),
    Immediate(i32),
    /// An object with this tag.
    Object(u16),
}

fn is_test(op: Op) -> bool {
    matches!(op, Op::IsImmediate | Op::ImmediateTag | Op::Tag | Op::Compare(_) | Op::Below | Op::Int(_))
}

fn evaluate(op: Op, operands: [Option<Seen>; 2]) -> Option<i64> {
    use Seen::{Immediate, Int, Object};
    Some(match (op, operands[0]?, operands[1]) {
        (Op::IsImmediate, seen, _) => matches!(seen, Immediate(_)).into(),
        (Op::ImmediateTag, Immediate(tag), _) => tag.into(),
        (Op::Tag, Object(tag), _) => tag.into(),
        (Op::Int(op), Int(left), Some(Int(right))) => op.apply(left, right)?,
        (Op::Below, Int(left), Some(Int(right))) => ((left as u64) < right as u64).into(),
        (Op::Compare(test), Int(left), Some(Int(right))) => test.holds(left.partial_cmp(&right)).into(),
        (Op::Compare(test), Immediate(left), Some(Immediate(right))) => {
            test.holds(left.partial_cmp(&right)).into()
        }
        (Op::Compare(test), Immediate(_), Some(Object(_)))
        | (Op::Compare(test), Object(_), Some(Immediate(_))) => test.holds(None).into(),
        _ => return None,
    })
}

/// What is known on the edges of one function.
struct Edges<'f> {
    function: &'f Function,
    statics: &'f Table<StaticId, Static>,
    definitions: Table<Value, Option<&'f Instruction>>,
    ways_in: &'f Table<BlockId, WaysIn>,
}

impl Edges<'_> {
    fn see(&self, atom: Atom) -> Option<Seen> {
        match atom {
            Atom::Int(number) => Some(Seen::Int(number)),
            Atom::Immediate(tag) => Some(Seen::Immediate(tag)),
            Atom::Static(id) => match self.statics[id] {
                Static::Object(_, tag, _) => Some(Seen::Object(tag)),
                _ => None,
            },
            _ => match self.definitions[atom.value()?]?.op {
                Op::Make(_, tag) => Some(Seen::Object(tag)),
                _ => None,
            },
        }
    }

    /// The outcome of the last branch before `block` whose condition `is_it`.
    fn guard(&self, block: BlockId, is_it: impl Fn(Atom) -> bool) -> Option<bool> {
        let only =
            |block: BlockId| if let WaysIn::One(from) = self.ways_in[block] { Some(from) } else { None };
        std::iter::successors(Some(block), |&block| only(block)).take(MAX_GUARDS).find_map(|side| match self
            .function
            .blocks[only(side)?]
        .exit
        {
            Exit::Branch(condition, [then, _]) if is_it(condition) => Some(side == then),
            _ => None,
        })
    }

    /// The position among its targets that `test` takes after the jump from `from`.
    fn outcome(&self, from: BlockId, test: &Block) -> Option<usize> {
        let arguments = self.function.blocks[from].exit.operands();
        let given = |atom: Atom| {
            let position = test.parameters.iter().position(|&value| Atom::Value(value) == atom);
            position.map_or(atom, |index| arguments[index])
        };
        let look = |results: &[Option<Seen>], atom: Atom| {
            let position = test.instructions.iter().position(|made| Atom::Value(made.result) == atom);
            position.map_or_else(|| self.see(given(atom)), |index| results[index])
        };
        let mut results = [None; MAX_INSTRUCTIONS];
        for (index, Instruction { op, operands, .. }) in test.instructions.iter().enumerate() {
            let is_same = |condition: Atom| {
                let made =
                    condition.value().and_then(|value| self.definitions[value]).filter(|made| made.op == *op);
                made.is_some_and(|made| made.operands.iter().copied().eq(operands.iter().copied().map(given)))
            };
            let is_boolean = matches!(op, Op::IsImmediate | Op::Compare(_) | Op::Below);
            results[index] = evaluate(*op, [0, 1].map(|index| look(&results, *operands.get(index)?)))
                .or_else(|| is_boolean.then(|| self.guard(from, is_same))?.map(i64::from))
                .map(Seen::Int);
        }
        let subject = test.exit.operands()[0];
        match (&test.exit, look(&results, subject)) {
            (Exit::Switch(_, targets), Some(Seen::Int(index))) => {
                Some((index as usize).min(targets.len() - 1))
            }
            (Exit::Branch(..), Some(Seen::Int(number))) => Some(usize::from(number == 0)),
            (Exit::Branch(..), _) => {
                self.guard(from, |condition| condition == given(subject)).map(|truth| usize::from(!truth))
            }
            _ => None,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum WaysIn {
    None,
    One(BlockId),
    Join,
    /// A second way into a loop would make it irreducible.
    Loop,
}

fn ways_in(function: &Function) -> Table<BlockId, WaysIn> {
    let mut ways = Table::filled(function.blocks.len(), WaysIn::None);
    for (id, block) in function.blocks.iter() {
        for &target in block.exit.targets() {
            ways[target] = match ways[target] {
                _ if target <= id => WaysIn::Loop,
                WaysIn::None => WaysIn::One(id),
                same if same == WaysIn::One(id) => same,
                _ => WaysIn::Join,
            };
        }
    }
    ways
}

/// Whether it is a join with few parameters, which only chooses among its targets.
fn only_tests(block: &Block, ways_in: WaysIn) -> bool {
    ways_in == WaysIn::Join
        && matches!(block.exit, Exit::Branch(..) | Exit::Switch(..))
        && block.parameters.len() <= MAX_PARAMETERS
        && block.instructions.len() <= MAX_INSTRUCTIONS
        && block.instructions.iter().all(|instruction| is_test(instruction.op))
}

/// Nested conditionals meet one after another. This sends each of their arms to the test itself.
fn skip_empty_joins(function: &mut Function, ways_in: &Table<BlockId, WaysIn>) -> bool {
    let mut changed = false;
    for id in function.blocks.ids().rev() {
        let Exit::Jump(middle, arguments) = &function.blocks[id].exit else { continue };
        let Block { parameters, instructions, exit: Exit::Jump(test, passed), .. } =
            &function.blocks[*middle]
        else {
            continue;
        };
        if !instructions.is_empty()
            || parameters.len() > MAX_PARAMETERS
            || ways_in[*middle] == WaysIn::Loop
            || !only_tests(&function.blocks[*test], ways_in[*test])
        {
            continue;
        }
        // The test is a join, so `middle` dominates no other use of its parameters.
        let position = |atom| parameters.iter().position(|&value| Atom::Value(value) == atom);
        let atoms = passed.iter().map(|&atom| position(atom).map_or(atom, |index| arguments[index]));
        function.blocks[id].exit = Exit::Jump(*test, atoms.collect());
        changed = true;
    }
    changed
}

/// Gives whether anything changed. The result needs tidying.
pub(super) fn thread_jumps(function: &mut Function, statics: &Table<StaticId, Static>) -> bool {
    let ways_in = ways_in(function);
    if !function.blocks.iter().any(|(id, block)| only_tests(block, ways_in[id])) {
        return false;
    }
    if skip_empty_joins(function, &ways_in) {
        tidy(function);
        thread_jumps(function, statics);
        return true;
    }
    let edges = Edges { function, statics, definitions: function.definitions(), ways_in: &ways_in };
    let decided = |(id, block): (BlockId, &Block)| match block.exit {
        Exit::Jump(test, _) if only_tests(&function.blocks[test], ways_in[test]) => {
            Some((test, id, edges.outcome(id, &function.blocks[test])?))
        }
        _ => None,
    };
    let jumps: Vec<_> = function.blocks.iter().filter_map(decided).collect();
    let mut tests: Vec<BlockId> = jumps.iter().map(|&(test, ..)| test).collect();
    tests.sort_unstable();
    tests.dedup();
    if tests.is_empty() || !duplicate::open(function, &function.predecessors(), &tests) {
        return false;
    }
    jumps.into_iter().for_each(|(_, from, side)| duplicate::copy_into(function, from, Some(side)));
    true
}
