//! Signals that stop compiled code. A touch of the stack's guard pages becomes `Stack_overflow`.

use super::raise;
use crate::state::State;
use libc::{REG_R15, REG_RDI, REG_RIP, REG_RSI, REG_RSP, c_int, c_void, siginfo_t, ucontext_t};
use std::cell::Cell;
use std::ptr;
use std::sync::OnceLock;

const HANDLER_STACK_BYTES: usize = 64 << 10;

thread_local! {
    static RUNNING: Cell<*const State> = const { Cell::new(ptr::null()) };
    static HAS_HANDLER_STACK: Cell<bool> = const { Cell::new(false) };
}

/// What handled `SIGSEGV` before.
static PREVIOUS: OnceLock<libc::sigaction> = OnceLock::new();

type Handler = unsafe extern "C" fn(c_int, *mut siginfo_t, *mut c_void);

pub(super) fn install(signal: c_int, handler: Handler) -> libc::sigaction {
    // SAFETY: zeros are a valid `sigaction`, and each handler is fit to run at any time.
    unsafe {
        let (mut action, mut previous): (libc::sigaction, libc::sigaction) = std::mem::zeroed();
        action.sa_sigaction = handler as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(signal, &action, &mut previous);
        previous
    }
}

fn ensure_handler_stack() {
    if HAS_HANDLER_STACK.replace(true) {
        return;
    }
    // SAFETY: the new stack is never freed.
    unsafe {
        let mut stack: libc::stack_t = std::mem::zeroed();
        libc::sigaltstack(ptr::null(), &mut stack);
        if stack.ss_flags & libc::SS_DISABLE != 0 {
            let memory = Box::leak(Box::<[u8]>::new_uninit_slice(HANDLER_STACK_BYTES));
            stack = libc::stack_t { ss_sp: memory.as_mut_ptr().cast(), ss_flags: 0, ss_size: memory.len() };
            libc::sigaltstack(&stack, ptr::null_mut());
        }
    }
}

pub(super) fn while_running<T>(state: *const State, run: impl FnOnce() -> T) -> T {
    PREVIOUS.get_or_init(|| install(libc::SIGSEGV, on_fault));
    ensure_handler_stack();
    RUNNING.set(state);
    let result = run();
    RUNNING.set(ptr::null());
    result
}

/// The state and the saved registers, if the signal stopped compiled code or a leaf routine. Those
/// hold no lock and no borrow of the state, so they may be abandoned.
///
/// # Safety
/// `context` must be a handler's third argument.
pub(super) unsafe fn stopped<'a>(context: *mut c_void) -> Option<(&'a State, &'a mut [i64; 23])> {
    // SAFETY: by the caller's promise; and the state outlives `while_running`.
    let (state, saved) =
        unsafe { (RUNNING.get().as_ref()?, &mut (*context.cast::<ucontext_t>()).uc_mcontext.gregs) };
    state.stack.contains(saved[REG_RSP as usize] as u64).then_some((state, saved))
}

unsafe extern "C" fn on_fault(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes a valid context and description.
    let (stopped, address) = unsafe { (stopped(context), (*info).si_addr() as u64) };
    if let Some((state, saved)) = stopped.filter(|(state, _)| state.stack.guard().contains(&address)) {
        saved[REG_R15 as usize] = state.registers.address() as i64;
        let was_in_c = state.registers.is_in_c().replace(0) != 0;
        let exception =
            if was_in_c { state.exceptions.overflow_in_c } else { state.exceptions.stack_overflow };
        saved[REG_RDI as usize] = exception.address() as i64;
        saved[REG_RSI as usize] = saved[REG_RIP as usize] + 1;
        saved[REG_RIP as usize] = raise::from_signal as *const () as i64;
        return;
    }
    // The fault is not a program's. It happens again on return, and goes to the earlier handler.
    if let Some(previous) = PREVIOUS.get() {
        // SAFETY: the action is one that `sigaction` gave.
        unsafe { libc::sigaction(signal, previous, ptr::null_mut()) };
    }
}
