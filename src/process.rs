//! What the process needs before any command runs: a deep stack, and last words for a panic.

use crate::console::{Console, print_aside};
use crate::failure::Failure;
use std::backtrace::{Backtrace, BacktraceStatus};
use std::panic::{self, PanicHookInfo};

pub fn on_deep_stack<T>(work: impl FnOnce() -> T) -> T {
    panic::set_hook(Box::new(blame_the_compiler));
    let reservations = segue_runtime::Reservations::of_process();
    crate::allocator::start_pool(reservations.pool as usize);
    segue_stack::on_new_stack(reservations.system_stack as usize, work)
        .unwrap_or_else(|error| fail(&segue_runtime::Error::Memory(error).into()))
}

/// Makes a write past `ulimit -f` fail like one to a full disk, instead of killing the process.
pub fn survive_file_size_limit() {
    // SAFETY: ignoring a signal installs no handler.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}

/// Ends the process, since a panic cannot unwind through the frames of compiled code.
fn blame_the_compiler(panic: &PanicHookInfo) {
    let backtrace = Backtrace::capture();
    if backtrace.status() == BacktraceStatus::Captured {
        print_aside(format!("{backtrace}\n"));
    }
    let place = panic.location().map_or(String::new(), |location| format!(" (at {location})"));
    fail(&Failure::Internal(format!("{}{place}", panic.payload_as_str().unwrap_or("a panic"))))
}

fn fail(failure: &Failure) -> ! {
    Console::default().report(failure);
    std::process::exit(failure.status().0.into())
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    /// The hook ends the process, so the test runs itself again to be the one that panics.
    #[test]
    fn a_panic_is_the_compilers_fault() {
        const CHILD: &str = "SEGUE_TEST_PANICS";
        if std::env::var_os(CHILD).is_some() {
            super::on_deep_stack(|| panic!("a broken invariant"));
        }
        let mut child = Command::new(std::env::current_exe().unwrap());
        let ended = child.arg("a_panic_is_the_compilers_fault").env(CHILD, "1").output().unwrap();
        let errors = String::from_utf8_lossy(&ended.stderr);
        assert_eq!(ended.status.code(), Some(70), "{errors}");
        assert!(errors.contains("internal error: a broken invariant") && errors.contains("compiler's fault"));
    }
}
