//! The flag is shared by the whole process, so this test has a process to itself.

use segue_host::{Argument, Fault, Host, INTERRUPTED, Output, Reply, Service};
use std::sync::atomic::Ordering;

#[test]
fn nothing_waits_after_an_interrupt() {
    let mut host = Host::new(Vec::new(), Output::Capture);
    INTERRUPTED.store(true, Ordering::Relaxed);
    assert_eq!(host.call(Service::Sleep, &[Argument::Float(1e6)]), Ok(Reply::Int(0)));
    let read = host.call(Service::InputLine, &[Argument::Int(0)]);
    assert_eq!(read, Err(Fault::SysError("Interrupted system call".to_owned())));
}
