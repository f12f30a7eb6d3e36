//! Makes a failed check raise its exception with a call.
//!
//! A check is lowered as a conditional trap, which is one jump and does not end its block. But a
//! signal takes microseconds, and some programs catch `Invalid_argument` in their inner loop. So
//! each of those jumps is pointed at a stub that follows the function.

use crate::abi::{Context, Routine};
use crate::object::Object;
use segue_ir::flow::{Origin, Trap};
use std::mem::offset_of;
use std::ops::Range;

/// `jcc` with a 32-bit distance.
const JUMP_BYTES: usize = 6;
/// `mov rdi, [r15 + …]` and `call [r15 + …]`, each before its 32-bit offset.
const LOAD_EXCEPTION: [u8; 3] = [0x49, 0x8b, 0xbf];
const CALL: [u8; 3] = [0x41, 0xff, 0x97];

/// Instructions that came from one check. Only moves between registers and the frame follow its jump.
pub struct Check {
    pub range: Range<u32>,
    pub trap: Trap,
    pub origin: Option<Origin>,
}

/// `traps` has the offsets of the checks' trap instructions, in order. Gives whether all were found.
pub fn redirect(object: &mut Object, checks: impl Iterator<Item = Check>, traps: &[u32]) -> bool {
    let mut found = 0;
    let mut last: Option<(Trap, Option<Origin>, u32)> = None;
    for Check { range, trap, origin } in checks {
        let code = &mut object.code;
        let ends_jump = |&end: &u32| match code[range.start as usize..end as usize].last_chunk::<JUMP_BYTES>()
        {
            Some(&[0x0f, 0x80..=0x8f, a, b, c, d]) => {
                traps.binary_search(&end.wrapping_add(u32::from_le_bytes([a, b, c, d]))).is_ok()
            }
            _ => false,
        };
        let Some(end) = (range.start..=range.end).rfind(ends_jump) else { continue };
        let same = last.filter(|&(last_trap, last_origin, _)| (last_trap, last_origin) == (trap, origin));
        let stub = same.map_or(code.len() as u32, |(.., stub)| stub);
        if same.is_none() {
            let exception = offset_of!(Context, trap_exceptions) + 8 * trap as usize;
            let raise = offset_of!(Context, routines) + 8 * Routine::Raise as usize;
            for (instruction, offset) in [(LOAD_EXCEPTION, exception), (CALL, raise)] {
                code.extend(instruction.into_iter().chain((offset as u32).to_le_bytes()));
            }
            object.positions.extend(origin.map(|origin| (stub..code.len() as u32, origin)));
        }
        code[end as usize - 4..end as usize].copy_from_slice(&(stub - end).to_le_bytes());
        last = Some((trap, origin, stub));
        found += 1;
    }
    found == traps.len()
}
