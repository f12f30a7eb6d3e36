//! The stubs that keep every register, for the slow paths of allocation, of stores and of backtraces.

use super::raise::fail;
use crate::state::State;
use crate::system::{Frame, Private, Return, Status, take_interrupt};
use segue_backend::abi::{Context, YOUNG_BYTES};
use segue_ir::flow::Raising;
use std::arch::naked_asm;
use std::mem::offset_of;

/// Defines a stub that calls `$target(state, rdi, frame pointer)` and changes no register.
macro_rules! preserving {
    ($name:ident, $target:ident) => {
        #[unsafe(naked)]
        pub(super) unsafe extern "C" fn $name() {
            naked_asm!(
                "push rbp",
                "mov rbp, rsp",
                "mov rsp, [r15 + {system_stack}]",
                ".irp register, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11, r11",
                "push \\register",
                ".endr",
                "sub rsp, 256",
                ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15",
                "movups [rsp + 16 * \\n], xmm\\n",
                ".endr",
                "mov rsi, rdi",
                "mov rdi, [r15 + {state}]",
                "mov rdx, rbp",
                "call {target}",
                "test edx, edx",
                "jnz 2f",
                ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15",
                "movups xmm\\n, [rsp + 16 * \\n]",
                ".endr",
                "add rsp, 256",
                ".irp register, r11, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax",
                "pop \\register",
                ".endr",
                "leave",
                "ret",
                "2:",
                "leave",
                "jmp {fail}",
                system_stack = const Private::SystemStack.offset(),
                state = const Private::State.offset(),
                target = sym $target,
                fail = sym fail,
            )
        }
    };
}

preserving!(collect, refill);
preserving!(remembered_full, spill);
preserving!(trace_first, first_jump);
preserving!(trace_held, held_jump);

unsafe extern "C" fn first_jump(state: &mut State, exception: u64, frame_pointer: u64) -> Return {
    // SAFETY: the stub has made a frame above its caller's.
    trace_jump(state, exception, Raising::First, unsafe { Frame::caller_of(frame_pointer) })
}

unsafe extern "C" fn held_jump(state: &mut State, exception: u64, frame_pointer: u64) -> Return {
    // SAFETY: as above.
    trace_jump(state, exception, Raising::Held, unsafe { Frame::caller_of(frame_pointer) })
}

fn trace_jump(state: &mut State, exception: u64, raising: Raising, frame: Frame) -> Return {
    state.recorder.record(exception, raising, [frame].into_iter(), Some(frame.pointer));
    Return { word: 0, status: Status::Returned }
}

unsafe extern "C" fn refill(state: &mut State, bytes: u64, frame_pointer: u64) -> Return {
    // SAFETY: the stub has made a frame above its caller's, which is at a safepoint.
    unsafe { state.refill(bytes, Frame::caller_of(frame_pointer)) }
}

extern "C" fn spill(state: &mut State) -> Return {
    state.heap.spill_remembered();
    state.heap.compact_remembered();
    Return { word: 0, status: if take_interrupt() { Status::Interrupted } else { Status::Returned } }
}

/// Records the old field at `rdi`, unless it already holds a young pointer.
#[unsafe(naked)]
pub(super) unsafe extern "C" fn remember() {
    naked_asm!(
        "push rax",
        "mov rax, [rdi]",
        "sub rax, [r15 + {young_start}]",
        "cmp rax, {young_bytes}",
        "jb 2f",
        "mov rax, [r15 + {next}]",
        "mov [rax], rdi",
        "add rax, 8",
        "mov [r15 + {next}], rax",
        "cmp rax, [r15 + {limit}]",
        "pop rax",
        "jae {full}",
        "ret",
        "2:",
        "pop rax",
        "ret",
        young_start = const offset_of!(Context, young_start),
        young_bytes = const YOUNG_BYTES,
        next = const Private::RememberedNext.offset(),
        limit = const Private::RememberedLimit.offset(),
        full = sym remembered_full,
    )
}
