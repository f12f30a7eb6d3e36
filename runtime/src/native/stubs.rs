//! The routines that have to be written in assembly.

use super::raise::{self, fail, leave};
use super::{compare, hash, leaves, partial, preserving, signals};
use crate::state::State;
use crate::system::{Frame, Private, Registers, Return, Status, take_interrupt};
use segue_backend::abi::{Context, REGISTER_ARGUMENTS, Request, Routine};
use segue_ir::flow::{Header, Kind};
use std::arch::naked_asm;
use std::mem::offset_of;
use strum::IntoEnumIterator;

/// Tells compiled code where the routines are.
pub fn install_routines(registers: Registers) {
    Routine::iter().for_each(|routine| registers.routine(routine).set(address(routine)));
    (1..=REGISTER_ARGUMENTS).for_each(|wanted| registers.partial(wanted).set(partial::address(wanted)));
}

fn address(routine: Routine) -> u64 {
    (match routine {
        Routine::Collect => preserving::collect as *const (),
        Routine::Remember => preserving::remember as _,
        Routine::Raise => raise::first as _,
        Routine::RaiseHeld => raise::held as _,
        Routine::RaiseAgain => raise::again as _,
        Routine::Trace => preserving::trace_first as _,
        Routine::TraceHeld => preserving::trace_held as _,
        Routine::Runtime => runtime as _,
        Routine::MakeArray => make_array as _,
        Routine::CreateBytes => create_bytes as _,

        Routine::Equal => compare::equal as _,
        Routine::Order => compare::order as _,
        Routine::Compare => compare::compare as _,
        Routine::HashPointer => hash::pointer as _,
        Routine::HashFloat => hash::float as _,
        Routine::SeededHash => hash::seeded as _,
        Routine::ArrayBlit => leaves::array_blit as _,
        Routine::BytesBlit => leaves::bytes_blit as _,
        Routine::Math => leaves::math as _,
        Routine::Fma => leaves::fma as _,
    }) as u64
}

/// Calls a compiled function that ignores its argument.
///
/// # Safety
/// `entry` must be such a function, loaded in `state`.
pub unsafe fn enter(state: &mut State, entry: u64) -> Return {
    if take_interrupt() {
        return Return { word: 0, status: Status::Interrupted };
    }
    let (registers, top) = (state.registers, state.stack.enter());
    registers.c_stack_limit().set(state.stack.c_limit());
    let state: *mut State = state;
    registers.private(Private::State).set(state as u64);
    // SAFETY: until this returns, only the stubs and the signal handler use the state.
    signals::while_running(state, || unsafe { switch(registers.address(), entry, top) })
}

#[unsafe(naked)]
unsafe extern "C" fn switch(context: u64, entry: u64, stack: u64) -> Return {
    naked_asm!(
        ".irp register, rbp, rbx, r12, r13, r14, r15, rax",
        "push \\register",
        ".endr",
        "mov r15, rdi",
        "mov [r15 + {system_stack}], rsp",
        "mov rsp, rdx",
        // A frame pointer of 0 ends the chain of frames.
        "xor ebp, ebp",
        "mov [r15 + {handler}], rbp",
        "xor edi, edi",
        "call rsi",
        "xor edx, edx",
        "jmp {leave}",
        system_stack = const Private::SystemStack.offset(),
        handler = const offset_of!(Context, handler),
        leave = sym leave,
    )
}

#[unsafe(naked)]
unsafe extern "C" fn runtime() {
    naked_asm!(
        "push rbp",
        "mov rbp, rsp",
        "mov rsp, [r15 + {system_stack}]",
        "mov rsi, rdi",
        "mov rdi, [r15 + {state}]",
        "mov rdx, rbp",
        "call {serve}",
        "leave",
        "test edx, edx",
        "jnz {fail}",
        "ret",
        system_stack = const Private::SystemStack.offset(),
        state = const Private::State.offset(),
        serve = sym serve,
        fail = sym fail,
    )
}

unsafe extern "C" fn serve(state: &mut State, request: Request, frame_pointer: u64) -> Return {
    // SAFETY: the stub has made a frame above its caller's, and the request is the compiler's.
    unsafe { state.serve(request, Frame::caller_of(frame_pointer)) }
}

#[unsafe(naked)]
unsafe extern "C" fn make_array() {
    naked_asm!(
        "mov rdx, [r15 + {arguments}]",
        "mov rcx, [r15 + {arguments} + 8]",
        "mov r8, rdx",
        "jmp {fill}",
        arguments = const offset_of!(Context, arguments),
        fill = sym fill,
    )
}

#[unsafe(naked)]
unsafe extern "C" fn create_bytes() {
    naked_asm!(
        "mov esi, {empty}",
        "mov rdx, [r15 + {arguments}]",
        "xor ecx, ecx",
        "lea r8, [rdx + 7]",
        "shr r8, 3",
        "jmp {fill}",
        empty = const Header::sequence(Kind::Bytes, 0).0,
        arguments = const offset_of!(Context, arguments),
        fill = sym fill,
    )
}

/// Makes a sequence like `rsi` of length `rdx`, with `rcx` in each of its `r8` words. If it is long,
/// or the nursery is full, leaves the request in `rdi` to the runtime.
#[unsafe(naked)]
unsafe extern "C" fn fill() {
    naked_asm!(
        "cmp rdx, 128",
        "ja {runtime}",
        "mov rax, [r15 + {heap_pointer}]",
        "lea r9, [8 * r8 + 8]",
        "sub rax, r9",
        "cmp rax, [r15 + {heap_limit}]",
        "jb {runtime}",
        "mov [r15 + {heap_pointer}], rax",
        "2:",
        "mov [rax + 8 * r8], rcx",
        "dec r8",
        "jg 2b",
        "shl rdx, {length_shift}",
        "or rdx, rsi",
        "mov [rax], rdx",
        "ret",
        heap_pointer = const offset_of!(Context, heap_pointer),
        heap_limit = const offset_of!(Context, heap_limit),
        length_shift = const Header::LENGTH_SHIFT,
        runtime = sym runtime,
    )
}
