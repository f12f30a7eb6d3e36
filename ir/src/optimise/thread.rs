//! A jump that brings a constant or a new constructor to a test of it goes straight to the outcome.
//!
//! An inlined function that returns an option, or a Boolean, is followed by just such a test. With the
//! test gone from the path, the constructor is only taken apart, and need not be made.

use super::duplicate;
use crate::flow::{Atom, Block, BlockId, Exit, Function, Instruction, Op, Static, StaticId, Table, Value};

const MAX_INSTRUCTIONS: usize = 4;
const MAX_PARAMETERS: usize = 64;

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

/// The position among its targets that `test` takes when it is given these arguments.
fn outcome(test: &Block, arguments: &[Atom], see: impl Fn(Atom) -> Option<Seen>) -> Option<usize> {
    let mut results = [None; MAX_INSTRUCTIONS];
    let look = |results: &[Option<Seen>], atom: Atom| {
        let is_it = |value: Value| Atom::Value(value) == atom;
        match test.instructions.iter().position(|instruction| is_it(instruction.result)) {
            Some(index) => results[index],
            None => see(test
                .parameters
                .iter()
                .position(|&value| is_it(value))
                .map_or(atom, |index| arguments[index])),
        }
    };
    for (index, Instruction { op, operands, .. }) in test.instructions.iter().enumerate() {
        results[index] =
            evaluate(*op, [0, 1].map(|index| look(&results, *operands.get(index)?))).map(Seen::Int);
    }
    let Seen::Int(number) = look(&results, test.exit.operands()[0])? else { return None };
    Some(match &test.exit {
        Exit::Switch(_, targets) => (number as usize).min(targets.len() - 1),
        _ => usize::from(number == 0),
    })
}

/// Whether it has few parameters, and only chooses among its targets.
fn only_tests(block: &Block) -> bool {
    matches!(block.exit, Exit::Branch(..) | Exit::Switch(..))
        && (1..=MAX_PARAMETERS).contains(&block.parameters.len())
        && block.instructions.len() <= MAX_INSTRUCTIONS
        && block.instructions.iter().all(|instruction| is_test(instruction.op))
}

/// Nested conditionals meet one after another. This sends each of their arms to the test itself.
fn skip_empty_joins(function: &mut Function, is_header: &Table<BlockId, bool>) -> bool {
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
            || is_header[*middle]
            || is_header[*test]
            || !only_tests(&function.blocks[*test])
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
    if !function.blocks.values().skip(1).any(only_tests) {
        return false;
    }
    // A second way into a loop would make it irreducible.
    let mut is_header = Table::filled(function.blocks.len(), false);
    for (id, block) in function.blocks.iter() {
        block.exit.targets().iter().for_each(|&target| is_header[target] |= target <= id);
    }
    if skip_empty_joins(function, &is_header) {
        super::tidy::tidy(function);
        return thread_jumps(function, statics) | true;
    }
    let definitions = function.definitions();
    let see = |atom| match atom {
        Atom::Int(number) => Some(Seen::Int(number)),
        Atom::Immediate(tag) => Some(Seen::Immediate(tag)),
        Atom::Static(id) => match statics[id] {
            Static::Object(_, tag, _) => Some(Seen::Object(tag)),
            _ => None,
        },
        _ => match definitions[atom.value()?]?.op {
            Op::Make(_, tag) => Some(Seen::Object(tag)),
            _ => None,
        },
    };
    let decided = |(id, block): (BlockId, &Block)| match &block.exit {
        Exit::Jump(test, arguments) if !is_header[*test] && only_tests(&function.blocks[*test]) => {
            Some((*test, id, outcome(&function.blocks[*test], arguments, see)?))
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
