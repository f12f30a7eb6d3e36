//! The ways out of compiled code other than a return: to a handler, or back to the runtime.

use crate::state::State;
use crate::system::{Frame, Private, Status};
use segue_backend::abi::{Context, Handler};
use segue_ir::flow::Raising;
use std::arch::naked_asm;
use std::mem::offset_of;

/// Returns from the call that entered compiled code, with `rax` and `rdx`.
#[unsafe(naked)]
pub(super) unsafe extern "C" fn leave() {
    naked_asm!(
        "mov rsp, [r15 + {system_stack}]",
        ".irp register, rcx, r15, r14, r13, r12, rbx, rbp",
        "pop \\register",
        ".endr",
        "ret",
        system_stack = const Private::SystemStack.offset(),
    )
}

/// Goes on from a `Return` that is not [`Status::Returned`], with the return address on top.
#[unsafe(naked)]
pub(super) unsafe extern "C" fn fail() {
    naked_asm!(
        "mov rdi, rax",
        "cmp edx, {raised}",
        "je {raise}",
        "jmp {leave}",
        raised = const Status::Raised as u64,
        raise = sym first,
        leave = sym leave,
    )
}

/// Defines a stub that raises `rdi` as if from a call that returns to `rsi`, once `$prelude` has run. It
/// does not touch the program's stack.
macro_rules! raise {
    ($(#[$doc:meta])* $name:ident, $raising:ident, $($prelude:literal),*) => {
        $(#[$doc])*
        #[unsafe(naked)]
        pub(super) unsafe extern "C" fn $name() {
            extern "C" fn record(state: &mut State, exception: u64, return_address: u64, pointer: u64) {
                let frames = state.stack.frames(Some(Frame { return_address, pointer }));
                state.recorder.record(exception, Raising::$raising, frames, state.registers.handler_frame());
            }
            naked_asm!(
                $($prelude,)*
                ".if {is_new}",
                "mov [r15 + {below}], rdx",
                "mov rax, [rdi]",
                "mov [r15 + {header}], rax",
                "mov [r15 + {raised_at}], rsi",
                ".endif",
                "cmp qword ptr [r15 + {tracing}], 0",
                "jne 4f",
                "2:",
                "mov rax, rdi",
                "mov rcx, [r15 + {handler}]",
                "test rcx, rcx",
                "jz 3f",
                "mov rbp, [rcx + {frame_pointer}]",
                "mov rsp, [rcx + {stack_pointer}]",
                "jmp [rcx + {landing}]",
                "3:",
                "mov [r15 + {uncaught_at}], rsi",
                "mov [r15 + {uncaught_frame}], rbp",
                "mov edx, {raised}",
                "jmp {leave}",
                // A handler expects nothing of any register but `r15`.
                "4:",
                "mov rsp, [r15 + {system_stack}]",
                "mov rbx, rdi",
                "mov r12, rsi",
                "mov rcx, rbp",
                "mov rdx, rsi",
                "mov rsi, rdi",
                "mov rdi, [r15 + {state}]",
                "call {record}",
                "mov rdi, rbx",
                "mov rsi, r12",
                "jmp 2b",
                is_new = const !matches!(Raising::$raising, Raising::Again) as u8,
                below = const Private::RaisedBelow.offset(),
                header = const Private::RaisedHeader.offset(),
                raised_at = const Private::RaisedAt.offset(),
                uncaught_at = const Private::UncaughtAt.offset(),
                uncaught_frame = const Private::UncaughtFrame.offset(),
                system_stack = const Private::SystemStack.offset(),
                state = const Private::State.offset(),
                tracing = const offset_of!(Context, tracing),
                handler = const offset_of!(Context, handler),
                frame_pointer = const offset_of!(Handler, frame_pointer),
                stack_pointer = const offset_of!(Handler, stack_pointer),
                landing = const offset_of!(Handler, landing),
                raised = const Status::Raised as u64,
                leave = sym leave,
                record = sym record,
            )
        }
    };
}

raise!(first, First, "mov rsi, [rsp]", "mov rdx, [rbp + 8]");
raise!(held, Held, "mov rsi, [rsp]", "mov rdx, [rbp + 8]");
raise!(again, Again, "mov rsi, [rsp]");
raise!(
    /// For a signal's handler to resume at. The frame may be half made.
    from_signal, First, "xor edx, edx"
);
