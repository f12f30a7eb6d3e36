//! Tail recursion modulo a constructor: `x :: f rest` becomes a loop that fills in each cell.
//!
//! The function makes the first cell and hands it to a copy of itself, which stores every result in
//! the cell it was given. That writes to fields that other passes take for immutable, so this runs
//! last, and its output is never inlined.

use super::{tail, tidy};
use crate::core::{IntOp, Position};
use crate::flow::{Atom, Block, BlockId, Exit, FuncId, Function, Instruction, Kind, Op, Repr, Trap};

/// As many frames as the stack could ever hold. Endless recursion must still overflow.
const MAX_CELLS: i64 = 1 << 25;

/// A block that returns a new object around the result of a call of its own function.
struct Site {
    block: BlockId,
    call: usize,
    hole: u32,
}

fn site(id: FuncId, block: BlockId, function: &Function) -> Option<Site> {
    let Block { instructions, exit, .. } = &function.blocks[block];
    let call = instructions.iter().rposition(|instruction| instruction.op == Op::Call(id))?;
    let (made, between) = instructions[call + 1..].split_last()?;
    let result = Atom::Value(instructions[call].result);
    let hole = made.operands.iter().position(|&atom| atom == result)?;
    let can_go_first = |instruction: &Instruction| {
        (instruction.op.is_pure() || instruction.op.allocates()) && !instruction.operands.contains(&result)
    };
    (matches!(made.op, Op::Make(Kind::Variant | Kind::Product, _))
        && matches!(exit, Exit::Return(atom) if *atom == Atom::Value(made.result))
        && function.repr(result) == Repr::Pointer
        && !made.operands[hole + 1..].contains(&result)
        && between.iter().all(can_go_first))
    .then_some(Site { block, call, hole: hole as u32 })
}

/// The sites, if they are all the recursion there is and agree on the field.
fn sites(id: FuncId, function: &Function) -> Option<Vec<Site>> {
    let sites: Vec<Site> = function.blocks.ids().filter_map(|block| site(id, block, function)).collect();
    let calls = function.operations().filter(|(op, _)| *op == Op::Call(id)).count();
    (!sites.is_empty() && sites.len() == calls && sites.iter().all(|site| site.hole == sites[0].hole))
        .then_some(sites)
}

pub(super) fn applies(id: FuncId, function: &Function) -> bool {
    sites(id, function).is_some()
}

/// Takes the call out of a site. Gives its operands and position, and the cell with its hole.
fn open(site: &Site, function: &mut Function) -> (Vec<Atom>, Position, Atom) {
    let instructions = &mut function.blocks[site.block].instructions;
    let call = instructions.remove(site.call);
    let made = instructions.last_mut().expect("a site ends with its constructor");
    made.operands[site.hole as usize] = Atom::Immediate(0);
    (call.operands, call.position, Atom::Value(made.result))
}

/// Rewrites `function`, and gives the copy, which `declare` names. The copy's first two arguments
/// are the cell to fill and the number of cells so far.
pub(super) fn fill_in_place(
    id: FuncId,
    function: &mut Function,
    declare: impl FnOnce() -> FuncId,
) -> Option<(FuncId, Function)> {
    let sites = sites(id, function)?;
    let (copy_id, mut copy) = (declare(), function.clone());
    for site in &sites {
        let (operands, position, cell) = open(site, function);
        function.append(
            site.block,
            Op::Call(copy_id),
            [vec![cell, Atom::Int(0)], operands].concat(),
            Repr::Int,
            position,
        );
    }

    let [cell, count] = [Repr::Pointer, Repr::Int].map(|repr| copy.add_parameter(Function::ENTRY, repr));
    copy.blocks[Function::ENTRY].parameters.rotate_right(2);
    let store = Op::SetField(sites[0].hole);
    let mut sites = sites.iter().peekable();
    for block in copy.blocks.ids() {
        if let Some(site) = sites.next_if(|site| site.block == block) {
            let (operands, position, next) = open(site, &mut copy);
            let mut append = |op, operands| copy.append(block, op, operands, Repr::Int, position);
            append(store, vec![cell, next]);
            let count = append(Op::Int(IntOp::Add), vec![count, Atom::Int(1)]);
            let fits = append(Op::Below, vec![count, Atom::Int(MAX_CELLS)]);
            append(Op::Check(Trap::StackOverflow), vec![fits]);
            copy.blocks[block].exit =
                Exit::TailCall(Op::Call(copy_id), [vec![next, count], operands].concat(), position);
            continue;
        }
        let last = match copy.blocks[block].exit.clone() {
            Exit::Return(atom) => atom,
            Exit::TailCall(op, operands, position) => {
                copy.append(block, op, operands, Repr::Pointer, position)
            }
            _ => continue,
        };
        copy.append(block, store, vec![cell, last], Repr::Int, Position::default());
        copy.blocks[block].exit = Exit::Return(Atom::UNIT);
    }
    tail::self_calls_to_loop(copy_id, &mut copy);
    tidy::tidy(&mut copy);
    tidy::tidy(function);
    Some((copy_id, copy))
}
