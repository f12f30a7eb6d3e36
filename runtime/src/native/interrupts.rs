//! Turns Ctrl-C into the end of a run.
//!
//! Compiled code never polls: the handler abandons it where it stands. Rust code cannot be
//! abandoned, so there the handler sets a flag, which the runtime reads before it waits or returns.
//! A signal may come just after that reading, with an endless loop or a blocking read ahead. So a
//! timer repeats the signal for as long as the flag is set.

use super::raise;
use super::signals::{install, stopped};
use crate::system::{Status, take_interrupt};
use libc::{REG_R15, REG_RDX, REG_RIP, c_int, c_void, itimerspec, siginfo_t, timespec};
use segue_host::INTERRUPTED;
use std::ptr;
use std::sync::OnceLock;
use std::sync::atomic::Ordering;
use std::time::Duration;

const REMINDER_DELAY: Duration = Duration::from_millis(10);

/// None if the system has no timer to spare.
static REMINDER: OnceLock<Option<Timer>> = OnceLock::new();

/// Sends `SIGINT` to this process. It is never deleted.
struct Timer(libc::timer_t);

// SAFETY: the pointer is only the kernel's name for the timer, which any thread may use.
unsafe impl Send for Timer {}
// SAFETY: as above.
unsafe impl Sync for Timer {}

impl Timer {
    fn new() -> Option<Timer> {
        // SAFETY: zeros are a valid `sigevent`, and the call writes only to `timer`.
        unsafe {
            let (mut event, mut timer): (libc::sigevent, _) = (std::mem::zeroed(), ptr::null_mut());
            event.sigev_notify = libc::SIGEV_SIGNAL;
            event.sigev_signo = libc::SIGINT;
            (libc::timer_create(libc::CLOCK_MONOTONIC, &mut event, &mut timer) == 0).then_some(Timer(timer))
        }
    }
}

/// A delay of zero cancels the reminder.
fn remind_after(delay: Duration) {
    if let Some(Some(Timer(timer))) = REMINDER.get() {
        let once = itimerspec {
            it_interval: timespec { tv_sec: 0, tv_nsec: 0 },
            it_value: timespec { tv_sec: delay.as_secs() as i64, tv_nsec: delay.subsec_nanos().into() },
        };
        // SAFETY: the timer exists, and the call is allowed in a signal handler.
        unsafe { libc::timer_settime(*timer, 0, &once, ptr::null_mut()) };
    }
}

/// From now on Ctrl-C ends the run in progress, or else the next one.
pub fn catch_interrupts() {
    REMINDER.get_or_init(Timer::new);
    install(libc::SIGINT, on_interrupt);
}

/// Drops a Ctrl-C that has not ended a run.
pub fn forget_interrupt() {
    INTERRUPTED.store(false, Ordering::Relaxed);
    remind_after(Duration::ZERO);
}

unsafe extern "C" fn on_interrupt(_: c_int, info: *mut siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes a valid context and description.
    let (stopped, is_reminder) = unsafe { (stopped(context), (*info).si_code == libc::SI_TIMER) };
    if !is_reminder {
        INTERRUPTED.store(true, Ordering::Relaxed);
    }
    match stopped {
        Some((state, saved)) if state.registers.is_in_c().get() == 0 && take_interrupt() => {
            saved[REG_R15 as usize] = state.registers.address() as i64;
            saved[REG_RDX as usize] = Status::Interrupted as i64;
            saved[REG_RIP as usize] = raise::leave as *const () as i64;
        }
        _ if INTERRUPTED.load(Ordering::Relaxed) => remind_after(REMINDER_DELAY),
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether a signal cuts the wait short. The timer's goes to any thread of the process, so this
    /// runs in a child, which has only one.
    fn is_woken_within(milliseconds: c_int, prepare: fn()) -> bool {
        // SAFETY: the child only makes system calls, and the parent writes only to `status`.
        unsafe {
            let child = libc::fork();
            assert!(child >= 0);
            if child == 0 {
                catch_interrupts();
                prepare();
                libc::_exit((libc::poll(ptr::null_mut(), 0, milliseconds) < 0).into());
            }
            let mut status = 0;
            assert_eq!(libc::waitpid(child, &mut status, 0), child);
            assert!(libc::WIFEXITED(status));
            libc::WEXITSTATUS(status) == 1
        }
    }

    fn press_control_c() {
        // SAFETY: the signal has a handler.
        unsafe { libc::raise(libc::SIGINT) };
    }

    #[test]
    fn an_interrupt_just_before_a_wait_ends_it() {
        assert!(is_woken_within(60_000, press_control_c));
    }

    #[test]
    fn a_forgotten_interrupt_does_not_come_back() {
        assert!(!is_woken_within(100, || {
            press_control_c();
            forget_interrupt();
        }));
    }
}
